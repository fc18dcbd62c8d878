//! The linear model far from both ends of the horizon, where each Jacobian is a series in the lag operator `z`.

use std::collections::BTreeMap;

use ndarray::{ArcArray2, Array2, s};
use num_complex::Complex64;
use seqspace_linalg::{Svd, dot, max_abs};

use super::equilibrate;
use crate::closure::{Closure, Form, collect};
use crate::flat::{Flat, Var};
use crate::linear::{Linearisation, limits_of_diagonals};
use crate::steady::Solution;
use crate::system::Step;

/// A singular value of the scaled symbol at 1 below this is a unit root.
const EXACTLY_SINGULAR: f64 = 1e-11;

/// A series has all but converged when its last term is this share of its largest coefficient.
const CONVERGED: f64 = 0.1;

pub(super) enum Series {
    /// A slope, and the lead that it applies to.
    Term(f64, isize),
    /// The coefficients on `z⁰, z¹, ...` and on `z⁰, z⁻¹, ...`, the latter's first being zero. Each side goes
    /// on from its last coefficient by a factor.
    Sides([(Vec<f64>, f64); 2]),
}

pub(crate) struct Symbol<'a> {
    pub(super) flat: &'a Flat,
    /// Each variable that the unknowns move, in order, in terms of others that they move.
    equations: Vec<(Var, Vec<(Var, Series)>)>,
    /// Each household output's Jacobians, by input.
    pub(super) dense: BTreeMap<Var, Vec<(Var, ArcArray2<f64>)>>,
    pub(super) horizon: usize,
}

impl<'a> Symbol<'a> {
    /// Reads each household Jacobian's series from the last row and column of its first `horizon` dates.
    pub fn new(steady: &'a Solution, linearisation: &Linearisation, horizon: usize) -> Self {
        let system = &steady.system.0;
        let (mut equations, mut dense) = (Vec::new(), BTreeMap::new());
        let moves = |var: Var| linearisation.is_endogenous(var);
        for step in &system.steps {
            match step {
                Step::Define(var, rule) if moves(*var) => {
                    let slopes = rule
                        .slopes_at(&steady.values)
                        .filter(|(operand, slope)| moves(operand.var) && *slope != 0.0);
                    equations.push((
                        *var,
                        slopes
                            .map(|(operand, slope)| {
                                (operand.var, Series::Term(slope, operand.shift as isize))
                            })
                            .collect(),
                    ));
                }
                Step::Define(..) => {}
                Step::Dense(blocks) => {
                    for output in blocks
                        .iter()
                        .flat_map(|block| system.flat.dense[*block].outputs.clone())
                        .filter(|var| moves(*var))
                    {
                        let matrices: Vec<_> =
                            linearisation.matrices(output).filter(|(input, _)| moves(*input)).collect();
                        equations.push((
                            output,
                            matrices.iter().map(|(input, matrix)| (*input, sides(matrix, horizon))).collect(),
                        ));
                        dense.insert(output, matrices);
                    }
                }
            }
        }
        Self { flat: &system.flat, equations, dense, horizon }
    }

    /// The smallest `z` at which the households' series in leads have all but converged.
    pub(super) fn innermost(&self) -> f64 {
        let radius = |(_, series): &(Var, Series)| match series {
            Series::Sides([_, (leads, _)]) if max_abs(leads) > 0.0 => (max_abs(&leads[leads.len() - 2..])
                / (CONVERGED * max_abs(leads)))
            .powf(1.0 / leads.len() as f64),
            _ => 0.0,
        };
        self.equations.iter().flat_map(|(_, terms)| terms).map(radius).fold(0.0, f64::max)
    }

    /// The longest leads and lags, added up over the equations: a bound on how fast formulas turn the symbol.
    pub(super) fn degree(&self) -> usize {
        let reach = |(_, series): &(Var, Series)| {
            if let Series::Term(_, shift) = series { shift.unsigned_abs() } else { 1 }
        };
        self.equations.iter().map(|(_, terms)| terms.iter().map(reach).max().unwrap_or(0)).sum()
    }

    /// How each variable responds at `z` to a unit added to each of `seeds`. An empty row is zero.
    pub(super) fn responses(&self, z: Complex64, seeds: &[Var]) -> Vec<Vec<Complex64>> {
        let length = if self.dense.is_empty() { 0 } else { self.horizon + 1 };
        let powers = [z, z.inv()].map(|base| {
            let powers = std::iter::successors(Some(Complex64::ONE), |power| Some(power * base));
            powers.take(length).map(|power| (power.re, power.im)).unzip::<_, _, Vec<f64>, Vec<f64>>()
        });
        let mut rows = vec![Vec::new(); self.flat.variables.len()];
        for (column, &seed) in seeds.iter().enumerate() {
            rows[seed].resize(seeds.len(), Complex64::ZERO);
            rows[seed][column] = Complex64::ONE;
        }
        for (var, terms) in &self.equations {
            let mut row = std::mem::take(&mut rows[*var]);
            row.resize(seeds.len(), Complex64::ZERO);
            for (operand, series) in terms {
                let value: Complex64 = match series {
                    Series::Term(slope, shift) => slope * z.powi(-*shift as i32),
                    Series::Sides(sides) => {
                        let sum = |(((side, decay), (re, im)), base): (
                            (&(Vec<f64>, f64), &(Vec<f64>, Vec<f64>)),
                            Complex64,
                        )| {
                            let (last, ratio) = (
                                side[length - 1] * Complex64::new(re[length - 1], im[length - 1]),
                                decay * base,
                            );
                            Complex64::new(dot(side, re), dot(side, im)) + last * ratio / (1.0 - ratio)
                        };
                        sides.iter().zip(&powers).zip([z, z.inv()]).map(sum).sum()
                    }
                };
                row.iter_mut().zip(&rows[*operand]).for_each(|(sum, entry)| *sum += value * entry);
            }
            rows[*var] = row;
        }
        rows
    }

