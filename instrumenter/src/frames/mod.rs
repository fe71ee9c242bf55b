//! Lays out and tags each function's frame. docs/runtime.md describes what comes out.

mod arguments;
mod dynamic;
mod exits;
mod scopes;
mod slots;
mod tagger;

pub(crate) use arguments::{OUTSIDE_STACK_BYTES, stack_bytes};
pub(crate) use scopes::Graph;

use crate::Error;
use crate::hardware::Hardware;
use crate::ir::{AttributePlace, Function, Value};
use crate::program::{Body, Program};
use arguments::IndirectCalls;
use colorstack_format::layout::{Frame, GRANULE, Home, padded_size};
use colorstack_format::{Allocation, Placement};
use exits::passes_by_value;
use scopes::{START, Scopes, is_marker};
use tagger::Tagger;

/// The guard below a stack may be a single page. A probe that faults must leave the stack pointer inside it, even after
/// the 1 KB that `llc` leaves unprobed, or the signal's handler would run below.
const PROBE_INTERVAL: &str = "2048";
const PRESERVES_NONE: u32 = 21;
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

pub fn tag<'a>(program: &Program<'a>, hardware: Hardware) -> Result<Frames<'a>, Error> {
    let module = program.module;
    let tagger = Tagger { module, builder: module.builder(), hardware };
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
        // `llc` may address such a frame through a register that it does not save across the call.
        if !locals.at(Home::Dynamic).is_empty() && calls.iter().any(|it| it.call_convention() == PRESERVES_NONE) {
            return Err(unsupported(function, "has a frame of variable size and calls a `preserve_none` function"));
        }
        exits::keep_frame_for_jumps(&calls);
        let scopes = Scopes::new(function, &calls, &locals);
        locals.keep_disjoint(&scopes);
        locals.clear_pointer_slots(&tagger, &scopes);
        calls.into_iter().filter(|&call| is_marker(call)).for_each(Value::erase);
        locals.at(Home::Untagged).iter().for_each(|alloca| alloca.set_record("colorstack.safe", Vec::new()));

        scopes.untagged_groups(&locals).iter().for_each(|group| slots::share(&tagger, function, &locals, group));

        let (dynamic, exits) =
            (locals.at(Home::Dynamic), if is_tagged { exits::find(module, function) } else { Vec::new() });
        if !dynamic.is_empty() || !stack_restores.is_empty() {
            dynamic::tag(&tagger, function, &dynamic, &stack_restores, &exits);
        }
        let layout = Frame::holding(&locals.allocations);
        if layout.size > 0 {
            slots::tag(&tagger, function, &locals, &layout, &exits);
        }

        let fixed_bytes = locals.allocations.iter().map(padded_size).sum();
        set_attributes(function, is_tagged, hardware);
        frames.largest = frames.largest.max(fixed_bytes);
        frames.tagged.extend(is_tagged.then_some(function));
    }
    Ok(frames)
}

fn calls_in<'a>(body: &Body<'a>) -> Vec<Value<'a>> {
    body.instructions.iter().copied().filter(|instruction| !instruction.is_erased() && instruction.is_call()).collect()
}

fn set_attributes(function: Function, is_tagged: bool, hardware: Hardware) {
    let place = AttributePlace::Function;
    // With these, `llc` would tag the frame again or move parts of it elsewhere.
    function.remove_attribute(place, "sanitize_memtag");
    function.remove_attribute(place, "safestack");
    if is_tagged {
        // The frame record parts the slots from the caller's, and shows the unwinder where they end.
        function.set_string_attribute(place, "frame-pointer", "all");
    }
    if is_tagged && hardware == Hardware::Mte {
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

    /// Leaves only what the scopes confirm, since an older analyzer may have been wrong.
    fn keep_disjoint(&mut self, scopes: &Scopes) {
        // Copies of arguments come last, with the highest number.
        let numbers: Vec<_> = self.allocations.iter().map(|allocation| allocation.instruction).collect();
        for (index, allocation) in self.allocations.iter_mut().enumerate() {
            let is_disjoint =
                |number: &u32| numbers.binary_search(number).is_ok_and(|it| scopes.are_disjoint(index, it));
            allocation.placement.disjoint_from.retain(is_disjoint);
        }
    }

    /// Zeroes the pointer slots that may be read first, wherever a lifetime starts.
    fn clear_pointer_slots(&self, tagger: &Tagger<'a>, scopes: &Scopes) {
        for (index, (&alloca, allocation)) in self.allocas.iter().zip(&self.allocations).enumerate() {
            if allocation.placement.zeroed.is_empty() {
                continue;
            }
            let mut starts: Vec<_> = alloca.users().into_iter().filter(|user| user.calls_intrinsic(START)).collect();
            if !scopes.is_only_used_in_scope(index) {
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
