//! Blocks whose outputs at each date depend on their inputs at every date.

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use ndarray::{Array2, ArrayView1, ArrayView2};
use seqspace_household::{BlockMatrix, Curvature, GridTop, Household, Jump, SecondOrderPeriod, Stationary};

use seqspace_linalg::max_abs;

use crate::error::Error;

/// A remembered pass stands for inputs that differ from its own by up to this share of their largest value. A
/// solver's last step, which it takes in the linear model, is smaller.
const SAME_PASS: f64 = 1e-6;
/// The dates of the households' Jacobians that give the size of their terms. Two cover what is chosen today, and the
/// distribution that it leaves.
const EARLY_DATES: usize = 2;

/// A heterogeneous-agent block, or *het block*: a map from whole paths of inputs to whole paths of outputs.
pub trait HetBlock: Send + Sync {
    /// How many states it has, and how many numbers the arrays of one period hold.
    fn size(&self) -> (usize, usize);

    /// The block at rest under constant `inputs`.
    ///
    /// # Errors
    ///
    /// If it has no steady state there.
    fn steady_state(
        self: Arc<Self>,
        inputs: &[f64],
        tolerance: f64,
    ) -> Result<Box<dyn HetSteadyState>, Error>;

    /// The households, if that is what the block is.
    fn household(self: Arc<Self>) -> Option<Arc<HouseholdBlock>> {
        None
    }
}

/// A het block at rest.
pub trait HetSteadyState: Any + Send + Sync {
    /// The constant outputs.
    fn outputs(&self) -> &[f64];

    /// The size of the terms of an output, which may be a sum that cancels, as bonds in zero net supply do.
    fn size_of(&self, output: usize) -> f64;

    /// The jumps that its derivatives leave out.
    fn jumps(&self) -> &[Jump] {
        &[]
    }

    /// For each output, the size of its derivative in each of the `inputs` over the first dates. Only households have
    /// them, and only if the derivatives exist.
    fn early_slopes(&self, _inputs: &[usize]) -> Option<Array2<f64>> {
        None
    }

    /// The block at rest under other inputs, found by starting from here.
    ///
    /// # Errors
    ///
    /// If it has no steady state there.
    fn steady_state_near(&self, inputs: &[f64], tolerance: f64) -> Result<Box<dyn HetSteadyState>, Error>;

    /// The derivatives of the constant outputs along each direction of the inputs: outputs x directions.
    ///
    /// # Errors
    ///
    /// If they are not finite, or their iteration does not converge.
    fn derivatives(&mut self, directions: &[Vec<f64>], tolerance: f64) -> Result<Array2<f64>, Error>;

    /// The sequence-space Jacobians, as `[output][input]`. See [`Self::has_curvature`].
    ///
    /// # Errors
    ///
    /// If a derivative does not exist.
    fn jacobians(
        &self,
        inputs: &[usize],
        outputs: &[usize],
        horizon: usize,
        curvature: Curvature,
    ) -> Result<BlockMatrix, Error>;

    /// What gives its second derivatives.
    ///
    /// # Errors
    ///
    /// If the block has none.
    fn second_order(&self, curvature: Curvature) -> Result<SecondOrderPeriod<'_>, Error>;

