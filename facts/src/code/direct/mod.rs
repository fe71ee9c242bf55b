//! Reads code through LLVM's C interface, so in any release that colorstack can be built against.

mod listing;

use super::types::MOST_LANES;
use super::{Block, Call, Code, ExtractError, Function, Instruction, Kind, Layout, Listing, Operand, Parameter};
use super::{Placing, TypeId, Types, Value, by_name};
use crate::ids::{BlockId, SymbolId};
use crate::scalars::{Cast, Operator, Predicate};
use crate::survey::{FunctionSurvey, Symbol, local_numbers};
use colorstack_llvm::ir::Opcode::{self, *};
use colorstack_llvm::ir::{self, AttributePlace, ValueKind};
use listing::Words;
use rustc_hash::FxHashMap;

pub struct Reader(Code, Words);

impl Reader {
    pub fn new(module: ir::Module, symbols: &[Symbol], surveys: &[FunctionSurvey]) -> Result<Self, ExtractError> {
        let named = by_name(symbols);
        let symbols = module.symbols().into_iter().filter_map(|it| Some((it, *named.get(&*it.name())?))).collect();
        let (type_ids, words, locals, blocks) = Default::default();
        let mut this = Converter { types: Types::new(), type_ids, symbols, words, locals, blocks };
        let (defined, declared): (Vec<_>, Vec<_>) = module.functions().into_iter().partition(|it| it.has_body());
        let functions = defined.into_iter().zip(surveys).map(|(it, survey)| this.function(it, survey)).collect();
        let declarations = declared.into_iter().map(|it| (this.symbols[&it.as_value()], this.parameter_types(it.ty())));
        Ok(Self(Code { functions, declarations: declarations.collect(), types: this.types }, this.words))
    }
}

impl super::Reader for Reader {
    fn finish(self: Box<Self>, _: &[Symbol], _: &[FunctionSurvey]) -> Result<(Code, Box<dyn Listing>), ExtractError> {
        Ok((self.0, Box::new(self.1)))
    }
}

struct Converter<'m> {
    types: Types,
    type_ids: FxHashMap<ir::Type<'m>, TypeId>,
    symbols: FxHashMap<ir::Value<'m>, SymbolId>,
    words: Words,
    /// Those of the current function.
    locals: FxHashMap<ir::Value<'m>, u32>,
    blocks: FxHashMap<ir::Block<'m>, BlockId>,
}

impl<'m> Converter<'m> {
    fn function(&mut self, function: ir::Function<'m>, survey: &FunctionSurvey) -> Function {
        self.locals = local_numbers(function);
        self.blocks = function.blocks().zip((0..).map(BlockId)).collect();
        let parameters = function.parameters().into_iter().zip(0..).map(|(it, index)| Parameter {
            ty: self.ty(it.ty()),
            placing: placing(function.as_value(), index),
            is_defined: function.has_attribute(AttributePlace::Parameter(index), "noundef"),
        });
        let parameters = parameters.collect();
        let opcodes = function.blocks().map(|block| block.instructions().filter_map(ir::Value::opcode).collect());
        self.words.opcodes.push(opcodes.collect());
        let blocks = function.blocks().zip(&survey.successors).map(|(block, successors)| {
            Block::new(block.instructions().map(|it| self.instruction(it)).collect(), successors)
        });
        let blocks = blocks.collect();
        Function { parameters, blocks, convention: function.convention(), result: self.ty(function.result_type()) }
    }

