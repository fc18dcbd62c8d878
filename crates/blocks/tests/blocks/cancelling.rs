//! Work that is told to stop takes no further step, and says only that.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use seqspace_blocks::{Error, PathSolver, Progress, Stage, System};

use crate::households::krusell_smith;
use crate::models::*;

/// Runs `work`, and cancels it at the first step of `stage`.
#[track_caller]
fn assert_stops<T>(stage: Stage, work: impl FnOnce(&Progress) -> Result<T, Error>) {
    let stop = Arc::new(AtomicBool::new(false));
    let steps = Arc::new(AtomicUsize::new(0));
    let counter = steps.clone();
    let mut progress = Progress::default();
    progress.stop_when(stop.clone());
    progress.listen(move |event| {
        if event.stage == stage {
            counter.fetch_add(1, Ordering::Relaxed);
            stop.store(true, Ordering::Relaxed);
        }
    });
    let error = work(&progress).err();
    assert!(matches!(error, Some(Error::Cancelled(_))), "{error:?}");
    assert_eq!(steps.load(Ordering::Relaxed), 1);
}

#[test]
fn the_search_for_a_steady_state_stops() {
    for model in [rbc(), krusell_smith()] {
        let system = System::compile(&model).unwrap();
        assert_stops(Stage::SteadyState, |progress| system.steady_state(progress));
    }
}

#[test]
fn a_change_of_steady_state_stops() {
    let steady = steady(&rbc()).unwrap();
    assert_stops(Stage::SteadyState, |progress| steady.with_parameters(&[("Z", 1.5)], progress));
}

#[test]
fn a_nonlinear_path_stops() {
    for model in [rbc(), krusell_smith()] {
        let steady = steady(&model).unwrap();
        let shocks = [decaying("Z", 0.2, 0.8, 80)];
        assert_stops(Stage::NonlinearPath, |progress| {
            PathSolver::new(&steady, 80, progress)?.nonlinear(&shocks)
        });
    }
}
