//! A function's tagged frame: its slots, and the tag and offset of each pointer that leads to one.

use super::Tagging;
use crate::body::Body;
use crate::bounds::Offset;
use crate::tag_bits::{self, POINTER_UNSAFE_TAG, SAFE_TAG, TAG_SHIFT};
use crate::{Condition, Violation};
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::{Field, Module, Value};
use rustc_hash::FxHashMap;
use std::ops::Range;

pub const GRANULE: i64 = 16;
/// Far more than a stack holds, and far too little to reach a tag.
const LARGEST_FRAME: i64 = 1 << 48;

#[derive(Default)]
pub struct Frame<'a> {
    pub alloca: Option<Value<'a>>,
    pub size: i64,
    pub slots: Vec<Slot>,
    pub violations: Vec<Violation<'a>>,
    /// The frame itself and what is derived from it, up to the slots' pointers.
    places: FxHashMap<Value<'a>, Place>,
    slot_pointers: FxHashMap<Value<'a>, u32>,
}

pub struct Slot {
    pub class: Class,
    /// Padded to whole granules.
    pub bytes: Range<i64>,
    pub tag: u8,
    guard_bytes: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Safe,
    Guarded,
    Unsafe,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub offset: i64,
    pub tag: u8,
}

impl<'a> Frame<'a> {
    pub fn read(module: Module<'a>, body: &Body<'a>) -> Self {
        let mut frame = Self::default();
        for (_, alloca) in body.instructions().filter(|(_, it)| it.is(LLVMAlloca)) {
            if let Some(record) = alloca.record("colorstack.frame").filter(|_| frame.alloca.is_none()) {
                frame.alloca = Some(alloca);
                frame.places.insert(alloca, Place { offset: 0, tag: SAFE_TAG });
                let faults = frame.read_slots(module, body, alloca, &record).err();
                frame.violations.extend(faults.map(|condition| Violation::at(alloca, condition)));
            } else if !alloca.has_metadata("colorstack.safe") && !alloca.has_metadata("colorstack.dynamic") {
                frame.violations.push(Violation::at(alloca, Condition::UnrecordedAllocation));
            }
        }
        if !frame.places.is_empty() {
            body.instructions().for_each(|(_, instruction)| frame.follow(module, instruction));
        }
        frame
    }

    pub fn place_of(&self, pointer: Value<'a>) -> Option<Place> {
        self.places.get(&pointer).copied()
    }

    /// The tag of a slot's pointer.
    pub fn tag_of(&self, pointer: Value<'a>) -> Option<u8> {
        Some(self.slots[*self.slot_pointers.get(&pointer)? as usize].tag)
    }

    fn read_slots(
        &mut self,
        module: Module<'a>,
        body: &Body<'a>,
        alloca: Value<'a>,
        record: &[Field],
    ) -> Result<(), Condition> {
        let size = module.size_of(alloca.allocated_type()).and_then(|size| i64::try_from(size).ok());
        let is_fixed = body.block_of(alloca) == 0 && alloca.operand(0).as_int() == Some(1);
        self.size = size.filter(|&size| is_fixed && size <= LARGEST_FRAME).ok_or(Condition::BadRecord)?;
        self.slots = record.iter().map(Slot::read).collect::<Option<_>>().ok_or(Condition::BadRecord)?;

        let is_aligned = i64::from(alloca.alignment()) >= GRANULE;
        if !is_aligned || self.slots.iter().any(|slot| slot.bytes.start % GRANULE != 0 || slot.bytes.end > self.size) {
            return Err(Condition::UnpaddedSlot);
        }
        if !self.slots.iter().all(Slot::has_fitting_tag) {
            return Err(Condition::WrongTag);
        }
        let mut sorted: Vec<&Slot> = self.slots.iter().collect();
        sorted.sort_by_key(|slot| (slot.bytes.end, slot.bytes.start));
        // Slots whose lifetimes are disjoint may share an end and a tag. The largest stands for them all.
        sorted.dedup_by(|smaller, largest| {
            (smaller.bytes.end, smaller.tag) == (largest.bytes.end, largest.tag)
                && (smaller.class == Class::Unsafe || smaller.bytes == largest.bytes)
        });
        for (lower, upper) in sorted.iter().zip(sorted.iter().skip(1)) {
            if upper.bytes.start < lower.bytes.end {
                return Err(Condition::UnpaddedSlot);
            }
            if upper.bytes.start == lower.bytes.end && lower.class == Class::Unsafe && lower.tag == upper.tag {
                return Err(Condition::SameTagAsNeighbour);
            }
        }
        Ok(())
    }

