//! The numbers that keep a clean pointer away from the protected tags.
//!
//! Settled values have the tags from `0b1111` round to `0b1000`. A whole tag, 2^56 bytes, lies between them and the
//! tags from `0b1010` to `0b1101`. The displacement of an address and the length of its access share that distance.

/// The bit that every protected tag has and no unsafe tag has.
pub const PROTECTED_BIT: i64 = 1 << 59;
/// The width of a user address, unless a program asks `mmap` for more.
pub const ADDRESS_BITS: u32 = 48;
/// The most displacement that an address may have.
pub const ACCESS_DISPLACEMENT: u64 = 1 << 55;
/// The most displacement that a parameter may claim; the rest is left to its function.
pub const PARAMETER_DISPLACEMENT: u64 = 1 << 52;
/// The most displacement of a trusted pointer that travels through memory, a result or an indirect call.
pub const SOURCE_DISPLACEMENT: u64 = 1 << 40;
/// The longest that a block of memory may be said to be.
pub const LONGEST_BLOCK: u64 = (1 << 52) - 1;
/// Constant offsets up to this are added after a mask, where the access can take them in.
pub const FOLDED_OFFSET: u64 = 1 << 32;

pub fn is_settled(address: i64) -> bool {
    !(0b1001..=0b1110).contains(&(address >> 56 & 0b1111))
}
