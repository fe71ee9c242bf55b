//! Takes from LLVM what `llvm-ir` lacks (sizes, names, lines, `asm goto` targets), and rewrites what it cannot parse.

mod debug_info;
mod ffi;
mod names;
mod sizes;
mod symbols;

pub use debug_info::{DebugInfo, Location, SourceFile, Variable};
#[doc(hidden)]
pub use names::returns_twice;
pub use sizes::Steps;
pub use symbols::{Binding, Contents, Symbol};

use crate::body::lifetimes::Point;
use crate::ids::{BlockId, LocationId, SymbolId};
use debug_info::DebugReader;
use ffi::{Module, Opcode, TypeKind, Value, ValueKind};
use rustc_hash::FxHashMap;
use sizes::Sizes;
use symbols::SymbolIds;

pub struct Survey {
    pub target: String,
    pub pointer_bytes: u32,
    pub has_assembly: bool,
    pub symbols: Vec<Symbol>,
    pub debug_info: DebugInfo,
}

pub struct FunctionSurvey {
    pub symbol: SymbolId,
    pub declared: Option<LocationId>,
    /// One of each for every instruction.
    pub locations: Vec<Option<LocationId>>,
    pub shapes: Vec<Shape>,
    pub allocas: Vec<AllocaSurvey>,
    /// For every block, in the order of its terminator's operands.
    pub successors: Vec<Vec<u32>>,
    /// Constant addresses inside symbols, by instruction and operand.
    pub addresses: FxHashMap<(u32, u32), (SymbolId, i64)>,
    /// It calls `setjmp` or the like.
    pub returns_twice: bool,
    /// Its parameters fit `sa_sigaction`.
    pub fits_signal_handler: bool,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Plain,
    /// The bytes that a memory instruction touches.
    Bytes(u64),
    Steps(Steps),
    /// A call with operand bundles, whose values `llvm-ir` does not show: here as `llvm-ir` will number them.
    Bundled(Vec<u32>),
}

#[derive(Clone)]
pub struct AllocaSurvey {
    pub instruction: u32,
    pub size: Option<u64>,
    pub align: u32,
    pub in_entry_block: bool,
    /// It carries the `!colorstack.safe` marker.
    pub vouched: bool,
    pub variable: Option<Variable>,
}

/// Leaves the module fit only for `llvm-ir`: without debug info, local names, initialisers or odd constants.
pub fn survey(llvm: &inkwell::module::Module) -> (Survey, Vec<FunctionSurvey>) {
    let (survey, functions, _) = survey_with_declarations(llvm);
    (survey, functions)
}

/// For each `alloca` of a function: where debug info has its variable declared.
pub(crate) type Declarations = Vec<Option<Point>>;

pub(crate) fn survey_with_declarations(
    llvm: &inkwell::module::Module,
) -> (Survey, Vec<FunctionSurvey>, Vec<Declarations>) {
    let module = Module::new(llvm);
    module.expose_debug_records();
    let mut sizes = Sizes::new(module);
    let preemptible = llvm.get_flag("PIC Level").is_some() && llvm.get_flag("PIE Level").is_none();
    let (symbols, ids) = symbols::read_symbols(module, preemptible, &mut sizes);
    let points_to_setjmp =
        module.symbols().zip(&symbols).any(|(value, symbol)| symbol.address_taken && is_like_setjmp(value, symbol));
    let debug = DebugReader::new(module);
    let mut surveyor = Surveyor { module, sizes, debug, ids: &ids, symbols: &symbols, points_to_setjmp };
    let bodies = module.symbols().filter(|symbol| symbol.blocks().next().is_some());
    let (functions, declarations) = bodies.map(|function| surveyor.function(function)).unzip();
    let debug_info = surveyor.debug.finish();
    module.symbols().for_each(Value::make_bare);
    llvm.set_source_file_name("");
    llvm.strip_debug_info();
    let target = llvm.get_triple().as_str().to_string_lossy().into_owned();
    let (pointer_bytes, has_assembly) = (module.pointer_bytes(), module.has_assembly());
    llvm.set_inline_assembly("");
    (Survey { target, pointer_bytes, has_assembly, symbols, debug_info }, functions, declarations)
}

