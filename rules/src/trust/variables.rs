//! The rules see through variables, but the instrumenter sees their loads and stores.

use super::{Condition, Sink, Trust};
use crate::graph::Node;
use crate::range::Range;
use crate::verdict::{Allocation, Site};
use colorstack_facts::Program;
use colorstack_facts::body::variables::VersionOrigin;
use colorstack_facts::ids::{BaseId, FunctionId, VersionId};
use rustc_hash::FxHashSet;

impl Trust {
    /// A load of a trusted pointer is a source, and each store that it may read is a sink.
    pub(super) fn add_variables(
        &mut self,
        program: &Program,
        function: FunctionId,
        trusted: impl Fn(BaseId) -> Option<Node>,
        sink: &impl Fn(Site, u32, Node) -> Sink,
    ) {
        let (variables, bases) = (&program[function].body.variables, &program[function].variable_bases);
        let mut pending: Vec<(VersionId, Node)> = Vec::new();
        for &(instruction, version) in &variables.loads {
            if let Some(node) = trusted(bases[version.index()]) {
                self.sources.push((Site { function, instruction }, Condition::Always));
                pending.push((version, node));
            }
        }
        let mut seen = FxHashSet::default();
        while let Some((id, node)) = pending.pop() {
            let (version, demand) = (&variables.versions[id.index()], sink(Site { function, instruction: 0 }, 0, node));
            match &version.origin {
                _ if !seen.insert((id, demand)) => {}
                VersionOrigin::Uninitialised => {
                    self.zeroed.push((Allocation { function, slot: version.slot }, Range::exactly(0)))
                }
                VersionOrigin::Store(instruction) => {
                    self.sinks.push(Sink { site: Site { function, instruction: *instruction }, ..demand })
                }
                VersionOrigin::Merge(inputs) => pending.extend(inputs.iter().map(|&input| (input, node))),
            }
        }
    }
}
