//! The Jacobians of dense blocks, each computed once.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use seqspace_household::Curvature;
use seqspace_notices::{Progress, Stage};

use super::Operator;
use crate::error::Error;
use crate::graph::Var;
use crate::steady::SolvedSteadyState;

/// The Jacobians of one dense block at rest, for all the dynamics that have it: by horizon, output and input.
#[derive(Clone, Default)]
struct SharedCache(Arc<Mutex<Cached>>);

type Cached = HashMap<(usize, Var, usize), Option<Operator>>;

impl SharedCache {
    fn open(&self) -> MutexGuard<'_, Cached> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The Jacobians of dense blocks computed so far, for one steady state and horizon.
#[derive(Default)]
pub(crate) struct HetJacobians {
    /// By output, and position among the block's inputs. `None` is zero.
    known: HashMap<(Var, usize), Option<Operator>>,
    /// For the blocks that other dynamics have too.
    shelves: HashMap<usize, SharedCache>,
    pub curvature: Curvature,
}

impl HetJacobians {
    pub fn new(curvature: Curvature) -> Self {
        Self { curvature, ..Self::default() }
    }

    /// For the same steady state over another horizon.
    pub fn for_other_horizon(&self) -> Self {
        Self { shelves: self.shelves.clone(), ..Self::new(self.curvature) }
    }

    /// For the steady state `other`. What either computes for a block that both have then serves both.
    pub fn share(&mut self, own: &SolvedSteadyState, horizon: usize, other: &SolvedSteadyState) -> Self {
        let mut shared = Self::new(self.curvature);
        let is_common = |dense: &usize| Arc::ptr_eq(&own.het_blocks()[*dense], &other.het_blocks()[*dense]);
        for dense in (0..own.het_blocks().len().min(other.het_blocks().len())).filter(is_common) {
            let outputs = &own.system().flat().het_blocks[dense].outputs;
            let shelf = self.shelves.entry(dense).or_default();
            let known = self.known.iter().filter(|((output, _), _)| outputs.contains(output));
            shelf.open().extend(known.map(|(&(output, input), it)| ((horizon, output, input), it.clone())));
            shared.shelves.insert(dense, shelf.clone());
        }
        shared
    }

    /// A Jacobian that has been computed, unless it is zero.
    pub(super) fn get(&self, output: Var, input: usize) -> Option<Operator> {
        self.known.get(&(output, input))?.clone()
    }

    /// Computes, in one call, the pairs that are not known yet.
    pub(super) fn complete(
        &mut self,
        steady: &SolvedSteadyState,
        dense: usize,
        (inputs, outputs): (&[usize], &[Var]),
        horizon: usize,
        progress: &Progress,
    ) -> Result<(), Error> {
        let pairs = outputs.iter().flat_map(|&output| inputs.iter().map(move |&input| (output, input)));
        let shelf = self.shelves.get(&dense);
        if let Some(shelved) = shelf.map(SharedCache::open) {
            let find =
                |(output, input)| Some(((output, input), shelved.get(&(horizon, output, input))?.clone()));
            self.known.extend(pairs.clone().filter_map(find));
        }
        let (outputs, inputs): (BTreeSet<Var>, BTreeSet<usize>) =
            pairs.filter(|pair| !self.known.contains_key(pair)).unzip();
        if outputs.is_empty() {
            return Ok(());
        }
        progress.proceed()?;
        progress.report(Stage::HouseholdJacobians, dense, None);
        let first = steady.system().flat().het_blocks[dense].outputs.start;
        let (positions, inputs): (Vec<usize>, Vec<usize>) =
            (outputs.iter().map(|var| var - first).collect(), Vec::from_iter(inputs));
        let matrices = steady.het_blocks()[dense].jacobians(&inputs, &positions, horizon, self.curvature)?;
        for (output, matrices) in outputs.into_iter().zip(matrices) {
            for (&input, matrix) in inputs.iter().zip(matrices) {
                let is_zero = matrix.iter().all(|&entry| entry == 0.0);
                let jacobian = (!is_zero).then(|| Operator::Dense(matrix.into_shared()));
                if let Some(shelf) = shelf {
                    shelf.open().insert((horizon, output, input), jacobian.clone());
                }
                self.known.insert((output, input), jacobian);
            }
        }
        Ok(())
    }
}
