//! Blocks whose outputs at each date depend on their inputs at every date.

use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{Array2, ArrayView2};
use seqspace_household::{Adjoint, Curvature, GridTop, Household, SecondOrderPeriod, Stationary};

use crate::error::Error;

/// A map from paths of inputs to paths of outputs.
pub(crate) trait DenseBlock: Send + Sync {
    /// How many states it has, and how many numbers the arrays of one period hold.
    fn size(&self) -> (usize, usize);

    /// The block at rest under constant `inputs`.
    fn settle(self: Arc<Self>, inputs: &[f64], tolerance: f64) -> Result<Box<dyn AtRest>, Error>;

    /// The households, if that is what the block is.
    fn household(self: Arc<Self>) -> Option<Arc<HouseholdBlock>> {
        None
    }
}

/// A dense block at rest.
pub(crate) trait AtRest: Send + Sync {
    /// The constant outputs.
    fn outputs(&self) -> &[f64];

    /// The block at rest under other inputs, found by starting from here.
    fn resettle(&self, inputs: &[f64], tolerance: f64) -> Result<Box<dyn AtRest>, Error>;

    /// The derivatives of the constant outputs along each direction of the inputs: outputs x directions.
    fn derivatives(&mut self, directions: &[Vec<f64>], tolerance: f64) -> Result<Array2<f64>, Error>;

    /// The sequence-space Jacobians, as `[output][input]`. Only a planner's block has curvature in them.
    fn jacobians(
        &self,
        inputs: &[usize],
        outputs: &[usize],
        horizon: usize,
        curvature: Curvature,
    ) -> Result<Vec<Vec<Array2<f64>>>, Error>;

    /// What gives its second derivatives.
    fn second_order(&self, curvature: Curvature) -> Result<SecondOrderPeriod<'_>, Error>;

    /// The levels of the outputs along the levels of the inputs, one row each, from the distribution `start`
    /// or else the stationary one.
    fn path(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Array2<f64>, Error>;

    /// The grids whose top is crowded along that path.
    fn grid_top(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Vec<GridTop>, Error>;

    /// The households behind the block, if that is what it is.
    fn household(&self) -> Option<(&Household, &Stationary)>;

    /// A planner's multipliers on them, if that is what it is.
    fn adjoint(&self) -> Option<&Adjoint> {
        None
    }
}

/// A compiled household, and the name that its errors carry.
pub(crate) struct HouseholdBlock {
    pub name: String,
    pub household: Household,
}

pub(crate) fn in_household(block: &str) -> impl Fn(seqspace_household::Error) -> Error {
    move |error| Error::Household { block: block.to_owned(), error: Box::new(error) }
}

impl HouseholdBlock {
    fn solve(
        self: Arc<Self>,
        inputs: &[f64],
        near: Option<&Stationary>,
        tolerance: f64,
    ) -> Result<Box<dyn AtRest>, Error> {
        let stationary =
            self.household.stationary(inputs, near, tolerance).map_err(in_household(&self.name))?;
        Ok(Box::new(HouseholdAtRest { block: self, stationary, latest: Mutex::default() }))
    }
}

impl DenseBlock for HouseholdBlock {
    fn household(self: Arc<Self>) -> Option<Arc<HouseholdBlock>> {
        Some(self)
    }

    fn size(&self) -> (usize, usize) {
        (self.household.states(), self.household.numbers())
    }

    fn settle(self: Arc<Self>, inputs: &[f64], tolerance: f64) -> Result<Box<dyn AtRest>, Error> {
        self.solve(inputs, None, tolerance)
    }
}

struct HouseholdAtRest {
    block: Arc<HouseholdBlock>,
    stationary: Stationary,
    /// A solver's last pass is along its answer, so remembering it saves another.
    latest: Mutex<Option<Pass>>,
}

struct Pass {
    inputs: Array2<f64>,
    start: Option<Vec<f64>>,
    grid_top: Vec<GridTop>,
}

impl HouseholdAtRest {
    fn run(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<seqspace_household::Path, Error> {
        let HouseholdBlock { name, household } = self.block.as_ref();
        let path = match start {
            Some(start) => household.path_from(&self.stationary, inputs, start),
            None => household.path(&self.stationary, inputs),
        };
        path.map_err(in_household(name))
    }
}

impl AtRest for HouseholdAtRest {
    fn outputs(&self) -> &[f64] {
        self.stationary.aggregates()
    }

    fn resettle(&self, inputs: &[f64], tolerance: f64) -> Result<Box<dyn AtRest>, Error> {
        self.block.clone().solve(inputs, Some(&self.stationary), tolerance)
    }

    fn derivatives(&mut self, directions: &[Vec<f64>], tolerance: f64) -> Result<Array2<f64>, Error> {
        let HouseholdBlock { name, household } = self.block.as_ref();
        household
            .stationary_derivatives(&mut self.stationary, directions, tolerance)
            .map_err(in_household(name))
    }

    fn jacobians(
        &self,
        inputs: &[usize],
        outputs: &[usize],
        horizon: usize,
        _: Curvature,
    ) -> Result<Vec<Vec<Array2<f64>>>, Error> {
        let HouseholdBlock { name, household } = self.block.as_ref();
        household.jacobians(&self.stationary, inputs, outputs, horizon).map_err(in_household(name))
    }

    fn second_order(&self, curvature: Curvature) -> Result<SecondOrderPeriod<'_>, Error> {
        self.block.household.second_order(&self.stationary, curvature).map_err(in_household(&self.block.name))
    }

    fn path(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Array2<f64>, Error> {
        let path = self.run(inputs, start)?;
        let pass =
            Pass { inputs: inputs.to_owned(), start: start.map(<[f64]>::to_vec), grid_top: path.grid_top };
        *self.latest.lock().unwrap_or_else(PoisonError::into_inner) = Some(pass);
        Ok(path.aggregates)
    }

    fn grid_top(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Vec<GridTop>, Error> {
        let is_same = |pass: &Pass| {
            (pass.inputs.dim(), pass.start.as_deref()) == (inputs.dim(), start)
                && pass.inputs.iter().zip(&inputs).all(|(a, b)| (a - b).abs() <= 1e-6 * a.abs().max(1.0))
        };
        let latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner).take().filter(is_same);
        latest.map_or_else(|| Ok(self.run(inputs, start)?.grid_top), |pass| Ok(pass.grid_top))
    }

    fn household(&self) -> Option<(&Household, &Stationary)> {
        Some((&self.block.household, &self.stationary))
    }
}
