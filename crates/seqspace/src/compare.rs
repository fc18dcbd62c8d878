//! How far each method is from the nonlinear solution, and what it costs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ndarray::ArrayView1;

use crate::error::{InnerError, NameKind, find};
use crate::lists::peak;
use crate::motion::KeptSensitivities;
use crate::{Dynamics, Error, ErrorKind, Method, Response, Shock, Warning};

/// A gap below this share of the peak is within a nonlinear path's accuracy, and says nothing about the order.
const NO_GAP: f64 = 1e-9;
/// Log sizes of the shock whose squared spread is below this are one size but for rounding, and fit no line.
const ONE_SIZE: f64 = 1e-12;

impl Dynamics {
    /// Solves `shock` times each of `scales` by every [`Method`].
    ///
    /// The work that the methods share is done first, and is in [`Dynamics::timings`], not in any run.
    ///
    /// A scale at which some method finds no path has no runs, and the first run's response warns of it. It is an error
    /// only if no scale is left.
    pub fn compare(&mut self, shock: &Shock, scales: &[f64]) -> Result<Comparison, Error> {
        if scales.is_empty() || scales.iter().any(|scale| !scale.is_finite() || *scale == 0.0) {
            return Err(InnerError::Scales.into());
        }
        // The first response settles the horizon, which all runs then share.
        let (first_scale, first) = self.first_response(shock, scales)?;
        let may_lengthen = std::mem::take(&mut self.solver.may_lengthen);
        let comparison = self.at_each(shock, scales);
        self.solver.may_lengthen = may_lengthen;
        let mut comparison = comparison?;
        let warnings = Warning::collect(comparison.unsolved.iter().map(Unsolved::warning));
        let run = &mut comparison.runs[0];
        if run.scale == first_scale {
            run.response = first;
        }
        run.response.warn(&warnings);
        Ok(comparison)
    }

    /// The first of `scales` that has a linear response, and that response.
    fn first_response(&mut self, shock: &Shock, scales: &[f64]) -> Result<(f64, Response), Error> {
        let mut failures = Vec::new();
        for &scale in scales {
            match self.response(&shock.scaled(scale), Method::Linear) {
                Ok(response) => return Ok((scale, response)),
                Err(cause) if may_depend_on_scale(&cause) => failures.push(cause),
                Err(cause) => return Err(cause),
            }
        }
        Err(failures.swap_remove(0))
    }

    /// A comparison with one run or more.
    fn at_each(&mut self, shock: &Shock, scales: &[f64]) -> Result<Comparison, Error> {
        let mut runs = Vec::new();
        let mut unsolved = Vec::new();
        let kept = KeptSensitivities::default();
        for &scale in scales {
            match self.runs_at(shock, scale, &kept) {
                Ok(found) => runs.extend(found),
                Err((method, cause)) if may_depend_on_scale(&cause) => {
                    unsolved.push(Unsolved {
                        scale,
                        method,
                        cause: Arc::new(cause),
                        runs_before: runs.len(),
                    });
                }
                Err((_, cause)) => return Err(InnerError::AtScale { scale, cause }.into()),
            }
        }
        match unsolved.first().filter(|_| runs.is_empty()) {
            Some(first) => {
                Err(InnerError::AtScale { scale: first.scale, cause: first.cause.repeated() }.into())
            }
            None => Ok(Comparison { runs, unsolved }),
        }
    }

    /// A run for each method, or the first method that fails.
    fn runs_at(
        &mut self,
        shock: &Shock,
        scale: f64,
        kept: &KeptSensitivities,
    ) -> Result<Vec<Run>, (Method, Error)> {
        let shock = shock.scaled(scale);
        let mut runs = Vec::new();
        for method in Method::ALL {
            let clock = Instant::now();
            let response = self.response(&shock, method).map_err(|cause| (method, cause))?;
            runs.push(Run { scale, method, elapsed: clock.elapsed(), response, gaps: Vec::new() });
        }
        if let Some(exact) = runs.last().map(|run| run.response.clone()) {
            let still = exact.still_names(kept);
            for run in &mut runs {
                for (name, path) in exact.paths() {
                    let own = run.response.path(name).map_err(|cause| (run.method, cause))?;
                    run.gaps.push((name.to_owned(), Gap::between(own, path, !still.contains(name))));
                }
            }
        }
        Ok(runs)
    }
}

/// Whether another scale could be solved after this error.
fn may_depend_on_scale(error: &Error) -> bool {
    let is_cancelled = matches!(error.inner(), InnerError::Blocks(seqspace_blocks::Error::Cancelled(_)));
    error.kind() == ErrorKind::NoSolution && !is_cancelled
}

