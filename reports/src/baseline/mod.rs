//! Compares a classification with an earlier one.

mod matching;

use crate::json::{self, Problem, ReadError};
use crate::report::Report;
use crate::{Allocation, Assumption, Class, names};
use matching::Key;
use serde::{Deserialize, Serialize};
use std::cmp::Ordering;
use std::path::Path;

/// The fields of an earlier classification that are compared. It needs no others, and no checksum.
#[derive(Debug, Deserialize)]
pub struct Baseline {
    functions: Vec<OldFunction>,
}

#[derive(Debug, Deserialize)]
struct OldFunction {
    name: String,
    allocations: Vec<OldAllocation>,
}

#[derive(Debug, Deserialize)]
struct OldAllocation {
    variable: Option<String>,
    file: Option<String>,
    size: Option<u64>,
    class: Class,
    pointer_safe: Option<bool>,
    rests_on: Option<Vec<Assumption>>,
}

/// What differs from the baseline, the worst first.
#[derive(Debug)]
pub struct Review {
    pub changes: Vec<Change>,
    pub unchanged: u64,
    pub old_protected: u64,
    pub old_total: u64,
}

#[derive(Debug)]
pub struct Change {
    pub kind: ChangeKind,
    /// `FUNCTION:VARIABLE`.
    pub label: String,
    /// The position in [`Report::entries`], unless the allocation was removed.
    pub entry: Option<usize>,
    pub before: Option<Protection>,
    pub after: Option<Protection>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ChangeKind {
    LessSafe,
    NewUnsafe,
    MoreSafe,
    NewProtected,
    Removed,
}

/// A verdict, ordered from the most protected to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Protection {
    pub class: Class,
    pub pointer_unsafe: bool,
    /// It rests on a hint or a user's model.
    pub on_trust: bool,
}

impl Baseline {
    pub fn read(path: &Path) -> Result<Self, ReadError> {
        json::read_with(path, Self::from_json)
    }

    pub fn from_json(text: &str) -> Result<Self, Problem> {
        json::convert(json::parse(text)?)
    }

    pub fn compare(&self, report: &Report) -> Review {
        let old: Vec<_> = (self.functions.iter())
            .flat_map(|function| function.allocations.iter().map(move |allocation| (function, allocation)))
            .collect();
        let old_keys: Vec<_> =
            old.iter().map(|(f, a)| Key::new(&f.name, &a.variable, &a.file, a.size, a.class)).collect();
        let new_keys: Vec<_> = (report.entries.iter().map(|entry| (entry.function, entry.allocation)))
            .map(|(f, a)| Key::new(&f.name, &a.variable, &a.file, a.size, a.class))
            .collect();

        let mut changes = Vec::new();
        let mut unchanged = 0;
        let mut removed = vec![true; old.len()];
        for (index, partner) in matching::pair(&old_keys, &new_keys).into_iter().enumerate() {
            let entry = &report.entries[index];
            let after = Protection::of(entry.allocation);
            let before = partner.map(|partner| {
                removed[partner] = false;
                old[partner].1.protection(after)
            });
            let kind = match before.map(|before| after.cmp(&before)) {
                Some(Ordering::Equal) => {
                    unchanged += 1;
                    continue;
                }
                Some(Ordering::Greater) => ChangeKind::LessSafe,
                Some(Ordering::Less) => ChangeKind::MoreSafe,
                None if after.class == Class::Unsafe => ChangeKind::NewUnsafe,
                None => ChangeKind::NewProtected,
            };
            changes.push(Change { kind, label: entry.label(), entry: Some(index), before, after: Some(after) });
        }
        for ((function, allocation), _) in old.iter().zip(removed).filter(|&(_, removed)| removed) {
            let variable = allocation.variable.as_deref().unwrap_or("(unnamed)");
            changes.push(Change {
                kind: ChangeKind::Removed,
                label: format!("{}:{variable}", names::brief_name(&function.name)),
                entry: None,
                before: Some(allocation.protection(Protection::new(allocation.class, true, &[]))),
                after: None,
            });
        }
        changes.sort_by_key(|change| change.kind);
        let old_protected = old.iter().filter(|(_, allocation)| allocation.class != Class::Unsafe).count() as u64;
        Review { changes, unchanged, old_protected, old_total: old.len() as u64 }
    }
}

impl Review {
    pub fn count(&self, kind: ChangeKind) -> u64 {
        self.changes.iter().filter(|change| change.kind == kind).count() as u64
    }

    /// Allocations that became less safe, and new ones that are unsafe.
    pub fn regressions(&self) -> u64 {
        self.count(ChangeKind::LessSafe) + self.count(ChangeKind::NewUnsafe)
    }
}

impl ChangeKind {
    pub fn title(self) -> &'static str {
        match self {
            Self::LessSafe => "Less safe",
            Self::NewUnsafe => "New and unsafe",
            Self::MoreSafe => "More safe",
            Self::NewProtected => "New and protected",
            Self::Removed => "Removed",
        }
    }
}

impl Change {
    /// Such as `safe -> unsafe`.
    pub fn transition(&self) -> String {
        let only_pointers =
            |(a, b): (Protection, Protection)| a.class == b.class && a.pointer_unsafe != b.pointer_unsafe;
        let show_pointers = self.before.zip(self.after).is_some_and(only_pointers);
        let verdicts = self.before.iter().chain(&self.after).map(|protection| {
            let pointers = if protection.pointer_unsafe { " (pointer-unsafe)" } else { " (pointer-safe)" };
            let trust = if protection.on_trust { " on trust" } else { "" };
            format!("{}{}{trust}", protection.class.name(), if show_pointers { pointers } else { "" })
        });
        verdicts.collect::<Vec<_>>().join(" -> ")
    }
}

impl Protection {
    fn of(allocation: &Allocation) -> Self {
        Self::new(allocation.class, allocation.pointer_safe, &allocation.rests_on)
    }

    fn new(class: Class, pointer_safe: bool, rests_on: &[Assumption]) -> Self {
        let protected = class != Class::Unsafe;
        let on_trust = protected && rests_on.iter().any(|assumption| assumption.kind.is_users_word());
        Self { class, pointer_unsafe: protected && !pointer_safe, on_trust }
    }
}

impl OldAllocation {
    /// What the baseline leaves out is taken to be as it is `now`.
    fn protection(&self, now: Protection) -> Protection {
        let pointer_safe = self.pointer_safe.unwrap_or(!now.pointer_unsafe);
        let mut protection = Protection::new(self.class, pointer_safe, self.rests_on.as_deref().unwrap_or(&[]));
        protection.on_trust |= self.rests_on.is_none() && now.on_trust && self.class == now.class;
        protection
    }
}
