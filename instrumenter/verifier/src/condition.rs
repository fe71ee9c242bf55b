//! The conditions that a module can break.

use colorstack_llvm::ir::{Function, Value};

#[derive(Clone, Copy)]
pub struct Violation<'a> {
    pub condition: Condition,
    pub function: Option<Function<'a>>,
    pub instruction: Option<Value<'a>>,
    /// Where the offending value was made.
    pub origin: Option<Value<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Condition {
    NotInstrumented,
    Analogue,
    BadRecord,

    /// An address may be forged, or tag checks are suspended for too much. [`Violation::describe`] tells which.
    UnmaskedAddress,
    UnmaskedForOutside,
    UnmaskedSink,
    /// What is claimed of a parameter, or promised to llc, may be false. [`Violation::describe`] tells which.
    UnmetClaim,
    UnmaskedWitness,
    ReachesTag,
    UnboundedLength,
    UnjustifiedKeep,
    UnknownCallers,

    UnrecordedAllocation,
    UnpaddedSlot,
    WrongTag,
    SameTagAsNeighbour,
    StrayFramePointer,
    BadTagging,
    UntaggedSlot,
    MissingGuard,
    UnrestoredTags,
    UnrestoredOnUnwind,
    /// A case of [`Self::UntaggedSlot`], which is reported in its place.
    TaggedAfterSetjmp,
    BypassesRuntime,
}

impl<'a> Violation<'a> {
    /// A short name, and what it means.
    pub fn describe(&self) -> (&'static str, &'static str) {
        // Otherwise these two are broken by an operand, which is then the origin.
        match (self.condition, self.instruction.filter(|_| self.origin.is_none())) {
            (Condition::UnmetClaim, Some(at)) => ("undefined-behaviour", super::defined::explain(at)),
            (Condition::UnmaskedAddress, Some(_)) => {
                ("unchecked-access", "tag checks are suspended for more than a read whose result is not trusted")
            }
            _ => self.condition.describe(),
        }
    }

    pub(super) fn at(instruction: Value<'a>, condition: Condition) -> Self {
        Self { condition, function: None, instruction: Some(instruction), origin: None }
    }
}

impl Condition {
    /// A short name, and what it means.
    pub fn describe(self) -> (&'static str, &'static str) {
        use Condition::*;
        match self {
            NotInstrumented => {
                ("not-instrumented", "the module is not instrumented; give colorstack-instrument's output")
            }
            Analogue => ("analogue", "the module is an --analogue build, which protects nothing"),
            BadRecord => ("bad-record", "what is recorded here is malformed"),
            UnmaskedAddress => ("unmasked-address", "the address is neither masked nor rooted in an allocation"),
            UnmaskedForOutside => ("unmasked-for-outside", "outside code gets a value that may be a forged pointer"),
            UnmaskedSink => ("unmasked-sink", "a pointer that will be trusted later may be forged"),
            UnmetClaim => ("unmet-claim", "an argument is not what the callee's parameter claims"),
            UnmaskedWitness => ("unmasked-witness", "a mask follows the tag of a pointer that may be forged"),
            ReachesTag => ("reaches-tag", "the offsets since the last mask can carry into a protected tag"),
            UnboundedLength => ("unbounded-length", "the length of the block can carry into a protected tag"),
            UnjustifiedKeep => {
                ("unjustified-keep", "the mask may keep a protected tag that the pointer has no right to")
            }
            UnknownCallers => ("unknown-callers", "a parameter claims more than indirect or outside calls ensure"),
            UnrecordedAllocation => ("unrecorded-allocation", "the allocation is neither recorded as safe nor tagged"),
            UnpaddedSlot => ("unpadded-slot", "a tagged slot does not have whole granules to itself"),
            WrongTag => ("wrong-tag", "a slot's pointer lacks the tag or the place that its class and record demand"),
            SameTagAsNeighbour => ("same-tag-as-neighbour", "two unsafe slots that touch have the same tag"),
            StrayFramePointer => ("stray-frame-pointer", "the frame is used other than through a slot"),
            BadTagging => (
                "bad-tagging",
                "tags are set outside the frame, on part of a granule, on another slot, or where MTE may be missing",
            ),
            UntaggedSlot => ("untagged-slot", "the function may use memory while a slot or guard lacks its tag"),
            MissingGuard => ("missing-guard", "a guard of this guarded allocation may have the allocation's own tag"),
            UnrestoredTags => ("unrestored-tags", "stack memory may be released without the stack pointer's tag"),
            UnrestoredOnUnwind => ("unrestored-on-unwind", "unwinding would leave this function's tags behind"),
            TaggedAfterSetjmp => ("tagged-after-setjmp", "a slot is tagged after a call that may return again"),
            BypassesRuntime => ("bypasses-runtime", "a stack is entered or left without the runtime"),
        }
    }
}
