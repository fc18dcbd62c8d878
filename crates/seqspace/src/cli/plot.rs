//! The options of the commands that draw paths.

use super::failure::Failure;
use super::job::Job;
use super::options::ModelOptions;
use super::output::{Arrays, Format};
use crate::{Figure, PlotOptions, Response, SteadyState, Units};

#[derive(Clone, Default, clap::Args)]
pub struct PlotArguments {
    /// The variables to plot [default: those of the tables]
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    plot: Vec<String>,
    /// The units of plots: deviations, levels, percent or annualised [default: the model's]
    #[arg(long)]
    units: Option<Units>,
    /// Plot the first N dates [default: until the paths settle]
    #[arg(long, value_name = "N")]
    plot_dates: Option<usize>,
    /// Leave out the plot under the tables
    #[arg(long, conflicts_with_all = ["plot", "units", "plot_dates"])]
    no_plot: bool,
}

impl PlotArguments {
    /// The job of a command that draws its paths, if it is going to have any.
    pub fn job(&self, model: &ModelOptions, has_paths: bool) -> Result<Job, Failure> {
        let mut job = model.job_with(Arrays::Paths)?;
        let is_shaped = !self.plot.is_empty() || self.units.is_some() || self.plot_dates.is_some();
        match job.format() {
            format @ (Format::Json | Format::Csv) if is_shaped => {
                return Err(Failure::PlotOptionsUnused(format));
            }
            Format::Svg if self.no_plot => return Err(Failure::NoPlotAsSvg),
            format if !has_paths && (is_shaped || format == Format::Svg) => {
                return Err(Failure::PlotWithoutPath);
            }
            _ => {}
        }
        job.model.check_plot(&self.options())?;
        job.plot = self.clone();
        Ok(job)
    }

    fn options(&self) -> PlotOptions {
        PlotOptions { variables: self.plot.clone(), units: self.units, dates: self.plot_dates }
    }

    /// What to draw, unless nothing is to be.
    pub fn wanted(&self) -> Option<PlotOptions> {
        (!self.no_plot).then(|| self.options())
    }

    pub fn wants_levels(&self) -> bool {
        self.units == Some(Units::Levels)
    }
}

impl Job {
    /// Overlays `responses`, which are deviations from `steady`. `subject` follows the model's name in the title.
    pub fn figure(
        &self,
        subject: &str,
        steady: &SteadyState,
        responses: &[(&str, &Response)],
    ) -> Result<Option<Figure>, Failure> {
        self.figure_of(&self.shown, subject, steady, responses)
    }

    /// The same, with other variables than the tables' as the default.
    pub fn figure_of(
        &self,
        names: &[String],
        subject: &str,
        steady: &SteadyState,
        responses: &[(&str, &Response)],
    ) -> Result<Option<Figure>, Failure> {
        let Some((_, first)) = responses.first().filter(|_| !self.plot.no_plot) else { return Ok(None) };
        let mut options = self.plot.options();
        if options.variables.is_empty() {
            options.variables = names.iter().filter(|name| first.path(name).is_ok()).cloned().collect();
        }
        let figure = self.model.figure(steady, responses, &options)?;
        Ok(Some(Figure::new(&format!("{}: {subject}", self.title), figure.panels)))
    }
}
