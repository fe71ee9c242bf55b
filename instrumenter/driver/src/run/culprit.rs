//! Which variable a faulting access has left.
//!
//! A pointer does not say where it came from. But it has its variable's tag, so only a variable at the edge of nearby
//! memory with that tag is named, and only with its distance, which is true whatever went wrong.

use super::report::{GRANULE, Report};
use super::stack::Frame;
use super::symbolize::source;
use super::variables::{self, Variable};
use colorstack_format::layout::{SAFE_TAG, UNSAFE_TAG};
use colorstack_format::names::counted;

/// Further below the stack pointer, an address may well be another thread's.
const DEAD_FRAMES: u64 = 64 << 10;

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Below,
    Above,
}

/// Sentences about the address.
pub fn explain(report: &Report, frames: &[Frame]) -> Vec<String> {
    let (address, mut below, mut above) = (report.address(), report.gap_below(), report.gap_above());
    let adjoins = below == Some(0) || above == Some(0);
    let depth = report.sp.wrapping_sub(address);
    if !adjoins && (1..DEAD_FRAMES).contains(&depth) && report.tag_at(0) == SAFE_TAG {
        let depth = counted(depth, "byte");
        return vec![format!(
            "It is {depth} below the stack pointer, as the variables of a function that has returned are."
        )];
    }
    if adjoins {
        // A walk that leaves a variable faults on the first access outside it.
        let offset = address % GRANULE;
        let leaves_lower = below == Some(0) && offset == 0;
        let leaves_upper = above == Some(0) && report.narrow_size().is_none_or(|size| offset + size >= GRANULE);
        let is_narrow_above = leaves_upper && report.narrow_size().is_some();
        below = below.filter(|&gap| gap == 0 && !is_narrow_above);
        above = above.filter(|&gap| gap == 0 && (leaves_upper || !leaves_lower));
    }

    let granule = address - address % GRANULE;
    let edges = [
        below.map(|gap| (Side::Below, granule.wrapping_sub(gap * GRANULE))),
        above.map(|gap| (Side::Above, granule + (gap + 1) * GRANULE)),
    ];
    let scopes: Vec<_> = frames.iter().map(|frame| (frame, variables::in_scope(frame))).collect();
    let mut found: Vec<_> = (edges.into_iter().flatten())
        .filter_map(|(side, edge)| {
            scopes.iter().find_map(|(frame, variables)| {
                // A stale pointer into a frame that has been reused has its callers' variables above it.
                let is_callers = side == Side::Above && frame.sp.is_none_or(|sp| address < sp);
                (adjoins || !is_callers).then(|| neighbour(report, frame, variables, side, edge))?
            })
        })
        .collect();
    found.sort_by_key(|&(distance, _)| distance);
    let openings = [if adjoins { "It is" } else { "It adjoins no variable, but is" }, "It is also"];
    openings.into_iter().zip(found).map(|(opening, (_, place))| format!("{opening} {place}.")).collect()
}

/// What ends or begins at `edge` in this frame, with its distance from the address.
fn neighbour(report: &Report, frame: &Frame, variables: &[Variable], side: Side, edge: u64) -> Option<(u64, String)> {
    let relative = |edge: u64| {
        let distance = edge.abs_diff(report.address());
        let relation = if side == Side::Below { "past the end of" } else { "before the start of" };
        (distance, format!("{} {relation}", counted(distance, "byte")))
    };
    let located = variables.iter().filter_map(|variable| Some((variable, variable.extent.clone()?)));
    let at_edge = located.filter(|(_, extent)| match side {
        Side::Below => !extent.is_empty() && extent.end <= edge && edge - extent.end < GRANULE,
        Side::Above => !extent.is_empty() && extent.start == edge,
    });
    // Several may share the memory, as a returned object does with the caller's. The outermost comes first.
    if let Some((variable, extent)) = at_edge.min_by_key(|(_, extent)| (u64::MAX - extent.end, extent.start)) {
        let (distance, place) = relative(if side == Side::Below { extent.end } else { extent.start });
        let size = counted(extent.end - extent.start, "byte");
        return Some((distance, format!("{place} `{}` ({size}), {}", variable.name, declared(variable))));
    }

    let inside = if side == Side::Below { edge.wrapping_sub(1) } else { edge };
    let unlocated: Vec<_> = variables.iter().filter(|variable| variable.extent.is_none()).collect();
    if report.pointer_tag() != UNSAFE_TAG || unlocated.is_empty() || !frame.extent()?.contains(&inside) {
        return None;
    }
    let names: Vec<_> = unlocated.iter().map(|it| format!("`{}`, {}", it.name, declared(it))).collect();
    let (distance, place) = relative(edge);
    Some((distance, format!("{place} memory that may be {}", names.join(", or "))))
}

fn declared(variable: &Variable) -> String {
    let place = source(&variable.declaration).map(|place| format!(" at {place}"));
    format!("declared in `{}`{}", variable.declaration.function.as_deref().unwrap_or("?"), place.unwrap_or_default())
}
