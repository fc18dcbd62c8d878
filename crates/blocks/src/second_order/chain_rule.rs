//! The chain rule to second order, for all dates of two inputs at once.
//!
//! Each equation `y = f(x)` gives `y_km = f_x x_km + f_xx[x_k, x_m]`. The last term, the source, needs only
//! Jacobians. With it added to each equation, the linear model gives the Hessian, here for one `k` at a time.

use std::collections::BTreeMap;

use ndarray::{Array2, Array3, ArrayView2, Axis, s};
use rayon::prelude::*;
use seqspace_household::Curvature;

use crate::error::Error;
use crate::graph::{Dated, SecondDerivative, Subsystem, Var, in_household};
use crate::linear::{Factorisation, Linearisation, Moves, Operator, TerminalCondition, add_shift_jacobian};
use crate::second_order::{Dates, SecondDerivatives};
use crate::steady::SolvedSteadyState;

/// For one pair of inputs, the source `[t, k, m]` of each household output.
pub(crate) type Sources = BTreeMap<Var, Array3<f64>>;

/// A term `left[t, k] * right[t, m]` in the source of a formula.
struct Term {
    var: Var,
    left: Array2<f64>,
    right: Array2<f64>,
}

pub(crate) struct ChainRule<'a> {
    pub steady: &'a SolvedSteadyState,
    pub subsystem: &'a Subsystem,
    pub terminal_condition: &'a TerminalCondition,
    /// For each input, every variable's Jacobian.
    pub first: &'a [Moves],
    pub horizon: usize,
    /// How many dates the result has.
    pub shown: usize,
}

