//! `--explain`: verdicts as a compiler's diagnostics.

use super::{BOLD, DIM, GOOD, NOTE, PLAIN, Page, class_style, position_prefix};
use crate::names::{
    abridge, brief_name, brief_signature, counted, demangle, demangle_quoted, printable, short_name, stable_name,
};
use crate::places::{Frames, function_at};
use crate::remedies::Remedies;
use crate::report::{Entry, Report};
use crate::sources::{Line, Status};
use crate::{Allocation, Class, Location, Reason, Step};
use std::collections::{BTreeSet, HashSet};
use unicode_width::UnicodeWidthStr;

const SUGGESTIONS: usize = 5;
const RUST_LIBRARY: &str =
    "Rust's library is shown as IR; for its lines, give `--source-root` the `rust-src` component";

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum NoMatch {
    #[error("no function `{name}` has a body in the program; {}", suggest(similar))]
    Function { name: String, similar: Vec<String> },
    #[error(
        "`{function}` has no variable `{name}` on the stack (the optimiser may keep it in a register); it has {}",
        if known.is_empty() { "no stack allocations".into() } else { known.join(", ") }
    )]
    Variable { function: String, name: String, known: Vec<String> },
}

/// Explains the allocations that `query`, which is `FUNCTION[:VARIABLE]`, selects.
pub fn explain(report: &Report, query: &str, colour: bool) -> Result<String, NoMatch> {
    let remedies = Remedies::of(report.classification);
    let mut writer = Writer { report, remedies, page: Page::new(colour), noted: HashSet::new() };
    let selected = select(report, query)?;
    if selected.is_empty() {
        writer.page.line(PLAIN, &format!("`{query}` has no stack allocations"));
    }
    for (at, entry) in selected.into_iter().enumerate() {
        if at > 0 {
            writer.page.end();
        }
        writer.allocation(entry);
    }
    Ok(writer.page.text)
}

fn select<'a>(report: &'a Report, query: &str) -> Result<Vec<&'a Entry<'a>>, NoMatch> {
    let (function, variable) = match query.rsplit_once(':') {
        Some((function, variable)) if !function.ends_with(':') => (function, Some(variable).filter(|v| !v.is_empty())),
        _ => (query, None),
    };
    let functions = &report.classification.functions;
    let symbols: HashSet<_> = functions.iter().map(|f| &f.name).filter(|symbol| answers_to(symbol, function)).collect();
    let inlined = |entry: &Entry| entry.inlined_from().is_some_and(|origin| answers_to(origin, function));
    let entries: Vec<_> = report.entries.iter().filter(|e| symbols.contains(&e.function.name) || inlined(e)).collect();
    if symbols.is_empty() && entries.is_empty() {
        return Err(NoMatch::Function { name: printable(function), similar: similar(report, function) });
    }
    let Some(variable) = variable else { return Ok(entries) };
    let named: Vec<_> = entries.iter().copied().filter(|entry| entry.name() == variable).collect();
    if named.is_empty() {
        let known: BTreeSet<_> = entries.iter().map(|entry| format!("`{}`", printable(&entry.name()))).collect();
        let known = known.into_iter().collect();
        return Err(NoMatch::Variable { function: printable(function), name: printable(variable), known });
    }
    Ok(named)
}

/// A function answers to its symbol and to its name, with or without parameters, scopes and template arguments.
fn answers_to(symbol: &str, name: &str) -> bool {
    let stable = stable_name(symbol);
    let short = short_name(&stable);
    let scoped = |full: &str| full.strip_suffix(name).is_some_and(|scope| scope.is_empty() || scope.ends_with("::"));
    [symbol, &stable, &short_name(symbol), &brief_name(symbol), &demangle(symbol), &brief_signature(symbol)]
        .contains(&name)
        || [abridge(&short), short].iter().any(|it| scoped(it) || scoped(&without_template_arguments(it)))
}

fn without_template_arguments(name: &str) -> String {
    let mut depth = 0;
    let outside = |&c: &char| {
        depth += i32::from(c == '<');
        let keep = depth == 0;
        depth -= i32::from(c == '>' && depth > 0);
        keep
    };
    name.chars().filter(outside).collect()
}

fn similar(report: &Report, wanted: &str) -> Vec<String> {
    let wanted = wanted.to_lowercase();
    let names: BTreeSet<_> = report.classification.functions.iter().map(|f| brief_name(&f.name)).collect();
    let close = names.into_iter().filter_map(|name| {
        let lower = name.to_lowercase();
        let distance = strsim::damerau_levenshtein(&lower, &wanted);
        (distance <= 1 + wanted.len() / 4 || lower.contains(&wanted)).then_some((distance, name))
    });
    close.collect::<BTreeSet<_>>().into_iter().take(SUGGESTIONS).map(|(_, name)| printable(&name)).collect()
}

fn suggest(similar: &[String]) -> String {
    match similar {
        [] => "check its name, or name a caller that it may have been inlined into".into(),
        _ => format!("did you mean `{}`?", similar.join("`, `")),
    }
}

