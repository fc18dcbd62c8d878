//! `seqspace schema`

use super::failure::Failure;
use super::output::{Format, OutputOptions};
use crate::Model;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    output: OutputOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let destination = arguments.output.destination()?;
    if destination.format == Format::Csv {
        return Err(Failure::ModelAsCsv);
    }
    let text = Model::schema();
    destination.write(&|out| out.write_all(text.as_bytes()))
}
