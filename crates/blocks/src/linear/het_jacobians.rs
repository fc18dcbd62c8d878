//! The Jacobians of het blocks, each computed once.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use seqspace_household::Curvature;
use seqspace_notices::{Progress, Stage};

use super::Operator;
use crate::error::Error;
use crate::graph::Var;
use crate::steady::SolvedSteadyState;

/// The Jacobians of one het block at rest, for all the solvers that have it: by horizon, output and input.
#[derive(Clone, Default)]
struct SharedCache(Arc<Mutex<CachedJacobians>>);

type CachedJacobians = HashMap<(usize, Var, usize), Option<Operator>>;

impl SharedCache {
    fn open(&self) -> MutexGuard<'_, CachedJacobians> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The Jacobians of het blocks computed so far, for one steady state and horizon.
#[derive(Default)]
pub(crate) struct HetJacobians {
    /// By output, and position among the block's inputs. `None` is zero.
    known: HashMap<(Var, usize), Option<Operator>>,
    /// For the blocks that other solvers have too.
    shared_caches: HashMap<usize, SharedCache>,
    pub curvature: Curvature,
}

impl HetJacobians {
    pub fn new(curvature: Curvature) -> Self {
        Self { curvature, ..Self::default() }
    }

    /// For the same steady state over another horizon.
    pub fn for_other_horizon(&self) -> Self {
        Self { shared_caches: self.shared_caches.clone(), ..Self::new(self.curvature) }
    }

    /// For the steady state `other`. What either computes for a block that both have then serves both.
    pub fn share(&mut self, own: &SolvedSteadyState, horizon: usize, other: &SolvedSteadyState) -> Self {
        let mut shared = Self::new(self.curvature);
        let is_common = |het: &usize| Arc::ptr_eq(&own.het_blocks()[*het], &other.het_blocks()[*het]);
        for het in (0..own.het_blocks().len().min(other.het_blocks().len())).filter(is_common) {
            let outputs = &own.system().flat().het_blocks[het].outputs;
            let cache = self.shared_caches.entry(het).or_default();
            let known = self.known.iter().filter(|((output, _), _)| outputs.contains(output));
            cache.open().extend(known.map(|(&(output, input), it)| ((horizon, output, input), it.clone())));
            shared.shared_caches.insert(het, cache.clone());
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
        het: usize,
        (inputs, outputs): (&[usize], &[Var]),
        horizon: usize,
        progress: &Progress,
    ) -> Result<(), Error> {
        let pairs = outputs.iter().flat_map(|&output| inputs.iter().map(move |&input| (output, input)));
        let cache = self.shared_caches.get(&het);
        if let Some(cached) = cache.map(SharedCache::open) {
            let find =
                |(output, input)| Some(((output, input), cached.get(&(horizon, output, input))?.clone()));
            self.known.extend(pairs.clone().filter_map(find));
        }
        let (outputs, inputs): (BTreeSet<Var>, BTreeSet<usize>) =
            pairs.filter(|pair| !self.known.contains_key(pair)).unzip();
        if outputs.is_empty() {
            return Ok(());
        }
        progress.proceed()?;
        progress.report(Stage::HouseholdJacobians, het, None);
        let first = steady.system().flat().het_blocks[het].outputs.start;
        let positions: Vec<usize> = outputs.iter().map(|var| var - first).collect();
        let inputs = Vec::from_iter(inputs);
        let matrices = steady.het_blocks()[het].jacobians(&inputs, &positions, horizon, self.curvature)?;
        for (output, matrices) in outputs.into_iter().zip(matrices) {
            for (&input, matrix) in inputs.iter().zip(matrices) {
                let is_zero = matrix.iter().all(|&entry| entry == 0.0);
                let jacobian = (!is_zero).then(|| Operator::Dense(matrix.into_shared()));
                if let Some(cache) = cache {
                    cache.open().insert((horizon, output, input), jacobian.clone());
                }
                self.known.insert((output, input), jacobian);
            }
        }
        Ok(())
    }
}
