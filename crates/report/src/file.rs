//! The formats of files.

use std::fmt;
use std::io::{self, BufWriter, Write};
use std::path::Path;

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
