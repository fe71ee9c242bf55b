//! The parts of LLVM's C API that `inkwell` leaves out.
//!
//! Every handle borrows the module that it came from. Getters that LLVM defines for one kind of value only check the
//! kind first, so each method is safe on any handle.
#![allow(unsafe_code)]

use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::target::*;
pub use inkwell::llvm_sys::{LLVMLinkage as Linkage, LLVMOpcode as Opcode, LLVMTypeKind as TypeKind};
pub use inkwell::llvm_sys::{LLVMValueKind as ValueKind, LLVMVisibility as Visibility};
use std::ffi::c_char;
use std::iter::successors;
use std::marker::PhantomData;

macro_rules! llvm {
    ($call:expr) => {{
        // SAFETY: the handles are live, since they borrow their module, and of the kind that the function takes.
        unsafe { $call }
    }};
}

macro_rules! handle {
    ($name:ident, $raw:ty) => {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub struct $name<'m>($raw, PhantomData<&'m ()>);

        impl $name<'_> {
            fn wrap(raw: $raw) -> Option<Self> {
                (!raw.is_null()).then_some(Self(raw, PhantomData))
            }
        }
    };
}

#[derive(Clone, Copy)]
pub struct Module<'m>(LLVMModuleRef, PhantomData<&'m ()>);
handle!(Value, LLVMValueRef);
handle!(Block, LLVMBasicBlockRef);
handle!(Type, LLVMTypeRef);
handle!(Metadata, LLVMMetadataRef);

impl<'m> Module<'m> {
    pub fn new(module: &'m inkwell::module::Module) -> Self {
        Self(module.as_mut_ptr(), PhantomData)
    }

    /// Functions, variables, aliases and ifuncs.
    pub fn symbols(self) -> impl Iterator<Item = Value<'m>> {
        let list = |first, next: unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef| {
            successors(Value::wrap(first), move |value| Value::wrap(llvm!(next(value.0))))
        };
        list(llvm!(LLVMGetFirstFunction(self.0)), LLVMGetNextFunction)
            .chain(list(llvm!(LLVMGetFirstGlobal(self.0)), LLVMGetNextGlobal))
            .chain(list(llvm!(LLVMGetFirstGlobalAlias(self.0)), LLVMGetNextGlobalAlias))
            .chain(list(llvm!(LLVMGetFirstGlobalIFunc(self.0)), LLVMGetNextGlobalIFunc))
    }

    /// Turns debug records, which the C API cannot read, into calls of `llvm.dbg.*`.
    pub fn expose_debug_records(self) {
        llvm!(LLVMSetIsNewDbgInfoFormat(self.0, 0));
    }

    pub fn has_assembly(self) -> bool {
        !text(|length| llvm!(LLVMGetModuleInlineAsm(self.0, length))).is_empty()
    }

    pub fn pointer_bytes(self) -> u32 {
        llvm!(LLVMPointerSize(self.layout()))
    }

    pub fn is_little_endian(self) -> bool {
        llvm!(LLVMByteOrder(self.layout())) == LLVMByteOrdering::LLVMLittleEndian
    }

    /// The stride and the store size. LLVM computes them with wrapping, and aborts on a scalable type.
    pub fn sizes(self, of: Type) -> Option<(u64, u64)> {
        of.is_sized().then(|| llvm!((LLVMABISizeOfType(self.layout(), of.0), LLVMStoreSizeOfType(self.layout(), of.0))))
    }

    pub fn field_offset(self, of: Type, field: u32) -> Option<u64> {
        (field < of.field_count() && of.is_sized()).then(|| llvm!(LLVMOffsetOfElement(self.layout(), of.0, field)))
    }

    fn layout(self) -> LLVMTargetDataRef {
        llvm!(LLVMGetModuleDataLayout(self.0))
    }

    fn context(self) -> LLVMContextRef {
        llvm!(LLVMGetModuleContext(self.0))
    }
}

