//! Merge patches: those of variants, and those beside a `use`.

use serde_json::{Map, Value};

use super::expand::USE_KEYS;
use super::level::Level;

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

/// Applies a variant. Beside a block's `use` a null must last, to delete from the used block when that is written out.
pub(super) fn vary(target: &mut Value, patch: &Map<String, Value>, level: Level) {
    let uses = level == Level::Block && target["use"].is_string() && patch.get("use") != Some(&Value::Null);
    if !target.is_object() {
        *target = Map::new().into();
    }
    for (key, change) in patch {
        match change {
            _ if uses && !USE_KEYS.contains(&key.as_str()) => overlay(&mut target[key], change),
            Value::Object(_)
                if level == Level::Blocks && change["use"].is_string() && target[key].is_null() =>
            {
                target[key] = change.clone();
            }
            Value::Object(inner) => vary(&mut target[key], inner, level.inside(key)),
            _ => merge(target, &Map::from_iter([(key.clone(), change.clone())])),
        }
    }
}

/// Joins two patches into one.
fn overlay(first: &mut Value, second: &Value) {
    match second.as_object().filter(|_| first.is_object()) {
        Some(changes) => {
            for (key, change) in changes {
                overlay(&mut first[key], change);
            }
        }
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
