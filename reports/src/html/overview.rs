//! The values that the template shows: totals, what was taken on trust, and changes.

use super::data::Data;
use crate::baseline::Review;
use crate::names::{demangle, demangle_quoted, printable};
use crate::report::{Entry, Report, Tally, percent};
use crate::sources::Status;
use crate::unseen::{Callee, Unseen};
use crate::{AssumptionKind, Class, OutsideKind, ReasonKind};
use minijinja::{Value, context};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

pub(super) fn values(report: &Report, unseen: &Unseen, review: Option<&Review>, data: &Data) -> Value {
    let classification = report.classification;
    let total = report.total();
    let shares = |tally: Tally| {
        let (count_share, bytes_share) = (percent(tally.count, total.count), percent(tally.bytes, total.bytes));
        context! { count => tally.count, bytes => tally.bytes, count_share, bytes_share }
    };
    let classes = Class::ALL.map(|class| {
        context! { name => class.name(), meaning => class.meaning(), ..shares(report.tally(|a| a.class == class)) }
    });
    let reasons =
        report.histogram().into_iter().map(|(kind, tally)| context! { kind => kind.describe(), ..shares(tally) });
    let sources = |status| -> BTreeSet<_> {
        data.places
            .iter()
            .filter(|place| place.status == status && !place.in_rust_library)
            .map(|place| &place.file)
            .collect()
    };
    context! {
        title => report.title,
        version => classification.version,
        module_hash => classification.module_hash,
        target => classification.target,
        depth_limit => classification.depth_limit,
        closed => classification.closed,
        functions => classification.functions.len(),
        total => shares(total),
        protected => shares(report.protected()),
        dynamic => report.tally(|allocation| allocation.size.is_none()).count,
        classes,
        reasons => reasons.collect::<Vec<_>>(),
        causes => data.causes.len(),
        has_debug_info => !data.places.is_empty(),
        missing_sources => sources(Status::Missing),
        changed_sources => sources(Status::Changed),
        review => review.map(|review| changes(report, review)),
        ..trust(report, unseen)
    }
}

fn trust(report: &Report, unseen: &Unseen) -> Value {
    let mut resting = BTreeMap::<(AssumptionKind, &str), Vec<usize>>::new();
    for (index, entry) in report.entries.iter().enumerate() {
        for assumption in &entry.allocation.rests_on {
            resting.entry((assumption.kind, &assumption.name)).or_default().push(index);
        }
    }
    let outside = |kind, assumed: Option<AssumptionKind>| -> Vec<Value> {
        let verdicts = |callee: &Callee| {
            let entries = callee.symbols.iter().filter_map(|&symbol| resting.get(&(assumed?, symbol)));
            entries.flatten().collect::<BTreeSet<_>>().len()
        };
        let mut callees: Vec<_> = unseen.callees(kind).into_iter().map(|it| (verdicts(&it), it)).collect();
        callees.sort_by_key(|(verdicts, callee)| Reverse((*verdicts, callee.calls)));
        let row = |(verdicts, Callee { name, symbols, calls })| {
            let in_full: BTreeSet<_> = symbols.into_iter().map(|symbol| printable(&demangle(symbol))).collect();
            context! { name, in_full, calls, verdicts }
        };
        callees.into_iter().map(row).collect()
    };
    let on_word = report
        .entries
        .iter()
        .filter_map(|entry| Some(context! { word => entry.allocation.users_word()?, ..mention(report, entry) }));
    let first_reason = |kind| report.tally(|a| a.reasons.first().is_some_and(|reason| reason.kind == kind)).count;
    context! {
        on_word => on_word.collect::<Vec<_>>(),
        unknown => outside(OutsideKind::Unknown, None),
        replaceable => outside(OutsideKind::Replaceable, None),
        user_models => outside(OutsideKind::UserModel, Some(AssumptionKind::UserModel)),
        library_models => outside(OutsideKind::LibraryModel, Some(AssumptionKind::LibraryModel)),
        on_signatures => report.tally(|a| a.rests_on.iter().any(|on| on.kind == AssumptionKind::CallSignature)).count,
        at_depth_limit => first_reason(ReasonKind::DepthLimit),
        at_unknown_callee => first_reason(ReasonKind::UnknownCallee),
        pointer_free => unseen.left_out(OutsideKind::Unknown),
        stack_readers => unseen.stack_readers(),
        why_open => unseen.why_open(),
        unanalysed => unseen.files().collect::<Vec<_>>(),
    }
}

fn changes(report: &Report, review: &Review) -> Value {
    let groups = review.changes.chunk_by(|a, b| a.kind == b.kind).map(|changes| {
        let rows = changes.iter().map(|change| {
            let entry = change.entry.map(|index| &report.entries[index]);
            let reason = entry.and_then(|entry| entry.allocation.reasons.first());
            context! {
                label => change.label,
                entry => entry.map(|entry| mention(report, entry)),
                transition => change.transition().replace("->", "→"),
                reason => reason.map_or(String::new(), |reason| demangle_quoted(&reason.message)),
            }
        });
        context! { title => changes[0].kind.title(), rows => rows.collect::<Vec<_>>() }
    });
    context! {
        groups => groups.collect::<Vec<_>>(),
        regressions => review.regressions(),
        unchanged => review.unchanged,
        before => percent(review.old_protected, review.old_total),
    }
}

fn mention(report: &Report, entry: &Entry) -> Value {
    context! {
        id => entry.id,
        label => entry.label(),
        class => entry.allocation.class,
        position => report.position(entry).map_or(String::new(), |(file, line)| format!("{file}:{line}")),
    }
}
