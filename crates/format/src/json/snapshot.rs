//! The text of a model and of all that it uses, from which it loads again where those files are not.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// One file as it was read.
#[derive(Debug, Serialize, Deserialize)]
pub struct Snapshot {
    /// What messages call it.
    pub label: String,
    /// Its whole text.
    pub text: String,
    /// The files that it uses, by the name written in it.
    pub uses: BTreeMap<String, Snapshot>,
}

/// Where the files that one file uses come from.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// Paths start from this folder.
    Folder(&'a Path),
    /// They are in this snapshot.
    Snapshot(&'a Snapshot),
}

impl Origin<'_> {
    /// Paths start from the working directory.
    pub fn working_directory() -> Self {
        Self::Folder(Path::new(""))
    }
}
