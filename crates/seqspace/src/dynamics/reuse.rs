//! Dynamics at other parameter values, without solving again what the change leaves alone.

use std::time::Instant;

use seqspace_blocks as engine;

use super::Dynamics;
use crate::{Error, SteadyState};

impl Dynamics {
    /// The dynamics that the model would have after [`Model::set`](crate::Model::set), with this horizon and these
    /// settings: derived parameters follow, and the steady state is calibrated again.
    ///
    /// A household block whose stationary inputs do not change keeps its solution, and the two dynamics share its
    /// Jacobians, whichever computes them. So call this on one `Dynamics` for each trial of a search.
    ///
    /// Numbers of grid points cannot change, and the bounds of the steady state's search stay. Around a steady state
    /// from [`SteadyState::after_change`], or that of a plan, no other parameter follows.
    ///
    /// ```
    /// use seqspace::{Method, Model, Settings};
    ///
    /// let model = Model::load("nk-textbook")?;
    /// let mut dynamics = model.dynamics(&model.steady_state()?, &Settings::default())?;
    /// let mut hawk = dynamics.with_parameters(&[("phi_pi", 3.0)])?;
    /// let shock = model.shock("cost_push")?;
    /// let [before, after] = [&mut dynamics, &mut hawk].map(|it| it.response(&shock, Method::Linear));
    /// assert!(after?.path("pi")?[0] < before?.path("pi")?[0]);
    /// # Ok::<(), seqspace::Error>(())
    /// ```
    pub fn with_parameters(&mut self, values: &[(&str, f64)]) -> Result<Self, Error> {
        let steady = self.steady.with_settings(values, &self.progress).map_err(Error::new)?;
        crate::bounds::check_steady_state(&steady)?;
        self.moved_to(steady)
    }

    /// The steady state that these dynamics are around.
    pub fn steady_state(&self) -> Result<SteadyState, Error> {
        SteadyState::new(self.steady.clone(), &self.progress, Instant::now())
    }

    /// The same dynamics around a steady state that was derived from this one.
    pub(crate) fn moved_to(&mut self, steady: engine::SteadyState) -> Result<Self, Error> {
        let engine = self.engine.moved_to(&steady).map_err(Error::new)?;
        Ok(Self { engine, ..self.alike(steady, self.horizon)? })
    }
}
