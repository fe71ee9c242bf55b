//! The lines of a tag fault's report that follow its first, as `runtime/report.c` writes them.

pub const GRANULE: u64 = 16;
/// How many granules' tags a report gives on each side of the address, whose own counts as above it.
const GRANULES_SHOWN: i64 = 8;
const WITHOUT_TAG: u64 = (1 << 56) - 1;

pub struct Report {
    /// What a logger put before the line, and the indent.
    pub prefix: String,
    pub kind: String,
    pub pointer: u64,
    pub instruction: u32,
    pub sp: u64,
    nearby_tags: u64,
    /// The faulting instruction, the link register, and then the return address of each frame record.
    pub calls: Vec<Call>,
}

pub struct Call {
    /// `?` if the address is in none.
    pub module: String,
    pub offset: u64,
    pub fp: u64,
}

impl Report {
    pub fn begun_by(line: &str) -> Option<Self> {
        let (line, nearby_tags) = last_number(line.trim_end(), ", nearby tags ")?;
        let (line, sp) = last_number(line, ", sp ")?;
        let (line, instruction) = last_number(line, " by instruction ")?;
        let (line, pointer) = last_number(line, " at ")?;
        let prefix = line.trim_end_matches(|c: char| c.is_ascii_uppercase());
        let (prefix, kind, instruction) = (prefix.into(), line[prefix.len()..].into(), instruction.try_into().ok()?);
        Some(Self { prefix, kind, pointer, instruction, sp, nearby_tags, calls: Vec::new() })
    }

    /// Adds the line if it is the report's next.
    pub fn take(&mut self, line: &str) -> bool {
        let label = [" at ", " lr ", " by "][self.calls.len().min(2)];
        let call = || {
            let (line, fp) = last_number(line.trim_end(), ", fp ")?;
            let (line, offset) = last_number(line, "+")?;
            // A logger's prefix may have the same word, but not the indent. It may also have removed the indent.
            let (_, module) = line.split_once(&format!("   {label}")).or_else(|| line.split_once(label))?;
            Some(Call { module: module.into(), offset, fp })
        };
        call().map(|call| self.calls.push(call)).is_some()
    }

    pub fn address(&self) -> u64 {
        self.pointer & WITHOUT_TAG
    }

    pub fn pointer_tag(&self) -> u8 {
        (self.pointer >> 56 & 0xf) as u8
    }

    /// The tag of the granule that is `step` granules above the address's.
    pub fn tag_at(&self, step: i64) -> u8 {
        (self.nearby_tags >> (4 * (GRANULES_SHOWN - 1 - step)) & 0xf) as u8
    }

    /// How many granules lie between the address's and the nearest one below that has the pointer's tag.
    pub fn gap_below(&self) -> Option<u64> {
        self.gap((-GRANULES_SHOWN..0).rev())
    }

    pub fn gap_above(&self) -> Option<u64> {
        self.gap(1..GRANULES_SHOWN)
    }

    fn gap(&self, mut steps: impl Iterator<Item = i64>) -> Option<u64> {
        steps.position(|step| self.tag_at(step) == self.pointer_tag()).map(|gap| gap as u64)
    }

    /// The size of the access, if it is a load or a store of one register of at most a word.
    pub fn narrow_size(&self) -> Option<u64> {
        const QUADWORD: u32 = 0x0480_0000;
        let is_single = self.instruction & 0x3a00_0000 == 0x3800_0000;
        (is_single && self.instruction & QUADWORD != QUADWORD).then_some(1 << (self.instruction >> 30))
    }
}

fn last_number<'a>(line: &'a str, label: &str) -> Option<(&'a str, u64)> {
    let (rest, digits) = line.rsplit_once("0x")?;
    Some((rest.strip_suffix(label)?, u64::from_str_radix(digits, 16).ok()?))
}
