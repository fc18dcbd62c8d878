//! The timed stages, shared by both benchmarks. `benches/peer/stages.py` is their twin for the peer.
//!
//! `benches/cases.json` names each model's household block; the model's file in `tests/reference` gives
//! the horizon, the shock and the series to report.

use std::path::Path;

use indexmap::IndexMap;
use seqspace::{Dynamics, Error, Jacobians, Method, Model, Response, Shock, SteadyState};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};

/// The same as the command line's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pub type BenchError = Box<dyn std::error::Error + Send + Sync>;

/// Each stage reuses what those before it computed.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Stage {
    SteadyState,
    HouseholdJacobians,
    EquilibriumJacobians,
    NonlinearPath,
}

impl Stage {
    pub const ALL: [(Self, &str); 4] = [
        (Self::SteadyState, "steady state"),
        (Self::HouseholdJacobians, "household Jacobians"),
        (Self::EquilibriumJacobians, "equilibrium Jacobians"),
        (Self::NonlinearPath, "nonlinear path"),
    ];
}

/// A household block, with every input that moves and every output.
#[derive(Deserialize)]
struct Block {
    household: String,
    inputs: Vec<String>,
    outputs: Vec<String>,
}

#[derive(Deserialize)]
struct Reference {
    #[serde(rename = "T")]
    horizon: usize,
    exogenous: Vec<String>,
    nonlinear: Vec<Experiment>,
}

#[derive(Deserialize)]
struct Experiment {
    shock: Decay,
    response: IndexMap<String, IgnoredAny>,
}

#[derive(Deserialize)]
pub struct Decay {
    pub input: String,
    pub size: f64,
    pub rho: f64,
    pub start: usize,
}

/// One model, and what to compute on it.
pub struct Case {
    pub name: String,
    /// The input that the nonlinear path shocks.
    pub shocked: String,
    decay: Decay,
    model: Model,
    block: Block,
    horizon: usize,
    exogenous: Vec<String>,
    reported: Vec<String>,
}

impl Case {
    /// The cases whose model is bundled.
    pub fn all() -> Result<Vec<Self>, BenchError> {
        let blocks: IndexMap<String, Block> = read("benches/cases.json")?;
        let bundled =
            blocks.into_iter().filter(|(name, _)| Model::bundled_names().any(|known| known == name));
        bundled.map(|(name, block)| Self::new(name, block)).collect()
    }

    fn new(name: String, block: Block) -> Result<Self, BenchError> {
        let Reference { horizon, exogenous, nonlinear } = read(&format!("tests/reference/ssj-{name}.json"))?;
        let Experiment { shock, response } =
            nonlinear.into_iter().next().ok_or("the reference has no path")?;
        let model = Model::bundled(&name)?;
        let reported = response.into_keys().collect();
        Ok(Self {
            name,
            shocked: shock.input.clone(),
            decay: shock,
            model,
            block,
            horizon,
            exogenous,
            reported,
        })
    }

    /// Compiles the model and calibrates it from cold.
    pub fn steady_state(&self) -> Result<SteadyState, Error> {
        self.model.steady_state()
    }

    pub fn household_jacobians(&self, dynamics: &mut Dynamics) -> Result<Jacobians, Error> {
        dynamics.block_jacobians(
            &self.block.household,
            &names(&self.block.inputs),
            &names(&self.block.outputs),
        )
    }

    pub fn equilibrium_jacobians(&self, dynamics: &mut Dynamics) -> Result<Jacobians, Error> {
        dynamics.jacobians(&names(&self.exogenous), &names(&self.reported))
    }

    pub fn nonlinear_path(&self, dynamics: &mut Dynamics) -> Result<Response, Error> {
        let Decay { size, rho, start, .. } = self.decay;
        dynamics.response(&Shock::decaying(&self.shocked, size, rho, start), Method::Nonlinear)
    }

    /// What makes the command line find the same path.
    #[allow(dead_code, reason = "only the peer benchmark starts a process")]
    pub fn arguments(&self) -> Vec<String> {
        let Self { name, horizon, .. } = self;
        let Decay { input, size, rho, start } = &self.decay;
        let line = format!(
            "irf {name} --method nonlinear --horizon {horizon} --shock {input}={size},rho={rho},start={start}"
        );
        line.split(' ').map(str::to_owned).collect()
    }

    /// Fresh dynamics that have been through the earlier stages and no more, so that no work goes untimed.
    pub fn before(&self, stage: Stage, steady: &SteadyState) -> Result<Dynamics, Error> {
        let mut dynamics = steady.dynamics(self.horizon)?;
        for (earlier, _) in Stage::ALL {
            if Stage::SteadyState < earlier && earlier < stage {
                self.run(earlier, &mut dynamics)?;
            }
        }
        Ok(dynamics)
    }

    /// The work to time, on dynamics from [`Case::before`].
    pub fn run(&self, stage: Stage, dynamics: &mut Dynamics) -> Result<(), Error> {
        match stage {
            Stage::SteadyState => *dynamics = self.steady_state()?.dynamics(self.horizon)?,
            Stage::HouseholdJacobians => drop(self.household_jacobians(dynamics)?),
            Stage::EquilibriumJacobians => drop(self.equilibrium_jacobians(dynamics)?),
            Stage::NonlinearPath => drop(self.nonlinear_path(dynamics)?),
        }
        Ok(())
    }
}

fn names(owned: &[String]) -> Vec<&str> {
    owned.iter().map(String::as_str).collect()
}

/// Reads a JSON file of the repository.
pub fn read<T: DeserializeOwned>(path: &str) -> Result<T, BenchError> {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path));
    Ok(serde_json::from_str(&text.map_err(|cause| format!("{path}: {cause}"))?)?)
}
