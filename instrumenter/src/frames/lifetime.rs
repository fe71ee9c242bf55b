//! Where an allocation is used, and where it may be live.

use super::graph::{Graph, Node, flood};
use crate::ir::{AttributePlace, Opcode, Value};
use rustc_hash::{FxHashMap, FxHashSet};

pub const START: &str = "llvm.lifetime.start";
pub const END: &str = "llvm.lifetime.end";

pub fn is_marker(instruction: Value) -> bool {
    instruction.calls_intrinsic(START) || instruction.calls_intrinsic(END)
}

pub struct Lifetime<'a> {
    /// The markers that can run, in order. Without a start, the allocation is always live.
    pub starts: Vec<Value<'a>>,
    pub ends: Vec<Value<'a>>,
    /// For each block with markers, their positions in order, and whether each is a start.
    markers: FxHashMap<Node, Vec<(u32, bool)>>,
    live_on_entry: FxHashSet<Node>,
}

impl<'a> Lifetime<'a> {
    pub fn new(graph: &Graph<'a>, alloca: Value<'a>) -> Self {
        let placed = |user| Some((graph.node_of(user)?, graph.position(user), user));
        let mut all: Vec<_> = alloca.users().into_iter().filter(|&user| is_marker(user)).filter_map(placed).collect();
        all.sort_by_key(|&(_, position, _)| position);
        let mut markers: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for &(node, position, marker) in &all {
            markers.entry(node).or_default().push((position, marker.calls_intrinsic(START)));
        }
        let leaves_live = markers.iter().filter(|(_, list)| list.last().is_some_and(|&(_, is_start)| is_start));
        let mut live_on_entry = FxHashSet::default();
        let next = leaves_live.flat_map(|(&node, _)| graph.successors[node].iter().copied());
        flood(&graph.successors, next, |node| live_on_entry.insert(node) && !markers.contains_key(&node));
        let (starts, ends) = all.into_iter().map(|(_, _, marker)| marker).partition(|m| m.calls_intrinsic(START));
        Self { starts, ends, markers, live_on_entry }
    }

    pub fn may_be_live_before(&self, graph: &Graph<'a>, instruction: Value<'a>) -> bool {
        let Some(node) = graph.node_of(instruction) else { return false };
        let position = graph.position(instruction);
        let last = self.markers.get(&node).and_then(|list| list.iter().rfind(|&&(other, _)| other < position));
        self.starts.is_empty() || last.map_or(self.live_on_entry.contains(&node), |&(_, is_start)| is_start)
    }

    /// Whether, from the start of one of these blocks, memory may be accessed before the lifetime ends.
    pub fn may_be_accessed_from(&self, graph: &Graph<'a>, starts: impl IntoIterator<Item = Node>) -> bool {
        let (mut seen, mut is_accessed) = (FxHashSet::default(), false);
        flood(&graph.successors, starts, |node| {
            if is_accessed || !seen.insert(node) {
                return false;
            }
            let ends = |i: &Value<'a>| !self.starts.is_empty() && i.calls_intrinsic(END) && self.ends.contains(i);
            let first = graph.blocks[node].instructions().find(|i| ends(i) || may_access_slots(*i));
            is_accessed = first.is_some_and(|instruction| !ends(&instruction));
            first.is_none()
        });
        is_accessed
    }
}

/// What is done with an allocation's address and those computed from it.
pub struct Uses<'a> {
    /// The instructions, of those that can run, before which the memory must be tagged.
    pub instructions: Vec<Value<'a>>,
    /// The address may be used by others too.
    pub escapes: bool,
}

impl<'a> Uses<'a> {
    pub fn new(graph: &Graph<'a>, alloca: Value<'a>) -> Self {
        let mut uses = Self { instructions: Vec::new(), escapes: false };
        let mut addresses = vec![alloca];
        while let Some(address) = addresses.pop() {
            for user in address.users().into_iter().filter(|&user| graph.node_of(user).is_some()) {
                if user.is(Opcode::LLVMGetElementPtr) || user.calls_intrinsic("llvm.ptrmask") {
                    addresses.push(user);
                } else if !is_marker(user) && !user.is(Opcode::LLVMICmp) && !user.is(Opcode::LLVMRet) {
                    let places = use_places(user, address).into_iter().map(|(_, place)| place);
                    uses.instructions.extend(places.filter(|&place| graph.node_of(place).is_some()));
                    uses.escapes |= !only_accesses(user, address);
                }
            }
        }
        uses
    }
}

/// Each operand of `user` that is `value`, with the instruction before which the value is needed.
pub fn use_places<'a>(user: Value<'a>, value: Value<'a>) -> Vec<(u32, Value<'a>)> {
    let operands = (0..user.operand_count()).filter(|&index| user.operand(index) == value);
    if user.is(Opcode::LLVMPHI) {
        let incoming = user.incoming();
        return operands.map(|index| (index, incoming[index as usize].1.terminator())).collect();
    }
    operands.map(|index| (index, user)).collect()
}

/// A call that is marked `tail` uses nothing in its caller's frame, unless it copies from there.
pub fn is_tail_call(instruction: Value) -> bool {
    (instruction.is_tail() || instruction.is_must_tail()) && !passes_by_value(instruction)
}

pub fn passes_by_value(call: Value) -> bool {
    (0..call.argument_count()).any(|index| call.call_has_attribute(AttributePlace::Parameter(index), "byval"))
}

/// Whether an instruction may reach an allocation through an address that has escaped.
pub fn may_access_slots(instruction: Value) -> bool {
    let is_elsewhere = |address: Value| address.is_constant();
    match instruction.opcode() {
        Some(Opcode::LLVMLoad) => !is_elsewhere(instruction.operand(0)),
        Some(Opcode::LLVMStore) => !is_elsewhere(instruction.operand(1)),
        Some(Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg | Opcode::LLVMVAArg | Opcode::LLVMFence) => true,
        _ if !instruction.is_call() => false,
        _ => {
            let is_idle = ["llvm.dbg", "llvm.ptrmask"].iter().any(|name| instruction.calls_intrinsic(name));
            !is_idle && !is_marker(instruction) && !is_tail_call(instruction)
        }
    }
}

fn only_accesses(user: Value, address: Value) -> bool {
    match user.opcode() {
        Some(Opcode::LLVMLoad) => true,
        Some(Opcode::LLVMStore) => user.operand(0) != address,
        _ => ["llvm.memset", "llvm.memcpy", "llvm.memmove"].iter().any(|name| user.calls_intrinsic(name)),
    }
}
