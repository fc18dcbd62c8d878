//! From a definition's formulas to a graph of arrays.

mod consumption;
mod expectation;
mod functions;
mod motion;
mod results;
mod scope;
mod states;
mod steps;

use std::collections::HashMap;

use seqspace_expr::{Formula, Id, Place, Syntax, is_name};
use seqspace_fakenews::Timing;

use crate::arrays::{Arrays, Axis, Shape, Slot, Source, Via};
use crate::definition::{Definition, Input, When};
use crate::error::{DefinitionError, Error};
use crate::interpolation::{Interpolation, Kinks, LinearWithCurvature, PiecewiseLinear};
use crate::transition::Transition;

/// An array with a name in the definition.
#[derive(Clone, Debug)]
pub(crate) struct Named {
    pub name: String,
    pub slot: Slot,
    pub place: Place,
}

/// An array that one period hands to the period before it.
#[derive(Clone, Debug)]
pub(crate) struct Value {
    pub today: Named,
    pub tomorrow: Slot,
    pub guess: Slot,
}

/// A property that the numbers must have, and that only they can show.
#[derive(Clone, Debug)]
pub(crate) enum Requirement {
    Increasing,
    /// Not negative, and summing to one along the axis.
    Probabilities(Axis),
    NotNegative,
    /// The same at each point of a chain, since an expectation reads it there under this name.
    SameAtEachDraw {
        axis: Axis,
        name: String,
    },
}

/// A chain that only approximates an AR(1), and the arrays of what was asked of it.
#[derive(Clone, Debug)]
pub(crate) struct Autoregression {
    pub axis: Axis,
    pub points: Named,
    pub matrix: Slot,
    pub rho: Slot,
    pub sd: Slot,
}

/// A compiled definition.
#[derive(Debug)]
pub(crate) struct Layout {
    pub arrays: Arrays,
    pub inputs: Vec<Input>,
    pub states: Shape,
    /// The states that never change. The distribution gives each type the same mass, and outcomes are weighted.
    pub types: Shape,
    pub type_weights: Slot,
    /// Each state's points, and whether it is exogenous.
    pub grids: Vec<(Named, bool)>,
    /// The arrays of a snapshot.
    pub observed: Vec<Named>,
    pub welfare: Option<results::Utility>,
    /// What has to be positive, as consumption usually does. Each is NaN where it need not be.
    pub consumption: Vec<Slot>,
    pub autoregressions: Vec<Autoregression>,
    /// The axes of the discrete choices, the probabilities along each, and their product over the states and choices.
    pub choices: Shape,
    pub probabilities: Vec<Slot>,
    pub probability: Slot,
    /// The formulas that move households: probabilities, drifts, rates and moves.
    pub motions: Vec<Named>,
    /// Each exogenous state that moves, with its matrix unless it jumps in continuous time.
    pub chains: Vec<(Axis, Option<Slot>, Place)>,
    pub values: Vec<Value>,
    pub outcomes: Vec<(Named, Timing)>,
    /// Every step, each after those that it reads.
    pub steps: Vec<Named>,
    pub requirements: Vec<(Requirement, Slot, Place)>,
    pub transition: Transition,
    /// The brackets of the lottery.
    pub brackets: Vec<usize>,
    /// The most that a lottery gives to the upper end of a bracket: infinity, or 1 to stop at the top.
    pub ceiling: Slot,
}

impl Layout {
    /// The array of each of today's values.
    pub fn today_slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.values.iter().map(|value| value.today.slot)
    }

    /// The array of each of tomorrow's values.
    pub fn tomorrow_slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.values.iter().map(|value| value.tomorrow)
    }

    /// The array of each output's outcome.
    pub fn outcome_slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.outcomes.iter().map(|(outcome, _)| outcome.slot)
    }

    /// The arrays that move the distribution and measure it: the outcomes, and the transition's weights.
    pub fn forward_slots(&self) -> impl Iterator<Item = Slot> + '_ {
        self.outcome_slots().chain(self.transition.slots())
    }
}

