//! An approximate inverse of the equilibrium Jacobian, from its symbol.
//!
//! If time ran in a circle, each frequency would be a small system of its own. The true system differs from that one
//! only near its first and last dates, which leaves GMRES few directions to find. Paths change sign as they come
//! round, so that no frequency is zero, where a unit root would make the symbol singular.

use std::f64::consts::PI;

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;
use rayon::prelude::*;
use seqspace_linalg::{ComplexLu, Singular, product};

use super::ToeplitzSymbol;

pub(super) struct Preconditioner {
    /// The cosine and the sine of each frequency, over the dates. To multiply by them costs no more than by one
    /// household Jacobian, so a fast transform would save little.
    waves: Array2<f64>,
    /// The scaled symbol at each frequency. The others are their conjugates.
    factors: Vec<ComplexLu>,
}

impl Preconditioner {
    pub fn new(symbol: &ToeplitzSymbol, (rows, columns): &(Vec<f64>, Vec<f64>)) -> Result<Self, Singular> {
        let count = symbol.horizon.div_ceil(2);
        let angle = |frequency: usize| PI * (frequency as f64 + 0.5) / count as f64;
        let factor = |frequency| {
            let mut matrix = symbol.matrix(Complex64::cis(angle(frequency)), &symbol.flat.unknowns);
            for ((i, j), entry) in matrix.indexed_iter_mut() {
                *entry *= rows[i] * columns[j];
            }
            ComplexLu::new(matrix.view())
        };
        let factors = (0..count).into_par_iter().map(factor).collect::<Result<_, _>>()?;
        let waves = Array2::from_shape_fn((2 * count, symbol.horizon), |(wave, date)| {
            let phase = angle(wave / 2) * date as f64;
            (if wave % 2 == 0 { phase.cos() } else { phase.sin() }) / (count as f64).sqrt()
        });
        Ok(Self { waves, factors })
    }

    /// The unknowns that would give these conditions. Each has one path to a row.
    pub fn apply(&self, conditions: ArrayView2<f64>) -> Array2<f64> {
        let mut spectrum = product(self.waves.view(), conditions.t());
        for (lu, mut parts) in self.factors.iter().zip(spectrum.axis_chunks_iter_mut(Axis(0), 2)) {
            let parts = parts.as_slice_mut().expect("a product is stored by rows");
            let (re, im) = parts.split_at_mut(conditions.nrows());
            lu.solve(re, im);
        }
        product(spectrum.t(), self.waves.view())
    }
}
