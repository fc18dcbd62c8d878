//! Criterion benchmarks of each stage of a solution, on the bundled household models; and of Hessians, plans and
//! the likelihood.

mod common;

use std::time::Duration;

use common::{BenchError, Case, Stage};
use criterion::{BatchSize, Criterion, SamplingMode};
use seqspace::ndarray::{Axis, stack};
use seqspace::{Data, Dates, Method, Model, PlanMethod, Settings, Shock};

const HORIZON: usize = 300;

fn main() -> Result<(), BenchError> {
    // A sample also pays, untimed, for the stages before its own, so keep the samples few.
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(3))
        .configure_from_args();
    stages(&mut criterion)?;
    hessians(&mut criterion)?;
    plans(&mut criterion)?;
    likelihood(&mut criterion)?;
    criterion.final_summary();
    Ok(())
}

fn stages(criterion: &mut Criterion) -> Result<(), BenchError> {
    for case in Case::all()? {
        let steady = case.steady_state()?;
        let mut group = criterion.benchmark_group(&case.name);
        group.sampling_mode(SamplingMode::Flat);
        for (stage, name) in Stage::ALL {
            group.bench_function(name, |bencher| {
                bencher.iter_batched_ref(
                    || case.before(stage, &steady).expect("the earlier stages solve"),
                    |dynamics| case.run(stage, dynamics).expect("the stage solves"),
                    BatchSize::PerIteration,
                );
            });
        }
        group.finish();
    }
    Ok(())
}

/// Second derivatives of Krusell and Smith's economy, given its first ones.
fn hessians(criterion: &mut Criterion) -> Result<(), BenchError> {
    let model = Model::bundled("krusell-smith")?;
    let shock = model.shock("tfp")?;
    let mut dynamics = model.steady_state()?.dynamics(HORIZON)?;
    dynamics.response(&shock, Method::Linear)?;
    let mut group = criterion.benchmark_group("hessians");
    group.sampling_mode(SamplingMode::Flat);
    for (name, dates) in [("discounted", Dates::Discounted(0.98)), ("one date", Dates::At(0))] {
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                dynamics.block_hessians("households", &["r"], &["C"], dates).expect("the Hessian exists")
            });
        });
    }
    group.bench_function("second-order response", |bencher| {
        bencher.iter(|| dynamics.response(&shock, Method::SecondOrder).expect("the response exists"));
    });
    group.finish();
    Ok(())
}

/// Plans with households, each from the model's steady state and with its test for a maximum.
fn plans(criterion: &mut Criterion) -> Result<(), BenchError> {
    let model = Model::bundled("davila-schaab-hank")?;
    let steady = model.steady_state()?;
    let shock = model.shock("demand")?;
    let settings = Settings::default().horizon(HORIZON);
    let mut group = criterion.benchmark_group("plans");
    group.sampling_mode(SamplingMode::Flat);
    for method in [PlanMethod::Primal, PlanMethod::Dual, PlanMethod::Nonlinear] {
        let solve = || model.ramsey(&steady, &settings)?.response(&shock, method);
        group
            .bench_function(method.to_string(), |bencher| bencher.iter(|| solve().expect("the plan exists")));
    }
    group.finish();
    Ok(())
}

/// One evaluation in a search, on 200 dates of two series.
fn likelihood(criterion: &mut Criterion) -> Result<(), BenchError> {
    let shocks = [Shock::decaying("Z", 0.01, 0.8, 0), Shock::decaying("rstar", 0.002, 0.6, 0)];
    let mut dynamics = Model::bundled("hank-one-asset")?.steady_state()?.dynamics(HORIZON)?;
    let sample = dynamics.simulate(&shocks, &["Y", "pi"], 200, 1)?;
    let data = Data::new(&["Y", "pi"], stack(Axis(1), &[sample.path("Y")?, sample.path("pi")?])?)?;
    let mut group = criterion.benchmark_group("likelihood");
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("shocks change", |bencher| {
        bencher.iter(|| dynamics.log_likelihood(&shocks, &data, &[]).expect("the data have a density"));
    });
    group.bench_function("policy changes", |bencher| {
        let mut evaluate = || dynamics.with_parameters(&[("phi", 1.6)])?.log_likelihood(&shocks, &data, &[]);
        bencher.iter(|| evaluate().expect("the data have a density"));
    });
    group.finish();
    Ok(())
}
