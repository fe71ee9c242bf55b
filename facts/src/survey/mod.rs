//! Takes from LLVM all but the instructions themselves (sizes, symbols, lines, edges), and simplifies those for a reader.

mod debug_info;
mod names;
mod sizes;
mod symbols;

pub use debug_info::{DebugInfo, Location, SourceFile, Variable};
#[doc(hidden)]
pub use names::returns_twice;
pub use sizes::Steps;
pub use symbols::{Binding, Contents, Symbol};

use crate::ids::{BlockId, LocationId, SymbolId};
use colorstack_llvm::OwnedModule;
use colorstack_llvm::ir::{AttributePlace, Function, Module, Opcode, Value, ValueKind};
use debug_info::DebugReader;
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
    /// A call with operand bundles, whose values a reader does not show: here by the numbers of their locals.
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

/// Leaves the module fit only for reading its code: without debug info, local names, initialisers or odd constants.
pub fn survey(llvm: &OwnedModule) -> (Survey, Vec<FunctionSurvey>) {
    let (survey, functions, _) = survey_with_declarations(Module::new(llvm));
    (survey, functions)
}

/// For each `alloca` of a function: the block and instruction at which debug info declares its variable.
pub(crate) type Declarations = Vec<Option<(BlockId, u32)>>;

pub(crate) fn survey_with_declarations(module: Module) -> (Survey, Vec<FunctionSurvey>, Vec<Declarations>) {
    module.expose_debug_records();
    let mut sizes = Sizes::new(module);
    let preemptible = module.has_flag("PIC Level") && !module.has_flag("PIE Level");
    let (symbols, ids) = symbols::read_symbols(module, preemptible, &mut sizes);
    let points_to_setjmp = module
        .symbols()
        .into_iter()
        .zip(&symbols)
        .any(|(value, symbol)| symbol.address_taken && is_like_setjmp(value, symbol));
    let debug = DebugReader::new(module);
    let mut surveyor = Surveyor { sizes, debug, ids: &ids, symbols: &symbols, points_to_setjmp };
    let bodies = module.functions().into_iter().filter(|function| function.has_body());
    let (functions, declarations) = bodies.map(|function| surveyor.function(function)).unzip();
    let debug_info = surveyor.debug.finish();
    let (target, pointer_bytes, has_assembly) = (module.triple(), module.pointer_bytes(), module.has_assembly());
    module.strip_to_code();
    (Survey { target, pointer_bytes, has_assembly, symbols, debug_info }, functions, declarations)
}

struct Surveyor<'a, 'm> {
    sizes: Sizes<'m>,
    debug: DebugReader<'m>,
    ids: &'a SymbolIds<'m>,
    symbols: &'a [Symbol],
    /// A call through a pointer may return twice.
    points_to_setjmp: bool,
}

