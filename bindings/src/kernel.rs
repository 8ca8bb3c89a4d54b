//! The kernel on a programmed card: its registers, and where its arguments go.
#![allow(unsafe_code)]

use crate::device::one_at_a_time;
use crate::error::{Error, check};
use crate::handle::{Handle, Kind};
use crate::library::Calls;
use crate::line::Line;
use crate::{Device, Xclbin};
use once_cell::sync::OnceCell;
use std::ffi::CString;

/// An open kernel. Any number of threads may [run](crate::Run) it at once.
///
/// XRT's C API cannot stop a run. So after a run or a transfer fails, the kernel is *retired*: every later call
/// gives that error, and nothing is freed that the card might still write to.
pub struct Kernel {
    pub(crate) handle: Handle,
    pub(crate) device: Device,
    pub(crate) line: Line,
    failure: OnceCell<Error>,
}

impl Kernel {
    pub(crate) fn open(device: Device, xclbin: &Xclbin) -> Result<Self, Error> {
        let refused = || {
            Error::Call(format!(
                "open the kernel `{}`; is it in use, or the xclbin damaged?",
                xclbin.kernel()
            ))
        };
        let name = CString::new(xclbin.kernel()).map_err(|_| refused())?;
        let mut uuid = xclbin.uuid();
        let turn = one_at_a_time();
        // SAFETY: the device is open, the UUID has 16 bytes, and the name is a C string.
        let handle = unsafe {
            (device.xrt.api()).xrtPLKernelOpenExclusive(
                device.handle.0,
                uuid.as_mut_ptr(),
                name.as_ptr(),
            )
        };
        drop(turn);
        Ok(Self {
            handle: Handle::new(Kind::Kernel, handle).ok_or_else(refused)?,
            device,
            line: Line::default(),
            failure: OnceCell::new(),
        })
    }

    pub(crate) fn api(&self) -> Calls<'static> {
        self.device.xrt.api()
    }

    /// Whether the card is Vitis's hardware emulation, which is very slow.
    pub fn is_emulated(&self) -> bool {
        self.device.xrt.emulated
    }

    /// The error that retired this kernel, if there was one.
    pub fn health(&self) -> Result<(), Error> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    pub(crate) fn retire(&self, error: Error) -> Error {
        self.failure.get_or_init(|| error).clone()
    }

    /// The control register at a byte offset.
    pub fn read_register(&self, offset: u32) -> Result<u32, Error> {
        self.health()?;
        let mut value = 0;
        // SAFETY: the kernel is open, and XRT checks the offset.
        let status =
            unsafe { (self.api()).xrtKernelReadRegister(self.handle.0, offset, &mut value) };
        check(status, "read a register of the kernel").map_err(|error| self.retire(error))?;
        Ok(value)
    }

    /// The register that the xclbin gives for an argument, if it has that argument.
    pub fn argument_offset(&self, argument: u16) -> Option<u32> {
        // SAFETY: the kernel is open, and XRT checks the index.
        let offset = unsafe { (self.api()).xrtKernelArgOffset(self.handle.0, argument.into()) };
        (offset != u32::MAX).then_some(offset)
    }

    /// The memory bank that an argument's port reaches.
    pub(crate) fn bank(&self, argument: u16) -> Result<u32, Error> {
        // SAFETY: the kernel is open, and XRT checks the index.
        let bank = unsafe { (self.api()).xrtKernelArgGroupId(self.handle.0, argument.into()) };
        u32::try_from(bank)
            .map_err(|_| Error::Xclbin(format!("it connects argument {argument} to no memory")))
    }
}

impl Drop for Kernel {
    fn drop(&mut self) {
        self.device.abandoned = self.health().is_err();
        if !self.device.abandoned {
            // SAFETY: the handle is open, and no run or buffer is left, as each holds the kernel.
            unsafe { self.handle.close(self.device.xrt) };
        }
    }
}
