//! The paper's experiment: one format at a time is narrowed while the others stay wide, and the
//! noise of real blind rotations is measured at each width.

use super::boolean::{EIGHTH, Secrets};
use crate::compute::Compute;
use crate::failure::Failure;
use crate::formats::assess;
use fpt_backend::device::{Job, KeySwitch, Table};
use fpt_kernel::formats::{Choice, Part, Preset};
use tfhe::boolean::server_key::ServerKey;

/// The most blind rotations at each width.
const ROTATIONS: usize = 48;

/// Coefficients that are read from each.
const COEFFICIENTS: usize = 64;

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

/// `compute` names a fixed-point device and no preset.
pub fn run(
    compute: &Compute,
    choice: &Choice,
    samples: usize,
    secrets: &Secrets,
    stock: &ServerKey,
) -> Result<Vec<Curve>, Failure> {
    let preset = |preset| {
        assess(
            compute.params,
            &Choice {
                preset,
                ..choice.clone()
            },
        )
        .map(|assessment| assessment.formats)
    };
    let (solved, paper) = (preset(Preset::Solved)?, preset(Preset::Paper).ok());
    let curve = |part: Part| {
        let (solved, paper) = (
            part.fraction(&solved),
            paper.as_ref().map(|paper| part.fraction(paper)),
        );
        let widths = paper.unwrap_or(solved).min(solved - 4)..=solved + 3;
        let points = widths
            .map(|bits| point(compute, part, bits, samples.min(ROTATIONS), secrets, stock))
            .collect::<Result<_, _>>()?;
        Ok(Curve {
            part,
            solved,
            paper,
            points,
        })
    };
    Part::ALL.into_iter().map(curve).collect()
}

fn point(
    compute: &Compute,
    part: Part,
    bits: i32,
    rotations: usize,
    secrets: &Secrets,
    stock: &ServerKey,
) -> Result<Point, Failure> {
    let options = format!("preset=wide,{}={bits},allow-failures=true", part.name());
    let key = compute
        .with_device_options(&options)
        .backend()?
        .boolean_key(stock)?;
    let (queue, size) = (key.queue(), key.queue().shape().polynomial_size);
    // A phase of 1/8 turns the table by a quarter, so its first half still holds 1/8.
    let coefficients: Vec<_> = (0..COEFFICIENTS)
        .map(|index| index * size / 2 / COEFFICIENTS)
        .collect();
    let table = Table::new(vec![EIGHTH; size]).with_outputs(coefficients);
    let key_switch = if queue.shape().switches_first {
        KeySwitch::Before
    } else {
        KeySwitch::Omitted
    };
    let jobs =
        (0..rotations).map(|_| Job::bootstrap(secrets.encrypt_true(), table.clone(), key_switch));
    let mut squares = 0.0;
    for output in queue.run(jobs) {
        squares += output?
            .iter()
            .map(|lwe| secrets.error(lwe.iter().copied(), true).powi(2))
            .sum::<f64>();
    }
    Ok(Point {
        bits,
        sigma: (squares / (rotations * COEFFICIENTS) as f64).sqrt(),
        predicted_sigma: queue.noise_budget()?.rotation_sigma(),
    })
}
