//! Where results go, and in what format.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use seqspace_report::file::{self, Content, Format};

use crate::commands::error::CommandError;

/// The output that a caller asks for.
#[derive(Default)]
pub struct Output {
    /// The default is what the file's extension implies, or else a table.
    pub format: Option<Format>,
    pub file: Option<PathBuf>,
    /// Once this is set, solvers fail at their next step and no file is written.
    pub stop: Option<Arc<AtomicBool>>,
}

/// What a command's results hold, which decides the NumPy files and plots that it can write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ResultShape {
    Tables,
    Paths,
    OneArray,
    SeveralArrays,
}

/// An [`Output`] that suits its command.
pub struct Destination {
    pub format: Format,
    pub shape: ResultShape,
    file: Option<PathBuf>,
    stop: Option<Arc<AtomicBool>>,
}

impl Destination {
    pub(crate) fn new(output: Output, shape: ResultShape) -> Result<Self, CommandError> {
        let Output { format, file, stop } = output;
        let implied = file.as_deref().and_then(Format::of);
        if format.or(implied) == Some(Format::Svg) && shape != ResultShape::Paths {
            return Err(CommandError::NoFigure);
        }
        let Some(path) = file else {
            return Ok(Self { format: format.unwrap_or(Format::Table), shape, file: None, stop });
        };
        let format = match (format, implied) {
            (Some(format), Some(implied)) if format != implied => {
                return Err(CommandError::FormatClash { path, format });
            }
            (Some(format), _) | (None, Some(format)) => format,
            (None, None) => return Err(CommandError::UnknownExtension(path)),
        };
        match (format, shape) {
            (Format::Npy | Format::Npz, ResultShape::Tables | ResultShape::Paths) => {
                return Err(CommandError::NoArrays(path));
            }
            (Format::Npy, ResultShape::SeveralArrays) => return Err(CommandError::SeveralArrays(path)),
            _ => {}
        }
        // Say that the folder is missing now, not after the solve.
        match fs::metadata(file::folder(&path)) {
            Ok(_) => Ok(Self { format, shape, file: Some(path), stop }),
            Err(cause) => Err(CommandError::Write { path, cause }),
        }
    }

    pub fn is_file(&self) -> bool {
        self.file.is_some()
    }

    /// Refuses to write over `input`.
    pub(crate) fn spare(&self, input: impl AsRef<Path>) -> Result<(), CommandError> {
        let Some(file) = &self.file else { return Ok(()) };
        match (fs::canonicalize(file), fs::canonicalize(input)) {
            (Ok(written), Ok(read)) if written == read => Err(CommandError::OverwritesInput(file.clone())),
            _ => Ok(()),
        }
    }

    /// Writes the file, if there is one, whole or not at all.
    ///
    /// # Errors
    ///
    /// If the work was cancelled, or the file cannot be written.
    pub fn save(&self, content: Content) -> Result<(), CommandError> {
        if self.stop.as_ref().is_some_and(|stop| stop.load(Ordering::Relaxed)) {
            return Err(CommandError::Cancelled);
        }
        let Some(path) = &self.file else { return Ok(()) };
        file::replace(path, content).map_err(|cause| CommandError::Write { path: path.clone(), cause })
    }
}
