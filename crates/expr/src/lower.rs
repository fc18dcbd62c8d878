//! From syntax to the graph, with the functions that every formula may call.

use std::f64::consts::{LN_10, SQRT_2};

use crate::diagnostic::{Diagnostic, FormulaError, Place, nearest};
use crate::graph::{Graph, Id};
use crate::operator::{Binary, Unary};
use crate::syntax::{Formula, Kind, Syntax};

/// Gives names their meaning, and may add functions of its own.
pub trait Scope {
    /// The scope's own error.
    type Error: From<Diagnostic>;

    /// The graph being built.
    fn graph(&mut self) -> &mut Graph;

    /// The node for `name`, read `shift` periods ahead.
    fn name(&mut self, name: &str, shift: i32, place: Place) -> Result<Id, Self::Error>;

    /// The node for a call to a function that is not built in, or `None` if the scope has no such function.
    fn call(&mut self, _name: &str, _args: &[Syntax], _place: Place) -> Result<Option<Id>, Self::Error> {
        Ok(None)
    }

    /// Sees the node of each call to a built-in function, and may give another for it.
    fn built_in(&mut self, node: Id) -> Result<Id, Self::Error> {
        Ok(node)
    }

    /// The names of the scope's functions, to suggest for a misspelt one.
    fn functions(&self) -> &'static [&'static str] {
        &[]
    }
}

#[derive(Clone, Copy)]
enum Function {
    Unary(Unary),
    /// Folds two or more arguments.
    Fold(Binary),
    If,
    Log10,
    Erf,
    /// Of a standard normal variable, or of one with a given mean and standard deviation.
    Normal(Unary),
}

const FUNCTIONS: &[(&str, Function)] = &[
    ("exp", Function::Unary(Unary::Exp)),
    ("expm1", Function::Unary(Unary::Expm1)),
    ("log", Function::Unary(Unary::Log)),
    ("ln", Function::Unary(Unary::Log)),
    ("log1p", Function::Unary(Unary::Log1p)),
    ("log10", Function::Log10),
    ("sqrt", Function::Unary(Unary::Sqrt)),
    ("abs", Function::Unary(Unary::Abs)),
    ("sign", Function::Unary(Unary::Sign)),
    ("floor", Function::Unary(Unary::Floor)),
    ("sin", Function::Unary(Unary::Sin)),
    ("cos", Function::Unary(Unary::Cos)),
    ("atan", Function::Unary(Unary::Atan)),
    ("tanh", Function::Unary(Unary::Tanh)),
    ("erf", Function::Erf),
    ("normcdf", Function::Normal(Unary::NormalCdf)),
    ("normpdf", Function::Normal(Unary::NormalPdf)),
    ("min", Function::Fold(Binary::Min)),
    ("max", Function::Fold(Binary::Max)),
    ("if", Function::If),
];

fn function(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, function)| *function)
}

pub(crate) fn is_function(name: &str) -> bool {
    function(name).is_some()
}

/// Adds `syntax`, a part of `formula`, to the scope's graph.
pub fn lower<S: Scope + ?Sized>(scope: &mut S, formula: &Formula, syntax: &Syntax) -> Result<Id, S::Error> {
    match &syntax.kind {
        Kind::Number(value) => Ok(scope.graph().constant(*value)),
        Kind::Name { name, shift } => scope.name(name, *shift, formula.at(syntax.span)),
        Kind::Unary(op, inner) => {
            let inner = lower(scope, formula, inner)?;
            Ok(scope.graph().unary(*op, inner))
        }
        Kind::Binary(op, left, right) => {
            let (left, right) = (lower(scope, formula, left)?, lower(scope, formula, right)?);
            Ok(scope.graph().binary(*op, left, right))
        }
        Kind::Call { name, args } => call(scope, name, args, formula.at(syntax.span)),
        Kind::List(_) => {
            Err(formula.fault(syntax.span, FormulaError::Expected("a number here, not a list")).into())
        }
    }
}

