//! Where the module meets code that is not in it.

use crate::function::Function;
use crate::header::{CallbackShape, Header};
use crate::ids::{FunctionId, SignatureId, SymbolId};
use crate::models::{Clause, Models};
use crate::survey::{Binding, Survey, Symbol};
use crate::uses::Callback;
use rustc_hash::{FxHashMap, FxHashSet};

pub struct Boundary {
    /// The module is a whole program that runs with nothing but the C library.
    pub closed: bool,
    /// It may read a pointer back from text, with `%p`.
    pub parses_addresses: bool,
    entries: Vec<Entry>,
    address_taken: FxHashMap<SignatureId, Vec<FunctionId>>,
    /// In a closed program: the signatures of the outside functions that a pointer may lead to, if they are known.
    outside_signatures: Option<FxHashSet<SignatureId>>,
}

#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub address_taken: bool,
    pub exported: bool,
    pub called_from_outside: bool,
    pub foreign: ForeignPointers,
}

/// Whether a function may be given pointers into frames of uninstrumented code, which have the protected tag.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum ForeignPointers {
    #[default]
    None,
    /// By the C library or the kernel, whose frames hold copies of what the adversary may have chosen.
    Direct,
    /// By unknown code, whose frames may lead to others.
    Nested,
}

const NOTIFY_ON_THREADS: [&str; 5] = ["timer_create", "mq_notify", "aio_", "lio_listio", "getaddrinfo_a"];

