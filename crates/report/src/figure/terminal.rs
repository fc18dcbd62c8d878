//! A figure as text. The first line is drawn in Braille dots, and the others as marks, so it needs no colour.

use indexmap::IndexSet;

use super::axis::Axis;
use super::{Figure, Line, Panel, columns};
use crate::words::{cells, printable, width, wrap};

/// The cells across that a command assumes of its terminal.
const TERMINAL_WIDTH: usize = 80;
/// More panels than this would push a command's table off the screen.
const TERMINAL_PANELS: usize = 12;
const ROWS: usize = 5;
/// The fewest cells across for a panel, with its labels.
const NARROWEST: usize = 26;
const MARKS: [char; 6] = ['x', 'o', '+', '*', '#', '='];
const BLANK_BRAILLE: u32 = 0x2800;
/// The bit of each dot in a Braille character, by row and column.
const DOTS: [[u32; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

impl Figure {
    /// The panels and the legend, without the title, for a terminal that is `width` characters wide (26 to 400).
    pub fn text(&self, width: usize) -> String {
        let labels = self.labels();
        let width = width.clamp(NARROWEST, 400);
        let columns = columns(self).min(width / NARROWEST);
        let cell = (width / columns).min(2 * NARROWEST);
        let mut lines = Vec::new();
        for row in self.panels.chunks(columns) {
            let blocks: Vec<_> = row.iter().map(|panel| block(panel, cell, &labels)).collect();
            let across = |index: usize| blocks.iter().map(|it| fitted(&it[index], cell)).collect::<String>();
            lines.push(String::new());
            lines.extend((0..blocks[0].len()).map(across));
        }
        if labels.len() > 1 {
            let sample = |index| mark(index).map_or("⠒⠒".to_owned(), String::from);
            let entries =
                labels.iter().enumerate().map(|(index, label)| format!("{} {label}", sample(index)));
            let legend =
                wrap(&entries.collect::<Vec<_>>().join("   "), width as f64 - 2.0, labels.len(), cells);
            lines.extend(legend.iter().map(|line| format!("  {line}")));
        }
        lines.iter().skip(1).map(|line| format!("{}\n", line.trim_end())).collect()
    }
}

/// The title and the first panels, to follow a command's tables.
pub fn under_tables(figure: &Figure) -> String {
    let first = Figure::new("", figure.panels.iter().take(TERMINAL_PANELS).cloned());
    let rest = match figure.panels.len() - first.panels.len() {
        0 => String::new(),
        count => format!("{count} more not drawn; choose with --plot, or draw all with --out FILE.svg\n"),
    };
    format!("\n{}\n\n{}{rest}", printable(&figure.title), first.text(TERMINAL_WIDTH))
}

fn mark(index: usize) -> Option<char> {
    Some(MARKS[index.checked_sub(1)? % MARKS.len()])
}

/// `text`, padded to `room` cells.
fn fitted(text: &str, room: usize) -> String {
    format!("{text}{}", " ".repeat(room.saturating_sub(width(text, cells) as usize)))
}

fn cut(text: &str, room: usize) -> String {
    wrap(text, room as f64, 1, cells).concat()
}

/// The lines of one panel. Every panel has as many.
fn block(panel: &Panel, cell: usize, labels: &IndexSet<&str>) -> Vec<String> {
    let axes @ [x, y] = &panel.axes(0.0);
    let mut heights = vec![String::new(); ROWS];
    if let Some(baseline) = panel.baseline.filter(|height| height.is_finite()) {
        heights[dot_row(y.share(baseline)) / 4] = y.rounded(y.in_units(baseline));
    }
    heights[0] = y.rounded(y.high);
    heights[ROWS - 1] = y.rounded(y.low);
    let indent = heights.iter().map(String::len).fold(5, usize::max);
    let across = cell.saturating_sub(indent + 3).max(2);

    let mut grid = vec![vec![' '; across]; ROWS];
    for line in &panel.lines {
        draw(&mut grid, line, line.style(labels), axes);
    }
    let mut lines = [printable(&panel.title), y.caption(&panel.y_label)]
        .map(|text| format!("  {}", cut(&text, cell - 2)))
        .to_vec();
    for (height, row) in heights.iter().zip(grid) {
        let edge = if height.is_empty() { '│' } else { '┤' };
        lines.push(format!("  {height:>indent$}{edge}{}", String::from_iter(row)));
    }
    let span = format!("{} to {} {}", x.rounded(x.low), x.rounded(x.high), x.caption(&panel.x_label));
    lines.push(format!("  {:indent$}└{}", "", cut(&span, across)));
    lines
}

fn dot_row(share: f64) -> usize {
    (((1.0 - share) * (4 * ROWS - 1) as f64).round() as usize).min(4 * ROWS - 1)
}

/// Marks go in every other cell, unless the first line has a dot at that height: lines that agree show as one.
fn draw(grid: &mut [Vec<char>], line: &Line, index: usize, [x, y]: &[Axis; 2]) {
    let last_column = 2 * grid[0].len() - 1;
    let mut put = |column: usize, row: usize| {
        let cell = &mut grid[row / 4][column / 2];
        let dots = u32::from(*cell).saturating_sub(BLANK_BRAILLE);
        let is_free = DOTS[row % 4].iter().all(|dot| dots & dot == 0);
        match mark(index) {
            Some(mark) if is_free && column % 4 == (2 * index - 2) % 4 => *cell = mark,
            Some(_) => {}
            None => *cell = char::from_u32(BLANK_BRAILLE | dots | DOTS[row % 4][column % 2]).unwrap_or(*cell),
        }
    };
    for stretch in line.stretches() {
        let points: Vec<_> =
            stretch.iter().map(|it| [x.share(it[0]) * last_column as f64, y.share(it[1])]).collect();
        for (from, to) in points.iter().zip(points.iter().skip(1).chain(points.last())) {
            let run = to[0] - from[0];
            let rise = to[1] - from[1];
            // Dots are joined up; a mark stands for one point of its column.
            let length = if index == 0 { run.abs().max(rise.abs() * (4 * ROWS) as f64) } else { run.abs() };
            let steps = length.ceil().max(1.0);
            for along in (0..steps as usize).map(|step| step as f64 / steps) {
                put(
                    ((from[0] + along * run).round() as usize).min(last_column),
                    dot_row(from[1] + along * rise),
                );
            }
        }
    }
}
