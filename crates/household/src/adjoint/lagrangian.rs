//! Hessian-vector products of one period's Lagrangian, as the planner's recursions see them.

use seqspace_fakenews::{HessianProduct, Lagrangian, Timing};

use super::multipliers::Multipliers;
use crate::frame::Way;
use crate::linear::{Contracted, Gathered, Tangents};
use crate::second_order::ExpandedPeriod;
use crate::transition::ActedOn;

/// One period's Lagrangian at the stationary multipliers.
pub(super) struct PeriodLagrangian<'a> {
    period: &'a ExpandedPeriod<'a>,
    multipliers: &'a Multipliers,
    /// What each stage of `K` acts on.
    pub functions: ActedOn,
    contracted: Contracted,
}

/// The memory of one product.
#[derive(Default)]
pub(super) struct Workspace {
    pub product: HessianProduct,
    /// The seeds of `l'' z`, which an adjoint sweep completes.
    pub cotangents: Tangents,
    acted_on: ActedOn,
    gathered: Gathered,
    scratch: Vec<f64>,
}

impl<'a> PeriodLagrangian<'a> {
    pub fn new(period: &'a ExpandedPeriod<'a>, multipliers: &'a Multipliers) -> Self {
        let (gradient, functions) = period.first.gradient(multipliers);
        Self {
            period,
            multipliers,
            functions: functions.repeated(),
            contracted: period.quadratic.contract(&period.first.linear, gradient),
        }
    }

    /// Works out `b`, `P` and the seeds of `l'' z` for the tangent of `z`.
    pub fn seed(&self, tangent: &Tangents, workspace: &mut Workspace) {
        let first = &self.period.first;
        let household = first.household;
        let operator = &first.operator;
        let weights = &self.multipliers.weights;
        let Workspace { product, cotangents, acted_on, gathered, scratch } = workspace;
        let HessianProduct { social_value, mass, .. } = product;

        // The second derivatives of the period's steps.
        cotangents.clear();
        self.contracted.add_terms(&first.linear, tangent, cotangents, gathered);

        // `P`, and the gradient of the stages and the outcomes that it then passes.
        mass.clear();
        operator.sweep(Way::Push, &[(tangent, &first.masses)], mass, scratch, Some(acted_on));
        operator.add_gradient(acted_on, &self.functions, &first.linear, cotangents);
        household.seed_outcomes(cotangents, weights, Timing::End, mass);

        // `b`, and the gradient of the stages that pull it back.
        social_value.clear();
        household.add_outcomes(social_value, weights, Timing::End, |slot| tangent.get(slot));
        operator.sweep(Way::Pull, &[(tangent, &self.functions)], social_value, scratch, Some(acted_on));
        operator.add_gradient(&first.masses, acted_on, &first.linear, cotangents);
        household.add_outcomes(social_value, weights, Timing::Start, |slot| tangent.get(slot));
    }
}

impl<'a> Lagrangian for PeriodLagrangian<'a> {
    type Period = ExpandedPeriod<'a>;
    type Workspace = Workspace;

    fn period(&self) -> &ExpandedPeriod<'a> {
        self.period
    }

    fn discount(&self) -> f64 {
        self.multipliers.discount
    }

    fn workspace(&self) -> Workspace {
        let first = &self.period.first;
        let product =
            HessianProduct { in_values: first.household.zero_values(), ..HessianProduct::default() };
        Workspace { product, cotangents: first.linear.zeros(), ..Workspace::default() }
    }

    fn product<'w>(&self, tangent: &Tangents, workspace: &'w mut Workspace) -> &'w HessianProduct {
        let first = &self.period.first;
        self.seed(tangent, workspace);
        let Workspace { product, cotangents, .. } = workspace;
        first.linear.adjoint(cotangents);
        first.household.read_tomorrow(cotangents, &mut product.in_values);
        product.in_inputs = first.linear.input_gradient(cotangents, first.inputs);
        product
    }
}
