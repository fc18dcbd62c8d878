//! The range of an axis, and its round ticks.

/// A span below this share of the values is rounding error, and is drawn flat.
const FLAT_SPAN: f64 = 1e-12;
/// Values below this size are drawn as zero, since a share of their span would underflow.
const TINIEST: f64 = 1e-300;
/// The sizes of values whose labels are short enough without a power of ten.
const PLAIN_SIZES: std::ops::Range<f64> = 1e-3..1e5;
/// A quotient within this much of a whole number counts as that number, so that rounding error moves no tick.
pub(super) const TICK_SLACK: f64 = 1e-9;

/// Its limits and ticks are in units of `10^exponent`, which keeps labels short and arithmetic in range.
pub(super) struct Axis {
    pub low: f64,
    pub high: f64,
    exponent: i32,
}

impl Axis {
    /// Covers finite `values`, with the share `room` of their span to spare at each end.
    pub fn over(values: impl Iterator<Item = f64>, room: f64) -> Self {
        let limits = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        // An empty panel is drawn around zero.
        let (low, high) = limits.unwrap_or((0.0, 0.0));
        let size = low.abs().max(high.abs());
        if size < TINIEST {
            return Self { low: -1.0, high: 1.0, exponent: 0 };
        }
        let exponent = if PLAIN_SIZES.contains(&size) { 0 } else { size.log10().floor() as i32 };
        let [low, high, size] = [low, high, size].map(|value| value / 10_f64.powi(exponent));
        let spare = if high - low < FLAT_SPAN * size { 0.1 * size } else { room * (high - low) };
        Self { low: low - spare, high: high + spare, exponent }
    }

    /// Where a value of the data lies, from 0 at the low end to 1 at the high one.
    pub fn share(&self, value: f64) -> f64 {
        self.share_of_tick(self.in_units(value))
    }

    pub fn share_of_tick(&self, tick: f64) -> f64 {
        (tick - self.low) / (self.high - self.low)
    }

    pub fn in_units(&self, value: f64) -> f64 {
        value / 10_f64.powi(self.exponent)
    }

    /// The multiples of the longest step of 1, 2 or 5 times a power of ten that has `fewest` of them, with labels.
    pub fn ticks(&self, fewest: i64) -> Vec<(f64, String)> {
        let top = (self.high - self.low).log10().ceil() as i32;
        let steps = (top - 3..=top).rev().flat_map(|power| [5.0, 2.0, 1.0].map(|digit| (digit, power)));
        for (digit, power) in steps {
            let step = digit * 10_f64.powi(power);
            let first = (self.low / step - TICK_SLACK).ceil() as i64;
            let last = (self.high / step + TICK_SLACK).floor() as i64;
            if last - first + 1 >= fewest {
                let ticks = (first..=last).map(|multiple| multiple as f64 * step);
                return ticks.map(|tick| (tick, fixed(tick, -power))).collect();
            }
        }
        Vec::new()
    }

    /// A value in the axis's units, to about a hundredth of its span.
    pub fn rounded(&self, value: f64) -> String {
        let text = fixed(value, 2 - (self.high - self.low).log10().round() as i32);
        if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.').to_owned() } else { text }
    }

    /// `label`, with the power of ten that the ticks leave out. That comes first, so it is never cut off.
    pub fn caption(&self, label: &str) -> String {
        if self.exponent == 0 {
            return label.to_owned();
        }
        let digits = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
        let raised = |sign: char| sign.to_digit(10).map_or('⁻', |digit| digits[digit as usize]);
        format!("×10{} {label}", self.exponent.to_string().chars().map(raised).collect::<String>())
    }
}

/// A number that rounds to zero is a bare 0.
fn fixed(number: f64, decimals: i32) -> String {
    let text = format!("{number:.*}", decimals.max(0) as usize);
    if text.chars().all(|sign| "-0.".contains(sign)) { "0".to_owned() } else { text }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_leave_a_power_of_ten_to_the_caption() {
        let axis = Axis::over([-1e-6, 5.2e-6].into_iter(), 0.0);
        let labels: Vec<_> = axis.ticks(3).into_iter().map(|(_, label)| label).collect();
        assert_eq!(labels, ["0", "2", "4"]);
        assert_eq!(axis.caption("level"), "×10⁻⁶ level");
    }
}
