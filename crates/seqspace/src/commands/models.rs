//! `models` and `schema`, which solve nothing: the list of bundled models, one's file, and the JSON Schema.

use std::io::{self, Write};

use seqspace_report::csv::{self, with_header};
use seqspace_report::file::Format;
use seqspace_report::json::{self, Field};
use seqspace_report::table::{Table, cells};
use serde_json::{Value, json};

use super::error::CommandError;
use super::render::{Content, text};
use super::shared::destination::{Destination, Output, ResultShape};
use super::shared::report::common_fields;
use crate::{Error, Model};

const HEADER: [&str; 3] = ["model", "title", "shocks"];

/// What to write, and where.
pub struct Printout {
    pub destination: Destination,
    pub content: Content<'static>,
}

/// The file of the bundled model or library household called `name`, or else the list of them all.
///
/// # Errors
///
/// If there is no such name, or the output cannot hold it.
pub fn run(output: Output, name: Option<&str>) -> Result<Printout, CommandError> {
    if let Some(name) = name {
        let destination = destination_of_file(output)?;
        let json = Model::bundled_json(name)?;
        destination.spare_other_text(json)?;
        return Ok(Printout { destination, content: text(json.to_owned()) });
    }
    let destination = destination(output)?;
    destination.spare_models()?;
    let listing = Listing::new()?;
    let content: Content = match destination.format {
        Format::Json => Box::new(move |out| listing.write_json(out)),
        Format::Csv => Box::new(move |out| csv::write(out, with_header(HEADER, listing.rows()))),
        _ => text(listing.table()),
    };
    Ok(Printout { destination, content })
}

/// The JSON Schema of model files.
///
/// # Errors
///
/// If the output cannot hold it.
pub fn schema(output: Output) -> Result<Printout, CommandError> {
    let destination = destination_of_file(output)?;
    destination.spare_models()?;
    Ok(Printout { destination, content: text(Model::schema()) })
}

fn destination(output: Output) -> Result<Destination, CommandError> {
    let destination = Destination::new(output, ResultShape::Tables)?;
    if destination.format == Format::Html { Err(CommandError::NoPage) } else { Ok(destination) }
}

fn destination_of_file(output: Output) -> Result<Destination, CommandError> {
    let destination = destination(output)?;
    if destination.format == Format::Csv { Err(CommandError::ModelAsCsv) } else { Ok(destination) }
}

struct Listing {
    models: Vec<(&'static str, Model)>,
    /// The name and description of each household in the library.
    households: Vec<(&'static str, String)>,
}

impl Listing {
    fn new() -> Result<Self, Error> {
        let model = |name| Ok((name, Model::bundled(name)?));
        let household = |name| {
            let file: Value =
                serde_json::from_str(Model::bundled_json(name)?).expect("the library is plain JSON");
            let description =
                file["description"].as_str().expect("each household of the library is described");
            Ok((name, description.to_owned()))
        };
        Ok(Self {
            models: Model::bundled_names().map(model).collect::<Result<_, Error>>()?,
            households: Model::library_names().map(household).collect::<Result<_, Error>>()?,
        })
    }

    fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.models.iter().map(|(name, model)| {
            cells([name, model.title().unwrap_or(""), &cells(model.shock_names()).join(", ")])
        })
    }

    fn table(&self) -> String {
        let table = Table::new(HEADER.len(), HEADER).with_rows(self.rows());
        let mut library = Table::new(2, ["household", "problem"]);
        for (name, description) in &self.households {
            let first_sentence =
                description.split_once(". ").map_or(description.as_str(), |(first, _)| first);
            library.push([name, first_sentence]);
        }
        format!("{table}\n{library}\n`seqspace models NAME` prints one, to copy and change.\n")
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let models = self.models.iter().map(|(name, model)| {
            json!({
                "name": name,
                "title": model.title(),
                "description": model.description(),
                "shocks": Value::from_iter(model.shock_names()),
                "variants": Value::from_iter(model.variant_names()),
            })
        });
        let households = self
            .households
            .iter()
            .map(|(name, description)| json!({ "name": name, "description": description }));
        let mut fields = common_fields(None, None, &[], &[]);
        fields.insert("models", Field::Value(models.collect()));
        fields.insert("households", Field::Value(households.collect()));
        json::write(out, &fields)
    }
}
