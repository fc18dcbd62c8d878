//! One planner's first-order conditions, as weights on the paths that follow its date.

use ndarray::{Array2, s};
use seqspace_blocks::Paths;
use seqspace_linalg::add_product;

use super::expansion::{Expansion, expand_objective};
use crate::conditions::Economy;
use crate::error::{Error, MarkovError};
use crate::size::flushed;

/// One matrix for each variable of a [`Loss`]. Its rows are dates, from the longest lag before 0, and each column is
/// one path.
pub(super) type Bundle = Vec<Array2<f64>>;

/// `W`, the second derivatives of one period's objective.
#[derive(Clone, Debug)]
pub struct Loss {
    /// The variables and parameters that it reads, then any others that are followed.
    pub(super) names: Vec<String>,
    /// Whether each of those is one that the instruments may move.
    pub(super) is_moved: Vec<bool>,
    /// Two variables by position, each with its lead, and the derivative in the two.
    terms: Vec<([(usize, isize); 2], f64)>,
    pub(super) lag: usize,
    pub(super) discount: f64,
}

impl Loss {
    /// Fails unless the objective of `economy` has no slope at rest. The variables `bounded` are followed too.
    pub fn new(economy: &Economy, bounded: &[String]) -> Result<Self, Error> {
        let products = match expand_objective(economy)? {
            Expansion::Sloped { name, slope } => return Err(MarkovError::Sloped { name, slope }.into()),
            Expansion::Quadratic(products) if products.is_empty() => return Err(MarkovError::NoLoss.into()),
            Expansion::Quadratic(products) => products,
        };
        let discount = economy.discount();
        let mut loss = Self { names: Vec::new(), is_moved: Vec::new(), terms: Vec::new(), lag: 0, discount };
        for product in products {
            let [left, right] =
                [(product.left, true), (product.right, false)].map(|((name, lead), moves)| {
                    loss.lag = loss.lag.max(lead.min(0).unsigned_abs());
                    (loss.follow(&name, moves), lead)
                });
            loss.terms.push(([left, right], product.value));
        }
        for name in bounded {
            loss.follow(name, true);
        }
        Ok(loss)
    }

    /// How many variables are followed.
    pub fn variables(&self) -> usize {
        self.names.len()
    }

    fn follow(&mut self, name: &str, moves: bool) -> usize {
        let at = self.position(name).unwrap_or(self.names.len());
        if at == self.names.len() {
            self.names.push(name.to_owned());
            self.is_moved.push(false);
        }
        self.is_moved[at] |= moves;
        at
    }

    pub(super) fn position(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known == name)
    }

    /// The one path of each variable in `paths`.
    pub(super) fn read(&self, paths: &Paths, dates: usize) -> Bundle {
        let at = |name: &str, row: usize| paths.deviation(name, row as isize - self.lag as isize);
        let column = |name: &String| Array2::from_shape_fn((self.lag + dates, 1), |(row, _)| at(name, row));
        self.names.iter().map(column).collect()
    }

    /// `C(D, y) = Σ_k B^k D(k)' W y(k)`, for each column `D` of `deviations`.
    pub(super) fn conditions(&self, deviations: &Bundle) -> PlannerConditions {
        let mut weights: Bundle = deviations.iter().map(|it| Array2::zeros(it.raw_dim())).collect();
        for &([(left, left_lead), (right, right_lead)], value) in &self.terms {
            let rows = deviations[left].nrows();
            let row = |date: usize, lead| (self.lag + date).checked_add_signed(lead).filter(|at| *at < rows);
            for date in 0..rows - self.lag {
                if let Some((from, to)) = row(date, left_lead).zip(row(date, right_lead)) {
                    let weight = value * self.discount.powi(date as i32);
                    weights[right].row_mut(to).scaled_add(weight, &deviations[left].row(from));
                }
            }
        }
        for weights in weights.iter_mut() {
            weights.mapv_inplace(flushed);
        }
        PlannerConditions(weights)
    }
}

/// For each instrument, a weighted sum of the paths from the planner's own date on.
#[derive(Clone)]
pub(super) struct PlannerConditions(Bundle);

impl PlannerConditions {
    pub fn is_finite(&self, variable: usize) -> bool {
        self.0[variable].iter().all(|weight| weight.is_finite())
    }

    /// Replaces one instrument's condition by the entry `row` of one variable's path.
    pub fn replace(&mut self, instrument: usize, variable: usize, row: usize) {
        for weights in self.0.iter_mut() {
            weights.column_mut(instrument).fill(0.0);
        }
        self.0[variable][[row, instrument]] = 1.0;
    }
}

/// The conditions of the `planners` of dates 0, 1 and so on, with `count` rows each, on the first `columns` paths.
pub(super) fn evaluate(
    planners: &[&PlannerConditions],
    count: usize,
    paths: &Bundle,
    columns: usize,
) -> Array2<f64> {
    let mut values = Array2::zeros((count * planners.len(), columns));
    for (variable, paths) in paths.iter().enumerate() {
        // A parameter that is at rest, or a variable that no condition reads, adds nothing.
        let is_zero = |matrix: &Array2<f64>| matrix.iter().all(|entry| *entry == 0.0);
        if is_zero(paths) || planners.iter().all(|planner| is_zero(&planner.0[variable])) {
            continue;
        }
        let mut shifted = Array2::zeros((values.nrows(), paths.nrows()));
        for (date, planner) in planners.iter().enumerate() {
            let weights = planner.0[variable].slice(s![..paths.nrows() - date, ..]);
            shifted.slice_mut(s![count * date..count * (date + 1), date..]).assign(&weights.t());
        }
        add_product(values.view_mut(), 1.0, shifted.view(), paths.slice(s![.., ..columns]));
    }
    values
}
