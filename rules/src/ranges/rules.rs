//! The rules that give each term a range.
//!
//! Every rule joins at most two relations, so that each round costs only as much as the facts that are new in it.

use crate::range::{Growing, Range};
use ascent::ascent_run;
use colorstack_facts::Program;
use colorstack_facts::ids::SymbolId;
use colorstack_facts::terms::{Binary, Unary};

pub type Node = u32;
type Bits = u8;

/// Read-only tables longer than this are not searched for their least and greatest entries.
const LONGEST_TABLE: i128 = 1 << 13;

/// How often a merge may grow exactly. In a long chain on a cycle, each would grow once for every one before it.
const MERGE_WIDENING_DELAY: i16 = 64;

#[derive(Default)]
pub struct Graph {
    pub given: Vec<(Node, Bits, Range)>,
    pub includes: Vec<(Node, Bits, Node)>,
    /// With how often the node may grow exactly.
    pub widens: Vec<(Node, Bits, i16, Node)>,
    pub unary: Vec<(Node, Bits, Unary, Node)>,
    pub binary: Vec<(Node, Bits, Binary, Node, Node)>,
}

/// A node that gets no range can take no value.
pub fn solve(program: &Program, graph: Graph) -> impl Iterator<Item = (Node, Range)> + use<> {
    let solved = ascent_run! {
        // The node's range is known from the start.
        relation given(Node, Bits, Range) = graph.given;
        // The first node takes every value of the second.
        relation includes(Node, Bits, Node) = graph.includes;
        // The same on a cycle, where the first node may grow exactly only so many times.
        relation widens(Node, Bits, i16, Node) = graph.widens;
        // The first node is the operation on the second.
        relation unary(Node, Bits, Unary, Node) = graph.unary;
        // The first node is the operation on the other two.
        relation binary(Node, Bits, Binary, Node, Node) = graph.binary;
        // Every value of the node lies in the range.
        lattice range(Node, Growing);
        // The first node is the operation on a value in the range and on the second node.
        lattice half_known(Node, Bits, Binary, Node, Growing);

        // RANGE-1: A constant, an argument, or something that nothing is known of has its given range.
        range(node, Growing::exact(*given, *bits)) <--
            given(node, bits, given);

        // RANGE-2: A merge, a parameter or a result takes every value that reaches it.
        range(node, Growing::widened_after(input.range, *bits, MERGE_WIDENING_DELAY)) <--
            range(source, input),
            includes(node, bits, source);

        // RANGE-3: On a cycle, a bound that keeps moving is widened.
        range(node, Growing::widened_after(input.range, *bits, *delay)) <--
            range(source, input),
            widens(node, bits, delay, source);

        // RANGE-4: A unary operation yields whatever its operand can make.
        range(node, Growing::exact(result, *bits)) <--
            range(source, operand),
            unary(node, bits, operation, source),
            if let Some(result) = apply_unary(program, *operation, operand.range, *bits);

        // RANGE-5: A binary operation takes the range of its first operand.
        half_known(node, bits, operation, second, first.as_exact()) <--
            range(source, first),
            binary(node, bits, operation, source, second);

        // RANGE-6: With that of the second, it yields whatever the two can make.
        range(node, Growing::exact(result, *bits)) <--
            half_known(node, bits, operation, source, first),
            range(source, second),
            if let Some(result) = apply_binary(*operation, first.range, second.range, *bits);
    };
    solved.range.into_iter().map(|(node, growing)| (node, growing.range))
}

fn apply_unary(program: &Program, operation: Unary, operand: Range, bits: Bits) -> Option<Range> {
    Some(match operation {
        Unary::Cast { cast, from_bits } => operand.cast(cast, from_bits, bits),
        Unary::Satisfying(predicate) => operand.satisfying(predicate, bits)?,
        Unary::Element(table) => elements(program, table, operand, bits).unwrap_or(Range::full(bits)),
        Unary::UpTo { least, .. } => operand.up_to(least, bits),
        Unary::StepsToCover { step, bits } => operand.steps_to_cover(step, bits),
    })
}

fn apply_binary(operation: Binary, first: Range, second: Range, bits: Bits) -> Option<Range> {
    Some(match operation {
        Binary::Arithmetic(operator) => first.apply(operator, second, bits),
        Binary::Meet => first.meet(second, bits)?,
        Binary::Given => first,
        Binary::Gap(predicate) => first.gap(predicate, second, bits)?,
        Binary::OffsetSatisfying(predicate) => first.offset_satisfying(predicate, second)?,
        Binary::StepsWhile { predicate, step, of_offsets: true, .. } => {
            first.offset_steps_while(predicate, second, step)
        }
        Binary::StepsWhile { predicate, step, bits, .. } => first.steps_while(predicate, second, step, bits),
        Binary::Unwrapped(counter) => first.unless_wrapping(counter, second),
        Binary::Sweep { step, short } => first.sweep(step, if short { second.one_step_fewer() } else { second }, bits),
        Binary::Until { rising } => first.until(second, rising, bits),
    })
}

/// `None` unless every offset is that of a known number inside the table.
fn elements(program: &Program, table: SymbolId, offsets: Range, bits: Bits) -> Option<Range> {
    let contents = program.symbol(table).contents.as_ref().filter(|_| bits.is_multiple_of(8))?;
    let mut entries = offsets.listed(LONGEST_TABLE)?.map(|at| {
        let number = contents.number(u64::try_from(at).ok()?, u64::from(bits / 8))?;
        Some(Range::exactly(number).viewed(bits, true))
    });
    let first = entries.next()??;
    entries.try_fold(first, |all, entry| Some(all.join(entry?, bits)))
}
