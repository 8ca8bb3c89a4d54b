//! What the driver tells of a GPU before it has a context.

use super::library::{Driver, call};
use crate::fault::Fault;
use cudarc::driver::sys::CUdevice;
use cudarc::driver::sys::CUdevice_attribute::*;

/// One GPU of this machine.
#[derive(Clone, Debug)]
pub(crate) struct Card {
    pub(super) raw: CUdevice,
    /// The driver's number for it.
    pub(crate) ordinal: usize,
    pub(crate) name: String,
    /// The compute capability, such as 90.
    pub(crate) architecture: u32,
    pub(crate) multiprocessors: usize,
    pub(crate) kilohertz: usize,
    pub(crate) memory_bytes: usize,
    /// The most shared memory that a block can opt in to.
    pub(crate) shared_limit: usize,
    /// How many times faster it is in single precision than in double.
    pub(crate) double_slowdown: usize,
}

impl Card {
    pub(crate) fn all(driver: Driver) -> Result<Vec<Self>, Fault> {
        let mut count = 0;
        // SAFETY: it writes one integer.
        unsafe { call!(cuDeviceGetCount(&mut count)) }?;
        (0..count).map(|index| Self::read(driver, index)).collect()
    }

    fn read(_started: Driver, ordinal: i32) -> Result<Self, Fault> {
        let mut raw = 0;
        let mut name = [0u8; 256];
        let mut memory_bytes = 0;
        // SAFETY: each writes one value, or at most the 255 bytes that it is allowed.
        unsafe {
            call!(cuDeviceGet(&mut raw, ordinal))?;
            call!(cuDeviceGetName(name.as_mut_ptr().cast(), 255, raw))?;
            call!(cuDeviceTotalMem_v2(&mut memory_bytes, raw))?;
        }
        let name = name.split(|&byte| byte == 0).next().unwrap_or_default();
        let attribute = |which| -> Result<usize, Fault> {
            let mut value = 0;
            // SAFETY: it writes one integer.
            unsafe { call!(cuDeviceGetAttribute(&mut value, which, raw)) }?;
            Ok(value as usize)
        };
        let major = attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?;
        let minor = attribute(CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?;
        Ok(Self {
            raw,
            ordinal: ordinal as usize,
            name: String::from_utf8_lossy(name).into(),
            architecture: (10 * major + minor) as u32,
            multiprocessors: attribute(CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT)?,
            kilohertz: attribute(CU_DEVICE_ATTRIBUTE_CLOCK_RATE)?,
            memory_bytes,
            shared_limit: attribute(CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN)?,
            double_slowdown: attribute(CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO)?,
        })
    }
}

impl std::fmt::Display for Card {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "GPU {} ({})", self.ordinal, self.name)
    }
}
