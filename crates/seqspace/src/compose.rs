//! Models composed in Rust. Each method fills the model file's key of the same name.

use crate::{Error, Guess, Model, Quantity};
use seqspace_format::{BlockFile, ModelFile, WelfareFile};

/// A part of a model: [`Block::simple`], or made from a [`Household`] or a [`Solved`] block.
#[derive(Clone, Debug)]
pub struct Block(BlockFile);

impl Block {
    /// Explicit equations `name = expression`, in any order.
    pub fn simple(define: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(BlockFile { define: define.into_iter().map(Into::into).collect(), ..BlockFile::default() })
    }
}

/// A distribution of households, described by one period of their problem.
///
/// ```
/// use seqspace::{Household, Model, Solved};
///
/// let savers = Household::using("one-asset").with("n_a", 50).with("eis", 1).with("beta", 0.97);
/// let model = Model::builder().parameter("r", 0.01).parameter("w", 1);
/// let steady = model.build(Solved::new().block("savers", savers))?.steady_state()?;
/// assert!(steady.evaluate("abs(w + r * A - C)")? < 1e-6);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Household(BlockFile);

impl Household {
    /// A household with no states or steps yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// A household from the library, or from a file if the name ends in `.json`: the file's `use`.
    ///
    /// The other methods then add entries or replace those of the same name. [`Household::steps`] replaces all steps.
    pub fn using(name_or_path: &str) -> Self {
        Self(BlockFile { used: Some(name_or_path.to_owned()), ..BlockFile::default() })
    }

    /// Makes a name that the used household reads stand for an expression in the model's names.
    pub fn with(mut self, name: &str, meaning: impl Into<Quantity>) -> Self {
        self.0.with.push(name, meaning);
        self
    }

    /// Gives an output of the used household another name.
    pub fn rename(mut self, output: &str, new: &str) -> Self {
        self.0.rename.push(output, new);
        self
    }

    /// Adds a state, on a grid such as `log_grid(0, 200, 500)` or a chain such as `rouwenhorst(0.9, 0.5, 7)`.
    pub fn state(mut self, name: &str, grid_or_chain: &str) -> Self {
        self.0.states.push(name, grid_or_chain);
        self
    }

    /// Gives the first iterate of a value that the steps read one period ahead.
    pub fn guess(mut self, name: &str, start: impl Into<Quantity>) -> Self {
        self.0.guess.push(name, start);
        self
    }

    /// Adds equations `name = expression` over the states.
    pub fn steps(mut self, steps: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.0.steps.extend(steps.into_iter().map(Into::into));
        self
    }

    /// Says what a state on a grid becomes next period.
    pub fn moves(mut self, state: &str, to: &str) -> Self {
        self.0.moves.push(state, to);
        self
    }

    /// Adds an aggregate: the sum of `expression` over the distribution.
    pub fn output(mut self, name: &str, expression: &str) -> Self {
        self.0.outputs.push(name, expression);
        self
    }

    /// Adds a grid that is not a state, such as a discrete choice.
    pub fn axis(mut self, name: &str, grid: &str) -> Self {
        self.0.axes.push(name, grid);
        self
    }

    /// Gives the probability of each point of a choice axis.
    pub fn probability(mut self, axis: &str, expression: &str) -> Self {
        self.0.probabilities.push(axis, expression);
        self
    }

    /// Adds an array that solves an equation, such as an HJB equation.
    pub fn implicit(mut self, name: &str, equation: &str) -> Self {
        self.0.implicit.push(name, equation);
        self
    }

    /// Gives the drift of a state in continuous time.
    pub fn drift(mut self, state: &str, drift: impl Into<Quantity>) -> Self {
        self.0.drifts.push(state, drift);
        self
    }

    /// Gives the standard deviation, per root of time, of a state that diffuses.
    pub fn volatility(mut self, state: &str, volatility: impl Into<Quantity>) -> Self {
        self.0.volatilities.push(state, volatility);
        self
    }

    /// Gives the length of the distribution's step in continuous time.
    pub fn time_step(mut self, length: impl Into<Quantity>) -> Self {
        self.0.time_step = Some(length.into());
        self
    }

