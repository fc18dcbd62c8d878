//! A planner's problem as matrices, where its constraints are exactly linear and its loss exactly quadratic.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::Array2;
use seqspace_blocks::System;
use seqspace_blocks::graph::{Dated, FlatModel, Kind, Var, order};
use seqspace_expr::{Binary, Id, Node, Unary};

use crate::conditions::{Economy, PolicyRule};

/// The degree of anything that is not a polynomial of degree 2 at most.
const NONLINEAR: u8 = 3;
/// The matrices are dense, and a global solver visits each at every node.
const MOST_VARIABLES: usize = 100;

/// Minimise the discounted sum of `w' loss w` subject to `current y + lead E y(+1) + given s = 0`.
///
/// `y` holds the variables, `s` the lagged state (unused if there is none), the shocks and the number 1, and `w` is
/// `y` followed by `s`. All are deviations from the steady state. There is one constraint fewer than variables.
#[derive(Clone, Debug)]
pub struct Matrices {
    /// The entries of `y`.
    pub names: Vec<String>,
    /// Their steady-state values.
    pub levels: Vec<f64>,
    /// The entry of `y` that is read with a lag.
    pub state: Option<usize>,
    /// The constraints' slopes in `y`.
    pub current: Array2<f64>,
    /// Their slopes in `y(+1)`.
    pub lead: Array2<f64>,
    /// Their slopes in `s`.
    pub given: Array2<f64>,
    /// Minus the objective. It is symmetric.
    pub loss: Array2<f64>,
    /// The planner's discount factor.
    pub discount: f64,
}

/// Why a planner's problem has no [`Matrices`].
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says it")]
pub enum ClassError {
    #[error("the model has households; use a model of aggregate equations")]
    Households,
    #[error("the model has {0} variables, past the limit of {MOST_VARIABLES}")]
    TooLarge(usize),
    #[error("the planner has {0} instruments; leave one rule in planner.free")]
    Instruments(usize),
    #[error("`{0}` is not linear; write the model's linear approximation")]
    NotLinear(String),
    #[error("the objective is not quadratic; write minus a quadratic loss, such as -(pi^2 + omega * x^2)")]
    NotQuadratic,
    #[error("the planner's discount factor moves; make it a parameter that no shock changes")]
    Discount,
    #[error("the model has {} endogenous states ({}); keep the lag of only one", .0.len(), .0.join(", "))]
    States(Vec<String>),
    #[error(
        "`{reader}` reads `{operand}`. A constraint may read a variable one period ahead or back, and a shock now or \
         ahead; the loss may read this period and the lagged state. Define a variable for each further step"
    )]
    Shift { reader: String, operand: String },
    #[error("the slope of `{reader}` in `{operand}` is not finite; check the parameters")]
    NotFinite { reader: String, operand: String },
}

/// The three matrices of the constraints in [`Matrices`].
struct Constraints {
    current: Array2<f64>,
    lead: Array2<f64>,
    given: Array2<f64>,
}

/// The part of a system that moves, and where each of its variables goes in `w`.
struct Reader<'a> {
    system: &'a System,
    values: &'a [f64],
    degrees: Vec<u8>,
    /// Each shock, and its persistence.
    shocks: &'a [(Var, f64)],
    columns: BTreeMap<Var, usize>,
}

