//! Addresses of the frame itself, such as `__builtin_frame_address(0)`.
//!
//! They have the protected tag. Loads keep it, since reading is harmless. Everything else sees the address without a
//! tag, so that it compares sensibly with the addresses of locals.

use crate::ir::Opcode::*;
use crate::ir::{Module, Value};
use crate::program::Body;

const TAGLESS: [&str; 5] =
    ["llvm.frameaddress", "llvm.stackaddress", "llvm.sponentry", "llvm.addressofreturnaddress", "llvm.eh.dwarf.cfa"];
const WITHOUT_TAG: i64 = (1 << 56) - 1;
/// Longer chains of offsets are not followed.
const LONGEST_CHAIN: usize = 16;

/// Whether the program sees this call's result without its tag.
pub fn is_tagless(value: Value) -> bool {
    value.is(LLVMCall) && TAGLESS.iter().any(|name| value.calls_intrinsic(name))
}

/// Whether `address` lies at some offset from an address of the frame.
pub fn is_frame_address(address: Value) -> bool {
    let base = *offset_chain(address).last().expect("the address itself");
    is_tagless(base) || base.calls_intrinsic("llvm.stacksave")
}

pub fn hide_tags<'a>(module: Module<'a>, body: &Body<'a>) {
    let builder = module.builder();
    let instructions = || body.instructions.iter().copied().filter(|it| !it.is_erased());
    let calls: Vec<_> = instructions().filter(|&it| is_tagless(it) || it.calls_intrinsic("llvm.stacksave")).collect();
    if calls.is_empty() {
        return;
    }
    let reads: Vec<_> = instructions()
        .filter(|load| load.is(LLVMLoad))
        .filter_map(|load| {
            let mut chain = offset_chain(load.operand(0));
            let base = chain.pop()?;
            Some((load, Some(base).filter(|&it| is_tagless(it)).or_else(|| kept_in_variable(base))?, chain))
        })
        .collect();
    for call in calls {
        let is_shown = |user: Value| is_tagless(call) || user.is(LLVMPtrToInt) || user.is(LLVMICmp);
        if call.users().into_iter().any(is_shown) {
            let shown = builder.after(call).mask(call, module.i64(WITHOUT_TAG));
            call.replace_uses_if(shown, |user| user != shown && is_shown(user));
        }
    }
    for (load, call, offsets) in reads {
        // Asking again gives the same address, and needs no proof that the first call comes earlier.
        let start = builder.before(load).copy(call);
        let address = offsets.into_iter().rev().fold(start, |base, offset| {
            let copy = builder.copy(offset);
            copy.set_operand(0, base);
            copy
        });
        load.set_operand(0, address);
    }
}

/// `address`, then each pointer that it is an offset from.
fn offset_chain(address: Value) -> Vec<Value> {
    let base = |it: &Value<'_>| it.is_instruction() && it.is(LLVMGetElementPtr);
    std::iter::successors(Some(address), |it| base(it).then(|| it.operand(0))).take(LONGEST_CHAIN).collect()
}

/// The frame address that `value` is, when it is loaded from a variable that never holds anything else.
fn kept_in_variable(value: Value) -> Option<Value> {
    let variable = value.is(LLVMLoad).then(|| value.operand(0)).filter(|it| it.is(LLVMAlloca))?;
    let mut others =
        variable.users().into_iter().filter(|user| !user.is(LLVMLoad) && !user.calls_intrinsic("llvm.lifetime"));
    let store = others.next().filter(|store| store.is(LLVMStore) && others.next().is_none())?;
    Some(store.operand(0)).filter(|&stored| is_tagless(stored))
}
