//! The reverse sweep that derives the planner's conditions.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use seqspace_blocks::SolvedSteadyState;
use seqspace_blocks::graph::order::{self, Reads, marked};
use seqspace_blocks::graph::{Dated, FlatModel, HetWiring, Kind, Search, Source, Var};
use seqspace_expr::Id;

use super::adjoint_block::AdjointBlock;
use super::{Economy, Problem, Regime};
use crate::error::Error;
use crate::names::{KEEP, multiplier_of};

/// The economy's equations with the planner's.
pub(crate) struct Conditions {
    pub flat: FlatModel,
    /// The unknowns that were added: the multipliers of the conditions that bind.
    pub unknowns: Vec<Var>,
    /// The conditions that were added: one for each of the economy's unknowns that the planner chooses.
    pub conditions: Vec<Var>,
    /// Those unknowns.
    pub choices: Vec<Var>,
    /// Each of the economy's other variables that has a multiplier, and that multiplier.
    pub multipliers: Vec<(Var, Var)>,
    /// Each condition of the economy that is kept, and the variable called its `multiplier(...)`.
    pub named_multipliers: Vec<(Var, Var)>,
}

/// The economy's system, and the conditions that are being added to it.
struct Sweep<'a> {
    flat: FlatModel,
    problem: &'a Problem,
    regime: Regime,
    keep: Var,
    /// For each variable that the planner can move and that matters, its multiplier, or an unknown's condition.
    adjoints: BTreeMap<Var, Var>,
    /// The terms of each of those.
    terms: HashMap<Var, Vec<Id>>,
}

/// Writes the first-order conditions of the planner of `economy`.
pub(crate) fn derive(economy: &Economy, regime: Regime) -> Result<Conditions, Error> {
    let problem = economy.problem.as_ref();
    let reads = economy.steady.system().reads();
    let mut flat = economy.steady.system().flat().clone();
    if regime != Regime::Rule {
        flat.conditions.retain(|var| !problem.is_rule(*var));
    }
    let priced = priced_bounds(&flat, problem, regime);
    let (choices, constraints) = choices_and_constraints(&flat, reads, problem, regime, &priced)?;

    // Only a variable that the planner can move, and that matters to it, has a value to it.
    let wanted = constraints.iter().chain(&priced).copied().chain([problem.objective]);
    let matters = order::upstream(reads, wanted, |_| true);
    let moves = downstream(reads, &choices);
    if !moves[problem.objective] {
        return Err(Error::ObjectiveFixed);
    }
    if moves[problem.discount] {
        return Err(Error::DiscountMoves);
    }
    let valued = marked(&moves).filter(|var| matters[*var] || choices.contains(var));

    // Each reader of a variable adds a term to that value.
    let mut sweep = Sweep::new(flat, problem, regime, valued, &choices)?;
    let named_multipliers = sweep.add_multipliers(&constraints)?;
    sweep.add_shadow_prices(&priced)?;
    sweep.add_formulas();
    for het in 0..problem.het_blocks {
        sweep.add_household(&economy.steady, het);
    }
    Ok(sweep.finish(&choices, named_multipliers))
}

/// The unknowns that the planner chooses, and the conditions that bind it.
fn choices_and_constraints(
    flat: &FlatModel,
    reads: &Reads,
    problem: &Problem,
    regime: Regime,
    priced: &[Var],
) -> Result<(Vec<Var>, Vec<Var>), Error> {
    let mut unknowns = flat.unknowns.clone();
    let mut constraints = flat.conditions.clone();
    if regime == Regime::Instant {
        // A condition that cannot bind anyway, as an Euler equation that only sets the rate, pins nothing.
        let (free, bind) =
            binding(flat, reads, problem.objective, &[], unknowns.clone(), constraints.clone());
        let mut still_free = free.clone();
        let mut still_bind = bind.clone();
        drop_forward_looking(flat, reads, &mut still_free, &mut still_bind)?;
        // What was absorbed stays for now, since a bound may make it bind.
        unknowns.retain(|var| still_free.contains(var) || !free.contains(var));
        constraints.retain(|var| still_bind.contains(var) || !bind.contains(var));
    }
    Ok(binding(flat, reads, problem.objective, priced, unknowns, constraints))
}

