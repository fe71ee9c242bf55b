//! Which definition each name stands for in the plain link, and which names are known outside the modules.

use super::elf::{Entry, Strength, Table, lists_constructors};
use super::line::LinkLine;
use super::scripts::Script;
use super::survey::Survey;
use super::units::{self, Unit};
use std::collections::{HashMap, HashSet};
use std::os::unix::ffi::OsStrExt;

/// The linker's default entry points, and what hardened code may call although its IR does not say so.
const ALWAYS_OUTSIDE: [&str; 8] = ["_start", "_init", "_fini", "memcpy", "memmove", "memset", "memcmp", "bcmp"];

type Name = Vec<u8>;

/// A unit's number, or `None` for native code and assembly.
type Provider = Option<usize>;

#[derive(Default)]
pub struct Resolution {
    definitions: HashMap<Name, (Provider, Strength)>,
    groups: HashMap<Name, Provider>,
    outside: HashSet<Name>,
    /// Another link will follow.
    is_partial: bool,
    wrapped: HashSet<Name>,
    /// By a script or `--defsym`.
    assigned: HashSet<Name>,
    /// By unit, the names that its assembly leads to other symbols, as `.symver` does.
    renamed: Vec<HashSet<Name>>,
    /// By unit. The constructors of one run follow each other with nothing in between.
    pub constructor_runs: Vec<usize>,
}

impl Resolution {
    pub fn new(line: &LinkLine, survey: &Survey, units: &[Unit]) -> Self {
        let mut resolution = Self { is_partial: line.relocatable, ..Self::default() };
        resolution.add_line(line, survey);
        let (mut next, mut run) = (0, 0);
        let parts = survey.inputs.loaded().filter(|(_, part)| !part.is_bitcode());
        let objects = parts.filter_map(|(id, part)| Some((Some(id), Table::of(&part.bytes)?)));
        for (part, table) in [(None, Table::default())].into_iter().chain(objects) {
            let own = &units[next..][..units[next..].iter().take_while(|unit| unit.origin.part == part).count()];
            resolution.add_object(&table, own, next);
            next += own.len();
            // A script may put the lists of constructors in any order.
            let has_others = own.is_empty() || own.iter().any(lists_own_constructors) || !survey.scripts.is_empty();
            let stands_alone = usize::from(table.has_constructors && has_others);
            resolution.constructor_runs.resize(next, run + stands_alone);
            run += 2 * stands_alone;
        }
        resolution
    }

    /// Whether the linker keeps this unit's copy of a group.
    pub fn keeps_group(&self, unit: usize, group: &[u8]) -> bool {
        self.groups.get(group) == Some(&Some(unit))
    }

    /// Whether the name stands for this unit's definition, wrapping aside.
    pub fn prevails(&self, unit: usize, name: &[u8]) -> bool {
        self.definitions.get(name).is_some_and(|&(provider, _)| provider == Some(unit))
    }

    /// Whether something that the analysis cannot see may refer to the name.
    pub fn is_known_outside(&self, name: &[u8]) -> bool {
        self.is_partial || self.outside.contains(name)
    }

    /// Whether references to the name may reach something else than its definition.
    pub fn is_diverted(&self, name: &[u8]) -> bool {
        self.wrapped.contains(name) || self.assigned.contains(name)
    }

    /// The name under which the whole program's module knows what this unit calls `name`. Where the linker may divert a
    /// reference, that is one which nothing defines and no model describes.
    pub fn target(&self, unit: usize, name: &[u8]) -> Name {
        match name.strip_prefix(b"__real_").filter(|&real| self.wrapped.contains(real)) {
            _ if self.is_diverted(name) => [name, b".diverted"].concat(),
            _ if self.renamed[unit].contains(name) && self.is_in_a_unit(name) => [name, b".renamed"].concat(),
            Some(real) if !self.is_in_a_unit(real) => real.to_vec(),
            _ => name.to_vec(),
        }
    }

