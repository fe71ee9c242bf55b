//! Extracts the facts of a whole module.

use crate::bases::Origin;
use crate::body::values::{Port, Type};
use crate::body::{ActionKind, Body, Translation, cut_returns, translate};
use crate::boundary::Boundary;
use crate::code::{self, DefaultReader, DirectReader, ExtractError, Listing, Marks, Parts, Reader};
use crate::function::Function;
use crate::header::{CallbackShape, Header};
use crate::ids::{FunctionId, SymbolId};
use crate::models::Models;
use crate::signatures::Signatures;
use crate::survey::{Binding, Declarations, FunctionSurvey, Survey, Symbol, survey_with_declarations};
use crate::uses::{self, Target, UseKind};
use colorstack_llvm::OwnedModule;
use colorstack_llvm::ir::{Linkage, Module, Value};
use petgraph::graph::{DiGraph, NodeIndex};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

const TALLEST_FORWARDER: u8 = 4;
const LARGEST_FORWARDER: usize = 64;

pub struct Program {
    pub survey: Survey,
    pub headers: Vec<Header>,
    pub functions: Vec<Function>,
    pub boundary: Boundary,
    pub models: Models,
    marks: Marks,
    unchecked_reads: FxHashSet<(FunctionId, u32)>,
    listing: Box<dyn Listing>,
}

/// A module whose code has yet to be read in full. It no longer needs the LLVM module that it came from.
pub struct Surveyed {
    survey: Survey,
    functions: Vec<FunctionSurvey>,
    declarations: Vec<Declarations>,
    /// A weak definition is there for another object to replace.
    has_weak_definition: bool,
    unchecked_reads: FxHashSet<(FunctionId, u32)>,
    reader: Box<dyn Reader>,
}

impl Surveyed {
    pub fn new(module: OwnedModule) -> Result<Self, ExtractError> {
        Self::with_reader(Module::new(&module), DefaultReader::new)
    }

    /// With the reader of newer builds, whatever this build's own is, so that a test can compare the two.
    #[doc(hidden)]
    pub fn with_direct_reader(module: OwnedModule) -> Result<Self, ExtractError> {
        Self::with_reader(Module::new(&module), DirectReader::new)
    }

    fn with_reader<R: Reader + 'static>(
        module: Module,
        start: impl FnOnce(Module, &[Symbol], &[FunctionSurvey]) -> Result<R, ExtractError>,
    ) -> Result<Self, ExtractError> {
        let is_weak =
            |it: Value| !it.is_alias() && !it.is_ifunc() && it.global_linkage() == Linkage::LLVMWeakAnyLinkage;
        let has_weak_definition = module.symbols().into_iter().any(is_weak);
        let (survey, functions, declarations) = survey_with_declarations(module);
        let reader = Box::new(start(module, &survey.symbols, &functions)?);
        Ok(Self { survey, functions, declarations, has_weak_definition, unchecked_reads: FxHashSet::default(), reader })
    }

    /// These loads and copies will meet no tag check, so that no guard stops them.
    #[doc(hidden)]
    pub fn with_unchecked_reads(self, reads: impl Iterator<Item = (FunctionId, u32)>) -> Self {
        Self { unchecked_reads: reads.collect(), ..self }
    }

    pub fn target(&self) -> &str {
        &self.survey.target
    }
}

impl Program {
    /// With `open`, whatever the module exports may be used by other code, even if it defines `main`.
    pub fn new(surveyed: Surveyed, models: Models, open: bool) -> Result<Self, ExtractError> {
        let Surveyed { survey, functions: mut surveys, declarations, has_weak_definition, unchecked_reads, reader } =
            surveyed;
        let (code, mut listing) = reader.finish(&survey.symbols, &surveys)?;
        let signatures = Signatures::default();
        let translation = Translation { code: &code, survey: &survey, signatures: &signatures };
        let mut headers: Vec<_> =
            code.functions.iter().zip(&surveys).map(|(it, survey)| header(&translation, it, survey)).collect();
        let declared: Vec<_> =
            code.declarations.iter().map(|(symbol, types)| (*symbol, signatures.of_function(types.clone()))).collect();

        cut_returns(&translation, &mut surveys);
        let mut bodies: Vec<_> =
            code.functions.par_iter().zip(&surveys).map(|(it, survey)| translate(&translation, it, survey)).collect();
        for (body, declarations) in bodies.iter_mut().zip(declarations) {
            body.lifetimes.iter_mut().zip(declarations).for_each(|(lifetime, point)| lifetime.declared = point);
        }
        bodies.iter().for_each(|body| disown_miscalled(body, &survey.symbols, &mut headers));
        let word = Type::Integer(translation.pointer_bits());
        let marks = Marks::of(&code);
        listing.take(code);
        let mut context = uses::Context::new(&survey, &headers, &models, word, &declared);
        context.readers.extend(unchecked_reads.iter().map(|(function, _)| headers[function.index()].symbol));
        let functions: Vec<_> =
            bodies.into_par_iter().zip(surveys).map(|(body, it)| uses::collect(&context, body, it)).collect();
        order_calls(&functions, &mut headers);
        let boundary = Boundary::new(&survey, &headers, &functions, &declared, &models, open || has_weak_definition);
        Ok(Self { survey, headers, functions, boundary, models, marks, unchecked_reads, listing })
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
        let (block, position) = self[function].body.locate(instruction);
        self.listing.text(&self.survey.symbols, function, block, position)
    }

    /// The instruction is a call that runs after its function's frame is gone.
    pub fn is_musttail(&self, function: FunctionId, instruction: u32) -> bool {
        self.marks.musttail_calls.contains(&(function, instruction))
    }

    /// The instruction may read any stack, whatever the tag of its address.
    #[doc(hidden)]
    pub fn is_unchecked(&self, function: FunctionId, instruction: u32) -> bool {
        self.unchecked_reads.contains(&(function, instruction))
    }

    /// The parameter is part of a struct that is passed in registers.
    #[doc(hidden)]
    pub fn takes_struct(&self, function: FunctionId, port: Port) -> bool {
        port.lane != Port::REST && self.marks.struct_parts.contains(&(function, port.index))
    }

    /// The instruction is a call whose third operand is a number as it stands, not only in effect.
    #[doc(hidden)]
    pub fn has_literal_length(&self, function: FunctionId, instruction: u32) -> bool {
        self.marks.literal_lengths.contains(&(function, instruction))
    }
}

impl std::ops::Index<FunctionId> for Program {
    type Output = Function;

    fn index(&self, function: FunctionId) -> &Function {
        &self.functions[function.index()]
    }
}

fn header(translation: &Translation, function: &code::Function, survey: &FunctionSurvey) -> Header {
    Header {
        symbol: survey.symbol,
        declared: survey.declared,
        signature: translation.signatures.of_function(function.parameter_types()),
        is_final: translation.survey.symbols[survey.symbol.index()].binding == Binding::Final,
        result: match translation.parts(function.result) {
            Parts::Scalar(integer @ Type::Integer(_)) => Some(integer),
            _ => None,
        },
        component: 0,
        forwards: false,
        fits_signal_handler: survey.fits_signal_handler,
        shape: CallbackShape::of(function, &translation.code.types),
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
