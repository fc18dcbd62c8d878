//! What an optimal plan costs beside the response under the model's own rule: `cargo bench --bench ramsey`.
//!
//! Every time runs from the model file, so it includes the steady states.

#[path = "common/measure.rs"]
mod measure;

use measure::{peak_memory, ratio, seconds};
use seqspace::{Error, Method, Model, PlanMethod, Settings};

/// The same as the command line's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const RUNS: usize = 3;

/// A bundled model, and one of its shocks.
#[derive(Clone, Copy)]
struct Case(&'static str, &'static str);

impl Case {
    fn rule(self, horizon: usize, method: Method) -> Result<f64, Error> {
        seconds(RUNS, || {
            let model = Model::bundled(self.0)?;
            model.steady_state()?.dynamics(horizon)?.response(&model.shock(self.1)?, method)
        })
    }

    fn plan(self, horizon: usize, method: PlanMethod) -> Result<f64, Error> {
        seconds(RUNS, || {
            let model = Model::bundled(self.0)?;
            model
                .ramsey(&model.steady_state()?, &Settings::default().horizon(horizon).unchecked(true))?
                .response(&model.shock(self.1)?, method)
        })
    }
}

fn main() -> Result<(), Error> {
    let hank = Case("davila-schaab-hank", "tfp");
    for (method, under_rule) in
        [(PlanMethod::Primal, Method::Linear), (PlanMethod::Nonlinear, Method::Nonlinear)]
    {
        let times = [hank.plan(320, method)?, hank.rule(320, under_rule)?];
        ratio(&format!("{}: {method} plan / {under_rule} rule", hank.0), times, "at most 5");
    }
    if let Some(peak) = peak_memory() {
        println!("peak memory so far {:.0} MiB  (target: under 300)", 1024.0 * peak);
    }
    let times = [hank.plan(320, PlanMethod::Dual)?, hank.rule(320, Method::Linear)?];
    ratio(&format!("{}: dual plan / linear rule", hank.0), times, "none");
    for method in [PlanMethod::Primal, PlanMethod::Dual, PlanMethod::Nonlinear] {
        println!(
            "{}: {method} plan over 100 dates {:.3} s  (the paper: under 10)",
            hank.0,
            hank.plan(100, method)?
        );
    }

    let textbook = Case("nk-textbook", "cost_push");
    for method in [PlanMethod::Primal, PlanMethod::Nonlinear] {
        let times = [textbook.plan(100_000, method)?, textbook.plan(10_000, method)?];
        ratio(&format!("{}: {method} plan, 100,000 / 10,000 dates", textbook.0), times, "about 10");
    }
    Ok(())
}
