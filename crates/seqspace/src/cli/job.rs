//! What a command works on, once its shared options have been read.

use std::path::Path;

use super::failure::Failure;
use super::host;
use super::output::{Arrays, Destination, Format};
use super::plot::PlotArguments;
use super::progress::Spinner;
use super::report::{Report, Results};
use crate::{Dynamics, Model, Settings, Shock, SteadyState, Structure, Work};

/// A checked model, and where its results go.
pub struct Job {
    pub model: Model,
    pub structure: Structure,
    pub settings: Settings,
    /// What headings call the model.
    pub title: String,
    /// The variables that tables show.
    pub shown: Vec<String>,
    pub plot: PlotArguments,
    pub destination: Destination,
    pub arrays: Arrays,
    pub spinner: Spinner,
}

impl Job {
    /// The horizon that the work starts with.
    pub fn horizon(&self) -> usize {
        self.model.first_horizon(&self.settings)
    }

    /// Reads the values of `--shock`.
    pub fn shocks(&self, specs: &[String]) -> Result<Vec<Shock>, Failure> {
        let read = |spec: &String| {
            self.spare(Path::new(spec))?;
            Ok(self.model.shock(spec)?)
        };
        specs.iter().map(read).collect()
    }

    /// The steady state, and the dynamics around it.
    pub fn solve(&self) -> Result<(SteadyState, Dynamics), Failure> {
        let steady = self.model.steady_state()?;
        let dynamics = self.model.dynamics(&steady, &self.settings)?;
        Ok((steady, dynamics))
    }

    /// The same, unless paths over the horizon would not fit in memory.
    pub fn solve_for_paths(&self) -> Result<(SteadyState, Dynamics), Failure> {
        self.model.check_size(Work::Paths { horizon: self.horizon() })?;
        self.solve()
    }

    pub fn dynamics_over(&self, steady: &SteadyState, horizon: usize) -> Result<Dynamics, Failure> {
        Ok(self.model.dynamics(steady, &self.settings.clone().horizon(horizon))?)
    }

    pub fn format(&self) -> Format {
        self.destination.format
    }

    /// Refuses to write the results over this input.
    pub fn spare(&self, input: &Path) -> Result<(), Failure> {
        self.destination.spare(input)
    }

    pub fn deliver(&self, results: &Results, report: &dyn Report) -> Result<(), Failure> {
        let page = (self.format() == Format::Html).then(|| super::page::html(self, results, report));
        self.spinner.clear();
        if host::is_present() {
            host::hand_over(results, report, !matches!(self.arrays, Arrays::One | Arrays::Several))?;
            if !self.destination.is_file() {
                return Ok(());
            }
        }
        self.destination.deliver(results, report, &page.unwrap_or_default())
    }
}
