//! The instructions that derive tagged pointers and set tags. docs/runtime.md fixes their forms.

use crate::hardware::Hardware;
use crate::ir::{Builder, Module, Opcode, Value};
use crate::routines;
use colorstack_format::layout::{GRANULE, POINTER_UNSAFE_TAG, SAFE_TAG, UNSAFE_TAG};

pub const WITHOUT_TAG: i64 = 0x00ff_ffff_ffff_ffff;

/// Up to here, `llc` tags without a loop. A call of the routine is shorter than that loop, and about as quick.
const MOST_UNROLLED_BYTES: u64 = 160;
/// Up to here, a tagging that may be skipped is shorter or quicker than a call.
const MOST_INLINE_BYTES: u64 = 256;

pub struct Tagger<'a> {
    pub module: Module<'a>,
    pub builder: Builder<'a>,
    pub hardware: Hardware,
}

impl<'a> Tagger<'a> {
    /// `frame`, which has the stack pointer's tag, with another. Where the stack pointer has tag 0, so has the result.
    pub fn with_tag(&self, frame: Value<'a>, tag: u8) -> Value<'a> {
        let (builder, number) = (&self.builder, |value| self.module.i64(value));
        match tag {
            SAFE_TAG => frame,
            UNSAFE_TAG => builder.mask(frame, number(WITHOUT_TAG)),
            POINTER_UNSAFE_TAG => {
                let halved = builder.binary(Opcode::LLVMLShr, builder.to_integer(frame), number(1));
                let two = builder.binary(Opcode::LLVMAnd, halved, number(1 << 57));
                builder.offset(frame, builder.binary(Opcode::LLVMSub, number(0), two))
            }
            _ => unreachable!("no layout has the tag {tag:#06b}"),
        }
    }

    /// Gives whole granules at an offset from `base` the tag of `base`.
    pub fn tag(&self, base: Value<'a>, offset: u64, size: u64) {
        let (module, builder) = (self.module, &self.builder);
        let at = |offset: u64| if offset == 0 { base } else { builder.offset(base, module.i64(offset as i64)) };
        let bytes = module.i64(size as i64);
        match self.hardware {
            Hardware::Mte if size <= MOST_UNROLLED_BYTES => {
                builder.intrinsic("llvm.aarch64.settag", &[], &[at(offset), bytes]);
            }
            Hardware::MteIfPresent if size <= MOST_INLINE_BYTES => self.tag_if_protected(at(offset), size),
            Hardware::Analogue if size <= MOST_UNROLLED_BYTES => {
                let granules = (offset..offset + size).step_by(GRANULE as usize);
                granules.for_each(|granule| builder.store(module.i64(0), at(granule)).set_volatile());
            }
            _ => self.tag_any(at(offset), bytes),
        }
    }

    /// For a multiple of 16 bytes that is only known at run time.
    pub fn tag_any(&self, start: Value<'a>, bytes: Value<'a>) {
        let ty = start.ty().pair(bytes.ty()).function(&[start.ty(), bytes.ty(), start.ty()]);
        let constraints = "={x14},={x15},0,1,S,~{x16},~{x17},~{lr},~{cc},~{memory}";
        let code = if self.hardware == Hardware::MteIfPresent { if_protected("bl $4") } else { "bl $4".into() };
        let assembly = self.module.inline_asm(ty, &code, constraints, true);
        self.builder.call_value(ty, assembly, &[start, bytes, routines::declare(self.module, "tag").as_value()]);
    }

    fn tag_if_protected(&self, start: Value<'a>, size: u64) {
        let store = |at: u64| format!("{} $0, [$0, {at}]", if size - at > GRANULE { "st2g" } else { "stg" });
        let stores = (0..size).step_by(2 * GRANULE as usize).map(store);
        let lines: Vec<_> = [".arch_extension memtag".into()].into_iter().chain(stores).collect();
        let bytes = self.module.i64(size as i64);
        let ty = self.module.void_type().function(&[start.ty(), bytes.ty()]);
        let assembly = self.module.inline_asm(ty, &if_protected(&lines.join("\n")), "r,i,~{x16},~{memory}", true);
        self.builder.call_value(ty, assembly, &[start, bytes]);
    }

    pub fn zero(&self, start: Value<'a>, bytes: u64) -> Value<'a> {
        let (module, bytes) = (self.module, self.module.i64(bytes as i64));
        let arguments = [start, module.int_type(8).zero(), bytes, module.int_type(1).zero()];
        self.builder.intrinsic("llvm.memset", &[start.ty(), bytes.ty()], &arguments)
    }
}

/// Only a machine with MTE has protected stacks, and on any other stack a tagging changes nothing. The stack pointer is
/// read anew each time, so the decision is never kept where the adversary could change it.
fn if_protected(code: &str) -> String {
    format!("mov x16, sp\ntbz x16, 59, 1f\n{code}\n1:")
}
