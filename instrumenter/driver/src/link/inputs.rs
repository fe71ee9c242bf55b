//! The files that a link reads: which of them are bitcode, and how to link without it.

use crate::arguments::response_file;
use crate::compile::UNOPTIMISED;
use crate::tools;
use anyhow::{Context, Result};
use colorstack_llvm::load::writing_release;
use memchr::memmem;
use object::read::archive::ArchiveFile;
use object::read::elf::ElfFile64;
use object::{LittleEndian, Object, ObjectKind, ObjectSection, ObjectSymbol, SymbolKind};
use std::collections::{BTreeMap, HashSet};
use std::ffi::{OsStr, OsString};
use std::fs;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

/// By path, spelled as lld found them.
pub struct Inputs(BTreeMap<OsString, Input>);

/// Changes a bitcode file in place.
pub type Conversion<'a> = &'a dyn Fn(&Path) -> Result<()>;

struct Input {
    is_archive: bool,
    /// The file itself, or an archive's members.
    parts: Vec<Part>,
}

pub struct Part {
    /// As lld names it: `file` or `archive(member)`.
    pub name: OsString,
    pub content: Content,
    loaded: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Bitcode {
        unoptimised: bool,
    },
    /// An object that a compiler made, and that colorstack has not hardened.
    Compiled,
    /// Assembly, a shared library, an object that is already hardened, or data.
    OtherNative,
}

impl Inputs {
    /// `trace` is lld's list of what it loaded, among other lines. `searched` may have given it nothing.
    pub fn read<'a>(trace: impl Iterator<Item = &'a OsStr>, searched: impl Iterator<Item = &'a OsStr>) -> Result<Self> {
        let loaded: HashSet<_> = trace.collect();
        let mut inputs = BTreeMap::new();
        for path in loaded.iter().filter_map(|name| containing_file(name)).chain(searched) {
            if !inputs.contains_key(path) {
                let mut parts = Vec::new();
                let is_archive = visit_parts(path.as_ref(), |name, bytes| {
                    tools::check_writer(&name, bitcode_in(bytes).and_then(writing_release))?;
                    parts.push(Part { loaded: loaded.contains(&*name), content: Content::of(bytes), name });
                    Ok(())
                })?;
                inputs.insert(path.to_owned(), Input { is_archive, parts });
            }
        }
        Ok(Self(inputs))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn loaded(&self) -> impl Iterator<Item = &Part> {
        self.0.values().flat_map(|input| &input.parts).filter(|part| part.loaded)
    }

    /// The native parts that were loaded from outside the system's folders.
    pub fn own_native(&self, sysroot: Option<&Path>) -> impl Iterator<Item = &Part> {
        let own = self.0.iter().filter(move |(path, _)| !is_system_file(path.as_ref(), sysroot));
        own.flat_map(|(_, input)| &input.parts).filter(|part| part.loaded && !part.is_bitcode())
    }

    /// Names the native code that was loaded. Of the system's archives, the members are left out.
    pub fn unanalysed(&self, sysroot: Option<&Path>) -> Vec<OsString> {
        let has_native = |input: &Input| input.parts.iter().any(|part| part.loaded && !part.is_bitcode());
        let system = self.0.iter().filter(|(path, input)| has_native(input) && is_system_file(path.as_ref(), sysroot));
        let mut system: Vec<_> = system.filter_map(|(path, _)| Some(fs::canonicalize(path).ok()?.into())).collect();
        system.sort();
        system.dedup();
        self.own_native(sysroot).map(|part| part.name.clone()).chain(system).collect()
    }

    /// Gives the lld options that leave out all bitcode, in archives too, or that stand in for each piece a copy that
    /// `convert` has changed. New files go into `folder`.
    pub fn remap(&self, folder: &Path, convert: Option<Conversion>) -> Result<Vec<OsString>> {
        let with_bitcode = self.0.iter().filter(|(_, input)| input.parts.iter().any(Part::is_bitcode));
        let remap = |(number, (path, input)): (usize, (&OsString, &Input))| {
            let substitute = if convert.is_none() && input.parts.iter().all(Part::is_bitcode) {
                "/dev/null".into()
            } else {
                input.rewrite(path.as_ref(), &folder.join(number.to_string()), convert)?
            };
            Ok([OsStr::new("--remap-inputs="), &pattern(path), "=".as_ref(), substitute.as_ref()].into_iter().collect())
        };
        with_bitcode.enumerate().map(remap).collect()
    }
}

