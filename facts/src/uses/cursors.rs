//! Walks whose counter does not move on every iteration, as in `if (keep) out[count++] = x`.
//!
//! A *cursor* is a set of phis that feed each other. If memory is accessed at the cursor before each of its moves, it
//! can never get further than one move outside the allocation, however the loops around it run.

use super::Walk;
use super::collect::Collector;
use super::walks::{LARGEST_STEP, Step, leaves_gap};
use crate::bases::Origin;
use crate::body::values::{Cast, Definition, Type};
use crate::ids::{BaseId, BlockId, ValueId};
use crate::terms::{Counter, Linear};
use std::collections::{BTreeMap, BTreeSet};

const MOST_PHIS: usize = 64;
const MOST_ACCESSES: usize = 256;

/// How an address follows from a phi: `base + scale * extend(phi)`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Indexing {
    base: BaseId,
    scale: i64,
    /// Whether it is signed, where the phi is narrower than an address.
    extension: Option<bool>,
}

struct Member<'s> {
    step: &'s Step,
    phi: ValueId,
    /// What is added to the phi before it is extended.
    ahead: i64,
    /// Bytes from the cursor's address.
    at: i64,
}

#[derive(Default)]
struct Cursor {
    phis: BTreeSet<ValueId>,
    /// The values that it starts from, each with the block that it is taken in.
    starts: Vec<(BlockId, ValueId)>,
    /// In this block the phi's value, plus so much, is passed on.
    moves: Vec<(BlockId, ValueId, i64)>,
}

