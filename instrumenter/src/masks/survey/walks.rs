//! Counters and cursors that cannot get far, because an access that moves with them would leave the address space.
//!
//! A *walked loop* makes an access on every round, a few bytes further each time, so its rounds are limited.

use super::flow::{Flow, Point};
use super::offsets::Offset;
use super::setjmp;
use crate::ir::Opcode::*;
use crate::ir::{Module, Value};
use crate::masks::tags::{ACCESS_DISPLACEMENT, ADDRESS_BITS};
use colorstack_facts::ids::LoopId;

const ADDRESS_SPACE: u64 = 1 << ADDRESS_BITS;
const LONGEST_STRIDE: u64 = 1 << 20;
/// How many instructions one question may look at.
const PATIENCE: u32 = 100;

/// How a header phi moves.
pub struct Travel<'a> {
    /// The furthest that it gets from its start.
    pub distance: u64,
    /// The load or store that limits it. It must become volatile before anything relies on the distance.
    pub access: Value<'a>,
    /// The instructions that lead from the phi back to it.
    pub cycle: Vec<Value<'a>>,
}

pub struct Walks<'a> {
    module: Module<'a>,
    /// By loop: an access of every round, and how far it moves.
    walks: Vec<Option<(Value<'a>, u64)>>,
}

impl<'a> Walks<'a> {
    pub fn find(module: Module<'a>, flow: &Flow<'a>, points: &[Point<'a>]) -> Self {
        let mut found = Self { module, walks: vec![None; flow.cfg.loops.len()] };
        // A jump may take the access back, and leave a counter where it is.
        if points.iter().any(|at| setjmp::returns_twice(at.instruction)) {
            return found;
        }
        for &at in points.iter().filter(|at| at.instruction.is_load_or_store()) {
            let access = at.instruction;
            let (address, ty) = match access.is(LLVMLoad) {
                true => (access.operand(0), access.ty()),
                false => (access.operand(1), access.operand(0).ty()),
            };
            let Some(within) = flow.cfg[at.block].innermost_loop.filter(|_| !ty.is_struct() && !ty.is_array()) else {
                continue;
            };
            let (mut search, mut terms) = (Search { module, flow, within, patience: PATIENCE }, Vec::new());
            if search.linear(address, 1, &mut terms).is_none() {
                continue;
            }
            let walk = &mut found.walks[within.index()];
            let is_better = walk.is_none_or(|(earlier, _)| access.is_volatile() && !earlier.is_volatile());
            if is_better && flow.cfg.runs_every_iteration(at.block, within) {
                let stride =
                    search.stride(&terms).map(i64::unsigned_abs).filter(|stride| (1..=LONGEST_STRIDE).contains(stride));
                *walk = stride.map(|stride| (access, stride)).or(*walk);
            }
        }
        found
    }

    /// Whether the loop is walked, and a pointer with this step would stay clean in it.
    pub fn keeps_within_displacement(&self, within: LoopId, step: u64) -> bool {
        let rounds = |(_, stride)| ADDRESS_SPACE.div_ceil(stride);
        self.walks[within.index()].is_some_and(|walk| step.saturating_mul(rounds(walk)) <= ACCESS_DISPLACEMENT / 4)
    }

    /// `None` unless `phi` heads a loop, moves by steps, and is held back. `magnitude` bounds an integer.
    pub fn travel(&self, flow: &Flow<'a>, phi: Value<'a>, magnitude: &dyn Fn(Value<'a>) -> u64) -> Option<Travel<'a>> {
        let within = flow.cfg.headed_by(flow.id(phi.block())).filter(|_| is_64_bits(phi))?;
        let (access, stride) = self.walks[within.index()]?;
        let search = Search { module: self.module, flow, within, patience: PATIENCE };
        let mut round = Round { search, phi, magnitude, cycle: Vec::new() };
        let mut rounds = flow.incoming(phi).filter(|&(_, from)| flow.cfg.is_in(from, within));
        let step = rounds.try_fold(0, |longest, (next, _)| Some(round.longest_step(next)?.max(longest)))?;
        Some(Travel { distance: step.saturating_mul(ADDRESS_SPACE.div_ceil(stride)), access, cycle: round.cycle })
    }
}

/// How far `value` moves on each round of the loop, if that is a constant.
pub fn stride<'a>(module: Module<'a>, flow: &Flow<'a>, within: LoopId, value: Value<'a>) -> Option<i64> {
    let (mut search, mut terms) = (Search { module, flow, within, patience: PATIENCE }, Vec::new());
    search.linear(value, 1, &mut terms)?;
    search.stride(&terms)
}

struct Search<'a, 'flow> {
    module: Module<'a>,
    flow: &'flow Flow<'a>,
    within: LoopId,
    patience: u32,
}

impl<'a> Search<'a, '_> {
    /// Adds the header phis of `factor * value`, each with its factor, when all else in it is loop-invariant.
    fn linear(&mut self, value: Value<'a>, factor: i64, terms: &mut Vec<(Value<'a>, i64)>) -> Option<()> {
        self.patience = self.patience.checked_sub(1)?;
        if !self.flow.is_defined_in(value, self.within) {
            return Some(());
        }
        let (module, header) = (self.module, self.flow.cfg.header(self.within));
        let is_header = self.flow.id(value.block()) == header;
        let mut add = |part, times: i64| self.linear(part, factor.wrapping_mul(times), terms);
        match value.opcode().filter(|_| is_64_bits(value))? {
            LLVMPHI => is_header.then(|| terms.push((value, factor))),
            LLVMGetElementPtr => {
                let offset = Some(Offset::of(module, value)).filter(|offset| !offset.is_scalable)?;
                add(value.operand(0), 1)?;
                offset.terms.iter().try_for_each(|&(index, step)| add(index, step as i64))
            }
            LLVMAdd => add(value.operand(0), 1).and_then(|()| add(value.operand(1), 1)),
            LLVMSub => add(value.operand(0), 1).and_then(|()| add(value.operand(1), -1)),
            LLVMMul => add(value.operand(0), value.operand(1).as_int()?),
            LLVMShl => add(value.operand(0), 1i64.checked_shl(value.operand(1).as_int()?.try_into().ok()?)?),
            _ => None,
        }
    }

