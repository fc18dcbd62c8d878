//! The steady state's equations, split into the smallest pieces that can be solved one after another.

use seqspace_expr::Id;

use crate::error::Error;
use crate::graph::order::{self, Reads, edges, marked, partners};
use crate::graph::{CompiledFormula, FlatModel, Kind, Search, Source, Var};

pub(crate) struct SolveOrder {
    /// Each variable's formula with shifts removed. Unknowns and het outputs have none.
    pub formulas: Vec<Option<CompiledFormula>>,
    pub pieces: Vec<Piece>,
    /// What no equation reads, in order.
    pub rest: Vec<Var>,
    graph: Graph,
    sorted: Vec<Var>,
}

/// As many equations as unknowns, which read only this piece and earlier ones.
#[derive(Clone, Default)]
pub(crate) struct Piece {
    pub unknowns: Vec<Var>,
    /// The variables that must be zero.
    pub equations: Vec<Var>,
    /// What the equations read that the unknowns do not move, in order.
    pub fixed: Vec<Var>,
    /// What the equations read that the unknowns move, in order.
    pub moving: Vec<Var>,
}

impl Piece {
    /// Pieces in their order, as one.
    pub fn merged(pieces: &[Piece]) -> Self {
        let mut whole = Self::default();
        for piece in pieces {
            whole.unknowns.extend(&piece.unknowns);
            whole.equations.extend(&piece.equations);
            whole.moving.extend(piece.fixed.iter().chain(&piece.moving));
        }
        whole
    }

    /// The smallest pieces of the conditions along a path, if each variable `reads` just these. They have no formulas.
    /// There are none if some unknown has no condition of its own.
    pub fn along_paths(flat: &FlatModel, reads: &Reads) -> Vec<Piece> {
        let count = flat.unknowns.len();
        let unknowns_in = |&condition: &Var| {
            let is_read = order::upstream(reads, [condition], |_| true);
            (0..count).filter(|&unknown| is_read[flat.unknowns[unknown]]).collect()
        };
        let incidence: Reads = flat.conditions.iter().map(unknowns_in).collect();
        let Some(equation_of) = order::equation_of_each(&partners(&incidence)) else { return Vec::new() };
        let reads = equation_of.iter().map(|&equation| incidence[equation].clone()).collect();
        let piece = |group: Vec<usize>| Piece {
            unknowns: group.iter().map(|&unknown| flat.unknowns[unknown]).collect(),
            equations: group.iter().map(|&unknown| flat.conditions[equation_of[unknown]]).collect(),
            ..Piece::default()
        };
        order::components(&reads).into_iter().map(piece).collect()
    }
}

/// Some unknowns, and the equations matched to them.
type Group = (Vec<Var>, Vec<Var>);

/// The model with shifts removed.
#[derive(Clone)]
struct Graph {
    formulas: Vec<Option<Id>>,
    reads: Reads,
    unknowns: Vec<Var>,
    equations: Vec<Var>,
    /// The variables at which cycles were cut, each with its equation.
    cuts: Vec<(Var, Var)>,
}

impl SolveOrder {
    pub fn new(flat: &mut FlatModel) -> Result<Self, Error> {
        let mut graph = Graph::new(flat)?;
        let sorted = graph.sort(flat)?;
        let (pieces, rest) = graph.pieces(flat, &sorted, vec![false; sorted.len()])?;
        let formulas = graph
            .formulas
            .iter()
            .map(|formula| formula.map(|node| CompiledFormula::compile(flat, node)))
            .collect();
        Ok(Self { formulas, pieces, rest, graph, sorted })
    }

    /// The pieces and the rest when some variables keep the values that they have, and only `equations` are solved.
    pub fn holding(
        &self,
        flat: &FlatModel,
        is_held: impl Fn(Var) -> bool,
        mut equations: Vec<Var>,
    ) -> Result<(Vec<Piece>, Vec<Var>), Error> {
        let mut graph = self.graph.clone();
        equations.extend(graph.cuts.iter().filter(|(var, _)| !is_held(*var)).map(|(_, equation)| equation));
        // A target that is dropped need not even be finite.
        let is_dropped = |var| self.graph.equations.contains(&var) && !equations.contains(&var);
        let is_done: Vec<bool> = (0..self.sorted.len()).map(|var| is_held(var) || is_dropped(var)).collect();
        for var in marked(&is_done) {
            graph.reads[var].clear();
        }
        graph.unknowns.retain(|&var| !is_held(var));
        graph.equations = equations;
        graph.pieces(flat, &self.sorted, is_done)
    }

    /// All unknowns and equations at once, with every other variable taken to move.
    pub fn as_one_piece(&self) -> Piece {
        let Graph { unknowns, equations, .. } = self.graph.clone();
        let moving = self.sorted.iter().copied().filter(|var| !unknowns.contains(var)).collect();
        Piece { unknowns, equations, fixed: Vec::new(), moving }
    }
}

impl Graph {
    fn new(flat: &mut FlatModel) -> Result<Self, Error> {
        let mut formulas = Vec::new();
        let mut reads = Vec::new();
        let mut unknowns = Vec::new();
        for var in 0..flat.variables.len() {
            let (formula, inputs) = match flat.variables[var].kind {
                Kind::Parameter(_, node) | Kind::Defined(node) => (Some(flat.at_rest(node)), Vec::new()),
                Kind::Output(het) => (None, flat.het_blocks[het].inputs.clone()),
                Kind::Unknown | Kind::Calibrated => {
                    unknowns.push(var);
                    (None, Vec::new())
                }
            };
            formulas.push(formula);
            reads.push(formula.map_or(inputs, |node| flat.variables_in(node).collect()));
        }
        let equations = flat.steady_equations();
        if equations.len() != unknowns.len() {
            return Err(Error::SteadyCounts {
                unknowns: flat.names(&unknowns),
                equations: flat.names(&equations),
            });
        }
        Ok(Self { formulas, reads, unknowns, equations, cuts: Vec::new() })
    }

