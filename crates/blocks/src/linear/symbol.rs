//! The linear model far from both ends of the horizon, where each Jacobian is a series in the lag operator `z`.

use std::collections::BTreeMap;

use ndarray::{ArcArray2, Array2, s};
use num_complex::Complex64;
use seqspace_linalg::dot;

use super::scales::groups;
use super::toeplitz::limits_of_diagonals;
use super::{Linearisation, equilibrate};
use crate::graph::order::{self, Reads};
use crate::graph::{EvaluationStep, FlatModel, Var};
use crate::linear::{Form, collect};
use crate::steady::SolvedSteadyState;

enum Series {
    /// A derivative, and the lead that it applies to.
    Term(f64, isize),
    /// In `z`, and in `1 / z` with no constant.
    Sides([Side; 2]),
}

/// A power series that goes on from its last coefficient by a factor.
struct Side {
    coefficients: Vec<f64>,
    decay: f64,
}

impl Side {
    /// `re` and `im` are the parts of the powers of the argument.
    fn at(&self, (re, im): &(Vec<f64>, Vec<f64>)) -> Complex64 {
        let own = &self.coefficients;
        let last = self.coefficients.len() - 1;
        let ratio = self.decay * Complex64::new(re[1], im[1]);
        Complex64::new(dot(own, &re[..=last]), dot(own, &im[..=last]))
            + own[last] * Complex64::new(re[last], im[last]) * ratio / (1.0 - ratio)
    }
}

pub(crate) struct ToeplitzSymbol<'a> {
    pub flat: &'a FlatModel,
    /// The size of each variable's terms in the steady state.
    sizes: &'a [f64],
    /// Each variable that the unknowns move, in order, in terms of others that they move.
    equations: Vec<(Var, Vec<(Var, Series)>)>,
    /// The number of household Jacobians.
    pub pairs: usize,
    pub horizon: usize,
}

impl<'a> ToeplitzSymbol<'a> {
    /// Reads each household Jacobian's series from the last row and column of its first `horizon` dates.
    pub fn new(steady: &'a SolvedSteadyState, linearisation: &Linearisation, horizon: usize) -> Self {
        let system = steady.system();
        let mut equations = Vec::new();
        let mut pairs = 0;
        let moves = |var: Var| linearisation.is_endogenous(var);
        for step in system.steps() {
            match step {
                EvaluationStep::Define(var, formula) if moves(*var) => {
                    let derivatives = formula
                        .derivatives_at(steady.values())
                        .filter(|(operand, derivative)| moves(operand.var) && *derivative != 0.0);
                    equations.push((
                        *var,
                        derivatives
                            .map(|(operand, derivative)| {
                                (operand.var, Series::Term(derivative, operand.shift as isize))
                            })
                            .collect(),
                    ));
                }
                EvaluationStep::Define(..) => {}
                EvaluationStep::HetBlocks(blocks) => {
                    for output in blocks
                        .iter()
                        .flat_map(|block| system.flat().het_blocks[*block].outputs.clone())
                        .filter(|var| moves(*var))
                    {
                        let matrices: Vec<_> =
                            linearisation.matrices(output).filter(|(input, _)| moves(*input)).collect();
                        equations.push((
                            output,
                            matrices.iter().map(|(input, matrix)| (*input, sides(matrix, horizon))).collect(),
                        ));
                        pairs += matrices.len();
                    }
                }
            }
        }
        Self { flat: system.flat(), sizes: steady.exact_sizes(), equations, pairs, horizon }
    }

    /// For each condition, the positions of the unknowns that it reads, directly or not.
    pub fn incidence(&self) -> Reads {
        let mut reads: Reads = vec![Vec::new(); self.flat.variables.len()];
        for (var, terms) in &self.equations {
            reads[*var] = terms.iter().map(|(operand, _)| *operand).collect();
        }
        let unknowns = &self.flat.unknowns;
        let unknowns_in = |&condition: &Var| {
            let is_read = order::upstream(&reads, [condition], |_| true);
            (0..unknowns.len()).filter(|&at| is_read[unknowns[at]]).collect()
        };
        self.flat.conditions.iter().map(unknowns_in).collect()
    }

    /// The longest leads and lags, added up over the equations: a bound on how fast formulas turn the symbol.
    pub fn degree(&self) -> usize {
        let reach = |(_, series): &(Var, Series)| {
            if let Series::Term(_, shift) = series { shift.unsigned_abs() } else { 1 }
        };
        self.equations.iter().map(|(_, terms)| terms.iter().map(reach).max().unwrap_or(0)).sum()
    }

