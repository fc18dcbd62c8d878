//! Reading the JSON of a model file, and applying its variants.

use std::collections::HashSet;

use serde::de::{Deserialize, Deserializer, Error as _};
use serde_json::{Map, Value};
use serde_untagged::UntaggedEnumVisitor;

use super::{FORMAT, ModelFile};
use crate::error::{Fault, Kind, find};

/// A model file before any variant is applied.
#[derive(Clone, Debug)]
pub(crate) struct Document {
    /// What messages call the file.
    label: String,
    json: Value,
    base: ModelFile,
}

impl Document {
    pub fn parse(label: &str, text: &str) -> Result<Self, Fault> {
        let text = text.trim_start_matches('\u{feff}');
        let json: Value =
            serde_json::from_str(text).map_err(|cause| Fault::Json { file: label.into(), cause })?;
        if !json.is_object() {
            return Err(Fault::NotAnObject { file: label.into() });
        }
        // A later format may have other keys, so its number is the first thing to look at.
        if let Some(found) = json["format"].as_u64().filter(|&found| found != u64::from(FORMAT)) {
            return Err(Fault::Format { file: label.into(), found });
        }
        // Reading from the text, not from `json`, gives errors their line and column.
        let _: UniqueKeys = read(label, &mut serde_json::Deserializer::from_str(text))?;
        let base = read(label, &mut serde_json::Deserializer::from_str(text))?;
        Ok(Self { label: label.to_owned(), json, base })
    }

    /// The file with these variants applied in order, or its default variant if there are none.
    pub fn with_variants(&self, chosen: &[String]) -> Result<ModelFile, Fault> {
        let names = if chosen.is_empty() { self.base.default_variant.as_slice() } else { chosen };
        let variants = &self.base.variants;
        let mut json = self.json.clone();
        for name in names {
            let patch = find(Kind::Variant, name, variants.iter())?;
            merge(&mut json, patch);
        }
        read(&format!("{} with variant {}", self.label, names.join(" and ")), json)
    }
}

fn read<'de, T: Deserialize<'de>>(
    label: &str,
    json: impl Deserializer<'de, Error = serde_json::Error>,
) -> Result<T, Fault> {
    serde_path_to_error::deserialize(json).map_err(|cause| Fault::Structure { file: label.into(), cause })
}

/// JSON merge patch (RFC 7396): objects merge, null deletes, anything else replaces. Keys keep their order.
fn merge(target: &mut Value, patch: &Map<String, Value>) {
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
