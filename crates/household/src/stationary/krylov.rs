//! Stationary linear problems, `x = A x + b`, where `A` is one period and can only be applied.

use seqspace_linalg::{Gmres, axpy, gmres, norm};

use crate::error::Error;

/// GMRES sees this many periods as one product, since a period costs less than orthogonalising against a basis.
const PERIODS_PER_PRODUCT: usize = 8;
/// The most vectors in a basis. More would converge in fewer products, each with more to orthogonalise against.
const RESTART: usize = 50;
/// Products before giving up. More would admit states that mix more slowly, and delay the error for the rest.
const MAX_PRODUCTS: usize = 6000;

/// Solves `(I - Aᵖ) x = (I + A + ... + Aᵖ⁻¹) b`, from the `x` given, to an absolute tolerance.
/// `periods(x, n)` replaces `x` by `Aⁿ x`. Returns the number of periods.
pub(crate) fn fixed_point(
    what: &'static str,
    periods: &mut dyn FnMut(&mut Vec<f64>, usize),
    source: Option<&[f64]>,
    x: &mut [f64],
    tolerance: f64,
) -> Result<usize, Error> {
    let mut sum = vec![0.0; x.len()];
    if let Some(source) = source {
        sum.copy_from_slice(source);
        for _ in 1..PERIODS_PER_PRODUCT {
            periods(&mut sum, 1);
            axpy(&mut sum, 1.0, source);
        }
    }
    let mut moved = Vec::new();
    let mut apply = |x: &[f64], out: &mut [f64]| {
        moved.clear();
        moved.extend_from_slice(x);
        periods(&mut moved, PERIODS_PER_PRODUCT);
        out.copy_from_slice(x);
        axpy(out, -1.0, &moved);
    };
    let options = Gmres { tolerance, restart: RESTART, max_products: MAX_PRODUCTS };
    let products = gmres(&mut apply, &sum, x, &options).map_err(|failure| Error::Krylov {
        what,
        residual: failure.residual,
        iterations: failure.products * PERIODS_PER_PRODUCT,
    })?;
    Ok(products * PERIODS_PER_PRODUCT)
}

/// Makes a result of [`fixed_point`] hold in one period, and not only over `p` of them. Returns whether it then
/// holds to the tolerance.
///
/// If `A` has a cycle whose length shares a factor with `p`, as a chain of ages may, then `x` can go round it for ever.
/// Its mean over `p` periods cannot: one more period changes that by the residual of `p` periods, over `p`.
pub(super) fn remove_cycles(
    periods: &mut dyn FnMut(&mut Vec<f64>, usize),
    source: Option<&[f64]>,
    x: &mut [f64],
    tolerance: f64,
) -> bool {
    let mut advance = |x: &mut Vec<f64>| {
        periods(x, 1);
        if let Some(source) = source {
            axpy(x, 1.0, source);
        }
    };
    let is_near =
        |a: &[f64], b: &[f64]| norm(&Vec::from_iter(a.iter().zip(b).map(|(a, b)| a - b))) <= tolerance;
    let mut later = x.to_vec();
    advance(&mut later);
    if is_near(&later, x) {
        return true;
    }
    axpy(x, 1.0, &later);
    for _ in 2..PERIODS_PER_PRODUCT {
        advance(&mut later);
        axpy(x, 1.0, &later);
    }
    for entry in x.iter_mut() {
        *entry /= PERIODS_PER_PRODUCT as f64;
    }
    later.copy_from_slice(x);
    advance(&mut later);
    is_near(&later, x)
}
