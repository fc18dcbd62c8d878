//! What the commands for an optimal policy share: their paths' request, and the report beside the model's own rule.

use std::iter::once;

use indexmap::IndexSet;
use ndarray::ArrayD;
use seqspace_report::arrays::NamedArray;
use seqspace_report::csv::{Rows, path_rows};
use seqspace_report::numbers::level;
use seqspace_report::page::{Page, Section};
use seqspace_report::table::{Table, by_date};
use serde_json::{Value, json};

use super::error::{CommandError, require};
use super::shared::job::Job;
use super::shared::report::{Findings, Keys, Report};
use super::shared::series::{Given, labels};
use super::shared::start::StartRequest;
use super::shared::tables::{bound_line, shown_dates, value_rows};
use crate::plan::Group;
use crate::{
    BlockSummary, Error, Figure, Outcome, Plan, Response, Settings, Shock, Start, SteadyState, Work,
};

/// What moves the economy under a policy, and whom its welfare is split among.
#[derive(Default)]
pub struct PolicyPath {
    /// They add.
    pub shocks: Vec<Given>,
    /// Whether to start from the steady state under the model's own rule, which `start` then changes.
    pub from_rule: bool,
    pub start: StartRequest,
    /// A formula, for each value of which to give households' consumption equivalents.
    pub by: Option<String>,
}

impl PolicyPath {
    /// What moves the economy, if anything does. `other` is a cause that only one command has.
    pub(super) fn causes(&self, other: Option<&str>) -> Option<String> {
        let shock = Some(labels(&self.shocks).join(" + ")).filter(|label| !label.is_empty());
        let rule = self.from_rule.then(|| "a start from the rule's steady state".to_owned());
        let causes = [shock, rule, self.start.label(), other.map(str::to_owned)];
        causes.into_iter().flatten().reduce(|all, cause| format!("{all} and {cause}"))
    }

    /// Refuses groups where nothing moves.
    pub(super) fn check_groups(&self, moves: bool) -> Result<(), CommandError> {
        require(moves || self.by.is_none(), "--by", "a path: give --shock, a start, or --start time-0")
    }

    /// The start, given the steady states under the model's rule and under the policy.
    pub(super) fn start(
        &self,
        job: &Job,
        ruled: &SteadyState,
        own: &SteadyState,
    ) -> Result<Start, CommandError> {
        if self.from_rule {
            self.start.read(job, ruled, Start::from_steady_state(ruled))
        } else {
            self.start.read(job, own, Start::default())
        }
    }
}

/// What to solve for a policy with. It refuses, before anything is solved, a job that cannot give one.
pub fn settings(job: &Job, accept_kinks: bool) -> Result<Settings, Error> {
    job.model.planner()?;
    job.model.check_size(Work::PathsWithAdjoint { horizon: job.horizon() })?;
    Ok(job.settings.clone().accept_kinks(accept_kinks))
}

/// The multipliers on one household block's conditions.
pub struct HouseholdMultipliers {
    block: String,
    lambda: ArrayD<f64>,
    phi: ArrayD<f64>,
}

/// The multipliers of each household block that has any.
pub fn household_multipliers(
    job: &Job,
    of_block: impl Fn(&str) -> Result<(ArrayD<f64>, ArrayD<f64>), Error>,
) -> Vec<HouseholdMultipliers> {
    let multipliers = |block: &BlockSummary| {
        let (lambda, phi) = of_block(block.name()).ok()?;
        Some(HouseholdMultipliers { block: block.name().to_owned(), lambda, phi })
    };
    job.structure.households().filter_map(multipliers).collect()
}

pub struct PolicyReport {
    /// Their steady state and response are the policy's.
    pub(super) findings: Findings,
    /// The steady state under the model's own rules.
    pub(super) ruled: SteadyState,
    /// What the policy is called, such as "timeless Ramsey plan".
    pub(super) concept: String,
    pub(super) is_committed: bool,
    pub(super) rules: Vec<String>,
    pub(super) multipliers: Vec<(String, f64)>,
    pub(super) household_multipliers: Vec<HouseholdMultipliers>,
    /// There are none if nothing moves.
    pub(super) paths: Option<PolicyPaths>,
    /// Why the rule is not shown.
    pub(super) rule_failure: Option<String>,
    /// The command's own keys in the JSON object.
    pub(super) keys: Keys,
}

pub struct PolicyPaths {
    /// Their method and causes.
    pub heading: String,
    pub shock: Shock,
    /// The formula that groups households.
    pub by: Option<String>,
    /// The policy's, and then the rule's if it has a solution.
    pub outcomes: Vec<Outcome>,
}

/// One measure of an outcome's welfare.
struct Measure {
    key: &'static str,
    label: &'static str,
    value: Option<f64>,
}

const SHIFTS: &str = "The shift of each rule that implements the plan, and the multipliers that move";

