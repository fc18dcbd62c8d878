//! The contract of the command line.

mod compare;
mod files;

use std::fs;
use std::process::Stdio;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use seqspace::Settings;
use seqspace::commands::{Invocation, ModelSource, Output, Report, Setup, render, steady};

use crate::common::{Folder, assert_close, numbers, project_file, small};

#[test]
fn the_first_command_of_the_readme_runs_in_any_folder() {
    let readme = fs::read_to_string(project_file("README.md")).unwrap();
    let arguments = readme.lines().find_map(|line| line.strip_prefix("cargo run --release -- ")).unwrap();
    assert_eq!(arguments, "compare krusell-smith --shock tfp");
    let outcome = Folder::new().run(arguments);
    assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""));

    // The gaps that the README shows are the ones printed.
    let gaps = |text: &str| -> Vec<String> {
        let rows = text.lines().filter(|line| line.contains(" linear ") || line.contains(" second-order "));
        rows.flat_map(str::split_whitespace).filter(|word| word.ends_with('%')).map(str::to_owned).collect()
    };
    assert_eq!(gaps(&outcome.stdout).len(), 60);
    assert_eq!(gaps(&outcome.stdout), gaps(&readme));
}

#[test]
fn every_command_has_every_format() {
    let folder = Folder::new();
    let commands = [
        ("models", "models"),
        ("check rbc", "blocks"),
        ("steady rbc", "calibrated"),
        ("jacobian rbc --inputs Z --outputs Y,C --horizon 9", "jacobians"),
        ("irf rbc --shock tfp --method nonlinear --threads 1", "method"),
        ("compare rbc --shock tfp --scales -1,2", "comparison"),
    ];
    for (command, own_key) in commands {
        let json = folder.json(command);
        assert_eq!(json["format"], 1);
        assert!(["steady_state", "paths", "timings"].iter().all(|&key| json[key].is_object()), "{command}");
        assert!(json["warnings"].is_array() && !json[own_key].is_null(), "{command}");

        let csv = folder.output(&format!("{command} --format csv"));
        let rows: Result<Vec<_>, _> = csv::Reader::from_reader(csv.as_bytes()).records().collect();
        assert!(rows.unwrap().len() > 1, "{command}");
        assert!(folder.output(command).lines().count() > 3, "{command}");
    }
}

#[test]
fn a_printed_model_is_a_file_that_works() {
    let folder = Folder::new();
    let listing = folder.output("models");
    assert!(["rbc", "krusell-smith", "hank-one-asset"].iter().all(|name| listing.contains(name)));
    folder.output("models rbc --out mine.json");
    assert_eq!(folder.read("mine.json"), folder.output("models rbc"));
    assert_eq!(folder.json("steady mine.json")["steady_state"], folder.json("steady rbc")["steady_state"]);
}

#[test]
fn set_variant_and_horizon_take_effect() {
    let folder = Folder::new().with_model("flat-new-keynesian");
    let json = folder.json(
        "irf model.json --shock monetary --set rho=0.25 --variant hawk --variant flexible --horizon 40",
    );
    let found = ["beta", "phi", "kappa"].map(|name| json["steady_state"][name].as_f64().unwrap());
    assert_eq!(found, [0.8, 3.0, 0.5]);
    assert_eq!(numbers(&json["paths"]["pi"]).len(), 40);
}

#[test]
fn files_hold_the_same_numbers_at_full_precision() {
    let folder = Folder::new().with("paths.csv", "to be replaced");
    assert_eq!(folder.output("irf rbc --shock tfp --out paths.csv"), "");
    assert_eq!(folder.output("irf rbc --shock tfp --out paths.json"), "");
    assert_eq!(folder.file_count(), 2);
    let json: serde_json::Value = serde_json::from_str(&folder.read("paths.json")).unwrap();
    let text = folder.read("paths.csv");
    let mut reader = csv::Reader::from_reader(text.as_bytes());
    let column = reader.headers().unwrap().iter().position(|name| name == "Y").unwrap();
    let output: Vec<f64> = reader.records().map(|row| row.unwrap()[column].parse().unwrap()).collect();
    assert_eq!(output, numbers(&json["paths"]["Y"]));
}

#[test]
fn a_jacobian_column_is_the_response_to_news_of_that_date() {
    let folder = Folder::new();
    let json = folder.json("jacobian rbc --inputs Z --outputs C --horizon 20");
    let column: Vec<_> =
        json["jacobians"]["C"]["Z"].as_array().unwrap().iter().map(|row| numbers(row)[4]).collect();
    let response = folder.json("irf rbc --shock Z=1,start=4 --horizon 20");
    assert_close("C", &column, &numbers(&response["paths"]["C"]), 1e-12);
}

