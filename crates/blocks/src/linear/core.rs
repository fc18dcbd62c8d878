//! The equations that block elimination leaves, as one equilibrated LU factorisation.

use ndarray::{Array2, ArrayView1, ArrayView2, Axis, Slice, s};
use rayon::prelude::*;
use seqspace_linalg::{DenseLu, Singular, SparseLu, Stair, StaircaseLu};
use sprs::CsMat;

use super::elimination::Row;
use super::empty_terminal_rows::empty_terminal_rows;
use super::operator::zeros;
use super::scales::groups;
use super::{Banded, Moves, Operator, equilibrate};
use crate::graph::Var;
use crate::thresholds::STAIRCASE;

/// Equations are not factored date by date if they have, on average, more dates of leads and lags than this. One date's
/// dense block would then be too large.
const MOST_REACH: usize = 6;
/// An entry of the scaled matrix, whose largest are about 1, is rounding error up to this.
const NO_ENTRY: f64 = 2.0 * f64::EPSILON;

enum Lu {
    /// Ordered by variable, then by date. These are the factors of the transpose, which needs no copy.
    Dense(DenseLu),
    /// Ordered by date, then by variable, which makes the matrix a narrow band.
    Sparse(Box<SparseLu>),
    /// Ordered by date, then by variable, and factored one date at a time.
    Staircase(StaircaseLu),
}

pub(super) struct Core {
    horizon: usize,
    /// The rows that are left, each with its scale.
    rows: Vec<(usize, f64)>,
    /// The variables that are left, each with its scale.
    columns: Vec<(Var, f64)>,
    /// A label for each of those variables, which is the same for those that are coupled.
    groups: Vec<usize>,
    lu: Lu,
}

/// A block, with its row and column among the blocks, and its scale.
type Placed<'a> = (usize, usize, f64, &'a Operator);

impl Core {
    /// Fails with the reciprocal condition number.
    pub fn new(rows: &[(usize, Row)], columns: Vec<Var>, horizon: usize) -> Result<Self, f64> {
        let count = rows.len();
        let mut blocks = Vec::<Placed>::new();
        for (i, (_, row)) in rows.iter().enumerate() {
            blocks.extend(columns.iter().enumerate().filter_map(|(j, var)| Some((i, j, 1.0, row.get(var)?))));
        }
        let sizes = Vec::from_iter(blocks.iter().map(|&(i, j, _, block)| (i, j, block.largest())));
        let (row_scales, column_scales) = equilibrate(count, &sizes);
        for (i, j, scale, _) in blocks.iter_mut() {
            *scale = row_scales[*i] * column_scales[*j];
        }

        let is_banded = blocks.iter().all(|(.., block)| block.as_banded().is_some());
        let factor = if is_banded { Lu::banded } else { Lu::dense };
        let lu = factor(&blocks, count, horizon).map_err(|_| 0.0)?;
        lu.check_condition()?;
        let rows = rows.iter().map(|(index, _)| *index).zip(row_scales).collect();
        let columns = columns.into_iter().zip(column_scales).collect();
        Ok(Self { horizon, rows, columns, groups: groups(count, &sizes).split_off(count), lu })
    }

    /// Raises the size of each variable to that of the largest that it is coupled with, in the units of the factors.
    pub fn level_sizes(&self, sizes: &mut [f64]) {
        let mut largest = vec![0.0; 2 * self.columns.len()];
        for (&(var, scale), &group) in self.columns.iter().zip(&self.groups) {
            largest[group] = f64::max(largest[group], sizes[var] / scale);
        }
        for (&(var, scale), &group) in self.columns.iter().zip(&self.groups) {
            sizes[var] = scale * largest[group];
        }
    }

