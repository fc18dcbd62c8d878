//! Reading the JSON of a model file, and applying its variants.

use std::collections::HashSet;
use std::path::Path;

use serde::de::{Deserialize, Deserializer, Error as _};
use serde_json::{Map, Value};
use serde_untagged::UntaggedEnumVisitor;

use super::parts::{Parts, USE_KEYS, add_defaults};
use super::{FORMAT, ModelFile};
use crate::error::{Fault, Kind, find};

/// A model file before any variant is applied.
#[derive(Clone, Debug)]
pub(crate) struct Document {
    /// What messages call the file.
    label: String,
    json: Value,
    parts: Parts,
    base: ModelFile,
}

impl Document {
    /// The files that the model uses are read now, from paths that start at `folder`.
    pub fn parse(label: &str, text: &str, folder: &Path) -> Result<Self, Fault> {
        let json = object(label, text)?;
        // A later format may have other keys, so its number is the first thing to look at.
        if let Some(found) = json["format"].as_u64().filter(|&found| found != u64::from(FORMAT)) {
            return Err(Fault::Format { file: label.into(), found });
        }
        let parts = Parts::load(&json, folder)?;
        let base = model(label, json.clone(), &parts).map_err(|fault| with_line(fault, label, text))?;
        Ok(Self { label: label.to_owned(), json, parts, base })
    }

    /// The file with these variants applied in order, or its default variant if there are none.
    pub fn with_variants(&self, chosen: &[String]) -> Result<ModelFile, Fault> {
        let names = if chosen.is_empty() { self.base.default_variant.as_slice() } else { chosen };
        let variants = &self.base.variants;
        let mut json = self.json.clone();
        for name in names {
            let patch = find(Kind::Variant, name, variants.iter())?;
            vary(&mut json, patch);
        }
        model(&format!("{} with variant {}", self.label, names.join(" and ")), json, &self.parts)
    }
}

fn model(label: &str, mut json: Value, parts: &Parts) -> Result<ModelFile, Fault> {
    let fallbacks = parts.expand_blocks(&mut json, "")?;
    let mut model = read(label, json)?;
    add_defaults(&mut model, &fallbacks)?;
    Ok(model)
}

/// The same fault, met while reading the text itself, has a line and a column.
fn with_line(fault: Fault, label: &str, text: &str) -> Fault {
    let path = |fault: &Fault| match fault {
        Fault::Structure { cause, .. } => Some(cause.path().to_string()),
        _ => None,
    };
    let located = read::<ModelFile>(label, &mut serde_json::Deserializer::from_str(unmarked(text))).err();
    located.filter(|located| path(located) == path(&fault)).unwrap_or(fault)
}

fn unmarked(text: &str) -> &str {
    text.trim_start_matches('\u{feff}')
}

/// The one JSON object that a file holds.
pub(super) fn object(label: &str, text: &str) -> Result<Value, Fault> {
    let text = unmarked(text);
    let json: Value =
        serde_json::from_str(text).map_err(|cause| Fault::Json { file: label.into(), cause })?;
    if !json.is_object() {
        return Err(Fault::NotAnObject { file: label.into() });
    }
    let _: UniqueKeys = read(label, &mut serde_json::Deserializer::from_str(text))?;
    Ok(json)
}

pub(super) fn read<'de, T: Deserialize<'de>>(
    label: &str,
    json: impl Deserializer<'de, Error = serde_json::Error>,
) -> Result<T, Fault> {
    serde_path_to_error::deserialize(json).map_err(|cause| Fault::Structure { file: label.into(), cause })
}

/// JSON merge patch (RFC 7396): objects merge, null deletes, anything else replaces. Keys keep their order.
pub(super) fn merge(target: &mut Value, patch: &Map<String, Value>) {
    let mut object = if let Value::Object(object) = target.take() { object } else { Map::new() };
    for (key, change) in patch {
        match change {
            Value::Null => drop(object.shift_remove(key)),
            Value::Object(inner) => merge(object.entry(key).or_insert(Value::Null), inner),
            _ => drop(object.insert(key.clone(), change.clone())),
        }
    }
    *target = Value::Object(object);
}

/// Applies a variant. Beside a `use` a null must last, to delete from the used block when that is written out.
fn vary(target: &mut Value, patch: &Map<String, Value>) {
    let uses = target["use"].is_string() && patch.get("use") != Some(&Value::Null);
    if !target.is_object() {
        *target = Map::new().into();
    }
    for (key, change) in patch {
        match change {
            _ if uses && !USE_KEYS.contains(&key.as_str()) => overlay(&mut target[key], change),
            Value::Object(inner)
                if inner.get("use").is_some_and(Value::is_string) && target[key].is_null() =>
            {
                target[key] = change.clone();
            }
            Value::Object(inner) => vary(&mut target[key], inner),
            _ => merge(target, &Map::from_iter([(key.clone(), change.clone())])),
        }
    }
}

/// Joins two patches into one.
fn overlay(first: &mut Value, second: &Value) {
    match second.as_object().filter(|_| first.is_object()) {
        Some(changes) => changes.iter().for_each(|(key, change)| overlay(&mut first[key], change)),
        None => *first = second.clone(),
    }
}

/// Any JSON in which no object repeats a key. Left alone, serde would keep the last in silence.
struct UniqueKeys;

impl<'de> Deserialize<'de> for UniqueKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        UntaggedEnumVisitor::new()
            .unit(|| Ok(Self))
            .bool(|_| Ok(Self))
            .i64(|_| Ok(Self))
            .u64(|_| Ok(Self))
            .f64(|_| Ok(Self))
            .string(|_| Ok(Self))
            .seq(|list| list.deserialize::<Vec<Self>>().map(|_| Self))
            .map(|mut object| {
                use serde::de::MapAccess;
                let mut seen = HashSet::new();
                while let Some(key) = object.next_key::<String>()? {
                    if let Some(key) = seen.replace(key) {
                        return Err(serde_untagged::de::Error::custom(format!(
                            "the key `{key}` is repeated"
                        )));
                    }
                    object.next_value::<Self>()?;
                }
                Ok(Self)
            })
            .deserialize(deserializer)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_patch_merges_deletes_and_replaces_in_place() {
        let mut target = json!({"a": 1, "b": {"c": 2, "d": 3}, "e": [4], "f": 5});
        let patch = json!({"a": null, "b": {"c": null, "g": 6}, "e": {"h": 7, "i": null}});
        merge(&mut target, patch.as_object().unwrap());
        assert_eq!(target.to_string(), r#"{"b":{"d":3,"g":6},"e":{"h":7},"f":5}"#);
    }
}
