//! The rules for pointers.

use crate::Condition;
use crate::body::Id;
use crepe::crepe;
use rustc_hash::FxBuildHasher;

/// Stands for the mask that clears bit 59.
pub const NEVER: Id = 0;
/// Stands for any mask that may keep it without a reason.
pub const ALWAYS: Id = 1;
/// Witnesses and their subjects are numbered from here, in the order of their ids.
pub const FIRST_VALUE: Id = 2;

crepe! {
    // Origins.
    @input pub struct Forgeable(pub Id);
    @input pub struct MayBeAllocation(pub Id);
    @input pub struct MayBeMasked(pub Id);
    @input pub struct Sifted(pub Id);
    // The second pointer is the first plus an offset, or a phi or select of it.
    @input pub struct Moves(pub Id, pub Id);
    @input pub struct Chooses(pub Id, pub Id);
    // How far a pointer may lie from its masked origins.
    @input pub struct Displacement(pub Id, pub u64);

    // What an instruction needs of a pointer, with the most displacement that it can bear.
    @input pub struct NeedsClean(pub Id, pub Id, pub u64, pub Condition);
    @input pub struct NeedsHarmless(pub Id, pub Id, pub u64);
    @input pub struct NeedsRooted(pub Id, pub Id, pub Condition);
    @input pub struct NeedsUnprotected(pub Id, pub Id);

    // An instruction keeps the tag of a subject when a witness, a mask or a clean pointer, says that it is protected.
    @input pub struct Keeps(pub Id, pub Id, pub Id);
    // A witness or subject is a choice by a selector (a block or a condition), and yields the last on this edge.
    @input pub struct Arm(pub Id, pub Id, pub Id, pub Id);
    // A witness says yes when this part of it does.
    @input pub struct Part(pub Id, pub Id);
    // The result of an outside call may be protected if an argument is: the call, an index, its subject, the pointer.
    @input pub struct Argument(pub Id, pub u32, pub Id, pub Id);
    @input pub struct ArgumentCount(pub Id, pub u32);

    // An instruction breaks a condition with a pointer.
    @output struct Breaks(Id, Condition, Id);

    // What a pointer may be is what any of its origins may be.
    struct Flows(Id, Id);
    Flows(from, to) <- Moves(from, to);
    Flows(from, to) <- Chooses(from, to);
    struct Forged(Id);
    Forged(p) <- Forgeable(p);
    Forged(to) <- Forged(from), Flows(from, to);
    struct Protected(Id);
    Protected(p) <- MayBeAllocation(p);
    Protected(to) <- Protected(from), Flows(from, to);
    struct Unrooted(Id);
    Unrooted(p) <- Forgeable(p);
    Unrooted(p) <- MayBeMasked(p);
    Unrooted(to) <- Unrooted(from), Flows(from, to);

    // Sifting disarms a value as it is, and no offset from it.
    struct Harmful(Id);
    Harmful(p) <- Forgeable(p), !Sifted(p);
    Harmful(to) <- Moves(from, to), Forged(from);
    Harmful(to) <- Harmful(from), Chooses(from, to);

    // Each need is met.
    Breaks(i, condition, p) <- NeedsClean(i, p, _, condition), Forged(p);
    Breaks(i, Condition::ReachesTag, p) <- NeedsClean(i, p, most, _), !Forged(p), Displacement(p, d), (d > most);
    Breaks(i, Condition::UnmaskedForOutside, p) <- NeedsHarmless(i, p, _), Harmful(p);
    Breaks(i, Condition::ReachesTag, p) <- NeedsHarmless(i, p, most), !Harmful(p), Displacement(p, d), (d > most);
    Breaks(i, condition, p) <- NeedsRooted(i, p, condition), Unrooted(p);
    Breaks(i, Condition::UnmetClaim, p) <- NeedsUnprotected(i, p), Protected(p);

    // A witness that never says yes, or a subject that is always protected, needs no proof.
    struct MaySayYes(Id);
    MaySayYes(ALWAYS);
    MaySayYes(p + FIRST_VALUE) <- Protected(p);
    // A forged root is asked only through its sanitised form, which may be protected.
    MaySayYes(p + FIRST_VALUE) <- Forged(p);
    MaySayYes(w) <- Arm(w, _, _, _);
    MaySayYes(w) <- Part(w, _);
    struct Doubtful(Id);
    Doubtful(p + FIRST_VALUE) <- Unrooted(p);
    struct Selector(Id, Id);
    Selector(v, selector) <- Arm(v, selector, _, _);

    // "When w says yes, x is protected" is open unless they are the same, and rests on the same of their inputs.
    struct Open(Id, Id);
    struct RestsOn(Id, Id, Id, Id);
    Open(w, x) <- Keeps(_, w, x), (w != x), MaySayYes(w), Doubtful(x);
    Open(v, y) <- RestsOn(_, _, v, y), (v != y), MaySayYes(v), Doubtful(y);
    // Two choices by one selector go the same way.
    RestsOn(w, x, v, y) <- Open(w, x), Arm(w, selector, edge, v), Arm(x, selector, edge, y);
    // Otherwise the later one is taken apart, since the earlier one stays what it is meanwhile.
    RestsOn(w, x, v, x) <- Open(w, x), (w > x), Arm(w, selector, _, v), !Selector(x, selector);
    RestsOn(w, x, w, y) <- Open(w, x), (x > w), !Part(w, _), Arm(x, selector, _, y), !Selector(w, selector);
    RestsOn(w, x, v, x) <- Open(w, x), Part(w, v);
    // Of a call's arguments, one that the witness speaks for is enough.
    struct AsksCall(Id, Id);
    AsksCall(w, x) <- Open(w, x), (x > w), !Part(w, _), ArgumentCount(x, _);
    Open(w, y) <- AsksCall(w, x), Argument(x, _, y, _), (w != y), Doubtful(y);

    // A claim fails when nothing carries it, or when something that it rests on fails. Loops alone refute nothing.
    struct Fails(Id, Id);
    struct FailsBelow(Id, Id, u32);
    Fails(w, x) <- Open(w, x), !RestsOn(w, x, _, _), !AsksCall(w, x);
    Fails(w, x) <- Fails(v, y), RestsOn(w, x, v, y);
    FailsBelow(w, x, 0) <- AsksCall(w, x);
    FailsBelow(w, x, n + 1) <- FailsBelow(w, x, n), Argument(x, n, y, _), Fails(w, y);
    Fails(w, x) <- FailsBelow(w, x, n), ArgumentCount(x, n);
    Breaks(i, Condition::UnjustifiedKeep, x - FIRST_VALUE) <- Keeps(i, w, x), Fails(w, x);
    // The call might return any of its arguments, so then none may be forged.
    Breaks(x - FIRST_VALUE, Condition::UnmaskedSink, p) <- AsksCall(_, x), Argument(x, _, _, p), Forged(p);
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

/// Each instruction that breaks a condition, with the pointer at fault.
pub fn conclude(Facts(facts): Facts) -> Vec<(Id, Condition, Id)> {
    let (broken,) = facts.run_with_hasher::<FxBuildHasher>();
    let mut broken: Vec<_> =
        broken.into_iter().map(|Breaks(at, condition, pointer)| (at, condition, pointer)).collect();
    broken.sort_unstable();
    broken
}
