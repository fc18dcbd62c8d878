//! The planner's objective to second order, where it is at its peak.

use seqspace_blocks::SecondDerivatives;
use seqspace_blocks::graph::Dated;

use crate::conditions::Economy;
use crate::error::Error;

/// A slope within this share of the objective's curvature is the steady state's own error.
const NO_SLOPE: f64 = 1e-8;

/// One period's objective around a steady state.
#[derive(Clone, Debug)]
pub enum Expansion {
    /// It has no slope, so it is half the sum of these terms, and first-order paths value it to second order.
    Quadratic(Vec<Product>),
    /// It has a slope in a variable that policy may move.
    Sloped {
        /// The variable, with its lead or lag.
        name: String,
        /// The objective's derivative in it.
        slope: f64,
    },
}

/// One second derivative of the objective. A cross derivative is listed in both orders.
#[derive(Clone, Debug)]
pub struct Product {
    /// A variable that is not a parameter, and how many periods ahead it is read.
    pub left: (String, isize),
    /// Any variable or parameter, and how many periods ahead it is read.
    pub right: (String, isize),
    /// The derivative in the two.
    pub value: f64,
}

/// Expands the planner's objective at the steady state of `economy`, through the definitions of its own date.
pub(super) fn expand_objective(economy: &Economy) -> Result<Expansion, Error> {
    let system = economy.steady.system();
    let values = economy.steady.values();
    let flat = system.flat();
    let second_derivatives = SecondDerivatives::new(&economy.steady);
    let named = |Dated { var, shift }| (flat.name(var).to_owned(), shift as isize);
    let is_given = |operand: Dated| flat.variables[operand.var].is_parameter();
    let mut products = Vec::new();
    let mut curvature = 0.0_f64;
    let mut slopes = vec![(Dated { var: economy.problem.objective, shift: 0 }, 1.0)];
    let is_flat = |(operand, slope): (Dated, f64), curvature: f64| {
        slope.abs() <= NO_SLOPE * curvature * values[operand.var].abs().max(1.0)
    };
    // Readers come before what they read, so each definition's slope is complete when it is reached.
    let formulas: Vec<_> = system.formulas().zip(&second_derivatives.formulas).collect();
    for ((var, formula), (_, second_derivatives)) in formulas.into_iter().rev() {
        let Some(at) = slopes.iter().position(|(known, _)| *known == Dated { var, shift: 0 }) else {
            continue;
        };
        let (own, weight) = slopes.swap_remove(at);
        if is_flat((own, weight), curvature) {
            continue;
        }
        for second in second_derivatives.iter().filter(|second| !is_given(second.left)) {
            // A derivative in a parameter may not exist, which matters only if that parameter is shocked.
            let value =
                weight * if is_given(second.right) { *second } else { second.finite(flat, var)? }.value;
            curvature = curvature.max(if is_given(second.right) { 0.0 } else { value.abs() });
            products.push(Product { left: named(second.left), right: named(second.right), value });
        }
        for (operand, slope) in formula.derivatives_at(values).filter(|(operand, _)| !is_given(*operand)) {
            match slopes.iter_mut().find(|(known, _)| *known == operand) {
                Some((_, sum)) => *sum += weight * slope,
                None => slopes.push((operand, weight * slope)),
            }
        }
    }
    Ok(match slopes.into_iter().find(|slope| !is_flat(*slope, curvature)) {
        Some((operand, slope)) => Expansion::Sloped { name: flat.written(operand), slope },
        None => Expansion::Quadratic(products),
    })
}