struct Writer<'a> {
    report: &'a Report<'a>,
    remedies: Remedies,
    page: Page,
    /// What has been said of absent and changed files.
    noted: HashSet<String>,
}

impl<'a> Writer<'a> {
    fn allocation(&mut self, entry: &'a Entry) {
        let allocation = entry.allocation;
        let size = allocation.size.map_or("dynamic size".into(), |size| counted(size, "byte"));
        let pointers = match (allocation.class, allocation.pointer_safe) {
            (Class::Unsafe, _) => "",
            (_, true) => ", pointer-safe",
            (_, false) => ", pointer-unsafe",
        };
        self.page.put(BOLD, &position_prefix(self.report, entry));
        self.page.put(class_style(allocation.class), &format!("{}: ", allocation.class.name()));
        let function = brief_signature(&entry.function.name);
        self.page.line(BOLD, &format!("`{}` in `{function}` ({size}{pointers})", entry.name()));
        for (at, reason) in allocation.reasons.iter().enumerate() {
            self.reason(reason, allocation, at == 0);
        }
        for assumption in &allocation.rests_on {
            self.remark("trust", &format!("the verdict rests on {}", assumption.phrase()));
        }
    }

    fn reason(&mut self, reason: &'a Reason, allocation: &Allocation, first: bool) {
        let description = self.remedies.describe(reason.kind);
        let message = format!("{} [{}]", demangle_quoted(&reason.message), description.id);
        self.remark(if first { "reason" } else { "also" }, &message);
        // The first reason has shown the declaration.
        let repeated = usize::from(!first && reason.steps.len() > 1);
        reason.steps.iter().skip(repeated).for_each(|step| self.step(step, step.declares(allocation)));
        if let Some(evidence) = &reason.evidence {
            self.remark("evidence", &evidence.sentence(allocation.size));
        }
        if !description.remedy.is_empty() {
            self.remark("help", description.remedy);
        }
    }

    fn step(&mut self, step: &'a Step, declared: Option<&str>) {
        let note = demangle_quoted(&step.note);
        let Frames { locations, within } = self.report.frames(step);
        let Some(shown) = locations.iter().position(|location| location.line > 0) else {
            self.note(&format!("in `{}`", brief_name(&step.function)), &note);
            return self.ir(step);
        };
        let location = locations[shown];
        self.note(&position(location), &note);
        let status = self.report.sources.status(&location.file);
        let mut excerpt = self.report.sources.excerpt(location, 0);
        if let Some(excerpt) = &mut excerpt {
            declared.into_iter().for_each(|name| excerpt.line.point_at(name));
            self.source_line(location.line, &excerpt.line);
        }
        if excerpt.is_none() || status == Status::Changed {
            self.ir(step);
        }
        if let Some(called) = within {
            self.page.line(DIM, &format!("        in `{called}`, inlined here"));
        }
        for pair in locations[shown..].windows(2) {
            let (inner, outer) = (function_at(step, pair[0]), function_at(step, pair[1]));
            self.page.line(DIM, &format!("        in `{inner}`, inlined into `{outer}` at {}", position(pair[1])));
        }
        self.source_note(&location.file, status);
    }

    fn source_note(&mut self, file: &str, status: Status) {
        let Some(note) = status.note() else { return };
        let text =
            if self.report.sources.is_rust_library(file) { RUST_LIBRARY.into() } else { format!("{file} {note}") };
        if self.noted.insert(text.clone()) {
            self.remark("source", &text);
        }
    }

    fn note(&mut self, position: &str, text: &str) {
        self.page.put(BOLD, &format!("{position}: ")).put(NOTE, "note: ").line(PLAIN, text);
    }

    fn remark(&mut self, label: &str, text: &str) {
        self.page.put(NOTE, &format!("  {label}: ")).line(PLAIN, text);
    }

    fn ir(&mut self, step: &Step) {
        for line in step.ir.lines() {
            self.page.put(DIM, "   IR | ").line(PLAIN, line.trim());
        }
    }

    fn source_line(&mut self, number: u32, line: &Line) {
        let gutter = format!("{number:5}");
        self.page.put(DIM, &format!("{gutter} | ")).put(PLAIN, &line.before).put(BOLD, &line.token);
        self.page.line(PLAIN, &line.after);
        if !line.token.is_empty() {
            self.page
                .put(DIM, &format!("{} | ", " ".repeat(gutter.len())))
                .put(PLAIN, &" ".repeat(line.before.width()));
            self.page.line(GOOD, &format!("^{}", "~".repeat(line.token.width().saturating_sub(1))));
        }
    }
}

fn position(location: &Location) -> String {
    match (location.line, location.column) {
        (0, _) => location.file.clone(),
        (line, 0) => format!("{}:{line}", location.file),
        (line, column) => format!("{}:{line}:{column}", location.file),
    }
}
