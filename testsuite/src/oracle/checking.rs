//! Rewrites a module so that it tells the runtime about every allocation, access and flow of an address.
//!
//! The rewrite knows no verdicts. It numbers the allocas (*sites*) and the instructions (*places*) from 1 over the
//! whole module, and the runtime reads what is claimed about them when it starts.

use super::lanes::{Emitter, Lane, Value};
use super::reading::{called_function, callee_name, operand, result, reverse_postorder, successors};
use anyhow::{Context as _, Result, anyhow, bail, ensure};
use inkwell::AtomicRMWBinOp;
use inkwell::context::Context;
use inkwell::module::Module;
use inkwell::targets::TargetData;
use inkwell::types::BasicTypeEnum;
use inkwell::values::{
    AnyValue, BasicValue, FunctionValue, InstructionOpcode as Op, InstructionValue, LLVMTailCallKind,
};
use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::path::Path;

// As in `runtime/oracle.h`.
const LANES: u64 = 8;
const ARGUMENTS: u64 = 32;
const RESULT: u64 = ARGUMENTS * LANES;
const READ: u64 = 0;
const WRITE: u64 = 1;
const SINGLE: u64 = 4;

/// The size of AArch64's `va_list`.
const VA_LIST_BYTES: u64 = 32;

/// How the rewrite numbered one function.
pub struct Numbering {
    pub name: String,
    pub first_place: u64,
    pub instructions: u64,
    /// The position of each `alloca` in the function.
    pub allocas: Vec<u32>,
}

/// Writes the checking form of `input` to `output`. Uses of the `checked` library functions go to the runtime.
pub fn rewrite(input: &Path, output: &Path, checked: &[&str]) -> Result<Vec<Numbering>> {
    let context = Context::create();
    let module = Module::parse_bitcode_from_path(input, &context).map_err(|e| anyhow!("{}: {e}", input.display()))?;
    module.strip_debug_info();
    for function in checked.iter().filter_map(|name| module.get_function(name)) {
        if function.count_basic_blocks() == 0 {
            let name = format!("oracle_library_{}", function.get_name().to_string_lossy());
            function.as_global_value().set_name(&name);
        }
    }
    let layout = TargetData::create(&module.get_data_layout().as_str().to_string_lossy());
    let emit = Emitter { module: &module, builder: context.create_builder(), layout };
    let (mut numberings, mut first_place, mut first_site) = (Vec::new(), 1, 1);
    for function in module.get_functions().filter(|f| f.count_basic_blocks() > 0).collect::<Vec<_>>() {
        let name = function.get_name().to_string_lossy().into_owned();
        let instructions: Vec<_> = function.get_basic_block_iter().flat_map(|block| block.get_instructions()).collect();
        let (allocas, slots): (Vec<u32>, Vec<_>) =
            (0..).zip(instructions.iter().copied()).filter(|(_, i)| i.get_opcode() == Op::Alloca).unzip();
        let rewriter = Rewriter {
            emit: &emit,
            function,
            places: instructions.iter().copied().zip(first_place..).collect(),
            sites: slots.into_iter().zip(first_site..).collect(),
            origins: HashMap::new(),
            frame: None,
            obsolete: Vec::new(),
        };
        rewriter.run().with_context(|| format!("{}: the oracle cannot check `{name}`", input.display()))?;
        let numbering = Numbering { name, first_place, instructions: instructions.len() as u64, allocas };
        first_place += numbering.instructions;
        first_site += numbering.allocas.len() as u64;
        numberings.push(numbering);
    }
    ensure!(module.write_bitcode_to_path(output), "cannot write {}", output.display());
    Ok(numberings)
}

struct Rewriter<'e, 'm, 'c> {
    emit: &'e Emitter<'m, 'c>,
    function: FunctionValue<'c>,
    places: HashMap<InstructionValue<'c>, u64>,
    sites: HashMap<InstructionValue<'c>, u64>,
    /// A value without an entry derives from no allocation.
    origins: HashMap<Value<'c>, Value<'c>>,
    /// The runtime's mark on entry, in a function with allocas.
    frame: Option<Value<'c>>,
    /// Instructions to erase at the end, with what replaces their results.
    obsolete: Vec<(InstructionValue<'c>, Option<Value<'c>>)>,
}

