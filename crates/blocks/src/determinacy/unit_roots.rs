//! The unit roots of a model with households, and the terminal condition along them.

use std::collections::BTreeMap;

use ndarray::Array2;
use num_complex::Complex64;
use seqspace_linalg::Svd;

use super::anchors::anchor;
use crate::linear::{TerminalCondition, ToeplitzSymbol, collect};
use crate::thresholds::EXACTLY_SINGULAR;

/// A scaled unknown that moves by less than this, for a unit of a root's anchor, moves only by the decomposition's
/// error.
const OFF_THE_ROOT: f64 = 1e-9;

impl ToeplitzSymbol<'_> {
    /// The scaled symbol at 1, decomposed, and the scales of its columns.
    fn decomposed(&self) -> Option<(Svd, Vec<f64>)> {
        let matrix = self.matrix(Complex64::ONE, &self.flat.unknowns);
        let (rows, columns) = self.scales();
        let scaled = Array2::from_shape_fn(matrix.dim(), |(i, j)| rows[i] * matrix[[i, j]].re * columns[j]);
        Some((Svd::new(scaled.view()).ok()?, columns))
    }

    pub fn has_unit_root(&self) -> bool {
        self.decomposed().is_some_and(|(svd, ..)| svd.values.iter().any(|value| *value < EXACTLY_SINGULAR))
    }

    /// The steady state, but for what has a unit root, such as a price level: that stays where it got to.
    pub fn unit_root_condition(&self, leads: &[usize]) -> TerminalCondition {
        let unknowns = &self.flat.unknowns;
        let Some((Svd { values, v, .. }, scales)) = self.decomposed() else {
            return TerminalCondition::default();
        };
        let mut directions: Vec<Vec<f64>> = values
            .iter()
            .zip(v.columns())
            .filter(|(value, _)| **value < EXACTLY_SINGULAR)
            .map(|(_, column)| column.to_vec())
            .collect();
        let anchors: Vec<usize> = anchor(&mut directions).into_iter().map(|(anchor, _)| anchor).collect();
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
        TerminalCondition::new(anchors.iter().map(stays).collect(), forms, leads).with_unit_root()
    }
}
