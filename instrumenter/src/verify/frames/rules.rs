//! The rules for frames. Within a block, an instruction with a lower id comes earlier.

use crate::verify::Condition;
use crate::verify::body::{BlockId, Id};
use crate::verify::tag_bits::SAFE_TAG;
use crepe::crepe;
use rustc_hash::FxBuildHasher;

pub type Segment = u32;
pub type Slot = u32;

/// All that has been allocated at run time.
pub const DYNAMIC: Segment = Segment::MAX;

crepe! {
    // A slot covers a segment, or needs it as a guard; with the slot's own tag.
    @input pub struct Occupies(pub Slot, pub Segment, pub u8);
    @input pub struct Guards(pub Slot, pub Segment, pub u8);
    @input pub struct Edge(pub BlockId, pub BlockId);
    // What instructions do.
    @input pub struct Tags(pub Id, pub BlockId, pub Segment, pub u8);
    @input pub struct Accesses(pub Id, pub BlockId, pub Id);
    @input pub struct Returns(pub Id, pub BlockId);
    @input pub struct ReturnsTwice(pub Id, pub BlockId);
    @input pub struct SlotPointer(pub Id, pub Slot);
    // The second pointer may be the first, plus an offset.
    @input pub struct Derives(pub Id, pub Id);

    @output struct Breaks(Id, Condition);

    // An access is a slot's when its pointer can have no other origin.
    struct MayPointTo(Id, Slot);
    MayPointTo(p, slot) <- SlotPointer(p, slot);
    MayPointTo(q, slot) <- MayPointTo(p, slot), Derives(p, q);
    struct Mixed(Id);
    Mixed(q) <- MayPointTo(q, slot), Derives(p, q), !MayPointTo(p, slot);
    Mixed(q) <- Mixed(p), Derives(p, q);
    struct Uses(Id, BlockId, Slot);
    Uses(i, block, slot) <- Accesses(i, block, p), !Mixed(p), MayPointTo(p, slot);

    // A slot's memory gets no other tag than its own and the stack pointer's, and does get its own.
    Breaks(i, Condition::BadTagging) <- Tags(i, _, s, tag), (tag != SAFE_TAG), Occupies(_, s, own), (tag != own);
    Breaks(i, Condition::UntaggedSlot) <- Uses(i, _, slot), Occupies(slot, s, own), (own != SAFE_TAG), !Tags(_, _, s, own);

    // A function starts with the stack pointer's tag everywhere, and the last tagging in a block wins.
    struct Overridden(Id, Segment);
    Overridden(i, s) <- Tags(i, block, s, _), Tags(j, block, s, _), (j > i);
    struct Enters(BlockId, Segment, u8);
    struct Leaves(BlockId, Segment, u8);
    Enters(0, s, SAFE_TAG) <- Guards(_, s, _);
    Enters(next, s, tag) <- Leaves(block, s, tag), Edge(block, next);
    Leaves(block, s, tag) <- Enters(block, s, tag), !Tags(_, block, s, _);
    Leaves(block, s, tag) <- Tags(i, block, s, tag), !Overridden(i, s);

    // Every return finds the stack pointer's tag again.
    Breaks(i, Condition::UnrestoredTags) <- Returns(i, block), Leaves(block, _, tag), (tag != SAFE_TAG);

    // At an access, a guard has the tag of the last tagging before it in the block, or else one that it came in with.
    struct NeedsGuard(Id, BlockId, Segment, u8);
    NeedsGuard(i, block, s, own) <- Uses(i, block, slot), Guards(slot, s, own);
    struct TaggedBefore(Id, Segment, Id);
    TaggedBefore(i, s, j) <- NeedsGuard(i, block, s, _), Tags(j, block, s, _), (j < i);
    struct Outdated(Id, Segment, Id);
    Outdated(i, s, j) <- TaggedBefore(i, s, j), TaggedBefore(i, s, k), (k > j);
    Breaks(i, Condition::MissingGuard) <- NeedsGuard(i, block, s, own), Tags(j, block, s, own), (j < i), !Outdated(i, s, j);
    Breaks(i, Condition::MissingGuard) <- NeedsGuard(i, block, s, own), !TaggedBefore(i, s, _), Enters(block, s, own);

    // A second return of `setjmp` takes an edge that the graph lacks, so no slot may be tagged in between.
    struct AfterSetjmp(BlockId);
    AfterSetjmp(next) <- ReturnsTwice(_, block), Edge(block, next);
    AfterSetjmp(next) <- AfterSetjmp(block), Edge(block, next);
    struct Opens(Id, BlockId);
    Opens(i, block) <- Tags(i, block, s, tag), (s != DYNAMIC && tag != SAFE_TAG);
    Breaks(i, Condition::TaggedAfterSetjmp) <- Opens(i, block), AfterSetjmp(block);
    Breaks(i, Condition::TaggedAfterSetjmp) <- Opens(i, block), ReturnsTwice(j, block), (j < i);
}

/// The facts of one function.
#[derive(Default)]
pub struct Facts(Crepe);

impl<Fact> Extend<Fact> for Facts
where
    Crepe: Extend<Fact>,
{
    fn extend<All: IntoIterator<Item = Fact>>(&mut self, facts: All) {
        self.0.extend(facts);
    }
}

/// Each instruction that breaks a condition.
pub fn conclude(Facts(facts): Facts) -> Vec<(Id, Condition)> {
    let (broken,) = facts.run_with_hasher::<FxBuildHasher>();
    broken.into_iter().map(|Breaks(at, condition)| (at, condition)).collect()
}
