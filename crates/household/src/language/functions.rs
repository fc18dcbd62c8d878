//! The functions that read an array at other points than the current one.

use seqspace_expr::{Binary, FormulaError, Id, Place, Syntax, Unary, arguments};

use super::{Compiler, Declared, Law};
use crate::arrays::{Equation, Goal, Slot, Via};
use crate::definition::When;
use crate::error::{Error, Misuse};
use crate::shape::{Axis, Shape};

pub(super) const NAMES: &[&str] = &[
    "ss",
    "expect",
    "interp",
    "crossing",
    "upper_envelope",
    "solve",
    "on",
    "first",
    "last",
    "index",
    "is_first",
    "is_last",
    "sum",
    "logit",
    "logsumexp",
    "slope_up",
    "slope_down",
    "generator",
];

impl Compiler<'_> {
    pub(super) fn function(
        &mut self,
        name: &str,
        args: &[Syntax],
        place: &Place,
    ) -> Result<Option<Id>, Error> {
        Ok(Some(match name {
            "ss" | "steady_state" => {
                self.aggregate(When::Steady, &place.formula, &arguments::<1>(args, "ss(x)", place)?[0])?
            }
            _ if !NAMES.contains(&name) => return Ok(None),
            _ if !self.is_inside() => return Err(Misuse::NotAggregate(name.to_owned()).at(place)),
            "expect" => {
                let values = self.lower(&place.formula, &arguments::<1>(args, "expect(x)", place)?[0])?;
                self.declared.iter().fold(values, |values, declared| match declared.law {
                    Law::Chain { matrix } => self.arrays.mix(matrix, values, declared.axis),
                    _ => values,
                })
            }
            "generator" => {
                let values = self.lower(&place.formula, &arguments::<1>(args, "generator(x)", place)?[0])?;
                self.generator(values, place)?
            }
            "solve" => self.solve(args, place)?,
            "on" => self.rename(args, place)?,
            "interp" | "upper_envelope" | "crossing" => self.search(name, args, place)?,
            "logit" | "logsumexp" => self.logit(name, args, place)?,
            "index" | "is_first" | "is_last" => {
                let axis = self
                    .axis_argument(&arguments::<1>(args, &format!("{name}(axis)"), place)?[0], place)?
                    .axis;
                let end = if name == "is_first" { 0 } else { self.arrays.axes.lens[axis] - 1 };
                self.arrays.along(axis, |at| if name == "index" { at as f64 } else { f64::from(at == end) })
            }
            _ => {
                let ([values], declared) = self.along(args, 0, &format!("{name}(x, axis)"), place)?;
                let axis = declared.axis;
                match name {
                    "first" => self.arrays.moved(values, Via::Pick { axis, at: 0 }),
                    "last" => {
                        self.arrays.moved(values, Via::Pick { axis, at: self.arrays.axes.lens[axis] - 1 })
                    }
                    "sum" => self.arrays.sum(values, axis),
                    _ => {
                        // Past the end of the grid this is 0/0, which an upwind condition must leave unread.
                        let via = Via::Shift { axis, by: if name == "slope_up" { 1 } else { -1 } };
                        let (rise, run) = (self.change(values, via), self.change(declared.points, via));
                        self.arrays.graph.div(rise, run)
                    }
                }
            }
        }))
    }

    /// `values` at another point, less `values` here.
    pub(super) fn change(&mut self, values: Id, via: Via) -> Id {
        let there = self.arrays.moved(values, via);
        self.arrays.graph.sub(there, values)
    }

    fn axis_argument(&self, syntax: &Syntax, within: &Place) -> Result<Declared, Error> {
        let place = within.formula.at(syntax.span);
        self.find_axis(syntax.plain_name().unwrap_or(place.text()), &place)
    }

    /// `N` arrays and an axis. The axis may be left out if argument `decides` varies along just one grid state.
    fn along<const N: usize>(
        &mut self,
        args: &[Syntax],
        decides: usize,
        usage: &str,
        place: &Place,
    ) -> Result<([Id; N], Declared), Error> {
        let (arrays, axis) = match args.split_last() {
            Some((axis, arrays)) if arrays.len() == N => (arrays, Some(axis)),
            _ => (args, None),
        };
        let mut nodes = [self.choices.0; N];
        for (node, syntax) in nodes.iter_mut().zip(arguments::<N>(arrays, usage, place)?) {
            *node = self.lower(&place.formula, syntax)?;
        }
        if let Some(axis) = axis {
            return Ok((nodes, self.axis_argument(axis, place)?));
        }
        let shape = self.arrays.shape(&[nodes[decides]]);
        let mut grids = self
            .declared
            .iter()
            .filter(|declared| matches!(declared.law, Law::Grid) && shape.has(declared.axis));
        match (grids.next(), grids.next()) {
            (Some(only), None) => Ok((nodes, only.clone())),
            _ => Err(Misuse::WhichAxis.at(place)),
        }
    }

    /// Stores `node`, which a search reads along `axis`.
    fn lanes(&mut self, node: Id, axis: Axis, place: &Place) -> Result<Slot, Error> {
        if !self.arrays.shape(&[node]).has(axis) || self.arrays.axes.lens[axis] < 2 {
            return Err(Misuse::Constant(self.arrays.axes.names[axis].clone()).at(place));
        }
        Ok(self.arrays.store(node, Shape::SCALAR))
    }

    /// The bracket of `knots` that holds `query`, and the position within it.
    pub(super) fn locate(
        &mut self,
        query: Id,
        knots: Id,
        objective: Option<Id>,
        axis: Axis,
        place: &Place,
    ) -> Result<(usize, Id), Error> {
        let goal = match (self.arrays.store(query, Shape::SCALAR), self.lanes(knots, axis, place)?, objective)
        {
            (query, knots, None) => Goal::Sorted { query, knots },
            (query, knots, Some(objective)) => {
                Goal::Envelope { query, knots, objective: self.lanes(objective, axis, place)? }
            }
        };
        let bracket = self.arrays.bracket(goal, axis, place);
        Ok((bracket, self.arrays.position(query, knots, bracket)))
    }

    fn search(&mut self, name: &str, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let (values, sides, (bracket, position)) = match name {
            "interp" => {
                let ([query, knots, values], on) =
                    self.along(args, 1, "interp(query, knots, values, axis)", place)?;
                (
                    values,
                    [knots, self.arrays.graph.constant(0.0)],
                    self.locate(query, knots, None, on.axis, place)?,
                )
            }
            "upper_envelope" => {
                let usage = "upper_envelope(query, knots, objective, values, axis)";
                let ([query, knots, objective, values], on) = self.along(args, 1, usage, place)?;
                (
                    values,
                    [knots, self.arrays.graph.constant(0.0)],
                    self.locate(query, knots, Some(objective), on.axis, place)?,
                )
            }
            _ => {
                let ([left, right, values], on) =
                    self.along(args, 0, "crossing(left, right, values, axis)", place)?;
                (values, [left, right], self.crossing(left, right, on.axis, place)?)
            }
        };
        let linear = self.arrays.between(values, bracket, position);
        if !self.smooth {
            return Ok(linear);
        }
        let curvature = self.interpolation_curvature(values, sides, bracket, position)?;
        Ok(self.arrays.graph.add(linear, curvature))
    }

    /// Where `left` falls to `right`. It stops at the first point, and extends beyond the last.
    fn crossing(&mut self, left: Id, right: Id, axis: Axis, place: &Place) -> Result<(usize, Id), Error> {
        let both = self.arrays.graph.sub(left, right);
        if !self.arrays.shape(&[both]).has(axis) || self.arrays.axes.lens[axis] < 2 {
            return Err(Misuse::Constant(self.arrays.axes.names[axis].clone()).at(place));
        }
        let [left_slot, right_slot] = [left, right].map(|side| self.arrays.store(side, Shape::SCALAR));
        let bracket = self.arrays.bracket(Goal::Crossing { left: left_slot, right: right_slot }, axis, place);
        let (left, right) = (self.arrays.ends(left, bracket), self.arrays.ends(right, bracket));
        let graph = &mut self.arrays.graph;
        let gaps = [("below", graph.sub(left[0], right[0])), ("above", graph.sub(left[1], right[1]))];
        Ok((bracket, graph.template("if(below < 0, 0, below / (below - above))", &gaps)?))
    }

    fn rename(&mut self, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let [values, from, to] = arguments(args, "on(x, old_axis, new_axis)", place)?;
        let (from, to) = (self.axis_argument(from, place)?, self.axis_argument(to, place)?);
        if from.axis == to.axis || self.arrays.axes.lens[from.axis] != self.arrays.axes.lens[to.axis] {
            return Err(Misuse::Axis { name: to.name, wanted: "another axis of the same length" }.at(place));
        }
        let values = self.lower(&place.formula, values)?;
        Ok(self.arrays.moved(values, Via::Rename { from: from.axis, to: to.axis }))
    }

    /// Choice under extreme-value taste shocks. The best value is taken out first, so nothing overflows.
    fn logit(&mut self, name: &str, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let ([values, scale], on) = self.along(args, 0, &format!("{name}(values, scale, axis)"), place)?;
        let options = self.arrays.picks(values, on.axis);
        let graph = &mut self.arrays.graph;
        let best = options.iter().fold(options[0], |best, option| graph.binary(Binary::Max, best, *option));
        let mut odds = |value| {
            graph.template(
                "exp((value - best) / scale)",
                &[("value", value), ("best", best), ("scale", scale)],
            )
        };
        let (own, all) =
            (odds(values)?, options.iter().map(|option| odds(*option)).collect::<Result<Vec<_>, _>>()?);
        let total = graph.sum(all);
        if name == "logit" {
            return Ok(graph.div(own, total));
        }
        let log = graph.unary(Unary::Log, total);
        let bonus = graph.mul(scale, log);
        Ok(graph.add(best, bonus))
    }

    fn solve(&mut self, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let formula = &place.formula;
        let (required, mask) = if args.len() == 4 { (&args[..3], args.last()) } else { (args, None) };
        let [unknown, residual, start] = arguments(required, "solve(x, residual, start, where)", place)?;
        let name = unknown
            .plain_name()
            .ok_or_else(|| formula.fault(unknown.span, FormulaError::Expected("a name for the unknown")))?;
        let start = self.lower(formula, start)?;
        let mask = match mask {
            Some(mask) => self.lower(formula, mask)?,
            None => self.arrays.graph.constant(1.0),
        };
        self.reserve(name, &formula.at(unknown.span))?;
        let (slot, node) = self.arrays.unknown(Shape::SCALAR);
        self.names.insert(name.to_owned(), Some(node));
        // What depends on the unknown cannot be read at other points.
        let smooth = std::mem::take(&mut self.smooth);
        let residual = self.lower(formula, residual);
        self.smooth = smooth;
        self.names.remove(name);
        let solved = if smooth { self.widened(mask)? } else { mask };
        self.arrays.solve(slot, Equation { residual: residual?, start, mask: solved, place: place.clone() });
        if solved == mask {
            return Ok(node);
        }
        let node = self.arrays.graph.select(mask, node, start);
        self.with_kink(node)
    }
}
