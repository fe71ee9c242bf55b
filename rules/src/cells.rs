//! The rules that find the words of stack memory that hold pointers, and everything that may be written to them.

use crate::graph::{Graph, Node};
use crate::range::Range;
use crate::trace::{Footprint, Found, Touch};
use crate::verdict::{Allocation, Site};
use ascent::ascent_run;
use colorstack_facts::Program;
use colorstack_facts::ids::{FunctionId, UseId};
use colorstack_facts::uses::{Effect, UseKind};
use rustc_hash::{FxHashMap, FxHashSet};

/// A use, anywhere in the program.
type Access = (FunctionId, UseId);

/// Words that start at these offsets, in an allocation or on their way through a copy.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Cell {
    In(Allocation, Range),
    Copied(Access, Range),
}

#[derive(Default)]
pub struct Cells {
    pub all: Vec<(Node, Allocation, Range)>,
    /// Cells that are stored or loaded as pointers, not as integers.
    pub typed: Vec<(Node, Allocation, Site)>,
    /// Cells that data other than a whole pointer, or a whole word of zeros, may be written to.
    pub scribbled: Vec<(Node, Site)>,
    /// What a copy takes from its source, with the use that reads it.
    pub copied: Vec<(Node, FunctionId, UseId)>,
    /// Where words come into each cell from elsewhere.
    pub written_at: Vec<(Node, Node, Site)>,
}

/// Adds the cells and their edges to the graph.
pub fn connect(program: &Program, found: &Found, graph: &mut Graph) -> Cells {
    let word = i128::from(program.survey.pointer_bytes);
    let whole = |bytes: &Footprint| bytes.offsets.is_multiple_of(word as u64);
    let kind = |&(function, id): &Access| program[function].uses[id.index()].kind;
    let effect =
        |access: &Access| if let UseKind::Access(access) = kind(access) { access.effect } else { Effect::Read };
    let touches = found.iter().flat_map(|(&allocation, findings)| {
        findings.touches.iter().map(move |&Touch { function, id, bytes }| (allocation, (function, id), bytes))
    });
    let touches: Vec<_> = touches.collect();
    let ragged_sources: FxHashSet<_> = touches.iter().filter(|it| !whole(&it.2)).map(|it| it.1).collect();

    let solved = ascent_run! {
        relation touches(Allocation, Access, Footprint) = touches;
        relation cell(Allocation, Range);
        relation loads(Access, Allocation, Range);
        relation typed(Allocation, Range, Access);
        relation stores(Allocation, Range, Access);
        relation scribbles(Allocation, Footprint, Access);
        relation receives(Allocation, Footprint, Access);
        relation sends(Access, Allocation, Footprint);

        // What is loaded as a pointer or a word, or stored as a pointer, is a cell.
        cell(of, bytes.offsets), loads(access, of, bytes.offsets) <-- touches(of, access, bytes), if let Effect::LoadPointer { .. } = effect(access);
        cell(of, bytes.offsets), typed(of, bytes.offsets, access) <--
            touches(of, access, bytes), if let Effect::LoadPointer { typed: true, .. } | Effect::StorePointer { typed: true, .. } = effect(access);

        // Only whole words keep a pointer whole: stored, copied or zeroed. Any other write is a scribble.
        stores(of, bytes.offsets, access) <-- touches(of, access, bytes), if matches!(effect(access), Effect::StorePointer { .. }) && whole(bytes);
        receives(of, bytes, (access.0, from)) <--
            touches(of, access, bytes), if let Effect::CopyTo { from: Some(from) } = effect(access),
            if whole(bytes) && !ragged_sources.contains(&(access.0, from));
        sends(access, of, bytes) <-- touches(of, access, bytes), if let Effect::CopyFrom { to: Some(_) } = effect(access);
        scribbles(of, part, access) <--
            touches(of, access, bytes),
            let in_words = match effect(access) {
                Effect::CopyTo { from } => from.is_some_and(|from| !ragged_sources.contains(&(access.0, from))),
                other => matches!(other, Effect::Zero | Effect::StorePointer { .. }),
            },
            if effect(access).writes(),
            for part in if in_words { ragged_parts(*bytes, word) } else { vec![*bytes] };

        relation scribbled(Allocation, Range, Access);
        relation stored(Access, Allocation, Range);
        relation in_transit(Access, Range);
        relation feeds(Cell, Cell, Access);

        scribbled(of, slots, access) <-- cell(of, slots), scribbles(of, bytes, access), if bytes.overlaps(*slots, word);
        scribbled(of, slots, access) <-- loads(access, of, slots), if !slots.is_multiple_of(word as u64);
        stored(access, of, slots) <-- cell(of, slots), stores(of, written, access), if written.overlaps(word, *slots, word);

        // The words that a copy brings into a cell were cells of its source.
        in_transit(copy, part), feeds(Cell::Copied(*copy, part), Cell::In(*of, *slots), copy) <--
            cell(of, slots), receives(of, window, copy), if let Some(part) = part_of_copy(*slots, *window, word);
        cell(of, slots), feeds(Cell::In(*of, slots), Cell::Copied(*copy, *part), copy) <--
            in_transit(copy, part), sends(copy, of, source), if let Some(slots) = part_of_source(*part, *source, word);
    };

    let mut nodes: FxHashMap<Cell, Node> = FxHashMap::default();
    let mut cells = Cells::default();
    for &(of, slots) in &solved.cell {
        let node = *nodes.entry(Cell::In(of, slots)).or_insert_with(|| graph.add_node());
        cells.all.push((node, of, slots));
    }
    let use_of = |(function, id): Access| &program[function].uses[id.index()];
    for &(copy, part) in &solved.in_transit {
        let node = *nodes.entry(Cell::Copied(copy, part)).or_insert_with(|| graph.add_node());
        cells.copied.push((node, copy.0, copy.1));
    }
    let site = |access: Access| Site { function: access.0, instruction: use_of(access).instruction };
    let node = |of, slots| nodes[&Cell::In(of, slots)];
    for &(access, of, slots) in &solved.loads {
        if let Effect::LoadPointer { into, .. } = effect(&access) {
            graph.connect(node(of, slots), graph.base(access.0, into));
        }
    }
    for &(access, of, slots) in &solved.stored {
        if let Some(value) = effect(&access).source().map(|value| use_of((access.0, value)))
            && let UseKind::Stored { operand, .. } = value.kind
        {
            graph.send(access.0, value, operand, node(of, slots));
            cells.written_at.push((node(of, slots), graph.base(access.0, value.base), site(access)));
        }
    }
    for &(from, to, copy) in &solved.feeds {
        graph.connect(nodes[&from], nodes[&to]);
        cells.written_at.push((nodes[&to], nodes[&from], site(copy)));
    }
    cells.typed = solved.typed.iter().map(|&(of, slots, access)| (node(of, slots), of, site(access))).collect();
    cells.scribbled = solved.scribbled.iter().map(|&(of, slots, access)| (node(of, slots), site(access))).collect();
    cells
}

