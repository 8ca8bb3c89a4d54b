//! A classic bootstrapping key on a GPU: the host's side of `blind_rotate.cu` and `plain_rotate.cu`.

use super::forms::Forms;
use super::loader::Loader;
use super::lookups::Lookups;
use super::modulus_switch::ModulusSwitch;
use super::spectra::{self, Order};
use crate::driver::Argument::{Int, Pointer};
use crate::driver::{Memory, Stream};
use crate::fault::Fault;
use crate::tuning::COMPLEX;
use fpt_core::KeyShape;

pub(super) struct ClassicKey {
    pub(super) forms: Forms,
    shape: KeyShape,
    modulus_switch: ModulusSwitch,
    spectra: Memory,
    /// The plain kernel's roots. The fast one makes its own.
    roots: Option<Memory>,
}

impl ClassicKey {
    pub(super) fn load(loader: &mut Loader) -> Result<Self, Fault> {
        let shape = loader.plan.shape;
        let (forms, spectra, roots);
        if loader.plan.is_fast() {
            forms = Forms::load(loader, c"blind_rotate")?;
            spectra = upload_arranged(loader, &forms)?;
            roots = None;
        } else {
            forms = Forms::load(loader, c"plain_rotate")?;
            spectra = spectra::upload_key(loader, Order::BitReversed)?;
            roots = Some(spectra::upload_tree(loader.stream, &shape)?);
        }
        Ok(Self {
            forms,
            shape,
            modulus_switch: ModulusSwitch::load(loader)?,
            spectra,
            roots,
        })
    }

    /// Takes each ciphertext of `short`, which it may change, to its outputs in `extracted`.
    pub(super) fn launch(
        &self,
        stream: &mut Stream,
        extracted: &Memory,
        short: &Memory,
        lookups: &Lookups,
        load: usize,
    ) -> Result<(), Fault> {
        let jobs = lookups.jobs;
        let rotations = self.modulus_switch.launch(stream, short, jobs)?;
        let mut arguments = vec![
            Pointer(extracted),
            Pointer(&rotations),
            Pointer(&lookups.polynomials),
            Pointer(&lookups.table_of),
            Pointer(&lookups.first_output),
            Pointer(&lookups.coefficients),
            Pointer(&self.spectra),
            Int(self.shape.lwe_dimension),
        ];
        let scratch;
        if let Some(roots) = &self.roots {
            // An accumulator, its sums and one spectrum. Each polynomial has the same size.
            let polynomials = 2 * self.shape.columns() + 1;
            scratch = stream.scratch(jobs * polynomials * self.shape.points() * COMPLEX)?;
            arguments.extend([Pointer(roots), Pointer(&scratch)]);
        } else {
            arguments.push(Int(jobs));
        }
        let form = self.forms.choose(load);
        stream.launch(&form.kernel, [jobs.div_ceil(form.batch), 1, 1], &arguments)
    }
}

fn upload_arranged(loader: &mut Loader, forms: &Forms) -> Result<Memory, Fault> {
    let module = &forms.largest().module;
    let in_order = spectra::upload_key(loader, Order::Natural)?;
    let arranged = loader.stream.allocate(in_order.bytes())?;
    loader.stream.launch(
        &module.kernel(c"arrange_bootstrap_key", 64, 0)?,
        [spectra::polynomial_count(&loader.plan.shape), 1, 1],
        &[Pointer(&arranged), Pointer(&in_order)],
    )?;
    loader.stream.recycle()?;
    Ok(arranged)
}
