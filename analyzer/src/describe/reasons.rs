//! The reasons of a verdict, in words.

use super::Describer;
use colorstack_facts::ids::{LocationId, SymbolId};
use colorstack_facts::uses::Target;
use colorstack_reports::names::counted;
use colorstack_reports::{ByteRange, Evidence, Location, Reason, ReasonKind, Step, StepKind};
use colorstack_rules::{self as rules, Allocation, Explained, Fault, How, Linear, Site, Span};

/// A bound this far away says no more than "none".
const FARTHEST_SHOWN: i128 = 1 << 31;
const LONGEST_INSTRUCTION: usize = 240;

impl Describer<'_> {
    pub fn reasons(&self, of: Allocation) -> Vec<Reason> {
        let verdict = self.verdict(of);
        if !verdict.faults.is_empty() {
            return verdict.faults.iter().map(|fault| self.fault(of, fault)).collect();
        }
        let waived = verdict.waived.as_ref().map(|waived| {
            let fault = self.fault(of, waived);
            Reason {
                kind: ReasonKind::SafeHint,
                message: format!("a hint vouches for it, although {}", fault.message),
                ..fault
            }
        });
        let linear = verdict.linear.as_ref().map(|linear| self.linear(of, linear));
        let in_bounds = (waived.is_none() && linear.is_none()).then(|| self.in_bounds(of, verdict.in_bounds.as_ref()));
        let overwritten = verdict.overwritten.as_ref().map(|it| {
            let mut steps = self.steps(of, &it.chain, "other data may be written over a pointer here");
            if let [_, used, _] = &mut steps[..]
                && verdict.waived.is_none()
            {
                used.note = "a pointer is kept in it here".to_owned();
            }
            let message = "other data may be written over a pointer in it, so pointers loaded from it are not trusted";
            Reason { kind: ReasonKind::PointerOverwritten, message: message.to_owned(), steps, evidence: None }
        });
        [linear, waived, in_bounds, overwritten].into_iter().flatten().collect()
    }

    fn in_bounds(&self, of: Allocation, proof: Option<&Explained<Span>>) -> Reason {
        let size = self.slot(of).size.unwrap_or(0);
        let (span, chain) = proof.map_or((Span { start: 0, end: 0 }, &[][..]), |it| (it.finding, &it.chain[..]));
        let message = match proof {
            None => "it is never accessed, and its address goes nowhere that cannot be followed".to_owned(),
            Some(_) if chain.is_empty() => {
                "it is only loaded and stored whole, and its address is never taken".to_owned()
            }
            Some(_) => format!("every access stays within {} of its {size}", bytes(span)),
        };
        let evidence = Some(Evidence { accessed: shown(span), ..Evidence::default() });
        Reason {
            kind: ReasonKind::InBounds,
            message,
            steps: self.steps(of, chain, "the access that reaches furthest"),
            evidence,
        }
    }

    fn linear(&self, of: Allocation, proof: &Explained<Linear>) -> Reason {
        let Linear { first, step, by, .. } = proof.finding;
        let (message, note) = match by {
            Some(by) => (
                format!("{} may read past its end, but only forwards and without gaps", self.symbol(Some(by))),
                "scanned for a terminator".to_owned(),
            ),
            None => {
                let (way, end) = if step > 0 { ("up", "end") } else { ("down", "start") };
                let message =
                    format!("a loop may run past its {end}, but starts at {} and leaves no granule out", bytes(first));
                (message, format!("moves {way} by {} on each iteration", counted(step.unsigned_abs(), "byte")))
            }
        };
        let evidence = Some(Evidence { accessed: None, start: shown(first), step: Some(step) });
        Reason {
            kind: ReasonKind::LinearAccess,
            message: message + ", so a guard stops it",
            steps: self.steps(of, &proof.chain, &note),
            evidence,
        }
    }

    fn fault(&self, of: Allocation, fault: &Explained<Fault>) -> Reason {
        let (kind, message, note) = self.words(of, fault.finding);
        let evidence = match fault.finding {
            Fault::OutOfBounds { span, .. } => Some(Evidence { accessed: shown(span), ..Evidence::default() }),
            _ => None,
        };
        Reason { kind, message, steps: self.steps(of, &fault.chain, &note), evidence }
    }

    /// The kind, the message, and the note for the last step.
    fn words(&self, of: Allocation, fault: Fault) -> (ReasonKind, String, String) {
        use ReasonKind as Kind;
        let address = |kind, what: &str, why: &str| (kind, format!("its address is {what}{why}"), what.to_owned());
        let plain = |kind, message: &str| (kind, message.to_owned(), message.to_owned());
        let passed = |kind, callee, why| address(kind, &format!("passed to {}", self.symbol(callee)), why);
        match fault {
            Fault::OutOfBounds { span, writes, by } => {
                let verb = if writes { "write" } else { "read" };
                let who = by.map_or("an access".to_owned(), |by| self.symbol(Some(by)));
                let reach =
                    shown(span).map_or("at an offset or to a length with no known bound".to_owned(), |_| bytes(span));
                let size = counted(self.slot(of).size.unwrap_or(0), "byte");
                (
                    Kind::OutOfBounds,
                    format!("{who} may {verb} {reach}, but it has only {size}"),
                    format!("may {verb} {reach}"),
                )
            }
            Fault::StoredOutside => {
                address(Kind::StoredOutside, "stored in memory that may be a global, the heap or a caller's frame", "")
            }
            Fault::ReliesOn { holder, steered } => {
                let state = if self.verdict(holder).faults.is_empty() { "pointer-unsafe" } else { "unsafe" };
                let how = if steered { "sent on through a pointer kept in" } else { "stored in" };
                address(
                    Kind::StoredInUnsafe,
                    &format!("{how} {}", self.variable(holder)),
                    &format!(", which is {state}"),
                )
            }
            Fault::OutlivesFrame => {
                address(Kind::OutlivesFrame, "returned from its own function, or handed to a `musttail` call", "")
            }
            Fault::OutlivesScope => address(Kind::OutlivesScope, "still in use where its scope may have ended", ""),
            Fault::Arithmetic => address(Kind::AddressAsInteger, "computed with as an integer", ""),
            Fault::Compared => {
                address(Kind::AddressAsInteger, "ordered against, or subtracted from, that of another object", "")
            }
            Fault::ReadAsData => address(Kind::AddressAsInteger, "read from memory as plain data", ""),
            Fault::CastWithNumbers => {
                address(Kind::AddressAsInteger, "turned back into a pointer where other integers are too", "")
            }
            Fault::UnknownCallee(Some(callee)) if self.program.symbol(callee).name.starts_with("llvm.") => {
                passed(Kind::UnknownUse, Some(callee), ", an intrinsic without a model")
            }
            Fault::UnknownCallee(callee) => {
                passed(Kind::UnknownCallee, callee, ", which has no body here and no model")
            }
            Fault::ReplaceableCallee(callee) => {
                let why = ", which the linker or the loader may replace, or which is called with the wrong types";
                passed(Kind::ReplaceableCallee, Some(self.program.headers[callee.index()].symbol), why)
            }
            Fault::Kept(callee) => passed(Kind::KeptByCallee, callee, ", which may keep it"),
            Fault::IndirectCall => address(
                Kind::IndirectCall,
                "passed to a call through a pointer",
                " whose targets are not all known, or are too many",
            ),
            Fault::Variadic(callee) => passed(Kind::VariadicArgument, callee, " through `...`"),
            Fault::VaList => plain(Kind::VaList, "it is used as a `va_list`"),
            Fault::Assembly => address(Kind::InlineAssembly, "given to inline assembly", ""),
            Fault::UnknownInstruction => address(Kind::UnknownUse, "used by an instruction that no rule covers", ""),
            Fault::Dynamic => plain(Kind::DynamicSize, "its size or its place in the frame is only known at run time"),
            Fault::Huge => plain(Kind::DynamicSize, "it has a gibibyte or more, which is too large to reason about"),
            Fault::TooDeep => address(
                Kind::DepthLimit,
                &format!("passed on more than {} deep", counted(self.depth_limit.into(), "call")),
                ", the depth limit",
            ),
            Fault::TooCostly => {
                address(Kind::DepthLimit, "passed on through more code than one function's budget covers", "")
            }
            Fault::Hinted => plain(Kind::UnsafeHint, "a hint marks it unsafe"),
        }
    }

    /// The declaration, then the chain, whose last step gets the note.
    fn steps(&self, of: Allocation, chain: &[rules::Step], last_note: &str) -> Vec<Step> {
        let site = Site { function: of.function, instruction: self.slot(of).instruction };
        let size = self.slot(of).size.map_or("a size known at run time".to_owned(), |size| counted(size, "byte"));
        let mut steps = vec![self.step(StepKind::Declared, site, self.declared(of), format!("declared, with {size}"))];
        for (index, &rules::Step { site, how }) in chain.iter().enumerate() {
            let (kind, note) = match how {
                _ if index + 1 == chain.len() => (StepKind::Used, last_note.to_owned()),
                How::Passed { to, argument } => {
                    let mut calls = self.program[site.function].calls.iter();
                    let is_indirect = self.program.boundary[to].address_taken
                        && calls.any(|it| it.instruction == site.instruction && it.target == Target::Indirect);
                    let (name, way) =
                        (self.program.name(to), if is_indirect { "through a pointer that may lead to" } else { "to" });
                    (StepKind::Passed, format!("passed {way} `{name}` as argument {}", argument + 1))
                }
                How::Stored(holder) => (StepKind::Stored, format!("stored in {}", self.variable(holder))),
                How::Copied(holder) => (StepKind::Copied, format!("copied into {}", self.variable(holder))),
                How::Loaded(holder) => (StepKind::Loaded, format!("loaded from {}", self.variable(holder))),
                How::Returned => (StepKind::Returned, "returned".to_owned()),
                How::Read | How::Written | How::Used => (StepKind::Used, "used".to_owned()),
            };
            steps.push(self.step(kind, site, self.location_of(site), note));
        }
        steps
    }

    /// The optimiser leaves a merged instruction without a line; the next one with a line is the best guide.
    fn location_of(&self, site: Site) -> Option<LocationId> {
        const FURTHEST_NEIGHBOUR: usize = 4;
        let (function, at) = (&self.program[site.function], site.instruction as usize);
        let next_start = function.body.block_starts.get(function.body.locate(site.instruction).0.index() + 1);
        let block_end = next_start.map_or(function.locations.len(), |&it| it as usize);
        let mut nearby = function.locations[at..block_end].iter().take(FURTHEST_NEIGHBOUR).flatten().copied();
        nearby.find(|id| self.program.survey.debug_info.locations[id.index()].line > 0)
    }

    fn step(&self, kind: StepKind, site: Site, location: Option<LocationId>, note: String) -> Step {
        let all = &self.program.survey.debug_info.locations;
        let frames =
            std::iter::successors(location.map(|id| &all[id.index()]), |it| it.inlined_at.map(|id| &all[id.index()]));
        let locations = frames.filter(|it| it.line > 0).map(|it| Location {
            file: it.file.to_string(),
            line: it.line,
            column: it.column,
            function: it.function.to_string(),
        });
        let mut ir = self.program.instruction(site.function, site.instruction);
        if let Some((cut, _)) = ir.char_indices().nth(LONGEST_INSTRUCTION) {
            ir.replace_range(cut.., "…");
        }
        let function = self.program.name(site.function).to_owned();
        Step { kind, function, instruction: site.instruction, note, ir, locations: locations.collect() }
    }

    fn symbol(&self, symbol: Option<SymbolId>) -> String {
        let Some(symbol) = symbol else { return "a function".to_owned() };
        let name = self.program.symbol(symbol).name.as_str();
        // The source says `memcpy`, not `llvm.memcpy.p0.p0.i64`.
        let plain = ["memcpy", "memmove", "memset"]
            .into_iter()
            .find(|plain| name.strip_prefix("llvm.").is_some_and(|it| it.starts_with(plain)));
        format!("`{}`", plain.unwrap_or(name))
    }

    fn variable(&self, of: Allocation) -> String {
        let name = self.slot(of).variable.as_ref().and_then(|variable| variable.name.as_ref());
        format!(
            "{} of `{}`",
            name.map_or("an unnamed allocation".to_owned(), |name| format!("`{name}`")),
            self.program.name(of.function)
        )
    }
}

fn shown(span: Span) -> Option<ByteRange> {
    (span.start > -FARTHEST_SHOWN && span.end < FARTHEST_SHOWN)
        .then_some(ByteRange { start: span.start as i64, end: span.end as i64 })
}

fn bytes(span: Span) -> String {
    if span.end - span.start == 1 {
        format!("byte {}", span.start)
    } else {
        format!("bytes {} to {}", span.start, span.end - 1)
    }
}
