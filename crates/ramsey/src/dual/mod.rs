//! The dual: welfare as a function of the instruments' paths alone.
//!
//! An instrument is the intercept `θ` of a policy rule. In the *closed system* the rules bind along with all else
//! ([`Regime::Rule`](crate::Regime)), and minus a rule's multiplier is `F`, the gradient of welfare plus penalty in its
//! intercept, in current value. So `F_θ` is a Jacobian of that system, `F_Z dZ` is a response of it, and the plan is
//! `dθ = -F_θ⁻¹ F_Z dZ`.

mod closed;
mod hessian;
mod step;

pub use closed::ClosedSystem;
pub use hessian::Hessian;
