//! From a path such as `blocks.firm.define[0]` back to the file, line and column that gave its value.
//!
//! A value may come from a variant, from the model or from a file that it uses. A path is followed through all of
//! them at once, in the order in which they override each other.

use indexmap::IndexSet;
use seqspace_blocks::{self as engine, ModelDefinition, System};
use seqspace_expr::{Formula, Place, Span};

use super::level::Level;
use super::source::{Node, Source};
use super::used_files::UsedFiles;
use crate::error::{Error, UseError};
use crate::model::{ModelFile, Named, Quantity};

/// A value in one file, and the blocks that this file uses.
#[derive(Clone, Copy)]
struct Layer<'a> {
    source: &'a Source,
    node: &'a Node,
    level: Level,
    used_files: &'a UsedFiles,
}

impl<'a> Layer<'a> {
    fn child(self, key: &str) -> Option<Self> {
        self.node.children.get(key).map(|node| Self { node, level: self.level.inside(key), ..self })
    }

    fn children(self) -> impl Iterator<Item = Self> {
        self.node.children.iter().map(move |(key, node)| Self { node, level: self.level.inside(key), ..self })
    }

    fn text(self) -> Option<&'a str> {
        self.node.text.as_deref()
    }

    /// The whole of a file that is used, which is one block.
    fn top((source, used_files): (&'a Source, &'a UsedFiles)) -> Self {
        Self { source, node: &source.root, level: Level::Block, used_files }
    }

    /// The value under one of a block's own keys. Anywhere else the key would be a user's name.
    fn of_block(self, key: &str) -> Option<Self> {
        self.child(key).filter(|_| self.level == Level::Block)
    }

    fn used(self) -> Option<Self> {
        self.used_files.file(self.of_block("use")?.text()?).map(Self::top)
    }

    /// The part of this string that `find` picks.
    fn part(self, find: impl Fn(&str) -> Option<Span>) -> Option<Place> {
        Some(self.source.place(self.source.within(self.node, find(self.text()?)?)))
    }
}

/// The layers at each step along a path, as far as the files have it.
struct Trail<'a> {
    steps: Vec<Vec<Layer<'a>>>,
    is_complete: bool,
}

impl<'a> Trail<'a> {
    fn end(&self) -> impl Iterator<Item = Layer<'a>> {
        self.steps.last().into_iter().flatten().copied()
    }

    fn found(&self) -> Option<Layer<'a>> {
        self.end().next().filter(|_| self.is_complete)
    }

    /// The keys of the object at the end, each once.
    fn keys(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        let layers = self.end().filter(|_| self.is_complete);
        IndexSet::<&str>::from_iter(layers.flat_map(|layer| layer.node.children.keys().map(String::as_str)))
            .into_iter()
    }

    /// Where `name` stands at the end: as a key, as the value, or in a list.
    fn named(&self, name: &str) -> Option<Place> {
        let keyed =
            self.end().find_map(|layer| layer.child(name)).map(|layer| layer.source.place(layer.node.key));
        let mut strings = self.end().chain(self.end().flat_map(Layer::children));
        keyed.or_else(|| strings.find(|it| it.text() == Some(name)).map(|it| it.source.place(it.node.value)))
    }

    /// The entries of every `with` on the way, the nearest first.
    fn bindings(&self) -> impl Iterator<Item = Layer<'a>> {
        self.steps.iter().rev().flatten().filter_map(|layer| layer.of_block("with")).flat_map(Layer::children)
    }
}

/// Finds places in one model's files. One that has no layers, for a model composed in Rust, finds none.
#[derive(Default)]
pub struct Locator<'a>(Vec<Layer<'a>>);

impl<'a> Locator<'a> {
    pub(super) fn new(source: &'a Source, used_files: &'a UsedFiles, variants: &[String]) -> Self {
        let file = Layer { level: Level::Model, ..Layer::top((source, used_files)) };
        let patches = variants.iter().rev().filter_map(|name| file.child("variants")?.child(name));
        Self(patches.chain([file]).collect())
    }

    /// Checks and sorts the equations of `file`. Parameters take the `values` given, and searches the `starts`.
    ///
    /// # Errors
    ///
    /// With every mistake that shows without a steady state, each at its line.
    pub fn compile(
        &self,
        file: &ModelFile,
        values: &Named<Quantity>,
        starts: &Named<Quantity>,
    ) -> Result<System, Error> {
        let compile = || {
            let mut definition = file.definition()?;
            self.label(&mut definition);
            for (name, formula) in &mut definition.parameters {
                if let Some(value) = values.get(name) {
                    *formula = value.formula(format!("the value set for {name}"));
                }
            }
            for (name, start) in starts.iter() {
                definition.starts.push((name.to_owned(), start.formula(format!("the guess set for {name}"))));
            }
            let system = System::compile(&definition)?;
            file.check_references(&system)?;
            Ok(system)
        };
        compile().map_err(|error| self.locate(error))
    }

