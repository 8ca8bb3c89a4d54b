//! The sums that a multi-bit key's modulus switch rounds, and the way back from their roundings.

use std::collections::HashMap;
use std::sync::OnceLock;

/// The bits of a word below a rotation that [`fractions`] chooses. With sixteenths, a group of four
/// reaches every way in which its sums can round.
pub(super) const FRACTION_BITS: u32 = 4;

/// The sum of each subset of `group`, whose first word is the subset's highest bit.
pub(super) fn subset_sums(group: &[u64]) -> impl Iterator<Item = u64> + use<> {
    let mut sums = [0; 16];
    for (bit, &word) in group.iter().rev().enumerate() {
        for without in 0..1 << bit {
            sums[without | 1 << bit] = word.wrapping_add(sums[without]);
        }
    }
    sums.into_iter().take(1 << group.len())
}

/// Signed fractions of a rotation, one for each word of a group, whose sums round to `carries`.
/// There are none if no words round so.
pub(super) fn fractions(carries: &[i64]) -> Option<&'static [u64]> {
    type Ways = HashMap<Vec<i64>, Vec<u64>>;
    static WAYS: [OnceLock<Ways>; 5] = [const { OnceLock::new() }; 5];

    let grouping = carries.len().ilog2();
    let ways = WAYS[grouping as usize].get_or_init(|| {
        let half = 1 << (FRACTION_BITS - 1);
        let way = |choice: u64| {
            let field = |word: u32| (choice >> (FRACTION_BITS * word)) % (2 * half);
            let group = Vec::from_iter((0..grouping).map(|word| field(word).wrapping_sub(half)));
            let round = |sum: u64| sum.wrapping_add(half).cast_signed() >> FRACTION_BITS;
            (subset_sums(&group).map(round).collect(), group)
        };
        (0..1 << (FRACTION_BITS * grouping)).map(way).collect()
    });
    ways.get(carries).map(Vec::as_slice)
}