    /// The conditions' responses to `seeds`.
    pub(super) fn matrix(&self, z: Complex64, seeds: &[Var]) -> Array2<Complex64> {
        let (rows, conditions) = (self.responses(z, seeds), &self.flat.conditions);
        Array2::from_shape_fn((conditions.len(), seeds.len()), |(row, column)| {
            rows[conditions[row]].get(column).copied().unwrap_or_default()
        })
    }

    /// The symbol at a real `z`, decomposed after scaling by its entries' sizes on the unit circle, and the scales.
    pub(super) fn decomposed(&self, z: f64) -> Option<(Svd, Vec<f64>, Vec<f64>)> {
        let at = |z: Complex64| self.matrix(z, &self.flat.unknowns);
        let real = at(z.into()).mapv(|entry| entry.re);
        let (rows, columns) = equilibrate(&(real.abs() + at(Complex64::cis(1.0)).mapv(Complex64::norm)));
        let scaled = Array2::from_shape_fn(real.dim(), |(i, j)| rows[i] * real[[i, j]] * columns[j]);
        Some((Svd::new(scaled.view()).ok()?, rows, columns))
    }

    /// Each variable as a sum of the unknowns at leads and lags. Households are left out.
    pub(super) fn forms(&self) -> BTreeMap<Var, Form> {
        let mut forms: BTreeMap<Var, Form> =
            self.flat.unknowns.iter().map(|&var| (var, vec![(var, 0, 1.0)])).collect();
        for (var, terms) in &self.equations {
            let terms = terms.iter().filter_map(|(operand, series)| match *series {
                Series::Term(slope, lead) => Some(
                    forms
                        .get(operand)?
                        .iter()
                        .map(move |&(var, shift, weight)| (var, shift + lead, slope * weight)),
                ),
                Series::Sides(_) => None,
            });
            let form = collect(terms.flatten());
            forms.insert(*var, form);
        }
        forms
    }

    /// The number of household Jacobians.
    pub fn pairs(&self) -> usize {
        self.dense.values().map(Vec::len).sum()
    }

    pub fn has_unit_root(&self) -> bool {
        self.decomposed(1.0).is_some_and(|(svd, ..)| svd.values.iter().any(|value| *value < EXACTLY_SINGULAR))
    }

    /// The steady state, but for what has a unit root, such as a price level: that stays where it got to.
    pub fn unit_root_closure(&self, leads: &[usize]) -> Closure {
        let unknowns = &self.flat.unknowns;
        let Some((Svd { values, v, .. }, _, scales)) = self.decomposed(1.0) else {
            return Closure::default();
        };
        let mut directions: Vec<Vec<f64>> = values
            .iter()
            .zip(v.columns())
            .filter(|(value, _)| **value < EXACTLY_SINGULAR)
            .map(|(_, column)| column.to_vec())
            .collect();
        // Gauss-Jordan elimination gives each direction an unknown that no other moves, to measure it by.
        let mut anchors = Vec::new();
        for k in 0..directions.len() {
            let own = directions[k].clone();
            let anchor = (0..own.len()).max_by(|a, b| own[*a].abs().total_cmp(&own[*b].abs())).unwrap_or(0);
            for (other, direction) in directions.iter_mut().enumerate() {
                let factor = (direction[anchor] - f64::from(other == k)) / own[anchor];
                seqspace_linalg::axpy(direction, -factor, &own);
            }
            anchors.push(anchor);
        }
        let mut forms = BTreeMap::new();
        for (var, row) in self.responses(Complex64::ONE, unknowns).into_iter().enumerate() {
            let terms = directions.iter().zip(&anchors).flat_map(|(direction, &anchor)| {
                let moved =
                    row.iter().zip(direction).zip(&scales).filter(|((_, moved), _)| moved.abs() > 1e-9);
                moved.map(move |((entry, moved), scale)| (anchor, entry.re * moved * scale))
            });
            let form = collect(terms.map(|(anchor, weight)| (unknowns[anchor], 0, weight / scales[anchor])));
            forms.extend((!form.is_empty() && !self.flat.conditions.contains(&var)).then_some((var, form)));
        }
        let stays = |&anchor: &usize| (unknowns[anchor], vec![(unknowns[anchor], -1, 1.0)]);
        Closure::new(anchors.iter().map(stays).collect(), forms, leads)
    }
}

fn sides(matrix: &ArcArray2<f64>, horizon: usize) -> Series {
    let corner = matrix.slice(s![..horizon, ..horizon]);
    let mut sides = [corner, corner.t()].map(limits_of_diagonals);
    sides[1].0[0] = 0.0;
    Series::Sides(sides)
}
