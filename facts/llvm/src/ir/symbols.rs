//! How symbols bind.

use super::{AttributePlace, Function, Linkage, Module, Value};
use inkwell::llvm_sys::LLVMValueKind::{LLVMBlockAddressValueKind, LLVMGlobalAliasValueKind, LLVMGlobalIFuncValueKind};
use inkwell::llvm_sys::LLVMVisibility::LLVMHiddenVisibility;
use inkwell::llvm_sys::comdat::LLVMSetComdat;
use inkwell::llvm_sys::core::*;

impl Value<'_> {
    #[doc(hidden)]
    pub fn is_ifunc(self) -> bool {
        self.kind() == LLVMGlobalIFuncValueKind
    }

    pub fn is_alias(self) -> bool {
        self.kind() == LLVMGlobalAliasValueKind
    }

    pub fn is_block_address(self) -> bool {
        self.kind() == LLVMBlockAddressValueKind
    }

    /// The text of a constant global array of bytes.
    pub fn constant_text(self) -> Option<String> {
        let bytes = self.is_constant_variable().then(|| self.initializer()?.constant_bytes())??;
        Some(String::from_utf8_lossy(bytes).into_owned())
    }

    #[doc(hidden)]
    pub fn point_at(self, function: Function) {
        assert!(self.is_alias());
        // SAFETY: it is an alias, and a function is a constant.
        unsafe { LLVMAliasSetAliasee(self.0, function.as_value().0) }
    }

    pub fn global_linkage(self) -> Linkage {
        assert!(self.is_global());
        // SAFETY: it is a global.
        unsafe { LLVMGetLinkage(self.0) }
    }
}

impl Function<'_> {
    pub fn is_visible_to_loader(self) -> bool {
        self.0.has_default_visibility()
    }

    /// Takes its arguments as `model` does, which has the same type, and passes them on so in `call`.
    #[doc(hidden)]
    pub fn take_convention_from(self, model: Self, call: Value) {
        assert!(self.ty() == model.ty() && call.is_call() && call.called_type() == model.ty());
        let places = (0..self.ty().parameter_count()).map(AttributePlace::Parameter).chain([AttributePlace::Result]);
        // SAFETY: the functions and the call have the same places, and the vector has room for every attribute.
        unsafe {
            LLVMSetFunctionCallConv(self.0.0, model.convention());
            LLVMSetAlignment(self.0.0, LLVMGetAlignment(model.0.0));
            if !model.as_value().section().is_empty() {
                LLVMSetSection(self.0.0, LLVMGetSection(model.0.0));
            }
            for place in places.chain([AttributePlace::Function]) {
                let count = LLVMGetAttributeCountAtIndex(model.0.0, place.index());
                let mut attributes = vec![std::ptr::null_mut(); count as usize];
                LLVMGetAttributesAtIndex(model.0.0, place.index(), attributes.as_mut_ptr());
                for attribute in attributes {
                    LLVMAddAttributeAtIndex(self.0.0, place.index(), attribute);
                    if place != AttributePlace::Function {
                        LLVMAddCallSiteAttribute(call.0, place.index(), attribute);
                    }
                }
            }
        }
    }

    /// Takes `model`'s metadata of these kinds.
    #[doc(hidden)]
    pub fn take_metadata_from(self, model: Self, kinds: &[&str]) {
        let kinds: Vec<_> = kinds.iter().map(|name| self.0.kind_of_metadata(name)).collect();
        let wanted = model.0.attachments().into_iter().filter(|(kind, _)| kinds.contains(kind));
        wanted.for_each(|(kind, node)| self.0.attach(kind, node));
    }

    pub fn hide(self) {
        // SAFETY: a function is a global.
        unsafe { LLVMSetVisibility(self.0.0, LLVMHiddenVisibility) }
    }
}

impl<'ctx> Module<'ctx> {
    /// Makes the function internal under a new name. Its symbol and its uses go to the alias that is returned.
    pub fn move_symbol_to_alias(self, function: Function<'ctx>, new_name: &str) -> Value<'ctx> {
        let (value, symbol) = (function.as_value(), function.name().into_owned());
        let users = value.users();
        let has_block_address = users.iter().any(|user| user.is_block_address());
        let symbols: Vec<_> = users.into_iter().filter(|user| user.is_alias() || user.is_ifunc()).collect();
        // SAFETY: both are globals; an alias's and an ifunc's only operand is its target.
        unsafe {
            let alias = Value::new(LLVMAddAlias2(self.0, function.ty().0, 0, value.0, c"".as_ptr()));
            LLVMSetLinkage(alias.0, function.linkage());
            LLVMSetVisibility(alias.0, LLVMGetVisibility(value.0));
            LLVMSetUnnamedAddress(alias.0, LLVMGetUnnamedAddress(value.0));
            // A `blockaddress` can only name the function itself.
            if !has_block_address {
                value.replace_uses_with(alias);
                symbols.into_iter().chain([alias]).for_each(|symbol| LLVMSetOperand(symbol.0, 0, value.0));
            }
            LLVMSetComdat(value.0, std::ptr::null_mut());
            function.set_linkage(Linkage::LLVMInternalLinkage);
            value.set_name(new_name);
            alias.set_name(&symbol);
            alias
        }
    }
}
