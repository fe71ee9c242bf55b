//! Finds the source files that debug info names.

mod excerpt;

pub use colorstack_format::is_system_header;
pub use excerpt::{Excerpt, Line};

use crate::decode::{self, Encoding};
use crate::{Location, SourceFile};
use colorstack_format::is_rust_library;
use md5::{Digest, Md5};
use serde::Serialize;
use std::cell::OnceCell;
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

const MAX_SOURCE_BYTES: u64 = 256 << 20;

/// Where to look when the sources are no longer where they were compiled.
#[derive(Clone, Debug, Default)]
pub struct Search {
    pub roots: Vec<PathBuf>,
    /// Pairs of a prefix in debug info and what replaces it. The last that matches wins, as in the compiler.
    pub remaps: Vec<(PathBuf, PathBuf)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Status {
    Found,
    /// Its checksum differs from the one in debug info, so lines may have moved.
    Changed,
    Missing,
}

impl Status {
    /// Completes "the source …".
    pub fn note(self) -> Option<&'static str> {
        match self {
            Self::Found => None,
            Self::Changed => Some("has changed since it was compiled, so its lines may not match"),
            Self::Missing => Some("was not found; give `--source-root` or `--remap-path-prefix`"),
        }
    }
}

/// The source files of one classification, each read when it is first needed.
pub struct Sources<'a> {
    search: &'a Search,
    files: HashMap<&'a str, (&'a SourceFile, OnceCell<Option<Found>>)>,
}

struct Found {
    path: PathBuf,
    changed: bool,
    encoding: Encoding,
    /// The compiler counts a byte-order mark in the columns of the first line.
    marked: bool,
    lines: Vec<String>,
}

impl<'a> Sources<'a> {
    pub fn new(files: &'a [SourceFile], search: &'a Search) -> Self {
        Self { search, files: files.iter().map(|file| (file.file.as_str(), (file, OnceCell::new()))).collect() }
    }

    pub fn status(&self, file: &str) -> Status {
        self.found(file).map_or(Status::Missing, |found| if found.changed { Status::Changed } else { Status::Found })
    }

    pub(crate) fn is_rust_library(&self, file: &str) -> bool {
        let in_directory = |(source, _): &(&SourceFile, _)| is_rust_library(&source.directory);
        is_rust_library(file) || !file.starts_with('/') && self.files.get(file).is_some_and(in_directory)
    }

    /// The line of `location`, with up to `context` lines on each side.
    pub fn excerpt(&self, location: &Location, context: usize) -> Option<Excerpt> {
        let (found, index, offset) = self.locate(location)?;
        Some(Excerpt::new(&found.lines, index, offset, context))
    }

    /// The column as editors count it, where the compiler counts bytes.
    pub fn utf16_column(&self, location: &Location) -> Option<usize> {
        let (found, index, offset) = self.locate(location).filter(|(found, ..)| !found.changed)?;
        Some(found.lines[index].get(..offset?)?.encode_utf16().count() + 1)
    }

    /// The file's path from the first of the search roots, `project` and the compiler's directory that holds it.
    /// It is absolute only when none does.
    pub fn relative_path(&self, file: &str, project: &Path) -> PathBuf {
        let Some((source, _)) = self.files.get(file) else { return normalize(Path::new(file)) };
        let original = Path::new(&source.directory).join(file);
        let expected = self.remapped(&original).unwrap_or_else(|| original.clone());
        let path = resolve(self.found(file).map_or(&expected, |found| &found.path));
        let roots = self.search.roots.iter().map(PathBuf::as_path).chain([project]).map(resolve);
        let within =
            |path: &Path, root: &Path| root.parent().and_then(|_| path.strip_prefix(root).ok()).map(Path::to_path_buf);
        (roots.into_iter().find_map(|root| within(&path, &root)))
            .or_else(|| within(&normalize(&original), &normalize(Path::new(&source.directory))))
            .unwrap_or_else(|| normalize(Path::new(file)))
    }

    /// The file, the line's index, and the column's offset in the decoded line.
    fn locate(&self, location: &Location) -> Option<(&Found, usize, Option<usize>)> {
        let found = self.found(&location.file)?;
        let index = (location.line as usize).checked_sub(1)?;
        let line = found.lines.get(index)?;
        let mark_bytes = if index == 0 && found.marked { 3 } else { 0 };
        let column = (location.column as usize).checked_sub(1 + mark_bytes);
        let offset = column.and_then(|column| match found.encoding {
            Encoding::Latin1 => line.char_indices().nth(column).map(|(offset, _)| offset),
            _ => Some(column),
        });
        Some((found, index, offset))
    }

    fn found(&self, file: &str) -> Option<&Found> {
        let (source, found) = self.files.get(file)?;
        found.get_or_init(|| self.find(source)).as_ref()
    }

    /// The first candidate with the right checksum, or else the first that can be read.
    fn find(&self, source: &SourceFile) -> Option<Found> {
        let mut changed = None;
        for found in self.candidates(source).into_iter().filter_map(|path| read(path, source.md5.as_deref())) {
            if !found.changed {
                return Some(found);
            }
            changed.get_or_insert(found);
        }
        // A project's `mod.rs` must not stand in for the library's.
        changed.filter(|_| !self.is_rust_library(&source.file))
    }

    fn candidates(&self, source: &SourceFile) -> Vec<PathBuf> {
        let file = Path::new(&source.file);
        let original = Path::new(&source.directory).join(file);
        let normal = normalize(&original);
        let parts: Vec<_> = normal.components().filter(|part| matches!(part, Component::Normal(_))).collect();
        let mut paths: Vec<_> = self.remapped(&original).into_iter().collect();
        // A project's `string.h` must not stand in for the C library's.
        if is_system_header(&source.file) {
            paths.push(original.clone());
        }
        for root in &self.search.roots {
            paths.extend((0..parts.len()).map(|skipped| root.join(parts[skipped..].iter().collect::<PathBuf>())));
            paths.extend(file.is_relative().then(|| root.join(file)));
        }
        paths.extend([original, normal.clone(), file.to_owned()]);
        paths
    }

    fn remapped(&self, path: &Path) -> Option<PathBuf> {
        let replace = |path: &Path, (old, new): &(PathBuf, PathBuf)| Some(new.join(path.strip_prefix(old).ok()?));
        self.search.remaps.iter().rev().find_map(|remap| replace(&normalize(path), remap).or(replace(path, remap)))
    }
}

fn read(path: PathBuf, md5: Option<&str>) -> Option<Found> {
    // Debug info may name a device or a pipe, which might never end.
    path.is_file().then_some(())?;
    let bytes = decode::read_bytes(&path, MAX_SOURCE_BYTES).ok()?;
    let text = decode::decode(&bytes).ok()?;
    let matches = |md5: &str, bytes: &[u8]| format!("{:x}", Md5::digest(bytes)).eq_ignore_ascii_case(md5);
    // A checkout that only changed the line ends still has every line in its place.
    let changed = md5.is_some_and(|md5| {
        !matches(md5, &bytes)
            && !matches(md5, text.content.as_bytes())
            && !matches(md5, text.content.replace('\n', "\r\n").as_bytes())
    });
    let lines = text.content.lines().map(str::to_owned).collect();
    Some(Found { path, changed, encoding: text.encoding, marked: bytes.starts_with(b"\xEF\xBB\xBF"), lines })
}

fn resolve(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| normalize(&std::path::absolute(path).unwrap_or_else(|_| path.to_owned())))
}

/// Removes `.` and `..` without asking the file system.
fn normalize(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() => drop(normal.pop()),
            _ => normal.push(part),
        }
    }
    normal
}
