//! Tests of the kernels on operands that are empty, single, all zero, or zero at either end.
//!
//! Sparse models meet all of these: a shock to one sector leaves the others at exactly zero, and a date may carry no rows.

use ndarray::{Array2, ShapeBuilder, s};
use num_complex::Complex64;

use crate::testing::{assert_close, noise, noise_matrix, plain_product, times};
use crate::vector::sum_abs;
use crate::*;

/// None, one, a few, and more than the widest vector instructions take in one unrolled pass.
const SIZES: [usize; 5] = [0, 1, 2, 9, 37];

/// Vectors that are zero everywhere, nowhere, at the start, at the end, and at both.
fn zero_led(len: usize) -> Vec<Vec<f64>> {
    let values = noise(len, 1);
    let last = len.saturating_sub(1);
    let supports = [0..0, 0..len, 1..len, last..len, 0..last, 0..1, len / 2..len / 2 + 1];
    let within = |support: std::ops::Range<usize>| {
        (0..len).map(|at| if support.contains(&at) { values[at] } else { 0.0 }).collect()
    };
    supports.map(within).to_vec()
}

/// Matrices of none, one and three columns, each of which is a [`zero_led`] vector.
fn zero_led_columns(rows: usize) -> Vec<Array2<f64>> {
    let mut matrices = Vec::new();
    for column in zero_led(rows) {
        for width in [0, 1, 3] {
            matrices.push(Array2::from_shape_fn((rows, width), |(row, _)| column[row]));
        }
    }
    matrices
}

/// A tridiagonal matrix that is far from singular.
fn tridiagonal(size: usize) -> Array2<f64> {
    let mut matrix = noise_matrix(size, size, 2);
    for ((row, column), entry) in matrix.indexed_iter_mut() {
        match row.abs_diff(column) {
            0 => *entry += 4.0,
            1 => {}
            _ => *entry = 0.0,
        }
    }
    matrix
}

fn nonzeros(matrix: &Array2<f64>) -> Vec<(usize, usize, f64)> {
    let entries = matrix.indexed_iter().filter(|(_, value)| **value != 0.0);
    entries.map(|((row, column), value)| (row, column, *value)).collect()
}

#[test]
fn vector_kernels() {
    for x in SIZES.into_iter().flat_map(zero_led) {
        let squares: f64 = x.iter().map(|x| x * x).sum();
        assert_close(&[dot(&x, &x), norm(&x)], &[squares, squares.sqrt()], 1e-13);
        assert_close(&[sum_abs(&x)], &[x.iter().map(|x| x.abs()).sum()], 1e-13);
        assert_eq!(max_abs(&x), x.iter().fold(0.0, |largest, x| x.abs().max(largest)));
        for count in [0, 1, 4, 5] {
            let mut y = x.clone();
            scale(&mut y, 2.0);
            axpy(&mut y, -1.0, &x);
            add_combination(&mut y, &vec![(1.0, &x[..]); count]);
            assert_close(&y, &Vec::from_iter(x.iter().map(|x| (count + 1) as f64 * x)), 1e-14);
        }
    }
}

#[test]
fn products() {
    for rows in SIZES {
        for b in SIZES.into_iter().flat_map(zero_led_columns) {
            let shape = (rows, b.nrows());
            let by_columns = noise_matrix(b.nrows(), rows, 4).reversed_axes();
            for a in [noise_matrix(rows, b.nrows(), 3), by_columns, Array2::zeros(shape)] {
                let expected = plain_product(a.view(), b.view());
                assert_eq!(product(a.view(), b.view()).dim(), expected.dim());
                assert_close(&product(a.view(), b.view()), &expected, 1e-13);
                assert_close(&product(b.t(), a.t()), expected.t(), 1e-13);
                let mut sum = Array2::ones(expected.raw_dim().f());
                add_product(sum.view_mut(), 2.0, a.view(), b.view());
                assert_close(&sum, &(1.0 + 2.0 * &expected), 1e-13);
            }
        }
    }
}

#[test]
fn dense_and_sparse_lu() {
    for size in SIZES {
        let matrix = tridiagonal(size);
        let dense = DenseLu::new(matrix.clone()).unwrap();
        let sparse = SparseLu::new(size, &nonzeros(&matrix)).unwrap();
        assert_eq!([dense.check_condition(), sparse.check_condition()], [Ok(()); 2]);
        for rhs in zero_led_columns(size) {
            for x in [dense.solve(rhs.view()), sparse.solve(rhs.view())] {
                assert_close(&plain_product(matrix.view(), x.view()), &rhs, 1e-14);
            }
            for x in [dense.solve_transposed(rhs.view()), sparse.solve_transposed(rhs.view())] {
                assert_close(&plain_product(matrix.t(), x.view()), &rhs, 1e-14);
            }
        }
    }
}

#[test]
fn band_and_complex_lu() {
    for size in SIZES {
        let matrix = tridiagonal(size);
        let mut band = BandMatrix::zeros(size, 1, 1);
        for (row, column, value) in nonzeros(&matrix) {
            band.add(row, column, value);
        }
        let band = band.factor().unwrap();
        let complex = ComplexLu::new(matrix.mapv(Complex64::from).view()).unwrap();
        assert!(complex.log_determinant().is_finite());
        for rhs in zero_led(size) {
            let [mut plain, mut transposed, mut re, mut im] = std::array::from_fn(|_| rhs.clone());
            band.solve(&mut plain);
            band.solve_transposed(&mut transposed);
            complex.solve(&mut re, &mut im);
            for x in [plain, re, im] {
                assert_close(&times(matrix.view(), &x), &rhs, 1e-14);
            }
            assert_close(&times(matrix.t(), &transposed), &rhs, 1e-14);
        }
    }
}

