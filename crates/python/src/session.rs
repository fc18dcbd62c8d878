//! The session under the package's `Dynamics`, kept between calls so that household Jacobians are computed once.

use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::types::PyDict;
use seqspace::ErrorKind;
use seqspace::commands::{self, irf, jacobian, likelihood, moments};

use crate::answer::{Answer, Parts};
use crate::error::NativeError;
use crate::model::Model;
use crate::options::Options;
use crate::{requests, worker};

#[pyclass(frozen, module = "seqspace._native")]
pub struct Session {
    session: Arc<Mutex<commands::Session>>,
    threads: Option<usize>,
}

#[pymethods]
impl Session {
    #[new]
    fn new(model: &Model, options: &Bound<'_, PyDict>, threads: Option<usize>) -> PyResult<Self> {
        let setup = requests::setup(model, &Options::new(options)?)?;
        let session = worker::run(options.py(), threads, |_| Ok(commands::Session::open(setup)?))?;
        Ok(Self { session: Arc::new(Mutex::new(session)), threads })
    }

    fn with_parameters(&self, py: Python<'_>, values: Vec<(String, f64)>) -> PyResult<Self> {
        let session = self.run(py, move |session| Ok(session.with_parameters(&values)?))?;
        Ok(Self { session: Arc::new(Mutex::new(session)), threads: self.threads })
    }

    fn steady<'py>(&self, py: Python<'py>) -> PyResult<Parts<'py>> {
        self.run(py, |session| Ok(Answer::of_fields(session.findings()?.fields())))?.into_parts(py)
    }

    fn irf<'py>(&self, options: &Bound<'py, PyDict>) -> PyResult<Parts<'py>> {
        self.ask(options, requests::irf, |session, request| {
            Answer::of_numbers(&irf::run_in(session, request)?)
        })
    }

    fn jacobian<'py>(&self, options: &Bound<'py, PyDict>) -> PyResult<Parts<'py>> {
        self.ask(options, requests::jacobian, |session, request| {
            Answer::of_numbers(&jacobian::run_in(session, request)?)
        })
    }

    fn moments<'py>(&self, options: &Bound<'py, PyDict>) -> PyResult<Parts<'py>> {
        self.ask(options, requests::moments, |session, request| {
            Answer::of_numbers(&moments::run_in(session, request)?)
        })
    }

    fn simulate<'py>(&self, options: &Bound<'py, PyDict>) -> PyResult<Parts<'py>> {
        self.ask(options, requests::moments, |session, request| {
            Ok(Answer::of_fields(moments::simulate_in(session, request)?.fields()))
        })
    }

    fn likelihood<'py>(&self, options: &Bound<'py, PyDict>) -> PyResult<Parts<'py>> {
        self.ask(options, requests::likelihood, |session, request| {
            Answer::of_numbers(&likelihood::run_in(session, request)?)
        })
    }
}

impl Session {
    /// Reads a request from `options`, and answers it.
    fn ask<'py, Request: Send + 'static>(
        &self,
        options: &Bound<'py, PyDict>,
        read: fn(&Options) -> PyResult<Request>,
        answer: fn(&mut commands::Session, Request) -> Result<Answer, NativeError>,
    ) -> PyResult<Parts<'py>> {
        let py = options.py();
        let request = read(&Options::new(options)?)?;
        self.run(py, move |session| answer(session, request))?.into_parts(py)
    }

    /// After Ctrl-C the work goes on to its end, so that what is kept is never half made.
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut commands::Session) -> Result<T, NativeError> + Send + 'static,
    ) -> PyResult<T> {
        let session = self.session.clone();
        worker::run(py, self.threads, move |_| {
            let mut session = session.lock().map_err(|_| NativeError {
                kind: ErrorKind::NoSolution,
                message: "an earlier call on these dynamics crashed; make new ones".to_owned(),
            })?;
            work(&mut session)
        })
    }
}
