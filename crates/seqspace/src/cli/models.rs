//! `seqspace models`

use std::iter::once;

use serde_json::{Value, json};

use super::failure::Failure;
use super::output::{Format, OutputOptions};
use super::report::{Report, Results, Rows};
use super::table::{Table, cells};
use crate::Model;

#[derive(clap::Args)]
pub struct Arguments {
    /// The bundled model or library household to print
    name: Option<String>,
    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let destination = arguments.output.destination()?;
    let Some(name) = &arguments.name else {
        let models = Model::bundled_names().map(|name| Model::bundled(name).map(|model| (name, model)));
        return destination.deliver(&Results::default(), &Listing(models.collect::<Result<_, _>>()?), "");
    };
    if destination.format == Format::Csv {
        return Err(Failure::ModelAsCsv);
    }
    let text = Model::bundled_json(name)?;
    destination.write(&|out| out.write_all(text.as_bytes()))
}

struct Listing(Vec<(&'static str, Model)>);

const HEADER: [&str; 3] = ["model", "title", "shocks"];

impl Listing {
    fn rows(&self) -> impl Iterator<Item = Vec<String>> {
        self.0.iter().map(|(name, model)| {
            cells([
                name,
                model.title().unwrap_or_default(),
                &model.shock_names().collect::<Vec<_>>().join(", "),
            ])
        })
    }
}

/// The name and description of each household in the library.
fn households() -> impl Iterator<Item = (&'static str, String)> {
    Model::library_names().map(|name| {
        let file = Model::bundled_json(name).ok().and_then(|text| serde_json::from_str::<Value>(text).ok());
        (name, file.unwrap_or_default()["description"].as_str().unwrap_or_default().to_owned())
    })
}

impl Report for Listing {
    fn table(&self) -> String {
        let mut table = Table::new(HEADER.len(), HEADER);
        self.rows().for_each(|row| table.push(row));
        let mut library = Table::new(2, ["household", "problem"]);
        for (name, description) in households() {
            library.push(cells([name, description.split(". ").next().unwrap_or_default()]));
        }
        format!("{table}\n{library}\n`seqspace models NAME` prints one, to copy and change.\n")
    }

    fn csv(&self) -> Rows<'_> {
        Box::new(once(cells(HEADER)).chain(self.rows()))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let entry = |(name, model): &(&str, Model)| {
            json!({
                "name": name,
                "title": model.title(),
                "description": model.description(),
                "shocks": Value::from_iter(model.shock_names()),
                "variants": Value::from_iter(model.variant_names()),
            })
        };
        let household = |(name, description)| json!({ "name": name, "description": description });
        vec![
            ("models", self.0.iter().map(entry).collect()),
            ("households", households().map(household).collect()),
        ]
    }
}
