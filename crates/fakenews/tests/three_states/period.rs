//! The three-state population behind the crate's traits.

use ndarray::{Array1, ArrayView1, aview1};
use seqspace_fakenews::{HessianProduct, Lagrangian, News, Period, SecondOrder, Timing};

use crate::model::{INPUTS, Results, STATES, Stationary, TIMINGS, fixed_point, index};

/// The stationary period, which shows its first few outputs.
pub struct ThreeStates {
    pub stationary: Stationary,
    outputs: usize,
    mass: Vec<f64>,
    /// The first and second derivatives in the index.
    first: Results,
    second: Results,
}

#[derive(Clone)]
pub struct Tangent {
    index: Array1<f64>,
    results: Results,
}

impl ThreeStates {
    pub fn new(outputs: usize) -> Self {
        let stationary = Stationary::solve();
        let first = Results::at(&stationary.index, 1);
        let second = Results::at(&stationary.index, 2);
        Self { mass: stationary.mass.to_vec(), stationary, outputs, first, second }
    }

    fn along_index(&self, index: Array1<f64>) -> Tangent {
        Tangent { results: self.first.times(&index), index }
    }

    /// The tangent for a unit of one of tomorrow's values or, after those, of one input.
    pub fn unit_tangent(&self, entry: usize) -> Tangent {
        let unit: Vec<f64> = (0..STATES + INPUTS).map(|other| f64::from(other == entry)).collect();
        self.along_index(index(aview1(&unit[..STATES]), aview1(&unit[STATES..])))
    }
}

fn row(results: &Results, output: usize) -> &[f64] {
    results.outcomes.row(output).to_slice().unwrap()
}

/// An empty vector stands for zero.
fn whole(vector: &[f64]) -> Array1<f64> {
    if vector.is_empty() { Array1::zeros(STATES) } else { aview1(vector).to_owned() }
}

impl Period for ThreeStates {
    fn distribution(&self) -> &[f64] {
        &self.mass
    }

    fn outputs(&self) -> usize {
        self.outputs
    }

    fn outcome(&self, output: usize) -> (&[f64], Timing) {
        (row(&self.stationary.results, output), TIMINGS[output])
    }

    fn pull(&self, function: &mut Vec<f64>, _: &mut Vec<f64>) {
        *function = self.stationary.results.transition.dot(&aview1(function)).to_vec();
    }

    fn news(&self, input: usize) -> Box<dyn News + '_> {
        Box::new(Sweep { period: self, next: self.unit_tangent(STATES + input) })
    }
}

struct Sweep<'a> {
    period: &'a ThreeStates,
    next: Tangent,
}

impl News for Sweep<'_> {
    fn advance(&mut self, direct: &mut [f64], mass: &mut Vec<f64>) {
        let stationary = &self.period.stationary.mass;
        let Results { values, outcomes, transition } = &self.next.results;
        direct.copy_from_slice(&outcomes.dot(stationary).to_vec()[..self.period.outputs]);
        *mass = stationary.dot(transition).to_vec();
        self.next = self.period.along_index(index(values.view(), aview1(&[0.0; INPUTS])));
    }
}

impl SecondOrder for ThreeStates {
    type Tangent = Tangent;
    type Operand = Vec<f64>;
    type Scratch = ();

    fn inputs(&self) -> usize {
        INPUTS
    }

    fn values(&self) -> usize {
        STATES
    }

    fn zero_tangent(&self) -> Tangent {
        self.along_index(Array1::zeros(STATES))
    }

    fn tangent(&self, inputs: Option<&[f64]>, values: Option<&[f64]>, tangent: &mut Tangent) {
        let values = aview1(values.unwrap_or(&[0.0; STATES]));
        *tangent = self.along_index(index(values, aview1(inputs.unwrap_or(&[0.0; INPUTS]))));
    }

    fn second_tangent(&self, [a, b]: [&Tangent; 2], values: &[f64], second: &mut Tangent, _: &mut ()) {
        self.tangent(None, Some(values), second);
        let products = self.second.times(&(&a.index * &b.index));
        second.results.values += &products.values;
        second.results.outcomes += &products.outcomes;
        second.results.transition += &products.transition;
    }

    fn read_values(&self, tangent: &Tangent, values: &mut [f64]) {
        values.copy_from_slice(&tangent.results.values.to_vec());
    }

