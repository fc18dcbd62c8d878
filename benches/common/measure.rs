//! Times, peak memory, and ratios beside their targets.

use std::time::Instant;

use seqspace::Error;

/// The shortest of some runs, in seconds.
pub fn seconds<T>(runs: usize, mut work: impl FnMut() -> Result<T, Error>) -> Result<f64, Error> {
    (0..runs).try_fold(f64::INFINITY, |least, _| {
        let clock = Instant::now();
        work().map(|_| least.min(clock.elapsed().as_secs_f64()))
    })
}

/// The most memory that the process has held, in GiB, where the system tells.
pub fn peak_memory() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<f64>().ok()? / f64::from(1 << 20))
}

pub fn ratio(what: &str, [top, bottom]: [f64; 2], target: &str) {
    println!("{what:<56} {top:>8.4} s / {bottom:>8.4} s = {:>7.4}  (target: {target})", top / bottom);
}
