//! Distributional results: who holds what, who does what, and who gains.

mod observe;

pub(crate) use observe::household;

use std::sync::Arc;

use indexmap::IndexMap;
use ndarray::{ArrayD, ArrayViewD, IxDyn};
use seqspace_expr::{Diagnostic, Formula, Graph, Id, Operand, Place, Scope, Tape, lower, nearest};
use seqspace_household::{Equivalents, Grid, Snapshot};

use crate::Error;
use crate::error::{InnerError, NameKind, find};

/// More distinct values than this make no table of groups.
const MOST_GROUPS: usize = 100;
/// A mean below this share of the mean absolute value is zero but for the solver's error, as in zero net supply.
const ZERO_MEAN: f64 = 1e-6;

/// The households of one block at one date, or a group of them.
///
/// Arrays have one axis for each state, in the order declared. A *formula* may read the household's states and
/// steps, and the model's names at that date. A step that varies with a discrete choice is its mean over the choice.
///
/// ```
/// let mut model = seqspace::Model::load("krusell-smith")?;
/// model.set("n_a", 100)?;
/// let steady = model.steady_state()?;
/// let everyone = steady.population("households")?;
/// assert!((everyone.mean("a")? - steady.value("K")?).abs() < 1e-8);
/// assert!(everyone.given("e < 1")?.mean("c")? < everyone.mean("c")?);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Population {
    whole: Arc<Whole>,
    /// The share of the group in each state.
    mass: ArrayD<f64>,
    share: f64,
}

#[derive(Debug)]
struct Whole {
    grids: Vec<Grid>,
    snapshot: Snapshot,
    aggregates: IndexMap<String, f64>,
    equivalents: Option<Equivalents>,
}

impl Population {
    pub(crate) fn new(
        grids: Vec<Grid>,
        snapshot: Snapshot,
        aggregates: IndexMap<String, f64>,
        equivalents: Option<Equivalents>,
    ) -> Self {
        let whole = Arc::new(Whole { grids, snapshot, aggregates, equivalents });
        Self { mass: whole.shaped(whole.snapshot.mass.clone()), whole, share: 1.0 }
    }

    /// Each state, and its points in the steady state.
    pub fn states(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.whole.grids.iter().map(|grid| (grid.name.as_str(), grid.points.as_slice()))
    }

