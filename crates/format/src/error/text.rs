//! Why a file cannot be read as text.

use std::io;

use seqspace_notices::Bytes;

/// Why a file cannot be read as text.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message says what its variant means")]
pub enum ReadError {
    #[error("cannot read {file}: {cause}")]
    Io { file: String, cause: io::Error },
    #[error("{file} holds {}more than the limit of {limit}; check that it is the right file",
        .size.map_or(String::new(), |size| format!("{size}, ")))]
    TooLarge { file: String, size: Option<Bytes>, limit: Bytes },
    #[error(
        "{file}, line {line}: the byte 0x{byte:02X} is not UTF-8, and its meaning depends on a code page that the \
         file does not name; save the file with the encoding UTF-8"
    )]
    CodePage { file: String, line: usize, byte: u8 },
    #[error("{file}, line {line}: the UTF-{bits} text is damaged or cut short; save the file again as UTF-8")]
    Damaged { file: String, line: usize, bits: usize },
    #[error("{file} is a workbook or an archive, not text; save a sheet as CSV, or unpack the file")]
    Packed { file: String },
    #[error("{file} is not text in a known encoding, since it has zero bytes; save it as UTF-8")]
    Binary { file: String },
}
