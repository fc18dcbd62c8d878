//! What the conditions do when the unknowns, or households' behaviour, change over the first few dates.

use ndarray::{Array1, s};
use seqspace_linalg::max_abs;

use super::anchors::anchor;
use super::budget::Budget;
use super::candidate::Direction;
use super::present_values::{Discounting, Experiment, experiment};
use super::zeros::Zeros;
use crate::graph::{System, Var};
use crate::linear::{Linearisation, equilibrate, irregular};

/// Experiments last this many dates more than the formulas' leads and lags, so that they hold news of several dates.
const NEWS_DATES: usize = 3;
/// Fake news below this share of its Jacobian's entries is the rounding error of their differences, or of compression.
const NO_NEWS: f64 = 1e-9;

/// The experiments on one linear model. Conditions and unknowns are in units that make them alike.
pub(super) struct Experiments<'a> {
    system: &'a System,
    linearisation: &'a Linearisation,
    /// The dates that the end of the horizon leaves alone.
    pub dates: usize,
    /// The dates that an experiment lasts.
    length: usize,
    row_scales: Vec<f64>,
    column_scales: Vec<f64>,
    /// The responses to one path of each unknown. It is positive, so it brings no zero of its own.
    first: Vec<Experiment>,
}

/// The experiments on households.
#[derive(Default)]
pub(super) struct Behaviour {
    /// News of each of their inputs.
    pub news: Vec<Experiment>,
    /// A change in each parameter that only they read.
    pub parameters: Vec<Experiment>,
}

impl<'a> Experiments<'a> {
    /// `None` if there is no household, no unknown, or too few dates.
    pub fn new(system: &'a System, linearisation: &'a Linearisation) -> Option<Self> {
        let count = system.flat().unknowns.len();
        let memory = system.memory().min(linearisation.horizon / 4);
        let dates = linearisation.horizon - memory;
        let length = memory + 1 + NEWS_DATES;
        if !system.has_households() || count == 0 || dates < 2 * length {
            return None;
        }
        let mut this = Self {
            system,
            linearisation,
            dates,
            length,
            row_scales: vec![1.0; count],
            column_scales: vec![1.0; count],
            first: Vec::new(),
        };
        this.first = this.on_unknowns(1.0);
        let sizes = Discounting::new(1.0, dates).sizes(&this.first);
        let sizes = Vec::from_iter(sizes.indexed_iter().map(|((row, column), size)| (row, column, *size)));
        (this.row_scales, this.column_scales) = equilibrate(count, &sizes);
        for (experiment, column) in this.first.iter_mut().zip(&this.column_scales) {
            for (path, row) in experiment.iter_mut().zip(&this.row_scales) {
                seqspace_linalg::scale(path, row * column);
            }
        }
        Some(this)
    }

    pub fn zeros(&self, dates: usize) -> Zeros<'_> {
        Zeros { experiments: &self.first, dates }
    }

    fn run(&self, given: Vec<(Var, Vec<f64>)>) -> Experiment {
        let mut paths = experiment(self.linearisation, &self.system.flat().conditions, given, self.dates);
        for (path, scale) in paths.iter_mut().zip(&self.row_scales) {
            seqspace_linalg::scale(path, *scale);
        }
        paths
    }

    /// An irregular path with this `ratio` of signs from each date to the next.
    fn pattern(&self, size: f64, ratio: f64) -> Vec<f64> {
        irregular(self.length)
            .into_iter()
            .zip(0..)
            .map(|(entry, date)| size * entry * ratio.powi(date))
            .collect()
    }

    fn on_unknowns(&self, ratio: f64) -> Vec<Experiment> {
        let unknowns = self.system.flat().unknowns.iter().zip(&self.column_scales);
        unknowns.map(|(&unknown, &scale)| self.run(vec![(unknown, self.pattern(scale, ratio))])).collect()
    }

    /// The first experiments, and a second on each unknown. Its path changes sign at each date, which makes it as unlike
    /// the first as can be.
    pub fn both(&self) -> Vec<Experiment> {
        [self.first.clone(), self.on_unknowns(-1.0)].concat()
    }

    pub fn on_behaviour(&self) -> Behaviour {
        let flat = self.system.flat();
        let is_in_formula = |var: Var| {
            self.system
                .formulas()
                .any(|(_, formula)| formula.operands.iter().any(|operand| operand.var == var))
        };
        let mut behaviour = Behaviour::default();
        for wiring in &flat.het_blocks {
            for &input in wiring.inputs.iter().filter(|&&input| self.linearisation.moves(input)) {
                let news =
                    wiring.outputs.clone().filter_map(|output| Some((output, self.news(output, input)?)));
                behaviour.news.push(self.run(news.collect()));
                if flat.variables[input].is_parameter() && !is_in_formula(input) {
                    behaviour.parameters.push(self.run(vec![(input, self.pattern(1.0, 1.0))]));
                }
            }
        }
        behaviour
    }

    /// An output's response to an irregular mix of fake news about the next few dates, if it has any.
    fn news(&self, output: Var, input: Var) -> Option<Vec<f64>> {
        let (_, jacobian) = self.linearisation.matrices(output).find(|(known, _)| *known == input)?;
        let mut path = Array1::zeros(jacobian.nrows());
        for (date, weight) in (1..).zip(irregular(NEWS_DATES)) {
            path.scaled_add(weight, &jacobian.column(date));
            path.slice_mut(s![1..]).scaled_add(-weight, &jacobian.slice(s![..-1, date - 1]));
        }
        let path = path.to_vec();
        (max_abs(&path) > NO_NEWS * max_abs(&jacobian.column(NEWS_DATES).to_vec())).then_some(path)
    }

    /// The `directions` in the model's units, each with a condition and an unknown of its own.
    pub fn budgets(&self, directions: &[Direction]) -> Vec<Budget> {
        let flat = self.system.flat();
        let rows =
            anchor(&mut Vec::from_iter(directions.iter().map(|it| (&it.weights / &it.shares).to_vec())));
        let columns = anchor(&mut Vec::from_iter(directions.iter().map(|it| it.mode.to_vec())));
        let unscaled =
            |weights: &Array1<f64>| weights.iter().zip(&self.row_scales).map(|(a, b)| a * b).collect();
        let budget = |(at, direction): (usize, &Direction)| {
            let row = rows[at].0;
            let column = columns[at].0;
            Budget {
                discount: direction.z,
                weights: unscaled(&direction.weights),
                shares: unscaled(&direction.shares),
                condition: flat.conditions[row],
                unknown: flat.unknowns[column],
                coefficient: 1.0 / (self.row_scales[row] * self.column_scales[column]),
            }
        };
        directions.iter().enumerate().map(budget).collect()
    }
}
