//! Where results go: standard output, or a file that appears whole or not at all.

use std::io::{self};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use clap::ValueEnum;
use seqspace_report::arrays;
use seqspace_report::file::{Content, buffered, folder, replace};

use super::failure::Failure;
use super::report::{self, Report, Results};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Format {
    Table,
    Json,
    Csv,
    Svg,
    Html,
    #[value(skip)]
    Npy,
    #[value(skip)]
    Npz,
}

/// How many arrays a command's results hold, which decides the NumPy files and plots that it can write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arrays {
    None,
    One,
    Several,
    /// Paths, which can be drawn.
    Paths,
}

impl Format {
    fn of(path: &Path) -> Option<Self> {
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
}

impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| out.write_str(value.get_name()))
    }
}

#[derive(clap::Args)]
pub struct OutputOptions {
    /// The kind of output [default: table]
    #[arg(long)]
    format: Option<Format>,
    /// Write to this file; .json, .csv, .txt or .html gives the kind, or .svg for paths, or .npy or .npz for Jacobians and Hessians
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl OutputOptions {
    /// For a command that solves no model.
    pub fn destination(&self) -> Result<Destination, Failure> {
        let destination = self.destination_of(Arrays::None)?;
        if destination.format == Format::Html { Err(Failure::NoPage) } else { Ok(destination) }
    }

    pub fn destination_of(&self, arrays: Arrays) -> Result<Destination, Failure> {
        if self.format.or(self.out.as_deref().and_then(Format::of)) == Some(Format::Svg)
            && arrays != Arrays::Paths
        {
            return Err(Failure::NoFigure);
        }
        let Some(path) = self.out.clone() else {
            return Ok(Destination { format: self.format.unwrap_or(Format::Table), file: None });
        };
        let format = match (self.format, Format::of(&path)) {
            (Some(format), Some(implied)) if format != implied => {
                return Err(Failure::FormatClash { path, format });
            }
            (Some(format), _) | (None, Some(format)) => format,
            (None, None) => return Err(Failure::UnknownExtension(path)),
        };
        match (format, arrays) {
            (Format::Npy | Format::Npz, Arrays::None | Arrays::Paths) => return Err(Failure::NoArrays(path)),
            (Format::Npy, Arrays::Several) => return Err(Failure::SeveralArrays(path)),
            _ => {}
        }
        // Say that the folder is missing now, not after the solve.
        match fs::metadata(folder(&path)) {
            Ok(_) => Ok(Destination { format, file: Some(path) }),
            Err(cause) => Err(Failure::Write { path, cause }),
        }
    }
}

pub struct Destination {
    pub format: Format,
    file: Option<PathBuf>,
}

impl Destination {
    pub fn is_file(&self) -> bool {
        self.file.is_some()
    }

    /// Refuses to write over `input`.
    pub fn spare(&self, input: &Path) -> Result<(), Failure> {
        match (&self.file, fs::canonicalize(input)) {
            (Some(file), Ok(input)) if fs::canonicalize(file).is_ok_and(|file| file == input) => {
                Err(Failure::OverwritesInput(file.clone()))
            }
            _ => Ok(()),
        }
    }

    /// `page` is what HTML holds, which takes more than the results to make.
    pub fn deliver(&self, results: &Results, report: &dyn Report, page: &str) -> Result<(), Failure> {
        for warning in results.warnings() {
            super::say("warning", warning);
        }
        let named = report.arrays().unwrap_or_default().1;
        let figure = if matches!(self.format, Format::Table | Format::Svg) { report.figure()? } else { None };
        self.write(&|out| match self.format {
            Format::Table => write!(
                out,
                "{}{}",
                report.table(),
                figure.as_ref().map(seqspace_report::figure::under_tables).unwrap_or_default()
            ),
            Format::Svg => figure.iter().try_for_each(|figure| out.write_all(figure.svg().as_bytes())),
            Format::Html => out.write_all(page.as_bytes()),
            Format::Json => report::write_json(out, results, report),
            Format::Csv => seqspace_report::csv::write(out, report.csv()),
            Format::Npy => named.iter().try_for_each(|it| arrays::write_npy(out, &it.array)),
            Format::Npz => arrays::write_npz(out, &named),
        })
    }

    pub fn write(&self, content: Content) -> Result<(), Failure> {
        match &self.file {
            Some(path) => {
                replace(path, content).map_err(|cause| Failure::Write { path: path.clone(), cause })
            }
            None => match buffered(io::stdout().lock(), content) {
                // A reader such as `head` has seen all that it wants.
                Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
                outcome => outcome.map_err(Failure::Print),
            },
        }
    }
}
