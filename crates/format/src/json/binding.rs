//! `with` and `rename`: putting a used block's names into the model's terms.

use std::collections::{BTreeMap, BTreeSet};

use seqspace_expr::{Diagnostic, Formula, Span, is_name};
use seqspace_notices::{NameKind, UnknownName};
use serde_json::{Map, Value};

use super::expand::DefaultValue;
use crate::error::{Error, UseError};
use crate::model::{Named, Quantity};

type Names = BTreeSet<String>;
/// What each name is to be replaced by.
type Meanings = BTreeMap<String, Formula>;

/// The keys of a block whose own keys are names in the model.
const EXPORTS: [&str; 3] = ["outputs", "unknowns", "conditions"];

/// Bindings of bindings can double a formula at each step.
const LONGEST_REWRITTEN: usize = 20_000;

/// Binds and renames, all at once. Of `default_values`, only those that the block still reads remain.
pub(super) fn apply(
    block: &mut Value,
    with: &Named<Quantity>,
    rename: &Named<String>,
    default_values: &mut Vec<DefaultValue>,
    place: &str,
) -> Result<(), Error> {
    let own = defined(block);
    let mut free = &reads(block, place)? - &own;
    // One default may be written in terms of another.
    for _ in 0..default_values.len() {
        for default_value in default_values.iter() {
            if free.contains(&default_value.name) && with.get(&default_value.name).is_none() {
                free.extend(names(&default_value.as_formula())?);
            }
        }
    }
    default_values.retain(|default_value| {
        free.contains(&default_value.name) && with.get(&default_value.name).is_none()
    });

    let mut meanings = Meanings::new();
    let bound = with.iter().map(|(name, value)| ("with", NameKind::FreeName, &free, name, value.text()));
    let renamed =
        rename.iter().map(|(name, new)| ("rename", NameKind::BlockResult, &own, name, new.as_str()));
    for (key, kind, known, name, text) in bound.chain(renamed) {
        if !known.contains(name) {
            let cause = UnknownName::new(kind, name, known.iter().map(String::as_str));
            return Err(Error::UnknownAt { place: format!("{place}.{key}"), cause });
        }
        let formula = Formula::new(text, format!("{place}.{key}.{name}"));
        formula.expression()?;
        meanings.insert(name.to_owned(), formula);
    }
    for (_, new) in rename.iter() {
        let taken = own.iter().filter(|old| rename.get(old).unwrap_or(old) == new).count() > 1;
        if taken {
            return Err(UseError::SameName { place: place.to_owned(), name: new.clone() }.into());
        }
    }
    for default_value in default_values {
        default_value.formula = substitute(&default_value.as_formula(), &meanings)?;
    }
    rewrite(block, &meanings, place)
}

impl DefaultValue {
    fn as_formula(&self) -> Formula {
        Formula::new(&self.formula, format!("{}.defaults.{}", self.place, self.name))
    }
}

/// The names that a block gives to the model.
fn defined(block: &Value) -> Names {
    let listed = strings(&block["unknowns"]).map(str::to_owned);
    let named = EXPORTS.into_iter().flat_map(|key| keys(&block[key]));
    let inner = children(block, "blocks").flat_map(defined);
    left_sides(&block["define"]).chain(listed).chain(named).chain(inner).collect()
}

/// The model's names that a block reads.
fn reads(block: &mut Value, place: &str) -> Result<Names, Diagnostic> {
    let mut found = Names::new();
    for (origin, text) in formulas(block, place) {
        found.extend(names(&Formula::new(text, origin))?);
    }
    found = &found - &private(block).chain(keys(&block["with"])).collect();
    for text in children(block, "with").filter_map(Value::as_str) {
        found.extend(names(&Formula::new(text, place))?);
    }
    for (name, inner) in entries(block, "blocks") {
        found.extend(reads(inner, &format!("{place}.blocks.{name}"))?);
    }
    Ok(found)
}

/// A household keeps its text and gets bindings, since its private names could hide the model's.
fn rewrite(block: &mut Value, meanings: &Meanings, place: &str) -> Result<(), Error> {
    if block.get("states").is_some() {
        let free = &reads(block, place)? - &private(block).collect();
        let mut with = Map::new();
        for (name, text) in entries(block, "with") {
            let formula = Formula::new(text.as_str().unwrap_or_default(), place);
            with.insert(name.clone(), substitute(&formula, meanings)?.into());
        }
        for (name, meaning) in meanings.iter().filter(|(name, _)| free.contains(*name)) {
            with.entry(name).or_insert(Value::from(&*meaning.text));
        }
        block["with"] = with.into();
    } else {
        for (origin, text) in formulas(block, place) {
            *text = substitute(&Formula::new(&text, origin), meanings)?;
        }
    }
    for key in EXPORTS {
        if let Some(Value::Object(named)) = block.get_mut(key) {
            let renamed = |old: String| meanings.get(&old).map_or(old, |new| new.text.to_string());
            *named = std::mem::take(named).into_iter().map(|(old, value)| (renamed(old), value)).collect();
        }
    }
    entries(block, "blocks").try_for_each(|(_, inner)| rewrite(inner, meanings, place))
}

