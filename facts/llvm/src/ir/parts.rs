//! Joining modules into a program, and taking it apart again. `cxx/modules.cpp` adds what the C interface lacks.

use super::{Linkage, Module, Value, text};
use inkwell::llvm_sys::comdat::*;
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::{LLVMThreadLocalMode, LLVMVisibility};
use std::ffi::{CString, c_char, c_void};
use std::iter::successors;
use std::ptr::null_mut;

/// A function attribute. Only constructors with the same value follow each other in the link with nothing in between.
pub const CONSTRUCTOR_RUN: &str = "colorstack.constructor-run";

type Localise = extern "C" fn(*mut c_void, LLVMValueRef) -> LLVMValueRef;

unsafe extern "C" {
    pub(super) fn colorstack_link_all(program: LLVMModuleRef, parts: *const LLVMModuleRef, count: usize) -> usize;
    fn colorstack_is_dso_local(global: LLVMValueRef) -> bool;
    fn colorstack_set_dso_local(global: LLVMValueRef, is_local: bool);
    fn colorstack_comdat_name(comdat: LLVMComdatRef, length: *mut usize) -> *const c_char;
    fn colorstack_storage(global: LLVMValueRef) -> LLVMValueRef;
    fn colorstack_declare_like(module: LLVMModuleRef, model: LLVMValueRef) -> LLVMValueRef;
    fn colorstack_redirect_references(from: LLVMValueRef, to: LLVMValueRef);
    fn colorstack_delete_global(global: LLVMValueRef, replacement: LLVMValueRef);
    fn colorstack_move_global(global: LLVMValueRef, module: LLVMModuleRef);
    fn colorstack_localise(module: LLVMModuleRef, localise: Localise, state: *mut c_void);
    fn colorstack_delete_named_metadata(list: LLVMNamedMDNodeRef);
    fn colorstack_forget_type_names(module: LLVMModuleRef);
}

/// How the linker and the loader see a global.
#[derive(Clone)]
pub struct Binding {
    pub linkage: Linkage,
    visibility: LLVMVisibility,
    is_dso_local: bool,
    thread_local: Option<LLVMThreadLocalMode>,
    /// The comdat of what holds the global's code or data.
    group: Option<(Vec<u8>, LLVMComdatSelectionKind)>,
}

impl Binding {
    /// Of default visibility, and in no group.
    pub fn plain(linkage: Linkage) -> Self {
        let visibility = LLVMVisibility::LLVMDefaultVisibility;
        Self { linkage, visibility, is_dso_local: false, thread_local: None, group: None }
    }

    pub fn hidden() -> Self {
        Self { visibility: LLVMVisibility::LLVMHiddenVisibility, ..Self::plain(Linkage::LLVMExternalLinkage) }
    }

    /// With the same visibility, but in no group.
    pub fn alone(&self, linkage: Linkage) -> Self {
        Self { linkage, group: None, ..self.clone() }
    }

    pub fn is_local(&self) -> bool {
        matches!(self.linkage, Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage)
    }

    /// The group of which the linker keeps only the first copy.
    pub fn group(&self) -> Option<&[u8]> {
        let (name, kind) = self.group.as_ref()?;
        (*kind != LLVMComdatSelectionKind::LLVMNoDuplicatesComdatSelectionKind).then_some(name)
    }
}

#[doc(hidden)]
impl<'ctx> Value<'ctx> {
    pub fn binding(self) -> Binding {
        let linkage = self.global_linkage();
        let group = self.storage().and_then(Self::comdat).map(|comdat| {
            let mut length = 0;
            // SAFETY: the comdat is live, and its name is copied.
            unsafe {
                let name = colorstack_comdat_name(comdat, &mut length);
                (std::slice::from_raw_parts(name.cast(), length).to_vec(), LLVMGetComdatSelectionKind(comdat))
            }
        });
        // SAFETY: it is a global, and only a variable is asked for its mode.
        unsafe {
            let thread_local = self.is_thread_local().then(|| LLVMGetThreadLocalMode(self.0));
            let (visibility, is_dso_local) = (LLVMGetVisibility(self.0), colorstack_is_dso_local(self.0));
            Binding { linkage, visibility, is_dso_local, thread_local, group }
        }
    }

