//! What second derivatives cost beside first ones, at 300 dates: `cargo bench --bench second_order`.

use std::time::Instant;

use seqspace::{Dates, Error, Method, Model};

/// The same as the command line's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const HORIZON: usize = 300;

/// The shortest of some runs, in seconds.
fn seconds<T>(runs: usize, mut work: impl FnMut() -> Result<T, Error>) -> Result<f64, Error> {
    (0..runs).try_fold(f64::INFINITY, |least, _| {
        let clock = Instant::now();
        work().map(|_| least.min(clock.elapsed().as_secs_f64()))
    })
}

/// The most memory that the process has held, in GiB, where the system tells.
fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / f64::from(1 << 20))
}

fn ratio(what: &str, [top, bottom]: [f64; 2], target: &str) {
    println!("{what:<56} {top:>8.4} s / {bottom:>8.4} s = {:>7.4}  (target: {target})", top / bottom);
}

fn households() -> Result<(), Error> {
    let steady = Model::bundled("krusell-smith")?.steady_state()?;
    let (block, outputs, discounted) = ("households", ["C"], Dates::Discounted(steady.value("beta")?));
    for inputs in [&["r"][..], &["r", "w"]] {
        // Fresh dynamics, so that nothing is reused.
        let hessians = |dates| steady.dynamics(HORIZON)?.block_hessians(block, inputs, &outputs, dates);
        let jacobians = seconds(5, || steady.dynamics(HORIZON)?.block_jacobians(block, inputs, &outputs))?;
        let (sum, whole) = (seconds(5, || hessians(discounted))?, seconds(1, || hessians(Dates::All))?);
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
        let (mut dynamics, shock) = (model.steady_state()?.dynamics(HORIZON)?, model.shock("tfp")?);
        let mut time = |method| seconds(5, || dynamics.response(&shock, method));
        let times = [time(Method::SecondOrder)?, time(Method::Nonlinear)?];
        ratio(&format!("{name}: second-order / nonlinear response"), times, "under 1");
    }
    Ok(())
}
