//! The part of a tangent sweep that some arrays need, prepared for many sweeps.
//!
//! Most of a period's derivatives are zero, or lead only into a branch that is not taken. So need is traced back
//! point by point, and what is left of each step becomes a sparse matrix.

use std::collections::HashMap;

use seqspace_linalg::{Stencil, StencilBuilder};

use super::{Linear, Tangents, Terms};
use crate::arrays::Slot;
use crate::frame::{Dependencies, Tap};
use crate::program::{Action, Factor, Kernel};

/// A term goes into a stencil if that breaks into strips at no more than one point in this many.
const SHORTEST_STRIPS: usize = 3;

/// One step's terms that lead to needed points.
#[derive(Clone, Default)]
pub(super) struct NeededTerms {
    /// The arrays that the stencils read.
    pub sources: Vec<Slot>,
    pub stencils: Vec<(Slot, Stencil)>,
    /// The terms in no stencil, by position: those of the inputs, which most sweeps skip, and irregular ones.
    pub others: Vec<usize>,
}

impl NeededTerms {
    /// Adds the terms that are in stencils to the tangents of a kernel of `len` points.
    pub fn apply_stencils(&self, len: usize, tangents: &mut Tangents) {
        if self.sources.iter().all(|slot| tangents.get(*slot).is_none()) {
            return;
        }
        for (out, stencil) in &self.stencils {
            tangents.write(*out, len, |out, adds, tangents| {
                stencil.apply(&tangents.all(self.sources.iter().copied()), out, adds);
            });
        }
    }
}

/// What a sweep computes. It is right at the points asked for, and need not be at any other.
#[derive(Clone)]
pub(crate) struct Needed {
    /// Whether any point of each array is.
    pub slots: Vec<bool>,
    pub(super) steps: Vec<NeededTerms>,
}

/// For each array, whether each point is needed. An empty list stands for none.
type Points = Vec<Vec<bool>>;

/// One term: point `i` gains `weights[i]` times entry `columns[i]` of an array's tangent.
struct Read {
    slot: Slot,
    columns: Vec<u32>,
    weights: Vec<f64>,
}

impl Read {
    /// This term as a read of another array, if the tangent that it reads is a multiple of that one's.
    fn through(&self, multiples: &HashMap<Slot, Read>) -> Option<Read> {
        let inner = multiples.get(&self.slot)?;
        let weight =
            |(&at, &own): (&u32, &f64)| if own == 0.0 { 0.0 } else { own * inner.weights[at as usize] };
        Some(Read {
            slot: inner.slot,
            columns: self.columns.iter().map(|&at| inner.columns[at as usize]).collect(),
            weights: self.columns.iter().zip(&self.weights).map(weight).collect(),
        })
    }

    /// Whether the entries in these rows mostly lie along diagonals.
    fn is_regular(&self, rows: &[usize]) -> bool {
        let diagonal = |row: usize| self.columns[row].wrapping_sub(row as u32);
        let breaks = rows.windows(2).filter(|pair| diagonal(pair[0]) != diagonal(pair[1])).count();
        SHORTEST_STRIPS * breaks <= self.columns.len()
    }
}

