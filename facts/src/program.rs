//! Extracts the facts of a whole module.

use crate::bases::Origin;
use crate::body::operands::Parts;
use crate::body::values::{Port, Type};
use crate::body::{ActionKind, Body, Translation, cut_returns, translate};
use crate::boundary::Boundary;
use crate::function::Function;
use crate::header::{CallbackShape, Header};
use crate::ids::{FunctionId, SymbolId};
use crate::models::Models;
use crate::signatures::Signatures;
use crate::survey::{Binding, Declarations, FunctionSurvey, Survey, Symbol, survey_with_declarations};
use crate::uses::{self, Target, UseKind};
use petgraph::graph::{DiGraph, NodeIndex};
use rayon::prelude::*;
use std::io::Write;

const TALLEST_FORWARDER: u8 = 4;
const LARGEST_FORWARDER: usize = 64;

pub struct Program {
    pub survey: Survey,
    pub headers: Vec<Header>,
    pub functions: Vec<Function>,
    pub boundary: Boundary,
    pub models: Models,
    ir: llvm_ir::Module,
}

#[derive(Debug, thiserror::Error)]
pub enum ExtractError {
    #[error("cannot write a temporary file ({0}); set TMPDIR to a folder with room")]
    Temporary(#[from] std::io::Error),
    #[error("the IR uses something that colorstack cannot read ({0}); compile it with clang 14 to 19")]
    Unreadable(String),
}

/// A module that `llvm-ir` has yet to parse. It no longer needs the LLVM module that it came from.
pub struct Surveyed {
    survey: Survey,
    functions: Vec<FunctionSurvey>,
    declarations: Vec<Declarations>,
    bitcode: tempfile::NamedTempFile,
}

impl Surveyed {
    pub fn new(module: inkwell::module::Module) -> Result<Self, ExtractError> {
        let (survey, functions, declarations) = survey_with_declarations(&module);
        // `llvm-ir` reads bitcode only from a path.
        let mut bitcode = tempfile::NamedTempFile::new()?;
        let written = module.write_bitcode_to_memory();
        bitcode.write_all(&written.as_slice()[..written.get_size() / 4 * 4])?;
        Ok(Self { survey, functions, declarations, bitcode })
    }

    pub fn target(&self) -> &str {
        &self.survey.target
    }
}

impl Program {
    /// With `open`, whatever the module exports may be used by other code, even if it defines `main`.
    pub fn new(surveyed: Surveyed, models: Models, open: bool) -> Result<Self, ExtractError> {
        let Surveyed { survey, functions: mut surveys, declarations, bitcode } = surveyed;
        let ir = parse(bitcode)?;
        let signatures = Signatures::default();
        let symbols = survey.symbols.iter().map(|symbol| symbol.name.as_str()).zip((0..).map(SymbolId)).collect();
        let translation = Translation {
            types: &ir.types,
            functions: &ir.functions,
            survey: &survey,
            symbols,
            signatures: &signatures,
        };
        let mut headers: Vec<_> =
            ir.functions.iter().zip(&surveys).map(|(it, survey)| header(&translation, it, survey)).collect();
        let declared: Vec<_> = (ir.func_declarations.iter())
            .filter_map(|it| {
                Some((*translation.symbols.get(it.name.as_str())?, signatures.of_function(&it.parameters)))
            })
            .collect();

        cut_returns(&translation, &ir.functions, &mut surveys);
        let mut bodies: Vec<_> =
            ir.functions.par_iter().zip(&surveys).map(|(it, survey)| translate(&translation, it, survey)).collect();
        for (body, declarations) in bodies.iter_mut().zip(declarations) {
            body.lifetimes.iter_mut().zip(declarations).for_each(|(lifetime, point)| lifetime.declared = point);
        }
        bodies.iter().for_each(|body| disown_miscalled(body, &survey.symbols, &mut headers));
        let word = Type::Integer(translation.pointer_bits());
        let context = uses::Context::new(&survey, &headers, &models, word, &declared);
        let functions: Vec<_> =
            bodies.into_par_iter().zip(surveys).map(|(body, it)| uses::collect(&context, body, it)).collect();
        order_calls(&functions, &mut headers);
        // A weak definition is there for another object to replace.
        let linkages = ir.functions.iter().map(|it| it.linkage).chain(ir.global_vars.iter().map(|it| it.linkage));
        let open = open || linkages.into_iter().any(|linkage| linkage == llvm_ir::module::Linkage::WeakAny);
        let boundary = Boundary::new(&survey, &headers, &functions, &declared, &models, open);
        Ok(Self { survey, headers, functions, boundary, models, ir })
    }

    pub fn function_ids(&self) -> impl Iterator<Item = (FunctionId, &Function)> {
        (0..).map(FunctionId).zip(&self.functions)
    }

    pub fn symbol(&self, symbol: SymbolId) -> &Symbol {
        &self.survey.symbols[symbol.index()]
    }

    pub fn name(&self, function: FunctionId) -> &str {
        &self.symbol(self.headers[function.index()].symbol).name
    }

    /// The instruction as text.
    pub fn instruction(&self, function: FunctionId, instruction: u32) -> String {
        let (basic_block, position) = self.locate(function, instruction);
        match basic_block.instrs.get(position) {
            Some(instruction) => instruction.to_string(),
            None => basic_block.term.to_string(),
        }
    }

