//! Dense products and factorisations.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, ShapeBuilder};

use crate::backend::{self, Diagonal, Triangle};
use crate::meter::count_multiply_adds;
use crate::vector::{add_rows_times, sum_abs};
use crate::{Singular, condition};

/// `a b`, stored by rows. The factors may have any strides; a large product uses every thread.
pub fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut c = Array2::zeros((a.nrows(), b.ncols()));
    add_product(c.view_mut(), 1.0, a, b);
    c
}

/// `c += scale a b`. A matrix that is not one run of memory, by rows or by columns, may cost a copy.
pub fn add_product(mut c: ArrayViewMut2<f64>, scale: f64, a: ArrayView2<f64>, b: ArrayView2<f64>) {
    assert_eq!((a.ncols(), c.dim()), (b.nrows(), (a.nrows(), b.ncols())), "product: shapes do not agree");
    if b.ncols() == 1
        && let Some(c) = c.as_slice_mut()
        && let Some(rows) = a.as_slice()
        && let Some(x) = b.as_slice()
    {
        add_rows_times(c, scale, rows, x);
    } else if !a.is_empty() && !b.is_empty() {
        count_multiply_adds(a.len() * b.ncols());
        backend::add_product(c, scale, a, b);
    }
}

/// The factors `P A = L U` of a square matrix, with partial pivoting.
#[derive(Debug, Clone)]
pub struct DenseLu {
    factors: Array2<f64>,
    /// Row `i` of `P A` is row `rows[i]` of `A`.
    rows: Vec<usize>,
    /// The 1-norm of `A`.
    norm: f64,
}

impl DenseLu {
    /// Factors a square matrix. Ask [`Self::check_condition`] about one that may be nearly singular.
    ///
    /// # Errors
    ///
    /// Fails on a zero pivot, or on a number that is not finite.
    pub fn new(matrix: Array2<f64>) -> Result<Self, Singular> {
        assert!(matrix.is_square(), "LU: the matrix is not square");
        let mut factors = backend::into_columns(matrix);
        let mut norm = 0.0_f64;
        for (index, column) in factors.columns().into_iter().enumerate() {
            let sum = sum_abs(column.to_slice().expect("the matrix is stored by columns"));
            if !sum.is_finite() {
                return Err(Singular::at(index));
            }
            norm = norm.max(sum);
        }
        count_multiply_adds(factors.len() * factors.nrows() / 3);
        let rows = if factors.is_empty() { Vec::new() } else { backend::factor(&mut factors)? };
        match factors.diag().iter().position(|pivot| !pivot.is_normal()) {
            Some(column) => Err(Singular::at(column)),
            None => Ok(Self { factors, rows, norm }),
        }
    }

    /// Solves `A x = rhs` for each column of `rhs`.
    pub fn solve(&self, rhs: ArrayView2<f64>) -> Array2<f64> {
        assert_eq!(rhs.nrows(), self.rows.len(), "LU: the right-hand side has the wrong height");
        let mut x = Array2::from_shape_fn(rhs.raw_dim().f(), |(i, j)| rhs[[self.rows[i], j]]);
        count_multiply_adds(self.factors.len() * rhs.ncols());
        if !x.is_empty() {
            backend::solve_triangular(self.factors.view(), Triangle::Lower, Diagonal::Unit, &mut x);
            backend::solve_triangular(self.factors.view(), Triangle::Upper, Diagonal::Stored, &mut x);
        }
        backend::by_rows(x.view())
    }

    /// Solves `A^T x = rhs` for each column of `rhs`.
    pub fn solve_transposed(&self, rhs: ArrayView2<f64>) -> Array2<f64> {
        assert_eq!(rhs.nrows(), self.rows.len(), "LU: the right-hand side has the wrong height");
        let mut permuted = backend::by_columns(rhs);
        count_multiply_adds(self.factors.len() * rhs.ncols());
        if !permuted.is_empty() {
            backend::solve_triangular(self.factors.t(), Triangle::Lower, Diagonal::Stored, &mut permuted);
            backend::solve_triangular(self.factors.t(), Triangle::Upper, Diagonal::Unit, &mut permuted);
        }
        let mut x = Array2::zeros(rhs.raw_dim());
        for (row, &original) in permuted.rows().into_iter().zip(&self.rows) {
            x.row_mut(original).assign(&row);
        }
        x
    }

    /// Tests whether solutions can be trusted, at the cost of a few solves.
    ///
    /// # Errors
    ///
    /// If the matrix is singular to working precision, gives an estimate of one over its condition number.
    pub fn check_condition(&self) -> Result<(), f64> {
        condition::check(|enough| self.reciprocal_condition(enough))
    }

