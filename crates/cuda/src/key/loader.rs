//! What each part of a key is loaded with.

use crate::compiler::Compiler;
use crate::driver::{Module, Stream};
use crate::fault::Fault;
use crate::gpu::Gpu;
use crate::plan::Plan;
use crate::unit::Unit;
use fpt_core::KeyMaterial;
use std::sync::Arc;

pub(super) struct Loader<'a> {
    pub(super) gpu: &'a Gpu,
    pub(super) compiler: &'a Compiler,
    pub(super) plan: &'a Plan,
    pub(super) material: &'a KeyMaterial<'a>,
    pub(super) stream: &'a mut Stream,
}

impl Loader<'_> {
    pub(super) fn module(&self, unit: &Unit) -> Result<Arc<Module>, Fault> {
        let cubin = self.compiler.cubin(unit, self.gpu.card().architecture)?;
        Module::load(&self.gpu.context, &cubin)
    }
}
