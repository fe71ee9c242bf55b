//! The assembly inside a module: the symbols that it may name, and the files that it includes.

use super::stand_ins::{descent, write};
use anyhow::Result;
use colorstack_llvm::ir::{Function, Module, Value};
use regex::bytes::{Captures, Regex};
use std::collections::HashSet;
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::LazyLock;

/// The folders, on the assembler's search path, from which `.incbin` and `.include` are made to read.
const DATA: &str = "colorstack-incbin/";
const SOURCES: &str = "colorstack-include/";

/// A file as it was when the source was compiled.
pub struct Included {
    pub name: Vec<u8>,
    pub content: Vec<u8>,
}

pub struct Mentions {
    words: HashSet<Vec<u8>>,
    /// A macro can put together any name.
    has_macros: bool,
    pub reads_files: bool,
}

impl Included {
    pub fn new(name: &[u8], content: &[u8]) -> Self {
        Self { name: name.to_vec(), content: content.to_vec() }
    }
}

impl Mentions {
    pub fn of(module: Module) -> Self {
        let mut text = module.assembly();
        for call in inline_calls(module) {
            text.push(b'\n');
            text.extend(call.callee().assembly_template().as_bytes());
        }
        text.make_ascii_lowercase();
        let words: HashSet<_> = words(&text).map(<[u8]>::to_vec).collect();
        let has = |directive: &str| words.contains(directive.as_bytes());
        let has_macros = [".macro", ".irp", ".irpc", ".include"].into_iter().any(has);
        Self { has_macros, reads_files: has(".incbin") || has(".include"), words }
    }

    pub fn may_name(&self, symbol: &[u8]) -> bool {
        !self.words.is_empty()
            && (self.has_macros || words(&symbol.to_ascii_lowercase()).all(|it| self.words.contains(it)))
    }
}

/// The runs of a text that can be a symbol's name.
pub fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric() && !b"_.".contains(byte))
        .filter(|it| !it.is_empty())
}

/// Makes the module read its included files from where [`write_included`] puts them.
pub fn redirect_included(module: Module, included: &[Included]) {
    module.set_assembly(&redirected(&module.assembly(), included));
    for call in inline_calls(module) {
        let template = redirected(call.callee().assembly_template().as_bytes(), included);
        call.set_operand(call.operand_count() - 1, call.callee().with_assembly_template(&template));
    }
}

/// Writes the files below `folder`, which must be on the assembler's search path.
pub fn write_included(included: &[Included], folder: &Path) -> Result<()> {
    for file in included {
        for (tree, content) in [(DATA, &file.content), (SOURCES, &redirected(&file.content, included))] {
            let path = folder.join(OsStr::from_bytes(&[prefix(tree, included).as_bytes(), &file.name].concat()));
            write(&path, content)?;
        }
    }
    Ok(())
}

fn redirected(text: &[u8], included: &[Included]) -> Vec<u8> {
    static DIRECTIVE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r#"(?i-u)\.(?:(incbin)|include)[ \t]*""#).expect("a valid pattern"));
    let extend = |found: &Captures| {
        [&found[0], prefix(if found.get(1).is_some() { DATA } else { SOURCES }, included).as_bytes()].concat()
    };
    DIRECTIVE.replace_all(text, extend).into_owned()
}

fn prefix(tree: &str, included: &[Included]) -> String {
    tree.to_owned() + &descent(included.iter().map(|file| file.name.as_slice()))
}

fn inline_calls(module: Module<'_>) -> impl Iterator<Item = Value<'_>> {
    let instructions = module.functions().into_iter().flat_map(Function::instructions);
    instructions.filter(|instruction| instruction.is_call() && instruction.callee().is_inline_asm())
}
