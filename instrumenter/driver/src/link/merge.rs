//! Joins the units into the one module that is analysed, with each name bound as the linker binds it.
//!
//! Nothing is optimised or dropped but what the linker drops. Each unit leaves a [`Shell`], by which
//! [`super::split`] gives its globals their names and bindings back.

use super::assembly::Mentions;
use super::resolve::Resolution;
use super::units::{self, Origin, Unit};
use anyhow::Result;
use colorstack_llvm::ir::Linkage::*;
use colorstack_llvm::ir::parts::{Binding, CONSTRUCTOR_RUN};
use colorstack_llvm::ir::{AttributePlace, Field, Module, Value};
use colorstack_llvm::load::parts::{join, prefer_own_copies};
use colorstack_llvm::{Context, OwnedModule};
use std::collections::{HashMap, HashSet};

/// The arrays whose elements each belong to one unit.
pub const LISTS: [&str; 4] = ["llvm.global_ctors", "llvm.global_dtors", "llvm.used", "llvm.compiler.used"];
/// With a unit's number and a dot, this is put before the name of each of its lists of metadata.
pub const METADATA_PREFIX: &str = "colorstack.unit.";
pub const FLAGS: &str = "llvm.module.flags";

/// What a unit has beside its definitions.
pub struct Shell {
    pub origin: Origin,
    pub source_name: String,
    pub triple: String,
    pub assembly: Vec<u8>,
    /// By its assembly.
    pub reads_files: bool,
    pub definitions: Vec<Symbol>,
    pub references: Vec<Symbol>,
}

pub struct Symbol {
    /// In the unit.
    pub name: Vec<u8>,
    pub binding: Binding,
    pub name_in_program: Vec<u8>,
}

struct Merger<'a> {
    resolution: &'a Resolution,
    /// The names that no local symbol may take.
    taken: HashSet<Vec<u8>>,
    /// How each definition is bound in the program.
    bindings: HashMap<Vec<u8>, Binding>,
    /// The behaviour of each module flag, by its key.
    flags: HashMap<String, i64>,
}

pub fn merge<'ctx>(
    context: &'ctx Context,
    units: Vec<Unit<'ctx>>,
    resolution: &Resolution,
) -> Result<(OwnedModule<'ctx>, Vec<Shell>)> {
    let mut merger = Merger { resolution, taken: HashSet::new(), bindings: HashMap::new(), flags: HashMap::new() };
    for (number, unit) in units.iter().enumerate() {
        let names = unit.shared_symbols().map(|(symbol, _)| symbol.name_bytes());
        merger.taken.extend(names.flat_map(|name| [name.to_vec(), resolution.target(number, name)]));
    }
    let (shells, modules): (Vec<_>, Vec<_>) = units.into_iter().enumerate().map(|it| merger.prepare(it)).unzip();
    let names: Vec<_> = shells.iter().map(|shell| shell.origin.name.as_path()).collect();
    let program = join(context, modules, &names)?;
    let module = Module::new(&program);
    for symbol in units::symbols(module) {
        merger.bindings.get(symbol.name_bytes()).inspect(|binding| symbol.bind(binding));
    }
    prefer_own_copies(module);
    // Others count on these copies, so no later step may take them for the program's alone.
    for symbol in units::symbols(module).filter(|symbol| symbol.global_linkage() == LLVMLinkOnceODRLinkage) {
        symbol.bind(&symbol.binding().alone(LLVMWeakODRLinkage));
    }
    Ok((program, shells))
}

