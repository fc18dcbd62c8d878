//! From JSON to the file's types, with every unknown key and every value of the wrong shape reported.

use seqspace_notices::{NameKind, UnknownName};
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_path_to_error::{Path, Segment};

use crate::error::{Cause, Error, MOST_ERRORS, ShapeError};

/// Reads the value that stands at `place`, which is empty for a whole file.
pub(super) fn read<T: DeserializeOwned>(place: &str, json: &Value) -> Result<T, Error> {
    T::deserialize(json).map_err(|cause| {
        let mut found = errors::<T>(place, json.clone());
        if found.is_empty() {
            found.push(ShapeError { path: place.to_owned(), cause: Cause::Value(cause) });
        }
        Error::several(found.into_iter().map(Error::from).collect())
    })
}

/// Checks the keys of a patch, whose values may be incomplete.
pub(super) fn unknown_keys<T: DeserializeOwned>(
    place: &str,
    json: Value,
) -> impl Iterator<Item = Error> + use<T> {
    errors::<T>(place, json).into_iter().filter(|error| matches!(error.cause, Cause::Key(_))).map(Error::from)
}

/// serde stops at the first error, so the entry at fault is dropped and the rest is read again.
fn errors<T: DeserializeOwned>(place: &str, mut json: Value) -> Vec<ShapeError> {
    let mut found: Vec<ShapeError> = Vec::new();
    for _ in 0..=MOST_ERRORS {
        let Err(error) = serde_path_to_error::deserialize::<_, T>(&json) else { break };
        let path =
            if place.is_empty() { error.path().to_string() } else { format!("{place}.{}", error.path()) };
        let is_dropped = drop_entry(&mut json, error.path());
        let message = error.inner().to_string();
        let inside = format!("{path}.");
        let follows =
            message.starts_with("missing") && found.iter().any(|error| error.path.starts_with(&inside));
        if !follows {
            let cause = unknown_key(&message).map_or_else(|| Cause::Value(error.into_inner()), Cause::Key);
            found.push(ShapeError { path, cause });
        }
        if !is_dropped {
            break;
        }
    }
    found
}

/// Removes the innermost key on `path`, and says whether there was one.
fn drop_entry(json: &mut Value, path: &Path) -> bool {
    let keys =
        path.iter().map_while(|segment| if let Segment::Map { key } = segment { Some(key) } else { None });
    let keys: Vec<&String> = keys.collect();
    let Some((last, outer)) = keys.split_last() else { return false };
    let parent = outer.iter().try_fold(json, |json, key| json.get_mut(key));
    parent.and_then(Value::as_object_mut).and_then(|object| object.shift_remove(*last)).is_some()
}

/// serde gives the keys that a type allows only in its message.
fn unknown_key(message: &str) -> Option<UnknownName> {
    let (key, allowed) = message.strip_prefix("unknown field `")?.rsplit_once("`, expected ")?;
    Some(UnknownName::new(NameKind::Key, key, allowed.split('`').skip(1).step_by(2)))
}
