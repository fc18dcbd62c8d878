//! Rouwenhorst's chain for an AR(1). Its state counts how many of `n - 1` switches are on, and each switch stays
//! as it is with probability `(1 + rho) / 2`.

use ndarray::{Array1, Array2};

/// The `count` points of Rouwenhorst's chain, with mean 0 and variance 1, and the probability of going from each
/// (the row) to each. The expected next point is exactly `rho` times this one.
pub fn rouwenhorst(rho: f64, count: usize) -> (Array1<f64>, Array2<f64>) {
    let mut matrix = Array2::zeros((count, count));
    for flips in 0..count {
        let stays = count - 1 - flips;
        let chance = ((1.0 - rho) / 2.0).powi(flips as i32) * ((1.0 + rho) / 2.0).powi(stays as i32);
        for (entry, ways) in matrix.iter_mut().zip(flip_ways(count, flips)) {
            *entry += chance * ways;
        }
    }
    ((0..count).map(|on| standard_point(count, on)).collect(), matrix)
}

/// In how many ways exactly `flips` switches take each state to each, row by row.
pub(crate) fn flip_ways(count: usize, flips: usize) -> Vec<f64> {
    let switches = count - 1;
    let mut ways = vec![0.0; count * count];
    for on in 0..count {
        for off in (0..=flips.min(on)).filter(|off| flips - off <= switches - on) {
            ways[on * count + on + flips - 2 * off] = choose(on, off) * choose(switches - on, flips - off);
        }
    }
    ways
}

pub(crate) fn standard_point(count: usize, on: usize) -> f64 {
    let switches = count - 1;
    (2.0 * on as f64 - switches as f64) / (switches.max(1) as f64).sqrt()
}

pub(crate) fn choose(n: usize, k: usize) -> f64 {
    (0..k).fold(1.0, |ways, taken| ways * (n - taken) as f64 / (taken + 1) as f64)
}
