//! One likelihood evaluation in a search, after a change of parameters. `likelihood.py` is the twin for the peer.

use ndarray::Array2;
use seqspace::{Data, Dynamics, Error, Shock, SteadyState};
use serde::Deserialize;
use serde_json::{Value, json};

use crate::common::{self, BenchError, Decay};
use crate::measure::seconds;

/// The reference's 40 dates, and the same repeated to the length of a postwar quarterly sample.
const DATES: [usize; 2] = [40, 200];
/// An evaluation is so short that each timed repeat is this many, with persistences that differ.
const TRIALS: usize = 20;

/// After a change of policy, each repeat times this many evaluations one by one.
const POLICY_TRIALS: usize = 5;

#[derive(Deserialize)]
struct Reference {
    #[serde(rename = "T")]
    horizon: usize,
    moments: Experiment,
}

#[derive(Deserialize)]
struct Experiment {
    observables: Vec<String>,
    shocks: Vec<Decay>,
    measurement_sd: Vec<f64>,
    data: Vec<Vec<f64>>,
}

impl Experiment {
    fn data(&self, dates: usize) -> Result<Data, Error> {
        let shape = (dates, self.observables.len());
        Data::new(&self.observables, Array2::from_shape_fn(shape, |(t, i)| self.data[t % self.data.len()][i]))
    }

    /// With every persistence times `factor`.
    fn value(&self, dynamics: &mut Dynamics, data: &Data, factor: f64) -> Result<f64, Error> {
        let shock = |it: &Decay| Shock::decaying(&it.input, it.size, factor * it.rho, it.start);
        let shocks: Vec<Shock> = self.shocks.iter().map(shock).collect();
        let errors: Vec<_> =
            self.observables.iter().map(String::as_str).zip(self.measurement_sd.clone()).collect();
        Ok(dynamics.log_likelihood(&shocks, data, &errors)?.value())
    }
}

/// For each kind of change, the seconds of one evaluation and the last value.
pub fn measure(name: &str, steady: &SteadyState, repeats: usize) -> Result<Value, BenchError> {
    let Reference { horizon, moments } = common::read(&format!("tests/reference/ssj-{name}.json"))?;
    let mut dynamics = steady.dynamics(horizon)?;
    let mut rows = json!({});
    let mut value = 0.0;
    for dates in DATES {
        let data = moments.data(dates)?;
        // The first repeat is the warm-up.
        let time = seconds(repeats + 1, || {
            (0..TRIALS).rev().try_for_each(|trial| {
                moments.value(&mut dynamics, &data, 1.0 - 1e-3 * trial as f64).map(|it| value = it)
            })
        })?;
        rows[format!("shocks, {dates} dates")] = json!({ "seconds": time / TRIALS as f64, "value": value });
        if let Ok(phi) = steady.value("phi") {
            let time = seconds(POLICY_TRIALS * repeats, || {
                let mut trial = dynamics.with_parameters(&[("phi", phi + 0.1)])?;
                moments.value(&mut trial, &data, 1.0).map(|it| value = it)
            })?;
            rows[format!("policy, {dates} dates")] = json!({ "seconds": time, "value": value });
        }
    }
    Ok(rows)
}
