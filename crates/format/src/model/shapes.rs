//! Values that a file may write in more than one way.

use seqspace_expr::{Diagnostic, Formula};

/// A number, or a formula that gives one. Make it from an `f64`, an `i32` or a string.
#[derive(Clone, Debug, PartialEq)]
pub struct Quantity(String);

impl Quantity {
    pub(crate) fn zero() -> Self {
        0.into()
    }

    pub(crate) fn text(&self) -> &str {
        &self.0
    }

    pub(crate) fn formula(&self, origin: impl Into<String>) -> Formula {
        Formula::new(self.0.clone(), origin.into())
    }
}

/// The value of `quantity`, whose names `values` gives. Messages call it `origin`.
///
/// # Errors
///
/// If it is not a formula, or has a name with no value.
pub fn evaluate(
    quantity: &Quantity,
    origin: String,
    values: &dyn Fn(&str) -> Option<f64>,
) -> Result<f64, Diagnostic> {
    let formula = quantity.formula(origin);
    seqspace_expr::evaluate(&formula, &formula.expression()?, values)
}

impl From<f64> for Quantity {
    fn from(number: f64) -> Self {
        // The shortest text that reads back as the same number.
        Self(format!("{number:?}"))
    }
}

impl From<i32> for Quantity {
    fn from(number: i32) -> Self {
        Self(number.to_string())
    }
}

impl From<&str> for Quantity {
    fn from(formula: &str) -> Self {
        Self(formula.to_owned())
    }
}

impl From<String> for Quantity {
    fn from(formula: String) -> Self {
        Self(formula)
    }
}

/// Where the search for a steady-state value starts, and the bounds that it keeps within.
#[derive(Clone, Debug, Default)]
pub struct Guess(pub(crate) GuessFile);

#[derive(Clone, Debug, Default, serde::Deserialize, schemars::JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct GuessFile {
    pub start: Option<Quantity>,
    pub lower: Option<Quantity>,
    pub upper: Option<Quantity>,
}

impl Guess {
    /// Starts at `start`, with no bounds.
    pub fn at(start: impl Into<Quantity>) -> Self {
        Self(GuessFile { start: Some(start.into()), ..GuessFile::default() })
    }

    /// Searches between two bounds.
    pub fn between(lower: impl Into<Quantity>, upper: impl Into<Quantity>) -> Self {
        Self::default().above(lower).below(upper)
    }

    /// Adds a lower bound.
    #[must_use]
    pub fn above(mut self, lower: impl Into<Quantity>) -> Self {
        self.0.lower = Some(lower.into());
        self
    }

    /// Adds an upper bound.
    #[must_use]
    pub fn below(mut self, upper: impl Into<Quantity>) -> Self {
        self.0.upper = Some(upper.into());
        self
    }
}

impl From<Quantity> for Guess {
    fn from(start: Quantity) -> Self {
        Self::at(start)
    }
}

/// The entries of an object, in the order written.
///
/// A model composed in Rust may give a name twice. Both entries stay, so that the check names the error.
#[derive(Clone, Debug)]
pub struct Named<T>(pub Vec<(String, T)>);

impl<T> Named<T> {
    /// The first entry of this name.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.iter().find(|&(known, _)| known == name).map(|(_, value)| value)
    }

    /// Each name and its entry.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The names alone.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.iter().map(|(name, _)| name)
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Replaces the entry of this name, or else adds one.
    pub fn set(&mut self, name: &str, value: T) {
        match self.0.iter_mut().find(|(known, _)| known == name) {
            Some((_, entry)) => *entry = value,
            None => self.push(name, value),
        }
    }

    /// Adds an entry at the end.
    pub fn push(&mut self, name: &str, value: impl Into<T>) {
        self.0.push((name.to_owned(), value.into()));
    }
}

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

/// A list of strings or an object: unknowns without or with guesses, conditions without or with names.
#[derive(Clone, Debug)]
pub struct ListOrNamed<T> {
    /// The entries of a list.
    pub list: Vec<String>,
    /// The entries of an object.
    pub named: Named<T>,
}

impl<T> ListOrNamed<T> {
    pub(crate) fn is_empty(&self) -> bool {
        self.list.is_empty() && self.named.is_empty()
    }
}

impl<T> Default for ListOrNamed<T> {
    fn default() -> Self {
        Self { list: Vec::new(), named: Named::default() }
    }
}
