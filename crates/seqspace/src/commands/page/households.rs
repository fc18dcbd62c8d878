//! A page's households: their stationary distribution and policies, and their response by input.

use std::iter::once;

use seqspace_report::numbers::four_digits;
use seqspace_report::page::{Html, Page, Section};
use seqspace_report::table::Table;

use crate::commands::shared::decomposition;
use crate::commands::shared::report::Findings;
use crate::{BlockSummary, Error, Figure, Line, Panel, Population, SteadyState};

/// A grid reaches far past most households, so a panel stops at this share of them.
const COVERED: f64 = 0.99;
/// A panel has this many points even if the first holds everyone.
const FEWEST_POINTS: usize = 5;
/// The most outputs that a page decomposes, and the most working steps that it draws. More make it slower and longer.
const MOST_OUTPUTS: usize = 8;
const MOST_STEPS: usize = 24;
/// Two statistics of a step are the same if they differ by this share of its size, which allows for rounding error.
const SAME_STATISTIC: f64 = 1e-9;
const ALL: &str = "all households";

pub(super) fn add(page: &mut Page, findings: &Findings) {
    let Findings { job, steady, response, .. } = findings;
    let blocks = job.structure.households();
    for block in blocks.clone() {
        page.section(Section::Households)
            .heading(&format!("Block {}", block.name()))
            .attempt("these households", |html| population(html, steady, block));
    }
    let mut outputs: Vec<&String> = blocks.flat_map(BlockSummary::outputs).collect();
    outputs.sort_by_key(|output| !job.shown.contains(output));
    let Some(response) =
        response.as_ref().filter(|_| !outputs.is_empty() && !page.has(Section::Decomposition))
    else {
        return;
    };
    page.section(Section::Decomposition).attempt("the decomposition", |html| {
        html.keep_first(&mut outputs, MOST_OUTPUTS, "household outputs", "irf --decompose");
        let found: Result<Vec<_>, _> = outputs.iter().map(|output| response.decomposition(output)).collect();
        decomposition::fill(html, findings, response, &found?);
        Ok::<_, Error>(())
    });
}

fn population(html: &mut Html, steady: &SteadyState, block: &BlockSummary) -> Result<(), Error> {
    let everyone = steady.population(block.name())?;
    let chosen: Vec<&str> = everyone.mass_at_limits().map(|(state, _)| state).collect();
    let steps = everyone.names().filter(|name| everyone.states().all(|(state, _)| state != *name));
    let (policies, mut others): (Vec<_>, Vec<_>) =
        steps.partition(|step| is_policy(&everyone, step, steady, block));
    html.table(&statistics(&everyone, chosen.iter().chain(&policies))?);
    if chosen.is_empty() {
        return Ok(());
    }
    html.note(&format!(
        "In the steady state, up to the {}th percentile of each chosen state. The policies are the steps whose \
         means are the block's outputs. They hold any state that is not named at its median.",
        100.0 * COVERED
    ));
    html.keep_first(&mut others, MOST_STEPS, "other steps", "seqspace distribution");
    for state in chosen {
        let section = CrossSection::new(&everyone, state)?;
        let panels = once(Ok(section.distribution())).chain(policies.iter().map(|step| section.step(step)));
        html.figure(&Figure::new("", panels.collect::<Result<Vec<_>, _>>()?));
        if !others.is_empty() {
            let panels = others.iter().map(|step| section.step(step)).collect::<Result<Vec<_>, _>>()?;
            let figure = Figure::new("", panels);
            html.folded(&format!("The other steps, against {state}"), |html| html.figure(&figure));
        }
    }
    Ok(())
}

/// Most steps are working, such as an endogenous grid. Those that the block adds up are what households do.
fn is_policy(everyone: &Population, step: &str, steady: &SteadyState, block: &BlockSummary) -> bool {
    let Ok(mean) = everyone.mean(step) else { return false };
    let Ok(spread) = everyone.sd(step) else { return false };
    let mut totals = block.outputs().iter().filter_map(|output| steady.value(output).ok());
    spread > SAME_STATISTIC * mean.abs()
        && totals.any(|total| (mean - total).abs() <= SAME_STATISTIC * (spread + mean.abs()))
}

