//! Makes instructions. None of them carries a promise such as `inbounds` or `nsw`.

use super::{Block, Function, Module, Opcode, Predicate, Type, Value};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::LLVMInstructionGetDebugLoc;
use inkwell::llvm_sys::prelude::LLVMBuilderRef;
use std::ffi::c_char;

const UNNAMED: *const c_char = c"".as_ptr();

/// Operations on constants fold, so a result need not be an instruction.
pub struct Builder<'ctx> {
    pub(super) raw: LLVMBuilderRef,
    module: Module<'ctx>,
}

impl<'ctx> Builder<'ctx> {
    /// Goes on before `instruction`, with its source location.
    pub fn before(&self, instruction: Value<'ctx>) -> &Self {
        instruction.block();
        // SAFETY: it is an instruction in a block.
        unsafe {
            LLVMPositionBuilderBefore(self.raw, instruction.0);
            LLVMSetCurrentDebugLocation2(self.raw, LLVMInstructionGetDebugLoc(instruction.0));
        }
        self
    }

    /// Goes on after an instruction that is no terminator, and after the phis and landing pad of its block.
    pub fn after(&self, instruction: Value<'ctx>) -> &Self {
        if instruction.is(Opcode::LLVMPHI) {
            return self.before(instruction.block().first_insertion_point());
        }
        self.before(instruction.next().expect("no terminator"))
    }

    /// Goes on at the end of an unfinished block, without a source location.
    pub fn at_end(&self, block: Block<'ctx>) -> &Self {
        // SAFETY: the handles are live.
        unsafe {
            LLVMPositionBuilderAtEnd(self.raw, block.0);
            LLVMSetCurrentDebugLocation2(self.raw, std::ptr::null_mut());
        }
        self
    }

