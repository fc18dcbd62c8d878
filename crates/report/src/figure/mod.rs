//! Line plots: what they hold, and how their lines are told apart.
//!
//! `seqspace` exports [`Figure`], [`Panel`] and [`Line`], so a public method on one is kept for good. What only the
//! project needs of them is a free function.

mod axis;
mod span;
mod svg;
mod terminal;

use indexmap::IndexSet;

use axis::Axis;
pub use span::settled_dates;
pub use terminal::under_tables;

/// Panels of lines under one title and one legend. It is plain data, so another library can draw it too.
///
/// `Model::figure` makes one from responses.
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
pub struct Stroke {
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

    fn labels(&self) -> IndexSet<&str> {
        self.panels.iter().flat_map(|panel| &panel.lines).map(|line| line.label.as_str()).collect()
    }
}

/// Each label of a line, in order of first appearance, with its stroke.
pub fn legend(figure: &Figure) -> Vec<(&str, Stroke)> {
    figure.labels().into_iter().zip((0..).map(Stroke::nth)).collect()
}

/// The number of panels in a row that leaves the fewest gaps, up to four.
pub fn columns(figure: &Figure) -> usize {
    match figure.panels.len() {
        0 | 1 => 1,
        2 | 4 => 2,
        3 | 5 | 6 | 9 => 3,
        _ => 4,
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
    fn axes(&self, room: f64) -> [Axis; 2] {
        let points = || self.lines.iter().flat_map(Line::stretches).flatten();
        let heights = points().map(|[_, y]| y).chain(self.baseline.filter(|height| height.is_finite()));
        [Axis::over(points().map(|[x, _]| x), 0.0), Axis::over(heights, room)]
    }
}

impl Line {
    /// The line through these points.
    pub fn new(label: &str, x: impl IntoIterator<Item = f64>, y: impl IntoIterator<Item = f64>) -> Self {
        Self { label: label.to_owned(), x: x.into_iter().collect(), y: y.into_iter().collect() }
    }

    /// Its place among the `labels` of its figure, which chooses its style.
    fn style(&self, labels: &IndexSet<&str>) -> usize {
        labels.get_index_of(self.label.as_str()).expect("a figure's labels are those of its lines")
    }

    /// The runs of finite points.
    fn stretches(&self) -> Vec<Vec<[f64; 2]>> {
        let points: Vec<_> = self.x.iter().zip(&self.y).map(|(&x, &y)| [x, y]).collect();
        let runs = points.split(|point| !point.iter().all(|number| number.is_finite()));
        runs.filter(|run| !run.is_empty()).map(<[_]>::to_vec).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(label: &str, heights: &[f64]) -> Line {
        Line::new(label, (0..heights.len()).map(|date| date as f64), heights.iter().copied())
    }

    #[test]
    fn a_label_has_one_stroke_in_every_panel() {
        let first = Panel::new("a", [line("plan", &[0.0, 1.0]), line("rule", &[1.0, 0.0])]);
        let second = Panel::new("b", [line("rule", &[2.0, 3.0])]);
        let figure = Figure::new("", [first, second]);
        assert_eq!(legend(&figure), [("plan", Stroke::nth(0)), ("rule", Stroke::nth(1))]);
        // Once in the legend, and once in each panel.
        assert_eq!(figure.svg().matches(Stroke::nth(1).colour).count(), 3);
    }

    #[test]
    fn a_point_that_is_not_finite_breaks_its_line() {
        let figure = Figure::new("", [Panel::new("", [line("", &[0.0, 1.0, f64::NAN, 1.0, 2.0])])]);
        assert_eq!(figure.svg().matches("<polyline").count(), 2);
    }

    #[test]
    fn a_terminal_gets_no_line_wider_than_itself() {
        let panel = Panel::new(&"a long title ".repeat(9), [line("one", &[0.0, 1e9, -3.0])]);
        let text = Figure::new("", vec![panel; 5]).text(80);
        assert!(text.lines().count() > 10 && text.lines().all(|line| line.chars().count() <= 80), "{text}");
    }
}
