//! How each pointer is derived.

use super::SOURCE_DISPLACEMENT;
use crate::body::{Body, Id};
use crate::bounds::Bounds;
use crate::frames::Frame;
use crate::records::{self, Claim, Source};
use crate::tag_bits::{self, PROTECTED_BIT, SAFE_TAG, TAG_SHIFT};
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::{AttributePlace, Value};

const RETURN_THEIR_ARGUMENT: [&str; 4] =
    ["llvm.ptr.annotation", "llvm.launder.invariant.group", "llvm.strip.invariant.group", "llvm.ssa.copy"];

pub enum Derivation {
    NoPointer,
    Forgeable,
    /// A protected allocation. The analyzer has proven the offsets from it.
    Allocation,
    /// Masked, or never protected in the first place.
    Plain {
        displacement: u64,
    },
    /// Either of the last two.
    Trusted {
        displacement: u64,
        sanitised: Option<Sanitised>,
    },
    /// Fit for outside code, and for nothing else.
    Sifted {
        sanitised: Option<Sanitised>,
    },
    Moved {
        from: Id,
        distance: u64,
    },
    Chosen(Vec<Id>),
}

/// A pointer is the sanitised form of `original`, and keeps its tag when the mask `keep` has bit 59.
#[derive(Clone, Copy)]
pub struct Sanitised {
    pub original: Id,
    /// `None` when the right to the tag is a matter of record.
    pub keep: Option<Id>,
}

/// A routine of the runtime that inline assembly calls for values with bit 59.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Thunk {
    Settle,
    Sift,
    Admit,
}

pub fn of<'a>(bounds: &Bounds<'a, '_>, frame: &Frame<'a>, value: Value<'a>) -> Derivation {
    if !value.ty().is_pointer() {
        Derivation::NoPointer
    } else if value.is_constant() {
        constant_displacement(bounds, value)
            .map_or(Derivation::Forgeable, |displacement| Derivation::Plain { displacement })
    } else if value.is_parameter() {
        parameter(bounds.body, value)
    } else if let Some(tag) = frame.tag_of(value) {
        if u64::from(tag) << TAG_SHIFT & PROTECTED_BIT == 0 {
            Derivation::Plain { displacement: 0 }
        } else {
            Derivation::Allocation
        }
    } else {
        instruction(bounds, value).unwrap_or(Derivation::Forgeable)
    }
}

/// The thunk that `call` runs, and the mask that lets a value skip it.
pub fn thunk(call: Value<'_>) -> Option<(Thunk, Option<Value<'_>>)> {
    let assembly = Some(call).filter(|it| it.is_call())?.callee();
    if !assembly.is_inline_asm() || !assembly.assembly_constraints().starts_with("=r,0,") {
        return None;
    }
    let template = assembly.assembly_template();
    let rest = template.strip_prefix("tbz $0, #59, 1f\n")?;
    let (rest, keep) = match rest.strip_prefix("tbnz $2, #59, 1f\n") {
        Some(rest) => (rest, Some(call.operands().take(call.argument_count() as usize).nth(1)?)),
        None => (rest, None),
    };
    let names = [("settle", Thunk::Settle), ("sift", Thunk::Sift), ("admit", Thunk::Admit)];
    let is_called = |name| rest == format!("bl __colorstack_{name}_$0\n1: .set .L__colorstack_{name}_$0, 1");
    names.into_iter().find(|&(name, _)| is_called(name)).map(|(_, thunk)| (thunk, keep))
}

fn instruction<'a>(bounds: &Bounds<'a, '_>, value: Value<'a>) -> Option<Derivation> {
    let body = bounds.body;
    let moved = |distance| {
        let base = Some(value.operand(0)).filter(|base| base.ty().is_pointer())?;
        Some(Derivation::Moved { from: body.id(base)?, distance })
    };
    match value.opcode()? {
        LLVMAlloca => value.has_metadata("colorstack.safe").then_some(Derivation::Allocation),
        LLVMGetElementPtr => moved(bounds.distance(value)),
        LLVMFreeze | LLVMBitCast | LLVMAddrSpaceCast => moved(0),
        LLVMPHI | LLVMSelect => {
            body.choices(value).into_iter().map(|it| body.id(it)).collect::<Option<_>>().map(Derivation::Chosen)
        }
        _ if value.calls_intrinsic("llvm.ptrmask") => masked(body, value).or_else(|| moved(u64::MAX)),
        _ if RETURN_THEIR_ARGUMENT.iter().any(|name| value.calls_intrinsic(name)) => moved(0),
        _ if records::source(value) == Some(Source::Always) => {
            Some(Derivation::Trusted { displacement: SOURCE_DISPLACEMENT, sanitised: None })
        }
        _ => thunked(body, value),
    }
}

