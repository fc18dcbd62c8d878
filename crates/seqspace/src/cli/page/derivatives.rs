//! A page's Jacobians and Hessians: those of each household block or, with none, of the general equilibrium.

use indexmap::IndexSet;
use ndarray::{Axis, Ix2, s};

use crate::cli::failure::Failure;
use crate::cli::job::Job;
use crate::lists::distinct;
use crate::{Dates, Hessians, Jacobians, Response, SteadyState};
use seqspace_report::page::{Html, MAP_DATES, Page, Section};

/// The most inputs and outputs that a page chooses by itself.
const JACOBIANS: [usize; 2] = [4, 4];
const HESSIANS: [usize; 2] = [2, 1];
const MOST_MAPS: usize = 48;
/// The date of a Hessian's output: late enough to show what was anticipated, and what is left of the past.
const DATE: usize = 10;
/// A Hessian's cost grows with the square of the dates or faster, so its map has fewer.
const HESSIAN_DATES: usize = 25;
/// The horizons of Jacobians and of Hessians. A block's do not depend on later dates, but for lags of its inputs.
/// Those of an equilibrium do.
const BLOCK_HORIZONS: [usize; 2] = [MAP_DATES + 5, HESSIAN_DATES + 3];
const EQUILIBRIUM_HORIZONS: [usize; 2] = [300, 120];

const SHADING: &str = "Each map has its own scale, on which shades follow the square root of an entry.";

/// What to differentiate.
struct Choice<'a> {
    block: Option<&'a str>,
    inputs: Vec<&'a str>,
    outputs: Vec<&'a str>,
}

pub(super) fn add(
    page: &mut Page,
    job: &Job,
    steady: &SteadyState,
    under_rule: Option<&SteadyState>,
    response: Option<&Response>,
) {
    // A command that asks for derivatives has shown its own.
    if page.has(Section::Jacobians) || page.has(Section::Hessians) {
        return;
    }
    let rule = if under_rule.is_some() { ", under the model's own rule" } else { "" };
    let (steady, shocked) = (under_rule.unwrap_or(steady), shocked(job, response));
    for choice in choices(job, &shocked) {
        let (scope, [long, short]) = match choice.block {
            Some(block) => (format!("Of block {block} alone{rule}"), BLOCK_HORIZONS),
            None => (
                format!("In general equilibrium{rule}"),
                EQUILIBRIUM_HORIZONS.map(|most| most.min(job.horizon())),
            ),
        };
        page.section(Section::Jacobians).heading(&scope).attempt("these Jacobians", |html| {
            let [inputs, outputs] = choice.first(html, JACOBIANS, "seqspace jacobian")?;
            let mut dynamics = job.dynamics_over(steady, long)?;
            let found = match choice.block {
                Some(block) => dynamics.block_jacobians(block, &inputs, &outputs)?,
                None => dynamics.jacobians(&inputs, &outputs)?,
            };
            jacobians(html, &found);
            found.warnings().iter().for_each(|warning| _ = html.warning(warning));
            Ok::<_, Failure>(())
        });
        page.section(Section::Hessians).heading(&scope).attempt("these Hessians", |html| {
            let [inputs, outputs] = choice.first(html, HESSIANS, "seqspace hessian")?;
            let dates = Dates::At(DATE.min(short - 1));
            let mut dynamics = job.dynamics_over(steady, short)?;
            let found = match choice.block {
                Some(block) => dynamics.block_hessians(block, &inputs, &outputs, dates)?,
                None => dynamics.hessians(&inputs, &outputs, dates)?,
            };
            hessians(html, &found, dates, Some(HESSIAN_DATES));
            found.warnings().iter().for_each(|warning| _ = html.warning(warning));
            Ok::<_, Failure>(())
        });
    }
}

/// The parameters that the response moves, and then those that the model's named shocks do.
fn shocked(job: &Job, response: Option<&Response>) -> IndexSet<String> {
    let (given, calibrated) = (job.structure.parameters(), job.structure.calibrated());
    let moved = response.into_iter().flat_map(Response::paths).map(|(name, _)| name.to_owned());
    let named = job.model.shock_names().filter_map(|name| job.model.shock(name).ok());
    let named = named.flat_map(|shock| shock.inputs().into_iter().map(str::to_owned).collect::<Vec<_>>());
    moved.filter(|name| given.contains(name) || calibrated.contains(name)).chain(named).collect()
}

fn choices<'a>(job: &'a Job, shocked: &'a IndexSet<String>) -> Vec<Choice<'a>> {
    let (variables, shown) = (job.structure.variables(), job.shown.iter());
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
    /// At most so many inputs and outputs.
    fn first(&self, html: &mut Html, most: [usize; 2], command: &str) -> Result<[Vec<&'a str>; 2], Failure> {
        if self.inputs.is_empty() {
            return Err(Failure::NothingToDifferentiate);
        }
        let [inputs, outputs] = [(&self.inputs, most[0]), (&self.outputs, most[1])]
            .map(|(names, most)| names.iter().copied().take(most).collect::<Vec<_>>());
        let others = [("inputs", &self.inputs[inputs.len()..]), ("outputs", &self.outputs[outputs.len()..])];
        let others = others.iter().filter(|(_, names)| !names.is_empty());
        let others: Vec<_> = others.map(|(kind, names)| format!("{kind} ({})", names.join(", "))).collect();
        if !others.is_empty() {
            html.note(&format!("For the other {}, use {command}.", others.join(" and ")));
        }
        Ok([inputs, outputs])
    }
}

pub fn jacobians(html: &mut Html, jacobians: &Jacobians) {
    html.note(&format!("Row t is the output's date, and column s the input's. {SHADING}"));
    let maps =
        jacobians.matrices().map(|(output, input, matrix)| (format!("∂{output}(t) / ∂{input}(s)"), matrix));
    let mut maps: Vec<_> = maps.collect();
    html.keep_first(&mut maps, MOST_MAPS, "matrices", "--out FILE.npz");
    html.heat_maps(&maps, ["t", "s"]);
}

/// Of a whole tensor, it shows the outputs at date 0. `most` limits the inputs' dates further than a map does.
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
