//! A progress line on standard error. It draws only on a terminal, and only once the work has taken a while.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::commands::Listener;

/// Work that ends sooner shows no line, which would only flicker.
const PATIENCE: Duration = Duration::from_millis(300);
/// The time between two drawings of the line.
const FRAME: Duration = Duration::from_millis(100);

/// The solvers iterate until they converge, so there is no total to fill a bar towards. Dropping it clears the line.
pub struct Spinner(ProgressBar);

impl Spinner {
    pub fn new(is_wanted: bool) -> Self {
        let bar = if is_wanted { ProgressBar::new_spinner() } else { ProgressBar::hidden() };
        let style = ProgressStyle::with_template("{spinner} {elapsed:>4}  {wide_msg}");
        Self(bar.with_style(style.expect("the template is well formed")))
    }

    /// What shows each step of a solver, unless nobody would see it.
    pub fn listener(&self) -> Option<Listener> {
        if self.0.is_hidden() {
            return None;
        }
        let bar = self.0.clone();
        let started = Instant::now();
        Some(Box::new(move |progress| {
            if started.elapsed() > PATIENCE {
                // The clock keeps running through a stage that reports no steps.
                if bar.message().is_empty() {
                    bar.enable_steady_tick(FRAME);
                }
                bar.set_message(progress.to_string());
            }
        }))
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
