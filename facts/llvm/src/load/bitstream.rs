//! Reads just enough of a bitcode file to name its producer and to tell whether it is all there.
//!
//! The file is a magic number and then blocks, each of which states its length. The identification block, which
//! names the producer, keeps its form across releases so that an older reader can do exactly this.

#[derive(Default)]
pub struct Outline {
    /// Such as `LLVM19.1.7`.
    pub producer: Option<String>,
    pub modules: usize,
    /// Completes "the bitcode is ...".
    pub damage: Option<&'static str>,
}

pub fn is_bitcode(bytes: &[u8]) -> bool {
    bytes.starts_with(WRAPPER_MAGIC) || bytes.starts_with(MAGIC) || (bytes.len() >= 2 && MAGIC.starts_with(bytes))
}

pub fn outline(bytes: &[u8]) -> Outline {
    let mut outline = Outline::default();
    outline.damage = walk_blocks(bytes, &mut outline).err();
    outline
}

const MAGIC: &[u8] = b"BC\xc0\xde";
/// Darwin's header, which gives the offset and size of the bitcode.
const WRAPPER_MAGIC: &[u8] = b"\xde\xc0\x17\x0b";
const TRUNCATED: &str = "truncated";
const CORRUPT: &str = "corrupt (its blocks do not fit together)";

const END_BLOCK: u64 = 0;
const ENTER_BLOCK: u64 = 1;
const DEFINE_ABBREVIATION: u64 = 2;
const PLAIN_RECORD: u64 = 3;
const FIRST_ABBREVIATION: u64 = 4;

const MODULE_BLOCK: u64 = 8;
const IDENTIFICATION_BLOCK: u64 = 13;
const STRING_TABLE_BLOCK: u64 = 23;
const PRODUCER_RECORD: u64 = 1;
/// More than any record of the identification block has.
const MAX_FIELDS: u64 = 1024;

fn walk_blocks(bytes: &[u8], outline: &mut Outline) -> Result<(), &'static str> {
    let bytes = if bytes.starts_with(WRAPPER_MAGIC) { unwrap(bytes).ok_or(TRUNCATED)? } else { bytes };
    let mut rest = bytes.strip_prefix(MAGIC).ok_or(if bytes.len() < MAGIC.len() { TRUNCATED } else { CORRUPT })?;
    let mut has_string_table = false;
    // Archivers and wrappers pad the end.
    while !rest.iter().all(|&byte| byte == 0 || byte == b'\n') {
        // A second file was appended to the first.
        rest = rest.strip_prefix(MAGIC).unwrap_or(rest);
        let (header, after) = rest.split_at_checked(8).ok_or(TRUNCATED)?;
        let (id, width, words) = block_header(header).ok_or(CORRUPT)?;
        let length = usize::try_from(words * 4).map_err(|_| TRUNCATED)?;
        let (body, after) = after.split_at_checked(length).ok_or(TRUNCATED)?;
        match id {
            IDENTIFICATION_BLOCK if outline.producer.is_none() => outline.producer = producer(body, width),
            MODULE_BLOCK => outline.modules += 1,
            STRING_TABLE_BLOCK => has_string_table = true,
            _ => {}
        }
        rest = after;
    }
    if outline.modules > 0 && has_string_table { Ok(()) } else { Err(TRUNCATED) }
}

fn unwrap(bytes: &[u8]) -> Option<&[u8]> {
    let mut bits = Bits { bytes, position: 64 };
    let (offset, size) = (bits.fixed(32)?, bits.fixed(32)?);
    bytes.get(offset as usize..)?.get(..size as usize)
}

/// The block's id, the width of its entries' codes, and its length in words.
fn block_header(bytes: &[u8]) -> Option<(u64, u64, u64)> {
    let mut bits = Bits { bytes, position: 0 };
    if bits.fixed(2)? != ENTER_BLOCK {
        return None;
    }
    let (id, width) = (bits.variable(8)?, bits.variable(4)?);
    bits.position = bits.position.next_multiple_of(32);
    Some((id, width, bits.fixed(32)?))
}

fn producer(bytes: &[u8], width: u64) -> Option<String> {
    let mut bits = Bits { bytes, position: 0 };
    let mut abbreviations = Vec::new();
    for _ in 0..MAX_FIELDS {
        let record = match bits.fixed(width)? {
            END_BLOCK | ENTER_BLOCK => return None,
            DEFINE_ABBREVIATION => {
                abbreviations.push(bits.abbreviation()?);
                continue;
            }
            PLAIN_RECORD => bits.record(&[Field::Variable(6), Field::Array, Field::Variable(6)])?,
            code => bits.record(abbreviations.get((code - FIRST_ABBREVIATION) as usize)?)?,
        };
        if let [PRODUCER_RECORD, characters @ ..] = record.as_slice() {
            return Some(characters.iter().map(|&code| char::from(code as u8)).collect());
        }
    }
    None
}

#[derive(Clone, Copy)]
enum Field {
    Literal(u64),
    Fixed(u64),
    Variable(u64),
    /// A length, and that many of the next field.
    Array,
    Char6,
}

struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl Bits<'_> {
    fn fixed(&mut self, width: u64) -> Option<u64> {
        if width > 32 {
            return None;
        }
        (0..width).try_fold(0, |value, index| {
            let bit = self.bytes.get(self.position / 8)? >> (self.position % 8) & 1;
            self.position += 1;
            Some(value | u64::from(bit) << index)
        })
    }

    /// Chunks of `width` bits, whose top bit says that another follows.
    fn variable(&mut self, width: u64) -> Option<u64> {
        if !(2..=32).contains(&width) {
            return None;
        }
        let more = 1 << (width - 1);
        let mut value = 0;
        for shift in (0..64).step_by(width as usize - 1) {
            let chunk = self.fixed(width)?;
            value |= (chunk & !more) << shift;
            if chunk & more == 0 {
                return Some(value);
            }
        }
        None
    }

    fn count(&mut self, width: u64) -> Option<u64> {
        self.variable(width).filter(|&count| count <= MAX_FIELDS)
    }

    fn abbreviation(&mut self) -> Option<Vec<Field>> {
        (0..self.count(5)?).map(|_| self.field_kind()).collect()
    }

    fn field_kind(&mut self) -> Option<Field> {
        if self.fixed(1)? == 1 {
            return self.variable(8).map(Field::Literal);
        }
        match self.fixed(3)? {
            1 => self.variable(5).map(Field::Fixed),
            2 => self.variable(5).map(Field::Variable),
            3 => Some(Field::Array),
            4 => Some(Field::Char6),
            _ => None,
        }
    }

    fn record(&mut self, fields: &[Field]) -> Option<Vec<u64>> {
        let (scalars, element) = match fields {
            [scalars @ .., Field::Array, element] => (scalars, Some(*element)),
            scalars => (scalars, None),
        };
        let mut values = scalars.iter().map(|&field| self.scalar(field)).collect::<Option<Vec<_>>>()?;
        if let Some(element) = element {
            for _ in 0..self.count(6)? {
                values.push(self.scalar(element)?);
            }
        }
        Some(values)
    }

    fn scalar(&mut self, field: Field) -> Option<u64> {
        const CHAR6: &[u8; 64] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._";
        match field {
            Field::Literal(value) => Some(value),
            Field::Fixed(width) => self.fixed(width),
            Field::Variable(width) => self.variable(width),
            Field::Char6 => self.fixed(6).map(|index| CHAR6[index as usize].into()),
            Field::Array => None,
        }
    }
}
