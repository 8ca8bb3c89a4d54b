//! One round of a graph on a GPU: sums, and then what they are for. It is uploaded on a stream of
//! its own while the round before it computes.

use super::arena::Slot;
use crate::driver::{Address, Download, Memory, Stream};
use crate::fault::Fault;
use crate::key::{GpuKey, Lookups, SumList, Sums};
use fpt_core::{KeySwitch, Table};
use fpt_graph::encrypted::StoredSum;
use std::rc::Rc;

/// What becomes of a round's sums.
pub(super) enum Purpose {
    /// The start of each mask goes to the host.
    Masks,
    /// Each goes to the host whole.
    Outputs,
    /// As with `Masks`, and each is bootstrapped into the addresses that `places` lists.
    Bootstraps { lookups: Lookups, places: Memory },
}

impl Purpose {
    pub(super) fn bootstraps(
        key: &GpuKey,
        stream: &mut Stream,
        tables: &[&Table],
        results: &[Vec<Rc<Slot>>],
    ) -> Result<Self, Fault> {
        let places: Vec<Address> = results.iter().flatten().map(|slot| slot.address).collect();
        Ok(Self::Bootstraps {
            lookups: key.lookups(stream, tables)?,
            places: stream.upload_words(&places)?,
        })
    }
}

pub(super) struct Round {
    pub(super) stream: Stream,
    purpose: Purpose,
    sums: Sums,
    /// The inputs that no earlier round has read, and their places.
    new_inputs: Memory,
    new_places: Memory,
}

impl Round {
    /// An input crosses the bus with the first round that reads it.
    pub(super) fn upload<'a>(
        key: &GpuKey,
        mut stream: Stream,
        purpose: Purpose,
        sums: impl Iterator<Item = &'a StoredSum<Rc<Slot>>>,
    ) -> Result<Self, Fault> {
        let mut list = SumList::default();
        let mut inputs = Vec::new();
        let mut places = Vec::new();
        for sum in sums {
            let terms = sum.terms.iter();
            list.push(
                sum.constant,
                terms.map(|(slot, weight)| (slot.address, *weight)),
            );
            for (slot, _) in &sum.terms {
                if let Some(lwe) = slot.take_upload() {
                    inputs.push(lwe);
                    places.push(slot.address);
                }
            }
        }

        let new_inputs = stream.scratch(inputs.len() * key.values.bytes)?;
        stream.upload(&new_inputs, |out| {
            for (lwe, row) in inputs.iter().zip(out.chunks_exact_mut(key.values.bytes)) {
                key.plan.width.write_value(lwe, row);
            }
        })?;
        Ok(Self {
            purpose,
            sums: list.upload(&mut stream)?,
            new_inputs,
            new_places: stream.upload_words(&places)?,
            stream,
        })
    }

    /// The blind rotations in it.
    pub(super) fn bootstraps(&self) -> usize {
        match self.purpose {
            Purpose::Bootstraps { .. } => self.sums.count,
            Purpose::Masks | Purpose::Outputs => 0,
        }
    }

    /// Enqueues all its kernels, and the download of what the host needs. `load` counts all jobs
    /// that the GPU has.
    pub(super) fn launch(&mut self, key: &GpuKey, load: usize) -> Result<Download, Fault> {
        let stream = &mut self.stream;
        key.values
            .scatter(stream, &self.new_inputs, &self.new_places)?;
        let (formed, masks) = key.values.form(stream, &self.sums)?;
        match &self.purpose {
            Purpose::Masks => stream.download(&masks),
            Purpose::Outputs => stream.download(&formed),
            Purpose::Bootstraps { lookups, places } => {
                let results = bootstrap_in_order(key, stream, &formed, lookups, load)?;
                key.values.scatter(stream, &results, places)?;
                stream.download(&masks)
            }
        }
    }
}

/// With the key switch where it keeps ciphertexts under their own key.
fn bootstrap_in_order(
    key: &GpuKey,
    stream: &mut Stream,
    inputs: &Memory,
    lookups: &Lookups,
    load: usize,
) -> Result<Memory, Fault> {
    match key.plan.shape.order() {
        KeySwitch::Before => {
            let short = key.switched(stream, inputs)?;
            key.bootstrap(stream, &short, lookups, load)
        }
        KeySwitch::After => {
            let extracted = key.bootstrap(stream, inputs, lookups, load)?;
            key.switched(stream, &extracted)
        }
        _ => key.bootstrap(stream, inputs, lookups, load),
    }
}
