//! Global variables, aliases and constants, and what a function has beside its body.

use super::{AttributePlace, Function, Linkage, Module, Type, Value, text};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::{LLVMValueKind, LLVMVisibility};
use std::borrow::Cow;
use std::ffi::{CStr, CString};
use std::iter::successors;

impl<'ctx> Module<'ctx> {
    pub fn variables(self) -> Vec<Value<'ctx>> {
        // SAFETY: the list does not change during the walk.
        unsafe {
            successors(Value::non_null(LLVMGetFirstGlobal(self.0)), |v| Value::non_null(LLVMGetNextGlobal(v.0)))
                .collect()
        }
    }

    pub fn variable(self, name: &str) -> Option<Value<'ctx>> {
        let name = CString::new(name).ok()?;
        // SAFETY: LLVM only reads the name.
        Value::non_null(unsafe { LLVMGetNamedGlobal(self.0, name.as_ptr()) })
    }

    /// Whether a function, a variable, an alias or an ifunc has the name.
    pub fn has_symbol(self, name: &str) -> bool {
        let (start, length) = (name.as_ptr().cast(), name.len());
        // SAFETY: LLVM only reads the name.
        let others =
            unsafe { [LLVMGetNamedGlobalAlias(self.0, start, length), LLVMGetNamedGlobalIFunc(self.0, start, length)] };
        self.function(name).is_some() || self.variable(name).is_some() || others.iter().any(|other| !other.is_null())
    }

    pub fn ifunc_resolvers(self) -> Vec<Function<'ctx>> {
        // SAFETY: the list does not change during the walk, and each ifunc has a resolver.
        unsafe {
            successors(Value::non_null(LLVMGetFirstGlobalIFunc(self.0)), |i| {
                Value::non_null(LLVMGetNextGlobalIFunc(i.0))
            })
            .filter_map(|ifunc| Value::new(LLVMGetGlobalIFuncResolver(ifunc.0)).as_function())
            .collect()
        }
    }

    /// Exports `function` under another name, which a definition elsewhere in the link may take over.
    pub fn add_weak_alias(self, name: &str, function: Function<'ctx>) {
        let name = CString::new(name).expect("a name without NUL");
        // SAFETY: LLVM copies the name, and the aliasee is a constant.
        unsafe {
            let alias = LLVMAddAlias2(self.0, function.ty().0, 0, function.as_value().0, name.as_ptr());
            LLVMSetLinkage(alias, Linkage::LLVMWeakAnyLinkage);
        }
    }

    /// Gives an array such as `llvm.global_ctors` other elements, of which there is at least one.
    /// Handles of the old array must not be used again.
    pub fn replace_list(self, name: &str, elements: &[Value<'ctx>]) {
        self.take_list(name);
        self.add_list(name, elements);
    }

    pub fn const_struct(self, fields: &[Value<'ctx>]) -> Value<'ctx> {
        assert!(fields.iter().all(|field| field.is_constant()));
        // SAFETY: the fields are constants, and `Value` is transparent.
        Value::new(unsafe {
            LLVMConstStructInContext(self.context(), fields.as_ptr().cast_mut().cast(), fields.len() as u32, 0)
        })
    }

    /// The constant `to - from + addend`, in 32 bits, which the linker fills in.
    pub fn distance(self, from: Function<'ctx>, to: Function<'ctx>, addend: i64) -> Value<'ctx> {
        let (wide, narrow) = (self.int_type(64), self.int_type(32));
        // SAFETY: functions are pointer constants.
        Value::new(unsafe {
            let [from, to] = [from, to].map(|function| LLVMConstPtrToInt(function.as_value().0, wide.0));
            LLVMConstTrunc(LLVMConstAdd(LLVMConstSub(to, from), wide.int(addend).0), narrow.0)
        })
    }
}

impl<'ctx> Value<'ctx> {
    pub fn initializer(self) -> Option<Self> {
        assert!(self.is_variable());
        // SAFETY: it is a variable.
        Self::non_null(unsafe { LLVMGetInitializer(self.0) })
    }

    #[doc(hidden)]
    pub fn is_thread_local(self) -> bool {
        // SAFETY: only a variable is asked.
        self.is_variable() && unsafe { LLVMIsThreadLocal(self.0) } != 0
    }

    /// Defines a declared integer variable.
    pub fn define_as(self, value: i64) {
        assert!(self.is_variable());
        // SAFETY: it is a variable, and the initializer has its type.
        unsafe { LLVMSetInitializer(self.0, self.value_type().int(value).0) }
    }

    /// A global's section; empty when it names none.
    pub fn section(self) -> Cow<'ctx, str> {
        assert!(self.is_global());
        // SAFETY: it is a global; the context owns the name, which ends in NUL.
        unsafe {
            let section = LLVMGetSection(self.0);
            if section.is_null() { "".into() } else { text(section, CStr::from_ptr(section).count_bytes()) }
        }
    }

    /// Hides a global's definition from the linker.
    pub fn make_internal(self) {
        assert!(self.is_global());
        // SAFETY: it is a global.
        unsafe {
            LLVMSetVisibility(self.0, LLVMVisibility::LLVMDefaultVisibility);
            LLVMSetLinkage(self.0, Linkage::LLVMInternalLinkage);
        }
    }

    #[doc(hidden)]
    pub fn is_variable(self) -> bool {
        self.kind() == LLVMValueKind::LLVMGlobalVariableValueKind
    }
}

