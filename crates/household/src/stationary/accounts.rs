//! Makes a rough change of the distribution keep the households' accounts.
//!
//! Summed over households, a budget is an identity among the aggregates if the mean of each state is the same at both
//! ends of a period. A rough solution of the balance equations misses that by the states' means under its residual.
//! Moving a little mass along each axis makes those zero.

use ndarray::Array2;
use seqspace_linalg::{DenseLu, axpy, dot};

use super::Stationary;
use crate::arrays::Shape;
use crate::household::Household;
use crate::transition::Operator;

/// The corrections for one stationary distribution.
pub(super) struct Accounts {
    /// For each axis, its point in each state, from 0 to 1, times the weight of that state's type.
    points: Vec<Vec<f64>>,
    /// For each axis, the change of the distribution when everyone moves one point along it.
    shifts: Vec<Vec<f64>>,
    /// How much of each shift's mean, along each axis, one period undoes.
    decay: DenseLu,
}

impl Accounts {
    /// `None` if some mean does not decay, so that no shift can correct it.
    pub fn new(household: &Household, stationary: &Stationary, operator: &Operator) -> Option<Self> {
        let layout = &household.layout;
        let axes = &layout.arrays.axes;
        let type_weights = &stationary.frame.arrays[layout.type_weights];
        let types = household.types();
        let mut points = Vec::new();
        let mut shifts = Vec::new();
        for (axis, (named, _)) in layout.states.axes().zip(&layout.grids) {
            let grid = &stationary.frame.arrays[named.slot];
            let range = grid.iter().fold(0.0, |most: f64, point| most.max((point - grid[0]).abs()));
            if layout.types.has(axis) || range == 0.0 {
                continue;
            }
            let places = axes.project(layout.states, Shape::of(axis), Shape::SCALAR);
            let point = |(&place, &kind): (&u32, &u32)| {
                type_weights[kind as usize] * (grid[place as usize] - grid[0]) / range
            };
            points.push(places.iter().zip(&types).map(point).collect::<Vec<f64>>());

            let stride = axes.stride(layout.states, axis);
            let mut shift = vec![0.0; places.len()];
            for (state, (&place, mass)) in places.iter().zip(&stationary.mass).enumerate() {
                let neighbour = if place as usize + 1 < grid.len() { state + stride } else { state };
                shift[state] -= mass;
                shift[neighbour] += mass;
            }
            shifts.push(shift);
        }
        let undone: Vec<Vec<f64>> = shifts.iter().map(|shift| outflow(operator, shift)).collect();
        let decay = Array2::from_shape_fn((points.len(), shifts.len()), |(i, j)| dot(&points[i], &undone[j]));
        Some(Self { points, shifts, decay: DenseLu::new(decay).ok()? })
    }

    /// Corrects a rough solution of `change = Kᵀ change + inflow`.
    pub fn correct(&self, operator: &Operator, inflow: &[f64], change: &mut [f64]) {
        let outflow = outflow(operator, change);
        let miss =
            |(axis, _): (usize, usize)| dot(&self.points[axis], inflow) - dot(&self.points[axis], &outflow);
        let amounts = self.decay.solve(Array2::from_shape_fn((self.points.len(), 1), miss).view());
        for (shift, &amount) in self.shifts.iter().zip(&amounts) {
            axpy(change, amount, shift);
        }
    }
}

/// `mass - Kᵀ mass`.
fn outflow(operator: &Operator, mass: &[f64]) -> Vec<f64> {
    let mut later = mass.to_vec();
    operator.push(&mut later, &mut Vec::new());
    mass.iter().zip(later).map(|(now, later)| now - later).collect()
}
