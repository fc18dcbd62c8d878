//! Responses and Jacobians. Neither ever holds a NaN or an infinity.

use ndarray::{ArrayView1, ArrayView2, s};
use seqspace_blocks as engine;

use crate::error::{NameKind, find};
use crate::lists::distinct;
use crate::{Error, Warning};

/// Paths over the dates `0..horizon`, as deviations in levels from the steady state before any shock.
///
/// ```
/// use seqspace::{Method, Model};
///
/// let mut model = Model::load("harrison")?;
/// model.set_variants(&["passive", "bound"])?;
/// let response = model.steady_state()?.dynamics(60)?.response(&model.shock("recession")?, Method::Linear)?;
/// assert!(response.path("x")?[0] < 0.0);
/// assert_eq!(response.bound_dates("R")?[0], 0);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Response {
    series: Vec<(String, Vec<f64>)>,
    iterations: usize,
    warnings: Vec<Warning>,
    /// Each bounded variable, and its dates on the bound.
    bounds: Vec<(String, Vec<usize>)>,
    /// Absent from the response of one block alone.
    pub(crate) course: Option<Course>,
}

/// Where a general-equilibrium path starts and ends, and what its households face on the way.
#[derive(Clone, Debug)]
pub(crate) struct Course {
    /// The steady state that the paths are deviations from.
    pub origin: engine::SolvedSteadyState,
    /// The engine's result, less its series.
    pub solved: engine::Paths,
}

impl Response {
    /// Paths that no equilibrium stands behind, such as those of one block or of a simulation.
    pub(crate) fn new(
        series: Vec<(String, Vec<f64>)>,
        warnings: impl IntoIterator<Item = engine::Warning>,
    ) -> Result<Self, Error> {
        engine::check_finite(&series).map_err(Error::new)?;
        Ok(Self {
            series,
            iterations: 0,
            warnings: Warning::collect(warnings),
            bounds: Vec::new(),
            course: None,
        })
    }

    /// The response that a solver around `origin` has found and checked.
    pub(crate) fn in_equilibrium(mut solved: engine::Paths, origin: &engine::SolvedSteadyState) -> Self {
        let mut response = Self {
            series: std::mem::take(&mut solved.series),
            iterations: solved.iterations,
            warnings: Warning::collect(std::mem::take(&mut solved.warnings)),
            bounds: Vec::new(),
            course: Some(Course { origin: origin.clone(), solved }),
        };
        response.mark_bounds(origin);
        response
    }

    /// Notes the dates at which these deviations from `steady` are on a bound.
    pub(crate) fn mark_bounds(&mut self, steady: &engine::SolvedSteadyState) {
        let dates = |bound: engine::Bound| {
            let (name, path) = self.series.iter().find(|(name, _)| *name == bound.variable)?;
            let lever = self.series.iter().find(|(name, _)| Some(name) == bound.lever.as_ref());
            let lever = lever.map(|(_, path)| path.as_slice());
            Some((name.clone(), engine::bounds::dates_on(steady, &bound, path, lever)))
        };
        self.bounds = steady.bounds().into_iter().filter_map(dates).collect();
        let last = self.horizon().checked_sub(1);
        for (name, _) in self.bounds.iter().filter(|(_, dates)| dates.last().copied() == last) {
            self.warnings.push(Warning::new(engine::Warning::BoundOutlastsHorizon { name: name.clone() }));
        }
    }

    /// These paths less those of `other`, with the warnings of both. No households live along such a difference.
    pub(crate) fn less(mut self, other: Self) -> Self {
        for (name, path) in &mut self.series {
            if let Some((_, less)) = other.series.iter().find(|(known, _)| known == name) {
                seqspace_linalg::axpy(path, -1.0, less);
            }
        }
        self.warnings = distinct(self.warnings.into_iter().chain(other.warnings));
        Self { iterations: self.iterations + other.iterations, bounds: Vec::new(), course: None, ..self }
    }

    /// Adds warnings that hold for every path of a policy.
    pub(crate) fn warn(&mut self, warnings: &[Warning]) {
        self.warnings.extend_from_slice(warnings);
    }

    /// The number of dates in each path.
    pub fn horizon(&self) -> usize {
        self.series.first().map_or(0, |(_, path)| path.len())
    }

