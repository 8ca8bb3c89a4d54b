//! One kernel of a card behind XRT, as the kernel's driver needs it, and whether it is still trusted.

use crate::devices::turns::Load;
use crate::warning::warn_once;
use fpt_kernel::card::{CardError, Identity, Map, Runtime, Value};
use once_cell::sync::OnceCell;
use std::sync::Arc;
use std::time::Duration;
use xrt_sys::{Argument, Buffer, Device, Error, Kernel, Run, Xclbin};

pub(super) const NAME: &str = "xrt";

/// A run takes about a millisecond on a card, and minutes in Vitis's emulator.
const TIMEOUT: Duration = Duration::from_secs(5);
const EMULATION_TIMEOUT: Duration = Duration::from_secs(3600);

/// A compute unit, as Vitis calls one copy of a kernel.
pub(super) struct Unit {
    pub(super) card: u32,
    /// Which of the card's kernels it is, if there are several.
    number: Option<usize>,
    kernel: Arc<Kernel>,
    timeout: Duration,
    /// Why it gets no more work, though XRT sees no fault.
    distrust: OnceCell<String>,
    /// The queue's threads that are using it, for all keys together.
    pub(super) load: Load,
}

impl Unit {
    pub(super) fn program(
        card: u32,
        device: Device,
        xclbin: &Xclbin,
        timeout: Option<Duration>,
    ) -> Result<Vec<Arc<Self>>, Error> {
        let kernels = device.program(xclbin)?;
        let several = kernels.len() > 1;
        let open = |(unit, kernel): (usize, Arc<Kernel>)| {
            let usual = if kernel.is_emulated() {
                EMULATION_TIMEOUT
            } else {
                TIMEOUT
            };
            Arc::new(Self {
                card,
                number: several.then_some(unit),
                kernel,
                timeout: timeout.unwrap_or(usual),
                distrust: OnceCell::new(),
                load: Load::default(),
            })
        };
        Ok(kernels.into_iter().enumerate().map(open).collect())
    }

    /// What the kernel says of itself, if it and its xclbin are this release's.
    pub(super) fn identity(&self) -> Result<Identity, Error> {
        let identity = Identity::read(self).map_err(|error| {
            self.kernel
                .health()
                .err()
                .unwrap_or_else(|| Error::Xclbin(error.to_string()))
        })?;
        (0..=Map::KEYS).try_for_each(|argument| self.argument(argument).map(drop))?;
        Ok(identity)
    }

    /// XRT's index of an argument, if the xclbin sends it to the register that the kernel reads.
    fn argument(&self, argument: usize) -> Result<u16, Error> {
        let offset = Map::offset(argument);
        let index = u16::try_from(argument).ok();
        index.filter(|&index| self.kernel.argument_offset(index) == Some(offset)).ok_or_else(|| {
            Error::Xclbin(format!(
                "the xclbin does not have argument {argument} at {offset:#x}; was it packaged with another kernel.xml?"
            ))
        })
    }

    /// Why it is out of use, if it is.
    pub(super) fn fault(&self) -> Option<String> {
        let failure = self.kernel.health().err().map(|error| error.to_string());
        let card = self.card;
        Some(match (self.distrust.get(), self.number) {
            (Some(reason), Some(unit)) => format!("card {card}, kernel {unit}: {reason}"),
            (Some(reason), None) => format!("card {card}: {reason}"),
            (None, _) => format!("card {card}: {}", failure?),
        })
    }

    pub(super) fn warning(&self) -> Option<String> {
        Some(format!("{}; it gets no more work", self.fault()?))
    }

    /// Takes it out of use, with a warning.
    pub(super) fn retire(&self, reason: &str) {
        if self.fault().is_none() {
            self.distrust.get_or_init(|| reason.to_owned());
        }
        self.warning().into_iter().for_each(warn_once);
    }
}

fn failed(error: Error) -> CardError {
    CardError::Runtime(error.to_string())
}

impl Runtime for Unit {
    type Buffer = Buffer;
    type Run = Run;

    fn read_register(&self, offset: u32) -> Result<u32, CardError> {
        self.kernel.read_register(offset).map_err(failed)
    }

    fn allocate(&self, argument: usize, bytes: usize) -> Result<Buffer, CardError> {
        let argument = self.argument(argument).map_err(failed)?;
        Buffer::new(&self.kernel, argument, bytes).map_err(failed)
    }

    fn write(&self, buffer: &mut Buffer, words: &[u32]) -> Result<(), CardError> {
        buffer.write(words).map_err(failed)
    }

    fn read(&self, buffer: &mut Buffer, words: &mut [u32]) -> Result<(), CardError> {
        buffer.read(words).map_err(failed)
    }

    fn start(&self, arguments: &[Value<Buffer>]) -> Result<Run, CardError> {
        let arguments = arguments.iter().map(|value| match *value {
            Value::Scalar(word) => Argument::Word(word),
            Value::Buffer(buffer) => Argument::Buffer(buffer),
        });
        Run::start(&self.kernel, &arguments.collect::<Vec<_>>(), self.timeout).map_err(failed)
    }

    fn wait(&self, run: Run) -> Result<(), CardError> {
        run.wait().map_err(failed)
    }
}