fn masked<'a>(body: &Body<'a>, call: Value<'a>) -> Option<Derivation> {
    let (pointer, mask) = (call.operand(0), call.operand(1));
    let original = body.id(pointer)?;
    match mask.as_int() {
        Some(-1) if records::source(pointer) == Some(Source::Arguments) => {}
        Some(-1) => return Some(Derivation::Moved { from: original, distance: 0 }),
        Some(bits) => return (bits as u64 & PROTECTED_BIT == 0).then_some(Derivation::Plain { displacement: 0 }),
        None if !tag_bits::preserves_other_bits(body, mask) => return None,
        None => {}
    }
    match records::source(pointer).filter(|_| is_slot_test(call)) {
        Some(Source::SlotTag) => {
            return Some(Derivation::Trusted {
                displacement: SOURCE_DISPLACEMENT,
                sanitised: Some(Sanitised { original, keep: None }),
            });
        }
        Some(Source::Foreign) => return Some(Derivation::Forgeable),
        _ => {}
    }
    // The mask may be that of another argument than the one which the result comes from.
    if records::source(pointer) == Some(Source::Arguments) && pointer.is_call() {
        let arguments = pointer.operands().take(pointer.argument_count() as usize);
        if arguments.filter(|it| it.ty().is_pointer()).count() > 1 {
            return Some(Derivation::Forgeable);
        }
    }
    Some(Derivation::Trusted { displacement: 0, sanitised: Some(Sanitised { original, keep: Some(body.id(mask)?) }) })
}

/// Whether `value` is a loaded pointer, masked unless its slot has the safe tag. No clean pointer has the tag above.
fn is_slot_test(value: Value) -> bool {
    let load = value.calls_intrinsic("llvm.ptrmask").then(|| value.operand(0)).filter(|it| it.is(LLVMLoad));
    load.is_some_and(|it| tag_bits::keeps_only_for(value.operand(1), SAFE_TAG..=SAFE_TAG + 1) == Some(it.operand(0)))
}

fn thunked<'a>(body: &Body<'a>, call: Value<'a>) -> Option<Derivation> {
    let (thunk, keep) = thunk(call)?;
    let input = Some(call.operand(0)).filter(|input| input.ty().is_pointer())?;
    let original = body.id(input)?;
    let sanitised = keep.map(|keep| Sanitised { original, keep: body.id(keep) });
    match thunk {
        Thunk::Settle if sanitised.is_none() => Some(Derivation::Plain { displacement: 0 }),
        Thunk::Settle => Some(Derivation::Trusted { displacement: 0, sanitised }),
        Thunk::Sift => Some(Derivation::Sifted { sanitised }),
        Thunk::Admit if records::source(input) == Some(Source::Arguments) => {
            Some(Derivation::Moved { from: original, distance: 0 })
        }
        // Admitting lets any address in a stack through, so it is only for what outside code is trusted to pass.
        Thunk::Admit => {
            let made = if is_slot_test(input) { input.operand(0) } else { input };
            let is_foreign = records::source(made) == Some(Source::Foreign) && !input.is(LLVMLoad);
            let sanitised = Some(Sanitised { original: body.id(made)?, keep: None });
            (keep.is_none() && (is_foreign || matches!(claim(body, input), Some(Claim::Trusted(_)))))
                .then_some(Derivation::Trusted { displacement: 0, sanitised })
        }
    }
}

fn parameter<'a>(body: &Body<'a>, value: Value<'a>) -> Derivation {
    let function = body.function;
    if position(body, value).is_some_and(|index| function.has_attribute(AttributePlace::Parameter(index), "byval")) {
        return Derivation::Allocation;
    }
    match claim(body, value).filter(|_| !records::is_marked(function, "colorstack.outside")) {
        Some(Claim::Trusted(displacement)) => Derivation::Trusted { displacement, sanitised: None },
        Some(Claim::Plain(displacement)) => Derivation::Plain { displacement },
        None => Derivation::Forgeable,
    }
}

fn claim<'a>(body: &Body<'a>, value: Value<'a>) -> Option<Claim> {
    records::claim(body.function, position(body, value)?)
}

/// Parameters are numbered just before the first instruction.
fn position<'a>(body: &Body<'a>, value: Value<'a>) -> Option<u32> {
    let first = body.blocks[0].instructions.start - body.function.ty().parameter_count();
    value.is_parameter().then(|| body.id(value)?.checked_sub(first))?
}

fn constant_displacement<'a>(bounds: &Bounds<'a, '_>, value: Value<'a>) -> Option<u64> {
    match value.opcode() {
        Some(LLVMGetElementPtr) => {
            Some(constant_displacement(bounds, value.operand(0))?.saturating_add(bounds.distance(value)))
        }
        Some(LLVMBitCast | LLVMAddrSpaceCast) => constant_displacement(bounds, value.operand(0)),
        Some(LLVMIntToPtr) => {
            matches!(value.operand(0).as_int()? >> TAG_SHIFT & 0xf, 0b0000..=0b1000 | 0b1111).then_some(0)
        }
        _ if value.is_thread_local() => None,
        _ if value.is_alias() => constant_displacement(bounds, value.operand(0)),
        _ => (value.is_global() || value.is_block_address() || value.is_zero()).then_some(0),
    }
}
