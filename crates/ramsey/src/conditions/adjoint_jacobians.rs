//! The Jacobians of the planner's gradient `g_t`, from the households' Jacobians `J` and discounted Hessian `H`.
//!
//! With multipliers `m` on the outputs, and `Φ_t = B⁻ᵗ φ·dv_0/dx_t`:
//!
//! ```text
//! dg_t/dx_s = B⁻ᵗ H[t,s]          dg_t/dm_s = Bˢ⁻ᵗ J[s,t]          dg_t/dkeep_s = Φ_{t-s}
//! B dg_t/dB_s = [t <= s] g - Φ_t - Σ_{τ<=s} B^(τ-t) m·J[τ,t]
//! ```

use ndarray::{Array2, Axis};
use seqspace_household::{
    Adjoint, BlockMatrix, Curvature, Error, Household, SecondOrderLagrangian, Stationary,
    UncommittedJacobians,
};

/// What a planner's gradient depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    /// One of the household's inputs.
    Input(usize),
    /// The multiplier on one of its outputs.
    Weight(usize),
    /// The discount factor.
    Discount,
    /// The share of promises kept.
    Keep,
}

/// The Jacobian of each entry of the gradient of `adjoint` with respect to each of `causes`.
pub(super) fn adjoint_jacobians(
    household: &Household,
    stationary: &Stationary,
    adjoint: &Adjoint,
    causes: &[Cause],
    horizon: usize,
    curvature: Curvature,
) -> Result<BlockMatrix, Error> {
    let involved = Involved::new(adjoint.inputs(), adjoint.weights(), causes);
    let period = household.second_order(stationary, curvature)?;
    let lagrangian = period.lagrangian(adjoint, &involved.inputs, &involved.outputs)?;
    if !adjoint.is_committed() {
        return Ok(uncommitted(&lagrangian, &involved, causes, horizon));
    }

    // Each ingredient is costly, so it is taken only if some cause needs it.
    let needs_hessians = causes.iter().any(|cause| matches!(cause, Cause::Input(_)));
    let needs_jacobians = causes.iter().any(|cause| matches!(cause, Cause::Weight(_) | Cause::Discount));
    let needs_promise = causes.iter().any(|cause| matches!(cause, Cause::Discount | Cause::Keep));
    let outputs = if needs_jacobians { &involved.outputs[..] } else { &[] };
    let (hessians, jacobians) = rayon::join(
        || if needs_hessians { lagrangian.hessians(horizon) } else { Vec::new() },
        || household.jacobians(stationary, adjoint.inputs(), outputs, horizon),
    );
    let jacobians = jacobians?;
    let entries = 0..adjoint.inputs().len();
    let promise_effects =
        |entry| if needs_promise { lagrangian.promise_effects(entry, horizon) } else { Vec::new() };
    let committed = Committed {
        involved: &involved,
        weights: adjoint.weights(),
        discount: adjoint.discount(),
        gradient: adjoint.gradient(),
        jacobians,
        hessians,
        promise_effects: entries.clone().map(promise_effects).collect(),
        horizon,
    };
    let row = |entry| causes.iter().map(|&cause| committed.jacobian(entry, cause)).collect();
    Ok(entries.map(row).collect())
}

/// The household's inputs and outputs that derivatives are taken for.
struct Involved {
    /// Those that the planner chooses, and then the other causes.
    inputs: Vec<usize>,
    /// Those that have a weight, or whose weight is a cause.
    outputs: Vec<usize>,
}

impl Involved {
    fn new(chosen: &[usize], weights: &[f64], causes: &[Cause]) -> Self {
        let mut inputs = chosen.to_vec();
        for cause in causes {
            if let Cause::Input(input) = cause
                && !chosen.contains(input)
            {
                inputs.push(*input);
            }
        }
        let is_wanted = |output: &usize| weights[*output] != 0.0 || causes.contains(&Cause::Weight(*output));
        Self { inputs, outputs: (0..weights.len()).filter(is_wanted).collect() }
    }

