//! Restarted GMRES: Saad and Schultz, "GMRES: A Generalized Minimal Residual Algorithm for Solving
//! Nonsymmetric Linear Systems".

use crate::vector::{norm, scale};
use crate::{NotConverged, axpy, dot};

/// When [`gmres`] restarts and stops.
#[derive(Debug, Clone, Copy)]
pub struct Gmres {
    /// The 2-norm of the residual to reach, in absolute terms.
    pub tolerance: f64,
    /// The most basis vectors kept before a restart.
    pub restart: usize,
    /// The most applications of the operator.
    pub max_products: usize,
}

/// Solves `A x = rhs` from the start held in `x`, where `apply(v, out)` writes `A v` to `out`.
///
/// Returns the number of products. Success is judged on the true residual, never on the running
/// estimate.
///
/// # Errors
///
/// Fails if the products run out, or a whole cycle gains nothing. Then `x` holds the last iterate.
pub fn gmres(
    apply: &mut dyn FnMut(&[f64], &mut [f64]),
    rhs: &[f64],
    x: &mut [f64],
    settings: &Gmres,
) -> Result<usize, NotConverged> {
    let mut basis = vec![vec![0.0; rhs.len()]];
    let mut products = 0;
    let mut previous = f64::INFINITY;
    loop {
        // The true residual, with its sign reversed.
        if products > 0 || x.iter().any(|x| *x != 0.0) {
            apply(x, &mut basis[0]);
        }
        products += 1;
        axpy(&mut basis[0], -1.0, rhs);
        let residual = norm(&basis[0]);
        log::trace!("GMRES: residual {residual:.3e} after {products} products");
        if residual <= settings.tolerance {
            return Ok(products);
        }
        // One product is held back for the next true residual. A cycle that gained nothing would only repeat.
        let steps = settings.restart.max(1).min(settings.max_products.saturating_sub(products + 1));
        if steps == 0 || residual.is_nan() || residual >= previous {
            return Err(NotConverged { residual, products });
        }
        previous = residual;

        // One cycle: grow a Krylov basis from the residual, and take the best step within it.
        scale(&mut basis[0], -1.0 / residual);
        let mut problem = LeastSquares::new(residual);
        for step in 0..steps {
            let column = extend_basis(apply, &mut basis, step);
            products += 1;
            if !problem.push(column) || problem.residual() <= settings.tolerance {
                break;
            }
        }
        for (weight, vector) in problem.solve().into_iter().zip(&basis) {
            axpy(x, weight, vector);
        }
    }
}

/// One Arnoldi step, by modified Gram-Schmidt: sets `basis[step + 1]` and returns the Hessenberg column.
fn extend_basis(
    apply: &mut dyn FnMut(&[f64], &mut [f64]),
    basis: &mut Vec<Vec<f64>>,
    step: usize,
) -> Vec<f64> {
    if basis.len() == step + 1 {
        basis.push(vec![0.0; basis[0].len()]);
    }
    let (known, rest) = basis.split_at_mut(step + 1);
    let next = &mut rest[0];
    apply(&known[step], next);
    let mut column = Vec::with_capacity(step + 2);
    for vector in known.iter() {
        let overlap = dot(vector, next);
        axpy(next, -overlap, vector);
        column.push(overlap);
    }
    let length = norm(next);
    if length > 0.0 {
        scale(next, 1.0 / length);
    }
    column.push(length);
    column
}

/// The small problem `min |residual e_0 - H y|`, kept triangular by Givens rotations.
struct LeastSquares {
    columns: Vec<Vec<f64>>,
    rotations: Vec<(f64, f64)>,
    rhs: Vec<f64>,
}

impl LeastSquares {
    fn new(residual: f64) -> Self {
        Self { columns: Vec::new(), rotations: Vec::new(), rhs: vec![residual] }
    }

    /// Adds a column of `H`, unless it depends on the others or is not finite.
    fn push(&mut self, mut column: Vec<f64>) -> bool {
        let k = self.columns.len();
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            let upper = column[i];
            let lower = column[i + 1];
            column[i] = cos * upper + sin * lower;
            column[i + 1] = cos * lower - sin * upper;
        }
        let radius = column[k].hypot(column[k + 1]);
        if !radius.is_normal() || radius <= f64::EPSILON * norm(&column) {
            return false;
        }
        let cos = column[k] / radius;
        let sin = column[k + 1] / radius;
        column[k] = radius;
        self.rhs.push(-sin * self.rhs[k]);
        self.rhs[k] *= cos;
        self.rotations.push((cos, sin));
        self.columns.push(column);
        true
    }

    fn residual(&self) -> f64 {
        self.rhs[self.columns.len()].abs()
    }

    fn solve(self) -> Vec<f64> {
        let mut y = self.rhs;
        y.pop();
        for (k, column) in self.columns.iter().enumerate().rev() {
            let weight = y[k] / column[k];
            y[k] = weight;
            axpy(&mut y[..k], -weight, &column[..k]);
        }
        y
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, array};

    use super::*;
    use crate::testing::{assert_close, noise, noise_matrix, times};

    fn run(
        a: &Array2<f64>,
        rhs: &[f64],
        x: &mut [f64],
        restart: usize,
        max_products: usize,
    ) -> Result<usize, NotConverged> {
        let settings = Gmres { tolerance: 1e-12, restart, max_products };
        gmres(&mut |v, out| out.copy_from_slice(&times(a.view(), v)), rhs, x, &settings)
    }

    #[test]
    fn converges_with_and_without_restarts() {
        let a = noise_matrix(50, 50, 1) + 6.0 * Array2::<f64>::eye(50);
        let truth = noise(50, 2);
        let rhs = times(a.view(), &truth);
        for (restart, budget) in [(50, 52), (5, 300)] {
            let mut x = vec![0.0; 50];
            run(&a, &rhs, &mut x, restart, budget).unwrap();
            assert_close(&x, &truth, 1e-11);
            assert_eq!(run(&a, &rhs, &mut x, restart, budget), Ok(1));
        }
        assert_eq!(run(&a, &rhs, &mut [0.0; 50], 4, 9).unwrap_err().products, 9);
    }

    #[test]
    fn survives_breakdowns() {
        assert_eq!(run(&Array2::eye(2), &[2.0, 0.0], &mut [0.0; 2], 5, 99), Ok(3));
        let singular = array![[1.0, 0.0], [0.0, 0.0]];
        assert_eq!(run(&singular, &[0.0, 3.0], &mut [0.0; 2], 5, 99).unwrap_err().residual, 3.0);
        assert!(run(&singular, &[f64::NAN, 0.0], &mut [0.0; 2], 5, 99).is_err());
    }
}
