//! The remedies that differ for a program in Rust.

use crate::catalog::Description;
use crate::names::is_rust_symbol;
use crate::{Classification, ReasonKind};

#[derive(Clone, Copy)]
pub(crate) struct Remedies {
    for_rust: bool,
}

impl Remedies {
    /// For the language that most of the program's functions are in.
    pub(crate) fn of(classification: &Classification) -> Self {
        let functions = &classification.functions;
        Self { for_rust: 2 * functions.iter().filter(|it| is_rust_symbol(&it.name)).count() > functions.len() }
    }

    pub(crate) fn describe(self, kind: ReasonKind) -> Description {
        let general = kind.describe();
        Description { remedy: in_rust(kind).filter(|_| self.for_rust).unwrap_or(general.remedy), ..general }
    }
}

fn in_rust(kind: ReasonKind) -> Option<&'static str> {
    Some(match kind {
        ReasonKind::UnknownCallee => {
            "Compile with `-C lto --emit=llvm-bc,link`, which brings in the standard library and the other crates. For \
             foreign code, add its bitcode to the inputs, or describe it in a file given to `--models`."
        }
        ReasonKind::IndirectCall => {
            "Use a generic parameter in place of `dyn` or a function pointer, or pass a temporary copy. Formatting \
             macros such as `println!` always call through pointers."
        }
        ReasonKind::AddressAsInteger => {
            "Compile without debug assertions, which test the alignment of addresses. Use pointer methods within the \
             allocation, and `#[repr(align)]` in place of rounding the address."
        }
        ReasonKind::InlineAssembly => "Pass the value instead of its address. `black_box` is inline assembly too.",
        ReasonKind::ReplaceableCallee => "Link a definition that is not weak, and call it with its own types.",
        ReasonKind::UnknownUse => "Use a temporary copy in that operation.",
        _ => return None,
    })
}
