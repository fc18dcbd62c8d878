//! From a solved path to a result: the tests that it must pass, and its warnings.

use ndarray::Array2;
use seqspace_linalg::{axpy, max_abs};
use seqspace_notices::Warning;

use super::{PathSolver, Shocked};
use crate::error::Error;
use crate::graph::HetWiring;
use crate::linear::LinearModel;
use crate::paths::ending::Ending;
use crate::paths::nonlinear::SolvedPath;
use crate::paths::results::{HouseholdRun, Paths};
use crate::paths::start::{Departure, Start};
use crate::paths::truncation::{Beyond, Truncation};
use crate::paths::verify::Order;

impl PathSolver {
    /// Tests what `model` has solved, and returns it with all that is to be said of it.
    pub(super) fn paths(
        &self,
        start: &Start,
        departure: Departure,
        shocked: &Shocked,
        model: LinearModel,
        (solved, order): (SolvedPath, Order),
    ) -> Result<Paths, Error> {
        let LinearModel { linearisation, factorisation, terminal_condition } = model;
        let peaks = solved.deviations.iter().map(|path| max_abs(path)).collect();
        let error_sizes = factorisation.error_sizes(linearisation, peaks);
        self.check_pinned_budgets(&solved.deviations, &error_sizes)?;
        let truncation =
            Beyond { steady: &self.steady, model, order }.estimate(&solved.deviations, &error_sizes)?;
        let mut doubts = Vec::from_iter(self.doubt().into_iter().chain(truncation.warning(self.horizon())));
        if !matches!(order, Order::Exact) {
            let levels = || {
                let mut levels = self.at_rest.clone();
                for (var, path) in solved.deviations.iter().enumerate() {
                    axpy(levels.path_mut(var), 1.0, path);
                }
                departure.set_history(self.steady.values(), 1.0, &mut levels);
                levels.set_tails(terminal_condition, self.steady.values());
                levels
            };
            doubts.extend(self.kinks().along(levels, &error_sizes));
            doubts.extend(self.steady.jumps(&|_| true, &|var| linearisation.moves(var)));
        }
        let ending = Ending::Continued(terminal_condition.clone());
        let mut paths =
            Paths { truncation, error_sizes, ..self.assemble(start, departure, shocked, solved, ending) };
        paths.warnings.extend(doubts);
        let pinned = terminal_condition.pins_over(self.horizon()).map(|pin| pin.row(self.horizon()));
        paths.verified(start, order, &Vec::from_iter(pinned))
    }

    /// The result for a path, before any test of it.
    pub(super) fn assemble(
        &self,
        start: &Start,
        departure: Departure,
        shocked: &Shocked,
        solved: SolvedPath,
        ending: Ending,
    ) -> Paths {
        let SolvedPath { deviations, passes: iterations, residual, warning } = solved;
        let system = self.system();
        let flat = self.system().flat();
        let mut warnings: Vec<Warning> = shocked.keys().flat_map(|&var| system.warnings_for(var)).collect();
        warnings.extend(departure.warnings.into_iter().chain(warning));
        let run = |(wiring, start): (&HetWiring, Option<Vec<f64>>)| HouseholdRun {
            block: flat.blocks[wiring.block].name.clone(),
            inputs: Array2::from_shape_fn((wiring.inputs.len(), self.at_rest.horizon()), |(input, date)| {
                self.steady.values()[wiring.inputs[input]] + deviations[wiring.inputs[input]][date]
            }),
            start,
        };
        let households = flat.het_blocks.iter().zip(departure.masses).map(run).collect();
        let inputs = shocked.iter().map(|(&var, path)| (var, path.clone()));
        let outputs = system.outputs_of(0).into_iter().map(|var| (var, deviations[var].clone()));
        let series = inputs.chain(outputs).map(|(var, path)| (flat.name(var).to_owned(), path)).collect();
        Paths {
            series,
            iterations,
            residual,
            warnings,
            truncation: Truncation::default(),
            households,
            initial: start.steady.as_ref().unwrap_or(&self.steady).clone(),
            terminal: self.steady.clone(),
            error_sizes: deviations.iter().map(|path| max_abs(path)).collect(),
            deviations,
            history: departure.history,
            ending,
        }
    }
}
