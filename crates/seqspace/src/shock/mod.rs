//! Shocks: paths of inputs, all learnt at date 0.

mod spec;
mod table;

use std::ops::Add;

use indexmap::IndexMap;
use seqspace_blocks::{self as engine, System};

use crate::error::InnerError;
use crate::file::{Impulse, Named, Quantity};
use crate::lists::distinct;
pub(crate) use spec::read;

/// A shock that keeps more than this share of its peak at the last date gets a warning.
pub(crate) const SPENT: f64 = 1e-4;

/// Deviations in levels of one or more inputs from their steady state. Shocks add with `+`.
///
/// ```
/// use seqspace::{Method, Model, Shock};
///
/// let shock = Shock::decaying("Z", 0.01, 0.5, 0) + Shock::path("Z", [0.0, 0.02]).scaled(0.5);
/// let response = Model::load("rbc")?.steady_state()?.dynamics(40)?.response(&shock, Method::Linear)?;
/// assert!((response.path("Z")?[1] - 0.015).abs() < 1e-15);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Shock {
    parts: Vec<Part>,
}

#[derive(Clone, Debug)]
struct Part {
    input: String,
    /// What messages call this part, such as `shocks.tfp.Z`.
    place: String,
    scale: f64,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    Decaying(Impulse),
    Path(Vec<f64>),
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ShockError {
    #[error(
        "shock `{spec}`: cannot read `{piece}`; write INPUT=SIZE, then optionally ,rho=RHO and ,start=DATE"
    )]
    Syntax { spec: String, piece: String },
    #[error("shock `{spec}`: `{key}` is given twice")]
    RepeatedKey { spec: String, key: String },
    #[error("{place}: rho is {rho}, but must be above -1 and at most 1, which makes the shock permanent")]
    Explosive { place: String, rho: f64 },
    #[error(
        "the shock to `{input}` is permanent, but the response of one block alone needs one that dies out"
    )]
    Permanent { input: String },
    #[error("{place}: start is {start}, but must be a whole date from 0 to {last}, the last of the horizon")]
    Start { place: String, start: f64, last: usize },
    #[error("{place} is still moving at date {date}, but the horizon is {horizon}; lengthen the horizon")]
    PastHorizon { place: String, date: usize, horizon: usize },
    #[error("{place} is {value}, which is not a finite number")]
    NotFinite { place: String, value: f64 },
    #[error("{place}: {cause}")]
    Input { place: String, cause: Box<engine::Error> },
    #[error("{file} holds no shock; it needs a column for an input, besides the dates")]
    NoData { file: String },
    #[error(
        "{file}, line {line} is blank, so the later dates are unclear; write 0 there, delete the line, or give \
         the dates in a column `t`"
    )]
    BlankRow { file: String, line: usize },
}

impl Shock {
    /// Adds `size * rho^(t - start)` to `input` from date `start` on. A `rho` of 1 is a permanent change.
    pub fn decaying(input: &str, size: f64, rho: f64, start: usize) -> Self {
        let impulse = Impulse { size: size.into(), rho: rho.into(), start: start.to_string().into() };
        Self::single(input, format!("the shock to {input}"), Shape::Decaying(impulse))
    }

    /// Adds these deviations to `input` from date 0 on, and nothing after them.
    pub fn path(input: &str, deviations: impl IntoIterator<Item = f64>) -> Self {
        Self::single(input, format!("the shock to {input}"), Shape::Path(deviations.into_iter().collect()))
    }

