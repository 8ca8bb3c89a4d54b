//! All parts of a key on one GPU, and the steps of a job that they make.

use super::classic::ClassicKey;
use super::forms::Forms;
use super::key_switch::KeySwitchKey;
use super::loader::Loader;
use super::lookups::Lookups;
use super::multi_bit::MultiBitKey;
use super::tables::Tables;
use super::values::ValueKernels;
use crate::compiler::Compiler;
use crate::driver::{Memory, Stream};
use crate::fault::Fault;
use crate::gpu::Gpu;
use crate::plan::Plan;
use fpt_core::{KeyMaterial, Table};

/// The most bytes of extracted ciphertexts in one launch, which bounds each stream's buffers.
const OUTPUT_BYTES: usize = 64 << 20;

pub(crate) struct GpuKey {
    pub(crate) plan: Plan,
    bootstrap: BootstrapKey,
    key_switch: Option<KeySwitchKey>,
    tables: Tables,
    pub(crate) values: ValueKernels,
    /// The bootstraps in a full round of a graph.
    pub(crate) round: usize,
    /// The most jobs in one launch.
    pub(crate) most_jobs: usize,
}

enum BootstrapKey {
    Classic(ClassicKey),
    MultiBit(MultiBitKey),
}

impl BootstrapKey {
    fn load(loader: &mut Loader) -> Result<Self, Fault> {
        match loader.plan.shape.is_multi_bit() {
            false => ClassicKey::load(loader).map(Self::Classic),
            true => MultiBitKey::load(loader).map(Self::MultiBit),
        }
    }

    fn forms(&self) -> &Forms {
        match self {
            Self::Classic(key) => &key.forms,
            Self::MultiBit(key) => &key.forms,
        }
    }
}

impl GpuKey {
    pub(crate) fn load(
        gpu: &Gpu,
        compiler: &Compiler,
        plan: &Plan,
        material: &KeyMaterial,
    ) -> Result<Self, Fault> {
        let card = gpu.card();
        compiler.prepare(&plan.units(card.architecture), card.architecture)?;
        gpu.with_stream(|stream| {
            let loader = &mut Loader {
                gpu,
                compiler,
                plan,
                material,
                stream,
            };
            let has_key_switch = plan.shape.has_key_switch;
            let key_switch = has_key_switch.then(|| KeySwitchKey::load(loader));
            let key_switch = key_switch.transpose()?;
            let bootstrap = BootstrapKey::load(loader)?;
            Ok(Self {
                plan: plan.clone(),
                most_jobs: bootstrap.forms().most_jobs(),
                round: bootstrap.forms().round(),
                values: ValueKernels::load(loader)?,
                bootstrap,
                key_switch,
                tables: Tables::new(plan),
            })
        })
    }

    /// The bytes of a ciphertext of dimension n.
    pub(crate) fn short_bytes(&self) -> usize {
        self.plan.width.lwe_bytes(self.plan.shape.lwe_dimension)
    }

    /// The bytes of a ciphertext of dimension kN.
    pub(crate) fn long_bytes(&self) -> usize {
        self.plan
            .width
            .lwe_bytes(self.plan.shape.extracted_dimension())
    }

    /// The most outputs in one launch, unless a single job has more.
    pub(crate) fn most_outputs(&self) -> usize {
        OUTPUT_BYTES / self.long_bytes().max(self.short_bytes())
    }

    /// Uploads what a blind rotation needs to know of each job's table.
    pub(crate) fn lookups(&self, stream: &mut Stream, tables: &[&Table]) -> Result<Lookups, Fault> {
        let (polynomials, table_of) = self.tables.place(stream, tables)?;
        Lookups::upload(stream, polynomials, &table_of, tables)
    }

    /// Switches each ciphertext of `long` into `short`.
    pub(crate) fn key_switch(
        &self,
        stream: &mut Stream,
        long: &Memory,
        short: &Memory,
    ) -> Result<(), Fault> {
        let count = long.bytes() / self.long_bytes();
        assert_eq!(short.bytes(), count * self.short_bytes());
        match &self.key_switch {
            _ if count == 0 => Ok(()),
            Some(key) => key.launch(stream, long, short, count),
            None => Err(Fault("this key has no key switch".to_owned())),
        }
    }

    /// [`Self::key_switch`], into memory for this round.
    pub(crate) fn switched(&self, stream: &mut Stream, long: &Memory) -> Result<Memory, Fault> {
        let short = stream.scratch(long.bytes() / self.long_bytes() * self.short_bytes())?;
        self.key_switch(stream, long, &short)?;
        Ok(short)
    }

    /// Takes each ciphertext of `short`, which it may change, to its table's outputs of dimension
    /// kN. `load` counts all jobs that the GPU has.
    pub(crate) fn bootstrap(
        &self,
        stream: &mut Stream,
        short: &Memory,
        lookups: &Lookups,
        load: usize,
    ) -> Result<Memory, Fault> {
        assert_eq!(short.bytes(), lookups.jobs * self.short_bytes());
        let extracted = stream.scratch(lookups.outputs * self.long_bytes())?;
        match &self.bootstrap {
            BootstrapKey::Classic(key) => key.launch(stream, &extracted, short, lookups, load)?,
            BootstrapKey::MultiBit(key) => key.launch(stream, &extracted, short, lookups, load)?,
        }
        Ok(extracted)
    }
}