/// The names that a household keeps to itself.
fn private(household: &Value) -> impl Iterator<Item = String> {
    let declared = ["states", "axes", "implicit"].into_iter().flat_map(|key| keys(&household[key]));
    declared.chain(left_sides(&household["steps"]))
}

/// The text of `formula` with each name replaced by its meaning, at the same lead or lag.
fn substitute(formula: &Formula, meanings: &Meanings) -> Result<String, Error> {
    let mut edits = Vec::new();
    let mut length = formula.text.len();
    for (name, shift, span) in occurrences(formula)? {
        if let Some(meaning) = meanings.get(&name) {
            let new = shifted(meaning, shift)?;
            length = length + new.len() - (span.end - span.start);
            if length > LONGEST_REWRITTEN {
                return Err(
                    UseError::TooLong { place: formula.origin.to_string(), most: LONGEST_REWRITTEN }.into()
                );
            }
            edits.push((span, new));
        }
    }
    Ok(edited(&formula.text, edits))
}

/// An expression read `lead` periods ahead, in a form that can stand wherever a name can.
fn shifted(formula: &Formula, lead: i32) -> Result<String, Diagnostic> {
    let dated =
        |name: &str, shift: i32| if shift == 0 { name.to_owned() } else { format!("{name}({shift:+})") };
    if is_name(&formula.text) {
        return Ok(dated(&formula.text, lead));
    }
    let syntax = formula.expression()?;
    let mut edits = Vec::new();
    syntax.visit_names(&mut |name, shift, span| edits.push((span, dated(name, shift + lead))));
    // Ending at the last token drops a comment, which would swallow the bracket.
    Ok(format!("({})", edited(&formula.text[..syntax.span.end], edits)))
}

/// `edits` run from left to right.
fn edited(text: &str, edits: Vec<(Span, String)>) -> String {
    let mut text = text.to_owned();
    for (span, new) in edits.into_iter().rev() {
        // `(x)` spans its brackets, and the space keeps `not(x)` from becoming one word.
        let gap = if text[..span.start].ends_with(char::is_alphanumeric) { " " } else { "" };
        text.replace_range(span.start..span.end, &format!("{gap}{new}"));
    }
    text
}

fn occurrences(formula: &Formula) -> Result<Vec<(String, i32, Span)>, Diagnostic> {
    let mut found = Vec::new();
    let sides = formula.equation()?.residual();
    sides.visit_names(&mut |name, shift, span| found.push((name.to_owned(), shift, span)));
    Ok(found)
}

fn names(formula: &Formula) -> Result<impl Iterator<Item = String> + use<>, Diagnostic> {
    Ok(occurrences(formula)?.into_iter().map(|(name, ..)| name))
}

/// A block's own formulas, each with its place.
fn formulas<'a>(block: &'a mut Value, place: &str) -> Vec<(String, &'a mut String)> {
    fn within(value: &mut Value, place: String) -> Vec<(String, &mut String)> {
        match value {
            Value::String(text) => vec![(place, text)],
            Value::Array(list) => list
                .iter_mut()
                .enumerate()
                .flat_map(|(i, item)| within(item, format!("{place}[{i}]")))
                .collect(),
            Value::Object(named) => {
                named.iter_mut().flat_map(|(key, item)| within(item, format!("{place}.{key}"))).collect()
            }
            _ => Vec::new(),
        }
    }
    let keys = block.as_object_mut().into_iter().flatten();
    keys.filter(|(key, _)| !["use", "with", "blocks"].contains(&key.as_str()))
        .flat_map(|(key, value)| within(value, format!("{place}.{key}")))
        .collect()
}

fn children<'a>(parent: &'a Value, key: &str) -> impl Iterator<Item = &'a Value> + use<'a> {
    parent[key].as_object().into_iter().flat_map(Map::values)
}

fn entries<'a>(
    block: &'a mut Value,
    key: &str,
) -> impl Iterator<Item = (&'a String, &'a mut Value)> + use<'a> {
    block.get_mut(key).and_then(Value::as_object_mut).into_iter().flatten()
}

fn keys(object: &Value) -> impl Iterator<Item = String> {
    object.as_object().into_iter().flat_map(Map::keys).cloned()
}

fn strings(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().into_iter().flatten().filter_map(Value::as_str)
}

fn left_sides(list: &Value) -> impl Iterator<Item = String> {
    strings(list).filter_map(left_side)
}

/// A faulty definition is skipped here, and reported when the model is checked.
pub(super) fn left_side(definition: &str) -> Option<String> {
    Formula::new(definition, "").definition().ok().map(|(name, _)| name)
}
