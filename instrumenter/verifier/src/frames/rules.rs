//! The rules for frames. Within a block, an instruction with a lower id comes earlier.

use crate::Condition;
use crate::body::{BlockId, Id};
use crate::tag_bits::SAFE_TAG;
use crepe::crepe;
use rustc_hash::FxBuildHasher;

pub type Segment = u32;

/// All that has been allocated at run time.
pub const DYNAMIC: Segment = Segment::MAX;

crepe! {
    // In the frame with this id, a slot covers a segment, or needs it as a guard; with the slot's own tag.
    @input pub struct Occupies(pub Id, pub Segment, pub u8);
    @input pub struct Guards(pub Id, pub Segment, pub u8);
    @input pub struct Edge(pub BlockId, pub BlockId);
    // What instructions do.
    @input pub struct Tags(pub Id, pub BlockId, pub Segment, pub u8);
    @input pub struct Returns(pub Id, pub BlockId);
    // The first instruction that may use a slot or branch, and each block's last that may use one.
    @input pub struct Begins(pub Id);
    @input pub struct Works(pub Id, pub BlockId);

    @output struct Breaks(Id, Condition);

    struct Opens(Id, Segment, u8);
    Opens(i, s, tag) <- Tags(i, _, s, tag), (s != DYNAMIC && tag != SAFE_TAG);
    struct Closes(Id, BlockId);
    Closes(i, block) <- Tags(i, block, s, tag), (s != DYNAMIC && tag == SAFE_TAG);

    // A slot gets its own tag and no other.
    Breaks(frame, Condition::UntaggedSlot) <- Occupies(frame, s, own), (own != SAFE_TAG), !Opens(_, s, own);
    Breaks(i, Condition::BadTagging) <- Opens(i, s, tag), Occupies(_, s, own), (tag != own);

    // A guard gets a tag, and not that of its slot.
    Breaks(frame, Condition::MissingGuard) <- Guards(frame, s, _), !Opens(_, s, _);
    Breaks(i, Condition::MissingGuard) <- Guards(_, s, own), Opens(i, s, own);

    // All tags are set before the function begins its work.
    Breaks(i, Condition::UntaggedSlot) <- Opens(i, _, _), Begins(first), (i > first);

    // No work follows a restore.
    struct EntersClosed(BlockId);
    EntersClosed(next) <- Closes(_, block), Edge(block, next);
    EntersClosed(next) <- EntersClosed(block), Edge(block, next);
    Breaks(i, Condition::UntaggedSlot) <- Works(i, block), EntersClosed(block);
    Breaks(i, Condition::UntaggedSlot) <- Works(i, block), Closes(j, block), (j < i);

    // Every return finds the stack pointer's tag again. The last tagging in a block wins.
    struct Overridden(Id, Segment);
    Overridden(i, s) <- Tags(i, block, s, _), Tags(j, block, s, _), (j > i);
    struct LeavesTagged(BlockId, Segment);
    LeavesTagged(block, s) <- Tags(i, block, s, tag), (tag != SAFE_TAG), !Overridden(i, s);
    LeavesTagged(next, s) <- LeavesTagged(block, s), Edge(block, next), !Tags(_, next, s, _);
    Breaks(i, Condition::UnrestoredTags) <- Returns(i, block), LeavesTagged(block, _);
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
