//! Gaussian elimination on whole blocks, for as long as a pivot is a diagonal matrix.
//!
//! Definitions go first, which keeps banded rows banded. With no het block, what is left is sparse. Otherwise
//! conditions and outputs go too, so that the dense core is as small as it can be.

use std::collections::BTreeMap;

use rayon::prelude::*;
use seqspace_linalg::in_pool;

use super::core::Core;
use super::operator::{apply, size_of_terms};
use super::{Linearisation, Moves, Operator};
use crate::error::Error;
use crate::graph::{FlatModel, Kind, Subsystem, Var};

/// The smallest pivot, as a share of the largest entry in its row, that elimination trusts. A smaller one would
/// shrink the dense core further, and lose more digits.
const PIVOT_THRESHOLD: f64 = 0.01;

/// `sum of operator * variable + constant = 0`, without its constant.
pub(super) type Row = BTreeMap<Var, Operator>;

/// One step of the elimination: `var = terms * variables + scale * constant of the row`.
struct Pivot {
    var: Var,
    row: usize,
    scale: Operator,
    terms: Vec<(Var, Operator)>,
    /// The rows in which the variable was replaced, with its coefficient there.
    readers: Vec<(usize, Operator)>,
}

/// The steps that were taken, and the factors of what they left.
pub(super) struct Eliminated {
    pivots: Vec<Pivot>,
    core: Option<Core>,
}

struct Elimination {
    rows: Vec<Option<Row>>,
    pivots: Vec<Pivot>,
}

impl Eliminated {
    pub fn new(
        flat: &FlatModel,
        subsystem: &Subsystem,
        linearisation: &Linearisation,
    ) -> Result<Self, Error> {
        let factor = || Self::eliminate(flat, subsystem, linearisation);
        if flat.het_blocks.is_empty() { factor() } else { in_pool(factor) }
    }

    fn eliminate(
        flat: &FlatModel,
        subsystem: &Subsystem,
        linearisation: &Linearisation,
    ) -> Result<Self, Error> {
        let (defined, rows) = rows(flat, subsystem, linearisation)?;
        let mut elimination = Elimination { rows, pivots: Vec::new() };
        let is_output = |var: Var| matches!(flat.variables[var].kind, Kind::Output(_));
        for (row, &var) in defined.iter().enumerate().filter(|(_, var)| !is_output(**var)) {
            elimination.pivot(row, var);
        }
        elimination.check_structure(flat, subsystem, defined.len())?;
        if defined.iter().any(|&var| is_output(var)) {
            while let Some((row, var)) = elimination.banded_pivot(is_output) {
                elimination.pivot(row, var);
            }
            for (row, &var) in defined.iter().enumerate() {
                let own = elimination.rows[row].as_ref().and_then(|row| row.get(&var));
                if own.is_some_and(|own| smallest_pivot(own) >= PIVOT_THRESHOLD) {
                    elimination.pivot(row, var);
                }
            }
        }
        let Elimination { rows, pivots } = elimination;
        let rows: Vec<(usize, Row)> =
            rows.into_iter().enumerate().filter_map(|(index, row)| Some((index, row?))).collect();
        let is_left = |var: &Var| pivots.iter().all(|pivot| pivot.var != *var);
        let columns: Vec<Var> = subsystem.unknowns.iter().chain(&defined).copied().filter(is_left).collect();
        let singular = |reciprocal_condition| Error::Singular {
            unknowns: flat.names(&subsystem.unknowns),
            reciprocal_condition,
        };
        let core = (!rows.is_empty())
            .then(|| Core::new(&rows, columns, linearisation.horizon))
            .transpose()
            .map_err(singular)?;
        Ok(Self { pivots, core })
    }

    /// Raises the size of each variable to that of what it is computed from.
    pub fn level_sizes(&self, sizes: &mut [f64]) {
        if let Some(core) = &self.core {
            core.level_sizes(sizes);
        }
        for pivot in self.pivots.iter().rev() {
            sizes[pivot.var] = size_of_terms(&pivot.terms, sizes).max(sizes[pivot.var]);
        }
    }

    pub fn solve(&self, mut constants: Vec<Option<Operator>>, moves: &mut Moves) {
        for pivot in &self.pivots {
            let own = constants[pivot.row]
                .take()
                .and_then(|constant| Operator::plus_product(None, &pivot.scale, &constant));
            if let Some(own) = &own {
                for (row, coefficient) in &pivot.readers {
                    Operator::accumulate(&mut constants[*row], coefficient, own);
                }
            }
            moves[pivot.var] = own;
        }
        if let Some(core) = &self.core {
            core.solve(&constants, moves);
        }
        for pivot in self.pivots.iter().rev() {
            moves[pivot.var] = apply(moves[pivot.var].take(), &pivot.terms, moves);
        }
    }
}

