use crate::{allocation, function, program};
use colorstack_reports::Class::{Guarded, Safe, Unsafe};
use colorstack_reports::baseline::Baseline;
use colorstack_reports::report::Report;
use colorstack_reports::sources::Search;
use colorstack_reports::{Assumption, AssumptionKind, Class, Classification};

/// Allocations as `(function, variable, size, class)`.
fn build(allocations: &[(&str, &str, u64, Class)]) -> Classification {
    let functions = allocations.chunk_by(|a, b| a.0 == b.0).map(|members| {
        function(members[0].0, members.iter().map(|&(_, name, size, class)| allocation(name, size, class, 2)).collect())
    });
    program(functions.collect())
}

#[track_caller]
fn check(old: &Classification, new: &Classification, expected: &[&str]) {
    let search = Search::default();
    let review = Baseline::from_json(&old.to_json()).unwrap().compare(&Report::new(new, "new", &search));
    let changes = review.changes.iter().map(|c| format!("{:?} {} {}", c.kind, c.label, c.transition()));
    assert_eq!(changes.collect::<Vec<_>>(), expected);
}

#[test]
fn moved_lines_functions_and_checkouts_change_nothing() {
    let old = build(&[("f", "a", 8, Safe), ("f", "b", 8, Unsafe), ("g.12", "a", 8, Unsafe)]);
    let mut new = build(&[("g.345", "a", 8, Unsafe), ("f", "b", 8, Unsafe), ("f", "a", 8, Safe)]);
    for allocation in new.functions.iter_mut().flat_map(|function| &mut function.allocations) {
        (allocation.file, allocation.line) = (Some("/elsewhere/a.c".into()), Some(99));
    }
    check(&old, &new, &[]);
}

#[test]
fn each_kind_of_change_is_listed_with_the_worst_first() {
    let old = build(&[("f", "up", 1, Unsafe), ("f", "down", 2, Safe), ("f", "gone", 3, Safe)]);
    let new = build(&[("f", "up", 1, Safe), ("f", "down", 20, Guarded), ("g", "bad", 4, Unsafe), ("g", "ok", 5, Safe)]);
    let expected = [
        "LessSafe f:down safe -> guarded",
        "NewUnsafe g:bad unsafe",
        "MoreSafe f:up unsafe -> safe",
        "NewProtected g:ok safe",
        "Removed f:gone safe",
    ];
    check(&old, &new, &expected);
}

#[test]
fn a_new_namesake_does_not_shift_the_others() {
    let old = build(&[("f", "i", 4, Safe), ("f", "i", 4, Unsafe)]);
    let new = build(&[("f", "i", 4, Safe), ("f", "i", 4, Safe), ("f", "i", 4, Unsafe)]);
    check(&old, &new, &["NewProtected f:i safe"]);
}

#[test]
fn namesakes_that_swap_verdicts_do_not_cancel_out() {
    let old = build(&[("f", "i", 4, Safe), ("f", "i", 4, Unsafe)]);
    let new = build(&[("f", "i", 4, Unsafe), ("f", "i", 4, Safe)]);
    check(&old, &new, &["LessSafe f:i safe -> unsafe", "MoreSafe f:i unsafe -> safe"]);
}

#[test]
fn renamed_functions_and_variables_are_followed() {
    let old = build(&[("f", "buf", 64, Unsafe), ("g", "old", 8, Safe)]);
    let new = build(&[("renamed", "buf", 64, Unsafe), ("g", "new", 8, Unsafe)]);
    check(&old, &new, &["LessSafe g:new safe -> unsafe"]);
}

#[test]
fn losing_pointer_safety_or_a_proof_is_less_safe() {
    let old = build(&[("f", "a", 8, Safe), ("f", "b", 8, Safe)]);
    let mut new = old.clone();
    new.functions[0].allocations[0].pointer_safe = false;
    new.functions[0].allocations[1].rests_on = vec![Assumption { kind: AssumptionKind::Hint, name: "hint".into() }];
    let expected = ["LessSafe f:a safe (pointer-safe) -> safe (pointer-unsafe)", "LessSafe f:b safe -> safe on trust"];
    check(&old, &new, &expected);
}
