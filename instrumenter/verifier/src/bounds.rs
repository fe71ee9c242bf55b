//! Bounds on integers and offsets that hold whatever memory contains.

use super::body::{Body, Id};
use super::interval::Interval;
use super::walks::{self, Travel, Walks};
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::{Module, Type, Value};
use std::collections::BTreeSet;

const LARGEST_VSCALE: u64 = 16;
/// How often a phi may grow from one start before it is given up on.
const GROWTHS: u32 = 8;

pub struct Bounds<'a, 'b> {
    pub module: Module<'a>,
    pub body: &'b Body<'a>,
    pub walks: Walks,
    /// By id; `None` while no value is known to reach an instruction.
    intervals: Vec<Option<Interval>>,
}

/// What a `getelementptr` adds, modulo 2^64: a constant, and each index times a size.
pub struct Offset<'a> {
    pub constant: i64,
    pub scaled: Vec<(Value<'a>, u64)>,
    /// Some of the sizes are only upper bounds.
    pub is_scalable: bool,
}

impl<'a, 'b> Bounds<'a, 'b> {
    pub fn new(module: Module<'a>, body: &'b Body<'a>) -> Self {
        let mut bounds =
            Self { module, body, walks: Walks::find(module, body), intervals: vec![None; body.values.len()] };
        let computed = || body.instructions().filter(|(_, it)| width(*it).is_some());
        // Users do not cover all that a phi's travel depends on, so whole passes decide when it is done.
        let mut growths = vec![(None, 0); body.values.len()];
        while bounds.grow(computed().map(|(id, _)| id).collect(), &mut growths) {}
        bounds
    }

    pub fn of(&self, value: Value<'a>) -> Interval {
        self.so_far(value).unwrap_or(Interval(0, 0))
    }

    /// The furthest that a `getelementptr` may move its base.
    pub fn distance(&self, gep: Value<'a>) -> u64 {
        let offset = Offset::of(self.module, gep);
        let terms = offset.scaled.iter().map(|&(index, size)| self.of(index).magnitude().saturating_mul(size));
        terms.fold(offset.constant.unsigned_abs(), u64::saturating_add)
    }

    /// Whether anything grew. For each phi, `growths` has where it starts, and how often it has grown from there.
    fn grow(&mut self, mut pending: BTreeSet<Id>, growths: &mut [(Option<Interval>, u32)]) -> bool {
        let mut has_grown = false;
        while let Some(id) = pending.pop_first() {
            let (value, old) = (self.body.value(id), self.intervals[id as usize]);
            let mut new = self.compute(value).into_iter().chain(old).reduce(Interval::hull);
            if new == old {
                continue;
            }
            let block = self.body.block_of(value);
            if value.is(LLVMPHI) && self.body.incoming(value).any(|(_, from)| from >= block) {
                // An inner loop grows along with the loops around it, and those come to rest by themselves.
                let entering = self.body.incoming(value).filter(|&(_, from)| from < block);
                let start = entering.filter_map(|(it, _)| self.so_far(it)).reduce(Interval::hull);
                let (earlier, count) = growths[id as usize];
                growths[id as usize] = (start, if start == earlier { count + 1 } else { 0 });
                if growths[id as usize].1 > GROWTHS {
                    new = width(value).map(Interval::all);
                }
            }
            (self.intervals[id as usize], has_grown) = (new, true);
            let users = value.users().into_iter().filter(|&user| width(user).is_some());
            pending.extend(users.filter_map(|user| self.body.id(user)));
        }
        has_grown
    }

    fn so_far(&self, value: Value<'a>) -> Option<Interval> {
        match (value.as_int(), width(value)) {
            (Some(number), _) => Some(Interval(number.into(), number.into())),
            (_, Some(_)) if value.is_instruction() => self.intervals[self.body.id(value)? as usize],
            _ => Some(Interval::all(value.ty().scalar().int_width().unwrap_or(64))),
        }
    }

