//! A page's Jacobians and Hessians: those of each household block or, with none, of the general equilibrium.

use indexmap::IndexSet;
use ndarray::{Axis, Ix2, s};
use seqspace_report::page::{Html, MAP_DATES, Page, Section};

use crate::commands::error::CommandError;
use crate::commands::shared::job::Job;
use crate::commands::shared::report::Findings;
use crate::lists::distinct;
use crate::{Dates, Dynamics, Error, Hessians, Jacobians, Response, SteadyState};

/// More heat maps than this make a page slow to open.
const MOST_MAPS: usize = 48;
/// The date of a Hessian's output: late enough to show what was anticipated, and what is left of the past.
const HESSIAN_DATE: usize = 10;
/// A Hessian's cost grows with the square of the dates or faster, so its map has fewer.
const HESSIAN_DATES: usize = 25;

/// How much of one order of derivatives a page computes by itself. More would show more, and take longer.
struct Budget {
    inputs: usize,
    outputs: usize,
    /// A block's derivatives do not depend on later dates, but for lags of its inputs.
    block_horizon: usize,
    /// Those of an equilibrium do.
    equilibrium_horizon: usize,
    /// The command that gives the rest.
    command: &'static str,
}

const JACOBIANS: Budget = Budget {
    inputs: 4,
    outputs: 4,
    block_horizon: MAP_DATES + 5,
    equilibrium_horizon: 300,
    command: "seqspace jacobian",
};
const HESSIANS: Budget = Budget {
    inputs: 2,
    outputs: 1,
    block_horizon: HESSIAN_DATES + 3,
    equilibrium_horizon: 120,
    command: "seqspace hessian",
};

const SHADING: &str = "Each map has its own scale, on which shades follow the square root of an entry.";

/// What to differentiate.
struct Choice<'a> {
    block: Option<&'a str>,
    inputs: Vec<&'a str>,
    outputs: Vec<&'a str>,
}

/// `under_rule` is the steady state to differentiate at, if that of the findings is a policy's.
pub(super) fn add(page: &mut Page, findings: &Findings, under_rule: Option<&SteadyState>) {
    // A command that asks for derivatives has shown its own.
    if page.has(Section::Jacobians) || page.has(Section::Hessians) {
        return;
    }
    let job = &findings.job;
    let rule = if under_rule.is_some() { ", under the model's own rule" } else { "" };
    let steady = under_rule.unwrap_or(&findings.steady);
    let shocked = shocked(job, findings.response.as_ref());
    for choice in choices(job, &shocked) {
        let scope = match choice.block {
            Some(block) => format!("Of block {block} alone{rule}"),
            None => format!("In general equilibrium{rule}"),
        };
        page.section(Section::Jacobians)
            .heading(&scope)
            .attempt("these Jacobians", |html| choice.add_jacobians(html, job, steady));
        page.section(Section::Hessians)
            .heading(&scope)
            .attempt("these Hessians", |html| choice.add_hessians(html, job, steady));
    }
}

/// The parameters that the response moves, and then those that the model's named shocks do.
fn shocked(job: &Job, response: Option<&Response>) -> IndexSet<String> {
    let given = job.structure.parameters();
    let calibrated = job.structure.calibrated();
    let moved = response.into_iter().flat_map(Response::paths).map(|(name, _)| name.to_owned());
    let named = job.model.shock_names().filter_map(|name| job.model.shock(name).ok());
    let named = named.flat_map(|shock| shock.inputs().into_iter().map(str::to_owned).collect::<Vec<_>>());
    moved.filter(|name| given.contains(name) || calibrated.contains(name)).chain(named).collect()
}

fn choices<'a>(job: &'a Job, shocked: &'a IndexSet<String>) -> Vec<Choice<'a>> {
    let variables = job.structure.variables();
    let shown = job.shown.iter();
    let names = |names: &mut dyn Iterator<Item = &'a String>| distinct(names.map(String::as_str));
    // What the model reports comes first.
    let candidates = shown.clone().chain(variables).chain(shocked);
    let among = |own: &[String]| names(&mut candidates.clone().filter(|name| own.contains(name)));
    let blocks = job.structure.households();
    let mut choices: Vec<_> = blocks
        .map(|block| Choice {
            block: Some(block.name()),
            inputs: among(block.inputs()),
            outputs: among(block.outputs()),
        })
        .collect();
    if choices.is_empty() {
        let outputs = names(&mut shown.filter(|name| variables.contains(name)));
        choices.push(Choice { block: None, inputs: names(&mut shocked.iter()), outputs });
    }
    choices
}

