//! Large arrays, written straight to JSON or to NumPy's files.

use std::io::{self, Write};

use ndarray::ArrayViewD;
use serde::ser::{Serialize, Serializer};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// An array, with what it belongs to, such as an output and an input.
pub struct NamedArray<'a> {
    /// The keys that lead to it in JSON, from the outermost.
    pub names: Vec<&'a str>,
    /// Its entries.
    pub array: ArrayViewD<'a, f64>,
}

/// Objects within objects, one level for each name from `depth` on. Equal names must be adjacent.
pub(crate) struct Nested<'s, 'a> {
    pub arrays: &'s [NamedArray<'a>],
    pub depth: usize,
}

impl Serialize for Nested<'_, '_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { arrays, depth } = *self;
        match arrays {
            [NamedArray { names, array }, ..] if names.len() == depth => {
                Lists(array.view()).serialize(serializer)
            }
            _ => {
                let groups = arrays.chunk_by(|a, b| a.names[depth] == b.names[depth]);
                serializer.collect_map(
                    groups.map(|arrays| (arrays[0].names[depth], Self { arrays, depth: depth + 1 })),
                )
            }
        }
    }
}

/// Lists within lists, one level for each axis.
struct Lists<'a>(ArrayViewD<'a, f64>);

impl Serialize for Lists<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0.ndim() {
            0 | 1 => serializer.collect_seq(&self.0),
            _ => serializer.collect_seq(self.0.outer_iter().map(Lists)),
        }
    }
}

/// Version 1.0 of NumPy's format: a header padded to a multiple of 64 bytes, then the entries row by row.
///
/// # Errors
///
/// If `out` cannot be written.
pub fn write_npy(out: &mut dyn Write, array: &ArrayViewD<f64>) -> io::Result<()> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let shape: String = array.shape().iter().map(|length| format!("{length},")).collect();
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape})}}");
    let before = MAGIC.len() + size_of::<u16>();
    let length = (before + header.len() + 1).next_multiple_of(64) - before;
    out.write_all(&[MAGIC, &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{header:<0$}", length - 1)?;
    for row in array.rows() {
        let bytes: Vec<_> = row.iter().map(|entry| entry.to_le_bytes()).collect();
        out.write_all(bytes.as_flattened())?;
    }
    Ok(())
}

/// An archive of NumPy files, named `OUTPUT-INPUT` or `OUTPUT-INPUT-INPUT`.
///
/// # Errors
///
/// If `out` cannot be written, or two arrays have the same names.
pub fn write_npz(out: &mut dyn Write, arrays: &[NamedArray]) -> io::Result<()> {
    let mut archive = ZipWriter::new_stream(out);
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    for NamedArray { names, array } in arrays {
        archive.start_file(format!("{}.npy", names.join("-")), options)?;
        write_npy(&mut archive, array)?;
    }
    Ok(archive.finish().map(drop)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_npy_file_is_aligned_and_runs_row_by_row_in_any_layout() {
        let matrix = ndarray::array![[1.0, 2.0], [3.0, 4.0], [5.0, 6.0]];
        let mut file = Vec::new();
        write_npy(&mut file, &matrix.t().into_dyn()).unwrap();
        let (header, entries) = file.split_at(file.len() - 6 * size_of::<f64>());
        assert_eq!(header.len() % 64, 0);
        assert!(String::from_utf8_lossy(header).contains("'shape': (2,3,)"));
        assert_eq!(entries, [1.0, 3.0, 5.0, 2.0, 4.0, 6.0].map(f64::to_le_bytes).as_flattened());
    }
}