impl<'m> Block<'m> {
    pub fn instructions(self) -> impl Iterator<Item = Value<'m>> {
        successors(Value::wrap(llvm!(LLVMGetFirstInstruction(self.0))), |at| {
            Value::wrap(llvm!(LLVMGetNextInstruction(at.0)))
        })
    }

    pub fn as_value(self) -> Value<'m> {
        Value(llvm!(LLVMBasicBlockAsValue(self.0)), PhantomData)
    }
}

impl<'m> Value<'m> {
    pub fn kind(self) -> ValueKind {
        match llvm!(LLVMGetValueKind(self.0)) {
            // The C API calls constants that it has no name for (`no_cfi`, `dso_local_equivalent`) instructions.
            ValueKind::LLVMInstructionValueKind if self.is_constant() => ValueKind::LLVMConstantPtrAuthValueKind,
            kind => kind,
        }
    }

    pub fn ty(self) -> Type<'m> {
        Type(llvm!(LLVMTypeOf(self.0)), PhantomData)
    }

    pub fn name(self) -> Vec<u8> {
        text(|length| llvm!(LLVMGetValueName2(self.0, length)))
    }

    pub fn rename(self, name: &str) {
        llvm!(LLVMSetValueName2(self.0, name.as_ptr().cast(), name.len()));
    }

    /// Of an instruction or a constant expression.
    pub fn opcode(self) -> Option<Opcode> {
        match self.kind() {
            ValueKind::LLVMInstructionValueKind => Some(llvm!(LLVMGetInstructionOpcode(self.0))),
            ValueKind::LLVMConstantExprValueKind => Some(llvm!(LLVMGetConstOpcode(self.0))),
            _ => None,
        }
    }

    pub fn is_constant(self) -> bool {
        llvm!(LLVMIsConstant(self.0)) != 0
    }

    pub fn is_symbol(self) -> bool {
        !llvm!(LLVMIsAGlobalValue(self.0)).is_null()
    }

    pub fn operand_count(self) -> u32 {
        if llvm!(LLVMIsAUser(self.0)).is_null() { 0 } else { llvm!(LLVMGetNumOperands(self.0)) as u32 }
    }

    pub fn operand(self, index: u32) -> Option<Self> {
        (index < self.operand_count()).then(|| Self::wrap(llvm!(LLVMGetOperand(self.0, index))))?
    }

    pub fn operands(self) -> impl Iterator<Item = Self> {
        (0..self.operand_count()).filter_map(move |index| self.operand(index))
    }

    pub fn poison_operand(self, index: u32) {
        if let (ValueKind::LLVMInstructionValueKind, Some(old)) = (self.kind(), self.operand(index)) {
            llvm!(LLVMSetOperand(self.0, index, LLVMGetPoison(old.ty().0)));
        }
    }

    /// One for each use.
    pub fn users(self) -> impl Iterator<Item = Self> {
        let live = |at: LLVMUseRef| (!at.is_null()).then_some(at);
        successors(live(llvm!(LLVMGetFirstUse(self.0))), move |&at| live(llvm!(LLVMGetNextUse(at))))
            .filter_map(|at| Self::wrap(llvm!(LLVMGetUser(at))))
    }

    /// A scalar constant of at most 64 bits, sign-extended.
    pub fn integer(self) -> Option<i64> {
        (self.kind() == ValueKind::LLVMConstantIntValueKind && self.ty().integer_bits()? <= 64)
            .then(|| llvm!(LLVMConstIntGetSExtValue(self.0)))
    }

    pub fn element(self, index: u32) -> Option<Self> {
        self.is_constant().then(|| Self::wrap(llvm!(LLVMGetAggregateElement(self.0, index))))?
    }

    pub fn string(self) -> Option<Vec<u8>> {
        (self.kind() == ValueKind::LLVMConstantDataArrayValueKind && llvm!(LLVMIsConstantString(self.0)) != 0)
            .then(|| text(|length| llvm!(LLVMGetAsString(self.0, length))))
    }

    /// Of a symbol: its linkage, its visibility, and whether it is only declared.
    pub fn binding(self) -> Option<(Linkage, Visibility, bool)> {
        self.is_symbol()
            .then(|| llvm!((LLVMGetLinkage(self.0), LLVMGetVisibility(self.0), LLVMIsDeclaration(self.0) != 0)))
    }

    /// The initialiser of a read-only variable. A section of the program's choosing might be writable.
    pub fn constant_initializer(self) -> Option<Self> {
        let fixed = self.kind() == ValueKind::LLVMGlobalVariableValueKind
            && llvm!(LLVMIsGlobalConstant(self.0) != 0 && LLVMIsExternallyInitialized(self.0) == 0)
            && llvm!(LLVMIsThreadLocal(self.0) == 0)
            && matches!(self.section(), b"" | b"llvm.metadata");
        fixed.then(|| Self::wrap(llvm!(LLVMGetInitializer(self.0))))?
    }

    /// Of a symbol: drops its section, whose name need not be UTF-8, and its initialiser.
    pub fn make_bare(self) {
        if matches!(self.kind(), ValueKind::LLVMGlobalVariableValueKind | ValueKind::LLVMFunctionValueKind) {
            llvm!(LLVMSetSection(self.0, c"".as_ptr()));
        }
        if self.kind() == ValueKind::LLVMGlobalVariableValueKind && self.operand_count() > 0 {
            llvm!(LLVMSetInitializer(self.0, LLVMGetPoison(LLVMGlobalGetValueType(self.0))));
        }
    }

    pub fn blocks(self) -> impl Iterator<Item = Block<'m>> {
        let first = self.is_function().then(|| Block::wrap(llvm!(LLVMGetFirstBasicBlock(self.0)))).flatten();
        successors(first, |block| Block::wrap(llvm!(LLVMGetNextBasicBlock(block.0))))
    }

    pub fn parameters(self) -> impl Iterator<Item = Self> {
        let count = if self.is_function() { llvm!(LLVMCountParams(self.0)) } else { 0 };
        (0..count).filter_map(move |index| Self::wrap(llvm!(LLVMGetParam(self.0, index))))
    }

    pub fn successors(self) -> impl Iterator<Item = Block<'m>> {
        let count =
            if llvm!(LLVMIsATerminatorInst(self.0)).is_null() { 0 } else { llvm!(LLVMGetNumSuccessors(self.0)) };
        (0..count).filter_map(move |index| Block::wrap(llvm!(LLVMGetSuccessor(self.0, index))))
    }

    pub fn callee(self) -> Option<Self> {
        self.is_call().then(|| Self::wrap(llvm!(LLVMGetCalledValue(self.0))))?
    }

    /// The type that an `alloca` makes or a `getelementptr` steps through.
    pub fn element_type(self) -> Option<Type<'m>> {
        match self.opcode()? {
            Opcode::LLVMAlloca => Type::wrap(llvm!(LLVMGetAllocatedType(self.0))),
            Opcode::LLVMGetElementPtr => Type::wrap(llvm!(LLVMGetGEPSourceElementType(self.0))),
            _ => None,
        }
    }

    pub fn alloca_alignment(self) -> Option<u32> {
        (self.opcode()? == Opcode::LLVMAlloca).then(|| llvm!(LLVMGetAlignment(self.0)))
    }

    /// Whether a function, or a call, has the attribute.
    pub fn has_attribute(self, name: &str) -> bool {
        let kind = llvm!(LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len()));
        let whole = inkwell::llvm_sys::LLVMAttributeFunctionIndex;
        (self.is_function() && !llvm!(LLVMGetEnumAttributeAtIndex(self.0, whole, kind)).is_null())
            || (self.is_call() && !llvm!(LLVMGetCallSiteEnumAttribute(self.0, whole, kind)).is_null())
    }

    pub fn add_call_attribute(self, module: Module, name: &str) {
        if self.is_call() {
            let kind = llvm!(LLVMGetEnumAttributeKindForName(name.as_ptr().cast(), name.len()));
            let attribute = llvm!(LLVMCreateEnumAttribute(module.context(), kind, 0));
            llvm!(LLVMAddCallSiteAttribute(self.0, inkwell::llvm_sys::LLVMAttributeFunctionIndex, attribute));
        }
    }

    /// Leaves `musttail`, which `llvm-ir` cannot tell from `tail`.
    pub fn drop_tail_hint(self) {
        use inkwell::llvm_sys::LLVMTailCallKind::LLVMTailCallKindTail;
        if self.opcode() == Some(Opcode::LLVMCall) && llvm!(LLVMGetTailCallKind(self.0)) == LLVMTailCallKindTail {
            llvm!(LLVMSetTailCall(self.0, 0));
        }
    }

    pub fn has_operand_bundles(self) -> bool {
        self.is_call() && llvm!(LLVMGetNumOperandBundles(self.0)) > 0
    }

    pub fn has_metadata(self, module: Module, name: &str) -> bool {
        let kind = llvm!(LLVMGetMDKindIDInContext(module.context(), name.as_ptr().cast(), name.len() as u32));
        self.kind() == ValueKind::LLVMInstructionValueKind && !llvm!(LLVMGetMetadata(self.0, kind)).is_null()
    }

    /// The location of an instruction, or the subprogram of a function.
    pub fn debug_info(self) -> Option<Metadata<'m>> {
        match self.kind() {
            ValueKind::LLVMInstructionValueKind => Metadata::wrap(llvm!(LLVMInstructionGetDebugLoc(self.0))),
            ValueKind::LLVMFunctionValueKind => Metadata::wrap(llvm!(LLVMGetSubprogram(self.0))),
            _ => None,
        }
    }

    pub fn as_metadata(self) -> Option<Metadata<'m>> {
        (self.kind() == ValueKind::LLVMMetadataAsValueValueKind)
            .then(|| Metadata::wrap(llvm!(LLVMValueAsMetadata(self.0))))?
    }

    /// The value inside a `metadata ptr %value` operand.
    pub fn wrapped_value(self) -> Option<Self> {
        (!llvm!(LLVMIsAValueAsMetadata(self.0)).is_null()).then(|| Self::wrap(llvm!(LLVMGetOperand(self.0, 0))))?
    }

    pub fn print(self) -> String {
        let printed = llvm!(LLVMPrintValueToString(self.0));
        let copy = llvm!(std::ffi::CStr::from_ptr(printed)).to_string_lossy().into_owned();
        llvm!(LLVMDisposeMessage(printed));
        copy
    }

    fn section(self) -> &'m [u8] {
        let name = llvm!(LLVMGetSection(self.0));
        if name.is_null() { b"" } else { llvm!(std::ffi::CStr::from_ptr(name)).to_bytes() }
    }

    fn is_function(self) -> bool {
        self.kind() == ValueKind::LLVMFunctionValueKind
    }

    fn is_call(self) -> bool {
        matches!(self.opcode(), Some(Opcode::LLVMCall | Opcode::LLVMInvoke | Opcode::LLVMCallBr))
    }
}

