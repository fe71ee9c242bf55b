//! The oracle accepts true verdicts, and fires on each kind of false one.

use anyhow::{Context, Result};
use colorstack_reports::Classification;
use colorstack_reports::classification::{Allocation, ByteRange, Class, Evidence};
use colorstack_testsuite::generated::Level;
use colorstack_testsuite::oracle::{Event, Oracle, Outcome, Trial};
use colorstack_testsuite::{Scratch, corpus, fixture};

type Lie = fn(&mut Allocation);

fn safe(allocation: &mut Allocation) {
    allocation.class = Class::Safe;
}

fn guarded(allocation: &mut Allocation) {
    (allocation.class, allocation.placement.guard_bytes) = (Class::Guarded, 16);
}

fn pointer_safe(allocation: &mut Allocation) {
    (allocation.class, allocation.pointer_safe) = (Class::Safe, true);
}

fn narrower(allocation: &mut Allocation) {
    let accessed = Some(ByteRange { start: 0, end: 7 });
    allocation.reasons[0].evidence = Some(Evidence { accessed, ..Evidence::default() });
}

/// The variables of `misdeeds.c`, in the order of its `main`, with a false claim and what the oracle must answer.
const LIES: [(&str, Lie, Event); 17] = [
    ("by_one", safe, Event::OutOfBounds),
    ("far_away", safe, Event::OutOfBounds),
    ("through_copies", safe, Event::OutOfBounds),
    ("through_integer", safe, Event::OutOfBounds),
    ("by_library", safe, Event::OutOfBounds),
    ("by_format", safe, Event::OutOfBounds),
    ("past_scope", safe, Event::Dangling),
    ("past_frame", guarded, Event::Dangling),
    ("past_jump", safe, Event::Dangling),
    ("leaping", guarded, Event::PastGuard),
    ("published", safe, Event::ExposedAddress),
    ("taken_apart", safe, Event::ExposedAddress),
    ("scribbled", pointer_safe, Event::ForeignPointer),
    ("punned", pointer_safe, Event::ForeignPointer),
    ("masked", narrower, Event::OutsideEvidence),
    ("unset", |allocation| allocation.placement.zeroed.clear(), Event::UninitialisedPointer),
    ("relied_on", |allocation| allocation.class = Class::Unsafe, Event::MisplacedTrust),
];

fn variable<'a>(verdicts: &'a mut Classification, name: &str) -> Result<&'a mut Allocation> {
    let mut allocations = verdicts.functions.iter_mut().flat_map(|function| &mut function.allocations);
    allocations.find(|allocation| allocation.variable.as_deref() == Some(name)).with_context(|| format!("no `{name}`"))
}

#[test]
fn each_false_verdict_is_caught() -> Result<()> {
    let scratch = Scratch::new()?;
    let module = Level::Ssa.compile(&scratch, &fixture("oracle/misdeeds.c"), &[])?;
    let (truth, build) = (scratch.classify(&module, &[])?, Oracle::new()?.build(&module)?);
    let trial = |number: usize| Trial { arguments: [number as i64, 7, 0, 0], tampering: false };

    let (outcomes, findings) = build.try_out(&truth, &(0..LIES.len() + 2).map(trial).collect::<Vec<_>>())?;
    assert!(findings.faults.is_empty(), "{:#?}", findings.faults);
    assert_eq!(outcomes[0], Outcome::Misbehaved);
    assert_eq!(outcomes[LIES.len()..], [Outcome::InGuard, Outcome::Returned("42\n".to_owned())]);

    for (number, (name, lie, event)) in LIES.into_iter().enumerate() {
        let mut verdicts = truth.clone();
        lie(variable(&mut verdicts, name)?);
        let faults = build.try_out(&verdicts, &[trial(number)])?.1.faults;
        let caught = faults.iter().any(|fault| fault.event == event && fault.variable.as_deref() == Some(name));
        assert!(caught, "expected {event:?} for `{name}`, found {faults:#?}");
    }

    let mut verdicts = truth;
    let outer = variable(&mut verdicts, "outer")?.instruction;
    variable(&mut verdicts, "past_scope")?.placement.disjoint_from.push(outer);
    let faults = build.try_out(&verdicts, &[trial(6)])?.1.faults;
    assert!(faults.iter().any(|fault| fault.event == Event::LiveTogether), "{faults:#?}");
    Ok(())
}

#[test]
fn the_verdicts_on_lua_hold() -> Result<()> {
    let findings = Oracle::new()?.check_benchmark(corpus::program("lua")?, "-O2")?;
    assert!(findings.faults.is_empty(), "{:#?}", findings.faults);
    assert!(findings.tally.used[Class::Safe as usize] >= 100, "{}", findings.tally);
    Ok(())
}
