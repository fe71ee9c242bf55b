//! Files that lld reads in place of its inputs. Each lies below one folder under the input's own path, so that taking
//! that folder out of what lld writes gives the names that the user knows.

use super::elf::Table;
use super::inputs::{Input, Inputs, Part, PartId};
use super::scripts::Script;
use crate::arguments::response_file;
use crate::tools;
use anyhow::{Context, Result};
use memchr::memmem;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

pub struct StandIns {
    folder: PathBuf,
    /// Ends in a slash.
    prefix: OsString,
    /// The options that make lld read them.
    pub words: Vec<OsString>,
    pub originals: Vec<OsString>,
}

pub enum Fate {
    Kept,
    Dropped,
    Replaced(Vec<u8>),
    /// Of a member.
    Renamed(OsString),
}

impl StandIns {
    pub fn new(
        folder: PathBuf,
        inputs: &Inputs,
        scripts: &[Script],
        mut fate: impl FnMut(PartId, &Part) -> Result<Fate>,
    ) -> Result<Self> {
        let paths = inputs.files.iter().map(|file| &file.path).chain(scripts.iter().map(|script| &script.path));
        let prefix = folder.join("files/".to_owned() + &descent(paths.map(|path| path.as_bytes()))).into_os_string();
        let mut stand_ins = Self { folder, prefix, words: Vec::new(), originals: Vec::new() };

        let is_object = |file: &&Input| !file.is_archive && Table::of(&inputs.parts[file.parts.start].bytes).is_some();
        let objects: Vec<_> = inputs.files.iter().filter(is_object).map(|file| &file.path).collect();
        let mut moves_all_objects = false;
        for script in scripts {
            if let Some(text) = script.for_moved(&objects, stand_ins.prefix.as_bytes()) {
                write(&stand_ins.place(&script.path), &text)?;
                moves_all_objects = true;
            }
        }
        for file in &inputs.files {
            let fates = file.parts.clone().map(|id| fate(id, &inputs.parts[id])).collect::<Result<Vec<_>>>()?;
            if fates.iter().all(|fate| matches!(fate, Fate::Kept)) && !(moves_all_objects && is_object(&file)) {
                continue;
            }
            let mut kept = inputs.parts[file.parts.clone()].iter().zip(&fates).filter_map(|(part, fate)| match fate {
                Fate::Kept => Some((part.member.as_deref(), &*part.bytes)),
                Fate::Renamed(name) => Some((Some(&**name), &*part.bytes)),
                Fate::Dropped => None,
                Fate::Replaced(bytes) => Some((part.member.as_deref(), &**bytes)),
            });
            let place = stand_ins.place(&file.path);
            match file.is_archive {
                true => stand_ins.write_archive(&place, kept)?,
                // lld takes an empty file for a script.
                false => write(&place, kept.next().map_or(b"", |(_, bytes)| bytes))?,
            }
        }
        Ok(stand_ins)
    }

    /// Where a file must lie for lld's messages to call it `name`.
    pub fn path_for(&self, name: &OsStr) -> PathBuf {
        [&self.prefix, name].into_iter().collect::<OsString>().into()
    }

    pub fn with_original_names(&self, text: &[u8]) -> Vec<u8> {
        let (mut result, mut start) = (Vec::new(), 0);
        for found in memmem::find_iter(text, self.prefix.as_bytes()) {
            result.extend(&text[start..found]);
            start = found + self.prefix.len();
        }
        [&result, &text[start..]].concat()
    }

    /// Has lld read the file that is returned in place of `original`.
    fn place(&mut self, original: &OsStr) -> PathBuf {
        // lld allows no `=` here either.
        let name = original.as_bytes().iter().map(|&byte| if byte == b'=' { b'_' } else { byte });
        let mut place = self.path_for(&OsString::from_vec(name.collect()));
        // Two spellings, such as `a.o` and `./a.o`, may lead to one place.
        if fs::create_dir_all(place.parent().unwrap_or(&self.folder)).is_err() || place.exists() {
            place = self.folder.join(self.words.len().to_string()).join(place.file_name().unwrap_or_default());
        }
        let word = [OsStr::new("--remap-inputs="), &pattern(original), "=".as_ref(), place.as_ref()];
        self.words.push(word.into_iter().collect());
        self.originals.push(original.into());
        place
    }

    fn write_archive<'a>(
        &self,
        archive: &Path,
        members: impl Iterator<Item = (Option<&'a OsStr>, &'a [u8])>,
    ) -> Result<()> {
        let (folder, mut files) = (self.folder.join(format!("members-{}", self.words.len())), Vec::new());
        for (name, bytes) in members {
            // A folder each, because members may share a name.
            let name = name.and_then(|name| Path::new(name).file_name());
            let file = folder.join(files.len().to_string()).join(name.unwrap_or("member.o".as_ref()));
            write(&file, bytes)?;
            files.push(file.into());
        }
        write(archive, b"!<arch>\n")?;
        if files.is_empty() {
            return Ok(());
        }
        tools::run(tools::llvm("llvm-ar").arg("qcS").arg(archive).arg(response_file(&files, &folder.join("list"))?))
    }
}

/// Folders enough, each with its slash, that none of these paths leads out of them.
pub fn descent<'a>(paths: impl Iterator<Item = &'a [u8]>) -> String {
    let ascent = |path: &[u8]| path.split(|&byte| byte == b'/').filter(|&step| step == b"..").count();
    "_/".repeat(paths.map(ascent).max().unwrap_or(0))
}

/// Writes an intermediate file, and the folders that it needs.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path))
        .and_then(|()| fs::write(path, bytes))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// `path` for `--remap-inputs`, which reads it as a glob once it has a wildcard, and allows no `=`.
fn pattern(path: &OsStr) -> OsString {
    if !path.as_bytes().iter().any(|byte| b"?*[=".contains(byte)) {
        return path.to_owned();
    }
    let escape = |&byte: &u8| match byte {
        b'=' => vec![b'?'],
        b'?' | b'*' | b'[' | b'{' | b'\\' => vec![b'\\', byte],
        _ => vec![byte],
    };
    OsString::from_vec(path.as_bytes().iter().flat_map(escape).collect())
}
