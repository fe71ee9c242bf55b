//! The code that the analysis did not see, as far as it is worth an auditor's time.

use crate::names::brief_name;
use crate::{Classification, OutsideFunction, OutsideKind, PointerFree, StackReader};
use std::collections::{BTreeMap, BTreeSet, HashSet};

/// How many names a sentence gives.
const NAMES: usize = 6;

/// What glibc, musl, GCC and compiler-rt link around every program.
const START_FILES: [&str; 21] = [
    "crt0",
    "crt1",
    "Scrt1",
    "rcrt1",
    "gcrt1",
    "grcrt1",
    "Mcrt1",
    "crti",
    "crtn",
    "crtbegin",
    "crtbeginS",
    "crtbeginT",
    "crtend",
    "crtendS",
    "crtfastmath",
    "crtoffloadbegin",
    "crtoffloadend",
    "clang_rt.crtbegin",
    "clang_rt.crtend",
    "clang_rt.crtbegin-aarch64",
    "clang_rt.crtend-aarch64",
];

pub struct Unseen<'a> {
    classification: &'a Classification,
    pointer_free: &'a [PointerFree],
    hidden: HashSet<&'a str>,
    stack_readers: &'a [StackReader],
}

/// The outside functions that share a brief name: overloads, and instances of a template.
pub(crate) struct Callee<'a> {
    pub name: String,
    pub symbols: Vec<&'a str>,
    pub calls: u64,
}

impl<'a> Unseen<'a> {
    pub fn new(classification: &'a Classification, pointer_free: &'a [PointerFree]) -> Self {
        let hidden = pointer_free.iter().map(|it| it.name.as_str()).collect();
        Self { classification, pointer_free, hidden, stack_readers: &[] }
    }

    #[doc(hidden)]
    pub fn with_stack_readers(self, stack_readers: &'a [StackReader]) -> Self {
        Self { stack_readers, ..self }
    }

    /// The functions whose loads meet no tag check.
    pub(crate) fn stack_readers(&self) -> Vec<String> {
        let name = |it: &StackReader| brief_name(&it.name) + if it.inlined { " (by inlining)" } else { "" };
        self.stack_readers.iter().map(name).collect()
    }

    /// In the order of their names, without those that take no pointer.
    pub(crate) fn callees(&self, kind: OutsideKind) -> Vec<Callee<'a>> {
        let mut by_name = BTreeMap::new();
        for function in self.of_kind(kind).filter(|it| !self.hidden.contains(it.name.as_str())) {
            let (symbols, calls): &mut (Vec<_>, u64) = by_name.entry(brief_name(&function.name)).or_default();
            symbols.push(function.name.as_str());
            *calls += u64::from(function.calls);
        }
        by_name.into_iter().map(|(name, (symbols, calls))| Callee { name, symbols, calls }).collect()
    }

    /// How many functions [`Self::callees`] leaves out.
    pub(crate) fn left_out(&self, kind: OutsideKind) -> usize {
        self.of_kind(kind).filter(|it| self.hidden.contains(it.name.as_str())).count()
    }

    /// What was linked in, without the tool chain's start files.
    pub(crate) fn files(&self) -> impl Iterator<Item = &'a str> {
        self.classification.unanalysed.iter().map(String::as_str).filter(|file| !is_start_file(file))
    }

    /// A sentence for when the program is open and the lists leave out all that could explain it.
    pub(crate) fn why_open(&self) -> Option<String> {
        let openers = self.pointer_free.iter().filter(|it| it.opens);
        let mut names: BTreeSet<_> = openers.map(|it| brief_name(&it.name)).collect();
        let mut what = "it calls code that takes no pointer, but may call back";
        if names.is_empty() && !self.classification.closed && self.files().next().is_none() {
            names.extend(self.classification.unanalysed.iter().cloned());
            what = "start files were given as unanalysed";
        }
        let shown: Vec<_> = names.iter().take(NAMES).map(|name| format!("`{name}`")).collect();
        let more = if names.len() > NAMES { " and more" } else { "" };
        (!names.is_empty()).then(|| format!("The program counts as open: {what} ({}{more}).", shown.join(", ")))
    }

    fn of_kind(&self, kind: OutsideKind) -> impl Iterator<Item = &'a OutsideFunction> {
        self.classification.outside.iter().filter(move |function| function.kind == kind)
    }
}

/// The name alone does not tell, since a project may have a `crt0.o` of its own.
fn is_start_file(path: &str) -> bool {
    let Some((folder, name)) = path.rsplit_once('/') else { return false };
    let is_installed = match folder.split('/').collect::<Vec<_>>()[..] {
        ["", "lib" | "lib64", ..] => true,
        ["", "usr", target, "lib" | "lib64", ..] if target.contains("-linux-") => true,
        // These may lie in a sysroot, or under a compiler's own prefix.
        ["", ref parts @ ..] => {
            parts.windows(2).any(|pair| matches!(pair, ["usr", "lib" | "lib64"] | ["lib", "gcc" | "clang"]))
        }
        _ => false,
    };
    is_installed && name.strip_suffix(".o").is_some_and(|stem| START_FILES.contains(&stem))
}
