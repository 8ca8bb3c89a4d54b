//! The bootstrapping key on a GPU: the host's side of `blind_rotate.cu` and `plain_rotate.cu`.

use super::loader::Loader;
use crate::driver::Argument::{Int, Pointer};
use crate::driver::{Kernel, Memory, Stream};
use crate::fault::Fault;
use crate::gpu::BATCHES_PER_RUN;
use crate::plan::{COMPLEX, FAST_THREADS};
use fpt_core::{KeyPolynomial, KeyShape, Table};
use std::f64::consts::PI;

pub(super) struct BootstrapKey {
    shape: KeyShape,
    multiprocessors: usize,
    spectra: Memory,
    kernels: Kernels,
}

enum Kernels {
    /// Each batch size with its kernel, from the smallest.
    Fast(Vec<(usize, Kernel)>),
    Plain {
        kernel: Kernel,
        roots: Memory,
    },
}

/// The tables of some jobs, and their outputs. The kernels trust these indices.
pub(crate) struct Lookups {
    pub(super) jobs: usize,
    pub(super) outputs: usize,
    polynomials: Memory,
    table_of: Memory,
    first_output: Memory,
    coefficients: Memory,
}

impl Lookups {
    /// Job j has `tables[j]`, whose polynomial is number `table_of[j]` of `polynomials`.
    pub(super) fn upload(
        stream: &mut Stream,
        polynomials: Memory,
        table_of: &[u32],
        tables: &[&Table],
    ) -> Result<Self, Fault> {
        let jobs = tables.len();
        let mut first_output = vec![0];
        let mut coefficients = Vec::with_capacity(jobs);
        for table in tables {
            coefficients.extend(table.outputs().iter().map(|&index| index as u32));
            first_output.push(coefficients.len() as u32);
        }
        let all = stream.upload_words(&[table_of, &first_output, &coefficients].concat())?;
        let part = |start: usize, words: usize| all.rows(start..start + words, size_of::<u32>());
        Ok(Self {
            jobs,
            outputs: coefficients.len(),
            polynomials,
            table_of: part(0, jobs),
            first_output: part(jobs, jobs + 1),
            coefficients: part(2 * jobs + 1, coefficients.len()),
        })
    }
}

impl BootstrapKey {
    pub(super) fn load(loader: &mut Loader) -> Result<Self, Fault> {
        let (spectra, kernels) = match loader.plan.is_fast() {
            true => load_fast(loader)?,
            false => load_plain(loader)?,
        };
        Ok(Self {
            shape: loader.plan.shape,
            multiprocessors: loader.gpu.card().multiprocessors,
            spectra,
            kernels,
        })
    }

    /// The most jobs in one launch. Each of the plain kernel's has its own scratch memory.
    pub(super) fn most_jobs(&self) -> usize {
        match self.kernels {
            Kernels::Fast(_) => BATCHES_PER_RUN * self.multiprocessors,
            Kernels::Plain { .. } => 2 * self.multiprocessors,
        }
    }

    /// The jobs of two whole waves of blocks.
    pub(super) fn round(&self) -> usize {
        let batch = match &self.kernels {
            Kernels::Fast(forms) => forms.last().map_or(1, |(batch, _)| *batch),
            Kernels::Plain { .. } => 1,
        };
        2 * batch * self.multiprocessors
    }

    /// Takes the smallest batch with which the GPU's whole `load` is one wave of blocks.
    pub(super) fn launch(
        &self,
        stream: &mut Stream,
        extracted: &Memory,
        rotations: &Memory,
        lookups: &Lookups,
        load: usize,
    ) -> Result<(), Fault> {
        let jobs = lookups.jobs;
        let mut arguments = vec![
            Pointer(extracted),
            Pointer(rotations),
            Pointer(&lookups.polynomials),
            Pointer(&lookups.table_of),
            Pointer(&lookups.first_output),
            Pointer(&lookups.coefficients),
            Pointer(&self.spectra),
            Int(self.shape.lwe_dimension),
        ];
        match &self.kernels {
            Kernels::Fast(forms) => {
                let is_one_wave = |(batch, _): &&(usize, _)| load <= batch * self.multiprocessors;
                let form = forms.iter().find(is_one_wave).or(forms.last());
                let (batch, kernel) = form.expect("a fast plan has a tuning");
                arguments.push(Int(jobs));
                stream.launch(kernel, [jobs.div_ceil(*batch), 1, 1], &arguments)
            }
            Kernels::Plain { kernel, roots } => {
                // An accumulator, its sums and one spectrum. Each polynomial has the same size.
                let polynomials = 2 * self.shape.columns() + 1;
                let scratch = stream.scratch(jobs * polynomials * self.shape.points() * COMPLEX)?;
                arguments.extend([Pointer(roots), Pointer(&scratch)]);
                stream.launch(kernel, [jobs, 1, 1], &arguments)
            }
        }
    }
}

