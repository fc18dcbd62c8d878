//! Results go to standard output or a file, and warnings and errors to standard error.

use std::fmt::Display;
use std::io::{self, Write};

use seqspace_report::file::{Content, buffered};

use super::spinner::Spinner;
use crate::ErrorKind;
use crate::commands::models::Printout;
use crate::commands::{CommandError, Destination, Report, render};

/// Why the program failed.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    #[error(transparent)]
    Command(#[from] CommandError),
    #[error("cannot write to standard output: {0}")]
    Print(io::Error),
    #[error("cannot start the threads: {0}; try a smaller --threads")]
    Threads(#[from] rayon::ThreadPoolBuildError),
}

impl RunError {
    pub fn exit_status(&self) -> u8 {
        match self {
            Self::Command(error) if error.kind() != ErrorKind::BadInput => 3,
            _ => 2,
        }
    }
}

/// Writes a line to standard error. Unlike `eprintln!`, it does not panic if nobody is listening.
pub fn say(label: &str, message: &impl Display) {
    let _ = writeln!(io::stderr(), "{label}: {message}");
}

/// Writes a command's warnings and results. The spinner turns until they are ready, since a page takes more solving.
pub fn report(report: &dyn Report, spinner: Spinner) -> Result<(), RunError> {
    let content = render(report);
    drop(spinner);
    let findings = report.findings();
    for warning in &findings.warnings {
        say("warning", warning);
    }
    write(&findings.job.destination, &content?)?;
    Ok(report.verdict()?)
}

pub fn printout(printout: &Printout) -> Result<(), RunError> {
    write(&printout.destination, &printout.content)
}

fn write(destination: &Destination, content: Content) -> Result<(), RunError> {
    if destination.is_file() {
        return Ok(destination.save(content)?);
    }
    match buffered(io::stdout().lock(), content) {
        // A reader such as `head` has seen all that it wants.
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.map_err(RunError::Print),
    }
}
