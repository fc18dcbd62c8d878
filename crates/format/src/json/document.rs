//! A model file as it was read, from which each choice of variants gives a model.

use std::iter::once;
use std::path::Path;
use std::sync::Arc;

use seqspace_notices::{NameKind, UnknownName, find};
use serde_json::Value;

use super::expand::add_defaults;
use super::level::Level;
use super::patch::vary;
use super::source::Source;
use super::typed::read;
use super::used_files::UsedFiles;
use super::variants::{key_errors, unread_parameters};
use super::{Locator, Origin, Snapshot};
use crate::error::{Error, FORMAT, MOST_ERRORS, SyntaxError};
use crate::library::Library;
use crate::limits::MOST_BYTES;
use crate::model::ModelFile;
use crate::text;

/// A model file before any variant is applied.
#[derive(Clone, Debug)]
pub struct Document {
    source: Arc<Source>,
    json: Value,
    used_files: UsedFiles,
    base: ModelFile,
}

impl Document {
    /// Reads the model file at `path`.
    ///
    /// # Errors
    ///
    /// As for [`Self::parse`], or if the file is not text.
    pub fn read(path: &Path, library: Library) -> Result<Self, Error> {
        let origin = path.parent().map_or_else(Origin::working_directory, Origin::Folder);
        Self::parse(&path.display().to_string(), &text::read(path, MOST_BYTES)?, origin, library)
    }

    /// Loads the text of a [snapshot](Self::snapshot), which reads no file.
    pub fn from_snapshot(text: &str, library: Library) -> Result<Self, Error> {
        let invalid = |cause: serde_json::Error| SyntaxError::Json {
            file: "the snapshot".to_owned(),
            cause: cause.to_string(),
            advice: "",
        };
        let snapshot: Snapshot = serde_json::from_str(text).map_err(invalid)?;
        Self::parse(&snapshot.label, &snapshot.text, Origin::Snapshot(&snapshot), library)
    }

    /// Parses the file that messages call `label`. The files that it uses are read now, from `origin` or the `library`.
    ///
    /// # Errors
    ///
    /// With every mistake in the shape of the file, its variants and what it uses, each at its line.
    pub fn parse(label: &str, text: &str, origin: Origin, library: Library) -> Result<Self, Error> {
        let (json, source) = Source::parse(label, text)?;
        // A later format may have other keys, so its number is the first thing to look at.
        if let Some(found) = json["format"].as_u64().filter(|&found| found != u64::from(FORMAT)) {
            return Err(Error::Format { file: label.into(), found });
        }
        let used_files = UsedFiles::load(&json, Some(&source), origin, library)?;
        let base = match model(json.clone(), &used_files) {
            Ok(base) => {
                let unread = unread_parameters(&base, &source, &used_files);
                let errors = unknown_default(&base).into_iter().chain(key_errors(&json)).chain(unread);
                Error::all(errors).map(|()| base)
            }
            Err(error) => {
                Err(Error::several([error].into_iter().chain(key_errors(&json).take(MOST_ERRORS)).collect()))
            }
        };
        let base = base.map_err(|error| Locator::new(&source, &used_files, &[]).locate(error))?;
        Ok(Self { source: Arc::new(source), json, used_files, base })
    }

    /// The file with these variants applied in order, or its default variant if there are none.
    pub fn with_variants(&self, chosen: &[String]) -> Result<ModelFile, Error> {
        let mut json = self.json.clone();
        for name in self.in_force(chosen) {
            vary(&mut json, find(NameKind::Variant, name, self.base.variants.iter())?, Level::Model);
        }
        model(json, &self.used_files).map_err(|error| self.locator(chosen).locate(error))
    }

    /// The files on disk that it uses, in any variant.
    pub fn used_paths(&self) -> Vec<&Path> {
        self.used_files.paths()
    }

    /// The file as it is written, under each variant alone, and with each added to the `chosen` ones.
    pub fn alternatives(&self, chosen: &[String]) -> impl Iterator<Item = ModelFile> {
        let in_force = self.in_force(chosen).to_vec();
        let choices = self.base.variants.names().flat_map(move |name| {
            let alone = vec![name.to_owned()];
            let added = (!in_force.is_empty()).then(|| [in_force.as_slice(), &alone].concat());
            once(alone).chain(added)
        });
        once(self.base.clone()).chain(choices.filter_map(|choice| self.with_variants(&choice).ok()))
    }

    /// Its text and that of every file that it uses.
    pub fn snapshot(&self) -> Snapshot {
        self.source.snapshot(&self.used_files)
    }

    /// What finds lines in the file, with the `chosen` variants in force.
    pub fn locator(&self, chosen: &[String]) -> Locator<'_> {
        Locator::new(&self.source, &self.used_files, self.in_force(chosen))
    }

    fn in_force<'a>(&'a self, chosen: &'a [String]) -> &'a [String] {
        if chosen.is_empty() { self.base.default_variant.as_slice() } else { chosen }
    }
}

fn model(mut json: Value, used_files: &UsedFiles) -> Result<ModelFile, Error> {
    let default_values = used_files.expand_blocks(&mut json, "")?;
    let mut model = read("", &json)?;
    add_defaults(&mut model, &default_values)?;
    Ok(model)
}

fn unknown_default(model: &ModelFile) -> Option<Error> {
    let name = model.default_variant.as_ref().filter(|name| model.variants.get(name).is_none())?;
    let cause = UnknownName::new(NameKind::Variant, name, model.variants.names());
    Some(Error::UnknownAt { place: "default_variant".to_owned(), cause })
}
