//! A household response, split by the input that causes it.

use std::iter::once;

use indexmap::IndexMap;
use ndarray::{Array1, Array2, ArrayView1, s};
use seqspace_blocks as engine;
use seqspace_household::{Household, Stationary, When};

use crate::error::{InnerError, NameKind, find};
use crate::lists::peak;
use crate::{Error, Figure, Model, PlotOptions, Response, SteadyState, population};

/// A remainder below this share of the largest part is rounding, as that of a linear response is.
const NO_REMAINDER: f64 = 1e-9;
/// An input's deviation is recovered from its level, so rounding also reaches this share of the output's own level.
const ROUNDING_OF_LEVEL: f64 = 1e3 * f64::EPSILON;

/// The parts of one household output's response. They sum to it.
///
/// An input's part is the households' Jacobian times that input's path in equilibrium. After a monetary shock, the
/// real rate's part is the *direct* effect, and the other inputs' are the *indirect* ones.
///
/// ```
/// use seqspace::{Method, Model};
///
/// let mut model = Model::load("krusell-smith")?;
/// model.set("n_a", 100)?;
/// let response = model.steady_state()?.dynamics(300)?.response(&model.shock("tfp")?, Method::Linear)?;
/// let consumption = response.decomposition("C")?;
/// let impact = consumption.part("r")?[0] + consumption.part("w")?[0];
/// assert!((impact - response.path("C")?[0]).abs() < 1e-12);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Decomposition {
    output: String,
    block: String,
    total: Array1<f64>,
    parts: IndexMap<String, Array1<f64>>,
}

impl Decomposition {
    /// What tables and plots call the response itself.
    pub(crate) const TOTAL: &str = "total response";
    /// The part due to households' starting away from their final distribution, with every input at rest.
    pub const START: &str = "initial distribution";
    /// After a permanent shock, the change of the steady state. The other parts are measured from the new one.
    pub const STEADY_STATE: &str = "new steady state";
    /// What the first-order parts leave of a second-order or nonlinear response.
    pub const REMAINDER: &str = "nonlinear remainder";

    /// The household output.
    pub fn output(&self) -> &str {
        &self.output
    }

    /// The block that it comes from.
    pub fn block(&self) -> &str {
        &self.block
    }

    /// The response itself.
    pub fn total(&self) -> ArrayView1<'_, f64> {
        self.total.view()
    }

    /// Each input that moves, with its leads and lags; then those of [`Self::START`], [`Self::STEADY_STATE`] and
    /// [`Self::REMAINDER`] that this response has.
    pub fn parts(&self) -> impl Iterator<Item = (&str, ArrayView1<'_, f64>)> {
        self.parts.iter().map(|(name, path)| (name.as_str(), path.view()))
    }

    /// One of [`Self::parts`].
    pub fn part(&self, name: &str) -> Result<ArrayView1<'_, f64>, Error> {
        Ok(find(NameKind::Part, name, self.parts())?)
    }
}

impl Response {
    /// Splits the response of a household block's output by input. It serves any method, and any policy.
    pub fn decomposition(&self, output: &str) -> Result<Decomposition, Error> {
        let course = self.course.as_ref().ok_or(InnerError::NoDecomposition)?;
        let terminal = &course.solved.terminal;
        let outputs = course.solved.households.iter().flat_map(|run| {
            let names = terminal.household(&run.block).map_or(&[][..], |(household, _)| household.outputs());
            names.iter().enumerate().map(move |(index, name)| (name.as_str(), (run, index)))
        });
        // A planner's multipliers on a block go by its name, and come after it.
        let mut first = IndexMap::new();
        for (name, found) in outputs {
            first.entry(name).or_insert(found);
        }
        let (run, index) = find(NameKind::HouseholdOutput, output, first)?;
        let (household, stationary) = population::household(terminal, &run.block)?;

        let levels = household.inputs().iter().zip(run.inputs.column(0)).map(|(input, &fixed)| {
            terminal.value(&input.name).filter(|_| matches!(input.when, When::Shift(_))).unwrap_or(fixed)
        });
        let inputs = HouseholdInputs { household, stationary, run, at_rest: levels.collect(), output: index };
        let mut parts = inputs.parts().map_err(InnerError::in_household(&run.block))?;

        let total = self.path(output)?.to_owned();
        for part in parts.values_mut() {
            part.slice_collapse(s![..total.len()]);
        }
        let change = terminal.value(output).zip(course.origin.value(output)).map(|(new, old)| new - old);
        if let Some(change) = change.filter(|change| *change != 0.0) {
            parts.insert(Decomposition::STEADY_STATE.to_owned(), Array1::from_elem(total.len(), change));
        }
        let remainder = parts.values().fold(total.clone(), |rest, part| rest - part);
        let noise = ROUNDING_OF_LEVEL * stationary.aggregates()[index].abs();
        if peak(remainder.view())
            > noise + NO_REMAINDER * parts.values().map(|part| peak(part.view())).fold(0.0, f64::max)
        {
            parts.insert(Decomposition::REMAINDER.to_owned(), remainder);
        }
        Ok(Decomposition { output: output.to_owned(), block: run.block.clone(), total, parts })
    }
}

