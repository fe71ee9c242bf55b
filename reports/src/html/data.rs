//! What the page's script reads. `page/data.js` gives the same types.
//!
//! Chains share most of their steps and source lines, so each is stored once and named by its position.

use super::frame::Frame;
use crate::catalog::Description;
use crate::names::{brief_name, demangle, demangle_quoted, printable};
use crate::places::{Frames, function_at};
use crate::remedies::Remedies;
use crate::report::{Entry, Report, RootCause};
use crate::sources::{Excerpt, Status};
use crate::{Allocation, Class, Evidence, Location, Reason, Step, StepKind};
use serde::Serialize;
use std::collections::{BTreeMap, HashMap};

/// Lines shown on each side of a step's own.
const CONTEXT_LINES: usize = 2;

#[derive(Default, Serialize)]
pub(super) struct Data {
    allocations: Vec<AllocationData>,
    functions: Vec<FunctionData>,
    pub(super) causes: Vec<CauseData>,
    steps: Vec<StepData>,
    pub(super) places: Vec<PlaceData>,
    kinds: BTreeMap<String, Description>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct AllocationData {
    id: String,
    name: String,
    function: usize,
    inlined_from: Option<String>,
    file: Option<String>,
    line: Option<u32>,
    size: Option<u64>,
    align: u64,
    guard_bytes: u64,
    class: Class,
    pointer_safe: bool,
    reasons: Vec<ReasonData>,
    rests_on: Vec<String>,
    on_trust: bool,
    cause: Option<usize>,
}

#[derive(Serialize)]
struct ReasonData {
    kind: String,
    message: String,
    steps: Vec<usize>,
    evidence: Option<EvidenceData>,
}

#[derive(Serialize)]
struct EvidenceData {
    #[serde(flatten)]
    numbers: Evidence,
    sentence: String,
}

#[derive(Serialize)]
struct FunctionData {
    symbol: String,
    name: String,
    signature: String,
    file: Option<String>,
    line: Option<u32>,
    frame: Frame,
}

#[derive(Serialize)]
pub(super) struct CauseData {
    id: String,
    /// `file:line`, or the instruction without debug info.
    site: String,
    /// The position of the step at that site in the first allocation's first reason.
    step: Option<usize>,
    function: String,
    allocations: Vec<usize>,
    bytes: u64,
}

#[derive(Serialize)]
struct StepData {
    kind: StepKind,
    note: String,
    ir: String,
    function: String,
    places: Vec<usize>,
    /// The function of Rust's library that the first place calls, when the step lies within it.
    within: Option<String>,
}

#[derive(Serialize)]
pub(super) struct PlaceData {
    pub(super) file: String,
    line: u32,
    column: u32,
    function: String,
    pub(super) status: Status,
    #[serde(skip)]
    pub(super) in_rust_library: bool,
    excerpt: Option<Excerpt>,
}

impl Data {
    pub(super) fn new(report: &Report) -> Self {
        let remedies = Remedies::of(report.classification);
        let mut builder =
            Builder { report, remedies, data: Self::default(), steps: HashMap::new(), places: HashMap::new() };
        for entries in report.entries.chunk_by(|a, b| std::ptr::eq(a.function, b.function)) {
            builder.function(entries);
        }
        report.root_causes().into_iter().for_each(|cause| builder.cause(cause));
        builder.data
    }
}

struct Builder<'a> {
    report: &'a Report<'a>,
    remedies: Remedies,
    data: Data,
    steps: HashMap<(&'a str, u32, &'a str, &'a [Location]), usize>,
    places: HashMap<(&'a Location, Option<&'a str>), usize>,
}

impl<'a> Builder<'a> {
    fn function(&mut self, entries: &'a [Entry]) {
        let function = entries[0].function;
        let frame = Frame::new(function, self.data.allocations.len());
        entries.iter().for_each(|entry| self.allocation(entry));
        self.data.functions.push(FunctionData {
            symbol: function.name.clone(),
            name: printable(&brief_name(&function.name)),
            signature: printable(&demangle(&function.name)),
            file: function.file.as_deref().map(printable),
            line: function.line,
            frame,
        });
    }

