//! The functions that every formula may call, as nodes of the graph.

use std::f64::consts::{LN_10, SQRT_2};

use crate::graph::{Graph, Id};
use crate::operator::{Binary, Unary};

#[derive(Clone, Copy)]
pub(crate) enum Function {
    Unary(Unary),
    /// Folds two or more arguments.
    Fold(Binary),
    If,
    Log10,
    Erf,
    /// Of a standard normal variable, or of one with a given mean and standard deviation.
    Normal(Unary),
}

pub(crate) const FUNCTIONS: &[(&str, Function)] = &[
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

pub(crate) fn function(name: &str) -> Option<Function> {
    FUNCTIONS.iter().find(|(known, _)| *known == name).map(|(_, function)| *function)
}

pub(crate) fn is_function(name: &str) -> bool {
    function(name).is_some()
}

/// The node for a call, or `None` for a wrong number of arguments.
pub(crate) fn apply(graph: &mut Graph, function: Function, args: &[Id]) -> Option<Id> {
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

/// How to call `function`, which the user knows as `name`.
pub(crate) fn usage(function: Function, name: &str) -> String {
    match function {
        Function::Fold(_) => format!("{name}(a, b, ...)"),
        Function::If => format!("{name}(condition, then, otherwise)"),
        Function::Normal(_) => format!("{name}(x)` or `{name}(x, mean, sd)"),
        Function::Unary(_) | Function::Log10 | Function::Erf => format!("{name}(x)"),
    }
}