fn statistics<'a>(everyone: &Population, names: impl Iterator<Item = &'a &'a str>) -> Result<Table, Error> {
    let mut table =
        Table::new(1, ["", "mean", "sd", "p10", "p50", "p90", "p99", "Gini", "share at the limit"]);
    for &name in names {
        let mut numbers = vec![Some(everyone.mean(name)?), Some(everyone.sd(name)?)];
        for probability in [0.1, 0.5, 0.9, 0.99] {
            numbers.push(Some(everyone.quantile(name, probability)?));
        }
        let at_limit = everyone.mass_at_limits().find(|(state, _)| *state == name);
        numbers.extend([everyone.gini(name)?, at_limit.map(|(_, share)| share)]);
        let cells = numbers.into_iter().map(|number| number.map_or_else(String::new, four_digits));
        table.push(once(name.to_owned()).chain(cells));
    }
    Ok(table)
}

/// Lines through the state space along one chosen state.
struct CrossSection<'a> {
    everyone: &'a Population,
    state: &'a str,
    axis: usize,
    points: Vec<f64>,
    /// The share of households up to each point.
    shares: Vec<f64>,
    /// Each line's label, and its position on every axis.
    lines: Vec<(String, Vec<usize>)>,
}

impl<'a> CrossSection<'a> {
    /// There is a line for the lowest, the middle and the highest point of the first exogenous state.
    fn new(everyone: &'a Population, state: &'a str) -> Result<Self, Error> {
        let states: Vec<_> = everyone.states().collect();
        let cumulative = |state: &str| {
            let mut sum = 0.0;
            let shares = everyone.marginal(state)?.into_iter().map(|share| {
                sum += share;
                sum
            });
            Ok::<Vec<f64>, Error>(shares.collect())
        };
        let reaching = |shares: &[f64], share| shares.partition_point(|it| *it < share).min(shares.len() - 1);
        let medians = states.iter().map(|(name, _)| Ok(reaching(&cumulative(name)?, 0.5)));
        let medians = medians.collect::<Result<Vec<_>, Error>>()?;

        let is_exogenous = |name: &str| everyone.mass_at_limits().all(|(chosen, _)| chosen != name);
        let mut lines = vec![(ALL.to_owned(), medians.clone())];
        if let Some(axis) = states.iter().position(|(name, _)| is_exogenous(name)) {
            let (name, points) = states[axis];
            let mut picks = vec![0, (points.len() - 1) / 2, points.len() - 1];
            picks.dedup();
            let line = |pick: usize| {
                let mut position = medians.clone();
                position[axis] = pick;
                (format!("{name} = {}", four_digits(points[pick])), position)
            };
            lines = picks.into_iter().map(line).collect();
        }

        let axis = states.iter().position(|(name, _)| *name == state).expect("a chosen state is a state");
        let mut shares = cumulative(state)?;
        shares.truncate(FEWEST_POINTS.max(reaching(&shares, COVERED) + 1));
        Ok(Self { everyone, state, axis, points: states[axis].1[..shares.len()].to_vec(), shares, lines })
    }

    fn distribution(&self) -> Panel {
        let line = Line::new(ALL, self.points.iter().copied(), self.shares.iter().copied());
        let mut panel = Panel::new(&format!("Distribution of {}", self.state), [line]);
        panel.y_label = "share at or below".to_owned();
        panel.x_label = self.state.to_owned();
        panel.baseline = Some(0.0);
        panel
    }

    fn step(&self, step: &str) -> Result<Panel, Error> {
        let array = self.everyone.array(step)?;
        let line = |(label, position): &(String, Vec<usize>)| {
            let mut position = position.clone();
            let heights = (0..self.points.len()).map(|point| {
                position[self.axis] = point;
                array[position.as_slice()]
            });
            Line::new(label, self.points.iter().copied(), heights)
        };
        let mut panel = Panel::new(step, self.lines.iter().map(line));
        panel.y_label = "level".to_owned();
        panel.x_label = self.state.to_owned();
        Ok(panel)
    }
}
