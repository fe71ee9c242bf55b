//! What each instruction computes and does. One without a rule loses its operands and yields anything.

use super::operands::{self, Lane, Parts};
use super::translate::{Local, Translator};
use super::values::{Cast, Definition, Operator, Port, Predicate, Type};
use super::variables::VersionOrigin;
use super::{ActionKind, Argument, Call, Callee, Loss};
use crate::ids::ValueId;
use crate::signatures::Signatures;
use crate::survey::Shape;
use llvm_ir::function::{CallingConvention, ParameterAttribute};
use llvm_ir::instruction::{GetElementPtr, Load, Select, ShuffleVector, Store};
use llvm_ir::{Constant, Instruction, IntPredicate, Operand};

const OFFSET: Type = Type::Integer(64);

pub(super) type Arguments = [(Operand, Vec<ParameterAttribute>)];

impl Translator<'_> {
    pub fn instruction(&mut self, instruction: &Instruction) -> Local {
        self.known_instruction(instruction).unwrap_or_else(|| {
            for (position, operand) in (0..).zip(operands::of_instruction(instruction)) {
                let local = self.operand(operand, position);
                self.lose(&local, Loss::UnknownInstruction);
            }
            Local::Opaque
        })
    }

    pub fn call(
        &mut self,
        callee: Option<&Operand>,
        convention: CallingConvention,
        ty: &llvm_ir::TypeRef,
        arguments: &Arguments,
    ) -> Local {
        let llvm_ir::Type::FuncType { result_type, param_types, .. } = &**ty else { return Local::Opaque };
        if let Shape::Bundled(locals) = &self.survey.shapes[self.instruction as usize] {
            for &number in locals {
                let local = self.locals.get(number as usize).cloned().unwrap_or_default();
                self.lose(&local, Loss::UnknownInstruction);
            }
        }
        // The instrumenter does not see through variables, and treats a call through one as indirect.
        let is_named = matches!(callee, Some(Operand::ConstantOperand(_)));
        let callee = match callee.and_then(|callee| self.scalar(callee, arguments.len() as u32)) {
            None => Callee::Assembly,
            Some(value) => match self.body.values[value].definition {
                Definition::Symbol(symbol, 0) if is_named => Callee::Symbol(symbol),
                _ => Callee::Pointer(value),
            },
        };
        let mut passed = Vec::with_capacity(arguments.len());
        for (index, (operand, attributes)) in (0..).zip(arguments) {
            let by_value = attributes.iter().any(|it| {
                use ParameterAttribute::{ByVal, InAlloca, Preallocated};
                matches!(it, ByVal(_) | InAlloca(_) | Preallocated(_))
            });
            let lanes = self.operand(operand, index).lanes();
            passed.extend(lanes.map(|(lane, value)| Argument { port: Port { index, lane }, value, by_value }));
            if !self.shared.is_passed_plainly(operand, attributes) {
                let value = self.body.values.unknown(Type::Integer(1), self.block);
                passed.push(Argument { port: Port { index, lane: Port::REST }, value, by_value });
            }
        }
        let instruction = self.instruction;
        let result = self.each_part(result_type, |this, lane, ty| {
            this.body.values.leaf(Definition::Result { instruction, lane }, ty, this.block)
        });
        let misfits =
            matches!(callee, Callee::Symbol(symbol) if self.shared.misfits(symbol, convention, arguments, result_type));
        self.act(ActionKind::Call(Box::new(Call {
            callee,
            signature: if misfits { Signatures::UNMATCHED } else { self.shared.signatures.of_call(ty) },
            fixed_arguments: param_types.len() as u32,
            argument_count: arguments.len() as u32,
            arguments: passed,
            results: result.lanes().collect(),
        })));
        result
    }

    pub fn scalar(&mut self, operand: &Operand, position: u32) -> Option<ValueId> {
        self.operand(operand, position).scalar()
    }

    pub fn binary(&mut self, operator: Operator, a: ValueId, b: ValueId) -> ValueId {
        self.pure(Definition::Binary(operator, a, b), self.body.values[a].ty)
    }

    /// `None` when there is no rule, before anything has been recorded.
    fn known_instruction(&mut self, instruction: &Instruction) -> Option<Local> {
        use Instruction::*;
        if let Some(operator) = operator(instruction) {
            let operands = operands::of_instruction(instruction);
            let (a, b) = (self.scalar(operands[0], 0)?, self.scalar(operands[1], 1)?);
            return Some(Local::Scalar(self.binary(operator, a, b)));
        }
        let number = self.instruction;
        Some(match instruction {
            Alloca(it) => {
                let slot = *self.slots.named.get(&operands::number(&it.dest))?;
                let count = self.operand(&it.num_elements, 0);
                self.lose(&count, Loss::UnknownInstruction);
                Local::Scalar(self.body.values.leaf(Definition::Slot(slot), Type::Pointer, self.block))
            }
            Load(it) => self.load(it)?,
            Store(it) => self.store(it)?,
            CmpXchg(it) => self.update(&it.address, &it.replacement, 2)?,
            AtomicRMW(it) => self.update(&it.address, &it.value, 1)?,
            GetElementPtr(it) => Local::Scalar(self.element_address(it)?),
            Trunc(it) => self.cast(Cast::Truncate, &it.operand, &it.to_type)?,
            ZExt(it) => self.cast(Cast::Extend { signed: false }, &it.operand, &it.to_type)?,
            SExt(it) => self.cast(Cast::Extend { signed: true }, &it.operand, &it.to_type)?,
            PtrToInt(it) => {
                let pointer = self.scalar(&it.operand, 0)?;
                let Parts::Scalar(ty) = self.shared.parts(&it.to_type) else { return None };
                let packed = self.pack(pointer, 0);
                Local::Scalar(self.resize(packed, ty, false))
            }
            IntToPtr(it) if matches!(self.shared.parts(&it.to_type), Parts::Scalar(_)) => {
                let integer = self.scalar(&it.operand, 0)?;
                let carrier = self.resize(integer, self.word(), false);
                Local::Scalar(self.pure(Definition::Unpacked { instruction: number, carrier }, Type::Pointer))
            }
            BitCast(it) if self.shared.types.type_of(&it.operand) == it.to_type => self.operand(&it.operand, 0),
            Freeze(it) => self.operand(&it.operand, 0),
            ICmp(it) => match (self.scalar(&it.operand0, 0), self.scalar(&it.operand1, 1)) {
                (Some(a), Some(b)) => {
                    Local::Scalar(self.pure(Definition::Compare(predicate(it.predicate), a, b), Type::Integer(1)))
                }
                _ => Local::Opaque,
            },
            Select(it) => self.select(it)?,
            ExtractValue(it) => {
                self.extract(&it.aggregate, it.indices.first().copied().filter(|_| it.indices.len() == 1))?
            }
            ExtractElement(it) => self.extract(&it.vector, lane_number(it.index.as_constant()))?,
            InsertValue(it) if it.indices.len() == 1 => self.insert(&it.aggregate, &it.element, it.indices[0])?,
            InsertElement(it) => self.insert(&it.vector, &it.element, lane_number(it.index.as_constant())?)?,
            ShuffleVector(it) => self.shuffle(it)?,
            Call(it) => match operands::called_name(instruction).and_then(|name| self.intrinsic(name, &it.arguments)) {
                Some(result) => result,
                None => self.call(it.function.as_ref().right(), it.calling_convention, &it.function_ty, &it.arguments),
            },
            VAArg(it) => {
                let list = self.operand(&it.arg_list, 0);
                self.lose(&list, Loss::VaList);
                Local::Opaque
            }
            _ => return None,
        })
    }

    fn access_size(&self) -> Option<u64> {
        if let Shape::Bytes(size) = self.survey.shapes[self.instruction as usize] { Some(size) } else { None }
    }

    /// The lanes of an aggregate that lies in memory as whole words, with the address of each.
    fn words(&mut self, ty: &llvm_ir::Type, address: ValueId, size: u64) -> Option<Vec<(ValueId, Lane)>> {
        let Parts::Lanes(lanes) = self.shared.parts(ty) else { return None };
        let word = u64::from(self.shared.survey.pointer_bytes);
        (!lanes.contains(&Lane::Other) && lanes.len() as u64 * word == size).then(|| {
            let at = |(index, lane)| {
                let offset = self.body.values.constant(index * word as i64, OFFSET);
                (self.pure(Definition::Offset(address, offset), Type::Pointer), lane)
            };
            (0..).zip(lanes).map(at).collect()
        })
    }

    fn load(&mut self, load: &Load) -> Option<Local> {
        let instruction = self.instruction;
        if let Some((slot, ty)) = self.variable_at(&load.address) {
            let version = self.variable(slot, ty);
            if ty == Type::Pointer {
                self.body.variables.loads.push((instruction, version));
            }
            return Some(Local::Scalar(self.body.variables.versions[version.index()].value));
        }
        let (address, size) = (self.scalar(&load.address, 0)?, self.access_size()?);
        let loaded =
            |this: &mut Self, lane, ty| this.body.values.leaf(Definition::Loaded { instruction, lane }, ty, this.block);
        if let Some(words) = self.words(&load.loaded_ty, address, size) {
            let result = self.each_part(&load.loaded_ty, loaded);
            let size = size / words.len() as u64;
            for ((address, lane), (_, value)) in words.into_iter().zip(result.lanes()) {
                self.act(ActionKind::Load { address, size, value: Some(value), of_pointer: lane == Lane::Pointer });
            }
            return Some(result);
        }
        let ty = if let Parts::Scalar(ty) = self.shared.parts(&load.loaded_ty) { Some(ty) } else { None };
        let value = ty.map(|ty| loaded(self, 0, ty));
        self.act(ActionKind::Load { address, size, value, of_pointer: ty == Some(Type::Pointer) });
        Some(value.map_or(Local::Opaque, Local::Scalar))
    }

    fn store(&mut self, store: &Store) -> Option<Local> {
        let stored = self.operand(&store.value, 0);
        if let Some((slot, _)) = self.variable_at(&store.address) {
            self.set_variable(slot, stored.scalar()?, VersionOrigin::Store(self.instruction));
            return Some(Local::Opaque);
        }
        let (address, size) = (self.scalar(&store.address, 1)?, self.access_size()?);
        let zero = operands::is_zero(&store.value);
        if let Some(words) = self.words(&self.shared.types.type_of(&store.value), address, size) {
            let size = size / words.len() as u64;
            for ((address, lane), (_, value)) in words.into_iter().zip(stored.lanes()) {
                self.act(ActionKind::Store {
                    address,
                    size,
                    value: Some(value),
                    of_pointer: lane == Lane::Pointer,
                    zero,
                });
            }
            return Some(Local::Opaque);
        }
        let value = stored.scalar();
        if value.is_none() {
            self.lose(&stored, Loss::UnknownInstruction);
        }
        let of_pointer = value.is_some_and(|value| self.body.values[value].ty == Type::Pointer);
        self.act(ActionKind::Store { address, size, value, of_pointer, zero });
        Some(Local::Opaque)
    }

    fn update(&mut self, address: &Operand, stored: &Operand, position: u32) -> Option<Local> {
        let (address, size) = (self.scalar(address, 0)?, self.access_size()?);
        self.act(ActionKind::Update { address, size });
        let stored = self.operand(stored, position);
        self.lose(&stored, Loss::StoredAtomically);
        Some(Local::Opaque)
    }

    fn element_address(&mut self, gep: &GetElementPtr) -> Option<ValueId> {
        let Shape::Steps(steps) = &self.survey.shapes[self.instruction as usize] else { return None };
        let mut address = self.scalar(&gep.address, 0)?;
        for &(position, stride) in &steps.scaled {
            let index = self.scalar(&gep.indices[position as usize], position + 1)?;
            let (index, stride) = (self.resize(index, OFFSET, true), self.body.values.constant(stride, OFFSET));
            let bytes = self.binary(Operator::Mul, index, stride);
            address = self.pure(Definition::Offset(address, bytes), Type::Pointer);
        }
        let bytes = self.body.values.constant(steps.constant, OFFSET);
        Some(self.pure(Definition::Offset(address, bytes), Type::Pointer))
    }

    fn resize(&mut self, value: ValueId, to: Type, signed: bool) -> ValueId {
        match self.body.values[value].ty.bits().cmp(&to.bits()) {
            std::cmp::Ordering::Less => self.pure(Definition::Cast(Cast::Extend { signed }, value), to),
            std::cmp::Ordering::Equal => value,
            std::cmp::Ordering::Greater => self.pure(Definition::Cast(Cast::Truncate, value), to),
        }
    }

    fn cast(&mut self, cast: Cast, operand: &Operand, to: &llvm_ir::Type) -> Option<Local> {
        let Parts::Scalar(to) = self.shared.parts(to) else { return None };
        let from = self.scalar(operand, 0)?;
        Some(Local::Scalar(self.pure(Definition::Cast(cast, from), to)))
    }

    fn select(&mut self, select: &Select) -> Option<Local> {
        let condition = self.scalar(&select.condition, 0)?;
        let (if_true, if_false) = (self.operand(&select.true_value, 1), self.operand(&select.false_value, 2));
        let mut pairs = if_true.lanes().zip(if_false.lanes());
        Some(self.each_part(&self.shared.types.type_of(&select.true_value), |this, _, ty| match pairs.next() {
            Some(((_, a), (_, b))) => this.pure(Definition::Select(condition, a, b), ty),
            None => this.body.values.unknown(ty, this.block),
        }))
    }

    fn pack(&mut self, pointer: ValueId, operand: u8) -> ValueId {
        self.pure(Definition::Packed { instruction: self.instruction, operand, pointer }, self.word())
    }

    fn extract(&mut self, aggregate: &Operand, index: Option<u32>) -> Option<Local> {
        let Parts::Lanes(kinds) = self.shared.parts(&self.shared.types.type_of(aggregate)) else { return None };
        let Local::Lanes(lanes) = self.operand(aggregate, 0) else { return None };
        let Some(carrier) = *lanes.get(index? as usize)? else { return Some(Local::Opaque) };
        Some(Local::Scalar(match kinds[index? as usize] {
            Lane::Pointer => self.pure(Definition::Unpacked { instruction: self.instruction, carrier }, Type::Pointer),
            _ => carrier,
        }))
    }

    fn insert(&mut self, aggregate: &Operand, element: &Operand, index: u32) -> Option<Local> {
        let Local::Lanes(mut lanes) = self.operand(aggregate, 0) else { return None };
        let element = self.operand(element, 1);
        match (lanes.get_mut(index as usize)?, element.scalar()) {
            (Some(lane), Some(value)) if self.body.values[value].ty == Type::Pointer => *lane = self.pack(value, 1),
            (Some(lane), Some(value)) => *lane = value,
            _ => self.lose(&element, Loss::UnknownInstruction),
        }
        Some(Local::Lanes(lanes))
    }

    fn shuffle(&mut self, shuffle: &ShuffleVector) -> Option<Local> {
        let Local::Lanes(mut choices) = self.operand(&shuffle.operand0, 0) else { return None };
        let Local::Lanes(more) = self.operand(&shuffle.operand1, 1) else { return None };
        let Constant::Vector(mask) = &*shuffle.mask else { return None };
        let ty = self.shared.types.type_of(shuffle);
        choices.extend(more);
        matches!(self.shared.parts(&ty), Parts::Lanes(_)).then(|| {
            self.each_part(&ty, |this, lane, ty| {
                let chosen = lane_number(Some(&mask[usize::from(lane)])).and_then(|at| *choices.get(at as usize)?);
                chosen.unwrap_or_else(|| this.body.values.unknown(ty, this.block))
            })
        })
    }
}

fn lane_number(index: Option<&Constant>) -> Option<u32> {
    if let Constant::Int { value, bits: ..=64 } = index? { u32::try_from(*value).ok() } else { None }
}

fn operator(instruction: &Instruction) -> Option<Operator> {
    use Instruction::*;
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