impl<'ctx> Function<'ctx> {
    /// LLVM's number for the calling convention; C's is 0.
    pub fn convention(self) -> u32 {
        // SAFETY: it is a function.
        unsafe { LLVMGetFunctionCallConv(self.0.0) }
    }

    pub fn remove_string_attribute(self, place: AttributePlace, key: &str) {
        // SAFETY: LLVM only reads the key.
        unsafe { LLVMRemoveStringAttributeAtIndex(self.0.0, place.index(), key.as_ptr().cast(), key.len() as u32) }
    }

    pub fn result_type(self) -> Type<'ctx> {
        // SAFETY: it is a function type.
        Type::new(unsafe { LLVMGetReturnType(self.ty().0) })
    }

    pub fn personality(self) -> Option<Value<'ctx>> {
        // SAFETY: it is only asked for when there is one.
        unsafe { (LLVMHasPersonalityFn(self.0.0) != 0).then(|| Value::new(LLVMGetPersonalityFn(self.0.0))) }
    }

    pub fn set_personality(self, personality: Self) {
        // SAFETY: both are functions.
        unsafe { LLVMSetPersonalityFn(self.0.0, personality.0.0) }
    }

    pub fn has_prologue_data(self) -> bool {
        // SAFETY: it is a function.
        unsafe { LLVMHasPrologueData(self.0.0) != 0 }
    }

    /// Bytes that run before the function's own first instruction.
    pub fn set_prologue_data(self, data: Value<'ctx>) {
        assert!(data.is_constant());
        // SAFETY: the data is a constant.
        unsafe { LLVMSetPrologueData(self.0.0, data.0) }
    }

    /// A parameter's `align` attribute, or 1.
    pub fn parameter_alignment(self, parameter: u32) -> u64 {
        let (place, kind) = (AttributePlace::Parameter(parameter).index(), super::function::attribute_kind("align"));
        // SAFETY: `align` is an integer attribute.
        unsafe {
            let attribute = LLVMGetEnumAttributeAtIndex(self.0.0, place, kind);
            if attribute.is_null() { 1 } else { LLVMGetEnumAttributeValue(attribute) }
        }
    }

    /// The type of a parameter that is passed `byval`.
    pub fn by_value_type(self, parameter: u32) -> Option<Type<'ctx>> {
        let (place, kind) = (AttributePlace::Parameter(parameter).index(), super::function::attribute_kind("byval"));
        // SAFETY: `byval` is a type attribute.
        unsafe {
            let attribute = LLVMGetEnumAttributeAtIndex(self.0.0, place, kind);
            (!attribute.is_null()).then(|| Type::new(LLVMGetTypeAttributeValue(attribute)))
        }
    }
}
