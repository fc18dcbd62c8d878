//! What can be wrong with a JSON file: its text, the shape of an entry, or a `use`.

use seqspace_notices::UnknownName;

use super::Error;
use crate::limits::{MOST_BYTES, MOST_NESTING, MOST_USE_DEPTH, MOST_USES};

/// What is wrong with the text itself.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum SyntaxError {
    #[error("{file} is not valid JSON: {cause}{advice}")]
    Json { file: String, cause: String, advice: &'static str },
    #[error("{file} is empty")]
    Empty { file: String },
    #[error("{file} is not a model: a model, or a block to use, is one JSON object, {{ ... }}")]
    NotAnObject { file: String },
    #[error("{file} has {bytes} bytes, past the limit of {MOST_BYTES}")]
    TooLarge { file: String, bytes: usize },
    #[error("objects and lists are nested past the limit of {MOST_NESTING}")]
    TooDeep,
    #[error("this number is too large for double precision")]
    Number,
    #[error("the key `{key}` is repeated; it is first given on line {line}. Keep one of the two")]
    Repeated { key: String, line: usize },
}

/// An entry that the format does not allow.
#[derive(Debug, thiserror::Error)]
#[error("{path}: {cause}")]
pub struct ShapeError {
    pub(crate) path: String,
    pub(crate) cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error(transparent)]
    Key(UnknownName),
    #[error("{}", .0.to_string().replace("expected usize", "expected a whole number"))]
    Value(serde_json::Error),
    #[error("this key belongs to the whole file, so a variant cannot change it")]
    WholeFile,
    #[error("null deletes nothing here: {0}")]
    NothingToDelete(UnknownName),
    #[error("nothing would read this: {0}")]
    Unread(UnknownName),
}

impl Cause {
    pub fn at(self, path: String) -> Error {
        ShapeError { path, cause: self }.into()
    }
}

/// What is wrong with a `use`.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum UseError {
    #[error("a block cannot use itself: {}", .0.join(" uses "))]
    Cycle(Vec<String>),
    #[error("files use each other past the limit of {MOST_USE_DEPTH} deep: {}", .0.join(" uses "))]
    TooDeep(Vec<String>),
    #[error("written out, the model has at least {0} uses, past the limit of {MOST_USES}")]
    TooMany(usize),
    #[error("written out, the used blocks take at least {0} bytes, past the limit of {MOST_BYTES}")]
    TooLarge(u64),
    #[error(
        "{place}: `with` makes this formula longer than the limit of {most} bytes; bind a name, and define it once"
    )]
    TooLong { place: String, most: usize },
    #[error("{place} has `{key}` but no `use`; name a library household or a file that ends in .json")]
    NothingUsed { place: String, key: &'static str },
    #[error("{place}.rename: two of the block's results would be named `{name}`")]
    SameName { place: String, name: String },
    #[error("{first} and {second} have different defaults for `{name}`; put it in the model's parameters")]
    Defaults { name: String, first: String, second: String },
}