    pub(crate) fn reciprocal_condition(&self, enough: f64) -> f64 {
        condition::reciprocal_condition(
            self.rows.len(),
            self.norm,
            [&|b| self.solve(b), &|b| self.solve_transposed(b)],
            enough,
        )
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{array, s};
    use rayon::prelude::*;

    use super::*;
    use crate::testing::{assert_close, noise_matrix, plain_product};

    #[test]
    fn products_take_any_strides() {
        let whole = noise_matrix(12, 12, 1);
        let flipped = noise_matrix(6, 6, 2);
        let views = [
            flipped.view(),
            flipped.t(),
            flipped.slice(s![..;-1, ..]),
            whole.slice(s![1..7, 2..8]),
            whole.slice(s![1..7, 2..8]).reversed_axes(),
            whole.slice(s![..;2, ..;-2]),
        ];
        for (a, b) in views.iter().flat_map(|&a| views.map(|b| (a, b))) {
            let a = a.slice_move(s![..4, ..]);
            let expected = plain_product(a, b);
            assert_close(&product(a, b), &expected, 1e-14);
            let mut by_columns = Array2::ones((4, 6).f());
            let mut wide = Array2::ones((4, 12));
            for mut c in [by_columns.view_mut(), wide.slice_mut(s![.., ..;2])] {
                add_product(c.view_mut(), -2.0, a, b);
                assert_close(&c, &(1.0 - 2.0 * &expected), 1e-14);
            }
        }
        assert_eq!(
            product(noise_matrix(2, 0, 1).view(), noise_matrix(0, 3, 1).view()),
            Array2::zeros((2, 3))
        );
    }

    #[test]
    fn threaded_work_is_right_inside_rayon_tasks() {
        let a = noise_matrix(601, 601, 3);
        let b = noise_matrix(601, 41, 4);
        let expected = plain_product(a.view(), b.view());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        pool.install(|| {
            (0..4).into_par_iter().for_each(|_| {
                assert_close(&product(a.view(), b.view()), &expected, 1e-12);
                assert_close(&product(b.t(), a.t()), expected.t(), 1e-12);
                assert_close(&DenseLu::new(a.clone()).unwrap().solve(expected.view()), &b, 1e-8);
            })
        });
    }

    #[test]
    fn lu_solves_both_ways_and_estimates_the_condition() {
        let one_norm = |a: &Array2<f64>| a.abs().sum_axis(ndarray::Axis(0)).fold(0.0, |m, &x| x.max(m));
        for (size, columns) in [(1, 1), (1, 3), (2, 1), (7, 3), (60, 70)] {
            let a = noise_matrix(size, size, 5);
            let x = noise_matrix(size, columns, 6);
            let lu = DenseLu::new(a.clone()).unwrap();
            assert_close(&lu.solve(plain_product(a.view(), x.view()).view()), &x, 1e-10);
            assert_close(&lu.solve_transposed(plain_product(a.t(), x.view()).view()), &x, 1e-10);
            let condition = one_norm(&a) * one_norm(&lu.solve(Array2::eye(size).view()));
            assert!((0.999..3.0).contains(&(lu.reciprocal_condition(f64::INFINITY) * condition)));
        }
        assert_eq!(DenseLu::new(Array2::eye(0)).unwrap().reciprocal_condition(f64::INFINITY), 1.0);
    }

    #[test]
    fn a_matrix_with_tame_pivots_and_a_wild_inverse_is_refused() {
        for (below, is_safe) in [(-0.5, true), (2.0, false), (-2.0, false)] {
            let entry = |(i, j)| f64::from(i == j) + below * f64::from(i + 1 == j);
            let lu = DenseLu::new(Array2::from_shape_fn((50, 50), entry)).unwrap();
            assert_eq!(lu.check_condition().is_ok(), is_safe);
        }
    }

    #[test]
    fn lu_takes_a_matrix_in_any_layout() {
        for size in 1..4 {
            let whole = noise_matrix(5, 5, 8);
            let x = noise_matrix(size, 2, 9);
            let [corner, flipped] =
                [whole.clone(), whole.reversed_axes()].map(|it| it.slice_move(s![..size, ..size]));
            for a in [corner.to_owned(), corner.t().to_owned(), corner, flipped] {
                let lu = DenseLu::new(a.clone()).unwrap();
                let rhs = plain_product(a.view(), x.view());
                assert_close(&lu.solve(rhs.view()), &x, 1e-10);
                assert_close(&lu.solve_transposed(plain_product(a.t(), x.view()).view()), &x, 1e-10);
            }
        }
    }

    #[test]
    fn bad_matrices_are_errors() {
        assert_eq!(DenseLu::new(array![[1.0, 2.0], [2.0, 4.0]]).unwrap_err(), Singular::at(1));
        assert_eq!(DenseLu::new(array![[1.0, f64::NAN], [0.0, 1.0]]).unwrap_err(), Singular::at(1));
    }
}
