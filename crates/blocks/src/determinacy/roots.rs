//! Roots and the stable solution of a model with no household.
//!
//! The conditions become `B s(+1) = A s`, where `s` stacks each unknown from its longest lag to just before its
//! longest lead. The matrix sign function then projects onto the stable solutions.

use std::collections::BTreeMap;
use std::ops::Range;

use ndarray::{Array2, Axis};
use seqspace_linalg::{DenseLu, Svd, eigenvalues, norm, product};

use crate::error::{Determinacy, Roots, Verdict};
use crate::graph::Var;
use crate::linear::{Form, TerminalCondition, ToeplitzSymbol, equilibrate, irregular};
use crate::thresholds::UNIT_ROOT;

/// Beyond this many stacked values the winding number is used instead, since eigenvalues cost their cube.
const MOST_STACKED: usize = 3000;
/// Two numbers that are unlikely to be roots.
const SHIFTS: [f64; 2] = [-0.913_745_2, -2.417_368_1];
/// A projector's singular values are 0 or at least 1; those of its lagged rows below this fail the rank condition.
const RANK_CONDITION: f64 = 1e-9;
/// The most steps towards the sign function. They converge quadratically, unless a root is on the dividing circle.
const MOST_SIGN_STEPS: usize = 100;
/// Those steps are rescaled until one changes the matrix by less than this share of its norm. Scaling shortens the slow
/// first phase, and would only disturb the quadratic one.
const SIGN_SCALED_UNTIL: f64 = 1e-2;
/// They end at a change of this share of the norm, which is about the rounding error of an inverse.
const SIGN_TOLERANCE: f64 = 1e-12;
/// Below this share, a change that fails to halve is rounding error too, since it should have been squared.
const SIGN_NOISE: f64 = 1e-6;
/// A weight of one scaled value in the stable solution for another is rounding error below this.
const NO_WEIGHT: f64 = 1e-14;
/// Each root's error is taken to be what a change of the matrix by this share of its norm does to it. That is about fifty
/// times the rounding error of an eigenvalue.
const ROOT_PROBE: f64 = 1e-14;
/// A root just outside the circle may be a unit root in a file whose numbers are rounded, but only if it grows at most
/// this share as fast as the fastest root moves. With a short time step, every root is that near.
const NEGLIGIBLE_RATE: f64 = 1e-4;
/// The moduli that are reported. Rounding moves roots at zero and at infinity, but seldom into this range.
const FINITE_MODULI: Range<f64> = 1e-6..1e6;

struct Pencil {
    /// What each entry of `s` is: an unknown, at a shift, in units of a scale.
    entries: Vec<(Var, isize, f64)>,
    a: Array2<f64>,
    b: Array2<f64>,
}

impl Pencil {
    fn new(unknowns: &[Var], conditions: &[&Form]) -> Option<Self> {
        let column: BTreeMap<Var, usize> = unknowns.iter().copied().zip(0..).collect();
        let mut sizes = Vec::new();
        let mut reach = vec![(0, 1); unknowns.len()];
        for (row, &(var, shift, weight)) in
            conditions.iter().enumerate().flat_map(|(row, form)| form.iter().map(move |term| (row, term)))
        {
            let (first, end) = &mut reach[column[&var]];
            *first = shift.min(*first);
            *end = shift.max(*end);
            sizes.push((row, column[&var], weight.abs()));
        }
        let (row_scales, scales) = equilibrate(unknowns.len(), &sizes);
        let stacked = |((&var, &(first, end)), &scale): ((&Var, &(isize, isize)), &f64)| {
            (first..end).map(move |shift| (var, shift, scale))
        };
        let entries: Vec<_> = unknowns.iter().zip(&reach).zip(&scales).flat_map(stacked).collect();
        if entries.len() > MOST_STACKED {
            return None;
        }
        let at: BTreeMap<(Var, isize), usize> =
            entries.iter().map(|&(var, shift, _)| (var, shift)).zip(0..).collect();
        let [mut a, mut b] = [(); 2].map(|()| Array2::zeros((entries.len(), entries.len())));
        for (row, form) in conditions.iter().enumerate() {
            for &(var, shift, weight) in *form {
                let weight = row_scales[row] * weight * scales[column[&var]];
                match at.get(&(var, shift)) {
                    Some(&entry) => a[[row, entry]] -= weight,
                    None => b[[row, at[&(var, shift - 1)]]] += weight,
                }
            }
        }
        let followed = (1..entries.len()).filter(|&entry| entries[entry].0 == entries[entry - 1].0);
        for (row, entry) in (conditions.len()..).zip(followed) {
            b[[row, entry - 1]] = 1.0;
            a[[row, entry]] = 1.0;
        }
        Some(Self { entries, a, b })
    }