    fn instruction(&mut self, instruction: ir::Value<'m>) -> Instruction {
        let opcode = instruction.opcode().expect("an instruction");
        let operands: Box<[_]> = operands_of(instruction).into_iter().map(|it| self.operand(it)).collect();
        let only_index = || if let [index] = instruction.part_indices()[..] { Some(index) } else { None };
        let kind = match opcode {
            LLVMICmp => Kind::Compare(predicate(instruction.predicate())),
            LLVMTrunc => Kind::Cast(Cast::Truncate),
            LLVMZExt | LLVMSExt => Kind::Cast(Cast::Extend { signed: opcode == LLVMSExt }),
            LLVMPtrToInt => Kind::PointerToInteger,
            LLVMIntToPtr => Kind::IntegerToPointer,
            LLVMBitCast => Kind::BitCast,
            LLVMFreeze => Kind::Freeze,
            LLVMSelect => Kind::Select,
            LLVMPHI => Kind::Phi(instruction.incoming().iter().map(|(_, from)| self.blocks[from]).collect()),
            LLVMExtractValue => Kind::Extract(only_index()),
            LLVMExtractElement => Kind::Extract(operands[1].value.lane_number()),
            LLVMInsertValue => Kind::Insert(only_index()),
            LLVMInsertElement => Kind::Insert(operands[2].value.lane_number()),
            LLVMShuffleVector if !instruction.ty().is_scalable() => Kind::Shuffle(instruction.shuffled_lanes().into()),
            LLVMAlloca => Kind::Alloca,
            LLVMGetElementPtr => Kind::ElementAddress,
            LLVMLoad => Kind::Load,
            LLVMStore => Kind::Store,
            LLVMAtomicCmpXchg | LLVMAtomicRMW => Kind::Update,
            LLVMVAArg => Kind::VaArg,
            LLVMCall | LLVMInvoke | LLVMCallBr => Kind::Call(Box::new(self.call(instruction))),
            LLVMRet => Kind::Return,
            LLVMBr if operands.is_empty() => Kind::Jump,
            LLVMBr => Kind::Branch,
            LLVMSwitch => Kind::Switch(instruction.switch_cases().into_iter().map(unsigned).collect()),
            LLVMUnreachable => Kind::Unreachable,
            other => operator(other).map_or(Kind::Other, Kind::Binary),
        };
        let ty = if opcode == LLVMCallBr { Types::LEFT_OUT } else { self.ty(instruction.ty()) };
        Instruction { kind, ty, operands, result: self.locals.get(&instruction).copied() }
    }

    fn call(&mut self, call: ir::Value<'m>) -> Call {
        let is_goto = call.is(LLVMCallBr);
        Call {
            parameters: if is_goto { Vec::new() } else { self.parameter_types(call.called_type()) },
            placings: (0..call.argument_count()).map(|index| placing(call, index)).collect(),
            convention: call.call_convention(),
            returns_twice: !is_goto && call.has_own_attribute(AttributePlace::Function, "returns_twice"),
            is_musttail: call.is_must_tail(),
        }
    }

    fn operand(&mut self, operand: ir::Value<'m>) -> Operand {
        Operand { ty: self.ty(operand.ty()), value: self.value(operand) }
    }

    fn value(&self, value: ir::Value<'m>) -> Value {
        use ValueKind::*;
        let ty = value.ty();
        match value.kind() {
            LLVMInstructionValueKind | LLVMArgumentValueKind => Value::Local(self.locals[&value]),
            LLVMConstantIntValueKind => unsigned(value).map_or(Value::Other, Value::Integer),
            LLVMConstantPointerNullValueKind | LLVMConstantAggregateZeroValueKind => Value::Zero,
            LLVMConstantFPValueKind if value.is_zero() => Value::Zero,
            LLVMConstantStructValueKind
            | LLVMConstantArrayValueKind
            | LLVMConstantVectorValueKind
            | LLVMConstantDataArrayValueKind
            | LLVMConstantDataVectorValueKind => {
                let length = if ty.is_struct() { value.operand_count().into() } else { ty.length() };
                let part = |index| value.constant_element(index).map_or(Value::Other, |part| self.value(part));
                if length > MOST_LANES as u64 {
                    Value::Other
                } else {
                    Value::Parts((0..length as u32).map(part).collect())
                }
            }
            _ => self.symbols.get(&value).copied().map_or(Value::Other, Value::Symbol),
        }
    }

