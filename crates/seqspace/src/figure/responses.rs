//! From responses to a figure, with the titles and units of the model's `plot` key.

use schemars::JsonSchema;
use serde::Deserialize;

use super::axis::Axis;
use super::{Figure, Line, Panel};
use crate::error::{InnerError, NameKind, UnknownName, named_choices};
use crate::file::{LabelFile, Measures, Period};
use crate::lists::peak;
use crate::{Error, Model, Plan, Response, SteadyState};

/// A steady state below this is the solver's zero, and has no percentages.
const ZERO: f64 = 1e-8;
/// A path has settled once it stays this near its end, as a share of its greatest distance from it.
const SETTLED: f64 = 0.05;
/// A path below this share of the largest is noise, which never settles.
const NOISE: f64 = 1e-7;
const FEWEST_DATES: usize = 12;

#[derive(Debug, thiserror::Error)]
pub(crate) enum PlotError {
    #[error(
        "annualised units need the length of a period; add \"plot\": {{ \"period\": \"quarter\" }} to the model, \
         and give its rates the kind \"rate\""
    )]
    NoPeriod,
    #[error("{place} must be a positive number, not {value}")]
    NotPositive { place: String, value: f64 },
    #[error("a plot needs 2 or more dates, not {0}")]
    Dates(usize),
    #[error("a plot needs one or more responses")]
    NoResponse,
}

/// The units of a plot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(inline)]
#[non_exhaustive]
pub enum Units {
    /// Deviations in levels from the steady state, as in tables.
    Deviations,
    /// The steady state plus the deviation.
    Levels,
    /// Quantities in per cent of the steady state, and rates and shares in percentage points.
    Percent,
    /// The same, with rates in percentage points a year.
    Annualised,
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
    pub fn figure(
        &self,
        steady: &SteadyState,
        responses: &[(&str, &Response)],
        options: &PlotOptions,
    ) -> Result<Figure, Error> {
        self.check_units_and_dates(options)?;
        let names =
            self.plotted(responses.first().ok_or(InnerError::from(PlotError::NoResponse))?.1, options)?;
        let plot = self.plot_file();
        let step = plot.step(steady)?;
        let dates = options.dates.unwrap_or_else(|| settled_dates(responses, &names, step));
        let panel = |name: &str| {
            let label = plot.variables.get(name);
            let units = options.units.or(label.and(plot.units)).unwrap_or(Units::Deviations);
            let scale = Scale::new(units, label, plot.period, steady.value(name).ok());
            let line = |&(label, response): &(&str, &Response)| {
                let path = response.path(name).ok()?;
                let y: Vec<_> = path.iter().take(dates).map(|it| scale.origin + scale.factor * it).collect();
                Some(Line { label: label.to_owned(), x: (0..y.len()).map(|t| t as f64 * step).collect(), y })
            };
            Panel {
                title: label.and_then(|label| label.title.as_deref()).unwrap_or(name).to_owned(),
                x_label: format!("{}s", plot.period.map_or("period", Period::name)),
                baseline: Some(scale.origin),
                lines: responses.iter().filter_map(line).collect(),
                y_label: scale.caption,
            }
        };
        let panels = names.into_iter().map(panel).collect();
        Ok(Figure { title: self.title().unwrap_or_default().to_owned(), panels })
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
            return Err(PlotError::NoPeriod.into());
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
            (_, Measures::Quantity, _, Some(level)) if level.abs() > ZERO => {
                times(100.0 / level.abs(), "% of steady state")
            }
            _ => times(1.0, "deviation in levels"),
        }
    }
}

/// Enough dates for every path to settle, and then up to a round time.
fn settled_dates(responses: &[(&str, &Response)], names: &[&str], step: f64) -> usize {
    let paths =
        responses.iter().flat_map(|(_, response)| names.iter().filter_map(|name| response.path(name).ok()));
    let settling = paths.filter_map(|path| {
        let end = *path.last()?;
        let reach = peak((&path - end).view());
        Some((reach, path.iter().rposition(|value| (value - end).abs() > SETTLED * reach)? + 1))
    });
    let settling: Vec<_> = settling.collect();
    let largest = settling.iter().map(|&(reach, _)| reach).fold(0.0, f64::max);
    let moving = settling.iter().filter(|(reach, _)| *reach > NOISE * largest);
    let time = moving.map(|&(_, date)| date).fold(FEWEST_DATES, usize::max) as f64 * step;
    let axis = Axis::over([0.0, time].into_iter(), 0.0);
    let (needed, spacing) = (axis.high, axis.ticks(4).get(1).map_or(axis.high, |tick| tick.0));
    let stretch = (needed / spacing - 1e-9).ceil() * spacing / needed;
    ((stretch * time / step - 1e-9).ceil() as usize).saturating_add(1)
}
