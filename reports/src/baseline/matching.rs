//! Pairs the allocations of two builds. Line numbers play no part, so edits that move lines change nothing.

use crate::report::base_name;
use crate::{Class, names};
use std::collections::HashMap;
use std::hash::Hash;

pub(super) struct Key<'a> {
    function: String,
    variable: Option<&'a str>,
    file: Option<&'a str>,
    size: Option<u64>,
    class: Class,
}

impl<'a> Key<'a> {
    pub(super) fn new(
        function: &str,
        variable: &'a Option<String>,
        file: &'a Option<String>,
        size: Option<u64>,
        class: Class,
    ) -> Self {
        let (variable, file) = (variable.as_deref(), file.as_deref());
        Self { function: names::stable_name(function), variable, file, size, class }
    }
}

/// For each of `new`, its partner in `old`. The surest likeness is tried first.
pub(super) fn pair(old: &[Key], new: &[Key]) -> Vec<Option<usize>> {
    let mut pairs = Pairs { old, new, taken: vec![false; old.len()], partners: vec![None; new.len()] };
    // Namesakes pair in order while their number stands, so that two which swap verdicts are both seen.
    pairs.join(Groups::Equal, |key| Some((&key.function, key.variable, key.file, key.size)));
    // Once one has come or gone, the order says little, and those that kept their verdict are the likeliest pairs.
    pairs.join(Groups::Any, |key| Some((&key.function, key.variable, key.file.map(base_name), key.size, key.class)));
    pairs.join(Groups::Any, |key| Some((&key.function, key.variable, key.file.map(base_name), key.size)));
    // Resized, or moved to another file.
    pairs.join(Groups::Any, |key| Some((&key.function, key.variable?, key.file.map(base_name))));
    pairs.join(Groups::Any, |key| Some((&key.function, key.variable?)));
    // The function was renamed, or is inlined elsewhere.
    pairs.join(Groups::Equal, |key| Some((key.variable?, key.file.map(base_name), key.size)));
    // The variable was renamed, or only one build has debug info.
    pairs.join(Groups::Equal, |key| Some((&key.function, key.size)));
    pairs.join(Groups::Equal, |key| key.variable.is_none().then_some(&key.function));
    pairs.partners
}

struct Pairs<'a> {
    old: &'a [Key<'a>],
    new: &'a [Key<'a>],
    taken: Vec<bool>,
    partners: Vec<Option<usize>>,
}

#[derive(PartialEq)]
enum Groups {
    /// Pair only when both builds have the same number with the likeness.
    Equal,
    Any,
}

impl<'a> Pairs<'a> {
    /// Pairs, in order, the allocations that are still single and have the same `likeness`.
    fn join<L: Eq + Hash>(&mut self, groups: Groups, likeness: impl Fn(&'a Key<'a>) -> Option<L>) {
        let mut alike = HashMap::<L, [Vec<usize>; 2]>::new();
        let old = self.old.iter().enumerate().filter(|&(at, _)| !self.taken[at]).map(|single| (0, single));
        let new = self.new.iter().enumerate().filter(|&(at, _)| self.partners[at].is_none()).map(|single| (1, single));
        for (side, (at, key)) in old.chain(new) {
            if let Some(likeness) = likeness(key) {
                alike.entry(likeness).or_default()[side].push(at);
            }
        }
        for [old, new] in alike.into_values().filter(|[old, new]| groups == Groups::Any || old.len() == new.len()) {
            for (old, new) in old.into_iter().zip(new) {
                self.taken[old] = true;
                self.partners[new] = Some(old);
            }
        }
    }
}
