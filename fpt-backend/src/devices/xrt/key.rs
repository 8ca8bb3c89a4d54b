//! One key on every kernel of the cards. A run goes to the least busy, and to another if that one fails.

use super::unit::{NAME, Unit};
use crate::Error;
use crate::device::{Job, KeyMaterial, LoadedKey, Output};
use crate::devices::card::CardKey;
use crate::devices::fixed::FixedKey;
use crate::devices::turns::least_busy;
use fpt_kernel::card::Switching;
use std::sync::Arc;

/// Each kernel, with the key unless it was out of use by then.
pub(super) struct Copies(Vec<(Arc<Unit>, Option<CardKey<Unit>>)>);

pub(super) fn load(
    units: &[Arc<Unit>],
    fixed: &FixedKey,
    material: &KeyMaterial,
    switching: Switching,
) -> Result<Copies, Error> {
    let copy = |unit: &Arc<Unit>| {
        if unit.fault().is_some() {
            return Ok((unit.clone(), None));
        }
        match CardKey::load(NAME, unit.clone(), fixed, material, switching) {
            Ok(key) => Ok((unit.clone(), Some(key))),
            Err(_) if unit.fault().is_some() => Ok((unit.clone(), None)),
            Err(error) => Err(error),
        }
    };
    let copies = Copies(units.iter().map(copy).collect::<Result<_, _>>()?);
    if copies.working().next().is_none() {
        return Err(copies.all_failed());
    }
    for (unit, _) in copies.0.iter().filter(|(_, key)| key.is_none()) {
        unit.retire("it did not take a key");
    }
    Ok(copies)
}

impl Copies {
    fn working(&self) -> impl Iterator<Item = (&Unit, &CardKey<Unit>)> {
        let working = self.0.iter().filter(|(unit, _)| unit.fault().is_none());
        working.filter_map(|(unit, key)| Some((&**unit, key.as_ref()?)))
    }

    fn all_failed(&self) -> Error {
        let mut faults: Vec<_> = self.0.iter().filter_map(|(unit, _)| unit.fault()).collect();
        // The kernels of a card fail together.
        faults.dedup();
        Error::device(NAME, faults.join("; "))
    }
}

impl LoadedKey for Copies {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let mut failures: Vec<(&Unit, String)> = Vec::new();
        loop {
            let is_new = |unit: &Unit| {
                failures
                    .iter()
                    .all(|(tried, _)| !std::ptr::eq(*tried, unit))
            };
            let untried = self.working().filter(|(unit, _)| is_new(unit));
            let untried = untried.map(|(unit, key)| (&unit.load, (unit, key)));
            let Some((turn, (unit, key))) = least_busy(untried) else {
                // If a kernel that works refused the run, as for an overflow, that is the cause.
                let refusal = failures.iter().find(|(unit, _)| unit.fault().is_none());
                return Err(refusal.map_or_else(
                    || self.all_failed(),
                    |(_, reason)| Error::device(NAME, reason),
                ));
            };
            let result = key.run(jobs);
            drop(turn);
            match result {
                Err(Error::Device { reason, .. }) => failures.push((unit, reason)),
                Err(error) => return Err(error),
                Ok(outputs) => {
                    // All kernels compute the same bits, so the fault was that kernel's and not the run's.
                    failures
                        .iter()
                        .for_each(|(unit, reason)| unit.retire(reason));
                    return Ok(outputs);
                }
            }
        }
    }
}
