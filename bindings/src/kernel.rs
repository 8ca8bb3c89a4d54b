//! A kernel on a programmed card: its registers, and where its arguments go.
#![allow(unsafe_code)]

use crate::Xclbin;
use crate::card::Card;
use crate::device::one_at_a_time;
use crate::error::{Error, check};
use crate::handle::{Handle, Kind};
use crate::library::Calls;
use std::ffi::CString;
use std::sync::Arc;

/// An open kernel. Any number of threads may [run](crate::Run) it at once.
///
/// XRT's C API cannot stop a run. So after a run or a transfer fails, the card's kernels are *retired*:
/// every later call gives that error, and nothing is freed that the card might still write to.
pub struct Kernel {
    pub(crate) handle: Handle,
    pub(crate) card: Arc<Card>,
}

impl Kernel {
    /// `unit` is one of the xclbin's.
    pub(crate) fn open(card: &Arc<Card>, xclbin: &Xclbin, unit: &str) -> Result<Self, Error> {
        let device = &card.device;
        let refused = || {
            Error::Call(format!(
                "open the kernel `{unit}`; is it in use, or the xclbin damaged?"
            ))
        };
        let name = CString::new(unit).map_err(|_| refused())?;
        let mut uuid = xclbin.uuid();
        let turn = one_at_a_time();
        // SAFETY: the device is open, the UUID has 16 bytes, and the name is a C string.
        let handle = unsafe {
            device.xrt.api().xrtPLKernelOpenExclusive(
                device.handle.0,
                uuid.as_mut_ptr(),
                name.as_ptr(),
            )
        };
        drop(turn);
        Ok(Self {
            handle: Handle::new(Kind::Kernel, handle).ok_or_else(refused)?,
            card: card.clone(),
        })
    }

    pub(crate) fn api(&self) -> Calls<'static> {
        self.card.device.xrt.api()
    }

    /// Whether the card is Vitis's hardware emulation, which is very slow.
    pub fn is_emulated(&self) -> bool {
        self.card.device.xrt.emulated
    }

    /// The error that retired this kernel, if there was one.
    pub fn health(&self) -> Result<(), Error> {
        self.card.failure.get().cloned().map_or(Ok(()), Err)
    }

    pub(crate) fn retire(&self, error: Error) -> Error {
        self.card.failure.get_or_init(|| error).clone()
    }

    /// The control register at a byte offset.
    pub fn read_register(&self, offset: u32) -> Result<u32, Error> {
        self.health()?;
        let mut value = 0;
        // SAFETY: the kernel is open, and XRT checks the offset.
        let status = unsafe {
            self.api()
                .xrtKernelReadRegister(self.handle.0, offset, &mut value)
        };
        check(status, "read a register of the kernel").map_err(|error| self.retire(error))?;
        Ok(value)
    }

    /// The register that the xclbin gives for an argument, if it has that argument.
    pub fn argument_offset(&self, argument: u16) -> Option<u32> {
        // SAFETY: the kernel is open, and XRT checks the index.
        let offset = unsafe {
            self.api()
                .xrtKernelArgOffset(self.handle.0, argument.into())
        };
        (offset != u32::MAX).then_some(offset)
    }

    /// The memory bank that an argument's port reaches.
    pub(crate) fn bank(&self, argument: u16) -> Result<u32, Error> {
        // SAFETY: the kernel is open, and XRT checks the index.
        let bank = unsafe {
            self.api()
                .xrtKernelArgGroupId(self.handle.0, argument.into())
        };
        u32::try_from(bank)
            .map_err(|_| Error::Xclbin(format!("it connects argument {argument} to no memory")))
    }
}

impl Drop for Kernel {
    fn drop(&mut self) {
        if self.health().is_ok() {
            // SAFETY: the handle is open, and no run or buffer is left, as each holds the kernel.
            unsafe { self.handle.close(self.card.device.xrt) };
        }
    }
}
