//! Reads text files in whatever encoding an editor saved them.

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The largest classification, baseline or models file that is read.
pub const MAX_TEXT_BYTES: u64 = 1 << 30;

/// A file's text, without its byte-order mark and with `\n` for every kind of line end.
#[derive(Debug, PartialEq)]
pub struct Text {
    pub content: String,
    pub encoding: Encoding,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    Utf8,
    Utf16,
    Utf32,
    /// Not Unicode, so read as Windows-1252, which extends Latin-1. Beyond ASCII that is a guess.
    Latin1,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot read {}: {problem}", path.display())]
pub struct TextError {
    pub path: PathBuf,
    pub problem: TextProblem,
}

#[derive(Debug, thiserror::Error)]
pub enum TextProblem {
    #[error("there is no such file; check the path")]
    Missing,
    #[error("it is a directory; name a file")]
    Directory,
    #[error("it is larger than the limit of {} MiB; check that it is the right file", .0 >> 20)]
    TooLarge(u64),
    #[error("it is not text; check that it is the right file")]
    Binary,
    #[error("it is marked as {0} but is cut short or damaged; save it again as UTF-8")]
    Damaged(&'static str),
    #[error("{0}")]
    Io(io::Error),
}

/// Reads and decodes a file of at most [`MAX_TEXT_BYTES`].
pub fn read_text(path: &Path) -> Result<Text, TextError> {
    read_bytes(path, MAX_TEXT_BYTES)
        .and_then(|bytes| decode(&bytes))
        .map_err(|problem| TextError { path: path.to_owned(), problem })
}

/// Decodes UTF-8, UTF-16 or UTF-32 as the bytes mark themselves, and anything else as Latin-1.
pub fn decode(bytes: &[u8]) -> Result<Text, TextProblem> {
    let (content, encoding) = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes)?,
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes)?,
        [0xFF, 0xFE, rest @ ..] => utf16(rest, UTF_16LE)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, UTF_16BE)?,
        [1..=0x7F, 0, 1..=0x7F, 0, ..] => utf16(bytes, UTF_16LE)?,
        [0, 1..=0x7F, 0, 1..=0x7F, ..] => utf16(bytes, UTF_16BE)?,
        [0xEF, 0xBB, 0xBF, rest @ ..] => single_bytes(rest),
        _ => single_bytes(bytes),
    };
    if content.contains('\0') {
        return Err(TextProblem::Binary);
    }
    // Some tools add a second byte-order mark, and old ones end a file with Ctrl-Z.
    let content = content.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    Ok(Text { content: content.replace("\r\n", "\n").replace('\r', "\n"), encoding })
}

#[doc(hidden)]
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, TextProblem> {
    let problem = |error: io::Error| match error.kind() {
        io::ErrorKind::NotFound => TextProblem::Missing,
        io::ErrorKind::IsADirectory => TextProblem::Directory,
        _ => TextProblem::Io(error),
    };
    let file = File::open(path).map_err(problem)?;
    if file.metadata().map_err(problem)?.len() > limit {
        return Err(TextProblem::TooLarge(limit));
    }
    // A pipe or a device has no length to ask for.
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(problem)?;
    if bytes.len() as u64 > limit { Err(TextProblem::TooLarge(limit)) } else { Ok(bytes) }
}

fn single_bytes(bytes: &[u8]) -> (String, Encoding) {
    match std::str::from_utf8(bytes) {
        Ok(text) => (text.to_owned(), Encoding::Utf8),
        Err(_) => (WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned(), Encoding::Latin1),
    }
}

fn utf16(bytes: &[u8], order: &'static encoding_rs::Encoding) -> Result<(String, Encoding), TextProblem> {
    let text = order.decode_without_bom_handling_and_without_replacement(bytes);
    Ok((text.ok_or(TextProblem::Damaged("UTF-16"))?.into_owned(), Encoding::Utf16))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<(String, Encoding), TextProblem> {
    let text: Option<String> = bytes.chunks(4).map(|chunk| char::from_u32(unit(chunk.try_into().ok()?))).collect();
    Ok((text.ok_or(TextProblem::Damaged("UTF-32"))?, Encoding::Utf32))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "größe = 1\nend\n";

    fn units(text: &str, to_bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
        text.encode_utf16().flat_map(to_bytes).collect()
    }

    #[test]
    fn every_way_of_saving_reads_the_same() {
        let marked = format!("\u{FEFF}{SAMPLE}");
        let saved = [
            SAMPLE.as_bytes().to_vec(),
            marked.as_bytes().to_vec(),
            SAMPLE.replace('\n', "\r\n").into_bytes(),
            SAMPLE.replace('\n', "\r").into_bytes(),
            format!("{SAMPLE}\u{1A}").into_bytes(),
            b"gr\xF6\xDFe = 1\nend\n".to_vec(),
            units(&marked, u16::to_le_bytes),
            units(&marked, u16::to_be_bytes),
            units(SAMPLE, u16::to_le_bytes),
            units(SAMPLE, u16::to_be_bytes),
            marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            marked.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap().content, SAMPLE, "{bytes:x?}");
        }
    }

    #[test]
    fn binary_and_damaged_files_are_refused() {
        assert!(matches!(decode(b"BC\xC0\xDE\x35\x14\0\0"), Err(TextProblem::Binary)));
        assert!(matches!(decode(b"\xFF\xFEa\0b"), Err(TextProblem::Damaged("UTF-16"))));
        assert!(matches!(decode(b"\xFF\xFE\0\0a\0\0"), Err(TextProblem::Damaged("UTF-32"))));
    }

    #[test]
    fn an_endless_device_ends_at_the_limit() {
        assert!(matches!(read_bytes(Path::new("/dev/zero"), 4096), Err(TextProblem::TooLarge(4096))));
    }
}
