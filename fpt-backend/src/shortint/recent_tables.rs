//! The tables that a key used last. TFHE-rs lends its table anew on each call, and a program uses a
//! few over and over, so jobs share one copy of each and a device sees one handle.

use crate::device::Table;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Mutex;

/// So a key with N = 2,048 keeps 1 MiB at the most.
const SLOTS: usize = 64;

/// Words that decide a polynomial's slot. A table is a row of boxes, and these meet each of 64.
const SAMPLED_WORDS: usize = 64;

/// A direct-mapped cache. A hit is confirmed on every word, since a caller may change a table in
/// place or free it, and so its address proves nothing.
pub(super) struct RecentTables([Mutex<Option<Table>>; SLOTS]);

impl RecentTables {
    pub(super) fn new() -> Self {
        Self([const { Mutex::new(None) }; SLOTS])
    }

    /// A handle to a table with this polynomial. It never waits: a busy slot costs a copy.
    pub(super) fn share(&self, polynomial: &[u64]) -> Table {
        let slot = &self.0[slot_of(polynomial)];
        let recent = slot.try_lock().ok().and_then(|table| table.clone());
        if let Some(table) = recent.filter(|table| table.polynomial() == polynomial) {
            return table;
        }
        let table = Table::new(polynomial);
        if let Ok(mut slot) = slot.try_lock() {
            *slot = Some(table.clone());
        }
        table
    }
}

fn slot_of(polynomial: &[u64]) -> usize {
    let stride = (polynomial.len() / SAMPLED_WORDS).max(1);
    let sampled: Vec<u64> = polynomial.iter().step_by(stride).copied().collect();
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    hasher.hash_one(sampled) as usize % SLOTS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equal_polynomials_share_a_copy_and_a_changed_word_is_seen() {
        let tables = RecentTables::new();
        let mut words = vec![5; 2048];
        let first = tables.share(&words);
        let again = tables.share(&words.clone());
        assert!(std::ptr::eq(first.polynomial(), again.polynomial()));

        // This word is not sampled, so the slot is the same.
        words[1] = 6;
        assert_eq!(slot_of(&words), slot_of(first.polynomial()));
        assert_eq!(tables.share(&words).polynomial(), words);
        assert_eq!(first.polynomial()[1], 5);
    }
}
