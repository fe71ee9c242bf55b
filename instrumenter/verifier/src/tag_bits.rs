//! Finds out what a piece of bit arithmetic makes of a pointer's tag, by trying it on each of the 16.

use super::body::Body;
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::Value;
use rustc_hash::FxHashSet;

pub const TAG_SHIFT: u32 = 56;
/// Every protected tag has this bit, and no masked pointer has.
pub const PROTECTED_BIT: u64 = 1 << 59;
/// The stack pointer's, and that of pointer-safe memory.
pub const SAFE_TAG: u8 = 0b1100;
pub const POINTER_UNSAFE_TAG: u8 = 0b1010;

/// No emitted expression has more instructions.
const FUEL: u32 = 64;

/// The bits of an integer that are known.
#[derive(Clone, Copy, Default)]
pub struct Bits {
    pub zeros: u64,
    pub ones: u64,
}

impl Bits {
    pub fn exact(self) -> Option<u64> {
        (self.zeros | self.ones == u64::MAX).then_some(self.ones)
    }

    fn of(value: u64) -> Self {
        Self { zeros: !value, ones: value }
    }
}

/// The bits of `expression` when the pointer that it looks at has `tag`, and that pointer. Any second one is unknown.
pub fn evaluate(expression: Value<'_>, tag: u8) -> (Bits, Option<Value<'_>>) {
    let mut evaluation = Evaluation { tag, pointer: None, fuel: FUEL };
    (evaluation.bits(expression), evaluation.pointer)
}

/// The pointer that `mask` looks at, provided that the mask has bit 59 only when that pointer has one of `tags`.
pub fn keeps_only_for(mask: Value<'_>, tags: std::ops::RangeInclusive<u8>) -> Option<Value<'_>> {
    let clears = |tag| evaluate(mask, tag).0.zeros & PROTECTED_BIT != 0;
    (0..16).filter(|tag| !tags.contains(tag)).all(clears).then(|| evaluate(mask, 0).1)?
}

/// Whether `mask` can clear no other bit than 59.
pub fn preserves_other_bits<'a>(body: &Body<'a>, mask: Value<'a>) -> bool {
    let (mut pending, mut seen) = (vec![mask], FxHashSet::default());
    while let Some(mask) = pending.pop() {
        match mask.opcode() {
            _ if !seen.insert(mask) => {}
            Some(LLVMPHI | LLVMSelect) => pending.extend(body.choices(mask)),
            Some(LLVMOr) if mask.operands().any(|part| part.as_int().is_some_and(is_all_but_bit_59)) => {}
            Some(LLVMOr) => pending.push(mask.operand(0)),
            _ if mask.as_int().is_some_and(is_all_but_bit_59) => {}
            _ => return false,
        }
    }
    true
}

fn is_all_but_bit_59(mask: i64) -> bool {
    mask as u64 | PROTECTED_BIT == u64::MAX
}

struct Evaluation<'a> {
    tag: u8,
    pointer: Option<Value<'a>>,
    fuel: u32,
}

impl<'a> Evaluation<'a> {
    fn bits(&mut self, value: Value<'a>) -> Bits {
        if self.fuel == 0 || value.ty().int_width() != Some(64) {
            return Bits::default();
        }
        self.fuel -= 1;
        let opcode = match value.opcode() {
            Some(LLVMPtrToInt) if *self.pointer.get_or_insert(value.operand(0)) == value.operand(0) => {
                let tag = u64::from(self.tag);
                return Bits { zeros: (tag ^ 0xf) << TAG_SHIFT, ones: tag << TAG_SHIFT };
            }
            Some(opcode @ (LLVMAnd | LLVMOr | LLVMXor | LLVMShl | LLVMLShr | LLVMSub)) => opcode,
            _ => return value.as_int().map_or(Bits::default(), |number| Bits::of(number as u64)),
        };
        let (a, b) = (self.bits(value.operand(0)), self.bits(value.operand(1)));
        match (opcode, a.exact(), b.exact()) {
            (LLVMAnd, ..) => Bits { zeros: a.zeros | b.zeros, ones: a.ones & b.ones },
            (LLVMOr, ..) => Bits { zeros: a.zeros & b.zeros, ones: a.ones | b.ones },
            (LLVMXor, ..) => {
                Bits { zeros: a.zeros & b.zeros | a.ones & b.ones, ones: a.zeros & b.ones | a.ones & b.zeros }
            }
            (LLVMShl, _, Some(by @ ..64)) => Bits { zeros: !(!a.zeros << by), ones: a.ones << by },
            (LLVMLShr, _, Some(by @ ..64)) => Bits { zeros: !(!a.zeros >> by), ones: a.ones >> by },
            (LLVMSub, Some(a), Some(b)) => Bits::of(a.wrapping_sub(b)),
            _ => Bits::default(),
        }
    }
}