impl<'c> Rewriter<'_, '_, 'c> {
    fn run(mut self) -> Result<()> {
        let blocks = reverse_postorder(self.function);
        let bodies: Vec<Vec<_>> = blocks.iter().map(|block| block.get_instructions().collect()).collect();
        let scoped: HashSet<_> = (bodies.iter().flatten())
            .filter(|&&call| callee_name(call).is_some_and(|name| name.starts_with("llvm.lifetime.start")))
            .filter_map(|&call| operand(call, 1).ok()?.as_instruction_value())
            .collect();
        self.emit.builder.position_before(&bodies[0][0]);
        self.enter()?;
        let (mut seen, mut phis) = (HashSet::new(), Vec::new());
        for (block, body) in blocks.iter().zip(&bodies) {
            seen.insert(*block);
            for &instruction in body {
                self.emit.builder.position_before(&instruction);
                if instruction.is_terminator() && successors(*block).iter().any(|next| seen.contains(next)) {
                    self.emit.tell("step", &[])?;
                }
                match instruction.get_opcode() {
                    Op::Alloca => self.allocate(instruction, scoped.contains(&instruction))?,
                    Op::Phi => phis.extend(self.repeat(instruction)),
                    _ => self.follow(instruction)?,
                }
            }
        }
        for phi in phis {
            for index in 0..phi.get_num_operands() {
                phi.set_operand(index, self.origin(operand(phi, index)?));
            }
        }
        for (instruction, replacement) in self.obsolete {
            if let Some(new) = replacement.and_then(|value| value.as_instruction_value()) {
                instruction.replace_all_uses_with(&new);
            }
            instruction.erase_from_basic_block();
        }
        Ok(())
    }

    fn enter(&mut self) -> Result<()> {
        for (parameter, index) in self.function.get_params().into_iter().zip(0..ARGUMENTS) {
            self.take(parameter, self.own_address(), index * LANES)?;
        }
        if !self.sites.is_empty() {
            self.frame = Some(self.emit.ask("mark", &[], self.emit.number(0).get_type())?);
        }
        self.emit.tell("step", &[])
    }

    fn allocate(&mut self, alloca: InstructionValue<'c>, scoped: bool) -> Result<()> {
        let (emit, pointer) = (self.emit, result(alloca).context("an alloca without a result")?);
        let arguments = [
            emit.number(self.sites[&alloca]),
            emit.number(emit.layout.get_abi_size(&alloca.get_allocated_type()?)),
            emit.widen(operand(alloca, 0)?)?,
            emit.number(alloca.get_alignment()?.into()),
            emit.number(scoped.into()),
            self.frame.context("an alloca without a frame")?,
        ];
        self.obsolete.push((alloca, Some(emit.ask("allocate", &arguments, pointer.get_type())?)));
        self.origins.insert(pointer, emit.ask("allocated", &[], pointer.get_type())?);
        Ok(())
    }

    fn follow(&mut self, instruction: InstructionValue<'c>) -> Result<()> {
        match instruction.get_opcode() {
            Op::Load => self.load(instruction),
            Op::Store => self.store(instruction),
            Op::AtomicRMW | Op::AtomicCmpXchg => self.atomic(instruction),
            Op::Call => self.call(instruction),
            Op::Return => self.leave(instruction),
            Op::Unreachable => self.emit.tell("unreachable", &[]),
            Op::GetElementPtr => self.offset(instruction),
            Op::Add | Op::And | Op::Or | Op::Xor => self.compute(instruction, "combine"),
            Op::Sub => self.compute(instruction, "subtract"),
            Op::UDiv | Op::SDiv | Op::URem | Op::SRem => match operand(instruction, 1)? {
                divisor if divisor.is_int_value() && divisor.into_int_value().get_type().get_bit_width() <= 64 => {
                    self.emit.tell("divisor", &[self.emit.widen(divisor)?])
                }
                _ => Ok(()),
            },
            Op::Select => self.moves(instruction, 1..3),
            Op::InsertValue | Op::InsertElement | Op::ShuffleVector => self.moves(instruction, 0..2),
            Op::ExtractValue | Op::ExtractElement | Op::Freeze | Op::BitCast | Op::PtrToInt | Op::IntToPtr => {
                self.moves(instruction, 0..1)
            }
            Op::Invoke | Op::CallBr | Op::VAArg => bail!("{:?} is not supported", instruction.get_opcode()),
            _ => Ok(()),
        }
    }

