//! Large arrays, written straight to JSON or to NumPy's files.

use std::io::{self, Write};

use ndarray::ArrayViewD;
use serde::ser::{Serialize, Serializer};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// An array, with the output and the inputs that it belongs to.
pub type Named<'a> = (Vec<&'a str>, ArrayViewD<'a, f64>);

/// Objects within objects, one level for each name from `depth` on. Equal names must be adjacent.
pub struct Nested<'a> {
    pub arrays: &'a [Named<'a>],
    pub depth: usize,
}

impl Serialize for Nested<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { arrays, depth } = *self;
        match arrays {
            [(names, array), ..] if names.len() == depth => Lists(array.view()).serialize(serializer),
            _ => {
                let groups = arrays.chunk_by(|a, b| a.0[depth] == b.0[depth]);
                serializer
                    .collect_map(groups.map(|arrays| (arrays[0].0[depth], Self { arrays, depth: depth + 1 })))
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
pub fn write_npy(out: &mut dyn Write, array: &ArrayViewD<f64>) -> io::Result<()> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let shape: String = array.shape().iter().map(|length| format!("{length},")).collect();
    let header = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({shape})}}");
    let before = MAGIC.len() + size_of::<u16>();
    let length = (before + header.len() + 1).next_multiple_of(64) - before;
    out.write_all(&[MAGIC, &(length as u16).to_le_bytes()].concat())?;
    writeln!(out, "{header:<0$}", length - 1)?;
    array.rows().into_iter().try_for_each(|row| {
        out.write_all(row.iter().map(|entry| entry.to_le_bytes()).collect::<Vec<_>>().as_flattened())
    })
}

/// An archive of such files, named `OUTPUT-INPUT` or `OUTPUT-INPUT-INPUT`.
pub fn write_npz(out: &mut dyn Write, arrays: &[Named]) -> io::Result<()> {
    let mut archive = ZipWriter::new_stream(out);
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    for (names, array) in arrays {
        archive.start_file(format!("{}.npy", names.join("-")), options)?;
        write_npy(&mut archive, array)?;
    }
    Ok(archive.finish().map(drop)?)
}
