//! A chain has one stationary distribution if, and only if, some point can be reached from every other.

use crate::arrays::{Axis, Shape};
use crate::error::Error;
use crate::frame::Frame;
use crate::household::Household;
use crate::transition::Stage;

impl Household {
    /// Refuses an exogenous state whose long-run shares would depend on where the iteration starts.
    pub(super) fn check_chains(&self, frame: &Frame) -> Result<(), Error> {
        for (axis, matrix, place) in &self.layout.chains {
            let count = self.layout.arrays.axes.lens[*axis];
            let leads = match matrix {
                Some(matrix) => frame.arrays[*matrix].iter().map(|chance| *chance > 0.0).collect(),
                None => self.poisson_links(frame, *axis),
            };
            if !(0..count).any(|point| is_reached_from_all(&leads, count, point)) {
                let state = self.layout.arrays.axes.names[*axis].clone();
                return Err(Error::SplitChain { state, place: place.clone() });
            }
        }
        Ok(())
    }

    /// Whether anybody jumps from one point of `axis` (the row) to another.
    fn poisson_links(&self, frame: &Frame, axis: Axis) -> Vec<bool> {
        let axes = &self.layout.arrays.axes;
        let places = axes.project(self.layout.states, Shape::of(axis), Shape::SCALAR);
        let count = axes.lens[axis];
        let mut leads = vec![false; count * count];
        for stage in &self.layout.transition.stages {
            let Stage::Flow(flow) = stage else { continue };
            for (targets, rates) in &flow.neighbours {
                for ((&from, &to), rate) in places.iter().zip(targets.iter()).zip(&frame.arrays[*rates]) {
                    leads[from as usize * count + places[to as usize] as usize] |= *rate > 0.0;
                }
            }
        }
        leads
    }
}

fn is_reached_from_all(leads: &[bool], count: usize, point: usize) -> bool {
    let mut reaches = vec![false; count];
    let mut open = vec![point];
    reaches[point] = true;
    while let Some(to) = open.pop() {
        for from in 0..count {
            if leads[from * count + to] && !reaches[from] {
                reaches[from] = true;
                open.push(from);
            }
        }
    }
    reaches.into_iter().all(|reaches| reaches)
}
