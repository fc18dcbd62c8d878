//! The block graph: boxes in one column, in the order of evaluation, and an arrow from each to those that read it.
//!
//! Arrows run beside the column, forward on the left and backward on the right, so none crosses any text.

use indexmap::IndexSet;

use crate::words::escape_markup;

/// More boxes than this make no picture.
pub(super) const MOST_NODES: usize = 40;

/// Lengths in pixels. A line holds `COLUMNS` characters of a 12-pixel monospace font.
const WIDTH: usize = 640;
const COLUMNS: usize = 76;
const LINE: usize = 17;
const GAP: usize = 12;
const LANE: usize = 11;
/// The longest list of names, in lines.
const MOST_LINES: usize = 3;

/// A block, or the unknowns or conditions that are in none.
pub struct Node {
    /// The heading of its box.
    pub name: String,
    /// The kind of block, which is also the box's class in the style sheet. It is never a user's text.
    pub kind: String,
    /// The names that it takes from others.
    pub reads: Vec<String>,
    /// The names that it determines.
    pub gives: Vec<String>,
}

/// The kind of a box that is no block.
const LOOSE: &str = "model";

impl Node {
    /// One box for `equations` that are in no block. Each is a name, and the names that it reads.
    pub fn of_equations(name: &str, equations: &[(String, Vec<String>)]) -> Self {
        let gives: Vec<String> = equations.iter().map(|(name, _)| name.clone()).collect();
        let reads: IndexSet<_> = equations.iter().flat_map(|(_, reads)| reads).collect();
        let reads = reads.into_iter().filter(|name| !gives.contains(name)).cloned().collect();
        Self { name: name.to_owned(), kind: LOOSE.to_owned(), reads, gives }
    }

    fn lists(&self) -> Vec<(&'static str, String)> {
        let labelled = |label, names| wrapped(names).into_iter().zip([label, "", ""]).map(|(a, b)| (b, a));
        labelled("reads", &self.reads).chain(labelled("gives", &self.gives)).collect()
    }

    fn height(&self) -> usize {
        LINE * (1 + self.lists().len()) + 12
    }

    fn draw(&self, x: usize, y: usize) -> String {
        let kind = &self.kind;
        let name = escape_markup(&clipped(&self.name, COLUMNS - 16));
        let mut svg = format!(
            r#"<rect class="{kind}" x="{x}" y="{y}" width="{WIDTH}" height="{}" rx="5"/><text class="name" x="{}" y="{}">{name}</text>"#,
            self.height(),
            x + 10,
            y + LINE + 1,
        );
        if kind != LOOSE {
            let x = x + WIDTH - 10;
            let y = y + LINE + 1;
            svg += &format!(r#"<text class="faint" text-anchor="end" x="{x}" y="{y}">{kind}</text>"#);
        }
        for ((label, names), line) in self.lists().into_iter().zip(2..) {
            svg += &format!(
                r#"<text class="faint" x="{}" y="{y}">{label}</text><text x="{}" y="{y}">{}</text>"#,
                x + 10,
                x + 58,
                escape_markup(&names),
                y = y + line * LINE + 1,
            );
        }
        svg
    }
}

pub(super) fn draw(nodes: &[Node]) -> String {
    let feeds = |from: usize, to: usize| nodes[to].reads.iter().any(|name| nodes[from].gives.contains(name));
    let readers = |from: usize, forward: bool| -> Vec<usize> {
        (0..nodes.len()).filter(|&to| to != from && (to > from) == forward && feeds(from, to)).collect()
    };
    // Each source has one lane on a side, which all of its arrows share.
    let [left, right] = [true, false].map(|forward| {
        let sources = (0..nodes.len()).map(|from| (from, readers(from, forward)));
        sources.filter(|(_, readers)| !readers.is_empty()).collect::<Vec<_>>()
    });

    // The boxes, from the top down.
    let x = LANE * (left.len() + 1);
    let mut tops = vec![1];
    for (index, node) in nodes.iter().enumerate() {
        tops.push(tops[index] + node.height() + GAP);
    }
    let mut svg: String = nodes.iter().zip(&tops).map(|(node, &y)| node.draw(x, y)).collect();

    // The arrows, with the first source in the outermost lane.
    for (side, edge, outward) in [(&left, x, -1.0), (&right, x + WIDTH, 1.0)] {
        for (index, (from, readers)) in side.iter().enumerate() {
            let lane = edge as f64 + outward * (LANE * (side.len() - index) + 5) as f64;
            let start = tops[from + 1] - GAP - 5;
            let tail = edge as f64 + 6.0 * outward;
            for to in readers {
                // Arrows enter in the order of their lanes, so that those into one box do not cross.
                let entering = || side.iter().filter(|(_, readers)| readers.contains(to));
                let later = entering().filter(|(other, _)| other > from).count() as f64;
                let room = (nodes[*to].height() - 14) as f64 / entering().count() as f64;
                let end = tops[*to] as f64 + (later + 0.5) * room + 2.0;
                svg += &format!(
                    r#"<g class="arrow hue{}"><path d="M{edge} {start}H{lane}V{end:.1}H{tail}"/><path class="head" d="M{edge} {end:.1}L{tail} {:.1}v6z"/></g>"#,
                    from % 5,
                    end - 3.0,
                );
            }
        }
    }
    let width = x + WIDTH + LANE * (right.len() + 1);
    let height = tops[nodes.len()];
    format!(
        r#"<svg class="graph" role="img" aria-label="The block graph" width="{width}" viewBox="0 0 {width} {height}">{svg}</svg>"#
    )
}

/// The columns that text takes, at most: a character outside the Latin and Greek scripts may take two.
fn columns(text: &str) -> usize {
    text.chars().map(|letter| if letter < '\u{400}' { 1 } else { 2 }).sum()
}

fn clipped(text: &str, most: usize) -> String {
    if columns(text) <= most {
        return text.to_owned();
    }
    let ends = text.char_indices().map(|(end, _)| &text[..end]);
    format!("{}…", ends.take_while(|start| columns(start) + 2 <= most).last().unwrap_or(""))
}

/// Names between commas, in lines that fit a box.
fn wrapped(names: &[String]) -> Vec<String> {
    const TAIL: usize = " and 99999 more".len();
    let mut lines: Vec<String> = Vec::new();
    for (index, name) in names.iter().enumerate() {
        let comma = if index + 1 < names.len() { "," } else { "" };
        let word = clipped(name, COLUMNS - TAIL - 1) + comma;
        let is_full = lines.len() == MOST_LINES;
        let room = if is_full { COLUMNS - TAIL } else { COLUMNS };
        match lines.last_mut() {
            Some(line) if columns(line) + columns(&word) < room => *line += &format!(" {word}"),
            Some(line) if is_full => {
                *line += &format!(" and {} more", names.len() - index);
                break;
            }
            _ => lines.push(word),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_list_fits_its_box_and_counts_what_it_leaves_out() {
        for (count, length) in [(1, 500), (5, 1), (40, 3), (300, 7), (9, 70)] {
            let lines = wrapped(&vec!["x".repeat(length); count]);
            assert!(lines.len() <= MOST_LINES && lines.iter().all(|line| columns(line) <= COLUMNS));
            let text = lines.join(" ");
            let more = text.split(' ').find_map(|word| word.parse().ok()).unwrap_or(0);
            assert_eq!(text.split(' ').filter(|word| word.starts_with('x')).count() + more, count);
        }
    }
}
