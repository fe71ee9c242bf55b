//! Bounds a loop's variables by a volatile access, which must fault when it leaves the address space.
//!
//! If the access moves steadily, it limits the number of rounds.

use super::body::{BlockId, Body, Id};
use super::bounds::{Bounds, Offset};
use super::tag_bits;
use colorstack_llvm::ir::Opcode::*;
use colorstack_llvm::ir::{Module, Value};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

const ADDRESS_SPACE: u64 = 1 << 48;
/// One step must not leap over the unmapped addresses, which reach up to 2^56.
const LONGEST_STEP: u64 = 1 << 54;
/// How many instructions one question may visit.
const FUEL: u32 = 1000;

#[derive(Default)]
pub struct Walks {
    /// The most rounds of a loop, by its header.
    rounds: FxHashMap<BlockId, u64>,
}

/// A phi stays within `distance` of one of its `starts`.
pub struct Travel<'a> {
    pub starts: Vec<Value<'a>>,
    pub distance: u64,
}

impl Walks {
    pub fn find<'a>(module: Module<'a>, body: &Body<'a>) -> Self {
        let mut walks = Self::default();
        // llc may drop or hoist any other access.
        for (_, access) in body.instructions().filter(|(_, it)| it.is_volatile()) {
            let (address, data) =
                if access.is(LLVMLoad) { (access.operand(0), access) } else { (access.operand(1), access.operand(0)) };
            if module.size_of(data.ty()) != Some(0) {
                walks.add(module, body, body.block_of(access), address);
            }
        }
        walks
    }

    fn add<'a>(&mut self, module: Module<'a>, body: &Body<'a>, block: BlockId, address: Value<'a>) -> Option<()> {
        let terms = Sum::of(module, body, address)?.terms;
        let latest = Some(body.value(*terms.keys().last()?)).filter(|it| it.is(LLVMPHI))?;
        let header = body.block_of(latest);
        // Whatever else feeds the address dominates the header, and so stays the same.
        let moving = terms.range(body.blocks[header as usize].instructions.start..);
        let mut stride = 0_i64;
        for (&id, &factor) in moving {
            let mut steps = Vec::new();
            for (next, latch) in body.incoming(body.value(id)).filter(|&(_, from)| body.dominates(header, from)) {
                let Sum { terms, constant } = Sum::of(module, body, next).filter(|_| body.dominates(block, latch))?;
                steps.push(terms.into_iter().eq([(id, 1)]).then_some(constant)?);
            }
            let step = steps.first().filter(|&first| steps.iter().all(|step| step == first))?;
            stride = stride.wrapping_add(step.wrapping_mul(factor));
        }
        let stride = Some(stride.unsigned_abs()).filter(|stride| (1..=LONGEST_STEP).contains(stride))?;
        let rounds = self.rounds.entry(header).or_insert(u64::MAX);
        *rounds = ADDRESS_SPACE.div_ceil(stride).min(*rounds);
        Some(())
    }
}

/// `None` unless `phi` is a pointer or an `i64` that heads such a loop and only ever takes bounded steps.
pub fn travel<'a>(bounds: &Bounds<'a, '_>, phi: Value<'a>) -> Option<Travel<'a>> {
    let (body, header) = (bounds.body, bounds.body.block_of(phi));
    let rounds = bounds.walks.rounds.get(&header).filter(|_| is_wide(phi))?;
    let (returning, entering): (Vec<_>, Vec<_>) =
        body.incoming(phi).partition(|&(_, from)| body.dominates(header, from));
    let round = || Round { bounds, phi, header, fuel: FUEL };
    let step = returning.iter().try_fold(0, |most, &(next, _)| Some(round().reach(next)?.max(most)))?;
    let distance = rounds.saturating_mul(step);
    Some(Travel { starts: entering.into_iter().map(|(start, _)| start).collect(), distance })
}

/// A value as multiples of others plus a constant, modulo 2^64 and leaving the tag aside.
struct Sum {
    terms: BTreeMap<Id, i64>,
    constant: i64,
}