    /// This error, showing the line that it is about.
    pub(super) fn locate(&self, mut error: Error) -> Error {
        match error {
            Error::Several(errors) => {
                return Error::Several(errors.into_iter().map(|f| self.locate(f)).collect());
            }
            Error::Blocks(engine::Error::Several(errors)) => {
                return self.locate(Error::Several(errors.into_iter().map(Error::from).collect()));
            }
            _ => {}
        }
        if let Some(place) = formula_in_error(&mut error) {
            if let Some(written) = self.in_formula(place) {
                *place = written;
            }
            return error;
        }
        match self.entry_in_error(&error) {
            Some(place) => error.at(place),
            None => error,
        }
    }

    /// Adds its file and line to the label of each formula, for errors that show only once it is evaluated.
    fn label(&self, definition: &mut ModelDefinition) {
        let label = &mut |formula: &mut Formula| {
            if let Some(suffix) = self.suffix(&self.follow(&formula.origin)) {
                formula.origin = format!("{}{suffix}", formula.origin).into();
            }
        };
        let parameters = definition.parameters.iter_mut().map(|(_, formula)| formula);
        for formula in parameters.chain(&mut definition.so_that) {
            label(formula);
        }
        visit_formulas(&mut definition.root, label);
    }

    fn suffix(&self, trail: &Trail) -> Option<String> {
        trail.found().map(|layer| format!(" ({})", layer.source.file_and_line(layer.node.value.start)))
    }

    fn follow(&self, path: &str) -> Trail<'a> {
        let mut steps = vec![with_used(self.0.clone())];
        let mut rest = path;
        while let Some(layers) = steps.last().filter(|_| !rest.is_empty()) {
            let children = |key| -> Vec<_> { layers.iter().filter_map(|layer| layer.child(key)).collect() };
            let mut keys = first_keys(rest).map(|(key, after)| (children(key), after));
            let Some((inner, after)) = keys.find(|(inner, _)| !inner.is_empty()) else { break };
            steps.push(with_used(inner));
            rest = without_labels(after);
        }
        Trail { steps, is_complete: rest.is_empty() }
    }

    /// The entry that an error is about.
    fn entry_in_error(&self, error: &Error) -> Option<Place> {
        let (path, name) = match error {
            Error::Shape(shape) => (shape.path.as_str(), None),
            Error::UnknownAt { place, cause } => (place.as_str(), Some(cause.name())),
            Error::MixedBlock { place, other, .. } => (place.as_str(), Some(*other)),
            Error::EmptyBlock { place } | Error::Use(UseError::TooLong { place, .. }) => {
                (place.as_str(), None)
            }
            Error::Use(UseError::NothingUsed { place, key }) => (place.as_str(), Some(*key)),
            Error::Use(UseError::SameName { place, .. }) => (place.as_str(), Some("rename")),
            Error::Horizon { .. } => ("horizon", None),
            Error::NothingFree | Error::FreedTwice(_) => ("planner.free", None),
            Error::Blocks(error) => return self.entry_of_engine(error),
            _ => return None,
        };
        self.entry(path, name)
    }

    /// The engine knows names, and not paths.
    fn entry_of_engine(&self, error: &engine::Error) -> Option<Place> {
        use engine::Error::*;
        let first_of = |prefix: &str, keys: &[&str]| {
            keys.iter().find_map(|key| self.entry(&format!("{prefix}{key}"), None))
        };
        match error {
            Counts { block, .. } => {
                let prefix = self.blocks("").into_iter().find(|(name, _)| name == block)?.1;
                first_of(&prefix, &["conditions", "unknowns"])
            }
            SteadyCounts { .. } | Undetermined { .. } => {
                first_of("steady_state.", &["so_that", "solve_for", "skip"])
            }
            BlockNamedTwice { name } => {
                let prefix = self.blocks("").into_iter().rfind(|(own, _)| own.as_ref() == Some(name))?.1;
                self.entry(prefix.strip_suffix('.')?, None)
            }
            NotFree { name, .. } => self.entry("steady_state.solve_for", Some(name)),
            SkippedTwice { name } => self.entry("steady_state.skip", Some(name)),
            BoundOnConstant { name } | BoundWithoutLimit { name } | ReplacedTwice { name, .. } => {
                self.entry("bounds", Some(name))
            }
            NoSuch { name, .. } => {
                let bounds = self.follow("bounds");
                let replaced = bounds.keys().map(|variable| format!("bounds.{variable}.replaces"));
                let mut paths =
                    ["steady_state.skip", "bounds"].map(str::to_owned).into_iter().chain(replaced);
                paths.find_map(|path| Some(self.follow(&path)).filter(|trail| trail.is_complete)?.named(name))
            }
            _ => None,
        }
    }

    /// The blocks within the one whose paths start with `prefix`, each with its name and its own prefix. The top
    /// level has no name.
    fn blocks(&self, prefix: &str) -> Vec<(Option<String>, String)> {
        let mut found = Vec::from_iter(prefix.is_empty().then(|| (None, String::new())));
        for name in self.follow(&format!("{prefix}blocks")).keys() {
            let inner = format!("{prefix}blocks.{name}.");
            found.push((Some(name.to_owned()), inner.clone()));
            found.extend(self.blocks(&inner));
        }
        found
    }

    /// The key at `path` or, if a `name` is at fault there, that name.
    fn entry(&self, path: &str, name: Option<&str>) -> Option<Place> {
        let trail = self.follow(path);
        let own = || trail.found().map(|layer| layer.source.place(layer.node.key));
        name.and_then(|name| trail.named(name)).or_else(own)
    }

    fn in_formula(&self, place: &Place) -> Option<Place> {
        let Formula { text, origin } = &place.formula;
        let trail = self.follow(origin);
        // A guess holds its formulas one level down, a renamed entry has another key, and a default is no parameter.
        let own =
            || trail.end().chain(trail.end().flat_map(Layer::children)).filter(|_| trail.steps.len() > 1);
        let defaults = origin.strip_prefix("parameters.").into_iter().flat_map(|name| {
            let files = self.0.last().into_iter().flat_map(|model| model.used_files.files());
            files.filter_map(move |file| Layer::top(file).child("defaults")?.child(name))
        });
        let as_written = own()
            .chain(trail.bindings())
            .chain(defaults)
            .find_map(|layer| layer.part(|written| (written == &**text).then_some(place.span)));
        // `with` and `rename` rewrite a formula. The part at fault then stands in the original or in a binding.
        let mut found = as_written.or_else(|| {
            let mut layers = trail.found().into_iter().chain(trail.bindings());
            layers.find_map(|layer| layer.part(|written| find_word(written, place.text())))
        })?;
        let path = self.suffix(&trail).and_then(|suffix| origin.strip_suffix(&suffix)).unwrap_or(origin);
        found.formula.origin = format!("{path} ({})", found.formula.origin).into();
        Some(found)
    }
}

