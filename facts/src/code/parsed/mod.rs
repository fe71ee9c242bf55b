//! Reads code with `llvm-ir`, which parses bitcode of its own.

mod instructions;
mod operands;

use super::{Block, Code, ExtractError, Function, Listing, Parameter, Placing, TypeId, Types};
use crate::ids::{BlockId, FunctionId, SymbolId};
use crate::survey::{FunctionSurvey, Symbol};
use llvm_ir::function::{CallingConvention, ParameterAttribute};
use llvm_ir::{Name, TypeRef};
use rustc_hash::FxHashMap;
use std::io::Write;
use std::panic::AssertUnwindSafe;

/// `llvm-ir` reads bitcode only from a path.
pub struct Reader(tempfile::NamedTempFile);

impl Reader {
    pub fn new(module: colorstack_llvm::ir::Module, _: &[Symbol], _: &[FunctionSurvey]) -> Result<Self, ExtractError> {
        let mut file = tempfile::NamedTempFile::new()?;
        file.write_all(&module.plain_bitcode())?;
        Ok(Self(file))
    }
}

impl super::Reader for Reader {
    fn finish(
        self: Box<Self>,
        symbols: &[Symbol],
        surveys: &[FunctionSurvey],
    ) -> Result<(Code, Box<dyn Listing>), ExtractError> {
        let read = || {
            let module = llvm_ir::Module::from_bc_path(self.0.path())?;
            Ok((Converter::code(&module, symbols, surveys), Box::new(module) as Box<dyn Listing>))
        };
        catch_quietly(read).map_err(ExtractError::Unreadable)
    }
}

impl Listing for llvm_ir::Module {
    fn text(&self, _: &[Symbol], function: FunctionId, block: BlockId, position: usize) -> String {
        let block = &self.functions[function.index()].basic_blocks[block.index()];
        block.instrs.get(position).map_or_else(|| block.term.to_string(), ToString::to_string)
    }
}

/// `llvm-ir` panics on what it does not know.
fn catch_quietly<T>(work: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    thread_local!(static PARSING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static QUIETEN: std::sync::Once = std::sync::Once::new();
    QUIETEN.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !PARSING.get() {
                usual(panic);
            }
        }));
    });
    PARSING.set(true);
    let result = std::panic::catch_unwind(AssertUnwindSafe(work));
    PARSING.set(false);
    result.unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(text.unwrap_or("no detail").chars().take(200).collect())
    })
}

struct Converter<'a> {
    theirs: &'a llvm_ir::types::Types,
    types: Types,
    type_ids: FxHashMap<TypeRef, TypeId>,
    symbols: FxHashMap<&'a str, SymbolId>,
    conventions: Vec<CallingConvention>,
    /// Those of the current function.
    blocks: FxHashMap<&'a Name, BlockId>,
}

impl<'a> Converter<'a> {
    fn code(module: &'a llvm_ir::Module, symbols: &'a [Symbol], surveys: &[FunctionSurvey]) -> Code {
        let symbols = super::by_name(symbols);
        let (type_ids, conventions, blocks) = Default::default();
        let mut this = Self { theirs: &module.types, types: Types::new(), type_ids, symbols, conventions, blocks };
        let functions = module.functions.iter().zip(surveys).map(|(it, survey)| this.function(it, survey)).collect();
        let declarations = module.func_declarations.iter().filter_map(|it| {
            Some((*this.symbols.get(it.name.as_str())?, it.parameters.iter().map(|it| this.ty(&it.ty)).collect()))
        });
        Code { functions, declarations: declarations.collect(), types: this.types }
    }

    fn function(&mut self, function: &'a llvm_ir::Function, survey: &FunctionSurvey) -> Function {
        self.blocks = function.basic_blocks.iter().map(|block| &block.name).zip((0..).map(BlockId)).collect();
        let parameters = function.parameters.iter().map(|it| Parameter {
            ty: self.ty(&it.ty),
            placing: placing(&it.attributes),
            is_defined: it.attributes.contains(&ParameterAttribute::NoUndef),
        });
        let parameters = parameters.collect();
        let blocks = function.basic_blocks.iter().zip(&survey.successors).map(|(block, successors)| {
            let mut all = Vec::with_capacity(block.instrs.len() + 1);
            all.extend(block.instrs.iter().map(|it| self.instruction(it)));
            all.push(self.terminator(&block.term));
            Block::new(all, successors)
        });
        let blocks = blocks.collect();
        let convention = self.convention(function.calling_convention);
        Function { parameters, blocks, convention, result: self.ty(&function.return_type) }
    }

    fn convention(&mut self, convention: CallingConvention) -> u32 {
        let known = self.conventions.iter().position(|&it| it == convention);
        known.unwrap_or_else(|| {
            self.conventions.push(convention);
            self.conventions.len() - 1
        }) as u32
    }
}

fn number(name: &Name) -> u32 {
    let Name::Number(number) = *name else { unreachable!("the survey has removed the names of locals") };
    number as u32
}

fn placing(attributes: &[ParameterAttribute]) -> Placing {
    use ParameterAttribute::*;
    let name = |attribute: &ParameterAttribute| match attribute {
        ByVal(_) => "byval",
        InAlloca(_) => "inalloca",
        Preallocated(_) => "preallocated",
        InReg => "inreg",
        Nest => "nest",
        SRet(_) => "sret",
        SwiftError => "swifterror",
        SwiftSelf => "swiftself",
        _ => "",
    };
    Placing::new(|wanted| attributes.iter().any(|it| name(it) == wanted))
}
