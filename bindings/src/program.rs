//! Programs an open card with an xclbin, which gives its kernels.
#![allow(unsafe_code)]

use crate::card::Card;
use crate::error::{Error, check};
use crate::{Device, Kernel, Xclbin};
use std::sync::Arc;

impl Device {
    /// Programs the card, and opens each instance of the xclbin's kernel for this process alone.
    ///
    /// # Errors
    /// If the xclbin is for another platform or mode, or the card is in use.
    pub fn program(self, xclbin: &Xclbin) -> Result<Vec<Arc<Kernel>>, Error> {
        if xclbin.is_for_emulation() != self.xrt.emulated {
            return Err(Error::Xclbin(String::from(if self.xrt.emulated {
                "it was built for a card, but XCL_EMULATION_MODE is hw_emu"
            } else {
                "it was built for emulation; set XCL_EMULATION_MODE=hw_emu"
            })));
        }
        // XRT reads the image as a struct, which needs the alignment of its widest field.
        let word = |bytes: &[u8]| {
            let mut word = [0; 8];
            word[..bytes.len()].copy_from_slice(bytes);
            u64::from_ne_bytes(word)
        };
        let image: Vec<u64> = xclbin.bytes().chunks(8).map(word).collect();
        // SAFETY: the handle is open, and `Xclbin` has checked that the image's length, sections
        // and tables lie within it. XRT keeps a copy of its own.
        let status = unsafe {
            self.xrt
                .api()
                .xrtDeviceLoadXclbin(self.handle.0, image.as_ptr().cast())
        };
        let what = format!(
            "load the xclbin, which is for the platform `{}`; has the card another, or is it in use?",
            xclbin.platform()
        );
        check(status, &what)?;
        let card = Arc::new(Card::new(self));
        let open = |unit: &String| Kernel::open(&card, xclbin, unit).map(Arc::new);
        xclbin.units().iter().map(open).collect()
    }
}
