//! The functions that read an array at other points than the current one.

use seqspace_expr::{Binary, FormulaError, Id, Place, Syntax, Unary, arguments};

use super::{Compiler, Declared, Law};
use crate::arrays::{Equation, Shape, Via};
use crate::definition::When;
use crate::error::{DefinitionError, Error};

/// The functions that [`Compiler::function`] knows.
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
    /// Lowers a call. `None` if the function is not one of a household's.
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
            _ if !self.is_inside() => return Err(DefinitionError::NotAggregate(name.to_owned()).at(place)),
            "expect" => {
                let values = self.lower(&place.formula, &arguments::<1>(args, "expect(x)", place)?[0])?;
                self.expectation(values, place)
            }
            "generator" => {
                let values = self.lower(&place.formula, &arguments::<1>(args, "generator(x)", place)?[0])?;
                self.generator(values, place)?
            }
            "solve" => self.solve(args, place)?,
            "on" => self.rename(args, place)?,
            "interp" | "upper_envelope" | "crossing" => self.search(name, args, place)?,
            "logit" | "logsumexp" => self.logit(name, args, place)?,
            "index" | "is_first" | "is_last" => self.index(name, args, place)?,
            "first" | "last" | "sum" => self.reduce(name, args, place)?,
            "slope_up" | "slope_down" => self.slope(name, args, place)?,
            _ => unreachable!("each of `NAMES` has a case"),
        }))
    }

    /// Each point's number along an axis, or whether it is at one end.
    fn index(&mut self, name: &str, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let [axis] = arguments(args, &format!("{name}(axis)"), place)?;
        let axis = self.axis_argument(axis, place)?.axis;
        let end = if name == "is_first" { 0 } else { self.arrays.axes.lens[axis] - 1 };
        Ok(self.arrays.along(axis, |at| if name == "index" { at as f64 } else { f64::from(at == end) }))
    }

    /// An array at one end of an axis, or its sum over it.
    fn reduce(&mut self, name: &str, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let ([values], Declared { axis, .. }) = self.along(args, 0, &format!("{name}(x, axis)"), place)?;
        Ok(match name {
            "first" => self.arrays.moved(values, Via::Pick { axis, at: 0 }),
            "last" => self.arrays.moved(values, Via::Pick { axis, at: self.arrays.axes.lens[axis] - 1 }),
            _ => self.arrays.sum(values, axis),
        })
    }

    /// A one-sided difference quotient. Past the end of the grid it is 0/0, which an upwind condition must leave unread.
    fn slope(&mut self, name: &str, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let ([values], on) = self.along(args, 0, &format!("{name}(x, axis)"), place)?;
        let via = Via::Shift { axis: on.axis, by: if name == "slope_up" { 1 } else { -1 } };
        let rise = self.arrays.change(values, via);
        let run = self.arrays.change(on.points, via);
        Ok(self.arrays.graph.div(rise, run))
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
        // Any node will do to start with, since each is replaced.
        let mut nodes = [self.choices.probability; N];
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
            _ => Err(DefinitionError::WhichAxis.at(place)),
        }
    }

    /// An array, read where a search ends.
    fn search(&mut self, name: &str, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let (values, sides, position) = match name {
            "interp" => {
                let ([query, knots, values], on) =
                    self.along(args, 1, "interp(query, knots, values, axis)", place)?;
                let sides = [knots, self.arrays.graph.constant(0.0)];
                (values, sides, self.arrays.locate(query, knots, None, on.axis, place)?)
            }
            "upper_envelope" => {
                let usage = "upper_envelope(query, knots, objective, values, axis)";
                let ([query, knots, objective, values], on) = self.along(args, 1, usage, place)?;
                let sides = [knots, self.arrays.graph.constant(0.0)];
                (values, sides, self.arrays.locate(query, knots, Some(objective), on.axis, place)?)
            }
            _ => {
                let ([left, right, values], on) =
                    self.along(args, 0, "crossing(left, right, values, axis)", place)?;
                (values, [left, right], self.arrays.crossing(left, right, on.axis, place)?)
            }
        };
        self.interpolation().read(&mut self.arrays, values, sides, position)
    }

    /// An array, moved from one axis to another of the same length.
    fn rename(&mut self, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let [values, from, to] = arguments(args, "on(x, old_axis, new_axis)", place)?;
        let from = self.axis_argument(from, place)?;
        let to = self.axis_argument(to, place)?;
        if from.axis == to.axis || self.arrays.axes.lens[from.axis] != self.arrays.axes.lens[to.axis] {
            return Err(
                DefinitionError::Axis { name: to.name, wanted: "another axis of the same length" }.at(place)
            );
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
        let own = odds(values)?;
        let all = options.iter().map(|option| odds(*option)).collect::<Result<Vec<_>, _>>()?;
        let total = graph.sum(all);
        if name == "logit" {
            return Ok(graph.div(own, total));
        }
        let log = graph.unary(Unary::Log, total);
        let bonus = graph.mul(scale, log);
        Ok(graph.add(best, bonus))
    }

    /// The root of an equation at each point where a condition holds, and the start elsewhere.
    fn solve(&mut self, args: &[Syntax], place: &Place) -> Result<Id, Error> {
        let formula = &place.formula;
        let (required, mask) = if args.len() == 4 { (&args[..3], args.last()) } else { (args, None) };
        let [unknown, residual, start] = arguments(required, "solve(x, residual, start, where)", place)?;
        let name = unknown
            .plain_name()
            .ok_or_else(|| formula.error(unknown.span, FormulaError::Expected("a name for the unknown")))?;
        let start = self.lower(formula, start)?;
        let mask = match mask {
            Some(mask) => self.lower(formula, mask)?,
            None => self.arrays.graph.constant(1.0),
        };
        self.reserve(name, &formula.at(unknown.span))?;
        let (slot, node) = self.arrays.unknown(Shape::SCALAR);
        self.names.insert(name.to_owned(), Some(node));
        // What depends on the unknown cannot be read at other points.
        let restores_curvature = std::mem::take(&mut self.restores_curvature);
        let residual = self.lower(formula, residual);
        self.restores_curvature = restores_curvature;
        self.names.remove(name);
        let solved = if restores_curvature { self.kinks().widened(mask)? } else { mask };
        self.arrays.solve(slot, Equation { residual: residual?, start, mask: solved, place: place.clone() });
        if solved == mask {
            return Ok(node);
        }
        let node = self.arrays.graph.select(mask, node, start);
        self.kinks().with_kink(node)
    }
}
