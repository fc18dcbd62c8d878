//! `use`: finding and reading the blocks that a file brings in.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value;

use super::source::{MOST_BYTES, Node, Source};
use super::{Origin, Snapshot};
use crate::error::{InnerError, NameKind, UnknownName};
use crate::{bundled, text};

/// Files that each use the next several times multiply, so the limits count a file every time that it is used.
const MOST_USES: usize = 1000;
const MOST_USE_DEPTH: usize = 8;

/// What is wrong with a `use`.
#[derive(Debug, thiserror::Error)]
pub(crate) enum UseError {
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

/// Every block that one file uses, by the name written there. Nothing is read from disk after loading.
#[derive(Clone, Debug, Default)]
pub(super) struct Parts(BTreeMap<String, Arc<Part>>);

#[derive(Debug)]
pub(super) struct Part {
    pub json: Value,
    source: Source,
    pub parts: Parts,
    /// Of one use, with all that it uses in turn.
    size: Size,
}

#[derive(Clone, Copy, Debug, Default)]
struct Size {
    uses: usize,
    bytes: u64,
}

/// The state of loading one model.
#[derive(Default)]
struct Loader {
    /// The identity and the written name of each file that is being loaded.
    open: Vec<(PathBuf, String)>,
    total: Size,
}

/// Where a block is written, unless it was composed in Rust.
type Written<'a> = Option<(&'a Source, &'a Node)>;

impl Loader {
    /// Adds what `block` and the blocks inside it use to `parts`.
    fn gather(
        &mut self,
        parts: &mut Parts,
        block: &Value,
        at: Written,
        origin: Origin,
    ) -> Result<(), InnerError> {
        if let Some(name) = block["use"].as_str() {
            let loaded = match parts.0.get(name) {
                Some(part) => self.count(part.size),
                None => {
                    self.part(name, origin).map(|part| drop(parts.0.insert(name.to_owned(), Arc::new(part))))
                }
            };
            loaded.map_err(|fault| match (&fault, inside(at, "use")) {
                (InnerError::At { .. } | InnerError::Several(_), _) | (_, None) => fault,
                (_, Some((source, node))) => fault.at(source.place(node.value)),
            })?;
        }
        self.gather_each("blocks", parts, block, at, origin)
    }

    fn gather_each(
        &mut self,
        key: &str,
        parts: &mut Parts,
        parent: &Value,
        at: Written,
        origin: Origin,
    ) -> Result<(), InnerError> {
        let mut blocks = parent[key].as_object().into_iter().flatten();
        blocks.try_for_each(|(name, block)| self.gather(parts, block, inside(inside(at, key), name), origin))
    }

    fn part(&mut self, name: &str, origin: Origin) -> Result<Part, InnerError> {
        let Found { identity, label, text, snapshot } = find_part(name, origin)?;
        let chain = |start| {
            self.open.iter().skip(start).map(|(_, name)| name.clone()).chain([name.to_owned()]).collect()
        };
        if let Some(start) = self.open.iter().position(|(other, _)| *other == identity) {
            return Err(UseError::Cycle(chain(start)).into());
        }
        if self.open.len() == MOST_USE_DEPTH {
            return Err(UseError::TooDeep(chain(0)).into());
        }
        let (json, source) = Source::parse(&label, &text)?;
        let (before, mut parts) = (self.total, Parts::default());
        self.count(Size { uses: 1, bytes: source.bytes() })?;
        self.open.push((identity.clone(), name.to_owned()));
        let inner = snapshot.map(Origin::Snapshot).or(identity.parent().map(Origin::Folder));
        self.gather(&mut parts, &json, Some((&source, &source.root)), inner.unwrap_or(origin))?;
        self.open.pop();
        let size = Size { uses: self.total.uses - before.uses, bytes: self.total.bytes - before.bytes };
        Ok(Part { json, source, parts, size })
    }

    fn count(&mut self, size: Size) -> Result<(), InnerError> {
        self.total = Size { uses: self.total.uses + size.uses, bytes: self.total.bytes + size.bytes };
        match self.total {
            Size { uses, .. } if uses > MOST_USES => Err(UseError::TooMany(uses).into()),
            Size { bytes, .. } if bytes > MOST_BYTES => Err(UseError::TooLarge(bytes).into()),
            _ => Ok(()),
        }
    }
}

fn inside<'a>(at: Written<'a>, key: &str) -> Written<'a> {
    at.and_then(|(source, node)| Some((source, node.children.get(key)?)))
}

impl Parts {
    /// Loads what `json` and its variants use.
    pub fn load(json: &Value, source: Option<&Source>, origin: Origin) -> Result<Self, InnerError> {
        let (mut parts, mut loader) = (Self::default(), Loader::default());
        let at = source.map(|source| (source, &source.root));
        loader.gather(&mut parts, json, at, origin)?;
        loader.gather_each("variants", &mut parts, json, at, origin)?;
        Ok(parts)
    }

    pub fn part(&self, name: &str) -> Result<&Part, InnerError> {
        self.0.get(name).map(Arc::as_ref).ok_or_else(|| not_in_library(name))
    }

    /// The file that is used by this name, and what it uses.
    pub fn file(&self, name: &str) -> Option<(&Source, &Self)> {
        self.0.get(name).map(|part| (&part.source, &part.parts))
    }

    pub fn snapshots(&self) -> BTreeMap<String, Snapshot> {
        self.0.iter().map(|(name, part)| (name.clone(), part.source.snapshot(&part.parts))).collect()
    }

    /// Every file that is used, at any depth.
    pub fn files(&self) -> Vec<(&Source, &Self)> {
        self.0
            .values()
            .flat_map(|part| [(&part.source, &part.parts)].into_iter().chain(part.parts.files()))
            .collect()
    }
}

struct Found<'a> {
    /// What tells a used block from all others.
    identity: PathBuf,
    /// What messages call it.
    label: String,
    text: String,
    snapshot: Option<&'a Snapshot>,
}

fn find_part<'a>(name: &str, origin: Origin<'a>) -> Result<Found<'a>, InnerError> {
    let folder = match origin {
        Origin::Folder(folder) => folder,
        Origin::Snapshot(outer) => {
            let file = outer.uses.get(name).ok_or_else(|| not_in_library(name))?;
            let (label, text) = (file.label.clone(), file.text.clone());
            return Ok(Found { identity: PathBuf::from(&label), label, text, snapshot: Some(file) });
        }
    };
    if !name.ends_with(".json") {
        let text = bundled::household(name).ok_or_else(|| not_in_library(name))?;
        return Ok(Found {
            identity: name.into(),
            label: name.to_owned(),
            text: text.to_owned(),
            snapshot: None,
        });
    }
    let path = folder.join(name);
    let (label, text) = (path.display().to_string(), text::read(&path, MOST_BYTES)?);
    Ok(Found { identity: path.canonicalize().unwrap_or(path), label, text, snapshot: None })
}

fn not_in_library(name: &str) -> InnerError {
    UnknownName::new(NameKind::LibraryHousehold, name, bundled::households()).into()
}
