//! Banded systems over the points of an array, numbered so that the band is narrow.

use std::sync::Arc;

use seqspace_linalg::{BandLu, BandMatrix};

use crate::arrays::{Axes, Axis, Shape};
use crate::error::Error;
use crate::thresholds::MAX_POINTS;

/// The pattern of a matrix whose row `i` has entries in the columns `neighbours[k][i]`.
#[derive(Clone, Debug)]
pub(crate) struct Band {
    /// The row of each point.
    rows: Arc<[u32]>,
    /// The column of each neighbour of each point.
    columns: Vec<Vec<u32>>,
    width: usize,
}

impl Band {
    /// Tries each axis as the slowest, since the band is then as wide as the other axes together.
    pub fn new(axes: &Axes, shape: Shape, neighbours: &[&[u32]]) -> Result<Band, Error> {
        let with_slowest = |slowest: Option<Axis>| {
            let others = shape.without(slowest.map_or(Shape::SCALAR, Shape::of));
            let strides = axes.strides(others);
            let slab = axes.len(others);
            let rows =
                axes.offsets(shape, |axis, at| at * if Some(axis) == slowest { slab } else { strides[axis] });
            let columns: Vec<Vec<u32>> = neighbours
                .iter()
                .map(|points| points.iter().map(|&point| rows[point as usize]).collect())
                .collect();
            let distances =
                columns.iter().flat_map(|columns| columns.iter().zip(&rows).map(|(a, b)| a.abs_diff(*b)));
            Band { width: distances.fold(0, u32::max) as usize, rows: rows.into(), columns }
        };
        let candidates = shape.axes().map(|axis| with_slowest(Some(axis)));
        let band = candidates.min_by_key(|band| band.width).unwrap_or_else(|| with_slowest(None));
        // Pivoting fills in as many diagonals again above the band.
        let points = band.rows.len() as f64 * (3.0 * band.width as f64 + 1.0);
        if points > MAX_POINTS { Err(Error::TooLarge { points, limit: MAX_POINTS }) } else { Ok(band) }
    }

    /// Factors the matrix with the entries `scale * coefficients[k][i]`, plus `diagonal(i)`. `None` if singular.
    pub fn factor(
        &self,
        coefficients: &[&[f64]],
        scale: f64,
        diagonal: impl Fn(usize) -> f64,
    ) -> Option<BandFactor> {
        let mut matrix = BandMatrix::zeros(self.rows.len(), self.width, self.width);
        for (point, &row) in self.rows.iter().enumerate() {
            matrix.add(row as usize, row as usize, diagonal(point));
            for (columns, coefficients) in self.columns.iter().zip(coefficients) {
                matrix.add(row as usize, columns[point] as usize, scale * coefficients[point]);
            }
        }
        Some(BandFactor { lu: matrix.factor().ok()?, rows: self.rows.clone() })
    }
}

pub(crate) struct BandFactor {
    lu: BandLu,
    rows: Arc<[u32]>,
}

impl BandFactor {
    pub fn solve(&self, values: &mut [f64], transposed: bool) {
        let mut ordered = vec![0.0; values.len()];
        for (value, &row) in values.iter().zip(self.rows.iter()) {
            ordered[row as usize] = *value;
        }
        if transposed {
            self.lu.solve_transposed(&mut ordered)
        } else {
            self.lu.solve(&mut ordered)
        }
        for (value, &row) in values.iter_mut().zip(self.rows.iter()) {
            *value = ordered[row as usize];
        }
    }
}
