//! The stationary period as the second-order recursions of `seqspace_fakenews` see it.

use seqspace_fakenews::{News, Period, SecondOrder, Timing};

use super::SecondOrderPeriod;
use crate::arrays::Slot;
use crate::error::Error;
use crate::frame::Way;
use crate::linear::{Gathered, Needed, Quadratic, Tangents};
use crate::news::LinearisedPeriod;
use crate::transition::ActedOn;

/// A period expanded to second order in some inputs.
pub(crate) struct ExpandedPeriod<'a> {
    pub first: LinearisedPeriod<'a>,
    pub quadratic: Quadratic,
    /// The arrays whose first derivatives are needed, and those whose second are.
    pub needed_first: Needed,
    needed_second: Needed,
}

impl<'a> ExpandedPeriod<'a> {
    pub fn new(
        period: &'a SecondOrderPeriod,
        inputs: &'a [usize],
        outputs: &'a [usize],
    ) -> Result<Self, Error> {
        let layout = &period.household.layout;
        let first = LinearisedPeriod::new(period.household, &period.stationary, inputs, outputs)?;
        let mut quadratic = Quadratic::new(&first.linear);
        let mut results = layout.transition.slots();
        results.extend(layout.today_slots());
        results.extend((0..outputs.len()).map(|output| first.slot(output)));
        let needed_second = first.linear.needed_with_sources(results.iter().copied());
        results.extend(quadratic.keep(first.linear.program, &needed_second.slots));
        Ok(Self { needed_first: first.linear.needed(results), needed_second, first, quadratic })
    }
}

impl Period for ExpandedPeriod<'_> {
    fn distribution(&self) -> &[f64] {
        self.first.distribution()
    }

    fn outputs(&self) -> usize {
        self.first.outputs()
    }

    fn outcome(&self, output: usize) -> (&[f64], Timing) {
        self.first.outcome(output)
    }

    fn pull(&self, function: &mut Vec<f64>, scratch: &mut Vec<f64>) {
        self.first.pull(function, scratch);
    }

    fn reached(&self) -> Vec<bool> {
        self.first.reached()
    }

    fn news(&self, input: usize) -> Box<dyn News + '_> {
        self.first.news(input)
    }
}

impl SecondOrder for ExpandedPeriod<'_> {
    type Tangent = Tangents;
    type Operand = ActedOn;
    type Scratch = [Gathered; 2];

    fn inputs(&self) -> usize {
        self.first.inputs.len()
    }

    fn values(&self) -> usize {
        self.first.household.layout.values.len() * self.first.household.states()
    }

    fn zero_tangent(&self) -> Tangents {
        self.first.linear.zeros()
    }

    fn tangent(&self, inputs: Option<&[f64]>, values: Option<&[f64]>, tangent: &mut Tangents) {
        let LinearisedPeriod { household, linear, .. } = &self.first;
        tangent.clear();
        if let Some(changes) = inputs {
            let mut direction = vec![0.0; household.inputs().len()];
            for (&input, change) in self.first.inputs.iter().zip(changes) {
                direction[input] += change;
            }
            linear.seed(tangent, &direction);
        }
        if let Some(values) = values {
            household.seed_tomorrow(tangent, values);
        }
        linear.tangent(tangent, &self.needed_first);
    }

    fn second_tangent(
        &self,
        pair: [&Tangents; 2],
        values: &[f64],
        second: &mut Tangents,
        scratch: &mut [Gathered; 2],
    ) {
        second.clear();
        self.first.household.seed_tomorrow(second, values);
        self.quadratic.add_terms(&self.first.linear, pair, second, scratch);
        self.first.linear.tangent(second, &self.needed_second);
    }

    fn read_values(&self, tangent: &Tangents, values: &mut [f64]) {
        self.first.household.read_today(tangent, values);
    }

    fn moved_outcome<'a>(&self, tangent: &'a Tangents, output: usize) -> Option<&'a [f64]> {
        tangent.get(self.first.slot(output))
    }

    fn forward_part(&self, tangent: &Tangents) -> Tangents {
        let slots: Vec<Slot> = self.first.household.layout.forward_slots().collect();
        tangent.only(&slots)
    }

    fn distribution_operand(&self) -> &ActedOn {
        &self.first.masses
    }

    fn function_operand(&self, function: &[f64]) -> ActedOn {
        self.first.operator.acted_on(Way::Pull, &mut function.to_vec())
    }

    fn push_moved(
        &self,
        terms: &[(&Tangents, &ActedOn)],
        mass: &mut Vec<f64>,
        scratch: &mut Vec<f64>,
        record: Option<&mut ActedOn>,
    ) {
        self.first.operator.sweep(Way::Push, terms, mass, scratch, record);
    }

    fn pull_moved(&self, tangent: &Tangents, function: &ActedOn, moved: &mut Vec<f64>) {
        self.first.operator.sweep(Way::Pull, &[(tangent, function)], moved, &mut Vec::new(), None);
    }
}