    /// The name by which the linker finds `name` itself, and no mock of it.
    pub fn unwrapped(&self, name: &[u8]) -> Name {
        [if self.wrapped.contains(name) { b"__real_".as_slice() } else { b"" }, name].concat()
    }

    fn is_in_a_unit(&self, name: &[u8]) -> bool {
        self.definitions.get(name).is_some_and(|(provider, _)| provider.is_some())
    }

    fn add_line(&mut self, line: &LinkLine, survey: &Survey) {
        self.wrapped = line.wrapped.iter().map(|name| name.as_bytes().to_vec()).collect();
        self.outside.extend(self.wrapped.iter().flat_map(|name| [name.clone(), [b"__wrap_", &name[..]].concat()]));
        self.outside.extend(ALWAYS_OUTSIDE.map(Name::from).into_iter().chain(survey.exported.iter().cloned()));
        let given: Vec<_> = line.expressions.iter().map(|text| Script::new(text.clone(), text.as_bytes())).collect();
        for script in survey.scripts.iter().chain(&given) {
            self.outside.extend(script.words().map(<[u8]>::to_vec));
            self.assigned.extend(script.assigned().map(<[u8]>::to_vec));
        }
    }

    /// `units` are those that the object was made from, and `first` is the number of the first.
    fn add_object(&mut self, table: &Table, units: &[Unit], first: usize) {
        let (mut known, mut defined) = (HashSet::new(), HashSet::new());
        for (unit, number) in units.iter().zip(first..) {
            for symbol in units::symbols(unit.module()) {
                symbol.binding().group().inspect(|&group| self.offer_group(group, Some(number)));
            }
            let mut renamed = HashSet::new();
            for (symbol, strength) in unit.shared_symbols() {
                let name = symbol.name_bytes();
                let (is_mentioned, entry) =
                    (unit.mentions.may_name(name) || name.contains(&b'@'), table.symbols.get(name));
                // The link-time optimiser has left external only what others use.
                if is_mentioned || unit.origin.part.is_none() && strength.is_some() {
                    self.outside.insert(name.to_vec());
                }
                if is_mentioned && entry.is_none() && strength.is_none() {
                    renamed.insert(name.to_vec());
                }
                known.insert(name);
                let Some(strength) = strength else { continue };
                defined.insert(name);
                let strength = match entry {
                    // Assembly may have made it weak.
                    Some(&Entry::Defined { strength, .. }) if is_mentioned => strength,
                    _ => strength,
                };
                self.offer(name, Some(number), strength, symbol.binding().group());
            }
            self.renamed.push(renamed);
        }
        let has_kept: HashSet<_> = table.groups.iter().filter(|&&group| !self.groups.contains_key(group)).collect();
        has_kept.iter().for_each(|group| self.offer_group(group, None));
        for (&name, &entry) in &table.symbols {
            if !known.contains(name) {
                self.outside.insert(name.to_vec());
            }
            if let Entry::Defined { strength, group } = entry
                && !defined.contains(name)
                && group.is_none_or(|group| has_kept.contains(&group))
            {
                self.offer(name, None, strength, None);
            }
        }
    }

    fn offer_group(&mut self, group: &[u8], provider: Provider) {
        self.groups.entry(group.to_vec()).or_insert(provider);
    }

    fn offer(&mut self, name: &[u8], provider: Provider, strength: Strength, group: Option<&[u8]>) {
        let is_kept = group.is_none_or(|group| self.groups[group] == provider);
        if is_kept && self.definitions.get(name).is_none_or(|&(_, earlier)| earlier < strength) {
            self.definitions.insert(name.to_vec(), (provider, strength));
        }
    }
}

/// Whether it may list constructors that `llvm.global_ctors` lacks.
fn lists_own_constructors(unit: &Unit) -> bool {
    let module = unit.module();
    module.has_assembly() || module.variables().into_iter().any(|variable| lists_constructors(&variable.section()))
}