/// The bounded variables that a planner must keep within their limits: those of no rule, or of one that it is free of.
fn priced_bounds(flat: &FlatModel, problem: &Problem, regime: Regime) -> Vec<Var> {
    let is_free = |condition| problem.is_rule(condition);
    let own = flat.bounds.iter().filter(|bound| regime != Regime::Rule && bound.replaces.is_none_or(is_free));
    own.map(|bound| bound.var).collect()
}

fn downstream(reads: &Reads, from: &[Var]) -> Vec<bool> {
    let mut readers = vec![Vec::new(); reads.len()];
    for (var, reads) in reads.iter().enumerate() {
        for &read in reads {
            readers[read].push(var);
        }
    }
    order::upstream(&readers, from.iter().copied(), |_| true)
}

/// Over an instant, an unknown that is read with a lead cannot part from its next value, so its condition does not
/// bind.
fn drop_forward_looking(
    flat: &FlatModel,
    reads: &Reads,
    unknowns: &mut Vec<Var>,
    conditions: &mut Vec<Var>,
) -> Result<(), Error> {
    let moves = downstream(reads, unknowns);
    let before = conditions.len();
    let leads = |condition: Var| -> Vec<Var> {
        let formulas = order::upstream(reads, [condition], |_| true);
        let nodes: Vec<Id> = marked(&formulas)
            .filter_map(
                |var| if let Kind::Defined(node) = flat.variables[var].kind { Some(node) } else { None },
            )
            .collect();
        let dated = flat.graph.leaves(&nodes).into_iter().map(|leaf| flat.dated(leaf));
        dated.filter(|read| read.shift > 0 && moves[read.var]).map(|read| read.var).collect()
    };
    let led: BTreeSet<Var> = conditions.iter().flat_map(|condition| leads(*condition)).collect();
    conditions.retain(|condition| leads(*condition).is_empty());
    if before - conditions.len() != led.len() || led.iter().any(|var| !unknowns.contains(var)) {
        return Err(Error::NoInstant { led: flat.names(&led), conditions: before - conditions.len() });
    }
    unknowns.retain(|var| !led.contains(var));
    Ok(())
}

/// The unknowns and conditions that can bind. A condition cannot if one of its unknowns appears nowhere else and
/// has no past, as a nominal rate or a discounted sum for reporting: that unknown absorbs any change.
fn binding(
    flat: &FlatModel,
    reads: &Reads,
    objective: Var,
    bounded: &[Var],
    mut unknowns: Vec<Var>,
    mut conditions: Vec<Var>,
) -> (Vec<Var>, Vec<Var>) {
    // A variable with a bound cannot absorb any change, so it counts as part of the objective.
    let valued = order::upstream(reads, bounded.iter().copied().chain([objective]), |_| true);
    let read_by: HashMap<Var, Vec<bool>> = conditions
        .iter()
        .map(|&var| (var, order::upstream(reads, [var], |_| true)))
        .chain([(objective, valued)])
        .collect();
    let is_absorbed = |unknown: Var, condition: Var| {
        let moves = downstream(reads, &[unknown]);
        marked(&read_by[&condition]).filter(|var| moves[*var]).all(|var| match flat.variables[var].kind {
            Kind::Defined(node) => flat
                .graph
                .leaves(&[node])
                .into_iter()
                .map(|leaf| flat.dated(leaf))
                .all(|read| read.shift >= 0 || !moves[read.var]),
            kind => kind == Kind::Unknown,
        })
    };
    while let Some((unknown, condition)) = unknowns.iter().find_map(|&unknown| {
        let mut readers = conditions.iter().chain([&objective]).filter(|var| read_by[*var][unknown]);
        let only = readers.next().filter(|only| **only != objective && readers.next().is_none())?;
        is_absorbed(unknown, *only).then_some((unknown, *only))
    }) {
        unknowns.retain(|var| *var != unknown);
        conditions.retain(|var| *var != condition);
    }
    (unknowns, conditions)
}

