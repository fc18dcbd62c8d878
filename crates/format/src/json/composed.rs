//! `use` in a model composed in Rust: the keys given beside it become the patch that a file would hold.

use serde_json::{Value, json};

use super::Origin;
use super::expand::{DefaultValue, add_defaults};
use super::typed::read;
use super::used_files::UsedFiles;
use crate::error::Error;
use crate::library::Library;
use crate::model::{BlockFile, ModelFile, Named, Quantity};

impl ModelFile {
    /// Writes out every used household. Paths start from the working directory.
    pub fn written_out(mut self, library: Library) -> Result<Self, Error> {
        let default_values = write_out(&mut self.blocks, "", library)?;
        add_defaults(&mut self, &default_values)?;
        Ok(self)
    }
}

fn write_out(
    blocks: &mut Named<BlockFile>,
    prefix: &str,
    library: Library,
) -> Result<Vec<DefaultValue>, Error> {
    let mut default_values = Vec::new();
    for (name, block) in &mut blocks.0 {
        let place = format!("{prefix}blocks.{name}");
        default_values.extend(write_out(&mut block.blocks, &format!("{place}."), library)?);
        if block.used.is_some() || !block.with.is_empty() || !block.rename.is_empty() {
            let mut json = block.patch();
            default_values.extend(
                UsedFiles::load(&json, None, Origin::working_directory(), library)?
                    .expand(&mut json, &place)?,
            );
            *block = read(&place, &json)?;
        }
    }
    Ok(default_values)
}

impl BlockFile {
    fn patch(&self) -> Value {
        let welfare = self.welfare.as_ref().map(|welfare| {
            json!({ "utility": welfare.utility, "consumption": welfare.consumption, "discount": welfare.discount.text() })
        });
        let keys = [
            ("use", json!(self.used)),
            ("with", object(&self.with)),
            ("rename", object(&self.rename)),
            ("states", object(&self.states)),
            ("axes", object(&self.axes)),
            ("guess", object(&self.guess)),
            ("steps", json!((!self.steps.is_empty()).then_some(&self.steps))),
            ("implicit", object(&self.implicit)),
            ("moves", object(&self.moves)),
            ("probabilities", object(&self.probabilities)),
            ("drifts", object(&self.drifts)),
            ("volatilities", object(&self.volatilities)),
            ("time_step", json!(self.time_step.as_ref().map(Quantity::text))),
            ("outputs", object(&self.outputs)),
            ("welfare", json!(welfare)),
        ];
        keys.into_iter().filter(|(_, value)| !value.is_null()).collect()
    }
}

/// Null if there are no entries.
fn object<T: Clone + Into<Quantity>>(entries: &Named<T>) -> Value {
    let texts = entries.iter().map(|(name, entry)| (name, entry.clone().into().text().to_owned()));
    if entries.is_empty() { Value::Null } else { texts.collect() }
}
