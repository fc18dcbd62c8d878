//! `use`: finding the blocks that a file brings in, and writing them out in its JSON.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::{Map, Value};

use super::json::{merge, object, read};
use super::{BlockFile, ModelFile, Named, Quantity, binding};
use crate::bundled;
use crate::error::{Fault, Kind, UnknownName};

/// The keys of a block that say how to use another. All others patch it.
pub(super) const USE_KEYS: [&str; 3] = ["use", "with", "rename"];

/// What is wrong with a `use`.
#[derive(Debug, thiserror::Error)]
pub(crate) enum UseFault {
    #[error("a block cannot use itself: {}", .0.join(" uses "))]
    Cycle(Vec<String>),
    #[error("{place} has `{key}` but no `use`; name a library household or a file that ends in .json")]
    NothingUsed { place: String, key: &'static str },
    #[error("{place}.rename: two of the block's results would be named `{name}`")]
    SameName { place: String, name: String },
    #[error("{first} and {second} have different defaults for `{name}`; put it in the model's parameters")]
    Defaults { name: String, first: String, second: String },
}

/// Every block that one file uses, by the name written there. Nothing is read from disk after loading.
#[derive(Clone, Debug, Default)]
pub(super) struct Parts(BTreeMap<String, Part>);

#[derive(Clone, Debug)]
struct Part {
    json: Value,
    parts: Parts,
}

/// A value for a name, in case the model has none.
pub(super) struct Fallback {
    pub name: String,
    pub formula: String,
    pub place: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Header {
    #[serde(rename = "use")]
    used: String,
    with: Named<Quantity>,
    rename: Named<String>,
    defaults: Named<Quantity>,
}

impl Parts {
    /// Loads what `json` and its variants use. Paths start from `folder`.
    pub fn load(json: &Value, folder: &Path) -> Result<Self, Fault> {
        let mut parts = Self::default();
        for block in [json].into_iter().chain(children(json, "variants")) {
            parts.gather(block, folder, &mut Vec::new())?;
        }
        Ok(parts)
    }

    /// `open` holds the identity and the written name of each file that is being loaded.
    fn gather(
        &mut self,
        block: &Value,
        folder: &Path,
        open: &mut Vec<(PathBuf, String)>,
    ) -> Result<(), Fault> {
        if let Some(name) = block["use"].as_str().filter(|&name| !self.0.contains_key(name)) {
            let (path, text) = locate(name, folder)?;
            if let Some(start) = open.iter().position(|(other, _)| *other == path) {
                let names = open.drain(start..).map(|(_, name)| name).chain([name.to_owned()]);
                return Err(UseFault::Cycle(names.collect()).into());
            }
            let mut part = Part { json: object(name, &text)?, parts: Self::default() };
            open.push((path.clone(), name.to_owned()));
            part.parts.gather(&part.json, path.parent().unwrap_or(folder), open)?;
            open.pop();
            self.0.insert(name.to_owned(), part);
        }
        children(block, "blocks").try_for_each(|inner| self.gather(inner, folder, open))
    }

    /// Writes out every `use` among the blocks of `parent`, and returns the defaults that they bring.
    pub fn expand_blocks(&self, parent: &mut Value, prefix: &str) -> Result<Vec<Fallback>, Fault> {
        let mut fallbacks = Vec::new();
        for (name, block) in parent.get_mut("blocks").and_then(Value::as_object_mut).into_iter().flatten() {
            fallbacks.extend(self.expand(block, &format!("{prefix}blocks.{name}"))?);
        }
        Ok(fallbacks)
    }

