//! `use`: finding and reading the blocks that a file brings in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use seqspace_notices::{NameKind, UnknownName};
use serde_json::Value;

use super::source::{Node, Source};
use super::{Origin, Snapshot};
use crate::error::{Error, UseError};
use crate::library::Library;
use crate::limits::{MOST_BYTES, MOST_USE_DEPTH, MOST_USES};
use crate::text;

/// Every block that one file uses, by the name written there. Nothing is read from disk after loading.
#[derive(Clone, Debug, Default)]
pub(super) struct UsedFiles {
    files: BTreeMap<String, Arc<UsedFile>>,
    library: Library,
}

#[derive(Debug)]
pub(super) struct UsedFile {
    pub json: Value,
    source: Source,
    /// Where it was read, unless that was the library or a snapshot.
    path: Option<PathBuf>,
    pub used_files: UsedFiles,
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
    library: Library,
}

/// Where a block is written, unless it was composed in Rust.
type Written<'a> = Option<(&'a Source, &'a Node)>;

impl Loader {
    /// Adds what `block` and the blocks inside it use to `used_files`.
    fn gather(
        &mut self,
        used_files: &mut UsedFiles,
        block: &Value,
        at: Written,
        origin: Origin,
    ) -> Result<(), Error> {
        if let Some(name) = block["use"].as_str() {
            let loaded = match used_files.files.get(name) {
                Some(file) => self.count(file.size),
                None => self
                    .load_file(name, origin)
                    .map(|file| drop(used_files.files.insert(name.to_owned(), Arc::new(file)))),
            };
            loaded.map_err(|error| match (&error, inside(at, "use")) {
                (Error::At { .. } | Error::Several(_), _) | (_, None) => error,
                (_, Some((source, node))) => error.at(source.place(node.value)),
            })?;
        }
        self.gather_each("blocks", used_files, block, at, origin)
    }

    fn gather_each(
        &mut self,
        key: &str,
        used_files: &mut UsedFiles,
        parent: &Value,
        at: Written,
        origin: Origin,
    ) -> Result<(), Error> {
        let mut blocks = parent[key].as_object().into_iter().flatten();
        blocks.try_for_each(|(name, block)| {
            self.gather(used_files, block, inside(inside(at, key), name), origin)
        })
    }

    fn load_file(&mut self, name: &str, origin: Origin) -> Result<UsedFile, Error> {
        let Found { identity, is_on_disk, label, text, snapshot } = find_file(name, origin, self.library)?;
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
        let before = self.total;
        let mut used_files = UsedFiles::new(self.library);
        self.count(Size { uses: 1, bytes: source.bytes() })?;
        self.open.push((identity.clone(), name.to_owned()));
        let inner = snapshot.map(Origin::Snapshot).or(identity.parent().map(Origin::Folder));
        self.gather(&mut used_files, &json, Some((&source, &source.root)), inner.unwrap_or(origin))?;
        self.open.pop();
        let size = Size { uses: self.total.uses - before.uses, bytes: self.total.bytes - before.bytes };
        Ok(UsedFile { json, source, path: is_on_disk.then_some(identity), used_files, size })
    }

    fn count(&mut self, size: Size) -> Result<(), Error> {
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

impl UsedFiles {
    fn new(library: Library) -> Self {
        Self { files: BTreeMap::new(), library }
    }

    /// Loads what `json` and its variants use.
    pub fn load(
        json: &Value,
        source: Option<&Source>,
        origin: Origin,
        library: Library,
    ) -> Result<Self, Error> {
        let mut used_files = Self::new(library);
        let mut loader = Loader { library, ..Loader::default() };
        let at = source.map(|source| (source, &source.root));
        loader.gather(&mut used_files, json, at, origin)?;
        loader.gather_each("variants", &mut used_files, json, at, origin)?;
        Ok(used_files)
    }

    pub fn require(&self, name: &str) -> Result<&UsedFile, Error> {
        self.files.get(name).map(Arc::as_ref).ok_or_else(|| not_in_library(name, self.library))
    }

    /// The file that is used by this name, and what it uses.
    pub fn file(&self, name: &str) -> Option<(&Source, &Self)> {
        self.files.get(name).map(|file| (&file.source, &file.used_files))
    }

    pub fn snapshots(&self) -> BTreeMap<String, Snapshot> {
        self.files.iter().map(|(name, file)| (name.clone(), file.source.snapshot(&file.used_files))).collect()
    }

    /// The path of every used file on disk, at any depth.
    pub fn paths(&self) -> Vec<&Path> {
        let own = self.files.values().filter_map(|file| file.path.as_deref());
        own.chain(self.files.values().flat_map(|file| file.used_files.paths())).collect()
    }

    /// Every file that is used, at any depth.
    pub fn files(&self) -> Vec<(&Source, &Self)> {
        self.files
            .values()
            .flat_map(|file| [(&file.source, &file.used_files)].into_iter().chain(file.used_files.files()))
            .collect()
    }
}

struct Found<'a> {
    /// What tells a used block from all others.
    identity: PathBuf,
    is_on_disk: bool,
    /// What messages call it.
    label: String,
    text: String,
    snapshot: Option<&'a Snapshot>,
}

fn find_file<'a>(name: &str, origin: Origin<'a>, library: Library) -> Result<Found<'a>, Error> {
    let folder = match origin {
        Origin::Folder(folder) => folder,
        Origin::Snapshot(outer) => {
            let file = outer.uses.get(name).ok_or_else(|| not_in_library(name, library))?;
            let label = file.label.clone();
            let text = file.text.clone();
            return Ok(Found {
                identity: PathBuf::from(&label),
                is_on_disk: false,
                label,
                text,
                snapshot: Some(file),
            });
        }
    };
    if !name.ends_with(".json") {
        let text = library.household(name).ok_or_else(|| not_in_library(name, library))?;
        return Ok(Found {
            identity: name.into(),
            is_on_disk: false,
            label: name.to_owned(),
            text: text.to_owned(),
            snapshot: None,
        });
    }
    let path = folder.join(name);
    let label = path.display().to_string();
    let text = text::read(&path, MOST_BYTES)?;
    Ok(Found { identity: path.canonicalize().unwrap_or(path), is_on_disk: true, label, text, snapshot: None })
}

fn not_in_library(name: &str, library: Library) -> Error {
    UnknownName::new(NameKind::LibraryHousehold, name, library.households()).into()
}