#[test]
fn a_block_jacobian_holds_the_other_inputs_fixed() {
    let json = Folder::new().json("jacobian rbc --block firm --inputs K --outputs I --horizon 3");
    let entries: Vec<_> = json["jacobians"]["I"]["K"].as_array().unwrap().iter().flat_map(numbers).collect();
    assert_close("dI/dK", &entries, &[1.0, 0.0, 0.0, -0.975, 1.0, 0.0, 0.0, -0.975, 1.0], 1e-15);
}

#[test]
fn tables_show_the_reported_variables_and_json_has_all() {
    let folder = Folder::new();
    let command = "irf hank-one-asset --shock monetary --set n_a=40 --horizon 50";
    assert!(!folder.output(command).contains("Tax"));
    assert!(folder.output(&format!("{command} --all")).contains("Tax"));
    assert!(folder.json(command)["paths"]["Tax"].is_array());
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::new();
    for format in ["json", "csv"] {
        // The output is far larger than a pipe's buffer.
        let mut command = folder.command(&format!("jacobian rbc --inputs Z --outputs Y --format {format}"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        drop(child.stdout.take());
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
    }
}

#[test]
fn a_pipe_closed_from_the_start_changes_no_exit_status() {
    let folder = Folder::new();
    let warns = "irf rbc --shock Z=0.01,rho=0.999";
    for (arguments, status) in
        [("models", 0), ("models rbc", 0), ("--help", 0), (warns, 0), ("steady nothing", 2)]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ended = folder.command(arguments).stdout(writer.try_clone().unwrap()).stderr(writer).status();
        assert_eq!(ended.unwrap().code(), Some(status), "{arguments}");
    }
}

#[test]
fn verbose_traces_the_solvers_and_changes_no_result() {
    let folder = Folder::new();
    let command = "irf krusell-smith --set n_a=30 --set n_e=3 --shock tfp --method nonlinear --format csv";
    let [quiet, outer, inner] = ["", "--verbose", "-vv"].map(|flag| folder.run(&format!("{command} {flag}")));
    assert_eq!((quiet.status, quiet.stderr.as_str()), (Some(0), ""));
    assert!(outer.stdout == quiet.stdout && inner.stdout == quiet.stdout);
    assert!(outer.stderr.lines().all(|line| line.starts_with("debug: ")), "{}", outer.stderr);
    assert!(["steady state, step", "nonlinear path, step"].iter().all(|stage| outer.stderr.contains(stage)));
    assert!(inner.stderr.contains("debug: ") && inner.stderr.contains("trace: "), "{}", inner.stderr);
}

#[test]
fn every_command_that_takes_a_model_can_be_verbose() {
    let folder = Folder::new();
    let listing = folder.output("--help");
    let commands = listing.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = commands.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"likelihood"));
    for command in commands.into_iter().filter(|command| *command != "help") {
        let help = folder.output(&format!("{command} -h"));
        assert_eq!(help.contains("-v, --verbose"), help.contains("<MODEL>"), "{command}");
    }
}

#[test]
fn the_help_gives_the_scales_that_compare_uses() {
    let scales = seqspace::commands::compare::DEFAULT_SCALES.map(|scale| scale.to_string());
    assert!(Folder::new().output("compare -h").contains(&format!("[default: {}]", scales.join(","))));
}

#[test]
fn a_cancelled_command_is_an_error_and_writes_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let stop = Arc::new(AtomicBool::new(false));
    let setup = || Setup {
        name: "krusell-smith".into(),
        source: ModelSource::Loaded(Box::new(small("krusell-smith", 20))),
        settings: Settings::default(),
        shows_all: false,
        output: Output { format: None, file: Some(folder.path().join("out.json")), stop: Some(stop.clone()) },
        invocation: Invocation::CommandLine(Vec::new()),
        listener: None,
    };
    let solved = steady::run(setup(), steady::Request::default()).unwrap();
    stop.store(true, Ordering::Relaxed);
    let saved = solved.findings().job.destination.save(&render(&solved).unwrap());
    let solved_late = steady::run(setup(), steady::Request::default()).map(drop);
    for outcome in [saved, solved_late] {
        assert!(outcome.unwrap_err().to_string().contains("cancelled"));
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