    /// Copies an instruction to compute the origins of its result, if that has lanes.
    fn repeat(&mut self, instruction: InstructionValue<'c>) -> Option<InstructionValue<'c>> {
        let value = result(instruction).filter(|value| !self.emit.lanes(value.get_type()).is_empty())?;
        let copy = instruction.explicit_clone();
        self.emit.builder.insert_instruction(&copy, None);
        self.origins.insert(value, result(copy)?);
        Some(copy)
    }

    /// Follows an instruction whose result is made of the given operands' bits, unchanged.
    fn moves(&mut self, instruction: InstructionValue<'c>, operands: Range<u32>) -> Result<()> {
        let values = operands.clone().map(|index| operand(instruction, index)).collect::<Result<Vec<_>>>()?;
        if values.iter().any(|value| value.is_pointer_value() || self.origins.contains_key(value)) {
            let origins = values.iter().map(|&value| self.as_data(value)).collect::<Result<Vec<_>>>()?;
            if let Some(copy) = self.repeat(instruction) {
                for (index, origin) in operands.zip(origins) {
                    copy.set_operand(index, origin);
                }
            }
        }
        Ok(())
    }

    fn offset(&mut self, gep: InstructionValue<'c>) -> Result<()> {
        let (value, base) = (result(gep).context("an address without a result")?, operand(gep, 0)?);
        if value.get_type() != base.get_type() {
            let origin = self.as_data(base)?;
            self.origins.insert(value, self.emit.assemble(value.get_type(), |_, _| Ok(origin))?);
        } else if let Some(&origins) = self.origins.get(&base) {
            self.origins.insert(value, origins);
        }
        Ok(())
    }

    fn compute(&mut self, instruction: InstructionValue<'c>, rule: &str) -> Result<()> {
        let (emit, left, right) = (self.emit, operand(instruction, 0)?, operand(instruction, 1)?);
        if self.origins.contains_key(&left) || self.origins.contains_key(&right) {
            let origins = emit.assemble(left.get_type(), |_, lane| {
                emit.ask(
                    rule,
                    &[emit.extract(self.origin(left), lane)?, emit.extract(self.origin(right), lane)?],
                    lane.scalar,
                )
            })?;
            self.origins.extend(result(instruction).map(|value| (value, origins)));
        }
        Ok(())
    }

    /// Tests an access through operand `index`, and points it to where the runtime wants it carried out.
    fn access(&self, at: InstructionValue<'c>, index: u32, of: BasicTypeEnum<'c>, how: u64) -> Result<Value<'c>> {
        ensure!(!of.is_scalable_vector_type(), "scalable vectors are not supported");
        let (emit, pointer) = (self.emit, operand(at, index)?);
        let (origin, size, place) =
            (self.origin(pointer), emit.number(emit.layout.get_store_size(&of)), self.place(at));
        let address = if how == READ && !emit.lanes(of).iter().any(|lane| lane.scalar.is_pointer_type()) {
            emit.ask("read_data", &[pointer, origin, size, place], pointer.get_type())?
        } else {
            emit.ask("access", &[pointer, origin, size, emit.number(how | SINGLE), place], pointer.get_type())?
        };
        at.set_operand(index, address);
        Ok(address)
    }