    pub fn bind(self, binding: &Binding) {
        assert!(self.is_global());
        // SAFETY: it is a global in a module; only a variable gets a mode, and only a definition with storage a comdat.
        unsafe {
            LLVMSetLinkage(self.0, binding.linkage);
            LLVMSetVisibility(self.0, binding.visibility);
            colorstack_set_dso_local(self.0, binding.is_dso_local);
            if let Some(mode) = binding.thread_local.filter(|_| self.is_thread_local()) {
                LLVMSetThreadLocalMode(self.0, mode);
            }
            if self.storage() == Some(self) && !self.is_declaration() {
                let comdat = binding.group.as_ref().and_then(|(name, kind)| {
                    let name = CString::new(name.clone()).ok()?;
                    let comdat = LLVMGetOrInsertComdat(LLVMGetGlobalParent(self.0), name.as_ptr());
                    LLVMSetComdatSelectionKind(comdat, *kind);
                    Some(comdat)
                });
                LLVMSetComdat(self.0, comdat.unwrap_or(null_mut()));
            }
        }
    }

    /// The function or variable that holds a global's code or data: itself, an alias's target, or an ifunc's resolver.
    pub fn storage(self) -> Option<Self> {
        assert!(self.is_global());
        // SAFETY: it is a global.
        Self::non_null(unsafe { colorstack_storage(self.0) })
    }

    /// Like [`Self::set_name`], for names that need not be UTF-8.
    pub fn rename(self, name: &[u8]) {
        // SAFETY: LLVM copies the name.
        unsafe { LLVMSetValueName2(self.0, name.as_ptr().cast(), name.len()) }
    }

    /// Makes all that refers to this global by its symbol refer to `other`. Aliases and labels keep the definition.
    pub fn redirect_references(self, other: Self) {
        assert!(self.is_global() && other.is_global());
        // SAFETY: both are globals.
        unsafe { colorstack_redirect_references(self.0, other.0) }
    }

    /// Removes a global, whose handles must not be used again. If it has uses, `replacement` gets them.
    pub fn delete_global(self, replacement: Option<Self>) {
        assert!(self.is_global() && replacement.map_or(!self.is_used(), Self::is_global));
        // SAFETY: both are globals, and no use remains.
        unsafe { colorstack_delete_global(self.0, replacement.map_or(null_mut(), |it| it.0)) }
    }

    /// The same inline assembly with another template.
    pub fn with_assembly_template(self, template: &[u8]) -> Self {
        let constraints = self.assembly_constraints();
        // SAFETY: it is inline assembly, and LLVM copies both strings.
        Self::new(unsafe {
            LLVMGetInlineAsm(
                LLVMGetInlineAsmFunctionType(self.0),
                template.as_ptr().cast(),
                template.len(),
                constraints.as_ptr().cast(),
                constraints.len(),
                LLVMGetInlineAsmHasSideEffects(self.0),
                LLVMGetInlineAsmNeedsAlignedStack(self.0),
                LLVMGetInlineAsmDialect(self.0),
                LLVMGetInlineAsmCanUnwind(self.0),
            )
        })
    }
}

