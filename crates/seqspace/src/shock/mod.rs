//! Shocks: paths of inputs, all learnt at date 0.

mod spec;
pub(crate) mod table;

use std::ops::Add;

use seqspace_blocks::{self as engine, ShockProfile, ShockShape, System};

use crate::error::InnerError;
use crate::error::ShockError;
use crate::file::evaluate;
use crate::lists::distinct;
use seqspace_format::{Impulse, Named, Quantity};
pub(crate) use spec::read;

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
    components: Vec<Component>,
}

#[derive(Clone, Debug)]
struct Component {
    input: String,
    /// What messages call this component, such as `shocks.tfp.Z`.
    place: String,
    scale: f64,
    shape: Shape,
}

#[derive(Clone, Debug)]
enum Shape {
    Decaying(Impulse),
    Path(Vec<f64>),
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

    /// This shock, `factor` times as large.
    #[must_use]
    pub fn scaled(&self, factor: f64) -> Self {
        Self {
            components: self
                .components
                .iter()
                .map(|component| Component { scale: component.scale * factor, ..component.clone() })
                .collect(),
        }
    }

    /// The inputs that it moves, each once.
    pub fn inputs(&self) -> Vec<&str> {
        distinct(self.components.iter().map(|component| component.input.as_str()))
    }

    /// The numbers or formulas that give its sizes, persistences and starts.
    pub(crate) fn quantities(&self) -> impl Iterator<Item = &Quantity> {
        let impulses = self.components.iter().filter_map(|component| match &component.shape {
            Shape::Decaying(impulse) => Some(impulse),
            Shape::Path(_) => None,
        });
        impulses.flat_map(|impulse| [&impulse.size, &impulse.rho, &impulse.start])
    }

    fn single(input: &str, place: String, shape: Shape) -> Self {
        Self { components: vec![Component { input: input.to_owned(), place, scale: 1.0, shape }] }
    }

    /// The entry `name` of a file's `shocks`.
    pub(crate) fn named(name: &str, impulses: &Named<Impulse>) -> Self {
        let component = |(input, impulse): (&str, &Impulse)| {
            Self::single(input, format!("shocks.{name}.{input}"), Shape::Decaying(impulse.clone()))
        };
        impulses.iter().map(component).sum()
    }

    /// Finds the mistakes that need no steady state. An input that no equation reads may still move a planner.
    pub(crate) fn check(&self, system: &System, has_planner: bool) -> Result<(), InnerError> {
        for Component { input, place, .. } in &self.components {
            let refusal = |cause| ShockError::Input { place: place.clone(), cause: Box::new(cause) };
            match system.check_shock(input) {
                Err(engine::Error::ShockWithoutEffect { .. }) if has_planner => {}
                checked => drop(checked.map_err(refusal)?),
            }
        }
        for Component { place, shape, .. } in &self.components {
            if let Shape::Decaying(impulse) = shape {
                impulse.check(system, place)?;
            }
        }
        Ok(())
    }

    /// The shock with its formulas evaluated at `steady`.
    pub(crate) fn profile(&self, steady: &engine::SolvedSteadyState) -> Result<ShockProfile, InnerError> {
        let mut profile = ShockProfile::default();
        for Component { input, place, scale, shape } in &self.components {
            let shape = match shape {
                Shape::Decaying(impulse) => evaluated(impulse, place, steady)?,
                Shape::Path(path) => ShockShape::Path(path.clone()),
            };
            profile.add(input, place, *scale, shape);
        }
        Ok(profile)
    }
}

fn evaluated(
    impulse: &Impulse,
    place: &str,
    steady: &engine::SolvedSteadyState,
) -> Result<ShockShape, InnerError> {
    let number = |quantity: &Quantity, key| evaluate(quantity, format!("{place}.{key}"), steady);
    Ok(ShockShape::Decaying {
        size: number(&impulse.size, "size")?,
        rho: number(&impulse.rho, "rho")?,
        start: number(&impulse.start, "start")?,
    })
}

impl Add for Shock {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self.components.extend(other.components);
        self
    }
}

impl std::iter::Sum for Shock {
    fn sum<I: Iterator<Item = Self>>(shocks: I) -> Self {
        shocks.fold(Self::default(), Add::add)
    }
}
