//! The library's `Dynamics`, kept between calls so that household Jacobians are computed once.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use ndarray::Array2;
use pyo3::prelude::*;
use seqspace::cli::host::{Answer, Refusal};
use seqspace::{Data, Error, ErrorKind, PlotOptions, Response, Settings, Shock, SteadyState, Warning};

use crate::convert::{Parts, parts};
use crate::model::Model;
use crate::worker;

/// Named series, or text that describes or locates them.
#[derive(FromPyObject)]
enum Given<T> {
    Text(T),
    Series(Vec<(String, Vec<f64>)>),
}

struct Kept {
    model: Arc<seqspace::Model>,
    steady: SteadyState,
    dynamics: seqspace::Dynamics,
}

#[pyclass(frozen, module = "seqspace._native")]
pub struct Dynamics {
    kept: Arc<Mutex<Kept>>,
    threads: Option<usize>,
}

#[pymethods]
impl Dynamics {
    #[new]
    fn new(
        py: Python<'_>,
        model: &Model,
        horizon: Option<usize>,
        curvature: Option<String>,
        ignore_determinacy: bool,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let model = Arc::new(model.0.clone());
        let kept = worker::run(py, threads, move |_| {
            let steady = model.steady_state()?;
            let curvature = curvature.map(|name| name.parse()).transpose()?.unwrap_or_default();
            let settings = Settings::default().horizon(horizon).curvature(curvature);
            let dynamics = model.dynamics(&steady, &settings.ignore_determinacy(ignore_determinacy))?;
            Ok::<_, Error>(Kept { model, steady, dynamics })
        })?;
        Ok(Self { kept: Arc::new(Mutex::new(kept)), threads })
    }

    fn with_parameters(&self, py: Python<'_>, values: Vec<(String, f64)>) -> PyResult<Self> {
        let kept = self.run(py, move |kept| {
            let dynamics = kept.dynamics.with_parameters(&borrowed(&values))?;
            Ok(Kept { model: kept.model.clone(), steady: dynamics.steady_state()?, dynamics })
        })?;
        Ok(Self { kept: Arc::new(Mutex::new(kept)), threads: self.threads })
    }

    fn steady<'py>(&self, py: Python<'py>) -> PyResult<Parts<'py>> {
        self.ask(py, |kept| Ok(kept.answer(&[])))
    }

    fn irf<'py>(&self, py: Python<'py>, shocks: Vec<Given<String>>, method: String) -> PyResult<Parts<'py>> {
        self.ask(py, move |kept| {
            let shock = kept.shocks(shocks)?.into_iter().sum();
            let response = kept.dynamics.response(&shock, method.parse()?)?;
            let figure = kept.model.figure(&kept.steady, &[(&method, &response)], &PlotOptions::default())?;
            let mut answer = kept.paths(&response);
            answer.add_figure(&figure);
            Ok(answer)
        })
    }

    fn jacobian<'py>(
        &self,
        py: Python<'py>,
        inputs: Vec<String>,
        outputs: Vec<String>,
        block: Option<String>,
    ) -> PyResult<Parts<'py>> {
        self.ask(py, move |kept| {
            let jacobians = match block {
                Some(block) => kept.dynamics.block_jacobians(&block, &names(&inputs), &names(&outputs))?,
                None => kept.dynamics.jacobians(&names(&inputs), &names(&outputs))?,
            };
            let mut answer = kept.answer(jacobians.warnings());
            jacobians
                .matrices()
                .for_each(|(of, by, matrix)| answer.add_array(&["jacobians", of, by], matrix));
            Ok(answer)
        })
    }

    fn moments<'py>(
        &self,
        py: Python<'py>,
        shocks: Vec<Given<String>>,
        outputs: Vec<String>,
        lags: usize,
    ) -> PyResult<Parts<'py>> {
        self.ask(py, move |kept| {
            let moments = kept.dynamics.moments(&kept.shocks(shocks)?, &names(&outputs), lags)?;
            let mut answer = kept.answer(moments.warnings());
            for x in moments.names() {
                answer.json["sd"][x] = moments.sd(x)?.into();
                for y in moments.names() {
                    answer.add_array(&["autocovariances", x, y], moments.autocovariance(x, y)?);
                }
            }
            Ok(answer)
        })
    }

    fn simulate<'py>(
        &self,
        py: Python<'py>,
        shocks: Vec<Given<String>>,
        outputs: Vec<String>,
        periods: usize,
        seed: u64,
    ) -> PyResult<Parts<'py>> {
        self.ask(py, move |kept| {
            let sample = kept.dynamics.simulate(&kept.shocks(shocks)?, &names(&outputs), periods, seed)?;
            Ok(kept.paths(&sample))
        })
    }

    fn likelihood<'py>(
        &self,
        py: Python<'py>,
        data: Given<PathBuf>,
        shocks: Vec<Given<String>>,
        errors: Vec<(String, f64)>,
        demean: bool,
    ) -> PyResult<Parts<'py>> {
        self.ask(py, move |kept| {
            let data = kept.data(data)?;
            let data = if demean { data.demeaned() } else { data };
            let found = kept.dynamics.log_likelihood(&kept.shocks(shocks)?, &data, &borrowed(&errors))?;
            let mut answer = kept.answer(found.warnings());
            answer.json["log_likelihood"] = found.value().into();
            Ok(answer)
        })
    }
}

