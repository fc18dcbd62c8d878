//! Hessian-vector products of one period's Lagrangian, as the planner's recursion sees them.

use seqspace_fakenews::{CurvedNews, Lagrangian, Period, Timing};

use super::Expanded;
use super::multipliers::Multipliers;
use crate::linear::{Contracted, Field, Gathered};
use crate::transition::{ActedOn, Way};

pub(super) struct Discounted<'a> {
    period: &'a Expanded<'a>,
    multipliers: &'a Multipliers,
    /// What each stage of `K` acts on.
    pub functions: ActedOn,
    contracted: Contracted,
}

/// The memory of one product.
#[derive(Default)]
pub(super) struct Product {
    /// `b` and `P`.
    pub news: CurvedNews,
    /// The seeds of `l'' z`, which an adjoint sweep completes.
    pub field: Field,
    acted_on: ActedOn,
    gathered: Gathered,
    scratch: Vec<f64>,
}

impl<'a> Discounted<'a> {
    pub fn new(period: &'a Expanded<'a>, multipliers: &'a Multipliers) -> Self {
        let (gradient, functions) = period.first.gradient(multipliers);
        Self {
            period,
            multipliers,
            functions: functions.repeated(),
            contracted: period.quadratic.contract(&period.first.linear, gradient),
        }
    }

    pub fn product(&self) -> Product {
        Product { field: self.period.first.linear.field(), ..Product::default() }
    }

    /// Works out `b`, `P` and the seeds of `l'' z` for the tangent of `z`.
    pub fn seed(&self, tangent: &Field, product: &mut Product) {
        let (first, weights) = (&self.period.first, &self.multipliers.weights);
        let (household, operator) = (first.household, &first.operator);
        let Product { news: CurvedNews { worth, mass, .. }, field, acted_on, gathered, scratch } = product;
        field.clear();
        self.contracted.add_terms(&first.linear, tangent, field, gathered);

        mass.clear();
        operator.sweep(Way::Push, &[(tangent, &first.masses)], mass, scratch, Some(acted_on));
        operator.add_gradient(acted_on, &self.functions, &first.linear, field);
        household.seed_outcomes(field, weights, Timing::End, mass);

        worth.clear();
        household.add_outcomes(worth, weights, Timing::End, |slot| tangent.get(slot));
        operator.sweep(Way::Pull, &[(tangent, &self.functions)], worth, scratch, Some(acted_on));
        operator.add_gradient(&first.masses, acted_on, &first.linear, field);
        household.add_outcomes(worth, weights, Timing::Start, |slot| tangent.get(slot));
    }
}

impl Lagrangian for Discounted<'_> {
    fn period(&self) -> &dyn Period {
        &self.period.first
    }

    fn discount(&self) -> f64 {
        self.multipliers.discount
    }

    fn sweep(&self, input: usize, horizon: usize, visit: &mut dyn FnMut(&CurvedNews)) {
        let (first, mut product) = (&self.period.first, self.product());
        product.news.curved_values = first.household.zero_values();
        self.period.sweep_news(input, horizon, |tangent, values| {
            self.seed(tangent, &mut product);
            first.linear.adjoint(&mut product.field);
            values.clone_into(&mut product.news.values);
            first.household.read_tomorrow(&product.field, &mut product.news.curved_values);
            product.news.curved_inputs = first.linear.harvest(&product.field, first.inputs);
            visit(&product.news);
        });
    }
}
