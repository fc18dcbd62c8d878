//! Where results go, and in what format.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fs, io};

use seqspace_report::file::{Content, Format};
use seqspace_report::target::Target;

use crate::Model;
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
        // Say what is wrong now, not after the solve.
        match Target::of(&path).and_then(|target| target.check()) {
            Ok(()) => Ok(Self { format, shape, file: Some(path), stop }),
            Err(cause) => Err(CommandError::Write { path, cause }),
        }
    }

    pub fn is_file(&self) -> bool {
        self.file.is_some()
    }

    /// Refuses to write over `input`.
    pub(crate) fn spare(&self, input: impl AsRef<Path>) -> Result<(), CommandError> {
        match &self.file {
            Some(file) if is_same_file(file, input.as_ref()) => {
                Err(CommandError::OverwritesInput(file.clone()))
            }
            _ => Ok(()),
        }
    }

    /// Refuses to write over a model, which is someone's work and not an earlier result.
    pub(crate) fn spare_models(&self) -> Result<(), CommandError> {
        let is_model = |path: &&PathBuf| Model::from_path(path).is_ok_and(|model| model.has_equations());
        self.replaced()
            .filter(is_model)
            .map_or(Ok(()), |path| Err(CommandError::OverwritesModel(path.clone())))
    }

    /// Refuses to write `text` over a file that holds anything else.
    pub(crate) fn spare_other_text(&self, text: &str) -> Result<(), CommandError> {
        let differs = |path: &&PathBuf| {
            let size = fs::metadata(path).map_or(0, |found| found.len());
            size > 0 && (size != text.len() as u64 || !fs::read(path).is_ok_and(|old| old == text.as_bytes()))
        };
        self.replaced()
            .filter(differs)
            .map_or(Ok(()), |path| Err(CommandError::OverwritesEdits(path.clone())))
    }

    /// The plain file that the output would replace.
    fn replaced(&self) -> Option<&PathBuf> {
        self.file.as_ref().filter(|path| path.is_file() && matches!(Target::of(path), Ok(Target::File(_))))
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
        match Target::of(path).and_then(|target| target.write(content)) {
            // A reader such as `head` has seen all that it wants.
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            outcome => outcome.map_err(|cause| CommandError::Write { path: path.clone(), cause }),
        }
    }
}

/// Whether two paths lead to one plain file. A terminal may well be both read and written.
fn is_same_file(first: &Path, second: &Path) -> bool {
    let both = fs::canonicalize(first).ok().zip(fs::canonicalize(second).ok());
    both.is_some_and(|(first, second)| first == second && first.is_file())
}
