//! The period's response to two pieces of news, as the tensor's recursion sees it.

use seqspace_fakenews::{News, Period, SecondOrder, Timing};
use seqspace_linalg::dot;

use super::Expanded;
use crate::linear::{Field, Gathered};
use crate::transition::{ActedOn, Way};

/// The period's first-order response to one piece of news.
pub(super) struct Tangent {
    field: Field,
    /// The change in the mass that each stage of the transition acts on.
    masses: ActedOn,
    mass: Vec<f64>,
}

impl Expanded<'_> {
    /// Fills `field` with the second derivative along two tangents. `values` holds that of tomorrow's values, and
    /// afterwards that of today's.
    pub(super) fn second(
        &self,
        tangents: [&Field; 2],
        field: &mut Field,
        values: &mut [f64],
        scratch: &mut [Gathered; 2],
    ) {
        field.clear();
        self.first.household.seed_tomorrow(field, values);
        self.quadratic.add_terms(&self.first.linear, tangents, field, scratch);
        self.first.linear.tangent(field, &self.needed[1]);
        self.first.household.read_today(field, values);
    }

    /// The stationary mean of each outcome's entry in a field.
    pub(super) fn direct(&self, field: &Field) -> Vec<f64> {
        let mean =
            |output| field.get(self.first.slot(output)).map_or(0.0, |moved| dot(self.distribution(), moved));
        (0..self.outputs()).map(mean).collect()
    }
}

impl Period for Expanded<'_> {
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

impl SecondOrder for Expanded<'_> {
    type Tangent = Tangent;
    type Pulled = ActedOn;

    fn tangents(&self, input: usize, horizon: usize) -> Vec<Tangent> {
        let mut tangents = Vec::new();
        self.sweep_news(input, horizon, |field, _| {
            let (mut mass, mut masses) = (Vec::new(), ActedOn::default());
            self.first.operator.sweep(
                Way::Push,
                &[(field, &self.first.masses)],
                &mut mass,
                &mut Vec::new(),
                Some(&mut masses),
            );
            tangents.push(Tangent { field: field.clone(), masses, mass });
        });
        tangents
    }

    fn moved_mass<'a>(&self, tangent: &'a Tangent) -> &'a [f64] {
        &tangent.mass
    }

    fn moved_outcome<'a>(&self, tangent: &'a Tangent, output: usize) -> Option<&'a [f64]> {
        tangent.field.get(self.first.slot(output))
    }

    fn prepare(&self, function: &[f64]) -> ActedOn {
        self.first.operator.acted_on(Way::Pull, &mut function.to_vec())
    }

    fn pull_moved(&self, tangent: &Tangent, function: &ActedOn, moved: &mut Vec<f64>) {
        self.first.operator.sweep(Way::Pull, &[(&tangent.field, function)], moved, &mut Vec::new(), None);
    }

    fn sweep_pairs(&self, first: &[Tangent], second: &[Tangent], visit: &mut dyn FnMut(&[f64], &[f64])) {
        let (mut field, mut values) = (self.first.linear.field(), self.first.household.zero_values());
        let (mut gathered, mut mass, mut scratch) = (Default::default(), Vec::new(), Vec::new());
        for (a, b) in first.iter().zip(second) {
            self.second([&a.field, &b.field], &mut field, &mut values, &mut gathered);
            mass.clear();
            let terms = [(&field, &self.first.masses), (&a.field, &b.masses), (&b.field, &a.masses)];
            self.first.operator.sweep(Way::Push, &terms, &mut mass, &mut scratch, None);
            visit(&self.direct(&field), &mass);
        }
    }
}