    fn parameter_types(&mut self, function: ir::Type<'m>) -> Vec<TypeId> {
        function.contained().into_iter().skip(1).map(|it| self.ty(it)).collect()
    }

    fn ty(&mut self, ty: ir::Type<'m>) -> TypeId {
        if let Some(&known) = self.type_ids.get(&ty) {
            return known;
        }
        let layout = match (ty.int_width(), ty.address_space()) {
            (Some(bits), _) => Layout::Integer(bits),
            (_, Some(address_space)) => Layout::Pointer { address_space },
            _ if ty.is_void() => Layout::Void,
            _ if ty.is_floating_point() => Layout::Float,
            _ if ty.is_vector() => {
                Layout::Vector(self.ty(ty.element()), (!ty.is_scalable()).then(|| ty.length() as usize))
            }
            _ if ty.is_array() => Layout::Array(self.ty(ty.element()), ty.length() as usize),
            _ if ty.is_struct() => Layout::Struct(ty.fields().into_iter().map(|it| self.ty(it)).collect()),
            _ => Layout::Other,
        };
        // The listing spells out the others, whose names could be enormous, from their layouts.
        let is_named = matches!(layout, Layout::Float | Layout::Other) || ty.is_struct() && ty.has_name();
        let id = self.types.add(layout);
        self.words.type_names.extend(is_named.then(|| (id, ty.text())));
        self.type_ids.insert(ty, id);
        id
    }
}

fn operands_of(instruction: ir::Value<'_>) -> Vec<ir::Value<'_>> {
    match instruction.opcode() {
        Some(LLVMCall | LLVMInvoke | LLVMCallBr) => {
            let callee = Some(instruction.callee()).filter(|it| !it.is_inline_asm() && !instruction.is(LLVMCallBr));
            instruction.operands().take(instruction.argument_count() as usize).chain(callee).collect()
        }
        Some(LLVMSwitch) => vec![instruction.operand(0)],
        Some(LLVMLandingPad) => Vec::new(),
        _ => instruction.operands().filter(|it| it.kind() != ValueKind::LLVMBasicBlockValueKind).collect(),
    }
}

/// `holder` is a function or a call.
fn placing(holder: ir::Value, parameter: u32) -> Placing {
    Placing::new(|name| holder.has_own_attribute(AttributePlace::Parameter(parameter), name))
}

fn unsigned(constant: ir::Value) -> Option<u64> {
    Some(constant.as_int()? as u64 & u64::MAX >> (64 - constant.ty().bits()))
}

fn operator(opcode: Opcode) -> Option<Operator> {
    Some(match opcode {
        LLVMAdd => Operator::Add,
        LLVMSub => Operator::Sub,
        LLVMMul => Operator::Mul,
        LLVMUDiv | LLVMSDiv => Operator::Div { signed: opcode == LLVMSDiv },
        LLVMURem | LLVMSRem => Operator::Rem { signed: opcode == LLVMSRem },
        LLVMAnd => Operator::And,
        LLVMOr => Operator::Or,
        LLVMXor => Operator::Xor,
        LLVMShl => Operator::ShiftLeft,
        LLVMLShr | LLVMAShr => Operator::ShiftRight { signed: opcode == LLVMAShr },
        _ => return None,
    })
}

fn predicate(predicate: ir::Predicate) -> Predicate {
    use ir::Predicate::*;
    let signed = matches!(predicate, LLVMIntSLT | LLVMIntSLE | LLVMIntSGT | LLVMIntSGE);
    let strict = matches!(predicate, LLVMIntULT | LLVMIntSLT | LLVMIntUGT | LLVMIntSGT);
    match predicate {
        LLVMIntEQ => Predicate::Equal,
        LLVMIntNE => Predicate::Unequal,
        LLVMIntULT | LLVMIntULE | LLVMIntSLT | LLVMIntSLE => Predicate::Less { signed, strict },
        LLVMIntUGT | LLVMIntUGE | LLVMIntSGT | LLVMIntSGE => Predicate::Greater { signed, strict },
    }
}