impl Sum {
    fn of<'a>(module: Module<'a>, body: &Body<'a>, value: Value<'a>) -> Option<Self> {
        let mut sum = Self { terms: BTreeMap::new(), constant: 0 };
        let (mut pending, mut fuel) = (BTreeMap::from([(body.id(value)?, 1_i64)]), FUEL);
        while let Some((id, factor)) = pending.pop_last() {
            let term = body.value(id);
            if let Some(number) = term.as_int() {
                sum.constant = sum.constant.wrapping_add(number.wrapping_mul(factor));
            } else if let Some((parts, constant)) = parts(module, body, term).filter(|_| fuel > 0) {
                fuel -= 1;
                sum.constant = sum.constant.wrapping_add(constant.wrapping_mul(factor));
                for (part, times) in parts {
                    let total = pending.entry(body.id(part)?).or_default();
                    *total = total.wrapping_add(times.wrapping_mul(factor));
                }
            } else if factor != 0 {
                sum.terms.insert(id, factor);
            }
        }
        Some(sum)
    }
}

/// What one instruction adds up.
fn parts<'a>(module: Module<'a>, body: &Body<'a>, value: Value<'a>) -> Option<(Vec<(Value<'a>, i64)>, i64)> {
    let operand = |index| value.operand(index);
    let parts = match value.opcode().filter(|_| value.is_instruction() && is_wide(value))? {
        LLVMAdd => vec![(operand(0), 1), (operand(1), 1)],
        LLVMSub => vec![(operand(0), 1), (operand(1), -1)],
        LLVMMul => vec![(operand(0), operand(1).as_int()?)],
        LLVMShl => vec![(operand(0), 1_i64.checked_shl(operand(1).as_int()?.try_into().ok()?)?)],
        LLVMGetElementPtr => {
            let offset = Some(Offset::of(module, value)).filter(|offset| !offset.is_scalable)?;
            let scaled = offset.scaled.into_iter().map(|(index, size)| (index, size as i64));
            return Some((scaled.chain([(operand(0), 1)]).collect(), offset.constant));
        }
        _ if value.calls_intrinsic("llvm.ptrmask") && tag_bits::preserves_other_bits(body, operand(1)) => {
            vec![(operand(0), 1)]
        }
        _ => return None,
    };
    Some((parts, 0))
}

/// The way from a header's phi back to it.
struct Round<'a, 'b> {
    bounds: &'b Bounds<'a, 'b>,
    phi: Value<'a>,
    header: BlockId,
    fuel: u32,
}

impl<'a> Round<'a, '_> {
    /// How far `value` may lie from the phi within one round.
    fn reach(&mut self, value: Value<'a>) -> Option<u64> {
        if value == self.phi {
            return Some(0);
        }
        let (bounds, body) = (self.bounds, self.bounds.body);
        let block = self.visit(value)?;
        let mut beyond = |earlier, step: u64| Some(self.reach(earlier)?.saturating_add(step));
        let (operand, size) = (|index| value.operand(index), |index| bounds.of(value.operand(index)).magnitude());
        match value.opcode()? {
            LLVMGetElementPtr => beyond(operand(0), bounds.distance(value)),
            LLVMSub => beyond(operand(0), size(1)),
            LLVMAdd => beyond(operand(0), size(1)).or_else(|| beyond(operand(1), size(0))),
            LLVMPHI if body.incoming(value).any(|(_, from)| from >= block) => None,
            LLVMPHI | LLVMSelect => {
                body.choices(value).into_iter().try_fold(0, |most, it| Some(beyond(it, 0)?.max(most)))
            }
            _ => None,
        }
    }

    /// The block of a value that is computed in the loop.
    fn visit(&mut self, value: Value<'a>) -> Option<BlockId> {
        self.fuel = self.fuel.checked_sub(1)?;
        value.is_instruction().then(|| self.bounds.body.block_of(value)).filter(|&block| block >= self.header)
    }
}

fn is_wide(value: Value) -> bool {
    value.ty().is_pointer() || value.ty().int_width() == Some(64)
}
