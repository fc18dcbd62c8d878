//! The table that ranks policies by welfare.

use std::iter::once;

use serde_json::{Value, json};

use super::report::{Report, Rows, exact};
use super::table::{Table, cells, column, level};
use crate::{Coefficient, Method, OptimisedRule, Position, RankedPolicy, Ranking, Welfare};

pub struct RankingReport<'a> {
    pub title: &'a str,
    pub shocks: &'a [String],
    pub method: Method,
    /// The coefficients that were to be chosen.
    pub over: &'a [Coefficient],
    pub ranking: &'a Ranking,
}

impl RankingReport<'_> {
    /// Welfare, how far it is behind the best, and that as a share of consumption.
    fn numbers(&self, entry: &RankedPolicy) -> [Option<f64>; 3] {
        let behind = |measure: fn(&RankedPolicy) -> Option<f64>| {
            Some(self.ranking.policies().iter().filter_map(measure).reduce(f64::max)? - measure(entry)?)
        };
        [entry.total(), behind(RankedPolicy::total), behind(RankedPolicy::total_equivalent)]
    }

    fn note(&self, entry: &RankedPolicy) -> String {
        let remark =
            if entry.is_optimised_rule() { self.chosen_coefficients() } else { entry.remark.clone() };
        match entry.failure() {
            None => remark,
            Some(failure) if remark.is_empty() => failure.to_owned(),
            Some(failure) => format!("{remark}; {failure}"),
        }
    }

    fn chosen_coefficients(&self) -> String {
        let chosen = self.ranking.optimised_rule().into_iter().flat_map(OptimisedRule::coefficients);
        let mut notes = Vec::new();
        for (asked, (name, value, position)) in self.over.iter().zip(chosen) {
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
}

fn position_name(position: Position) -> &'static str {
    match position {
        Position::Interior => "interior",
        Position::Lower => "lower",
        Position::Upper => "upper",
        Position::Edge => "edge",
    }
}

impl Report for RankingReport<'_> {
    fn table(&self) -> String {
        let columns = if self.ranking.policies().iter().any(|entry| entry.total_equivalent().is_some()) {
            5
        } else {
            4
        };
        let header = ["rank", "policy", "welfare", "behind the best", "in % of consumption"];
        let (mut table, mut notes) = (Table::new(2, &header[..columns]), Table::new(2, [""; 0]));
        // The ranked entries come first, so each column's rows line up with them.
        let numbers = [(0, 1.0), (1, 1.0), (2, 100.0)].map(|(at, unit)| {
            column(&Vec::from_iter(
                self.ranking.policies().iter().filter_map(|it| Some(unit * self.numbers(it)[at]?)),
            ))
        });
        for (row, entry) in self.ranking.policies().iter().enumerate() {
            let rank = entry.rank().map_or("-".to_owned(), |rank| rank.to_string());
            let numbers = numbers.iter().map(|column| column.get(row).map_or("-", String::as_str));
            table.push([&rank, entry.name()].into_iter().chain(numbers).take(columns));
            if !self.note(entry).is_empty() {
                notes.push([entry.name(), &self.note(entry)]);
            }
        }
        let hint = if self.over.is_empty() && !self.ranking.coefficients.is_empty() {
            format!(
                "\nFor an optimised rule, give --over some of: {}\n",
                self.ranking.coefficients.join(", ")
            )
        } else {
            String::new()
        };
        format!(
            "{}: policies after {}, on {} paths\n\
             Welfare is the discounted objective plus the timeless penalty, against the steady state of commitment{}\n\n\
             {table}{notes}{hint}",
            self.title,
            self.shocks.join(" and "),
            self.method,
            if self.shocks.len() > 1 { ", summed over the shocks" } else { "" },
        )
    }

    fn csv(&self) -> Rows<'_> {
        let chosen = || self.ranking.optimised_rule().into_iter().flat_map(OptimisedRule::coefficients);
        let header = ["rank", "policy", "welfare", "behind", "behind_equivalent", "note"];
        let header = cells(header.into_iter().chain(chosen().map(|(name, ..)| name)));
        let rows = self.ranking.policies().iter().map(move |entry| {
            let rank = entry.rank().map(|rank| rank.to_string()).unwrap_or_default();
            let numbers = self.numbers(entry).map(|number| number.map(exact).unwrap_or_default());
            let is_optimised = entry.is_optimised_rule();
            let values =
                chosen().map(|(_, value, _)| if is_optimised { exact(value) } else { String::new() });
            let words = [rank, entry.name().to_owned()].into_iter();
            words.chain(numbers).chain([self.note(entry)]).chain(values).collect()
        });
        Box::new(once(header).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let row = |entry: &RankedPolicy| {
            let [welfare, behind, equivalent] = self.numbers(entry);
            json!({
                "policy": entry.name(),
                "rank": entry.rank(),
                "welfare": welfare,
                "by_shock": Value::from_iter(entry.welfare().iter().map(Welfare::total)),
                "behind": behind,
                "behind_equivalent": equivalent,
                "note": self.note(entry),
            })
        };
        let optimal = self.ranking.optimised_rule().map(|rule| {
            let describe = |(name, value, position)| {
                (name, json!({ "value": value, "position": position_name(position) }))
            };
            json!({ "coefficients": Value::from_iter(rule.coefficients().map(describe)), "trials": rule.trials() })
        });
        vec![
            ("method", self.method.to_string().into()),
            ("shocks", self.shocks.into()),
            ("ranking", self.ranking.policies().iter().map(row).collect()),
            ("optimised_rule", optimal.into()),
        ]
    }
}
