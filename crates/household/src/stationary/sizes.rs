//! The size of the terms of each aggregate, against which its error is judged. All are in the aggregate's own units.

use std::collections::HashMap;

use seqspace_expr::{Binary, Graph, Id, Node, Unary};

use crate::arrays::{Slot, Source};
use crate::error::Error;
use crate::frame::Frame;
use crate::household::Household;
use crate::program::{Program, schedule};
use crate::thresholds::{FULL_ACCURACY, MASS_SLACK};

/// The share of what cancels in an aggregate that counts towards its size. Rounding leaves about 1e-15 of that, which
/// is then within the tolerance of a steady state, while an aggregate that does not cancel keeps its own size.
const CANCELLED: f64 = 1e-3;

impl Household {
    /// The mean absolute outcome of each output, with a floor for one that is only the error of the solution.
    pub(super) fn aggregate_sizes(
        &self,
        frame: &Frame,
        mass: &[f64],
        tolerance: f64,
    ) -> Result<Vec<f64>, Error> {
        // Where nobody should be, the distribution's error may be all of the mass, as it is above a limit that binds
        // for all. So a state with any mass weighs as one whose error is negligible, up to an even share.
        let even_share = CANCELLED / mass.len() as f64;
        let weight = |mass: &f64| mass.abs().max(even_share.min(mass.abs() / MASS_SLACK));
        let mean = |values: &[f64]| -> f64 {
            mass.iter().zip(values).map(|(mass, it)| weight(mass) * it.abs()).sum()
        };
        let mut sizes: Vec<f64> = self.layout.outcome_slots().map(|slot| mean(&frame.arrays[slot])).collect();

        // An outcome may itself cancel, as the gap in a budget does. Only a final answer is judged that finely.
        if tolerance <= FULL_ACCURACY {
            let terms = self.outcome_terms.get_or_init(|| self.compile_outcome_terms());
            let (program, slots) = terms.as_ref().map_err(Error::clone)?;
            let frame = self.evaluate_beside(program, frame)?;
            for (size, &slot) in sizes.iter_mut().zip(slots) {
                *size = size.max(CANCELLED * mean(&frame.arrays[slot]));
            }
        }
        Ok(sizes)
    }

    /// A program for each outcome with the absolute values of its terms, and the arrays that it gives.
    fn compile_outcome_terms(&self) -> Result<(Program, Vec<Slot>), Error> {
        let mut arrays = self.layout.arrays.clone();
        let mut slots = Vec::new();
        for slot in self.layout.outcome_slots() {
            slots.push(match arrays.sources[slot] {
                Source::Formula(root) => {
                    let terms = without_cancelling(&mut arrays.graph, root);
                    arrays.store(terms, self.layout.states)
                }
                _ => slot,
            });
        }
        Ok((schedule(&arrays, &slots, &[])?, slots))
    }
}

/// A formula's outermost sums and products, over the absolute values of what they combine.
fn without_cancelling(graph: &mut Graph, root: Id) -> Id {
    let is_term = |id| !matches!(graph.node(id), Node::Binary(Binary::Add | Binary::Sub | Binary::Mul, ..));
    let mut sizes: HashMap<Id, Id> = HashMap::new();
    for id in graph.needed(&[root], &is_term) {
        let size = match graph.node(id) {
            Node::Binary(Binary::Add | Binary::Sub, a, b) => graph.add(sizes[&a], sizes[&b]),
            Node::Binary(Binary::Mul, a, b) => graph.mul(sizes[&a], sizes[&b]),
            _ => graph.unary(Unary::Abs, id),
        };
        sizes.insert(id, size);
    }
    sizes[&root]
}