impl Merger<'_> {
    /// Leaves a module whose definitions are all external under names of their own, so that LLVM decides nothing.
    fn prepare<'ctx>(&mut self, (number, unit): (usize, Unit<'ctx>)) -> (Shell, OwnedModule<'ctx>) {
        let Unit { origin, owned, mentions } = unit;
        let module = Module::new(&owned);
        let assembly = [module.assembly(), self.losing_commons(module, number)].concat();
        self.drop_copies(module, number);
        let (mut definitions, mut references) = (Vec::new(), Vec::new());
        let declared: Vec<_> = units::symbols(module).filter(|symbol| symbol.is_declaration()).collect();
        references.extend(self.detach_losers(module, number));
        references
            .extend(declared.into_iter().map(|it| (it, self.reference(number, it.name_bytes().into(), it.binding()))));
        let defined = units::symbols(module).filter(|symbol| !symbol.is_declaration());
        definitions.extend(defined.map(|symbol| (symbol, self.definition(number, symbol, &mentions))));
        definitions.iter().for_each(|(symbol, _)| symbol.bind(&Binding::plain(LLVMExternalLinkage)));
        // In two rounds, since one symbol may take another's name.
        definitions.iter().chain(&references).for_each(|(symbol, _)| symbol.rename(b""));
        definitions.iter().chain(&references).for_each(|(symbol, it)| symbol.rename(&it.name_in_program));

        self.mark_constructors(module, number);
        self.set_metadata_aside(module, number);
        let [definitions, references] = [definitions, references].map(|it| it.into_iter().map(|(_, it)| it).collect());
        let (source_name, triple, reads_files) = (module.source_name(), module.triple(), mentions.reads_files);
        (Shell { origin, source_name, triple, assembly, reads_files, definitions, references }, owned)
    }

    /// Assembly for the common symbols that are dropped, of which the linker still wants the alignment.
    fn losing_commons(&self, module: Module, number: usize) -> Vec<u8> {
        let declare = |symbol: Value| {
            let size = module.size_of(symbol.value_type()).unwrap_or_default();
            [b".comm \"", symbol.name_bytes(), format!("\", {size}, {}\n", symbol.alignment().max(1)).as_bytes()]
                .concat()
        };
        units::symbols(module).filter(|&symbol| self.is_losing_common(symbol, number)).flat_map(declare).collect()
    }

    fn is_losing_common(&self, symbol: Value, number: usize) -> bool {
        symbol.global_linkage() == LLVMCommonLinkage && !self.resolution.prevails(number, symbol.name_bytes())
    }

    /// Leaves declarations of what the linker takes from another file's copy of a group, or expects elsewhere.
    fn drop_copies(&self, module: Module, number: usize) {
        let is_copy = |symbol: &Value| match symbol.binding().group() {
            Some(group) => !self.resolution.keeps_group(number, group),
            None => !symbol.is_declaration() && !units::is_defined(*symbol) || self.is_losing_common(*symbol, number),
        };
        let copies: Vec<_> = units::symbols(module).filter(is_copy).collect();
        if copies.is_empty() {
            return;
        }
        let dropped: HashSet<_> = copies.iter().copied().collect();
        for list in LISTS {
            let mut elements = module.take_list(list);
            elements.retain(|&element| match named_by(element)[..] {
                // A constructor that is for no variable runs once for each file, whichever copy it is.
                [function] if function != element => !dropped.contains(&function) || !function.binding().is_local(),
                ref named => !named.iter().any(|symbol| dropped.contains(symbol)),
            });
            module.add_list(list, &elements);
        }
        let declare = |copy: Value<'_>| (copy.name_bytes().to_vec(), copy.binding());
        let declared: Vec<_> = copies.iter().map(|&copy| (declare(copy), module.declare_like(copy))).collect();
        copies.into_iter().zip(&declared).for_each(|(copy, (_, declaration))| copy.delete_global(Some(*declaration)));
        for ((name, binding), declaration) in declared {
            // Only the group itself could name its local symbols.
            if binding.is_local() && !declaration.is_used() {
                declaration.delete_global(None);
            } else {
                declaration.rename(&name);
                declaration.bind(&binding.alone(LLVMExternalLinkage));
            }
        }
    }

    /// A definition that its own name does not lead to stays as a local one, for its other names. Its symbol goes to an
    /// alias, and its uses to the declarations that are returned.
    fn detach_losers<'a>(&self, module: Module<'a>, number: usize) -> Vec<(Value<'a>, Symbol)> {
        let has_lost = |symbol: &Value| {
            let name = symbol.name_bytes();
            !symbol.is_declaration()
                && !symbol.binding().is_local()
                && (!self.resolution.prevails(number, name) || self.resolution.is_diverted(name))
        };
        let detach = |symbol: Value<'a>| {
            let (name, binding, declaration) =
                (symbol.name_bytes().to_vec(), symbol.binding(), module.declare_like(symbol));
            symbol.redirect_references(declaration);
            symbol.bind(&Binding::plain(LLVMInternalLinkage));
            symbol.rename(&[&name, b".own".as_slice()].concat());
            let linkage = if binding.linkage == LLVMCommonLinkage { LLVMWeakAnyLinkage } else { binding.linkage };
            module.add_alias(symbol, &name).bind(&binding.alone(linkage));
            (declaration, self.reference(number, name, binding.alone(LLVMExternalLinkage)))
        };
        units::symbols(module).filter(has_lost).collect::<Vec<_>>().into_iter().map(detach).collect()
    }

    /// Chooses its name and binding in the program.
    fn definition(&mut self, number: usize, symbol: Value, mentions: &Mentions) -> Symbol {
        let (name, binding) = (symbol.name_bytes().to_vec(), symbol.binding());
        let is_local = binding.is_local();
        let prevails = !is_local && self.resolution.prevails(number, &name);
        let is_exposed = match is_local {
            true => !name.is_empty() && mentions.may_name(&name),
            false => prevails && self.resolution.is_known_outside(&name),
        };
        let name_in_program = match prevails && !self.resolution.is_diverted(&name) {
            true => name.clone(),
            // An external name, such as `main`, would mean something to the analysis.
            false => self.unused_name(&name, number, is_local && !is_exposed),
        };
        self.bindings.insert(name_in_program.clone(), bound_in_program(&binding, is_exposed));
        Symbol { name, binding, name_in_program }
    }

    fn reference(&self, number: usize, name: Vec<u8>, binding: Binding) -> Symbol {
        Symbol { name_in_program: self.resolution.target(number, &name), name, binding }
    }

    fn unused_name(&mut self, name: &[u8], number: usize, may_stay: bool) -> Vec<u8> {
        let numbered = |count| match count {
            0 => [name, format!(".{number}").as_bytes()].concat(),
            _ => [name, format!(".{number}.{count}").as_bytes()].concat(),
        };
        let own = (may_stay && !name.is_empty()).then(|| name.to_vec());
        // Unnamed globals may be many, so they do not all count from zero.
        let start = if name.is_empty() { self.taken.len() } else { 0 };
        let mut names = own.into_iter().chain((start..).map(numbered));
        names.find(|name| self.taken.insert(name.clone())).expect("the names are endless")
    }

    fn mark_constructors(&self, module: Module, number: usize) {
        let run = self.resolution.constructor_runs[number].to_string();
        let listed = module.variable(LISTS[0]).and_then(Value::initializer).into_iter().flat_map(Value::operands);
        for constructor in listed.filter_map(|entry| named_by(entry).first()?.as_function()) {
            constructor.set_string_attribute(AttributePlace::Function, CONSTRUCTOR_RUN, &run);
        }
    }

    /// Files may disagree on a flag that matters only to each one's code. The program then has the first value.
    fn set_metadata_aside(&mut self, module: Module, number: usize) {
        const LARGEST: i64 = 7;
        const SMALLEST: i64 = 8;
        let mut fits = module.records(FLAGS).into_iter().map(|flag| {
            let Field::List(fields) = flag else { return false };
            let [Field::Number(behaviour), Field::Text(key), ..] = &fields[..] else { return false };
            let is_new = !self.flags.contains_key(key);
            let earlier = *self.flags.entry(key.clone()).or_insert(*behaviour);
            is_new || earlier == *behaviour && [LARGEST, SMALLEST].contains(behaviour)
        });
        for (name, mut nodes) in module.take_named_metadata() {
            module.add_named_metadata(&format!("{METADATA_PREFIX}{number}.{name}"), &nodes);
            nodes.retain(|_| name != FLAGS || fits.next() == Some(true));
            module.add_named_metadata(&name, &nodes);
        }
    }
}

/// The globals in an element of one of the [`LISTS`]: itself, or a constructor and the variable that it is for.
pub fn named_by(element: Value<'_>) -> Vec<Value<'_>> {
    if element.is_global() { vec![element] } else { element.operands().filter(|it| it.is_global()).collect() }
}

fn bound_in_program(binding: &Binding, is_exposed: bool) -> Binding {
    match binding.linkage {
        LLVMPrivateLinkage => Binding::plain(LLVMPrivateLinkage),
        _ if !is_exposed => Binding::plain(LLVMInternalLinkage),
        LLVMInternalLinkage => Binding::hidden(),
        linkage => binding.alone(linkage),
    }
}