fn rows(
    flat: &FlatModel,
    subsystem: &Subsystem,
    linearisation: &Linearisation,
) -> Result<(Vec<Var>, Vec<Option<Row>>), Error> {
    let Linearisation { horizon, is_endogenous, .. } = linearisation;
    let constant = |value| Operator::diagonal(vec![value; *horizon]);
    let mut defined = Vec::new();
    let mut rows = Vec::new();
    for (var, terms) in linearisation.endogenous(subsystem) {
        defined.push(var);
        rows.push(Some(terms.into_iter().chain([(var, constant(-1.0))]).collect()));
    }
    for &var in &subsystem.conditions {
        if !is_endogenous[var] {
            return Err(Error::ConditionWithoutUnknown { condition: flat.name(var).to_owned() });
        }
        rows.push(Some(Row::from([(var, constant(1.0))])));
    }
    Ok((defined, rows))
}

/// The smallest entry of a diagonal matrix, and zero for any other.
fn smallest_pivot(operator: &Operator) -> f64 {
    let diagonal = operator.as_banded().and_then(|banded| banded.as_diagonal());
    diagonal.map_or(0.0, |values| values.iter().fold(f64::INFINITY, |least, value| least.min(value.abs())))
}

impl Elimination {
    /// Solves `row` for `var`, whose coefficient is diagonal, and replaces `var` in the other rows.
    fn pivot(&mut self, row: usize, var: Var) {
        let diagonal = self.rows[row].as_ref().and_then(|row| row.get(&var)?.as_banded()?.as_diagonal());
        let Some(diagonal) = diagonal else { return };
        let scale = Operator::diagonal(diagonal.iter().map(|value| -1.0 / value).collect());
        let others = self.rows[row].take().into_iter().flatten().filter(|(other, _)| *other != var);
        let terms: Vec<(Var, Operator)> = others
            .filter_map(|(other, term)| Some((other, Operator::plus_product(None, &scale, &term)?)))
            .collect();
        let reading = self.rows.iter_mut().enumerate().filter_map(|(index, row)| {
            let row = row.as_mut()?;
            Some((index, row.remove(&var)?, row))
        });
        let (banded, dense): (Vec<_>, Vec<_>) = reading.partition(|(_, it, _)| it.as_banded().is_some());
        let replace = |(index, coefficient, reader): (usize, Operator, &mut Row)| {
            for (other, term) in &terms {
                let sum = Operator::plus_product(reader.remove(other), &coefficient, term);
                reader.extend(sum.map(|sum| (*other, sum)));
            }
            (index, coefficient)
        };
        let mut readers: Vec<_> = banded.into_iter().map(replace).collect();
        readers.par_extend(dense.into_par_iter().map(replace));
        self.pivots.push(Pivot { var, row, scale, terms, readers });
    }

    /// The best pivot in a row that is all banded. An output is best, since its own dense row can then stand
    /// in for the condition, and the output needs no dense product afterwards.
    fn banded_pivot(&self, is_output: impl Fn(Var) -> bool) -> Option<(usize, Var)> {
        let rows = self.rows.iter().enumerate().filter_map(|(index, row)| Some((index, row.as_ref()?)));
        let candidates = rows
            .filter(|(_, row)| row.values().all(|term| term.as_banded().is_some()))
            .flat_map(|(index, row)| {
                let largest = row.values().map(Operator::largest).fold(0.0, f64::max);
                row.iter().map(move |(&var, term)| (index, var, smallest_pivot(term) / largest))
            });
        let score = |&(_, var, share): &(usize, Var, f64)| share + f64::from(is_output(var));
        let best = candidates
            .filter(|(.., share)| *share >= PIVOT_THRESHOLD)
            .max_by(|a, b| score(a).total_cmp(&score(b)));
        best.map(|(row, var, _)| (row, var))
    }

    /// Names an empty row or column, which says more than a singular matrix does.
    fn check_structure(
        &self,
        flat: &FlatModel,
        subsystem: &Subsystem,
        first_condition: usize,
    ) -> Result<(), Error> {
        let mut conditions = subsystem.conditions.iter().zip(&self.rows[first_condition..]);
        if let Some((&var, _)) = conditions.find(|(_, row)| row.as_ref().is_some_and(Row::is_empty)) {
            return Err(Error::ConditionWithoutUnknown { condition: flat.name(var).to_owned() });
        }
        match subsystem
            .unknowns
            .iter()
            .find(|var| !self.rows.iter().flatten().any(|row| row.contains_key(var)))
        {
            Some(&var) => Err(Error::UnknownWithoutCondition { unknown: flat.name(var).to_owned() }),
            None => Ok(()),
        }
    }
}
