//! The first derivatives of the part of a system that matters to a question.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use ndarray::ArcArray2;
use seqspace_household::Curvature;

use super::operator::Equation;
use super::{Banded, Operator};
use crate::boundary::{Levels, add_shift_jacobian};
use crate::closure::Closure;
use crate::error::Error;
use crate::flat::Var;
use crate::order;
use crate::report::{Progress, Stage};
use crate::rule::Rule;
use crate::steady::Solution;
use crate::system::{Compiled, Step};

/// A block's unknowns and conditions, and those of its variables that they or some outputs need.
#[derive(Clone)]
pub(crate) struct Part {
    pub unknowns: Vec<Var>,
    pub conditions: Vec<Var>,
    is_needed: Vec<bool>,
}

impl Part {
    /// Block 0 is the whole model.
    pub fn new(system: &Compiled, block: usize, outputs: &[Var]) -> Self {
        let owns = |var| system.flat.owns(block, var);
        let own = |vars: &[Var]| vars.iter().copied().filter(|&var| owns(var)).collect::<Vec<_>>();
        let (unknowns, conditions) = (own(&system.flat.unknowns), own(&system.flat.conditions));
        let is_read = order::upstream(&system.reads, conditions.iter().chain(outputs).copied(), owns);
        let is_needed = is_read.into_iter().enumerate().map(|(var, is_read)| is_read && owns(var)).collect();
        Self { unknowns, conditions, is_needed }
    }

    pub fn needs(&self, var: Var) -> bool {
        self.is_needed[var]
    }

    pub fn covers(&self, other: &Self) -> bool {
        order::marked(&other.is_needed).all(|var| self.is_needed[var])
    }
}

/// The Jacobians of one dense block at rest, for all the dynamics that have it: by horizon, output and input.
#[derive(Clone, Default)]
struct Shelf(Arc<Mutex<Shelved>>);

type Shelved = HashMap<(usize, Var, usize), Option<Operator>>;

impl Shelf {
    fn open(&self) -> MutexGuard<'_, Shelved> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The Jacobians of dense blocks computed so far, for one steady state and horizon.
#[derive(Default)]
pub(crate) struct DenseJacobians {
    /// By output, and position among the block's inputs. `None` is zero.
    known: HashMap<(Var, usize), Option<Operator>>,
    /// For the blocks that other dynamics have too.
    shelves: HashMap<usize, Shelf>,
    pub curvature: Curvature,
}

impl DenseJacobians {
    pub fn new(curvature: Curvature) -> Self {
        Self { curvature, ..Self::default() }
    }

    /// For the same steady state over another horizon.
    pub fn for_other_horizon(&self) -> Self {
        Self { shelves: self.shelves.clone(), ..Self::new(self.curvature) }
    }

    /// For the steady state `other`. What either computes for a block that both have then serves both.
    pub fn share(&mut self, own: &Solution, horizon: usize, other: &Solution) -> Self {
        let mut shared = Self::new(self.curvature);
        let is_common = |dense: &usize| Arc::ptr_eq(&own.dense[*dense], &other.dense[*dense]);
        for dense in (0..own.dense.len().min(other.dense.len())).filter(is_common) {
            let (outputs, shelf) =
                (&own.system.0.flat.dense[dense].outputs, self.shelves.entry(dense).or_default());
            let known = self.known.iter().filter(|((output, _), _)| outputs.contains(output));
            shelf.open().extend(known.map(|(&(output, input), it)| ((horizon, output, input), it.clone())));
            shared.shelves.insert(dense, shelf.clone());
        }
        shared
    }

    /// Computes, in one call, the pairs that are not known yet.
    fn complete(
        &mut self,
        context: &Context,
        dense: usize,
        inputs: &[usize],
        outputs: &[Var],
    ) -> Result<(), Error> {
        let pairs = outputs.iter().flat_map(|&output| inputs.iter().map(move |&input| (output, input)));
        let (horizon, shelf) = (context.levels.horizon(), self.shelves.get(&dense));
        if let Some(shelved) = shelf.map(Shelf::open) {
            let find =
                |(output, input)| Some(((output, input), shelved.get(&(horizon, output, input))?.clone()));
            self.known.extend(pairs.clone().filter_map(find));
        }
        let (outputs, inputs): (BTreeSet<Var>, BTreeSet<usize>) =
            pairs.filter(|pair| !self.known.contains_key(pair)).unzip();
        if outputs.is_empty() {
            return Ok(());
        }
        context.progress.report(Stage::HouseholdJacobians, dense, None);
        let first = context.steady.system.0.flat.dense[dense].outputs.start;
        let (positions, inputs): (Vec<usize>, Vec<usize>) =
            (outputs.iter().map(|var| var - first).collect(), Vec::from_iter(inputs));
        let matrices = context.steady.dense[dense].jacobians(&inputs, &positions, horizon, self.curvature)?;
        for (output, matrices) in outputs.into_iter().zip(matrices) {
            for (&input, matrix) in inputs.iter().zip(matrices) {
                let is_zero = matrix.iter().all(|&entry| entry == 0.0);
                let jacobian = (!is_zero).then(|| Operator::Dense(matrix.into_shared()));
                if let Some(shelf) = shelf {
                    shelf.open().insert((horizon, output, input), jacobian.clone());
                }
                self.known.insert((output, input), jacobian);
            }
        }
        Ok(())
    }
}

struct Context<'a> {
    steady: &'a Solution,
    levels: &'a Levels,
    closure: &'a Closure,
    progress: &'a Progress,
}

