//! How often each bundled model finds its steady state from rough guesses.
//!
//! `cargo bench --bench guesses -- [SEEDS] [MODEL...]` prints a table, and each failure's message.

#[path = "common/rough.rs"]
mod rough;

use std::process::ExitCode;
use std::time::Instant;

use seqspace::{Error, Model};

/// Two solutions further apart than this are different steady states.
const SAME: f64 = 1e-6;

fn main() -> Result<ExitCode, Error> {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|it| !it.starts_with('-')).collect();
    let (counts, names): (Vec<_>, Vec<_>) = arguments.iter().partition(|it| it.parse::<u64>().is_ok());
    let seeds: u64 = counts.first().and_then(|count| count.parse().ok()).unwrap_or(100);
    println!(
        "| Model | Solved | Refused | Another answer | Largest gap | Mean time (s) |\n|---|---|---|---|---|---|"
    );
    let mut is_good = true;
    for name in Model::bundled_names().filter(|name| names.is_empty() || names.iter().any(|it| it == name)) {
        let model = Model::bundled(name)?;
        let expected = model.steady_state()?;
        let clock = Instant::now();
        let mut gaps = Vec::new();
        for seed in 0..seeds {
            match rough::roughened(&model, seed)?.steady_state() {
                Ok(found) => gaps.push(rough::distance(&expected, &found)),
                Err(error) => eprintln!("{name}, seed {seed}: {error}"),
            }
        }
        let solved = gaps.iter().filter(|gap| **gap <= SAME).count();
        let refused = seeds as usize - gaps.len();
        let wrong = gaps.len() - solved;
        let gap = gaps.into_iter().fold(0.0, f64::max);
        let time = clock.elapsed().as_secs_f64() / seeds as f64;
        println!("| `{name}` | {solved} | {refused} | {wrong} | {gap:.0e} | {time:.3} |");
        is_good &= wrong == 0 && 100 * solved >= 95 * seeds as usize;
    }
    Ok(if is_good { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
