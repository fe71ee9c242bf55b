//! The facts as tables of tab-separated values, one for each relation.

use crate::Program;
use crate::ids::{BlockId, FunctionId, TermId};
use crate::uses::UseKind;
use std::fmt::{Debug, Display, Write};

pub struct Table {
    pub name: &'static str,
    /// A header line, then one line for each fact.
    pub text: String,
}

impl Table {
    pub fn new(name: &'static str, columns: &[&str]) -> Self {
        Self { name, text: columns.join("\t") + "\n" }
    }

    /// Tabs, line ends and backslashes in a cell are written as in C.
    pub fn row(&mut self, cells: &[&dyn Display]) {
        for (index, cell) in cells.iter().enumerate() {
            let cell =
                cell.to_string().replace('\\', "\\\\").replace('\t', "\\t").replace('\n', "\\n").replace('\r', "\\r");
            let _ = write!(self.text, "{cell}{}", if index + 1 < cells.len() { '\t' } else { '\n' });
        }
    }
}

pub fn tables(program: &Program) -> Vec<Table> {
    let mut functions =
        Table::new("function", &["function", "final", "signature", "address_taken", "called_from_outside"]);
    for ((id, _), header) in program.function_ids().zip(&program.headers) {
        let entry = program.boundary[id];
        functions.row(&[
            &program.name(id),
            &header.is_final,
            &header.signature,
            &entry.address_taken,
            &entry.called_from_outside,
        ]);
    }
    let mut tables = vec![functions];
    let mut table = |name, columns: &[&str], rows: &dyn Fn(&mut Table, FunctionId, &str)| {
        let mut table = Table::new(name, columns);
        program.function_ids().for_each(|(id, _)| rows(&mut table, id, program.name(id)));
        tables.push(table);
    };
    table("alloca", &["function", "slot", "instruction", "size", "align", "static", "variable"], &|table, id, name| {
        for (index, slot) in program[id].slots.iter().enumerate() {
            let variable = blank(slot.variable.as_ref().and_then(|variable| variable.name.as_ref()));
            table.row(&[&name, &index, &slot.instruction, &blank(slot.size), &slot.align, &slot.is_static, &variable]);
        }
    });
    table("base", &["function", "base", "origin", "carrier"], &|table, id, name| {
        program[id].base_ids().for_each(|(base, it)| table.row(&[&name, &base, &detail(it.origin), &it.is_carrier]));
    });
    table("use", &["function", "use", "instruction", "base", "offset", "guard", "kind"], &|table, id, name| {
        for (index, it) in program[id].use_ids() {
            table.row(&[&name, &index, &it.instruction, &it.base, &it.offset, &blank(it.guard), &detail(it.kind)]);
        }
    });
    for (relation, writes) in [("load", false), ("store", true)] {
        table(
            relation,
            &["function", "use", "instruction", "base", "offset", "length", "walks"],
            &|table, id, name| {
                for (index, it) in program[id].use_ids() {
                    if let UseKind::Access(access) = it.kind
                        && access.effect.writes() == writes
                    {
                        table.row(&[
                            &name,
                            &index,
                            &it.instruction,
                            &it.base,
                            &it.offset,
                            &access.length,
                            &spaced(access.walks.iter().flatten()),
                        ]);
                    }
                }
            },
        );
    }
    table("call", &["function", "call", "instruction", "callee", "target", "signature"], &|table, id, name| {
        for (index, call) in program[id].calls.iter().enumerate() {
            let callee = blank(call.symbol.map(|symbol| &program.symbol(symbol).name));
            table.row(&[&name, &index, &call.instruction, &callee, &detail(call.target), &call.signature]);
        }
    });
    table("call_input", &["function", "call", "input", "term"], &|table, id, name| {
        for (index, call) in program[id].calls.iter().enumerate() {
            call.inputs.iter().for_each(|(input, term)| table.row(&[&name, &index, &detail(input), term]));
        }
    });
    table("term", &["function", "term", "bits", "kind", "operands"], &|table, id, name| {
        let terms = &program[id].terms;
        for (index, (term, bits)) in terms.all.iter().enumerate() {
            table.row(&[&name, &index, bits, &detail(term), &spaced(terms.operands(TermId::new(index)))]);
        }
    });
    table("loop", &["function", "loop", "header", "parent"], &|table, id, name| {
        for (index, it) in program[id].body.cfg.loops.iter().enumerate() {
            let first = |block: BlockId| program[id].body.block_starts[block.index()];
            table.row(&[&name, &index, &first(it.header), &blank(it.parent)]);
        }
    });
    table("walk", &["function", "walk", "start", "span", "step", "probes"], &|table, id, name| {
        for (index, walk) in program[id].walks.iter().enumerate() {
            table.row(&[&name, &index, &walk.start, &walk.span, &walk.step, &spaced(walk.probes.iter())]);
        }
    });
    tables
}

fn blank(cell: Option<impl Display>) -> String {
    cell.map(|cell| cell.to_string()).unwrap_or_default()
}

fn detail(cell: impl Debug) -> String {
    format!("{cell:?}")
}

fn spaced(items: impl Iterator<Item = impl Display>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(" ")
}
