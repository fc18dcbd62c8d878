//! The error from ending at date T.
//!
//! The path is continued by its terminal condition and put into the equations beyond T. What they miss is a
//! shock in a window that starts as many dates later, and the response to it estimates the error.

use ndarray::{Array1, ArrayView1};
use seqspace_linalg::{axpy, dot, max_abs};
use seqspace_notices::Warning;

use crate::error::Error;
use crate::graph::{Dated, EvaluationStep, Var};
use crate::linear::{LinearModel, Moves, Operator, last_news};
use crate::paths::verify::Order;
use crate::steady::SolvedSteadyState;

/// The error in the first half of the horizon that earns a warning, as a share of a variable's peak. It would show in a
/// table.
const EARLY_ERROR: f64 = 1e-4;
/// The error at any date that earns one, as a share of the peak. It would show in a figure.
const LATE_ERROR: f64 = 1e-2;
/// A variable that moves less than this share of what the unknowns do, each relative to its size, is measured against
/// that share. Its own peak may be no more than its error.
const SMALL_RESPONSE: f64 = 1e-2;
/// Whatever the shock, a peak counts as at least this share of the size of the variable's terms. The steady state's own
/// residual is then no early error.
const LEAST_RELATIVE_PEAK: f64 = 1e-7;
/// It also counts as at least this share of the size that the variable's rounding error goes by, which stands in for
/// [`SMALL_RESPONSE`] where the terms are all zero at rest. It is smaller, since that size adds many terms up.
const LEAST_PEAK: f64 = 1e-3;

/// The estimated error in the variable that suffers most, as shares of its peak.
#[derive(Clone, Debug, Default)]
pub struct Truncation {
    /// The variable.
    pub name: String,
    /// The largest error in the first half of the horizon.
    pub early: f64,
    /// The largest error at any date.
    pub late: f64,
}

impl Truncation {
    fn badness(&self) -> f64 {
        (self.early / EARLY_ERROR).max(self.late / LATE_ERROR)
    }

    /// Whether the horizon is too short.
    pub fn is_large(&self) -> bool {
        self.badness() > 1.0
    }

    pub(crate) fn warning(&self, horizon: usize) -> Option<Warning> {
        self.is_large().then(|| Warning::ShortHorizon {
            horizon,
            name: self.name.clone(),
            early: self.early,
            late: self.late,
        })
    }
}

/// The model after its last date.
pub(crate) struct Beyond<'a> {
    pub steady: &'a SolvedSteadyState,
    pub model: LinearModel<'a>,
    /// Only a first-order path is put into the linear equations, and any other into the exact ones.
    pub order: Order<'a>,
}

