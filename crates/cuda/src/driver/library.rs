//! Loads and starts the driver, and turns its codes into words. `cudarc` panics on a missing
//! library or function, so both are looked for here first.

use crate::fault::Fault;
use cudarc::driver::sys::{self, CUresult};
use std::ffi::{CStr, c_char};

/// Every function that this crate calls.
const FUNCTIONS: &[&str] = &[
    "cuCtxPopCurrent_v2",
    "cuCtxPushCurrent_v2",
    "cuDeviceGet",
    "cuDeviceGetAttribute",
    "cuDeviceGetCount",
    "cuDeviceGetName",
    "cuDevicePrimaryCtxRelease_v2",
    "cuDevicePrimaryCtxRetain",
    "cuDeviceTotalMem_v2",
    "cuDriverGetVersion",
    "cuFuncSetAttribute",
    "cuGetErrorName",
    "cuInit",
    "cuLaunchKernel",
    "cuMemAlloc_v2",
    "cuMemFreeHost",
    "cuMemFree_v2",
    "cuMemHostAlloc",
    "cuMemcpyDtoHAsync_v2",
    "cuMemcpyHtoDAsync_v2",
    "cuModuleGetFunction",
    "cuModuleLoadData",
    "cuModuleUnload",
    "cuStreamCreate",
    "cuStreamDestroy_v2",
    "cuStreamQuery",
];

const INSTALL: &str = "install NVIDIA's driver, version 525 or later";

/// Calls a function of the driver, and checks its code.
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        $crate::driver::library::check(
            stringify!($function),
            cudarc::driver::sys::$function($($argument),*),
        )
    };
}
pub(super) use call;

/// Proof that the driver has started and has every one of [`FUNCTIONS`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Driver {
    /// The newest CUDA that it supports, as (major, minor).
    pub(crate) version: (u32, u32),
}

impl Driver {
    pub(crate) fn start() -> Result<Self, Fault> {
        // SAFETY: a library of this name is NVIDIA's driver, which is safe to load.
        if !unsafe { sys::is_culib_present() } {
            return Err(Fault(format!(
                "libcuda.so.1 is not on the library search path; {INSTALL}, and give a container \
                 its GPUs, as with `docker run --gpus all`"
            )));
        }
        // SAFETY: as above. No symbol is used, so its type does not matter.
        let is_missing = |name: &&&str| unsafe { sys::culib().get::<*const ()>(**name) }.is_err();
        if let Some(name) = FUNCTIONS.iter().find(is_missing) {
            return Err(Fault(format!("the driver has no {name}; {INSTALL}")));
        }

        // SAFETY: the flags must be 0, and a second call does no harm.
        unsafe { call!(cuInit(0)) }?;
        let mut version = 0;
        // SAFETY: it writes one integer.
        unsafe { call!(cuDriverGetVersion(&mut version)) }?;
        let (major, minor) = (version as u32 / 1000, version as u32 % 1000 / 10);
        if major < 12 {
            return Err(Fault(format!(
                "the driver is for CUDA {major}.{minor}, and FPT needs CUDA 12 or later; {INSTALL}"
            )));
        }
        Ok(Self {
            version: (major, minor),
        })
    }
}

pub(super) fn check(function: &str, code: CUresult) -> Result<(), Fault> {
    let advice = match code {
        CUresult::CUDA_SUCCESS => return Ok(()),
        CUresult::CUDA_ERROR_OUT_OF_MEMORY => {
            "; drop keys that are not in use, or stop other programs on this GPU"
        }
        CUresult::CUDA_ERROR_NO_DEVICE => {
            "; the driver finds no GPU: check nvidia-smi and CUDA_VISIBLE_DEVICES"
        }
        CUresult::CUDA_ERROR_STUB_LIBRARY => {
            "; this libcuda.so is the toolkit's stub: install NVIDIA's driver, and take the folder \
             `stubs` off LD_LIBRARY_PATH"
        }
        CUresult::CUDA_ERROR_SYSTEM_DRIVER_MISMATCH => {
            "; libcuda.so and the kernel's module differ in version: restart the machine after an \
             update of the driver"
        }
        CUresult::CUDA_ERROR_NOT_INITIALIZED => {
            "; the child of a fork cannot use CUDA if its parent has"
        }
        _ => "",
    };
    Err(Fault(format!("{function} gave {}{advice}", name(code))))
}

fn name(code: CUresult) -> String {
    let mut name: *const c_char = std::ptr::null();
    // SAFETY: it writes one pointer, which is null for a code that it does not know.
    unsafe { sys::cuGetErrorName(code, &mut name) };
    if name.is_null() {
        return format!("error {}", code as u32);
    }
    // SAFETY: the name is a C string that the driver keeps for good.
    unsafe { CStr::from_ptr(name) }.to_string_lossy().into()
}