    fn input_position(&self, input: usize) -> usize {
        self.inputs
            .iter()
            .position(|other| *other == input)
            .expect("every input among the causes is involved")
    }

    fn output_position(&self, output: usize) -> usize {
        self.outputs
            .iter()
            .position(|other| *other == output)
            .expect("every weight among the causes is involved")
    }
}

/// All that the formulas above need. An entry of the gradient is numbered by its input's position.
struct Committed<'a> {
    involved: &'a Involved,
    /// `m`, for each of the household's outputs.
    weights: &'a [f64],
    /// `B`.
    discount: f64,
    /// `g`, at rest.
    gradient: &'a [f64],
    /// `J`, for each involved output and each entry.
    jacobians: BlockMatrix,
    /// `H`, for each pair of involved inputs.
    hessians: BlockMatrix,
    /// `Bᵗ Φ_t`, for each entry.
    promise_effects: Vec<Vec<f64>>,
    horizon: usize,
}

impl Committed<'_> {
    fn jacobian(&self, entry: usize, cause: Cause) -> Array2<f64> {
        let shape = (self.horizon, self.horizon);
        let powers: Vec<f64> = (0..self.horizon).map(|t| self.discount.powi(t as i32)).collect();
        let effects = self.promise_effects[entry].iter().zip(&powers);
        let promised: Vec<f64> = effects.map(|(effect, power)| effect / power).collect();
        match cause {
            Cause::Input(input) => {
                let hessian = &self.hessians[entry][self.involved.input_position(input)];
                Array2::from_shape_fn(shape, |(t, s)| hessian[[t, s]] / powers[t])
            }
            Cause::Weight(output) => {
                let jacobian = &self.jacobians[self.involved.output_position(output)][entry];
                Array2::from_shape_fn(shape, |(t, s)| jacobian[[s, t]] * powers[s] / powers[t])
            }
            Cause::Keep => Array2::from_shape_fn(shape, |(t, s)| if s <= t { promised[t - s] } else { 0.0 }),
            Cause::Discount => {
                let mut sums =
                    Array2::from_shape_fn(shape, |(t, s)| self.weighted(entry, s, t) * powers[s] / powers[t]);
                sums.accumulate_axis_inplace(Axis(1), |before, sum| *sum += before);
                Array2::from_shape_fn(shape, |(t, s)| {
                    (f64::from(t <= s) * self.gradient[entry] - promised[t] - sums[[t, s]]) / self.discount
                })
            }
        }
    }

    /// `m·J[s,t]`.
    fn weighted(&self, entry: usize, s: usize, t: usize) -> f64 {
        let rows = self.involved.outputs.iter().zip(&self.jacobians);
        rows.map(|(output, row)| self.weights[*output] * row[entry][[s, t]]).sum()
    }
}