impl<'m> Surveyor<'_, 'm> {
    fn function(&mut self, function: Function<'m>) -> (FunctionSurvey, Declarations) {
        let parameters = function.parameters();
        let mut survey = FunctionSurvey {
            symbol: self.ids[&function.as_value()],
            declared: self.debug.of_function(function.as_value()),
            locations: Vec::new(),
            shapes: Vec::new(),
            allocas: Vec::new(),
            successors: Vec::new(),
            addresses: FxHashMap::default(),
            returns_twice: false,
            fits_signal_handler: parameters.len() >= 2 && parameters[0].ty().int_width().is_some(),
        };
        let blocks: FxHashMap<_, _> = function.blocks().zip(0..).collect();
        let (mut variables, mut declarations) = (FxHashMap::default(), FxHashMap::default());
        let (mut allocas, mut bundled) = (Vec::new(), Vec::new());
        parameters.iter().for_each(|parameter| parameter.set_name(""));
        for (position, block) in function.blocks().enumerate() {
            block.as_value().set_name("");
            for instruction in block.instructions() {
                let callee = instruction.is_call().then(|| instruction.callee());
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
                    instruction.add_call_attribute(AttributePlace::Function, "returns_twice", 0);
                }
                // `llvm-ir` cannot tell `tail` from `musttail`.
                instruction.clear_tail();
                if instruction.opcode() == Some(Opcode::LLVMAlloca) {
                    allocas.push((instruction, number, position == 0));
                } else if instruction.has_operand_bundles() && name != "llvm.assume" {
                    bundled.push((instruction, number));
                }
                survey.locations.push(self.debug.of_instruction(instruction));
                survey.shapes.push(self.shape(instruction).unwrap_or(Shape::Plain));
                self.simplify_constants(instruction, number, &mut survey);
                instruction.set_name("");
            }
            survey.successors.push(block.successors().iter().map(|next| blocks[next]).collect());
        }
        let declarations = allocas.iter().map(|(alloca, ..)| declarations.get(alloca).copied()).collect();
        for (alloca, instruction, in_entry_block) in allocas {
            survey.allocas.push(AllocaSurvey {
                instruction,
                size: self.alloca_size(alloca),
                align: alloca.alignment(),
                in_entry_block,
                vouched: alloca.has_metadata("colorstack.safe"),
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
        call.has_own_attribute(AttributePlace::Function, "returns_twice")
            || match self.ids.get(&callee) {
                Some(id) => is_like_setjmp(callee, &self.symbols[id.index()]),
                None => self.points_to_setjmp,
            }
    }

    fn shape(&mut self, instruction: Value<'m>) -> Option<Shape> {
        let accessed = match instruction.opcode()? {
            Opcode::LLVMGetElementPtr => return self.sizes.steps(instruction).map(Shape::Steps),
            Opcode::LLVMLoad => instruction,
            Opcode::LLVMStore => instruction.operand(0),
            Opcode::LLVMAtomicRMW | Opcode::LLVMAtomicCmpXchg => instruction.operand(1),
            _ => return None,
        };
        self.sizes.stored(accessed.ty()).map(Shape::Bytes)
    }

    fn alloca_size(&mut self, alloca: Value<'m>) -> Option<u64> {
        let count = Some(alloca.operand(0)).filter(|_| alloca.ty().address_space() == Some(0))?;
        let unused_bits = 64u32.checked_sub(count.ty().int_width()?)?;
        let count = (count.as_int()? as u64) << unused_bits >> unused_bits;
        self.sizes.stride(alloca.allocated_type())?.checked_mul(count)
    }

    fn simplify_constants(&mut self, instruction: Value<'m>, number: u32, survey: &mut FunctionSurvey) {
        for (constant, index) in instruction.operands().zip(0..).filter(|(operand, _)| operand.is_constant()) {
            if constant.kind() == ValueKind::LLVMConstantExprValueKind
                && constant.ty().address_space() == Some(0)
                && let Some(address) = symbols::constant_address(constant, self.ids, &mut self.sizes)
            {
                survey.addresses.insert((number, index), address);
            }
            if !is_parsable(constant, 0) {
                instruction.set_operand(index, constant.ty().poison());
            }
        }
    }
}

fn is_like_setjmp(value: Value, symbol: &Symbol) -> bool {
    value.has_own_attribute(AttributePlace::Function, "returns_twice") || names::returns_twice(&symbol.name)
}

/// No constant is a stack address, so the analysis loses nothing when a rare one becomes poison.
fn is_parsable(constant: Value, depth: u32) -> bool {
    use ValueKind::*;
    let scalar = !constant.ty().is_vector();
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
        _ => constant.is_global(),
    }
}

/// The numbers of parameters, blocks and results, as `llvm-ir` gives them: it counts every `invoke` and `callbr`.
pub(crate) fn local_numbers(function: Function<'_>) -> FxHashMap<Value<'_>, u32> {
    let results = function.blocks().flat_map(|block| {
        let results = block.instructions().filter(|it| !it.ty().is_void() || it.is_call() && it.is_terminator());
        std::iter::once(block.as_value()).chain(results)
    });
    function.parameters().into_iter().chain(results).zip(0..).collect()
}
