//! `seqspace._native`, on which the Python package in `python/seqspace` is built.
//!
//! It holds no logic of its own: a command runs as on the command line, and `Dynamics` is the library's.

mod convert;
mod dynamics;
mod model;
mod worker;

use std::ffi::OsString;

use pyo3::prelude::*;
use seqspace::cli::host;

/// Solvers free and allocate the same large arrays many times; the system's allocator faults them in anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Runs the command that `arguments` give, on `model`.
#[pyfunction]
fn run<'py>(
    py: Python<'py>,
    arguments: Vec<OsString>,
    model: &model::Model,
    threads: Option<usize>,
) -> PyResult<convert::Parts<'py>> {
    let model = model.0.clone();
    convert::parts(py, worker::run(py, threads, move |stop| host::run(arguments, model, stop))?)
}

#[pyfunction]
fn bundled_names() -> Vec<&'static str> {
    seqspace::Model::bundled_names().collect()
}

#[pyfunction]
fn bundled_json(name: &str) -> PyResult<&'static str> {
    seqspace::Model::bundled_json(name).map_err(convert::exception)
}

#[pyfunction]
fn schema() -> String {
    seqspace::Model::schema()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{bundled_json, bundled_names, dynamics::Dynamics, model::Model, run, schema};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
