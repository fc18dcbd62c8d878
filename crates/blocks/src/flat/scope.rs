//! What names mean in a model's formulas.

use seqspace_expr::{Diagnostic, Fault, Formula, Graph, Id, Place, Scope, Syntax, arguments, lower, nearest};

use super::{Flat, Kind, Source, Var};

const STEADY_STATE: &[&str] = &["ss", "steady_state"];

struct ModelScope<'a> {
    flat: &'a mut Flat,
    /// In a steady state, shifts and `ss` mean nothing.
    is_at_rest: bool,
}

impl Scope for ModelScope<'_> {
    type Error = Diagnostic;

    fn graph(&mut self) -> &mut Graph {
        &mut self.flat.graph
    }

    fn name(&mut self, name: &str, shift: i32, place: Place) -> Result<Id, Diagnostic> {
        let var = self.flat.resolve(name, &place)?;
        Ok(self.flat.read(var, if self.is_at_rest { 0 } else { shift }))
    }

    fn call(&mut self, name: &str, args: &[Syntax], place: Place) -> Result<Option<Id>, Diagnostic> {
        if !STEADY_STATE.contains(&name) {
            return Ok(None);
        }
        let [inner] = arguments(args, &format!("{name}(x)"), &place)?;
        let value = self.flat.lower_at_rest(&place.formula, inner)?;
        if self.is_at_rest {
            return Ok(Some(value));
        }
        let kind = Kind::Parameter(Source::SteadyValue, value);
        let known = self.flat.variables.iter().position(|variable| variable.kind == kind);
        let var = known.unwrap_or_else(|| self.flat.add_hidden(place.text(), kind, 0, Some(place.clone())));
        Ok(Some(self.flat.read(var, 0)))
    }

    fn functions(&self) -> &'static [&'static str] {
        STEADY_STATE
    }
}

impl Flat {
    /// The variable that a formula means by `name`.
    pub(super) fn resolve(&self, name: &str, place: &Place) -> Result<Var, Diagnostic> {
        self.find(name).ok_or_else(|| {
            let nearest = nearest(name, self.visible().map(|var| self.name(var)));
            place.fault(Fault::UnknownName { name: name.to_owned(), nearest })
        })
    }

    /// The node for an expression that holds at every date.
    pub(super) fn lower_dynamic(&mut self, formula: &Formula, syntax: &Syntax) -> Result<Id, Diagnostic> {
        lower(&mut ModelScope { flat: self, is_at_rest: false }, formula, syntax)
    }

    /// The node for an expression that is evaluated in the steady state.
    pub(super) fn lower_at_rest(&mut self, formula: &Formula, syntax: &Syntax) -> Result<Id, Diagnostic> {
        lower(&mut ModelScope { flat: self, is_at_rest: true }, formula, syntax)
    }
}
