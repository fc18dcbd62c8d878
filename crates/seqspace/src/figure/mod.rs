//! Line plots: what they hold, and how their lines are told apart.

mod axis;
mod responses;
mod svg;
mod terminal;
mod words;

use indexmap::IndexSet;

pub(crate) use responses::PlotError;
pub use responses::{PlotOptions, Units};
pub(crate) use words::{escape_markup, printable};

/// Panels of lines under one title and one legend. It is plain data, so another library can draw it too.
///
/// [`Model::figure`](crate::Model::figure) makes one from responses.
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
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// The heading. If it is empty, it takes no room.
    pub title: String,
    /// The panels, row by row.
    pub panels: Vec<Panel>,
}

/// One pair of axes.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Panel {
    /// What is drawn, such as "Output".
    pub title: String,
    /// The units of the vertical axis, such as "% of steady state".
    pub y_label: String,
    /// The units of the horizontal axis, such as "quarters".
    pub x_label: String,
    /// A height that the axis includes and marks, such as the steady state.
    pub baseline: Option<f64>,
    /// Lines with one label have one style in every panel.
    pub lines: Vec<Line>,
}

/// Points joined in order. One that is not finite leaves a gap.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Line {
    /// Its name in the legend.
    pub label: String,
    /// The horizontal position of each point.
    pub x: Vec<f64>,
    /// The height of each point.
    pub y: Vec<f64>,
}

/// How a line is drawn. Its dashes alone identify it among six lines, so that it can be printed in grey.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stroke {
    /// As `#rrggbb`.
    pub colour: &'static str,
    /// The lengths of dashes and gaps in turn, in line widths. A solid line has none.
    pub dashes: &'static [f64],
}

/// Okabe and Ito's palette for the colour-blind, less its yellow, which fades on white.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#000000", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const DASHES: [&[f64]; 6] =
    [&[], &[3.5, 2.0], &[1.0, 1.75], &[5.0, 1.5, 1.0, 1.5], &[8.0, 2.5], &[4.0, 1.5, 1.0, 1.5, 1.0, 1.5]];

impl Figure {
    /// These panels under this title.
    pub fn new(title: &str, panels: impl IntoIterator<Item = Panel>) -> Self {
        Self { title: title.to_owned(), panels: panels.into_iter().collect() }
    }

    /// Each label of a line, in order of first appearance, with its stroke.
    pub(crate) fn legend(&self) -> Vec<(&str, Stroke)> {
        self.labels().into_iter().zip((0..).map(Stroke::nth)).collect()
    }

    /// The number of panels in a row that leaves the fewest gaps, up to four.
    pub(crate) fn columns(&self) -> usize {
        match self.panels.len() {
            0 | 1 => 1,
            2 | 4 => 2,
            3 | 5 | 6 | 9 => 3,
            _ => 4,
        }
    }

    fn labels(&self) -> IndexSet<&str> {
        self.panels.iter().flat_map(|panel| &panel.lines).map(|line| line.label.as_str()).collect()
    }
}

impl Stroke {
    fn nth(index: usize) -> Self {
        Self { colour: COLOURS[index % COLOURS.len()], dashes: DASHES[index % DASHES.len()] }
    }
}

impl Panel {
    /// These lines under this title, with no units and no baseline.
    pub fn new(title: &str, lines: impl IntoIterator<Item = Line>) -> Self {
        Self { title: title.to_owned(), lines: lines.into_iter().collect(), ..Self::default() }
    }

    /// The horizontal and the vertical axis. The second has this share of its span as room at each end.
    fn axes(&self, room: f64) -> [axis::Axis; 2] {
        let points = || self.lines.iter().flat_map(Line::stretches).flatten();
        let heights = points().map(|[_, y]| y).chain(self.baseline.filter(|height| height.is_finite()));
        [axis::Axis::over(points().map(|[x, _]| x), 0.0), axis::Axis::over(heights, room)]
    }
}

impl Line {
    /// The line through these points.
    pub fn new(label: &str, x: impl IntoIterator<Item = f64>, y: impl IntoIterator<Item = f64>) -> Self {
        Self { label: label.to_owned(), x: x.into_iter().collect(), y: y.into_iter().collect() }
    }

    /// The runs of finite points.
    fn stretches(&self) -> Vec<Vec<[f64; 2]>> {
        let points: Vec<_> = self.x.iter().zip(&self.y).map(|(&x, &y)| [x, y]).collect();
        let runs = points.split(|point| !point.iter().all(|number| number.is_finite()));
        runs.filter(|run| !run.is_empty()).map(<[_]>::to_vec).collect()
    }
}
