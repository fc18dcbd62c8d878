//! What every later version must keep: `docs/stability.md` says what that is.
//!
//! `tests/released/` holds files that must always open, and `surface.txt`, which lists each command's flags, JSON
//! keys and CSV columns. Add to that folder, and never take from it.

use std::collections::BTreeSet;
use std::f64::consts::TAU;
use std::fs;

use seqspace_notices::Warning;
use serde_json::Value;

use crate::common::{Folder, assert_close, largest, numbers, project_file};

/// Between them, they give every key, and use every method and concept.
const CALLS: &[&str] = &[
    "models",
    "check model.json",
    "steady model.json --maximise -(Pi-0.001)^2 --over V",
    "distribution model.json --variant Savers --shock Cost --by E",
    "jacobian model.json --inputs U --outputs Pi --horizon 3",
    "hessian model.json --inputs U --outputs Loss --horizon 3 --curvature frozen",
    "irf model.json --variant Savers --shock Cost --decompose C --method second-order --curvature smooth",
    "irf model.json --variant Savers --shock U=1e-4,rho=1 --decompose C --method linear",
    "irf model.json --variant Bound --shock Slump --method nonlinear",
    "irf model.json --variant Savers --initial D=1",
    "compare model.json --variant Bound --shock Slump --scales 0.05,0.1",
    "ramsey model.json --variant Savers --shock Cost --by E --start timeless --method primal",
    "ramsey model.json --variant Bound --shock Slump --method nonlinear",
    "ramsey model.json --variant Level --start time-0 --method dual",
    "ramsey model.json",
    "ramsey model.json --efficiency",
    "ramsey model.json --efficiency --shock Cost",
    "discretion model.json --variant Bound --shock Slump --concept path-as-given",
    "discretion model.json --variant Savers --shock Cost",
    "rules model.json --shock Cost --over Phi=1.1:3 --concept markov-perfect --method linear",
    "risk model.json --variant Bound --variant Risk",
    "risk model.json --variant Bound --variant Risk --from-mean",
    "moments model.json",
    "moments model.json --simulate 3",
    "likelihood model.json --data simulation.csv",
];

/// A heading of `surface.txt`, and one of the words under it.
type Surface = BTreeSet<(String, String)>;

fn folder() -> Folder {
    let files = fs::read_dir(project_file("tests/released")).unwrap().map(Result::unwrap);
    files.fold(Folder::new(), |folder, file| {
        folder.with(file.file_name().to_str().unwrap(), &fs::read_to_string(file.path()).unwrap())
    })
}

/// A key or a column, with `*` for a name from the model and `#` for a date.
fn general(key: &str) -> String {
    match key.find(char::is_uppercase) {
        Some(at) if key[..at].ends_with('(') => format!("{}*)", &key[..at]),
        Some(at) => format!("{}*", &key[..at]),
        None if key == "dt" => "*".to_owned(),
        None if key.parse::<usize>().is_ok() => "#".to_owned(),
        None => key.replace(' ', "~"),
    }
}

/// The way to every key and every list within `value`.
fn ways(value: &Value, way: &str) -> BTreeSet<String> {
    let steps: Vec<_> = match value {
        Value::Object(_) if way == ".timings" => Vec::new(),
        Value::Object(entries) => {
            entries.iter().map(|(key, it)| (format!("{way}.{}", general(key)), it)).collect()
        }
        Value::Array(entries) => entries.iter().map(|it| (format!("{way}[]"), it)).collect(),
        _ => Vec::new(),
    };
    steps.into_iter().flat_map(|(way, it)| ways(it, &way).into_iter().chain([way])).collect()
}

fn surface(folder: &Folder) -> Surface {
    let mut found = Surface::new();
    let mut add = |heading: String, words: Vec<String>| {
        let promised = words.into_iter().filter(|word| !word.contains("planner("));
        found.extend(promised.map(|word| (heading.clone(), word)));
    };
    let command = |call: &'static str| call.split(' ').next().unwrap();
    for command in CALLS.iter().copied().map(command).chain(["schema"]).collect::<BTreeSet<_>>() {
        let help = folder.output(&format!("{command} -h"));
        let flags =
            help.lines().filter_map(|line| line.split_whitespace().next()).filter(|it| it.starts_with("--"));
        add(format!("{command}: flags"), flags.map(str::to_owned).collect());
    }
    for &call in CALLS {
        add(format!("{}: JSON", command(call)), ways(&folder.json(call), "").into_iter().collect());
        let csv = folder.output(&format!("{call} --format csv"));
        let header = csv::Reader::from_reader(csv.as_bytes()).headers().unwrap().clone();
        add(format!("{}: CSV", command(call)), header.iter().map(general).collect());
    }
    let listing = folder.json("models");
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    for model in listing["models"].as_array().unwrap() {
        let listed = |key: &'static str| {
            model[key].as_array().unwrap().iter().map(move |it| format!("{key}.{}", text(it)))
        };
        add(format!("model {}", text(&model["name"])), listed("shocks").chain(listed("variants")).collect());
    }
    let households = listing["households"].as_array().unwrap();
    add("library households".to_owned(), households.iter().map(|it| text(&it["name"])).collect());
    add("warning codes".to_owned(), Warning::CODES.iter().map(|&code| code.to_owned()).collect());
    found
}

