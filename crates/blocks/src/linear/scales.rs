//! Units in which a system's rows and columns are of one size, whatever units the model was written in.
//!
//! Least squares on the logarithms gives a scaled matrix that no change of units alters (Curtis and Reid, "On the
//! automatic scaling of matrices for Gaussian elimination"). But an entry that is only rounding error pulls on it as
//! hard as any other. So rows and columns are then divided by their sums in turn, which small entries do not move
//! (Sinkhorn and Knopp, "Concerning nonnegative matrices and doubly stochastic matrices").

use petgraph::unionfind::UnionFind;
use seqspace_linalg::{axpy, dot, max_abs};

/// The least squares are solved until each row's and column's mean is this near to zero, in binary digits. Along a
/// chain of equations the error adds up, so it is far below the one digit that is kept.
const MEAN_TOLERANCE: f64 = 1e-6;
/// Rows and columns are balanced once each sum is within this of 1. Scales are rounded to powers of two anyway.
const SUM_TOLERANCE: f64 = 0.05;
/// The most rounds of balancing. Each can undo about one binary digit, and a float has this many.
const MOST_ROUNDS: u32 = f64::MANTISSA_DIGITS;

/// The size of the entry in a row and a column.
pub(crate) type Size = (usize, usize, f64);

/// Scales for `count` rows and as many columns, which bring the `sizes` in each to a sum near 1. They are powers of two,
/// so they round nothing. An empty row or column has the scale 1.
pub(crate) fn equilibrate(count: usize, sizes: &[Size]) -> (Vec<f64>, Vec<f64>) {
    // Rows and columns are the nodes of one graph, with the rows first.
    let entries = sizes.iter().filter(|(.., size)| size.is_normal());
    let entries: Vec<Size> = entries.map(|&(row, column, size)| (row, count + column, size.log2())).collect();
    let mut logs = centre_logarithms(2 * count, &entries);
    balance(count, &entries, &mut logs);
    let mut rows: Vec<f64> = logs.into_iter().map(|log| log.round().exp2()).collect();
    let columns = rows.split_off(count);
    (rows, columns)
}

/// A label for each row and then each column, which is the same for those that `sizes` join, directly or not. Nothing
/// ties the scales of one such group to those of another.
pub(crate) fn groups(count: usize, sizes: &[Size]) -> Vec<usize> {
    let mut joined = UnionFind::new(2 * count);
    for &(row, column, _) in sizes.iter().filter(|(.., size)| size.is_normal()) {
        joined.union(row, count + column);
    }
    joined.into_labeling()
}

/// The `x` that minimises the sum of `(log + x[row] + x[column])²`, by conjugate gradients.
fn centre_logarithms(nodes: usize, entries: &[Size]) -> Vec<f64> {
    let add_up = |term: &dyn Fn(&Size) -> f64| {
        let mut sums = vec![0.0; nodes];
        for entry in entries {
            let term = term(entry);
            sums[entry.0] += term;
            sums[entry.1] += term;
        }
        sums
    };
    let counts = add_up(&|_| 1.0);
    let means_of = |sums: &[f64]| -> Vec<f64> {
        sums.iter().zip(&counts).map(|(sum, count)| sum / count.max(1.0)).collect()
    };
    let mut logs = vec![0.0; nodes];
    let mut residual = add_up(&|&(.., log)| -log);
    let mut means = means_of(&residual);
    let mut direction = means.clone();
    // With no rounding, one step for each node would be enough.
    for _ in 0..2 * nodes {
        if max_abs(&means) <= MEAN_TOLERANCE {
            break;
        }
        let image = add_up(&|&(row, column, _)| direction[row] + direction[column]);
        let before = dot(&residual, &means);
        let length = before / dot(&direction, &image);
        axpy(&mut logs, length, &direction);
        axpy(&mut residual, -length, &image);
        means = means_of(&residual);
        let previous = std::mem::replace(&mut direction, means.clone());
        axpy(&mut direction, dot(&residual, &means) / before, &previous);
    }
    logs
}

/// Divides the rows and the columns by their sums in turn. `logs` holds the logarithms of their scales.
fn balance(count: usize, entries: &[Size], logs: &mut [f64]) {
    let scaled = |&(row, column, log): &Size| (row, column, (log + logs[row] + logs[column]).exp2());
    let entries: Vec<Size> = entries.iter().map(scaled).collect();
    let mut factors = vec![1.0; logs.len()];
    let mut sums = vec![0.0; logs.len()];
    for _ in 0..MOST_ROUNDS {
        let mut is_balanced = true;
        for side in [0..count, count..2 * count] {
            sums.fill(0.0);
            for &(row, column, size) in &entries {
                let size = factors[row] * size * factors[column];
                sums[row] += size;
                sums[column] += size;
            }
            for node in side.filter(|&node| sums[node].is_normal()) {
                factors[node] /= sums[node];
                is_balanced &= (sums[node] - 1.0).abs() <= SUM_TOLERANCE;
            }
        }
        if is_balanced {
            break;
        }
    }
    for (log, factor) in logs.iter_mut().zip(factors) {
        *log += factor.log2();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    const COUNT: usize = 6;

    fn scaled(sizes: &[Size]) -> Vec<f64> {
        let (rows, columns) = equilibrate(COUNT, sizes);
        sizes.iter().map(|&(row, column, size)| rows[row] * size * columns[column]).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn the_scaled_matrix_ignores_units_and_rounding_error(
            others in prop::collection::vec((0..COUNT, 0..COUNT, prop_oneof![0.1..10.0, Just(1e-17)]), 0..12),
            units in prop::collection::vec(-12..=12, 2 * COUNT),
        ) {
            let sizes: Vec<Size> = (0..COUNT).map(|at| (at, at, 1.0)).chain(others).collect();
            let in_units = |&(row, column, size): &Size| (row, column, size * 10f64.powi(units[row] + units[COUNT + column]));
            let plain = scaled(&sizes);
            let changed = scaled(&Vec::from_iter(sizes.iter().map(in_units)));
            for (plain, changed) in plain.iter().zip(&changed) {
                // Each of the two scales is rounded to a power of two.
                prop_assert!((plain / changed).log2().abs() <= 2.01, "{plain} against {changed}");
            }
            prop_assert!(changed[..COUNT].iter().all(|entry| *entry > 1e-3), "{changed:?}");
        }
    }
}
