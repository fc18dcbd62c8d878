//! The linear responses to independent innovations: the economy as a moving average.

use indexmap::IndexSet;
use ndarray::{Array2, Axis};
use seqspace_blocks as engine;
use seqspace_linalg::{SmoothRows, max_abs};

use super::{Dynamics, Method};
use crate::memory::{self, Work};
use crate::moments::{MomentError, MovingAverage};
use crate::{Error, Shock, bounds};

/// The same request is solved this often before its Jacobians, which cost about as much, are computed and kept.
const SOLVES_BEFORE_JACOBIANS: usize = 4;
/// A response below this, for its variable's level and its shock's size, is rounding error.
const STILL: f64 = 1e-9;
/// Shares of a variance in the last quarter of the dates. With no household, dates are cheap enough to go on to
/// the first. The second is worth a warning, and the third is an error.
const EXACT: f64 = 1e-12;
const NOTABLE: f64 = 1e-4;
const HOPELESS: f64 = 0.05;

/// What the latest request left for others that differ only in the shocks' sizes and shapes.
#[derive(Default)]
pub(super) struct Kept {
    /// The dates solved over, the inputs and the outputs.
    request: (usize, IndexSet<String>, Vec<String>),
    solves: usize,
    /// Those of the latest solve.
    warnings: Vec<engine::Warning>,
    /// For each input, row `s` has every output's response to a unit at date `s`, one after another.
    jacobians: Vec<SmoothRows>,
}

/// Each output's path after one shock.
type Paths = Vec<Vec<f64>>;

impl Dynamics {
    /// The responses of `outputs`, or of every variable, over enough dates for them to die out.
    pub(crate) fn moving_average(
        &mut self,
        shocks: &[Shock],
        outputs: &[&str],
    ) -> Result<MovingAverage, Error> {
        let names = self.check_innovations(shocks, outputs)?;
        let (horizon, allowed) =
            (self.horizon, if self.steady.system().has_households() { NOTABLE } else { EXACT });
        loop {
            let span = self.engine.horizon();
            let mut average = self.responses(shocks, &names)?;
            if span < self.engine.horizon() {
                continue;
            }
            average.check_unit_roots()?;
            let (name, share) = average.latest();
            if share > allowed && self.lengthen()? {
                continue;
            }
            if share > HOPELESS {
                return Err(Error::new(MomentError::Outlasts { name, share, horizon: span }));
            }
            if share > NOTABLE {
                average.warnings.push(engine::Warning::ResponseOutlastsHorizon {
                    name,
                    share,
                    horizon: span,
                });
            }
            average.warnings.extend(self.lengthened_from(horizon));
            average.warnings.extend(bounds::ignored_by_derivatives(&self.steady));
            return Ok(average);
        }
    }

    /// Refuses what has no moments, and returns the outputs' names.
    fn check_innovations(&self, shocks: &[Shock], outputs: &[&str]) -> Result<Vec<String>, Error> {
        if shocks.is_empty() {
            return Err(Error::new(MomentError::NoShocks));
        }
        for shock in shocks {
            if let Some(&(input, _)) = shock.lasting(&self.steady)?.first() {
                return Err(Error::new(MomentError::Permanent { input: input.to_owned() }));
            }
        }
        if outputs.is_empty() {
            return Ok(crate::Structure::new(self.steady.system()).variables().to_vec());
        }
        let unique: IndexSet<&str> = outputs.iter().copied().collect();
        unique.into_iter().map(|name| Ok(self.level(name).map(|_| name.to_owned())?)).collect()
    }

    fn responses(&mut self, shocks: &[Shock], names: &[String]) -> Result<MovingAverage, Error> {
        let inputs: IndexSet<&str> = shocks.iter().flat_map(Shock::inputs).collect();
        let request =
            (self.engine.horizon(), inputs.iter().map(|&it| it.to_owned()).collect(), names.to_vec());
        if self.kept.request != request {
            self.kept = Kept { request, ..Kept::default() };
            // One sweep of the households serves every shock.
            self.prepare_households(&Vec::from_iter(inputs))?;
        }
        if self.kept.solves == SOLVES_BEFORE_JACOBIANS && self.kept.jacobians.is_empty() {
            self.keep_jacobians()?;
        }
        let (moved, mut warnings) = self.each_fitted(shocks)?;
        let mut responses = if self.kept.jacobians.is_empty() || self.engine.horizon() != self.kept.request.0
        {
            self.solved_paths(&moved, names)?
        } else {
            moved.iter().map(|moved| self.kept.paths(moved)).collect()
        };
        for (moved, paths) in moved.iter().zip(&mut responses) {
            self.drop_rounding_error(moved, names, paths)?;
        }
        warnings.extend_from_slice(&self.kept.warnings);
        MovingAverage::new(names.to_vec(), responses, warnings)
    }