impl Beyond<'_> {
    /// `error_sizes` are what each variable's rounding error is a share of.
    pub fn estimate(&self, deviations: &[Vec<f64>], error_sizes: &[f64]) -> Result<Truncation, Error> {
        let system = self.steady.system();
        let horizon = self.model.linearisation.horizon;
        let dates = horizon.div_ceil(4);
        let mut moves: Moves = vec![None; deviations.len()];
        for (var, miss) in self.misses(deviations, dates) {
            if !max_abs(&miss).is_finite() {
                return Ok(Truncation { name: system.flat().name(var).to_owned(), early: 1.0, late: 1.0 });
            }
            moves[var] = Some(Operator::column(&[vec![0.0; horizon - dates], miss].concat()));
        }
        let errors = self.model.factorisation.respond_roughly(self.model.linearisation, moves)?;
        let sizes = self.steady.exact_sizes();
        let common = system
            .flat()
            .unknowns
            .iter()
            .filter(|var| sizes[**var] > 0.0)
            .map(|&var| max_abs(&deviations[var]) / sizes[var])
            .fold(0.0, f64::max);
        let measure = |var: Var| {
            let error = errors[var].clone().filter(|_| !system.flat().conditions.contains(&var))?.into_path();
            let least_share = (SMALL_RESPONSE * common.min(1.0)).max(LEAST_RELATIVE_PEAK);
            let least = (least_share * sizes[var]).max(LEAST_PEAK * error_sizes[var]).max(f64::MIN_POSITIVE);
            let peak = max_abs(&deviations[var]).max(least);
            let until = |date: usize| max_abs(&error[..date.saturating_sub(dates).max(1)]) / peak;
            Some(Truncation {
                name: system.flat().name(var).to_owned(),
                early: until(horizon / 2),
                late: until(horizon),
            })
        };
        let measured = system.outputs_of(0).into_iter().filter_map(measure);
        // If no error reaches any variable, there is none to report.
        Ok(measured.max_by(|a, b| a.badness().total_cmp(&b.badness())).unwrap_or_default())
    }

    /// What each equation gives at the `dates` after the horizon, less what the terminal condition assumes.
    fn misses(&self, deviations: &[Vec<f64>], dates: usize) -> Vec<(Var, Vec<f64>)> {
        let system = self.steady.system();
        let values = self.steady.values();
        let horizon = self.model.linearisation.horizon;
        let reach = system.reach();
        let is_linear = matches!(self.order, Order::First);
        // At another steady state, a second-order path misses the exact equations for good. That is no fault of the
        // horizon, so misses are then measured from that of the last date.
        let is_offset =
            matches!(self.order, Order::Second { .. }) && self.model.terminal_condition.is_in_changes;
        let before = usize::from(is_offset);
        let lags = reach.longest_lag() + before;
        let leads = reach.longest_lead();
        let paths = self.model.terminal_condition.continued(deviations, dates + leads);
        // From `lags` dates before the horizon: deviations for a linear path, and levels for a nonlinear one.
        let window = |(path, steady): (&Vec<f64>, &f64)| -> Vec<f64> {
            let deviations = std::iter::repeat_n(&0.0, lags.saturating_sub(horizon))
                .chain(&path[horizon.saturating_sub(lags)..]);
            deviations.map(|deviation| if is_linear { *deviation } else { steady + deviation }).collect()
        };
        let windows: Vec<Vec<f64>> = paths.iter().zip(values).map(window).collect();
        let read = |Dated { var, shift }| {
            &windows[var][(lags - before).wrapping_add_signed(shift as isize)..][..before + dates]
        };
        let mut misses = Vec::new();
        for step in system.steps() {
            match step {
                EvaluationStep::Define(var, formula) if self.model.linearisation.moves(*var) => {
                    let given = if is_linear {
                        let moving = formula
                            .derivatives_at(values)
                            .filter(|(operand, _)| self.model.linearisation.moves(operand.var));
                        moving.fold(Array1::zeros(dates), |sum, (operand, derivative)| {
                            sum + derivative * &ArrayView1::from(read(operand))
                        })
                    } else {
                        formula.values_along(before + dates, read).into()
                    };
                    let miss = given - ArrayView1::from(read(Dated { var: *var, shift: 0 }));
                    let offset = if is_offset { miss[0] } else { 0.0 };
                    misses.push((*var, miss.iter().skip(before).map(|miss| miss - offset).collect()));
                }
                EvaluationStep::Define(..) => {}
                EvaluationStep::HetBlocks(blocks) => {
                    let outputs =
                        blocks.iter().flat_map(|block| system.flat().het_blocks[*block].outputs.clone());
                    misses.extend(
                        outputs.filter_map(|output| {
                            Some((output, self.output_beyond(output, deviations, dates)?))
                        }),
                    );
                }
            }
        }
        misses
    }

    /// A household output after the horizon. What its Jacobians do not explain at the last date (nonlinear terms,
    /// or the starting distribution) decays as the rest does.
    fn output_beyond(&self, output: Var, deviations: &[Vec<f64>], dates: usize) -> Option<Vec<f64>> {
        let mut beyond = vec![0.0; dates];
        let mut unexplained = *deviations[output].last()?;
        let mut rate = None;
        for (input, matrix) in
            self.model.linearisation.matrices(output).filter(|(_, matrix)| matrix.nrows() > 2)
        {
            let path = &deviations[input];
            let last = matrix.nrows() - 1;
            let (news, decay) = last_news(matrix.view());
            // Each row is the one before, moved right, plus news. So the window moves left instead.
            let news = news.to_vec();
            let mut rows = [vec![0.0; dates], matrix.row(last).to_vec()].concat();
            unexplained -= dot(&rows[dates..], path);
            rate = Some(decay.max(rate.unwrap_or(0.0)));
            let mut weight = 1.0;
            for (sum, first) in beyond.iter_mut().zip((0..dates).rev()) {
                let row = &mut rows[first..][..path.len()];
                weight *= decay;
                axpy(row, weight, &news);
                *sum += dot(row, path);
            }
        }
        for sum in &mut beyond {
            unexplained *= rate?;
            *sum += unexplained;
        }
        Some(beyond)
    }
}