    /// Between the frame and a slot's pointer, only constant offsets and changes of the tag may stand.
    fn follow(&mut self, module: Module<'a>, instruction: Value<'a>) {
        let uses = instruction.operands().filter(|operand| self.places.contains_key(operand)).count();
        let record = instruction.record("colorstack.slot");
        if uses == 0 && record.is_none() {
            return;
        }
        let base = instruction.operands().next().and_then(|base| self.place_of(base)).filter(|_| uses == 1);
        let place = base.and_then(|base| step(module, instruction, base));
        let fault = match (record.as_deref(), place) {
            (Some(&[Field::Number(index)]), Some(place)) if self.is_slot(index, place) => {
                self.slot_pointers.insert(instruction, index as u32);
                return;
            }
            (Some(_), _) => Condition::WrongTag,
            (None, Some(place)) => {
                self.places.insert(instruction, place);
                return;
            }
            (None, None) if base.is_some() && is_harmless(instruction) => return,
            (None, None) => Condition::StrayFramePointer,
        };
        self.violations.push(Violation::at(instruction, fault));
    }

    fn is_slot(&self, index: i64, place: Place) -> bool {
        let slot = usize::try_from(index).ok().and_then(|index| self.slots.get(index));
        slot.is_some_and(|slot| place == Place { offset: slot.bytes.start, tag: slot.tag })
    }
}

impl Slot {
    /// The bytes on each side. Outside the frame, the tag is the safe one.
    pub fn guards(&self) -> [Range<i64>; 2] {
        let (Range { start, end }, width) = (self.bytes.clone(), self.guard_bytes.max(GRANULE));
        [start - width..start, end..end + width]
    }

    fn read(record: &Field) -> Option<Self> {
        use Field::*;
        let List(fields) = record else { return None };
        let [Text(class), Number(offset), Number(size), Number(guard_bytes), Number(tag)] = &fields[..] else {
            return None;
        };
        let class = match class.as_str() {
            "safe" => Class::Safe,
            "guarded" => Class::Guarded,
            "unsafe" => Class::Unsafe,
            _ => return None,
        };
        let is_sane = [offset, size, guard_bytes].iter().all(|number| (0..=LARGEST_FRAME).contains(number));
        let padded = is_sane.then(|| (size.max(&1) + GRANULE - 1) / GRANULE * GRANULE)?;
        Some(Self { class, bytes: *offset..offset + padded, tag: u8::try_from(*tag).ok()?, guard_bytes: *guard_bytes })
    }

    fn has_fitting_tag(&self) -> bool {
        match self.class {
            Class::Unsafe => self.tag < 0b1000,
            Class::Safe | Class::Guarded => self.tag == SAFE_TAG || self.tag == POINTER_UNSAFE_TAG,
        }
    }
}

/// Where an instruction takes its first operand, which is at `base`.
fn step<'a>(module: Module<'a>, instruction: Value<'a>, base: Place) -> Option<Place> {
    if instruction.calls_intrinsic("llvm.ptrmask") {
        let mask = instruction.operand(1).as_int().filter(|mask| mask.trailing_ones() >= TAG_SHIFT)?;
        return Some(Place { tag: base.tag & (mask >> TAG_SHIFT) as u8, ..base });
    }
    let offset = (instruction.is(LLVMGetElementPtr) && instruction.ty().is_pointer())
        .then(|| Offset::of(module, instruction))?;
    match offset.scaled[..] {
        [] => Some(Place {
            offset: base.offset.checked_add(offset.constant).filter(|it| (0..=LARGEST_FRAME).contains(it))?,
            ..base
        }),
        [(index, 1)] if offset.constant == 0 => {
            let (bits, pointer) = tag_bits::evaluate(index, base.tag);
            let added = bits
                .exact()
                .filter(|it| it.trailing_zeros() >= TAG_SHIFT && pointer == Some(instruction.operand(0)))?;
            Some(Place { tag: base.tag.wrapping_add((added >> TAG_SHIFT) as u8) & 0xf, ..base })
        }
        _ => None,
    }
}

/// An integer leads to no access without a mask, and an empty write only carries debug info.
fn is_harmless(user: Value) -> bool {
    user.is(LLVMPtrToInt) || is_empty_write(user) || Tagging::of(user).is_some()
}

pub fn is_empty_write(instruction: Value) -> bool {
    instruction.calls_intrinsic("llvm.memset") && instruction.operand(2).is_zero()
}