/// An equation for every needed variable that moves, in order.
pub(crate) struct Linearisation {
    pub horizon: usize,
    pub(super) equations: Vec<Equation>,
    /// Whether the unknowns move each variable.
    pub(super) is_endogenous: Vec<bool>,
    moves: Vec<bool>,
}

impl Linearisation {
    /// Differentiates formulas along `levels`, and dense blocks at the steady state, with respect to all that
    /// the unknowns and `inputs` move.
    pub fn new(
        steady: &Solution,
        levels: &Levels,
        closure: &Closure,
        part: &Part,
        inputs: &[Var],
        cache: &mut DenseJacobians,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let context = Context { steady, levels, closure, progress };
        let mut is_endogenous = vec![false; steady.values.len()];
        part.unknowns.iter().for_each(|&var| is_endogenous[var] = true);
        let mut this = Self {
            horizon: levels.horizon(),
            equations: Vec::new(),
            moves: is_endogenous.clone(),
            is_endogenous,
        };
        inputs.iter().for_each(|&var| this.moves[var] = true);
        for step in &steady.system.0.steps {
            match step {
                Step::Define(var, rule) if part.is_needed[*var] => this.add_rule(&context, *var, rule)?,
                Step::Define(..) => {}
                Step::Dense(blocks) => {
                    blocks.iter().try_for_each(|&dense| this.add_dense(&context, dense, part, cache))?
                }
            }
        }
        Ok(this)
    }

    /// Whether the unknowns or the inputs move a variable.
    pub fn moves(&self, var: Var) -> bool {
        self.moves[var]
    }

    pub fn is_endogenous(&self, var: Var) -> bool {
        self.is_endogenous[var]
    }

    /// The Jacobians of a dense block's output, by input.
    pub fn matrices(&self, output: Var) -> impl Iterator<Item = (Var, ArcArray2<f64>)> {
        let terms =
            self.equations.iter().find(|(var, _)| *var == output).into_iter().flat_map(|(_, terms)| terms);
        terms.filter_map(|(input, term)| {
            if let Operator::Dense(matrix) = term { Some((*input, matrix.clone())) } else { None }
        })
    }

    /// The equations of the variables of `part` that the unknowns move.
    pub(super) fn defined(&self, part: &Part) -> impl Iterator<Item = &Equation> {
        self.equations.iter().filter(|(var, _)| self.is_endogenous[*var] && part.needs(*var))
    }

    /// The same, with only the terms that the unknowns move.
    pub(super) fn endogenous(&self, part: &Part) -> impl Iterator<Item = Equation> {
        self.defined(part).map(|(var, terms)| {
            (*var, terms.iter().filter(|(operand, _)| self.is_endogenous[*operand]).cloned().collect())
        })
    }

    fn add(&mut self, var: Var, terms: Vec<(Var, Operator)>) {
        if !terms.is_empty() {
            self.moves[var] = true;
            self.is_endogenous[var] = terms.iter().any(|(operand, _)| self.is_endogenous[*operand]);
            self.equations.push((var, terms));
        }
    }

    fn add_rule(&mut self, context: &Context, var: Var, rule: &Rule) -> Result<(), Error> {
        let slopes = rule.slopes_along(self.horizon, |dated| context.levels.shifted(dated));
        let mut terms: BTreeMap<Var, Banded> = BTreeMap::new();
        for (&operand, slopes) in
            rule.operands.iter().zip(slopes).filter(|(operand, _)| self.moves[operand.var])
        {
            if let Some(date) = slopes.iter().position(|slope| !slope.is_finite()) {
                let is_everywhere = slopes.iter().all(|slope| !slope.is_finite());
                return Err(context.steady.system.0.flat.no_derivative(
                    var,
                    operand,
                    (!is_everywhere).then_some(date),
                ));
            }
            add_shift_jacobian(&mut terms, operand, slopes, context.closure);
        }
        let nonzero = terms.into_iter().filter(|(_, banded)| !banded.is_zero());
        self.add(var, nonzero.map(|(operand, banded)| (operand, Operator::Banded(banded))).collect());
        Ok(())
    }

    fn add_dense(
        &mut self,
        context: &Context,
        dense: usize,
        part: &Part,
        cache: &mut DenseJacobians,
    ) -> Result<(), Error> {
        let wiring = &context.steady.system.0.flat.dense[dense];
        let inputs: Vec<usize> =
            (0..wiring.inputs.len()).filter(|&input| self.moves[wiring.inputs[input]]).collect();
        let outputs: Vec<Var> = wiring.outputs.clone().filter(|&var| part.is_needed[var]).collect();
        cache.complete(context, dense, &inputs, &outputs)?;
        for output in outputs {
            let term =
                |&input: &usize| Some((wiring.inputs[input], cache.known.get(&(output, input))?.clone()?));
            self.add(output, inputs.iter().filter_map(term).collect());
        }
        Ok(())
    }
}
