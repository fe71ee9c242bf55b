//! Decides where each slot of a frame is tagged and restored.
//!
//! Tagging and restoring can both be repeated without harm. A slot must have its tag from before its first use until
//! after its last, and the stack pointer's again on every path to a return.

use super::graph::{Graph, Node};
use super::lifetime::{Lifetime, Uses, is_marker, is_tail_call};
use crate::ir::{Opcode, Value};
use colorstack_reports::Allocation;
use colorstack_reports::layout::{Frame, Piece, SAFE_TAG, padded_size};
use std::collections::BTreeMap;

/// Restoring on more edges than this takes more code than it saves time.
const MOST_RESTORES: usize = 3;
/// Each slot costs a walk over the function. Beyond this many steps, all slots are tagged on entry.
const MOST_STEPS: usize = 1 << 22;

/// Granules of the frame, and the tag that they are given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    pub offset: u64,
    pub size: u64,
    pub tag: u8,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Site<'a> {
    /// Before a return, or the tail call that it follows: all slots are dead.
    Exit(Value<'a>),
    Before(Value<'a>),
    /// On the edges from these blocks to that one.
    Edges(Vec<Node>, Node),
}

#[derive(Default)]
pub struct Schedule<'a> {
    /// Each run is tagged before the instruction.
    pub tags: Vec<(Value<'a>, Run)>,
    pub restores: Vec<(Site<'a>, Run)>,
}

pub struct Scheduler<'a, 'b> {
    pub graph: &'b Graph<'a>,
    pub allocas: &'b [Value<'a>],
    pub allocations: &'b [Allocation],
    /// The first instruction before which the frame can be tagged.
    pub entry: Value<'a>,
    /// The function calls `setjmp` or the like, so its graph lacks edges.
    pub returns_twice: bool,
}

/// What is tagged at one point, and the allocations that need it.
#[derive(Default)]
struct Region {
    runs: Vec<Run>,
    /// Those whose address may be used outside the part of the function that the point dominates.
    escaping: Vec<usize>,
}

impl<'a> Scheduler<'a, '_> {
    pub fn schedule(&self, frame: &Frame) -> Schedule<'a> {
        let is_eager = self.returns_twice || self.allocas.len().saturating_mul(self.graph.blocks.len()) > MOST_STEPS;
        let mut schedule = Schedule::default();
        let mut regions: BTreeMap<Node, (Value<'a>, Region)> = BTreeMap::new();
        for group in frame.pieces.chunk_by(|a, b| a.group == b.group) {
            if !is_eager && self.follow_lifetimes(&group[0], &mut schedule) {
                continue;
            }
            let members = group.iter().flat_map(Piece::members);
            let uses: Vec<_> = members.map(|&member| (member, Uses::new(self.graph, self.allocas[member]))).collect();
            let instructions: Vec<_> = uses.iter().flat_map(|(_, uses)| &uses.instructions).copied().collect();
            let Some(latest) = self.latest_point_before(&instructions) else { continue };
            let point = if is_eager { self.entry } else { latest };
            let (first, region) = regions.entry(self.node(point)).or_insert((point, Region::default()));
            *first = std::cmp::min_by_key(*first, point, |&instruction| self.graph.position(instruction));
            let tagged = group.iter().filter(|piece| piece.tag != SAFE_TAG);
            region.runs.extend(tagged.map(|piece| Run { offset: piece.offset, size: piece.size, tag: piece.tag }));
            region.escaping.extend(uses.iter().filter(|(_, uses)| uses.escapes).map(|&(member, _)| member));
        }
        for (point, region) in regions.into_values() {
            schedule.tags.extend(region.runs.iter().map(|&run| (point, run)));
            for site in self.restore_sites(point, &region) {
                schedule.restores.extend(region.runs.iter().map(|&run| (site.clone(), run)));
            }
        }
        schedule
    }

    /// A slot whose tenants differ in size is tagged for each in turn, so that the smaller ones' overflows fault too.
    fn follow_lifetimes(&self, slot: &Piece, schedule: &mut Schedule<'a>) -> bool {
        let (graph, size) = (self.graph, |member: usize| padded_size(&self.allocations[member]));
        if slot.members().iter().all(|&member| size(member) == slot.size) {
            return false;
        }
        let lifetimes: Vec<_> = slot.members().iter().map(|&m| Lifetime::new(graph, self.allocas[m])).collect();
        let tenants = |at| lifetimes.iter().filter(|lifetime| lifetime.may_be_live_before(graph, at)).count();
        if lifetimes.iter().any(|lifetime| lifetime.starts.is_empty() || lifetime.ends.iter().any(|&e| tenants(e) > 1))
        {
            return false;
        }
        let returns: Vec<_> = (0..graph.blocks.len()).filter(|&node| graph.returns(node)).collect();
        for (&member, lifetime) in slot.members().iter().zip(&lifetimes) {
            let run = Run { offset: slot.offset, size: size(member), tag: slot.tag };
            let is_live = |at: &Value<'a>| lifetime.may_be_live_before(graph, *at);
            schedule.tags.extend(lifetime.starts.iter().map(|&start| (start, run)));
            let ends = lifetime.ends.iter().copied().filter(is_live).map(Site::Before);
            let exits = returns.iter().map(|&node| graph.terminator(node)).filter(is_live);
            let last_start = |exit: Value<'a>| lifetime.starts.iter().copied().rfind(|s| s.block() == exit.block());
            let exits = exits.map(|exit| Site::Exit(exit_point(graph, exit, last_start(exit).unwrap_or(self.entry))));
            schedule.restores.extend(ends.chain(exits).map(|site| (site, run)));
        }
        true
    }

    /// The last instruction that runs at most once in a call and before each of these; `None` if there are none.
    fn latest_point_before(&self, instructions: &[Value<'a>]) -> Option<Value<'a>> {
        let graph = self.graph;
        let common = instructions.iter().map(|&i| self.node(i)).reduce(|a, b| graph.common_dominator(a, b))?;
        let node = graph.outside_cycles(common);
        let here = instructions.iter().copied().filter(|&instruction| self.node(instruction) == node);
        Some(here.min_by_key(|&instruction| graph.position(instruction)).unwrap_or(graph.terminator(node)))
    }

    /// Restores where control leaves the blocks that `point` dominates, so that other paths pay nothing. If the slots
    /// may be needed beyond, it restores at the returns.
    fn restore_sites(&self, point: Value<'a>, region: &Region) -> Vec<Site<'a>> {
        let (graph, start) = (self.graph, self.node(point));
        let mut inside = graph.reach([start], |node| graph.dominates(start, node));
        let mut edges: BTreeMap<Node, Vec<Node>> = BTreeMap::new();
        for &from in &inside {
            let leaving =
                graph.successors[from].iter().filter(|&&to| !graph.dominates(start, to) && graph.can_return(to));
            leaving.for_each(|&to| edges.entry(to).or_default().push(from));
        }
        let is_needed = |&member: &usize| {
            let lifetime = Lifetime::new(graph, self.allocas[member]);
            let is_live = |&from: &Node| lifetime.may_be_live_before(graph, graph.terminator(from));
            let entered = edges.iter().filter(|(_, sources)| sources.iter().any(is_live)).map(|(&target, _)| target);
            lifetime.may_be_accessed_from(graph, entered)
        };
        let can_split = edges.iter().all(|(&target, sources)| self.can_split(sources, target));
        if edges.len() > MOST_RESTORES || !can_split || !edges.is_empty() && region.escaping.iter().any(is_needed) {
            edges.clear();
            inside = graph.reach([start], |_| true);
        }

        let mut sites = Vec::new();
        for &node in inside.iter().filter(|&&node| graph.returns(node)) {
            let sources = graph.predecessors[node].iter().copied().filter(|from| inside.binary_search(from).is_ok());
            let sources: Vec<_> = sources.collect();
            let skips_paths = sources.len() < graph.predecessors[node].len();
            let keeps_tail_call = sources.iter().any(|&from| self.tail_call_into(from, node, point).is_some());
            if node != start
                && (skips_paths || keeps_tail_call)
                && self.only_returns(node)
                && self.can_split(&sources, node)
            {
                edges.insert(node, sources);
            } else {
                sites.push(Site::Exit(exit_point(graph, graph.terminator(node), point)));
            }
        }
        for (target, mut sources) in edges {
            sources.retain(|&from| {
                self.tail_call_into(from, target, point).map(|call| sites.push(Site::Exit(call))).is_none()
            });
            match sources[..] {
                [] => {}
                [only] if graph.terminator(only).is(Opcode::LLVMBr) && graph.successors[only].len() == 1 => {
                    sites.push(Site::Before(graph.terminator(only)));
                }
                _ => sites.push(Site::Edges(sources, target)),
            }
        }
        sites
    }

    /// `llc` turns a call into a jump even when a branch to a shared return follows it.
    fn tail_call_into(&self, from: Node, target: Node, not_before: Value<'a>) -> Option<Value<'a>> {
        let branch = self.graph.terminator(from);
        let point = exit_point(self.graph, branch, not_before);
        (point != branch && self.graph.successors[from].len() == 1 && self.only_returns(target)).then_some(point)
    }

    fn only_returns(&self, node: Node) -> bool {
        let is_idle = |i: Value| is_free(i) || i.is(Opcode::LLVMPHI) || i.is(Opcode::LLVMRet);
        self.graph.blocks[node].instructions().all(is_idle)
    }

    fn can_split(&self, sources: &[Node], target: Node) -> bool {
        let is_plain = |&from: &Node| {
            matches!(
                self.graph.terminator(from).opcode(),
                Some(Opcode::LLVMBr | Opcode::LLVMSwitch | Opcode::LLVMInvoke)
            )
        };
        let first = self.graph.blocks[target].first_insertion_point();
        sources.iter().all(is_plain) && !first.previous().is_some_and(|header| header.is(Opcode::LLVMLandingPad))
    }

    fn node(&self, instruction: Value<'a>) -> Node {
        self.graph.node_of(instruction).expect("an instruction that can run")
    }
}

/// The tail call that `terminator` follows, unless it comes ahead of `not_before`; otherwise the terminator.
pub fn exit_point<'a>(graph: &Graph<'a>, terminator: Value<'a>, not_before: Value<'a>) -> Value<'a> {
    let last =
        std::iter::successors(terminator.previous(), |i| i.previous()).find(|&instruction| !is_free(instruction));
    let is_late =
        |call: &Value<'a>| call.block() != not_before.block() || graph.position(*call) >= graph.position(not_before);
    last.filter(|&call| is_tail_call(call)).filter(is_late).unwrap_or(terminator)
}

/// What `llc` lets stand between a tail call and its return.
fn is_free(instruction: Value) -> bool {
    let is_conversion =
        matches!(instruction.opcode(), Some(Opcode::LLVMBitCast | Opcode::LLVMExtractValue | Opcode::LLVMTrunc));
    is_conversion || is_marker(instruction) || instruction.calls_intrinsic("llvm.dbg")
}