    fn shifted(&self, by: f64) -> Option<DenseLu> {
        DenseLu::new(&self.a - by * &self.b).ok()
    }

    /// In increasing order, after a change of the matrix by the share `probe`. `None` if every number is a root.
    fn moduli(&self, probe: f64) -> Option<Vec<f64>> {
        let factor =
            |shift: f64| Some((shift, self.shifted(shift).filter(|lu| lu.check_condition().is_ok())?));
        let (shift, lu) = SHIFTS.into_iter().find_map(factor)?;
        let mut matrix = lu.solve(self.b.view());
        if probe > 0.0 {
            let size = probe * norm(&Vec::from_iter(matrix.iter().copied()));
            let changes = irregular(matrix.len());
            for (entry, change) in matrix.iter_mut().zip(changes) {
                *entry += size * 2.0 * (change - 1.5);
            }
        }
        let inverted = eigenvalues(matrix.view())?;
        let mut moduli: Vec<f64> =
            inverted.into_iter().map(|value| (shift * value + 1.0).norm() / value.norm()).collect();
        moduli.sort_by(f64::total_cmp);
        Some(moduli)
    }

    /// The modulus up to which a root is stable, if solutions may grow by the factor `growth`.
    ///
    /// A root on that circle is stable, and so is one that is within its own error of it. One that is a little further
    /// out is stable only if that makes the `predetermined` values up, and its growth is negligible.
    fn radius(&self, moduli: &[f64], growth: f64, predetermined: usize) -> Option<f64> {
        let count_up_to = |radius: f64| moduli.partition_point(|modulus| *modulus <= radius);
        let widest = growth * (1.0 + UNIT_ROOT);
        let doubtful = count_up_to(growth)..count_up_to(widest);
        if doubtful.is_empty() {
            return Some(widest);
        }
        let probed = self.moduli(ROOT_PROBE)?;
        let is_on_circle =
            |at: &usize| moduli[*at] - growth <= (probed[*at] - moduli[*at]).abs() + ROOT_PROBE;
        let surely = doubtful.clone().rfind(is_on_circle).map_or(growth, |at| moduli[at]);
        let finite = moduli.iter().filter(|modulus| FINITE_MODULI.contains(modulus));
        let fastest = finite.map(|modulus| modulus.ln().abs()).fold(0.0, f64::max);
        let tolerated = widest.min(growth * (1.0 + NEGLIGIBLE_RATE * fastest)).max(surely);
        let needs_more = count_up_to(surely) < predetermined && predetermined <= count_up_to(tolerated);
        let stable = if needs_more { predetermined } else { count_up_to(surely) };
        // Halfway to the next root, so that a winding number sees the same ones inside.
        let inside = moduli[..stable].last().map_or(growth, |last| last.max(growth));
        Some(moduli.get(stable).map_or(widest, |next| widest.min(0.5 * (inside + next))))
    }

    /// The projector onto the solutions that grow more slowly than `radius`, by Newton's iteration for the sign
    /// of a Cayley transform.
    fn projector(&self, radius: f64) -> Option<Array2<f64>> {
        let identity = Array2::eye(self.entries.len());
        let mut sign = self.shifted(radius)?.solve((&self.a + radius * &self.b).view());
        let size = |matrix: &Array2<f64>| matrix.pow2().sum().sqrt();
        let mut last = f64::INFINITY;
        for step in 1..=MOST_SIGN_STEPS {
            let inverse = DenseLu::new(sign.clone()).ok()?.solve(identity.view());
            let scale = if last > SIGN_SCALED_UNTIL { (size(&inverse) / size(&sign)).sqrt() } else { 1.0 };
            let next = (scale * &sign + inverse / scale) / 2.0;
            let change = size(&(&next - &sign)) / size(&next);
            log::trace!("stable solution, step {step}, change {change:.1e}");
            if change < SIGN_TOLERANCE || (change < SIGN_NOISE && change > 0.5 * last) {
                return Some((identity - next) / 2.0);
            }
            sign = next;
            last = change;
        }
        None
    }

