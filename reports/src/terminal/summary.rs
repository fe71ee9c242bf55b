//! The default report: one screen on what is protected, and why the rest is not.

use super::{BOLD, Cell, DIM, PLAIN, Page, class_style, position_prefix};
use crate::names::{counted, grouped};
use crate::report::{Report, RootCause, Tally, percent};
use crate::unseen::Unseen;
use crate::{Class, OutsideKind};
use anstyle::Style;

const ROOT_CAUSES: usize = 5;
const NAMES: usize = 6;

pub fn summary(report: &Report, colour: bool) -> String {
    summary_with(report, &Unseen::new(report.classification, &[]), colour)
}

#[doc(hidden)]
pub fn summary_with(report: &Report, unseen: &Unseen, colour: bool) -> String {
    let mut page = Page::new(colour);
    let (total, protected) = (report.total(), report.protected());
    page.put(BOLD, &format!("{}: ", report.title));
    if total.count == 0 {
        page.line(PLAIN, "no stack allocations");
    } else {
        let allocations = counted(total.count, "stack allocation");
        let share = percent(protected.count, total.count);
        page.line(BOLD, &format!("{} of {allocations} protected ({share})", grouped(protected.count)));
        page.end();
        tallies(&mut page, report);
    }
    let causes = report.root_causes();
    root_causes(&mut page, report, &causes);
    users_word(&mut page, report);
    stack_readers(&mut page, unseen);
    not_analysed(&mut page, unseen);
    if let Some(sentence) = unseen.why_open() {
        page.end();
        page.line(PLAIN, &sentence);
    }
    if let Some(cause) = causes.first() {
        let example = report.entries[cause.entries[0]].label();
        page.end();
        page.line(DIM, &format!("For reasons and remedies, add --explain '{example}' or --report html."));
    }
    page.text
}

fn tallies(page: &mut Page, report: &Report) {
    let total = report.total();
    let row = |style: Style, name: String, tally: Tally| -> Vec<Cell> {
        vec![
            (style, name),
            (PLAIN, grouped(tally.count)),
            (DIM, percent(tally.count, total.count)),
            (PLAIN, grouped(tally.bytes)),
            (DIM, percent(tally.bytes, total.bytes)),
        ]
    };
    let mut rows = vec![["class", "count", "", "bytes", ""].map(|title| (DIM, title.to_owned())).to_vec()];
    for class in Class::ALL {
        rows.push(row(class_style(class), class.name().into(), report.tally(|allocation| allocation.class == class)));
    }
    rows.extend(
        report.histogram().into_iter().map(|(kind, tally)| row(PLAIN, format!("  {}", kind.describe().id), tally)),
    );
    page.table("<>>>>", &rows);
}

fn root_causes(page: &mut Page, report: &Report, causes: &[RootCause]) {
    if causes.is_empty() {
        return;
    }
    let shown = &causes[..causes.len().min(ROOT_CAUSES)];
    page.heading(&format!("Root causes ({} of {})", shown.len(), grouped(causes.len() as u64)));
    let row = |cause: &RootCause| {
        let (site, function) = report.site(cause.reason);
        let (count, bytes) = (counted(cause.tally.count, "allocation"), counted(cause.tally.bytes, "byte"));
        vec![
            (PLAIN, count),
            (PLAIN, bytes),
            (PLAIN, cause.reason.kind.describe().id),
            (PLAIN, format!("{site} in {function}")),
        ]
    };
    page.table(">><<", &shown.iter().map(row).collect::<Vec<_>>());
}

/// Lists every one: an auditor must be able to check them all.
fn users_word(page: &mut Page, report: &Report) {
    let resting: Vec<_> = report.entries.iter().filter_map(|e| Some((e, e.allocation.users_word()?))).collect();
    if !resting.is_empty() {
        page.heading(&format!("Taken on trust ({})", counted(resting.len() as u64, "verdict")));
    }
    for (entry, word) in resting {
        let class = entry.allocation.class;
        page.put(PLAIN, &format!("  {}{} is ", position_prefix(report, entry), entry.label()));
        page.put(class_style(class), class.name()).line(PLAIN, &format!(", and {word}"));
    }
}

fn stack_readers(page: &mut Page, unseen: &Unseen) {
    let readers = unseen.stack_readers();
    if !readers.is_empty() {
        page.heading(&format!("May read any stack ({})", counted(readers.len() as u64, "function")));
    }
    for name in readers {
        page.line(PLAIN, &format!("  {name}"));
    }
}

fn not_analysed(page: &mut Page, unseen: &Unseen) {
    let outside = |kind| {
        let mut callees = unseen.callees(kind);
        callees.sort_by_key(|callee| std::cmp::Reverse(callee.calls));
        callees.into_iter().map(|callee| callee.name).collect()
    };
    let mut lists: Vec<(&str, Vec<String>)> = vec![
        ("unknown function", outside(OutsideKind::Unknown)),
        ("replaceable function", outside(OutsideKind::Replaceable)),
        ("linked file", unseen.files().map(str::to_owned).collect()),
    ];
    lists.retain(|(_, names)| !names.is_empty());
    if !lists.is_empty() {
        page.heading("Not analysed");
    }
    for (noun, names) in lists {
        let more = if names.len() > NAMES { ", ..." } else { "" };
        let shown = names[..names.len().min(NAMES)].join(", ");
        page.line(PLAIN, &format!("  {}: {shown}{more}", counted(names.len() as u64, noun)));
    }
}
