//! The best Taylor rule. Any such rule makes `x = -(φ - ρ) π / (1 - ρ)`, and the best ratio is `-κ / (λ (1 - β ρ))`.

use seqspace_blocks::Method;
use seqspace_ramsey::rules::Range;
use seqspace_ramsey::rules::simplex::{Position, Top};
use seqspace_ramsey::{Error, Regime};

use crate::model::*;

fn best(name: &str, upper: Option<f64>) -> Result<Top, Error> {
    let range = Range { name, value: PHI, lower: None, upper };
    Ok(solver(OBJECTIVE, Regime::Commitment).best_rule(&[range], &[cost_push()], Method::Linear)?.top)
}

#[test]
fn the_best_coefficient_matches_its_closed_form() {
    let expected = RHO + (1.0 - RHO) * KAPPA / (LAMBDA * (1.0 - BETA * RHO));
    let top = best("phi", None).unwrap();
    assert!((top.x[0] - expected).abs() < 1e-5, "{}, not {expected}", top.x[0]);
    assert_eq!(top.positions, [Position::Interior]);
}

#[test]
fn a_limit_below_that_binds() {
    let top = best("phi", Some(3.0)).unwrap();
    assert!((top.x[0] - 3.0).abs() < 1e-12);
    assert_eq!(top.positions, [Position::Upper]);
}

#[test]
fn a_parameter_of_the_economy_is_no_coefficient() {
    assert!(matches!(best("kappa", None), Err(Error::NotACoefficient { known, .. }) if known == ["phi"]));
}
