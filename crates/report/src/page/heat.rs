//! Heat maps of matrices over dates.

use std::collections::BTreeMap;

use ndarray::{ArrayView2, s};

use crate::numbers::peak;
use crate::words::escape_markup;

/// A heat map shows this many dates, at most.
pub const MAP_DATES: usize = 50;

/// Shades on each side of zero.
const SHADES: i32 = 16;
/// The two ends of the scale, blue and brown, which the colour-blind tell apart.
const NEGATIVE: Colour = Colour { red: 8.0, green: 69.0, blue: 148.0 };
const POSITIVE: Colour = Colour { red: 179.0, green: 76.0, blue: 0.0 };
/// The square's side, and its distance from the left edge, in pixels.
const SIDE: f64 = 180.0;
const LEFT: f64 = 38.0;

/// Each channel runs from 0 to 255.
struct Colour {
    red: f64,
    green: f64,
    blue: f64,
}

/// The first rows and columns of each titled matrix. `axes` names the date of a row, and that of a column.
pub(super) fn draw_all(maps: &[(String, ArrayView2<f64>)], axes: [&str; 2]) -> String {
    let map = |(title, matrix): &(String, ArrayView2<f64>)| {
        let dates = MAP_DATES.min(matrix.nrows()).min(matrix.ncols());
        let corner = matrix.slice(s![..dates, ..dates]);
        draw(title, corner, peak(corner), axes)
    };
    maps.iter().map(map).collect()
}

fn draw(title: &str, matrix: ArrayView2<f64>, peak: f64, [row, column]: [&str; 2]) -> String {
    let dates = matrix.nrows();
    let cell = SIDE / dates as f64;
    let right = LEFT + SIDE;
    let mut ticks = String::new();
    for date in (0..dates).step_by(if dates > 12 { 10 } else { 2 }) {
        let at = (date as f64 + 0.5) * cell;
        ticks += &format!(
            r#"<text x="{:.1}" y="199" text-anchor="middle">{date}</text><text x="34" y="{:.1}" text-anchor="end">{date}</text>"#,
            LEFT + at,
            at + 10.0,
        );
    }
    format!(
        r#"<figure class="heat"><figcaption>{title}</figcaption><svg role="img" aria-label="{title}" viewBox="0 0 230 250"><g transform="translate({LEFT} 6) scale({cell})" shape-rendering="crispEdges">{}</g><rect class="frame" x="{LEFT}" y="6" width="{SIDE}" height="{SIDE}"/>{ticks}<text class="axis" x="{}" y="212" text-anchor="middle">{column}</text><text class="axis" x="4" y="100">{row}</text>{}</svg></figure>"#,
        cells(matrix, peak),
        0.5 * (LEFT + right),
        scale(peak),
        title = escape_markup(title),
    )
}

/// One path for each shade, with one stroke for each run of cells in a row, which keeps the page small.
fn cells(matrix: ArrayView2<f64>, peak: f64) -> String {
    let mut paths: BTreeMap<i32, String> = BTreeMap::new();
    for (row, entries) in matrix.rows().into_iter().enumerate() {
        let shades: Vec<i32> = entries.iter().map(|&entry| shade(entry, peak)).collect();
        let mut column = 0;
        for run in shades.chunk_by(|a, b| a == b) {
            if run[0] != 0 {
                *paths.entry(run[0]).or_default() += &format!("M{column} {row}.5h{}", run.len());
            }
            column += run.len();
        }
    }
    paths
        .into_iter()
        .map(|(shade, path)| format!(r#"<path stroke="{}" d="{path}"/>"#, colour(shade)))
        .collect()
}

/// A diagonal often dwarfs the rest of a Jacobian, so shades follow the square root of an entry.
fn shade(entry: f64, peak: f64) -> i32 {
    if peak == 0.0 {
        0
    } else {
        ((entry.abs() / peak).sqrt().copysign(entry) * f64::from(SHADES)).round() as i32
    }
}

fn colour(shade: i32) -> String {
    let end = if shade < 0 { NEGATIVE } else { POSITIVE };
    let depth = f64::from(shade.abs()) / f64::from(SHADES);
    let from_white = |full: f64| (255.0 + depth * (full - 255.0)) as u8;
    format!("#{:02x}{:02x}{:02x}", from_white(end.red), from_white(end.green), from_white(end.blue))
}

fn scale(peak: f64) -> String {
    let middle = LEFT + 0.5 * SIDE;
    let right = LEFT + SIDE;
    if peak == 0.0 {
        return format!(r#"<text x="{middle}" y="236" text-anchor="middle">zero, to rounding error</text>"#);
    }
    let step = SIDE / f64::from(2 * SHADES + 1);
    let swatch = |shade| {
        format!(
            r#"<path stroke="{}" d="M{:.2} 224h{step:.2}"/>"#,
            colour(shade),
            LEFT + step * f64::from(shade + SHADES)
        )
    };
    let label = if (0.01..100.0).contains(&peak) { format!("{peak:.3}") } else { format!("{peak:.2e}") };
    format!(
        r#"<g stroke-width="8" shape-rendering="crispEdges">{}</g><text x="{LEFT}" y="242">−{label}</text><text x="{middle}" y="242" text-anchor="middle">0</text><text x="{right}" y="242" text-anchor="end">{label}</text>"#,
        (-SHADES..=SHADES).map(swatch).collect::<String>(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_run_down_and_a_quarter_of_the_peak_is_half_its_shade() {
        let drawn = cells(ndarray::array![[0.0, 4.0, 4.0], [-1.0, 0.0, 0.0]].view(), 4.0);
        let expected = r##"<path stroke="#83a2c9" d="M0 1.5h1"/><path stroke="#b34c00" d="M1 0.5h2"/>"##;
        assert_eq!(drawn, expected);
    }
}
