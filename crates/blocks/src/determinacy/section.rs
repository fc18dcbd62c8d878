//! What goes wrong at the first or the last few dates alone. It does not depend on the horizon, so a short one shows it.

use ndarray::{Array2, ArrayView2, s};
use seqspace_linalg::{Svd, max_abs};

use super::anchors::anchor;
use super::present_values::experiment;
use crate::error::Flaw;
use crate::graph::{FlatModel, System};
use crate::linear::{Linearisation, Pin, equilibrate};
use crate::thresholds::{EXACTLY_SINGULAR, INVOLVED};

/// The most unknowns times dates to decompose, at the cost of their cube.
const LARGEST_SECTION: usize = 3000;
/// A section is this many times as long as each of its ends, which keeps them clear of each other.
const ENDS: usize = 4;

/// The scaled Jacobian of the conditions in the unknowns over a few dates, ordered by date and then by variable.
pub(crate) struct Section<'a> {
    flat: &'a FlatModel,
    jacobian: Array2<f64>,
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
    /// The dates at each end, which leads and lags can cut off from the rest.
    end: usize,
}

impl<'a> Section<'a> {
    /// The dates that it needs. `None` if the model is too large for them.
    pub fn horizon(system: &System) -> Option<usize> {
        let horizon = ENDS * (system.memory() + 1);
        (horizon * system.flat().unknowns.len() <= LARGEST_SECTION).then_some(horizon)
    }

    /// `linearisation` is over that horizon.
    pub fn new(flat: &'a FlatModel, linearisation: &Linearisation) -> Self {
        let count = flat.unknowns.len();
        let horizon = linearisation.horizon;
        let mut jacobian = Array2::zeros((count * horizon, count * horizon));
        let mut sizes = Vec::new();
        for (column, &unknown) in flat.unknowns.iter().enumerate() {
            for date in 0..horizon {
                let unit = (0..=date).map(|at| f64::from(at == date)).collect();
                let effects = experiment(linearisation, &flat.conditions, vec![(unknown, unit)], horizon);
                for (row, effect) in effects.iter().enumerate() {
                    sizes.push((row, column, max_abs(effect)));
                    for (at, entry) in effect.iter().enumerate() {
                        jacobian[[at * count + row, date * count + column]] = *entry;
                    }
                }
            }
        }
        let (row_scales, column_scales) = equilibrate(count, &sizes);
        for ((row, column), entry) in jacobian.indexed_iter_mut() {
            *entry *= row_scales[row % count] * column_scales[column % count];
        }
        Self { flat, jacobian, row_scales, column_scales, end: horizon / ENDS }
    }

    /// A kernel or a cokernel that lies within the first dates, as when an unknown is only ever read with a lead, or a
    /// condition reads only lags. A winding number of zero hides one of these behind the other kind.
    pub fn flaw_at_start(&self) -> Option<Flaw> {
        let count = self.row_scales.len();
        let first = self.end * count;
        let name = |vars: &[usize], at: usize| self.flat.name(vars[at % count]).to_owned();
        if let Some(at) = most_free(self.jacobian.slice(s![.., ..first])) {
            return Some(Flaw::OpenAtStart { unknown: name(&self.flat.unknowns, at), date: at / count });
        }
        let at = most_free(self.jacobian.slice(s![..first, ..]).t())?;
        Some(Flaw::FixedAtStart { condition: name(&self.flat.conditions, at), date: at / count })
    }

    /// The pins for unknowns whose last dates a horizon leaves open. There are none if the section is regular, or is
    /// singular for any other reason.
    ///
    /// A rate that is set a period ahead acts on households from the next date on, and they see nothing past the horizon.
    /// So its last value moves nothing, and the conditions are one too many for the rest. A pin lets the spare condition
    /// give way to the open unknown, which is then as small as the error from the horizon.
    pub fn pins_at_end(&self) -> Vec<Pin> {
        let count = self.row_scales.len();
        let Ok(Svd { u, values, v }) = Svd::new(self.jacobian.view()) else { return Vec::new() };
        let rank = values.iter().filter(|value| **value >= EXACTLY_SINGULAR).count();
        let [spare, open] = [u, v].map(|vectors| {
            let ends = vectors.slice(s![(ENDS - 1) * self.end * count.., rank..]);
            anchor(&mut Vec::from_iter(ends.columns().into_iter().map(|end| end.to_vec())))
        });
        if spare.iter().chain(&open).any(|(_, size)| *size < INVOLVED) {
            return Vec::new();
        }
        let date = |at: usize| (at / count) as isize - self.end as isize;
        let pin = |((row, _), (column, _)): ((usize, f64), (usize, f64))| {
            let weight = 1.0 / (self.row_scales[row % count] * self.column_scales[column % count]);
            Pin {
                condition: self.flat.conditions[row % count],
                date: date(row),
                form: vec![(self.flat.unknowns[column % count], date(column), weight)],
                least_horizon: date(row).min(date(column)).unsigned_abs(),
            }
        };
        spare.into_iter().zip(open).map(pin).collect()
    }
}

/// The column with the most weight in a combination of them that vanishes, if one does.
fn most_free(tall: ArrayView2<f64>) -> Option<usize> {
    let Svd { values, v, .. } = Svd::new(tall).ok()?;
    let (_, null) = values.iter().zip(v.columns()).find(|(value, _)| **value < EXACTLY_SINGULAR)?;
    Some(anchor(&mut [null.to_vec()])[0].0)
}
