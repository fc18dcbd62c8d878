//! Errors that point into a formula.

use std::fmt;

use crate::syntax::{Formula, Span};

/// A name whose length differs by more bytes than this is never suggested. That spares the comparison, whose cost is the
/// product of the lengths.
const MOST_LENGTH_GAP: usize = 16;

/// A part of a formula.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The formula.
    pub formula: Formula,
    /// The part meant.
    pub span: Span,
}

impl Formula {
    /// A part of the text.
    pub fn at(&self, span: Span) -> Place {
        Place { formula: self.clone(), span }
    }

    /// The whole text.
    pub fn whole(&self) -> Place {
        self.at(Span { start: 0, end: self.text.len() })
    }

    /// An error about a part of the text.
    pub fn error(&self, span: Span, error: FormulaError) -> Diagnostic {
        self.at(span).error(error)
    }
}

impl Place {
    /// The text of the part, or nothing if the span lies outside the formula.
    pub fn text(&self) -> &str {
        self.formula.text.get(self.span.start..self.span.end).unwrap_or_default()
    }

    /// An error about this part.
    pub fn error(&self, error: FormulaError) -> Diagnostic {
        Diagnostic { place: self.clone(), error }
    }
}

impl fmt::Display for Place {
    /// The origin, then the line of the formula with the part underlined.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = &self.formula.text;
        let (before, after) = text.split_at_checked(self.span.start).unwrap_or((text, ""));
        let before = before.rsplit_once('\n').map_or(before, |(_, line)| line);
        // An error at the end of the text has nothing after it.
        let after = after.lines().next().unwrap_or("");
        let width = self.text().chars().count().min(after.chars().count()).max(1);
        let indent = " ".repeat(before.chars().count());
        write!(out, "{}:\n    {before}{after}\n    {indent}{}", self.formula.origin, "^".repeat(width))
    }
}

/// An error and its place.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{error}\n  in {place}")]
pub struct Diagnostic {
    /// Where.
    pub place: Place,
    /// What.
    pub error: FormulaError,
}

/// What can be wrong with a formula.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum FormulaError {
    #[error("the character {0:?} has no meaning in a formula")]
    Character(char),
    #[error("expected {0}")]
    Expected(&'static str),
    #[error("this number is too large for double precision")]
    NumberTooLarge,
    #[error("a lead or lag must be a whole number of periods, at most {0}")]
    Shift(i32),
    #[error("the formula is nested more than {0} deep; split it into several definitions")]
    TooDeep(usize),
    #[error("a definition has the form `name = expression`, with no lead or lag on the left")]
    NotADefinition,
    #[error(
        "this is a comparison and not an equation, so it would hold only where it is false; write `=` in place of \
         `==`, or put a limit under `bounds`"
    )]
    OnlyComparison,
    #[error("unknown name `{name}`{}", hint(.nearest))]
    UnknownName { name: String, nearest: Option<String> },
    #[error("unknown function `{name}`{} (a lead or lag is written `{name}(+1)` or `{name}(-1)`)", hint(.nearest))]
    UnknownFunction { name: String, nearest: Option<String> },
    #[error("wrong number of arguments ({found}); write `{usage}`")]
    Arguments { usage: String, found: usize },
}

fn hint(nearest: &Option<String>) -> String {
    nearest.as_ref().map(|name| format!("; did you mean `{name}`?")).unwrap_or_default()
}

/// The candidate that `name` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let lowercase = name.to_lowercase();
    // One edit for every three characters, but never enough to replace the whole name.
    let allowed = name.chars().count().div_ceil(3).min(name.chars().count().saturating_sub(1));
    candidates
        .into_iter()
        .filter(|candidate| *candidate != name && candidate.len().abs_diff(name.len()) <= MOST_LENGTH_GAP)
        .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate))
        .filter(|(distance, _)| *distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate.to_owned())
}

/// The candidate that is most like `name`, if over a third of the longer one stays as it is. It finds other spellings of
/// one thing, such as `sd_e` for `sigma_e`, among few candidates.
pub fn most_alike<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let lowercase = name.to_lowercase();
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= MOST_LENGTH_GAP)
        .map(|candidate| (strsim::normalized_levenshtein(&lowercase, &candidate.to_lowercase()), candidate))
        .filter(|(share, _)| 3.0 * share > 1.0)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, candidate)| candidate.to_owned())
}
