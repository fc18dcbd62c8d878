//! `use` in a model composed in Rust: the keys given beside it become the patch that a file would hold.

use serde_json::{Value, json};

use super::expand::{Fallback, add_defaults};
use super::parts::Parts;
use super::typed::read;
use super::{BlockFile, ModelFile, Named, Origin, Quantity};
use crate::error::InnerError;

impl ModelFile {
    /// Writes out every used household. Paths start from the working directory.
    pub fn written_out(mut self) -> Result<Self, InnerError> {
        let fallbacks = write_out(&mut self.blocks, "")?;
        add_defaults(&mut self, &fallbacks)?;
        Ok(self)
    }
}

fn write_out(blocks: &mut Named<BlockFile>, prefix: &str) -> Result<Vec<Fallback>, InnerError> {
    let mut fallbacks = Vec::new();
    for (name, block) in &mut blocks.0 {
        let place = format!("{prefix}blocks.{name}");
        fallbacks.extend(write_out(&mut block.blocks, &format!("{place}."))?);
        if block.used.is_some() || !block.with.is_empty() || !block.rename.is_empty() {
            let mut json = block.patch();
            fallbacks
                .extend(Parts::load(&json, None, Origin::working_directory())?.expand(&mut json, &place)?);
            *block = read(&place, &json)?;
        }
    }
    Ok(fallbacks)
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
