//! One JSON object, whose large arrays are written straight from where they lie.

use std::io::{self, Write};

use indexmap::IndexMap;
use serde::ser::{Serialize, Serializer};
use serde_json::Value;

use crate::arrays::{NamedArray, Nested};

/// The keys of an object in their order, and what each holds.
pub type Fields<'a> = IndexMap<&'static str, Field<'a>>;

/// What one key holds.
pub enum Field<'a> {
    /// Anything small.
    Value(Value),
    /// Arrays within one object for each of their names. As a [`Value`] they would take ten times their memory.
    /// Those that share a first name must be adjacent.
    Arrays(Vec<NamedArray<'a>>),
}

impl Serialize for Field<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Value(value) => value.serialize(serializer),
            Self::Arrays(arrays) => Nested { arrays, depth: 0 }.serialize(serializer),
        }
    }
}

/// Writes the object on one line.
///
/// # Errors
///
/// If `out` cannot be written.
pub fn write(out: &mut dyn Write, fields: &Fields) -> io::Result<()> {
    serde_json::to_writer(&mut *out, fields)?;
    writeln!(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arrays_nest_by_their_names_and_keys_keep_their_order() {
        let matrix = ndarray::array![[1.0, 2.0]];
        let named =
            |names: [&'static str; 2]| NamedArray { names: names.to_vec(), array: matrix.view().into_dyn() };
        let fields = Fields::from([
            ("z", Field::Value(1.into())),
            ("none", Field::Arrays(Vec::new())),
            ("a", Field::Arrays(vec![named(["C", "r"]), named(["C", "w"])])),
        ]);
        let mut file = Vec::new();
        write(&mut file, &fields).unwrap();
        let expected = r#"{"z":1,"none":{},"a":{"C":{"r":[[1.0,2.0]],"w":[[1.0,2.0]]}}}"#;
        assert_eq!(String::from_utf8(file).unwrap().trim_end(), expected);
    }
}
