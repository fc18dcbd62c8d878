//! The text of a model and of all that it uses, from which it loads again where those files are not.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// One file as it was read.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    /// What messages call it.
    pub label: String,
    pub text: String,
    /// The files that it uses, by the name written in it.
    pub uses: BTreeMap<String, Snapshot>,
}

/// Where the files that one file uses come from.
#[derive(Clone, Copy)]
pub(crate) enum Origin<'a> {
    Folder(&'a Path),
    Snapshot(&'a Snapshot),
}

impl Origin<'_> {
    pub fn working_directory() -> Self {
        Self::Folder(Path::new(""))
    }
}
