//! Source names and lines.

use crate::ids::LocationId;
use colorstack_llvm::ir::{DebugLocation, Metadata, Module, Opcode, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;

// Where LLVM keeps these among a node's operands.
const SCOPE_FILE: u32 = 0;
const SCOPE_PARENT: u32 = 1;
const SUBPROGRAM_NAME: u32 = 2;
const VARIABLE_NAME: u32 = 1;
const VARIABLE_FILE: u32 = 2;
const FILE_NAME: u32 = 0;
const FILE_DIRECTORY: u32 = 1;
const FILE_CHECKSUM: u32 = 2;

const MD5_DIGITS: usize = 32;
const DEEPEST_NESTING: usize = 256;

#[derive(Default)]
pub struct DebugInfo {
    pub files: Vec<SourceFile>,
    pub locations: Vec<Location>,
}

pub struct SourceFile {
    /// Unique in the program.
    pub name: Arc<str>,
    pub directory: String,
    pub md5: Option<String>,
}

#[derive(Clone)]
pub struct Location {
    pub file: Arc<str>,
    pub line: u32,
    pub column: u32,
    pub function: Arc<str>,
    pub inlined_at: Option<LocationId>,
}

#[derive(Clone)]
pub struct Variable {
    pub name: Option<String>,
    pub declared: Option<LocationId>,
}

/// The names of a scope's file and function.
type Scope = (Arc<str>, Arc<str>);

pub struct DebugReader<'m> {
    module: Module<'m>,
    info: DebugInfo,
    locations: FxHashMap<Metadata<'m>, Option<LocationId>>,
    scopes: FxHashMap<Metadata<'m>, Option<Scope>>,
    files: FxHashMap<Metadata<'m>, Option<Arc<str>>>,
    file_by_name: FxHashMap<Arc<str>, usize>,
}

impl<'m> DebugReader<'m> {
    pub fn new(module: Module<'m>) -> Self {
        let (locations, scopes, files, file_by_name) = Default::default();
        Self { module, info: DebugInfo::default(), locations, scopes, files, file_by_name }
    }

    pub fn finish(self) -> DebugInfo {
        self.info
    }

    pub fn of_instruction(&mut self, instruction: Value<'m>) -> Option<LocationId> {
        self.location(instruction.debug_info()?, 0)
    }

    pub fn of_function(&mut self, function: Value<'m>) -> Option<LocationId> {
        let subprogram = function.debug_info()?;
        let (file, function) = self.scope(subprogram)?;
        Some(self.add(Location { file, line: subprogram.line()?, column: 0, function, inlined_at: None }))
    }

    /// The `alloca` that a call of `llvm.dbg.*` describes.
    pub fn described_alloca(call: Value<'m>, intrinsic: &str) -> Option<Value<'m>> {
        // Another intrinsic of the family, such as `dbg.label`, describes no variable.
        matches!(intrinsic, "llvm.dbg.declare" | "llvm.dbg.value" | "llvm.dbg.assign").then_some(())?;
        let address = call.operand(if intrinsic == "llvm.dbg.assign" { 4 } else { 0 }).wrapped_value()?;
        // Without a dereference, `dbg.value` describes a variable that only points at the allocation.
        (address.opcode()? == Opcode::LLVMAlloca
            && (intrinsic != "llvm.dbg.value" || format!("{:?}", call.operand(2)).contains("(DW_OP_deref")))
        .then_some(address)
    }

    pub fn variable(&mut self, call: Value<'m>) -> Option<Variable> {
        let variable = call.operand(1).as_metadata()?;
        let name = self.string(variable, VARIABLE_NAME);
        let used_at = self.of_instruction(call).map(|at| self.info.locations[at.index()].clone());
        let file = variable.operand(self.module, VARIABLE_FILE).and_then(|file| self.file(file));
        let declared = match (used_at, file, variable.line()) {
            (Some(at), Some(file), Some(line @ 1..)) => {
                let column = if at.line == line { at.column } else { 0 };
                Some(self.add(Location { file, line, column, ..at }))
            }
            _ => None,
        };
        Some(Variable { name, declared })
    }

    fn location(&mut self, node: Metadata<'m>, depth: usize) -> Option<LocationId> {
        if let Some(&known) = self.locations.get(&node) {
            return known;
        }
        let DebugLocation { line, column, scope, inlined_at } = node.location()?;
        let scope = scope?;
        let inlined_at = inlined_at.filter(|_| depth < DEEPEST_NESTING).and_then(|at| self.location(at, depth + 1));
        let id =
            self.scope(scope).map(|(file, function)| self.add(Location { file, line, column, function, inlined_at }));
        self.locations.insert(node, id);
        id
    }

    fn scope(&mut self, scope: Metadata<'m>) -> Option<(Arc<str>, Arc<str>)> {
        if let Some(known) = self.scopes.get(&scope) {
            return known.clone();
        }
        let module = self.module;
        let name = std::iter::successors(Some(scope), |inner| inner.operand(module, SCOPE_PARENT))
            .take(DEEPEST_NESTING)
            .find(|scope| scope.is_subprogram())
            .and_then(|subprogram| self.string(subprogram, SUBPROGRAM_NAME));
        let file = scope.operand(module, SCOPE_FILE).and_then(|file| self.file(file));
        let found = file.map(|file| (file, name.unwrap_or_default().into()));
        self.scopes.insert(scope, found.clone());
        found
    }

    fn file(&mut self, file: Metadata<'m>) -> Option<Arc<str>> {
        if let Some(known) = self.files.get(&file) {
            return known.clone();
        }
        let directory = self.string(file, FILE_DIRECTORY).unwrap_or_default();
        let md5 = self.string(file, FILE_CHECKSUM).filter(|digits| digits.len() == MD5_DIGITS);
        let name = self.string(file, FILE_NAME).map(|name| self.add_file(name, directory, md5));
        self.files.insert(file, name.clone());
        name
    }

    fn add_file(&mut self, mut name: String, directory: String, md5: Option<String>) -> Arc<str> {
        if let Some(shorter) = name.strip_prefix("./") {
            name = shorter.to_owned();
        }
        let taken = self.file_by_name.get(name.as_str()).is_some_and(|&at| self.info.files[at].directory != directory);
        if taken {
            name = std::path::Path::new(&directory).join(&name).to_string_lossy().into_owned();
        }
        let name: Arc<str> = name.into();
        if !self.file_by_name.contains_key(&name) {
            self.file_by_name.insert(name.clone(), self.info.files.len());
            self.info.files.push(SourceFile { name: name.clone(), directory, md5 });
        }
        name
    }

    fn string(&self, node: Metadata<'m>, operand: u32) -> Option<String> {
        node.operand(self.module, operand)?.string(self.module)
    }

    fn add(&mut self, location: Location) -> LocationId {
        self.info.locations.push(location);
        LocationId::new(self.info.locations.len() - 1)
    }
}
