//! Looking a name up, and what to say if it is not there.

use std::fmt;

use super::InnerError;

/// What a name was expected to be.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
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

impl Kind {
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
pub(crate) struct UnknownName {
    kind: Kind,
    name: String,
    known: Vec<String>,
}

impl UnknownName {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn new<'a>(kind: Kind, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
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
        if matches!(self.kind, Kind::Shock) {
            write!(out, ". A shock may also be INPUT=SIZE,rho=RHO,start=DATE, or a CSV file")?;
        }
        Ok(())
    }
}

/// The entry called `name`, or an error that lists the names there are.
pub(crate) fn find<'a, T>(
    kind: Kind,
    name: &str,
    entries: impl IntoIterator<Item = (&'a str, T)>,
) -> Result<T, InnerError> {
    let mut known = Vec::new();
    for (key, entry) in entries {
        if key == name {
            return Ok(entry);
        }
        known.push(key);
    }
    Err(UnknownName::new(kind, name, known).into())
}

/// Gives an enum of choices its `name`, and displays and parses it by that.
macro_rules! named_choices {
    ($choice:ty, $kind:ident: $($variant:ident = $name:literal),+) => {
        impl $choice {
            fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),+ }
            }
        }

        impl std::fmt::Display for $choice {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.name())
            }
        }

        impl std::str::FromStr for $choice {
            type Err = $crate::Error;

            fn from_str(name: &str) -> Result<Self, $crate::Error> {
                Ok($crate::error::find($crate::error::Kind::$kind, name, [$(($name, Self::$variant)),+])?)
            }
        }
    };
}
pub(crate) use named_choices;
