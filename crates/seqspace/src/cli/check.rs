//! `seqspace check`

use std::iter::once;

use serde_json::{Value, json};

use super::failure::Failure;
use super::job::Job;
use super::options::ModelOptions;
use super::report::{Report, Results, Rows};
use super::table::{Table, cells};
use crate::{BlockSummary, Determinacy};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let job = arguments.model.job()?;
    let (steady, mut dynamics) = job.solve()?;
    let determinacy = dynamics.determinacy()?;
    let results = Results { steady: Some(&steady), dynamics: Some(&dynamics), ..Results::default() };
    job.deliver(&results, &Graph(&job, &determinacy))?;
    if determinacy.is_determinate() || job.settings.ignores_determinacy {
        Ok(())
    } else {
        Err(Failure::NotDeterminate(determinacy))
    }
}

struct Graph<'a>(&'a Job, &'a Determinacy);

pub const HEADER: [&str; 4] = ["block", "kind", "outputs", "inputs"];

pub fn row(block: &BlockSummary, indent: &str) -> Vec<String> {
    let name = format!("{}{}", indent.repeat(block.depth()), block.name());
    vec![name, block.kind().to_string(), block.outputs().join(", "), block.inputs().join(", ")]
}

impl Graph<'_> {
    fn lists(&self) -> [(&'static str, Vec<String>); 5] {
        let Job { model, structure, .. } = self.0;
        [
            ("unknowns", structure.unknowns().to_vec()),
            ("conditions", structure.conditions().to_vec()),
            ("calibrated", structure.calibrated().to_vec()),
            ("shocks", cells(model.shock_names())),
            ("variants", cells(model.variant_names())),
        ]
    }
}

impl Report for Graph<'_> {
    fn table(&self) -> String {
        let mut text = format!("{}: the model is well formed.\n\n", self.0.title);
        let blocks = self.0.structure.blocks();
        if !blocks.is_empty() {
            let mut table = Table::new(HEADER.len(), HEADER);
            blocks.iter().for_each(|block| table.push(row(block, "  ")));
            text += &format!("{table}\n");
        }
        for (label, names) in self.lists().into_iter().filter(|(_, names)| !names.is_empty()) {
            // A condition with no name is shown as its equation, which needs a line of its own.
            let separator =
                if names.iter().any(|name| name.contains(' ')) { "\n              " } else { ", " };
            text += &format!("  {label:<10}  {}\n", names.join(separator));
        }
        text + &format!("\n  {}\n", self.1.to_string().replace("; ", "\n    "))
    }

    fn csv(&self) -> Rows<'_> {
        Box::new(once(cells(HEADER)).chain(self.0.structure.blocks().iter().map(|block| row(block, ""))))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let entry = |block: &BlockSummary| {
            json!({
                "name": block.name(),
                "kind": block.kind().to_string(),
                "depth": block.depth(),
                "inputs": block.inputs(),
                "outputs": block.outputs(),
                "unknowns": block.unknowns(),
                "conditions": block.conditions(),
            })
        };
        let blocks = ("blocks", self.0.structure.blocks().iter().map(entry).collect());
        let verdict = self.1;
        let determinacy = json!({
            "verdict": verdict.verdict(),
            "winding_number": verdict.winding_number(),
            "stable_roots": verdict.stable_roots(),
            "predetermined": verdict.predetermined(),
            "root_moduli": verdict.root_moduli(),
        });
        [blocks, ("determinacy", determinacy)]
            .into_iter()
            .chain(self.lists().map(|(label, names)| (label, names.into())))
            .collect()
    }
}