    /// Each unknown in terms of the lags; `None` if some lags start no stable solution.
    fn recursion(&self, projector: &Array2<f64>) -> Option<BTreeMap<Var, Form>> {
        let with_shift = |wanted: fn(isize) -> bool| {
            (0..self.entries.len()).filter(|&entry| wanted(self.entries[entry].1)).collect::<Vec<_>>()
        };
        let lagged = with_shift(|shift| shift < 0);
        let current = with_shift(|shift| shift == 0);
        let Svd { u, values, v } = Svd::new(projector.select(Axis(0), &lagged).view()).ok()?;
        if values.iter().any(|value| *value < RANK_CONDITION) {
            return None;
        }
        let weights =
            product((product(projector.select(Axis(0), &current).view(), v.view()) / &values).view(), u.t());
        let form = |(&entry, row): (&usize, ndarray::ArrayView1<f64>)| {
            let (var, _, scale) = self.entries[entry];
            let terms = lagged.iter().zip(row).filter(|(_, weight)| weight.abs() > NO_WEIGHT);
            (
                var,
                terms
                    .map(|(&lag, weight)| {
                        (self.entries[lag].0, self.entries[lag].1, scale * weight / self.entries[lag].2)
                    })
                    .collect(),
            )
        };
        Some(current.iter().zip(weights.rows()).map(form).collect())
    }
}

/// The verdict, with the stable solution if there is exactly one. Solutions may grow by the factor `growth`
/// each period. `None` if the model is singular, or too large to stack.
pub(crate) fn count_roots(
    symbol: &ToeplitzSymbol,
    growth: f64,
    leads: &[usize],
) -> Option<(Determinacy, TerminalCondition)> {
    let flat = symbol.flat;
    let mut forms = symbol.forms();
    let conditions: Vec<&Form> = flat.conditions.iter().map(|var| forms.get(var)).collect::<Option<_>>()?;
    let pencil = Pencil::new(&flat.unknowns, &conditions)?;
    let moduli = pencil.moduli(0.0)?;
    let predetermined = pencil.entries.iter().filter(|(_, shift, _)| *shift < 0).count();
    let radius = pencil.radius(&moduli, growth, predetermined)?;
    let stable = moduli.partition_point(|modulus| *modulus <= radius);
    log::debug!("determinacy, {stable} stable roots for {predetermined} predetermined values");
    let mut verdict = Verdict::of_winding(predetermined as i64 - stable as i64);
    let mut terminal_condition = TerminalCondition::default();
    if verdict == Verdict::Determinate {
        let recursion = if predetermined == 0 {
            Some(flat.unknowns.iter().map(|&var| (var, Form::new())).collect())
        } else {
            // The sign function is best conditioned in the middle of the gap.
            let below = moduli[stable - 1].max(0.5);
            let above = moduli.get(stable).map_or(2.0, |modulus| modulus.min(2.0));
            pencil.recursion(&pencil.projector((below * above).sqrt())?)
        };
        forms.retain(|var, _| !flat.conditions.contains(var));
        match recursion {
            Some(recursion) => terminal_condition = TerminalCondition::new(recursion, forms, leads),
            None => verdict = Verdict::NoStableSolution,
        }
        if moduli[..stable].iter().any(|modulus| (modulus - 1.0).abs() <= UNIT_ROOT) {
            terminal_condition = terminal_condition.with_unit_root();
        }
    }
    let moduli = moduli.into_iter().filter(|modulus| FINITE_MODULI.contains(modulus)).collect();
    let roots = Some(Roots { predetermined, stable, moduli, radius });
    Some((Determinacy { verdict, roots, winding: None, unbalanced: Vec::new() }, terminal_condition))
}