/// The parts of a write that may cover only some of a word.
fn ragged_parts(bytes: Footprint, word: i128) -> Vec<Footprint> {
    let part = |start: i128, end: i128| {
        (start < end).then(|| Footprint { offsets: Range::exactly(start), length: Range::exactly(end - start), end })
    };
    match (bytes.offsets.single(), bytes.length.single()) {
        _ if bytes.offsets.is_multiple_of(word as u64) && bytes.length.is_multiple_of(word as u64) => Vec::new(),
        (Some(start), Some(length)) if start % word == 0 => {
            part((start + length) / word * word, start + length).into_iter().collect()
        }
        _ => vec![bytes],
    }
}

/// The slots that a copy fills, counted from the copy's start.
fn part_of_copy(slots: Range, window: Footprint, word: i128) -> Option<Range> {
    window.overlaps(slots, word).then_some(())?;
    let last = window.length.high.min(window.end - window.offsets.low) - 1;
    match window.offsets.single() {
        Some(start) => slots.shifted(-start).clipped(0, last),
        None => Some(Range::strided(0, last, word)),
    }
}

/// Unless the source starts at a fixed offset, all its words count: copies within an array could shift a part for ever.
fn part_of_source(part: Range, source: Footprint, word: i128) -> Option<Range> {
    match source.offsets.single() {
        Some(start) if source.length.high <= LONGEST_EXACT_COPY => part.shifted(start).clipped(0, source.end - 1),
        _ => Range::strided(source.offsets.low, source.end - 1, word).clipped(0, source.end - 1),
    }
}

const LONGEST_EXACT_COPY: i128 = 4096;
