//! How states move: discrete choices, lotteries, drifts, diffusions and jumps.

use seqspace_expr::{Binary, Formula, Graph, Id, Place};

use super::{Compiler, Declared, DiscreteChoices, Law, Named, Requirement};
use crate::arrays::{Shape, Slot, Via};
use crate::definition::When;
use crate::error::{DefinitionError, Error};
use crate::interpolation::{Locate, Lottery, Shares};
use crate::program::{Band, Mix};
use crate::transition::{Flow, Stage, Transition};

/// A lottery has two corners for each chosen state, multiplied together.
const MAX_CHOSEN_STATES: usize = 6;

impl Compiler<'_> {
    pub(super) fn lower_choices(&mut self) -> Result<(), Error> {
        for (name, formula) in &self.definition.probabilities {
            let place = formula.whole();
            let axis = self.find_axis(name, &place)?.axis;
            if self.states.has(axis) {
                return Err(
                    DefinitionError::Axis { name: name.clone(), wanted: "listed under `axes`" }.at(&place)
                );
            }
            let probability = self.formula(formula)?;
            let slot = self.require(Requirement::Probabilities(axis), probability, Shape::of(axis), &place);
            self.probabilities.push(slot);
            self.motions.push(Named { name: name.clone(), slot, place });
            self.choices = DiscreteChoices {
                probability: self.arrays.graph.mul(self.choices.probability, probability),
                axes: self.choices.axes.with(Shape::of(axis)),
            };
        }
        self.check_points(self.states.with(self.choices.axes))
    }

    /// The mean of `outcome` over the discrete choices. One that is never made may have any outcome.
    pub(super) fn over_choices(&mut self, outcome: Id) -> Id {
        let DiscreteChoices { probability, axes } = self.choices;
        let shape = self.arrays.shape(&[outcome]);
        if shape.without(axes) == shape {
            return outcome;
        }
        let product = self.arrays.graph.mul(probability, outcome);
        let zero = self.arrays.graph.constant(0.0);
        let weighted = self.arrays.graph.select(probability, product, zero);
        axes.axes().fold(weighted, |terms, axis| self.arrays.sum(terms, axis))
    }

    fn grid_state(&self, name: &str, formula: &Formula) -> Result<Declared, Error> {
        let declared = self.find_axis(name, &formula.whole())?;
        if !self.states.has(declared.axis) || !matches!(declared.law, Law::Grid) {
            return Err(DefinitionError::Axis { name: name.to_owned(), wanted: "a state with a grid" }
                .at(&formula.whole()));
        }
        Ok(declared)
    }

    /// Finds each neighbour in continuous time, and the rate of moving to it.
    pub(super) fn lower_drifts(&mut self) -> Result<(), Error> {
        let mut neighbours = self.drift_rates()?;
        neighbours.extend(self.jump_rates()?);
        self.neighbours = Some(neighbours);
        Ok(())
    }

    /// Upwind rates for drifts, and central ones for diffusions. The grid's ends reflect.
    fn drift_rates(&mut self) -> Result<Vec<(Via, Id)>, Error> {
        let definition = self.definition;
        if let Some((name, formula)) =
            definition.volatilities.iter().find(|(name, _)| entry(&definition.drifts, name).is_none())
        {
            return Err(DefinitionError::Axis { name: name.clone(), wanted: "listed under `drifts` too" }
                .at(&formula.whole()));
        }
        let mut neighbours = Vec::new();
        for (name, formula) in &definition.drifts {
            let Declared { axis, points, .. } = self.grid_state(name, formula)?;
            let drift = self.formula(formula)?;
            let slot = self.on_states(drift, Shape::SCALAR, &formula.whole())?;
            self.motions.push(Named { name: name.clone(), slot, place: formula.whole() });
            let volatility = match entry(&definition.volatilities, name) {
                Some(formula) => self.formula(formula)?,
                None => self.arrays.graph.constant(0.0),
            };
            let [up, down] = [1, -1].map(|by| Via::Shift { axis, by });
            for (towards, away) in [(up, down), (down, up)] {
                let step = self.arrays.change(points, towards);
                let back = self.arrays.change(points, away);
                let names = [("drift", drift), ("sigma", volatility), ("step", step), ("back", back)];
                let rate = "max(drift * if(step, 1 / step, 0), 0) \
                    + sigma^2 * if(step, 1 / (step * (step - if(back, back, -step))), 0)";
                neighbours.push((towards, self.arrays.graph.template(rate, &names)?));
            }
        }
        Ok(neighbours)
    }

    /// The rate of jumping to each point of each Poisson state.
    fn jump_rates(&mut self) -> Result<Vec<(Via, Id)>, Error> {
        let mut neighbours = Vec::new();
        for Declared { name, axis, law, formula, .. } in self.declared.clone() {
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
                let slot = self.require(Requirement::NotNegative, rate, Shape::SCALAR, &formula.whole());
                self.motions.push(Named { name: name.clone(), slot, place: formula.whole() });
                neighbours.push((Via::Pick { axis, at: to }, rate));
            }
        }
        Ok(neighbours)
    }

    /// The expected rate of change of `values`: the same matrix that moves the distribution.
    pub(super) fn generator(&mut self, values: Id, place: &Place) -> Result<Id, Error> {
        let neighbours = self.neighbours.clone().ok_or_else(|| DefinitionError::Generator.at(place))?;
        let mut terms = Vec::new();
        for (via, rate) in neighbours {
            let change = self.arrays.change(values, via);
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
                return Err(DefinitionError::Motion(declared.name.clone()).at(&declared.formula.whole()));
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
            return Err(DefinitionError::TooMany("6 entries under `moves`").at(&last.whole()));
        }
        let DiscreteChoices { probability, axes: choices } = self.choices;
        let ceiling = self.arrays.read(ceiling, Via::Same);

        // Each chosen state adds a dimension to the cell.
        let mut cell = CellShares { corners: vec![(0, probability)], second_order: Vec::new() };
        let mut brackets = Vec::new();
        let mut moved = Shape::SCALAR;
        for (name, formula) in moves {
            let Declared { axis, points, .. } = self.grid_state(name, formula)?;
            let choice = self.formula(formula)?;
            let slot = self.on_states(choice, choices, &formula.whole())?;
            self.motions.push(Named { name: name.clone(), slot, place: formula.whole() });
            self.moves.push(choice);
            let position = self.arrays.locate(choice, points, None, axis, &formula.whole())?;
            let shares = self.interpolation().shares(&mut self.arrays, points, position, ceiling)?;
            cell = cell.times(&shares, self.arrays.axes.stride(self.states, axis), &mut self.arrays.graph);
            brackets.push(position.bracket);
            moved = moved.with(Shape::of(axis));
        }

        let corners = self.store_shares(cell.corners, &last.whole())?;
        let second_order_shares = self.store_shares(cell.second_order, &last.whole())?;
        let states = self.states;
        let points = states.with(choices);
        let locate = |bracket: &usize| Locate::new(&self.arrays, *bracket, points, states);
        let lottery = Lottery {
            origins: (points != states).then(|| self.arrays.axes.project(points, states, Shape::SCALAR)),
            starts: self.arrays.axes.project(points, states, moved),
            brackets: brackets.iter().map(locate).collect(),
            corners,
            second_order_shares,
        };
        Ok((Some(lottery), brackets))
    }

    /// Gives each share an array over the states and the discrete choices.
    fn store_shares<T>(&mut self, shares: Vec<(T, Id)>, place: &Place) -> Result<Vec<(T, Slot)>, Error> {
        let store = |(offset, share)| Ok((offset, self.on_states(share, self.choices.axes, place)?));
        shares.into_iter().map(store).collect()
    }

    fn flow(&mut self) -> Result<Option<Flow>, Error> {
        let rates = self.neighbours.clone().expect("drifts are lowered before the transition");
        if rates.is_empty() {
            return Ok(None);
        }
        let missing = || DefinitionError::NoTimeStep.at(&self.definition.states[0].1.whole());
        let formula = self.definition.time_step.as_ref().ok_or_else(missing)?;
        let step = self.aggregate(When::Shift(0), formula, &formula.expression()?)?;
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

/// A lottery's shares over the chosen states so far, each with its distance from the cell's first corner.
struct CellShares {
    corners: Vec<(usize, Id)>,
    second_order: Vec<(isize, Id)>,
}

impl CellShares {
    /// The product with the shares along one more axis, whose neighbours are `stride` apart. A second-order share
    /// along one axis goes with the plain shares along the others.
    fn times(self, shares: &Shares, stride: usize, graph: &mut Graph) -> CellShares {
        let [lower, upper] = shares.ends;
        let mut second_order = Vec::new();
        for (offset, share) in self.second_order {
            second_order.push((offset, graph.mul(share, lower)));
            second_order.push((offset + stride as isize, graph.mul(share, upper)));
        }
        for &(corner, share) in &self.corners {
            for &(knot, own) in &shares.second_order {
                second_order.push((corner as isize + knot * stride as isize, graph.mul(share, own)));
            }
        }
        let mut corners = Vec::new();
        for (corner, share) in self.corners {
            corners.push((corner, graph.mul(share, lower)));
            corners.push((corner + stride, graph.mul(share, upper)));
        }
        CellShares { corners, second_order }
    }
}

fn entry<'a>(list: &'a [(String, Formula)], name: &str) -> Option<&'a Formula> {
    list.iter().find(|(other, _)| other == name).map(|(_, formula)| formula)
}