    fn allocation(&mut self, entry: &'a Entry) {
        let allocation = entry.allocation;
        let data = AllocationData {
            id: entry.id.clone(),
            name: printable(&entry.name()),
            function: self.data.functions.len(),
            inlined_from: entry.inlined_from().map(|origin| printable(&brief_name(origin))),
            file: self.report.position(entry).map(|(file, _)| printable(file)),
            line: self.report.position(entry).map(|(_, line)| line),
            size: allocation.size,
            align: allocation.align,
            guard_bytes: allocation.placement.guard_bytes,
            class: allocation.class,
            pointer_safe: allocation.pointer_safe,
            reasons: allocation.reasons.iter().map(|reason| self.reason(reason, allocation)).collect(),
            rests_on: allocation.rests_on.iter().map(|assumption| printable(&assumption.phrase())).collect(),
            on_trust: allocation.users_word().is_some(),
            cause: None,
        };
        self.data.allocations.push(data);
    }

    fn reason(&mut self, reason: &'a Reason, allocation: &'a Allocation) -> ReasonData {
        let size = allocation.size;
        let description = self.remedies.describe(reason.kind);
        let kind = description.id.clone();
        self.data.kinds.insert(kind.clone(), description);
        ReasonData {
            kind,
            message: printable(&demangle_quoted(&reason.message)),
            steps: reason.steps.iter().map(|step| self.step(step, step.declares(allocation))).collect(),
            evidence: reason.evidence.clone().map(|numbers| EvidenceData { sentence: numbers.sentence(size), numbers }),
        }
    }

    fn step(&mut self, step: &'a Step, declared: Option<&'a str>) -> usize {
        let key = (step.function.as_str(), step.instruction, step.note.as_str(), step.locations.as_slice());
        if let Some(&known) = self.steps.get(&key) {
            return known;
        }
        let Frames { locations, within } = self.report.frames(step);
        let locations = locations.into_iter().enumerate();
        let places = locations.map(|(at, location)| self.place(step, location, declared.filter(|_| at == 0))).collect();
        self.steps.insert(key, self.data.steps.len());
        self.data.steps.push(StepData {
            kind: step.kind,
            note: printable(&demangle_quoted(&step.note)),
            ir: step.ir.lines().map(|line| printable(line.trim())).collect::<Vec<_>>().join("\n"),
            function: printable(&brief_name(&step.function)),
            places,
            within: within.as_deref().map(printable),
        });
        self.data.steps.len() - 1
    }

    fn place(&mut self, step: &Step, location: &'a Location, declared: Option<&'a str>) -> usize {
        *self.places.entry((location, declared)).or_insert_with(|| {
            let mut excerpt = self.report.sources.excerpt(location, CONTEXT_LINES);
            if let Some((excerpt, name)) = excerpt.as_mut().zip(declared) {
                excerpt.line.point_at(name);
            }
            self.data.places.push(PlaceData {
                file: printable(&location.file),
                line: location.line,
                column: location.column,
                function: printable(&function_at(step, location)),
                status: self.report.sources.status(&location.file),
                in_rust_library: self.report.sources.is_rust_library(&location.file),
                excerpt,
            });
            self.data.places.len() - 1
        })
    }

    fn cause(&mut self, cause: RootCause) {
        for &index in &cause.entries {
            self.data.allocations[index].cause = Some(self.data.causes.len());
        }
        let (site, function) = self.report.site(cause.reason);
        let (site, function) = (printable(&site), printable(&function));
        let place = match cause.reason.steps.last() {
            Some(step) if step.place().is_none() => format!("{}:{}", step.function, step.instruction),
            _ => site.clone(),
        };
        self.data.causes.push(CauseData {
            id: format!("{}@{place}", cause.reason.kind.describe().id),
            site,
            step: self.report.deciding_step(cause.reason),
            function,
            allocations: cause.entries,
            bytes: cause.tally.bytes,
        });
    }
}