    /// The instruction is a call that runs after its function's frame is gone.
    pub fn is_musttail(&self, function: FunctionId, instruction: u32) -> bool {
        let (basic_block, position) = self.locate(function, instruction);
        // The survey has removed every other `tail` marker.
        matches!(basic_block.instrs.get(position), Some(llvm_ir::Instruction::Call(call)) if call.is_tail_call)
    }

    /// The parameter is part of a struct that is passed in registers. clang marks a plain integer `noundef`.
    #[doc(hidden)]
    pub fn takes_struct(&self, function: FunctionId, port: Port) -> bool {
        let parameter = &self.ir.functions[function.index()].parameters[port.index as usize];
        let is_plain = parameter.attributes.contains(&llvm_ir::function::ParameterAttribute::NoUndef);
        // A vector is no such part: calls do not sift its lanes.
        port.lane != Port::REST && !is_plain && !matches!(*parameter.ty, llvm_ir::Type::VectorType { .. })
    }

    /// The instruction is a call whose third operand is a number as it stands, not only in effect.
    #[doc(hidden)]
    pub fn has_literal_length(&self, function: FunctionId, instruction: u32) -> bool {
        let (basic_block, position) = self.locate(function, instruction);
        let Some(llvm_ir::Instruction::Call(call)) = basic_block.instrs.get(position) else { return false };
        matches!(call.arguments.get(2).and_then(|it| it.0.as_constant()), Some(llvm_ir::Constant::Int { .. }))
    }

    fn locate(&self, function: FunctionId, instruction: u32) -> (&llvm_ir::BasicBlock, usize) {
        let (block, position) = self[function].body.locate(instruction);
        (&self.ir.functions[function.index()].basic_blocks[block.index()], position)
    }
}

impl std::ops::Index<FunctionId> for Program {
    type Output = Function;

    fn index(&self, function: FunctionId) -> &Function {
        &self.functions[function.index()]
    }
}

/// `llvm-ir` panics on what it does not know.
fn parse(bitcode: tempfile::NamedTempFile) -> Result<llvm_ir::Module, ExtractError> {
    thread_local!(static PARSING: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    static QUIETEN: std::sync::Once = std::sync::Once::new();
    QUIETEN.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !PARSING.get() {
                usual(panic);
            }
        }));
    });
    PARSING.set(true);
    let parsed = std::panic::catch_unwind(|| llvm_ir::Module::from_bc_path(bitcode.path()));
    PARSING.set(false);
    let cause = |panic: Box<dyn std::any::Any + Send>| {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        text.unwrap_or("no detail").chars().take(200).collect()
    };
    parsed.map_err(cause).and_then(|parsed| parsed).map_err(ExtractError::Unreadable)
}

fn header(translation: &Translation, function: &llvm_ir::Function, survey: &FunctionSurvey) -> Header {
    Header {
        symbol: survey.symbol,
        declared: survey.declared,
        signature: translation.signatures.of_function(&function.parameters),
        is_final: translation.survey.symbols[survey.symbol.index()].binding == Binding::Final,
        result: match translation.parts(&function.return_type) {
            Parts::Scalar(integer @ Type::Integer(_)) => Some(integer),
            _ => None,
        },
        component: 0,
        forwards: false,
        fits_signal_handler: survey.fits_signal_handler,
        shape: CallbackShape::of(function),
    }
}

/// A function that is called with other parameters or another result than its own may find or leave anything in them.
fn disown_miscalled(body: &Body, symbols: &[Symbol], headers: &mut [Header]) {
    for action in &body.actions {
        if let ActionKind::Call(call) = &action.kind
            && let Some(callee) = call.symbol().and_then(|symbol| symbols[symbol.index()].body)
        {
            let header = &mut headers[callee.index()];
            header.is_final &= header.signature == call.signature;
        }
    }
}

fn order_calls(functions: &[Function], headers: &mut [Header]) {
    let mut graph = DiGraph::<(), ()>::new();
    functions.iter().for_each(|_| _ = graph.add_node(()));
    for (caller, function) in functions.iter().enumerate() {
        for call in &function.calls {
            if let Target::Direct(callee) = call.target {
                graph.add_edge(NodeIndex::new(caller), NodeIndex::new(callee.index()), ());
            }
        }
    }
    let mut heights = vec![None; functions.len()];
    // Callees come before their callers.
    for (component, members) in (0..).zip(petgraph::algo::kosaraju_scc(&graph)) {
        for member in &members {
            let height = forwarding_height(&functions[member.index()], &heights).filter(|_| members.len() == 1);
            heights[member.index()] = height;
            headers[member.index()].component = component;
            headers[member.index()].forwards = height.is_some();
        }
    }
}

/// How many calls deep a returned pointer is handed through, if every one comes from a parameter.
fn forwarding_height(function: &Function, heights: &[Option<u8>]) -> Option<u8> {
    (function.uses.len() <= LARGEST_FORWARDER).then_some(())?;
    let mut returned = function.uses.iter().filter(|it| matches!(it.kind, UseKind::Returned { .. })).peekable();
    returned.peek()?;
    returned.try_fold(0, |height, it| match function.bases[it.base.index()].origin {
        Origin::Parameter(_) if it.is_pointer => Some(height),
        Origin::Result { .. } if it.is_pointer => {
            let Target::Direct(callee) = function.calls[function.call_yielding(it.base)?.index()].target else {
                return None;
            };
            Some(height.max(heights[callee.index()]? + 1)).filter(|&height| height < TALLEST_FORWARDER)
        }
        _ => None,
    })
}
