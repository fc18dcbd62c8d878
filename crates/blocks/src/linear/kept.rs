//! The Jacobians of dense blocks, each computed once.

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use seqspace_household::Curvature;

use super::Operator;
use crate::error::Error;
use crate::flat::Var;
use crate::steady::Solution;
use seqspace_notices::{Progress, Stage};

/// The Jacobians of one dense block at rest, for all the dynamics that have it: by horizon, output and input.
#[derive(Clone, Default)]
struct Shelf(Arc<Mutex<Shelved>>);

type Shelved = HashMap<(usize, Var, usize), Option<Operator>>;

impl Shelf {
    fn open(&self) -> MutexGuard<'_, Shelved> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The Jacobians of dense blocks computed so far, for one steady state and horizon.
#[derive(Default)]
pub(crate) struct DenseJacobians {
    /// By output, and position among the block's inputs. `None` is zero.
    known: HashMap<(Var, usize), Option<Operator>>,
    /// For the blocks that other dynamics have too.
    shelves: HashMap<usize, Shelf>,
    pub curvature: Curvature,
}

impl DenseJacobians {
    pub fn new(curvature: Curvature) -> Self {
        Self { curvature, ..Self::default() }
    }

    /// For the same steady state over another horizon.
    pub fn for_other_horizon(&self) -> Self {
        Self { shelves: self.shelves.clone(), ..Self::new(self.curvature) }
    }

    /// For the steady state `other`. What either computes for a block that both have then serves both.
    pub fn share(&mut self, own: &Solution, horizon: usize, other: &Solution) -> Self {
        let mut shared = Self::new(self.curvature);
        let is_common = |dense: &usize| Arc::ptr_eq(&own.dense[*dense], &other.dense[*dense]);
        for dense in (0..own.dense.len().min(other.dense.len())).filter(is_common) {
            let (outputs, shelf) =
                (&own.system.0.flat.dense[dense].outputs, self.shelves.entry(dense).or_default());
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
        steady: &Solution,
        dense: usize,
        (inputs, outputs): (&[usize], &[Var]),
        horizon: usize,
        progress: &Progress,
    ) -> Result<(), Error> {
        let pairs = outputs.iter().flat_map(|&output| inputs.iter().map(move |&input| (output, input)));
        let shelf = self.shelves.get(&dense);
        if let Some(shelved) = shelf.map(Shelf::open) {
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
        let first = steady.system.0.flat.dense[dense].outputs.start;
        let (positions, inputs): (Vec<usize>, Vec<usize>) =
            (outputs.iter().map(|var| var - first).collect(), Vec::from_iter(inputs));
        let matrices = steady.dense[dense].jacobians(&inputs, &positions, horizon, self.curvature)?;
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
