//! What second derivatives cost beside first ones, at 300 dates: `cargo bench --bench second_order`.

#[path = "common/measure.rs"]
mod measure;

use measure::{peak_memory, ratio, seconds};
use seqspace::{Dates, Error, Method, Model};

/// The same as the command line's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const HORIZON: usize = 300;

fn households() -> Result<(), Error> {
    let steady = Model::bundled("krusell-smith")?.steady_state()?;
    let block = "households";
    let outputs = ["C"];
    let discounted = Dates::Discounted(steady.value("beta")?);
    for inputs in [&["r"][..], &["r", "w"]] {
        // Fresh dynamics, so that nothing is reused.
        let hessians = |dates| steady.dynamics(HORIZON)?.block_hessians(block, inputs, &outputs, dates);
        let jacobians = seconds(5, || steady.dynamics(HORIZON)?.block_jacobians(block, inputs, &outputs))?;
        let sum = seconds(5, || hessians(discounted))?;
        let whole = seconds(1, || hessians(Dates::All))?;
        let names = inputs.join(", ");
        ratio(&format!("C in {names}: discounted Hessian / Jacobians"), [sum, jacobians], "at most 4");
        ratio(&format!("C in {names}: discounted Hessian / whole tensor"), [sum, whole], "at most 0.05");
        if let ([_], Some(peak)) = (inputs, peak_memory()) {
            println!("C in {names}: peak memory with the whole tensor {peak:.2} GiB  (target: under 1)");
        }
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    households()?;
    for name in ["rbc", "krusell-smith", "hank-one-asset"] {
        let model = Model::bundled(name)?;
        let mut dynamics = model.steady_state()?.dynamics(HORIZON)?;
        let shock = model.shock("tfp")?;
        let mut time = |method| seconds(5, || dynamics.response(&shock, method));
        let times = [time(Method::SecondOrder)?, time(Method::Nonlinear)?];
        ratio(&format!("{name}: second-order / nonlinear response"), times, "under 1");
    }
    Ok(())
}
