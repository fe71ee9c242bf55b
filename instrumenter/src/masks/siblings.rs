//! Addresses such as `p[i]` and `p[i + 1]`, which would each need a mask, but lie a constant apart and can share one.

use super::Survey;
use super::flow::Point;
use super::offsets::Offset;
use super::pointers::PointerId;
use super::states::{Kind, State};
use super::tags::FOLDED_OFFSET;
use crate::ir::Opcode::*;
use crate::ir::{Module, Value};
use rustc_hash::FxHashMap;

const MOST_STEPS: usize = 4;

/// All of an address but its constant: the base, and each index with the bytes that it steps over.
type Variable<'a> = (Value<'a>, Vec<(Value<'a>, i64)>);

struct Family<'a> {
    first: Point<'a>,
    variable: Variable<'a>,
    /// Each address with its constant.
    members: Vec<(Value<'a>, i64)>,
}

/// Gives an equal value for each address that has siblings. `addresses` come in the order of dominance.
pub fn rebase<'a>(
    module: Module<'a>,
    survey: &Survey<'a>,
    states: &[State],
    addresses: &[PointerId],
) -> Vec<(Value<'a>, Value<'a>)> {
    let (mut families, mut latest): (Vec<Family>, FxHashMap<Variable, usize>) = Default::default();
    for &id in addresses {
        let pointer = &survey.pointers.nodes[id];
        let Some(((variable, constant), at)) = split(module, pointer.value, states[id].kind).zip(pointer.definition)
        else {
            continue;
        };
        let fits = |family: &Family| {
            survey.flow.precedes(family.first, at) && family.members[0].1.abs_diff(constant) <= FOLDED_OFFSET
        };
        match latest.get(&variable).map(|&index| &mut families[index]).filter(|family| fits(family)) {
            Some(family) => family.members.push((pointer.value, constant)),
            None => {
                latest.insert(variable.clone(), families.len());
                families.push(Family { first: at, variable, members: vec![(pointer.value, constant)] });
            }
        }
    }
    let (builder, mut replacements) = (module.builder(), Vec::new());
    for Family { first, variable: (base, terms), members } in families.into_iter().filter(|it| it.members.len() > 1) {
        // It is computed anew, since the first member's promises need not hold where only another is used.
        builder.before(first.instruction);
        let scaled = terms.into_iter().map(|(index, step)| builder.binary(LLVMMul, index, module.i64(step)));
        let lowest = members.iter().map(|member| member.1).min().unwrap_or(0);
        let start = if (0..256).contains(&lowest) { 0 } else { lowest };
        let base = if start == 0 { base } else { builder.offset(base, module.i64(start)) };
        let shared = scaled.fold(base, |address, bytes| builder.offset(address, bytes));
        let rebased = |(address, constant): (Value<'a>, i64)| {
            (address, builder.before(address).offset(shared, module.i64(constant.wrapping_sub(start))))
        };
        replacements.extend(members.into_iter().map(rebased));
    }
    replacements
}

fn split<'a>(module: Module<'a>, address: Value<'a>, kind: Kind) -> Option<(Variable<'a>, i64)> {
    let offset = Offset::of(module, address);
    let is_plain = |&(index, _): &(Value, u64)| index.ty().int_width() == Some(64);
    (!offset.is_scalable && !offset.terms.is_empty() && offset.terms.iter().all(is_plain)).then_some(())?;
    let (mut base, mut constant) = (address.operand(0), offset.constant);
    for _ in 0..MOST_STEPS {
        let inner =
            (base.is_instruction() && base.is(LLVMGetElementPtr)).then(|| Offset::of(module, base).as_constant());
        let Some(bytes) = inner.flatten() else { break };
        (base, constant) = (base.operand(0), constant.wrapping_add(bytes));
    }
    let mut terms = Vec::new();
    for (mut index, step) in offset.terms {
        let mut step = step as i64;
        for _ in 0..MOST_STEPS {
            let Some(opcode) =
                index.opcode().filter(|it| index.is_instruction() && matches!(it, LLVMAdd | LLVMOr | LLVMShl))
            else {
                break;
            };
            match (opcode, index.operand(1).as_int()) {
                (LLVMShl, Some(amount @ 0..64)) => step <<= amount,
                // No proof concerns a plain pointer, so a broken promise only gives it another address to be masked.
                (LLVMAdd | LLVMOr, Some(more))
                    if opcode == LLVMAdd || kind == Kind::Plain && index.promises_disjoint() =>
                {
                    constant = constant.wrapping_add(more.wrapping_mul(step));
                }
                _ => break,
            }
            index = index.operand(0);
        }
        terms.push((index, step));
    }
    Some(((base, terms), constant))
}
