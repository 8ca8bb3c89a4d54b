//! Formats of one precision throughout, with the integer bits that each step needs.
//! The solver starts from them.

use super::datapath::{Formats, MAX_TWIDDLE, StepFormat, torus};
use super::range::{Ranges, Site};
use crate::arithmetic::{MAX_WIDTH, Stage, forward_stages, inverse_stages};
use crate::{Error, Format};
use fpt_core::KeyShape;

impl Formats {
    /// Formats in which every value and twiddle carries `precision` bits below its typical size,
    /// and a bootstrap overflows with a probability below 2^-64.
    ///
    /// # Errors
    /// If the shape is out of range, or the formats fail [`Self::check`].
    pub fn uniform(
        shape: &KeyShape,
        precision: u32,
        accumulator: u32,
        key_switch: u32,
    ) -> Result<Self, Error> {
        shape.check()?;
        let ranges = Ranges::new(shape, -64.0);
        let formats = Self::within(
            shape,
            &ranges,
            precision.min(MAX_TWIDDLE),
            accumulator,
            key_switch,
        );
        formats.check(shape)?;
        Ok(formats)
    }

    /// Uniform formats with the integer bits of `ranges`; no word passes the widest there is.
    pub(crate) fn within(
        shape: &KeyShape,
        ranges: &Ranges,
        precision: u32,
        accumulator: u32,
        key_switch: u32,
    ) -> Self {
        let (bits, widest) = (precision as i32, MAX_WIDTH as i32);
        // Two levels of butterflies follow each rounding, and may grow by a bit each.
        let fraction = |site: &Site| (bits - site.magnitude()).min(widest - 2 - site.integer);
        let transform = |stages: Vec<Stage>, sites: &[Site], mut kept: i32| {
            let step = |(stage, site): (&Stage, &Site)| {
                let twiddle = if stage.multiplies() { precision } else { 0 };
                if stage.multiplies() {
                    kept = fraction(site);
                }
                StepFormat {
                    twiddle,
                    output: Format::new(site.integer, kept),
                }
            };
            stages.iter().zip(sites).map(step).collect::<Vec<_>>()
        };
        let key = Format::new(ranges.key_integer, (bits + 2 - ranges.key_integer).max(4));
        let product = Format::new(ranges.product.integer, fraction(&ranges.product));
        let mut inverse = transform(
            inverse_stages(shape.points()),
            &ranges.inverse,
            product.fraction,
        );
        inverse.push(StepFormat {
            twiddle: precision,
            output: torus(shape, accumulator),
        });
        Self {
            forward: transform(forward_stages(shape.points()), &ranges.forward, 0),
            key_mask: key,
            key_body: key,
            product,
            inverse,
            key_switch,
        }
    }
}