impl PolicyReport {
    fn outcomes(&self) -> &[Outcome] {
        self.paths.as_ref().map_or(&[], |paths| &paths.outcomes)
    }

    fn shown(&self) -> impl Iterator<Item = &str> {
        self.findings.job.shown.iter().map(String::as_str)
    }

    fn intercepts(&self) -> Vec<String> {
        self.rules.iter().map(|rule| format!("intercept({rule})")).collect()
    }

    /// The levels, and then the multipliers.
    fn steady_tables(&self) -> [Table; 2] {
        let own = if self.is_committed { "plan" } else { "discretion" };
        let mut levels = Table::new(1, ["steady state", own, "rule"]);
        for name in self.shown().chain(self.intercepts().iter().map(String::as_str)) {
            // The model's own rules have no intercept, which is one of zero.
            let values =
                [&self.findings.steady, &self.ruled].map(|steady| level(steady.value(name).unwrap_or(0.0)));
            levels.push(once(name.to_owned()).chain(values));
        }
        let multipliers = self.multipliers.iter().map(|(name, value)| [name.clone(), level(*value)]);
        [levels, Table::new(1, ["condition", "multiplier"]).with_rows(multipliers)]
    }

    /// The variables, and then the intercepts and multipliers.
    fn path_tables(&self, paths: &PolicyPaths) -> [Table; 2] {
        let own = paths.outcomes[0].response();
        let dates = shown_dates(own, &paths.shock);
        let column = |response: &Response, name: &str, heading: String| {
            let path = response.path(name).ok()?;
            // The rule's horizon may be shorter than the policy's, and it is at rest after that.
            Some((heading, dates.iter().map(|&date| path.get(date).copied().unwrap_or(0.0)).collect()))
        };
        let alone = |name: &str| column(own, name, name.to_owned());

        let inputs = paths.shock.inputs();
        let mut variables: Vec<_> = inputs.iter().filter_map(|name| alone(name)).collect();
        for name in self.shown().filter(|name| !inputs.contains(name)).collect::<IndexSet<_>>() {
            variables.extend(alone(name));
            for other in &paths.outcomes[1..] {
                variables.extend(column(other.response(), name, format!("{name} ({})", other.name)));
            }
        }

        let intercepts = self.intercepts().into_iter().filter_map(|name| alone(&name));
        let multipliers =
            self.multipliers.iter().filter_map(|(name, _)| alone(&format!("multiplier({name})")));
        let moving = multipliers.filter(|(_, path): &(_, Vec<f64>)| path.iter().any(|value| *value != 0.0));
        [by_date(&dates, variables), by_date(&dates, intercepts.chain(moving))]
    }

    fn bound_lines(&self) -> String {
        let line = |outcome: &Outcome| bound_line(outcome.response(), &format!(" ({})", outcome.name));
        self.outcomes().iter().map(line).collect()
    }

    /// What stands beside the policy's paths.
    fn beside(&self) -> &'static str {
        match self.rule_failure {
            None => "(rule) is the model's own rule, shifted to the plan's steady state",
            Some(_) => "The model's own rule has no unique solution here, so the plan is shown alone",
        }
    }

    /// What the paths are deviations from.
    fn base(&self) -> &'static str {
        if self.is_committed { "the stationary plan" } else { "the steady state under discretion" }
    }

    fn measures(&self, outcome: &Outcome) -> [Measure; 6] {
        let welfare = outcome.welfare();
        // With no commitment there is no penalty to show.
        let if_committed = |value: Option<f64>| value.filter(|_| self.is_committed);
        let measure = |key, label, value| Measure { key, label, value };
        [
            measure("discounted", "discounted objective", Some(welfare.discounted())),
            measure("penalty", "timeless penalty", if_committed(Some(welfare.penalty()))),
            measure("total", "their sum", if_committed(Some(welfare.total()))),
            measure(
                "discounted_equivalent",
                "objective, share of consumption",
                welfare.discounted_equivalent(),
            ),
            measure(
                "total_equivalent",
                "sum, share of consumption",
                if_committed(welfare.total_equivalent()),
            ),
            measure("level", "objective, with nothing subtracted", Some(welfare.level())),
        ]
    }

    fn welfare_table(&self, paths: &PolicyPaths) -> Table {
        let PolicyPaths { outcomes, by, .. } = paths;
        let mut table = Table::new(1, once("").chain(outcomes.iter().map(|outcome| outcome.name)));
        for (row, measure) in self.measures(&outcomes[0]).iter().enumerate() {
            if measure.value.is_some() {
                let values = outcomes.iter().filter_map(|outcome| self.measures(outcome)[row].value);
                table.push(once(measure.label.to_owned()).chain(values.map(level)));
            }
        }
        for Group { block, value, .. } in &outcomes[0].groups {
            let label = match by.as_ref().zip(*value) {
                Some((by, value)) => format!("{block} where {by} is {}, share of consumption", level(value)),
                None => format!("{block}, share of consumption"),
            };
            // A formula in households' choices may group them differently under each policy.
            let cell = |outcome: &Outcome| {
                let same = outcome.groups.iter().find(|group| group.block == *block && group.value == *value);
                same.map_or_else(String::new, |group| level(group.equivalent))
            };
            table.push(once(label).chain(outcomes.iter().map(cell)));
        }
        table
    }

    fn welfare_json(&self, outcome: &Outcome) -> Value {
        let households = outcome.groups.iter().map(|group| {
            json!({
                "block": group.block,
                "group": group.value,
                "share": group.share,
                "consumption_equivalent": group.equivalent,
            })
        });
        let measures = self.measures(outcome).map(|measure| (measure.key, json!(measure.value)));
        measures.into_iter().chain([("households", households.collect())]).collect()
    }
}