    /// Afterwards `use` only labels the block, and only a household still has a `with`.
    pub fn expand(&self, block: &mut Value, place: &str) -> Result<Vec<Fallback>, Fault> {
        let mut fallbacks = self.expand_blocks(block, &format!("{place}."))?;
        let Some(patch) = block.as_object_mut() else { return Ok(fallbacks) };
        let header: Map<_, _> = USE_KEYS.iter().filter_map(|&key| patch.shift_remove_entry(key)).collect();
        if !header.contains_key("use") {
            return match USE_KEYS.into_iter().find(|&key| header.contains_key(key)) {
                Some(key) => Err(UseFault::NothingUsed { place: place.to_owned(), key }.into()),
                None => Ok(fallbacks),
            };
        }
        let Header { used, with, rename, .. } = read(place, Value::Object(header))?;
        let place = format!("{place} ({used})");
        let part = self.0.get(&used).ok_or_else(|| not_in_library(&used))?;
        let (mut whole, inherited) = part.written_out(&place)?;
        fallbacks.extend(inherited);

        merge(&mut whole, patch);
        whole["use"] = whole["use"].as_str().map_or(used.clone(), |inner| format!("{used}, {inner}")).into();
        let _: BlockFile = read(&place, &whole)?;
        binding::apply(&mut whole, &with, &rename, &mut fallbacks, &place)?;
        *block = whole;
        Ok(fallbacks)
    }
}

impl Part {
    fn written_out(&self, place: &str) -> Result<(Value, Vec<Fallback>), Fault> {
        let Header { defaults, .. } = read(place, &self.json)?;
        let mut block = self.json.clone();
        if let Some(keys) = block.as_object_mut() {
            keys.retain(|key, _| key != "description" && key != "defaults");
        }
        let mut fallbacks = self.parts.expand(&mut block, place)?;
        fallbacks.retain(|inner| defaults.get(&inner.name).is_none());
        fallbacks.extend(defaults.iter().map(|(name, value)| Fallback {
            name: name.to_owned(),
            formula: value.text().to_owned(),
            place: place.to_owned(),
        }));
        Ok((block, fallbacks))
    }
}

/// Makes a parameter of each default whose name the model does not define.
pub(super) fn add_defaults(model: &mut ModelFile, fallbacks: &[Fallback]) -> Result<(), Fault> {
    let root = model.root();
    let mut added = BTreeMap::<&str, &Fallback>::new();
    for fallback in fallbacks {
        let name = fallback.name.as_str();
        let mut parameters = model.parameters.names().chain(model.steady_state.solve_for.names());
        if parameters.any(|known| known == name) || root.defines(name) {
            continue;
        }
        let first = added.entry(name).or_insert(fallback);
        if first.formula != fallback.formula {
            let (first, second) = (first.place.clone(), fallback.place.clone());
            return Err(UseFault::Defaults { name: name.to_owned(), first, second }.into());
        }
    }
    added.into_iter().for_each(|(name, new)| model.parameters.push(name, new.formula.as_str()));
    Ok(())
}

impl BlockFile {
    fn defines(&self, name: &str) -> bool {
        let listed = self.unknowns.list.iter().map(String::as_str);
        let named =
            self.outputs.names().chain(self.unknowns.named.names()).chain(self.conditions.named.names());
        listed.chain(named).any(|known| known == name)
            || self.define.iter().filter_map(|text| binding::left_side(text)).any(|known| known == name)
            || self.blocks.iter().any(|(_, inner)| inner.defines(name))
    }
}

/// What tells a used block from all others, and its text.
fn locate(name: &str, folder: &Path) -> Result<(PathBuf, String), Fault> {
    if !name.ends_with(".json") {
        let text = bundled::household(name).ok_or_else(|| not_in_library(name))?;
        return Ok((name.into(), text.to_owned()));
    }
    let path = folder.join(name);
    let unreadable = |cause| Fault::Read { file: path.display().to_string(), cause };
    Ok((path.canonicalize().map_err(unreadable)?, fs::read_to_string(&path).map_err(unreadable)?))
}

fn not_in_library(name: &str) -> Fault {
    UnknownName::new(Kind::LibraryHousehold, name, bundled::households()).into()
}

pub(super) fn children<'a>(parent: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    parent[key].as_object().into_iter().flat_map(Map::values)
}