/// A planner who keeps no promise has a recursion of its own, whose results only need putting in order.
fn uncommitted(
    lagrangian: &SecondOrderLagrangian,
    involved: &Involved,
    causes: &[Cause],
    horizon: usize,
) -> BlockMatrix {
    let mut outputs = Vec::new();
    for cause in causes {
        if let Cause::Weight(output) = cause {
            outputs.push(involved.output_position(*output));
        }
    }
    let row = |found: UncommittedJacobians| {
        let mut in_weights = found.in_weights.into_iter();
        let jacobian = |cause: &Cause| match *cause {
            Cause::Input(input) => found.in_inputs[involved.input_position(input)].clone(),
            Cause::Weight(_) => in_weights.next().expect("each weight among the causes was asked for"),
            Cause::Discount => found.in_discount.clone().expect("the discount factor was asked for"),
            Cause::Keep => Array2::zeros((horizon, horizon)),
        };
        causes.iter().map(jacobian).collect()
    };
    let with_discount = causes.contains(&Cause::Discount);
    lagrangian.uncommitted_jacobians(&outputs, with_discount, horizon).into_iter().map(row).collect()
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    const BETA: f64 = 0.9;
    const GRADIENT: f64 = 0.7;
    /// The first output has no weight, so the others' positions differ from their numbers.
    const WEIGHTS: [f64; 3] = [0.0, 0.4, -1.5];

    fn jacobian(output: usize) -> Array2<f64> {
        array![[1.0, 0.5, 0.2], [-0.3, 0.8, 0.6], [0.1, -0.4, 1.1]]
            .mapv(|entry: f64| entry.powi(output as i32))
    }

    /// The Hessian in the chosen input and the one that the planner does not choose.
    fn hessian() -> Array2<f64> {
        array![[2.0, -0.7, 0.3], [0.4, 1.5, -0.2], [0.9, 0.1, 1.2]]
    }

    /// The paths that the gradient depends on: the other input's deviation, the weights and the discount factor.
    struct Paths {
        input: [f64; 3],
        weights: [[f64; 3]; 3],
        discount: [f64; 3],
    }

    const AT_REST: Paths = Paths { input: [0.0; 3], weights: [WEIGHTS; 3], discount: [BETA; 3] };

    impl Paths {
        fn present_value(&self, date: usize) -> f64 {
            self.discount[..date].iter().product()
        }

        /// The derivative of the discounted, weighted outputs in the chosen input at date `t`.
        fn through_outputs(&self, t: usize) -> f64 {
            let flow = |s: usize| {
                (1..3).map(|output| self.weights[s][output] * jacobian(output)[[s, t]]).sum::<f64>()
            };
            (0..3).map(|s| self.present_value(s) * flow(s)).sum()
        }

        /// The derivative of the whole Lagrangian, in the money of date `t`.
        fn gradient(&self, t: usize) -> f64 {
            let second_order: f64 = (0..3).map(|s| hessian()[[t, s]] * self.input[s]).sum();
            (promise_effect(t) + self.through_outputs(t) + second_order) / self.present_value(t)
        }
    }

    /// The penalty that makes the gradient the same at every date, as the timeless one does.
    fn promise_effect(t: usize) -> f64 {
        GRADIENT * AT_REST.present_value(t) - AT_REST.through_outputs(t)
    }

    fn found(cause: Cause) -> Array2<f64> {
        let unused = || Array2::from_elem((3, 3), f64::NAN);
        let committed = Committed {
            involved: &Involved::new(&[4], &WEIGHTS, &[Cause::Input(2), cause]),
            weights: &WEIGHTS,
            discount: BETA,
            gradient: &[GRADIENT],
            jacobians: vec![vec![jacobian(1)], vec![jacobian(2)]],
            hessians: vec![vec![unused(), hessian()], vec![unused(), unused()]],
            promise_effects: vec![(0..3).map(promise_effect).collect()],
            horizon: 3,
        };
        committed.jacobian(0, cause)
    }

    #[test]
    fn the_formulas_differentiate_a_quadratic_lagrangian() {
        const STEP: f64 = 1e-6;
        for cause in [Cause::Input(2), Cause::Weight(1), Cause::Weight(2), Cause::Discount] {
            for ((t, s), found) in found(cause).indexed_iter() {
                let [up, down] = [STEP, -STEP].map(|step| {
                    let mut paths = AT_REST;
                    match cause {
                        Cause::Input(_) => paths.input[s] += step,
                        Cause::Weight(output) => paths.weights[s][output] += step,
                        _ => paths.discount[s] += step,
                    }
                    paths.gradient(t)
                });
                let expected = (up - down) / (2.0 * STEP);
                assert!((found - expected).abs() < 1e-8, "{cause:?} at [{t}, {s}]: {found}, not {expected}");
            }
        }
    }

    #[test]
    fn keeping_more_of_a_promise_acts_from_that_date_as_the_penalty_does_from_the_first() {
        let [now, next, last] = [0, 1, 2].map(|t| promise_effect(t) / AT_REST.present_value(t));
        let expected = array![[now, 0.0, 0.0], [next, now, 0.0], [last, next, now]];
        assert!((found(Cause::Keep) - expected).iter().all(|gap| gap.abs() < 1e-14));
    }
}
