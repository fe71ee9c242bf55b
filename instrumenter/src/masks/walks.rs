//! Loops that walk through memory, and so cannot make very many rounds.
//!
//! An access that moves by the same few bytes on every round faults when it leaves the address space, long before
//! any counter of the loop has grown enough to reach a pointer's tag.

use super::flow::{Flow, Point};
use super::graph::ids::LoopId;
use super::offsets::Offset;
use crate::ir::Opcode::*;
use crate::ir::{Module, Value};

const ADDRESS_SPACE: u64 = 1 << 48;
const LONGEST_STRIDE: u64 = 1 << 20;
/// How many instructions one question may look at.
const PATIENCE: u32 = 100;

#[derive(Clone, Copy)]
pub struct Walk<'a> {
    /// The load or store that moves. It must become volatile before anything relies on the walk.
    pub access: Value<'a>,
    pub most_rounds: u64,
}

/// How a header phi of a walked loop moves.
pub struct Travel<'a> {
    /// The furthest that it gets from its start.
    pub distance: u64,
    pub access: Value<'a>,
    /// The instructions that lead from the phi back to it.
    pub cycle: Vec<Value<'a>>,
}

pub struct Walks<'a> {
    module: Module<'a>,
    /// By loop.
    walks: Vec<Option<Walk<'a>>>,
}

impl<'a> Walks<'a> {
    pub fn find(module: Module<'a>, flow: &Flow<'a>, points: &[Point<'a>]) -> Self {
        let mut walks: Vec<Option<Walk>> = vec![None; flow.cfg.loops.len()];
        for &Point { block, instruction: access, .. } in points {
            let Some(within) = flow.cfg[block].innermost_loop.filter(|_| access.is_load_or_store()) else { continue };
            let (address, ty) = if access.is(LLVMLoad) {
                (access.operand(0), access.ty())
            } else {
                (access.operand(1), access.operand(0).ty())
            };
            let is_better = walks[within.index()].is_none_or(|walk| access.is_volatile() && !walk.access.is_volatile());
            if !is_better || ty.is_struct() || ty.is_array() || !flow.cfg.runs_every_iteration(block, within) {
                continue;
            }
            let stride = Search { module, flow, within, patience: PATIENCE }.stride(address).map(i64::unsigned_abs);
            if let Some(stride) = stride.filter(|stride| (1..=LONGEST_STRIDE).contains(stride)) {
                walks[within.index()] = Some(Walk { access, most_rounds: ADDRESS_SPACE.div_ceil(stride) });
            }
        }
        Self { module, walks }
    }

    /// `None` unless `phi` heads a walked loop and moves by steps. `magnitude` bounds an integer.
    pub fn travel(&self, flow: &Flow<'a>, phi: Value<'a>, magnitude: &dyn Fn(Value<'a>) -> u64) -> Option<Travel<'a>> {
        let within = flow.cfg.headed_by(flow.id(phi.block()))?;
        let walk = self.walks[within.index()].filter(|_| is_64_bits(phi))?;
        let mut search = Search { module: self.module, flow, within, patience: PATIENCE };
        let (mut step, mut cycle) = (0, Vec::new());
        for (next, _) in flow.incoming(phi).filter(|&(_, from)| flow.cfg.is_in(from, within)) {
            step = search.longest_step(phi, next, magnitude, &mut cycle)?.max(step);
        }
        Some(Travel { distance: step.saturating_mul(walk.most_rounds), access: walk.access, cycle })
    }
}

struct Search<'a, 'flow> {
    module: Module<'a>,
    flow: &'flow Flow<'a>,
    within: LoopId,
    patience: u32,
}

impl<'a> Search<'a, '_> {
    /// How much `value` grows from one round to the next, modulo 2^64.
    fn stride(&mut self, value: Value<'a>) -> Option<i64> {
        self.patience = self.patience.checked_sub(1)?;
        if !self.flow.is_defined_in(value, self.within) {
            return Some(0);
        }
        match value.opcode().filter(|_| is_64_bits(value))? {
            LLVMPHI if self.flow.id(value.block()) == self.flow.cfg.header(self.within) => {
                let (flow, within) = (self.flow, self.within);
                let rounds = flow.incoming(value).filter(|&(_, from)| flow.cfg.is_in(from, within));
                let steps: Vec<_> = rounds.map(|(next, _)| self.exact_step(value, next)).collect::<Option<_>>()?;
                steps.iter().all(|&step| step == steps[0]).then(|| steps[0])
            }
            LLVMGetElementPtr => {
                let offset = Some(Offset::of(self.module, value)).filter(|offset| !offset.is_scalable)?;
                let start = self.stride(value.operand(0))?;
                offset.terms.iter().try_fold(start, |sum, &(index, step)| {
                    Some(sum.wrapping_add(self.stride(index)?.wrapping_mul(step as i64)))
                })
            }
            LLVMAdd => Some(self.stride(value.operand(0))?.wrapping_add(self.stride(value.operand(1))?)),
            LLVMSub => Some(self.stride(value.operand(0))?.wrapping_sub(self.stride(value.operand(1))?)),
            LLVMMul => Some(value.operand(1).as_int()?.wrapping_mul(self.stride(value.operand(0))?)),
            LLVMShl => self.stride(value.operand(0))?.checked_shl(value.operand(1).as_int()?.try_into().ok()?),
            _ => None,
        }
    }

    /// The constant by which `value` exceeds `phi`.
    fn exact_step(&mut self, phi: Value<'a>, mut value: Value<'a>) -> Option<i64> {
        let mut step = 0i64;
        while value != phi {
            self.patience = self.patience.checked_sub(1)?;
            step = step.wrapping_add(match value.opcode()? {
                LLVMGetElementPtr => Offset::of(self.module, value).as_constant()?,
                LLVMAdd => value.operand(1).as_int()?,
                LLVMSub => value.operand(1).as_int()?.wrapping_neg(),
                _ => return None,
            });
            value = value.operand(0);
        }
        Some(step)
    }

    /// The furthest that `value` lies from `phi` in the same round.
    fn longest_step(
        &mut self,
        phi: Value<'a>,
        value: Value<'a>,
        magnitude: &dyn Fn(Value<'a>) -> u64,
        cycle: &mut Vec<Value<'a>>,
    ) -> Option<u64> {
        self.patience = self.patience.checked_sub(1)?;
        if value == phi {
            return Some(0);
        }
        if !self.flow.is_defined_in(value, self.within) {
            return None;
        }
        let (flow, module) = (self.flow, self.module);
        let mut via =
            |earlier, added: u64| Some(self.longest_step(phi, earlier, magnitude, cycle)?.saturating_add(added));
        let step = match value.opcode()? {
            LLVMGetElementPtr => via(value.operand(0), Offset::of(module, value).magnitude(magnitude)),
            LLVMAdd => via(value.operand(0), magnitude(value.operand(1)))
                .or_else(|| via(value.operand(1), magnitude(value.operand(0)))),
            LLVMSub => via(value.operand(0), magnitude(value.operand(1))),
            LLVMSelect => Some(via(value.operand(1), 0)?.max(via(value.operand(2), 0)?)),
            LLVMPHI if !flow.cfg.closes_cycle(flow.id(value.block())) => {
                flow.incoming(value).try_fold(0, |longest, (earlier, _)| Some(via(earlier, 0)?.max(longest)))
            }
            _ => None,
        }?;
        cycle.push(value);
        Some(step)
    }
}

fn is_64_bits(value: Value) -> bool {
    value.ty().is_pointer() || value.ty().int_width() == Some(64)
}
