//! Grids and chains. Their points and probabilities are expressions like any other, so their parameters
//! can be calibrated and shocked with exact derivatives.

use seqspace_expr::{Binary, Formula, FormulaError, Id, Kind, Place, Syntax, Unary, arguments, nearest};

use super::{Autoregression, Compiler, Declared, Law, Named, Requirement};
use crate::arrays::{Axis, Equation, Shape, Source, Via};
use crate::definition::When;
use crate::error::{DefinitionError, Error};
use crate::rouwenhorst::{choose, flip_ways, standard_point};

/// The functions that declare an axis. The first three can be reversed.
const KINDS: &[&str] = &[
    "uniform_grid",
    "log_grid",
    "double_exp_grid",
    "points",
    "reversed",
    "rouwenhorst",
    "tauchen",
    "markov",
    "poisson",
    "types",
];
/// The most points of a grid, so that a mistyped count is refused before it takes all the memory.
const MAX_GRID: usize = 2_000_000;
/// The most points of a chain. Rouwenhorst's takes a table of n by n for each of its n points.
const MAX_CHAIN: usize = 200;
/// The most points of the state space, discrete choices included. A period holds dozens of arrays of that size.
const MAX_STATES: f64 = 2e7;
/// A chain's parameters are read at the current date; a grid's stay at their steady-state values.
const NOW: When = When::Shift(0);

/// A new axis, its points, and its law.
type Built = Result<(Axis, Id, Law), Error>;

/// A discrete AR(1) of unit variance.
struct StandardChain {
    matrix: Id,
    /// The stationary share of each point.
    shares: Id,
    points: Id,
}

