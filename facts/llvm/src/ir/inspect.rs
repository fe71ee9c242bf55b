//! Reads back what was recorded in a module, and details that only a checker asks for.

use super::{Module, Opcode, Value, text};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::prelude::LLVMValueRef;
use std::ffi::CString;
use std::ptr::null_mut;

/// An operand of a metadata node.
#[derive(Clone, Debug, PartialEq)]
pub enum Field {
    Text(String),
    Number(i64),
    List(Vec<Field>),
    /// Anything else, and lists below the second level, since nodes may form cycles.
    Other,
}

impl Module<'_> {
    /// The nodes of the named metadata `name`.
    pub fn records(self, name: &str) -> Vec<Field> {
        let name = CString::new(name).expect("a name without NUL");
        // SAFETY: the vector has room for every operand.
        unsafe {
            let mut nodes = vec![null_mut(); LLVMGetNamedMetadataNumOperands(self.0, name.as_ptr()) as usize];
            LLVMGetNamedMetadataOperands(self.0, name.as_ptr(), nodes.as_mut_ptr());
            nodes.into_iter().map(|node| field(node, 1)).collect()
        }
    }
}

impl Value<'_> {
    /// The fields of an instruction's metadata of this kind.
    pub fn record(self, kind: &str) -> Option<Vec<Field>> {
        // SAFETY: only instructions are asked.
        let node =
            self.is_instruction().then(|| unsafe { field(LLVMGetMetadata(self.0, self.metadata_kind(kind)), 2) });
        if let Some(Field::List(fields)) = node { Some(fields) } else { None }
    }

    /// Where an `insertvalue` puts its operand, from the outermost level in.
    pub fn inserted_at(self) -> Vec<u32> {
        assert!(self.is(Opcode::LLVMInsertValue));
        self.part_indices()
    }

    /// An element of a constant aggregate or fixed vector.
    pub fn constant_element(self, index: u32) -> Option<Self> {
        let ty = self.ty();
        let has_elements = self.is_constant() && (ty.is_struct() || ty.is_array() || ty.is_vector());
        // SAFETY: it is such a constant, and LLVM checks the index.
        has_elements.then(|| Self::non_null(unsafe { LLVMGetAggregateElement(self.0, index) }))?
    }

    /// Whether an addition, a subtraction, a multiplication or a left shift has `nsw`, and `nuw`.
    pub fn promises_no_wrap(self) -> (bool, bool) {
        use Opcode::*;
        if !self.is_instruction() || !matches!(self.opcode(), Some(LLVMAdd | LLVMSub | LLVMMul | LLVMShl)) {
            return (false, false);
        }
        // SAFETY: these instructions have both flags.
        unsafe { (LLVMGetNSW(self.0) != 0, LLVMGetNUW(self.0) != 0) }
    }

    /// Whether this is an `or` whose operands are said to share no bit.
    pub fn promises_disjoint(self) -> bool {
        // SAFETY: the value is an `or` instruction.
        self.is_instruction() && self.is(Opcode::LLVMOr) && unsafe { LLVMGetIsDisjoint(self.0) != 0 }
    }

    /// An instruction's file and line, if it has debug info.
    pub fn source_line(self) -> Option<(String, u32)> {
        let mut length = 0;
        // SAFETY: only instructions are asked, and the name is copied at once.
        self.is_instruction().then(|| unsafe {
            let line = LLVMGetDebugLocLine(self.0);
            (line > 0).then(|| (text(LLVMGetDebugLocFilename(self.0, &mut length), length as usize).into_owned(), line))
        })?
    }
}

/// # Safety
/// `raw` is null or live.
unsafe fn field(raw: LLVMValueRef, levels: u32) -> Field {
    let Some(value) = Value::non_null(raw) else { return Field::Other };
    if let Some(number) = value.as_int() {
        return Field::Number(number);
    }
    let mut length = 0;
    // SAFETY: the kind of metadata is checked before it is read, and the vector has room for every operand.
    unsafe {
        if !LLVMIsAMDString(raw).is_null() {
            return Field::Text(text(LLVMGetMDString(raw, &mut length), length as usize).into_owned());
        }
        if levels == 0 || LLVMIsAMDNode(raw).is_null() {
            return Field::Other;
        }
        let mut operands = vec![null_mut(); LLVMGetMDNodeNumOperands(raw) as usize];
        LLVMGetMDNodeOperands(raw, operands.as_mut_ptr());
        Field::List(operands.into_iter().map(|operand| field(operand, levels - 1)).collect())
    }
}
