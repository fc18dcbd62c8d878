//! `seqspace._native`, on which the Python package in the folder `seqspace` beside this crate's source is built.
//!
//! It holds no logic of its own. It reads a request from Python's values, calls the command's function in
//! `seqspace::commands`, and hands back the result.

mod answer;
mod error;
mod model;
mod options;
mod requests;
mod session;
mod worker;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use answer::{Answer, Parts};
use options::Options;

/// Solvers free and allocate the same large arrays many times; the system's allocator faults them in anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs `command` on `model`. It prints nothing, but writes the file `out` if `options` name one.
#[pyfunction]
fn run<'py>(
    command: &str,
    model: &model::Model,
    options: &Bound<'py, PyDict>,
    threads: Option<usize>,
) -> PyResult<Parts<'py>> {
    let py = options.py();
    let options = Options::new(options)?;
    let mut setup = requests::setup(model, &options)?;
    let solve = requests::command(command, &options)?;
    options.finish(command)?;
    let answer = worker::run(py, threads, move |stop| {
        setup.output.stop = Some(stop);
        Answer::of_command(solve(setup)?.as_ref())
    })?;
    answer.into_parts(py)
}

#[pyfunction]
fn bundled_names() -> Vec<&'static str> {
    seqspace::Model::bundled_names().collect()
}

#[pyfunction]
fn bundled_json(name: &str) -> PyResult<&'static str> {
    seqspace::Model::bundled_json(name).map_err(error::exception)
}

#[pyfunction]
fn schema() -> String {
    seqspace::Model::schema()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{bundled_json, bundled_names, model::Model, run, schema, session::Session};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
