//! Lays out and tags each function's frame. docs/runtime.md describes what comes out.

mod arguments;
mod dynamic;
mod graph;
mod lifetime;
mod schedule;
mod slots;
mod tagger;

pub(crate) use arguments::{OUTSIDE_STACK_BYTES, Passed};
pub(crate) use graph::Graph;

use crate::Error;
use crate::ir::{AttributePlace, Function, Opcode, Value};
use crate::program::{Body, Program};
use arguments::IndirectCalls;
use colorstack_reports::layout::{Frame, GRANULE, Home, padded_size};
use colorstack_reports::{Allocation, Placement};
use lifetime::{START, is_marker, passes_by_value};
use schedule::Scheduler;
use slots::Slots;
use tagger::Tagger;

/// The guard below a stack may be a single page, so no frame may step over more.
const PROBE_INTERVAL: &str = "4096";
const WINDOWS_CONVENTION: u32 = 79;

/// What the runtime must know about the frames.
#[derive(Default)]
pub struct Frames<'a> {
    /// The functions that set tags.
    pub tagged: Vec<Function<'a>>,
    /// The most bytes that one function's fixed allocations take.
    pub largest: u64,
}

/// A function's allocas and their verdicts, index by index: the classified ones, and then copies of arguments.
struct Locals<'a> {
    allocas: Vec<Value<'a>>,
    allocations: Vec<Allocation>,
}

pub fn tag<'a>(program: &Program<'a>) -> Result<Frames<'a>, Error> {
    let module = program.module;
    let tagger = Tagger { module, builder: module.builder(), analogue: program.options.analogue };
    let (mut frames, indirect) = (Frames::default(), IndirectCalls::default());
    for body in &program.bodies {
        let (function, calls) = (body.function, calls_in(body));
        let calls_of = |name| calls.iter().copied().filter(|call| call.calls_intrinsic(name)).collect::<Vec<_>>();
        let (va_starts, stack_restores) = (calls_of("llvm.va_start"), calls_of("llvm.stackrestore"));
        let mut locals = Locals::of(body);
        arguments::copy_by_value(&tagger, function, &mut locals);
        if !va_starts.is_empty() {
            if function.convention() == WINDOWS_CONVENTION {
                return Err(unsupported(function, "is variadic with the Windows calling convention"));
            }
            arguments::copy_variadic(&tagger, program, &indirect, body, &va_starts, &mut locals);
        }

        let is_tagged = locals.allocations.iter().any(|allocation| Home::of(allocation) != Home::Untagged);
        if is_tagged && calls.iter().any(|&call| call.is_must_tail() && passes_by_value(call)) {
            return Err(unsupported(function, "passes an argument `byval` in a `musttail` call"));
        }
        let markers: Vec<_> = calls.iter().copied().filter(|&call| is_marker(call)).collect();
        // `llc` would take a marker on a pointer into the merged frame for the whole frame's.
        let drops_markers = is_tagged && markers.iter().any(|marker| !marker.operand(1).is(Opcode::LLVMAlloca));
        locals.clear_pointer_slots(&tagger, drops_markers);
        if drops_markers {
            markers.into_iter().for_each(Value::erase);
            locals.allocations.iter_mut().for_each(|allocation| allocation.placement.disjoint_from.clear());
        }
        locals.at(Home::Untagged).iter().for_each(|alloca| alloca.set_record("colorstack.safe", Vec::new()));

        let dynamic = locals.at(Home::Dynamic);
        if !dynamic.is_empty() || !stack_restores.is_empty() {
            dynamic::tag(&tagger, &Graph::new(function), &dynamic, &stack_restores);
        }
        let layout = Frame::holding(&locals.allocations);
        if layout.size > 0 {
            let returns_twice =
                |call: &Value| !call.is_erased() && call.call_has_attribute(AttributePlace::Function, "returns_twice");
            tag_slots(&tagger, function, &locals, &layout, calls.iter().any(returns_twice));
        }

        let fixed_bytes = locals.allocations.iter().map(padded_size).sum();
        set_attributes(function, is_tagged, tagger.analogue);
        frames.largest = frames.largest.max(fixed_bytes);
        frames.tagged.extend(is_tagged.then_some(function));
    }
    Ok(frames)
}

fn calls_in<'a>(body: &Body<'a>) -> Vec<Value<'a>> {
    body.instructions.iter().copied().filter(|instruction| !instruction.is_erased() && instruction.is_call()).collect()
}