    /// The same shock, `factor` times as large.
    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            parts: self
                .parts
                .iter()
                .map(|part| Part { scale: part.scale * factor, ..part.clone() })
                .collect(),
        }
    }

    /// The inputs that it moves, each once.
    pub fn inputs(&self) -> Vec<&str> {
        distinct(self.parts.iter().map(|part| part.input.as_str()))
    }

    fn single(input: &str, place: String, shape: Shape) -> Self {
        Self { parts: vec![Part { input: input.to_owned(), place, scale: 1.0, shape }] }
    }

    /// The entry `name` of a file's `shocks`.
    pub(crate) fn named(name: &str, impulses: &Named<Impulse>) -> Self {
        let part = |(input, impulse): (&str, &Impulse)| {
            Self::single(input, format!("shocks.{name}.{input}"), Shape::Decaying(impulse.clone()))
        };
        impulses.iter().map(part).sum()
    }

    /// Finds the faults that need no steady state. An input that no equation reads may still move a planner.
    pub(crate) fn check(&self, system: &System, has_planner: bool) -> Result<(), InnerError> {
        for Part { input, place, .. } in &self.parts {
            let refusal = |cause| ShockError::Input { place: place.clone(), cause: Box::new(cause) };
            match system.check_shock(input) {
                Err(engine::Error::ShockWithoutEffect { .. }) if has_planner => {}
                checked => drop(checked.map_err(refusal)?),
            }
        }
        self.check_formulas(system)
    }

    /// Finds bad syntax and unknown names, by evaluating each formula with every name set to 1.
    pub(crate) fn check_formulas(&self, system: &System) -> Result<(), InnerError> {
        let placeholders = |name: &str| system.variables().any(|(known, _)| known == name).then_some(1.0);
        for part in &self.parts {
            if let Shape::Decaying(impulse) = &part.shape {
                impulse.numbers(&part.place, &placeholders)?;
            }
        }
        Ok(())
    }

    /// The inputs that never return, each with the level that it ends at.
    pub(crate) fn lasting(&self, steady: &engine::SteadyState) -> Result<Vec<(&str, f64)>, InnerError> {
        let values = |name: &str| steady.value(name);
        let mut totals: IndexMap<&str, f64> = IndexMap::new();
        for part in &self.parts {
            *totals.entry(&part.input).or_default() += part.scale * part.limit(&values)?;
        }
        totals.retain(|_, total| *total != 0.0);
        // The engine refuses an input that it does not know.
        Ok(totals
            .into_iter()
            .map(|(input, total)| (input, steady.value(input).unwrap_or(0.0) + total))
            .collect())
    }

    /// One path of length `horizon` for each input, measured from the level that it ends at, and a warning for
    /// each that the horizon cuts short.
    pub(crate) fn paths(
        &self,
        steady: &engine::SteadyState,
        horizon: usize,
    ) -> Result<(Vec<engine::Shock>, Vec<engine::Warning>), InnerError> {
        let values = |name: &str| steady.value(name);
        let mut totals: IndexMap<&str, Vec<f64>> = IndexMap::new();
        for part in &self.parts {
            let totals = totals.entry(&part.input).or_insert_with(|| vec![0.0; horizon]);
            for (date, (total, deviation)) in totals.iter_mut().zip(part.path(&values, horizon)?).enumerate()
            {
                *total += part.scale * deviation;
                if !total.is_finite() {
                    let place = format!("{} at date {date}", part.place);
                    return Err(ShockError::NotFinite { place, value: *total }.into());
                }
            }
        }
        let warnings = totals.iter().filter_map(|(input, path)| cut_short(input, path)).collect();
        let paths = totals.into_iter().map(|(input, path)| engine::Shock { input: input.to_owned(), path });
        Ok((paths.collect(), warnings))
    }
}

/// The value of each name that a shock's formulas may read.
type Values<'a> = &'a dyn Fn(&str) -> Option<f64>;

impl Part {
    /// The deviation that remains for ever.
    fn limit(&self, values: Values) -> Result<f64, InnerError> {
        let Shape::Decaying(impulse) = &self.shape else { return Ok(0.0) };
        let [size, rho, _] = impulse.numbers(&self.place, values)?;
        Ok(if rho == 1.0 { size } else { 0.0 })
    }

    /// The deviations from that limit.
    fn path(&self, values: Values, horizon: usize) -> Result<Vec<f64>, InnerError> {
        let place = self.place.clone();
        match &self.shape {
            Shape::Path(path) => match path.iter().rposition(|&deviation| deviation != 0.0) {
                Some(date) if date >= horizon => Err(ShockError::PastHorizon { place, date, horizon }.into()),
                _ => Ok(path.clone()),
            },
            Shape::Decaying(impulse) => {
                let [size, rho, start] = impulse.numbers(&place, values)?;
                if rho.is_nan() || rho <= -1.0 || rho > 1.0 {
                    return Err(ShockError::Explosive { place, rho }.into());
                }
                if start.fract() != 0.0 || !(0.0..horizon as f64).contains(&start) {
                    return Err(ShockError::Start { place, start, last: horizon - 1 }.into());
                }
                let limit = self.limit(values)?;
                let decaying = std::iter::successors(Some(size), |before| Some(before * rho));
                let levels = std::iter::repeat_n(0.0, start as usize).chain(decaying);
                Ok(levels.take(horizon).map(|level| level - limit).collect())
            }
        }
    }
}

impl Impulse {
    /// Its size, rho and start.
    fn numbers(&self, place: &str, values: Values) -> Result<[f64; 3], InnerError> {
        let number = |quantity: &Quantity, key| {
            let formula = quantity.formula(format!("{place}.{key}"));
            seqspace_expr::evaluate(&formula, &formula.expression()?, values)
        };
        Ok([number(&self.size, "size")?, number(&self.rho, "rho")?, number(&self.start, "start")?])
    }
}

fn cut_short(input: &str, path: &[f64]) -> Option<engine::Warning> {
    let share = path.last()?.abs() / seqspace_linalg::max_abs(path);
    (share > SPENT).then(|| engine::Warning::ShockOutlastsHorizon { input: input.to_owned(), share })
}

impl Add for Shock {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.parts.extend(other.parts);
        self
    }
}

impl std::iter::Sum for Shock {
    fn sum<I: Iterator<Item = Self>>(shocks: I) -> Self {
        shocks.fold(Self::default(), Add::add)
    }
}