impl ChainRule<'_> {
    /// Each pair of inputs, once.
    pub fn pairs(&self) -> Vec<[usize; 2]> {
        pairs(self.first.len())
    }

    fn moves(&self, var: Var) -> bool {
        self.first.iter().any(|moves| moves[var].is_some())
    }

    /// The variables that may have a source.
    pub fn variables_with_sources(
        &self,
        second_derivatives: &SecondDerivatives,
        households: &[Sources],
    ) -> Vec<Var> {
        let counts = |second: &SecondDerivative| self.moves(second.left.var) && self.moves(second.right.var);
        let formulas = second_derivatives.formulas.iter().filter(|(var, second_derivatives)| {
            self.subsystem.needs(*var) && second_derivatives.iter().any(counts)
        });
        formulas.map(|(var, _)| *var).chain(households.iter().flat_map(Sources::keys).copied()).collect()
    }

    /// The households' sources for each pair, at some of their outputs' `dates`.
    pub fn households(&self, curvature: Curvature, dates: Dates) -> Result<Vec<Sources>, Error> {
        let flat = self.steady.system().flat();
        let horizon = self.horizon;
        let mut sources = vec![Sources::new(); self.pairs().len()];
        for (wiring, block) in flat.het_blocks.iter().zip(self.steady.het_blocks()) {
            let inputs: Vec<usize> =
                (0..wiring.inputs.len()).filter(|&at| self.moves(wiring.inputs[at])).collect();
            let outputs: Vec<usize> = (0..wiring.outputs.len())
                .filter(|at| self.subsystem.needs(wiring.outputs.start + at))
                .collect();
            if inputs.is_empty() || outputs.is_empty() {
                continue;
            }
            let period = block.second_order(curvature)?;
            let named = in_household(&flat.blocks[wiring.block].name);
            let mut add = |output: usize, pair: [usize; 2], tensor: Array3<f64>| {
                let operands = pair.map(|at| wiring.inputs[inputs[at]]);
                self.contract(&mut sources, wiring.outputs.start + output, operands, &tensor);
            };
            let alone = |matrix: Array2<f64>| matrix.insert_axis(Axis(0));
            if let Dates::Discounted(discount) = dates {
                for &output in &outputs {
                    let weights: Vec<f64> =
                        (0..wiring.outputs.len()).map(|at| f64::from(at == output)).collect();
                    let mut matrices =
                        period.discounted(&inputs, &weights, discount, horizon).map_err(&named)?;
                    for [i, j] in pairs(inputs.len()) {
                        add(output, [i, j], alone(std::mem::take(&mut matrices[i][j])));
                    }
                }
                continue;
            }
            for pair in pairs(inputs.len()) {
                let own = pair.map(|at| inputs[at]);
                let tensors = match dates {
                    Dates::At(date) => (period.at_date(own, &outputs, horizon, date))
                        .map(|matrices| matrices.into_iter().map(alone).collect()),
                    _ => period.tensors(own, &outputs, horizon),
                };
                for (&output, tensor) in outputs.iter().zip(tensors.map_err(&named)?) {
                    add(output, pair, tensor);
                }
            }
        }
        Ok(sources)
    }

    /// Adds the Hessian of `output` in its operands `i` and `j`, and in `j` and `i`, to its source for each pair.
    fn contract(&self, sources: &mut [Sources], output: Var, [i, j]: [Var; 2], tensor: &Array3<f64>) {
        let orders = [(i, j, tensor.view()), (j, i, tensor.view().permuted_axes([0, 2, 1]))];
        for ([a, b], sources) in self.pairs().into_iter().zip(sources) {
            for (i, j, tensor) in &orders[..if i == j { 1 } else { 2 }] {
                let Some(left) = &self.first[a][*i] else { continue };
                let Some(right) = &self.first[b][*j] else { continue };
                let source = sources.entry(output).or_insert_with(|| Array3::zeros(tensor.dim()));
                let dates: Vec<_> = source.outer_iter_mut().zip(tensor.outer_iter()).collect();
                dates.into_par_iter().for_each(|(sum, matrix)| {
                    if let Some(product) = sandwich(left, matrix, right) {
                        product.add_to(sum, 1.0);
                    }
                });
            }
        }
    }

    /// For a household block alone, whose Hessians are its sources.
    pub fn outputs_among(&self, sources: &mut Sources, outputs: &[Var], dates: Dates) -> Vec<Array3<f64>> {
        let mut tensors: Vec<Array3<f64>> = Vec::new();
        for (at, output) in outputs.iter().enumerate() {
            let repeated =
                || outputs[..at].iter().position(|other| other == output).map(|at| tensors[at].clone());
            let mut tensor = sources.remove(output).or_else(repeated).unwrap_or_else(|| self.zeros(dates));
            tensor.slice_collapse(s![..dates.count(self.shown), ..self.shown, ..self.shown]);
            tensors.push(tensor);
        }
        tensors
    }

    fn zeros(&self, dates: Dates) -> Array3<f64> {
        Array3::zeros((dates.count(self.shown), self.shown, self.shown))
    }

    /// The Hessian of each output for one pair of inputs.
    pub fn solve(
        &self,
        pair: [usize; 2],
        second_derivatives: &SecondDerivatives,
        households: Sources,
        (factorisation, linearisation): (&Factorisation, &Linearisation),
        outputs: &[Var],
        dates: Dates,
    ) -> Result<Vec<Array3<f64>>, Error> {
        let flat = self.steady.system().flat();
        let terms = self.terms(pair, second_derivatives)?;
        let column = |&k: &usize| -> Result<Vec<Option<Array2<f64>>>, Error> {
            let (moves, _) =
                factorisation.respond(flat, linearisation, self.sources_at(k, &terms, &households))?;
            let shown_dates = |moved: Operator| dates.of(moved.into_dense().slice(s![..self.shown, ..]));
            Ok(outputs.iter().map(|&var| moves[var].clone().map(shown_dates)).collect())
        };
        let mut tensors: Vec<Array3<f64>> = outputs.iter().map(|_| self.zeros(dates)).collect();
        for chunk in Vec::from_iter(0..self.shown).chunks(rayon::current_num_threads()) {
            for (&k, matrices) in chunk.iter().zip(chunk.par_iter().map(column).collect::<Vec<_>>()) {
                for (tensor, matrix) in tensors.iter_mut().zip(matrices?) {
                    if let Some(matrix) = matrix {
                        tensor.index_axis_mut(Axis(1), k).assign(&matrix);
                    }
                }
            }
        }
        Ok(tensors)
    }

    /// Every variable's source `[t, m]`, for one date `k` of the first input.
    fn sources_at(&self, k: usize, terms: &[Term], households: &Sources) -> Moves {
        let mut sources: Vec<Option<Array2<f64>>> = vec![None; self.steady.values().len()];
        for Term { var, left, right } in terms {
            let source = sources[*var].get_or_insert_with(|| Array2::zeros((self.horizon, self.shown)));
            for ((mut sum, right), &left) in
                source.outer_iter_mut().zip(right.outer_iter()).zip(left.column(k))
            {
                sum.scaled_add(left, &right.slice(s![..self.shown]));
            }
        }
        for (&var, tensor) in households {
            sources[var] = Some(tensor.slice(s![.., k, ..self.shown]).to_owned());
        }
        sources.into_iter().map(|source| Some(Operator::Dense(source?.into_shared()))).collect()
    }

    /// The formulas' sources, with one term for each operand that the first input moves.
    fn terms(&self, [a, b]: [usize; 2], second_derivatives: &SecondDerivatives) -> Result<Vec<Term>, Error> {
        let mut terms = Vec::new();
        for (var, second_derivatives) in
            second_derivatives.formulas.iter().filter(|(var, _)| self.subsystem.needs(*var))
        {
            for row in second_derivatives.chunk_by(|one, other| one.left == other.left) {
                let Some(left) = self.shifted(a, row[0].left) else { continue };
                let mut right: Option<Array2<f64>> = None;
                for second in row {
                    let Some(moved) = self.shifted(b, second.right) else { continue };
                    let value = second.finite(self.steady.system().flat(), *var)?.value;
                    moved.add_to(right.get_or_insert_with(|| Array2::zeros(moved.shape())).view_mut(), value);
                }
                terms.extend(right.map(|right| Term { var: *var, left: left.into_dense(), right }));
            }
        }
        Ok(terms)
    }

    /// The Jacobian of a variable with its lead or lag, with respect to one input.
    fn shifted(&self, input: usize, operand: Dated) -> Option<Operator> {
        let mut shifts = BTreeMap::new();
        add_shift_jacobian(&mut shifts, operand, vec![1.0; self.horizon], self.terminal_condition);
        let mut sum = None;
        for (var, shift) in shifts {
            if let Some(moved) = &self.first[input][var] {
                Operator::accumulate(&mut sum, &Operator::Banded(shift), moved);
            }
        }
        sum
    }
}

fn pairs(count: usize) -> Vec<[usize; 2]> {
    (0..count).flat_map(|a| (a..count).map(move |b| [a, b])).collect()
}

/// `left' matrix right`.
fn sandwich(left: &Operator, matrix: ArrayView2<f64>, right: &Operator) -> Option<Operator> {
    let transposed = |matrix: ArrayView2<f64>| Operator::Dense(matrix.reversed_axes().to_shared());
    let half = Operator::plus_product(None, &transposed(matrix), left)?.into_dense();
    Operator::plus_product(None, &Operator::Dense(half.reversed_axes().into_shared()), right)
}