/// Without leads no row is carried, and without lags no earlier variable is read.
#[test]
fn staircase_lu() {
    for leads in [&[0][..], &[0, 1], &[0, -1], &[0, 1, -1]] {
        for (count, dates) in [(0, 0), (0, 3), (3, 0), (1, 1), (1, 4), (3, 1), (3, 2), (9, 5)] {
            let mut stairs = Vec::new();
            let mut plain = Array2::zeros((count * dates, count * dates));
            let ones = vec![1.0; dates];
            for row in 0..count {
                for &lead in leads {
                    let first = usize::from(lead < 0);
                    let values = &ones[..dates.saturating_sub(usize::from(lead != 0))];
                    let scale = if lead == 0 { 1.0 } else { -0.4 };
                    stairs.push(Stair { row, column: row, lead, first, values, scale });
                    for date in first..first + values.len() {
                        plain[[date * count + row, date.wrapping_add_signed(lead) * count + row]] = scale;
                    }
                }
            }
            let lu = StaircaseLu::new(count, dates, &stairs).unwrap();
            assert_eq!(lu.check_condition(), Ok(()));
            for rhs in zero_led_columns(count * dates) {
                assert_close(&plain_product(plain.view(), lu.solve(rhs.view()).view()), &rhs, 1e-14);
                assert_close(&plain_product(plain.t(), lu.solve_transposed(rhs.view()).view()), &rhs, 1e-14);
            }
        }
    }
}

#[test]
fn a_matrix_of_zeros_has_no_factors() {
    for size in [1, 2, 37] {
        let zeros = Array2::<f64>::zeros((size, size));
        assert!(ComplexLu::new(zeros.mapv(Complex64::from).view()).is_err());
        assert!(DenseLu::new(zeros).is_err());
        assert!(BandMatrix::zeros(size, 1, 1).factor().is_err());
        assert!(SparseLu::new(size, &[]).is_err());
        assert!(SparseLu::new(size, &Vec::from_iter((0..size).map(|at| (at, at, 0.0)))).is_err());
        assert!(StaircaseLu::new(size, 3, &[]).is_err());
    }
}

#[test]
fn singular_values() {
    for matrix in SIZES.into_iter().flat_map(zero_led_columns) {
        for matrix in [matrix.view(), matrix.t()] {
            let Svd { u, values, v } = Svd::new(matrix).unwrap();
            assert_eq!(values.len(), matrix.nrows().min(matrix.ncols()));
            assert_close(&plain_product((&u * &values).view(), v.t()), matrix, 1e-13);
        }
    }
    // Past some size, a back end divides and conquers.
    let mut large = Array2::zeros((150, 140));
    for rank in [0, 1] {
        large.slice_mut(s![150 - rank.., 70..]).fill(1.0);
        let Svd { u, values, v } = Svd::new(large.view()).unwrap();
        assert_close(&plain_product((&u * &values).view(), v.t()), &large, 1e-13);
    }
}

#[test]
fn eigenvalues_of_diagonal_matrices() {
    for mut diagonal in [0, 1, 2, 9, 37, 90].into_iter().flat_map(zero_led) {
        let roots = eigenvalues(Array2::from_diag(&ndarray::aview1(&diagonal)).view()).unwrap();
        assert!(roots.iter().all(|root| root.im == 0.0));
        let mut roots = Vec::from_iter(roots.iter().map(|root| root.re));
        roots.sort_by(f64::total_cmp);
        diagonal.sort_by(f64::total_cmp);
        assert_close(&roots, &diagonal, 1e-14);
    }
}

#[test]
fn iterations() {
    let settings = Gmres { tolerance: 1e-13, restart: 50, max_products: 100 };
    for rhs in SIZES.into_iter().flat_map(zero_led) {
        let matrix = tridiagonal(rhs.len());
        let mut x = vec![0.0; rhs.len()];
        gmres(&mut |v, out| out.copy_from_slice(&times(matrix.view(), v)), &rhs, &mut x, &settings).unwrap();
        assert_close(&times(matrix.view(), &x), &rhs, 1e-12);

        let mut anderson = Anderson::new(rhs.len(), 3);
        x.fill(0.0);
        for _ in 0..6 {
            let image = Vec::from_iter(x.iter().zip(&rhs).map(|(x, fixed)| 0.5 * (x + fixed)));
            anderson.mix(&mut x, &image, Some(&vec![1.0; rhs.len()]));
        }
        assert_close(&x, &rhs, 1e-13);
    }
}

#[test]
fn stencils() {
    for rows in SIZES {
        for x in SIZES.into_iter().flat_map(zero_led) {
            for matrix in [noise_matrix(rows, x.len(), 5), Array2::zeros((rows, x.len()))] {
                let mut builder = StencilBuilder::new(rows);
                builder.add(
                    0,
                    x.len(),
                    matrix.indexed_iter().map(|((row, column), value)| (row, column, *value)),
                );
                let mut out = vec![f64::NAN; rows];
                builder.finish().apply(&[&x], &mut out, false);
                assert_close(&out, &times(matrix.view(), &x), 1e-13);
            }
        }
    }
}

#[test]
fn no_arrays_are_one_empty_part() {
    let calls = std::sync::Mutex::new(Vec::new());
    let record = |first, part: Vec<&mut [f64]>| calls.lock().unwrap().push((first, part.len()));
    in_pool(|| in_parts(Vec::new(), 0, &record));
    assert_eq!(calls.into_inner().unwrap(), [(0, 0)]);
}
