//! Looking a name up, and what to say if it is not there.

use std::fmt;

/// How many names a message lists, before it gives only the count of the rest.
const MOST_LISTED: usize = 12;

/// What a name was expected to be.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "each noun says it")]
pub enum NameKind {
    Model,
    BundledModel,
    LibraryHousehold,
    FreeName,
    BlockResult,
    Key,
    Variant,
    Parameter,
    Variable,
    Bounded,
    Condition,
    Shock,
    RandomShock,
    Household,
    HouseholdInput,
    HouseholdOutput,
    Part,
    Input,
    Output,
    Observed,
    Method,
    Concept,
    Curvature,
    Units,
}

impl NameKind {
    fn noun(self) -> &'static str {
        match self {
            Self::Model => "file or bundled model",
            Self::BundledModel => "bundled model",
            Self::LibraryHousehold => "library household (a file's path ends in .json)",
            Self::FreeName => "input of the used block",
            Self::BlockResult => "result of the used block",
            Self::Key => "key",
            Self::Variant => "variant",
            Self::Parameter => "parameter",
            Self::Variable => "variable",
            Self::Bounded => "bounded variable",
            Self::Condition => "condition",
            Self::Shock => "shock",
            Self::RandomShock => "random shock",
            Self::Household => "household block",
            Self::HouseholdInput => "household input that can move",
            Self::HouseholdOutput => "household output",
            Self::Part => "part of the decomposition",
            Self::Input => "input",
            Self::Output => "output",
            Self::Observed => "observed series",
            Self::Method => "method",
            Self::Concept => "concept",
            Self::Curvature => "curvature rule",
            Self::Units => "choice of units",
        }
    }
}

/// A name that is not among those allowed.
#[derive(Debug, thiserror::Error)]
pub struct UnknownName {
    kind: NameKind,
    name: String,
    known: Vec<String>,
}

impl UnknownName {
    /// The name that was asked for.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The error for `name`, which should have been one of the `known` names of its `kind`.
    pub fn new<'a>(kind: NameKind, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        Self { kind, name: name.to_owned(), known: known.into_iter().map(str::to_owned).collect() }
    }
}

impl fmt::Display for UnknownName {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "there is no {} named `{}`. ", self.kind.noun(), self.name)?;
        if let Some(nearest) = seqspace_expr::nearest(&self.name, self.known.iter().map(String::as_str)) {
            write!(out, "Did you mean `{nearest}`? ")?;
        }
        match self.known.as_slice() {
            [] => write!(out, "The model has none"),
            known => write!(out, "The choices are: {}", known.join(", ")),
        }?;
        if matches!(self.kind, NameKind::Shock) {
            write!(out, ". A shock may also be INPUT=SIZE,rho=RHO,start=DATE, or a CSV file")?;
        }
        Ok(())
    }
}

/// The entry called `name`.
///
/// # Errors
///
/// If there is none. The error lists the names that there are.
pub fn find<'a, T>(
    kind: NameKind,
    name: &str,
    entries: impl IntoIterator<Item = (&'a str, T)>,
) -> Result<T, UnknownName> {
    let mut known = Vec::new();
    for (key, entry) in entries {
        if key == name {
            return Ok(entry);
        }
        known.push(key);
    }
    Err(UnknownName::new(kind, name, known))
}

/// Names in backticks, as a message lists them.
pub fn listed(names: &[String]) -> String {
    let shown: Vec<String> = names.iter().take(MOST_LISTED).map(|name| format!("`{name}`")).collect();
    match names.len() {
        0 => "none".to_owned(),
        count if count > MOST_LISTED => format!("{} and {} more", shown.join(", "), count - MOST_LISTED),
        _ => shown.join(", "),
    }
}
