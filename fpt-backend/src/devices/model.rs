//! The `model` device: the bits that the fixed-point kernel gives, computed on this CPU.

use super::fixed::{FixedKey, FormatOptions};
use crate::Error;
use crate::device::{
    Arithmetic, Device, Job, KeyMaterial, LoadedKey, ModulusSwitch, Options, Output, Steps, Table,
};
use crate::noise::NoiseBudget;
use fpt_kernel::model::{self, BootstrapKey, KeySwitchKey, Model, Rotation};

const NAME: &str = "model";

struct ModelDevice {
    formats: FormatOptions,
    threads: usize,
}

pub(super) fn open(options: &mut Options) -> Result<Box<dyn Device>, Error> {
    Ok(Box::new(ModelDevice {
        threads: options.threads()?,
        formats: FormatOptions::take(options)?,
    }))
}

impl Device for ModelDevice {
    fn name(&self) -> &str {
        NAME
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        let FixedKey {
            plan,
            bootstrap,
            key_switch,
        } = self.formats.load(key)?;
        Ok(Box::new(ModelKey {
            model: Model::new(plan),
            bootstrap,
            key_switch,
            modulus_switch: key.modulus_switch().clone(),
        }))
    }

    fn arithmetic(&self) -> Arithmetic {
        Arithmetic::FixedPoint
    }

    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        self.formats.noise(stock)
    }

    fn runs_in_flight(&self) -> usize {
        self.threads
    }

    fn scales_with_fill(&self) -> bool {
        true
    }

    fn property(&self, name: &str) -> Option<String> {
        let threads = self.threads;
        match name {
            "formats" => Some(self.formats.text().to_owned()),
            "threads" => Some(threads.to_string()),
            "description" => Some(format!(
                "the fixed-point kernel's bits, on this CPU (threads={threads})"
            )),
            _ => None,
        }
    }
}

struct ModelKey {
    model: Model,
    bootstrap: BootstrapKey,
    key_switch: KeySwitchKey,
    modulus_switch: ModulusSwitch,
}

impl LoadedKey for ModelKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        self.run_in_steps(jobs)
    }
}

impl Steps for ModelKey {
    fn key_switch(&self, batch: &[&[u64]]) -> Result<Vec<Vec<u64>>, Error> {
        Ok(batch
            .iter()
            .map(|lwe| model::key_switch(self.model.plan(), &self.key_switch, lwe))
            .collect())
    }

    fn bootstrap(&self, batch: &[(&[u64], &Table)]) -> Result<Vec<Output>, Error> {
        let prepare = |(lwe, table): &(&[u64], &Table)| {
            let table = self
                .bootstrap
                .table(table.polynomial())
                .map_err(|error| Error::Input(error.to_string()))?;
            let switched = self
                .modulus_switch
                .apply(lwe)
                .into_iter()
                .map(|value| value as usize);
            Ok((table, switched.collect::<Vec<_>>()))
        };
        let inputs = batch
            .iter()
            .map(prepare)
            .collect::<Result<Vec<_>, Error>>()?;
        let rotations: Vec<_> = inputs
            .iter()
            .map(|(table, switched)| Rotation { table, switched })
            .collect();
        let results = self.model.blind_rotate(&self.bootstrap, &rotations);
        let outputs = results
            .iter()
            .zip(batch)
            .map(|((accumulator, overflow), (_, table))| {
                if overflow.any() {
                    return Err(Error::device(NAME, overflow));
                }
                Ok(table
                    .outputs()
                    .iter()
                    .map(|&power| model::extract(self.model.plan(), accumulator, power))
                    .collect())
            });
        outputs.collect()
    }
}