    /// The pieces in order, and the variables that are left to compute after them.
    fn pieces(
        &self,
        flat: &FlatModel,
        sorted: &[Var],
        mut is_done: Vec<bool>,
    ) -> Result<(Vec<Piece>, Vec<Var>), Error> {
        for &var in &self.unknowns {
            is_done[var] = true;
        }
        let groups = self.groups(flat)?.into_iter();
        let pieces = groups
            .map(|(unknowns, equations)| self.piece(unknowns, equations, sorted, &mut is_done))
            .collect();
        Ok((pieces, sorted.iter().copied().filter(|&var| !is_done[var]).collect()))
    }

    /// Sorts the variables. `Y = C + G` with `G = ss(Y) / 5` is a cycle in the steady state alone, and is
    /// cut by making one of its formulas an equation.
    fn sort(&mut self, flat: &mut FlatModel) -> Result<Vec<Var>, Error> {
        loop {
            let cycle = match order::sort(&self.reads) {
                Ok(sorted) => return Ok(sorted),
                Err(cycle) => cycle,
            };
            let is_dynamic = cycle.iter().any(|&var| !flat.variables[var].is_parameter());
            let cut = cycle.iter().find_map(|&var| Some((var, self.formulas[var]?))).filter(|_| is_dynamic);
            let (var, formula) = cut.ok_or_else(|| Error::ParameterCycle {
                names: flat.names(&cycle),
                place: flat.first_place(&cycle),
            })?;
            self.make_unknown(flat, var, formula);
        }
    }

    fn make_unknown(&mut self, flat: &mut FlatModel, var: Var, formula: Id) {
        let value = flat.read(var, 0);
        let residual = flat.graph.sub(value, formula);
        let name = flat.name(var).to_owned();
        let place = flat.variables[var].place.clone();
        let equation = flat.add_hidden(&name, Kind::Parameter(Source::Target, residual), 0, place);
        self.equations.push(equation);
        self.cuts.push((var, equation));
        self.formulas.push(Some(residual));
        self.reads.push(flat.variables_in(residual).collect());

        flat.searches.insert(var, Search::default());
        self.unknowns.push(var);
        self.formulas[var] = None;
        self.reads[var].clear();
    }

    /// The block-triangular form: match each unknown to an equation, and group those that read each other.
    fn groups(&self, flat: &FlatModel) -> Result<Vec<Group>, Error> {
        let count = self.unknowns.len();
        let unknowns_in = |&equation: &Var| {
            let is_read = order::upstream(&self.reads, [equation], |_| true);
            (0..count).filter(|&unknown| is_read[self.unknowns[unknown]]).collect()
        };
        let incidence: Reads = self.equations.iter().map(unknowns_in).collect();
        let partners = partners(&incidence);
        let Some(equation_of) = order::equation_of_each(&partners) else {
            // An unknown that cancels at rest may have a unit root, which only the numbers can show.
            let (unknowns, equations) = self.spare(&incidence, &partners);
            if unknowns.iter().any(|&var| flat.variables[var].kind == Kind::Unknown) {
                return Ok(vec![(self.unknowns.clone(), self.equations.clone())]);
            }
            return Err(Error::Undetermined {
                unknowns: flat.names(&unknowns),
                equations: flat.names(&equations),
            });
        };
        let reads = equation_of.iter().map(|&equation| incidence[equation].clone()).collect();
        let pair = |unknown: usize| (self.unknowns[unknown], self.equations[equation_of[unknown]]);
        Ok(order::components(&reads).into_iter().map(|group| group.into_iter().map(pair).unzip()).collect())
    }

    /// All that some largest matching leaves out: whatever an alternating path reaches from a node left out.
    fn spare(&self, incidence: &Reads, partners: &[Option<usize>]) -> Group {
        let count = incidence.len();
        let mut rivals = vec![Vec::new(); 2 * count];
        for (unknown, equation) in edges(incidence) {
            rivals[unknown].extend(partners[equation]);
            rivals[equation].extend(partners[unknown]);
        }
        let is_spare =
            order::upstream(&rivals, (0..2 * count).filter(|&node| partners[node].is_none()), |_| true);
        (
            marked(&is_spare[..count]).map(|unknown| self.unknowns[unknown]).collect(),
            marked(&is_spare[count..]).map(|equation| self.equations[equation]).collect(),
        )
    }

    fn piece(&self, unknowns: Vec<Var>, equations: Vec<Var>, sorted: &[Var], is_done: &mut [bool]) -> Piece {
        let is_read = order::upstream(&self.reads, equations.iter().copied(), |var| !is_done[var]);
        let mut moves = vec![false; sorted.len()];
        for &var in unknowns.iter() {
            moves[var] = true;
        }
        let mut fixed = Vec::new();
        let mut moving = Vec::new();
        for &var in sorted {
            if is_read[var] && !std::mem::replace(&mut is_done[var], true) {
                moves[var] = self.reads[var].iter().any(|&operand| moves[operand]);
                if moves[var] {
                    moving.push(var);
                } else {
                    fixed.push(var);
                }
            }
        }
        Piece { unknowns, equations, fixed, moving }
    }
}
