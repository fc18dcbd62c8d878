//! One set of checks for every primitive, and the ways a definition can be wrong.

mod adjoint;
/// What a planner builds from the adjoint, so that every example can test the two together.
#[path = "../../../ramsey/src/conditions/adjoint_jacobians.rs"]
mod adjoint_jacobians;
mod derivatives;
mod examples;
mod language;
mod second_order;
mod transition;

/// Seeded numbers in (-1, 1).
fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut random = fastrand::Rng::with_seed(seed);
    move || 2.0 * random.f64() - 1.0
}

/// The largest gap is at most `tolerance` times the largest expected entry.
#[track_caller]
fn assert_close<'a>(
    what: &str,
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let found: Vec<f64> = found.into_iter().copied().collect();
    let expected: Vec<f64> = expected.into_iter().copied().collect();
    assert_eq!(found.len(), expected.len(), "{what}");
    let gaps: Vec<f64> = found.iter().zip(&expected).map(|(a, b)| a - b).collect();
    let gap = seqspace_linalg::max_abs(&gaps);
    let size = seqspace_linalg::max_abs(&expected);
    assert!(gap <= tolerance * size.max(1e-3), "{what}: gap {gap:e} on a size of {size:e}");
}
