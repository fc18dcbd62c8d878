//! A nonlinear population of three states, two inputs and three outputs, and its simulation.
//!
//! All that happens in state `i` is a function of one index, `z_i = A_i·v' + C_i·x`. So its derivatives can be
//! written out by hand.

use ndarray::{Array1, Array2, ArrayView1, array};
use seqspace_fakenews::Timing;

pub const STATES: usize = 3;
pub const INPUTS: usize = 2;
pub const TIMINGS: [Timing; 3] = [Timing::Start, Timing::End, Timing::Start];

/// `z`, or its change, since it is linear.
pub fn index(values: ArrayView1<f64>, inputs: ArrayView1<f64>) -> Array1<f64> {
    let on_values = array![[0.5, 0.2, -0.1], [0.1, 0.4, 0.2], [-0.2, 0.1, 0.6]];
    let on_inputs = array![[1.0, 0.3], [0.5, -0.8], [-0.4, 0.6]];
    on_values.dot(&values) + on_inputs.dot(&inputs)
}

/// One period's results, or a derivative of each state's results in its own index.
#[derive(Clone)]
pub struct Results {
    pub values: Array1<f64>,
    /// A row for each output.
    pub outcomes: Array2<f64>,
    /// `K`.
    pub transition: Array2<f64>,
}

impl Results {
    /// The derivative of this `order` at `z`. Each derivative of a sine adds a quarter turn.
    pub fn at(z: &Array1<f64>, order: u8) -> Self {
        let wave = |state: usize, phase: f64| {
            (z[state] + phase + f64::from(order) * std::f64::consts::FRAC_PI_2).sin()
        };
        let chances = array![[0.6, 0.3, 0.1], [0.2, 0.5, 0.3], [0.15, 0.15, 0.7]];
        // Each row sums to zero, so mass is kept.
        let shifts = array![[-0.2, 0.15, 0.05], [0.1, -0.3, 0.2], [0.1, 0.05, -0.15]];
        let chance =
            |(from, to)| f64::from(order == 0) * chances[[from, to]] + wave(from, -0.4) * shifts[[from, to]];
        Self {
            values: Array1::from_shape_fn(STATES, |state| wave(state, 0.2 + 0.3 * state as f64)),
            outcomes: Array2::from_shape_fn((TIMINGS.len(), STATES), |(output, state)| {
                (1 + state) as f64 * wave(state, 0.7 * output as f64)
            }),
            transition: Array2::from_shape_fn((STATES, STATES), chance),
        }
    }

    /// Each state's results times its entry of `factors`.
    pub fn times(&self, factors: &Array1<f64>) -> Self {
        let transition = (&self.transition.t() * factors).reversed_axes();
        Self { values: &self.values * factors, outcomes: &self.outcomes * factors, transition }
    }

    /// The weighted sum of the outcomes of one timing.
    pub fn weighted(&self, weights: ArrayView1<f64>, when: Timing) -> Array1<f64> {
        let counted = Array1::from_iter(TIMINGS.map(|timing| f64::from(timing == when)));
        (counted * weights).dot(&self.outcomes)
    }

    /// `λ = y + K (y_end + later)`, where `later` is `B λ'`.
    pub fn social_value(&self, weights: ArrayView1<f64>, later: &Array1<f64>) -> Array1<f64> {
        let tomorrow = self.weighted(weights, Timing::End) + later;
        self.weighted(weights, Timing::Start) + self.transition.dot(&tomorrow)
    }
}

/// The fixed point of a contraction.
pub fn fixed_point(start: f64, map: impl Fn(&Array1<f64>) -> Array1<f64>) -> Array1<f64> {
    (0..500).fold(Array1::from_elem(STATES, start), |point, _| map(&point))
}

/// The stationary solution, at inputs of zero.
pub struct Stationary {
    pub index: Array1<f64>,
    pub results: Results,
    pub mass: Array1<f64>,
}

/// A path under perfect foresight.
pub struct Path {
    /// The index and the results at each date.
    pub indices: Vec<Array1<f64>>,
    pub periods: Vec<Results>,
    /// The distribution at each date, and at the horizon.
    pub masses: Vec<Array1<f64>>,
    /// A row for each output, and a column for each date.
    pub outputs: Array2<f64>,
}

impl Stationary {
    pub fn solve() -> Self {
        let index_at = |values: &Array1<f64>| index(values.view(), Array1::zeros(INPUTS).view());
        let index = index_at(&fixed_point(0.0, |values| Results::at(&index_at(values), 0).values));
        let results = Results::at(&index, 0);
        let mass = fixed_point(1.0 / STATES as f64, |mass| mass.dot(&results.transition));
        Self { index, results, mass }
    }

    /// The path from the distribution `start`, under `x`, which has a row for each input and a column for each date.
    pub fn simulate(&self, x: &Array2<f64>, start: &Array1<f64>) -> Path {
        let mut indices = Vec::new();
        let mut periods: Vec<Results> = Vec::new();
        for inputs in x.columns().into_iter().rev() {
            let tomorrow = periods.first().unwrap_or(&self.results);
            indices.insert(0, index(tomorrow.values.view(), inputs));
            periods.insert(0, Results::at(&indices[0], 0));
        }
        let mut masses = vec![start.clone()];
        for (date, period) in periods.iter().enumerate() {
            masses.push(masses[date].dot(&period.transition));
        }
        let outputs = Array2::from_shape_fn((TIMINGS.len(), x.ncols()), |(output, date)| {
            let mass = &masses[date + usize::from(TIMINGS[output] == Timing::End)];
            mass.dot(&periods[date].outcomes.row(output))
        });
        Path { indices, periods, masses, outputs }
    }
}