    fn load(&mut self, load: InstructionValue<'c>) -> Result<()> {
        let (emit, value) = (self.emit, result(load).context("a load without a result")?);
        let address = self.access(load, 0, value.get_type(), READ)?;
        if !emit.lanes(value.get_type()).is_empty() {
            let origins = emit.assemble(value.get_type(), |_, lane| {
                let kind = if value.is_pointer_value() { "loaded_pointer" } else { "loaded" };
                emit.ask(kind, &[address, emit.number(lane.offset), self.place(load)], lane.scalar)
            })?;
            self.origins.insert(value, origins);
        }
        Ok(())
    }

    fn store(&self, store: InstructionValue<'c>) -> Result<()> {
        let value = operand(store, 0)?;
        let address = self.access(store, 1, value.get_type(), WRITE)?;
        self.stored(store, address, value)
    }

    fn stored(&self, store: InstructionValue<'c>, address: Value<'c>, value: Value<'c>) -> Result<()> {
        self.position_after(store)?;
        let origins = self.as_data(value)?;
        for lane in self.emit.lanes(value.get_type()) {
            self.emit.tell("stored", &[address, self.emit.number(lane.offset), self.emit.extract(origins, &lane)?])?;
        }
        Ok(())
    }

    /// Only an exchange leaves a whole pointer in memory. Every result derives from nothing.
    fn atomic(&self, update: InstructionValue<'c>) -> Result<()> {
        let value = operand(update, 1)?;
        let address = self.access(update, 0, value.get_type(), WRITE)?;
        let exchanges = update.get_atomic_rmw_bin_op() == Some(AtomicRMWBinOp::Xchg);
        if exchanges { self.stored(update, address, value) } else { Ok(()) }
    }

    fn leave(&self, ret: InstructionValue<'c>) -> Result<()> {
        if let Some(frame) = self.frame {
            self.emit.tell("release", &[frame])?;
        }
        if ret.get_num_operands() == 1 && !self.emit.lanes(operand(ret, 0)?.get_type()).is_empty() {
            self.emit.tell("call", &[self.own_address(), self.place(ret)])?;
            self.pass(operand(ret, 0)?, RESULT)?;
        }
        Ok(())
    }

    fn call(&mut self, call: InstructionValue<'c>) -> Result<()> {
        let (emit, count) = (self.emit, call.get_num_operands() - 1);
        call.set_tail_call_kind(LLVMTailCallKind::LLVMTailCallKindNone)?;
        let name = callee_name(call).unwrap_or_default();
        if let Some(intrinsic) = name.strip_prefix("llvm.") {
            return self.intrinsic(call, intrinsic);
        }
        let (callee, function) = (operand(call, count)?, called_function(call));
        let assembly = function.is_none()
            && callee.as_instruction_value().is_none()
            && callee.print_to_string().to_bytes().starts_with(b"ptr asm");
        if assembly || function.is_some_and(|f| f.count_basic_blocks() == 0 && !name.starts_with("oracle_library_")) {
            self.unchecked(call)?;
            if name.contains("setjmp") {
                let mark = emit.ask("mark", &[], callee.get_type())?;
                self.position_after(call)?;
                emit.tell("release", &[mark])?;
            }
            return Ok(());
        }
        emit.tell("call", &[callee, self.place(call)])?;
        for index in 0..count.min(ARGUMENTS as u32) {
            self.pass(operand(call, index)?, u64::from(index) * LANES)?;
        }
        self.position_after(call)?;
        result(call).map_or(Ok(()), |value| self.take(value, callee, RESULT))
    }