    /// The path of a variable or of a shocked input.
    pub fn path(&self, name: &str) -> Result<ArrayView1<'_, f64>, Error> {
        Ok(find(NameKind::Variable, name, self.paths())?)
    }

    /// Every name and its path.
    pub fn paths(&self) -> impl Iterator<Item = (&str, ArrayView1<'_, f64>)> {
        self.series.iter().map(|(name, path)| (name.as_str(), ArrayView1::from(path)))
    }

    /// The dates at which a variable with a bound is at its lower or upper limit.
    pub fn bound_dates(&self, name: &str) -> Result<&[usize], Error> {
        Ok(find(NameKind::Bounded, name, self.bounds())?)
    }

    /// Every variable with a bound, and its dates on it.
    pub fn bounds(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.bounds.iter().map(|(name, dates)| (name.as_str(), dates.as_slice()))
    }

    /// The dates on the bounds in words, such as "R at dates 0-5", if the model has bounds.
    pub(crate) fn bound_summary(&self) -> Option<String> {
        let each = self.bounds().map(|(name, dates)| format!("{name} at {}", engine::bounds::spells(dates)));
        (!self.bounds.is_empty()).then(|| each.collect::<Vec<_>>().join("; "))
    }

    /// Every name and its level in the steady state that the path ends at, which a permanent shock or a unit root
    /// changes. A variable that never comes to rest is left out, and the response of one block alone has none.
    pub fn final_steady_state(&self) -> impl Iterator<Item = (&str, f64)> {
        self.course.iter().flat_map(|course| course.solved.final_levels())
    }

    /// The number of iterations that a nonlinear solution took.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// What to know about this response.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

/// One matrix for each output and input. Entry `[t, s]` is the derivative of the output at date `t`
/// with respect to the input at date `s`.
///
/// ```
/// let mut dynamics = seqspace::Model::load("rbc")?.steady_state()?.dynamics(10)?;
/// let firm = dynamics.block_jacobians("firm", &["K"], &["I"])?;
/// // Investment is K - (1 - delta) K(-1).
/// assert_eq!(firm.matrix("I", "K")?[[3, 3]], 1.0);
/// assert!((firm.matrix("I", "K")?[[4, 3]] + 0.975).abs() < 1e-12);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Jacobians {
    inner: engine::Jacobians,
    warnings: Vec<Warning>,
}

impl Jacobians {
    pub(crate) fn new(mut inner: engine::Jacobians, horizon: usize) -> Result<Self, Error> {
        for matrix in inner.matrices.iter_mut().flatten() {
            matrix.slice_collapse(s![..horizon, ..horizon]);
        }
        let warnings = Warning::collect(std::mem::take(&mut inner.warnings));
        let jacobians = Self { inner, warnings };
        let finite = |matrix: &ArrayView2<f64>| matrix.fold(true, |all, entry| all & entry.is_finite());
        if let Some((output, input, _)) = jacobians.matrices().find(|(_, _, matrix)| !finite(matrix)) {
            let what = format!("the Jacobian of `{output}` with respect to `{input}`");
            return Err(Error::new(engine::Error::ResultNotFinite { what }));
        }
        Ok(jacobians)
    }

    /// The Jacobian of one output with respect to one input.
    pub fn matrix(&self, output: &str, input: &str) -> Result<ArrayView2<'_, f64>, Error> {
        let row = find(NameKind::Output, output, self.outputs().zip(&self.inner.matrices))?;
        Ok(find(NameKind::Input, input, self.inputs().zip(row))?.view())
    }

    /// Every output, input and matrix, grouped by output.
    pub fn matrices(&self) -> impl Iterator<Item = (&str, &str, ArrayView2<'_, f64>)> {
        self.outputs().zip(&self.inner.matrices).flat_map(move |(output, row)| {
            self.inputs().zip(row).map(move |(input, matrix)| (output, input, matrix.view()))
        })
    }

    /// What to know about these Jacobians.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    fn inputs(&self) -> impl Iterator<Item = &str> {
        self.inner.inputs.iter().map(String::as_str)
    }

    fn outputs(&self) -> impl Iterator<Item = &str> {
        self.inner.outputs.iter().map(String::as_str)
    }
}
