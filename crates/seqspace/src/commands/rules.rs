//! `rules`: the model's rule, the best rule of its form, discretion and commitment, ranked by welfare.

use seqspace_report::csv::{Rows, with_header};
use seqspace_report::numbers::{column, exact_or_blank, level};
use seqspace_report::table::Table;
use serde_json::{Value, json};

use super::error::{CommandError, require};
use super::policy;
use super::shared::destination::ResultShape;
use super::shared::job::{Job, Setup};
use super::shared::report::{Findings, Keys, Report};
use super::shared::series::{Given, labels};
use crate::{Coefficient, Concept, Method, OptimisedRule, Position, RankedPolicy, Ranking, Welfare};

#[derive(Default)]
pub struct Request {
    /// Each comes alone, and their welfare is summed.
    pub shocks: Vec<Given>,
    /// The coefficients of the rule to choose.
    pub over: Vec<Coefficient>,
    /// That of discretion.
    pub concept: Option<Concept>,
    /// The paths that are valued: linear, which is the default, or nonlinear.
    pub method: Option<Method>,
    /// Whether to skip the test that commitment is a maximum.
    pub unchecked: bool,
    pub accept_kinks: bool,
}

pub struct RulesReport {
    findings: Findings,
    /// What each shock is called.
    labels: Vec<String>,
    method: Method,
    over: Vec<Coefficient>,
    ranking: Ranking,
}

/// # Errors
///
/// If the request or the model is wrong, or there is no trustworthy stationary plan to rank policies around.
pub fn run(setup: Setup, request: Request) -> Result<RulesReport, CommandError> {
    require(!request.shocks.is_empty(), "`rules`", "--shock")?;
    let method = request.method.unwrap_or(Method::Linear);
    if !matches!(method, Method::Linear | Method::Nonlinear) {
        return Err(CommandError::Choice {
            option: "--method",
            choices: "linear or nonlinear",
            given: method.to_string(),
        });
    }
    let job = Job::new(setup, ResultShape::Tables)?;
    let shocks = job.shocks(&request.shocks)?;
    let settings = policy::settings(&job, request.accept_kinks)?.unchecked(request.unchecked);
    let ruled = job.model.steady_state()?;
    let ranking =
        job.model.rank_policies(&ruled, &shocks, &request.over, request.concept, method, &settings)?;

    let findings = Findings::new(job, ranking.steady.clone(), None, [])
        .timed(ranking.timings.iter().map(|(stage, elapsed)| (stage.as_str(), *elapsed)))
        .timed([("steady_state", ruled.elapsed())])
        .with_warnings(ranking.warnings().to_vec());
    Ok(RulesReport { findings, labels: labels(&request.shocks), method, over: request.over, ranking })
}

impl RulesReport {
    /// How far `entry` is behind the best policy, by `measure`.
    fn behind(&self, entry: &RankedPolicy, measure: fn(&RankedPolicy) -> Option<f64>) -> Option<f64> {
        let best = self.ranking.policies().iter().filter_map(measure).reduce(f64::max)?;
        Some(best - measure(entry)?)
    }

    fn chosen(&self) -> impl Iterator<Item = (&str, f64, Position)> {
        self.ranking.optimised_rule().into_iter().flat_map(OptimisedRule::coefficients)
    }

    fn note(&self, entry: &RankedPolicy) -> String {
        let remark = if entry.is_optimised_rule() { self.chosen_in_words() } else { entry.remark.clone() };
        match entry.failure() {
            None => remark,
            Some(failure) if remark.is_empty() => failure.to_owned(),
            Some(failure) => format!("{remark}; {failure}"),
        }
    }

    fn chosen_in_words(&self) -> String {
        let mut notes = Vec::new();
        for (asked, (name, value, position)) in self.over.iter().zip(self.chosen()) {
            let stop = match position {
                Position::Lower if asked.lower.is_some() => " (at its lower limit)",
                Position::Upper if asked.upper.is_some() => " (at its upper limit)",
                Position::Lower | Position::Upper => " (still improving where the search ends)",
                Position::Edge => " (at the edge of determinacy)",
                Position::Interior => "",
            };
            notes.push(format!("{name} = {}{stop}", level(value)));
        }
        notes.join(", ")
    }