impl Type<'_> {
    pub fn kind(self) -> TypeKind {
        llvm!(LLVMGetTypeKind(self.0))
    }

    pub fn integer_bits(self) -> Option<u32> {
        (self.kind() == TypeKind::LLVMIntegerTypeKind).then(|| llvm!(LLVMGetIntTypeWidth(self.0)))
    }

    pub fn is_plain_pointer(self) -> bool {
        self.kind() == TypeKind::LLVMPointerTypeKind && llvm!(LLVMGetPointerAddressSpace(self.0)) == 0
    }

    pub fn field_count(self) -> u32 {
        if self.kind() == TypeKind::LLVMStructTypeKind { llvm!(LLVMCountStructElementTypes(self.0)) } else { 0 }
    }

    pub fn field(self, index: u32) -> Option<Self> {
        (index < self.field_count()).then(|| Self::wrap(llvm!(LLVMStructGetTypeAtIndex(self.0, index))))?
    }

    /// The element type and length of an array or a fixed vector.
    pub fn elements(self) -> Option<(Self, u64)> {
        let length = match self.kind() {
            TypeKind::LLVMArrayTypeKind => llvm!(LLVMGetArrayLength2(self.0)),
            TypeKind::LLVMVectorTypeKind => llvm!(LLVMGetVectorSize(self.0)).into(),
            _ => return None,
        };
        Some((Self::wrap(llvm!(LLVMGetElementType(self.0)))?, length))
    }

    fn is_sized(self) -> bool {
        llvm!(LLVMTypeIsSized(self.0)) != 0
    }
}

