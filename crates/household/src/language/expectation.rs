//! Expectations, and the slip of putting what is known today inside one.
//!
//! `expect(x)` reads all of `x` at tomorrow's draw of the chains. That is right for tomorrow's values and for functions
//! of the states. A result that has already averaged tomorrow's values belongs to today's draw. Alone inside `expect`
//! it is today's rule at another draw, which means something. Beside tomorrow's values it would belong to two dates at
//! once.

use seqspace_expr::{Id, Place};

use super::{Compiler, Law, Requirement};
use crate::arrays::{Part, Shape, Via};

impl Compiler<'_> {
    /// The expectation of `values` over tomorrow's draw of every chain.
    pub(super) fn expectation(&mut self, values: Id, place: &Place) -> Id {
        let chains = self.declared.iter().filter_map(|declared| match declared.law {
            Law::Chain { matrix } => Some((matrix, declared.axis)),
            _ => None,
        });
        let chains: Vec<_> = chains.collect();

        // Under draws that are independent over time such a result may not vary with the draw, so the numbers decide.
        for (name, node) in self.known_today(values) {
            let shape = self.arrays.shape(&[node]);
            for &(_, axis) in chains.iter().filter(|(_, axis)| shape.has(*axis)) {
                self.require(
                    Requirement::SameAtEachDraw { axis, name: name.clone() },
                    node,
                    Shape::SCALAR,
                    place,
                );
            }
        }
        chains.into_iter().fold(values, |values, (matrix, axis)| self.arrays.mix(matrix, values, axis))
    }

    /// The results of today's expectations that `values` combines with tomorrow's values, each with its name.
    fn known_today(&mut self, values: Id) -> Vec<(String, Id)> {
        let arrays = &self.arrays;
        let before_averaging = |part| arrays.upstream([part], |part| !arrays.is_expectation(part));
        let reads_tomorrow = |part| before_averaging(part).into_iter().any(|part| arrays.is_tomorrow(part));
        let is_known_today = |part| !reads_tomorrow(part) && arrays.looks_ahead(part);
        if self.restores_curvature || !reads_tomorrow(Part::Node(values)) {
            return Vec::new();
        }

        // Of two names for one formula, the message takes the first.
        let name_of = |part| {
            let names = self.names.iter().filter(|(_, node)| node.map(Part::Node) == Some(part));
            names.map(|(name, _)| name.clone()).min()
        };
        let is_found =
            |part| (arrays.is_expectation(part) || name_of(part).is_some()) && is_known_today(part);
        let parts =
            arrays.upstream([Part::Node(values)], |part| !arrays.is_expectation(part) && !is_found(part));
        let found: Vec<_> =
            parts.into_iter().filter(|&part| is_found(part)).map(|it| (name_of(it), it)).collect();
        let with_node = |(name, part): (Option<String>, Part)| {
            let node = match part {
                Part::Node(node) => node,
                Part::Array(slot) => self.arrays.read(slot, Via::Same),
            };
            (name.unwrap_or_else(|| "expect(...)".to_owned()), node)
        };
        found.into_iter().map(with_node).collect()
    }
}
