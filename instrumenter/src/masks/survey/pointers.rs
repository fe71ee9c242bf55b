//! Where each of a function's pointers comes from.

use super::flow::{Flow, Point};
use super::offsets::Offset;
use super::ranges::Ranges;
use super::setjmp;
use super::walks::Walks;
use crate::ir::Opcode::*;
use crate::ir::{Module, Value};
use crate::masks::prepare::frame_addresses;
use crate::masks::tags;
use crate::program::Body;
use colorstack_facts::body::cfg::Cfg;
use colorstack_facts::ids::BlockId;
use colorstack_format::{Class, SourceCondition};
use rustc_hash::FxHashMap;

/// An index into [`Pointers::nodes`].
pub type PointerId = usize;

const RETURN_THEIR_ARGUMENT: [&str; 4] =
    ["llvm.ptr.annotation", "llvm.launder.invariant.group", "llvm.strip.invariant.group", "llvm.ssa.copy"];

/// Every scalar pointer that reachable code has. Each comes after its inputs, but for those on a back edge.
pub struct Pointers<'a> {
    pub nodes: Vec<Pointer<'a>>,
    ids: FxHashMap<Value<'a>, PointerId>,
}

pub struct Pointer<'a> {
    pub value: Value<'a>,
    /// The entry block for parameters and constants.
    pub block: BlockId,
    /// The place before its instruction.
    pub definition: Option<Point<'a>>,
    pub origin: Origin<'a>,
    /// The pointers that it is computed from. One from a phi's edge is needed at the end of that block.
    pub inputs: Vec<(PointerId, Point<'a>)>,
    /// The pointer that it lies at a constant distance from, which may be itself.
    pub root: (PointerId, i64),
    /// It lies on the cycle of a walked phi, where a mask would hide the walk.
    pub is_walk_step: bool,
    /// A base plus one index, which a load or a store can add by itself.
    pub is_indexed_access: bool,
}

#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Parameter(u32),
    Protected,
    Plain {
        displacement: u64,
    },
    Dirty,
    /// A source that is always clean.
    Source,
    /// A load that is trusted when its slot has the pointer-safe tag.
    SlotTag {
        address: PointerId,
    },
    /// It is made from a word that may be as outside code gave it, and is trusted when it leads to a stack.
    Foreign,
    /// The result of outside code, trusted when an argument is protected.
    Arguments,
    /// At most `distance` bytes from its one input.
    Offset {
        distance: u64,
    },
    /// A phi or a select.
    Merge {
        closes_cycle: bool,
    },
    /// A header phi that stays within `distance` bytes of its start, thanks to `access`.
    Walked {
        distance: u64,
        access: Value<'a>,
    },
}