impl<'a> Sweep<'a> {
    /// Declares the value to the planner of each variable in `valued`, with no terms yet but the objective's own.
    fn new(
        mut flat: FlatModel,
        problem: &'a Problem,
        regime: Regime,
        valued: impl Iterator<Item = Var>,
        choices: &[Var],
    ) -> Result<Self, Error> {
        let zero = flat.graph.constant(0.0);
        let one = flat.graph.constant(1.0);
        let share_kept = if regime.keeps_promises() { one } else { zero };
        let keep = flat.declare(KEEP, Kind::Parameter(Source::Listed, share_kept), 0, None)?;
        let mut adjoints = BTreeMap::new();
        for var in valued {
            let role =
                if choices.contains(&var) { "the planner's choice of" } else { "the planner's value of" };
            let name = format!("{role} {}", flat.name(var));
            let place = flat.variables[var].place.clone();
            adjoints.insert(var, flat.add_hidden(&name, Kind::Defined(zero), 0, place));
        }
        let terms = HashMap::from([(problem.objective, vec![one])]);
        Ok(Self { flat, problem, regime, keep, adjoints, terms })
    }

    /// Sums each variable's terms. The sum for a choice is its first-order condition.
    fn finish(self, choices: &[Var], named_multipliers: Vec<(Var, Var)>) -> Conditions {
        let Self { mut flat, problem, adjoints, mut terms, .. } = self;
        for (var, &adjoint) in &adjoints {
            // A variable whose only readers look ahead has no term if no promise is kept.
            flat.variables[adjoint].kind =
                Kind::Defined(flat.graph.sum(terms.remove(var).into_iter().flatten()));
        }
        let conditions: Vec<Var> = choices.iter().map(|var| adjoints[var]).collect();
        let is_unknown = |multiplier: &Var| flat.variables[*multiplier].kind == Kind::Unknown;
        let unknowns: Vec<Var> =
            named_multipliers.iter().map(|(_, multiplier)| *multiplier).filter(is_unknown).collect();
        flat.conditions.extend(&conditions);
        flat.unknowns.extend(&unknowns);

        // These are the conditions of a Lagrangian, so their roots pair up around `B^(-1/2)`.
        flat.options.stability_discount = Some(problem.discount);
        flat.options.is_self_adjoint = true;
        flat.options.first_inexact = Some(problem.variables);
        let multipliers = adjoints.into_iter().filter(|(var, _)| !choices.contains(var)).collect();
        Conditions { flat, unknowns, conditions, choices: choices.to_vec(), multipliers, named_multipliers }
    }

    /// Gives each condition a multiplier: an unknown if it is one of the `constraints`, and else zero.
    fn add_multipliers(&mut self, constraints: &[Var]) -> Result<Vec<(Var, Var)>, Error> {
        let mut multipliers = Vec::new();
        for condition in self.flat.conditions.clone() {
            let binds = constraints.contains(&condition);
            let kind = if binds { Kind::Unknown } else { Kind::Defined(self.flat.graph.constant(0.0)) };
            let multiplier = self.flat.declare(&multiplier_of(self.flat.name(condition)), kind, 0, None)?;
            multipliers.push((condition, multiplier));
            if binds {
                let given =
                    self.problem.normalise.iter().find(|(var, _)| *var == condition).map(|(_, value)| *value);
                self.flat.options.held.extend(given.map(|_| multiplier));
                self.flat
                    .searches
                    .insert(multiplier, Search { start: given.unwrap_or(0.0), ..Search::default() });
                self.terms.entry(condition).or_default().push(self.flat.read(multiplier, 0));
            }
        }
        Ok(multipliers)
    }

