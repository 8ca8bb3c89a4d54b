//! The formats that the paper prints, as we read them.
//!
//! The torus is [−½, ½), digits are integers, and the transforms are not normalised. The paper's
//! rule for overflow then gives exactly Set I's integer bits. The authors'
//! [demo](https://github.com/KULeuven-COSIC/fpt-demo) agrees for the key: its host code rounds
//! TFHE-rs's own spectrum, which has this scale, to the fraction bits.
//!
//! Their hardware's source is not in that repository, so the rest is our reading: one width through
//! each transform, twiddles four bits narrower, and a key switch in 32 bits. The inverse FFT's
//! format is that of its result before it is scaled. The preset also has our rounding rule and our
//! correction of the key's bodies, which lower its noise.

use super::datapath::{Formats, StepFormat, torus};
use super::range::{Ranges, Site};
use crate::arithmetic::{Stage, forward_stages, inverse_stages};
use crate::{Error, Format};
use fpt_core::{KeyShape, Parameters};

/// The paper's formats for the shape of its Set I or Set II.
pub fn paper_formats(shape: &KeyShape) -> Result<Formats, Error> {
    let dimensions = shape.dimensions_only();
    let [key, fft, ifft] = if dimensions == Parameters::PAPER_1.shape {
        [(7, 19), (15, 14), (23, 6)]
    } else if dimensions == Parameters::PAPER_2.shape {
        [(8, 19), (18, 12), (27, 3)]
    } else {
        return Err(Error::Formats(
            "the paper prints formats only for paper-1 and paper-2".into(),
        ));
    }
    .map(|(integer, fraction)| Format::new(integer, fraction));

    // Its scaling schedule: one width throughout, and a fraction bit goes when the top must grow.
    let ranges = Ranges::new(shape, -64.0);
    let scaled = |site: &Site, last: Format| {
        let integer = site.integer.min(last.integer);
        Format::new(integer, last.width() as i32 - integer)
    };
    let transform = |stages: Vec<Stage>, outputs: Vec<Format>, last: Format| {
        // Twiddles are four bits narrower than data, and one of their bits is the sign.
        let step = |(stage, output): (&Stage, Format)| StepFormat {
            twiddle: if stage.multiplies() {
                last.width() - 5
            } else {
                0
            },
            output,
        };
        stages.iter().zip(outputs).map(step).collect()
    };
    let outputs = |sites: &[Site], last: Format| {
        let earlier = sites[..sites.len() - 1]
            .iter()
            .map(|site| scaled(site, last));
        earlier.chain([last]).collect::<Vec<_>>()
    };
    let mut inverse = outputs(&ranges.inverse, ifft);
    inverse.push(torus(shape, shape.bootstrap.bits()));
    Ok(Formats {
        forward: transform(
            forward_stages(shape.points()),
            outputs(&ranges.forward, fft),
            fft,
        ),
        key_mask: key,
        key_body: key,
        product: scaled(&ranges.product, ifft),
        inverse: transform(inverse_stages(shape.points()), inverse, ifft),
        // The paper switches keys on the host.
        key_switch: 32,
    })
}
