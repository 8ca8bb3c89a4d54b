//! What the kernels of a programmed card share.

use crate::device::Device;
use crate::error::Error;
use crate::line::Line;
use once_cell::sync::OnceCell;

/// A programmed card.
pub(crate) struct Card {
    pub(crate) device: Device,
    pub(crate) line: Line,
    /// What retired it, with all its kernels.
    pub(crate) failure: OnceCell<Error>,
}

impl Card {
    pub(crate) fn new(device: Device) -> Self {
        Self {
            device,
            line: Line::default(),
            failure: OnceCell::new(),
        }
    }
}

impl Drop for Card {
    fn drop(&mut self) {
        self.device.abandoned = self.failure.get().is_some();
    }
}
