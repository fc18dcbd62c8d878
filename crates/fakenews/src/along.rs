//! The second derivative along one direction: `dv` and `d²v` go backwards from the horizon, and then forwards
//!
//! ```text
//! d²Y_t     = D·d²y + 2 dD_t·dy + d²D_t·y
//! dD_{t+1}  = Kᵀ dD_t + dKᵀ D
//! d²D_{t+1} = Kᵀ d²D_t + 2 dKᵀ dD_t + d²Kᵀ D
//! ```

use ndarray::{Array2, ArrayView2, ArrayViewMut1, aview1};
use seqspace_linalg::{axpy, dot};

use crate::period::{Period, Timing};
use crate::second_order::{SecondOrder, direct_effects};

/// The second derivatives of a path in the length `h` of a step along one direction.
#[derive(Clone, Debug)]
pub struct SecondDerivatives {
    /// `d²Y_t`, for each output (row) and date (column).
    pub outputs: Array2<f64>,
    /// `d²D_T`, of the distribution at the horizon.
    pub last_mass: Vec<f64>,
    /// `d²v_0`, of the values at date 0.
    pub first_values: Vec<f64>,
}

/// The second derivatives in `h`, when the inputs deviate by `h dx` and the distribution at date 0 by `h first_mass`.
/// `dx` has a row for each input and a column for each date.
pub fn along(period: &impl SecondOrder, dx: ArrayView2<f64>, first_mass: Vec<f64>) -> SecondDerivatives {
    // The two parts share nothing, so each has a thread.
    let (mut sum, (outputs, last_mass)) =
        rayon::join(|| at_stationary_mass(period, dx), || cross_terms(period, dx, first_mass));
    sum.outputs += &outputs;
    axpy(&mut sum.last_mass, 1.0, &last_mass);
    sum
}

/// The terms in `d²y` and `d²K`, which act on the stationary distribution.
fn at_stationary_mass<P: SecondOrder>(period: &P, dx: ArrayView2<f64>) -> SecondDerivatives {
    let mut outputs = Array2::zeros((period.outputs(), dx.ncols()));
    let mut scratch = Vec::new();

    // Backwards: `D·d²y` and `d²Kᵀ D` at each date.
    let mut first = period.zero_tangent();
    let mut second = period.zero_tangent();
    let mut values = vec![0.0; period.values()];
    let mut second_values = vec![0.0; period.values()];
    let mut second_scratch = P::Scratch::default();
    let mut inflows = Vec::new();
    for date in (0..dx.ncols()).rev() {
        period.tangent(Some(&dx.column(date).to_vec()), Some(&values), &mut first);
        period.second_tangent([&first, &first], &second_values, &mut second, &mut second_scratch);
        period.read_values(&second, &mut second_values);
        period.read_values(&first, &mut values);
        outputs.column_mut(date).assign(&aview1(&direct_effects(period, &second)));
        let mut inflow = Vec::new();
        period.push_moved(&[(&second, period.distribution_operand())], &mut inflow, &mut scratch, None);
        inflows.push(inflow);
    }

    // Forwards: the mass that those move.
    let mut mass = vec![0.0; period.distribution().len()];
    let levels = |output| Some(period.outcome(output).0);
    for (mut outputs, inflow) in outputs.columns_mut().into_iter().zip(inflows.iter().rev()) {
        add_means(period, &mut outputs, Timing::Start, &mass, levels);
        period.push_moved(&[], &mut mass, &mut scratch, None);
        axpy(&mut mass, 1.0, inflow);
        add_means(period, &mut outputs, Timing::End, &mass, levels);
    }
    SecondDerivatives { outputs, last_mass: mass, first_values: second_values }
}

/// The terms in which `dy` and `dK` act on `dD`, which starts at `moved`: those of the outputs, and of `d²D_T`.
fn cross_terms<P: SecondOrder>(
    period: &P,
    dx: ArrayView2<f64>,
    mut moved: Vec<f64>,
) -> (Array2<f64>, Vec<f64>) {
    // Backwards: `dy` and `dK` at each date.
    let mut tangent = period.zero_tangent();
    let mut values = vec![0.0; period.values()];
    let mut tangents = Vec::new();
    for direction in dx.columns().into_iter().rev() {
        period.tangent(Some(&direction.to_vec()), Some(&values), &mut tangent);
        period.read_values(&tangent, &mut values);
        tangents.push(period.forward_part(&tangent));
    }

    // Forwards: `dD`, and half of each term.
    let mut half_outputs = Array2::zeros((period.outputs(), dx.ncols()));
    let mut half_mass = vec![0.0; moved.len()];
    let mut moved_operand = P::Operand::default();
    let mut scratch = Vec::new();
    for (mut halves, tangent) in half_outputs.columns_mut().into_iter().zip(tangents.iter().rev()) {
        let mut measure = |when: Timing, moved: &[f64], half_mass: &[f64]| {
            add_means(period, &mut halves, when, moved, |output| period.moved_outcome(tangent, output));
            add_means(period, &mut halves, when, half_mass, |output| Some(period.outcome(output).0));
        };
        measure(Timing::Start, &moved, &half_mass);
        let stationary = period.distribution_operand();
        period.push_moved(&[(tangent, stationary)], &mut moved, &mut scratch, Some(&mut moved_operand));
        period.push_moved(&[(tangent, &moved_operand)], &mut half_mass, &mut scratch, None);
        measure(Timing::End, &moved, &half_mass);
    }
    (2.0 * half_outputs, half_mass.iter().map(|half| 2.0 * half).collect())
}

/// Adds `mass·outcome(output)` to each output that is measured `when`.
fn add_means<'a>(
    period: &dyn Period,
    sums: &mut ArrayViewMut1<f64>,
    when: Timing,
    mass: &[f64],
    outcome: impl Fn(usize) -> Option<&'a [f64]>,
) {
    for (output, sum) in sums.iter_mut().enumerate() {
        if period.outcome(output).1 == when {
            *sum += outcome(output).map_or(0.0, |outcome| dot(mass, outcome));
        }
    }
}