impl Economy {
    /// The planner's problem, from exact derivatives. Each of `shocks` is a parameter that follows an AR(1), with its
    /// persistence.
    ///
    /// # Errors
    ///
    /// If the model is not small and linear-quadratic, with one instrument and at most one state.
    pub fn matrices(&self, shocks: &[(&str, f64)]) -> Result<Matrices, ClassError> {
        let system = self.steady.system();
        let values = self.steady.values();
        let flat = system.flat();
        let problem = &self.problem;
        if !flat.het_blocks.is_empty() {
            return Err(ClassError::Households);
        }
        let [PolicyRule { residual, .. }] = problem.rules[..] else {
            return Err(ClassError::Instruments(problem.rules.len()));
        };
        let constraints: Vec<Var> = flat.conditions.iter().copied().filter(|var| *var != residual).collect();
        let shocks: Vec<_> = shocks.iter().filter_map(|&(name, rho)| Some((flat.find(name)?, rho))).collect();
        let degrees = degrees(system, &shocks);
        if let Some(&var) = constraints.iter().find(|var| degrees[**var] > 1) {
            return Err(ClassError::NotLinear(flat.name(var).to_owned()));
        } else if degrees[problem.objective] != 2 {
            return Err(ClassError::NotQuadratic);
        } else if degrees[problem.discount] > 0 {
            return Err(ClassError::Discount);
        }
        let mut reader = Reader { system, values, degrees, shocks: &shocks, columns: BTreeMap::new() };
        let variables = reader.choose_variables(&constraints, problem.objective);
        if variables.len() > MOST_VARIABLES {
            return Err(ClassError::TooLarge(variables.len()));
        }
        let mut lagged = BTreeSet::new();
        let Constraints { current, lead, given } = reader.constraints(&constraints, &mut lagged)?;
        let loss = reader.loss(problem.objective, &mut lagged)?;
        if lagged.len() > 1 {
            return Err(ClassError::States(flat.names(&lagged)));
        }
        Ok(Matrices {
            names: flat.names(&variables),
            levels: variables.iter().map(|var| values[*var]).collect(),
            state: lagged.first().map(|var| reader.columns[var]),
            current,
            lead,
            given,
            loss,
            discount: values[problem.discount],
        })
    }
}

impl Reader<'_> {
    /// The unknowns, the linear formulas that the problem reads, and those that can be reported at no further cost.
    fn choose_variables(&mut self, constraints: &[Var], objective: Var) -> Vec<Var> {
        let flat = self.system.flat();
        let roots = constraints.iter().copied().chain([objective]);
        let is_needed = order::upstream(self.system.reads(), roots, |_| true);
        let mut variables = flat.unknowns.clone();
        for (var, formula) in self.system.formulas().filter(|(var, _)| self.degrees[*var] == 1) {
            let is_known = |read: &Dated| {
                let is_carried = variables.contains(&read.var) || self.shock(read.var).is_some();
                self.degrees[read.var] == 0 || (is_carried && (0..=1).contains(&read.shift))
            };
            let is_shown = flat.variables[var].is_visible && !flat.conditions.contains(&var);
            let is_read = || order::marked(&is_needed).any(|other| self.system.reads()[other].contains(&var));
            if is_read() || (is_shown && formula.operands.iter().all(is_known)) {
                variables.push(var);
            }
        }
        self.columns = variables.iter().copied().zip(0..).collect();
        variables
    }

    fn shock(&self, var: Var) -> Option<usize> {
        self.shocks.iter().position(|(shock, _)| *shock == var)
    }

    /// One row for each condition, and one for each formula that defines an entry of `y`.
    fn constraints(
        &self,
        constraints: &[Var],
        lagged: &mut BTreeSet<Var>,
    ) -> Result<Constraints, ClassError> {
        let count = self.columns.len();
        let mut rows = Array2::zeros((count - 1, count + self.shocks.len() + 2));
        let mut lead = Array2::zeros((count - 1, count));
        let mut row = 0;
        for (var, formula) in self.system.formulas() {
            let own = self.columns.get(&var).map(|column| Some(*column));
            for defined in own.into_iter().chain(constraints.contains(&var).then_some(None)) {
                if let Some(column) = defined {
                    rows[[row, column]] = -1.0;
                }
                for (read, slope) in formula.derivatives_at(self.values) {
                    if !self.counts(var, read, slope)? {
                        continue;
                    }
                    match (self.shock(read.var), read.shift) {
                        (Some(at), 1..) => {
                            rows[[row, count + 1 + at]] += slope * self.shocks[at].1.powi(read.shift)
                        }
                        (None, 1) => lead[[row, self.columns[&read.var]]] += slope,
                        _ => rows[[row, self.column(var, read, lagged)?]] += slope,
                    }
                }
                row += 1;
            }
        }
        let (current, given) = rows.view().split_at(ndarray::Axis(1), count);
        Ok(Constraints { current: current.to_owned(), lead, given: given.to_owned() })
    }

    /// Sweeps back from the objective through the quadratic formulas, whose weights in it are constants.
    fn loss(&self, objective: Var, lagged: &mut BTreeSet<Var>) -> Result<Array2<f64>, ClassError> {
        let one = self.columns.len() + self.shocks.len() + 1;
        let mut loss = Array2::zeros((one + 1, one + 1));
        let mut graph = self.system.flat().graph.clone();
        loss[[one, one]] = -self.values[objective];
        let mut weights = BTreeMap::from([(objective, -1.0)]);
        for (var, formula) in self.system.formulas().collect::<Vec<_>>().into_iter().rev() {
            let Some(&weight) = weights.get(&var) else { continue };
            for (read, slope) in formula.derivatives_at(self.values) {
                match (self.counts(var, read, slope)?, self.degrees[read.var], read.shift) {
                    (false, ..) => {}
                    (true, 1, _) => loss[[one, self.column(var, read, lagged)?]] += weight * slope,
                    (true, _, 0) => *weights.entry(read.var).or_default() += weight * slope,
                    _ => return Err(self.bad_shift(var, read)),
                }
            }
            for second in formula.second_derivatives_at(&mut graph, self.values) {
                if self.degrees[second.left.var] > 0 && self.counts(var, second.right, second.value)? {
                    let at =
                        [self.column(var, second.left, lagged)?, self.column(var, second.right, lagged)?];
                    loss[at] += weight * second.value / 2.0;
                }
            }
        }
        Ok((&loss + &loss.t()) / 2.0)
    }

    /// Whether `read` moves `reader` through this derivative.
    fn counts(&self, reader: Var, read: Dated, derivative: f64) -> Result<bool, ClassError> {
        let flat = self.system.flat();
        let moves = self.degrees[read.var] > 0;
        if moves && !derivative.is_finite() {
            let reader = flat.name(reader).to_owned();
            let operand = flat.written(read);
            return Err(ClassError::NotFinite { reader, operand });
        }
        Ok(moves && derivative != 0.0)
    }

    /// The entry of `w` that holds `read`.
    fn column(&self, reader: Var, read: Dated, lagged: &mut BTreeSet<Var>) -> Result<usize, ClassError> {
        match (self.shock(read.var), self.columns.get(&read.var), read.shift) {
            (Some(at), _, 0) => Ok(self.columns.len() + 1 + at),
            (None, Some(&column), 0) => Ok(column),
            (None, Some(_), -1) => {
                lagged.insert(read.var);
                Ok(self.columns.len())
            }
            _ => Err(self.bad_shift(reader, read)),
        }
    }

    fn bad_shift(&self, reader: Var, read: Dated) -> ClassError {
        let flat = self.system.flat();
        ClassError::Shift { reader: flat.name(reader).to_owned(), operand: flat.written(read) }
    }
}

