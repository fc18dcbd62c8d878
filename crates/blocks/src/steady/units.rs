//! The units of unknowns, measured from the equations.
//!
//! A search takes an unknown's unit from its guess. A guess of zero gives none, and one that is rounding error gives a
//! wrong one. The equations give a unit that scales with the model: the change of the unknown that matches the largest
//! term of the equation which determines it.

use ndarray::Array2;
use seqspace_linalg::axpy;

use super::matching::largest_product;
use super::state::{PieceEquations, Tangents};
use super::terms::Terms;
use crate::graph::Kind;
use crate::thresholds::STEADY_TOLERANCE;

/// A value below this share of its measured unit says nothing of its scale. A unit that is off by less does no harm,
/// since the tests that use it have more room than that.
pub(super) const NEGLIGIBLE: f64 = 1e-3;
/// A value below this share of its unit is zero, but for the error of a search.
pub(super) const SOLVED_ZERO: f64 = 1e-7;
/// An unknown is near zero only if the equations are about linear on the way there: if they move by at most this
/// multiple of what their slopes say. Otherwise it lies far out, where they are flat.
const ABOUT_LINEAR: f64 = 2.0;

/// What the equations of a piece say of sizes, at one point.
pub(super) struct Measure {
    /// The unit of each unknown.
    pub units: Vec<f64>,
    /// The size of the terms that determine each unknown, which is nothing if they are all zero.
    pub inherited: Vec<f64>,
    /// The size of each equation's terms, with each unknown that large. No guess enters it, so a residual may be judged
    /// against it.
    pub terms: Vec<f64>,
    /// The same with each unknown as large as its unit, which a derivative may be judged against.
    pub spans: Vec<f64>,
}

impl Measure {
    /// Whether some unit is far from the one in `used`.
    pub fn differs_from(&self, used: &[f64]) -> bool {
        self.units.iter().zip(used).any(|(unit, used)| f64::min(unit / used, used / unit) < NEGLIGIBLE)
    }
}

impl PieceEquations<'_, '_> {
    /// Measures at the point last evaluated. `tangents` has the derivatives of the het blocks' outputs there.
    pub(super) fn measure(&self, tangents: &Tangents) -> Measure {
        let (own_terms, slopes) = self.terms_and_slopes(tangents);
        let x: Vec<f64> = self.piece.unknowns.iter().map(|&var| self.state.values[var]).collect();
        let mut spread = Spread::new(&slopes, own_terms.clone(), &x);
        let inherited = spread.sizes.clone();
        let terms = spread.terms.clone();
        spread.fill_zeros(&self.state.units_of(&self.piece.unknowns));

        let unit = |(at, (x, &size)): (usize, (&f64, &f64))| {
            let is_near_zero =
                || x.abs() < NEGLIGIBLE * size && self.is_linear_to_zero(at, &own_terms, &slopes);
            if *x == 0.0 || is_near_zero() { size } else { x.abs() }
        };
        let units: Vec<f64> = x.iter().zip(&spread.sizes).enumerate().map(unit).collect();
        let span = |(row, own): (ndarray::ArrayView1<f64>, &f64)| {
            row.iter().zip(&units).map(|(slope, unit)| slope * unit).fold(*own, f64::max)
        };
        let spans = slopes.rows().into_iter().zip(&own_terms).map(span).collect();
        Measure { units, inherited, terms, spans }
    }

    /// The size of each equation's terms, and of those of its derivative in each unknown.
    fn terms_and_slopes(&self, tangents: &Tangents) -> (Vec<f64>, Array2<f64>) {
        let system = self.state.system;
        let values = &self.state.values;
        let mut sizes = self.exact_sizes();
        let mut slopes = self.seeds();
        let width = self.piece.unknowns.len();
        for &var in &self.piece.moving {
            let mut slope = vec![0.0; width];
            if let Some(formula) = &system.solve_order().formulas[var] {
                let terms = Terms::new(system.flat(), formula.node(), values, &sizes);
                sizes[var] = formula.size_at(values, &sizes).max(terms.size);
                for (operand, size) in terms.slopes {
                    if let Some(inner) = slopes.get(&operand) {
                        axpy(&mut slope, size, inner);
                    }
                }
            } else if let (Kind::Output(_), Some(tangent)) =
                (system.flat().variables[var].kind, tangents.get(&var))
            {
                slope = tangent.iter().map(|entry| entry.abs()).collect();
            }
            slopes.insert(var, slope);
        }
        (self.piece.equations.iter().map(|&var| sizes[var]).collect(), self.rows_of(&slopes))
    }