struct Surveyor<'a, 'm> {
    module: Module<'m>,
    sizes: Sizes<'m>,
    debug: DebugReader<'m>,
    ids: &'a SymbolIds<'m>,
    symbols: &'a [Symbol],
    /// A call through a pointer may return twice.
    points_to_setjmp: bool,
}

impl<'m> Surveyor<'_, 'm> {
    fn function(&mut self, function: Value<'m>) -> (FunctionSurvey, Declarations) {
        let mut survey = FunctionSurvey {
            symbol: self.ids[&function],
            declared: self.debug.of_function(function),
            locations: Vec::new(),
            shapes: Vec::new(),
            allocas: Vec::new(),
            successors: Vec::new(),
            addresses: FxHashMap::default(),
            returns_twice: false,
            fits_signal_handler: function.parameters().count() >= 2
                && function.parameters().next().is_some_and(|first| first.ty().integer_bits().is_some()),
        };
        let blocks: FxHashMap<_, _> = function.blocks().zip(0..).collect();
        let (mut variables, mut declarations) = (FxHashMap::default(), FxHashMap::default());
        let (mut allocas, mut bundled) = (Vec::new(), Vec::new());
        function.parameters().for_each(|parameter| parameter.rename(""));
        for (position, block) in function.blocks().enumerate() {
            block.as_value().rename("");
            let mut last = None;
            for instruction in block.instructions() {
                let callee = instruction.callee();
                let name = callee.and_then(|it| self.ids.get(&it)).map_or("", |id| &self.symbols[id.index()].name);
                if name.starts_with("llvm.dbg.") {
                    if let Some(alloca) = DebugReader::described_alloca(instruction, name) {
                        variables.entry(alloca).or_insert_with(|| self.debug.variable(instruction));
                        let point = (BlockId::new(position), survey.shapes.len() as u32);
                        declarations.extend((name == "llvm.dbg.declare").then_some((alloca, point)));
                    }
                    continue;
                }
                let number = survey.shapes.len() as u32;
                if callee.is_some_and(|callee| self.returns_twice(instruction, callee)) {
                    survey.returns_twice = true;
                    instruction.add_call_attribute(self.module, "returns_twice");
                }
                instruction.drop_tail_hint();
                if instruction.opcode() == Some(Opcode::LLVMAlloca) {
                    allocas.push((instruction, number, position == 0));
                } else if instruction.has_operand_bundles() && name != "llvm.assume" {
                    bundled.push((instruction, number));
                }
                survey.locations.push(self.debug.of_instruction(instruction));
                survey.shapes.push(self.shape(instruction).unwrap_or(Shape::Plain));
                self.simplify_constants(instruction, number, &mut survey);
                instruction.rename("");
                last = Some(instruction);
            }
            survey.successors.push(last.iter().flat_map(|it| it.successors()).map(|next| blocks[&next]).collect());
        }
        let declarations = allocas.iter().map(|(alloca, ..)| declarations.get(alloca).copied()).collect();
        for (alloca, instruction, in_entry_block) in allocas {
            survey.allocas.push(AllocaSurvey {
                instruction,
                size: self.alloca_size(alloca),
                align: alloca.alloca_alignment().unwrap_or(1),
                in_entry_block,
                vouched: alloca.has_metadata(self.module, "colorstack.safe"),
                variable: variables.remove(&alloca).flatten(),
            });
        }
        if !bundled.is_empty() {
            let numbers = local_numbers(function);
            for (call, number) in bundled {
                let operands = call.operands().filter_map(|operand| numbers.get(&operand).copied());
                survey.shapes[number as usize] = Shape::Bundled(operands.collect());
            }
        }
        (survey, declarations)
    }

    fn returns_twice(&self, call: Value<'m>, callee: Value<'m>) -> bool {
        call.has_attribute("returns_twice")
            || match self.ids.get(&callee) {
                Some(id) => is_like_setjmp(callee, &self.symbols[id.index()]),
                None => self.points_to_setjmp,
            }
    }

    fn shape(&mut self, instruction: Value<'m>) -> Option<Shape> {
        let accessed = match instruction.opcode()? {
            Opcode::LLVMGetElementPtr => return self.sizes.steps(instruction).map(Shape::Steps),
            Opcode::LLVMLoad => instruction,
            Opcode::LLVMStore => instruction.operand(0)?,
            Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg => instruction.operand(1)?,
            _ => return None,
        };
        self.sizes.stored(accessed.ty()).map(Shape::Bytes)
    }

    fn alloca_size(&mut self, alloca: Value<'m>) -> Option<u64> {
        let count = alloca.operand(0).filter(|_| alloca.ty().is_plain_pointer())?;
        let unused_bits = 64u32.checked_sub(count.ty().integer_bits()?)?;
        let count = (count.integer()? as u64) << unused_bits >> unused_bits;
        self.sizes.stride(alloca.element_type()?)?.checked_mul(count)
    }

    fn simplify_constants(&mut self, instruction: Value<'m>, number: u32, survey: &mut FunctionSurvey) {
        for index in 0..instruction.operand_count() {
            let Some(constant) = instruction.operand(index).filter(|operand| operand.is_constant()) else { continue };
            if constant.kind() == ValueKind::LLVMConstantExprValueKind
                && constant.ty().is_plain_pointer()
                && let Some(address) = symbols::constant_address(constant, self.ids, &mut self.sizes)
            {
                survey.addresses.insert((number, index), address);
            }
            if !is_parsable(constant, 0) {
                instruction.poison_operand(index);
            }
        }
    }
}

