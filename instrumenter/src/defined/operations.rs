//! Operations that LLVM leaves undefined for some operands get one result for all. Where AArch64 has an instruction
//! for them, it is that instruction's, at no cost.

use crate::ir::Opcode::{self, *};
use crate::ir::{AttributePlace, Builder, Module, Predicate, Type, Value};

/// Each has a last argument that makes one operand poison.
const MAY_EXCLUDE_AN_OPERAND: [&str; 4] = ["llvm.abs", "llvm.ctlz", "llvm.cttz", "llvm.experimental.cttz.elts"];
const SATURATING_SHIFTS: [&str; 2] = ["llvm.sshl.sat", "llvm.ushl.sat"];
const STRICT_CONVERSIONS: [&str; 2] = ["llvm.experimental.constrained.fptosi", "llvm.experimental.constrained.fptoui"];

/// The builder stands before the instruction.
pub fn complete<'a>(module: Module<'a>, builder: &Builder<'a>, instruction: Value<'a>) {
    let maker = Maker { module, builder };
    let calls = |names: &[&str]| names.iter().any(|name| instruction.calls_intrinsic(name));
    let change = |index, changed: &dyn Fn(Value<'a>) -> Value<'a>| {
        instruction.set_operand(index, changed(instruction.operand(index)));
        None
    };
    let lane = |index| maker.lane(instruction.operand(0).ty(), index);
    let replacement = match instruction.opcode().expect("an instruction") {
        opcode @ (LLVMUDiv | LLVMSDiv | LLVMURem | LLVMSRem) => maker.division(opcode, instruction),
        LLVMShl | LLVMLShr | LLVMAShr => change(1, &|amount| maker.shift_amount(amount)),
        LLVMExtractElement => change(1, &lane),
        LLVMInsertElement => change(2, &lane),
        LLVMShuffleVector => maker.shuffle(instruction),
        opcode @ (LLVMFPToSI | LLVMFPToUI) => Some(maker.conversion(opcode, instruction.operand(0), instruction.ty())),
        LLVMLoad if has_spare_bits(instruction.ty()) => Some(maker.load(instruction, instruction.ty(), 0)),
        LLVMPtrToInt if instruction.takes_only_address() => {
            let integer = builder.cast(LLVMPtrToInt, instruction.operand(0), instruction.ty());
            if integer.is_instruction() {
                instruction.copy_metadata_to(integer);
            }
            Some(integer)
        }
        LLVMUnreachable => {
            if !instruction.previous().is_some_and(|it| it.calls_intrinsic("llvm.trap")) {
                builder.intrinsic("llvm.trap", &[], &[]);
            }
            None
        }
        LLVMCall if calls(&MAY_EXCLUDE_AN_OPERAND) => change(1, &|flag| flag.ty().zero()),
        LLVMCall if calls(&SATURATING_SHIFTS) => change(1, &|amount| maker.shift_amount(amount)),
        LLVMCall if calls(&STRICT_CONVERSIONS) => maker.strict_conversion(instruction),
        // The function that stands in for a trap may return, and llc would drop a second trap after it.
        LLVMCall => instruction.trap_function().filter(|name| !name.is_empty() && !name.contains('\0')).map(|name| {
            let (ty, arguments) =
                (instruction.called_type(), instruction.operands().take(instruction.argument_count() as usize));
            builder.call_value(ty, module.declare(&name, ty).as_value(), &arguments.collect::<Vec<_>>())
        }),
        _ => None,
    };
    if let Some(replacement) = replacement {
        instruction.replace_uses_with(replacement);
        instruction.erase();
    }
}

struct Maker<'a, 'builder> {
    module: Module<'a>,
    builder: &'builder Builder<'a>,
}

impl<'a> Maker<'a, '_> {
    /// `x / 0` is 0, `x % 0` is `x`, and a quotient that overflows wraps.
    fn division(&self, opcode: Opcode, instruction: Value<'a>) -> Option<Value<'a>> {
        let (builder, ty) = (self.builder, instruction.ty());
        let (dividend, divisor) = (instruction.operand(0), instruction.operand(1));
        let is_signed = matches!(opcode, LLVMSDiv | LLVMSRem);
        if is_always(divisor, |number| number != 0 && !(is_signed && number == -1)) {
            return None;
        }
        let quotient = if width(ty) == 1 {
            builder.binary(LLVMMul, dividend, divisor)
        } else if matches!(ty.int_width(), Some(32 | 64)) {
            let name = if is_signed { "llvm.aarch64.sdiv" } else { "llvm.aarch64.udiv" };
            builder.intrinsic(name, &[ty], &[dividend, divisor])
        } else {
            // Dividing by 0, 1 or -1 is multiplying by it.
            let one = self.number(ty, 1);
            let moved = if is_signed { builder.binary(LLVMAdd, divisor, one) } else { divisor };
            let is_trivial = builder.compare(Predicate::LLVMIntULE, moved, one);
            let legal = builder.select(is_trivial, one, divisor);
            let quotient = builder.binary(if is_signed { LLVMSDiv } else { LLVMUDiv }, dividend, legal);
            builder.select(is_trivial, builder.binary(LLVMMul, dividend, divisor), quotient)
        };
        let remainder = || builder.binary(LLVMSub, dividend, builder.binary(LLVMMul, quotient, divisor));
        Some(if matches!(opcode, LLVMUDiv | LLVMSDiv) { quotient } else { remainder() })
    }

    fn shift_amount(&self, amount: Value<'a>) -> Value<'a> {
        self.below(amount, width(amount.ty()).into())
    }

    fn lane(&self, vector: Type<'a>, index: Value<'a>) -> Value<'a> {
        let (builder, wide) = (self.builder, self.module.int_type(64));
        if is_below(index, vector.length()) {
            return index;
        }
        let index = builder.cast(if width(index.ty()) < 64 { LLVMZExt } else { LLVMTrunc }, index, wide);
        if !vector.is_scalable() {
            return self.below(index, vector.length());
        }
        let scale = builder.intrinsic("llvm.vscale", &[wide], &[]);
        let length = builder.binary(LLVMMul, scale, wide.int(vector.length() as i64));
        builder.intrinsic("llvm.umin", &[wide], &[index, builder.binary(LLVMSub, length, wide.int(1))])
    }

    /// `value` itself where that is below `limit`, and otherwise some number that is.
    fn below(&self, value: Value<'a>, limit: u64) -> Value<'a> {
        if is_below(value, limit) {
            return value;
        }
        let last = self.number(value.ty(), limit as i64 - 1);
        if limit.is_power_of_two() {
            self.builder.binary(LLVMAnd, value, last)
        } else {
            self.builder.intrinsic("llvm.umin", &[value.ty()], &[value, last])
        }
    }

    /// A lane that is left open takes one of the first vector.
    fn shuffle(&self, instruction: Value<'a>) -> Option<Value<'a>> {
        let (lanes, first, ty) = (instruction.shuffled_lanes(), instruction.operand(0), instruction.ty());
        if !lanes.contains(&None) {
            return None;
        }
        if ty.is_scalable() {
            return Some(ty.zero());
        }
        let filled = lanes.into_iter().zip(0..).map(|(lane, own)| lane.unwrap_or(own % first.ty().length() as u32));
        Some(self.builder.shuffle(first, instruction.operand(1), self.module.lane_numbers(filled)))
    }

    /// It saturates at the width of a register, and is then truncated to its own.
    fn conversion(&self, opcode: Opcode, real: Value<'a>, ty: Type<'a>) -> Value<'a> {
        // llc crashes on some saturating conversions of one lane, into which it also splits those of `long double`.
        let is_long = self.module.size_of(real.ty().scalar()) > Some(8);
        if ty.is_vector() && !ty.is_scalable() && (ty.length() == 1 || is_long) {
            return (0..ty.length()).map(|lane| self.module.i64(lane as i64)).fold(ty.zero(), |whole, lane| {
                let converted = self.conversion(opcode, self.builder.extract_element(real, lane), ty.element());
                self.builder.insert_element(whole, converted, lane)
            });
        }
        let wide = self.in_register(ty);
        let name = if opcode == LLVMFPToUI && wide == ty { "llvm.fptoui.sat" } else { "llvm.fptosi.sat" };
        self.builder.cast(LLVMTrunc, self.builder.intrinsic(name, &[wide, real.ty()], &[real]), ty)
    }

    /// This one must raise its exceptions, so only the belief that a narrow result fits is taken away.
    fn strict_conversion(&self, call: Value<'a>) -> Option<Value<'a>> {
        let wide = Some(self.in_register(call.ty())).filter(|&wide| wide != call.ty())?;
        let arguments = [call.operand(0), call.operand(1)];
        let converted = self.builder.intrinsic(STRICT_CONVERSIONS[0], &[wide, arguments[0].ty()], &arguments);
        converted.add_call_attribute(AttributePlace::Function, "strictfp", 0);
        Some(self.builder.cast(LLVMTrunc, converted, call.ty()))
    }

    /// The part of type `ty` that lies `offset` bytes into what `load` reads. Whole bytes are loaded, then truncated.
    fn load(&self, load: Value<'a>, ty: Type<'a>, offset: u64) -> Value<'a> {
        let (module, builder) = (self.module, self.builder);
        if has_spare_bits(ty) && (ty.is_struct() || ty.is_array()) {
            let parts = if ty.is_struct() { ty.fields() } else { vec![ty.element(); ty.length() as usize] };
            return parts.into_iter().zip(0..).fold(ty.zero(), |whole, (part, index)| {
                let within = match ty.is_struct() {
                    true => module.field_offset(ty, index),
                    false => module.size_of(part).map(|size| size * u64::from(index)),
                };
                builder.insert_value(whole, self.load(load, part, offset + within.unwrap_or(0)), index)
            });
        }
        let exact = has_spare_bits(ty).then(|| module.int_type(total_bits(ty) as u32));
        let address = (offset > 0).then(|| builder.offset(load.operand(0), module.i64(offset as i64)));
        let loaded = builder.load_like(exact.map_or(ty, |it| module.int_type(width(it).next_multiple_of(8))), load);
        if let Some(address) = address {
            loaded.set_operand(0, address);
            loaded.set_alignment(1);
        }
        exact.map_or(loaded, |exact| builder.cast(LLVMBitCast, builder.cast(LLVMTrunc, loaded, exact), ty))
    }

    fn in_register(&self, ty: Type<'a>) -> Type<'a> {
        ty.with_scalar(self.module.int_type(width(ty).next_power_of_two().max(32)))
    }

    /// In every lane, if `ty` is a vector.
    fn number(&self, ty: Type<'a>, number: i64) -> Value<'a> {
        if ty.is_vector() { self.builder.splat(ty, ty.element().int(number)) } else { ty.int(number) }
    }
}

/// The code generator believes that the bits between such a value and the end of its last byte are zeros.
fn has_spare_bits(ty: Type) -> bool {
    if ty.is_scalable() {
        false
    } else if ty.is_struct() {
        ty.fields().into_iter().any(has_spare_bits)
    } else if ty.is_array() {
        has_spare_bits(ty.element())
    } else {
        !total_bits(ty).is_multiple_of(8)
    }
}

fn total_bits(ty: Type) -> u64 {
    u64::from(ty.scalar().bits()) * if ty.is_vector() { ty.length() } else { 1 }
}

fn width(ty: Type) -> u32 {
    ty.scalar().bits()
}

fn is_below(value: Value, limit: u64) -> bool {
    let fits = |constant| is_always(constant, |number| u64::try_from(number).is_ok_and(|number| number < limit));
    fits(value) || value.is_instruction() && value.is(LLVMAnd) && fits(value.operand(1))
}

/// Whether `value` is a constant, each lane of which passes the test.
fn is_always(value: Value, test: impl Fn(i64) -> bool) -> bool {
    value.constant_lanes().is_some_and(|lanes| lanes.into_iter().all(test))
}
