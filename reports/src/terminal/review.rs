//! What changed since the baseline.

use super::{BAD, BOLD, DIM, GOOD, PLAIN, Page, position_prefix};
use crate::baseline::{Change, ChangeKind, Review};
use crate::names::{counted, demangle_quoted, grouped};
use crate::report::{Report, percent};

/// How many additions and removals are listed. They need no action, unlike changes of a verdict.
const ROUTINE_CHANGES: usize = 10;

pub fn review(report: &Report, review: &Review, baseline: &str, colour: bool) -> String {
    let mut page = Page::new(colour);
    page.put(BOLD, &format!("Compared with {baseline}: "));
    page.put(if review.regressions() == 0 { GOOD } else { BAD }, &counted(review.regressions(), "regression"));
    let (before, after) =
        (percent(review.old_protected, review.old_total), percent(report.protected().count, report.total().count));
    let (improved, unchanged) = (counted(review.count(ChangeKind::MoreSafe), "improvement"), grouped(review.unchanged));
    page.line(PLAIN, &format!(", {improved}, {unchanged} unchanged; protected {before} -> {after}"));

    for changes in review.changes.chunk_by(|a, b| a.kind == b.kind) {
        let kind = changes[0].kind;
        page.heading(&format!("{} ({})", kind.title(), grouped(changes.len() as u64)));
        let routine = matches!(kind, ChangeKind::NewProtected | ChangeKind::Removed);
        let shown = if routine { changes.len().min(ROUTINE_CHANGES) } else { changes.len() };
        changes[..shown].iter().for_each(|change| describe(&mut page, report, change));
        if shown < changes.len() {
            page.line(DIM, &format!("  and {} more", grouped((changes.len() - shown) as u64)));
        }
    }
    page.text
}

fn describe(page: &mut Page, report: &Report, change: &Change) {
    let entry = change.entry.map(|index| &report.entries[index]);
    let regression = matches!(change.kind, ChangeKind::LessSafe | ChangeKind::NewUnsafe);
    page.put(
        PLAIN,
        &format!("  {}{}: ", entry.map(|entry| position_prefix(report, entry)).unwrap_or_default(), change.label),
    );
    page.put(if regression { BAD } else { PLAIN }, &change.transition());
    let Some(allocation) = entry.map(|entry| entry.allocation) else { return page.end() };
    page.line(PLAIN, &allocation.users_word().map_or(String::new(), |word| format!(" ({word})")));

    // With the class unchanged, the news is in the later reason, on its pointers.
    let same_class = change.before.is_some_and(|before| before.class == allocation.class);
    let reason = if same_class { allocation.reasons.last() } else { allocation.reasons.first() };
    if let Some(reason) = reason.filter(|_| regression) {
        let place = report.deciding_step(reason).and_then(|at| report.place(&reason.steps[at]));
        let at = place.map_or(String::new(), |place| format!("{}:{}: ", place.file, place.line));
        page.line(DIM, &format!("    {at}{} [{}]", demangle_quoted(&reason.message), reason.kind.describe().id));
    }
}
