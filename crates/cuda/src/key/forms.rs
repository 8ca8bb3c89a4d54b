//! A key's blind rotation in each of its batch sizes, and the choice among them.

use super::loader::Loader;
use crate::driver::{Kernel, Module};
use crate::fault::Fault;
use crate::gpu::BATCHES_PER_RUN;
use crate::tuning::FAST_THREADS;
use std::ffi::CStr;
use std::sync::Arc;

pub(super) struct Forms {
    /// From the smallest batch. A plain plan has one, whose batch is 1.
    all: Vec<Form>,
    is_fast: bool,
    multiprocessors: usize,
}

pub(super) struct Form {
    /// Jobs in a block.
    pub(super) batch: usize,
    pub(super) kernel: Kernel,
    /// It also has the kernels that prepare a key.
    pub(super) module: Arc<Module>,
}

impl Forms {
    /// `name` is that of the kernel which the plan takes.
    pub(super) fn load(loader: &Loader, name: &CStr) -> Result<Self, Fault> {
        let (plan, card) = (loader.plan, loader.gpu.card());
        let load = |batch, unit, threads, shared_bytes| -> Result<Form, Fault> {
            let module = loader.module(&unit)?;
            Ok(Form {
                batch,
                kernel: module.kernel(name, threads, shared_bytes)?,
                module,
            })
        };
        let mut all = Vec::new();
        for tuning in plan.tunings(card.architecture) {
            let unit = plan.fast_rotation(tuning);
            let shared_bytes = plan.fast_shared_bytes(tuning);
            all.push(load(tuning.batch, unit, FAST_THREADS, shared_bytes)?);
        }
        if !plan.is_fast() {
            let threads = plan.plain_threads();
            let shared_bytes = plan.plain_shared_bytes();
            all.push(load(1, plan.plain_rotation(), threads, shared_bytes)?);
        }
        Ok(Self {
            all,
            is_fast: plan.is_fast(),
            multiprocessors: card.multiprocessors,
        })
    }

    /// The smallest batch with which the GPU's whole `load` is one wave of blocks, or else the largest.
    pub(super) fn choose(&self, load: usize) -> &Form {
        let is_one_wave = |form: &&Form| load <= self.wave(form);
        self.all.iter().find(is_one_wave).unwrap_or(self.largest())
    }

    pub(super) fn largest(&self) -> &Form {
        self.all.last().expect("a plan has a form")
    }

    /// The jobs of one block on each multiprocessor.
    pub(super) fn wave(&self, form: &Form) -> usize {
        form.batch * self.multiprocessors
    }

    /// The jobs of two whole waves of blocks.
    pub(super) fn round(&self) -> usize {
        2 * self.wave(self.largest())
    }

    /// The most jobs in one launch. Each of the plain kernel's has its own scratch memory.
    pub(super) fn most_jobs(&self) -> usize {
        match self.is_fast {
            true => BATCHES_PER_RUN * self.multiprocessors,
            false => self.round(),
        }
    }
}
