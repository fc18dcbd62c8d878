//! Jumps, whose part of a derivative a frozen branch leaves out.
//!
//! The points of a grid stand for a continuum of households. A small shock moves every threshold along the grid, as if
//! each household moved a little way towards its neighbour. What a formula then changes by is the sum of its
//! differences between neighbours, weighted by their mass. Derivatives keep the differences within a branch and lose
//! those across a jump, so the jumps' share of that sum is the share of the derivative that is lost.

mod choices;
mod neighbours;
mod switches;

use std::collections::BTreeSet;

use crate::arrays::{Part, Source};
use crate::household::Household;
use crate::language::Named;
use crate::stationary::Stationary;
use crate::thresholds::MASS_SLACK;
use neighbours::Neighbours;

/// A formula gets a warning if jumps make up this share of how it varies between neighbours. Less is within the error
/// that a grid of the usual size leaves in a derivative anyway.
const LOST: f64 = 0.02;

/// A formula that jumps between neighbouring households.
#[derive(Clone, Debug)]
pub struct Jump {
    /// The inputs that move the place where it jumps.
    pub inputs: Vec<usize>,
    /// The outputs that depend on it.
    pub outputs: Vec<usize>,
    formula: Named,
    cause: Cause,
    share: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cause {
    /// A comparison, between branches that do not meet.
    Threshold,
    /// `upper_envelope`, from one local optimum to another.
    Envelope,
    /// Probabilities, which go from one choice to another within a cell of the grid.
    SharpChoice,
}

impl Jump {
    /// What is lost and what to do about it, given the names of the `outputs` that matter.
    pub fn describe(&self, outputs: &str) -> String {
        let Named { name, place, .. } = &self.formula;
        let text = place.text().split('#').next().unwrap_or_default().trim();
        let share = format!("{:.0}% of how it varies between neighbours on the grid", 100.0 * self.share);
        match self.cause {
            Cause::Threshold => format!(
                "`{name}` (`{text}`) jumps at a threshold that moves, and the derivatives of {outputs} leave out the \
                 households who cross it: {share}. Smooth the comparison, as `normcdf((limit - x) / width)` does \
                 `x < limit`, or compare a state with a fixed number; or use --method nonlinear on a fine grid"
            ),
            Cause::Envelope => format!(
                "`{name}` (`{text}`) jumps from one local optimum to another, and the derivatives of {outputs} leave \
                 out the households who switch: {share}. Larger taste shocks smooth that; or use --method nonlinear \
                 on a fine grid"
            ),
            Cause::SharpChoice => format!(
                "the choice of `{name}` (`{text}`) switches within one cell of the grid, so the derivatives of \
                 {outputs} rest on a few grid points and may be far off: {share}. Use larger taste shocks or a finer \
                 grid, and a first-order condition for a choice that is continuous"
            ),
        }
    }
}

/// How much a formula varies between neighbours, weighted by their mass.
#[derive(Default)]
struct Variation {
    total: f64,
    /// The part that is in jumps, and the mass beside them.
    lost: f64,
    mass: f64,
}

impl Variation {
    /// Adds a pair of neighbours that differ by `change`, and that have a `jump` between them.
    fn add(&mut self, weight: f64, change: f64, jump: f64) {
        if weight > 0.0 && change.is_finite() {
            self.total += weight * change.abs().max(jump);
            self.lost += weight * jump;
            self.mass += if jump > 0.0 { weight } else { 0.0 };
        }
    }