/// How an axis was declared.
#[derive(Clone, Debug)]
enum Law {
    Grid,
    Chain {
        matrix: Slot,
    },
    /// The rates may read steps, so they are lowered after them.
    Poisson {
        rates: Vec<Syntax>,
    },
    Types {
        weight: Id,
    },
}

/// A state or an axis.
#[derive(Clone, Debug)]
struct Declared {
    name: String,
    axis: Axis,
    law: Law,
    points: Id,
    formula: Formula,
}

/// The axes of the discrete choices, and the probability of each combination of them.
#[derive(Clone, Copy)]
struct DiscreteChoices {
    probability: Id,
    axes: Shape,
}

struct Compiler<'a> {
    definition: &'a Definition,
    constant: &'a dyn Fn(&str) -> Option<f64>,
    arrays: Arrays,
    inputs: Vec<(Input, Id)>,
    /// The household's own names; `None` until lowered.
    names: HashMap<String, Option<Id>>,
    tomorrow: HashMap<String, Slot>,
    declared: Vec<Declared>,
    states: Shape,
    requirements: Vec<(Requirement, Slot, Place)>,
    autoregressions: Vec<Autoregression>,
    choices: DiscreteChoices,
    probabilities: Vec<Slot>,
    motions: Vec<Named>,
    /// Where each chosen state goes.
    moves: Vec<Id>,
    /// Each neighbour in continuous time and the rate of moving to it, once the drifts are known.
    neighbours: Option<Vec<(Via, Id)>>,
    context: scope::Context,
    /// Whether to add the curvature remedy to what is being lowered.
    restores_curvature: bool,
}

/// `constant` gives the parameters that set the number of points on an axis. With `restores_curvature`, second
/// derivatives get back what interpolation and kinks hide.
pub(crate) fn compile(
    definition: &Definition,
    constant: &dyn Fn(&str) -> Option<f64>,
    restores_curvature: bool,
) -> Result<Layout, Error> {
    for key in ["states", "outputs"] {
        if definition.formulas().all(|(other, _)| other != key) {
            return Err(Error::Missing(key));
        }
    }
    let mut arrays = Arrays::default();
    let mut compiler = Compiler {
        definition,
        constant,
        choices: DiscreteChoices { probability: arrays.graph.constant(1.0), axes: Shape::SCALAR },
        arrays,
        inputs: Vec::new(),
        names: HashMap::new(),
        tomorrow: HashMap::new(),
        declared: Vec::new(),
        states: Shape::SCALAR,
        requirements: Vec::new(),
        autoregressions: Vec::new(),
        probabilities: Vec::new(),
        motions: Vec::new(),
        moves: Vec::new(),
        neighbours: None,
        context: scope::Context::default(),
        restores_curvature,
    };
    compiler.layout()
}

