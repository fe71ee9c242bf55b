//! Moves a function's tagged allocations into one `alloca`, and carries out their schedule.

use super::graph::{Graph, Node};
use super::lifetime::{is_marker, use_places};
use super::schedule::{Run, Schedule, Site};
use super::tagger::Tagger;
use crate::ir::{Block, Record, Value};
use colorstack_reports::layout::{Frame, GRANULE, PieceKind, SAFE_TAG};
use colorstack_reports::{Allocation, Class};
use rustc_hash::FxHashMap;

/// Restoring a pair of granules for nothing costs no more than computing another address.
const LARGEST_BRIDGE: u64 = 2 * GRANULE;

pub struct Slots<'a, 'b> {
    tagger: &'b Tagger<'a>,
    graph: &'b Graph<'a>,
    layout: &'b Frame,
    frame: Value<'a>,
    /// For each tag, the frame's address with it, wherever that has been computed.
    bases: FxHashMap<u8, Vec<(Node, Value<'a>)>>,
}

/// What must be done before an instruction.
enum Task<'a> {
    Tag(Run),
    /// An operand of a user gets the address of an allocation, which has this number in the frame's record.
    Point {
        user: Value<'a>,
        operand: u32,
        slot: usize,
        offset: u64,
        tag: u8,
    },
}

impl<'a, 'b> Slots<'a, 'b> {
    pub fn new(tagger: &'b Tagger<'a>, graph: &'b Graph<'a>, layout: &'b Frame) -> Self {
        let (module, first) = (tagger.module, graph.blocks[0].first_insertion_point());
        let ty = module.int_type(8).array(layout.size);
        let frame =
            tagger.builder.before(first).alloca(ty, module.int_type(32).int(1), layout.align.min(1 << 31) as u32);
        Self { tagger, graph, layout, frame, bases: FxHashMap::default() }
    }

    pub fn build(mut self, allocas: &[Value<'a>], allocations: &[Allocation], schedule: Schedule<'a>) {
        let pieces = self.layout.pieces.iter();
        let members: Vec<_> =
            pieces.flat_map(|piece| piece.members().iter().map(move |&index| (index, piece))).collect();
        let records = members.iter().map(|&(index, piece)| self.record(&allocations[index], piece.offset, piece.tag));
        self.frame.set_record("colorstack.frame", records.collect());

        let mut tasks: Vec<_> = schedule.tags.into_iter().map(|(place, run)| (place, Task::Tag(run))).collect();
        let mut markers = Vec::new();
        for (slot, &(index, piece)) in members.iter().enumerate() {
            for user in allocas[index].users() {
                if is_marker(user) {
                    markers.push(user);
                    continue;
                }
                for (operand, place) in use_places(user, allocas[index]) {
                    if self.graph.node_of(place).is_none() {
                        user.set_operand(operand, self.frame.ty().poison());
                    } else {
                        tasks.push((place, Task::Point { user, operand, slot, offset: piece.offset, tag: piece.tag }));
                    }
                }
            }
        }
        tasks.sort_by_key(|&(place, _)| self.graph.position(place));
        self.perform(tasks);
        self.restore(schedule.restores);
        markers.into_iter().for_each(Value::erase);
        members.iter().for_each(|&(index, piece)| self.retire(allocas[index], piece.offset));
    }

    /// The tasks are in an order in which dominators come first.
    fn perform(&mut self, tasks: Vec<(Value<'a>, Task<'a>)>) {
        let (module, builder) = (self.tagger.module, &self.tagger.builder);
        let mut addresses = FxHashMap::default();
        for (place, task) in tasks {
            let node = self.graph.node_of(place).expect("an instruction that can run");
            builder.before(place);
            match task {
                Task::Tag(run) => self.tagger.tag(self.base(node, run.tag), run.offset, run.size),
                Task::Point { user, operand, slot, offset, tag } => {
                    // One in each block, so that `llc` folds it into the accesses and holds no register for it.
                    let address = *addresses.entry((node, slot)).or_insert_with(|| {
                        let address = builder.offset(self.base(node, tag), module.i64(offset as i64));
                        address
                            .set_record("colorstack.slot", vec![Record::Number(module.int_type(32).int(slot as i64))]);
                        address
                    });
                    user.set_operand(operand, address);
                }
            }
        }
    }

    fn base(&mut self, node: Node, tag: u8) -> Value<'a> {
        let known = self.bases.entry(tag).or_default();
        if let Some(&(_, base)) = known.iter().rfind(|&&(other, _)| self.graph.dominates(other, node)) {
            return base;
        }
        let base = self.tagger.with_tag(self.frame, tag);
        known.push((node, base));
        base
    }