    /// Where the dates of the row or variable at `position` lie in the stack.
    fn dates(&self, position: usize) -> Slice {
        match self.lu {
            Lu::Dense(_) => Slice::from(position * self.horizon..(position + 1) * self.horizon),
            Lu::Sparse(_) | Lu::Staircase(_) => Slice::from(position..).step_by(self.rows.len() as isize),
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
        let solution = self.lu.solve(rhs.view());
        for (position, &(var, scale)) in self.columns.iter().enumerate() {
            let unscaled = solution.slice_axis(Axis(0), self.dates(position)).mapv(|entry| scale * entry);
            moves[var] = Some(Operator::Dense(unscaled.into_shared()));
        }
    }
}

impl Lu {
    fn dense(blocks: &[Placed], count: usize, horizon: usize) -> Result<Self, Singular> {
        let mut matrix = Array2::zeros((count * horizon, count * horizon));
        let bands = Vec::from_iter(matrix.axis_chunks_iter_mut(Axis(0), horizon));
        bands.into_par_iter().enumerate().for_each(|(row, mut band)| {
            for &(_, j, scale, block) in blocks.iter().filter(|(i, ..)| *i == row) {
                block.add_to(band.slice_mut(s![.., j * horizon..(j + 1) * horizon]), scale);
            }
        });

        let is_empty = |lane: ArrayView1<f64>| lane.iter().all(|entry| entry.abs() <= NO_ENTRY);
        let meetings = empty_terminal_rows(
            count,
            horizon,
            |at| is_empty(matrix.row(at)),
            |at| is_empty(matrix.column(at)),
        );
        for place in meetings {
            matrix[place] = 1.0;
        }
        DenseLu::new(matrix.reversed_axes()).map(Self::Dense)
    }

    fn banded(blocks: &[Placed], count: usize, horizon: usize) -> Result<Self, Singular> {
        let mut stairs = Vec::new();
        for &(row, column, scale, block) in blocks {
            let diagonals = block.as_banded().into_iter().flat_map(Banded::diagonals);
            stairs.extend(diagonals.map(|(lead, first, values)| Stair {
                row,
                column,
                lead,
                first,
                values,
                scale,
            }));
        }
        if STAIRCASE.contains(&count) && reach(&stairs, count) <= MOST_REACH * count {
            return StaircaseLu::new(count, horizon, &stairs).map(Self::Staircase);
        }
        SparseLu::from_sparse(&stacked(&stairs, count, horizon)).map(Box::new).map(Self::Sparse)
    }

    fn check_condition(&self) -> Result<(), f64> {
        match self {
            Self::Dense(lu) => lu.check_condition(),
            Self::Sparse(lu) => lu.check_condition(),
            Self::Staircase(lu) => lu.check_condition(),
        }
    }

    fn solve(&self, rhs: ArrayView2<f64>) -> Array2<f64> {
        match self {
            Self::Dense(lu) => lu.solve_transposed(rhs),
            Self::Sparse(lu) => lu.solve(rhs),
            Self::Staircase(lu) => lu.solve(rhs),
        }
    }
}

/// The whole system as one sparse matrix, ordered by date and then by variable. It is written a column at a time, with
/// the rows rising, so that no entry needs sorting.
fn stacked(stairs: &[Stair], count: usize, horizon: usize) -> CsMat<f64> {
    let mut by_variable: Vec<Vec<&Stair>> = vec![Vec::new(); count];
    for stair in stairs {
        by_variable[stair.column].push(stair);
    }
    for stairs in &mut by_variable {
        // The longer its lead, the earlier the equation that reads a given date.
        stairs.sort_by_key(|stair| (-stair.lead, stair.row));
    }
    let size = count * horizon;
    let entries = stairs.iter().map(|stair| stair.values.len()).sum();
    let mut starts = Vec::with_capacity(size + 1);
    let mut rows = Vec::with_capacity(entries);
    let mut values = Vec::with_capacity(entries);
    for column in 0..size {
        starts.push(rows.len());
        for stair in &by_variable[column % count] {
            let Some(date) = (column / count).checked_add_signed(-stair.lead) else { continue };
            if let Some(value) = date.checked_sub(stair.first).and_then(|at| stair.values.get(at)) {
                rows.push(date * count + stair.row);
                values.push(stair.scale * value);
            }
        }
    }
    starts.push(rows.len());
    CsMat::new_csc((size, size), starts, rows, values)
}

/// The longest lead of each equation and the longest lag of each variable, added up.
fn reach(stairs: &[Stair], count: usize) -> usize {
    let mut leads = vec![0_isize; count];
    let mut lags = vec![0_isize; count];
    for Stair { row, column, lead, .. } in stairs {
        leads[*row] = leads[*row].max(*lead);
        lags[*column] = lags[*column].max(-lead);
    }
    leads.into_iter().chain(lags).map(isize::unsigned_abs).sum()
}
