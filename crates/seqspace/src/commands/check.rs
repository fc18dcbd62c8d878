//! `check`: a model's blocks in order, and the test of determinacy.

use seqspace_report::csv::{Rows, with_header};
use seqspace_report::table::{Table, cells};
use serde_json::json;

use super::error::CommandError;
use super::shared::destination::ResultShape;
use super::shared::job::{Job, Setup};
use super::shared::report::{Findings, Keys, Report};
use super::shared::session::Session;
use super::shared::tables::{BLOCK_HEADER, block_rows};
use crate::{BlockSummary, Determinacy};

pub struct CheckReport {
    findings: Findings,
    determinacy: Determinacy,
}

/// A model that is not determinate still has a report, whose [`Report::verdict`] is an error.
///
/// # Errors
///
/// If the model is wrong or has no steady state, or the test cannot be made.
pub fn run(setup: Setup) -> Result<CheckReport, CommandError> {
    let mut session = Session::new(Job::new(setup, ResultShape::Tables)?);
    let solved = session.solve()?;
    let mut determinacy = solved.dynamics.determinacy()?;
    if determinacy.depends_on_shock() {
        let model = &solved.findings(None, []).job.model;
        for name in model.shock_names() {
            // A shock to a planner's intercept, say, does not apply to the model under its rule.
            let profile =
                model.shock(name).ok().and_then(|shock| shock.profile(solved.dynamics.steady()).ok());
            if profile.is_some_and(|profile| solved.dynamics.solver.breaks_budget(&profile)) {
                determinacy.0.add_unbalanced(name);
            }
        }
    }
    Ok(CheckReport { findings: solved.findings(None, []), determinacy })
}

impl CheckReport {
    fn lists(&self) -> [(&'static str, Vec<String>); 5] {
        let Job { model, structure, .. } = &*self.findings.job;
        [
            ("unknowns", structure.unknowns().to_vec()),
            ("conditions", structure.conditions().to_vec()),
            ("calibrated", structure.calibrated().to_vec()),
            ("shocks", cells(model.shock_names())),
            ("variants", cells(model.variant_names())),
        ]
    }
}

impl Report for CheckReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn verdict(&self) -> Result<(), CommandError> {
        if self.determinacy.is_determinate() || self.findings.job.settings.ignores_determinacy {
            return Ok(());
        }
        Err(CommandError::NotDeterminate(Box::new(self.determinacy.clone())))
    }

    fn table(&self) -> String {
        let job = &self.findings.job;
        let mut text = format!("{}: the model is well formed.\n\n", job.title);
        if !job.structure.blocks().is_empty() {
            let table =
                Table::new(BLOCK_HEADER.len(), BLOCK_HEADER).with_rows(block_rows(&job.structure, "  "));
            text += &format!("{table}\n");
        }
        for (label, names) in self.lists().into_iter().filter(|(_, names)| !names.is_empty()) {
            // A condition with no name is shown as its equation, which needs a line of its own.
            let separator =
                if names.iter().any(|name| name.contains(' ')) { "\n              " } else { ", " };
            text += &format!("  {label:<10}  {}\n", names.join(separator));
        }
        text + &format!("\n  {}\n", self.determinacy.to_string().replace("; ", "\n    "))
    }

    fn csv(&self) -> Rows<'_> {
        with_header(BLOCK_HEADER, block_rows(&self.findings.job.structure, ""))
    }

    fn json(&self) -> Keys {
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
        let determinacy = json!({
            "verdict": self.determinacy.verdict(),
            "winding_number": self.determinacy.winding_number(),
            "stable_roots": self.determinacy.stable_roots(),
            "predetermined": self.determinacy.predetermined(),
            "root_moduli": self.determinacy.root_moduli(),
        });
        let blocks = self.findings.job.structure.blocks().iter().map(entry).collect();
        let mut keys = vec![("blocks", blocks), ("determinacy", determinacy)];
        keys.extend(self.lists().map(|(label, names)| (label, names.into())));
        keys
    }
}
