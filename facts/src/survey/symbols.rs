//! The module's symbols: how each binds, and what read-only ones hold.

use super::sizes::Sizes;
use crate::ids::{FunctionId, SymbolId};
use colorstack_llvm::ir::{AttributePlace, Linkage, Module, Opcode, Value, ValueKind};
use rustc_hash::FxHashMap;

/// Larger tables rarely bound anything, and would cost time to read.
const LARGEST_CONSTANT: u64 = 1 << 13;

pub struct Symbol {
    pub name: String,
    pub is_function: bool,
    /// An ifunc, or an alias whose target is not known.
    pub is_redirection: bool,
    pub binding: Binding,
    /// Other objects can name it, or the code generator may call it.
    pub exported: bool,
    /// It is used other than as the target of a call.
    pub address_taken: bool,
    /// Its body, or for a final alias that of the function it names.
    pub body: Option<FunctionId>,
    pub contents: Option<Contents>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binding {
    /// This module's definition is the one that runs.
    Final,
    /// Defined here, but the linker, the loader or an ifunc resolver has the last word.
    Replaceable,
    Declared,
    /// Declared, and null unless something defines it.
    Optional,
}

/// The bytes of a read-only variable.
pub struct Contents {
    /// `None` for padding and for parts that only the linker knows.
    pub bytes: Vec<Option<u8>>,
    /// Offsets of the pointers among them, in order.
    pub pointers: Vec<(u64, SymbolId)>,
}

impl Contents {
    /// The little-endian number at an offset.
    pub fn number(&self, offset: u64, size: u64) -> Option<u64> {
        let bytes = self.bytes.get(usize::try_from(offset).ok()?..)?.get(..size as usize)?;
        bytes.iter().rev().try_fold(0, |number, &byte| Some(number << 8 | u64::from(byte?)))
    }

    pub fn pointer(&self, offset: u64) -> Option<SymbolId> {
        self.pointers.binary_search_by_key(&offset, |&(at, _)| at).ok().map(|found| self.pointers[found].1)
    }

    /// The bytes from an offset up to the next NUL.
    pub fn string(&self, offset: u64) -> Option<Vec<u8>> {
        let rest = self.bytes.get(usize::try_from(offset).ok()?..)?;
        rest[..rest.iter().position(|&byte| byte == Some(0))?].iter().copied().collect()
    }
}

pub type SymbolIds<'m> = FxHashMap<Value<'m>, SymbolId>;

pub fn read_symbols<'m>(module: Module<'m>, preemptible: bool, sizes: &mut Sizes<'m>) -> (Vec<Symbol>, SymbolIds<'m>) {
    let ids: SymbolIds =
        module.symbols().into_iter().enumerate().map(|(index, value)| (value, SymbolId::new(index))).collect();
    let mut bodies = (0..).map(FunctionId);
    let mut symbols: Vec<Symbol> = Vec::new();
    for value in module.symbols() {
        let (binding, exported) = binding(value, preemptible);
        let mut body = value.as_function().filter(|it| it.has_body()).and_then(|_| bodies.next());
        if value.is_alias() && binding == Binding::Final {
            let target = ids.get(&value.operand(0)).and_then(|target| symbols.get(target.index()));
            body = target.filter(|target| target.binding == Binding::Final).and_then(|target| target.body);
        }
        let readable = binding == Binding::Final && module.is_little_endian();
        let name = utf8_name(value, symbols.len());
        symbols.push(Symbol {
            exported: exported || body.is_some() && super::names::is_called_by_code_generator(&name),
            name,
            is_function: value.as_function().is_some(),
            is_redirection: body.is_none() && (value.is_alias() || value.is_ifunc()),
            binding,
            address_taken: value.users().into_iter().any(|user| takes_address(user, value)),
            body,
            contents: fixed_initializer(value).filter(|_| readable).and_then(|it| contents(it, &ids, sizes)),
        });
    }
    (symbols, ids)
}

