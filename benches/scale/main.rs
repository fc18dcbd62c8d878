//! How time and memory grow with the size of a model: `cargo bench --bench scale`.
//!
//! A further word, as in `cargo bench --bench scale -- regions`, keeps the cases whose names hold it.

mod jobs;
#[path = "../common/measure.rs"]
#[expect(dead_code, reason = "this table has rows of its own")]
mod measure;
mod models;

use jobs::{BenchError, JOB, Job, Measured, Stage};

/// The same as the command line's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The targets: a ratio for ten times the points, a peak in GiB, and a gap as a share of the largest response.
const MOST_GROWTH: f64 = 13.0;
const MOST_MEMORY: f64 = 4.0;
const MOST_GAP: f64 = 1e-9;

enum Case {
    /// The same job with ten times the points.
    Growth([Job; 2]),
    Memory(Job),
    /// The iterative solver against the direct one.
    Gap(Job),
}

fn cases() -> Vec<(String, Case)> {
    let mut cases = Vec::new();
    let stages = [
        (Stage::SteadyState, "steady state"),
        (Stage::Jacobians, "Jacobians"),
        (Stage::Hessian, "discounted Hessian"),
    ];
    for model in ["krusell-smith", "hank-one-asset"] {
        for (stage, name) in stages {
            let jobs = [500, 5000].map(|points| Job::Grid { model: model.to_owned(), points, stage });
            cases.push((format!("grid x 10, {model}, {name}"), Case::Growth(jobs)));
        }
    }
    let households = [
        ("horizon 3000, hank-one-asset", Case::Memory(Job::Hank { horizon: 3000 })),
        ("horizon 1000, hank-one-asset", Case::Gap(Job::Hank { horizon: 1000 })),
        ("50 regions, T = 300", Case::Memory(Job::Regions { count: 50 })),
        ("8 regions, T = 300", Case::Gap(Job::Regions { count: 8 })),
    ];
    cases.extend(households.map(|(name, case)| (name.to_owned(), case)));
    for (is_linear, method) in [(true, "linear"), (false, "nonlinear")] {
        for (is_plan, policy) in [(false, "rule"), (true, "Ramsey")] {
            let job = Job::Sectors { count: 66, horizon: 1000, is_plan, is_linear };
            cases.push((format!("200 equations, T = 1000, {policy}, {method}"), Case::Memory(job)));
        }
    }
    cases
}

/// A figure that the system cannot give is NaN.
fn row(name: &str, found: &str, figure: f64, most: f64, target: &str) {
    let verdict = match figure {
        _ if figure.is_nan() => "not measured",
        _ if figure <= most => "holds",
        _ => "MISSED",
    };
    println!("{name:<48} {found:<46} {target:<14} {verdict}");
}

fn memory(measured: &Measured) -> f64 {
    measured.memory.unwrap_or(f64::NAN)
}

impl Case {
    fn report(&self, name: &str) -> Result<(), BenchError> {
        match self {
            Self::Growth([small, large]) => {
                let both = [small.in_child(None)?, large.in_child(None)?];
                let times = both.each_ref().map(|it| 1e3 * it.seconds);
                let peaks = both.each_ref().map(|it| 1024.0 * memory(it));
                let work = both.each_ref().map(|it| it.work_done / 1e6);
                for (name, [small, large], unit) in
                    [(name, times, "ms"), ("", peaks, "MiB"), ("", work, "million operations")]
                {
                    let found = format!("{large:.1} / {small:.1} {unit} = {:.1}", large / small);
                    row(name, &found, large / small, MOST_GROWTH, &format!("at most {MOST_GROWTH}"));
                }
            }
            Self::Memory(job) => {
                let measured = job.in_child(None)?;
                let found = format!("{:.2} GiB, in {:.1} s", memory(&measured), measured.seconds);
                row(name, &found, memory(&measured), MOST_MEMORY, &format!("under {MOST_MEMORY} GiB"));
            }
            Self::Gap(job) => {
                let [iterative, direct] = [job.in_child(Some("iterative"))?, job.in_child(Some("direct"))?];
                let gaps = Vec::from_iter(iterative.paths.iter().zip(&direct.paths).map(|(a, b)| a - b));
                let gap = seqspace_linalg::max_abs(&gaps) / seqspace_linalg::max_abs(&direct.paths);
                let found =
                    format!("gap {gap:.1e}; GMRES {:.1} s, dense {:.1} s", iterative.seconds, direct.seconds);
                row(name, &found, gap, MOST_GAP, &format!("at most {MOST_GAP:e}"));
            }
        }
        Ok(())
    }
}

fn main() -> Result<(), BenchError> {
    if let Ok(job) = std::env::var(JOB) {
        println!("{}", serde_json::to_string(&serde_json::from_str::<Job>(&job)?.run()?)?);
        return Ok(());
    }
    // Cargo adds `--bench`.
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with("--")).unwrap_or_default();
    println!("{:<48} {:<46} Target", "Case", "Found");
    cases().iter().filter(|(name, _)| name.contains(&filter)).try_for_each(|(name, case)| case.report(name))
}
