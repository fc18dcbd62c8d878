//! The checks of every variant, chosen or not. A patch can add or delete any name, so a misspelt one would
//! otherwise change nothing and say nothing.

use std::collections::HashSet;

use indexmap::IndexSet;
use seqspace_notices::{NameKind, UnknownName};
use serde_json::{Map, Value};

use super::expand::USE_KEYS;
use super::level::Level;
use super::locate::is_in_name;
use super::patch::merge;
use super::source::{Node, Source};
use super::typed::unknown_keys;
use super::used_files::UsedFiles;
use crate::error::{Cause, Error, MOST_ERRORS};
use crate::model::ModelFile;

/// The keys that are read before any variant applies.
pub(super) const WHOLE_FILE_KEYS: [&str; 3] = ["format", "variants", "default_variant"];

/// Keys that the format lacks, that no variant can change, or that are deleted and never there.
pub(super) fn key_errors(file: &Value) -> impl Iterator<Item = Error> {
    let variants = || file["variants"].as_object().into_iter().flatten();
    let layers: Vec<&Value> = [file].into_iter().chain(variants().map(|(_, patch)| patch)).collect();
    variants().filter_map(|(name, patch)| Some((name, patch.as_object()?))).flat_map(move |(name, patch)| {
        let place = format!("variants.{name}");
        let mut additions = Value::Null;
        merge(&mut additions, patch);
        let fixed = WHOLE_FILE_KEYS.into_iter().filter(|key| patch.contains_key(*key));
        let mut errors: Vec<Error> = fixed.map(|key| Cause::WholeFile.at(format!("{place}.{key}"))).collect();
        errors.extend(unknown_keys::<ModelFile>(&place, additions));
        find_empty_deletions(patch, &layers, Level::Model, &place, &mut errors);
        errors
    })
}

/// `layers` are what the file and its variants have at this `place`.
fn find_empty_deletions(
    patch: &Map<String, Value>,
    layers: &[&Value],
    level: Level,
    place: &str,
    errors: &mut Vec<Error>,
) {
    // Beside a `use`, a null deletes from the used block, which differs with the variants chosen.
    let is_used = level == Level::Block && layers.iter().any(|layer| layer["use"].is_string());
    for (key, change) in patch.iter().filter(|(key, _)| !is_used || USE_KEYS.contains(&key.as_str())) {
        let inner = || layers.iter().map(|layer| &layer[key]).filter(|value| !value.is_null());
        match change {
            Value::Null if errors.len() <= MOST_ERRORS && inner().next().is_none() => {
                let entries = layers.iter().filter_map(|layer| layer.as_object()).flatten();
                let known = entries.filter(|(_, value)| !value.is_null()).map(|(key, _)| key.as_str());
                let unknown = UnknownName::new(NameKind::Key, key, IndexSet::<&str>::from_iter(known));
                errors.push(Cause::NothingToDelete(unknown).at(format!("{place}.{key}")));
            }
            Value::Object(patch) => {
                let layers = Vec::from_iter(inner());
                find_empty_deletions(patch, &layers, level.inside(key), &format!("{place}.{key}"), errors);
            }
            _ => {}
        }
    }
}

/// The parameters that a variant adds to `base`, and that no formula names: in any variant, or in any used file.
pub(super) fn unread_parameters(base: &ModelFile, source: &Source, used_files: &UsedFiles) -> Vec<Error> {
    let mut read: HashSet<&str> = base.parameters.names().collect();
    add_words(&source.root, Level::Model, &mut read);
    for (used, _) in used_files.files() {
        add_words(&used.root, Level::Block, &mut read);
    }
    if read.contains("ddt") || read.contains("ddt_back") {
        read.insert("dt");
    }
    let given = || {
        base.variants.iter().flat_map(|(variant, patch)| {
            let entries = patch.get("parameters").and_then(Value::as_object).into_iter().flatten();
            entries.filter(|(_, value)| !value.is_null()).map(move |(name, _)| (variant, name.as_str()))
        })
    };
    let error = |(variant, name)| {
        let added = given().map(|(_, name)| name).filter(|name| read.contains(name));
        let known = IndexSet::<&str>::from_iter(base.parameters.names().chain(added));
        let unknown = UnknownName::new(NameKind::Parameter, name, known);
        Cause::Unread(unknown).at(format!("variants.{variant}.parameters.{name}"))
    };
    given().filter(|(_, name)| !read.contains(name)).take(MOST_ERRORS + 1).map(error).collect()
}

/// Adds the words of every string that is not prose.
fn add_words<'a>(node: &'a Node, level: Level, words: &mut HashSet<&'a str>) {
    words.extend(node.text.iter().flat_map(|text| text.split(|character| !is_in_name(character))));
    let is_prose =
        |key: &str| matches!(level, Level::Model | Level::Block) && ["title", "description"].contains(&key);
    for (key, child) in node.children.iter().filter(|(key, _)| !is_prose(key)) {
        add_words(child, level.inside(key), words);
    }
}
