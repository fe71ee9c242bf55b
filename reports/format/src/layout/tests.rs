use super::*;
use crate::Placement;

fn allocation(class: Class, size: u64) -> Allocation {
    let guard_bytes = if class == Class::Guarded { GRANULE } else { 0 };
    let placement = Placement { guard_bytes, ..Placement::default() };
    Allocation { class, size: Some(size), align: 1, placement, ..Allocation::default() }
}

/// Lays the allocations out, checks all that every frame promises, and draws the frame as `size:tag` pieces.
fn check(mut allocations: Vec<Allocation>, disjoint: &[(usize, usize)]) -> String {
    (0..).zip(&mut allocations).for_each(|(number, allocation)| allocation.instruction = number);
    for &(a, b) in disjoint {
        allocations[a].placement.disjoint_from.push(b as u32);
        allocations[b].placement.disjoint_from.push(a as u32);
    }
    let frame = Frame::holding(&allocations);
    assert_eq!(frame.size, frame.pieces.last().map_or(0, Piece::end));
    for pair in frame.pieces.windows(2) {
        assert_eq!(pair[0].end(), pair[1].offset);
        assert!(pair[0].tag != pair[1].tag || pair[0].tag >= 0b1000, "{frame:?}");
    }
    for (index, allocation) in allocations.iter().enumerate() {
        let homes = frame.pieces.iter().filter(|piece| piece.members().contains(&index)).count();
        assert_eq!(homes, usize::from(Home::of(allocation) == Home::Frame));
        let Some(slot) = frame.slot_of(index) else { continue };
        assert!(slot.offset_of(allocation) % allocation.align == 0 && frame.align >= allocation.align);
        assert!(slot.size >= padded_size(allocation));
        assert_eq!(slot.tag == UNSAFE_TAG, allocation.class == Class::Unsafe);
        let is_disjoint = |&other: &usize| allocation.placement.disjoint_from.contains(&(other as u32));
        assert!(slot.members().iter().filter(|&&other| other != index).all(is_disjoint));
        if allocation.class == Class::Guarded {
            let touches = |piece: &&Piece| piece.end() == slot.offset || piece.offset == slot.end();
            let guards = frame.pieces.iter().filter(touches).filter(|guard| {
                guard.tag == UNSAFE_TAG
                    && guard.kind == PieceKind::Guard
                    && guard.size >= allocation.placement.guard_bytes
            });
            assert_eq!((guards.count(), slot.size), (2, padded_size(allocation)), "{frame:?}");
        }
    }
    let drawn: Vec<_> = frame.pieces.iter().map(|piece| format!("{}:{:x}", piece.size, piece.tag)).collect();
    drawn.join(" ")
}

#[test]
fn safe_allocations_need_no_frame() {
    assert_eq!(check(vec![allocation(Class::Safe, 100)], &[]), "");
}

#[test]
fn padding_parts_unsafe_neighbours() {
    assert_eq!(check(vec![allocation(Class::Unsafe, 20); 2], &[]), "32:0 16:c 32:0");
}

#[test]
fn one_guard_serves_two_neighbours() {
    let allocations =
        vec![allocation(Class::Guarded, 40), allocation(Class::Guarded, 80), allocation(Class::Unsafe, 32)];
    assert_eq!(check(allocations, &[]), "16:0 48:c 16:0 80:c 16:0 16:c 32:0");
}

#[test]
fn disjoint_lifetimes_share_a_slot_unless_a_small_one_would_not_fill_it() {
    let of_sizes = |sizes: [u64; 2]| sizes.map(|size| allocation(Class::Unsafe, size)).to_vec();
    assert_eq!(check(of_sizes([60, 64]), &[(0, 1)]), "64:0");
    assert_eq!(check(of_sizes([257, 512]), &[(0, 1)]), "512:0");
    assert_eq!(check(of_sizes([256, 512]), &[(0, 1)]), "256:0 16:c 512:0");
    assert_eq!(check(of_sizes([64, 64]), &[]), "64:0 16:c 64:0");
}

#[test]
fn extreme_sizes_do_not_overflow() {
    assert_eq!(check(vec![allocation(Class::Unsafe, 0), allocation(Class::Unsafe, u64::MAX)], &[]), "16:0");
}

#[test]
fn every_mix_keeps_the_promises() {
    let mut state = 1_u64;
    let mut below = |limit: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % limit
    };
    for _ in 0..3000 {
        let count = 2 + below(7);
        let mut allocations = Vec::new();
        for _ in 0..count {
            let class = [Class::Safe, Class::Guarded, Class::Unsafe, Class::Unsafe][below(4)];
            let mut next = allocation(class, [0, 4, 16, 24, 100, 300, 5000][below(7)]);
            next.align = [1, 8, 16, 16, 64, 256][below(6)];
            next.placement.guard_bytes *= 1 + below(3) as u64;
            next.placement.tag_tested = class != Class::Unsafe && below(3) == 0;
            allocations.push(next);
        }
        let pairs: Vec<_> = (0..below(20)).map(|_| (below(count), below(count))).filter(|(a, b)| a != b).collect();
        check(allocations, &pairs);
    }
}