    /// Whether setting one unknown to zero moves no equation by much more than its slope says.
    fn is_linear_to_zero(&self, unknown: usize, terms: &[f64], slopes: &Array2<f64>) -> bool {
        let before = &self.state.values;
        let mut after = before.clone();
        let var = self.piece.unknowns[unknown];
        after[var] = 0.0;
        for &var in &self.piece.moving {
            if let Some(formula) = &self.state.system.solve_order().formulas[var] {
                after[var] = formula.value_at(&after);
            }
        }
        self.piece.equations.iter().enumerate().all(|(row, &equation)| {
            let expected = slopes[[row, unknown]] * before[var].abs();
            (after[equation] - before[equation]).abs()
                <= ABOUT_LINEAR * expected + STEADY_TOLERANCE * terms[row]
        })
    }
}

/// Sizes as they spread from equations to the unknowns that they determine, and from those to the equations that read
/// them.
struct Spread<'a> {
    slopes: &'a Array2<f64>,
    /// The unknown that each equation determines.
    determined: Vec<Option<usize>>,
    terms: Vec<f64>,
    sizes: Vec<f64>,
}

impl<'a> Spread<'a> {
    fn new(slopes: &'a Array2<f64>, terms: Vec<f64>, x: &[f64]) -> Self {
        let mut determined = vec![None; terms.len()];
        for (unknown, equation) in largest_product(slopes).into_iter().enumerate() {
            if let Some(equation) = equation {
                determined[equation] = Some(unknown);
            }
        }
        let mut spread = Self { slopes, determined, terms, sizes: x.iter().map(|x| x.abs()).collect() };
        spread.pass_on((0..slopes.nrows()).collect());
        spread
    }

    /// Passes on the sizes of the equations that have `grown`. Under the best pairing no loop makes a size grow, so
    /// one round for each unknown is enough.
    fn pass_on(&mut self, mut grown: Vec<usize>) {
        for _ in 0..=self.sizes.len() {
            grown.sort_unstable();
            grown.dedup();
            for equation in std::mem::take(&mut grown) {
                if let Some(unknown) = self.determined[equation] {
                    let size = self.terms[equation] / self.slopes[[equation, unknown]];
                    grown.extend(self.raise(unknown, size));
                }
            }
        }
    }

    /// Raises the size of an unknown to `size`, and returns the equations whose largest term it then is.
    fn raise(&mut self, unknown: usize, size: f64) -> Vec<usize> {
        if !size.is_finite() || size <= self.sizes[unknown] {
            return Vec::new();
        }
        self.sizes[unknown] = size;
        let mut grown = Vec::new();
        for (equation, slope) in self.slopes.column(unknown).iter().enumerate() {
            if slope * size > self.terms[equation] {
                self.terms[equation] = slope * size;
                grown.push(equation);
            }
        }
        grown
    }

    /// Gives a size to the unknowns whose equations have only zeros for terms: the largest at which they outweigh no
    /// equation that has a size. If no such equation reads any, only their ratios matter, and one keeps its `unit`.
    fn fill_zeros(&mut self, units: &[f64]) {
        let mut zeros: Vec<usize> = (0..units.len()).filter(|&at| self.sizes[at] == 0.0).collect();
        while let Some(&first) = zeros.first() {
            let largest_harmless = |&unknown: &usize| {
                let ratios =
                    self.terms.iter().zip(self.slopes.column(unknown)).map(|(size, slope)| size / slope);
                Some((unknown, ratios.filter(|ratio| ratio.is_normal()).reduce(f64::min)?))
            };
            let (unknown, size) = zeros.iter().find_map(largest_harmless).unwrap_or((first, units[first]));
            let grown = self.raise(unknown, size);
            self.pass_on(grown);
            zeros.retain(|&at| at != unknown && self.sizes[at] == 0.0);
        }
    }
}
