//! The equations that block elimination leaves, as one equilibrated LU factorisation.

use ndarray::{Array2, ArrayView1, Axis, Slice, s};
use rayon::prelude::*;
use seqspace_linalg::{DenseLu, SparseLu};

use super::elimination::Row;
use super::operator::zeros;
use super::{Moves, Operator};
use crate::flat::Var;

enum Lu {
    /// Ordered by variable, then by date. These are the factors of the transpose, which needs no copy.
    Dense(DenseLu),
    /// Ordered by date, then by variable, which makes the matrix a narrow band.
    Sparse(Box<SparseLu>),
}

pub(super) struct Core {
    horizon: usize,
    /// The rows that are left, each with its scale.
    rows: Vec<(usize, f64)>,
    /// The variables that are left, each with its scale.
    columns: Vec<(Var, f64)>,
    lu: Lu,
}

/// A block, with its row and column among the blocks.
type Placed<'a> = (usize, usize, &'a Operator);

impl Core {
    /// Fails with the reciprocal condition number.
    pub fn new(rows: &[(usize, Row)], columns: Vec<Var>, horizon: usize) -> Result<Self, f64> {
        let (count, size) = (rows.len(), rows.len() * horizon);
        let mut blocks: Vec<Placed> = Vec::new();
        for (i, (_, row)) in rows.iter().enumerate() {
            blocks.extend(columns.iter().enumerate().filter_map(|(j, var)| Some((i, j, row.get(var)?))));
        }
        let (row_scales, column_scales) = equilibrate(&blocks, count).ok_or(0.0)?;
        let scale = |i: usize, j: usize| row_scales[i] * column_scales[j];

        let lu = if blocks.iter().all(|(.., block)| block.as_banded().is_some()) {
            let mut entries = Vec::new();
            for &(i, j, block) in &blocks {
                let own = block.as_banded().into_iter().flat_map(|banded| banded.entries());
                entries.extend(own.map(|(t, s, value)| (t * count + i, s * count + j, scale(i, j) * value)));
            }
            SparseLu::new(size, &entries).map(Box::new).map(Lu::Sparse)
        } else {
            let mut matrix = Array2::zeros((size, size));
            let bands = Vec::from_iter(matrix.axis_chunks_iter_mut(Axis(0), horizon));
            bands.into_par_iter().enumerate().for_each(|(row, mut band)| {
                for &(i, j, block) in blocks.iter().filter(|(i, ..)| *i == row) {
                    block.add_to(band.slice_mut(s![.., j * horizon..(j + 1) * horizon]), scale(i, j));
                }
            });
            hold_idle_ends(
                &mut matrix,
                (1..=count).map(|variable| (variable * horizon - horizon / 4..variable * horizon).rev()),
            );
            DenseLu::new(matrix.reversed_axes()).map(Lu::Dense)
        };
        let lu = lu.map_err(|_| 0.0)?;
        match &lu {
            Lu::Dense(lu) => lu.check_condition()?,
            Lu::Sparse(lu) => lu.check_condition()?,
        }
        let rows = rows.iter().map(|(index, _)| *index).zip(row_scales).collect();
        Ok(Self { horizon, rows, columns: columns.into_iter().zip(column_scales).collect(), lu })
    }

    /// Where the dates of the row or variable at `position` lie in the stack.
    fn dates(&self, position: usize) -> Slice {
        match self.lu {
            Lu::Dense(_) => Slice::from(position * self.horizon..(position + 1) * self.horizon),
            Lu::Sparse(_) => Slice::from(position..).step_by(self.rows.len() as isize),
        }
    }

    /// Sets the variables that are left, given the rows' constants.
    pub fn solve(&self, constants: &[Option<Operator>], moves: &mut Moves) {
        let Some(any) = self.rows.iter().find_map(|(row, _)| constants[*row].as_ref()) else { return };
        let mut rhs = zeros((self.rows.len() * self.horizon, any.shape().1));
        for (position, &(row, scale)) in self.rows.iter().enumerate() {
            if let Some(constant) = &constants[row] {
                constant.add_to(rhs.slice_axis_mut(Axis(0), self.dates(position)), -scale);
            }
        }
        let solution = match &self.lu {
            Lu::Dense(lu) => lu.solve_transposed(rhs.view()),
            Lu::Sparse(lu) => lu.solve(rhs.view()),
        };
        for (position, &(var, scale)) in self.columns.iter().enumerate() {
            let unscaled = solution.slice_axis(Axis(0), self.dates(position)).mapv(|entry| scale * entry);
            moves[var] = Some(Operator::Dense(unscaled.into_shared()));
        }
    }
}

/// An unknown that acts only with a lag, as a nominal rate that is set a period ahead, moves nothing from its last
/// dates, and a planner's condition for it is empty there. Such pairs hold it at its steady state.
///
/// `ends` has the positions of each variable's last dates, the very last first.
fn hold_idle_ends(matrix: &mut Array2<f64>, ends: impl Iterator<Item = impl Iterator<Item = usize>>) {
    let ends: Vec<Vec<usize>> = ends.map(Iterator::collect).collect();
    // The largest entries have been scaled to about 1.
    let is_empty = |lane: ArrayView1<f64>| lane.iter().all(|entry| entry.abs() <= 2.0 * f64::EPSILON);
    let [rows, columns] = [Axis(0), Axis(1)].map(|axis| {
        let idle =
            ends.iter().flat_map(|end| end.iter().take_while(|at| is_empty(matrix.index_axis(axis, **at))));
        idle.copied().collect::<Vec<usize>>()
    });
    rows.into_iter().zip(columns).for_each(|place| matrix[place] = 1.0);
}

/// Scales that bring the largest entry of each row, then of each column, near 1. They are powers of two, so
/// they round nothing. `None` if a row or column is zero.
fn equilibrate(blocks: &[Placed], count: usize) -> Option<(Vec<f64>, Vec<f64>)> {
    let sizes: Vec<(usize, usize, f64)> =
        blocks.iter().map(|&(i, j, block)| (i, j, block.largest())).collect();
    let scales = |entries: &mut dyn Iterator<Item = (usize, f64)>| {
        let mut largest = vec![0.0; count];
        entries.for_each(|(at, size)| largest[at] = size.max(largest[at]));
        largest
            .into_iter()
            .map(|size| size.is_normal().then(|| (-size.log2().round()).exp2()))
            .collect::<Option<Vec<f64>>>()
    };
    let rows = scales(&mut sizes.iter().map(|&(i, _, size)| (i, size)))?;
    let columns = scales(&mut sizes.iter().map(|&(i, j, size)| (j, rows[i] * size)))?;
    Some((rows, columns))
}
