//! A classification with what every rendering derives from it.

use crate::sources::{Search, Sources};
use crate::{Allocation, Class, Classification, Function, Reason, ReasonKind, Step, names};
use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

pub struct Report<'a> {
    pub classification: &'a Classification,
    /// What the reader calls the program.
    pub title: String,
    /// Every allocation, in the module's order.
    pub entries: Vec<Entry<'a>>,
    pub sources: Sources<'a>,
}

pub struct Entry<'a> {
    pub function: &'a Function,
    pub allocation: &'a Allocation,
    /// `FUNCTION:VARIABLE`, with `~2` and so on for repeats. Moving lines does not change it.
    pub id: String,
}

/// A number of allocations, and the bytes of those whose size is fixed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tally {
    pub count: u64,
    pub bytes: u64,
}

/// A use that makes allocations unsafe: the last step of their first reason.
pub struct RootCause<'a> {
    /// Of the first allocation, as an example.
    pub reason: &'a Reason,
    /// Positions in [`Report::entries`].
    pub entries: Vec<usize>,
    pub tally: Tally,
}

impl<'a> Report<'a> {
    pub fn new(classification: &'a Classification, title: &str, search: &'a Search) -> Self {
        let mut seen = Repeats::default();
        let mut entries = Vec::new();
        for function in classification.functions.iter().filter(|function| !function.allocations.is_empty()) {
            let name = names::stable_name(&function.name);
            for allocation in &function.allocations {
                let id = seen.number(format!("{name}:{}", allocation.variable.as_deref().unwrap_or("")));
                entries.push(Entry { function, allocation, id });
            }
        }
        Self {
            classification,
            title: title.to_owned(),
            entries,
            sources: Sources::new(&classification.sources, search),
        }
    }

    pub fn tally(&self, wanted: impl Fn(&Allocation) -> bool) -> Tally {
        self.entries.iter().map(|entry| entry.allocation).filter(|allocation| wanted(allocation)).collect()
    }

    pub fn total(&self) -> Tally {
        self.tally(|_| true)
    }

    pub fn protected(&self) -> Tally {
        self.tally(|allocation| allocation.class != Class::Unsafe)
    }

    /// Why allocations are unsafe, the most frequent reason first.
    pub fn histogram(&self) -> Vec<(ReasonKind, Tally)> {
        let mut kinds = BTreeMap::<ReasonKind, Tally>::new();
        for (_, allocation, reason) in self.unsafe_reasons() {
            kinds.entry(reason.kind).or_default().add(allocation);
        }
        let mut histogram: Vec<_> = kinds.into_iter().collect();
        histogram.sort_by_key(|&(_, tally)| Reverse(tally));
        histogram
    }

    /// Ranked by allocations, then by bytes. Copies of one source line that inlining made count as one cause.
    pub fn root_causes(&self) -> Vec<RootCause<'a>> {
        let mut positions = HashMap::new();
        let mut causes = Vec::new();
        for (index, allocation, reason) in self.unsafe_reasons() {
            let site = self.deciding_step(reason).map(|at| &reason.steps[at]).map(|step| match self.place(step) {
                Some(place) => (true, place.file.as_str(), place.line),
                None => (false, step.function.as_str(), step.instruction),
            });
            let position = *positions.entry((reason.kind, site)).or_insert_with(|| {
                causes.push(RootCause { reason, entries: Vec::new(), tally: Tally::default() });
                causes.len() - 1
            });
            causes[position].entries.push(index);
            causes[position].tally.add(allocation);
        }
        causes.sort_by_key(|cause| Reverse(cause.tally));
        causes
    }

    fn unsafe_reasons(&self) -> impl Iterator<Item = (usize, &'a Allocation, &'a Reason)> {
        let allocations = self.entries.iter().map(|entry| entry.allocation).enumerate();
        allocations
            .filter(|(_, allocation)| allocation.class == Class::Unsafe)
            .filter_map(|(index, allocation)| Some((index, allocation, allocation.reasons.first()?)))
    }
}

impl Entry<'_> {
    /// The variable's name. Without one, the `alloca`'s place among those of its function: `#1` is the first.
    pub fn name(&self) -> String {
        self.allocation.variable.clone().unwrap_or_else(|| {
            let earlier = self.function.allocations.partition_point(|a| a.instruction < self.allocation.instruction);
            format!("#{}", earlier + 1)
        })
    }

    /// `FUNCTION:VARIABLE`, as `--explain` takes it.
    pub fn label(&self) -> String {
        format!("{}:{}", names::brief_name(&self.function.name), self.name())
    }

    /// The file and line of the declaration, or else of the function.
    pub fn position(&self) -> Option<(&str, u32)> {
        let own = self.allocation.file.as_deref().zip(self.allocation.line);
        let known = |&(_, line): &(&str, u32)| line > 0;
        own.filter(known).or(self.function.file.as_deref().zip(self.function.line).filter(known))
    }

    /// The function in the source that declares the variable, when it was inlined into this one.
    pub fn inlined_from(&self) -> Option<&str> {
        let declaration = self.allocation.reasons.first()?.steps.first()?;
        (declaration.locations.len() > 1).then(|| declaration.locations[0].function.as_str())
    }
}

impl RootCause<'_> {
    /// `file:line`, or the instruction's position without debug info.
    pub fn site(&self) -> String {
        self.reason.steps.last().map_or(String::new(), |step| match step.place() {
            Some(place) => format!("{}:{}", place.file, place.line),
            None => format!("instruction {}", step.instruction),
        })
    }

    /// The function in the source that holds the site.
    pub fn function(&self) -> String {
        self.reason.steps.last().map(source_function).unwrap_or_default()
    }
}

/// The function in the source that holds [`Step::place`].
fn source_function(step: &Step) -> String {
    let named = step.place().map(|place| &place.function).filter(|name| !name.is_empty());
    names::brief_name(named.unwrap_or(&step.function))
}

impl Tally {
    fn add(&mut self, allocation: &Allocation) {
        self.count += 1;
        self.bytes = self.bytes.saturating_add(allocation.size.unwrap_or(0));
    }
}

impl<'a> FromIterator<&'a Allocation> for Tally {
    fn from_iter<I: IntoIterator<Item = &'a Allocation>>(allocations: I) -> Self {
        let mut tally = Self::default();
        allocations.into_iter().for_each(|allocation| tally.add(allocation));
        tally
    }
}

/// `part` of `whole` to a tenth of a percent, rounded down so that `100.0%` means all.
pub fn percent(part: u64, whole: u64) -> String {
    let tenths = (u128::from(part) * 1000).checked_div(whole.into()).unwrap_or(0);
    format!("{}.{}%", tenths / 10, tenths % 10)
}

/// Makes keys unique by numbering their repeats.
#[derive(Default)]
pub(crate) struct Repeats(HashMap<String, u32>);

impl Repeats {
    pub(crate) fn number(&mut self, key: String) -> String {
        let count = self.0.entry(key.clone()).or_default();
        *count += 1;
        if *count == 1 { key } else { format!("{key}~{count}") }
    }
}

/// A file without its directories, which differ between checkouts.
pub(crate) fn base_name(file: &str) -> &str {
    file.rsplit(['/', '\\']).next().unwrap_or(file)
}
