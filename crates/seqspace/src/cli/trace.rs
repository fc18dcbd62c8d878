//! The solvers' trace on standard error, for `--verbose`.

use log::{Level, LevelFilter, Log, Metadata, Record};

use super::print::say;

/// Shows outer iterations for a `verbosity` of 1, and inner ones too for more.
pub fn show(verbosity: u8) {
    // A program that embeds the command line may have its own logger, which then stays as it is.
    if verbosity > 0 && log::set_logger(&Trace).is_ok() {
        log::set_max_level(if verbosity == 1 { LevelFilter::Debug } else { LevelFilter::Trace });
    }
}

struct Trace;

impl Log for Trace {
    /// A target is a module's path, and the name of each of this project's crates starts with `seqspace`.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with("seqspace")
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            say(if record.level() == Level::Trace { "trace" } else { "debug" }, record.args());
        }
    }

    fn flush(&self) {}
}
