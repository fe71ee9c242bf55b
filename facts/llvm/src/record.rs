//! What a compiler leaves in an object, so that a link can make that object again.

/// A plugin for this build's clang, which adds the record. It reads the file that [`REQUEST_VARIABLE`] names: the flags
/// to record, and then each folder that the assembler searches, with a zero byte between them.
pub const PLUGIN: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/plugin.so"));
pub const REQUEST_VARIABLE: &str = "COLORSTACK_RECORD_REQUEST";

/// Holds one record for each source file, of which a partial link has several.
pub const SECTION: &str = ".colorstack";
const MAGIC: &[u8] = b"colorstack 1";

/// After the magic, each field follows its length, and the files follow their number; both are 64-bit little-endian.
pub struct Record<'a> {
    pub flags: &'a [u8],
    /// The module as the optimiser left it.
    pub bitcode: &'a [u8],
    /// The name and content of each file that its assembly includes.
    pub included: Vec<(&'a [u8], &'a [u8])>,
}

/// `None` if the section is damaged, or of a later format.
pub fn read(mut section: &[u8]) -> Option<Vec<Record<'_>>> {
    let mut records = Vec::new();
    while !section.is_empty() {
        section = section.strip_prefix(MAGIC)?;
        let rest = &mut section;
        let (flags, bitcode) = (field(rest)?, field(rest)?);
        let included = (0..number(rest)?).map(|_| Some((field(rest)?, field(rest)?))).collect::<Option<_>>()?;
        records.push(Record { flags, bitcode, included });
    }
    Some(records)
}

fn number(bytes: &mut &[u8]) -> Option<usize> {
    u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?).try_into().ok()
}

fn field<'a>(bytes: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = number(bytes)?;
    bytes.split_off(..length)
}
