//! Criterion benchmarks of each stage of a solution, on the bundled household models.

mod common;

use std::time::Duration;

use common::{Case, Failure, Stage};
use criterion::{BatchSize, Criterion, SamplingMode};

fn main() -> Result<(), Failure> {
    // A sample also pays, untimed, for the stages before its own, so keep the samples few.
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_secs(3))
        .configure_from_args();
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
    criterion.final_summary();
    Ok(())
}
