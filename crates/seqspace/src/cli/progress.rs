//! A progress line on standard error. It draws only on a terminal, and only once the work has taken a while.

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::Model;

const PATIENCE: Duration = Duration::from_millis(300);
const FRAME: Duration = Duration::from_millis(100);

/// The solvers iterate until they converge, so there is no total to fill a bar towards.
pub struct Spinner(ProgressBar);

impl Spinner {
    pub fn following(model: &mut Model) -> Self {
        let bar = if super::host::is_present() { ProgressBar::hidden() } else { ProgressBar::new_spinner() };
        if !bar.is_hidden() {
            if let Ok(style) = ProgressStyle::with_template("{spinner} {elapsed:>4}  {wide_msg}") {
                bar.set_style(style);
            }
            let (bar, started) = (bar.clone(), Instant::now());
            model.on_progress(move |progress| {
                if started.elapsed() > PATIENCE {
                    // The clock keeps running through a stage that reports no steps.
                    if bar.message().is_empty() {
                        bar.enable_steady_tick(FRAME);
                    }
                    bar.set_message(progress.to_string());
                }
            });
        }
        Self(bar)
    }

    pub fn clear(&self) {
        self.0.finish_and_clear();
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.clear();
    }
}
