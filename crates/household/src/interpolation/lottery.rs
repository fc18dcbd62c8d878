//! The lottery: households move to the knots around the states that they have chosen, with interpolation's weights.

use seqspace_expr::{CHUNK, Operand, scatter};
use seqspace_linalg::{Stencil, StencilBuilder, count_moved, vectorised};

use super::Locate;
use crate::arrays::Slot;
use crate::frame::Way;

/// The weights in an array, or their tangents. `None` stands for zero.
pub(crate) type Lookup<'a> = &'a dyn Fn(Slot) -> Option<&'a [f64]>;

/// Sends each point's mass to the corners of the cell that holds its choice.
#[derive(Debug)]
pub(crate) struct Lottery {
    /// The state that each point stands for, where discrete choices give a state several.
    pub origins: Option<Vec<u32>>,
    /// Each point's state with the chosen coordinates set to zero.
    pub starts: Vec<u32>,
    pub brackets: Vec<Locate>,
    /// The distance from the cell's first corner, and the share sent there.
    pub corners: Vec<(usize, Slot)>,
    /// Further shares that are zero but for their second derivatives: the curvature remedy.
    pub second_order_shares: Vec<(isize, Slot)>,
}

impl Lottery {
    /// Each point, with the state that it stands for and the one at `offset` from its cell. An offset leaves the
    /// grid only where its share is zero.
    #[inline(always)]
    pub fn links(
        &self,
        cells: &[u32],
        offset: isize,
        states: usize,
    ) -> impl Iterator<Item = (usize, usize, usize)> {
        let link = move |(point, &cell): (usize, &u32)| {
            (point, self.origin(point), (cell as usize).wrapping_add_signed(offset))
        };
        cells.iter().enumerate().map(link).filter(move |(.., to)| *to < states)
    }

    #[inline(always)]
    fn origin(&self, point: usize) -> usize {
        self.origins.as_ref().map_or(point, |origins| origins[point] as usize)
    }

    /// `out += M values` or `out += Mᵀ values`, for the corners alone.
    pub fn add_corners(&self, way: Way, weights: Lookup, cells: &[u32], values: &[f64], out: &mut [f64]) {
        for (offset, shares) in
            self.corners.iter().filter_map(|(offset, slot)| Some((*offset, weights(*slot)?)))
        {
            count_moved(4 * shares.len());
            vectorised(
                #[inline(always)]
                || match way {
                    Way::Push => self.spread(shares, cells, values, &mut out[offset..]),
                    Way::Pull => self.gather(shares, cells, &values[offset..], out),
                },
            );
        }
    }

    /// `out += M values` or `out += Mᵀ values`, for the second-order shares alone.
    pub fn add_second_order(
        &self,
        way: Way,
        weights: Lookup,
        cells: &[u32],
        values: &[f64],
        out: &mut [f64],
    ) {
        for (offset, shares) in
            self.second_order_shares.iter().filter_map(|(offset, slot)| Some((*offset, weights(*slot)?)))
        {
            for (point, from, to) in self.links(cells, offset, values.len()) {
                let [row, column] = way.entry(from, to);
                out[row] += shares[point] * values[column];
            }
        }
    }

    #[inline(always)]
    fn spread(&self, shares: &[f64], cells: &[u32], mass: &[f64], out: &mut [f64]) {
        let mut terms = [0.0; CHUNK];
        for (start, shares) in (0..).step_by(CHUNK).zip(shares.chunks(CHUNK)) {
            let terms = &mut terms[..shares.len()];
            if let Some(index) = &self.origins {
                Operand::Gather { values: mass, index }.load(start, terms);
                for (term, share) in terms.iter_mut().zip(shares) {
                    *term *= share;
                }
            } else {
                let factors = shares.iter().zip(&mass[start..]);
                for (term, (share, mass)) in terms.iter_mut().zip(factors) {
                    *term = share * mass;
                }
            }
            scatter(out, &cells[start..], terms);
        }
    }

    #[inline(always)]
    fn gather(&self, shares: &[f64], cells: &[u32], function: &[f64], out: &mut [f64]) {
        let mut terms = [0.0; CHUNK];
        for (start, shares) in (0..).step_by(CHUNK).zip(shares.chunks(CHUNK)) {
            let terms = &mut terms[..shares.len()];
            Operand::Gather { values: function, index: cells }.load(start, terms);
            for (term, share) in terms.iter_mut().zip(shares) {
                *term *= share;
            }
            match &self.origins {
                None => {
                    for (sum, term) in out[start..].iter_mut().zip(&*terms) {
                        *sum += term;
                    }
                }
                Some(origins) => scatter(out, &origins[start..], terms),
            }
        }
    }

    /// Whether the state that each point stands for has any mass.
    pub fn occupied(&self, mass: &[f64]) -> Vec<bool> {
        (0..self.starts.len()).map(|point| mass[self.origin(point)] != 0.0).collect()
    }

    /// [`Self::add_corners`] as a map of the values, at fixed weights.
    pub fn of_values(&self, way: Way, weights: Lookup, cells: &[u32], states: usize) -> Stencil {
        let mut builder = StencilBuilder::new(states);
        for (offset, shares) in
            self.corners.iter().filter_map(|(offset, slot)| Some((*offset, weights(*slot)?)))
        {
            let entries = self.links(cells, offset as isize, states).map(|(point, from, to)| {
                let [row, column] = way.entry(from, to);
                (row, column, shares[point])
            });
            builder.add(0, states, entries);
        }
        builder.finish()
    }

    /// [`Self::add_corners`] as a map of the corners' shares, at fixed values.
    pub fn of_shares(&self, way: Way, cells: &[u32], values: &[f64]) -> Stencil {
        let mut builder = StencilBuilder::new(values.len());
        for (corner, (offset, _)) in self.corners.iter().enumerate() {
            let entries = self.links(cells, *offset as isize, values.len()).map(|(point, from, to)| {
                let [row, column] = way.entry(from, to);
                (row, point, values[column])
            });
            builder.add(corner, cells.len(), entries);
        }
        builder.finish()
    }
}