    /// The share that is lost, if that matters.
    fn lost_share(&self) -> Option<f64> {
        let share = self.lost / self.total;
        log::trace!("household jumps: a share of {share:.1e}, beside a mass of {:.1e}", self.mass);
        (share > LOST && self.mass > MASS_SLACK).then_some(share)
    }
}

/// A jump, by where it arises and the array that shows it.
struct Found {
    cause: Cause,
    origin: Part,
    /// What decides where it jumps.
    trigger: Part,
    shown_in: Part,
    share: f64,
}

impl Household {
    /// The jumps in the stationary solution that its derivatives leave out.
    pub fn jumps(&self, stationary: &Stationary) -> Vec<Jump> {
        let layout = &self.layout;
        let transition: Vec<Part> = layout.transition.slots().into_iter().map(Part::Array).collect();
        let sources = |slot| self.over_time(transition.iter().copied().chain([Part::Array(slot)]));
        let sources: Vec<BTreeSet<Part>> = layout.outcome_slots().map(sources).collect();
        let used: BTreeSet<Part> = sources.iter().flatten().copied().collect();

        let neighbours = Neighbours::new(self, stationary);
        let mut found = neighbours.thresholds(&used);
        found.extend(neighbours.sharp_choices());
        found.extend(neighbours.envelopes(&used));

        // One for each formula, cause and set of inputs, with the largest share.
        let mut jumps: Vec<Jump> = Vec::new();
        for Found { cause, origin, trigger, shown_in, share } in found {
            let choice = layout
                .motions
                .iter()
                .find(|it| cause == Cause::SharpChoice && Part::Array(it.slot) == origin);
            let formula = choice.unwrap_or_else(|| self.formula_with(origin)).clone();
            let inputs = self.inputs_of(trigger);
            let outputs = (0..sources.len()).filter(|&output| sources[output].contains(&shown_in));
            let is_same = |it: &&mut Jump| {
                (&it.formula.place, it.cause, &it.inputs) == (&formula.place, cause, &inputs)
            };
            if let Some(known) = jumps.iter_mut().find(is_same) {
                known.share = known.share.max(share);
                known.outputs =
                    outputs.chain(known.outputs.drain(..)).collect::<BTreeSet<_>>().into_iter().collect();
            } else {
                jumps.push(Jump { inputs, outputs: outputs.collect(), formula, cause, share });
            }
        }
        jumps
    }

    /// All that `roots` depend on, in this period or through the values of later ones.
    fn over_time(&self, roots: impl IntoIterator<Item = Part>) -> BTreeSet<Part> {
        let arrays = &self.layout.arrays;
        let mut parts = arrays.upstream(roots, |_| true);
        loop {
            let read = self.layout.values.iter().filter(|value| parts.contains(&Part::Array(value.tomorrow)));
            let todays = read.map(|value| Part::Array(value.today.slot));
            let new: Vec<Part> = todays.filter(|today| !parts.contains(today)).collect();
            if new.is_empty() {
                return parts;
            }
            parts.extend(arrays.upstream(new, |_| true));
        }
    }

    /// The inputs that can move `part` along a path.
    fn inputs_of(&self, part: Part) -> Vec<usize> {
        let input = |part| match part {
            Part::Array(slot) => match self.layout.arrays.sources[slot] {
                Source::Input { number, fixed: false } => Some(number),
                _ => None,
            },
            Part::Node(_) => None,
        };
        self.over_time([part]).into_iter().filter_map(input).collect()
    }

    /// The first formula of the definition that holds `part`.
    fn formula_with(&self, part: Part) -> &Named {
        let layout = &self.layout;
        let arrays = &layout.arrays;
        let outcomes = layout.outcomes.iter().map(|(outcome, _)| outcome);
        let mut formulas = layout.steps.iter().chain(&layout.motions).chain(outcomes);
        // The equation of an implicit array reads the steps that read it, so it is not looked into.
        let is_implicit =
            |slot| layout.steps.iter().any(|step| step.slot == slot && arrays.is_implicit(slot));
        let is_open = |part| !matches!(part, Part::Array(slot) if is_implicit(slot));
        let holds = |named: &&Named| arrays.upstream([Part::Array(named.slot)], is_open).contains(&part);
        let implicit = || layout.steps.iter().find(|step| arrays.is_implicit(step.slot));
        formulas.find(holds).or_else(implicit).unwrap_or(&layout.grids[0].0)
    }
}
