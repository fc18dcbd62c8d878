//! The planner's objective to second order, where it is at its peak.

use seqspace_blocks::SecondDerivatives;
use seqspace_blocks::graph::Dated;

use crate::conditions::Economy;
use crate::error::Error;

/// A slope within this share of its terms is the steady state's own error. Its terms are those that add up to it, and
/// how far it would change if each variable moved by its own size.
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
    let objective = Dated { var: economy.problem.objective, shift: 0 };
    let mut slopes = vec![Slope { operand: objective, value: 1.0, terms: 1.0 }];
    // Readers come before what they read, so each definition's slope is complete when it is reached.
    let formulas: Vec<_> = system.formulas().zip(&second_derivatives.formulas).collect();
    for ((var, formula), (_, second_derivatives)) in formulas.into_iter().rev() {
        let Some(at) = slopes.iter().position(|slope| slope.operand == Dated { var, shift: 0 }) else {
            continue;
        };
        let own = slopes.swap_remove(at);
        if own.is_flat() {
            continue;
        }
        for second in second_derivatives.iter().filter(|second| !is_given(second.left)) {
            // A derivative in a parameter may not exist, which matters only if that parameter is shocked.
            let value =
                own.value * if is_given(second.right) { *second } else { second.finite(flat, var)? }.value;
            if !is_given(second.right) {
                slope_in(&mut slopes, second.left).terms +=
                    value.abs() * economy.steady.exact_sizes()[second.right.var];
            }
            products.push(Product { left: named(second.left), right: named(second.right), value });
        }
        for (operand, derivative) in formula.derivatives_at(values).filter(|(operand, _)| !is_given(*operand))
        {
            let slope = slope_in(&mut slopes, operand);
            slope.value += own.value * derivative;
            slope.terms += own.terms * derivative.abs();
        }
    }
    Ok(match slopes.into_iter().find(|slope| !slope.is_flat()) {
        Some(Slope { operand, value, .. }) => Expansion::Sloped { name: flat.written(operand), slope: value },
        None => Expansion::Quadratic(products),
    })
}

/// The objective's derivative in one variable at one date, and the size of its terms.
struct Slope {
    operand: Dated,
    value: f64,
    terms: f64,
}

impl Slope {
    fn is_flat(&self) -> bool {
        self.value.abs() <= NO_SLOPE * self.terms
    }
}

/// The slope in `operand`, which starts at zero.
fn slope_in(slopes: &mut Vec<Slope>, operand: Dated) -> &mut Slope {
    let at = slopes.iter().position(|slope| slope.operand == operand).unwrap_or(slopes.len());
    if at == slopes.len() {
        slopes.push(Slope { operand, value: 0.0, terms: 0.0 });
    }
    &mut slopes[at]
}
