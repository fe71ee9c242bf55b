//! Which words outside code supplies, and which of the others the instrumenter can vet.

use super::{FunctionId, Program};
use colorstack_facts::ids::{BaseId, SymbolId};
use colorstack_facts::uses::CallSite;

/// Each word of a copy is vetted by itself.
pub const LONGEST_COPY: i64 = 512;

crate::datalog::topic! { vetting(program, graph, cells, integrity):
    // The carrier is a word of a struct that unknown code passes in registers.
    relation is_given(Node);
    // The word is a result of this call, and can be compared with the call's arguments.
    relation vettable_result(Node, Site);
    // The word is loaded or copied by the use, perhaps from untrusted memory.
    relation reads_untrusted(Node, FunctionId, UseId);
    // The instrumenter can add a test to each word that the use reads.
    relation can_be_tested(FunctionId, UseId);
    // The word is read here through the second node, whose tag shows whether it lies in a protected frame.
    relation vettable_read(Node, Site, Node);
    // The same, by use.
    relation is_vettable_read(FunctionId, UseId);

    // VET-1: Unknown code may pass a pointer into its frames as part of a struct.
    is_given(node) <--
        for (function, base, node) in graph.bases(program),
        if base.is_carrier,
        if let Origin::Parameter(port) = base.origin,
        if program.boundary[function].foreign == ForeignPointers::Nested,
        if program.headers[function.index()].is_final,
        if program.takes_struct(function, port);

    // VET-2: A result can be vetted if the call's arguments were sifted, and if code can run after the call.
    vettable_result(node, Site { function, instruction: call.instruction }) <--
        for (function, it) in program.function_ids(),
        for call in &it.calls,
        for &(_, result) in &call.results,
        if let Origin::Result { .. } = it.bases[result.index()].origin,
        let node = graph.base(function, result),
        if !graph.is_scalar(node),
        if match (call.target, call.symbol.map(|symbol| &program.symbol(symbol).name)) {
            (Target::Indirect, _) => true,
            // The C library and assembly get some integers unsifted.
            (Target::Outside | Target::Replaceable(_), Some(name)) => {
                !name.starts_with("llvm.") && !program.models.is_c_library(name) && program.models.find(name).is_none()
            }
            (Target::Outside | Target::Replaceable(_), None) | (Target::Direct(_) | Target::Modelled, _) => false,
        },
        if !program.is_musttail(function, call.instruction);

    // VET-3: A carrier may be loaded from untrusted memory.
    reads_untrusted(word, function, id) <--
        for (function, id, it, address) in graph.uses(program),
        if let UseKind::Access(Access { effect: Effect::LoadPointer { into, .. }, .. }) = it.kind,
        let word = graph.base(function, into),
        if !graph.is_scalar(word),
        if integrity.points_to_untrusted[address as usize];

    // VET-4: A word may be copied from there.
    reads_untrusted(word, function, id) <--
        for &(word, function, id) in &cells.copied,
        if integrity.points_to_untrusted[graph.base_of_use(program, function, id) as usize];

    // VET-5: A load can be tested.
    can_be_tested(function, id) <--
        reads_untrusted(_, function, id),
        let it = &program[*function].uses[id.index()],
        if let UseKind::Access(Access { effect: Effect::LoadPointer { .. }, .. }) = it.kind;

    // VET-6: So can an intrinsic's copy of a short, literal length into a local.
    can_be_tested(function, id) <--
        reads_untrusted(_, function, id),
        let facts = &program[*function],
        let it = &facts.uses[id.index()],
        if let UseKind::Access(Access { effect: Effect::CopyFrom { to: Some(to) }, length, .. }) = it.kind,
        if vetting::is_intrinsic(program, it.model),
        if program.has_literal_length(*function, it.instruction),
        if let Term::Constant(0..=vetting::LONGEST_COPY) = facts.terms.all[length.index()].0,
        if let Origin::Slot(_) = facts.bases[facts.uses[to.index()].base.index()].origin;

    // VET-7: The test proves nothing without a tag check, in a library's frame, or where `llvm.frameaddress` leads.
    vettable_read(word, Site { function: *function, instruction: it.instruction }, address),
    is_vettable_read(function, id) <--
        reads_untrusted(word, function, id),
        can_be_tested(function, id),
        let it = &program[*function].uses[id.index()],
        let address = graph.base(*function, it.base),
        if !program.is_unchecked(*function, it.instruction),
        if !integrity.points_to_library_frame[address as usize],
        let producer = vetting::call_yielding(program, *function, it.base),
        if !producer.is_some_and(|call| vetting::is_intrinsic(program, call.symbol));
}

pub fn is_intrinsic(program: &Program, symbol: Option<SymbolId>) -> bool {
    symbol.is_some_and(|it| program.symbol(it).name.starts_with("llvm."))
}

pub fn call_yielding(program: &Program, function: FunctionId, base: BaseId) -> Option<&CallSite> {
    Some(&program[function].calls[program[function].call_yielding(base)?.index()])
}
