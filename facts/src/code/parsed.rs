//! Reads code with `llvm-ir`, which parses bitcode of its own.

use super::types::MOST_LANES;
use super::{Block, Call, Code, ExtractError, Function, Instruction, Kind, Layout, Listing, Operand, Parameter};
use super::{Placing, TypeId, Types, Value};
use crate::body::values::{Cast, Operator, Predicate};
use crate::ids::{BlockId, FunctionId, SymbolId};
use crate::survey::{FunctionSurvey, Symbol};
use llvm_ir::function::{CallingConvention, FunctionAttribute, ParameterAttribute};
use llvm_ir::types::NamedStructDef;
use llvm_ir::{Constant, IntPredicate, Name, Terminator, TypeRef};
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
    fn text(&self, _: &Code, _: &[Symbol], function: FunctionId, block: BlockId, position: usize) -> String {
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

type Arguments = [(llvm_ir::Operand, Vec<ParameterAttribute>)];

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

    fn instruction(&mut self, instruction: &llvm_ir::Instruction) -> Instruction {
        use llvm_ir::Instruction::*;
        let operands: Box<[_]> = operands_of(instruction).into_iter().map(|it| self.operand(it)).collect();
        let only = |indices: &[u32]| if let [index] = *indices { Some(index) } else { None };
        let (kind, ty) = match instruction {
            ICmp(it) => (Kind::Compare(predicate(it.predicate)), None),
            Trunc(it) => (Kind::Cast(Cast::Truncate), Some(it.to_type.clone())),
            ZExt(it) => (Kind::Cast(Cast::Extend { signed: false }), Some(it.to_type.clone())),
            SExt(it) => (Kind::Cast(Cast::Extend { signed: true }), Some(it.to_type.clone())),
            PtrToInt(it) => (Kind::PointerToInteger, Some(it.to_type.clone())),
            IntToPtr(it) => (Kind::IntegerToPointer, Some(it.to_type.clone())),
            BitCast(it) => (Kind::BitCast, Some(it.to_type.clone())),
            Freeze(_) => (Kind::Freeze, None),
            Select(_) => (Kind::Select, None),
            Phi(it) => {
                let sources = it.incoming_values.iter().map(|(_, from)| self.blocks[from]);
                (Kind::Phi(sources.collect()), Some(it.to_type.clone()))
            }
            ExtractValue(it) => (Kind::Extract(only(&it.indices)), None),
            ExtractElement(_) => (Kind::Extract(operands[1].value.lane_number()), None),
            InsertValue(it) => (Kind::Insert(only(&it.indices)), None),
            InsertElement(_) => (Kind::Insert(operands[2].value.lane_number()), None),
            ShuffleVector(it) => match (&*it.mask, &self.types[operands[0].ty]) {
                (Constant::Vector(mask), &Layout::Vector(element, Some(_))) => {
                    let lanes = mask.iter().map(|it| self.constant(it).lane_number()).collect();
                    let ty = self.types.add(Layout::Vector(element, Some(mask.len())));
                    return Instruction { kind: Kind::Shuffle(lanes), ty, operands, result: Some(number(&it.dest)) };
                }
                _ => (Kind::Other, None),
            },
            Alloca(_) => (Kind::Alloca, None),
            GetElementPtr(_) => (Kind::ElementAddress, None),
            Load(it) => (Kind::Load, Some(it.loaded_ty.clone())),
            Store(_) => (Kind::Store, None),
            CmpXchg(_) | AtomicRMW(_) => (Kind::Update, None),
            VAArg(_) => (Kind::VaArg, None),
            Call(it) => {
                let (call, ty) =
                    self.call(Some(&it.function_ty), &it.arguments, it.calling_convention, &it.function_attributes);
                // The survey has removed every other `tail` marker.
                (Kind::Call(Box::new(super::Call { is_musttail: it.is_tail_call, ..call })), ty)
            }
            other => (operator(other).map_or(Kind::Other, Kind::Binary), None),
        };
        let ty = ty.map_or(Types::LEFT_OUT, |ty| self.ty(&ty));
        Instruction { kind, ty, operands, result: instruction.try_get_result().map(number) }
    }

    fn terminator(&mut self, terminator: &Terminator) -> Instruction {
        use Terminator::*;
        let boxed = |(call, ty)| (Kind::Call(Box::new(call)), ty);
        let ((kind, ty), operands) = match terminator {
            Ret(it) => ((Kind::Return, None), it.return_operand.iter().collect()),
            Br(_) => ((Kind::Jump, None), Vec::new()),
            CondBr(it) => ((Kind::Branch, None), vec![&it.condition]),
            Switch(it) => {
                let case = |it: &Constant| if let Value::Integer(case) = self.constant(it) { Some(case) } else { None };
                ((Kind::Switch(it.dests.iter().map(|(it, _)| case(it)).collect()), None), vec![&it.operand])
            }
            Invoke(it) => (
                boxed(self.call(Some(&it.function_ty), &it.arguments, it.calling_convention, &it.function_attributes)),
                values_of(&it.arguments).chain(it.function.as_ref().right()).collect(),
            ),
            CallBr(it) => {
                (boxed(self.call(None, &it.arguments, it.calling_convention, &[])), values_of(&it.arguments).collect())
            }
            Unreachable(_) => ((Kind::Unreachable, None), Vec::new()),
            IndirectBr(it) => ((Kind::Other, None), vec![&it.operand]),
            Resume(it) => ((Kind::Other, None), vec![&it.operand]),
            CleanupRet(_) | CatchRet(_) | CatchSwitch(_) => ((Kind::Other, None), Vec::new()),
        };
        let operands = operands.into_iter().map(|it| self.operand(it)).collect();
        let ty = ty.map_or(Types::LEFT_OUT, |ty| self.ty(&ty));
        Instruction { kind, ty, operands, result: terminator.try_get_result().map(number) }
    }

    /// The call, and the type of its result.
    fn call(
        &mut self,
        ty: Option<&TypeRef>,
        arguments: &Arguments,
        convention: CallingConvention,
        attributes: &[FunctionAttribute],
    ) -> (Call, Option<TypeRef>) {
        let (parameters, result) = match ty.map(|ty| &**ty) {
            Some(llvm_ir::Type::FuncType { result_type, param_types, .. }) => {
                (&param_types[..], Some(result_type.clone()))
            }
            _ => (&[][..], None),
        };
        let call = Call {
            parameters: parameters.iter().map(|ty| self.ty(ty)).collect(),
            placings: arguments.iter().map(|(_, attributes)| placing(attributes)).collect(),
            convention: self.convention(convention),
            returns_twice: attributes.contains(&FunctionAttribute::ReturnsTwice),
            is_musttail: false,
        };
        (call, result)
    }

    fn convention(&mut self, convention: CallingConvention) -> u32 {
        let known = self.conventions.iter().position(|&it| it == convention);
        known.unwrap_or_else(|| {
            self.conventions.push(convention);
            self.conventions.len() - 1
        }) as u32
    }

    fn operand(&mut self, operand: &llvm_ir::Operand) -> Operand {
        match operand {
            llvm_ir::Operand::LocalOperand { name, ty } => {
                Operand { ty: self.ty(ty), value: Value::Local(number(name)) }
            }
            llvm_ir::Operand::MetadataOperand => Operand { ty: Types::LEFT_OUT, value: Value::Other },
            llvm_ir::Operand::ConstantOperand(constant) => {
                Operand { ty: self.ty(&self.type_of(constant)), value: self.constant(constant) }
            }
        }
    }

    /// `llvm-ir` cannot give the type of a constant address.
    fn type_of(&self, constant: &Constant) -> TypeRef {
        match constant {
            Constant::GetElementPtr(_) => self.theirs.pointer(),
            Constant::Vector(lanes) => self.theirs.vector_of(self.type_of(&lanes[0]), lanes.len(), false),
            Constant::Struct { values, is_packed, .. } => {
                self.theirs.struct_of(values.iter().map(|it| self.type_of(it)).collect(), *is_packed)
            }
            other => self.theirs.type_of(other),
        }
    }

    fn constant(&self, constant: &Constant) -> Value {
        use llvm_ir::constant::Float::{Double, Single};
        match constant {
            Constant::Int { bits: ..=64, value } => Value::Integer(*value),
            Constant::Null(_) | Constant::AggregateZero(_) => Value::Zero,
            Constant::Float(Single(number)) if number.to_bits() == 0 => Value::Zero,
            Constant::Float(Double(number)) if number.to_bits() == 0 => Value::Zero,
            Constant::GlobalReference { name: Name::Name(name), .. } => {
                self.symbols.get(name.as_str()).copied().map_or(Value::Other, Value::Symbol)
            }
            Constant::Vector(parts)
            | Constant::Array { elements: parts, .. }
            | Constant::Struct { values: parts, .. }
                if parts.len() <= MOST_LANES =>
            {
                Value::Parts(parts.iter().map(|part| self.constant(part)).collect())
            }
            _ => Value::Other,
        }
    }

    fn ty(&mut self, ty: &TypeRef) -> TypeId {
        if let Some(&known) = self.type_ids.get(ty) {
            return known;
        }
        let layout = self.layout(ty);
        *self.type_ids.entry(ty.clone()).or_insert(self.types.add(layout))
    }

    fn layout(&mut self, ty: &llvm_ir::Type) -> Layout {
        use llvm_ir::Type::*;
        match ty {
            VoidType => Layout::Void,
            IntegerType { bits } => Layout::Integer(*bits),
            PointerType { addr_space } => Layout::Pointer { address_space: *addr_space },
            FPType(_) => Layout::Float,
            VectorType { element_type, num_elements, scalable } => {
                Layout::Vector(self.ty(element_type), (!scalable).then_some(*num_elements))
            }
            ArrayType { element_type, num_elements } => Layout::Array(self.ty(element_type), *num_elements),
            StructType { element_types, .. } => Layout::Struct(element_types.iter().map(|it| self.ty(it)).collect()),
            NamedStructType { name } => match self.theirs.named_struct_def(name) {
                Some(NamedStructDef::Defined(fields)) => self.layout(fields),
                _ => Layout::Other,
            },
            _ => Layout::Other,
        }
    }
}