fn call<S: Scope + ?Sized>(scope: &mut S, name: &str, args: &[Syntax], place: Place) -> Result<Id, S::Error> {
    let Some(function) = function(name) else {
        return scope.call(name, args, place.clone())?.ok_or_else(|| {
            let known = FUNCTIONS.iter().map(|(known, _)| known).chain(scope.functions()).copied();
            place
                .fault(FormulaError::UnknownFunction { name: name.to_owned(), nearest: nearest(name, known) })
                .into()
        });
    };
    let args: Vec<Id> = args.iter().map(|arg| lower(scope, &place.formula, arg)).collect::<Result<_, _>>()?;
    let node = apply(scope.graph(), function, &args).ok_or_else(|| {
        let usage = match function {
            Function::Fold(_) => format!("{name}(a, b, ...)"),
            Function::If => format!("{name}(condition, then, otherwise)"),
            Function::Normal(_) => format!("{name}(x)` or `{name}(x, mean, sd)"),
            _ => format!("{name}(x)"),
        };
        place.fault(FormulaError::Arguments { usage, found: args.len() })
    })?;
    scope.built_in(node)
}

/// `None` for a wrong number of arguments.
fn apply(graph: &mut Graph, function: Function, args: &[Id]) -> Option<Id> {
    Some(match (function, args) {
        (Function::Unary(op) | Function::Normal(op), &[x]) => graph.unary(op, x),
        (Function::Fold(op), [first, rest @ ..]) if !rest.is_empty() => {
            rest.iter().fold(*first, |a, b| graph.binary(op, a, *b))
        }
        (Function::If, &[condition, yes, no]) => graph.select(condition, yes, no),
        (Function::Log10, &[x]) => {
            let log = graph.unary(Unary::Log, x);
            graph.with_number(Binary::Div, log, LN_10)
        }
        (Function::Erf, &[x]) => {
            let scaled = graph.with_number(Binary::Mul, x, SQRT_2);
            let below = graph.unary(Unary::NormalCdf, scaled);
            let twice = graph.add(below, below);
            graph.with_number(Binary::Sub, twice, 1.0)
        }
        (Function::Normal(op), &[x, mean, sd]) => {
            let centred = graph.sub(x, mean);
            let standard = graph.div(centred, sd);
            let value = graph.unary(op, standard);
            if op == Unary::NormalPdf { graph.div(value, sd) } else { value }
        }
        _ => return None,
    })
}

/// The arguments of a call that takes exactly `N`.
pub fn arguments<'a, const N: usize>(
    args: &'a [Syntax],
    usage: &str,
    place: &Place,
) -> Result<&'a [Syntax; N], Diagnostic> {
    args.try_into()
        .map_err(|_| place.fault(FormulaError::Arguments { usage: usage.to_owned(), found: args.len() }))
}

/// A scope whose names a closure resolves.
struct Named<'a> {
    graph: &'a mut Graph,
    node: &'a dyn Fn(&mut Graph, &str) -> Option<Id>,
}

impl Scope for Named<'_> {
    type Error = Diagnostic;

    fn graph(&mut self) -> &mut Graph {
        self.graph
    }

    fn name(&mut self, name: &str, _shift: i32, place: Place) -> Result<Id, Diagnostic> {
        let unknown = || place.fault(FormulaError::UnknownName { name: name.to_owned(), nearest: None });
        (self.node)(self.graph, name).ok_or_else(unknown)
    }
}

impl Graph {
    /// The expression `text`, whose names stand for the given nodes: a legible way to build a formula in code.
    pub fn template(&mut self, text: &str, names: &[(&str, Id)]) -> Result<Id, Diagnostic> {
        let formula = Formula::new(text, "a built-in formula");
        let node =
            |_: &mut Graph, name: &str| names.iter().find(|(known, _)| *known == name).map(|(_, id)| *id);
        lower(&mut Named { graph: self, node: &node }, &formula, &formula.expression()?)
    }
}

/// The value of `syntax`, where `value` gives each name's (whatever its lead or lag).
pub fn evaluate(
    formula: &Formula,
    syntax: &Syntax,
    value: &dyn Fn(&str) -> Option<f64>,
) -> Result<f64, Diagnostic> {
    let mut graph = Graph::default();
    let node = |graph: &mut Graph, name: &str| value(name).map(|value| graph.constant(value));
    let root = lower(&mut Named { graph: &mut graph, node: &node }, formula, syntax)?;
    Ok(graph.value(root).unwrap_or(f64::NAN))
}