    /// How each variable responds at `z` to a unit added to each of `seeds`. An empty row is zero.
    pub fn responses(&self, z: Complex64, seeds: &[Var]) -> Vec<Vec<Complex64>> {
        let length = if self.pairs == 0 { 0 } else { self.horizon + 1 };
        let powers = [z, z.inv()].map(|base| powers(base, length));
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
                    Series::Term(derivative, shift) => derivative * z.powi(-*shift as i32),
                    Series::Sides(sides) => {
                        sides.iter().zip(&powers).map(|(side, powers)| side.at(powers)).sum()
                    }
                };
                for (sum, entry) in row.iter_mut().zip(&rows[*operand]) {
                    *sum += value * entry;
                }
            }
            rows[*var] = row;
        }
        rows
    }

    /// The conditions' responses to `seeds`.
    pub fn matrix(&self, z: Complex64, seeds: &[Var]) -> Array2<Complex64> {
        let rows = self.responses(z, seeds);
        let conditions = &self.flat.conditions;
        Array2::from_shape_fn((conditions.len(), seeds.len()), |(row, column)| {
            // A condition that no seed moves has an empty row.
            rows[conditions[row]].get(column).copied().unwrap_or(Complex64::ZERO)
        })
    }

    /// Scales for the conditions and the unknowns, by the entries' sizes at two points of the unit circle.
    pub fn scales(&self) -> (Vec<f64>, Vec<f64>) {
        let unknowns = &self.flat.unknowns;
        let [real, round] = [Complex64::ONE, Complex64::cis(1.0)].map(|z| self.matrix(z, unknowns));
        let sizes = real.indexed_iter().map(|((i, j), entry)| (i, j, entry.norm() + round[[i, j]].norm()));
        let sizes = Vec::from_iter(sizes);
        let (mut rows, mut columns) = equilibrate(unknowns.len(), &sizes);

        // Separate economies share no equation, so only their steady states can make their units alike.
        let labels = groups(unknowns.len(), &sizes);
        let (row_labels, column_labels) = labels.split_at(unknowns.len());
        let mut largest = vec![0.0; labels.len()];
        for ((&label, &condition), scale) in row_labels.iter().zip(&self.flat.conditions).zip(&rows) {
            largest[label] = f64::max(largest[label], scale * self.sizes[condition]);
        }
        let unit = |label: usize| {
            if largest[label].is_normal() { largest[label].log2().round().exp2() } else { 1.0 }
        };
        for (scale, &label) in rows.iter_mut().zip(row_labels) {
            *scale /= unit(label);
        }
        for (scale, &label) in columns.iter_mut().zip(column_labels) {
            *scale *= unit(label);
        }
        (rows, columns)
    }

    /// Each variable as a sum of the unknowns at leads and lags. Households are left out.
    pub fn forms(&self) -> BTreeMap<Var, Form> {
        let mut forms: BTreeMap<Var, Form> =
            self.flat.unknowns.iter().map(|&var| (var, vec![(var, 0, 1.0)])).collect();
        for (var, terms) in &self.equations {
            let terms = terms.iter().filter_map(|(operand, series)| match *series {
                Series::Term(derivative, lead) => Some(
                    forms
                        .get(operand)?
                        .iter()
                        .map(move |&(var, shift, weight)| (var, shift + lead, derivative * weight)),
                ),
                Series::Sides(_) => None,
            });
            let form = collect(terms.flatten());
            forms.insert(*var, form);
        }
        forms
    }
}

/// The real and imaginary parts of the first powers of `base`. Doubling their number at each step vectorises.
fn powers(mut base: Complex64, length: usize) -> (Vec<f64>, Vec<f64>) {
    let mut re = vec![1.0; length];
    let mut im = vec![0.0; length];
    let mut known = 1;
    while known < length {
        let (old_re, new_re) = re.split_at_mut(known);
        let (old_im, new_im) = im.split_at_mut(known);
        for ((new_re, new_im), (re, im)) in new_re.iter_mut().zip(new_im).zip(old_re.iter().zip(&*old_im)) {
            *new_re = re * base.re - im * base.im;
            *new_im = re * base.im + im * base.re;
        }
        base = base * base;
        known *= 2;
    }
    (re, im)
}

fn sides(matrix: &ArcArray2<f64>, horizon: usize) -> Series {
    let corner = matrix.slice(s![..horizon, ..horizon]);
    let mut sides = [corner, corner.t()]
        .map(limits_of_diagonals)
        .map(|(coefficients, decay)| Side { coefficients, decay });
    sides[1].coefficients[0] = 0.0;
    Series::Sides(sides)
}