#[doc(hidden)]
impl<'ctx> Module<'ctx> {
    /// Declares a global without a name that can stand for `model`, which may lie in another module.
    pub fn declare_like(self, model: Value<'ctx>) -> Value<'ctx> {
        assert!(model.is_global());
        // SAFETY: it is a global of the same context.
        Value::new(unsafe { colorstack_declare_like(self.0, model.0) })
    }

    /// Gives a definition another name, with external linkage.
    pub fn add_alias(self, target: Value<'ctx>, name: &[u8]) -> Value<'ctx> {
        // SAFETY: the target is a global, as `value_type` checks.
        let alias = Value::new(unsafe {
            let space = LLVMGetPointerAddressSpace(target.ty().0);
            let alias = LLVMAddAlias2(self.0, target.value_type().0, space, target.0, c"".as_ptr());
            LLVMSetThreadLocalMode(alias, LLVMGetThreadLocalMode(target.0));
            alias
        });
        alias.rename(name);
        alias
    }

    /// Takes a global out of its module. Neither module is whole until [`Self::localise`] has run on it.
    pub fn adopt(self, global: Value<'ctx>) {
        assert!(global.is_global());
        // SAFETY: it is a global of the same context.
        unsafe { colorstack_move_global(global.0, self.0) }
    }

    /// Replaces each reference to a global of another module, in metadata too, by what `own` gives for it.
    pub fn localise<F: FnMut(Value<'ctx>) -> Value<'ctx>>(self, mut own: F) {
        extern "C" fn call<'ctx, F: FnMut(Value<'ctx>) -> Value<'ctx>>(
            own: *mut c_void,
            foreign: LLVMValueRef,
        ) -> LLVMValueRef {
            // SAFETY: `own` is the closure below, which outlives the walk.
            unsafe { (*own.cast::<F>())(Value::new(foreign)).0 }
        }
        // SAFETY: the callback gets the state that it expects.
        unsafe { colorstack_localise(self.0, call::<F>, (&raw mut own).cast()) }
    }

    /// Adds an array such as `llvm.global_ctors`, unless there are no elements.
    pub fn add_list(self, name: &str, elements: &[Value<'ctx>]) {
        let Some(first) = elements.first() else { return };
        assert!(elements.iter().all(|element| element.is_constant() && element.ty() == first.ty()));
        // SAFETY: the elements are constants of one type, and `Value` is transparent.
        let list = Value::new(unsafe {
            let array = LLVMConstArray2(first.ty().0, elements.as_ptr().cast_mut().cast(), elements.len() as u64);
            let list = LLVMAddGlobal(self.0, LLVMTypeOf(array), c"".as_ptr());
            LLVMSetInitializer(list, array);
            LLVMSetLinkage(list, Linkage::LLVMAppendingLinkage);
            if name.ends_with(".used") {
                LLVMSetSection(list, c"llvm.metadata".as_ptr());
            }
            list
        });
        list.set_name(name);
    }

    /// Removes such an array, and gives its elements.
    pub fn take_list(self, name: &str) -> Vec<Value<'ctx>> {
        let Some(list) = self.variable(name) else { return Vec::new() };
        let elements = list.initializer().into_iter().flat_map(Value::operands).collect();
        list.delete_global(None);
        elements
    }

    /// Removes all named metadata, and gives each name with its nodes.
    pub fn take_named_metadata(self) -> Vec<(String, Vec<Value<'ctx>>)> {
        // SAFETY: the walk ends before a list is deleted, and its name and nodes are copied before that.
        unsafe {
            let present = |list: LLVMNamedMDNodeRef| Some(list).filter(|it| !it.is_null());
            let lists =
                successors(present(LLVMGetFirstNamedMetadata(self.0)), |&it| present(LLVMGetNextNamedMetadata(it)));
            let take = |list| {
                let mut length = 0;
                let start = LLVMGetNamedMetadataName(list, &mut length);
                let mut nodes = vec![null_mut(); LLVMGetNamedMetadataNumOperands(self.0, start) as usize];
                LLVMGetNamedMetadataOperands(self.0, start, nodes.as_mut_ptr());
                let name = text(start, length).into_owned();
                colorstack_delete_named_metadata(list);
                (name, nodes.into_iter().map(Value::new).collect())
            };
            lists.collect::<Vec<_>>().into_iter().map(take).collect()
        }
    }

    /// Appends nodes that [`Self::take_named_metadata`] gave.
    pub fn add_named_metadata(self, name: &str, nodes: &[Value<'ctx>]) {
        let name = CString::new(name).expect("a name without NUL");
        // SAFETY: each is a node of the module's context.
        nodes.iter().for_each(|node| unsafe { LLVMAddNamedMetadataOperand(self.0, name.as_ptr(), node.0) })
    }

    /// The top-level assembly.
    pub fn assembly(self) -> Vec<u8> {
        let mut length = 0;
        // SAFETY: the module owns the text, which is copied.
        unsafe {
            let start = LLVMGetModuleInlineAsm(self.0, &mut length);
            std::slice::from_raw_parts(start.cast(), length).to_vec()
        }
    }

    pub fn set_assembly(self, assembly: &[u8]) {
        // SAFETY: LLVM copies the text.
        unsafe { LLVMSetModuleInlineAsm2(self.0, assembly.as_ptr().cast(), assembly.len()) }
    }

    pub fn source_name(self) -> String {
        let mut length = 0;
        // SAFETY: the module owns the name, which is copied.
        unsafe { text(LLVMGetSourceFileName(self.0, &mut length), length).into_owned() }
    }

    /// An empty module with the same data layout. It lives as long as the context.
    pub fn new_beside(self, source_name: &str, triple: &str) -> Self {
        let [name, triple] = [source_name, triple].map(|text| CString::new(text).unwrap_or_default());
        // SAFETY: LLVM copies the strings, and the context frees its modules.
        Self::wrap(unsafe {
            let module = LLVMModuleCreateWithNameInContext(name.as_ptr(), self.context());
            LLVMSetTarget(module, triple.as_ptr());
            LLVMSetDataLayout(module, LLVMGetDataLayoutStr(self.0));
            module
        })
    }

    /// Takes their names from the structs, whose numbers depend on all else that the context has seen.
    pub fn forget_type_names(self) {
        // SAFETY: the module is live.
        unsafe { colorstack_forget_type_names(self.0) }
    }
}
