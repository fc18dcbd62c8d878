//! `use`: writing a used block out in the model's JSON, and its defaults among the parameters.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::binding;
use super::patch::merge;
use super::typed::read;
use super::used_files::{UsedFile, UsedFiles};
use crate::error::{Error, UseError};
use crate::model::{BlockFile, ModelFile, Named, Quantity};

/// The keys of a block that say how to use another. All others patch it.
pub(super) const USE_KEYS: [&str; 3] = ["use", "with", "rename"];

/// A value for a name, in case the model has none.
pub(super) struct DefaultValue {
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

impl UsedFiles {
    /// Writes out every `use` among the blocks of `parent`, and returns the defaults that they bring.
    pub fn expand_blocks(&self, parent: &mut Value, prefix: &str) -> Result<Vec<DefaultValue>, Error> {
        let mut default_values = Vec::new();
        for (name, block) in parent.get_mut("blocks").and_then(Value::as_object_mut).into_iter().flatten() {
            default_values.extend(self.expand(block, &format!("{prefix}blocks.{name}"))?);
        }
        Ok(default_values)
    }

    /// Afterwards `use` only labels the block, and only a household still has a `with`.
    pub fn expand(&self, block: &mut Value, place: &str) -> Result<Vec<DefaultValue>, Error> {
        let mut default_values = self.expand_blocks(block, &format!("{place}."))?;
        let Some(patch) = block.as_object_mut() else { return Ok(default_values) };
        let header: Map<_, _> = USE_KEYS.iter().filter_map(|&key| patch.shift_remove_entry(key)).collect();
        if !header.contains_key("use") {
            return match USE_KEYS.into_iter().find(|&key| header.contains_key(key)) {
                Some(key) => Err(UseError::NothingUsed { place: place.to_owned(), key }.into()),
                None => Ok(default_values),
            };
        }
        let Header { used, with, rename, .. } = read(place, &Value::Object(header))?;
        let place = format!("{place} ({used})");
        let file = self.require(&used)?;
        let (mut whole, inherited) = file.written_out(&place)?;
        default_values.extend(inherited);

        merge(&mut whole, patch);
        whole["use"] = whole["use"].as_str().map_or(used.clone(), |inner| format!("{used}, {inner}")).into();
        let _: BlockFile = read(&place, &whole)?;
        binding::apply(&mut whole, &with, &rename, &mut default_values, &place)?;
        *block = whole;
        Ok(default_values)
    }
}

impl UsedFile {
    fn written_out(&self, place: &str) -> Result<(Value, Vec<DefaultValue>), Error> {
        let Header { defaults, .. } = read(place, &self.json)?;
        let mut block = self.json.clone();
        if let Some(keys) = block.as_object_mut() {
            keys.retain(|key, _| !["$schema", "description", "defaults"].contains(&key.as_str()));
        }
        let mut default_values = self.used_files.expand(&mut block, place)?;
        default_values.retain(|inner| defaults.get(&inner.name).is_none());
        default_values.extend(defaults.iter().map(|(name, value)| DefaultValue {
            name: name.to_owned(),
            formula: value.text().to_owned(),
            place: place.to_owned(),
        }));
        Ok((block, default_values))
    }
}

/// Makes a parameter of each default whose name the model does not define.
pub(super) fn add_defaults(model: &mut ModelFile, default_values: &[DefaultValue]) -> Result<(), Error> {
    let root = model.root();
    let mut added = BTreeMap::<&str, &DefaultValue>::new();
    for default_value in default_values {
        let name = default_value.name.as_str();
        let mut parameters = model.parameters.names().chain(model.steady_state.solve_for.names());
        if parameters.any(|known| known == name) || root.defines(name) {
            continue;
        }
        let first = added.entry(name).or_insert(default_value);
        if first.formula != default_value.formula {
            let first = first.place.clone();
            let second = default_value.place.clone();
            return Err(UseError::Defaults { name: name.to_owned(), first, second }.into());
        }
    }
    for (name, new) in added {
        model.parameters.push(name, new.formula.as_str());
        model.defaulted.push(name.to_owned());
    }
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
