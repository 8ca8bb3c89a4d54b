//! Compiled code on a GPU: a module, its kernels, and their arguments.

use super::context::Context;
use super::library::call;
use super::memory::Memory;
use crate::fault::Fault;
use cudarc::driver::sys::CUfunction_attribute::CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
use cudarc::driver::sys::{CUfunction, CUmodule};
use std::ffi::CStr;
use std::sync::Arc;

/// A loaded cubin. It is unloaded with the last of its kernels.
pub(crate) struct Module {
    raw: CUmodule,
    context: Arc<Context>,
}

/// A kernel, with the size of its blocks.
#[derive(Clone)]
pub(crate) struct Kernel {
    pub(super) raw: CUfunction,
    pub(super) threads: usize,
    shared_bytes: usize,
    _module: Arc<Module>,
}

// SAFETY: the driver's handles of modules and functions may be used from any thread.
unsafe impl Send for Module {}
// SAFETY: as above.
unsafe impl Sync for Module {}
// SAFETY: as above.
unsafe impl Send for Kernel {}
// SAFETY: as above.
unsafe impl Sync for Kernel {}

impl Kernel {
    pub(crate) fn shared_bytes(&self) -> usize {
        self.shared_bytes
    }
}

impl Module {
    /// `cubin` is all that NVRTC gave.
    pub(crate) fn load(context: &Arc<Context>, cubin: &[u8]) -> Result<Arc<Self>, Fault> {
        // The driver reads the image in place, as an ELF file of 64-bit fields.
        let mut aligned = vec![0u64; cubin.len().div_ceil(8)];
        bytemuck::cast_slice_mut(&mut aligned)[..cubin.len()].copy_from_slice(cubin);
        let mut raw = std::ptr::null_mut();
        // SAFETY: the image is whole, so the sizes that it states are true.
        context.enter(|| unsafe { call!(cuModuleLoadData(&mut raw, aligned.as_ptr().cast())) })?;
        let context = context.clone();
        Ok(Arc::new(Self { raw, context }))
    }

    /// The kernel `name`, for blocks of `threads` and `shared_bytes`.
    pub(crate) fn kernel(
        self: &Arc<Self>,
        name: &CStr,
        threads: usize,
        shared_bytes: usize,
    ) -> Result<Kernel, Fault> {
        let mut raw = std::ptr::null_mut();
        // SAFETY: the module is loaded, and the first call writes one handle.
        self.context.enter(|| unsafe {
            call!(cuModuleGetFunction(&mut raw, self.raw, name.as_ptr()))?;
            if shared_bytes > 0 {
                // A block has more than 48 KiB only if its kernel opts in.
                let limit = CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
                call!(cuFuncSetAttribute(raw, limit, shared_bytes as i32))?;
            }
            Ok(())
        })?;
        Ok(Kernel {
            raw,
            threads,
            shared_bytes,
            _module: self.clone(),
        })
    }
}

impl Drop for Module {
    fn drop(&mut self) {
        // SAFETY: a stream holds each kernel that it has launched until it has finished.
        let unload = || unsafe { call!(cuModuleUnload(self.raw)) };
        self.context.release(unload);
    }
}

/// An argument of a kernel, by its type in C++.
#[derive(Clone, Copy)]
pub(crate) enum Argument<'a> {
    Pointer(&'a Memory),
    Int(usize),
    Double(f64),
}

impl Argument<'_> {
    /// The driver reads as many of these bytes as the parameter has. CUDA's hosts are little-endian.
    pub(super) fn bits(self) -> u64 {
        match self {
            Self::Pointer(memory) => memory.address(),
            Self::Int(value) => {
                assert!(i32::try_from(value).is_ok(), "{value} does not fit an int");
                value as u64
            }
            Self::Double(value) => value.to_bits(),
        }
    }
}
