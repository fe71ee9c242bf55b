//! What functions without a body do with their arguments. `library.models` opens with the format.

pub mod format;
mod parse;

pub use parse::ModelError;

use crate::uses::Callback;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

const LIBRARY: &str = include_str!("library.models");
const C_LIBRARY_SYMBOLS: &str = include_str!("c-library.symbols");

pub struct Models {
    by_name: FxHashMap<String, Arc<(Model, Vec<Passing>)>>,
    /// Functions that switch stacks. Any code may run before they return, so to the analysis they have no model.
    switches: FxHashMap<String, Vec<Switch>>,
    sizes: FxHashMap<String, Option<u64>>,
    architecture: String,
    c_library: FxHashSet<&'static str>,
}

#[derive(Debug, PartialEq)]
pub struct Model {
    pub parameters: u32,
    pub variadic: bool,
    pub clauses: Vec<Clause>,
    pub from_user: bool,
}

struct Switch {
    parameters: u32,
    context: u32,
}

/// How a function takes a parameter.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Passing {
    /// A pointer or an integer, in a whole register.
    Word,
    Int,
    Float,
}

/// Numbers are positions of parameters.
#[derive(Debug, PartialEq)]
pub enum Clause {
    Reads(u32, Extent),
    Scans(u32, Extent),
    Writes(u32, Extent),
    /// With the value of a parameter, or with zero.
    Fills {
        pointer: u32,
        extent: Extent,
        byte: Option<u32>,
    },
    Copies {
        to: u32,
        from: u32,
        extent: Extent,
    },
    Returns(u32, Place),
    Stores {
        at: u32,
        from: u32,
        place: Place,
    },
    Yields {
        least: i8,
        most: u32,
    },
    Prints(u32),
    Parses(u32),
    Keeps(u32),
    Ignores(u32),
    Calls(u32),
    CallsStored(Callback),
}

#[derive(Debug, PartialEq)]
pub enum Extent {
    Bytes(u64),
    Argument(u32),
    Product(Box<(Extent, Extent)>),
    /// The size of a constant string, with its terminator.
    Text(u32),
    /// The same for the longest text that a constant `printf` format makes.
    Output(u32),
    Unbounded,
}

/// Where in an argument a pointer that is handed back lies.
#[derive(Debug, PartialEq)]
pub enum Place {
    Start,
    /// At a byte that the function has scanned.
    Searched,
    Within(Extent),
    After(Extent),
}

impl Models {
    /// The built-in models. A named size has a bound only on the Linux targets that it lists.
    pub fn for_target(triple: &str) -> Result<Self, ModelError> {
        let architecture = triple.split('-').next().filter(|_| triple.contains("linux")).unwrap_or_default();
        let mut models = Self {
            by_name: FxHashMap::default(),
            switches: FxHashMap::default(),
            sizes: FxHashMap::default(),
            architecture: architecture.to_owned(),
            c_library: C_LIBRARY_SYMBOLS
                .lines()
                .filter(|line| !line.starts_with('#'))
                .flat_map(str::split_whitespace)
                .collect(),
        };
        models.read(LIBRARY, false)?;
        Ok(models)
    }

    /// Adds a user's models, which replace built-in ones of the same name.
    pub fn add(&mut self, text: &str) -> Result<(), ModelError> {
        self.read(text, true)
    }

    pub fn find(&self, name: &str) -> Option<&Model> {
        Some(self.find_with_passing(name)?.0)
    }

    pub(crate) fn find_with_passing(&self, mut name: &str) -> Option<(&Model, &[Passing])> {
        loop {
            if let Some(found) = self.by_name.get(name) {
                return Some((&found.0, &found.1));
            }
            // An intrinsic's name ends in its types: `llvm.memcpy.p0.p0.i64`.
            let (shorter, suffix) = name.rsplit_once('.').filter(|_| name.starts_with("llvm."))?;
            suffix.strip_prefix(['p', 'i'])?.parse::<u32>().ok()?;
            name = shorter;
        }
    }

    /// The parameter that a function of this name, with so many parameters, makes its stack pointer.
    #[doc(hidden)]
    pub fn resumed_context(&self, name: &str, parameters: u32) -> Option<u32> {
        Some(self.switches.get(name)?.iter().rfind(|it| it.parameters == parameters)?.context)
    }

    /// The symbol belongs to the C library or the compiler's, which call a program only in known ways.
    pub fn is_c_library(&self, name: &str) -> bool {
        self.c_library.contains(name) || self.find(name).is_some_and(|model| !model.from_user)
    }

    /// The named sizes that have a bound on this target.
    pub fn sizes(&self) -> impl Iterator<Item = (&str, u64)> {
        self.sizes.iter().filter_map(|(name, size)| Some((name.as_str(), (*size)?)))
    }
}

impl Model {
    pub fn accepts(&self, arguments: u32) -> bool {
        arguments == self.parameters || self.variadic && arguments > self.parameters
    }

    /// Nothing is written through the parameter, and it goes nowhere.
    pub fn only_reads(&self, parameter: u32) -> bool {
        self.clauses.iter().all(|clause| match *clause {
            Clause::Writes(it, _) | Clause::Returns(it, _) | Clause::Keeps(it) | Clause::Calls(it) => it != parameter,
            Clause::Fills { pointer: it, .. } | Clause::Copies { to: it, .. } => it != parameter,
            Clause::Stores { at, from, .. } => at != parameter && from != parameter,
            Clause::Reads(..) | Clause::Scans(..) | Clause::Prints(_) | Clause::Parses(_) => true,
            Clause::Ignores(_) | Clause::Yields { .. } | Clause::CallsStored(_) => true,
        })
    }
}