    fn compute(&self, value: Value<'a>) -> Option<Interval> {
        let (bits, operand) = (width(value)?, |index| self.so_far(value.operand(index)));
        let apply =
            |opcode| Some(operand(0)?.apply(opcode, operand(1)?, bits).unwrap_or(Interval::all(bits)).wrap(bits));
        Some(match value.opcode()? {
            LLVMPHI => match walks::travel(self, value) {
                Some(Travel { starts, distance }) => {
                    let start = starts.into_iter().filter_map(|it| self.so_far(it)).reduce(Interval::hull)?;
                    Interval(start.0 - i128::from(distance), start.1 + i128::from(distance)).wrap(bits)
                }
                None => self.body.choices(value).into_iter().filter_map(|it| self.so_far(it)).reduce(Interval::hull)?,
            },
            LLVMSelect => operand(1)?.hull(operand(2)?),
            LLVMZExt => operand(0)?.unsigned(width(value.operand(0))?),
            LLVMSExt | LLVMTrunc | LLVMFreeze => operand(0)?.wrap(bits),
            LLVMCall if value.calls_intrinsic("llvm.aarch64.udiv") => apply(LLVMUDiv)?,
            LLVMCall => {
                match value.called_name().as_deref().and_then(|name| name.strip_prefix("llvm.")?.split('.').next()) {
                    Some(name @ ("umin" | "umax" | "smin" | "smax")) => {
                        let read = |it: Interval| if name.starts_with('u') { it.unsigned(bits) } else { it };
                        let pick = if name.ends_with("min") { i128::min } else { i128::max };
                        let (a, b) = (read(operand(0)?), read(operand(1)?));
                        Interval(pick(a.0, b.0), pick(a.1, b.1)).wrap(bits)
                    }
                    Some("ctlz" | "cttz" | "ctpop") => Interval(0, bits.into()).wrap(bits),
                    Some("vscale") => Interval(1, LARGEST_VSCALE.into()).wrap(bits),
                    _ => Interval::all(bits),
                }
            }
            opcode if value.operand_count() == 2 && value.operand(0).ty() == value.ty() => apply(opcode)?,
            _ => Interval::all(bits),
        })
    }
}

impl<'a> Offset<'a> {
    pub fn of(module: Module<'a>, gep: Value<'a>) -> Self {
        let mut offset = Self { constant: 0, scaled: Vec::new(), is_scalable: false };
        let mut ty = gep.source_element_type();
        for (position, index) in gep.operands().skip(1).enumerate() {
            if position > 0 && ty.is_struct() {
                let field = index.as_int().or_else(|| index.constant_element(0)?.as_int()).unwrap_or(0);
                offset.add(module.i64(1), module.field_offset(ty, field as u32), || largest_size(module, ty));
                ty = ty.fields()[field as usize];
                continue;
            }
            if position > 0 {
                ty = ty.element();
            }
            offset.add(index, module.size_of(ty), || largest_size(module, ty));
        }
        offset
    }

    fn add(&mut self, index: Value<'a>, size: Option<u64>, largest: impl FnOnce() -> u64) {
        match (index.as_int(), size) {
            (Some(0), _) => {}
            (Some(count), Some(size)) => self.constant = self.constant.wrapping_add(count.wrapping_mul(size as i64)),
            _ => {
                self.scaled.push((index, size.unwrap_or_else(largest)));
                self.is_scalable |= size.is_none();
            }
        }
    }
}

fn largest_size<'a>(module: Module<'a>, ty: Type<'a>) -> u64 {
    match module.size_of(ty) {
        Some(size) => size,
        None if ty.is_struct() => {
            ty.fields().into_iter().map(|it| largest_size(module, it)).fold(0, u64::saturating_add)
        }
        None if ty.is_array() => largest_size(module, ty.element()).saturating_mul(ty.length()),
        None if ty.is_vector() => {
            (largest_size(module, ty.element()) * ty.length()).next_power_of_two() * LARGEST_VSCALE
        }
        None => u64::MAX,
    }
}

fn width(value: Value) -> Option<u32> {
    value.ty().int_width().filter(|&bits| bits <= 64)
}
