//! What a derived model may ask of the solvers.

use super::Var;

/// Options of a system that was derived from another by adding variables and conditions to it. A model as it is
/// written has the defaults.
#[derive(Clone, Debug, Default)]
pub struct SystemOptions {
    /// A variable `B` by which solutions are discounted: one is stable if it grows more slowly than `B^(-1/2)`, so that
    /// its discounted squares have a finite sum. With none, a stable solution does not grow.
    pub stability_discount: Option<Var>,
    /// Whether the linear equations are their own adjoint. Their winding number is then zero, and tells nothing.
    pub is_self_adjoint: bool,
    /// The unknowns that are held first, at their starts, if the steady state leaves something open.
    pub held: Vec<Var>,
    /// Whether the searches start at values that were stated or solved for, and not at guesses.
    pub has_stated_starts: bool,
    /// The first variable that the original model lacks. A start that lacks these leaves them in their steady state.
    pub first_added: Option<Var>,
    /// From this variable on, conditions may jump where households cross grid points, and so have no exact root. A
    /// nonlinear path may then leave them inexact, with a warning.
    pub first_inexact: Option<Var>,
}