impl Report for PolicyReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn under_rule(&self) -> Option<&SteadyState> {
        Some(&self.ruled)
    }

    fn table(&self) -> String {
        let [levels, multipliers] = self.steady_tables();
        let text = format!("{}: {}\n\n{levels}\n{multipliers}", self.findings.job.title, self.concept);
        let Some(paths) = &self.paths else { return text };
        let [variables, shifts] = self.path_tables(paths);
        format!(
            "{text}\n{}, as deviations in levels from {base}\n{}\n\n{variables}{}\n{SHIFTS}\n\n{shifts}\n\
             Welfare, against staying in {base}\n\n{}",
            paths.heading,
            self.beside(),
            self.bound_lines(),
            self.welfare_table(paths),
            base = self.base(),
        )
    }

    fn fill(&self, page: &mut Page) {
        let [levels, multipliers] = self.steady_tables();
        let base = self.base();
        page.subject = self.concept.clone();
        page.section(Section::SteadyState)
            .table(&levels)
            .table(&multipliers)
            .note(&format!("The values below, and any distribution and policies, are those of {base}."));
        let Some(paths) = &self.paths else { return };
        let [variables, shifts] = self.path_tables(paths);
        page.section(Section::Responses).note(&format!("{}, from {base}. {}.", paths.heading, self.beside()));
        page.responses(self.figure());
        page.section(Section::Responses)
            .note(&self.bound_lines())
            .folded("The numbers, as deviations in levels", |html| html.table(&variables))
            .folded(SHIFTS, |html| html.table(&shifts));
        page.section(Section::Welfare)
            .note(&format!("Against staying in {base}."))
            .table(&self.welfare_table(paths));
    }

    fn figure(&self) -> Result<Option<Figure>, Error> {
        let Some(paths) = &self.paths else { return Ok(None) };
        let responses: Vec<_> =
            paths.outcomes.iter().map(|outcome| (outcome.name, outcome.response())).collect();
        let Findings { job, steady, .. } = &self.findings;
        job.figure(&format!("{}. {}", self.concept, paths.heading), &job.shown, steady, &responses)
    }

    fn csv(&self) -> Rows<'_> {
        if self.paths.is_none() {
            let values = self.findings.steady.values().filter(|(name, _)| !Plan::is_internal(name));
            return value_rows(["name", "value"], values);
        }
        path_rows(self.outcomes().iter().enumerate().flat_map(|(index, outcome)| {
            let prefix = if index == 0 { String::new() } else { format!("{}.", outcome.name) };
            let paths = outcome.response().paths().filter(|(name, _)| !Plan::is_internal(name));
            paths.map(move |(name, path)| (format!("{prefix}{name}"), path))
        }))
    }

    fn json(&self) -> Keys {
        let own = self.findings.response.as_ref();
        let ruled = self.outcomes().get(1).map(Outcome::response);
        let rule = json!({
            "steady_state": Value::from_iter(self.ruled.values()),
            "paths": ruled.map(|ruled| Value::from_iter(ruled.paths().map(|(name, path)| (name, path.to_vec())))),
            "bound_dates": ruled.map(|ruled| Value::from_iter(ruled.bounds())),
            "failure": self.rule_failure,
        });
        let welfare = self.outcomes().iter().map(|outcome| (outcome.name, self.welfare_json(outcome)));
        let shared = [
            ("horizon", own.map(Response::horizon).into()),
            ("iterations", own.map(Response::iterations).into()),
            ("multipliers", self.multipliers.iter().cloned().collect()),
            ("rule", rule),
            ("welfare", welfare.collect()),
        ];
        self.keys.iter().cloned().chain(shared).collect()
    }

    fn arrays(&self) -> Option<(&'static str, Vec<NamedArray<'_>>)> {
        let mut named = Vec::new();
        for HouseholdMultipliers { block, lambda, phi } in &self.household_multipliers {
            named.push(NamedArray { names: vec![block, "lambda"], array: lambda.view() });
            named.push(NamedArray { names: vec![block, "phi"], array: phi.view() });
        }
        (!named.is_empty()).then_some(("household_multipliers", named))
    }
}