    pub fn binary(&self, opcode: Opcode, left: Value<'ctx>, right: Value<'ctx>) -> Value<'ctx> {
        assert!(left.ty() == right.ty());
        // SAFETY: the types agree.
        Value::new(unsafe { LLVMBuildBinOp(self.raw, opcode, left.0, right.0, UNNAMED) })
    }

    pub fn cast(&self, opcode: Opcode, value: Value<'ctx>, to: Type<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live; LLVM's verifier finds a wrong cast.
        Value::new(unsafe { LLVMBuildCast(self.raw, opcode, value.0, to.0, UNNAMED) })
    }

    /// `ptrtoint` to `i64`, or to a vector of them.
    pub fn to_integer(&self, pointer: Value<'ctx>) -> Value<'ctx> {
        self.cast(Opcode::LLVMPtrToInt, pointer, pointer.ty().with_scalar(self.module.int_type(64)))
    }

    pub fn compare(&self, predicate: Predicate, left: Value<'ctx>, right: Value<'ctx>) -> Value<'ctx> {
        assert!(left.ty() == right.ty());
        // SAFETY: the types agree.
        Value::new(unsafe { LLVMBuildICmp(self.raw, predicate, left.0, right.0, UNNAMED) })
    }

    pub fn select(&self, condition: Value<'ctx>, then: Value<'ctx>, otherwise: Value<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildSelect(self.raw, condition.0, then.0, otherwise.0, UNNAMED) })
    }

    /// `getelementptr i8`.
    pub fn offset(&self, base: Value<'ctx>, mut bytes: Value<'ctx>) -> Value<'ctx> {
        // SAFETY: the array has the one index.
        Value::new(unsafe { LLVMBuildGEP2(self.raw, self.module.int_type(8).0, base.0, &mut bytes.0, 1, UNNAMED) })
    }

    /// `llvm.ptrmask`.
    pub fn mask(&self, pointer: Value<'ctx>, bits: Value<'ctx>) -> Value<'ctx> {
        // `llc -O0` encodes a constant of all ones as another mask.
        if bits.as_int() == Some(-1) {
            return pointer;
        }
        self.intrinsic("llvm.ptrmask", &[pointer.ty(), bits.ty()], &[pointer, bits])
    }

    pub fn alloca(&self, ty: Type<'ctx>, count: Value<'ctx>, alignment: u32) -> Value<'ctx> {
        // SAFETY: the handles are live.
        let alloca = Value::new(unsafe { LLVMBuildArrayAlloca(self.raw, ty.0, count.0, UNNAMED) });
        alloca.set_alignment(alignment);
        alloca
    }

    pub fn load(&self, ty: Type<'ctx>, address: Value<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildLoad2(self.raw, ty.0, address.0, UNNAMED) })
    }

    pub fn store(&self, value: Value<'ctx>, address: Value<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildStore(self.raw, value.0, address.0) })
    }

    pub fn call(&self, function: Function<'ctx>, arguments: &[Value<'ctx>]) -> Value<'ctx> {
        let call = self.call_value(function.ty(), function.as_value(), arguments);
        // SAFETY: a call and a function both have a convention.
        unsafe { LLVMSetInstructionCallConv(call.0, LLVMGetFunctionCallConv(function.as_value().0)) };
        call
    }

    /// Calls inline assembly or a pointer, as a function of the type `ty`.
    pub fn call_value(&self, ty: Type<'ctx>, callee: Value<'ctx>, arguments: &[Value<'ctx>]) -> Value<'ctx> {
        assert!(ty.parameter_count() as usize <= arguments.len());
        let list = arguments.as_ptr().cast_mut().cast();
        // SAFETY: `Value` is transparent, and LLVM only reads the slice.
        Value::new(unsafe { LLVMBuildCall2(self.raw, ty.0, callee.0, list, arguments.len() as u32, UNNAMED) })
    }

    pub fn intrinsic(&self, name: &str, overloads: &[Type<'ctx>], arguments: &[Value<'ctx>]) -> Value<'ctx> {
        self.call(self.module.intrinsic(name, overloads), arguments)
    }

    pub fn phi(&self, ty: Type<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildPhi(self.raw, ty.0, UNNAMED) })
    }

    pub fn branch(&self, to: Block<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildBr(self.raw, to.0) })
    }

    pub fn branch_if(&self, condition: Value<'ctx>, then: Block<'ctx>, otherwise: Block<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildCondBr(self.raw, condition.0, then.0, otherwise.0) })
    }

    pub fn unreachable(&self) -> Value<'ctx> {
        // SAFETY: the handle is live.
        Value::new(unsafe { LLVMBuildUnreachable(self.raw) })
    }

    pub fn freeze(&self, value: Value<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildFreeze(self.raw, value.0, UNNAMED) })
    }

    /// A load like `load`, of another type.
    pub fn load_like(&self, ty: Type<'ctx>, load: Value<'ctx>) -> Value<'ctx> {
        let new = self.load(ty, load.operand(0));
        new.set_alignment(load.alignment());
        if load.is_volatile() {
            new.set_volatile();
        }
        new
    }

    pub fn extract_value(&self, aggregate: Value<'ctx>, index: u32) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildExtractValue(self.raw, aggregate.0, index, UNNAMED) })
    }

    pub fn insert_value(&self, aggregate: Value<'ctx>, part: Value<'ctx>, index: u32) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildInsertValue(self.raw, aggregate.0, part.0, index, UNNAMED) })
    }

    pub fn extract_element(&self, vector: Value<'ctx>, lane: Value<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildExtractElement(self.raw, vector.0, lane.0, UNNAMED) })
    }

    pub fn insert_element(&self, vector: Value<'ctx>, element: Value<'ctx>, lane: Value<'ctx>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildInsertElement(self.raw, vector.0, element.0, lane.0, UNNAMED) })
    }

    /// A vector of the type `ty` with `element` in every lane.
    pub fn splat(&self, ty: Type<'ctx>, element: Value<'ctx>) -> Value<'ctx> {
        let first = self.insert_element(ty.poison(), element, self.module.i64(0));
        let lanes = ty.with_scalar(self.module.int_type(32)).zero();
        // SAFETY: the handles are live.
        Value::new(unsafe { LLVMBuildShuffleVector(self.raw, first.0, ty.poison().0, lanes.0, UNNAMED) })
    }

    /// A copy of an instruction, with its flags, metadata and source location.
    pub fn copy(&self, instruction: Value<'ctx>) -> Value<'ctx> {
        assert!(instruction.is_instruction());
        // SAFETY: it is an instruction, and the copy is in no block yet.
        unsafe {
            let copy = LLVMInstructionClone(instruction.0);
            let location = LLVMGetCurrentDebugLocation2(self.raw);
            LLVMSetCurrentDebugLocation2(self.raw, LLVMInstructionGetDebugLoc(instruction.0));
            LLVMInsertIntoBuilder(self.raw, copy);
            LLVMSetCurrentDebugLocation2(self.raw, location);
            Value::new(copy)
        }
    }

    pub(super) fn new(module: Module<'ctx>) -> Self {
        // SAFETY: the context is live.
        Self { raw: unsafe { LLVMCreateBuilderInContext(module.context()) }, module }
    }
}

impl Drop for Builder<'_> {
    fn drop(&mut self) {
        // SAFETY: this is the builder's only owner.
        unsafe { LLVMDisposeBuilder(self.raw) }
    }
}