impl<'a> Choice<'a> {
    fn add_jacobians(&self, html: &mut Html, job: &Job, steady: &SteadyState) -> Result<(), CommandError> {
        let Self { block, inputs, outputs } = self.within(&JACOBIANS, html)?;
        let mut dynamics = self.dynamics(&JACOBIANS, job, steady)?;
        let found = match block {
            Some(block) => dynamics.block_jacobians(block, &inputs, &outputs)?,
            None => dynamics.jacobians(&inputs, &outputs)?,
        };
        jacobians(html, &found);
        for warning in found.warnings() {
            html.warning(warning);
        }
        Ok(())
    }

    fn add_hessians(&self, html: &mut Html, job: &Job, steady: &SteadyState) -> Result<(), CommandError> {
        let Self { block, inputs, outputs } = self.within(&HESSIANS, html)?;
        let mut dynamics = self.dynamics(&HESSIANS, job, steady)?;
        let dates = Dates::At(HESSIAN_DATE.min(dynamics.horizon() - 1));
        let found = match block {
            Some(block) => dynamics.block_hessians(block, &inputs, &outputs, dates)?,
            None => dynamics.hessians(&inputs, &outputs, dates)?,
        };
        hessians(html, &found, dates, Some(HESSIAN_DATES));
        for warning in found.warnings() {
            html.warning(warning);
        }
        Ok(())
    }

    fn dynamics(&self, budget: &Budget, job: &Job, steady: &SteadyState) -> Result<Dynamics, Error> {
        let horizon = match self.block {
            Some(_) => budget.block_horizon,
            None => budget.equilibrium_horizon.min(job.horizon()),
        };
        job.model.dynamics(steady, &job.settings.clone().horizon(horizon))
    }

    /// The first inputs and outputs. A note names the others.
    fn within(&self, budget: &Budget, html: &mut Html) -> Result<Self, CommandError> {
        if self.inputs.is_empty() {
            return Err(CommandError::NothingToDifferentiate);
        }
        let mut others = Vec::new();
        let mut first = |kind: &str, names: &[&'a str], most: usize| {
            let (first, rest) = names.split_at(most.min(names.len()));
            if !rest.is_empty() {
                others.push(format!("{kind} ({})", rest.join(", ")));
            }
            first.to_vec()
        };
        let inputs = first("inputs", &self.inputs, budget.inputs);
        let outputs = first("outputs", &self.outputs, budget.outputs);
        if !others.is_empty() {
            html.note(&format!("For the other {}, use {}.", others.join(" and "), budget.command));
        }
        Ok(Self { block: self.block, inputs, outputs })
    }
}

/// A heat map of each matrix.
pub fn jacobians(html: &mut Html, jacobians: &Jacobians) {
    html.note(&format!("Row t is the output's date, and column s the input's. {SHADING}"));
    let maps =
        jacobians.matrices().map(|(output, input, matrix)| (format!("∂{output}(t) / ∂{input}(s)"), matrix));
    let mut maps: Vec<_> = maps.collect();
    html.keep_first(&mut maps, MOST_MAPS, "matrices", "--out FILE.npz");
    html.heat_maps(&maps, ["t", "s"]);
}

/// A heat map of each matrix, which for a whole tensor is that of date 0. `most` limits the inputs' dates further than a map does.
pub fn hessians(html: &mut Html, hessians: &Hessians, dates: Dates, most: Option<usize>) {
    html.note(&format!("Row k is the first input's date, and column m the second's. {SHADING}"));
    let maps = hessians.arrays().filter_map(|(output, [a, b], array)| {
        let (what, matrix) = match dates {
            Dates::All => (format!("{output}(0)"), array.index_axis_move(Axis(0), 0)),
            Dates::At(date) => (format!("{output}({date})"), array),
            Dates::Discounted(discount) => (format!("[Σ {discount}^t {output}(t)]"), array),
        };
        let matrix = matrix.into_dimensionality::<Ix2>().ok()?;
        let shown = most.unwrap_or(MAP_DATES).min(matrix.nrows());
        Some((format!("∂²{what} / ∂{a}(k) ∂{b}(m)"), matrix.slice_move(s![..shown, ..shown])))
    });
    let mut maps: Vec<_> = maps.collect();
    html.keep_first(&mut maps, MOST_MAPS, "matrices", "--out FILE.npz");
    html.heat_maps(&maps, ["k", "m"]);
}
