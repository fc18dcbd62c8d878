//! From responses to a figure, with the titles and units of the model's `plot` key.

use seqspace_report::figure::settled_dates;
pub use seqspace_report::figure::{Figure, Line, Panel};

use crate::error::{InnerError, NameKind, PlotError, UnknownName, named_choices};
use crate::file::plot_step;
use crate::lists::peak;
use crate::{Error, Model, Plan, Response, SteadyState};
use seqspace_format::{LabelFile, Measures, Period, UnitsFile};

/// A steady state below this share of its response is the solver's zero. No one wants a plot of 10^8 per cent.
const ZERO_LEVEL: f64 = 1e-6;

/// The units of a plot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Units {
    /// Deviations in levels from the steady state, as in tables.
    Deviations,
    /// The steady state plus the deviation.
    Levels,
    /// Quantities in per cent of the steady state, and rates and shares in percentage points.
    Percent,
    /// Quantities in per cent, shares in percentage points, and rates in percentage points a year.
    Annualised,
}

impl Units {
    fn of_file(units: UnitsFile) -> Self {
        match units {
            UnitsFile::Deviations => Self::Deviations,
            UnitsFile::Levels => Self::Levels,
            UnitsFile::Percent => Self::Percent,
            UnitsFile::Annualised => Self::Annualised,
        }
    }
}

named_choices!(Units, Units: Deviations = "deviations", Levels = "levels", Percent = "percent", Annualised = "annualised");

/// What [`Model::figure`] draws.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct PlotOptions {
    pub(crate) variables: Vec<String>,
    pub(crate) units: Option<Units>,
    pub(crate) dates: Option<usize>,
}

