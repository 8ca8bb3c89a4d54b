//! One key on several cards. A run goes to the least busy, and to another if that one fails.

use super::card::{Card, NAME};
use crate::Error;
use crate::device::{Job, KeyMaterial, LoadedKey, Output};
use crate::devices::card::CardKey;
use crate::devices::fixed::FixedKey;
use fpt_kernel::card::Switching;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// Each card, with the key unless the card was out of use by then.
pub(super) struct Copies(Vec<(Arc<Card>, Option<CardKey<Card>>)>);

pub(super) fn load(
    cards: &[Arc<Card>],
    fixed: &FixedKey,
    material: &KeyMaterial,
    switching: Switching,
) -> Result<Copies, Error> {
    let copy = |card: &Arc<Card>| {
        if card.fault().is_some() {
            return Ok((card.clone(), None));
        }
        match CardKey::load(NAME, card.clone(), fixed, material, switching) {
            Ok(key) => Ok((card.clone(), Some(key))),
            Err(_) if card.fault().is_some() => Ok((card.clone(), None)),
            Err(error) => Err(error),
        }
    };
    let copies = Copies(cards.iter().map(copy).collect::<Result<_, _>>()?);
    if copies.working().next().is_none() {
        return Err(copies.all_failed());
    }
    for (card, _) in copies.0.iter().filter(|(_, key)| key.is_none()) {
        card.retire("it did not take a key");
    }
    Ok(copies)
}

impl Copies {
    fn working(&self) -> impl Iterator<Item = (&Card, &CardKey<Card>)> {
        let working = self.0.iter().filter(|(card, _)| card.fault().is_none());
        working.filter_map(|(card, key)| Some((&**card, key.as_ref()?)))
    }

    fn all_failed(&self) -> Error {
        let faults: Vec<_> = self.0.iter().filter_map(|(card, _)| card.fault()).collect();
        Error::device(NAME, faults.join("; "))
    }
}

impl LoadedKey for Copies {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let mut failures: Vec<(&Card, String)> = Vec::new();
        loop {
            let is_new = |card: &Card| {
                failures
                    .iter()
                    .all(|(tried, _)| !std::ptr::eq(*tried, card))
            };
            let untried = self.working().filter(|(card, _)| is_new(card));
            let Some((card, key)) =
                untried.min_by_key(|(card, _)| card.load.load(Ordering::Relaxed))
            else {
                // If a card that works refused the run, as for an overflow, that is the cause.
                let refusal = failures.iter().find(|(card, _)| card.fault().is_none());
                return Err(refusal.map_or_else(
                    || self.all_failed(),
                    |(_, reason)| Error::device(NAME, reason),
                ));
            };
            card.load.fetch_add(1, Ordering::Relaxed);
            let result = key.run(jobs);
            card.load.fetch_sub(1, Ordering::Relaxed);
            match result {
                Err(Error::Device { reason, .. }) => failures.push((card, reason)),
                Err(error) => return Err(error),
                Ok(outputs) => {
                    // All cards compute the same bits, so the fault was the card's and not the run's.
                    failures
                        .iter()
                        .for_each(|(card, reason)| card.retire(reason));
                    return Ok(outputs);
                }
            }
        }
    }
}
