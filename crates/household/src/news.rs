//! The stationary period as the fake-news algorithm sees it.

use ndarray::Array2;
use seqspace_fakenews::{News, Period, Timing, jacobians};
use seqspace_linalg::dot;

use crate::error::Error;
use crate::household::Household;
use crate::linear::{Field, Linear};
use crate::stationary::Stationary;
use crate::transition::{Operator, Way};

impl Household {
    /// `d output_t / d input_s` for `t, s < horizon`, indexed by position in `outputs` and then in `inputs`.
    pub fn jacobians(
        &self,
        stationary: &Stationary,
        inputs: &[usize],
        outputs: &[usize],
        horizon: usize,
    ) -> Result<Vec<Vec<Array2<f64>>>, Error> {
        let jacobians =
            jacobians(&Linearised::new(self, stationary, inputs, outputs)?, inputs.len(), horizon);
        // Each diagonal accumulates, so whatever is not finite reaches the last row or the last column.
        let finite = |jacobian: &Array2<f64>| {
            horizon == 0
                || jacobian
                    .row(horizon - 1)
                    .iter()
                    .chain(jacobian.column(horizon - 1))
                    .all(|entry| entry.is_finite())
        };
        match jacobians.iter().position(|row| !row.iter().all(finite)) {
            Some(output) => {
                Err(Error::DerivativeNotFinite { output: self.outputs()[outputs[output]].clone() })
            }
            None => Ok(jacobians),
        }
    }
}

/// The derivative of one period's `D · y` in the inputs, and in tomorrow's values.
struct Gradient {
    inputs: Vec<f64>,
    values: Vec<f64>,
}

pub(crate) struct Linearised<'a> {
    pub household: &'a Household,
    pub stationary: &'a Stationary,
    pub inputs: &'a [usize],
    pub outputs: &'a [usize],
    pub linear: Linear<'a>,
    pub operator: Operator<'a>,
    pub masses: Vec<Vec<f64>>,
    /// With these, a sweep needs no tangent of any outcome.
    gradients: Vec<Gradient>,
    needed: Vec<bool>,
}

impl<'a> Linearised<'a> {
    pub fn new(
        household: &'a Household,
        stationary: &'a Stationary,
        inputs: &'a [usize],
        outputs: &'a [usize],
    ) -> Result<Self, Error> {
        let layout = &household.layout;
        let linear = household.linearise(&stationary.frame, inputs)?;
        let operator = layout.transition.operator(&stationary.weights)?;
        let gradient = |&output: &usize| {
            let mut field = linear.field();
            field.add(layout.outcomes[output].0.slot, 1.0, &stationary.mass);
            linear.adjoint(&mut field);
            let mut values = household.zero_values();
            household.read_tomorrow(&field, &mut values);
            Gradient { inputs: linear.harvest(&field, inputs), values }
        };
        let gradients = outputs.iter().map(gradient).collect();
        let needed = linear
            .needed(layout.values.iter().map(|value| value.today.slot).chain(layout.transition.slots()));
        let masses = operator.acted_on(Way::Push, &mut stationary.mass.clone());
        Ok(Linearised { household, stationary, inputs, outputs, linear, operator, masses, gradients, needed })
    }

    /// A unit change of one of the chosen inputs, among all the household's.
    pub fn unit(&self, input: usize) -> Vec<f64> {
        (0..self.household.inputs().len()).map(|other| f64::from(other == self.inputs[input])).collect()
    }

    /// The array behind one of the chosen outputs.
    pub fn slot(&self, output: usize) -> usize {
        self.household.layout.outcomes[self.outputs[output]].0.slot
    }
}

impl Period for Linearised<'_> {
    fn distribution(&self) -> &[f64] {
        &self.stationary.mass
    }

    fn outputs(&self) -> usize {
        self.outputs.len()
    }

    fn outcome(&self, output: usize) -> (&[f64], Timing) {
        let (outcome, timing) = &self.household.layout.outcomes[self.outputs[output]];
        (&self.stationary.frame.arrays[outcome.slot], *timing)
    }

    fn pull(&self, function: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.operator.pull(function, scratch);
    }

    fn news(&self, input: usize) -> Box<dyn News + '_> {
        Box::new(Sweep {
            period: self,
            input: Some(input),
            field: self.linear.field(),
            values: self.household.zero_values(),
            scratch: Vec::new(),
        })
    }
}

struct Sweep<'a> {
    period: &'a Linearised<'a>,
    /// The input, until its date has passed; after that the news arrives through `values`.
    input: Option<usize>,
    field: Field,
    values: Vec<f64>,
    scratch: Vec<f64>,
}

impl News for Sweep<'_> {
    fn advance(&mut self, direct: &mut [f64], mass: &mut Vec<f64>) {
        let Linearised { household, linear, operator, gradients, .. } = self.period;
        self.field.clear();
        if let Some(input) = self.input.take() {
            linear.seed(&mut self.field, &self.period.unit(input));
            direct.iter_mut().zip(gradients).for_each(|(direct, gradient)| *direct = gradient.inputs[input]);
        } else {
            household.seed_tomorrow(&mut self.field, &self.values);
            direct
                .iter_mut()
                .zip(gradients)
                .for_each(|(direct, gradient)| *direct = dot(&gradient.values, &self.values));
        }
        linear.tangent(&mut self.field, &self.period.needed);
        household.read_today(&self.field, &mut self.values);
        mass.clear();
        operator.sweep(Way::Push, &[(&self.field, &self.period.masses)], mass, &mut self.scratch, None);
    }
}
