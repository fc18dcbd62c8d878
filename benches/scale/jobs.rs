//! The work that is measured. Each job runs in a process of its own, so that the peak memory is its alone.

use std::error::Error;
use std::process::{Command, Stdio};

use seqspace::{Dates, Method, Model, PlanMethod, Response, Settings};
use seqspace_linalg::Work;
use serde::{Deserialize, Serialize};

use crate::measure::{peak_memory, seconds};
use crate::models::{regions, sectors};

pub type BenchError = Box<dyn Error>;

/// The environment variable that hands a job to a child process.
pub const JOB: &str = "SCALE_JOB";
const HORIZON: usize = 300;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Stage {
    SteadyState,
    Jacobians,
    Hessian,
}

#[derive(Serialize, Deserialize)]
pub enum Job {
    /// One stage for a bundled model's households, with so many asset points.
    Grid {
        model: String,
        points: u32,
        stage: Stage,
    },
    /// The others give a response, from the model file on.
    Hank {
        horizon: usize,
    },
    Regions {
        count: usize,
    },
    Sectors {
        count: usize,
        horizon: usize,
        is_plan: bool,
        is_linear: bool,
    },
}

#[derive(Serialize, Deserialize)]
pub struct Measured {
    pub seconds: f64,
    /// In GiB, where the system tells.
    pub memory: Option<f64>,
    /// Every path of a response, one after another.
    /// Multiply-adds and numbers moved, where a grid grows.
    pub work_done: f64,
    pub paths: Vec<f64>,
}

impl Job {
    /// With no `solver`, the size chooses one.
    pub fn in_child(&self, solver: Option<&str>) -> Result<Measured, BenchError> {
        let mut child = Command::new(std::env::current_exe()?);
        child.env(JOB, serde_json::to_string(self)?).env("SEQSPACE_SOLVER", solver.unwrap_or_default());
        let output = child.stderr(Stdio::inherit()).output()?;
        if !output.status.success() {
            return Err(format!("a job ended with {}", output.status).into());
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    pub fn run(&self) -> Result<Measured, seqspace::Error> {
        match *self {
            Self::Grid { ref model, points, stage } => on_grid(model, points, stage),
            Self::Hank { horizon } => timed(|| linear(&Model::bundled("hank-one-asset")?, horizon)),
            Self::Regions { count } => {
                timed(|| linear(&Model::from_json(&regions(count).to_string())?, HORIZON))
            }
            Self::Sectors { count, horizon, is_plan, is_linear } => timed(|| {
                let model = Model::from_json(&sectors(count, 0.2).to_string())?;
                let steady = model.steady_state()?;
                let shock = model.shock("cost_push")?;
                if is_plan {
                    let method = if is_linear { PlanMethod::Primal } else { PlanMethod::Nonlinear };
                    model
                        .ramsey(&steady, &Settings::default().horizon(horizon).unchecked(true))?
                        .response(&shock, method)
                } else {
                    steady
                        .dynamics(horizon)?
                        .response(&shock, if is_linear { Method::Linear } else { Method::Nonlinear })
                }
            }),
        }
    }
}

fn linear(model: &Model, horizon: usize) -> Result<Response, seqspace::Error> {
    model.steady_state()?.dynamics(horizon)?.response(&model.shock("monetary")?, Method::Linear)
}

fn timed(solve: impl Fn() -> Result<Response, seqspace::Error>) -> Result<Measured, seqspace::Error> {
    let mut paths = Vec::new();
    let seconds = seconds(1, || solve().map(|it| it.paths().for_each(|(_, path)| paths.extend(path))))?;
    Ok(Measured { seconds, memory: peak_memory(), work_done: 0.0, paths })
}

/// The memory leaves out what the program held before it solved anything, which would flatter a ratio.
fn on_grid(name: &str, points: u32, stage: Stage) -> Result<Measured, seqspace::Error> {
    let mut model = Model::bundled(name)?;
    model.set("n_a", f64::from(points))?;
    let before = peak_memory();
    let steady = model.steady_state()?;
    let solved = peak_memory();
    let inputs = ["r", "w"];
    let dates = Dates::Discounted(steady.value("beta")?);
    // Fresh dynamics, so that nothing is reused.
    let work = || match stage {
        Stage::SteadyState => model.steady_state().map(drop),
        Stage::Jacobians => steady.dynamics(HORIZON)?.block_jacobians("households", &inputs, &[]).map(drop),
        Stage::Hessian => {
            steady.dynamics(HORIZON)?.block_hessians("households", &inputs, &["C"], dates).map(drop)
        }
    };
    let (first, done) = Work::of(|| seconds(1, work));
    let first = first?;
    let work_done = (done.multiply_adds + done.numbers_moved) as f64;
    let after = if let Stage::SteadyState = stage { solved } else { peak_memory() };
    let memory = after.zip(before).map(|(after, before)| after - before);
    Ok(Measured { seconds: first.min(seconds(2, work)?), memory, work_done, paths: Vec::new() })
}
