//! The stationary period as the fake-news algorithm sees it.

use std::sync::OnceLock;

use ndarray::Array2;
use rayon::prelude::*;
use seqspace_fakenews::{BlockMatrix, News, Period, Timing, jacobians};
use seqspace_linalg::{dot, in_pool};

use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::Way;
use crate::household::Household;
use crate::linear::{Linear, Needed, Tangents};
use crate::stationary::Stationary;
use crate::transition::{ActedOn, Operator, Stage};

/// News that moves the households of a state with less than this share of all changes no digit of any result.
const NO_MASS: f64 = 1e-20;
/// One effect is a multiple of another if it is within this share of that: a few roundings.
const SAME_EFFECT: f64 = 4.0 * f64::EPSILON;

impl Household {
    /// `d output_t / d input_s` for `t, s < horizon`, indexed by position in `outputs` and then in `inputs`.
    ///
    /// # Errors
    /// If a derivative is not finite, or an implicit step is singular.
    pub fn jacobians(
        &self,
        stationary: &Stationary,
        inputs: &[usize],
        outputs: &[usize],
        horizon: usize,
    ) -> Result<BlockMatrix, Error> {
        let jacobians = in_pool(|| self.fake_news(stationary, inputs, outputs, horizon))?;
        // Each diagonal accumulates, so whatever is not finite reaches the last row or the last column.
        let finite = |jacobian: &Array2<f64>| {
            let Some(last) = horizon.checked_sub(1) else { return true };
            jacobian.row(last).iter().chain(jacobian.column(last)).all(|entry| entry.is_finite())
        };
        match jacobians.iter().position(|row| !row.iter().all(finite)) {
            Some(output) => {
                Err(Error::DerivativeNotFinite { output: self.outputs()[outputs[output]].clone() })
            }
            None => Ok(jacobians),
        }
    }

    /// Inputs that act only through one formula, as taxes and wages do through income, share their sweep.
    fn fake_news(
        &self,
        stationary: &Stationary,
        inputs: &[usize],
        outputs: &[usize],
        horizon: usize,
    ) -> Result<BlockMatrix, Error> {
        let period = LinearisedPeriod::new(self, stationary, inputs, outputs)?;
        let multiples = period.multiples();
        let swept: Vec<usize> = (0..inputs.len()).filter(|input| multiples[*input].is_none()).collect();
        let complete = |found: Vec<Array2<f64>>| {
            let mut found = found.into_iter();
            let mut all: Vec<Array2<f64>> = Vec::new();
            for multiple in &multiples {
                let jacobian = match *multiple {
                    Some((other, factor)) => factor * &all[other],
                    None => found.next().expect("each input that is no multiple has been swept"),
                };
                all.push(jacobian);
            }
            all
        };
        Ok(jacobians(&period, &swept, horizon).into_par_iter().map(complete).collect())
    }
}

/// The factor that takes `b` to `a`, if there is one.
fn ratio(a: &[f64], b: &[f64]) -> Option<f64> {
    let factor = a.iter().zip(b).find(|(_, b)| **b != 0.0).map(|(a, b)| a / b)?;
    let agree = |(a, b): (&f64, &f64)| (a - factor * b).abs() <= SAME_EFFECT * a.abs();
    a.iter().zip(b).all(agree).then_some(factor)
}

/// The derivative of one period's `D · y` in the inputs, and in tomorrow's values.
struct Gradient {
    inputs: Vec<f64>,
    values: Vec<f64>,
}

/// The stationary period, linearised in some inputs. The crate `seqspace_fakenews` numbers inputs and outputs by their
/// positions in the two lists here.
pub(crate) struct LinearisedPeriod<'a> {
    pub household: &'a Household,
    pub stationary: &'a Stationary,
    pub inputs: &'a [usize],
    pub outputs: &'a [usize],
    pub linear: Linear<'a>,
    pub operator: Operator<'a>,
    /// The stationary distribution, as it reaches each stage of the transition.
    pub masses: ActedOn,
    /// With these, a sweep needs no tangent of any outcome.
    gradients: Vec<Gradient>,
    needed: OnceLock<Needed>,
}

