//! What the loader and the analyzer ask of a module, beyond what the passes do.

use super::function::attribute_kind;
use super::{AttributePlace, Function, Module, Opcode, Type, TypeKind, Value, ValueKind};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::{LLVMComdatRef, LLVMValueRef};
use inkwell::llvm_sys::target::*;
use inkwell::llvm_sys::{LLVMUnnamedAddr, LLVMVisibility, comdat};
use std::iter::successors;

#[doc(hidden)]
impl<'ctx> Module<'ctx> {
    /// Functions, variables, aliases and ifuncs.
    pub fn symbols(self) -> Vec<Value<'ctx>> {
        // SAFETY: each list's first item goes with that list's own function, and none changes during the walk.
        unsafe {
            let list = |first, next: unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef| {
                successors(Value::non_null(first), move |value| Value::non_null(next(value.0)))
            };
            list(LLVMGetFirstFunction(self.0), LLVMGetNextFunction)
                .chain(list(LLVMGetFirstGlobal(self.0), LLVMGetNextGlobal))
                .chain(list(LLVMGetFirstGlobalAlias(self.0), LLVMGetNextGlobalAlias))
                .chain(list(LLVMGetFirstGlobalIFunc(self.0), LLVMGetNextGlobalIFunc))
                .collect()
        }
    }

    pub fn has_assembly(self) -> bool {
        let mut length = 0;
        // SAFETY: the handle is live.
        unsafe { LLVMGetModuleInlineAsm(self.0, &mut length) };
        length > 0
    }

    pub fn has_flag(self, name: &str) -> bool {
        // SAFETY: LLVM only reads the name.
        unsafe { !LLVMGetModuleFlag(self.0, name.as_ptr().cast(), name.len()).is_null() }
    }

    pub fn pointer_bytes(self) -> u32 {
        // SAFETY: the handle is live.
        unsafe { LLVMPointerSize(LLVMGetModuleDataLayout(self.0)) }
    }

    pub fn is_little_endian(self) -> bool {
        // SAFETY: the handle is live.
        unsafe { LLVMByteOrder(LLVMGetModuleDataLayout(self.0)) == LLVMByteOrdering::LLVMLittleEndian }
    }

    /// How many bytes a load or a store touches; `None` as for `size_of`.
    pub fn stored_size_of(self, ty: Type<'ctx>) -> Option<u64> {
        // SAFETY: only types of a fixed size are measured.
        self.size_of(ty).map(|_| unsafe { LLVMStoreSizeOfType(LLVMGetModuleDataLayout(self.0), ty.0) })
    }

    /// Leaves only the code: no debug info, assembly, file name, sections or initialisers.
    pub fn strip_to_code(self) {
        // SAFETY: each call has the kind of value that it expects, and an initialiser keeps its type.
        unsafe {
            for symbol in self.symbols().into_iter().filter(|it| it.is_variable() || it.as_function().is_some()) {
                LLVMSetSection(symbol.0, c"".as_ptr());
                if symbol.is_variable() && symbol.initializer().is_some() {
                    LLVMSetInitializer(symbol.0, symbol.value_type().poison().0);
                }
            }
            LLVMSetSourceFileName(self.0, c"".as_ptr(), 0);
            inkwell::llvm_sys::debuginfo::LLVMStripModuleDebugInfo(self.0);
            LLVMSetModuleInlineAsm2(self.0, c"".as_ptr(), 0);
        }
        // Newer releases expect no such calls, and leave those that `expose_debug_records` has made.
        let describers = self.functions().into_iter().filter(|it| it.name().starts_with("llvm.dbg."));
        describers.flat_map(|it| it.as_value().users()).filter(|user| user.is_call()).for_each(Value::erase);
    }
}

