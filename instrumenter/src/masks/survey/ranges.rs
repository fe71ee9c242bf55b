//! Bounds on a function's integers that hold whatever is in memory and whichever promises are broken.

use super::flow::{Flow, Point};
use super::interval::Interval;
use super::offsets::MAX_VSCALE;
use super::walks::Walks;
use crate::ir::Opcode::*;
use crate::ir::Value;
use rustc_hash::FxHashMap;

/// A phi on a cycle may grow this often before it gets its whole type.
const GROWTHS: u32 = 3;
/// After this many passes every phi on a cycle gets its whole type.
const PASSES: u32 = 12;

#[derive(Default)]
pub struct Ranges<'a> {
    /// Every reachable integer instruction with a rule; `None` until a pass has reached it.
    intervals: FxHashMap<Value<'a>, Option<Interval>>,
}

impl<'a> Ranges<'a> {
    pub fn find(flow: &Flow<'a>, points: &[Point<'a>], walks: &Walks<'a>) -> Self {
        let computed: Vec<_> = points.iter().filter(|point| has_rule(point.instruction)).collect();
        let mut ranges = Self { intervals: computed.iter().map(|point| (point.instruction, None)).collect() };
        let mut growths = vec![0; computed.len()];
        for pass in 1.. {
            let mut is_stable = true;
            for (&&Point { block, instruction, .. }, growths) in computed.iter().zip(&mut growths) {
                let mut new = ranges.compute(flow, walks, instruction);
                if instruction.is(LLVMPHI) && flow.cfg.closes_cycle(block) {
                    let old = ranges.intervals[&instruction];
                    new = old.into_iter().chain(new).reduce(Interval::join);
                    *growths += u32::from(new != old);
                    if *growths > GROWTHS || pass > PASSES {
                        new = Some(Interval::any(width(instruction)));
                    }
                    is_stable &= new == old;
                }
                ranges.intervals.insert(instruction, new);
            }
            if is_stable {
                break;
            }
        }
        ranges
    }

    /// The largest absolute value of an integer, or `u64::MAX`.
    pub fn magnitude(&self, value: Value<'a>) -> u64 {
        if is_tracked(value) { self.get(value).map_or(0, Interval::magnitude) } else { u64::MAX }
    }

    pub fn is_between_zero_and(&self, value: Value<'a>, high: u64) -> bool {
        is_tracked(value) && self.get(value).is_some_and(|it| it.low >= 0 && it.high <= high.into())
    }

    fn get(&self, value: Value<'a>) -> Option<Interval> {
        let leaf = || Some(value.as_int().map_or(Interval::any(width(value)), |it| Interval::exactly(it.into())));
        self.intervals.get(&value).copied().unwrap_or_else(leaf)
    }

    fn compute(&self, flow: &Flow<'a>, walks: &Walks<'a>, value: Value<'a>) -> Option<Interval> {
        let (bits, operand) = (width(value), |index| self.get(value.operand(index)));
        let interval = match value.opcode()? {
            LLVMPHI => return self.merge(flow, walks, value),
            LLVMSelect => operand(1)?.join(operand(2)?),
            LLVMZExt => operand(0)?.unsigned(width(value.operand(0))),
            LLVMSExt | LLVMTrunc | LLVMFreeze => operand(0)?,
            LLVMCall => match intrinsic(value)? {
                Intrinsic::UnsignedMin => operand(0)?.unsigned(bits).min(operand(1)?.unsigned(bits)),
                Intrinsic::UnsignedMax => operand(0)?.unsigned(bits).max(operand(1)?.unsigned(bits)),
                Intrinsic::SignedMin => operand(0)?.min(operand(1)?),
                Intrinsic::SignedMax => operand(0)?.max(operand(1)?),
                Intrinsic::BitCount => Interval::up_to(bits.into()),
                Intrinsic::VectorScale => Interval::up_to(MAX_VSCALE.into()),
            },
            opcode => operand(0)?.binary(opcode, operand(1)?, bits),
        };
        Some(interval.wrapped(bits))
    }

    fn merge(&self, flow: &Flow<'a>, walks: &Walks<'a>, phi: Value<'a>) -> Option<Interval> {
        let block = flow.id(phi.block());
        let travel = walks.travel(flow, phi, &|step| self.magnitude(step));
        let counted = flow.incoming(phi).filter(|&(_, from)| travel.is_none() || !flow.cfg.dominates(block, from));
        let joined = counted.filter_map(|(value, _)| self.get(value)).reduce(Interval::join)?;
        Some(joined.widened_by(travel.map_or(0, |travel| travel.distance)).wrapped(width(phi)))
    }
}

/// Whether the instruction's interval may follow from its operands.
pub fn has_rule(value: Value) -> bool {
    is_tracked(value)
        && match value.opcode() {
            Some(LLVMTrunc) => is_tracked(value.operand(0)),
            Some(LLVMCall) => intrinsic(value).is_some(),
            Some(LLVMPHI | LLVMSelect | LLVMZExt | LLVMSExt | LLVMFreeze | LLVMAnd | LLVMOr | LLVMXor) => true,
            Some(LLVMAdd | LLVMSub | LLVMMul | LLVMShl | LLVMLShr | LLVMAShr) => true,
            Some(LLVMUDiv | LLVMSDiv | LLVMURem | LLVMSRem) => true,
            _ => false,
        }
}

enum Intrinsic {
    UnsignedMin,
    UnsignedMax,
    SignedMin,
    SignedMax,
    BitCount,
    VectorScale,
}

fn intrinsic(call: Value) -> Option<Intrinsic> {
    Some(match call.called_name()?.strip_prefix("llvm.")?.split('.').next()? {
        "umin" => Intrinsic::UnsignedMin,
        "umax" => Intrinsic::UnsignedMax,
        "smin" => Intrinsic::SignedMin,
        "smax" => Intrinsic::SignedMax,
        "ctlz" | "cttz" | "ctpop" => Intrinsic::BitCount,
        "vscale" => Intrinsic::VectorScale,
        _ => return None,
    })
}

fn is_tracked(value: Value) -> bool {
    value.ty().int_width().is_some_and(|width| width <= 64)
}

fn width(value: Value) -> u32 {
    value.ty().int_width().expect("an integer")
}