fn is_like_setjmp(value: Value, symbol: &Symbol) -> bool {
    value.has_attribute("returns_twice") || names::returns_twice(&symbol.name)
}

/// No constant is a stack address, so the analysis loses nothing when a rare one becomes poison.
fn is_parsable(constant: Value, depth: u32) -> bool {
    use ValueKind::*;
    let scalar = !matches!(constant.ty().kind(), TypeKind::LLVMVectorTypeKind | TypeKind::LLVMScalableVectorTypeKind);
    let parts_are = || depth < 2 && constant.operands().all(|part| is_parsable(part, depth + 1));
    match constant.kind() {
        LLVMConstantIntValueKind | LLVMConstantFPValueKind => scalar,
        LLVMConstantExprValueKind => scalar && constant.opcode() == Some(Opcode::LLVMGetElementPtr) && parts_are(),
        LLVMConstantVectorValueKind | LLVMConstantStructValueKind | LLVMConstantArrayValueKind => parts_are(),
        LLVMConstantPointerNullValueKind
        | LLVMConstantAggregateZeroValueKind
        | LLVMConstantDataVectorValueKind
        | LLVMConstantDataArrayValueKind
        | LLVMConstantTokenNoneValueKind
        | LLVMUndefValueValueKind
        | LLVMPoisonValueKind => true,
        _ => constant.is_symbol(),
    }
}

/// The numbers that `llvm-ir` gives to parameters, blocks and results. It counts every `invoke` and `callbr`.
fn local_numbers(function: Value) -> FxHashMap<Value, u32> {
    let results = function.blocks().flat_map(|block| {
        let results = block.instructions().filter(|it| {
            it.ty().kind() != TypeKind::LLVMVoidTypeKind
                || matches!(it.opcode(), Some(Opcode::LLVMInvoke | Opcode::LLVMCallBr))
        });
        std::iter::once(block.as_value()).chain(results)
    });
    function.parameters().chain(results).zip(0..).collect()
}
