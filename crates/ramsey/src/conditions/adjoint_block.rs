//! A household's adjoint as a het block. Its inputs are the household's, then the multipliers on the household's
//! outputs, the discount factor and the share of promises kept. Its outputs are the Lagrangian's gradient.

use std::any::Any;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, s};
use seqspace_blocks::graph::{HetBlock, HetSteadyState, HouseholdBlock, in_household};
use seqspace_blocks::{Error, SolvedSteadyState};
use seqspace_household::{
    Adjoint, BlockMatrix, Curvature, GridTop, Household, SecondOrderPeriod, Stationary, Valuation,
};

use super::adjoint_jacobians::{Cause, adjoint_jacobians};

pub(super) struct AdjointBlock {
    pub household: Arc<HouseholdBlock>,
    /// The household's inputs that the planner moves.
    pub chosen: Vec<usize>,
    /// Where the first stationary solve starts.
    pub near: Option<Stationary>,
    pub is_instant: bool,
}

impl AdjointBlock {
    /// The household's own inputs, and the planner's valuation of its outputs.
    fn split(&self, inputs: &[f64]) -> (Vec<f64>, Valuation) {
        let (x, rest) = inputs.split_at(self.household.household.inputs().len());
        let count = rest.len() - 2;
        (
            x.to_vec(),
            Valuation {
                weights: rest[..count].to_vec(),
                discount: rest[count],
                keep: rest[count + 1],
                is_instant: self.is_instant,
            },
        )
    }

    fn cause(&self, input: usize) -> Cause {
        let household = &self.household.household;
        match input.checked_sub(household.inputs().len()) {
            None => Cause::Input(input),
            Some(output) if output < household.outputs().len() => Cause::Weight(output),
            Some(other) if other == household.outputs().len() => Cause::Discount,
            Some(_) => Cause::Keep,
        }
    }

    fn solve(
        self: Arc<Self>,
        inputs: &[f64],
        near: Option<&Stationary>,
        tolerance: f64,
    ) -> Result<Box<dyn HetSteadyState>, Error> {
        let HouseholdBlock { name, household } = self.household.as_ref();
        let (x, valuation) = self.split(inputs);
        let stationary = household.stationary(&x, near, tolerance).map_err(in_household(name))?;
        let adjoint = household.adjoint(&stationary, &self.chosen, &valuation).map_err(in_household(name))?;
        let valued: f64 =
            valuation.weights.iter().zip(stationary.sizes()).map(|(weight, size)| weight.abs() * size).sum();
        // An input below one may be a rate, whose unit is still one.
        let sizes = self.chosen.iter().map(|&input| valued / x[input].abs().max(1.0)).collect();
        Ok(Box::new(AdjointSteadyState { block: self, stationary, adjoint, sizes }))
    }
}

impl HetBlock for AdjointBlock {
    fn size(&self) -> (usize, usize) {
        self.household.size()
    }

    fn steady_state(
        self: Arc<Self>,
        inputs: &[f64],
        tolerance: f64,
    ) -> Result<Box<dyn HetSteadyState>, Error> {
        self.clone().solve(inputs, self.near.as_ref(), tolerance)
    }
}

struct AdjointSteadyState {
    block: Arc<AdjointBlock>,
    stationary: Stationary,
    adjoint: Adjoint,
    /// For each chosen input, the gradient if every output had an elasticity of one in it.
    sizes: Vec<f64>,
}

impl HetSteadyState for AdjointSteadyState {
    fn outputs(&self) -> &[f64] {
        self.adjoint.gradient()
    }

    fn size_of(&self, output: usize) -> f64 {
        self.outputs()[output].abs().max(self.sizes[output])
    }

    fn steady_state_near(&self, inputs: &[f64], tolerance: f64) -> Result<Box<dyn HetSteadyState>, Error> {
        self.block.clone().solve(inputs, Some(&self.stationary), tolerance)
    }

    fn derivatives(&mut self, directions: &[Vec<f64>], tolerance: f64) -> Result<Array2<f64>, Error> {
        let HouseholdBlock { name, household } = self.block.household.as_ref();
        let changes: Vec<_> = directions.iter().map(|direction| self.block.split(direction)).collect();
        household
            .adjoint_derivatives(&mut self.stationary, &self.adjoint, &changes, tolerance)
            .map_err(in_household(name))
    }

    fn jacobians(
        &self,
        inputs: &[usize],
        outputs: &[usize],
        horizon: usize,
        curvature: Curvature,
    ) -> Result<BlockMatrix, Error> {
        let HouseholdBlock { name, household } = self.block.household.as_ref();
        let causes: Vec<Cause> = inputs.iter().map(|input| self.block.cause(*input)).collect();
        let mut rows =
            adjoint_jacobians(household, &self.stationary, &self.adjoint, &causes, horizon, curvature)
                .map_err(in_household(name))?;
        Ok(outputs.iter().map(|output| std::mem::take(&mut rows[*output])).collect())
    }

    fn second_order(&self, _: Curvature) -> Result<SecondOrderPeriod<'_>, Error> {
        Err(Error::NoSecondOrder {
            reason: "a plan with households has a first-order and a nonlinear solution, but no second-order one",
        })
    }

    fn path(&self, inputs: ArrayView2<f64>, start: Option<&[f64]>) -> Result<Array2<f64>, Error> {
        let HouseholdBlock { name, household } = self.block.household.as_ref();
        let valuations: Vec<_> =
            inputs.columns().into_iter().map(|date| self.block.split(&date.to_vec()).1).collect();
        let x = inputs.slice(s![..household.inputs().len(), ..]);
        household
            .adjoint_path(&self.stationary, &self.adjoint, x, &valuations, start)
            .map_err(in_household(name))
    }

    /// The household's own block reports it.
    fn grid_top(&self, _: ArrayView2<f64>, _: Option<&[f64]>) -> Result<Vec<GridTop>, Error> {
        Ok(Vec::new())
    }

    fn household(&self) -> Option<(&Household, &Stationary)> {
        Some((&self.block.household.household, &self.stationary))
    }

    fn has_curvature(&self) -> bool {
        true
    }
}

/// The planner's multipliers on the households of `block`, in the steady state of its conditions.
pub(crate) fn adjoint_of<'a>(plan: &'a SolvedSteadyState, block: &str) -> Option<&'a Adjoint> {
    let flat = plan.system().flat();
    let solved = flat.het_blocks.iter().zip(plan.het_blocks());
    let mut named = solved.filter(|(wiring, _)| flat.blocks[wiring.block].name == block);
    named.find_map(|(_, solved)| {
        let solved: &dyn Any = solved.as_ref();
        solved.downcast_ref::<AdjointSteadyState>().map(|solved| &solved.adjoint)
    })
}