    /// Gives one period's utility, the step that a consumption equivalent scales, and the discount factor.
    pub fn welfare(mut self, utility: &str, consumption: &str, discount: impl Into<Quantity>) -> Self {
        self.0.welfare = Some(WelfareFile {
            utility: utility.into(),
            consumption: consumption.into(),
            discount: discount.into(),
        });
        self
    }
}

impl From<Household> for Block {
    fn from(household: Household) -> Self {
        Self(household.0)
    }
}

/// Blocks, with unknowns that adjust until as many conditions hold.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Solved(BlockFile);

impl Solved {
    /// A solved block with nothing in it yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a block inside this one.
    pub fn block(mut self, name: &str, block: impl Into<Block>) -> Self {
        self.0.blocks.push(name, block.into().0);
        self
    }

    /// Adds an unknown, with a guess of its steady state.
    pub fn unknown(mut self, name: &str, guess: Guess) -> Self {
        self.0.unknowns.named.push(name, guess);
        self
    }

    /// Adds an equation that must hold at every date.
    pub fn condition(mut self, name: &str, equation: &str) -> Self {
        self.0.conditions.named.push(name, equation);
        self
    }
}

impl From<Solved> for Block {
    fn from(solved: Solved) -> Self {
        Self(solved.0)
    }
}

/// A model's parameters and calibration, to which [`ModelBuilder::build`] adds the equations.
///
/// ```
/// use seqspace::{Block, Guess, Model, Solved};
///
/// let solow = Solved::new()
///     .block("firm", Block::simple(["Y = Z * K(-1)^alpha"]))
///     .unknown("K", Guess::at(3))
///     .condition("accumulation", "K = (1 - delta) * K(-1) + s * Y");
/// let model = Model::builder()
///     .parameter("Z", 1)
///     .parameter("alpha", 0.5)
///     .parameter("delta", 0.1)
///     .solve_for("s", Guess::between(0.05, 0.4))
///     .so_that("K = 2 * Y")
///     .build(solow)?;
/// assert!((model.steady_state()?.value("s")? - 0.2).abs() < 1e-10);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ModelBuilder(ModelFile);

impl Model {
    /// Starts a model to be composed from blocks.
    pub fn builder() -> ModelBuilder {
        ModelBuilder::default()
    }
}

impl ModelBuilder {
    /// Adds a parameter: a number, or a formula in other parameters.
    pub fn parameter(mut self, name: &str, value: impl Into<Quantity>) -> Self {
        self.0.parameters.push(name, value);
        self
    }

    /// Adds a parameter for the steady state to calibrate.
    pub fn solve_for(mut self, name: &str, guess: Guess) -> Self {
        self.0.steady_state.solve_for.push(name, guess);
        self
    }

    /// Adds an equation that holds in the steady state only.
    pub fn so_that(mut self, equation: &str) -> Self {
        self.0.steady_state.so_that.push(equation.to_owned());
        self
    }

    /// Leaves out of the steady state's problem a condition that the others imply there.
    pub fn skip(mut self, condition: &str) -> Self {
        self.0.steady_state.skip.push(condition.to_owned());
        self
    }

    /// Adds an equation that must follow from the others, and that every result is checked against.
    pub fn identity(mut self, name: &str, equation: &str) -> Self {
        self.0.identities.push(name, equation);
        self
    }

    /// Adds a planner, who maximises the discounted sum of `objective` and is not bound by the conditions `free`.
    pub fn planner(mut self, objective: &str, discount: impl Into<Quantity>, free: &[&str]) -> Self {
        self.0.planner = Some(seqspace_format::PlannerFile {
            objective: objective.to_owned(),
            discount: discount.into(),
            free: free.iter().map(|&rule| rule.to_owned()).collect(),
            normalise: Default::default(),
            marginal_consumption: None,
            instant: false,
        });
        self
    }

    /// Makes the model whose top level is `equations`, and checks it.
    pub fn build(self, equations: Solved) -> Result<Model, Error> {
        let BlockFile { blocks, unknowns, conditions, .. } = equations.0;
        let model = Model::from_file(
            ModelFile { blocks, unknowns, conditions, ..self.0 }
                .written_out(crate::model::LIBRARY)
                .map_err(Error::new)?,
        );
        model.check()?;
        Ok(model)
    }
}
