//! The smallest parts of a model that must be solved together, and whether their counts add up to one solution.
//!
//! A part with a kernel can spend it to keep a later part from exploding, as passive monetary policy does for public
//! debt. It can do nothing for a part that does not read it. So every explosive root needs a free direction upstream.

use std::iter::repeat_n;

use ndarray::Array2;
use seqspace_linalg::Svd;

use super::budget::Budget;
use crate::graph::order::{self, Reads};
use crate::graph::{FlatModel, Var};
use crate::linear::{Pin, ToeplitzSymbol, irregular};

/// A budget reaches beyond some conditions if its weights on the others have this length, out of 1. That is ten times
/// their error.
const BEYOND: f64 = 10.0 * crate::thresholds::BUDGET_LEAK;

/// Some conditions and as many unknowns, by their positions in the model's lists.
pub(super) struct Part {
    pub conditions: Vec<usize>,
    pub unknowns: Vec<usize>,
}

/// The block-triangular form of the conditions.
pub(crate) struct Parts {
    pub(super) parts: Vec<Part>,
    /// For each part, whether it reads each part, directly or not. It reads itself.
    reads: Vec<Vec<bool>>,
}

/// What the parts' counts come to, if their total is zero.
pub(crate) enum Balance {
    /// Every explosive root is cancelled. A horizon does not do that by itself, so it needs these pins.
    Cancelled(Vec<Pin>),
    /// The part with these unknowns explodes, and so another has a kernel.
    Explodes(Vec<Var>),
}

impl Parts {
    /// `None` if the conditions cannot each be given an unknown that they read.
    pub fn new(symbol: &ToeplitzSymbol) -> Option<Self> {
        let incidence = symbol.incidence();
        let condition_of: Vec<usize> = order::equation_of_each(&order::partners(&incidence))?;
        let reads: Reads = condition_of.iter().map(|&condition| incidence[condition].clone()).collect();
        let groups = order::components(&reads);
        let reads_of = |group: &Vec<usize>| {
            let is_read = order::upstream(&reads, [group[0]], |_| true);
            groups.iter().map(|other| is_read[other[0]]).collect()
        };
        let part = |unknowns: &Vec<usize>| Part {
            conditions: unknowns.iter().map(|&unknown| condition_of[unknown]).collect(),
            unknowns: unknowns.clone(),
        };
        Some(Self { parts: groups.iter().map(part).collect(), reads: groups.iter().map(reads_of).collect() })
    }

    /// Matches explosive roots with free directions. `turns` has each part's winding number, with the `budgets` in it.
    pub fn balance(&self, symbol: &ToeplitzSymbol, turns: &[i64], budgets: &[Budget]) -> Balance {
        let counts: Vec<i64> =
            (0..turns.len()).map(|part| turns[part] - self.budgets_in(part, budgets)).collect();
        let once_for_each = |sign: i64| -> Vec<usize> {
            (0..counts.len()).flat_map(|part| repeat_n(part, (sign * counts[part]).max(0) as usize)).collect()
        };
        let explosive = once_for_each(1);
        let free = once_for_each(-1);
        let size = explosive.len().max(free.len());
        let mut helpers: Reads = vec![Vec::new(); size];
        for (helpers, &part) in helpers.iter_mut().zip(&explosive) {
            helpers.extend((0..free.len()).filter(|&at| self.reads[part][free[at]]));
        }
        let partners = order::partners(&helpers);
        let mut pins = Vec::new();
        for (at, &part) in explosive.iter().enumerate() {
            let Some(helper) = partners[size + at] else {
                return Balance::Explodes(self.unknowns(symbol.flat, part));
            };
            pins.extend(self.pins(symbol, free[helper], part, at));
        }
        Balance::Cancelled(pins)
    }

    fn unknowns(&self, flat: &FlatModel, part: usize) -> Vec<Var> {
        self.parts[part].unknowns.iter().map(|&unknown| flat.unknowns[unknown]).collect()
    }

    /// How many of the `budgets` end in this part: they lie within what it reads, and not within that less itself.
    fn budgets_in(&self, part: usize, budgets: &[Budget]) -> i64 {
        let weights: Vec<Vec<f64>> =
            budgets.iter().map(|budget| budget.relative_weights().collect()).collect();
        let rank_on = |is_counted: &dyn Fn(usize) -> bool| {
            let parts = self.parts.iter().enumerate().filter(|(other, _)| is_counted(*other));
            let rows: Vec<usize> = parts.flat_map(|(_, other)| other.conditions.clone()).collect();
            let matrix =
                Array2::from_shape_fn((rows.len(), budgets.len()), |(row, at)| weights[at][rows[row]]);
            Svd::new(matrix.view())
                .map_or(0, |svd| svd.values.iter().filter(|value| **value > BEYOND).count())
        };
        let is_unread = |other: usize| !self.reads[part][other];
        rank_on(&|other| is_unread(other) || other == part) as i64 - rank_on(&is_unread) as i64
    }

    /// Lets the conditions of the `free` part give way at the end, by as much as the `explosive` one is from rest there.
    /// The least such miss moves the first dates a long way along the kernel, so both stay small. The weights are
    /// irregular, since all that matters is that they feel both directions.
    fn pins(&self, symbol: &ToeplitzSymbol, free: usize, explosive: usize, number: usize) -> Vec<Pin> {
        let flat = symbol.flat;
        let (rows, columns) = symbol.scales();
        let weights = irregular(2 * rows.len() + number);
        let (row_weights, column_weights) = weights[number..].split_at(rows.len());
        // Each pin has a date of its own, so that two on the same parts differ.
        let date = -1 - number as isize;
        let pin = |&row: &usize| {
            let terms = self.parts[explosive].unknowns.iter().flat_map(|&column| {
                let weight = row_weights[row] * column_weights[column] / (rows[row] * columns[column]);
                [(flat.unknowns[column], date, weight), (flat.unknowns[column], date - 1, -weight)]
            });
            Pin { condition: flat.conditions[row], date, form: terms.collect(), least_horizon: number + 2 }
        };
        self.parts[free].conditions.iter().map(pin).collect()
    }
}