impl Compiler<'_> {
    fn layout(&mut self) -> Result<Layout, Error> {
        let definition = self.definition;

        // Names, and the arrays that steps may read before they are defined.
        let steps = self.reserve_names()?;
        self.declare_axes()?;
        for (name, _) in &definition.guess {
            self.tomorrow.insert(name.clone(), self.arrays.add(Source::Tomorrow, self.states));
        }
        let unknowns = self.declare_implicit();

        // Steps. Implicit equations come last, since `generator` needs the drifts.
        let mut steps = self.lower_steps(steps)?;
        self.lower_choices()?;
        self.lower_drifts()?;
        steps.extend(self.lower_implicit(&unknowns)?);

        // What a period gives: values, the transition and outcomes.
        let values = definition.guess.iter().map(|(name, guess)| self.value(name, guess, &steps));
        let values: Vec<Value> = values.collect::<Result<_, _>>()?;
        let ceiling = self.arrays.add(Source::Setting, Shape::SCALAR);
        let (transition, brackets) = self.transition(ceiling)?;
        let outcomes = definition.outputs.iter().map(|(name, formula)| self.outcome(name, formula));
        let outcomes = outcomes.collect::<Result<_, _>>()?;
        let types = self.declared.iter().filter(|declared| matches!(declared.law, Law::Types { .. }));
        let types = types.map(|declared| Shape::of(declared.axis)).collect();
        let type_weights = self.type_weights();
        Ok(Layout {
            types,
            type_weights: self.arrays.store(type_weights, types),
            grids: self.grids(),
            observed: self.observed(&steps),
            welfare: self.utility()?,
            consumption: self.consumption(&values)?,
            autoregressions: std::mem::take(&mut self.autoregressions),
            choices: self.choices.axes,
            probabilities: std::mem::take(&mut self.probabilities),
            probability: self.arrays.store(self.choices.probability, self.states.with(self.choices.axes)),
            motions: std::mem::take(&mut self.motions),
            chains: self.chains(),
            arrays: std::mem::take(&mut self.arrays),
            inputs: self.inputs.drain(..).map(|(input, _)| input).collect(),
            states: self.states,
            requirements: std::mem::take(&mut self.requirements),
            values,
            outcomes,
            steps,
            transition,
            brackets,
            ceiling,
        })
    }

    /// How functions are read between their knots, and mass is shared among them.
    fn interpolation(&self) -> &'static dyn Interpolation {
        if self.restores_curvature { &LinearWithCurvature } else { &PiecewiseLinear }
    }

    fn kinks(&mut self) -> Kinks<'_> {
        let grids = self.declared.iter().filter(|declared| matches!(declared.law, Law::Grid));
        let grids = grids.map(|declared| declared.axis).filter(|axis| self.states.has(*axis)).collect();
        Kinks { arrays: &mut self.arrays, grids }
    }

    fn reserve(&mut self, name: &str, place: &Place) -> Result<(), Error> {
        if !is_name(name) {
            return Err(DefinitionError::Name(name.to_owned()).at(place));
        }
        let bound = self.definition.bind.iter().any(|(other, _)| other == name);
        if bound || self.names.insert(name.to_owned(), None).is_some() {
            return Err(DefinitionError::Twice(name.to_owned()).at(place));
        }
        Ok(())
    }

    fn value(&mut self, name: &str, guess: &Formula, steps: &[Named]) -> Result<Value, Error> {
        let step = steps.iter().find(|step| step.name == name);
        let Some((step, &Some(node))) = step.zip(self.names.get(name)) else {
            return Err(DefinitionError::Undefined(name.to_owned()).at(&guess.whole()));
        };
        let today = Named { slot: self.on_states(node, Shape::SCALAR, &step.place)?, ..step.clone() };
        let start = self.formula(guess)?;
        Ok(Value {
            today,
            tomorrow: self.tomorrow[name],
            guess: self.on_states(start, Shape::SCALAR, &guess.whole())?,
        })
    }

    /// Stores `node` over the states and `choices`, which must be all that it varies along.
    fn on_states(&mut self, node: Id, choices: Shape, place: &Place) -> Result<Slot, Error> {
        let shape = self.states.with(choices);
        match self.arrays.shape(&[node]).without(shape).axes().next() {
            Some(axis) => Err(DefinitionError::Varies(self.arrays.axes.names[axis].clone()).at(place)),
            None => Ok(self.arrays.store(node, shape)),
        }
    }

    fn require(&mut self, requirement: Requirement, node: Id, also: Shape, place: &Place) -> Slot {
        let slot = self.arrays.store(node, also);
        self.requirements.push((requirement, slot, place.clone()));
        slot
    }

    fn input(&mut self, name: &str, when: When, place: Place) -> Id {
        if let Some((_, node)) =
            self.inputs.iter().find(|(input, _)| input.name == name && input.when == when)
        {
            return *node;
        }
        let source = Source::Input { number: self.inputs.len(), fixed: !matches!(when, When::Shift(_)) };
        let node = self.arrays.new_leaf(source, Shape::SCALAR);
        self.inputs.push((Input { name: name.to_owned(), when, place }, node));
        node
    }
}
