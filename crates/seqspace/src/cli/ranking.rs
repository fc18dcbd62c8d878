//! The table that ranks policies by welfare.

use std::iter::once;

use serde_json::{Value, json};

use super::report::{Report, Rows, exact};
use super::table::{Table, cells, column};
use crate::{Method, OptimisedRule, Position, Warning, Welfare};

/// Policies share a rank if they differ by less than this share of the largest welfare in the table.
const TIE: f64 = 1e-8;

pub struct Entry {
    pub policy: &'static str,
    pub note: String,
    /// After each shock. Empty if the policy cannot be ranked.
    pub welfare: Vec<Welfare>,
}

impl Entry {
    fn total(&self) -> Option<f64> {
        self.welfare.iter().map(Welfare::total).reduce(|a, b| a + b)
    }

    fn equivalent(&self) -> Option<f64> {
        self.total().and(self.welfare.iter().map(Welfare::total_equivalent).sum())
    }
}

pub struct Ranking<'a> {
    title: &'a str,
    shocks: &'a [String],
    method: Method,
    /// The best first, and the unranked last.
    entries: Vec<Entry>,
    optimal: Option<&'a OptimisedRule>,
    /// The coefficients to suggest for `--over`.
    hint: &'a [String],
}

impl<'a> Ranking<'a> {
    /// The `entries` come from the most constrained policy to the least, and ties are listed the other way.
    pub fn new(
        title: &'a str,
        shocks: &'a [String],
        method: Method,
        entries: Vec<Entry>,
        optimal: Option<&'a OptimisedRule>,
        hint: &'a [String],
    ) -> Self {
        let mut this = Self { title, shocks, method, entries, optimal, hint };
        let ranks: Vec<_> = this.entries.iter().map(|entry| this.rank(entry).unwrap_or(usize::MAX)).collect();
        let mut ranked: Vec<_> = ranks.into_iter().zip(this.entries).rev().collect();
        ranked.sort_by_key(|(rank, _)| *rank);
        this.entries = ranked.into_iter().map(|(_, entry)| entry).collect();
        this
    }

    /// In theory nothing beats the timeless plan by this measure.
    pub fn commitment_beaten(&self) -> Option<Warning> {
        let rank = self.rank(self.entries.iter().find(|entry| entry.policy == "commitment")?)?;
        let message = "commitment does not rank first, so the gaps are within the error of the method; try smaller \
                       shocks, --method nonlinear or a longer --horizon";
        (rank > 1).then(|| Warning::new("commitment-not-first", message.to_owned()))
    }

    fn rank(&self, entry: &Entry) -> Option<usize> {
        let (own, all) = (entry.total()?, self.entries.iter().filter_map(Entry::total));
        let tie = TIE * all.clone().map(f64::abs).fold(0.0, f64::max);
        Some(1 + all.filter(|other| *other > own + tie).count())
    }

    /// Welfare, how far it is behind the best, and that as a share of consumption.
    fn numbers(&self, entry: &Entry) -> [Option<f64>; 3] {
        let behind = |measure: fn(&Entry) -> Option<f64>| {
            Some(self.entries.iter().filter_map(measure).reduce(f64::max)? - measure(entry)?)
        };
        [entry.total(), behind(Entry::total), behind(Entry::equivalent)]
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

impl Report for Ranking<'_> {
    fn table(&self) -> String {
        let columns = if self.entries.iter().any(|entry| entry.equivalent().is_some()) { 5 } else { 4 };
        let header = ["rank", "policy", "welfare", "behind the best", "in % of consumption"];
        let (mut table, mut notes) = (Table::new(2, &header[..columns]), Table::new(2, [""; 0]));
        // The ranked entries come first, so each column's rows line up with them.
        let numbers = [(0, 1.0), (1, 1.0), (2, 100.0)].map(|(at, unit)| {
            column(&Vec::from_iter(self.entries.iter().filter_map(|it| Some(unit * self.numbers(it)[at]?))))
        });
        for (row, entry) in self.entries.iter().enumerate() {
            let rank = self.rank(entry).map_or("-".to_owned(), |rank| rank.to_string());
            let numbers = numbers.iter().map(|column| column.get(row).map_or("-", String::as_str));
            table.push([&rank, entry.policy].into_iter().chain(numbers).take(columns));
            if !entry.note.is_empty() {
                notes.push([entry.policy, &entry.note]);
            }
        }
        let hint = match self.hint {
            [] => String::new(),
            names => format!("\nFor an optimised rule, give --over some of: {}\n", names.join(", ")),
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
        let chosen = || self.optimal.into_iter().flat_map(OptimisedRule::coefficients);
        let header = ["rank", "policy", "welfare", "behind", "behind_equivalent", "note"];
        let header = cells(header.into_iter().chain(chosen().map(|(name, ..)| name)));
        let rows = self.entries.iter().map(move |entry| {
            let rank = self.rank(entry).map(|rank| rank.to_string()).unwrap_or_default();
            let numbers = self.numbers(entry).map(|number| number.map(exact).unwrap_or_default());
            let is_optimised = entry.policy == "optimised rule";
            let values =
                chosen().map(|(_, value, _)| if is_optimised { exact(value) } else { String::new() });
            let words = [rank, entry.policy.to_owned()].into_iter();
            words.chain(numbers).chain([entry.note.clone()]).chain(values).collect()
        });
        Box::new(once(header).chain(rows))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let row = |entry: &Entry| {
            let [welfare, behind, equivalent] = self.numbers(entry);
            json!({
                "policy": entry.policy,
                "rank": self.rank(entry),
                "welfare": welfare,
                "by_shock": Value::from_iter(entry.welfare.iter().map(Welfare::total)),
                "behind": behind,
                "behind_equivalent": equivalent,
                "note": entry.note,
            })
        };
        let optimal = self.optimal.map(|rule| {
            let describe = |(name, value, position)| {
                (name, json!({ "value": value, "position": position_name(position) }))
            };
            json!({ "coefficients": Value::from_iter(rule.coefficients().map(describe)), "trials": rule.trials() })
        });
        vec![
            ("method", self.method.to_string().into()),
            ("shocks", self.shocks.into()),
            ("ranking", self.entries.iter().map(row).collect()),
            ("optimised_rule", optimal.into()),
        ]
    }
}
