//! A caller's choice of formats: the solver's, the paper's, or either with one part resized to
//! study its noise.

use std::str::FromStr;

use super::datapath::{Formats, MAX_TWIDDLE, StepFormat};
use super::noise::FixedNoiseModel;
use super::paper::paper_formats;
use super::solve::solve;
use super::workload::{Demand, Workload};
use crate::Error;
use fpt_core::Parameters;
use fpt_core::noise::Variances;

/// The most bits that [`Preset::Wide`] adds.
const WIDE: i32 = 8;

/// Where formats come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Preset {
    /// The solver's, for the workload.
    #[default]
    Solved,
    /// As the paper prints them.
    Paper,
    /// The solver's with 8 more fraction bits everywhere, as far as words allow.
    Wide,
}

/// One of the three formats that the paper sweeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// The spectrum of the key's masks; the body's follows.
    Key,
    /// The digits' spectrum; the earlier steps and the twiddles follow.
    Fft,
    /// The inverse transform's result before it is scaled; likewise.
    Ifft,
}

impl Part {
    /// All three.
    pub const ALL: [Self; 3] = [Self::Key, Self::Fft, Self::Ifft];

    /// Its name as an option.
    pub fn name(self) -> &'static str {
        match self {
            Self::Key => "key",
            Self::Fft => "fft",
            Self::Ifft => "ifft",
        }
    }

    /// Its fraction bits in `formats`.
    pub fn fraction(self, formats: &Formats) -> i32 {
        match self {
            Self::Key => formats.key_mask.fraction,
            Self::Fft => formats.spectrum().fraction,
            Self::Ifft => formats.inverse[formats.inverse.len() - 2].output.fraction,
        }
    }

    fn widen(self, formats: &mut Formats, bits: i32) {
        let widen = |steps: &mut [StepFormat], rounded: usize| {
            steps[..rounded]
                .iter_mut()
                .for_each(|step| step.output.fraction += bits);
            for step in steps.iter_mut().filter(|step| step.twiddle > 0) {
                step.twiddle = step
                    .twiddle
                    .saturating_add_signed(bits)
                    .clamp(1, MAX_TWIDDLE);
            }
        };
        let steps = formats.forward.len();
        match self {
            Self::Key => {
                formats.key_mask.fraction += bits;
                formats.key_body.fraction += bits;
            }
            Self::Fft => widen(&mut formats.forward, steps),
            Self::Ifft => {
                formats.product.fraction += bits;
                widen(&mut formats.inverse, steps - 1);
            }
        }
    }
}

/// All that a caller may say about formats.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Choice {
    /// What the results must be good for.
    pub workload: Workload,
    /// Where the formats come from.
    pub preset: Preset,
    /// Parts to give another number of fraction bits.
    pub fractions: Vec<(Part, i8)>,
}

/// Formats with their noise, and how they stand against a workload.
#[derive(Clone, Debug, PartialEq)]
pub struct Assessment {
    /// The formats.
    pub formats: Formats,
    /// Their noise.
    pub noise: Variances,
    /// What the workload asks.
    pub demands: Vec<Demand>,
}

impl Assessment {
    /// The first demand that the formats miss.
    pub fn unmet(&self) -> Option<&Demand> {
        self.demands
            .iter()
            .find(|demand| !demand.is_met_by(&self.noise))
    }
}

impl Choice {
    /// The chosen formats for `parameters`, whether or not they are good enough.
    pub fn assess(&self, parameters: &Parameters) -> Result<Assessment, Error> {
        let model = FixedNoiseModel::new(parameters)?;
        let mut formats = match self.preset {
            Preset::Solved => solve(parameters, self.workload)?,
            Preset::Paper => paper_formats(&parameters.shape)?,
            Preset::Wide => wide(parameters, solve(parameters, self.workload)?),
        };
        for &(part, fraction) in &self.fractions {
            let bits = i32::from(fraction) - part.fraction(&formats);
            part.widen(&mut formats, bits);
        }
        formats.check(&parameters.shape)?;
        Ok(Assessment {
            noise: model.fixed(&formats),
            demands: self.workload.demands(parameters, &model.stock()),
            formats,
        })
    }
}

fn wide(parameters: &Parameters, solved: Formats) -> Formats {
    let widened = |bits: i32| {
        let mut formats = solved.clone();
        Part::ALL
            .iter()
            .for_each(|part| part.widen(&mut formats, bits));
        let accumulator = (formats.accumulator() + bits as u32).min(parameters.word_bits);
        formats.inverse.last_mut()?.output = crate::formats::torus(&parameters.shape, accumulator);
        formats.key_switch = (formats.key_switch + bits as u32).min(parameters.key_switch_bits);
        formats.check(&parameters.shape).is_ok().then_some(formats)
    };
    (1..=WIDE).rev().find_map(widened).unwrap_or(solved)
}

fn by_name<T: Copy>(what: &str, name: &str, known: [(&str, T); 3]) -> Result<T, String> {
    let found = known
        .iter()
        .find(|(known, _)| known.eq_ignore_ascii_case(name));
    found
        .map(|&(_, value)| value)
        .ok_or_else(|| format!("the {what} are: {}", known.map(|(name, _)| name).join(", ")))
}

impl FromStr for Preset {
    type Err = String;
    fn from_str(name: &str) -> Result<Self, String> {
        by_name(
            "presets",
            name,
            [
                ("solved", Self::Solved),
                ("paper", Self::Paper),
                ("wide", Self::Wide),
            ],
        )
    }
}

impl FromStr for Workload {
    type Err = String;
    fn from_str(name: &str) -> Result<Self, String> {
        by_name(
            "workloads",
            name,
            [
                ("gates", Self::Gates),
                ("circuits", Self::Circuits),
                ("life", Self::Life),
            ],
        )
    }
}