/// The symbol and the offset that a constant address stands for.
pub fn constant_address<'m>(value: Value<'m>, ids: &SymbolIds<'m>, sizes: &mut Sizes<'m>) -> Option<(SymbolId, i64)> {
    if value.opcode() != Some(Opcode::LLVMGetElementPtr) {
        return Some((*ids.get(&value)?, 0));
    }
    let (symbol, offset) = constant_address(value.operand(0), ids, sizes)?;
    let steps = sizes.steps(value).filter(|steps| steps.scaled.is_empty())?;
    Some((symbol, offset.wrapping_add(steps.constant)))
}

fn binding(symbol: Value, preemptible: bool) -> (Binding, bool) {
    let linkage = symbol.global_linkage();
    let local = matches!(linkage, Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage);
    let interposable = preemptible && symbol.has_default_visibility();
    let opaque = symbol.is_ifunc() || symbol.has_own_attribute(AttributePlace::Function, "naked");
    let binding = match linkage {
        Linkage::LLVMExternalWeakLinkage => Binding::Optional,
        _ if symbol.is_declaration() => Binding::Declared,
        _ if opaque => Binding::Replaceable,
        Linkage::LLVMExternalLinkage if !interposable => Binding::Final,
        _ if local => Binding::Final,
        _ => Binding::Replaceable,
    };
    (binding, !local)
}

fn takes_address(user: Value, symbol: Value) -> bool {
    !user.only_calls(symbol) && !user.is_block_address()
}

/// `llvm-ir` needs every symbol to have a name in UTF-8.
fn utf8_name(symbol: Value, index: usize) -> String {
    if !str::from_utf8(symbol.name_bytes()).is_ok_and(|name| !name.is_empty() && !name.contains('\0')) {
        let shown = symbol.name().replace('\0', "\u{fffd}");
        symbol.set_name(&if shown.is_empty() { format!("unnamed.{index}") } else { shown });
    }
    symbol.name().into_owned()
}

/// The initialiser of a read-only variable. A section of the program's choosing might be writable.
fn fixed_initializer(symbol: Value<'_>) -> Option<Value<'_>> {
    let is_read_only = symbol.is_variable() && symbol.has_foldable_contents() && !symbol.is_thread_local();
    (is_read_only && matches!(&*symbol.section(), "" | "llvm.metadata")).then(|| symbol.initializer())?
}

fn contents<'m>(initializer: Value<'m>, ids: &SymbolIds<'m>, sizes: &mut Sizes<'m>) -> Option<Contents> {
    let size = sizes.stride(initializer.ty()).filter(|&size| size <= LARGEST_CONSTANT)?;
    let mut contents = Contents { bytes: vec![None; size as usize], pointers: Vec::new() };
    let mut pending = vec![(initializer, 0)];
    while let Some((part, offset)) = pending.pop() {
        let ty = part.ty();
        let size = sizes.stored(ty)?;
        let bytes = contents.bytes.get_mut(offset as usize..(offset + size) as usize)?;
        match part.kind() {
            ValueKind::LLVMConstantAggregateZeroValueKind | ValueKind::LLVMConstantPointerNullValueKind => {
                bytes.fill(Some(0));
            }
            ValueKind::LLVMConstantStructValueKind => {
                for (field, value) in part.operands().enumerate() {
                    pending.push((value, offset + sizes.field_offset(ty, field as u32)?));
                }
            }
            ValueKind::LLVMConstantArrayValueKind | ValueKind::LLVMConstantDataArrayValueKind if size > 0 => {
                if let Some(text) = part.constant_bytes() {
                    bytes.iter_mut().zip(text).for_each(|(byte, &known)| *byte = Some(known));
                } else {
                    let length = ty.length();
                    for index in 0..length {
                        pending.push((part.constant_element(index as u32)?, offset + index * (size / length)));
                    }
                }
            }
            _ => {
                if let Some(number) = part.as_int().filter(|_| ty.int_width() == Some(8 * size as u32)) {
                    bytes.iter_mut().zip(number.to_le_bytes()).for_each(|(byte, known)| *byte = Some(known));
                } else if let Some(&symbol) = ids.get(&part) {
                    contents.pointers.push((offset, symbol));
                }
            }
        }
    }
    contents.pointers.sort_unstable();
    Some(contents)
}