fn load_fast(loader: &mut Loader) -> Result<(Memory, Kernels), Fault> {
    let plan = loader.plan;
    let mut forms = Vec::new();
    let mut arrange = None;
    for tuning in plan.tunings(loader.gpu.card().architecture) {
        let module = loader.module(&plan.fast_rotation(tuning))?;
        let kernel = module.kernel(
            c"blind_rotate",
            FAST_THREADS,
            plan.fast_shared_bytes(tuning),
        )?;
        forms.push((tuning.batch, kernel));
        if arrange.is_none() {
            arrange = Some(module.kernel(c"arrange_bootstrap_key", 64, 0)?);
        }
    }

    let in_order = upload_spectra(loader, |place| place)?;
    let arranged = loader.stream.allocate(in_order.bytes())?;
    loader.stream.launch(
        &arrange.expect("a fast plan has a tuning"),
        [polynomial_count(&plan.shape), 1, 1],
        &[Pointer(&arranged), Pointer(&in_order)],
    )?;
    loader.stream.recycle()?;
    Ok((arranged, Kernels::Fast(forms)))
}

fn load_plain(loader: &mut Loader) -> Result<(Memory, Kernels), Fault> {
    let plan = loader.plan;
    let points = plan.shape.points();
    let module = loader.module(&plan.plain_rotation())?;
    let kernel = module.kernel(
        c"plain_rotate",
        plan.plain_threads(),
        plan.plain_shared_bytes(),
    )?;
    let roots = loader.stream.upload_rows(points, COMPLEX, |node, out| {
        // The tree has no node 0.
        out.copy_from_slice(bytemuck::bytes_of(&root(node.max(1))));
    })?;
    let spectra = upload_spectra(loader, |place| reverse(place, points.ilog2()))?;
    Ok((spectra, Kernels::Plain { kernel, roots }))
}

fn polynomial_count(shape: &KeyShape) -> usize {
    shape.lwe_dimension * shape.rows() * shape.columns()
}

/// The key as [step][level][input][output][place], with the value number `order(place)`.
fn upload_spectra(loader: &mut Loader, order: impl Fn(usize) -> usize) -> Result<Memory, Fault> {
    let shape = loader.plan.shape;
    let columns = shape.columns();
    let fill = |index: usize, out: &mut [u8]| {
        let row = index / columns;
        let spectrum = loader.material.bootstrap_spectrum(KeyPolynomial {
            step: row / shape.rows(),
            level: row % shape.rows() / columns,
            input: row % columns,
            output: index % columns,
        });
        let out: &mut [[f64; 2]] = bytemuck::cast_slice_mut(out);
        for (place, value) in out.iter_mut().enumerate() {
            *value = spectrum[order(place)];
        }
    };
    let row_bytes = shape.points() * COMPLEX;
    (loader.stream).upload_rows(polynomial_count(&shape), row_bytes, fill)
}

fn reverse(index: usize, bits: u32) -> usize {
    let shifted = index.reverse_bits().checked_shr(usize::BITS - bits);
    shifted.unwrap_or(0)
}

/// The root that splits a node of the plain FFT's tree, as `[re, im]`.
fn root(node: usize) -> [f64; 2] {
    let depth = node.ilog2();
    let half_turns = (0.25 + reverse(node, depth) as f64) / f64::from(1 << depth);
    // The rounding of a large angle would add to the noise, so whole quarter turns come off first.
    let quarters = (2.0 * half_turns).round();
    let (sin, cos) = libm::sincos(PI * (half_turns - quarters / 2.0));
    match quarters as u32 {
        0 => [cos, sin],
        1 => [-sin, cos],
        _ => [-cos, -sin],
    }
}
