//! The format solver: the cheapest formats that meet every demand of a workload.
//!
//! Integer bits follow from the overflow bound. Fraction bits start wide and go one at a time,
//! always the one that saves most for the noise that it adds; then bits are traded in pairs.
//!
//! So the result is a local minimum of an estimate. A set is refused if its noise is unknown, if it
//! fails half of the time even in stock, or if it needs words of more than 62 bits.

use super::cost::CostModel;
use super::datapath::{Formats, MAX_TWIDDLE, StepFormat};
use super::noise::FixedNoiseModel;
use super::range::Ranges;
use super::workload::{Demand, Workload};
use crate::Error;
use crate::arithmetic::MAX_WIDTH;
use fpt_core::Parameters;
use fpt_core::noise::Variances;

/// Overflow gets this many bits less probability than the target, and never more than 2^-64.
const OVERFLOW_ROOM: f64 = 8.0;

/// The cheapest formats found whose noise meets every demand of `workload`.
pub fn solve(parameters: &Parameters, workload: Workload) -> Result<Formats, Error> {
    let noise = FixedNoiseModel::new(parameters)?;
    let demands = workload.demands(parameters, &noise.stock());
    if demands[0].stock > -1.0 {
        return Err(Error::Unservable(format!(
            "a {} fails half of the time or more even in stock TFHE-rs",
            demands[0].name
        )));
    }
    let search = Search {
        parameters,
        noise,
        demands,
        cost: CostModel::new(&parameters.shape),
    };
    let mut formats = search.start()?;
    let knobs = knobs(&formats);
    loop {
        while let Some(narrower) = search.narrow(&formats, &knobs) {
            formats = narrower;
        }
        match search.trade(&formats, &knobs) {
            Some(cheaper) => formats = cheaper,
            None => return Ok(formats),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Side {
    Forward,
    Inverse,
}

/// A width that the solver may change.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Knob {
    /// The fraction of a multiplying step, which the exact steps after it keep.
    Data(Side, usize),
    Twiddle(Side, usize),
    Product,
    KeyMask,
    KeyBody,
    KeySwitch,
}

fn knobs(formats: &Formats) -> Vec<Knob> {
    let mut knobs = vec![Knob::Product, Knob::KeyMask, Knob::KeyBody, Knob::KeySwitch];
    for (side, steps) in [
        (Side::Forward, &formats.forward),
        (Side::Inverse, &formats.inverse),
    ] {
        for index in (0..steps.len()).filter(|&index| steps[index].twiddle > 0) {
            knobs.extend([Knob::Data(side, index), Knob::Twiddle(side, index)]);
        }
    }
    knobs
}

struct Search<'a> {
    parameters: &'a Parameters,
    noise: FixedNoiseModel,
    demands: Vec<Demand>,
    cost: CostModel,
}

impl Search<'_> {
    /// Formats that meet the demands with a few bits to spare everywhere.
    fn start(&self) -> Result<Formats, Error> {
        let Parameters {
            shape,
            word_bits,
            key_switch_bits,
            log2_failure,
            ..
        } = *self.parameters;
        let ranges = Ranges::new(&shape, (log2_failure - OVERFLOW_ROOM).min(-64.0));
        let at = |precision: u32| {
            let accumulator = precision
                .clamp(shape.bootstrap.bits(), word_bits)
                .clamp(2, MAX_WIDTH);
            let key_switch = (precision + 4).min(key_switch_bits).clamp(2, MAX_WIDTH);
            Formats::within(&shape, &ranges, precision, accumulator, key_switch)
        };
        let enough = (4..=MAX_TWIDDLE)
            .find(|&precision| self.unmet(&self.noise.fixed(&at(precision))).is_none());
        if let Some(precision) = enough {
            let formats = at((precision + 3).min(MAX_TWIDDLE));
            let meets = self.unmet(&self.noise.fixed(&formats)).is_none();
            let formats = if meets { formats } else { at(precision) };
            formats
                .check(&shape)
                .map_err(|error| Error::Unservable(error.to_string()))?;
            return Ok(formats);
        }
        let widest = self.noise.fixed(&at(MAX_TWIDDLE));
        let demand = self.unmet(&widest).unwrap_or(&self.demands[0]);
        Err(Error::Unservable(format!(
            "a {} may fail with probability 2^{:.1}, and the widest words, of {MAX_WIDTH} bits, give 2^{:.1}",
            demand.name,
            demand.allowed,
            widest.log2_failure(demand.combination)
        )))
    }

    fn unmet(&self, noise: &Variances) -> Option<&Demand> {
        self.demands.iter().find(|demand| !demand.is_met_by(noise))
    }

    /// The variance of the last and widest demand, if all are met.
    fn variance(&self, formats: &Formats) -> Option<f64> {
        let noise = self.noise.fixed(formats);
        let widest = self.demands.last()?.combination;
        self.unmet(&noise).is_none().then(|| noise.input(widest))
    }

    fn price(&self, formats: &Formats) -> f64 {
        self.cost.cmux(formats).total()
    }

    /// `formats` less the bit that saves most for its noise, if any can go.
    fn narrow(&self, formats: &Formats, knobs: &[Knob]) -> Option<Formats> {
        let price = self.price(formats);
        let variance = self.variance(formats)?;
        let candidate = |&knob: &Knob| {
            let narrower = self.turn(formats, knob, -1)?;
            let added = self.variance(&narrower)? - variance;
            let saved = price - self.price(&narrower);
            // A bit inside a DSP saves next to nothing, but may stand before one that saves much.
            Some((added / saved.max(1.0), narrower))
        };
        knobs
            .iter()
            .filter_map(candidate)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, narrower)| narrower)
    }

    /// The cheapest formats that have one width narrower and another wider, if that saves.
    fn trade(&self, formats: &Formats, knobs: &[Knob]) -> Option<Formats> {
        let mut best = (self.price(formats), None);
        for narrower in knobs
            .iter()
            .filter_map(|&knob| self.turn(formats, knob, -1))
        {
            for traded in knobs
                .iter()
                .flat_map(|&knob| [1, 2].map(|bits| self.turn(&narrower, knob, bits)))
                .flatten()
            {
                let price = self.price(&traded);
                if price < best.0 - 2.0 && self.variance(&traded).is_some() {
                    best = (price, Some(traded));
                }
            }
        }
        best.1
    }

    /// `formats` with `knob` changed by `bits`, if that is still a datapath.
    fn turn(&self, formats: &Formats, knob: Knob, bits: i32) -> Option<Formats> {
        let mut formats = formats.clone();
        let carry = |steps: &mut [StepFormat]| {
            steps
                .iter_mut()
                .take_while(|step| step.twiddle == 0)
                .for_each(|step| step.output.fraction += bits);
        };
        match knob {
            Knob::Data(side, index) | Knob::Twiddle(side, index) => {
                let steps = if side == Side::Forward {
                    &mut formats.forward
                } else {
                    &mut formats.inverse
                };
                if let Knob::Data(..) = knob {
                    steps[index].output.fraction += bits;
                    carry(&mut steps[index + 1..]);
                } else {
                    let twiddle = steps[index].twiddle.checked_add_signed(bits);
                    steps[index].twiddle =
                        twiddle.filter(|bits| (2..=MAX_TWIDDLE).contains(bits))?;
                }
            }
            Knob::Product => {
                formats.product.fraction += bits;
                carry(&mut formats.inverse);
            }
            Knob::KeyMask => formats.key_mask.fraction += bits,
            Knob::KeyBody => formats.key_body.fraction += bits,
            Knob::KeySwitch => formats.key_switch = formats.key_switch.checked_add_signed(bits)?,
        }
        let parameters = self.parameters;
        let fits = formats.accumulator() <= parameters.word_bits
            && formats.key_switch <= parameters.key_switch_bits;
        (fits && formats.check_words(&parameters.shape).is_ok()).then_some(formats)
    }
}
