//! A shock as text: a name, `INPUT=SIZE,rho=RHO,start=DATE`, or the path of a CSV file.

use std::path::Path;

use seqspace_blocks::System;

use super::{Shape, Shock, ShockError, table};
use crate::Quantity;
use crate::error::{InnerError, NameKind, UnknownName};
use seqspace_format::{Impulse, Named, Sheet, is_table};

pub(crate) fn read(spec: &str, named: &Named<Named<Impulse>>, system: &System) -> Result<Shock, InnerError> {
    let path = Path::new(spec);
    if let Some(impulses) = named.get(spec) {
        Ok(Shock::named(spec, impulses))
    } else if is_table(path) {
        let known = table::column_names(system.variables().map(|(name, _)| name));
        table::read(&Sheet::read(path, &known)?)
    } else if spec.contains('=') {
        Ok(inline(spec)?)
    } else {
        Err(UnknownName::new(NameKind::Shock, spec, named.names()).into())
    }
}

fn inline(spec: &str) -> Result<Shock, ShockError> {
    let unreadable = |piece: &str| ShockError::Syntax { spec: spec.to_owned(), piece: piece.to_owned() };
    let mut pieces = split_outside_brackets(spec);
    let first = pieces.next().expect("a split has at least one piece");
    let (input, size) = pair(first).ok_or_else(|| unreadable(first))?;
    let mut rho = None;
    let mut start = None;
    for piece in pieces {
        let (slot, key, value) = match pair(piece) {
            Some((key @ "rho", value)) => (&mut rho, key, value),
            Some((key @ "start", value)) => (&mut start, key, value),
            _ => return Err(unreadable(piece)),
        };
        if slot.replace(value).is_some() {
            return Err(ShockError::RepeatedKey { spec: spec.to_owned(), key: key.to_owned() });
        }
    }
    let or_zero = |value: Option<Quantity>| value.unwrap_or_else(|| 0.into());
    let impulse = Impulse { size, rho: or_zero(rho), start: or_zero(start) };
    Ok(Shock::single(input, format!("the shock to {input}"), Shape::Decaying(impulse)))
}

fn pair(piece: &str) -> Option<(&str, Quantity)> {
    let (key, value) = piece.split_once('=')?;
    let key = key.trim();
    let value = value.trim();
    (!key.is_empty() && !value.is_empty()).then(|| (key, value.into()))
}

/// A value may be a formula with commas of its own, such as `min(a, b)`.
fn split_outside_brackets(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    text.split(move |character| {
        depth += i32::from(character == '(') - i32::from(character == ')');
        character == ',' && depth == 0
    })
}
