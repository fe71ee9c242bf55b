//! Every operation against brute force, at widths small enough to try each number.

use super::{Growing, Range, least, modulus};
use ascent::Lattice;
use colorstack_facts::body::values::{Cast, Operator, Predicate};
use colorstack_facts::terms::Counter;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const BITS: u8 = 6;

fn listed(range: Range) -> Vec<i128> {
    (range.low..=range.high)
        .filter(|it| (it - range.low) % i128::from(range.stride.max(1)) <= range.slack.into())
        .collect()
}

fn holds(range: Range, number: i128, bits: u8) -> bool {
    let number = range.low + (number - range.low).rem_euclid(modulus(bits));
    number <= range.high && (number - range.low) % i128::from(range.stride.max(1)) <= range.slack.into()
}

fn view(number: i128, bits: u8, signed: bool) -> i128 {
    least(bits, signed) + (number - least(bits, signed)).rem_euclid(modulus(bits))
}

/// `None` where LLVM leaves the result undefined.
fn compute(operator: Operator, a: i128, b: i128, bits: u8) -> Option<i128> {
    let both = |signed| (view(a, bits, signed), view(b, bits, signed));
    let amount = Some(view(b, bits, false)).filter(|&it| it < bits.into());
    match operator {
        Operator::Add => Some(a + b),
        Operator::Sub => Some(a - b),
        Operator::Mul => Some(a.wrapping_mul(b) & (modulus(bits) - 1)),
        Operator::Div { signed } => both(signed).0.checked_div(both(signed).1),
        Operator::Rem { signed } => both(signed).0.checked_rem(both(signed).1),
        Operator::And => Some(a & b),
        Operator::Or => Some(a | b),
        Operator::Xor => Some(a ^ b),
        Operator::ShiftLeft => amount.map(|by| (a << by) & (modulus(bits) - 1)),
        Operator::ShiftRight { signed } => amount.map(|by| both(signed).0 >> by),
        Operator::Min { signed } => Some(both(signed).0.min(both(signed).1)),
        Operator::Max { signed } => Some(both(signed).0.max(both(signed).1)),
    }
}

fn compare(predicate: Predicate, a: i128, b: i128) -> bool {
    match predicate {
        Predicate::Equal => view(a, BITS, false) == view(b, BITS, false),
        Predicate::Less { signed, strict } => view(a, BITS, signed) < view(b, BITS, signed) + i128::from(!strict),
        other => !compare(other.negated(), a, b),
    }
}

fn operators() -> Vec<Operator> {
    use Operator::*;
    let signed = [false, true]
        .map(|signed| [Div { signed }, Rem { signed }, ShiftRight { signed }, Min { signed }, Max { signed }]);
    [Add, Sub, Mul, And, Or, Xor, ShiftLeft].into_iter().chain(signed.into_iter().flatten()).collect()
}

fn predicates() -> Vec<Predicate> {
    let less = [(false, false), (false, true), (true, false), (true, true)]
        .map(|(signed, strict)| Predicate::Less { signed, strict });
    less.into_iter().chain([Predicate::Equal]).flat_map(|it| [it, it.negated()]).collect()
}

fn range() -> impl Strategy<Value = Range> {
    let count = prop_oneof![Just(0i128), 0i128..4, 0i128..64];
    let (stride, slack) = (prop_oneof![Just(1i128), 1i128..20], prop_oneof![4 => Just(0i128), 1 => 0i128..4]);
    (prop_oneof![-32i128..32, 0i128..8], count, stride, slack).prop_map(|(low, count, stride, slack)| {
        Range::banded(low, low + count * stride + slack, stride, slack).wrapped(BITS)
    })
}

/// A 64-bit range near where sums and products wrap, with one of its members.
fn wide_range() -> impl Strategy<Value = (Range, i128)> {
    let edge = || (0u8..65, -2i128..3).prop_map(|(power, off)| modulus(power) + off);
    (edge(), any::<bool>(), edge(), edge(), any::<u64>()).prop_map(|(low, negative, span, stride, pick)| {
        let (low, stride) = (if negative { -low } else { low }, stride.max(1));
        let count = span.max(0) / stride;
        (Range::strided(low, low + count * stride, stride).wrapped(64), low + i128::from(pick) % (count + 1) * stride)
    })
}

