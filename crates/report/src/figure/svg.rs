//! A figure as SVG. It has no script, style sheet, identifier or link, so any number can sit in one page.

use indexmap::IndexSet;

use super::axis::Axis;
use super::{Figure, Panel, Stroke, columns, legend};
use crate::words::{ems, escape_markup, width, wrap};

const MARGIN: f64 = 10.0;
const LINE_WIDTH: f64 = 1.7;
/// From one line of text to the next, in units of the font's size.
const LEADING: f64 = 1.25;
/// Between a frame and the next panel. The last label of a horizontal axis may reach into it.
const GUTTER: f64 = 16.0;

#[derive(Clone, Copy)]
struct Font {
    size: f64,
    attributes: &'static str,
}

const HEADING: Font = Font { size: 14.0, attributes: "" };
const TITLE: Font = Font { size: 12.5, attributes: "" };
const LEGEND: Font = Font { size: 11.5, attributes: "" };
const SMALL: Font = Font { size: 10.5, attributes: r##" fill="#444""## };

impl Font {
    fn wrap(self, text: &str, room: f64, most: usize) -> Vec<String> {
        wrap(text, room / self.size, most, ems)
    }

    fn width(self, text: &str) -> f64 {
        self.size * width(text, ems)
    }

    fn height(self, lines: usize) -> f64 {
        self.size * LEADING * lines as f64
    }
}

#[derive(Clone, Copy)]
struct Area {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

impl Area {
    fn x(self, share: f64) -> f64 {
        self.left + share * self.width
    }

    fn y(self, share: f64) -> f64 {
        self.top + (1.0 - share) * self.height
    }
}

/// A panel whose axes are chosen and whose text is wrapped.
struct Fitted<'a> {
    panel: &'a Panel,
    axes: [Axis; 2],
    title: Vec<String>,
    units: Vec<String>,
}

impl<'a> Fitted<'a> {
    fn new(panel: &'a Panel, axes: [Axis; 2], width: f64) -> Self {
        let units = SMALL.wrap(&axes[1].caption(&panel.y_label), width, 2);
        Self { panel, title: TITLE.wrap(&panel.title, width, 3), units, axes }
    }

    fn header_height(&self) -> f64 {
        TITLE.height(self.title.len()) + SMALL.height(self.units.len()) + 5.0
    }
}

impl Figure {
    /// A standalone SVG image, which can also be pasted into HTML. Text is kept as text.
    pub fn svg(&self) -> String {
        let columns = columns(self);
        let labels = self.labels();
        let (cell, height) =
            [(460.0, 240.0), (300.0, 160.0)].get(columns - 1).copied().unwrap_or((240.0, 130.0));
        let room = cell * columns as f64;
        let mut canvas = Canvas::default();
        let mut top = canvas.paragraph(&HEADING.wrap(&self.title, room, 3), HEADING, [MARGIN, MARGIN]);
        if labels.len() > 1 {
            top = canvas.legend(&legend(self), top + 4.0, room);
        }
        // One indent for all panels keeps their frames in line.
        let axes: Vec<_> = self.panels.iter().map(|panel| panel.axes(0.06)).collect();
        let ticks = axes.iter().flat_map(|[_, y]| labelled(y, 3));
        let indent = ticks.map(|(_, label)| SMALL.width(&label)).fold(0.0, f64::max) + 8.0;
        let width = cell - indent - GUTTER;
        let fitted: Vec<_> =
            self.panels.iter().zip(axes).map(|(panel, axes)| Fitted::new(panel, axes, width)).collect();
        for row in fitted.chunks(columns) {
            top += 10.0 + row.iter().map(Fitted::header_height).fold(0.0, f64::max);
            for (column, panel) in row.iter().enumerate() {
                let left = MARGIN + column as f64 * cell + indent;
                canvas.panel(panel, Area { left, top, width, height }, &labels);
            }
            top += height + 6.0 + SMALL.height(2);
        }
        canvas.finish(&self.title, room + 2.0 * MARGIN, (top + MARGIN).ceil())
    }
}

/// Each tick's share of the axis, and its label with a true minus sign.
fn labelled(axis: &Axis, fewest: i64) -> Vec<(f64, String)> {
    let ticks = axis.ticks(fewest).into_iter();
    ticks.map(|(tick, label)| (axis.share_of_tick(tick), label.replace('-', "−"))).collect()
}

/// The elements so far.
#[derive(Default)]
struct Canvas(Vec<String>);

impl Canvas {
    fn finish(self, title: &str, width: f64, height: f64) -> String {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" role=\"img\" \
             font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\">\n<title>{}</title>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{}\n</svg>\n",
            escape_markup(title),
            self.0.join("\n"),
        )
    }

    /// The only way for text to reach the canvas. `top` is that of its line.
    fn text(&mut self, text: &str, Font { size, attributes }: Font, [x, top]: [f64; 2], anchor: &str) {
        let y = top + size;
        let text = escape_markup(text);
        self.0.push(format!(
            r#"<text x="{x:.1}" y="{y:.1}" font-size="{size}" text-anchor="{anchor}"{attributes}>{text}</text>"#
        ));
    }

    /// Returns the height at which it ends.
    fn paragraph(&mut self, lines: &[String], font: Font, [left, top]: [f64; 2]) -> f64 {
        for (row, line) in lines.iter().enumerate() {
            self.text(line, font, [left, top + font.height(row)], "start");
        }
        top + font.height(lines.len())
    }

    fn rule(&mut self, [x1, y1]: [f64; 2], [x2, y2]: [f64; 2], colour: &str) {
        self.0.push(format!(
            r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{colour}" stroke-width="0.7"/>"#
        ));
    }

    fn line(&mut self, points: impl IntoIterator<Item = [f64; 2]>, Stroke { colour, dashes }: Stroke) {
        let mut points: Vec<_> = points.into_iter().map(|[x, y]| format!("{x:.2},{y:.2}")).collect();
        points.dedup();
        if let [only] = points.as_slice() {
            self.0.push(format!(r#"<circle transform="translate({only})" r="2" fill="{colour}"/>"#));
            return;
        }
        let dashes: Vec<_> = dashes.iter().map(|length| format!("{:.1}", length * LINE_WIDTH)).collect();
        let dashes = if dashes.is_empty() { "none".to_owned() } else { dashes.join(" ") };
        self.0.push(format!(
            "<polyline fill=\"none\" stroke=\"{colour}\" stroke-width=\"{LINE_WIDTH}\" stroke-linejoin=\"round\" \
             stroke-dasharray=\"{dashes}\" points=\"{}\"/>",
            points.join(" ")
        ));
    }

    /// Entries flow from left to right. Returns the height at which they end.
    fn legend(&mut self, entries: &[(&str, Stroke)], mut top: f64, room: f64) -> f64 {
        const SAMPLE: f64 = 34.0;
        let mut used = 0.0;
        for (label, stroke) in entries {
            let label = LEGEND.wrap(label, room - SAMPLE - 6.0, 1).concat();
            let width = SAMPLE + 6.0 + LEGEND.width(&label);
            if used > 0.0 && used + width > room {
                used = 0.0;
                top += LEGEND.height(1);
            }
            let left = MARGIN + used;
            let middle = top + 0.68 * LEGEND.size;
            self.line([[left, middle], [left + SAMPLE, middle]], *stroke);
            self.text(&label, LEGEND, [left + SAMPLE + 6.0, top], "start");
            used += width + 14.0;
        }
        top + LEGEND.height(1)
    }

    fn panel(&mut self, fitted: &Fitted, area: Area, labels: &IndexSet<&str>) {
        let Fitted { panel, axes: [x, y], title, units } = fitted;
        self.0.push(format!("<g><title>{}</title>", escape_markup(&panel.title)));
        let top = self.paragraph(title, TITLE, [area.left, area.top - fitted.header_height()]);
        self.paragraph(units, SMALL, [area.left, top]);
        for (share, label) in labelled(y, 3) {
            self.rule([area.x(0.0), area.y(share)], [area.x(1.0), area.y(share)], "#e4e4e4");
            self.text(&label, SMALL, [area.left - 5.0, area.y(share) - 0.66 * SMALL.size], "end");
        }
        if let Some(height) = panel.baseline.filter(|it| it.is_finite()).map(|it| area.y(y.share(it))) {
            self.rule([area.x(0.0), height], [area.x(1.0), height], "#888");
        }
        self.rule([area.left, area.y(1.0)], [area.left, area.y(0.0)], "#444");
        self.horizontal_axis(x, &panel.x_label, area);
        for line in &panel.lines {
            let stroke = Stroke::nth(line.style(labels));
            for stretch in line.stretches() {
                self.line(
                    stretch.into_iter().map(|it| [area.x(x.share(it[0])), area.y(y.share(it[1]))]),
                    stroke,
                );
            }
        }
        self.0.push("</g>".to_owned());
    }

    fn horizontal_axis(&mut self, axis: &Axis, label: &str, area: Area) {
        let bottom = area.y(0.0);
        self.rule([area.x(0.0), bottom], [area.x(1.0), bottom], "#444");
        // A label is left out if it would touch the one before it, or leave the panel.
        let mut free_from = area.left - GUTTER;
        for (share, label) in labelled(axis, 4) {
            let x = area.x(share);
            let half = SMALL.width(&label) / 2.0;
            self.rule([x, bottom], [x, bottom + 3.5], "#444");
            if x - half >= free_from && x + half <= area.x(1.0) + GUTTER {
                self.text(&label, SMALL, [x, bottom + 5.0], "middle");
                free_from = x + half + 4.0;
            }
        }
        let caption = SMALL.wrap(&axis.caption(label), area.width, 1).concat();
        self.text(&caption, SMALL, [area.x(0.5), bottom + 6.0 + SMALL.height(1)], "middle");
    }
}
