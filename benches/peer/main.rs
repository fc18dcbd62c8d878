//! The seqspace side of `benches/peer/run`: prints the best time of each stage, and its results, as JSON.

#[path = "../common/mod.rs"]
mod common;
mod likelihood;
mod machine;
#[path = "../common/measure.rs"]
#[expect(dead_code, reason = "only the timer is needed here")]
mod measure;

use std::num::NonZeroUsize;
use std::process::Command;
use std::time::Instant;

use clap::Parser;
use common::{BenchError, Case, Stage};
use indexmap::IndexMap;
use machine::Machine;
use seqspace::{Jacobians, SteadyState};
use seqspace_linalg::Work;
use serde::Deserialize;
use serde::de::IgnoredAny;
use serde_json::{Value, json};

#[derive(Parser)]
struct Options {
    /// The models to time; none means all.
    models: Vec<String>,
    /// Timed runs of each stage.
    #[arg(long, default_value = "5")]
    repeats: NonZeroUsize,
    /// Passed by `cargo bench`.
    #[arg(long, hide = true)]
    bench: bool,
}

/// The dates whose Jacobian columns the reference holds.
#[derive(Deserialize)]
struct Columns {
    jacobian_rows: IndexMap<usize, IgnoredAny>,
}

fn main() -> Result<(), BenchError> {
    let options = Options::parse();
    let mut cases = Case::all()?;
    if let Some(unknown) = options.models.iter().find(|&name| cases.iter().all(|case| &case.name != name)) {
        return Err(format!("`{unknown}` is not a bundled model of benches/cases.json").into());
    }
    cases.retain(|case| options.models.is_empty() || options.models.contains(&case.name));
    let mut report = json!({});
    let machine = Machine::measure()?;
    for case in cases {
        // Computing the results is also the warm-up.
        let steady = case.steady_state()?;
        report[&case.name] = results(&case, &steady)?;
        for (stage, name) in Stage::ALL {
            report[&case.name]["seconds"][name] =
                json!(best_seconds(&case, stage, &steady, options.repeats)?);
            let mut dynamics = case.before(stage, &steady)?;
            let (ran, work) = Work::of(|| case.run(stage, &mut dynamics));
            report[&case.name]["floors"][name] = ran.map(|()| machine.floor(work))?;
        }
        report[&case.name]["threads"] = on_one_and_two_threads(&case, &steady, options.repeats)?;
        report[&case.name]["cold"] = json!(cold_seconds(&case, options.repeats)?);
        report[&case.name]["likelihood"] = likelihood::measure(&case.name, &steady, options.repeats.get())?;
    }
    println!("{report}");
    Ok(())
}

fn best_seconds(
    case: &Case,
    stage: Stage,
    steady: &SteadyState,
    repeats: NonZeroUsize,
) -> Result<f64, BenchError> {
    let mut best = f64::INFINITY;
    for _ in 0..repeats.get() {
        let mut dynamics = case.before(stage, steady)?;
        let clock = Instant::now();
        case.run(stage, &mut dynamics)?;
        best = best.min(clock.elapsed().as_secs_f64());
    }
    Ok(best)
}

/// The household Jacobians' seconds on each, and the largest relative gap between any of their results.
fn on_one_and_two_threads(
    case: &Case,
    steady: &SteadyState,
    repeats: NonZeroUsize,
) -> Result<Value, BenchError> {
    let on = |threads: usize| -> Result<(f64, Value), BenchError> {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| {
            Ok((
                best_seconds(case, Stage::HouseholdJacobians, steady, repeats)?,
                results(case, &case.steady_state()?)?,
            ))
        })
    };
    let one = on(1)?;
    let two = on(2)?;
    Ok(json!({ "seconds": [one.0, two.0], "gap": gap(&one.1, &two.1) }))
}

/// Each number counts relative to itself, or absolutely if it is below 1.
fn gap(a: &Value, b: &Value) -> f64 {
    match a {
        Value::Array(items) => items.iter().enumerate().map(|(at, it)| gap(it, &b[at])).fold(0.0, f64::max),
        Value::Object(entries) => entries.iter().map(|(key, it)| gap(it, &b[key])).fold(0.0, f64::max),
        _ => a.as_f64().zip(b.as_f64()).map_or(f64::INFINITY, |(a, b)| (a - b).abs() / a.abs().max(1.0)),
    }
}

/// The command line, from its start to the printed nonlinear path.
fn cold_seconds(case: &Case, repeats: NonZeroUsize) -> Result<f64, BenchError> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_seqspace"));
    command.args(case.arguments());
    (0..repeats.get()).try_fold(f64::INFINITY, |best, _| {
        let clock = Instant::now();
        let output = command.output()?;
        if !output.status.success() {
            return Err(String::from_utf8_lossy(&output.stderr).into());
        }
        Ok(best.min(clock.elapsed().as_secs_f64()))
    })
}

/// What the timed calls compute, for the script to compare with the reference.
fn results(case: &Case, steady: &SteadyState) -> Result<Value, BenchError> {
    let mut dynamics = case.before(Stage::HouseholdJacobians, steady)?;
    let household = case.household_jacobians(&mut dynamics)?;
    let equilibrium = case.equilibrium_jacobians(&mut dynamics)?;
    let nonlinear = case.nonlinear_path(&mut dynamics)?;

    // The linear response comes from the timed Jacobians, applied to the shocked input's path.
    let mut linear = IndexMap::new();
    for (output, input, matrix) in equilibrium.matrices() {
        if input == case.shocked {
            linear.insert(output, matrix.dot(&nonlinear.path(input)?).to_vec());
        }
    }
    Ok(json!({
        "steady_state": steady.values().collect::<IndexMap<_, _>>(),
        "jacobians": stored_columns(case, &household)?,
        "linear": linear,
        "nonlinear": nonlinear.paths().map(|(name, path)| (name, path.to_vec())).collect::<IndexMap<_, _>>(),
    }))
}

fn stored_columns(case: &Case, jacobians: &Jacobians) -> Result<Value, BenchError> {
    let Columns { jacobian_rows } = common::read(&format!("tests/reference/ssj-{}.json", case.name))?;
    let mut columns = json!({});
    for (output, input, matrix) in jacobians.matrices() {
        for &date in jacobian_rows.keys() {
            columns[output][input][date.to_string()] = json!(matrix.column(date).to_vec());
        }
    }
    Ok(columns)
}