    fn ranks_table(&self) -> Table {
        let policies = self.ranking.policies();
        let numbers = |number: &dyn Fn(&RankedPolicy) -> Option<f64>| {
            column(&Vec::from_iter(policies.iter().filter_map(number)))
        };
        let mut header = vec!["rank", "policy", "welfare", "behind the best"];
        let mut columns =
            vec![numbers(&RankedPolicy::total), numbers(&|entry| self.behind(entry, RankedPolicy::total))];
        if policies.iter().any(|entry| entry.total_equivalent().is_some()) {
            header.push("in % of consumption");
            columns.push(numbers(&|entry| Some(100.0 * self.behind(entry, RankedPolicy::total_equivalent)?)));
        }
        // The ranked entries come first, so each column's rows line up with them.
        let mut table = Table::new(2, header);
        for (row, entry) in policies.iter().enumerate() {
            let rank = entry.rank().map_or("-".to_owned(), |rank| rank.to_string());
            let numbers = columns.iter().map(|column| column.get(row).map_or("-", String::as_str));
            table.push([&rank, entry.name()].into_iter().chain(numbers));
        }
        table
    }
}

fn position_name(position: Position) -> &'static str {
    match position {
        Position::Interior => "interior",
        Position::Lower => "lower",
        Position::Upper => "upper",
        Position::Edge => "edge",
    }
}

impl Report for RulesReport {
    fn findings(&self) -> &Findings {
        &self.findings
    }

    fn table(&self) -> String {
        let notes = self.ranking.policies().iter().map(|entry| [entry.name().to_owned(), self.note(entry)]);
        let mut text = format!(
            "{}: policies after {}, on {} paths\n\
             Welfare is the discounted objective plus the timeless penalty, against the steady state of commitment{}\n\n\
             {}{}",
            self.findings.job.title,
            self.labels.join(" and "),
            self.method,
            if self.labels.len() > 1 { ", summed over the shocks" } else { "" },
            self.ranks_table(),
            Table::new(2, [""; 0]).with_rows(notes.filter(|[_, note]| !note.is_empty())),
        );
        let coefficients = &self.ranking.coefficients;
        if self.over.is_empty() && !coefficients.is_empty() {
            text += &format!("\nFor an optimised rule, give --over some of: {}\n", coefficients.join(", "));
        }
        text
    }

    fn csv(&self) -> Rows<'_> {
        let rows = self.ranking.policies().iter().map(|entry| {
            let mut row = vec![
                entry.rank().map_or_else(String::new, |rank| rank.to_string()),
                entry.name().to_owned(),
                exact_or_blank(entry.total()),
                exact_or_blank(self.behind(entry, RankedPolicy::total)),
                exact_or_blank(self.behind(entry, RankedPolicy::total_equivalent)),
                self.note(entry),
            ];
            row.extend(
                self.chosen().map(|(_, value, _)| exact_or_blank(entry.is_optimised_rule().then_some(value))),
            );
            row
        });
        let header = ["rank", "policy", "welfare", "behind", "behind_equivalent", "note"];
        with_header(header.into_iter().chain(self.chosen().map(|(name, ..)| name)), rows)
    }

    fn json(&self) -> Keys {
        let row = |entry: &RankedPolicy| {
            json!({
                "policy": entry.name(),
                "rank": entry.rank(),
                "welfare": entry.total(),
                "by_shock": Value::from_iter(entry.welfare().iter().map(Welfare::total)),
                "behind": self.behind(entry, RankedPolicy::total),
                "behind_equivalent": self.behind(entry, RankedPolicy::total_equivalent),
                "note": self.note(entry),
            })
        };
        let optimised = self.ranking.optimised_rule().map(|rule| {
            let describe = |(name, value, position)| (name, json!({ "value": value, "position": position_name(position) }));
            json!({ "coefficients": Value::from_iter(rule.coefficients().map(describe)), "trials": rule.trials() })
        });
        vec![
            ("method", self.method.to_string().into()),
            ("shocks", self.labels.clone().into()),
            ("ranking", self.ranking.policies().iter().map(row).collect()),
            ("optimised_rule", optimised.into()),
        ]
    }
}
