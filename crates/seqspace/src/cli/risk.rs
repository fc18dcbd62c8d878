//! `seqspace risk`

use std::iter::once;

use serde_json::{Value, json};

use super::failure::Failure;
use super::job::Job;
use super::options::{ModelOptions, assignment};
use super::plot::PlotArguments;
use super::report::{Report, Results, Rows, bound_line, exact, path_rows};
use super::table::{Table, cells, column, level, paths_table};
use crate::{Concept, Figure, Response, Risk, Shock, SteadyState};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    plot: PlotArguments,
    #[command(flatten)]
    model: ModelOptions,
    /// How the random shocks turn out: a shock named in the model, INPUT=SIZE[,rho=RHO][,start=DATE], or a CSV file (repeats, and adds)
    #[arg(long, value_name = "SPEC")]
    shock: Vec<String>,
    /// Give the endogenous state its level before date 0, such as d=1
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    initial: Option<(String, String)>,
    /// Start the endogenous state at its long-run mean
    #[arg(long, conflicts_with = "initial")]
    from_mean: bool,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let has_path = !arguments.shock.is_empty() || arguments.initial.is_some() || arguments.from_mean;
    let job = arguments.plot.job(&arguments.model, has_path)?;
    job.model.planner()?;
    let shock: Shock = job.shocks(&arguments.shock)?.into_iter().sum();
    let steady = job.model.steady_state()?;
    let risk = job.model.risk(&steady)?;
    let initial = match risk.state().filter(|_| arguments.from_mean) {
        Some(state) => Some((state.to_owned(), exact(risk.mean(state)?))),
        None => arguments.initial.clone(),
    };
    let path = match &initial {
        Some((state, level)) => Some(risk.path_from(state, level.as_str(), &shock, job.horizon())?),
        None if !has_path => None,
        None => Some(risk.path(&shock, job.horizon())?),
    };
    let start =
        initial.map(|(state, value)| format!("a start from {state}={}", value.parse().map_or(value, level)));
    let causes: Vec<String> = arguments.shock.iter().cloned().chain(start).collect();
    let causes = if causes.is_empty() { "no shock".to_owned() } else { causes.join(" + ") };
    let moments = risk.variables().map(|name| Ok((name, risk.mean(name)?, risk.sd(name)?)));
    let moments = moments.collect::<Result<_, Failure>>()?;
    let results = Results {
        steady: Some(&steady),
        response: path.as_ref(),
        other_warnings: risk.warnings().iter().collect(),
        other_timings: risk.timings().collect(),
        ..Results::default()
    };
    job.deliver(
        &results,
        &Summary { job: &job, steady: &steady, risk: &risk, moments, shock, causes, path: path.as_ref() },
    )
}

struct Summary<'a> {
    job: &'a Job,
    steady: &'a SteadyState,
    risk: &'a Risk,
    /// Each variable's mean and standard deviation.
    moments: Vec<(&'a str, f64, f64)>,
    shock: Shock,
    causes: String,
    path: Option<&'a Response>,
}

impl Summary<'_> {
    fn moment_table(&self) -> Table {
        let shown = self.job.shown.iter().filter_map(|name| self.moments.iter().find(|it| it.0 == name));
        let (names, (means, sds)): (Vec<_>, (Vec<_>, Vec<_>)) =
            shown.map(|&(name, mean, sd)| (name, (mean, sd))).unzip();
        let mut table = Table::new(1, ["variable", "mean", "sd"]);
        for ((name, mean), sd) in names.into_iter().zip(column(&means)).zip(column(&sds)) {
            table.push([name.to_owned(), mean, sd]);
        }
        table
    }

    fn loss_table(&self) -> Table {
        let (risk, on) = (self.risk, self.risk.share_on_bound());
        let mut table = Table::new(1, ["periods", "share", "loss per period"]);
        let rows = [
            ("on the bound", on, risk.loss_on_bound()),
            ("off the bound", 1.0 - on, risk.loss_off_bound()),
            ("all", 1.0, Some(risk.loss())),
        ];
        for (periods, share, loss) in rows {
            table.push([
                periods.to_owned(),
                format!("{:.1}%", 100.0 * share),
                loss.map_or_else(String::new, level),
            ]);
        }
        table
    }
}

impl Report for Summary<'_> {
    fn table(&self) -> String {
        let (title, moments, losses) = (&self.job.title, self.moment_table(), self.loss_table());
        let text = format!(
            "{title}: Markov-perfect discretion with risk at the bound, in the long run\n\n{moments}\n{losses}"
        );
        let Some(response) = self.path else { return text };
        let paths = paths_table(response, &self.shock, &self.job.shown);
        let (causes, bound) = (&self.causes, bound_line(response, ""));
        format!("{text}\nThe path after {causes}, as deviations in levels\n\n{paths}\n{bound}")
    }

    fn figure(&self) -> Result<Option<Figure>, Failure> {
        let subject = format!("discretion with risk at the bound, after {}", self.causes);
        self.job.figure(&subject, self.steady, self.path.map(|path| ("discretion", path)).as_slice())
    }

    fn csv(&self) -> Rows<'_> {
        let Some(response) = self.path else {
            let rows =
                self.moments.iter().map(|&(name, mean, sd)| vec![name.to_owned(), exact(mean), exact(sd)]);
            return Box::new(once(cells(["variable", "mean", "sd"])).chain(rows));
        };
        path_rows(response.paths().map(|(name, path)| (name.to_owned(), path)))
    }

    fn json(&self) -> Vec<(&'static str, Value)> {
        let risk = self.risk;
        let loss = json!({ "mean": risk.loss(), "on_bound": risk.loss_on_bound(), "off_bound": risk.loss_off_bound() });
        vec![
            ("concept", Concept::MarkovPerfect.to_string().into()),
            ("mean", self.moments.iter().map(|&(name, mean, _)| (name, mean)).collect()),
            ("sd", self.moments.iter().map(|&(name, _, sd)| (name, sd)).collect()),
            ("share_on_bound", risk.share_on_bound().into()),
            ("loss", loss),
            ("iterations", risk.iterations().into()),
        ]
    }
}
