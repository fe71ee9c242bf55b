//! The longest way from a masked origin to each pointer.

use super::derivations::Derivation;
use crate::body::Id;
use crate::bounds::Bounds;
use crate::walks;
use colorstack_llvm::ir::Opcode::LLVMPHI;
use petgraph::Direction::Incoming;
use petgraph::algo::kosaraju_scc;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

/// Only pointers with a masked origin have a displacement. `u64::MAX` stands for one without a bound.
pub fn measure(bounds: &Bounds, derivations: &[Derivation]) -> FxHashMap<Id, u64> {
    let mut displacements = FxHashMap::default();
    let mut steps = DiGraphMap::<Id, u64, FxBuildHasher>::default();
    for (derivation, pointer) in derivations.iter().zip(0..) {
        match *derivation {
            Derivation::Plain { displacement } | Derivation::Trusted { displacement, .. } => {
                _ = displacements.insert(pointer, displacement)
            }
            Derivation::Moved { from, distance } => _ = steps.add_edge(from, pointer, distance),
            Derivation::Chosen(ref inputs) => {
                let value = bounds.body.value(pointer);
                let (inputs, distance) = match value.is(LLVMPHI).then(|| walks::travel(bounds, value)).flatten() {
                    Some(travel) => {
                        (travel.starts.iter().filter_map(|&it| bounds.body.id(it)).collect(), travel.distance)
                    }
                    None => (inputs.clone(), 0),
                };
                inputs.into_iter().for_each(|input| _ = steps.add_edge(input, pointer, distance));
            }
            _ => {}
        }
    }
    for cycle in kosaraju_scc(&steps).into_iter().rev() {
        let members: FxHashSet<Id> = cycle.iter().copied().collect();
        let incoming = || cycle.iter().flat_map(|&pointer| steps.edges_directed(pointer, Incoming));
        let moves_on = incoming().any(|(from, _, &distance)| distance > 0 && members.contains(&from));
        let arriving =
            incoming().filter_map(|(from, _, &distance)| Some(displacements.get(&from)?.saturating_add(distance)));
        if let Some(displacement) = arriving.max() {
            displacements
                .extend(cycle.iter().map(|&pointer| (pointer, if moves_on { u64::MAX } else { displacement })));
        }
    }
    displacements
}
