//! Which of a step's lines to show. Rust inlines its library everywhere, and the reader has nothing to mend there.

use crate::names::brief_name;
use crate::report::{Entry, Report};
use crate::sources::is_system_header;
use crate::{Location, Reason, Step, StepKind};

/// A step's locations, without those in Rust's library unless there are no others.
pub(crate) struct Frames<'a> {
    /// The innermost first.
    pub locations: Vec<&'a Location>,
    /// The library function that the first location calls, when the step lies within it.
    pub within: Option<String>,
}

impl Report<'_> {
    pub(crate) fn frames<'a>(&self, step: &'a Step) -> Frames<'a> {
        let Some(first) = step.locations.iter().position(|it| self.is_outside_rust_library(it)) else {
            return Frames { locations: step.locations.iter().collect(), within: None };
        };
        let called = step.locations[..first].last().filter(|it| self.sources.is_rust_library(&it.file));
        let callers = step.locations[first..].iter().filter(|it| !self.sources.is_rust_library(&it.file));
        Frames { locations: callers.collect(), within: called.map(|it| brief_name(&it.function)) }
    }

    /// [`Step::place`], for which a file's name does not tell whether it is in Rust's library.
    pub(crate) fn place<'a>(&self, step: &'a Step) -> Option<&'a Location> {
        let own = step.locations.iter().find(|it| self.is_outside_rust_library(it) && !is_system_header(&it.file));
        own.or(step.place())
    }

    /// The position in `reason` of the step to mend: the last, or the one that leads from there into Rust's library.
    pub(crate) fn deciding_step(&self, reason: &Reason) -> Option<usize> {
        let last = reason.steps.len().checked_sub(1)?;
        let in_library = |step| self.place(step).is_some_and(|place| self.sources.is_rust_library(&place.file));
        let is_own = |step: &Step| step.kind != StepKind::Declared && step.place().is_some();
        let leading = || reason.steps.iter().rposition(|step| is_own(step) && !in_library(step));
        Some(if in_library(&reason.steps[last]) { leading().unwrap_or(last) } else { last })
    }

    /// Where the deciding step stands, as `file:line` or an instruction, and in which function of the source.
    pub(crate) fn site(&self, reason: &Reason) -> (String, String) {
        let Some(step) = self.deciding_step(reason).map(|at| &reason.steps[at]) else { return Default::default() };
        match self.place(step) {
            Some(place) => (format!("{}:{}", place.file, place.line), function_at(step, place)),
            None => (format!("instruction {}", step.instruction), brief_name(&step.function)),
        }
    }

    /// [`Entry::position`], or for a variable of Rust's library the line that it was inlined into.
    pub(crate) fn position<'a>(&self, entry: &'a Entry) -> Option<(&'a str, u32)> {
        let (file, line) = entry.position()?;
        let declaration = entry.allocation.reasons.first().and_then(|reason| reason.steps.first());
        let caller = declaration.filter(|_| self.sources.is_rust_library(file)).and_then(|step| self.place(step));
        Some(caller.map_or((file, line), |place| (&place.file, place.line)))
    }

    fn is_outside_rust_library(&self, location: &Location) -> bool {
        location.line > 0 && !self.sources.is_rust_library(&location.file)
    }
}

/// The function that holds one of a step's locations. Debug info does not say whose a closure is, but its symbol does.
pub(crate) fn function_at(step: &Step, location: &Location) -> String {
    let name = &location.function;
    let is_nameless = name.is_empty() || name.starts_with('{') || name.starts_with("operator()");
    brief_name(if is_nameless && step.locations.last() == Some(location) { &step.function } else { name })
}
