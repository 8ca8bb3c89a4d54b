//! Starts the stand-in, and opens the device on it.

use fpt_core::{Encoding, KeyShape, KeySwitch};
use fpt_cuda::{Cuda, Settings};
use fpt_cuda_stand_in::{Gpu, StandIn};

pub const CACHE: &str = env!("CARGO_TARGET_TMPDIR");

/// The shapes that ran on an H100, with this n.
pub const fn boolean(n: usize) -> KeyShape {
    KeyShape::new(n, 3, 512, (10, 2), (3, 5))
}

pub const fn paper_1(n: usize) -> KeyShape {
    KeyShape::new(n, 2, 512, (8, 2), (2, 5))
}

pub const fn integer(n: usize) -> KeyShape {
    shortint(KeyShape::new(n, 1, 2048, (23, 1), (4, 4)))
}

/// A shape for the plain kernels, which emulates quickly.
pub const TOY: KeyShape = KeyShape::new(5, 1, 64, (8, 3), (4, 4));

pub const fn shortint(shape: KeyShape) -> KeyShape {
    shape
        .with_order(KeySwitch::Before)
        .with_encoding(Encoding::shortint(16, 5))
}

pub fn start(gpus: &[Gpu]) -> StandIn {
    StandIn::start(CACHE, gpus)
}

pub fn settings(stand_in: &StandIn) -> Settings {
    let mut settings = Settings::default();
    settings.nvrtc = Some(stand_in.nvrtc());
    settings.cache = None;
    settings
}

pub fn open(stand_in: &StandIn) -> Cuda {
    Cuda::open(&settings(stand_in)).unwrap()
}

#[track_caller]
pub fn assert_says<T>(result: Result<T, fpt_core::Error>, parts: &[&str]) {
    let text = result.err().expect("it must fail").to_string();
    assert!(parts.iter().all(|part| text.contains(part)), "{text}");
}
