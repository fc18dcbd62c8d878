//! The report on an optimal policy: its steady state, paths and welfare, beside those of the model's own rule.

use std::fmt::Write;
use std::iter::once;

use indexmap::IndexSet;
use ndarray::ArrayD;
use serde_json::{Value, json};

use super::failure::Failure;
use super::job::Job;
use super::page::{Page, Section};
use super::report::{Report, Rows, bound_dates, bound_line, exact, path_rows};
use super::table::{Table, by_date, cells, level, shown_dates};
use crate::Outcome;
use crate::plan::Group;
use crate::{BlockSummary, Error, Figure, Plan, Response, Shock, SteadyState};
use seqspace_report::arrays::NamedArray as Named;

/// Each household block that has multipliers, with its `λ` and `φ`.
pub fn household_multipliers(
    job: &Job,
    of_block: impl Fn(&str) -> Result<(ArrayD<f64>, ArrayD<f64>), Error>,
) -> Vec<(&str, [ArrayD<f64>; 2])> {
    let blocks = job.structure.households().map(BlockSummary::name);
    blocks.filter_map(|block| Some((block, of_block(block).ok()?.into()))).collect()
}

pub struct Policy<'a> {
    pub job: &'a Job,
    /// What the policy is called, such as "timeless Ramsey plan".
    pub concept: String,
    pub is_committed: bool,
    /// The method and the causes of the paths.
    pub heading: String,
    pub shock: &'a Shock,
    pub by: Option<&'a str>,
    /// The steady states of the policy, and of the model under its own rules.
    pub stationary: [&'a SteadyState; 2],
    pub rules: &'a [String],
    pub multipliers: Vec<(&'a str, f64)>,
    pub household_multipliers: Vec<(&'a str, [ArrayD<f64>; 2])>,
    /// The policy first, then the rule if it has a solution. There are none if nothing moves.
    pub outcomes: &'a [Outcome],
    /// Why the rule is not shown.
    pub rule_failure: Option<String>,
    /// The command's own keys in the JSON object.
    pub keys: Vec<(&'static str, Value)>,
}

impl Policy<'_> {
    fn shown(&self) -> impl Iterator<Item = &str> {
        self.job.shown.iter().map(String::as_str)
    }

    fn intercepts(&self) -> Vec<String> {
        self.rules.iter().map(|rule| format!("intercept({rule})")).collect()
    }

    fn steady_tables(&self) -> [Table; 2] {
        let own = if self.is_committed { "plan" } else { "discretion" };
        let mut levels = Table::new(1, ["steady state", own, "rule"]);
        for name in self.shown().chain(self.intercepts().iter().map(String::as_str)) {
            let values = self.stationary.map(|steady| level(steady.value(name).unwrap_or(0.0)));
            levels.push(once(name.to_owned()).chain(values));
        }
        let mut multipliers = Table::new(1, ["condition", "multiplier"]);
        self.multipliers.iter().for_each(|&(name, value)| multipliers.push([name.to_owned(), level(value)]));
        [levels, multipliers]
    }

    /// The variables, and then the intercepts and multipliers.
    fn path_tables(&self, own: &Response) -> [Table; 2] {
        let dates = shown_dates(own, self.shock);
        let column = |response: &Response, name: &str, heading: String| {
            let path = response.path(name).ok()?;
            Some((heading, dates.iter().map(|&date| path.get(date).copied().unwrap_or(0.0)).collect()))
        };
        let inputs = self.shock.inputs();
        let variables: IndexSet<_> = self.shown().filter(|name| !inputs.contains(name)).collect();
        let beside = variables.into_iter().flat_map(|name| {
            self.outcomes.iter().zip(0..).filter_map(move |(outcome, index)| {
                let heading = if index == 0 { name.to_owned() } else { format!("{name} ({})", outcome.name) };
                column(outcome.response(), name, heading)
            })
        });
        let alone = |name: &str| column(own, name, name.to_owned());
        let moving = self.multipliers.iter().filter_map(|(name, _)| alone(&format!("multiplier({name})")));
        let moving = moving.filter(|(_, path): &(_, Vec<f64>)| path.iter().any(|value| *value != 0.0));
        [
            by_date(&dates, inputs.iter().filter_map(|name| alone(name)).chain(beside)),
            by_date(&dates, self.intercepts().iter().filter_map(|name| alone(name)).chain(moving)),
        ]
    }

    fn bound_lines(&self) -> String {
        let line = |outcome: &Outcome| bound_line(outcome.response(), &format!(" ({})", outcome.name));
        self.outcomes.iter().map(line).collect()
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

    fn welfare_table(&self, own: &Outcome) -> Table {
        let mut table = Table::new(1, once("").chain(self.outcomes.iter().map(|outcome| outcome.name)));
        for (row, (_, label, _)) in
            own.measures(self.is_committed).into_iter().enumerate().filter(|(_, it)| it.2.is_some())
        {
            let values =
                self.outcomes.iter().filter_map(|outcome| outcome.measures(self.is_committed)[row].2);
            table.push(once(label.to_owned()).chain(values.map(level)));
        }
        for Group { block, value, .. } in &own.groups {
            let which = self.by.zip(*value).map(|(by, value)| format!(" where {by} is {}", level(value)));
            let label = format!("{block}{}, share of consumption", which.unwrap_or_default());
            // A formula in households' choices may group them differently under each policy.
            let cell = |outcome: &Outcome| {
                let same = outcome.groups.iter().find(|it| (&it.block, &it.value) == (block, value));
                same.map_or_else(String::new, |group| level(group.equivalent))
            };
            table.push(once(label).chain(self.outcomes.iter().map(cell)));
        }
        table
    }
}

const SHIFTS: &str = "The shift of each rule that implements the plan, and the multipliers that move";

impl Report for Policy<'_> {
    fn table(&self) -> String {
        let [levels, multipliers] = self.steady_tables();
        let mut text = format!("{}: {}\n\n{levels}\n{multipliers}", self.job.title, self.concept);
        let Some(own) = self.outcomes.first() else { return text };
        let ([paths, shifts], base) = (self.path_tables(own.response()), self.base());
        let _ = write!(
            text,
            "\n{}, as deviations in levels from {base}\n{}\n\n{paths}{}\n{SHIFTS}\n\n{shifts}\n\
             Welfare, against staying in {base}\n\n{}",
            self.heading,
            self.beside(),
            self.bound_lines(),
            self.welfare_table(own),
        );
        text
    }

    fn under_rule(&self) -> Option<&SteadyState> {
        Some(self.stationary[1])
    }

    fn fill(&self, page: &mut Page) {
        let ([levels, multipliers], base) = (self.steady_tables(), self.base());
        page.subject = self.concept.clone();
        page.section(Section::SteadyState)
            .table(&levels)
            .table(&multipliers)
            .note(&format!("The values below, and any distribution and policies, are those of {base}."));
        let Some(own) = self.outcomes.first() else { return };
        let [paths, shifts] = self.path_tables(own.response());
        page.section(Section::Responses).note(&format!("{}, from {base}. {}.", self.heading, self.beside()));
        page.responses(self.figure());
        page.section(Section::Responses)
            .note(&self.bound_lines())
            .folded("The numbers, as deviations in levels", |html| html.table(&paths))
            .folded(SHIFTS, |html| html.table(&shifts));
        page.section(Section::Welfare)
            .note(&format!("Against staying in {base}."))
            .table(&self.welfare_table(own));
    }

    fn figure(&self) -> Result<Option<Figure>, Failure> {
        let responses: Vec<_> =
            self.outcomes.iter().map(|outcome| (outcome.name, outcome.response())).collect();
        self.job.figure(&format!("{}. {}", self.concept, self.heading), self.stationary[0], &responses)
    }

    fn csv(&self) -> Rows<'_> {
        if self.outcomes.is_empty() {
            let values = self.stationary[0].values().filter(|(name, _)| !Plan::is_internal(name));
            let rows = values.map(|(name, value)| vec![name.to_owned(), exact(value)]);
            return Box::new(once(cells(["name", "value"])).chain(rows));
        }
        let columns = self.outcomes.iter().zip(0..).flat_map(|(outcome, index)| {
            let prefix = if index == 0 { String::new() } else { format!("{}.", outcome.name) };
            let paths = outcome.response().paths().filter(|(name, _)| !Plan::is_internal(name));
            paths.map(move |(name, path)| (format!("{prefix}{name}"), path))
        });
        path_rows(columns)
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let paths =
            |it: &Outcome| Value::from_iter(it.response().paths().map(|(name, path)| (name, path.to_vec())));
        let rule = json!({
            "steady_state": Value::from_iter(self.stationary[1].values()),
            "paths": self.outcomes.get(1).map(paths),
            "bound_dates": self.outcomes.get(1).map(|outcome| bound_dates(outcome.response())),
            "failure": self.rule_failure,
        });
        let welfare =
            self.outcomes.iter().map(|outcome| (outcome.name, outcome.welfare_json(self.is_committed)));
        let own = self.outcomes.first().map(|outcome| outcome.response());
        let shared = [
            ("horizon", own.map(Response::horizon).into()),
            ("iterations", own.map(Response::iterations).into()),
            ("multipliers", self.multipliers.iter().copied().collect()),
            ("rule", rule),
            ("welfare", welfare.collect()),
        ];
        self.keys.iter().cloned().chain(shared).collect()
    }

    fn arrays(&self) -> Option<(&'static str, Vec<Named<'_>>)> {
        let named = self.household_multipliers.iter().flat_map(|(block, [lambda, phi])| {
            [
                Named { names: vec![*block, "lambda"], array: lambda.view() },
                Named { names: vec![*block, "phi"], array: phi.view() },
            ]
        });
        (!self.household_multipliers.is_empty()).then(|| ("household_multipliers", named.collect()))
    }
}