impl Model {
    /// One panel for each decomposition, with its total and its parts. [`PlotOptions::variables`] is not read.
    pub fn decomposition_figure(
        &self,
        steady: &SteadyState,
        decompositions: &[Decomposition],
        options: &PlotOptions,
    ) -> Result<Figure, Error> {
        // Each part is drawn as a response of its own, and so gets its output's units.
        let mut series: IndexMap<&str, Vec<_>> = IndexMap::new();
        for split in decompositions {
            for (part, path) in once((Decomposition::TOTAL, split.total())).chain(split.parts()) {
                series.entry(part).or_default().push((split.output.clone(), path.to_vec()));
            }
        }
        let responses = series.into_iter().map(|(part, paths)| Ok((part, Response::new(paths, [])?)));
        let responses: Vec<_> = responses.collect::<Result<_, Error>>()?;
        let labelled: Vec<_> = responses.iter().map(|(part, response)| (*part, response)).collect();
        let variables = decompositions.iter().map(|split| split.output.clone()).collect();
        let mut options = PlotOptions { variables, ..options.clone() };
        // Parts that offset each other outlast their sum, so the totals alone choose the dates.
        let totals = self.figure(steady, &labelled[..labelled.len().min(1)], &options)?;
        options.dates = totals.panels.iter().flat_map(|panel| &panel.lines).map(|line| line.x.len()).max();
        self.figure(steady, &labelled, &options)
    }
}

/// What one block of households faces along a path.
struct HouseholdInputs<'a> {
    household: &'a Household,
    stationary: &'a Stationary,
    run: &'a engine::HouseholdRun,
    /// Each input's level in the final steady state.
    at_rest: Vec<f64>,
    output: usize,
}

impl HouseholdInputs<'_> {
    /// The first-order effect of each input that moves, and of the initial distribution.
    fn parts(&self) -> Result<IndexMap<String, Array1<f64>>, seqspace_household::Error> {
        let Self { household, stationary, run, at_rest, output } = self;
        let horizon = run.inputs.ncols();
        let resting = Array2::from_shape_fn(run.inputs.dim(), |(input, _)| at_rest[input]);
        let moves = &run.inputs - &resting;
        let moving: Vec<usize> =
            (0..at_rest.len()).filter(|&input| moves.row(input).iter().any(|by| *by != 0.0)).collect();

        let mut parts = IndexMap::new();
        if !moving.is_empty() {
            let jacobians = household.jacobians(stationary, &moving, &[*output], horizon)?;
            for (&input, jacobian) in moving.iter().zip(jacobians.iter().flatten()) {
                let name = household.inputs()[input].name.clone();
                let part: &mut Array1<f64> = parts.entry(name).or_insert_with(|| Array1::zeros(horizon));
                *part += &jacobian.dot(&moves.row(input));
            }
        }
        if let Some(start) = &run.start {
            // At given inputs, outputs are linear in the distribution.
            let path = household.path_from(stationary, resting.view(), start)?;
            let effect = &path.aggregates.row(*output) - stationary.aggregates()[*output];
            parts.insert(Decomposition::START.to_owned(), effect);
        }
        Ok(parts)
    }
}