impl Boundary {
    pub(crate) fn new(
        survey: &Survey,
        headers: &[Header],
        functions: &[Function],
        declared: &[(SymbolId, SignatureId)],
        models: &Models,
        open: bool,
    ) -> Self {
        let symbols = || survey.symbols.iter().filter(|symbol| !symbol.name.starts_with("llvm."));
        let is_defined = |symbol: &Symbol| matches!(symbol.binding, Binding::Final | Binding::Replaceable);
        let is_program = !open && symbols().any(|symbol| symbol.name == "main" && symbol.body.is_some());
        let offers = symbols().any(|symbol| is_defined(symbol) && symbol.exported && symbol.name != "main");
        let brings_code = |name: &str| !models.is_c_library(name) || matches!(name, "dlopen" | "dlmopen");
        let refers = |binding| symbols().any(|symbol| symbol.binding == binding && brings_code(&symbol.name));
        let links_alone = !survey.has_assembly && !refers(Binding::Declared) && (is_program || !offers);
        let closed = links_alone && !refers(Binding::Optional);

        let handed_out: FxHashSet<_> = functions.iter().flat_map(|function| &function.handed_out).collect();
        let mut entries = vec![Entry::default(); headers.len()];
        for (symbol, id) in survey.symbols.iter().zip((0..).map(SymbolId)) {
            let Some(entry) = symbol.body.map(|body| &mut entries[body.index()]) else { continue };
            let is_main = symbol.name == "main";
            let overrides = symbol.exported && (models.is_c_library(&symbol.name) || symbol.name.starts_with("__"));
            let reachable = symbol.address_taken || symbol.exported && (!links_alone || is_main || overrides);
            let foreign = if !reachable || is_main {
                ForeignPointers::None
            } else if !links_alone || handed_out.contains(&id) {
                ForeignPointers::Nested
            } else if !closed || overrides {
                // Code behind a weak reference is usually absent, and following its frames further costs much.
                ForeignPointers::Direct
            } else {
                ForeignPointers::None
            };
            entry.address_taken |= symbol.address_taken;
            entry.exported |= symbol.exported;
            entry.called_from_outside |= reachable;
            entry.foreign = entry.foreign.max(foreign);
        }
        let mut callbacks: Vec<_> = functions.iter().flat_map(|function| function.callbacks.iter().copied()).collect();
        // Through a pointer, the C library may be given any function to call.
        let calls_back = |symbol: &Symbol| {
            let mut clauses = models.find(&symbol.name).into_iter().flat_map(|model| &model.clauses);
            clauses.any(|clause| matches!(clause, Clause::Calls(_) | Clause::CallsStored(_)))
        };
        let looks_up = symbols().any(|symbol| matches!(symbol.name.as_str(), "dlsym" | "dlvsym"));
        if looks_up || symbols().any(|symbol| symbol.address_taken && symbol.body.is_none() && calls_back(symbol)) {
            callbacks.push(Callback::Any);
        }
        callbacks.sort_unstable();
        callbacks.dedup();
        let is_callback = |callback| callbacks.binary_search(&callback).is_ok();
        let notifies = symbols().any(|symbol| NOTIFY_ON_THREADS.iter().any(|name| symbol.name.starts_with(name)));
        let makes_streams = symbols().any(|symbol| symbol.name == "fopencookie");
        let conversions: FxHashSet<_> = functions.iter().flat_map(|function| &function.conversions).collect();
        let can_be_registered = |entry: &Entry| entry.address_taken || entry.foreign == ForeignPointers::Nested;
        for (entry, header) in entries.iter_mut().zip(headers).filter(|(entry, _)| can_be_registered(entry)) {
            // In an open module any function could be such a callback, so only those that look like one count.
            let may_be_callback = match header.shape {
                _ if closed => {
                    is_callback(Callback::Any) || is_callback(Callback::SignalHandlers) && header.fits_signal_handler
                }
                Some(CallbackShape::SignalHandler) => true,
                _ if !entry.address_taken => false,
                Some(CallbackShape::ShortSignalHandler) => is_callback(Callback::SignalHandlers),
                Some(CallbackShape::Notifier) => notifies,
                Some(CallbackShape::Comparator) => is_callback(Callback::Any),
                Some(CallbackShape::Cookie) => makes_streams,
                None => false,
            };
            if is_callback(Callback::Function(header.symbol)) {
                entry.foreign = ForeignPointers::Direct;
            } else if conversions.contains(&header.symbol) {
                // `printf` hands over an array of pointers into its own frame.
                entry.foreign = ForeignPointers::Nested;
            } else if may_be_callback {
                entry.foreign = ForeignPointers::Direct;
            }
        }

        let finds_functions = looks_up
            || symbols().any(|symbol| symbol.name == "getauxval" || symbol.is_redirection && symbol.address_taken);
        let replaceable =
            headers.iter().filter(|header| !header.is_final).map(|header| (header.symbol, header.signature));
        let outside = declared
            .iter()
            .copied()
            .chain(replaceable)
            .filter(|(symbol, _)| survey.symbols[symbol.index()].address_taken);
        let outside_signatures =
            (closed && !finds_functions).then(|| outside.map(|(_, signature)| signature).collect());
        let mut address_taken: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (index, header) in headers.iter().enumerate().filter(|&(index, _)| entries[index].address_taken) {
            address_taken.entry(header.signature).or_default().push(FunctionId::new(index));
        }
        let parses_addresses = functions.iter().any(|function| function.parses_addresses);
        Self { closed, parses_addresses, entries, address_taken, outside_signatures }
    }

    /// An indirect call of this signature reaches only final functions of the module.
    pub fn stays_inside(&self, signature: SignatureId) -> bool {
        let has_targets = self.address_taken.contains_key(&signature);
        has_targets && self.outside_signatures.as_ref().is_some_and(|outside| !outside.contains(&signature))
    }

    /// Every function that an indirect call can reach, if control-flow integrity keeps it to its signature.
    pub fn targets(&self, signature: SignatureId) -> Option<&[FunctionId]> {
        self.address_taken.get(&signature).map(Vec::as_slice).filter(|_| self.stays_inside(signature))
    }
}

impl Entry {
    /// Only direct calls in the module reach it, whatever else the module is linked with.
    pub fn has_known_callers(self) -> bool {
        !self.address_taken && !self.exported
    }
}

impl std::ops::Index<FunctionId> for Boundary {
    type Output = Entry;

    fn index(&self, function: FunctionId) -> &Entry {
        &self.entries[function.index()]
    }
}