impl Compiler<'_> {
    pub(super) fn declare_axes(&mut self) -> Result<(), Error> {
        let definition = self.definition;
        for (number, (name, formula)) in definition.states.iter().chain(&definition.axes).enumerate() {
            let (axis, points, law) = self.axis(name, formula, &formula.expression()?)?;
            if number < definition.states.len() {
                self.states = self.states.with(Shape::of(axis));
                if matches!(law, Law::Grid) {
                    self.require(Requirement::Increasing, points, Shape::of(axis), &formula.whole());
                }
            } else if !matches!(law, Law::Grid) {
                return Err(DefinitionError::Axis { name: name.clone(), wanted: "a grid, or a state" }
                    .at(&formula.whole()));
            }
            self.names.insert(name.clone(), Some(points));
            self.declared.push(Declared { name: name.clone(), axis, law, points, formula: formula.clone() });
        }
        self.check_points(self.states)
    }

    pub(super) fn check_points(&self, shape: Shape) -> Result<(), Error> {
        let points = self.arrays.axes.len(shape) as f64;
        if points > MAX_STATES { Err(Error::TooLarge { points, limit: MAX_STATES }) } else { Ok(()) }
    }

    fn axis(&mut self, name: &str, formula: &Formula, syntax: &Syntax) -> Built {
        let place = &formula.at(syntax.span);
        if let Some(other) = syntax.plain_name() {
            let other = self.find_axis(other, place)?;
            let axis = self.new_axis(name, self.arrays.axes.lens[other.axis], place)?;
            return Ok((
                axis,
                self.arrays.moved(other.points, Via::Rename { from: other.axis, to: axis }),
                Law::Grid,
            ));
        }
        let Kind::Call { name: kind, args } = &syntax.kind else {
            return Err(place
                .error(FormulaError::Expected("a grid or a chain, such as `log_grid(0, 100, 200)`"))
                .into());
        };
        match kind.as_str() {
            "uniform_grid" | "log_grid" | "double_exp_grid" => self.spaced(name, kind, args, place, false),
            "reversed" => match &arguments::<1>(args, "reversed(grid)", place)?[0].kind {
                Kind::Call { name: kind, args } if KINDS[..3].contains(&kind.as_str()) => {
                    self.spaced(name, kind, args, place, true)
                }
                _ => Err(place
                    .error(FormulaError::Expected("`uniform_grid`, `log_grid` or `double_exp_grid` inside"))
                    .into()),
            },
            "points" => {
                let [points] = arguments(args, "points([x1, x2, ...])", place)?;
                let (axis, points) = self.listed(name, When::Grid, points, 2, MAX_GRID, place)?;
                Ok((axis, points, Law::Grid))
            }
            "rouwenhorst" | "tauchen" => self.autoregression(name, kind, args, place),
            "markov" | "poisson" => self.explicit_chain(name, kind, args, place),
            "types" => self.types(name, args, place),
            _ => {
                let nearest = nearest(kind, KINDS.iter().copied());
                Err(place.error(FormulaError::UnknownFunction { name: kind.clone(), nearest }).into())
            }
        }
    }

    fn new_axis(&mut self, name: &str, len: usize, place: &Place) -> Result<Axis, Error> {
        let axes = &mut self.arrays.axes;
        if axes.lens.len() == Shape::MAX_AXES {
            return Err(DefinitionError::TooMany("64 axes").at(place));
        }
        axes.names.push(name.to_owned());
        axes.lens.push(len);
        Ok(axes.lens.len() - 1)
    }

    fn size(
        &mut self,
        syntax: &Syntax,
        least: usize,
        most: usize,
        formula: &Formula,
    ) -> Result<usize, Error> {
        let node = self.aggregate(When::Size, formula, syntax)?;
        whole(self.arrays.graph.value(node).unwrap_or(f64::NAN), least, most, &formula.at(syntax.span))
    }

    fn entries(&mut self, when: When, items: &[Syntax], place: &Place) -> Result<Vec<Id>, Error> {
        items.iter().map(|item| self.aggregate(when, &place.formula, item)).collect()
    }

    /// A new axis with the points of a list.
    fn listed(
        &mut self,
        name: &str,
        when: When,
        points: &Syntax,
        least: usize,
        most: usize,
        place: &Place,
    ) -> Result<(Axis, Id), Error> {
        let points = self.entries(when, list(points, None, place)?, place)?;
        let axis = self.new_axis(name, whole(points.len() as f64, least, most, place)?, place)?;
        Ok((axis, self.arrays.table(Shape::of(axis), &points)))
    }

    fn spaced(&mut self, name: &str, kind: &str, args: &[Syntax], place: &Place, reversed: bool) -> Built {
        let [min, max, count] = arguments(args, &format!("{kind}(min, max, n)"), place)?;
        let min = self.aggregate(When::Grid, &place.formula, min)?;
        let max = self.aggregate(When::Grid, &place.formula, max)?;
        let count = self.size(count, 2, MAX_GRID, &place.formula)?;
        let axis = self.new_axis(name, count, place)?;
        let u = self
            .arrays
            .along(axis, |at| (if reversed { count - 1 - at } else { at }) as f64 / (count - 1) as f64);
        let above_min = match kind {
            "uniform_grid" => "(top - bottom) * u",
            "log_grid" => {
                "(bottom + abs(bottom) + 0.25) * expm1(u * log1p((top - bottom) / (bottom + abs(bottom) + 0.25)))"
            }
            _ => "expm1(expm1(u * log1p(log1p(top - bottom))))",
        };
        let above_min = self.arrays.graph.template(above_min, &[("bottom", min), ("top", max), ("u", u)])?;
        Ok((axis, self.arrays.graph.add(min, above_min), Law::Grid))
    }

    /// The transition matrix's second axis comes right after its first, so the matrix is stored by rows.
    fn chain_axes(&mut self, name: &str, axis: Axis, place: &Place) -> Result<(Axis, Shape), Error> {
        let next = self.new_axis(&format!("{name}'"), self.arrays.axes.lens[axis], place)?;
        Ok((next, Shape::of(axis).with(Shape::of(next))))
    }

    fn explicit_chain(&mut self, name: &str, kind: &str, args: &[Syntax], place: &Place) -> Built {
        let [points, rows] = arguments(args, &format!("{kind}([x1, x2], [[p11, p12], [p21, p22]])"), place)?;
        let (axis, points) = self.listed(name, NOW, points, 1, MAX_CHAIN, place)?;
        let size = Some(self.arrays.axes.lens[axis]);
        let mut entries = Vec::new();
        for row in list(rows, size, place)? {
            entries.extend_from_slice(list(row, size, place)?);
        }
        if kind == "poisson" {
            return Ok((axis, points, Law::Poisson { rates: entries }));
        }
        let (next, square) = self.chain_axes(name, axis, place)?;
        let entries = self.entries(NOW, &entries, place)?;
        let matrix = self.arrays.table(square, &entries);
        Ok((
            axis,
            points,
            Law::Chain { matrix: self.require(Requirement::Probabilities(next), matrix, square, place) },
        ))
    }

    fn types(&mut self, name: &str, args: &[Syntax], place: &Place) -> Built {
        let [points, shares] = arguments(args, "types([x1, x2], [share1, share2])", place)?;
        let (axis, points) = self.listed(name, NOW, points, 1, MAX_CHAIN, place)?;
        let count = self.arrays.axes.lens[axis];
        let shares = self.entries(NOW, list(shares, Some(count), place)?, place)?;
        let shares = self.arrays.table(Shape::of(axis), &shares);
        self.require(Requirement::Probabilities(axis), shares, Shape::of(axis), place);
        Ok((
            axis,
            points,
            Law::Types { weight: self.arrays.graph.with_number(Binary::Mul, shares, count as f64) },
        ))
    }

    /// `exp(s) / E[exp(s)]`, where `s` is an AR(1) with stationary standard deviation `sd`.
    fn autoregression(&mut self, name: &str, kind: &str, args: &[Syntax], place: &Place) -> Built {
        let [rho, sd, count] = arguments(args, &format!("{kind}(rho, sd, n)"), place)?;
        let rho = self.aggregate(NOW, &place.formula, rho)?;
        let sd = self.aggregate(NOW, &place.formula, sd)?;
        let count = self.size(count, 1, MAX_CHAIN, &place.formula)?;
        let axis = self.new_axis(name, count, place)?;
        let (next, square) = self.chain_axes(name, axis, place)?;
        let is_approximate = kind == "tauchen" && count > 1;
        let chain = if is_approximate {
            self.tauchen(rho, axis, next, place)?
        } else {
            self.rouwenhorst(rho, axis, square)?
        };
        let log = self.arrays.graph.mul(sd, chain.points);
        let level = self.arrays.graph.unary(Unary::Exp, log);
        let mean = self.mean(level, chain.shares, axis);
        let matrix = self.require(Requirement::Probabilities(next), chain.matrix, square, place);
        let points = self.arrays.graph.div(level, mean);
        if is_approximate {
            let slot = self.arrays.store(points, Shape::of(axis));
            let points = Named { name: name.to_owned(), slot, place: place.clone() };
            let [rho, sd] = [rho, sd].map(|node| self.arrays.store(node, Shape::SCALAR));
            self.autoregressions.push(Autoregression { axis, points, matrix, rho, sd });
        }
        Ok((axis, points, Law::Chain { matrix }))
    }

    fn mean(&mut self, values: Id, law: Id, axis: Axis) -> Id {
        let weighted = self.arrays.graph.mul(law, values);
        self.arrays.sum(weighted, axis)
    }

    /// Rouwenhorst's chain. The state counts how many of `n - 1` switches are on; each stays as it is with
    /// probability `(1 + rho) / 2`.
    fn rouwenhorst(&mut self, rho: Id, axis: Axis, square: Shape) -> Result<StandardChain, Error> {
        let count = self.arrays.axes.lens[axis];
        let switches = count - 1;
        let mut terms = Vec::new();
        for flips in 0..count {
            let ways = self.arrays.new_leaf(Source::Table(flip_ways(count, flips)), square);
            let graph = &mut self.arrays.graph;
            let flip = graph.constant(flips as f64);
            let stay = graph.constant((switches - flips) as f64);
            let names = [("ways", ways), ("rho", rho), ("flip", flip), ("stay", stay)];
            terms.push(graph.template("ways * (((1 - rho) / 2)^flip * ((1 + rho) / 2)^stay)", &names)?);
        }
        let law = self.arrays.along(axis, |on| choose(switches, on) / 2f64.powi(switches as i32));
        let standard = self.arrays.along(axis, |on| standard_point(count, on));
        Ok(StandardChain { matrix: self.arrays.graph.sum(terms), shares: law, points: standard })
    }

    /// Tauchen's chain, on points up to three standard deviations either side, cut at their midpoints.
    fn tauchen(&mut self, rho: Id, axis: Axis, next: Axis, place: &Place) -> Result<StandardChain, Error> {
        let last = self.arrays.axes.lens[axis] - 1;
        let point = |at: f64| 3.0 * (2.0 * at / last as f64 - 1.0);
        let x = self.arrays.along(axis, |at| point(at as f64));
        let mut names = vec![("rho", rho), ("x", x)];
        names.push(("low", self.arrays.along(next, |at| point(at as f64 - 0.5))));
        names.push(("high", self.arrays.along(next, |at| point(at as f64 + 0.5))));
        names.push(("first", self.arrays.along(next, |at| f64::from(at == 0))));
        names.push(("last", self.arrays.along(next, |at| f64::from(at == last))));
        let cell = "if(last, 1, normcdf(high, rho * x, sqrt(1 - rho^2))) \
            - if(first, 0, normcdf(low, rho * x, sqrt(1 - rho^2)))";
        let matrix = self.arrays.graph.template(cell, &names)?;

        // The stationary law solves law = Pᵀ law; adding its sum less one to each row makes that unique.
        let (slot, law) = self.arrays.unknown(Shape::of(next));
        let rows = self.arrays.picks(matrix, axis);
        let masses = self.arrays.picks(law, next);
        let graph = &mut self.arrays.graph;
        let arriving: Vec<Id> = rows.iter().zip(&masses).map(|(row, mass)| graph.mul(*row, *mass)).collect();
        let names = [("law", law), ("arriving", graph.sum(arriving)), ("total", graph.sum(masses))];
        let residual = graph.template("law - arriving + total - 1", &names)?;
        let start = graph.constant(0.0);
        let mask = graph.constant(1.0);
        self.arrays.solve(slot, Equation { residual, start, mask, place: place.clone() });
        let law = self.arrays.moved(law, Via::Rename { from: next, to: axis });
        let square = self.arrays.graph.mul(x, x);
        let variance = self.mean(square, law, axis);
        let points = self.arrays.graph.template("x / sqrt(variance)", &[("x", x), ("variance", variance)])?;
        Ok(StandardChain { matrix, shares: law, points })
    }
}

fn whole(found: f64, least: usize, most: usize, place: &Place) -> Result<usize, Error> {
    let valid = found.fract() == 0.0 && (least as f64..=most as f64).contains(&found);
    if valid { Ok(found as usize) } else { Err(DefinitionError::Size { found, least, most }.at(place)) }
}

fn list<'a>(syntax: &'a Syntax, len: Option<usize>, within: &Place) -> Result<&'a [Syntax], Error> {
    let place = within.formula.at(syntax.span);
    match (&syntax.kind, len) {
        (Kind::List(items), Some(len)) if items.len() != len => Err(DefinitionError::Length(len).at(&place)),
        (Kind::List(items), _) => Ok(items),
        _ => Err(place.error(FormulaError::Expected("a list, `[a, b, ...]`")).into()),
    }
}