#[doc(hidden)]
impl<'ctx> Value<'ctx> {
    /// What a global holds.
    pub fn value_type(self) -> Type<'ctx> {
        assert!(self.is_global());
        // SAFETY: it is a global.
        Type::new(unsafe { LLVMGlobalGetValueType(self.0) })
    }

    pub fn is_declaration(self) -> bool {
        // SAFETY: only a global is asked.
        self.is_global() && unsafe { LLVMIsDeclaration(self.0) != 0 }
    }

    pub fn has_default_visibility(self) -> bool {
        // SAFETY: only a global is asked.
        self.is_global() && unsafe { LLVMGetVisibility(self.0) == LLVMVisibility::LLVMDefaultVisibility }
    }

    /// The bytes of a constant array of `i8`.
    pub fn constant_bytes(self) -> Option<&'ctx [u8]> {
        let mut length = 0;
        // SAFETY: it is such an array, which lives as long as the context.
        unsafe {
            let is_text = self.kind() == ValueKind::LLVMConstantDataArrayValueKind && LLVMIsConstantString(self.0) != 0;
            is_text.then(|| std::slice::from_raw_parts(LLVMGetAsString(self.0, &mut length).cast(), length))
        }
    }

    pub fn has_operand_bundles(self) -> bool {
        // SAFETY: only a call is asked.
        self.is_call() && unsafe { LLVMGetNumOperandBundles(self.0) > 0 }
    }

    /// Whether a function, or a call itself, has the attribute.
    pub fn has_own_attribute(self, place: AttributePlace, name: &str) -> bool {
        if let Some(function) = self.as_function() {
            return function.has_attribute(place, name);
        }
        // SAFETY: only a call is asked.
        self.is_call()
            && unsafe { !LLVMGetCallSiteEnumAttribute(self.0, place.index(), attribute_kind(name)).is_null() }
    }

    /// Where an `extractvalue` or an `insertvalue` finds its part, from the outermost level in.
    pub fn part_indices(self) -> Vec<u32> {
        assert!(self.is_instruction() && (self.is(Opcode::LLVMExtractValue) || self.is(Opcode::LLVMInsertValue)));
        // SAFETY: the instruction owns that many indices.
        unsafe { std::slice::from_raw_parts(LLVMGetIndices(self.0), LLVMGetNumIndices(self.0) as usize).to_vec() }
    }

    /// The operands that are not null, as some are in a function and in a module that is not valid.
    pub(crate) fn present_operands(self) -> impl Iterator<Item = Self> {
        // SAFETY: indices are below the count.
        (0..self.operand_count()).filter_map(move |index| Self::non_null(unsafe { LLVMGetOperand(self.0, index) }))
    }

    /// The group that the linker keeps or drops a function or a variable with.
    pub(crate) fn comdat(self) -> Option<LLVMComdatRef> {
        // SAFETY: only what may have one is asked.
        let group =
            (self.is_variable() || self.as_function().is_some()).then(|| unsafe { comdat::LLVMGetComdat(self.0) });
        group.filter(|group| !group.is_null())
    }

    /// Gives a function or a variable internal linkage, outside any group.
    pub(crate) fn make_private_copy(self) {
        assert!(self.is_variable() || self.as_function().is_some());
        // SAFETY: it may have a group; null stands for none.
        unsafe {
            comdat::LLVMSetComdat(self.0, std::ptr::null_mut());
            LLVMSetLinkage(self.0, super::Linkage::LLVMInternalLinkage);
        }
    }

    /// No part of the program may tell its address from that of an equal global.
    pub(crate) fn has_unnamed_address(self) -> bool {
        // SAFETY: only a global is asked.
        self.is_global() && unsafe { LLVMGetUnnamedAddress(self.0) == LLVMUnnamedAddr::LLVMGlobalUnnamedAddr }
    }

    pub(crate) fn is_constant_variable(self) -> bool {
        // SAFETY: only a variable is asked.
        self.is_variable() && unsafe { LLVMIsGlobalConstant(self.0) != 0 }
    }
}

impl Function<'_> {
    /// Removes a function that nothing refers to. Its handles must not be used again.
    pub(crate) fn delete(self) {
        assert!(!self.0.is_used());
        // SAFETY: it is a function without uses.
        unsafe { LLVMDeleteFunction(self.0.0) }
    }
}

#[doc(hidden)]
impl Type<'_> {
    pub fn address_space(self) -> Option<u32> {
        // SAFETY: it is a pointer.
        self.is_pointer().then(|| unsafe { LLVMGetPointerAddressSpace(self.0) })
    }

    pub fn is_floating_point(self) -> bool {
        use TypeKind::*;
        let narrow = [LLVMHalfTypeKind, LLVMBFloatTypeKind, LLVMFloatTypeKind, LLVMDoubleTypeKind];
        narrow
            .into_iter()
            .chain([LLVMX86_FP80TypeKind, LLVMFP128TypeKind, LLVMPPC_FP128TypeKind])
            .any(|it| it == self.kind())
    }

    /// A struct's fields, an array's or a vector's element, or a function's result and parameters.
    pub fn contained(self) -> Vec<Self> {
        // SAFETY: the vector has room for every type.
        unsafe {
            let mut parts = vec![std::ptr::null_mut(); LLVMGetNumContainedTypes(self.0) as usize];
            LLVMGetSubtypes(self.0, parts.as_mut_ptr());
            parts.into_iter().map(Self::new).collect()
        }
    }

    /// Of a struct.
    pub fn has_name(self) -> bool {
        // SAFETY: only a struct is asked.
        self.is_struct() && unsafe { !LLVMGetStructName(self.0).is_null() }
    }

    /// As in textual IR.
    pub fn text(self) -> String {
        // SAFETY: only a struct is asked for its name, which ends in NUL; the message is ours to free.
        unsafe {
            match self.has_name() {
                true => format!("%{}", std::ffi::CStr::from_ptr(LLVMGetStructName(self.0)).to_string_lossy()),
                false => super::take_message(LLVMPrintTypeToString(self.0)),
            }
        }
    }
}
