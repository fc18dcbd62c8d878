//! Eigenvalues, through faer under either back end.

use faer::Mat;
use ndarray::ArrayView2;
use num_complex::Complex64;

/// The eigenvalues of a square matrix, in no order. `None` if an entry is not finite or the iteration fails.
#[inline(never)]
pub fn eigenvalues(matrix: ArrayView2<f64>) -> Option<Vec<Complex64>> {
    if matrix.is_empty() {
        return Some(Vec::new());
    }
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    Mat::from_fn(matrix.nrows(), matrix.ncols(), |i, j| matrix[[i, j]]).eigenvalues().ok()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_companion_matrix_has_its_polynomial_s_roots() {
        // (x - 2) (x^2 + 1)
        let matrix = ndarray::array![[2.0, -1.0, 2.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
        let mut roots = super::eigenvalues(matrix.view()).unwrap();
        roots.sort_by(|a, b| a.im.total_cmp(&b.im));
        for (root, (re, im)) in roots.iter().zip([(0.0, -1.0), (2.0, 0.0), (0.0, 1.0)]) {
            assert!((root.re - re).hypot(root.im - im) < 1e-13);
        }
    }
}
