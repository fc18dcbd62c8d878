//! The reader of JSON model files.
//!
//! `source` parses the text, `document` applies variants, `expand` writes out each `use`, and `typed` checks the keys.

mod binding;
mod composed;
mod document;
mod expand;
mod level;
mod locate;
mod patch;
mod schema;
mod snapshot;
mod source;
mod typed;
mod used_files;
mod variants;

pub use document::Document;
pub use locate::Locator;
pub use schema::schema;
pub use snapshot::{Origin, Snapshot};
