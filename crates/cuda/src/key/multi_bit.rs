//! A multi-bit bootstrapping key on a GPU: the host's side of `kernels/multi_bit/`.
//!
//! Two kernels take turns. One makes the bundles of a wave of jobs for as many steps as a workspace
//! holds, and the other takes those steps. So the key is read once for a wave, and the whole GPU
//! makes the bundles of a lone job.

use super::forms::{Form, Forms};
use super::loader::Loader;
use super::lookups::Lookups;
use super::spectra::{self, Order};
use crate::driver::Argument::{Int, Pointer};
use crate::driver::{Kernel, Memory, Stream};
use crate::fault::Fault;
use crate::plan::{BUNDLE_THREADS, BUNDLE_TILE, Plan};
use crate::tuning::{COMPLEX, FAST_THREADS};
use crate::workspaces::Workspaces;
use std::sync::Arc;

/// The threads that start an accumulator, or extract its samples.
const THREADS: usize = 256;

pub(super) struct MultiBitKey {
    pub(super) forms: Forms,
    plan: Plan,
    spectra: Memory,
    /// The values of X^rotation in a spectrum are among these.
    powers: Memory,
    /// The roots of the FFT, in the form that the plan's kernel reads.
    twiddles: Memory,
    start: Kernel,
    make_bundles: Kernel,
    extract: Kernel,
    workspaces: Arc<Workspaces>,
}

/// The jobs that go through all steps together.
struct Wave {
    jobs: usize,
    ciphertexts: Memory,
    accumulators: Memory,
}

/// What the waves of one launch use in turn.
struct Room {
    /// The steps whose bundles it holds.
    steps: usize,
    bundles: Memory,
    /// Only the plain kernel needs this.
    scratch: Option<Memory>,
}

impl MultiBitKey {
    pub(super) fn load(loader: &mut Loader) -> Result<Self, Fault> {
        let (plan, shape) = (loader.plan, loader.plan.shape);
        let (forms, twiddles);
        if plan.is_fast() {
            forms = Forms::load(loader, c"multi_bit_steps")?;
            twiddles = make_twiddles(loader, forms.largest())?;
        } else {
            forms = Forms::load(loader, c"plain_multi_bit_steps")?;
            twiddles = spectra::upload_tree(loader.stream, &shape)?;
        }
        let ends = loader.module(&plan.accumulators())?;
        let bundles = loader.module(&plan.bundles())?;
        let rotation_bytes = BUNDLE_TILE * shape.ggsws_per_group() * size_of::<u32>();
        Ok(Self {
            forms,
            plan: plan.clone(),
            spectra: spectra::upload_key(loader, Order::BitReversed)?,
            powers: spectra::upload_powers(loader.stream, &shape)?,
            twiddles,
            start: ends.kernel(c"start_accumulators", THREADS, 0)?,
            make_bundles: bundles.kernel(c"make_bundles", BUNDLE_THREADS, rotation_bytes)?,
            extract: ends.kernel(c"extract_samples", THREADS, 0)?,
            workspaces: loader.gpu.workspaces.clone(),
        })
    }

    /// Takes each ciphertext of `short` to its outputs in `extracted`.
    pub(super) fn launch(
        &self,
        stream: &mut Stream,
        extracted: &Memory,
        short: &Memory,
        lookups: &Lookups,
        load: usize,
    ) -> Result<(), Fault> {
        let (shape, jobs) = (&self.plan.shape, lookups.jobs);
        if jobs == 0 {
            return Ok(());
        }
        let accumulator_bytes = shape.columns() * self.polynomial_bytes();
        let accumulators = stream.scratch(jobs * accumulator_bytes)?;
        let arguments = [
            Pointer(&accumulators),
            Pointer(short),
            Pointer(&lookups.polynomials),
            Pointer(&lookups.table_of),
            Int(shape.lwe_dimension),
        ];
        stream.launch(&self.start, [jobs, 1, 1], &arguments)?;

        let form = self.forms.choose(load);
        let wave_jobs = self.forms.wave(form).min(jobs);
        let room = self.room(stream, wave_jobs)?;
        for first in (0..jobs).step_by(wave_jobs) {
            let rows = first..jobs.min(first + wave_jobs);
            let wave = Wave {
                jobs: rows.len(),
                ciphertexts: short.rows(rows.clone(), short.bytes() / jobs),
                accumulators: accumulators.rows(rows, accumulator_bytes),
            };
            self.rotate(stream, form, &wave, &room)?;
        }

        let arguments = [
            Pointer(extracted),
            Pointer(&accumulators),
            Pointer(&lookups.first_output),
            Pointer(&lookups.coefficients),
        ];
        stream.launch(&self.extract, [jobs, 1, 1], &arguments)
    }

    fn polynomial_bytes(&self) -> usize {
        self.plan.shape.points() * COMPLEX
    }

    /// Room for at least one step of a wave of `jobs`.
    fn room(&self, stream: &mut Stream, jobs: usize) -> Result<Room, Fault> {
        let shape = &self.plan.shape;
        let step_bytes = jobs * shape.rows() * shape.columns() * self.polynomial_bytes();
        let steps = (self.workspaces.budget() / step_bytes).clamp(1, shape.groups());
        // A sum for each column, and one spectrum.
        let scratch_bytes = jobs * (shape.columns() + 1) * self.polynomial_bytes();
        let scratch = (!self.plan.is_fast()).then(|| stream.scratch(scratch_bytes));
        Ok(Room {
            steps,
            bundles: self.workspaces.take(steps * step_bytes)?,
            scratch: scratch.transpose()?,
        })
    }

    fn rotate(
        &self,
        stream: &mut Stream,
        form: &Form,
        wave: &Wave,
        room: &Room,
    ) -> Result<(), Fault> {
        let shape = &self.plan.shape;
        for first_step in (0..shape.groups()).step_by(room.steps) {
            let steps = room.steps.min(shape.groups() - first_step);
            let tiles = wave.jobs.div_ceil(BUNDLE_TILE);
            let arguments = [
                Pointer(&room.bundles),
                Pointer(&self.spectra),
                Pointer(&self.powers),
                Pointer(&wave.ciphertexts),
                Int(shape.lwe_dimension),
                Int(first_step),
                Int(wave.jobs),
            ];
            let grid = [tiles, self.plan.bundle_blocks(), steps];
            stream.launch(&self.make_bundles, grid, &arguments)?;

            let arguments = [
                Pointer(&wave.accumulators),
                Pointer(&room.bundles),
                Pointer(&self.twiddles),
                Int(steps),
                room.scratch.as_ref().map_or(Int(wave.jobs), Pointer),
            ];
            let grid = [wave.jobs.div_ceil(form.batch), 1, 1];
            stream.launch(&form.kernel, grid, &arguments)?;
        }
        Ok(())
    }
}

/// Every form has the same twiddles.
fn make_twiddles(loader: &mut Loader, form: &Form) -> Result<Memory, Fault> {
    let shared_bytes = form.kernel.shared_bytes();
    let save = form
        .module
        .kernel(c"save_twiddles", FAST_THREADS, shared_bytes)?;
    let twiddles = loader.stream.allocate(loader.plan.twiddle_bytes())?;
    loader
        .stream
        .launch(&save, [1, 1, 1], &[Pointer(&twiddles)])?;
    loader.stream.recycle()?;
    Ok(twiddles)
}
