//! The paper's experiment: one format at a time is narrowed while the others stay wide, and the
//! noise of real blind rotations is measured at each width.

use crate::failure::Failure;
use crate::formats::assess;
use crate::params::Params;
use fpt_backend::Backend;
use fpt_backend::device::DeviceSpec;
use fpt_backend::testing::TestKey;
use fpt_kernel::formats::{Choice, Part, Preset};

/// The most blind rotations at each width.
const ROTATIONS: usize = 48;

pub struct Point {
    pub bits: i32,
    pub sigma: f64,
    pub predicted_sigma: f64,
}

pub struct Curve {
    pub part: Part,
    /// The fraction bits that the solver gives this part.
    pub solved: i32,
    /// Those that the paper gives it, for its own sets.
    pub paper: Option<i32>,
    pub points: Vec<Point>,
}

pub struct Sweep<'a> {
    /// A fixed-point device that has no formats yet.
    pub device: &'a DeviceSpec,
    pub key: &'a TestKey,
    pub samples: usize,
    pub seed: u64,
}

/// Whether `device` already has one of the options that the sweep sets.
pub fn has_formats(device: &DeviceSpec) -> bool {
    let parts = Part::ALL.into_iter().map(|part| part.name());
    let mut options = parts.chain(["preset", "allow-failures"]);
    options.any(|option| device.option(option).is_some())
}

/// `device` in the formats of `preset`. To measure them is to ask for them, however often they fail.
pub fn whatever_it_fails(device: &DeviceSpec, preset: &str) -> DeviceSpec {
    let device = device.clone().with_option("preset", preset);
    device.with_option("allow-failures", true)
}

impl Sweep<'_> {
    pub fn run(&self, params: Params, choice: &Choice) -> Result<Vec<Curve>, Failure> {
        let formats_of = |preset| {
            let choice = Choice {
                preset,
                ..choice.clone()
            };
            assess(params, &choice).map(|assessment| assessment.formats)
        };
        let solved = formats_of(Preset::Solved)?;
        let paper = formats_of(Preset::Paper).ok();
        let curve = |part: Part| {
            let solved = part.fraction(&solved);
            let paper = paper.as_ref().map(|paper| part.fraction(paper));
            let widths = paper.unwrap_or(solved).min(solved - 4)..=solved + 3;
            let points = widths.map(|bits| self.point(part, bits));
            Ok(Curve {
                part,
                solved,
                paper,
                points: points.collect::<Result<_, _>>()?,
            })
        };
        Part::ALL.into_iter().map(curve).collect()
    }

    fn point(&self, part: Part, bits: i32) -> Result<Point, Failure> {
        let device = whatever_it_fails(self.device, "wide").with_option(part.name(), bits);
        let key = self.key.load(&Backend::open_spec(&device)?)?;
        Ok(Point {
            bits,
            sigma: key.rotation_sigma(self.samples.min(ROTATIONS), self.seed)?,
            predicted_sigma: key.queue().noise_budget()?.rotation_sigma(),
        })
    }
}