    /// The household's names that a formula can read: states, then choices and steps.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.whole.snapshot.arrays.iter().map(|(name, _)| name.as_str())
    }

    /// The share of these households in each state, at the start of the date.
    pub fn mass(&self) -> ArrayViewD<'_, f64> {
        self.mass.view()
    }

    /// These households as a share of the whole block.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// A formula in every state: a policy, say. It may be NaN where a step is not used.
    pub fn array(&self, formula: &str) -> Result<ArrayD<f64>, Error> {
        Ok(self.whole.shaped(self.whole.evaluate(formula).map_err(Error::new)?))
    }

    /// The value of `formula` and the mass, in each state that has any.
    fn weighted(&self, formula: &str) -> Result<Vec<(f64, f64)>, Error> {
        let values = self.array(formula)?.into_iter();
        let pairs: Vec<_> = values.zip(self.mass.iter().copied()).filter(|(_, mass)| *mass > 0.0).collect();
        if pairs.iter().all(|(value, _)| value.is_finite()) {
            Ok(pairs)
        } else {
            Err(InnerError::NotFiniteForSome { formula: formula.to_owned() }.into())
        }
    }

    fn sorted(&self, formula: &str) -> Result<Vec<(f64, f64)>, Error> {
        let mut pairs = self.weighted(formula)?;
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
        Ok(pairs)
    }

    /// The mean of a formula. That of a condition is the share for whom it holds.
    pub fn mean(&self, formula: &str) -> Result<f64, Error> {
        Ok(self.weighted(formula)?.iter().map(|(value, mass)| value * mass).sum())
    }

    /// The standard deviation of a formula.
    pub fn sd(&self, formula: &str) -> Result<f64, Error> {
        let mean = self.mean(formula)?;
        Ok(self
            .weighted(formula)?
            .iter()
            .map(|(value, mass)| (value - mean).powi(2) * mass)
            .sum::<f64>()
            .sqrt())
    }

    /// The least value of a formula that at least the share `probability` of households do not exceed.
    pub fn quantile(&self, formula: &str, probability: f64) -> Result<f64, Error> {
        if !(0.0..=1.0).contains(&probability) {
            return Err(InnerError::Probability { probability }.into());
        }
        let mut below = 0.0;
        let mut quantile = f64::NAN;
        for (value, mass) in self.sorted(formula)? {
            below += mass;
            quantile = value;
            if below >= probability {
                break;
            }
        }
        Ok(quantile)
    }

    /// The Gini coefficient of a formula; `None` unless its mean is positive. Debts can take it above 1.
    pub fn gini(&self, formula: &str) -> Result<Option<f64>, Error> {
        let mut below = 0.0;
        let mut mean = 0.0;
        let mut size = 0.0;
        let mut half_gap = 0.0;
        for (value, mass) in self.sorted(formula)? {
            // Each value counts once for every household below it, and against every one above.
            half_gap += value * mass * (2.0 * below + mass - 1.0);
            below += mass;
            mean += value * mass;
            size += value.abs() * mass;
        }
        Ok((mean > ZERO_MEAN * size).then(|| half_gap / mean))
    }

    /// The share at the first point of each state that households choose.
    pub fn mass_at_limits(&self) -> impl Iterator<Item = (&str, f64)> {
        let chosen = self.whole.grids.iter().enumerate().filter(|(_, grid)| !grid.is_exogenous);
        chosen.map(|(axis, grid)| (grid.name.as_str(), self.mass.index_axis(ndarray::Axis(axis), 0).sum()))
    }

    /// The share at each point of one state.
    pub fn marginal(&self, state: &str) -> Result<Vec<f64>, Error> {
        let axis = find(NameKind::Variable, state, self.states().map(|(name, _)| name).zip(0..))?;
        Ok(self.mass.axis_iter(ndarray::Axis(axis)).map(|slice| slice.sum()).collect())
    }

    /// The households for whom a condition holds. An empty group is an error.
    pub fn given(&self, condition: &str) -> Result<Population, Error> {
        self.weighted(condition)?;
        let group = self.select(&self.array(condition)?, |holds| holds != 0.0);
        if group.share > 0.0 {
            Ok(group)
        } else {
            Err(InnerError::EmptyGroup { condition: condition.to_owned() }.into())
        }
    }

    /// One group for each value that a formula takes, in increasing order: by a chain's state, or by a condition.
    pub fn groups(&self, formula: &str) -> Result<Vec<(f64, Population)>, Error> {
        let mut levels: Vec<f64> = self.sorted(formula)?.into_iter().map(|(value, _)| value).collect();
        levels.dedup();
        if levels.len() > MOST_GROUPS {
            return Err(InnerError::TooManyGroups { formula: formula.to_owned(), count: levels.len() }.into());
        }
        let values = self.array(formula)?;
        Ok(levels.into_iter().map(|level| (level, self.select(&values, |value| value == level))).collect())
    }

    fn select(&self, values: &ArrayD<f64>, keeps: impl Fn(f64) -> bool) -> Population {
        let mut mass = self.mass.clone();
        mass.zip_mut_with(values, |mass, value| *mass *= f64::from(keeps(*value)));
        let share = mass.sum();
        Population { whole: self.whole.clone(), mass: mass / share, share: self.share * share }
    }

    /// Each household's value, if the block has a `welfare` entry.
    pub fn values(&self) -> Option<ArrayD<f64>> {
        Some(self.whole.shaped(self.whole.snapshot.value.clone()?))
    }

    /// The mean of [`Self::values`].
    pub fn welfare(&self) -> Option<f64> {
        Some((self.values()? * &self.mass).sum())
    }

    /// Along a path: the share by which consumption in the initial steady state would have to rise, for ever, to
    /// give a household in each state the value that it has at this date.
    pub fn consumption_equivalents(&self) -> Option<ArrayD<f64>> {
        Some(self.whole.shaped(self.whole.equivalents.as_ref()?.each()))
    }

    /// The one such share that gives these households their mean value.
    pub fn consumption_equivalent(&self) -> Option<f64> {
        Some(self.whole.equivalents.as_ref()?.of_group(self.mass.as_slice()?))
    }
}

impl Whole {
    fn shaped(&self, values: Vec<f64>) -> ArrayD<f64> {
        let shape: Vec<usize> = self.grids.iter().map(|grid| grid.points.len()).collect();
        ArrayD::from_shape_vec(IxDyn(&shape), values).expect("there is one value for each state")
    }

    fn evaluate(&self, text: &str) -> Result<Vec<f64>, Diagnostic> {
        let formula = Formula::new(text, "the formula");
        let mut scope = Names { whole: self, graph: Graph::default() };
        let root = lower(&mut scope, &formula, &formula.expression()?)?;
        let operand = |leaf| Operand::Array(&self.snapshot.arrays[leaf as usize].1);
        Ok(Tape::compile(&scope.graph, &[root]).arrays(self.snapshot.mass.len(), &operand).concat())
    }
}

struct Names<'a> {
    whole: &'a Whole,
    graph: Graph,
}

impl Scope for Names<'_> {
    type Error = Diagnostic;

    fn graph(&mut self) -> &mut Graph {
        &mut self.graph
    }

    fn name(&mut self, name: &str, shift: i32, place: Place) -> Result<Id, Diagnostic> {
        let Whole { snapshot, aggregates, .. } = self.whole;
        let own = || snapshot.arrays.iter().map(|(name, _)| name.as_str());
        match (own().position(|known| known == name), aggregates.get(name)) {
            _ if shift != 0 => {
                Err(place.error(seqspace_expr::FormulaError::Expected("a name with no lead or lag")))
            }
            (Some(array), _) => Ok(self.graph.leaf(array as u32)),
            (None, Some(level)) => Ok(self.graph.constant(*level)),
            (None, None) => {
                let nearest = nearest(name, own().chain(aggregates.keys().map(String::as_str)));
                Err(place.error(seqspace_expr::FormulaError::UnknownName { name: name.to_owned(), nearest }))
            }
        }
    }
}
