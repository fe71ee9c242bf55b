//! Instructions as short text. LLVM's own printer numbers the whole module anew for each one.

use crate::code::{Code, Kind, Layout, Listing, Operand, TypeId, Value};
use crate::ids::{BlockId, FunctionId};
use crate::survey::Symbol;
use colorstack_llvm::ir::Opcode;
use rustc_hash::FxHashMap;

/// Deeper parts of a type are left out.
const DEEPEST_TYPE: u32 = 3;

/// The code, and what it does not say itself.
#[derive(Default)]
pub struct Words {
    code: Option<Code>,
    /// By function, block and position.
    pub opcodes: Vec<Vec<Vec<Opcode>>>,
    pub type_names: FxHashMap<TypeId, String>,
}

impl Listing for Words {
    fn take(&mut self, code: Code) {
        self.code = Some(code);
    }

    fn text(&self, symbols: &[Symbol], function: FunctionId, block: BlockId, position: usize) -> String {
        let code = self.code.as_ref().expect("the code has been translated");
        let instruction = code.functions[function.index()].blocks[block.index()].at(position);
        let opcode = format!("{:?}", self.opcodes[function.index()][block.index()][position]);
        let opcode =
            opcode.trim_start_matches("LLVM").to_lowercase().replace("atomiccmp", "cmp").replace("vaarg", "va_arg");
        let list = |operands: &[Operand]| {
            let typed = |it: &Operand| format!("{} {}", self.ty(code, it.ty, DEEPEST_TYPE), value(&it.value, symbols));
            operands.iter().map(typed).collect::<Vec<_>>().join(", ")
        };
        let ty = self.ty(code, instruction.ty, DEEPEST_TYPE);
        let rest = match instruction.kind {
            Kind::Call(_) => {
                let callee = instruction.callee().map_or("<inline assembly>".into(), |it| value(&it.value, symbols));
                format!("{ty} {callee}({})", list(instruction.arguments()))
            }
            Kind::Load => format!("{ty}, {}", list(&instruction.operands)),
            Kind::Cast(_) | Kind::PointerToInteger | Kind::IntegerToPointer | Kind::BitCast => {
                format!("{} to {ty}", list(&instruction.operands))
            }
            // Its one operand is a count, which says little without the type.
            Kind::Alloca => String::new(),
            _ => list(&instruction.operands),
        };
        let result = instruction.result.map(|number| format!("%{number} = ")).unwrap_or_default();
        format!("{result}{opcode} {rest}").trim_end().to_owned()
    }
}

impl Words {
    fn ty(&self, code: &Code, ty: TypeId, levels: u32) -> String {
        let part = |ty: &TypeId| self.ty(code, *ty, levels - 1);
        match (self.type_names.get(&ty), &code.types[ty]) {
            (Some(name), _) => name.clone(),
            (_, Layout::Void) => "void".into(),
            (_, Layout::Integer(bits)) => format!("i{bits}"),
            (_, Layout::Pointer { .. }) => "ptr".into(),
            (_, Layout::Vector(lane, Some(length))) if levels > 0 => format!("<{length} x {}>", part(lane)),
            (_, Layout::Vector(lane, None)) if levels > 0 => format!("<vscale x {}>", part(lane)),
            (_, Layout::Array(element, length)) if levels > 0 => format!("[{length} x {}]", part(element)),
            (_, Layout::Struct(fields)) if levels > 0 && fields.len() <= 4 => {
                format!("{{ {} }}", fields.iter().map(part).collect::<Vec<_>>().join(", "))
            }
            _ => "…".into(),
        }
    }
}

fn value(value: &Value, symbols: &[Symbol]) -> String {
    match value {
        Value::Local(number) => format!("%{number}"),
        Value::Integer(number) => (*number as i64).to_string(),
        Value::Zero => "zeroinitializer".into(),
        Value::Symbol(symbol) => format!("@{}", symbols[symbol.index()].name),
        Value::Parts(_) | Value::Other => "<constant>".into(),
    }
}
