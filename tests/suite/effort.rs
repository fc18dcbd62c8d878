//! How much work each bundled model takes, so that a slowdown fails a test without a clock.
//!
//! After a change that is meant to move the counts, run this with `SEQSPACE_UPDATE_EFFORT=1`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::{env, fs};

use rayon::ThreadPoolBuilder;
use seqspace::{Method, Model};
use seqspace_linalg::Work;
use serde_json::{Map, Value, json};

use crate::common::{largest, project_file};

const PINNED: &str = "tests/snapshots/effort.json";
const HORIZON: usize = 100;

fn on_threads<R: Send>(threads: usize, task: impl FnOnce() -> R + Send) -> R {
    ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(task)
}

/// The work is in millions of multiply-adds, and of numbers moved.
fn effort(name: &str) -> Value {
    let (mut model, steps) = (Model::bundled(name).unwrap(), Arc::new(AtomicU64::new(0)));
    let heard = steps.clone();
    model.on_progress(move |_| _ = heard.fetch_add(1, Ordering::Relaxed));
    let (steady, at_rest) = Work::of(|| model.steady_state().unwrap());
    let steps = steps.load(Ordering::Relaxed);

    let shock = model.shock(model.shock_names().next().unwrap()).unwrap();
    let mut dynamics = steady.dynamics(HORIZON).unwrap();
    let (_, linear) = Work::of(|| dynamics.response(&shock, Method::Linear).unwrap());
    let (path, nonlinear) = Work::of(|| dynamics.response(&shock, Method::Nonlinear).unwrap());
    let mut counts = json!({ "steady steps": steps, "nonlinear passes": path.iterations() });
    for (stage, work) in [("steady", at_rest), ("linear", linear), ("nonlinear", nonlinear)] {
        counts[format!("{stage} products")] = json!(work.multiply_adds / 1_000_000);
        counts[format!("{stage} traffic")] = json!(work.numbers_moved / 1_000_000);
    }
    counts
}

#[test]
fn no_bundled_model_takes_more_steps_or_work_than_is_pinned() {
    let found: Map<_, _> =
        on_threads(1, || Model::bundled_names().map(|it| (it.to_owned(), effort(it))).collect());
    if env::var_os("SEQSPACE_UPDATE_EFFORT").is_some() {
        let lines: Vec<String> =
            found.iter().map(|(name, counts)| format!("  \"{name}\": {counts}")).collect();
        fs::write(project_file(PINNED), format!("{{\n{}\n}}\n", lines.join(",\n"))).unwrap();
    }
    let pinned: Value = serde_json::from_str(&fs::read_to_string(project_file(PINNED)).unwrap()).unwrap();
    let mut changes = Vec::new();
    for (name, counts) in &found {
        for (what, count) in counts.as_object().unwrap() {
            let (count, pin) = (count.as_f64().unwrap(), pinned[name][what].as_f64().unwrap_or(f64::NAN));
            // Other processors round otherwise, which can cost a step. A pin that is far too high guards nothing.
            if !(0.7 * pin - 1.0..=1.2 * pin + 1.0).contains(&count) {
                changes.push(format!("{name}, {what}: {count}, but {pin} is pinned"));
            }
        }
    }
    assert!(changes.is_empty(), "{changes:#?}");
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let solve = || {
        let model = Model::bundled("hank-two-asset").unwrap();
        let (steady, shock) = (model.steady_state().unwrap(), model.shock("monetary").unwrap());
        let mut dynamics = steady.dynamics(200).unwrap();
        let jacobians = dynamics.block_jacobians("households", &["ra", "w", "N"], &[]).unwrap();
        let path = dynamics.response(&shock, Method::Nonlinear).unwrap();
        let mut results = vec![ndarray::Array1::from_iter(steady.values().map(|(_, value)| value))];
        results.extend(jacobians.matrices().map(|(.., matrix)| matrix.flatten().into_owned()));
        results.extend(model.reported().iter().map(|it| &path.path(it).unwrap() + steady.value(it).unwrap()));
        results
    };
    for (one, three) in on_threads(1, solve).into_iter().zip(on_threads(3, solve)) {
        assert!(largest(&(&one - &three)) <= 1e-12 * largest(&one));
    }
}
