//! The one place that reads input files: their size is bounded, and their encoding is never guessed.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use seqspace_notices::Bytes;

use crate::error::ReadError;

/// How `.xlsx` and `.ods` (both zip), `.xls` and gzip files begin.
const PACKED: [&[u8]; 3] = [b"PK\x03\x04", b"\xD0\xCF\x11\xE0", b"\x1F\x8B"];
/// An encoding with no byte-order mark is recognised from this many bytes.
const SAMPLE: usize = 4096;

/// The text of a file, pipe or device in UTF-8, UTF-16 or UTF-32, without its byte-order mark.
pub(crate) fn read(path: &Path, limit_bytes: u64) -> Result<String, ReadError> {
    let file = path.display().to_string();
    String::from_utf8(narrow(&file, load(path, limit_bytes)?)?).map_err(|error| {
        let bytes = error.as_bytes();
        let at = error.utf8_error().valid_up_to();
        ReadError::CodePage { file, line: last_line(&bytes[..at]), byte: bytes[at] }
    })
}

/// As [`read`], but bytes of a legacy code page become U+FFFD. The caller must refuse those that matter to it.
pub(crate) fn read_lossy(path: &Path, limit_bytes: u64) -> Result<String, ReadError> {
    let bytes = narrow(&path.display().to_string(), load(path, limit_bytes)?)?;
    Ok(String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned()))
}

fn load(path: &Path, limit: u64) -> Result<Vec<u8>, ReadError> {
    let file = || path.display().to_string();
    let failed = |cause| ReadError::Io { file: file(), cause };
    let too_large = |size| ReadError::TooLarge { file: file(), size, limit: Bytes(limit as f64) };
    let source = File::open(path).map_err(failed)?;
    let size = source.metadata().map_err(failed)?.len();
    if size > limit {
        return Err(too_large(Some(Bytes(size as f64))));
    }
    // A pipe or a device has no size, and may have no end.
    let mut bytes = Vec::new();
    source.take(limit.saturating_add(1)).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit { Err(too_large(None)) } else { Ok(bytes) }
}

/// Turns UTF-16 and UTF-32 into UTF-8, and drops byte-order marks.
fn narrow(file: &str, mut bytes: Vec<u8>) -> Result<Vec<u8>, ReadError> {
    if PACKED.iter().any(|start| bytes.starts_with(start)) {
        return Err(ReadError::Packed { file: file.to_owned() });
    }
    if let Some(encoding) = Wide::of(&bytes) {
        let damaged = |line| ReadError::Damaged { file: file.to_owned(), line, bits: 8 * encoding.width };
        bytes = encoding.decode(&bytes).map_err(damaged)?.into_bytes();
    }
    if bytes.contains(&0) {
        return Err(ReadError::Binary { file: file.to_owned() });
    }
    // A program that adds a mark may not notice that there is one.
    let marks = bytes.chunks(3).take_while(|&chunk| chunk == "\u{feff}".as_bytes()).count();
    bytes.drain(..3 * marks);
    Ok(bytes)
}

fn last_line(text: &[u8]) -> usize {
    text.split(|&byte| byte == b'\n').count()
}

/// UTF-16 or UTF-32.
#[derive(Clone, Copy)]
struct Wide {
    width: usize,
    is_big_endian: bool,
}

impl Wide {
    /// By its mark or, since formulas and numbers are mostly ASCII, as the encoding in which most units are.
    fn of(bytes: &[u8]) -> Option<Self> {
        // UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
        let all = [(4, false), (4, true), (2, false), (2, true)]
            .map(|(width, is_big_endian)| Self { width, is_big_endian });
        let sample = &bytes[..bytes.len().min(SAMPLE)];
        let is_marked = |wide: &Self| wide.units(sample).next() == Some(0xFEFF);
        let is_mostly_ascii = |wide: &Self| {
            2 * wide.units(sample).filter(|unit| (1..128).contains(unit)).count() > sample.len() / wide.width
        };
        all.into_iter().find(is_marked).or_else(|| all.into_iter().find(is_mostly_ascii))
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let append = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
        bytes.chunks_exact(self.width).map(move |unit| {
            if self.is_big_endian { unit.iter().fold(0, append) } else { unit.iter().rfold(0, append) }
        })
    }

    /// The text, or the line at which it is damaged.
    fn decode(self, bytes: &[u8]) -> Result<String, usize> {
        let characters: Box<dyn Iterator<Item = Option<char>>> = match self.width {
            2 => Box::new(char::decode_utf16(self.units(bytes).map(|unit| unit as u16)).map(Result::ok)),
            _ => Box::new(self.units(bytes).map(char::from_u32)),
        };
        let mut text = String::new();
        for character in characters {
            text.push(character.ok_or_else(|| last_line(text.as_bytes()))?);
        }
        if bytes.len().is_multiple_of(self.width) { Ok(text) } else { Err(last_line(text.as_bytes())) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_back(bytes: &[u8]) -> Result<String, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        read(file.path(), 100).map_err(|error| error.to_string())
    }

    #[test]
    fn every_unicode_encoding_reads_with_or_without_a_mark() {
        let text = "β = 0.9\r\n𝜋 = 1";
        for mark in ["", "\u{feff}", "\u{feff}\u{feff}"] {
            let marked = format!("{mark}{text}");
            let encodings: [Vec<u8>; 5] = [
                marked.bytes().collect(),
                marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                marked.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                marked.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ];
            encodings.iter().for_each(|bytes| assert_eq!(read_back(bytes).unwrap(), text));
        }
    }

    #[test]
    fn what_is_not_unicode_text_is_named() {
        let cases: [(&[u8], &str); 6] = [
            (b"a\nD\xE1vila", "line 2: the byte 0xE1"),
            (b"\xFF\xFEa\0\n\0b", "line 2: the UTF-16"),
            (b"\xFF\xFE\0\xD8a\0", "line 1: the UTF-16"),
            (b"PK\x03\x04\0", "workbook"),
            (b"abc\0\0\0defg", "zero bytes"),
            (&[b' '; 2000], "2 kB, more than the limit of 100 bytes"),
        ];
        for (bytes, words) in cases {
            let message = read_back(bytes).unwrap_err();
            assert!(message.contains(words), "{message}");
        }
    }

    #[cfg(unix)]
    #[test]
    fn a_device_without_end_stops_at_the_limit() {
        assert!(matches!(read(Path::new("/dev/zero"), 1000), Err(ReadError::TooLarge { size: None, .. })));
    }
}