impl<'a> Pointers<'a> {
    pub fn find(
        module: Module<'a>,
        body: &Body<'a>,
        flow: &Flow<'a>,
        points: &[Point<'a>],
        walks: &Walks<'a>,
        ranges: &Ranges<'a>,
    ) -> Self {
        let mut pointers = Self { nodes: Vec::new(), ids: FxHashMap::default() };
        for (parameter, index) in body.function.parameters().into_iter().zip(0..) {
            // A `byval` parameter is going to be copied into an unsafe slot.
            let is_copy = body.function.by_value_type(index).is_some();
            pointers.add(parameter, Cfg::ENTRY, || {
                if is_copy { Origin::Plain { displacement: 0 } } else { Origin::Parameter(index) }
            });
        }
        for point in points {
            let used = point.instruction.operands().filter(|operand| operand.is_constant());
            used.for_each(|it| {
                pointers.add(it, Cfg::ENTRY, || {
                    constant(module, it).map_or(Origin::Dirty, |displacement| Origin::Plain { displacement })
                })
            });
            pointers.add(point.instruction, point.block, || Origin::Dirty);
        }
        for &point in points.iter().filter(|point| point.instruction.ty().is_pointer()) {
            pointers.derive(module, flow, walks, ranges, point);
        }
        for (alloca, allocation) in body.allocations() {
            let origin =
                if allocation.class == Class::Unsafe { Origin::Plain { displacement: 0 } } else { Origin::Protected };
            pointers.set_leaf(alloca, |_| origin);
        }
        for source in &body.classified.trust.sources {
            let value = body.instruction(source.instruction);
            pointers.set_leaf(value, |pointers| match source.when {
                SourceCondition::Always if frame_addresses::is_tagless(value) => Origin::Dirty,
                SourceCondition::Always => Origin::Source,
                SourceCondition::SlotTag => Origin::SlotTag { address: pointers.id(value.operand(0)) },
                SourceCondition::Arguments if value.is_call() => Origin::Arguments,
                SourceCondition::Arguments => Origin::Foreign,
            });
        }
        pointers
    }

    pub fn id(&self, value: Value<'a>) -> PointerId {
        self.ids[&value]
    }

    /// The pointers among a call's arguments.
    pub fn arguments(&self, call: Value<'a>) -> impl Iterator<Item = PointerId> {
        call.operands().take(call.argument_count() as usize).filter_map(|argument| self.ids.get(&argument).copied())
    }

    pub fn root(&self, id: PointerId) -> PointerId {
        self.nodes[id].root.0
    }

    fn add(&mut self, value: Value<'a>, block: BlockId, origin: impl FnOnce() -> Origin<'a>) {
        if value.ty().is_pointer() && !self.ids.contains_key(&value) {
            let id = self.nodes.len();
            self.ids.insert(value, id);
            self.nodes.push(Pointer {
                value,
                block,
                definition: None,
                origin: origin(),
                inputs: Vec::new(),
                root: (id, 0),
                is_walk_step: false,
                is_indexed_access: false,
            });
        }
    }

    fn set_leaf(&mut self, value: Value<'a>, origin: impl FnOnce(&Self) -> Origin<'a>) {
        if let Some(&id) = self.ids.get(&value).filter(|&&id| self.nodes[id].inputs.is_empty()) {
            self.nodes[id].origin = origin(self);
        }
    }

    fn derive(
        &mut self,
        module: Module<'a>,
        flow: &Flow<'a>,
        walks: &Walks<'a>,
        ranges: &Ranges<'a>,
        point: Point<'a>,
    ) {
        let (value, magnitude) = (point.instruction, |index| ranges.magnitude(index));
        let id = self.id(value);
        let (mut inputs, mut constant_distance) = (Vec::new(), None);
        let origin = match value.opcode().expect("an instruction") {
            LLVMGetElementPtr => {
                let offset = Offset::of(module, value);
                // An access that adds an index cannot add a constant too, so that is best left where it was hoisted to.
                let is_base = |user: Value| {
                    user.is(LLVMGetElementPtr)
                        && user.block() != value.block()
                        && !user.operands().skip(1).all(Value::is_constant)
                };
                let is_folded =
                    |it: &i64| it.unsigned_abs() <= tags::FOLDED_OFFSET && !value.users().into_iter().any(is_base);
                constant_distance = offset.as_constant().filter(is_folded);
                self.nodes[id].is_indexed_access = is_indexed_access(module, value, &offset);
                Origin::Offset { distance: offset.magnitude(magnitude) }
            }
            LLVMAddrSpaceCast => Origin::Offset { distance: 0 },
            LLVMCall if value.calls_intrinsic("llvm.ptrmask") => Origin::Offset { distance: u64::MAX },
            LLVMCall if setjmp::is_pin(value) => Origin::Source,
            LLVMFreeze | LLVMBitCast if value.operand(0).ty().is_pointer() => {
                constant_distance = Some(0);
                Origin::Offset { distance: 0 }
            }
            LLVMCall if RETURN_THEIR_ARGUMENT.iter().any(|name| value.calls_intrinsic(name)) => {
                constant_distance = Some(0);
                Origin::Offset { distance: 0 }
            }
            LLVMSelect => {
                inputs = vec![(self.id(value.operand(1)), point), (self.id(value.operand(2)), point)];
                Origin::Merge { closes_cycle: false }
            }
            LLVMPHI => {
                inputs = flow.incoming(value).map(|(input, from)| (self.id(input), flow.end_of(from))).collect();
                match walks
                    .travel(flow, value, &magnitude)
                    .filter(|travel| travel.distance <= tags::ACCESS_DISPLACEMENT / 2)
                {
                    Some(travel) => {
                        travel.cycle.iter().for_each(|step| self.nodes[self.ids[step]].is_walk_step = true);
                        Origin::Walked { distance: travel.distance, access: travel.access }
                    }
                    None => Origin::Merge { closes_cycle: flow.cfg.closes_cycle(point.block) },
                }
            }
            _ => Origin::Dirty,
        };
        if let Origin::Offset { .. } = origin {
            inputs = vec![(self.id(value.operand(0)), point)];
        }
        if let Some(distance) = constant_distance {
            let (root, earlier) = self.nodes[inputs[0].0].root;
            if (earlier + distance).unsigned_abs() <= tags::FOLDED_OFFSET {
                self.nodes[id].root = (root, earlier + distance);
            }
        }
        let node = &mut self.nodes[id];
        (node.origin, node.inputs, node.definition) = (origin, inputs, Some(point));
    }
}

fn is_indexed_access<'a>(module: Module<'a>, gep: Value<'a>, offset: &Offset) -> bool {
    let ([(_, step)], 0) = (&offset.terms[..], offset.constant) else { return false };
    let accessed = |user: Value<'a>| match user.opcode()? {
        LLVMLoad => module.size_of(user.ty()),
        LLVMStore => module.size_of(user.operand(0).ty()),
        _ => None,
    };
    gep.users().into_iter().filter_map(accessed).any(|size| *step == 1 || *step == size)
}

/// The displacement of a constant pointer; `None` when it is dirty.
fn constant(module: Module, value: Value) -> Option<u64> {
    let displacement = match value.opcode() {
        Some(LLVMGetElementPtr) => {
            constant(module, value.operand(0))?.saturating_add(Offset::of(module, value).as_constant()?.unsigned_abs())
        }
        Some(LLVMAddrSpaceCast | LLVMBitCast) => constant(module, value.operand(0))?,
        Some(LLVMIntToPtr) => tags::is_settled(value.operand(0).as_int()?).then_some(0)?,
        // Its address may come from the thread's table of blocks, which is writable.
        _ if value.is_thread_local() => return None,
        _ if value.is_alias() => constant(module, value.operand(0))?,
        _ => (value.is_global() || value.is_block_address() || value.is_zero()).then_some(0)?,
    };
    (displacement <= tags::ACCESS_DISPLACEMENT / 2).then_some(displacement)
}