    fn intrinsic(&mut self, call: InstructionValue<'c>, name: &str) -> Result<()> {
        let (emit, place) = (self.emit, self.place(call));
        let pointer = |index| operand(call, index).map(|value| [value, self.origin(value)]);
        let range = |index, size, how| {
            emit.tell("access", &[&pointer(index)?[..], &[emit.number(size), emit.number(how), place]].concat())
        };
        let mut replacement = None;
        match name.split('.').collect::<Vec<_>>()[..] {
            ["lifetime", which, ..] => {
                emit.tell("lifetime", &[pointer(1)?[1], emit.number((which == "start").into()), place])?
            }
            ["memcpy" | "memmove", ..] => {
                emit.tell("copy", &[pointer(0)?, pointer(1)?, [emit.widen(operand(call, 2)?)?, place]].concat())?;
            }
            ["memset", ..] => {
                let (byte, size) = (emit.widen(operand(call, 1)?)?, emit.widen(operand(call, 2)?)?);
                emit.tell("fill", &[&pointer(0)?[..], &[byte, size, place]].concat())?;
            }
            ["stacksave", ..] => {
                replacement = result(call).map(|value| emit.ask("mark", &[], value.get_type())).transpose()?;
            }
            ["stackrestore", ..] => emit.tell("release", &[operand(call, 0)?])?,
            ["va_start" | "va_copy", ..] => return range(0, VA_LIST_BYTES, WRITE),
            ["aarch64", "neon", "ld2" | "ld3" | "ld4", ..] => {
                let loaded = result(call).context("a load without a result")?.get_type();
                return self.access(call, 0, loaded, READ).map(drop);
            }
            ["ptrmask" | "launder" | "strip" | "ssa", ..] | ["ptr", "annotation", ..] => return self.offset(call),
            ["va_end" | "assume" | "prefetch" | "experimental" | "objectsize" | "var" | "is", ..] => return Ok(()),
            _ => return self.unchecked(call),
        }
        self.obsolete.push((call, replacement));
        Ok(())
    }

    fn unchecked(&self, call: InstructionValue<'c>) -> Result<()> {
        for index in 0..call.get_num_operands() - 1 {
            let argument = operand(call, index)?;
            if let Some(&origin) = self.origins.get(&argument).filter(|_| argument.is_pointer_value()) {
                self.emit.tell("unchecked", &[origin, self.place(call)])?;
            }
        }
        Ok(())
    }

    fn pass(&self, value: Value<'c>, slot: u64) -> Result<()> {
        let Some(&origins) = self.origins.get(&value) else { return Ok(()) };
        for (lane, number) in self.emit.lanes(value.get_type()).iter().zip(0..LANES) {
            self.emit.tell("pass", &[self.emit.number(slot + number), self.emit.extract(origins, lane)?])?;
        }
        Ok(())
    }

    fn take(&mut self, value: Value<'c>, callee: Value<'c>, slot: u64) -> Result<()> {
        let emit = self.emit;
        if (1..=LANES as usize).contains(&emit.lanes(value.get_type()).len()) {
            let origins = emit.assemble(value.get_type(), |number, lane| {
                emit.ask("take", &[callee, emit.number(slot + number)], lane.scalar)
            })?;
            self.origins.insert(value, origins);
        }
        Ok(())
    }

    fn origin(&self, value: Value<'c>) -> Value<'c> {
        self.origins.get(&value).copied().unwrap_or_else(|| value.get_type().const_zero())
    }

    /// The origins of a value that goes into memory or into another type, where pointers and data must be told apart.
    fn as_data(&self, value: Value<'c>) -> Result<Value<'c>> {
        let number = value.is_int_value() && value.into_int_value().is_constant_int();
        let constant_address = value.as_instruction_value().is_none() && !self.origins.contains_key(&value) && !number;
        if !value.is_pointer_value() && !constant_address {
            return Ok(self.origin(value));
        }
        let whole = |_, lane: &Lane<'c>| {
            let origin = self.emit.extract(self.origin(value), lane)?;
            let data = lane.scalar.is_int_type() && !value.is_int_value();
            if data { Ok(origin) } else { self.emit.ask("whole", &[origin], lane.scalar) }
        };
        self.emit.assemble(value.get_type(), whole)
    }

    fn place(&self, instruction: InstructionValue<'c>) -> Value<'c> {
        self.emit.number(self.places[&instruction])
    }

    fn own_address(&self) -> Value<'c> {
        self.function.as_global_value().as_pointer_value().into()
    }

    fn position_after(&self, instruction: InstructionValue<'c>) -> Result<()> {
        self.emit.builder.position_before(&instruction.get_next_instruction().context("a block without an end")?);
        Ok(())
    }
}
