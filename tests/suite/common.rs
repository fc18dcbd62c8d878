//! What the tests share.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use seqspace::{Curvature, Dynamics, Method, Model, Plan, Response, Settings, Shock};
use serde_json::Value;
use tempfile::TempDir;

pub fn project_file(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn test_model(name: &str) -> Model {
    Model::load(project_file(&format!("tests/models/{name}.json"))).unwrap()
}

/// A bundled model under some variants, with some parameters set.
pub fn bundled(name: &str, variants: &[&str], set: &[(&str, f64)]) -> Model {
    let mut model = Model::bundled(name).unwrap();
    model.set_variants(variants).unwrap();
    set.iter().for_each(|&(name, value)| model.set(name, value).unwrap());
    model
}

/// A bundled model with three levels of income, and so many of assets.
pub fn small(name: &str, assets: u8) -> Model {
    bundled(name, &[], &[("n_e", 3.0), ("n_a", assets.into())])
}

/// The JSON of a bundled model or household, to change.
pub fn bundled_file(name: &str) -> Value {
    serde_json::from_str(Model::bundled_json(name).unwrap()).unwrap()
}

#[track_caller]
pub fn from_file(file: &Value) -> Model {
    Model::from_json(&file.to_string()).unwrap()
}

/// A file of `tests/reference`.
pub fn reference(name: &str) -> Value {
    let text = fs::read_to_string(project_file(&format!("tests/reference/{name}.json"))).unwrap();
    serde_json::from_str(&text).unwrap()
}

pub fn dynamics(model: &Model, horizon: usize) -> Dynamics {
    model.steady_state().unwrap().dynamics(horizon).unwrap()
}

pub fn plan_of(model: &Model, horizon: impl Into<Option<usize>>) -> Plan {
    model.ramsey(&model.steady_state().unwrap(), &Settings::default().horizon(horizon)).unwrap()
}

pub fn respond(model: &Model, shock: &Shock, method: Method) -> Response {
    dynamics(model, model.horizon()).response(shock, method).unwrap()
}

/// Dynamics whose second derivatives are exactly the discrete scheme's.
pub fn frozen(model: &Model, horizon: usize) -> Dynamics {
    let settings = Settings::default().horizon(horizon).curvature(Curvature::Frozen);
    model.dynamics(&model.steady_state().unwrap(), &settings).unwrap()
}

pub fn entries(object: &Value) -> impl Iterator<Item = (&str, &Value)> {
    object.as_object().unwrap().iter().map(|(key, value)| (key.as_str(), value))
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

pub fn largest<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |most, value| most.max(value.abs()))
}

/// Asserts that two sequences have one length, and differ nowhere by more than `tolerance`.
#[track_caller]
pub fn assert_close<'a>(
    what: &str,
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
    tolerance: f64,
) {
    let (found, expected): (Vec<_>, Vec<_>) = (found.into_iter().collect(), expected.into_iter().collect());
    assert!(!expected.is_empty() && found.len() == expected.len(), "{what}: the lengths are wrong");
    for (index, (found, expected)) in found.into_iter().zip(expected).enumerate() {
        let gap = (found - expected).abs();
        assert!(
            gap <= tolerance,
            "{what}[{index}]: {found} against {expected}; {gap:.1e} exceeds {tolerance:.1e}"
        );
    }
}

/// An empty folder in which to run the binary, far from the project's files.
pub struct Folder(TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with(self, name: &str, text: &str) -> Self {
        fs::write(self.0.path().join(name), text).unwrap();
        self
    }

    /// Adds a copy of a file of `tests/models`, as `model.json`.
    pub fn with_model(self, name: &str) -> Self {
        self.with(
            "model.json",
            &fs::read_to_string(project_file(&format!("tests/models/{name}.json"))).unwrap(),
        )
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    pub fn file_count(&self) -> usize {
        fs::read_dir(self.0.path()).unwrap().count()
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_seqspace"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        let output = self.command(arguments).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn output(&self, arguments: &str) -> String {
        let Outcome { status, stdout, stderr } = self.run(arguments);
        assert_eq!(status, Some(0), "seqspace {arguments}\n{stderr}");
        stdout
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.output(&format!("{arguments} --format json"))).unwrap()
    }

    /// Asserts the exit status, the words of the message, and that nothing was printed or written.
    #[track_caller]
    pub fn assert_fails(&self, arguments: &str, expected: i32, words: &[&str]) {
        let files = self.file_count();
        let Outcome { status, stdout, stderr } = self.run(arguments);
        assert_eq!(status, Some(expected), "seqspace {arguments}\n{stderr}");
        for word in words {
            assert!(stderr.contains(word), "seqspace {arguments}: `{word}` is missing from\n{stderr}");
        }
        assert_eq!((stdout.as_str(), self.file_count()), ("", files));
    }
}