/// Puts the files that these blocks use beneath them.
fn with_used(mut layers: Vec<Layer>) -> Vec<Layer> {
    let mut next = 0;
    while let Some(layer) = layers.get(next) {
        layers.extend(layer.used());
        next += 1;
    }
    layers
}

/// Each way to split a key off the front of a path, the longest first, since a key may itself hold a dot.
fn first_keys(path: &str) -> impl Iterator<Item = (&str, &str)> {
    let index = path.strip_prefix('[').and_then(|rest| rest.split_once(']'));
    let path = path.strip_prefix('.').unwrap_or(path);
    let ends = [path.len()].into_iter().chain(path.rmatch_indices(['.', '[', ' ']).map(|(at, _)| at));
    index.into_iter().chain(ends.map(|end| path.split_at(end)))
}

/// Skips the names of files that follow a key, as in `workers (one-asset).steps`.
fn without_labels(mut path: &str) -> &str {
    while path.starts_with(" (") {
        let mut rests = path.match_indices(')').map(|(at, _)| &path[at + 1..]);
        path = rests.find(|rest| rest.starts_with(" (") || rest.starts_with('.')).unwrap_or_default();
    }
    path
}

pub(super) fn is_in_name(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn find_word(text: &str, word: &str) -> Option<Span> {
    let mut spans = text.match_indices(word).map(|(start, _)| Span { start, end: start + word.len() });
    spans.find(|span| {
        !word.is_empty()
            && !text[..span.start].ends_with(is_in_name)
            && !text[span.end..].starts_with(is_in_name)
    })
}

fn formula_in_error(error: &mut Error) -> Option<&mut Place> {
    use seqspace_household::Error as Household;
    match error {
        Error::Formula(diagnostic) | Error::Blocks(engine::Error::Formula(diagnostic)) => {
            Some(&mut diagnostic.place)
        }
        Error::Blocks(engine::Error::GuessNotConstant { place, .. }) => Some(place),
        Error::Blocks(engine::Error::Cycle { place, .. } | engine::Error::ParameterCycle { place, .. }) => {
            place.as_mut()
        }
        Error::Blocks(engine::Error::Household { error, .. }) => match &mut **error {
            Household::Formula(diagnostic) => Some(&mut diagnostic.place),
            Household::Definition { place, .. } => Some(place),
            _ => None,
        },
        _ => None,
    }
}

fn visit_formulas(solved: &mut engine::Solved, visit: &mut dyn FnMut(&mut Formula)) {
    for (_, formula) in &mut solved.conditions {
        visit(formula);
    }
    for block in &mut solved.blocks {
        match block {
            engine::Block::Simple { define, .. } => define.iter_mut().for_each(&mut *visit),
            engine::Block::Solved(inner) => visit_formulas(inner, visit),
            engine::Block::Household { definition, .. } => {
                for (_, formula) in definition.formulas_mut() {
                    visit(formula);
                }
            }
        }
    }
}