/// Each variable's degree as a polynomial in the unknowns and shocks. It is read from the formulas, since
/// derivatives at one point would miss a kink.
fn degrees(system: &System, shocks: &[(Var, f64)]) -> Vec<u8> {
    let flat = system.flat();
    let mut degrees = vec![0; flat.variables.len()];
    let mut of_nodes = vec![0; flat.graph.size()];
    for var in flat.unknowns.iter().chain(shocks.iter().map(|(var, _)| var)) {
        degrees[*var] = 1;
    }
    for (var, _) in system.formulas() {
        let Kind::Defined(root) = flat.variables[var].kind else { continue };
        for node in flat.graph.needed(&[root], &|_| false) {
            of_nodes[node.index()] = degree(flat, node, &degrees, |child| of_nodes[child.index()]);
        }
        degrees[var] = of_nodes[root.index()];
    }
    degrees
}

fn degree(flat: &FlatModel, node: Id, variables: &[u8], of: impl Fn(Id) -> u8) -> u8 {
    match flat.graph.node(node) {
        Node::Leaf(leaf) => variables[flat.dated(leaf).var],
        Node::Unary(Unary::Neg, a) => of(a),
        Node::Binary(Binary::Add | Binary::Sub, a, b) => of(a).max(of(b)),
        Node::Binary(Binary::Mul, a, b) => (of(a) + of(b)).min(NONLINEAR),
        Node::Binary(Binary::Div, a, b) if of(b) == 0 => of(a),
        Node::Select(test, yes, no) if of(test) == 0 => of(yes).max(of(no)),
        other if other.children().all(|child| of(child) == 0) => 0,
        _ => NONLINEAR,
    }
}