fn tag_slots<'a>(
    tagger: &Tagger<'a>,
    function: Function<'a>,
    locals: &Locals<'a>,
    layout: &Frame,
    returns_twice: bool,
) {
    let (graph, entry) = (Graph::new(function), function.entry().first_insertion_point());
    let (allocas, allocations) = (&locals.allocas[..], &locals.allocations[..]);
    let schedule = Scheduler { graph: &graph, allocas, allocations, entry, returns_twice }.schedule(layout);
    Slots::new(tagger, &graph, layout).build(allocas, allocations, schedule);
}

fn set_attributes(function: Function, is_tagged: bool, analogue: bool) {
    let place = AttributePlace::Function;
    // With these, `llc` would tag the frame again or move parts of it elsewhere.
    function.remove_attribute(place, "sanitize_memtag");
    function.remove_attribute(place, "safestack");
    if is_tagged {
        // The frame record parts the slots from the caller's, and shows the unwinder where they end.
        function.set_string_attribute(place, "frame-pointer", "all");
    }
    if is_tagged && !analogue {
        let features = function.string_attribute(place, "target-features").filter(|features| !features.is_empty());
        function.set_string_attribute(
            place,
            "target-features",
            &features.map_or("+mte".into(), |f| format!("{f},+mte")),
        );
    }
    function.set_string_attribute(place, "probe-stack", "inline-asm");
    function.set_string_attribute(place, "stack-probe-size", PROBE_INTERVAL);
}

fn unsupported(function: Function, what: &str) -> Error {
    let remedy = "compile its file without colorstack, and link the object in".into();
    Error::Unsupported { cause: format!("`{}` {what}", function.name()), remedy }
}

impl<'a> Locals<'a> {
    fn of(body: &Body<'a>) -> Self {
        // The reasons are of no use here, and are most of an allocation's size.
        let brief = |a: &Allocation| Allocation {
            instruction: a.instruction,
            size: a.size,
            align: a.align,
            class: a.class,
            placement: a.placement.clone(),
            ..Allocation::default()
        };
        let (allocas, allocations) = body.allocations().map(|(alloca, allocation)| (alloca, brief(allocation))).unzip();
        Self { allocas, allocations }
    }

    fn at(&self, home: Home) -> Vec<Value<'a>> {
        let pairs = self.allocas.iter().zip(&self.allocations);
        pairs.filter(|(_, allocation)| Home::of(allocation) == home).map(|(&alloca, _)| alloca).collect()
    }

    fn add_unsafe(&mut self, tagger: &Tagger<'a>, function: Function<'a>, size: u64, align: u64) -> Value<'a> {
        let (module, align) = (tagger.module, align.max(GRANULE));
        let builder = tagger.builder.before(function.entry().first_insertion_point());
        let alloca = builder.alloca(module.int_type(8).array(size), module.int_type(32).int(1), align as u32);
        self.add(alloca, Allocation { size: Some(size), align, ..Allocation::default() })
    }

    fn add_dynamic(&mut self, alloca: Value<'a>) -> Value<'a> {
        let placement = Placement { dynamic: true, ..Placement::default() };
        self.add(alloca, Allocation { placement, ..Allocation::default() })
    }

    fn add(&mut self, alloca: Value<'a>, allocation: Allocation) -> Value<'a> {
        self.allocas.push(alloca);
        self.allocations.push(Allocation { instruction: u32::MAX, ..allocation });
        alloca
    }

    /// Zeroes the pointer slots that may be read first, wherever a lifetime starts.
    fn clear_pointer_slots(&self, tagger: &Tagger<'a>, drops_markers: bool) {
        for (&alloca, allocation) in self.allocas.iter().zip(&self.allocations) {
            if allocation.placement.zeroed.is_empty() {
                continue;
            }
            let mut starts: Vec<_> = alloca.users().into_iter().filter(|user| user.calls_intrinsic(START)).collect();
            if starts.is_empty() || drops_markers {
                starts.push(alloca);
            }
            let size = if Home::of(allocation) == Home::Frame {
                padded_size(allocation)
            } else {
                allocation.size.unwrap_or(0)
            };
            for start in starts {
                let builder = tagger.builder.after(start);
                for range in &allocation.placement.zeroed {
                    let [from, to] = [range.start, range.end].map(|offset| (offset.max(0) as u64).min(size));
                    tagger.zero(builder.offset(alloca, tagger.module.i64(from as i64)), to.saturating_sub(from));
                }
            }
        }
    }
}
