//! Uniform access to the operands and types of `llvm-ir`.

use super::values::Type;
use llvm_ir::types::{NamedStructDef, Types};
use llvm_ir::{Constant, Instruction, Name, Operand, Terminator};
use smallvec::{SmallVec, smallvec};

/// Wider aggregates are not followed.
const MOST_LANES: usize = 16;

pub type Operands<'a> = SmallVec<[&'a Operand; 4]>;

/// The parts of a type that can be followed.
pub enum Parts {
    Scalar(Type),
    Lanes(SmallVec<[Lane; 2]>),
    Opaque,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lane {
    Pointer,
    /// An integer as wide as a pointer.
    Word,
    Other,
}

pub fn parts(ty: &llvm_ir::Type, types: &Types, pointer_bits: u8) -> Parts {
    use llvm_ir::Type::*;
    let lane = |ty: &llvm_ir::Type| match ty {
        PointerType { addr_space: 0 } => Lane::Pointer,
        IntegerType { bits } if *bits == u32::from(pointer_bits) => Lane::Word,
        _ => Lane::Other,
    };
    let lanes: SmallVec<_> = match ty {
        IntegerType { bits: bits @ 1..=64 } => return Parts::Scalar(Type::Integer(*bits as u8)),
        PointerType { addr_space: 0 } => return Parts::Scalar(Type::Pointer),
        VectorType { element_type, num_elements, scalable: false } | ArrayType { element_type, num_elements }
            if *num_elements <= MOST_LANES =>
        {
            smallvec![lane(element_type); *num_elements]
        }
        StructType { element_types, .. } if element_types.len() <= MOST_LANES => {
            element_types.iter().map(|field| lane(field)).collect()
        }
        NamedStructType { name } => match types.named_struct_def(name) {
            Some(NamedStructDef::Defined(fields)) => return parts(fields, types, pointer_bits),
            _ => return Parts::Opaque,
        },
        _ => return Parts::Opaque,
    };
    if lanes.iter().all(|&lane| lane == Lane::Other) { Parts::Opaque } else { Parts::Lanes(lanes) }
}

/// The survey has removed local names, so each is a number.
pub fn number(name: &Name) -> usize {
    match name {
        Name::Number(number) => *number,
        Name::Name(_) => usize::MAX,
    }
}

pub fn local(operand: &Operand) -> Option<usize> {
    match operand {
        Operand::LocalOperand { name, .. } => Some(number(name)),
        _ => None,
    }
}

pub fn symbol_name(constant: &Constant) -> Option<&str> {
    match constant {
        Constant::GlobalReference { name: Name::Name(name), .. } => Some(name),
        _ => None,
    }
}

/// The name of the function that an instruction calls directly.
pub fn called_name(instruction: &Instruction) -> Option<&str> {
    let Instruction::Call(call) = instruction else { return None };
    symbol_name(call.function.as_ref().right()?.as_constant()?)
}

pub fn is_zero(operand: &Operand) -> bool {
    use llvm_ir::constant::Float::{Double, Single};
    match operand.as_constant() {
        Some(Constant::Int { bits, value }) => *bits <= 64 && *value == 0,
        Some(Constant::Float(Single(number))) => number.to_bits() == 0,
        Some(Constant::Float(Double(number))) => number.to_bits() == 0,
        other => matches!(other, Some(Constant::Null(_) | Constant::AggregateZero(_))),
    }
}

pub fn of_instruction(instruction: &Instruction) -> Operands<'_> {
    use Instruction::*;
    macro_rules! fields {
        ($($($kind:ident)|+ => $fields:tt,)* ; $($rest:tt)*) => {
            match instruction { $($($kind(it) => fields!(@list it $fields),)+)* $($rest)* }
        };
        (@list $it:ident [$($field:ident),*]) => { smallvec![$(&$it.$field),*] };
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
        Call(it) => it.arguments.iter().map(|(value, _)| value).chain(it.function.as_ref().right()).collect(),
        CatchPad(it) => it.args.iter().collect(),
        CleanupPad(it) => it.args.iter().collect(),
        Fence(_) | LandingPad(_) => SmallVec::new(),
    }
}

pub fn of_terminator(terminator: &Terminator) -> Operands<'_> {
    use Terminator::*;
    match terminator {
        Ret(it) => it.return_operand.iter().collect(),
        CondBr(it) => smallvec![&it.condition],
        Switch(it) => smallvec![&it.operand],
        IndirectBr(it) => smallvec![&it.operand],
        Resume(it) => smallvec![&it.operand],
        Invoke(it) => it.arguments.iter().map(|(value, _)| value).chain(it.function.as_ref().right()).collect(),
        CallBr(it) => it.arguments.iter().map(|(value, _)| value).collect(),
        Br(_) | Unreachable(_) | CleanupRet(_) | CatchRet(_) | CatchSwitch(_) => SmallVec::new(),
    }
}
