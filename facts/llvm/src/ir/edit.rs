//! Changes to the flow of control and to whole modules, and records that hold numbers.

use super::{Block, Builder, Module, Opcode, Type, Value, whole};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::error::LLVMConsumeError;
use inkwell::llvm_sys::linker::LLVMLinkModules2;
use inkwell::llvm_sys::transforms::pass_builder::*;
use std::ffi::CStr;

/// Metadata.
pub enum Record<'ctx> {
    Text(&'static str),
    Number(Value<'ctx>),
    List(Vec<Record<'ctx>>),
}

impl<'ctx> Module<'ctx> {
    /// Leads the edges from `sources` to `target` through a new block, and returns its branch.
    pub fn funnel(self, sources: &[Block<'ctx>], target: Block<'ctx>) -> Value<'ctx> {
        let (builder, funnel) = (self.builder(), target.function().append_block());
        let branch = builder.at_end(funnel).branch(target);
        for phi in target.instructions().take_while(|i| i.is(Opcode::LLVMPHI)).collect::<Vec<_>>() {
            let (inner, outer) = (builder.before(branch).phi(phi.ty()), builder.before(phi).phi(phi.ty()));
            for (value, from) in phi.incoming() {
                if sources.contains(&from) { inner } else { outer }.add_incoming(value, from);
            }
            outer.add_incoming(inner, funnel);
            phi.copy_metadata_to(outer);
            phi.copy_metadata_to(inner);
            phi.replace_uses_with(outer);
            phi.erase();
        }
        for source in sources {
            source.terminator().redirect(target, funnel);
        }
        // SAFETY: both blocks are in one function.
        unsafe { LLVMMoveBasicBlockBefore(funnel.0, target.0) };
        branch
    }

    /// Parses the valid IR in `text` for this module's target, lets `prepare` change it, and links it in.
    #[doc(hidden)]
    pub fn link_in(self, text: &str, prepare: impl FnOnce(Module)) {
        // SAFETY: the module's context outlives the part.
        let part = unsafe { whole::parse_in(self.context(), &mut text.into(), c"runtime") }.expect("valid IR");
        // SAFETY: LLVM copies the strings. The linker frees the part, of which `prepare` can keep no handle.
        unsafe {
            LLVMSetTarget(part, LLVMGetTarget(self.0));
            LLVMSetDataLayout(part, LLVMGetDataLayoutStr(self.0));
            prepare(Module::wrap(part));
            assert!(LLVMLinkModules2(self.0, part) == 0, "the symbols do not clash");
        }
    }

    /// Runs a pipeline of LLVM's optimiser. Handles into the module must not be used again.
    pub fn optimise(self, pipeline: &CStr) {
        // SAFETY: the passes need no target machine, and the options and any error are freed once.
        unsafe {
            let options = LLVMCreatePassBuilderOptions();
            let error = LLVMRunPasses(self.0, pipeline.as_ptr(), std::ptr::null_mut(), options);
            LLVMDisposePassBuilderOptions(options);
            if !error.is_null() {
                LLVMConsumeError(error);
                panic!("LLVM refuses the pipeline {pipeline:?}");
            }
        }
    }
}

impl<'ctx> Value<'ctx> {
    pub fn set_record(self, kind: &str, items: Vec<Record<'ctx>>) {
        let context = self.context();
        fn build(
            context: inkwell::llvm_sys::prelude::LLVMContextRef,
            record: &Record,
        ) -> inkwell::llvm_sys::prelude::LLVMMetadataRef {
            // SAFETY: the context is live, and LLVM copies strings and lists.
            unsafe {
                match record {
                    Record::Text(text) => LLVMMDStringInContext2(context, text.as_ptr().cast(), text.len()),
                    Record::Number(number) => LLVMValueAsMetadata(number.0),
                    Record::List(items) => {
                        let mut items: Vec<_> = items.iter().map(|item| build(context, item)).collect();
                        LLVMMDNodeInContext2(context, items.as_mut_ptr(), items.len())
                    }
                }
            }
        }
        let node = build(context, &Record::List(items));
        // SAFETY: it is an instruction, and the node belongs to its context.
        unsafe { LLVMSetMetadata(self.0, self.metadata_kind(kind), LLVMMetadataAsValue(context, node)) }
    }

    /// All but the source location.
    pub fn copy_metadata_to(self, other: Self) {
        assert!(self.is_instruction() && other.is_instruction());
        self.attachments().into_iter().for_each(|(kind, node)| other.attach(kind, node));
    }

    fn redirect(self, from: Block<'ctx>, to: Block<'ctx>) {
        for (index, _) in (0..).zip(self.block().successors()).filter(|&(_, successor)| successor == from) {
            // SAFETY: it is a terminator with that successor.
            unsafe { LLVMSetSuccessor(self.0, index, to.0) }
        }
    }
}

impl<'ctx> Builder<'ctx> {
    /// `getelementptr inbounds i8`, the only kind that debug info looks through.
    pub fn offset_within(&self, base: Value<'ctx>, bytes: Value<'ctx>) -> Value<'ctx> {
        let address = self.offset(base, bytes);
        assert!(address.is_instruction());
        // SAFETY: it is a getelementptr instruction.
        unsafe { LLVMSetIsInBounds(address.0, 1) };
        address
    }

    pub fn leave(&self, result: Option<Value<'ctx>>) -> Value<'ctx> {
        // SAFETY: the handles are live.
        Value::new(unsafe {
            result.map_or_else(|| LLVMBuildRetVoid(self.raw), |result| LLVMBuildRet(self.raw, result.0))
        })
    }
}

impl<'ctx> Type<'ctx> {
    /// A struct without a name.
    pub fn pair(self, second: Self) -> Self {
        // SAFETY: LLVM only reads the array.
        Self::new(unsafe { LLVMStructTypeInContext(LLVMGetTypeContext(self.0), [self.0, second.0].as_mut_ptr(), 2, 0) })
    }
}
