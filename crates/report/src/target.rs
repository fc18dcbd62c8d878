//! What the path of an output names, and writing to it so that no file is lost or left half written.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::file::{Content, buffered};

/// The longest chain of symbolic links that Linux follows. A longer one is a loop.
const MOST_LINKS: usize = 40;
/// A draft's name has this many characters of its target's, which keeps it within the 255 bytes that systems allow.
const MOST_NAME: usize = 50;

/// Where output goes.
pub enum Target {
    /// A plain file, which may not exist yet. No symbolic link stands in its place.
    File(PathBuf),
    /// The process's own standard output, which the shell may have opened on any file.
    StandardOutput,
    /// Its standard error.
    StandardError,
    /// A device, a named pipe or another open file of the process. It is added to, and never replaced.
    Stream(PathBuf),
}

impl Target {
    /// Follows any symbolic links at `path`, also to a file that is not made yet.
    ///
    /// # Errors
    ///
    /// If it names a folder, or the links form a loop.
    pub fn of(path: &Path) -> io::Result<Self> {
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            if is_descriptor(&path) {
                return Ok(match path.file_name().and_then(|name| name.to_str()) {
                    Some("1") => Self::StandardOutput,
                    Some("2") => Self::StandardError,
                    _ => Self::Stream(path),
                });
            }
            match fs::symlink_metadata(&path) {
                Ok(found) if found.is_symlink() => path = folder(&path).join(fs::read_link(&path)?),
                Ok(found) if found.is_dir() => return Err(io::ErrorKind::IsADirectory.into()),
                Ok(found) if !found.is_file() => return Ok(Self::Stream(path)),
                Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
                _ => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }

    /// Finds what would stop [`Self::write`], and changes nothing.
    ///
    /// # Errors
    ///
    /// If the file is read-only, or its folder is missing or takes no new file.
    pub fn check(&self) -> io::Result<()> {
        // Opening a named pipe would wait for its reader.
        let Self::File(path) = self else { return Ok(()) };
        draft(path).map(drop)
    }

    /// Writes a plain file beside its place and then renames it, which is atomic.
    ///
    /// # Errors
    ///
    /// If `content` fails or the file cannot be written. A plain file is then as it was.
    pub fn write(&self, content: Content) -> io::Result<()> {
        match self {
            Self::StandardOutput => buffered(io::stdout().lock(), content),
            Self::StandardError => buffered(io::stderr().lock(), content),
            Self::Stream(path) => buffered(OpenOptions::new().append(true).open(path)?, content),
            Self::File(path) => {
                let mut draft = draft(path)?;
                if let Ok(existing) = fs::metadata(path) {
                    draft.as_file().set_permissions(existing.permissions())?;
                }
                buffered(&mut draft, content)?;
                // Otherwise a crash could leave the new name on an empty file.
                draft.as_file().sync_all()?;
                draft.persist(path).map(drop).map_err(|unsaved| unsaved.error)
            }
        }
    }
}

/// Whether `path` stands for a file that the process has open, as `/dev/stdout` leads to `/proc/self/fd/1`.
fn is_descriptor(path: &Path) -> bool {
    let is_listing = |folder: PathBuf| {
        folder == Path::new("/dev/fd") || (folder.starts_with("/proc") && folder.ends_with("fd"))
    };
    fs::canonicalize(folder(path)).is_ok_and(is_listing)
}

/// An empty file that may take the place of `path`. If a signal leaves it behind, its name says what it is.
fn draft(path: &Path) -> io::Result<NamedTempFile> {
    // A rename asks only the folder for leave, so the file is asked here.
    if let Ok(existing) = fs::metadata(path) {
        if existing.permissions().readonly() {
            return Err(io::Error::new(
                io::ErrorKind::PermissionDenied,
                "it is read-only; choose another name",
            ));
        }
        OpenOptions::new().write(true).open(path)?;
    }
    let name: String =
        path.file_name().unwrap_or_default().to_string_lossy().chars().take(MOST_NAME).collect();
    let folder = folder(path);
    // A plain new file gets the usual permissions, where a temporary one would be private.
    let made = tempfile::Builder::new()
        .prefix(&format!("{name}."))
        .suffix(".partial")
        .make_in(folder, |at| File::create_new(at));
    made.map_err(|cause| {
        let words = format!("no file can be made in its folder, {} ({})", folder.display(), cause.kind());
        io::Error::new(cause.kind(), words)
    })
}

/// The folder that `path` is in, which for a bare name is the working directory.
fn folder(path: &Path) -> &Path {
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
            // This is what a signal would leave behind.
            let mut names = fs::read_dir(folder.path())?.map(|file| file.unwrap().file_name());
            let is_draft = |name: &str| name.starts_with("paths.csv.") && name.ends_with(".partial");
            assert!(names.any(|name| is_draft(name.to_str().unwrap())));
            Ok(())
        };
        Target::of(&path).unwrap().write(watched).unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
    }

    #[test]
    fn a_write_that_fails_midway_leaves_the_old_file_and_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("paths.csv");
        fs::write(&path, "old").unwrap();
        let failing: Content =
            &|out| out.write_all(&[0; 100_000]).and(Err(io::ErrorKind::StorageFull.into()));
        assert!(Target::of(&path).unwrap().write(failing).is_err());
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