    /// How far a sum of phis moves on each round, when each has a constant step.
    fn stride(&mut self, terms: &[(Value<'a>, i64)]) -> Option<i64> {
        let (flow, within, mut stride) = (self.flow, self.within, 0i64);
        for &(phi, factor) in terms {
            let rounds = flow.incoming(phi).filter(|&(_, from)| flow.cfg.is_in(from, within));
            let steps: Vec<_> = rounds.map(|(next, _)| self.exact_step(phi, next)).collect::<Option<_>>()?;
            let step = steps.iter().all(|&step| step == steps[0]).then(|| steps[0])?;
            stride = stride.wrapping_add(step.wrapping_mul(factor));
        }
        Some(stride)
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
}

/// The ways from a header phi to its next value.
struct Round<'a, 'flow> {
    search: Search<'a, 'flow>,
    phi: Value<'a>,
    magnitude: &'flow dyn Fn(Value<'a>) -> u64,
    cycle: Vec<Value<'a>>,
}

impl<'a> Round<'a, '_> {
    /// The furthest that `value` lies from the header phi.
    fn longest_step(&mut self, value: Value<'a>) -> Option<u64> {
        let (flow, magnitude) = (self.search.flow, self.magnitude);
        self.search.patience = self.search.patience.checked_sub(1)?;
        if value == self.phi {
            return Some(0);
        }
        let opcode = value.opcode().filter(|_| flow.is_defined_in(value, self.search.within))?;
        let module = self.search.module;
        let mut via = |operand, added: u64| Some(self.longest_step(value.operand(operand))?.saturating_add(added));
        let step = match opcode {
            LLVMGetElementPtr => via(0, Offset::of(module, value).magnitude(magnitude)),
            LLVMAdd => via(0, magnitude(value.operand(1))).or_else(|| via(1, magnitude(value.operand(0)))),
            LLVMSub => via(0, magnitude(value.operand(1))),
            LLVMSelect => Some(via(1, 0)?.max(via(2, 0)?)),
            LLVMPHI if !flow.cfg.closes_cycle(flow.id(value.block())) => {
                let mut ways = flow.incoming(value);
                ways.try_fold(0, |longest, (earlier, _)| Some(self.longest_step(earlier)?.max(longest)))
            }
            _ => None,
        }?;
        self.cycle.push(value);
        Some(step)
    }
}

fn is_64_bits(value: Value) -> bool {
    value.ty().is_pointer() || value.ty().int_width() == Some(64)
}