proptest! {
    #![proptest_config(Config {
        cases: 4000,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn arithmetic_holds_every_result(a in range(), b in range()) {
        for operator in operators() {
            let result = a.apply(operator, b, BITS);
            prop_assert!(result.high - result.low < modulus(BITS));
            for (x, y) in listed(a).into_iter().flat_map(|x| listed(b).into_iter().map(move |y| (x, y))) {
                match compute(operator, x, y, BITS) {
                    Some(exact) => prop_assert!(holds(result, exact, BITS), "{operator:?} {x} {y}: {result:?}"),
                    None => prop_assert_eq!(result, Range::full(BITS), "{:?} {} {}", operator, x, y),
                }
            }
        }
    }

    #[test]
    fn wide_arithmetic_holds_a_result((a, x) in wide_range(), (b, y) in wide_range()) {
        prop_assert!(holds(a, x, 64) && holds(a.join(b, 64), y, 64));
        for operator in operators() {
            let result = a.apply(operator, b, 64);
            let exact = compute(operator, x, y, 64);
            prop_assert!(exact.is_none_or(|exact| holds(result, exact, 64)), "{operator:?}: {result:?}");
        }
    }

    #[test]
    fn casts_hold_every_result(a in range()) {
        for x in listed(a) {
            let unsigned = view(x, BITS, false);
            let leading = unsigned.leading_zeros() - (128 - u32::from(BITS));
            let trailing = unsigned.trailing_zeros().min(BITS.into());
            for (cast, bits, exact) in [
                (Cast::Extend { signed: false }, 9, unsigned),
                (Cast::Extend { signed: true }, 9, view(x, BITS, true)),
                (Cast::Truncate, 3, x),
                (Cast::Truncate, 1, x),
                (Cast::Zeros { leading: true, total: true }, BITS, leading.into()),
                (Cast::Zeros { leading: false, total: true }, BITS, trailing.into()),
                (Cast::Zeros { leading: false, total: false }, BITS, if unsigned == 0 { 63 } else { trailing.into() }),
                (Cast::Ones, BITS, unsigned.count_ones().into()),
            ] {
                prop_assert!(holds(a.cast(cast, BITS, bits), exact, bits), "{cast:?} {x}");
            }
        }
    }

    #[test]
    fn joins_and_meets_lose_nothing(a in range(), b in range()) {
        for x in 0..modulus(BITS) {
            let (in_a, in_b) = (holds(a, x, BITS), holds(b, x, BITS));
            prop_assert!(!(in_a || in_b) || holds(a.join(b, BITS), x, BITS));
            prop_assert!(!(in_a && in_b) || a.meet(b, BITS).is_some_and(|met| holds(met, x, BITS)));
            let in_view = |signed| listed(a.viewed(BITS, signed)).contains(&view(x, BITS, signed));
            prop_assert!(!in_a || in_view(false) && in_view(true));
        }
    }

    #[test]
    fn growth_loses_nothing_and_ends(first in range(), more in prop::collection::vec(range(), 1..6), delay in 0i16..3) {
        let mut growing = Growing::widened_after(first, BITS, delay);
        let mut changes = || more.iter().filter(|&&it| growing.join_mut(Growing::exact(it, BITS))).count();
        let reaches_fixpoint = (0..64).any(|_| changes() == 0);
        prop_assert!(reaches_fixpoint);
        prop_assert!(more.iter().chain([&first]).flat_map(|&it| listed(it)).all(|x| holds(growing.range, x, BITS)));
    }

    #[test]
    fn overlaps_are_found(a in range(), b in range(), length in 0i128..9, other in 0i128..9) {
        let shared = listed(a).iter().any(|x| listed(b).iter().any(|y| *x.max(y) < (x + length).min(y + other)));
        prop_assert!(!shared || a.overlaps(length, b, other));
    }

    #[test]
    fn comparisons_exclude_only_the_impossible(a in range(), b in range()) {
        for predicate in predicates() {
            let (allowed, gap) = (b.satisfying(predicate, BITS), a.gap(predicate, b, BITS));
            for (x, y) in listed(a).into_iter().flat_map(|x| listed(b).into_iter().map(move |y| (x, y))) {
                let found = allowed.is_some_and(|it| holds(it, x, BITS))
                    && gap.is_some_and(|it| holds(it, y - x, BITS));
                prop_assert!(found || !compare(predicate, x, y), "{predicate:?} {x} {y}");
            }
        }
    }

    #[test]
    fn loops_stay_within_their_counts(first in range(), bound in range(), step in -9i64..10) {
        prop_assume!(step != 0);
        let at = |start: i128, turn: i128| start + turn * i128::from(step);
        for predicate in predicates() {
            let ordered = first.steps_while(predicate, bound, step, BITS);
            let some_of = |range| listed(range).into_iter().step_by(3);
            for (start, end) in some_of(first).flat_map(|x| some_of(bound).map(move |y| (x, y))) {
                let turns = (0..200).find(|&turn| !compare(predicate, at(start, turn), end)).unwrap_or(200);
                let distance = Range::exactly((end - start) * i128::from(step.signum())).wrapped(BITS);
                let exact = distance.steps_to_cover(step.unsigned_abs(), BITS);
                let swept = first.sweep(step, exact, BITS).until(Range::exactly(end).wrapped(BITS), step > 0, BITS);
                prop_assert!(holds(ordered, turns, 64), "{predicate:?} {start} {end}");
                prop_assert!((0..=turns).all(|turn| holds(first.sweep(step, ordered, BITS), at(start, turn), BITS)));
                if predicate.excludes_equal() {
                    let is_covered = (0..=turns).all(|turn| holds(swept, at(start, turn), BITS));
                    prop_assert!(is_covered, "{predicate:?} {start} {end}");
                }
            }
        }
    }

    #[test]
    fn counters_do_not_wrap_within_their_headroom(first in range(), step in 1i64..10, falls: bool, signed: bool) {
        let step = if falls { -step } else { step };
        let headroom = first.headroom(Counter { step, bits: BITS, signed });
        for start in listed(first) {
            let last = view(start, BITS, signed) + headroom * i128::from(step);
            prop_assert_eq!(view(last, BITS, signed), last);
        }
    }
}

#[test]
fn stays_precise_where_programs_need_it() {
    let any = Range::full(32);
    assert_eq!(any.apply(Operator::And, Range::exactly(7), 32), Range::between(0, 7));
    assert_eq!(any.apply(Operator::Rem { signed: true }, Range::exactly(10), 32), Range::between(-9, 9));
    assert_eq!(Range::between(16, 100).apply(Operator::And, Range::exactly(-16), 32), Range::strided(16, 96, 16));
    let text_fields = Range::strided(8, 80, 24).plus(Range::between(0, 15));
    assert!(!text_fields.overlaps(1, Range::strided(0, 72, 24), 8));
    assert!(text_fields.overlaps(2, Range::strided(0, 72, 24), 8));
}
