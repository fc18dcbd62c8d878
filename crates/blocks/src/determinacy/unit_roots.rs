//! Directions in which the symbol is singular, and the terminal condition along those of a unit root.

use std::collections::BTreeMap;

use ndarray::Array2;
use num_complex::Complex64;
use seqspace_linalg::Svd;

use crate::linear::{TerminalCondition, ToeplitzSymbol, collect};

/// A singular value of the scaled symbol at 1 below this is a unit root. Its entries are of order one, and a slow
/// but stationary root leaves far more.
const EXACTLY_SINGULAR: f64 = 1e-11;
/// A scaled unknown that moves by less than this, for a unit of a root's anchor, moves only by the decomposition's
/// error.
const OFF_THE_ROOT: f64 = 1e-9;

impl ToeplitzSymbol<'_> {
    /// The scaled symbol at a real `z`, decomposed, and the scales of its rows and columns.
    pub(super) fn decomposed(&self, z: f64) -> Option<(Svd, Vec<f64>, Vec<f64>)> {
        let matrix = self.matrix(z.into(), &self.flat.unknowns);
        let (rows, columns) = self.scales(z);
        let scaled = Array2::from_shape_fn(matrix.dim(), |(i, j)| rows[i] * matrix[[i, j]].re * columns[j]);
        Some((Svd::new(scaled.view()).ok()?, rows, columns))
    }

    pub fn has_unit_root(&self) -> bool {
        self.decomposed(1.0).is_some_and(|(svd, ..)| svd.values.iter().any(|value| *value < EXACTLY_SINGULAR))
    }

    /// The steady state, but for what has a unit root, such as a price level: that stays where it got to.
    pub fn unit_root_condition(&self, leads: &[usize]) -> TerminalCondition {
        let unknowns = &self.flat.unknowns;
        let Some((Svd { values, v, .. }, _, scales)) = self.decomposed(1.0) else {
            return TerminalCondition::default();
        };
        let mut directions: Vec<Vec<f64>> = values
            .iter()
            .zip(v.columns())
            .filter(|(value, _)| **value < EXACTLY_SINGULAR)
            .map(|(_, column)| column.to_vec())
            .collect();
        // Gauss-Jordan elimination gives each direction an unknown that no other moves, to measure it by.
        let mut anchors = Vec::new();
        for k in 0..directions.len() {
            let own = directions[k].clone();
            let largest = (0..own.len()).max_by(|a, b| own[*a].abs().total_cmp(&own[*b].abs()));
            let anchor = largest.expect("a singular vector has an entry for each unknown");
            for (other, direction) in directions.iter_mut().enumerate() {
                let factor = (direction[anchor] - f64::from(other == k)) / own[anchor];
                seqspace_linalg::axpy(direction, -factor, &own);
            }
            anchors.push(anchor);
        }
        let mut forms = BTreeMap::new();
        for (var, row) in self.responses(Complex64::ONE, unknowns).into_iter().enumerate() {
            let terms = directions.iter().zip(&anchors).flat_map(|(direction, &anchor)| {
                let moved = row
                    .iter()
                    .zip(direction)
                    .zip(&scales)
                    .filter(|((_, moved), _)| moved.abs() > OFF_THE_ROOT);
                moved.map(move |((entry, moved), scale)| (anchor, entry.re * moved * scale))
            });
            let form = collect(terms.map(|(anchor, weight)| (unknowns[anchor], 0, weight / scales[anchor])));
            forms.extend((!form.is_empty() && !self.flat.conditions.contains(&var)).then_some((var, form)));
        }
        let stays = |&anchor: &usize| (unknowns[anchor], vec![(unknowns[anchor], -1, 1.0)]);
        TerminalCondition::new(anchors.iter().map(stays).collect(), forms, leads)
    }
}
