//! The files that a link reads, and which of their parts it loads.

use super::elf;
use crate::compile::UNOPTIMISED;
use crate::tools;
use anyhow::{Context, Result};
use colorstack_llvm::load::writing_release;
use colorstack_llvm::record;
use memchr::memmem;
use object::read::archive::ArchiveFile;
use std::collections::{HashMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::ops::Range;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

#[derive(Default)]
pub struct Inputs {
    pub files: Vec<Input>,
    pub parts: Vec<Part>,
    /// The parts that lld loaded, in its order.
    order: Vec<PartId>,
}

/// A place in [`Inputs::parts`].
pub type PartId = usize;

pub struct Input {
    /// Spelled as lld found it.
    pub path: OsString,
    pub is_archive: bool,
    pub parts: Range<PartId>,
}

/// A file, or a member of an archive.
pub struct Part {
    /// As lld names it: `file` or `archive(member)`.
    pub name: OsString,
    pub member: Option<OsString>,
    pub bytes: Vec<u8>,
    pub content: Content,
    pub is_loaded: bool,
    pub is_systems: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// For the link-time optimiser.
    Bitcode { unoptimised: bool },
    /// An object with the record from which it can be made again.
    Recorded,
    /// An object that a compiler made, and that colorstack has not hardened.
    Compiled,
    /// Assembly, a shared library, an object that is already hardened, or data.
    OtherNative,
}

/// With a part's id, the name that it has while its namesakes are told apart.
pub const NUMBERED: &str = "colorstack-member-";

impl Inputs {
    /// `trace` is lld's list of what it loaded, among other lines. `searched` may have given it nothing.
    pub fn read(trace: &[&OsStr], searched: &[&OsStr], sysroot: Option<&Path>) -> Result<Self> {
        let mut inputs = Self::default();
        let mut paths: Vec<_> = trace.iter().filter_map(|name| containing_file(name)).collect();
        paths.extend(searched);
        paths.sort();
        paths.dedup();
        for path in paths {
            inputs.add(path.as_ref(), is_system_file(path.as_ref(), sysroot))?;
        }
        inputs.follow(trace);
        Ok(inputs)
    }

    /// Takes from a trace which parts are loaded. Of members that share a name, it must give the numbered names.
    pub fn follow(&mut self, trace: &[&OsStr]) {
        let by_name: HashMap<_, _> = self.parts.iter().enumerate().map(|(id, part)| (&*part.name, id)).collect();
        let numbered = |name: &OsStr| name.to_string_lossy().strip_suffix(')')?.rsplit_once(NUMBERED)?.1.parse().ok();
        let order: Vec<_> =
            trace.iter().filter_map(|name| by_name.get(name).copied().or_else(|| numbered(name))).collect();
        self.parts.iter_mut().for_each(|part| part.is_loaded = false);
        self.order = order;
        self.order
            .retain(|&id| self.parts.get_mut(id).is_some_and(|part| !std::mem::replace(&mut part.is_loaded, true)));
    }

    /// The members that have the name of a loaded one, if there are several.
    pub fn namesakes(&self) -> HashSet<PartId> {
        let mut by_name = HashMap::<_, Vec<_>>::new();
        self.parts.iter().enumerate().for_each(|(id, part)| by_name.entry(&part.name).or_default().push(id));
        let is_unclear = |ids: &Vec<PartId>| ids.len() > 1 && ids.iter().any(|&id| self.parts[id].is_loaded);
        by_name.into_values().filter(is_unclear).flatten().collect()
    }

    pub fn loaded(&self) -> impl Iterator<Item = (PartId, &Part)> {
        self.order.iter().map(|&id| (id, &self.parts[id]))
    }

    /// The loaded parts that are linked as they are, outside the system's folders.
    pub fn own_native(&self) -> impl Iterator<Item = &Part> {
        self.parts.iter().filter(|part| part.is_loaded_native() && !part.is_systems)
    }

    /// Names the native code that was loaded. Of the system's archives, the members are left out.
    pub fn unanalysed(&self) -> Vec<OsString> {
        let is_wanted = |part: &Part| part.is_loaded_native() && part.is_systems;
        let system = self.files.iter().filter(|file| self.parts[file.parts.clone()].iter().any(is_wanted));
        let mut system: Vec<_> = system.filter_map(|file| Some(fs::canonicalize(&file.path).ok()?.into())).collect();
        system.sort();
        system.dedup();
        self.own_native().map(|part| part.name.clone()).chain(system).collect()
    }

    fn add(&mut self, path: &Path, is_systems: bool) -> Result<()> {
        let first = self.parts.len();
        let read = |path: &Path| fs::read(path).with_context(|| format!("cannot read {}", path.display()));
        let mut add_part = |member: Option<&[u8]>, bytes: Vec<u8>| {
            let mut name = path.as_os_str().as_bytes().to_vec();
            name.extend(member.map(|member| [b"(", member, b")"].concat()).unwrap_or_default());
            let (name, member) = (OsString::from_vec(name), member.map(|it| OsStr::from_bytes(it).into()));
            let recorded = || Some(record::read(elf::section(&bytes, record::SECTION)?)?.first()?.bitcode);
            tools::check_writer(&name, bitcode_in(&bytes).or_else(recorded).and_then(writing_release))?;
            self.parts.push(Part { name, member, content: Content::of(&bytes), bytes, is_loaded: false, is_systems });
            anyhow::Ok(())
        };
        let bytes = read(path)?;
        let is_archive = match ArchiveFile::parse(&*bytes) {
            Ok(archive) => {
                let damaged = || format!("the archive {} is damaged (make it again)", path.display());
                for member in archive.members() {
                    let member = member.with_context(damaged)?;
                    let content = match member.is_thin() {
                        true => read(&path.with_file_name(OsStr::from_bytes(member.name())))?,
                        false => member.data(&*bytes).with_context(damaged)?.to_vec(),
                    };
                    add_part(Some(member.name()), content)?;
                }
                true
            }
            Err(_) => add_part(None, bytes).map(|()| false)?,
        };
        self.files.push(Input { path: path.into(), is_archive, parts: first..self.parts.len() });
        Ok(())
    }
}

impl Part {
    pub fn is_bitcode(&self) -> bool {
        matches!(self.content, Content::Bitcode { .. })
    }

    pub fn is_native(&self) -> bool {
        matches!(self.content, Content::Compiled | Content::OtherNative)
    }

    fn is_loaded_native(&self) -> bool {
        self.is_loaded && self.is_native()
    }
}

impl Content {
    pub fn of(bytes: &[u8]) -> Self {
        match bitcode_in(bytes) {
            Some(bitcode) => Self::Bitcode { unoptimised: memmem::find(bitcode, UNOPTIMISED.as_bytes()).is_some() },
            None if elf::section(bytes, record::SECTION).is_some() => Self::Recorded,
            None if elf::is_compiled_without_colorstack(bytes) => Self::Compiled,
            None => Self::OtherNative,
        }
    }
}

/// All of a bitcode file, or the section in which an object carries bitcode for the link-time optimiser.
pub fn bitcode_in(bytes: &[u8]) -> Option<&[u8]> {
    const WRAPPED: [u8; 4] = 0x0b17_c0de_u32.to_le_bytes();
    if bytes.starts_with(b"BC\xc0\xde") || bytes.starts_with(&WRAPPED) {
        return Some(bytes);
    }
    elf::section(bytes, ".llvm.lto")
}

pub fn is_system_file(path: &Path, sysroot: Option<&Path>) -> bool {
    let Ok(path) = fs::canonicalize(path) else { return false };
    let sysroot = sysroot.and_then(|root| fs::canonicalize(root).ok()).filter(|root| root.parent().is_some());
    ["/lib", "/lib64", "/usr/lib", "/usr/lib64", "/usr/aarch64-linux-gnu"].iter().any(|system| path.starts_with(system))
        || sysroot.is_some_and(|root| path.starts_with(root))
}

/// The file of `file` or `archive(member)`. Either name may itself hold parentheses.
fn containing_file(name: &OsStr) -> Option<&OsStr> {
    let bytes = name.as_bytes();
    let ends = memchr::memchr_iter(b'(', bytes).filter(|_| bytes.ends_with(b")")).chain([bytes.len()]);
    ends.map(|end| OsStr::from_bytes(&bytes[..end])).find(|path| Path::new(path).is_file())
}
