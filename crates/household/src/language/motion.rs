//! How states move: discrete choices, lotteries, drifts, diffusions and jumps.

use seqspace_expr::{Binary, Formula, Id, Place};

use super::{Compiler, Declared, Law, Requirement};
use crate::arrays::{Slot, Via};
use crate::error::{Error, Misuse};
use crate::program::{Band, Locate, Mix};
use crate::shape::Shape;
use crate::transition::{Flow, Lottery, Stage, Transition};

/// A lottery has two corners for each chosen state, multiplied together.
const MAX_CHOSEN_STATES: usize = 6;

impl Compiler<'_> {
    pub(super) fn lower_choices(&mut self) -> Result<(), Error> {
        for (name, formula) in &self.definition.probabilities {
            let place = formula.whole();
            let axis = self.find_axis(name, &place)?.axis;
            if self.states.has(axis) {
                return Err(Misuse::Axis { name: name.clone(), wanted: "listed under `axes`" }.at(&place));
            }
            let probability = self.formula(formula)?;
            self.require(Requirement::Probabilities(axis), probability, Shape::of(axis), &place);
            self.choices =
                (self.arrays.graph.mul(self.choices.0, probability), self.choices.1.with(Shape::of(axis)));
        }
        self.check_points(self.states.with(self.choices.1))
    }

    /// The mean of `outcome` over the discrete choices. One that is never made may have any outcome.
    pub(super) fn over_choices(&mut self, outcome: Id) -> Id {
        let (probability, axes) = self.choices;
        let shape = self.arrays.shape(&[outcome]);
        if shape.without(axes) == shape {
            return outcome;
        }
        let (product, zero) = (self.arrays.graph.mul(probability, outcome), self.arrays.graph.constant(0.0));
        let weighted = self.arrays.graph.select(probability, product, zero);
        axes.axes().fold(weighted, |terms, axis| self.arrays.sum(terms, axis))
    }

    fn grid_state(&self, name: &str, formula: &Formula) -> Result<Declared, Error> {
        let declared = self.find_axis(name, &formula.whole())?;
        if !self.states.has(declared.axis) || !matches!(declared.law, Law::Grid) {
            return Err(
                Misuse::Axis { name: name.to_owned(), wanted: "a state with a grid" }.at(&formula.whole())
            );
        }
        Ok(declared)
    }

    /// Upwind rates for drifts, central ones for diffusions, and the Poisson rates. The grid's ends reflect.
    pub(super) fn lower_drifts(&mut self) -> Result<(), Error> {
        let definition = self.definition;
        if let Some((name, formula)) =
            definition.volatilities.iter().find(|(name, _)| entry(&definition.drifts, name).is_none())
        {
            return Err(
                Misuse::Axis { name: name.clone(), wanted: "listed under `drifts` too" }.at(&formula.whole())
            );
        }
        let mut neighbours = Vec::new();
        for (name, formula) in &definition.drifts {
            let Declared { axis, points, .. } = self.grid_state(name, formula)?;
            let drift = self.formula(formula)?;
            self.on_states(drift, Shape::SCALAR, &formula.whole())?;
            let volatility = match entry(&definition.volatilities, name) {
                Some(formula) => self.formula(formula)?,
                None => self.arrays.graph.constant(0.0),
            };
            let [up, down] = [1, -1].map(|by| Via::Shift { axis, by });
            for (towards, away) in [(up, down), (down, up)] {
                let (step, back) = (self.change(points, towards), self.change(points, away));
                let names = [("drift", drift), ("sigma", volatility), ("step", step), ("back", back)];
                let rate = "max(drift * if(step, 1 / step, 0), 0) + sigma^2 * if(step, 1 / (step * (step - if(back, back, -step))), 0)";
                neighbours.push((towards, self.arrays.graph.template(rate, &names)?));
            }
        }
        for Declared { axis, law, formula, .. } in self.declared.clone() {
            let Law::Poisson { rates } = law else { continue };
            let size = self.arrays.axes.lens[axis];
            let position = self.arrays.along(axis, |at| at as f64);
            for to in 0..size {
                let mut rate = self.arrays.graph.constant(0.0);
                for from in (0..size).filter(|from| *from != to) {
                    let entry = self.lower(&formula, &rates[from * size + to])?;
                    let here = self.arrays.graph.with_number(Binary::Equal, position, from as f64);
                    rate = self.arrays.graph.select(here, entry, rate);
                }
                self.require(Requirement::NotNegative, rate, Shape::SCALAR, &formula.whole());
                neighbours.push((Via::Pick { axis, at: to }, rate));
            }
        }
        self.neighbours = Some(neighbours);
        Ok(())
    }

    /// The expected rate of change of `values`: the same matrix that moves the distribution.
    pub(super) fn generator(&mut self, values: Id, place: &Place) -> Result<Id, Error> {
        let neighbours = self.neighbours.clone().ok_or_else(|| Misuse::Generator.at(place))?;
        let mut terms = Vec::new();
        for (via, rate) in neighbours {
            let change = self.change(values, via);
            terms.push(self.arrays.graph.mul(rate, change));
        }
        Ok(self.arrays.graph.sum(terms))
    }

    /// The stages, and the brackets that the lottery needs.
    pub(super) fn transition(&mut self, ceiling: Slot) -> Result<(Transition, Vec<usize>), Error> {
        let definition = self.definition;
        for declared in self.declared.iter().filter(|declared| self.states.has(declared.axis)) {
            let [moves, drifts] =
                [&definition.moves, &definition.drifts].map(|list| entry(list, &declared.name).is_some());
            if matches!(declared.law, Law::Grid) && moves == drifts {
                return Err(Misuse::Motion(declared.name.clone()).at(&declared.formula.whole()));
            }
        }
        let (lottery, brackets) = self.lottery(ceiling)?;
        let mut stages: Vec<Stage> = lottery.map(Stage::Lottery).into_iter().collect();
        stages.extend(self.flow()?.map(Stage::Flow));
        for declared in &self.declared {
            if let Law::Chain { matrix } = declared.law {
                stages.push(Stage::Chain(Mix::new(&self.arrays.axes, self.states, declared.axis, matrix)));
            }
        }
        Ok((Transition { stages, states: self.arrays.axes.len(self.states) }, brackets))
    }

    fn lottery(&mut self, ceiling: Slot) -> Result<(Option<Lottery>, Vec<usize>), Error> {
        let moves = &self.definition.moves;
        let Some((_, last)) = moves.last() else { return Ok((None, Vec::new())) };
        if moves.len() > MAX_CHOSEN_STATES {
            return Err(Misuse::TooMany("6 entries under `moves`").at(&last.whole()));
        }
        let (probability, choices) = self.choices;
        let ceiling = self.arrays.read(ceiling, Via::Same);
        let (mut corners, mut brackets, mut moved) = (vec![(0, probability)], Vec::new(), Shape::SCALAR);
        let mut bends: Vec<(isize, Id)> = Vec::new();
        for (name, formula) in moves {
            let Declared { axis, points, .. } = self.grid_state(name, formula)?;
            let choice = self.formula(formula)?;
            self.on_states(choice, choices, &formula.whole())?;
            let (bracket, position) = self.locate(choice, points, None, axis, &formula.whole())?;
            let is_curved = self.smooth && self.arrays.axes.lens[axis] > 2;
            let own = if is_curved { self.lottery_curvature(points, bracket, position)? } else { Vec::new() };
            let (graph, stride) = (&mut self.arrays.graph, self.arrays.axes.stride(self.states, axis));
            let upper = graph.binary(Binary::Min, position, ceiling);
            let lower = graph.number_with(Binary::Sub, 1.0, upper);
            // A bend along one axis goes with the plain shares along the others.
            let split = |(offset, share)| {
                [(offset, graph.mul(share, lower)), (offset + stride as isize, graph.mul(share, upper))]
            };
            bends = bends.into_iter().flat_map(split).collect();
            for (&(corner, share), &(knots, bend)) in
                corners.iter().flat_map(|corner| own.iter().map(move |bend| (corner, bend)))
            {
                bends.push((corner as isize + knots * stride as isize, graph.mul(share, bend)));
            }
            let split = |(offset, share)| {
                [(offset, graph.mul(share, lower)), (offset + stride, graph.mul(share, upper))]
            };
            corners = corners.into_iter().flat_map(split).collect();
            brackets.push(bracket);
            moved = moved.with(Shape::of(axis));
        }
        let store = |(offset, share)| Ok((offset, self.on_states(share, choices, &last.whole())?));
        let corners = corners.into_iter().map(store).collect::<Result<_, Error>>()?;
        let store = |(offset, share)| Ok((offset, self.on_states(share, choices, &last.whole())?));
        let bends = bends.into_iter().map(store).collect::<Result<_, Error>>()?;
        let (axes, states, points) = (&self.arrays.axes, self.states, self.states.with(choices));
        let lottery = Lottery {
            origins: (points != states).then(|| axes.project(points, states, Shape::SCALAR)),
            starts: axes.project(points, states, moved),
            brackets: brackets
                .iter()
                .map(|bracket| Locate::new(&self.arrays, *bracket, points, states))
                .collect(),
            corners,
            bends,
        };
        Ok((Some(lottery), brackets))
    }

    fn flow(&mut self) -> Result<Option<Flow>, Error> {
        let rates = self.neighbours.clone().unwrap_or_default();
        if rates.is_empty() {
            return Ok(None);
        }
        let missing = || Misuse::NoTimeStep.at(&self.definition.states[0].1.whole());
        let formula = self.definition.time_step.as_ref().ok_or_else(missing)?;
        let step = self.aggregate(crate::When::Shift(0), formula, &formula.expression()?)?;
        self.require(Requirement::NotNegative, step, Shape::SCALAR, &formula.whole());
        let mut neighbours = Vec::new();
        for (via, rate) in rates {
            let per_step = self.arrays.graph.mul(step, rate);
            let slot = self.on_states(per_step, Shape::SCALAR, &formula.whole())?;
            neighbours.push((self.arrays.index(self.states, self.states, via), slot));
        }
        let pattern: Vec<&[u32]> = neighbours.iter().map(|(points, _)| &points[..]).collect();
        Ok(Some(Flow { band: Band::new(&self.arrays.axes, self.states, &pattern)?, neighbours }))
    }
}

fn entry<'a>(list: &'a [(String, Formula)], name: &str) -> Option<&'a Formula> {
    list.iter().find(|(other, _)| other == name).map(|(_, formula)| formula)
}
