//! Memory on a card. XRT keeps a second copy on the host, and every transfer here syncs the two.
#![allow(unsafe_code)]

use crate::Kernel;
use crate::error::{Error, check};
use crate::handle::{Handle, Kind};
use crate::raw::{XCL_BO_SYNC_BO_FROM_DEVICE, XCL_BO_SYNC_BO_TO_DEVICE};
use std::sync::Arc;

const PAGE: usize = 4096;

/// Memory in the bank of one of a kernel's arguments.
pub struct Buffer {
    pub(crate) allocation: Arc<Allocation>,
    pub(crate) bank: u32,
    size: usize,
}

/// Shared by a buffer and the runs that use it.
pub(crate) struct Allocation {
    pub(crate) handle: Handle,
    pub(crate) kernel: Arc<Kernel>,
}

impl Buffer {
    /// `size` bytes of zeros that `argument` can point to. They fill whole pages, so that the
    /// card never reads memory that was not written.
    pub fn new(kernel: &Arc<Kernel>, argument: u16, size: usize) -> Result<Self, Error> {
        kernel.health()?;
        let bank = kernel.bank(argument)?;
        let full = || Error::Call(format!("allocate {size} bytes in memory bank {bank}"));
        let size = size
            .max(1)
            .checked_next_multiple_of(PAGE)
            .ok_or_else(full)?;
        // SAFETY: the device is open, and XRT checks the size and the bank.
        let handle = unsafe {
            kernel
                .api()
                .xrtBOAlloc(kernel.card.device.handle.0, size, 0, bank)
        };
        let mut buffer = Self {
            allocation: Arc::new(Allocation {
                handle: Handle::new(Kind::Buffer, handle).ok_or_else(full)?,
                kernel: kernel.clone(),
            }),
            bank,
            size,
        };
        buffer.write(&vec![0; size / 4])?;
        Ok(buffer)
    }

    /// Copies `words` to the start of the buffer on the card.
    pub fn write(&mut self, words: &[u32]) -> Result<(), Error> {
        let Allocation { handle, kernel } = &*self.allocation;
        let size = self.size_of(words)?;
        // SAFETY: the buffer is open, and both it and `words` have `size` bytes.
        let status = unsafe {
            kernel
                .api()
                .xrtBOWrite(handle.0, words.as_ptr().cast(), size, 0)
        };
        check(status, "write a buffer")?;
        self.sync(XCL_BO_SYNC_BO_TO_DEVICE, size)
    }

    /// Fills `words` from the start of the buffer on the card.
    pub fn read(&mut self, words: &mut [u32]) -> Result<(), Error> {
        let Allocation { handle, kernel } = &*self.allocation;
        let size = self.size_of(words)?;
        self.sync(XCL_BO_SYNC_BO_FROM_DEVICE, size)?;
        // SAFETY: the buffer is open, and both it and `words` have `size` bytes.
        let status = unsafe {
            kernel
                .api()
                .xrtBORead(handle.0, words.as_mut_ptr().cast(), size, 0)
        };
        check(status, "read a buffer")
    }

    fn sync(&self, direction: u32, size: usize) -> Result<(), Error> {
        let Allocation { handle, kernel } = &*self.allocation;
        kernel.health()?;
        // SAFETY: the buffer is open, and has `size` bytes.
        let status = unsafe { kernel.api().xrtBOSync(handle.0, direction, size, 0) };
        check(status, "copy a buffer between the host and the card")
            .map_err(|error| kernel.retire(error))
    }

    /// XRT's own check of bounds overflows.
    fn size_of(&self, words: &[u32]) -> Result<usize, Error> {
        match size_of_val(words) {
            size if (1..=self.size).contains(&size) => Ok(size),
            size => Err(Error::Misuse(format!(
                "cannot copy {size} bytes with a buffer of {}",
                self.size
            ))),
        }
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        if self.kernel.health().is_ok() {
            // SAFETY: the handle is open. A run holds its buffers until it ends or retires the
            // kernel, so the card no longer uses this one.
            unsafe { self.handle.close(self.kernel.card.device.xrt) };
        }
    }
}