fn number(name: &Name) -> u32 {
    let Name::Number(number) = *name else { unreachable!("the survey has removed the names of locals") };
    number as u32
}

fn values_of(arguments: &Arguments) -> impl Iterator<Item = &llvm_ir::Operand> {
    arguments.iter().map(|(value, _)| value)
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

fn operands_of(instruction: &llvm_ir::Instruction) -> Vec<&llvm_ir::Operand> {
    use llvm_ir::Instruction::*;
    macro_rules! fields {
        ($($($kind:ident)|+ => $fields:tt,)* ; $($rest:tt)*) => {
            match instruction { $($($kind(it) => fields!(@list it $fields),)+)* $($rest)* }
        };
        (@list $it:ident [$($field:ident),*]) => { vec![$(&$it.$field),*] };
    }
    fields! {
        Add | Sub | Mul | UDiv | SDiv | URem | SRem | And | Or | Xor | Shl | LShr | AShr | FAdd | FSub | FMul | FDiv
            | FRem | ShuffleVector | ICmp | FCmp => [operand0, operand1],
        FNeg | Trunc | ZExt | SExt | FPTrunc | FPExt | FPToUI | FPToSI | UIToFP | SIToFP | PtrToInt | IntToPtr
            | BitCast | AddrSpaceCast | Freeze => [operand],
        ExtractElement => [vector, index],
        InsertElement => [vector, element, index],
        ExtractValue => [aggregate],
        InsertValue => [aggregate, element],
        Alloca => [num_elements],
        Load => [address],
        Store => [value, address],
        CmpXchg => [address, expected, replacement],
        AtomicRMW => [address, value],
        Select => [condition, true_value, false_value],
        VAArg => [arg_list],
        ;
        GetElementPtr(it) => std::iter::once(&it.address).chain(&it.indices).collect(),
        Phi(it) => it.incoming_values.iter().map(|(value, _)| value).collect(),
        Call(it) => values_of(&it.arguments).chain(it.function.as_ref().right()).collect(),
        CatchPad(it) => it.args.iter().collect(),
        CleanupPad(it) => it.args.iter().collect(),
        Fence(_) | LandingPad(_) => Vec::new(),
    }
}

fn operator(instruction: &llvm_ir::Instruction) -> Option<Operator> {
    use llvm_ir::Instruction::*;
    Some(match instruction {
        Add(_) => Operator::Add,
        Sub(_) => Operator::Sub,
        Mul(_) => Operator::Mul,
        UDiv(_) | SDiv(_) => Operator::Div { signed: matches!(instruction, SDiv(_)) },
        URem(_) | SRem(_) => Operator::Rem { signed: matches!(instruction, SRem(_)) },
        And(_) => Operator::And,
        Or(_) => Operator::Or,
        Xor(_) => Operator::Xor,
        Shl(_) => Operator::ShiftLeft,
        LShr(_) | AShr(_) => Operator::ShiftRight { signed: matches!(instruction, AShr(_)) },
        _ => return None,
    })
}

fn predicate(predicate: IntPredicate) -> Predicate {
    use IntPredicate::*;
    let signed = matches!(predicate, SLT | SLE | SGT | SGE);
    let strict = matches!(predicate, ULT | SLT | UGT | SGT);
    match predicate {
        EQ => Predicate::Equal,
        NE => Predicate::Unequal,
        ULT | ULE | SLT | SLE => Predicate::Less { signed, strict },
        UGT | UGE | SGT | SGE => Predicate::Greater { signed, strict },
    }
}
