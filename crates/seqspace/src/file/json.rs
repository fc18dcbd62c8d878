//! Reading the JSON of a model file, and applying its variants.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::parts::{Parts, USE_KEYS, add_defaults};
use super::source::Source;
use super::typed::{read, unknown_keys};
use super::{FORMAT, Locator, ModelFile, Origin, Snapshot};
use crate::error::{Fault, Kind, UnknownName, find};

/// A model file before any variant is applied.
#[derive(Clone, Debug)]
pub(crate) struct Document {
    source: Arc<Source>,
    json: Value,
    parts: Parts,
    base: ModelFile,
}

impl Document {
    /// The files that the model uses are read now, from `origin`.
    pub fn parse(label: &str, text: &str, origin: Origin) -> Result<Self, Fault> {
        let (json, source) = Source::parse(label, text)?;
        // A later format may have other keys, so its number is the first thing to look at.
        if let Some(found) = json["format"].as_u64().filter(|&found| found != u64::from(FORMAT)) {
            return Err(Fault::Format { file: label.into(), found });
        }
        let parts = Parts::load(&json, Some(&source), origin)?;
        let base = match model(json.clone(), &parts) {
            Ok(base) => {
                Fault::all(unknown_default(&base).into_iter().chain(variant_faults(&json))).map(|()| base)
            }
            Err(fault) => Err(Fault::several([fault].into_iter().chain(variant_faults(&json)).collect())),
        };
        let base = base.map_err(|fault| Locator::new(&source, &parts, &[]).locate(fault))?;
        Ok(Self { source: Arc::new(source), json, parts, base })
    }

    /// The file with these variants applied in order, or its default variant if there are none.
    pub fn with_variants(&self, chosen: &[String]) -> Result<ModelFile, Fault> {
        let mut json = self.json.clone();
        for name in self.in_force(chosen) {
            vary(&mut json, find(Kind::Variant, name, self.base.variants.iter())?);
        }
        model(json, &self.parts).map_err(|fault| self.locator(chosen).locate(fault))
    }

    pub fn snapshot(&self) -> Snapshot {
        self.source.snapshot(&self.parts)
    }

    pub fn locator(&self, chosen: &[String]) -> Locator<'_> {
        Locator::new(&self.source, &self.parts, self.in_force(chosen))
    }

    fn in_force<'a>(&'a self, chosen: &'a [String]) -> &'a [String] {
        if chosen.is_empty() { self.base.default_variant.as_slice() } else { chosen }
    }
}

fn model(mut json: Value, parts: &Parts) -> Result<ModelFile, Fault> {
    let fallbacks = parts.expand_blocks(&mut json, "")?;
    let mut model = read("", &json)?;
    add_defaults(&mut model, &fallbacks)?;
    Ok(model)
}

fn unknown_default(model: &ModelFile) -> Option<Fault> {
    let name = model.default_variant.as_ref().filter(|name| model.variants.get(name).is_none())?;
    let cause = UnknownName::new(Kind::Variant, name, model.variants.names());
    Some(Fault::UnknownAt { place: "default_variant".to_owned(), cause })
}

/// A misspelt key is an error even in a variant that is not chosen.
fn variant_faults(json: &Value) -> impl Iterator<Item = Fault> {
    let variants = json["variants"].as_object().into_iter().flatten();
    variants.filter_map(|(name, patch)| Some((name, patch.as_object()?))).flat_map(|(name, patch)| {
        let mut additions = Value::Null;
        merge(&mut additions, patch);
        unknown_keys::<ModelFile>(&format!("variants.{name}"), additions)
    })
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