    /// Adds `shadow_price * (variable - limit)` to the Lagrangian. The objective, and so welfare, stays as it is.
    fn add_shadow_prices(&mut self, priced: &[Var]) -> Result<(), Error> {
        for index in 0..self.flat.bounds.len() {
            let var = self.flat.bounds[index].var;
            let is_chosen = priced.contains(&var) && self.adjoints.contains_key(&var);
            let price = is_chosen.then(|| self.flat.add_lever("shadow_price", var)).transpose()?;
            if let Some(price) = price {
                self.terms.entry(var).or_default().push(self.flat.read(price, 0));
            }
            self.flat.bounds[index].lever = price;
        }
        Ok(())
    }

    /// A formula that reads `x(+k)` at date `t - k` adds `W_{t-k} / W_t` times its multiplier and derivative there.
    fn add_formulas(&mut self) {
        for (var, adjoint) in self.adjoints.clone() {
            let Kind::Defined(node) = self.flat.variables[var].kind else { continue };
            for leaf in self.flat.graph.leaves(&[node]) {
                let Dated { var: operand, shift } = self.flat.dated(leaf);
                if self.adjoints.contains_key(&operand) && (shift <= 0 || self.regime.keeps_promises()) {
                    let derivative = self.flat.graph.derivative(node, leaf);
                    let multiplier = self.flat.read(adjoint, 0);
                    let term = self.flat.graph.mul(multiplier, derivative);
                    let term = self.discounted(term, -shift);
                    self.terms.entry(operand).or_default().push(term);
                }
            }
        }
    }

    /// `term` as it stands `by` periods later, in this period's value. One from the past is a promise.
    fn discounted(&mut self, term: Id, by: i32) -> Id {
        let flat = &mut self.flat;
        let later = |leaf| (leaf, flat.dated(leaf));
        let reads: Vec<_> = flat.graph.leaves(&[term]).into_iter().map(later).collect();
        let images: HashMap<_, _> =
            reads.into_iter().map(|(leaf, read)| (leaf, flat.read(read.var, read.shift + by))).collect();
        let mut term = flat.graph.substitute(&[term], |_, leaf| images[&leaf])[0];
        for date in 0..by {
            let discount = flat.read(self.problem.discount, date);
            term = flat.graph.mul(term, discount);
        }
        for date in by..0 {
            let share_kept = flat.read(self.keep, date + 1);
            let discount = flat.read(self.problem.discount, date);
            let factor = flat.graph.div(share_kept, discount);
            term = flat.graph.mul(term, factor);
        }
        term
    }

    fn add_household(&mut self, economy: &SolvedSteadyState, het: usize) {
        let HetWiring { block, inputs, outputs, .. } = self.flat.het_blocks[het].clone();
        let chosen: Vec<usize> =
            (0..inputs.len()).filter(|at| self.adjoints.contains_key(&inputs[*at])).collect();
        let Some(household) = self.flat.het_blocks[het].het_block.clone().household() else { return };
        if outputs.clone().all(|output| !self.adjoints.contains_key(&output)) {
            return;
        }
        let zero = self.flat.graph.constant(0.0);
        let zero = self.flat.add_hidden("0", Kind::Parameter(Source::Size, zero), 0, None);
        let weights: Vec<Var> =
            outputs.map(|output| self.adjoints.get(&output).copied().unwrap_or(zero)).collect();
        let first = self.flat.variables.len();
        let kind = Kind::Output(self.flat.het_blocks.len());
        for &at in &chosen {
            let name = format!("the planner's value of {} to households", self.flat.name(inputs[at]));
            let gradient = self.flat.add_hidden(&name, kind, block, None);
            self.terms.entry(inputs[at]).or_default().push(self.flat.read(gradient, 0));
        }
        let near = economy.het_blocks()[het].household().map(|(_, stationary)| stationary.clone());
        let het_block =
            Arc::new(AdjointBlock { household, chosen, near, is_instant: self.regime == Regime::Instant });
        let outputs = first..self.flat.variables.len();
        let inputs = [inputs, weights, vec![self.problem.discount, self.keep]].concat();
        self.flat.het_blocks.push(HetWiring { het_block, block, inputs, outputs });
    }
}