fn recorded(text: &str) -> Surface {
    let sections = text.split("\n## ").skip(1).map(|section| section.split_once('\n').unwrap());
    sections
        .flat_map(|(heading, words)| words.split_whitespace().map(|it| (heading.to_owned(), it.to_owned())))
        .collect()
}

/// In the form of `surface.txt`.
fn listed<'a>(entries: impl Iterator<Item = &'a (String, String)>) -> String {
    let entries: Vec<_> = entries.collect();
    let section = |entries: &[&(String, String)]| {
        let words: Vec<_> = entries.iter().map(|(_, word)| word.as_str()).collect();
        format!("\n## {}\n{}\n", entries[0].0, words.join(" "))
    };
    entries.chunk_by(|a, b| a.0 == b.0).map(section).collect()
}

#[test]
fn no_flag_key_column_or_bundled_name_is_lost() {
    let folder = folder();
    let (promised, found) = (recorded(&folder.read("surface.txt")), surface(&folder));
    let lost = listed(promised.difference(&found));
    assert!(lost.is_empty(), "these were released, and must come back:\n{lost}");
    let new = listed(found.difference(&promised));
    assert!(new.is_empty(), "these are new; add them to tests/released/surface.txt:\n{new}");
}

#[test]
fn the_manual_explains_every_warning_code() {
    let page = fs::read_to_string(project_file("docs/command-line.md")).unwrap();
    let missing: Vec<_> = Warning::CODES.iter().filter(|code| !page.contains(&format!("`{code}`"))).collect();
    assert!(missing.is_empty(), "add these to the table of warnings: {missing:?}");
}

/// Inflation on impact of the shock `Cost`. It then halves at each date.
const IMPACT: f64 = 0.01 / (1.0 - 0.99 * 0.5 + 0.1 * (1.5 - 0.5) / (1.0 - 0.5));

#[test]
fn the_first_model_file_keeps_its_meaning() {
    let json = folder().json("irf model.json --variant Level --variant Others --shock Cost");
    let formulas =
        [("Arithmetic", 8.0), ("Logic", 2.0), ("Smooth", 7.0), ("Piecewise", 5.0), ("Normal", 3.0)];
    let calibration = [("Scale", 2.0), ("P", 3.0), ("Product", 6.0)];
    let employed = 0.25 + 0.5 / (1.0 + (-2.0_f64).exp());
    let households = [("Employed", employed), ("Lucky", 0.25), ("Worth", 20.0), ("Eaten", 2.0)];
    for (name, expected) in [&formulas[..], &calibration, &households].concat() {
        assert_close(name, &[json["steady_state"][name].as_f64().unwrap()], &[expected], 1e-8);
    }
    let inflation: Vec<f64> = (0..60).map(|date| IMPACT * 0.5_f64.powi(date)).collect();
    assert_close("Pi", &numbers(&json["paths"]["Pi"]), &inflation, 1e-10);
}

#[test]
fn a_saved_simulation_is_still_data() {
    let folder = folder();
    let text = folder.read("simulation.csv");
    let sample: Vec<f64> =
        text.lines().skip(1).map(|row| row.split_once(',').unwrap().1.parse().unwrap()).collect();
    let density = |surprise: f64, variance: f64| -0.5 * ((TAU * variance).ln() + surprise.powi(2) / variance);
    let later = sample.windows(2).map(|pair| density(pair[1] - 0.5 * pair[0], IMPACT.powi(2)));
    let expected = density(sample[0], IMPACT.powi(2) / 0.75) + later.sum::<f64>();
    let json = folder.json("likelihood model.json --shock Cost --data simulation.csv");
    assert_close("log-likelihood", &[json["log_likelihood"].as_f64().unwrap()], &[expected], 1e-8);
}

#[test]
fn a_saved_distribution_is_still_a_start() {
    let json = folder().json("irf model.json --variant Savers --distribution distribution.csv");
    assert!(largest(&numbers(&json["paths"]["A"])) < 1e-8);
}