/// A scale at which a method finds no path.
#[derive(Clone, Debug)]
pub(crate) struct Unsolved {
    pub scale: f64,
    pub method: Method,
    cause: Arc<Error>,
    /// How many runs belong to the scales before it.
    pub runs_before: usize,
}

impl Unsolved {
    /// Why, on one line.
    pub fn failure(&self) -> String {
        let message = self.cause.to_string();
        let is_underline = |word: &str| word.len() > 1 && word.chars().all(|sign| sign == '^');
        message.split_whitespace().filter(|word| !is_underline(word)).collect::<Vec<_>>().join(" ")
    }

    fn warning(&self) -> seqspace_notices::Warning {
        seqspace_notices::Warning::ScaleNotSolved { scale: self.scale, cause: self.failure() }
    }
}

/// The result of [`Dynamics::compare`].
///
/// ```
/// use seqspace::{Method, Model};
///
/// let model = Model::load("rbc")?;
/// let comparison = model.steady_state()?.dynamics(100)?.compare(&model.shock("tfp")?, &[0.5, 1.0])?;
/// // The error of the second-order method is of the third order.
/// assert_eq!(comparison.order(Method::SecondOrder, "Y")?.map(f64::round), Some(3.0));
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Comparison {
    runs: Vec<Run>,
    pub(crate) unsolved: Vec<Unsolved>,
}

impl Comparison {
    /// For each scale that was solved, one run per method, the nonlinear one last.
    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// The power of the shock's size with which a method's absolute gap grows, fitted by least squares in logs.
    ///
    /// It should be 2 for the linear method and 3 for the second-order one. There is none without two sizes at which
    /// the gap is more than noise. A size that takes any method to a bound is left out, since a kink has no order.
    pub fn order(&self, method: Method, name: &str) -> Result<Option<f64>, Error> {
        let mut points = Vec::new();
        let binds = |run: &Run| run.response.bounds().any(|(_, dates)| !dates.is_empty());
        let is_smooth = |scale: f64| !self.runs.iter().any(|run| run.scale == scale && binds(run));
        for run in self.runs.iter().filter(|run| run.method == method && is_smooth(run.scale)) {
            let gap = run.gap(name)?;
            if gap.relative().is_some_and(|share| share > NO_GAP) {
                points.push((run.scale.abs().ln(), gap.absolute.ln()));
            }
        }
        let mean = points.iter().map(|(size, _)| size).sum::<f64>() / points.len() as f64;
        let variance: f64 = points.iter().map(|(size, _)| (size - mean).powi(2)).sum();
        let covariance: f64 = points.iter().map(|(size, gap)| (size - mean) * gap).sum();
        Ok((variance > ONE_SIZE).then(|| covariance / variance))
    }
}

/// One method at one size of the shock.
#[derive(Clone, Debug)]
pub struct Run {
    scale: f64,
    method: Method,
    elapsed: Duration,
    response: Response,
    gaps: Vec<(String, Gap)>,
}

impl Run {
    /// The multiple of the shock.
    pub fn scale(&self) -> f64 {
        self.scale
    }

    /// The method.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The time taken, given the Jacobians and their factorisation.
    pub fn elapsed(&self) -> Duration {
        self.elapsed
    }

    /// The paths.
    pub fn response(&self) -> &Response {
        &self.response
    }

    /// How far one variable is from its nonlinear path.
    pub fn gap(&self, name: &str) -> Result<Gap, Error> {
        Ok(find(NameKind::Variable, name, self.gaps())?)
    }

    /// Every name and its gap.
    pub fn gaps(&self) -> impl Iterator<Item = (&str, Gap)> {
        self.gaps.iter().map(|(name, gap)| (name.as_str(), *gap))
    }
}

/// The distance from a path to the nonlinear one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gap {
    absolute: f64,
    /// That of the nonlinear path, if the variable moves.
    peak: Option<f64>,
}

impl Gap {
    fn between(path: ArrayView1<f64>, exact: ArrayView1<f64>, moves: bool) -> Self {
        Self {
            absolute: peak((&path - &exact).view()),
            peak: Some(peak(exact)).filter(|&peak| moves && peak > 0.0),
        }
    }

    /// The largest absolute difference at any date.
    pub fn absolute(self) -> f64 {
        self.absolute
    }

    /// That difference over the largest absolute nonlinear response, unless the variable does not move.
    pub fn relative(self) -> Option<f64> {
        self.peak.map(|peak| self.absolute / peak)
    }
}
