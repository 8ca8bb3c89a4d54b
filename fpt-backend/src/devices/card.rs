//! A key on a card, real or simulated: turns the queue's jobs into the card's runs.
//!
//! The modulus switch is always the host's, by TFHE-rs's own code. So a batch whose key switch
//! comes last is one run, and any other is a run for each step.

use super::fixed::FixedKey;
use crate::Error;
use crate::device::{Job, KeyMaterial, LoadedKey, ModulusSwitch, Options, Output, Steps, Table};
use fpt_kernel::card::{CardError, Driver, Runtime, Switching, Work};
use fpt_kernel::model::{Rotation, TableKey};
use std::sync::Arc;

/// The option `key-switch`.
pub(super) fn switching(options: &mut Options) -> Result<Switching, Error> {
    match options.take("key-switch") {
        None | Some("card") => Ok(Switching::Card),
        Some("host") => Ok(Switching::Host),
        Some(other) => Err(Error::setting(
            format_args!("key-switch={other}"),
            "give card or host",
        )),
    }
}

/// A key that has no key switch asks for none on the card.
pub(super) fn switching_of(key: &KeyMaterial, asked: Switching) -> Switching {
    if key.shape().has_key_switch {
        asked
    } else {
        Switching::Host
    }
}

pub(super) struct CardKey<R: Runtime> {
    device: String,
    driver: Driver<R>,
    tables: TableKey,
    modulus_switch: ModulusSwitch,
}

impl<R: Runtime> CardKey<R> {
    /// Uploads a key, if the card's kernel was built for it. Errors name `device`.
    pub(super) fn load(
        device: &str,
        runtime: Arc<R>,
        fixed: &FixedKey,
        key: &KeyMaterial,
        switching: Switching,
    ) -> Result<Self, Error> {
        let driver = Driver::load(
            runtime,
            &fixed.plan,
            &fixed.bootstrap,
            &fixed.key_switch,
            switching_of(key, switching),
        );
        let driver = driver.map_err(|error| match error {
            CardError::Mismatch(_) | CardError::Unsupported(_) => {
                Error::UnsupportedKey(error.to_string())
            }
            _ => Error::device(device, error),
        })?;
        Ok(Self {
            device: device.to_owned(),
            driver,
            tables: fixed.bootstrap.table_key().clone(),
            modulus_switch: key.modulus_switch().clone(),
        })
    }

    fn submit(&self, work: Work) -> Result<Vec<Vec<u64>>, Error> {
        self.driver
            .run(work)
            .map_err(|error| Error::device(&self.device, error))
    }

    fn rotate(
        &self,
        batch: &[(&[u64], &Table)],
        then_switch: bool,
    ) -> Result<Vec<Vec<u64>>, Error> {
        let mut tables: Vec<(&[u64], Vec<i64>)> = Vec::new();
        let mut inputs = Vec::new();
        for (lwe, table) in batch {
            let polynomial = table.polynomial();
            let known = tables.iter().position(|(other, _)| *other == polynomial);
            let switched = self.modulus_switch.apply(lwe).into_iter();
            inputs.push((
                known.unwrap_or(tables.len()),
                switched.map(|value| value as usize).collect::<Vec<_>>(),
            ));
            if known.is_none() {
                let words = self
                    .tables
                    .table(polynomial)
                    .map_err(|error| Error::Input(error.to_string()))?;
                tables.push((polynomial, words));
            }
        }
        let rotations: Vec<_> = inputs
            .iter()
            .map(|(table, switched)| Rotation {
                table: &tables[*table].1,
                switched,
            })
            .collect();
        self.submit(if then_switch {
            Work::BootstrapThenSwitch(&rotations)
        } else {
            Work::Bootstrap(&rotations)
        })
    }
}

impl<R: Runtime> LoadedKey for CardKey<R> {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        let whole = jobs.iter().map(|job| {
            let table = job
                .table()
                .filter(|table| job.switches_after() && table.outputs() == [0]);
            Some((job.input(), table?))
        });
        match whole.collect::<Option<Vec<_>>>() {
            Some(batch) => Ok(self
                .rotate(&batch, true)?
                .into_iter()
                .map(|lwe| vec![lwe])
                .collect()),
            None => self.run_in_steps(jobs),
        }
    }
}

impl<R: Runtime> Steps for CardKey<R> {
    fn key_switch(&self, batch: &[&[u64]]) -> Result<Vec<Vec<u64>>, Error> {
        self.submit(Work::Switch(batch))
    }

    fn bootstrap(&self, batch: &[(&[u64], &Table)]) -> Result<Vec<Output>, Error> {
        let results = self.rotate(batch, false)?;
        let outputs = results.iter().zip(batch).map(|(result, (_, table))| {
            let sample = |&power: &usize| self.driver.map().sample(result, power);
            table.outputs().iter().map(sample).collect()
        });
        Ok(outputs.collect())
    }
}