impl Input {
    fn rewrite(&self, path: &Path, folder: &Path, convert: Option<Conversion>) -> Result<PathBuf> {
        let mut kept: Vec<OsString> = Vec::new();
        visit_parts(path, |name, bytes| {
            let bitcode = bitcode_in(bytes);
            if bitcode.is_some() && convert.is_none() {
                return Ok(());
            }
            // A folder each, because members may share a name, and linker scripts may select by it.
            let member =
                name.as_bytes()[path.as_os_str().len()..].strip_prefix(b"(").and_then(|x| x.strip_suffix(b")"));
            let file_name = member.and_then(|member| Path::new(OsStr::from_bytes(member)).file_name());
            let copy = folder.join(kept.len().to_string()).join(file_name.unwrap_or("input.o".as_ref()));
            fs::create_dir_all(copy.parent().unwrap_or(folder))?;
            fs::write(&copy, bitcode.unwrap_or(bytes)).with_context(|| format!("cannot write {}", copy.display()))?;
            if let Some(convert) = bitcode.and(convert) {
                convert(&copy)?;
            }
            kept.push(copy.into());
            Ok(())
        })?;
        if !self.is_archive {
            return Ok(kept.remove(0).into());
        }
        let archive = folder.join("members.a");
        let members = response_file(&kept, &folder.join("members"))?;
        tools::run(tools::llvm("llvm-ar").arg("qcS").arg(&archive).arg(members))?;
        Ok(archive)
    }
}

impl Part {
    pub fn is_bitcode(&self) -> bool {
        matches!(self.content, Content::Bitcode { .. })
    }
}

impl Content {
    pub fn of(bytes: &[u8]) -> Self {
        if let Some(bitcode) = bitcode_in(bytes) {
            return Self::Bitcode { unoptimised: memmem::find(bitcode, UNOPTIMISED.as_bytes()).is_some() };
        }
        let Ok(elf) = ElfFile64::<LittleEndian>::parse(bytes) else { return Self::OtherNative };
        let sources = elf.symbols().filter(|symbol| symbol.kind() == SymbolKind::File);
        let compiled = elf.kind() == ObjectKind::Relocatable
            && sources.filter_map(|source| source.name_bytes().ok()).any(|name| !is_assembly(name))
            && !elf.symbols().any(|symbol| symbol.name().is_ok_and(|name| name.starts_with("__colorstack")));
        if compiled { Self::Compiled } else { Self::OtherNative }
    }
}

/// All of a bitcode file, or the section in which an object carries its bitcode.
fn bitcode_in(bytes: &[u8]) -> Option<&[u8]> {
    const WRAPPED: [u8; 4] = 0x0b17_c0de_u32.to_le_bytes();
    if bytes.starts_with(b"BC\xc0\xde") || bytes.starts_with(&WRAPPED) {
        return Some(bytes);
    }
    let elf = ElfFile64::<LittleEndian>::parse(bytes).ok().filter(|elf| elf.kind() == ObjectKind::Relocatable)?;
    elf.section_by_name(".llvm.lto")?.data().ok()
}

fn is_assembly(source: &[u8]) -> bool {
    [b".s".as_slice(), b".S", b".sx", b".asm", b".o"].iter().any(|ending| source.ends_with(ending))
        && source != b"ld-temp.o"
}

fn is_system_file(path: &Path, sysroot: Option<&Path>) -> bool {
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

/// Calls `visit` with the name and bytes of the file, or of each of its members, and says whether it is an archive.
fn visit_parts(path: &Path, mut visit: impl FnMut(OsString, &[u8]) -> Result<()>) -> Result<bool> {
    let read = |path: &Path| fs::read(path).with_context(|| format!("cannot read {}", path.display()));
    let bytes = read(path)?;
    let Ok(archive) = ArchiveFile::parse(&*bytes) else {
        return visit(path.into(), &bytes).map(|()| false);
    };
    let damaged = || format!("the archive {} is damaged (make it again)", path.display());
    for member in archive.members() {
        let member = member.with_context(damaged)?;
        let name = OsString::from_vec([path.as_os_str().as_bytes(), b"(", member.name(), b")"].concat());
        if member.is_thin() {
            visit(name, &read(&path.with_file_name(OsStr::from_bytes(member.name())))?)?;
        } else {
            visit(name, member.data(&*bytes).with_context(damaged)?)?;
        }
    }
    Ok(true)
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
