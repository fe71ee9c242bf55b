//! What each instruction computes and does. One without a rule loses its operands and yields anything.

use super::translate::{Local, Translator};
use super::values::{Cast, Definition, Operator, Port, Type};
use super::variables::VersionOrigin;
use super::{ActionKind, Argument, Call, Callee, Loss};
use crate::code::{self, Instruction, Kind, Lane, Operand, Parts, TypeId};
use crate::ids::ValueId;
use crate::signatures::Signatures;
use crate::survey::Shape;

const OFFSET: Type = Type::Integer(64);

impl Translator<'_> {
    pub fn instruction(&mut self, instruction: &Instruction) -> Local {
        self.known_instruction(instruction).unwrap_or_else(|| {
            for (position, operand) in (0..).zip(&instruction.operands) {
                let local = self.operand(operand, position);
                self.lose(&local, Loss::UnknownInstruction);
            }
            Local::Opaque
        })
    }

    pub fn call(&mut self, instruction: &Instruction, call: &code::Call) -> Local {
        let (callee, arguments, result_type) = (instruction.callee(), instruction.arguments(), instruction.ty);
        if let Shape::Bundled(locals) = &self.survey.shapes[self.instruction as usize] {
            for &number in locals {
                let local = self.locals.get(number as usize).cloned().unwrap_or_default();
                self.lose(&local, Loss::UnknownInstruction);
            }
        }
        // The instrumenter does not see through variables, and treats a call through one as indirect.
        let is_named = callee.is_some_and(|callee| callee.local().is_none());
        let callee = match callee.and_then(|callee| self.scalar(callee, arguments.len() as u32)) {
            None => Callee::Assembly,
            Some(value) => match self.body.values[value].definition {
                Definition::Symbol(symbol, 0) if is_named => Callee::Symbol(symbol),
                _ => Callee::Pointer(value),
            },
        };
        let mut passed = Vec::with_capacity(arguments.len());
        for (index, (operand, &placing)) in (0..).zip(arguments.iter().zip(&call.placings)) {
            let by_value = placing.is_by_value();
            let lanes = self.operand(operand, index).lanes();
            passed.extend(lanes.map(|(lane, value)| Argument { port: Port { index, lane }, value, by_value }));
            if !self.shared.is_passed_plainly(operand, placing) {
                let value = self.body.values.unknown(Type::Integer(1), self.block);
                passed.push(Argument { port: Port { index, lane: Port::REST }, value, by_value });
            }
        }
        let instruction = self.instruction;
        let result = self.each_part(result_type, |this, lane, ty| {
            this.body.values.leaf(Definition::Result { instruction, lane }, ty, this.block)
        });
        let misfits = matches!(callee, Callee::Symbol(symbol) if self.shared.misfits(symbol, call, result_type));
        self.act(ActionKind::Call(Box::new(Call {
            callee,
            signature: if misfits { Signatures::UNMATCHED } else { self.shared.signatures.of_call(&call.parameters) },
            fixed_arguments: call.parameters.len() as u32,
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
        let (number, operands, ty) = (self.instruction, &instruction.operands[..], instruction.ty);
        Some(match instruction.kind {
            Kind::Binary(operator) => {
                let (a, b) = (self.scalar(&operands[0], 0)?, self.scalar(&operands[1], 1)?);
                Local::Scalar(self.binary(operator, a, b))
            }
            Kind::Alloca => {
                let slot = *self.slots.named.get(&(instruction.result? as usize))?;
                let count = self.operand(&operands[0], 0);
                self.lose(&count, Loss::UnknownInstruction);
                Local::Scalar(self.body.values.leaf(Definition::Slot(slot), Type::Pointer, self.block))
            }
            Kind::Load => self.load(&operands[0], ty)?,
            Kind::Store => self.store(&operands[0], &operands[1])?,
            Kind::Update => self.update(&operands[0], operands.last()?, operands.len() as u32 - 1)?,
            Kind::ElementAddress => Local::Scalar(self.element_address(operands)?),
            Kind::Cast(cast) => self.cast(cast, &operands[0], ty)?,
            Kind::PointerToInteger => {
                let pointer = self.scalar(&operands[0], 0)?;
                let Parts::Scalar(ty) = self.shared.parts(ty) else { return None };
                let packed = self.pack(pointer, 0);
                Local::Scalar(self.resize(packed, ty, false))
            }
            Kind::IntegerToPointer if matches!(self.shared.parts(ty), Parts::Scalar(_)) => {
                let integer = self.scalar(&operands[0], 0)?;
                let carrier = self.resize(integer, self.word(), false);
                Local::Scalar(self.pure(Definition::Unpacked { instruction: number, carrier }, Type::Pointer))
            }
            Kind::BitCast if operands[0].ty == ty => self.operand(&operands[0], 0),
            Kind::Freeze => self.operand(&operands[0], 0),
            Kind::Compare(predicate) => match (self.scalar(&operands[0], 0), self.scalar(&operands[1], 1)) {
                (Some(a), Some(b)) => Local::Scalar(self.pure(Definition::Compare(predicate, a, b), Type::Integer(1))),
                _ => Local::Opaque,
            },
            Kind::Select => self.select(&operands[0], &operands[1], &operands[2])?,
            Kind::Extract(lane) => self.extract(&operands[0], lane)?,
            Kind::Insert(lane) => self.insert(&operands[0], &operands[1], lane?)?,
            Kind::Shuffle(ref mask) => self.shuffle(&operands[0], &operands[1], mask, ty)?,
            Kind::Call(ref call) => {
                let name = self.shared.called_name(instruction);
                let known = name.and_then(|name| self.intrinsic(name, instruction.arguments()));
                known.unwrap_or_else(|| self.call(instruction, call))
            }
            Kind::VaArg => {
                let list = self.operand(&operands[0], 0);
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
    fn words(&mut self, ty: TypeId, address: ValueId, size: u64) -> Option<Vec<(ValueId, Lane)>> {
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

    fn load(&mut self, address: &Operand, loaded_type: TypeId) -> Option<Local> {
        let instruction = self.instruction;
        if let Some((slot, ty)) = self.variable_at(address) {
            let version = self.variable(slot, ty);
            if ty == Type::Pointer {
                self.body.variables.loads.push((instruction, version));
            }
            return Some(Local::Scalar(self.body.variables.versions[version.index()].value));
        }
        let (address, size) = (self.scalar(address, 0)?, self.access_size()?);
        let loaded =
            |this: &mut Self, lane, ty| this.body.values.leaf(Definition::Loaded { instruction, lane }, ty, this.block);
        if let Some(words) = self.words(loaded_type, address, size) {
            let result = self.each_part(loaded_type, loaded);
            let size = size / words.len() as u64;
            for ((address, lane), (_, value)) in words.into_iter().zip(result.lanes()) {
                self.act(ActionKind::Load { address, size, value: Some(value), of_pointer: lane == Lane::Pointer });
            }
            return Some(result);
        }
        let ty = if let Parts::Scalar(ty) = self.shared.parts(loaded_type) { Some(ty) } else { None };
        let value = ty.map(|ty| loaded(self, 0, ty));
        self.act(ActionKind::Load { address, size, value, of_pointer: ty == Some(Type::Pointer) });
        Some(value.map_or(Local::Opaque, Local::Scalar))
    }

    fn store(&mut self, value: &Operand, address: &Operand) -> Option<Local> {
        let stored = self.operand(value, 0);
        if let Some((slot, _)) = self.variable_at(address) {
            self.set_variable(slot, stored.scalar()?, VersionOrigin::Store(self.instruction));
            return Some(Local::Opaque);
        }
        let (address, size) = (self.scalar(address, 1)?, self.access_size()?);
        let zero = value.is_zero();
        if let Some(words) = self.words(value.ty, address, size) {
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

    fn element_address(&mut self, operands: &[Operand]) -> Option<ValueId> {
        let Shape::Steps(steps) = &self.survey.shapes[self.instruction as usize] else { return None };
        let mut address = self.scalar(&operands[0], 0)?;
        for &(position, stride) in &steps.scaled {
            let index = self.scalar(&operands[position as usize + 1], position + 1)?;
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

    fn cast(&mut self, cast: Cast, operand: &Operand, to: TypeId) -> Option<Local> {
        let Parts::Scalar(to) = self.shared.parts(to) else { return None };
        let from = self.scalar(operand, 0)?;
        Some(Local::Scalar(self.pure(Definition::Cast(cast, from), to)))
    }

    fn select(&mut self, condition: &Operand, if_true: &Operand, if_false: &Operand) -> Option<Local> {
        let ty = if_true.ty;
        let condition = self.scalar(condition, 0)?;
        let (if_true, if_false) = (self.operand(if_true, 1), self.operand(if_false, 2));
        let mut pairs = if_true.lanes().zip(if_false.lanes());
        Some(self.each_part(ty, |this, _, ty| match pairs.next() {
            Some(((_, a), (_, b))) => this.pure(Definition::Select(condition, a, b), ty),
            None => this.body.values.unknown(ty, this.block),
        }))
    }

    fn pack(&mut self, pointer: ValueId, operand: u8) -> ValueId {
        self.pure(Definition::Packed { instruction: self.instruction, operand, pointer }, self.word())
    }

    fn extract(&mut self, aggregate: &Operand, index: Option<u32>) -> Option<Local> {
        let Parts::Lanes(kinds) = self.shared.parts(aggregate.ty) else { return None };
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

    fn shuffle(&mut self, first: &Operand, second: &Operand, mask: &[Option<u32>], ty: TypeId) -> Option<Local> {
        let Local::Lanes(mut choices) = self.operand(first, 0) else { return None };
        let Local::Lanes(more) = self.operand(second, 1) else { return None };
        choices.extend(more);
        matches!(self.shared.parts(ty), Parts::Lanes(_)).then(|| {
            self.each_part(ty, |this, lane, ty| {
                let chosen = mask[usize::from(lane)].and_then(|at| *choices.get(at as usize)?);
                chosen.unwrap_or_else(|| this.body.values.unknown(ty, this.block))
            })
        })
    }
}
