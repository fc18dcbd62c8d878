//! The JSON Schema of a model file. Its keys and their descriptions come from the file's types.

use std::borrow::Cow;

use schemars::generate::SchemaSettings;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Map, Value, json};

use super::variants::WHOLE_FILE_KEYS;
use crate::model::{Guess, GuessFile, ListOrNamed, ModelFile, Named, Quantity};

/// The JSON Schema of model files and of the files that they `use`. It is in draft 7, which editors support best.
pub fn schema() -> String {
    let mut root = SchemaSettings::draft07().into_generator().into_root_schema_for::<ModelFile>().to_value();
    let mut definitions = object(&root["definitions"]);
    let mut model =
        json!({ "type": "object", "properties": root["properties"], "additionalProperties": false });
    if let Some(keys) = model["properties"].as_object_mut() {
        keys.retain(|key, _| !WHOLE_FILE_KEYS.contains(&key.as_str()));
    }

    let patches = definitions.iter().chain([(&"Model".to_owned(), &model)]).map(patch_of).collect::<Vec<_>>();
    definitions.extend(patches);
    // Beside a `use`, a block's keys patch the used block.
    let own = definitions["Block"].take();
    definitions["Block"] = json!({
        "if": { "required": ["use"] },
        "then": { "$ref": "#/definitions/BlockPatch" },
        "else": own,
    });
    root["properties"]["variants"]["additionalProperties"] = json!({ "$ref": "#/definitions/ModelPatch" });
    root["definitions"] = definitions.into();
    allow_used_blocks(&mut root);
    format!("{root:#}\n")
}

/// A file is a block to `use` if it has a key that only blocks have. Any other is a model.
fn allow_used_blocks(root: &mut Value) {
    let model_keys = object(&root["properties"]);
    let mut block = root["definitions"]["Block"].clone();
    let block_keys = object(&block["else"]["properties"]);

    // Such a file is a block with three more keys.
    let defaults = json!({
        "description": "Used block: a value for each name, in case the model has none.",
        "type": "object",
        "additionalProperties": { "type": ["number", "string"] },
    });
    block["then"] = root["definitions"]["BlockPatch"].clone();
    for branch in ["then", "else"] {
        let keys = &mut block[branch]["properties"];
        keys["$schema"] = model_keys["$schema"].clone();
        keys["description"] = model_keys["description"].clone();
        keys["defaults"] = defaults.clone();
    }
    root["definitions"]["UsedBlock"] = block;

    // The keys that both have differ in what they allow, so each branch judges those. The rest stay at the top.
    let mut strict = Map::new();
    for (key, schema) in &model_keys {
        if block_keys.contains_key(key) {
            root["properties"][key] = json!({ "description": schema["description"] });
            strict.insert(key.clone(), schema.clone());
        } else {
            strict.insert(key.clone(), true.into());
        }
    }
    let only_blocks = block_keys.keys().map(String::as_str).filter(|key| !model_keys.contains_key(*key));
    let has_one: Vec<Value> =
        only_blocks.chain(["defaults"]).map(|key| json!({ "required": [key] })).collect();
    root["additionalProperties"] = true.into();
    root["if"] = json!({ "anyOf": has_one });
    root["then"] = json!({ "$ref": "#/definitions/UsedBlock" });
    root["else"] = json!({ "properties": strict, "additionalProperties": false });
}

fn object(schema: &Value) -> Map<String, Value> {
    schema.as_object().expect("schemars writes properties and definitions as objects").clone()
}

fn patch_of((name, schema): (&String, &Value)) -> (String, Value) {
    let mut patch = schema.clone();
    loosen(&mut patch);
    (format!("{name}Patch"), patch)
}

/// In a merge patch no key is required, and any may be null.
fn loosen(schema: &mut Value) {
    let Some(keywords) = schema.as_object_mut() else { return };
    keywords.shift_remove("required");
    for (keyword, value) in keywords {
        match (keyword.as_str(), value) {
            ("$ref", Value::String(name)) => name.push_str("Patch"),
            ("anyOf" | "allOf", Value::Array(choices)) => choices.iter_mut().for_each(loosen),
            ("properties", Value::Object(entries)) => entries.values_mut().for_each(allow_null),
            ("additionalProperties", entry @ Value::Object(_)) => allow_null(entry),
            _ => {}
        }
    }
}

fn allow_null(schema: &mut Value) {
    loosen(schema);
    let description = schema.as_object_mut().and_then(|keywords| keywords.shift_remove_entry("description"));
    let choices = ("anyOf".to_owned(), json!([schema.take(), { "type": "null" }]));
    *schema = description.into_iter().chain([choices]).collect::<Map<_, _>>().into();
}

impl JsonSchema for Quantity {
    fn schema_name() -> Cow<'static, str> {
        "Quantity".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["number", "string"] })
    }
}

impl JsonSchema for Guess {
    fn schema_name() -> Cow<'static, str> {
        "Guess".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let quantity = generator.subschema_for::<Quantity>();
        json_schema!({
            "description": "A start, or [lower, upper], or an object with any of start, lower and upper.",
            "anyOf": [
                quantity,
                { "type": "array", "items": quantity, "minItems": 2, "maxItems": 2 },
                GuessFile::json_schema(generator),
            ],
        })
    }
}

impl<T: JsonSchema> JsonSchema for Named<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("Named{}", T::schema_name()).into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "object", "additionalProperties": generator.subschema_for::<T>() })
    }
}

impl<T: JsonSchema> JsonSchema for ListOrNamed<T> {
    fn schema_name() -> Cow<'static, str> {
        format!("ListOrNamed{}", T::schema_name()).into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<Vec<String>>(), generator.subschema_for::<Named<T>>()] })
    }
}
