//! A household as its author wrote it, and what it needs from the rest of the model.

use seqspace_expr::{Formula, Place};

/// The formulas that make up a household. `docs/households.md` describes the language.
#[derive(Clone, Debug, Default)]
pub struct Definition {
    /// Each state, and its grid or chain.
    pub states: Vec<(String, Formula)>,
    /// Grids that are not states: discrete choices, and axes that steps work along.
    pub axes: Vec<(String, Formula)>,
    /// Each value that is read as `name(+1)`, and where its iteration starts.
    pub guess: Vec<(String, Formula)>,
    /// Definitions `name = expression`, in any order.
    pub steps: Vec<Formula>,
    /// Arrays that solve an equation, which may read their neighbouring points.
    pub implicit: Vec<(String, Formula)>,
    /// Where each chosen state goes.
    pub moves: Vec<(String, Formula)>,
    /// The probability of each point of a choice axis.
    pub probabilities: Vec<(String, Formula)>,
    /// The drift of each state that moves in continuous time.
    pub drifts: Vec<(String, Formula)>,
    /// The standard deviation, per root of time, of each state that diffuses.
    pub volatilities: Vec<(String, Formula)>,
    /// The length of the distribution's step in continuous time.
    pub time_step: Option<Formula>,
    /// Each aggregate, and the outcome that it is the mean of.
    pub outputs: Vec<(String, Formula)>,
    /// Names of the household, each standing for an expression in the model's names.
    pub bind: Vec<(String, Formula)>,
    /// What the household's value is computed from, when that is asked for.
    pub welfare: Option<Welfare>,
}

/// The one table of a definition's keys, by shared or by mutable reference. The pattern names every field, so a new
/// one cannot be left out.
macro_rules! keyed_formulas {
    ($definition:expr) => {{
        let Definition {
            states,
            axes,
            guess,
            steps,
            implicit,
            moves,
            probabilities,
            drifts,
            volatilities,
            time_step,
            outputs,
            bind,
            welfare,
        } = $definition;
        let named = [
            ("states", states),
            ("axes", axes),
            ("implicit", implicit),
            ("bind", bind),
            ("guess", guess),
            ("moves", moves),
            ("probabilities", probabilities),
            ("drifts", drifts),
            ("volatilities", volatilities),
            ("outputs", outputs),
        ];
        let mut formulas = Vec::new();
        for formula in steps {
            formulas.push(("steps", formula));
        }
        for (key, entries) in named {
            for (_, formula) in entries {
                formulas.push((key, formula));
            }
        }
        if let Some(formula) = time_step {
            formulas.push(("time_step", formula));
        }
        if let Some(Welfare { utility, consumption, discount }) = welfare {
            formulas.push(("welfare.utility", utility));
            formulas.push(("welfare.consumption", consumption));
            formulas.push(("welfare.discount", discount));
        }
        formulas.into_iter()
    }};
}

impl Definition {
    /// Every formula, with the key of the model file that it is under, such as `steps` or `welfare.utility`.
    pub fn formulas(&self) -> impl Iterator<Item = (&'static str, &Formula)> {
        keyed_formulas!(self)
    }

    /// Every formula with its key, in the order of [`Self::formulas`], to be changed.
    pub fn formulas_mut(&mut self) -> impl Iterator<Item = (&'static str, &mut Formula)> {
        keyed_formulas!(self)
    }
}

/// The value is `V = u + discount K V(+1)`, or `K (u + discount V(+1))` for a utility `end_of_step(u)`.
#[derive(Clone, Debug)]
pub struct Welfare {
    /// One period's utility.
    pub utility: Formula,
    /// The name of the step that a consumption equivalent scales, wherever `utility` names it.
    pub consumption: Formula,
    /// The weight of the next period.
    pub discount: Formula,
}

/// A name of the model that a household reads.
#[derive(Clone, Debug)]
pub struct Input {
    /// The name.
    pub name: String,
    /// Which of its values is read.
    pub when: When,
    /// Where it is first read.
    pub place: Place,
}

/// Which value of a name a household reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// The value so many periods ahead.
    Shift(i32),
    /// The steady-state value.
    Steady,
    /// The value that shapes a grid, which stays put along a path.
    Grid,
    /// A count of points, fixed at compilation.
    Size,
}