    fn moved_outcome<'a>(&self, tangent: &'a Tangent, output: usize) -> Option<&'a [f64]> {
        Some(row(&tangent.results, output))
    }

    fn distribution_operand(&self) -> &Vec<f64> {
        &self.mass
    }

    fn function_operand(&self, function: &[f64]) -> Vec<f64> {
        function.to_vec()
    }

    fn push_moved(
        &self,
        terms: &[(&Tangent, &Vec<f64>)],
        mass: &mut Vec<f64>,
        _: &mut Vec<f64>,
        record: Option<&mut Vec<f64>>,
    ) {
        if let Some(record) = record {
            record.clone_from(mass);
        }
        let mut sum = whole(mass).dot(&self.stationary.results.transition);
        for (tangent, operand) in terms {
            sum += &whole(operand).dot(&tangent.results.transition);
        }
        *mass = sum.to_vec();
    }

    fn pull_moved(&self, tangent: &Tangent, function: &Vec<f64>, moved: &mut Vec<f64>) {
        let carried = self.stationary.results.transition.dot(&whole(moved));
        *moved = (carried + tangent.results.transition.dot(&whole(function))).to_vec();
    }
}

pub const DISCOUNT: f64 = 0.9;
pub const WEIGHTS: [f64; 3] = [0.6, -1.1, 0.4];

/// The period with a planner's stationary multipliers.
pub struct Planner {
    pub period: ThreeStates,
    /// `λ` and `φ`.
    pub social_value: Array1<f64>,
    pub promise: Array1<f64>,
}

impl Planner {
    pub fn new(is_committed: bool) -> Self {
        let period = ThreeStates::new(TIMINGS.len());
        let results = &period.stationary.results;
        let social_value =
            fixed_point(0.0, |later| results.social_value(aview1(&WEIGHTS), &(DISCOUNT * later)));
        let mut planner = Self { period, social_value, promise: Array1::zeros(STATES) };
        if is_committed {
            planner.promise = fixed_point(0.0, |promise| {
                let gradient = |entry| planner.change(promise.view(), &planner.period.unit_tangent(entry));
                Array1::from_shape_fn(STATES, gradient) / DISCOUNT
            });
        }
        planner
    }

    /// `b = dy + K dy_end + dK (y_end + B λ)`.
    fn moved_social_value(&self, tangent: &Tangent) -> Array1<f64> {
        let weights = aview1(&WEIGHTS);
        let stationary = &self.period.stationary.results;
        let moved = &tangent.results;
        let tomorrow = stationary.weighted(weights, Timing::End) + DISCOUNT * &self.social_value;
        moved.weighted(weights, Timing::Start)
            + stationary.transition.dot(&moved.weighted(weights, Timing::End))
            + moved.transition.dot(&tomorrow)
    }

    /// The part of a derivative of `l` that is linear in that of the period's results.
    fn change(&self, promise: ArrayView1<f64>, tangent: &Tangent) -> f64 {
        promise.dot(&tangent.results.values)
            + self.period.stationary.mass.dot(&self.moved_social_value(tangent))
    }

    /// `aᵀ l'' b`.
    fn second_derivative(&self, a: &Tangent, b: &Tangent) -> f64 {
        let mut second = self.period.zero_tangent();
        self.period.second_tangent([a, b], &[0.0; STATES], &mut second, &mut ());
        let crossed = |one: &Tangent, other: &Tangent| {
            let moved_mass = self.period.stationary.mass.dot(&one.results.transition);
            moved_mass.dot(&other.results.weighted(aview1(&WEIGHTS), Timing::End))
        };
        self.change(self.promise.view(), &second) + crossed(a, b) + crossed(b, a)
    }
}

impl Lagrangian for Planner {
    type Period = ThreeStates;
    type Workspace = HessianProduct;

    fn period(&self) -> &ThreeStates {
        &self.period
    }

    fn discount(&self) -> f64 {
        DISCOUNT
    }

    fn workspace(&self) -> HessianProduct {
        HessianProduct::default()
    }

    fn product<'a>(&self, tangent: &Tangent, workspace: &'a mut HessianProduct) -> &'a HessianProduct {
        let entry = |entry| self.second_derivative(&self.period.unit_tangent(entry), tangent);
        *workspace = HessianProduct {
            in_values: (0..STATES).map(entry).collect(),
            in_inputs: (STATES..STATES + INPUTS).map(entry).collect(),
            social_value: self.moved_social_value(tangent).to_vec(),
            mass: self.period.stationary.mass.dot(&tangent.results.transition).to_vec(),
        };
        workspace
    }
}