impl PlotOptions {
    /// Draws one panel for each. The default is those of the model's `report`, or else all.
    pub fn variables(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { variables: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Chooses the units. The default is the model's for the variables that it describes, and deviations for others.
    pub fn units(self, units: impl Into<Option<Units>>) -> Self {
        Self { units: units.into(), ..self }
    }

    /// Draws at most this many dates. The default is as many as the paths take to settle.
    pub fn dates(self, dates: impl Into<Option<usize>>) -> Self {
        Self { dates: dates.into(), ..self }
    }
}

impl Model {
    /// Overlays labelled `responses`, which are deviations from `steady`, in one panel for each variable.
    ///
    /// The first response is the solid line. A later one is left out of a panel if it lacks that variable.
    ///
    /// ```
    /// use seqspace::{Method, Model, PlotOptions, Settings};
    ///
    /// let model = Model::load("rbc")?;
    /// let steady = model.steady_state()?;
    /// let response = model.dynamics(&steady, &Settings::default())?.response(&model.shock("tfp")?, Method::Linear)?;
    /// let figure = model.figure(&steady, &[("linear", &response)], &PlotOptions::default())?;
    /// assert_eq!(figure.panels[0].title, "Output");
    /// assert!(figure.svg().starts_with("<svg"));
    /// # Ok::<(), seqspace::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If there is no response, the first lacks a chosen variable, or the model cannot give the chosen units or dates.
    pub fn figure(
        &self,
        steady: &SteadyState,
        responses: &[(&str, &Response)],
        options: &PlotOptions,
    ) -> Result<Figure, Error> {
        self.check_units_and_dates(options)?;
        let (_, first) = responses.first().ok_or(InnerError::from(PlotError::NoResponse))?;
        let names = self.plotted(first, options)?;
        let plot = self.plot_file();
        let step = plot_step(plot, &steady.solution)?;
        // The solver's error never settles, so it must not choose the dates.
        let still: Vec<_> =
            responses.iter().map(|(_, response)| response.still_names(&steady.sensitivities)).collect();
        let paths = responses.iter().zip(&still).flat_map(|((_, response), still)| {
            names.iter().filter(|name| !still.contains(*name)).filter_map(|name| response.path(name).ok())
        });
        let sensitivities = steady.sensitivities.at(&steady.solution);
        let is_zero = |name: &str, level: f64| {
            let moved = first.path(name).map_or(0.0, peak);
            let var = steady.solution.system().flat().find(name);
            // Rounding error is a visible share only of more rounding error.
            let is_all_rounding = still[0].contains(name) && moved > ZERO_LEVEL * level.abs();
            level.abs() <= ZERO_LEVEL * moved
                || is_all_rounding
                || var.is_some_and(|var| sensitivities.is_rounding(var, level))
        };
        let dates = options.dates.unwrap_or_else(|| settled_dates(paths, step));
        let panel = |name: &str| {
            let label = plot.variables.get(name);
            let units =
                options.units.or(label.and(plot.units).map(Units::of_file)).unwrap_or(Units::Deviations);
            let level = steady.value(name).ok();
            let base = level.filter(|&level| !is_zero(name, level));
            let scale =
                Scale::new(units, label, plot.period, if units == Units::Levels { level } else { base });
            let line = |&(label, response): &(&str, &Response)| {
                let path = response.path(name).ok()?;
                let heights =
                    path.iter().take(dates).map(|deviation| scale.origin + scale.factor * deviation);
                Some(Line::new(label, (0..heights.len()).map(|date| date as f64 * step), heights))
            };
            let title = label.and_then(|label| label.title.as_deref()).unwrap_or(name);
            let mut panel = Panel::new(title, responses.iter().filter_map(line));
            panel.x_label = format!("{}s", plot.period.map_or("period", Period::name));
            panel.y_label = scale.caption;
            panel.baseline = Some(scale.origin);
            panel
        };
        Ok(Figure::new(self.title().unwrap_or(""), names.into_iter().map(panel)))
    }

    /// Refuses options that no response could meet, without solving anything.
    pub(crate) fn check_plot(&self, options: &PlotOptions) -> Result<(), Error> {
        self.check_units_and_dates(options)?;
        let structure = self.check()?;
        let known = || structure.variables().iter().map(String::as_str).chain(self.parameter_names());
        // Only a solution has such paths as `multiplier(phillips)`.
        let mut plain = options.variables.iter().filter(|name| !name.contains('('));
        match plain.find(|name| known().all(|known| known != *name)) {
            Some(name) => Err(Error::new(UnknownName::new(NameKind::Variable, name, known()))),
            None => Ok(()),
        }
    }

    fn check_units_and_dates(&self, options: &PlotOptions) -> Result<(), InnerError> {
        if options.units == Some(Units::Annualised) && self.plot_file().period.is_none() {
            return Err(seqspace_format::Error::NoPeriod.into());
        }
        options.dates.filter(|&dates| dates < 2).map_or(Ok(()), |dates| Err(PlotError::Dates(dates).into()))
    }

    fn plotted<'a>(&'a self, first: &'a Response, options: &'a PlotOptions) -> Result<Vec<&'a str>, Error> {
        if !options.variables.is_empty() {
            return options.variables.iter().map(|name| first.path(name).map(|_| name.as_str())).collect();
        }
        // A reported parameter that is not shocked has no path.
        let reported: Vec<_> =
            self.reported().iter().map(String::as_str).filter(|name| first.path(name).is_ok()).collect();
        let all = first.paths().map(|(name, _)| name).filter(|name| !Plan::is_internal(name));
        Ok(if reported.is_empty() { all.collect() } else { reported })
    }
}

/// A deviation is drawn at `origin + factor * deviation`.
struct Scale {
    origin: f64,
    factor: f64,
    caption: String,
}

impl Scale {
    fn new(units: Units, label: Option<&LabelFile>, period: Option<Period>, steady: Option<f64>) -> Self {
        let times = |factor, caption: &str| Self { origin: 0.0, factor, caption: caption.to_owned() };
        let kind = label.map_or(Measures::Quantity, |label| label.kind);
        let points = 100.0 / label.and_then(|label| label.scaled_by).unwrap_or(1.0);
        match (units, kind, period, steady) {
            (Units::Levels, _, _, Some(origin)) => Self { origin, ..times(1.0, "level") },
            (Units::Levels | Units::Deviations, ..) => times(1.0, "deviation in levels"),
            (Units::Annualised, Measures::Rate, Some(period), _) => {
                times(points * period.per_year(), "% points a year")
            }
            (_, Measures::Rate, ..) => {
                times(points, &format!("% points a {}", period.map_or("period", Period::name)))
            }
            (_, Measures::Share, ..) => times(points, "% points"),
            (_, Measures::Log, ..) => times(points, "% deviation"),
            // Dividing by the size keeps a rise a rise where the steady state is negative.
            (_, Measures::Quantity, _, Some(level)) => times(100.0 / level.abs(), "% of steady state"),
            _ => times(1.0, "deviation in levels"),
        }
    }
}