impl Linear<'_> {
    /// What the tangents of `slots` are computed from, in a sweep that starts only from changes of the inputs and of
    /// tomorrow's values.
    pub fn needed(&self, slots: impl IntoIterator<Item = Slot>) -> Needed {
        self.needed_at(slots.into_iter().map(|slot| self.everywhere(slot)))
    }

    /// What some points of each array need, in a sweep that starts as that of [`Self::needed`] does.
    pub fn needed_at(&self, wanted: impl IntoIterator<Item = (Slot, Vec<bool>)>) -> Needed {
        self.trace(wanted, &self.multiples())
    }

    /// What the tangents of `slots` need, in a sweep in which any array may start with a term of its own.
    pub fn needed_with_sources(&self, slots: impl IntoIterator<Item = Slot>) -> Needed {
        self.trace(slots.into_iter().map(|slot| self.everywhere(slot)), &HashMap::new())
    }

    /// Every point of an array.
    pub fn everywhere(&self, slot: Slot) -> (Slot, Vec<bool>) {
        (slot, vec![true; self.program.len(slot)])
    }

    /// The arrays whose tangents have a single term, which their readers can take over.
    fn multiples(&self) -> HashMap<Slot, Read> {
        let mut multiples = HashMap::new();
        for (step, terms) in self.program.steps.iter().zip(&self.coefficients) {
            let Action::Pointwise(kernel) = &step.action else { continue };
            for (term, coefficients) in terms {
                let tap = &kernel.taps[term.taps[0]];
                let is_alone = terms.iter().filter(|(other, _)| other.output == term.output).count() == 1;
                if is_alone && self.program.depends(tap.slot, Dependencies::TOMORROW) {
                    let read = self.read(tap, coefficients);
                    multiples.insert(kernel.outputs[term.output], read.through(&multiples).unwrap_or(read));
                }
            }
        }
        multiples
    }

    fn read(&self, tap: &Tap, coefficients: &[f64]) -> Read {
        Read {
            slot: tap.slot,
            columns: tap.positions(self.frame, coefficients.len()),
            weights: coefficients.to_vec(),
        }
    }

    /// Goes back through the steps from the `wanted` points.
    fn trace(
        &self,
        wanted: impl IntoIterator<Item = (Slot, Vec<bool>)>,
        multiples: &HashMap<Slot, Read>,
    ) -> Needed {
        let mut points: Points = vec![Vec::new(); self.frame.arrays.len()];
        for (slot, wanted) in wanted {
            points[slot].resize(wanted.len(), false);
            for (point, wanted) in points[slot].iter_mut().zip(wanted) {
                *point |= wanted;
            }
        }
        let mut steps = vec![NeededTerms::default(); self.coefficients.len()];
        for (at, step) in self.program.steps[..steps.len()].iter().enumerate().rev() {
            if step.outputs().iter().all(|slot| points[*slot].is_empty()) {
                continue;
            }
            if let Action::Mix { mix, values, .. } = &step.action {
                for it in [mix.matrix, *values] {
                    points[it] = vec![true; self.program.len(it)];
                }
            } else if let Some(kernel) = step.kernel() {
                // A banded solve reads every point of its residual.
                if let Some(Factor::Band(_)) = self.factors[at] {
                    points[kernel.outputs[0]].fill(true);
                }
                steps[at] = self.needed_terms(kernel, &self.coefficients[at], multiples, &mut points);
            }
        }
        Needed { slots: points.iter().map(|points| !points.is_empty()).collect(), steps }
    }

    /// The terms that lead to a kernel's needed points. Marks the points that they read.
    fn needed_terms(
        &self,
        kernel: &Kernel,
        terms: &Terms,
        multiples: &HashMap<Slot, Read>,
        points: &mut Points,
    ) -> NeededTerms {
        let mut kept = NeededTerms::default();
        let mut rows = Vec::with_capacity(kernel.len);
        let mut builders: Vec<Option<StencilBuilder>> = kernel.outputs.iter().map(|_| None).collect();
        for (position, (term, coefficients)) in terms.iter().enumerate() {
            let tap = &kernel.taps[term.taps[0]];
            let wanted = &points[kernel.outputs[term.output]];
            rows.clear();
            rows.extend((0..wanted.len()).filter(|&row| wanted[row] && coefficients[row] != 0.0));
            if rows.is_empty() {
                continue;
            }
            let own = self.read(tap, coefficients);
            let is_regular = |read: &Read| {
                self.program.depends(read.slot, Dependencies::TOMORROW) && read.is_regular(&rows)
            };
            let shortcut = own.through(multiples).filter(is_regular);
            let in_stencil = shortcut.is_some() || is_regular(&own);
            let read = shortcut.unwrap_or(own);
            let marks = &mut points[read.slot];
            let len = self.program.len(read.slot);
            marks.resize(len, false);
            for &row in rows.iter() {
                marks[read.columns[row] as usize] = true;
            }
            if !in_stencil {
                kept.others.push(position);
                continue;
            }
            let source = kept.sources.iter().position(|slot| *slot == read.slot).unwrap_or_else(|| {
                kept.sources.push(read.slot);
                kept.sources.len() - 1
            });
            let builder = builders[term.output].get_or_insert_with(|| StencilBuilder::new(kernel.len));
            builder.add(
                source,
                len,
                rows.iter().map(|&row| (row, read.columns[row] as usize, read.weights[row])),
            );
        }
        let stencils =
            kernel.outputs.iter().zip(builders).filter_map(|(slot, it)| Some((*slot, it?.finish())));
        NeededTerms { stencils: stencils.collect(), ..kept }
    }
}
