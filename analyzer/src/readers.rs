//! Finds the loads and copies that may read any stack: those of marked functions, also where these have been inlined.

use colorstack_llvm::ir::{AttributePlace, Function, Linkage, Metadata, Module, Opcode, Value};
use colorstack_reports::StackReader;
use colorstack_reports::names::{demangle, printable, short_name, stable_name};
use std::collections::{HashMap, HashSet};
use std::iter::successors;

const ANNOTATION: &str = "colorstack.reads-stack";

// Where LLVM keeps these among a node's operands.
const SCOPE_PARENT: u32 = 1;
const SUBPROGRAM_NAME: u32 = 2;
const SUBPROGRAM_SYMBOL: u32 = 3;
const DEEPEST_NESTING: usize = 256;

/// The readers in the module's order, and warnings about marks that may have missed their aim.
pub fn find(module: Module, names: &[String]) -> (Vec<StackReader>, Vec<String>) {
    let mut marks = Marks { module, names, used: HashSet::new(), declared: HashSet::new(), scopes: HashMap::new() };
    let mut marked = annotated(module);
    for symbol in module.symbols().into_iter().filter(|it| !it.is_declaration()) {
        let function = if symbol.is_alias() { symbol.operand(0) } else { symbol }.as_function();
        marked.extend(function.filter(|_| marks.is_named(&symbol.name())));
    }
    marks.declared.extend(marked.iter().filter_map(|it| declaration(module, it.as_value().debug_info()?)));

    let (mut readers, mut warnings) = (Vec::new(), Vec::new());
    let is_wanted = !marked.is_empty() || !names.is_empty();
    for (index, function) in (0..).zip(module.functions().into_iter().filter(|it| is_wanted && it.has_body())) {
        let (instructions, inlined) = (function.instructions(), !marked.contains(&function));
        let origins: Vec<_> = instructions.iter().map(|&it| marks.covers(it)).collect();
        if inlined && !origins.contains(&Some(true)) {
            continue;
        }
        // The optimiser drops the line of a load that it moves, so one without a line may be the reader's too.
        let is_read = |&at: &u32| reads(instructions[at as usize]) && !(inlined && origins[at as usize] == Some(false));
        let reads = (0..instructions.len() as u32).filter(is_read).collect();
        readers.push(StackReader { name: function.name().into_owned(), function: index, inlined, reads });
        if !inlined && may_be_lost(function) {
            warnings.push(format!(
                "nothing calls `{}`, which reads stacks, so it may have been inlined and lost that right; \
                 mark it `noinline`, or compile with -g",
                printable(&short_name(&function.name()))
            ));
        }
    }
    warnings.extend(names.iter().filter(|name| !marks.used.contains(name.as_str())).map(|name| {
        format!(
            "no function `{}` is defined here to read stacks; if it has been inlined, mark it `noinline` or compile \
             with -g",
            printable(name)
        )
    }));
    (readers, warnings)
}

struct Marks<'a> {
    module: Module<'a>,
    names: &'a [String],
    used: HashSet<&'a str>,
    /// Each file has a subprogram of its own for an inline function, so they are told by name and line.
    declared: HashSet<(String, u32)>,
    scopes: HashMap<Metadata<'a>, bool>,
}

impl<'a> Marks<'a> {
    fn is_named(&mut self, symbol: &str) -> bool {
        if self.names.is_empty() {
            return false;
        }
        let base = stable_name(symbol);
        let short = short_name(&base);
        let spellings = [symbol.to_owned(), demangle(&base), without_template_arguments(&short), short, base];
        let ends_in = |full: &str, name| full.strip_suffix(name).is_some_and(|it| it.is_empty() || it.ends_with("::"));
        let matching = self.names.iter().filter(|name| spellings.iter().any(|it| ends_in(it, name.as_str())));
        matching.map(|name| self.used.insert(name)).count() > 0
    }

    /// Whether debug info places the instruction in a marked function; `None` when it does not know.
    fn covers(&mut self, instruction: Value<'a>) -> Option<bool> {
        let innermost = instruction.debug_info()?.location()?;
        let has_line = innermost.line > 0;
        let chain = successors(Some(innermost), |it| it.inlined_at?.location()).take(DEEPEST_NESTING);
        let is_covered = chain.filter_map(|it| it.scope).filter(|&scope| self.is_marked(scope)).count() > 0;
        (is_covered || has_line).then_some(is_covered)
    }

    fn is_marked(&mut self, scope: Metadata<'a>) -> bool {
        if let Some(&known) = self.scopes.get(&scope) {
            return known;
        }
        let module = self.module;
        let mut outer = successors(Some(scope), |it| it.operand(module, SCOPE_PARENT)).take(DEEPEST_NESTING);
        let is_marked = outer.find(|it| it.is_subprogram()).is_some_and(|subprogram| {
            let text = |index| subprogram.operand(module, index)?.string(module);
            text(SUBPROGRAM_SYMBOL).or_else(|| text(SUBPROGRAM_NAME)).is_some_and(|name| self.is_named(&name))
                || declaration(module, subprogram).is_some_and(|it| self.declared.contains(&it))
        });
        self.scopes.insert(scope, is_marked);
        is_marked
    }
}

fn annotated(module: Module<'_>) -> HashSet<Function<'_>> {
    let list = module.variable("llvm.global.annotations").and_then(Value::initializer);
    let is_ours = |entry: &Value| {
        let text = (entry.operand_count() > 1).then(|| entry.operand(1).constant_text()).flatten();
        text.is_some_and(|text| text.trim_end_matches('\0') == ANNOTATION)
    };
    list.into_iter().flat_map(Value::operands).filter(is_ours).filter_map(|it| it.operand(0).as_function()).collect()
}

fn declaration<'a>(module: Module<'a>, subprogram: Metadata<'a>) -> Option<(String, u32)> {
    Some((subprogram.operand(module, SUBPROGRAM_NAME)?.string(module)?, subprogram.line()?))
}

/// A load straight from a local or from a global finds the tag that it expects.
fn reads(instruction: Value) -> bool {
    if instruction.is(Opcode::LLVMLoad) {
        return !instruction.operand(0).is(Opcode::LLVMAlloca) && !instruction.operand(0).is_constant();
    }
    let takes_address =
        || (0..instruction.argument_count()).any(|it| instruction.operand(it).ty().scalar().is_pointer());
    instruction.copies_memory() && !instruction.operand(1).is_constant()
        || instruction
            .called_function()
            .is_some_and(|it| it.is_intrinsic() && it.only_reads_memory() && takes_address())
}

/// Only its annotation keeps it in the module, and nothing would show where its copies are.
fn may_be_lost(function: Function) -> bool {
    let is_annotations = |it: &Value| it.name() == "llvm.global.annotations";
    let is_entry =
        |user: Value| user.is_constant() && user.users().iter().any(|it| it.users().iter().any(is_annotations));
    !function.has_attribute(AttributePlace::Function, "noinline")
        && function.linkage() == Linkage::LLVMInternalLinkage
        && function.as_value().debug_info().is_none()
        && function.as_value().users().into_iter().all(is_entry)
}

fn without_template_arguments(name: &str) -> String {
    let mut depth = 0_usize;
    let is_outside = |letter: &char| {
        let before = depth;
        depth = (depth + usize::from(*letter == '<')).saturating_sub(usize::from(*letter == '>'));
        before == 0 && depth == 0
    };
    name.chars().filter(is_outside).collect()
}