impl Collector<'_> {
    pub fn find_cursors(&mut self, steps: &[Step]) {
        let mut groups: BTreeMap<Indexing, Vec<Member>> = BTreeMap::new();
        for (indexing, member) in steps.iter().filter_map(|step| self.indexed(step)) {
            groups.entry(indexing).or_default().push(member);
        }
        for (indexing, members) in groups.iter().filter(|group| group.1.len() <= MOST_ACCESSES) {
            let mut tried = BTreeSet::new();
            for member in members {
                if !self.has_walk(member.step) && tried.insert(member.phi) {
                    self.cursor(member.phi)
                        .and_then(|cursor| self.cursor_walk(*indexing, &cursor, members, member.phi));
                }
            }
        }
    }

    fn indexed<'s>(&self, step: &'s Step) -> Option<(Indexing, Member<'s>)> {
        let (values, linears, base) = (&self.builder.body.values, &self.builder.linears, self.base(step.address));
        // The base must be the same for as long as the cursor lives.
        matches!(self.builder.bases.origin(base), Origin::Slot(_) | Origin::Parameter(_)).then_some(())?;
        let (whole, own) = (&linears[step.address], Linear::atom(self.builder.bases.defining(base)?));
        let relative = whole.plus(-1, &own, Type::Pointer);
        let (atom, scale) = match (&whole.summands[..], &relative.summands[..]) {
            (&[(pointer, 1)], _) if self.base(pointer) == base => (pointer, 1),
            (_, &[(index, scale)]) if values[index].ty == Type::Integer(64) => (index, scale),
            _ => return None,
        };
        let (counter, extension) = match values[atom].definition {
            Definition::Cast(Cast::Extend { signed }, narrow) => (&linears[narrow], Some(signed)),
            _ => (&linears[atom], None),
        };
        let [(phi, 1)] = counter.summands[..] else { return None };
        let small = |number: i64| number.unsigned_abs() <= LARGEST_STEP as u64;
        (!values.phi_inputs(phi).is_empty()
            && small(scale)
            && small(counter.constant)
            && whole.constant.unsigned_abs() < 1 << 40)
            .then(|| {
                let member =
                    Member { step, phi, ahead: counter.constant, at: whole.constant + scale * counter.constant };
                (Indexing { base, scale, extension }, member)
            })
    }

    /// The phi, and all that it is fed from.
    fn cursor(&self, phi: ValueId) -> Option<Cursor> {
        let (values, linears) = (&self.builder.body.values, &self.builder.linears);
        let (mut cursor, mut pending) = (Cursor { phis: [phi].into(), ..Cursor::default() }, vec![phi]);
        while let Some(phi) = pending.pop() {
            for &(block, input) in values.phi_inputs(phi) {
                match linears[input].summands[..] {
                    [(from, 1)] if !values.phi_inputs(from).is_empty() && values[from].ty == values[phi].ty => {
                        cursor.moves.extend((linears[input].constant != 0).then_some((
                            block,
                            from,
                            linears[input].constant,
                        )));
                        pending.extend(cursor.phis.insert(from).then_some(from));
                    }
                    _ => cursor.starts.push((block, input)),
                }
            }
            (cursor.phis.len() <= MOST_PHIS).then_some(())?;
        }
        Some(cursor).filter(|cursor| !cursor.moves.is_empty())
    }

    fn cursor_walk(&mut self, indexing: Indexing, cursor: &Cursor, members: &[Member], phi: ValueId) -> Option<()> {
        let cfg = &self.builder.body.cfg;
        let mut involved: Vec<&Member> =
            members.iter().filter(|member| member.phi == phi && !self.has_walk(member.step)).collect();
        let followers = involved.len();
        let mut strides = Vec::new();
        for &(block, from, by) in &cursor.moves {
            let probes = members.iter().filter(|member| member.phi == from && cfg.dominates(member.step.block, block));
            let stride =
                by.checked_mul(indexing.scale).filter(|stride| stride.unsigned_abs() <= LARGEST_STEP as u64)?;
            let spans: Vec<_> = probes.clone().map(|probe| (probe.at, probe.step.size)).collect();
            (!leaves_gap(&spans, stride.abs())).then_some(())?;
            strides.push((
                stride,
                spans.iter().map(|span| span.0).min()?,
                spans.iter().map(|span| span.0 + span.1).max()?,
            ));
            involved.extend(probes);
        }
        let (lowest, highest) =
            (involved.iter().map(|it| it.at).min()?, involved.iter().map(|it| it.at + it.step.size).max()?);
        // A move's probes were inside, so this is how far outside any access can be after it.
        let overshoot = |&(stride, low, high): &(i64, i64, i64)| {
            if stride > 0 { stride + highest - high } else { low - lowest - stride }
        };
        let reach = strides.iter().map(overshoot).max().filter(|&reach| reach <= LARGEST_STEP)?;

        let (mut starts, mut counters) = (Vec::new(), Vec::new());
        for &(block, start) in &cursor.starts {
            let address = self.address_at(indexing, start, lowest)?;
            starts.push(self.builder.term(address, block));
            let Some(signed) = indexing.extension else { continue };
            // The counter must not wrap in any direction that it moves in, or is looked ahead in.
            let (first, bits) = (self.builder.term(start, block), self.ty(start).bits());
            for step in
                cursor.moves.iter().map(|it| it.2).chain(involved.iter().map(|it| it.ahead)).filter(|&step| step != 0)
            {
                counters.push((first, Counter { step: step.signum(), bits, signed }));
            }
        }
        counters.dedup();
        let ahead = involved.iter().map(|it| it.ahead.abs()).max()?;
        let walk = Walk {
            start: self.builder.join(starts, 64),
            span: (highest - lowest) as u64,
            resumes: false,
            step: strides.iter().map(|it| it.0).max_by_key(|stride| stride.abs())?,
            reach: reach as u64,
            unit: indexing.scale.unsigned_abs(),
            spare_units: (ahead + LARGEST_STEP.min(reach + highest - lowest)) as u64,
            counters,
            probes: involved[followers..].iter().map(|probe| probe.step.instruction).collect(),
        };
        self.add_walk(walk, involved[..followers].iter().map(|member| member.step));
        Some(())
    }

    fn address_at(&mut self, indexing: Indexing, counter: ValueId, bytes: i64) -> Option<ValueId> {
        const OFFSET: Type = Type::Integer(64);
        let pointer = if self.ty(counter) == Type::Pointer {
            (self.base(counter) == indexing.base).then_some(counter)?
        } else {
            let builder = &mut self.builder;
            let index = indexing
                .extension
                .map_or(counter, |signed| builder.make(Definition::Cast(Cast::Extend { signed }, counter), OFFSET));
            let scale = builder.make(Definition::Constant(indexing.scale), OFFSET);
            let scaled = builder.make(Definition::Binary(crate::body::values::Operator::Mul, index, scale), OFFSET);
            builder.make(Definition::Offset(builder.bases.defining(indexing.base)?, scaled), Type::Pointer)
        };
        let bytes = self.builder.make(Definition::Constant(bytes), OFFSET);
        Some(self.builder.make(Definition::Offset(pointer, bytes), Type::Pointer))
    }
}
