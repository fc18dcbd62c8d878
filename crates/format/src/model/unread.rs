//! Which names a model's formulas read, and so which of its parameters have no effect.

use std::collections::{BTreeMap, BTreeSet};

use seqspace_expr::{Formula, Kind, Syntax, most_alike, nearest};
use seqspace_notices::Warning;

use super::{BlockFile, Guess, ModelFile, Named, Quantity};

/// The names that some formulas read.
#[derive(Clone, Default)]
pub struct NamesRead {
    /// Those that anything but a parameter reads.
    direct: BTreeSet<String>,
    /// For each parameter, those that its formula reads. They count only if the parameter does.
    by_parameter: BTreeMap<String, BTreeSet<String>>,
}

impl NamesRead {
    /// Adds everything in `file`.
    pub fn add_file(&mut self, file: &ModelFile) {
        self.add_parameters(&file.parameters);
        self.add_block(&file.root());
        self.add_guesses(&file.steady_state.solve_for);
        self.add_formulas(&file.steady_state.so_that);
        self.add_formulas(file.identities.iter().map(|(_, text)| text));
        self.direct.extend(file.steady_state.solve_for.names().map(str::to_owned));
        self.direct.extend(file.report.iter().cloned());
        self.direct.extend(file.plot.variables.names().map(str::to_owned));
        self.add_quantities(&file.plot.step);
        for (_, bound) in file.bounds.iter() {
            self.add_quantities(bound.lower.iter().chain(&bound.upper));
        }
        for (_, impulse) in file.shocks.iter().flat_map(|(_, impulses)| impulses.iter()) {
            self.add_quantities([&impulse.size, &impulse.rho, &impulse.start]);
        }
        if let Some(planner) = &file.planner {
            self.add_formulas([&planner.objective]);
            self.add_quantities(planner.marginal_consumption.iter().chain([&planner.discount]));
            self.add_quantities(planner.normalise.iter().map(|(_, value)| value));
        }
        if let Some(risk) = &file.risk {
            self.add_quantities(risk.shocks.iter().flat_map(|(_, it)| [&it.rho, &it.sd, &it.nodes]));
            self.add_quantities(risk.grid.iter().flat_map(|it| [&it.lower, &it.upper, &it.nodes]));
        }
    }

    /// Adds more formulas for parameters.
    pub fn add_parameters(&mut self, parameters: &Named<Quantity>) {
        for (name, value) in parameters.iter() {
            self.by_parameter.entry(name.to_owned()).or_default().extend(names_in(value.text()));
        }
    }

    /// Adds expressions or equations. One that does not parse reads nothing, and is reported where it is used.
    pub fn add_formulas(&mut self, texts: impl IntoIterator<Item = impl AsRef<str>>) {
        self.direct.extend(texts.into_iter().flat_map(|text| names_in(text.as_ref())));
    }

    /// Adds numbers or formulas.
    pub fn add_quantities<'a>(&mut self, quantities: impl IntoIterator<Item = &'a Quantity>) {
        self.add_formulas(quantities.into_iter().map(Quantity::text));
    }

    /// A warning for each parameter that `file` gives and that is not read.
    pub fn unread_in(&self, file: &ModelFile) -> Vec<Warning> {
        let read = self.closure();
        let is_defaulted = |name: &&str| file.defaulted.iter().any(|known| known == name);
        let candidates = || file.parameters.names().filter(|name| read.contains(name));
        let warning = |name: &str| {
            // A default that is still in force is what a misspelt name would have changed, so it need be less alike.
            let defaulted = || candidates().filter(is_defaulted);
            let nearest = nearest(name, defaulted())
                .or_else(|| nearest(name, candidates()))
                .or_else(|| most_alike(name, defaulted()));
            Warning::UnreadParameter { name: name.to_owned(), nearest }
        };
        file.parameters
            .names()
            .filter(|name| !read.contains(name) && !is_defaulted(name))
            .map(warning)
            .collect()
    }

    /// What is read directly, or by a parameter that is read.
    fn closure(&self) -> BTreeSet<&str> {
        let mut read = BTreeSet::new();
        let mut open: Vec<&str> = self.direct.iter().map(String::as_str).collect();
        while let Some(name) = open.pop() {
            if read.insert(name) {
                open.extend(self.by_parameter.get(name).into_iter().flatten().map(String::as_str));
            }
        }
        read
    }

    fn add_guesses(&mut self, guesses: &Named<Guess>) {
        for (_, Guess(guess)) in guesses.iter() {
            self.add_quantities([&guess.start, &guess.lower, &guess.upper].into_iter().flatten());
        }
    }

    fn add_block(&mut self, block: &BlockFile) {
        self.add_formulas(block.define.iter().chain(&block.conditions.list));
        self.add_formulas(block.conditions.named.iter().map(|(_, text)| text));
        self.add_guesses(&block.unknowns.named);
        self.add_household(block);
        for (_, inner) in block.blocks.iter() {
            self.add_block(inner);
        }
    }

    /// A household's own names, and those that `with` binds, hide the model's.
    fn add_household(&mut self, block: &BlockFile) {
        let household = block.household("");
        let declared = [&household.states, &household.axes, &household.implicit, &household.bind];
        let steps = household.steps.iter().filter_map(|step| step.definition().ok()).map(|(name, _)| name);
        let own: BTreeSet<String> =
            declared.into_iter().flatten().map(|(name, _)| name.clone()).chain(steps).collect();
        for (key, formula) in household.formulas() {
            let names = names_in(&formula.text).into_iter();
            self.direct.extend(names.filter(|name| key == "bind" || !own.contains(name)));
        }
    }
}

fn names_in(text: &str) -> Vec<String> {
    let mut names = Vec::new();
    if let Ok(equation) = Formula::new(text, "").equation() {
        gather(&equation.residual(), &mut names);
    }
    names
}

fn gather(syntax: &Syntax, names: &mut Vec<String>) {
    match &syntax.kind {
        Kind::Number(_) => {}
        Kind::Name { name, .. } => names.push(name.clone()),
        Kind::Unary(_, inner) => gather(inner, names),
        Kind::Binary(_, left, right) => [left, right].into_iter().for_each(|side| gather(side, names)),
        Kind::List(items) => items.iter().for_each(|item| gather(item, names)),
        Kind::Call { name, args } => {
            // A time derivative divides by the length of a period.
            if ["ddt", "ddt_back"].contains(&name.as_str()) {
                names.push("dt".to_owned());
            }
            args.iter().for_each(|argument| gather(argument, names));
        }
    }
}
