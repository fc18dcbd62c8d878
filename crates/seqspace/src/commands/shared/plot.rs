//! What to draw of a command's paths.

use seqspace_report::file::Format;

use crate::commands::error::CommandError;
use crate::{PlotOptions, Units};

#[derive(Clone, Default)]
pub struct PlotRequest {
    /// The default is the variables of the tables.
    pub variables: Vec<String>,
    pub units: Option<Units>,
    pub dates: Option<usize>,
    /// Whether to draw nothing.
    pub is_hidden: bool,
}

impl PlotRequest {
    /// Refuses a request that the output would ignore or cannot meet.
    pub(crate) fn check(&self, format: Format, has_paths: bool) -> Result<(), CommandError> {
        let is_shaped = !self.variables.is_empty() || self.units.is_some() || self.dates.is_some();
        match format {
            Format::Json | Format::Csv if is_shaped => Err(CommandError::PlotOptionsUnused(format)),
            Format::Svg if self.is_hidden => Err(CommandError::NoPlotAsSvg),
            _ if !has_paths && (is_shaped || format == Format::Svg) => Err(CommandError::PlotWithoutPath),
            _ => Ok(()),
        }
    }

    pub(crate) fn options(&self) -> PlotOptions {
        PlotOptions::default().variables(&self.variables).units(self.units).dates(self.dates)
    }
}