impl Metadata<'_> {
    /// Of a `DILocation`: its line, column and scope, and the call that it was inlined through.
    pub fn location(self) -> Option<(u32, u32, Self, Option<Self>)> {
        matches!(self.kind(), LLVMMetadataKind::LLVMDILocationMetadataKind).then(|| {
            let (line, column) = llvm!((LLVMDILocationGetLine(self.0), LLVMDILocationGetColumn(self.0)));
            let scope = Self::wrap(llvm!(LLVMDILocationGetScope(self.0)))?;
            Some((line, column, scope, Self::wrap(llvm!(LLVMDILocationGetInlinedAt(self.0)))))
        })?
    }

    /// Of a local variable or a subprogram.
    pub fn line(self) -> Option<u32> {
        match self.kind() {
            LLVMMetadataKind::LLVMDILocalVariableMetadataKind => Some(llvm!(LLVMDIVariableGetLine(self.0))),
            LLVMMetadataKind::LLVMDISubprogramMetadataKind => Some(llvm!(LLVMDISubprogramGetLine(self.0))),
            _ => None,
        }
    }

    pub fn is_subprogram(self) -> bool {
        matches!(self.kind(), LLVMMetadataKind::LLVMDISubprogramMetadataKind)
    }

    pub fn operand(self, module: Module, index: u32) -> Option<Self> {
        let node = self.as_value(module);
        let is_node = !llvm!(LLVMIsAMDNode(node)).is_null() && llvm!(LLVMIsAValueAsMetadata(node)).is_null();
        (is_node && index < llvm!(LLVMGetMDNodeNumOperands(node)))
            .then(|| Value::wrap(llvm!(LLVMGetOperand(node, index)))?.as_metadata())?
    }

    pub fn string(self, module: Module) -> Option<String> {
        let bytes = text(|length| {
            let mut short = 0;
            let start = llvm!(LLVMGetMDString(self.as_value(module), &mut short));
            *length = short as usize;
            start
        });
        (!bytes.is_empty()).then(|| String::from_utf8_lossy(&bytes).into_owned())
    }

    fn kind(self) -> LLVMMetadataKind {
        llvm!(LLVMGetMetadataKind(self.0))
    }

    fn as_value(self, module: Module) -> LLVMValueRef {
        llvm!(LLVMMetadataAsValue(module.context(), self.0))
    }
}

/// Copies the bytes of a getter that returns a pointer and writes a length.
fn text(get: impl FnOnce(&mut usize) -> *const c_char) -> Vec<u8> {
    let mut length = 0;
    let start = get(&mut length);
    if start.is_null() {
        return Vec::new();
    }
    // SAFETY: LLVM returned `length` bytes at `start`, and nothing has changed the module since.
    unsafe { std::slice::from_raw_parts(start.cast::<u8>(), length) }.to_vec()
}