    /// Each shock's paths, over enough dates for all to die out.
    fn each_fitted(
        &mut self,
        shocks: &[Shock],
    ) -> Result<(Vec<Vec<engine::Shock>>, Vec<engine::Warning>), Error> {
        let origin = self.steady.clone();
        let fitted = shocks.iter().map(|shock| self.fitted(shock, &origin)).collect::<Result<Vec<_>, _>>()?;
        let (moved, warnings): (_, Vec<_>) = fitted.into_iter().unzip();
        Ok((moved, warnings.concat()))
    }

    /// Solves with all the checks. If these find the dates too few, it adds more, for the caller to start again.
    fn solved_paths(&mut self, moved: &[Vec<engine::Shock>], names: &[String]) -> Result<Vec<Paths>, Error> {
        self.timed("factorisation", engine::Dynamics::factor)?;
        let solved = self.timed(Method::Linear.name(), |engine| engine.linear_each(moved))?;
        if solved.iter().any(|it| it.truncation.is_large()) {
            self.lengthen()?;
        }
        self.kept.solves += 1;
        self.kept.warnings = solved.iter().flat_map(|it| &it.warnings).cloned().collect();
        // A parameter that a shock leaves alone has no path.
        let paths =
            |it: &engine::Paths| names.iter().map(|name| it.get(name).unwrap_or_default().to_vec()).collect();
        Ok(solved.iter().map(paths).collect())
    }

    /// With no household a solve takes time linear in the dates, which a product with a Jacobian cannot beat.
    fn keep_jacobians(&mut self) -> Result<(), Error> {
        let (span, inputs, outputs) = self.kept.request.clone();
        let inputs: Vec<&str> = inputs.iter().map(String::as_str).collect();
        let outputs: Vec<&str> = outputs.iter().map(String::as_str).collect();
        let (system, work) = (self.steady.system(), Work::jacobians(span, &inputs, &outputs, true));
        if !system.has_households() || memory::check(system, work).is_err() {
            return Ok(());
        }
        let found = self.timed("jacobians", |engine| engine.jacobian(&inputs, &outputs))?;
        let stacked = |input: usize| {
            let mut stacked = Array2::zeros((span, outputs.len() * span));
            let parts = stacked.axis_chunks_iter_mut(Axis(1), span).zip(&found.matrices);
            parts.for_each(|(mut part, by_input)| part.assign(&by_input[input].t()));
            SmoothRows::new(stacked)
        };
        self.kept.jacobians = (0..inputs.len()).map(stacked).collect();
        Ok(())
    }

    /// Empties the paths of what does not move, such as a market's excess demand.
    fn drop_rounding_error(
        &self,
        moved: &[engine::Shock],
        names: &[String],
        paths: &mut Paths,
    ) -> Result<(), Error> {
        let mut size = 0.0_f64;
        for engine::Shock { input, path } in moved {
            size = size.max(max_abs(path) / self.level(input)?.abs().max(1.0));
        }
        for (name, path) in names.iter().zip(paths) {
            let unit = Some(self.level(name)?.abs()).filter(|level| *level > 1e-8).unwrap_or(1.0);
            if max_abs(path) <= STILL * size * unit.min(1.0) {
                path.clear();
            }
        }
        Ok(())
    }
}

impl Kept {
    fn paths(&self, moved: &[engine::Shock]) -> Paths {
        let (span, inputs, outputs) = &self.request;
        let mut stacked = vec![0.0; outputs.len() * span];
        for engine::Shock { input, path } in moved {
            inputs.get_index_of(input).inspect(|at| self.jacobians[*at].add_to(&mut stacked, path));
        }
        stacked.chunks(*span).map(<[f64]>::to_vec).collect()
    }
}