impl Dynamics {
    fn ask<'py>(
        &self,
        py: Python<'py>,
        work: impl FnOnce(&mut Kept) -> Result<Answer, Error> + Send + 'static,
    ) -> PyResult<Parts<'py>> {
        parts(py, self.run(py, work)?)
    }

    /// After Ctrl-C the work goes on to its end, so that what is kept is never half made.
    fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut Kept) -> Result<T, Error> + Send + 'static,
    ) -> PyResult<T> {
        let kept = self.kept.clone();
        worker::run(py, self.threads, move |_| {
            let mut kept = kept.lock().map_err(|_| Refusal {
                kind: ErrorKind::NoSolution,
                message: "an earlier call on these dynamics crashed; make new ones".to_owned(),
            })?;
            work(&mut kept).map_err(Refusal::from)
        })
    }
}

impl Kept {
    fn shocks(&self, given: Vec<Given<String>>) -> Result<Vec<Shock>, Error> {
        let read = |given| match given {
            Given::<String>::Text(spec) => self.model.shock(&spec),
            Given::Series(paths) => Ok(paths.into_iter().map(|(name, path)| Shock::path(&name, path)).sum()),
        };
        given.into_iter().map(read).collect()
    }

    fn data(&self, given: Given<PathBuf>) -> Result<Data, Error> {
        match given {
            Given::Text(path) => Data::from_csv(path, &self.model),
            Given::Series(columns) => {
                let dates = columns.iter().map(|(_, values)| values.len()).max().unwrap_or(0);
                let entry = |(t, at): (usize, usize)| columns[at].1.get(t).copied().unwrap_or(f64::NAN);
                let names: Vec<_> = columns.iter().map(|(name, _)| name).collect();
                Data::new(&names, Array2::from_shape_fn((dates, names.len()), entry))
            }
        }
    }

    fn answer(&self, warnings: &[Warning]) -> Answer {
        Answer::new(&self.steady, &self.dynamics, warnings)
    }

    fn paths(&self, response: &Response) -> Answer {
        Answer::with_paths(&self.steady, &self.dynamics, response)
    }
}

fn names(owned: &[String]) -> Vec<&str> {
    owned.iter().map(String::as_str).collect()
}

fn borrowed(values: &[(String, f64)]) -> Vec<(&str, f64)> {
    values.iter().map(|(name, value)| (name.as_str(), *value)).collect()
}
