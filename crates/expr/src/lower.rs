//! From syntax to the graph.

use crate::diagnostic::{Diagnostic, FormulaError, Place, nearest};
use crate::functions::{FUNCTIONS, apply, function, usage};
use crate::graph::{Graph, Id};
use crate::syntax::{Formula, Kind, Syntax};

/// Gives names their meaning, and may add functions of its own.
pub trait Scope {
    /// The scope's own error.
    type Error: From<Diagnostic>;

    /// The graph being built.
    fn graph(&mut self) -> &mut Graph;

    /// The node for `name`, read `shift` periods ahead.
    ///
    /// # Errors
    ///
    /// Fails if the scope has no such name, or none at that date.
    fn name(&mut self, name: &str, shift: i32, place: Place) -> Result<Id, Self::Error>;

    /// The node for a call to a function that is not built in, or `None` if the scope has no such function.
    ///
    /// # Errors
    ///
    /// Fails if the scope has the function, but refuses its arguments.
    fn call(&mut self, _name: &str, _args: &[Syntax], _place: Place) -> Result<Option<Id>, Self::Error> {
        Ok(None)
    }

    /// Sees the node of each call to a built-in function, and may give another for it.
    ///
    /// # Errors
    ///
    /// Fails if the scope does not allow the call.
    fn built_in(&mut self, node: Id) -> Result<Id, Self::Error> {
        Ok(node)
    }

    /// The names of the scope's functions, to suggest for a misspelt one.
    fn functions(&self) -> &'static [&'static str] {
        &[]
    }
}

/// Adds `syntax`, a part of `formula`, to the scope's graph.
///
/// # Errors
///
/// Fails on a list, an unknown function, a wrong number of arguments, or whatever the scope refuses.
pub fn lower<S: Scope + ?Sized>(scope: &mut S, formula: &Formula, syntax: &Syntax) -> Result<Id, S::Error> {
    match &syntax.kind {
        Kind::Number(value) => Ok(scope.graph().constant(*value)),
        Kind::Name { name, shift } => scope.name(name, *shift, formula.at(syntax.span)),
        Kind::Unary(op, inner) => {
            let inner = lower(scope, formula, inner)?;
            Ok(scope.graph().unary(*op, inner))
        }
        Kind::Binary(op, left, right) => {
            let left = lower(scope, formula, left)?;
            let right = lower(scope, formula, right)?;
            Ok(scope.graph().binary(*op, left, right))
        }
        Kind::Call { name, args } => call(scope, name, args, formula.at(syntax.span)),
        Kind::List(_) => {
            Err(formula.error(syntax.span, FormulaError::Expected("a number here, not a list")).into())
        }
    }
}

fn call<S: Scope + ?Sized>(scope: &mut S, name: &str, args: &[Syntax], place: Place) -> Result<Id, S::Error> {
    let Some(function) = function(name) else {
        return scope.call(name, args, place.clone())?.ok_or_else(|| {
            let known = FUNCTIONS.iter().map(|(known, _)| known).chain(scope.functions()).copied();
            let nearest = nearest(name, known);
            place.error(FormulaError::UnknownFunction { name: name.to_owned(), nearest }).into()
        });
    };
    let args: Vec<Id> = args.iter().map(|arg| lower(scope, &place.formula, arg)).collect::<Result<_, _>>()?;
    let wrong_count =
        || place.error(FormulaError::Arguments { usage: usage(function, name), found: args.len() });
    let node = apply(scope.graph(), function, &args).ok_or_else(wrong_count)?;
    scope.built_in(node)
}

/// The arguments of a call that takes exactly `N`.
///
/// # Errors
///
/// Fails on any other number, with a message that shows `usage`.
pub fn arguments<'a, const N: usize>(
    args: &'a [Syntax],
    usage: &str,
    place: &Place,
) -> Result<&'a [Syntax; N], Diagnostic> {
    args.try_into()
        .map_err(|_| place.error(FormulaError::Arguments { usage: usage.to_owned(), found: args.len() }))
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
        let unknown = || place.error(FormulaError::UnknownName { name: name.to_owned(), nearest: None });
        (self.node)(self.graph, name).ok_or_else(unknown)
    }
}

impl Graph {
    /// The expression `text`, whose names stand for the given nodes: a legible way to build a formula in code.
    ///
    /// # Errors
    ///
    /// Fails if `text` is not an expression in those names.
    pub fn template(&mut self, text: &str, names: &[(&str, Id)]) -> Result<Id, Diagnostic> {
        let formula = Formula::new(text, "a built-in formula");
        let node =
            |_: &mut Graph, name: &str| names.iter().find(|(known, _)| *known == name).map(|(_, id)| *id);
        lower(&mut Named { graph: self, node: &node }, &formula, &formula.expression()?)
    }
}

/// The value of `syntax`, where `value` gives each name's (whatever its lead or lag).
///
/// # Errors
///
/// Fails on a name that has no value, and wherever [`lower`] does.
pub fn evaluate(
    formula: &Formula,
    syntax: &Syntax,
    value: &dyn Fn(&str) -> Option<f64>,
) -> Result<f64, Diagnostic> {
    let mut graph = Graph::default();
    let node = |graph: &mut Graph, name: &str| value(name).map(|value| graph.constant(value));
    let root = lower(&mut Named { graph: &mut graph, node: &node }, formula, syntax)?;
    Ok(graph.value(root).expect("the graph folds every operation on constants"))
}
