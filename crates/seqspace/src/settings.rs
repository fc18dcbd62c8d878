//! How to solve, as opposed to what.

use crate::Curvature;

/// The choices that [`Dynamics`](crate::Dynamics) and every optimal policy are made with. Each method is the
/// command line's option of the same name.
///
/// ```
/// use seqspace::{Curvature, Method, Model, Settings};
///
/// let model = Model::load("rbc")?;
/// let settings = Settings::default().horizon(40).curvature(Curvature::Frozen);
/// let mut dynamics = model.dynamics(&model.steady_state()?, &settings)?;
/// assert_eq!(dynamics.response(&model.shock("tfp")?, Method::SecondOrder)?.horizon(), 40);
/// # Ok::<(), seqspace::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Settings {
    pub(crate) horizon: Option<usize>,
    pub(crate) curvature: Curvature,
    pub(crate) ignores_determinacy: bool,
    pub(crate) accepts_kinks: bool,
    pub(crate) is_unchecked: bool,
}

impl Settings {
    /// Solves over the dates `0..dates`. `None`, the default, is the file's horizon or, if it has none, 300 dates and
    /// more when a response needs them.
    pub fn horizon(self, dates: impl Into<Option<usize>>) -> Self {
        Self { horizon: dates.into(), ..self }
    }

    /// Chooses how second derivatives, and so a planner's conditions, treat households' interpolations and lotteries.
    pub fn curvature(self, curvature: Curvature) -> Self {
        Self { curvature, ..self }
    }

    /// Makes solves go on, with a warning, where the model is not determinate. Their results may mean nothing.
    pub fn ignore_determinacy(self, ignores_determinacy: bool) -> Self {
        Self { ignores_determinacy, ..self }
    }

    /// Returns, with a warning, a nonlinear optimal policy that cycles narrowly across a household's kink. It is
    /// otherwise an error.
    pub fn accept_kinks(self, accepts_kinks: bool) -> Self {
        Self { accepts_kinks, ..self }
    }

    /// Skips the test that a Ramsey plan is a maximum, to save its time. The dual always makes it.
    pub fn unchecked(self, is_unchecked: bool) -> Self {
        Self { is_unchecked, ..self }
    }
}