impl<'a> LinearisedPeriod<'a> {
    pub fn new(
        household: &'a Household,
        stationary: &'a Stationary,
        inputs: &'a [usize],
        outputs: &'a [usize],
    ) -> Result<Self, Error> {
        let layout = &household.layout;
        let linear = household.linearise(&stationary.frame, inputs)?;
        let operator = layout.transition.operator(&stationary.weights)?.repeated();
        let gradient = |&output: &usize| {
            let mut cotangents = linear.zeros();
            cotangents.add(layout.outcomes[output].0.slot, 1.0, &stationary.mass);
            linear.adjoint(&mut cotangents);
            let mut values = household.zero_values();
            household.read_tomorrow(&cotangents, &mut values);
            Gradient { inputs: linear.input_gradient(&cotangents, inputs), values }
        };
        let gradients = outputs.iter().map(gradient).collect();
        let mut mass =
            stationary.mass.iter().map(|&mass| if mass.abs() < NO_MASS { 0.0 } else { mass }).collect();
        let masses = operator.acted_on(Way::Push, &mut mass).repeated();
        let needed = OnceLock::new();
        Ok(LinearisedPeriod {
            household,
            stationary,
            inputs,
            outputs,
            linear,
            operator,
            masses,
            gradients,
            needed,
        })
    }

    /// What a sweep of news needs: the values, and the transition of the states that have mass.
    fn needed(&self) -> &Needed {
        self.needed.get_or_init(|| {
            let slots = self.household.layout.today_slots();
            let whole = |slot| self.linear.everywhere(slot);
            let weights = self.operator.stages.iter().zip(&*self.masses).flat_map(|(stage, mass)| {
                stage.slots().into_iter().map(move |slot| match stage {
                    Stage::Lottery(lottery) => (slot, lottery.occupied(mass)),
                    _ => whole(slot),
                })
            });
            self.linear.needed_at(slots.map(whole).chain(weights))
        })
    }

    /// For each chosen input whose every effect is a multiple of an earlier one's, that input and the factor.
    fn multiples(&self) -> Vec<Option<(usize, f64)>> {
        let layout = &self.household.layout;
        let results: Vec<Slot> = layout.today_slots().chain(layout.outcome_slots()).collect();
        let effects: Vec<_> = (0..self.inputs.len())
            .map(|input| self.linear.scalar_effects(&self.unit(input), &results))
            .collect();
        let factor = |input: usize, other: usize| ratio(effects[input].as_ref()?, effects[other].as_ref()?);
        let multiple = |input: usize| (0..input).find_map(|other| Some((other, factor(input, other)?)));
        (0..self.inputs.len()).map(multiple).collect()
    }

    /// A unit change of one of the chosen inputs, among all the household's.
    pub fn unit(&self, input: usize) -> Vec<f64> {
        (0..self.household.inputs().len()).map(|other| f64::from(other == self.inputs[input])).collect()
    }

    /// The array behind one of the chosen outputs.
    pub fn slot(&self, output: usize) -> Slot {
        self.household.layout.outcomes[self.outputs[output]].0.slot
    }
}

impl Period for LinearisedPeriod<'_> {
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

    fn reached(&self) -> Vec<bool> {
        self.operator.reach(&self.masses, &self.linear)
    }

    fn news(&self, input: usize) -> Box<dyn News + '_> {
        Box::new(Sweep {
            period: self,
            input: Some(input),
            tangents: self.linear.zeros(),
            pairs: self.household.value_pairs(),
            scratch: Vec::new(),
        })
    }
}

/// The tangent of one piece of news. Today's values in it become tomorrow's in place, so nothing is copied.
struct Sweep<'a> {
    period: &'a LinearisedPeriod<'a>,
    /// The input, until its date has passed; after that the news arrives through tomorrow's values.
    input: Option<usize>,
    tangents: Tangents,
    pairs: Vec<[Slot; 2]>,
    scratch: Vec<f64>,
}

impl News for Sweep<'_> {
    fn advance(&mut self, direct: &mut [f64], mass: &mut Vec<f64>) {
        let LinearisedPeriod { household, linear, operator, gradients, .. } = self.period;
        self.tangents.step_back(&self.pairs);
        if let Some(input) = self.input.take() {
            linear.seed(&mut self.tangents, &self.period.unit(input));
            for (direct, gradient) in direct.iter_mut().zip(gradients) {
                *direct = gradient.inputs[input];
            }
        } else {
            for (direct, gradient) in direct.iter_mut().zip(gradients) {
                let parts = gradient.values.chunks(household.states()).zip(&self.pairs);
                *direct =
                    parts.filter_map(|(part, [_, slot])| Some(dot(part, self.tangents.get(*slot)?))).sum();
            }
        }
        linear.tangent(&mut self.tangents, self.period.needed());
        mass.clear();
        operator.sweep(Way::Push, &[(&self.tangents, &self.period.masses)], mass, &mut self.scratch, None);
    }
}