    fn restore(&self, restores: Vec<(Site<'a>, Run)>) {
        let (mut sites, mut numbers) = (Vec::<(Site, Vec<Run>)>::new(), FxHashMap::default());
        for (site, run) in restores {
            let number = *numbers.entry(site.clone()).or_insert_with(|| {
                sites.push((site, Vec::new()));
                sites.len() - 1
            });
            sites[number].1.push(run);
        }
        // Inner regions first, so that an outer one's edges include the blocks that were made for them.
        sites.sort_by_key(|(site, _)| if let Site::Edges(sources, _) = site { sources.len() } else { 0 });
        let mut funnels: FxHashMap<(Node, Node), Block> = FxHashMap::default();
        for (site, runs) in sites {
            let place = match &site {
                Site::Exit(place) | Site::Before(place) => *place,
                Site::Edges(sources, target) => self.split(sources, *target, &mut funnels),
            };
            self.tagger.builder.before(place);
            for run in self.merged(runs, matches!(site, Site::Exit(_))) {
                self.tagger.tag(self.frame, run.offset, run.size);
            }
        }
    }

    /// `funnels` tells which block each edge that has been split now arrives from.
    fn split(&self, sources: &[Node], target: Node, funnels: &mut FxHashMap<(Node, Node), Block<'a>>) -> Value<'a> {
        let mut blocks = Vec::new();
        for &source in sources {
            let block = funnels.get(&(source, target)).copied().unwrap_or(self.graph.blocks[source]);
            if !blocks.contains(&block) {
                blocks.push(block);
            }
        }
        let branch = self.tagger.module.funnel(&blocks, self.graph.blocks[target]);
        funnels
            .iter_mut()
            .filter(|(edge, block)| edge.1 == target && blocks.contains(block))
            .for_each(|(_, block)| *block = branch.block());
        funnels.extend(sources.iter().map(|&source| ((source, target), branch.block())));
        branch
    }

    fn merged(&self, mut runs: Vec<Run>, all_are_dead: bool) -> Vec<Run> {
        let is_padding = |start, end| {
            self.layout.pieces.iter().any(|p| p.kind == PieceKind::Padding && (p.offset, p.end()) == (start, end))
        };
        let bridges = |start: u64, end: u64| {
            end <= start || end - start <= LARGEST_BRIDGE && (all_are_dead || is_padding(start, end))
        };
        runs.sort_unstable();
        // From the frame's start, `llc` tags through the stack pointer itself.
        let mut merged = vec![Run { offset: 0, size: 0, tag: SAFE_TAG }];
        for run in runs {
            match merged.last_mut() {
                Some(last) if bridges(last.offset + last.size, run.offset) => {
                    last.size = last.size.max(run.offset + run.size - last.offset);
                }
                _ => merged.push(run),
            }
        }
        merged.retain(|run| run.size > 0);
        merged
    }

    /// Only debug info still names the `alloca`. A debugger ignores tags, so it gets the plain place in the frame.
    fn retire(&self, alloca: Value<'a>, offset: u64) {
        let place = self.tagger.builder.before(alloca).offset_within(self.frame, self.tagger.module.i64(offset as i64));
        if alloca.has_metadata("DIAssignID") {
            // An empty write takes over as what puts the variable in memory.
            alloca.copy_metadata_to(self.tagger.zero(place, 0));
        }
        alloca.replace_uses_with(place);
        alloca.erase();
    }

    fn record(&self, allocation: &Allocation, offset: u64, tag: u8) -> Record<'a> {
        let module = self.tagger.module;
        let class = match allocation.class {
            Class::Safe => "safe",
            Class::Guarded => "guarded",
            Class::Unsafe => "unsafe",
        };
        let numbers = [offset, allocation.size.unwrap_or(0), allocation.placement.guard_bytes];
        let numbers =
            numbers.map(|number| module.i64(number as i64)).into_iter().chain([module.int_type(32).int(tag.into())]);
        Record::List([Record::Text(class)].into_iter().chain(numbers.map(Record::Number)).collect())
    }
}
