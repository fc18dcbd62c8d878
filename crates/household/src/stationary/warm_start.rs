//! Where a stationary solve starts, given a solution nearby and its derivatives.

use std::sync::Arc;

use ndarray::Array2;
use seqspace_linalg::{DenseLu, axpy, dot, max_abs};

use super::Stationary;
use super::derivatives::DirectionalDerivative;
use crate::household::Household;

/// A prediction is not trusted if it changes some value by this share of itself, which is halfway to losing its sign.
const MOST_PREDICTED: f64 = 0.5;
/// A prediction that misses by less than this multiple of the earlier solution's tolerance teaches nothing.
const EXPLAINED_MISS: f64 = 30.0;
/// The share by which the diagonal of the directions' Gram matrix is raised, in case some are dependent.
const RIDGE: f64 = 1e-12;

/// Values, end to end, and a distribution.
pub(super) struct Iterate {
    pub values: Vec<f64>,
    pub mass: Vec<f64>,
}

impl Household {
    /// The solution at `x`, to first order from `near` as far as its derivatives reach.
    pub(super) fn warm_start(&self, near: &Stationary, x: &[f64]) -> Iterate {
        let values = self.values_of(&near.frame);
        let predicted = self.extrapolate(near, &distances(near, x));
        if self.relative_gap(&predicted.values, &values) < MOST_PREDICTED {
            predicted
        } else {
            Iterate { values, mass: near.mass.clone() }
        }
    }

    /// The change of the solution along a `direction` of the inputs, as far as its remembered derivatives reach.
    pub(super) fn predicted_change(&self, stationary: &Stationary, direction: &[f64]) -> Iterate {
        let zero = Iterate { values: self.zero_values(), mass: vec![0.0; stationary.mass.len()] };
        advanced(zero, stationary, &coordinates(stationary, direction))
    }

    fn extrapolate(&self, near: &Stationary, distances: &[f64]) -> Iterate {
        advanced(Iterate { values: self.values_of(&near.frame), mass: near.mass.clone() }, near, distances)
    }

    fn relative_gap(&self, values: &[f64], from: &[f64]) -> f64 {
        let mut gaps = Vec::new();
        self.inverse_scales(from, &mut gaps);
        for (gap, (value, from)) in gaps.iter_mut().zip(values.iter().zip(from)) {
            *gap *= value - from;
        }
        max_abs(&gaps)
    }

    /// Broyden's update of the derivatives of `near`, so that they would have predicted `found`.
    pub(super) fn updated_derivatives(
        &self,
        near: &Stationary,
        found: &Stationary,
    ) -> Arc<[DirectionalDerivative]> {
        let distances = distances(near, &found.x);
        let predicted = self.extrapolate(near, &distances);
        let values = self.values_of(&found.frame);
        let length = dot(&distances, &distances);
        if length == 0.0 || self.relative_gap(&predicted.values, &values) < EXPLAINED_MISS * near.tolerance {
            return near.derivatives.clone();
        }
        let update = |(derivative, distance): (&DirectionalDerivative, &f64)| {
            let mut derivative = derivative.clone();
            let share = distance / length;
            axpy(&mut derivative.values, share, &values);
            axpy(&mut derivative.values, -share, &predicted.values);
            axpy(&mut derivative.mass, share, &found.mass);
            axpy(&mut derivative.mass, -share, &predicted.mass);
            derivative
        };
        near.derivatives.iter().zip(&distances).map(update).collect()
    }
}

/// `start`, moved by these distances along the derivatives of `near`.
fn advanced(mut start: Iterate, near: &Stationary, distances: &[f64]) -> Iterate {
    for (derivative, &distance) in near.derivatives.iter().zip(distances) {
        axpy(&mut start.values, distance, &derivative.values);
        axpy(&mut start.mass, distance, &derivative.mass);
    }
    start
}

/// How far to go along the direction of each derivative of `near` to come closest to `x`.
fn distances(near: &Stationary, x: &[f64]) -> Vec<f64> {
    let change: Vec<f64> = x.iter().zip(&near.x).map(|(new, old)| new - old).collect();
    coordinates(near, &change)
}

/// The multiples of those directions whose sum comes closest to a `change` of the inputs, by least squares.
fn coordinates(near: &Stationary, change: &[f64]) -> Vec<f64> {
    let count = near.derivatives.len();
    let direction = |number: usize| &near.derivatives[number].direction;
    let ridge = |i, j| if i == j { 1.0 + RIDGE } else { 1.0 };
    let gram = Array2::from_shape_fn((count, count), |(i, j)| dot(direction(i), direction(j)) * ridge(i, j));
    let target = Array2::from_shape_fn((count, 1), |(i, _)| dot(direction(i), change));
    DenseLu::new(gram).map_or(vec![0.0; count], |factor| factor.solve(target.view()).into_iter().collect())
}
