//! Response files, read and written as LLVM's tools do. Arguments are bytes, since file names need not be UTF-8.

use anyhow::{Context, Result, ensure};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;
use std::sync::OnceLock;

/// Only a file that includes itself nests this deep.
const NESTING_LIMIT: usize = 64;

/// Replaces each `@FILE` by the file's words. Where there is no such file, the argument stays.
pub fn expand(arguments: impl IntoIterator<Item = OsString>) -> Result<Vec<OsString>> {
    let mut expanded = Vec::new();
    expand_into(&mut expanded, arguments.into_iter().collect(), 0)?;
    Ok(expanded)
}

/// This process's arguments, in a form that can be read more than once: a response file that is a pipe is expanded.
pub fn own() -> Result<&'static [OsString]> {
    static OWN: OnceLock<Vec<OsString>> = OnceLock::new();
    if let Some(own) = OWN.get() {
        return Ok(own);
    }
    let mut own = Vec::new();
    for word in std::env::args_os().skip(1) {
        let is_file = strip_prefix(&word, "@").is_some_and(|file| Path::new(file).is_file());
        own.extend(if is_file { vec![word] } else { expand([word])? });
    }
    Ok(OWN.get_or_init(|| own))
}

/// Splits at white space, except inside quotes or after a backslash.
pub fn split(text: &[u8]) -> Vec<OsString> {
    let (mut words, mut word, mut quote) = (Vec::new(), None::<Vec<u8>>, None);
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => word.get_or_insert_default().push(bytes.next().unwrap_or(byte)),
            _ if quote == Some(byte) => quote = None,
            b'"' | b'\'' if quote.is_none() => {
                quote = Some(byte);
                word.get_or_insert_default();
            }
            _ if quote.is_none() && byte.is_ascii_whitespace() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.into_iter().chain(word).map(OsString::from_vec).collect()
}

/// The inverse of [`split`].
pub fn join(words: &[OsString]) -> OsString {
    let mut text = Vec::new();
    for word in words {
        text.push(b'"');
        for &byte in word.as_bytes() {
            if matches!(byte, b'"' | b'\\') {
                text.push(b'\\');
            }
            text.push(byte);
        }
        text.extend(b"\" ");
    }
    OsString::from_vec(text)
}

/// Writes `words` to the file at `path`, and gives the argument that stands for them.
pub fn response_file(words: &[OsString], path: &Path) -> Result<OsString> {
    fs::write(path, join(words).as_bytes()).with_context(|| format!("cannot write {}", path.display()))?;
    Ok(prefixed("@", path))
}

pub fn prefixed(prefix: &str, value: impl AsRef<OsStr>) -> OsString {
    [OsStr::new(prefix), value.as_ref()].into_iter().collect()
}

pub fn strip_prefix<'a>(word: &'a OsStr, prefix: &str) -> Option<&'a OsStr> {
    word.as_bytes().strip_prefix(prefix.as_bytes()).map(OsStr::from_bytes)
}

fn expand_into(expanded: &mut Vec<OsString>, arguments: Vec<OsString>, depth: usize) -> Result<()> {
    for argument in arguments {
        let Some(file) = strip_prefix(&argument, "@").map(Path::new).filter(|file| file.exists()) else {
            expanded.push(argument);
            continue;
        };
        ensure!(depth < NESTING_LIMIT, "the response file {} includes itself; remove the cycle", file.display());
        let bytes = fs::read(file).with_context(|| format!("cannot read the response file {}", file.display()))?;
        expand_into(expanded, split(&without_byte_order_mark(bytes)), depth + 1)?;
    }
    Ok(())
}

fn without_byte_order_mark(bytes: Vec<u8>) -> Vec<u8> {
    let from_utf16 = |text: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<_> = text.chunks_exact(2).map(|pair| unit([pair[0], pair[1]])).collect();
        String::from_utf16_lossy(&units).into_bytes()
    };
    match bytes.as_slice() {
        [0xef, 0xbb, 0xbf, text @ ..] => text.to_vec(),
        [0xff, 0xfe, text @ ..] => from_utf16(text, u16::from_le_bytes),
        [0xfe, 0xff, text @ ..] => from_utf16(text, u16::from_be_bytes),
        _ => bytes,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_backslashes_keep_a_word_whole() {
        assert_eq!(split(b" -c\r\n'a b.c'\t-DA=\"x 'y'\" c\\ d \"\""), ["-c", "a b.c", "-DA=x 'y'", "c d", ""]);
    }

    #[test]
    fn joined_words_split_again() {
        let words = [b"a \"b\"".as_slice(), b"\\", b"", b"caf\xe9\n'"].map(|word| OsString::from_vec(word.to_vec()));
        assert_eq!(split(join(&words).as_bytes()), words);
    }

    #[test]
    fn files_nest_but_not_in_a_cycle() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let (inner, outer) = (folder.path().join("inner"), folder.path().join("outer"));
        fs::write(&inner, b"\xff\xfe-\0g\0")?;
        let argument = response_file(&[prefixed("@", &inner), "@absent".into()], &outer)?;
        assert_eq!(expand([argument.clone()])?, ["-g", "@absent"]);
        fs::write(&inner, argument.as_bytes())?;
        assert!(expand([argument]).is_err());
        Ok(())
    }
}
