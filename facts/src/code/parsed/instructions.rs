//! `llvm-ir`'s instructions and terminators.

use super::{Converter, number, placing};
use crate::code::{Call, Instruction, Kind, Layout, Types, Value};
use crate::scalars::{Cast, Operator, Predicate};
use llvm_ir::function::{CallingConvention, FunctionAttribute, ParameterAttribute};
use llvm_ir::{Constant, IntPredicate, Terminator, TypeRef};

type Arguments = [(llvm_ir::Operand, Vec<ParameterAttribute>)];

impl Converter<'_> {
    pub fn instruction(&mut self, instruction: &llvm_ir::Instruction) -> Instruction {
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
                (Kind::Call(Box::new(crate::code::Call { is_musttail: it.is_tail_call, ..call })), ty)
            }
            other => (operator(other).map_or(Kind::Other, Kind::Binary), None),
        };
        let ty = ty.map_or(Types::LEFT_OUT, |ty| self.ty(&ty));
        Instruction { kind, ty, operands, result: instruction.try_get_result().map(number) }
    }

    pub fn terminator(&mut self, terminator: &Terminator) -> Instruction {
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
}

fn values_of(arguments: &Arguments) -> impl Iterator<Item = &llvm_ir::Operand> {
    arguments.iter().map(|(value, _)| value)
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
