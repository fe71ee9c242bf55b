//! Turns a classification into the file that the runtime reads: little-endian 64-bit numbers, then a byte per place.

use super::checking::Numbering;
use anyhow::{Result, ensure};
use colorstack_reports::classification::{Allocation, Class, Classification, SourceCondition};

pub fn encode(classification: &Classification, numberings: &[Numbering]) -> Result<Vec<u8>> {
    let places = numberings.last().map_or(1, |last| last.first_place + last.instructions);
    let mut sources = vec![0; places as usize];
    // Site 0 stands for all memory outside the allocas.
    let (mut numbers, mut sites) = (site(&Allocation::default(), &[]), 1);
    ensure!(classification.functions.len() == numberings.len(), "the classification is of another module");
    for (function, numbering) in classification.functions.iter().zip(numberings) {
        ensure!(
            function.allocations.iter().map(|allocation| &allocation.instruction).eq(&numbering.allocas),
            "the classification does not list the allocas of `{}` where they are",
            numbering.name
        );
        for allocation in &function.allocations {
            let disjoint = (numbering.allocas.iter().zip(sites..))
                .filter(|(instruction, _)| allocation.placement.disjoint_from.contains(instruction))
                .map(|(_, site)| site);
            numbers.extend(site(allocation, &disjoint.collect::<Vec<_>>()));
        }
        sites += function.allocations.len() as i64;
        for source in &function.trust.sources {
            sources[(numbering.first_place + u64::from(source.instruction)) as usize] = match source.when {
                SourceCondition::SlotTag => 2,
                SourceCondition::Always | SourceCondition::Arguments => 1,
            };
        }
    }
    Ok([sites, places as i64].into_iter().chain(numbers).flat_map(i64::to_le_bytes).chain(sources).collect())
}

fn site(allocation: &Allocation, disjoint: &[i64]) -> Vec<i64> {
    let placement = &allocation.placement;
    let evidence = allocation.reasons.first().and_then(|reason| reason.evidence.as_ref()?.accessed);
    let claimed = evidence.filter(|_| allocation.class == Class::Safe);
    let mut numbers = vec![
        allocation.class as i64,
        allocation.pointer_safe.into(),
        placement.tag_tested.into(),
        placement.guard_bytes as i64,
        claimed.map_or(i64::MIN, |range| range.start),
        claimed.map_or(i64::MAX, |range| range.end),
        2 * placement.zeroed.len() as i64,
    ];
    numbers.extend(placement.zeroed.iter().flat_map(|range| [range.start, range.end]));
    numbers.push(disjoint.len() as i64);
    numbers.extend(disjoint);
    numbers
}
