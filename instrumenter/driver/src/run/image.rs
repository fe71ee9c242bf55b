//! A program's or library's file: its code, symbols, source lines and unwind tables.

use addr2line::{Context, LookupContinuation, LookupResult, SplitDwarfLoad};
use colorstack_format::names::brief_name;
use gimli::{
    AArch64, BaseAddresses, CfaRule, DebugFrame, Dwarf, EhFrame, LittleEndian, Reader as _, Register, RegisterRule,
    SectionId, UnitRef, UnwindContext, UnwindSection, Vendor,
};
use object::{Architecture, Object, ObjectSection, ObjectSegment, ObjectSymbol, SymbolKind};
use std::convert::Infallible;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub type Reader = gimli::EndianArcSlice<LittleEndian>;

pub struct Image {
    bytes: Vec<u8>,
    functions: Vec<(Range<u64>, String)>,
    debug_info: Option<Context<Reader>>,
    eh_frame: (EhFrame<Reader>, BaseAddresses),
    debug_frame: DebugFrame<Reader>,
}

/// A function that is running, or that was inlined into one.
#[derive(Default)]
pub struct Place {
    pub function: Option<String>,
    pub file: Option<PathBuf>,
    pub line: Option<u32>,
    pub column: Option<u32>,
}

/// How a function has left its frame at some instruction.
pub struct Unwinding {
    /// The caller's stack pointer is this far above this register.
    pub caller_sp: (Register, i64),
    /// Where the frame record lies, from the caller's stack pointer.
    pub record: Option<i64>,
    pub has_saved_link: bool,
}

impl Image {
    pub fn open(path: &Path) -> Option<Self> {
        let bytes = read_file(path)?;
        let file = object::File::parse(&*bytes).ok().filter(|file| file.architecture() == Architecture::Aarch64)?;
        let symbols = file.symbols().chain(file.dynamic_symbols()).filter(|symbol| symbol.kind() == SymbolKind::Text);
        let functions = symbols
            .filter_map(|it| Some((it.address()..it.address().checked_add(it.size())?, it.name().ok()?.to_owned())))
            .collect();
        let debug_info = Context::from_dwarf(dwarf(&file, |id| Some(id.name()))).ok();
        let start = file.section_by_name(".eh_frame").map_or(0, |section| section.address());
        let mut eh_frame = (EhFrame::from(section(&file, ".eh_frame")), BaseAddresses::default().set_eh_frame(start));
        let mut debug_frame = DebugFrame::from(section(&file, ".debug_frame"));
        eh_frame.0.set_vendor(Vendor::AArch64);
        debug_frame.set_vendor(Vendor::AArch64);
        Some(Self { bytes, functions, debug_info, eh_frame, debug_frame })
    }

    pub fn instruction(&self, address: u64) -> Option<u32> {
        let file = object::File::parse(&*self.bytes).ok()?;
        let bytes = file.segments().find_map(|segment| segment.data_range(address, 4).ok()?)?;
        Some(u32::from_le_bytes(bytes.try_into().ok()?))
    }

    pub fn follows_call(&self, address: u64) -> bool {
        // `bl`, and `blr` with or without authentication.
        let is_call = |word: u32| word >> 26 == 0b100101 || word & 0xfeff_f000 == 0xd63f_0000;
        self.instruction(address.wrapping_sub(4)).is_some_and(is_call)
    }

    pub fn symbol(&self, address: u64) -> Option<&str> {
        self.functions.iter().find(|(range, _)| range.contains(&address)).map(|(_, name)| name.as_str())
    }

    /// The innermost first. There is always one.
    pub fn places(&self, address: u64) -> Vec<Place> {
        let mut places = Vec::new();
        if let Some(Ok(mut frames)) = self.debug_info.as_ref().map(|it| with_split_files(it.find_frames(address))) {
            while let Ok(Some(frame)) = frames.next() {
                let function = frame.function.and_then(|it| Some(brief_name(&it.raw_name().ok()?)));
                let (file, line, column) = frame.location.map(|it| (it.file, it.line, it.column)).unwrap_or_default();
                places.push(Place { function, file: file.map(PathBuf::from), line, column });
            }
        }
        let mut outermost = places.pop().unwrap_or_default();
        outermost.function = outermost.function.or_else(|| self.symbol(address).map(brief_name));
        places.push(outermost);
        places
    }

    pub fn unit(&self, address: u64) -> Option<UnitRef<'_, Reader>> {
        with_split_files(self.debug_info.as_ref()?.find_dwarf_and_unit(address))
    }

    pub fn unwinding(&self, address: u64) -> Option<Unwinding> {
        let (table, bases) = &self.eh_frame;
        unwinding(table, bases, address).or_else(|| unwinding(&self.debug_frame, bases, address))
    }
}

fn unwinding<T: UnwindSection<Reader>>(table: &T, bases: &BaseAddresses, address: u64) -> Option<Unwinding> {
    let mut context = UnwindContext::new();
    let row = table.unwind_info_for_address(bases, &mut context, address, T::cie_from_offset).ok()?;
    let CfaRule::RegisterAndOffset { register, offset } = *row.cfa() else { return None };
    let saved = |register| match row.register(register) {
        Some(RegisterRule::Offset(offset)) => Some(offset),
        _ => None,
    };
    let link = saved(AArch64::X30);
    let record = saved(AArch64::X29).filter(|offset| link == offset.checked_add(8));
    Some(Unwinding { caller_sp: (register, offset), record, has_saved_link: link.is_some() })
}

/// A log may name anything, such as a pipe that never ends.
fn read_file(path: &Path) -> Option<Vec<u8>> {
    path.is_file().then(|| fs::read(path).ok())?
}

fn section(file: &object::File, name: &str) -> Reader {
    let bytes = file.section_by_name(name).and_then(|section| section.uncompressed_data().ok());
    Reader::new(bytes.as_deref().unwrap_or_default().into(), LittleEndian)
}

fn dwarf(file: &object::File, name: fn(SectionId) -> Option<&'static str>) -> Dwarf<Reader> {
    let nothing = || Reader::new(Arc::default(), LittleEndian);
    let Ok(dwarf) = Dwarf::load(|id| Ok::<_, Infallible>(name(id).map_or_else(nothing, |name| section(file, name))));
    dwarf
}

/// Finishes a look-up, which may need the `.dwo` files of `-gsplit-dwarf`.
fn with_split_files<L: LookupContinuation<Buf = Reader>>(mut result: LookupResult<L>) -> L::Output {
    loop {
        match result {
            LookupResult::Output(output) => return output,
            LookupResult::Load { load, continuation } => result = continuation.resume(split_file(&load).map(Arc::new)),
        }
    }
}

fn split_file(load: &SplitDwarfLoad<Reader>) -> Option<Dwarf<Reader>> {
    let path = |text: &Option<Reader>| Some(PathBuf::from(&*text.as_ref()?.to_string_lossy().ok()?));
    let bytes = read_file(&path(&load.comp_dir).unwrap_or_default().join(path(&load.path)?))?;
    let mut split = dwarf(&object::File::parse(&*bytes).ok()?, SectionId::dwo_name);
    split.make_dwo(&load.parent);
    let id = split.unit(split.units().next().ok()??).ok()?.dwo_id;
    (id == Some(load.dwo_id)).then_some(split)
}
