//! What names mean in a model's formulas.

use seqspace_expr::{
    Diagnostic, Formula, FormulaError, Graph, Id, Place, Scope, Syntax, arguments, lower, nearest,
};

use super::{FlatModel, Kind, Source, Var};

const FUNCTIONS: &[&str] = &["ss", "steady_state", "ddt", "ddt_back"];
/// The parameter that holds the length of a period, for time derivatives.
const TIME_STEP: &str = "dt";

struct ModelScope<'a> {
    flat: &'a mut FlatModel,
    /// In a steady state, shifts and `ss` mean nothing.
    is_at_rest: bool,
    /// Inside a time derivative, the lead at which the whole expression is read.
    lead: Option<i32>,
}

impl ModelScope<'_> {
    /// `(x(+1) - x) / dt` for a `lead` of 1, and `(x - x(-1)) / dt` for a lead of 0.
    fn time_derivative(&mut self, inner: &Syntax, lead: i32, place: &Place) -> Result<Id, Diagnostic> {
        if self.lead.is_some() {
            return Err(place
                .error(FormulaError::Expected("no time derivative inside another; define the inner one")));
        }
        let mut at = |lead: i32| {
            let mut scope = ModelScope { flat: self.flat, is_at_rest: self.is_at_rest, lead: Some(lead) };
            lower(&mut scope, &place.formula, inner)
        };
        let later = at(lead)?;
        let earlier = at(lead - 1)?;
        let step = self.name(TIME_STEP, 0, place.clone())?;
        let change = self.flat.graph.sub(later, earlier);
        Ok(self.flat.graph.div(change, step))
    }

    fn steady_value(&mut self, inner: &Syntax, place: &Place) -> Result<Id, Diagnostic> {
        let value = self.flat.lower_at_rest(&place.formula, inner)?;
        if self.is_at_rest {
            return Ok(value);
        }
        let kind = Kind::Parameter(Source::SteadyValue, value);
        let known = self.flat.variables.iter().position(|variable| variable.kind == kind);
        let var = known.unwrap_or_else(|| self.flat.add_hidden(place.text(), kind, 0, Some(place.clone())));
        Ok(self.flat.read(var, 0))
    }
}

impl Scope for ModelScope<'_> {
    type Error = Diagnostic;

    fn graph(&mut self) -> &mut Graph {
        &mut self.flat.graph
    }

    fn name(&mut self, name: &str, shift: i32, place: Place) -> Result<Id, Diagnostic> {
        let var = self.flat.resolve(name, &place)?;
        Ok(self.flat.read(var, if self.is_at_rest { 0 } else { shift + self.lead.unwrap_or(0) }))
    }

    fn call(&mut self, name: &str, args: &[Syntax], place: Place) -> Result<Option<Id>, Diagnostic> {
        if !FUNCTIONS.contains(&name) {
            return Ok(None);
        }
        let [inner] = arguments(args, &format!("{name}(x)"), &place)?;
        match name {
            "ddt" => self.time_derivative(inner, 1, &place),
            "ddt_back" => self.time_derivative(inner, 0, &place),
            _ => self.steady_value(inner, &place),
        }
        .map(Some)
    }

    fn functions(&self) -> &'static [&'static str] {
        FUNCTIONS
    }
}

impl FlatModel {
    /// The variable that a formula means by `name`.
    pub(super) fn resolve(&self, name: &str, place: &Place) -> Result<Var, Diagnostic> {
        self.find(name).ok_or_else(|| {
            let nearest = nearest(name, self.visible().map(|var| self.name(var)));
            place.error(FormulaError::UnknownName { name: name.to_owned(), nearest })
        })
    }

    /// The node for an expression that holds at every date.
    ///
    /// # Errors
    ///
    /// If it names a variable or a function that the model lacks, or misuses one.
    pub fn lower_dynamic(&mut self, formula: &Formula, syntax: &Syntax) -> Result<Id, Diagnostic> {
        lower(&mut ModelScope { flat: self, is_at_rest: false, lead: None }, formula, syntax)
    }

    /// The node for an expression that is evaluated in the steady state.
    pub(super) fn lower_at_rest(&mut self, formula: &Formula, syntax: &Syntax) -> Result<Id, Diagnostic> {
        lower(&mut ModelScope { flat: self, is_at_rest: true, lead: None }, formula, syntax)
    }
}
