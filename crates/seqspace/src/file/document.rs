//! A model file as it was read, from which each choice of variants gives a model.

use std::sync::Arc;

use serde_json::Value;

use super::expand::add_defaults;
use super::parts::Parts;
use super::patch::vary;
use super::source::Source;
use super::typed::read;
use super::variants::{key_faults, unread_parameters};
use super::{FORMAT, Locator, ModelFile, Origin, Snapshot};
use crate::error::{InnerError, MOST_FAULTS, NameKind, UnknownName, find};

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
    pub fn parse(label: &str, text: &str, origin: Origin) -> Result<Self, InnerError> {
        let (json, source) = Source::parse(label, text)?;
        // A later format may have other keys, so its number is the first thing to look at.
        if let Some(found) = json["format"].as_u64().filter(|&found| found != u64::from(FORMAT)) {
            return Err(InnerError::Format { file: label.into(), found });
        }
        let parts = Parts::load(&json, Some(&source), origin)?;
        let base = match model(json.clone(), &parts) {
            Ok(base) => {
                let unread = unread_parameters(&base, &source, &parts);
                let faults = unknown_default(&base).into_iter().chain(key_faults(&json)).chain(unread);
                InnerError::all(faults).map(|()| base)
            }
            Err(fault) => Err(InnerError::several(
                [fault].into_iter().chain(key_faults(&json).take(MOST_FAULTS)).collect(),
            )),
        };
        let base = base.map_err(|fault| Locator::new(&source, &parts, &[]).locate(fault))?;
        Ok(Self { source: Arc::new(source), json, parts, base })
    }

    /// The file with these variants applied in order, or its default variant if there are none.
    pub fn with_variants(&self, chosen: &[String]) -> Result<ModelFile, InnerError> {
        let mut json = self.json.clone();
        for name in self.in_force(chosen) {
            vary(&mut json, find(NameKind::Variant, name, self.base.variants.iter())?);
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

fn model(mut json: Value, parts: &Parts) -> Result<ModelFile, InnerError> {
    let fallbacks = parts.expand_blocks(&mut json, "")?;
    let mut model = read("", &json)?;
    add_defaults(&mut model, &fallbacks)?;
    Ok(model)
}

fn unknown_default(model: &ModelFile) -> Option<InnerError> {
    let name = model.default_variant.as_ref().filter(|name| model.variants.get(name).is_none())?;
    let cause = UnknownName::new(NameKind::Variant, name, model.variants.names());
    Some(InnerError::UnknownAt { place: "default_variant".to_owned(), cause })
}
