//! An open card.
#![allow(unsafe_code)]

use crate::error::Error;
use crate::handle::{Handle, Kind};
use crate::library::{Xrt, xrt};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A card, before it is programmed.
pub struct Device {
    pub(crate) xrt: &'static Xrt,
    pub(crate) handle: Handle,
    /// Set when the card may still be at work. It then stays open until the process exits.
    pub(crate) abandoned: bool,
}

/// XRT changes its tables of devices without a lock.
pub(crate) fn one_at_a_time() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    LOCK.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Device {
    /// Loads XRT, if that is still to do, and opens the card with this index.
    pub fn open(index: u32) -> Result<Self, Error> {
        let (xrt, _turn) = (xrt()?, one_at_a_time());
        // SAFETY: the call takes any index, and the driver is loaded.
        let handle = Handle::new(Kind::Device, unsafe { xrt.api().xrtDeviceOpen(index) });
        Ok(Self {
            xrt,
            handle: handle.ok_or(Error::NoCard(index))?,
            abandoned: false,
        })
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        if !self.abandoned {
            let _turn = one_at_a_time();
            // SAFETY: the handle is open, and the kernel that used it is closed.
            unsafe { self.handle.close(self.xrt) };
        }
    }
}
