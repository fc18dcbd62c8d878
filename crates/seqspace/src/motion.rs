//! Which paths of a response are more than the solver's error.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, PoisonError};

use seqspace_blocks::SolvedSteadyState;
use seqspace_blocks::graph::{Excursion, Sensitivities};
use seqspace_linalg::max_abs;

use crate::Response;
use crate::lists::peak;

/// A figure has at most a policy, its rule, and the steady state that both are measured from.
const MOST_KEPT: usize = 3;

/// The sensitivities of the steady states that have been asked about lately. With households they take a solve.
#[derive(Clone, Default)]
pub(crate) struct KeptSensitivities(Arc<Mutex<Vec<Kept>>>);

type Kept = (SolvedSteadyState, Arc<Sensitivities>);

impl KeptSensitivities {
    pub fn at(&self, steady: &SolvedSteadyState) -> Arc<Sensitivities> {
        let open = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        // Clones of a steady state share their values.
        if let Some((_, found)) =
            open().iter().find(|(known, _)| std::ptr::eq(known.values(), steady.values()))
        {
            return found.clone();
        }
        let found = Arc::new(Sensitivities::new(steady.system(), steady.values(), steady.het_blocks()));
        let mut kept = open();
        kept.truncate(MOST_KEPT - 1);
        kept.insert(0, (steady.clone(), found.clone()));
        found
    }
}

impl Response {
    /// The names whose paths are only the solver's error, such as the residual of a market that clears. None is known
    /// unless an equilibrium stands behind the response.
    pub(crate) fn still_names(&self, kept: &KeptSensitivities) -> HashSet<&str> {
        let Some(course) = &self.course else { return HashSet::new() };
        let solved = &course.solved;
        let steady = &solved.terminal;
        let flat = steady.system().flat();
        // After a permanent shock, the change of the steady state is a part of each series but of no deviation.
        let mut peaks: Vec<f64> = solved.deviations.iter().map(|path| max_abs(path)).collect();
        peaks.resize(flat.variables.len(), 0.0);
        let series = self.paths().filter_map(|(name, path)| Some((name, flat.find(name)?, path)));
        let series: Vec<_> = series.collect();
        for (_, var, path) in &series {
            peaks[*var] = peaks[*var].max(peak(path.view()));
        }
        let inherits_lags = solved.history.iter().flatten().any(|&deviation| deviation != 0.0);
        let inherits_masses = solved.households.iter().any(|run| run.start.is_some());
        let path = Excursion {
            peaks: &peaks,
            is_from_rest: !inherits_lags && !inherits_masses,
            is_in_levels: solved.iterations > 0,
        };
        let moving = kept.at(steady).moving(&path);
        series.into_iter().filter(|(_, var, _)| !moving[*var]).map(|(name, ..)| name).collect()
    }
}
