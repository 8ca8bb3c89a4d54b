//! Phases as small integers. A tick is the largest share of the torus of which every phase, box
//! and margin of a graph is a multiple: 1/64 for two bits of message and two of carry.

use smallvec::{SmallVec, smallvec};

/// A phase, or a difference of phases, in ticks.
pub(in crate::passes) type Tick = i32;

/// The torus, in 2^`bits` ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::passes) struct Torus {
    bits: u32,
}

impl Torus {
    /// Enough for ten bits of message and carry, a bit of padding, and half steps.
    pub const MAX_BITS: u32 = 12;

    /// The coarsest torus that holds all of `phases`, unless it would be too fine.
    pub fn holding(phases: impl Iterator<Item = u64>) -> Option<Self> {
        let quarter = 1 << 62;
        let bits = 64
            - phases
                .fold(quarter, |all, phase| all | phase)
                .trailing_zeros();
        (bits <= Self::MAX_BITS).then_some(Self { bits })
    }

    pub fn turn(self) -> Tick {
        1 << self.bits
    }

    pub fn half_turn(self) -> Tick {
        self.turn() / 2
    }

    /// The same phase, from zero up to a turn.
    pub fn wrap(self, tick: Tick) -> Tick {
        tick & (self.turn() - 1)
    }

    /// The same phase, within half a turn of zero.
    pub fn centred(self, tick: Tick) -> Tick {
        self.wrap(tick + self.half_turn()) - self.half_turn()
    }

    pub fn tick(self, phase: u64) -> Tick {
        (phase >> (64 - self.bits)) as Tick
    }

    pub fn phase(self, tick: Tick) -> u64 {
        (self.wrap(tick) as u64) << (64 - self.bits)
    }

    /// The one phase that all of `ticks` stand for, if there is one.
    pub fn only(self, mut ticks: impl Iterator<Item = Tick>) -> Option<Tick> {
        let first = self.wrap(ticks.next()?);
        ticks.all(|tick| self.wrap(tick) == first).then_some(first)
    }
}

/// A set of phases.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(in crate::passes) struct TickSet {
    torus: Torus,
    words: SmallVec<[u64; 1]>,
}

impl TickSet {
    pub fn new(torus: Torus, ticks: impl IntoIterator<Item = Tick>) -> Self {
        let words = smallvec![0; (torus.turn() as usize).div_ceil(64)];
        let mut set = Self { torus, words };
        ticks.into_iter().for_each(|tick| set.insert(tick));
        set
    }

    pub fn insert(&mut self, tick: Tick) {
        let place = self.torus.wrap(tick) as usize;
        self.words[place / 64] |= 1 << (place % 64);
    }

    pub fn contains(&self, tick: Tick) -> bool {
        let place = self.torus.wrap(tick) as usize;
        self.words[place / 64] >> (place % 64) & 1 == 1
    }

    pub fn len(&self) -> usize {
        self.words
            .iter()
            .map(|word| word.count_ones() as usize)
            .sum()
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    /// Its members, from the least up.
    pub fn iter(&self) -> impl Iterator<Item = Tick> + '_ {
        let (mut index, mut rest) = (0, self.words[0]);
        std::iter::from_fn(move || {
            while rest == 0 {
                index += 1;
                rest = *self.words.get(index)?;
            }
            let bit = rest.trailing_zeros();
            rest &= rest - 1;
            Some(64 * index as Tick + bit as Tick)
        })
    }

    pub fn unite(&mut self, other: &Self) {
        for (ours, theirs) in self.words.iter_mut().zip(&other.words) {
            *ours |= theirs;
        }
    }

    pub fn intersect(&mut self, other: &Self) {
        for (ours, theirs) in self.words.iter_mut().zip(&other.words) {
            *ours &= theirs;
        }
    }

    /// Every sum of a member and one of `addends`.
    pub fn plus(&self, addends: impl Iterator<Item = Tick>) -> Self {
        let mut sums = Self::new(self.torus, []);
        for addend in addends {
            let addend = self.torus.wrap(addend) as usize;
            // A torus of under 64 ticks takes up only a part of its one word.
            let count = self.words.len();
            let width = self.torus.turn().min(64);
            for (index, &word) in self.words.iter().enumerate() {
                let moved = u128::from(word) << (addend % 64);
                let place = index + addend / 64;
                sums.words[place & (count - 1)] |= moved as u64 & u64::MAX >> (64 - width);
                sums.words[(place + 1) & (count - 1)] |= (moved >> width) as u64;
            }
        }
        sums
    }

    /// Whether two members are half a turn apart, where a table's values are not free.
    pub fn has_opposites(&self) -> bool {
        let half_turn = self.torus.half_turn();
        self.iter().any(|tick| self.contains(tick + half_turn))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::prelude::*;

    #[test]
    fn sets_add_as_their_members_do_on_a_torus_of_any_size() {
        let mut rng = StdRng::seed_from_u64(1);
        for bits in (2..=Torus::MAX_BITS).flat_map(|bits| [bits; 20]) {
            let torus = Torus { bits };
            let [left, right] = [(); 2].map(|()| [(); 4].map(|()| rng.gen_range(-9999..9999)));
            let sums = left.iter().flat_map(|a| right.map(|b| a + b));
            let found = TickSet::new(torus, left).plus(right.into_iter());
            assert_eq!(found, TickSet::new(torus, sums));
        }
    }
}