    /// The levels of the outputs along the levels of the inputs, one row each, from the distribution `start`
    /// or else the stationary one.
    ///
    /// # Errors
    ///
    /// If `start` is no distribution, or the block cannot be solved at some date.
    fn path(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Array2<f64>, Error>;

    /// The grids whose top is crowded along the [path](Self::path) from these arguments.
    ///
    /// # Errors
    ///
    /// If there is no such path.
    fn grid_top(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Vec<GridTop>, Error>;

    /// The households behind the block, if that is what it is.
    fn household(&self) -> Option<(&Household, &Stationary)>;

    /// Whether its Jacobians hold households' second derivatives, and so depend on the choice of curvature.
    fn has_curvature(&self) -> bool {
        false
    }
}

/// A compiled household, and the name that its errors carry.
pub struct HouseholdBlock {
    /// The block's name.
    pub name: String,
    /// Its compiled problem.
    pub household: Household,
}

/// Names the block that a household's error comes from.
pub fn in_household(block: &str) -> impl Fn(seqspace_household::Error) -> Error {
    move |error| Error::Household { block: block.to_owned(), error: Box::new(error) }
}

impl HouseholdBlock {
    fn solve(
        self: Arc<Self>,
        inputs: &[f64],
        near: Option<&Stationary>,
        tolerance: f64,
    ) -> Result<Box<dyn HetSteadyState>, Error> {
        let stationary =
            self.household.stationary(inputs, near, tolerance).map_err(in_household(&self.name))?;
        Ok(Box::new(HouseholdSteadyState {
            block: self,
            stationary,
            latest: Mutex::default(),
            jumps: OnceLock::new(),
            early_slopes: OnceLock::new(),
        }))
    }
}

impl HetBlock for HouseholdBlock {
    fn household(self: Arc<Self>) -> Option<Arc<HouseholdBlock>> {
        Some(self)
    }

    fn size(&self) -> (usize, usize) {
        (self.household.states(), self.household.numbers())
    }

    fn steady_state(
        self: Arc<Self>,
        inputs: &[f64],
        tolerance: f64,
    ) -> Result<Box<dyn HetSteadyState>, Error> {
        self.solve(inputs, None, tolerance)
    }
}

struct HouseholdSteadyState {
    block: Arc<HouseholdBlock>,
    stationary: Stationary,
    /// A solver's last pass is along its answer, so remembering it saves another.
    latest: Mutex<Option<Pass>>,
    jumps: OnceLock<Vec<Jump>>,
    /// For the inputs that were first asked about. A search asks again at each trial that keeps this block.
    early_slopes: OnceLock<(Vec<usize>, Option<Array2<f64>>)>,
}

struct Pass {
    inputs: Array2<f64>,
    start: Option<Vec<f64>>,
    grid_top: Vec<GridTop>,
}

impl HouseholdSteadyState {
    fn run(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<seqspace_household::Path, Error> {
        let HouseholdBlock { name, household } = self.block.as_ref();
        let path = match start {
            Some(start) => household.path_from(&self.stationary, inputs, start),
            None => household.path(&self.stationary, inputs),
        };
        path.map_err(in_household(name))
    }
}

impl HetSteadyState for HouseholdSteadyState {
    fn outputs(&self) -> &[f64] {
        self.stationary.aggregates()
    }

    fn size_of(&self, output: usize) -> f64 {
        self.stationary.sizes()[output]
    }

    fn jumps(&self) -> &[Jump] {
        self.jumps.get_or_init(|| self.block.household.jumps(&self.stationary))
    }

    fn early_slopes(&self, inputs: &[usize]) -> Option<Array2<f64>> {
        let compute = || {
            let outputs = Vec::from_iter(0..self.outputs().len());
            let jacobians = self.jacobians(inputs, &outputs, EARLY_DATES, Curvature::Frozen).ok()?;
            let size =
                |(output, input): (usize, usize)| max_abs(&jacobians[output][input].flatten().to_vec());
            Some(Array2::from_shape_fn((outputs.len(), inputs.len()), size))
        };
        let (known, slopes) = self.early_slopes.get_or_init(|| (inputs.to_vec(), compute()));
        if known == inputs { slopes.clone() } else { compute() }
    }

    fn steady_state_near(&self, inputs: &[f64], tolerance: f64) -> Result<Box<dyn HetSteadyState>, Error> {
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
    ) -> Result<BlockMatrix, Error> {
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
        let is_same_path = |(old, new): (ArrayView1<f64>, ArrayView1<f64>)| {
            let allowed = SAME_PASS * old.fold(0.0, |largest, value| value.abs().max(largest));
            old.iter().zip(new).all(|(old, new)| (old - new).abs() <= allowed)
        };
        let is_same = |pass: &Pass| {
            (pass.inputs.dim(), pass.start.as_deref()) == (inputs.dim(), start)
                && pass.inputs.rows().into_iter().zip(inputs.rows()).all(is_same_path)
        };
        let latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner).take().filter(is_same);
        latest.map_or_else(|| Ok(self.run(inputs, start)?.grid_top), |pass| Ok(pass.grid_top))
    }

    fn household(&self) -> Option<(&Household, &Stationary)> {
        Some((&self.block.household, &self.stationary))
    }
}
