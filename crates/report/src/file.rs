//! The formats of files, and writing one whole or not at all.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::{fmt, fs};

/// A kind of output.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Tables and a plot, for people.
    Table,
    /// One JSON object.
    Json,
    /// One CSV table.
    Csv,
    /// A figure.
    Svg,
    /// A page.
    Html,
    /// One NumPy array.
    Npy,
    /// An archive of NumPy arrays.
    Npz,
}

impl Format {
    /// The formats that are text, and so can go to a terminal.
    pub const TEXT: [Self; 5] = [Self::Table, Self::Json, Self::Csv, Self::Svg, Self::Html];

    /// The format that the extension of `path` implies.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "txt" => Some(Self::Table),
            "json" => Some(Self::Json),
            "csv" => Some(Self::Csv),
            "svg" => Some(Self::Svg),
            "html" | "htm" => Some(Self::Html),
            "npy" => Some(Self::Npy),
            "npz" => Some(Self::Npz),
            _ => None,
        }
    }

    /// What options and messages call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Svg => "svg",
            Self::Html => "html",
            Self::Npy => "npy",
            Self::Npz => "npz",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

/// Whatever writes a file's bytes.
pub type Content<'a> = &'a dyn Fn(&mut dyn Write) -> io::Result<()>;

/// Writes `content` through a buffer, and flushes it.
///
/// # Errors
///
/// If `content` or `out` fails.
pub fn buffered(out: impl Write, content: Content) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    content(&mut out)?;
    out.flush()
}

/// Writes beside `path`, then renames, which is atomic.
///
/// # Errors
///
/// If `content` fails or the file cannot be written. A plain file at `path` is then as it was.
pub fn replace(path: &Path, content: Content) -> io::Result<()> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        // Renaming would destroy a device or a named pipe.
        return buffered(fs::File::create(path)?, content);
    }
    // Through a symbolic link, replace the target and keep the link.
    let path = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    // A plain new file gets the usual permissions, where a temporary one would be private.
    let mut draft =
        tempfile::Builder::new().prefix(".seqspace").make_in(folder(&path), |at| fs::File::create_new(at))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    buffered(&mut draft, content)?;
    // Otherwise a crash could leave the new name on an empty file.
    draft.as_file().sync_all()?;
    draft.persist(path).map(drop).map_err(|unsaved| unsaved.error)
}

/// The folder that `path` is in, which for a bare name is the working directory.
pub fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reader_sees_the_old_file_until_the_new_one_is_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("paths.csv");
        fs::write(&path, "old").unwrap();
        let watched: Content = &|out| {
            out.write_all(b"new").and_then(|()| out.flush())?;
            assert_eq!(fs::read_to_string(&path)?, "old");
            Ok(())
        };
        replace(&path, watched).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    }

    #[test]
    fn a_write_that_fails_midway_leaves_the_old_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("paths.csv");
        fs::write(&path, "old").unwrap();
        let failing: Content =
            &|out| out.write_all(&[0; 100_000]).and(Err(io::ErrorKind::StorageFull.into()));
        assert!(replace(&path, failing).is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
