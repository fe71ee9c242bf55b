//! Turns an address that a loop computes anew on each round into an induction variable.

use crate::ir::Opcode::LLVMPHI;
use crate::ir::{Module, Value};
use crate::masks::survey::pointers::PointerId;
use crate::masks::survey::{Survey, walks};
use colorstack_facts::ids::LoopId;

/// An address that moves by a constant on each round of a walked loop, but starts anywhere.
pub struct Strided<'a> {
    pub address: Value<'a>,
    within: LoopId,
    stride: i64,
}

pub fn stride<'a>(module: Module<'a>, survey: &Survey<'a>, id: PointerId) -> Option<Strided<'a>> {
    let (flow, pointer) = (&survey.flow, &survey.pointers.nodes[id]);
    let within = flow.cfg[pointer.block].innermost_loop?;
    let stride = walks::stride(module, flow, within, pointer.value).filter(|&stride| stride != 0)?;
    let is_worth_it = flow.frequency(pointer.block) > 2.0 * flow.frequency(flow.before_loop(pointer.block)?);
    let has_one_entry =
        flow.entries(within).len() == 1 && flow.end_of(flow.entries(within)[0]).instruction.ty().is_void();
    let fits = survey.walks.keeps_within_displacement(within, stride.unsigned_abs());
    (is_worth_it && has_one_entry && fits).then_some(Strided { address: pointer.value, within, stride })
}

/// A phi that takes the address's values. Only its start needs a mask, before the loop.
pub fn make_cursor<'a>(module: Module<'a>, survey: &Survey<'a>, strided: &Strided<'a>) -> Value<'a> {
    let (flow, builder) = (&survey.flow, module.builder());
    let entry = flow.end_of(flow.entries(strided.within)[0]).instruction;
    let start = on_first_round(module, survey, strided.within, strided.address, entry);
    let header = flow.end_of(flow.cfg.header(strided.within)).instruction.block();
    let first = header.instructions().next().expect("a phi");
    let cursor = builder.before(first).phi(start.ty());
    let mut steps = rustc_hash::FxHashMap::default();
    for (_, from) in first.incoming() {
        let step = || builder.before(from.terminator()).offset(cursor, module.i64(strided.stride));
        cursor.add_incoming(if from == entry.block() { start } else { *steps.entry(from).or_insert_with(step) }, from);
    }
    cursor
}

/// Computes, before `entry`, what `value` is on the loop's first round.
fn on_first_round<'a>(
    module: Module<'a>,
    survey: &Survey<'a>,
    within: LoopId,
    value: Value<'a>,
    entry: Value<'a>,
) -> Value<'a> {
    if !survey.flow.is_defined_in(value, within) {
        return value;
    }
    if value.is(LLVMPHI) {
        return value.incoming().into_iter().find(|&(_, from)| from == entry.block()).expect("an entry").0;
    }
    let operands: Vec<_> = value.operands().map(|it| on_first_round(module, survey, within, it, entry)).collect();
    let copy = module.builder().before(entry).copy(value);
    operands.into_iter().zip(0..).for_each(|(operand, index)| copy.set_operand(index, operand));
    copy
}
