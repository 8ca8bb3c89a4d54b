//! The noise of one parameter set on one device, as users and devices exchange it.

use super::combination::Combination;
use super::model::NoiseModel;
use super::variances::{Source, Variances};
use crate::error::Error;
use crate::params::{Noise, Parameters};
use crate::shape::{Encoding, KeyShape};

/// TFHE-rs's shortint sets promise 2^-128, and state the lower figure that each happens to reach.
const SHORTINT_PROMISE: f64 = -128.0;

/// The predicted noise of one parameter set on one device.
#[derive(Clone, Debug, PartialEq)]
pub struct NoiseBudget {
    parameters: Parameters,
    variances: Variances,
    promise: f64,
}

impl NoiseBudget {
    /// This budget with more variance in each blind rotation and each key switch, for a
    /// [`Device`](crate::Device) of your own to report.
    #[must_use]
    pub fn with_added_variance(&self, rotation: f64, key_switch: f64) -> Self {
        let mut variances = self.variances.clone();
        variances.add(Source::Accumulator, rotation);
        variances.add(Source::KeySwitchKey, key_switch);
        self.with(variances)
    }

    /// σ of a blind rotation's result, as a fraction of the torus.
    pub fn rotation_sigma(&self) -> f64 {
        self.variances.rotation().sqrt()
    }

    /// σ of the noise that a key switch adds.
    pub fn key_switch_sigma(&self) -> f64 {
        self.variances.key_switch().sqrt()
    }

    /// σ of the result of a gate or a lookup, with its key switch if that comes last.
    pub fn output_sigma(&self) -> f64 {
        self.variances.output().sqrt()
    }

    /// log2 of the probability that a bootstrap of `combination` strays past its margin.
    pub fn log2_failure(&self, combination: Combination) -> f64 {
        self.variances.log2_failure(combination)
    }

    /// log2 of the failure probability that the parameter set states.
    pub fn stated_log2_failure(&self) -> f64 {
        self.parameters.log2_failure
    }

    /// Whether a bootstrap of `combination` fails no more often than the parameter set states.
    pub fn admits(&self, combination: Combination) -> bool {
        self.log2_failure(combination) <= self.stated_log2_failure()
    }
}

#[doc(hidden)]
impl NoiseBudget {
    /// The budget of a set under stock TFHE-rs.
    pub fn of(parameters: &Parameters) -> Result<Self, Error> {
        let promise = match parameters.shape.encoding {
            Encoding::Boolean => parameters.log2_failure,
            _ => parameters.log2_failure.max(SHORTINT_PROMISE),
        };
        Ok(Self {
            parameters: *parameters,
            variances: model(parameters)?.stock(),
            promise,
        })
    }

    /// The budget of a key under stock TFHE-rs.
    pub fn stock(
        shape: KeyShape,
        noise: Option<Noise>,
        key_switch_bits: usize,
        centred: bool,
    ) -> Result<Self, Error> {
        let noise = noise.ok_or_else(|| {
            Error::UnknownNoise(format!(
                "a server key does not hold it, and no known parameter set has n = {}, k = {}, N = {} and these \
                 decompositions; state it with Backend::with_noise",
                shape.lwe_dimension, shape.glwe_dimension, shape.polynomial_size
            ))
        })?;
        Self::of(&Parameters {
            shape,
            word_bits: shape.encoding.word_bits(),
            key_switch_bits: key_switch_bits as u32,
            lwe_noise: noise.lwe_sigma,
            glwe_noise: noise.glwe_sigma,
            centred,
            log2_failure: noise.log2_failure,
        })
    }

    /// The same set on a device in doubles that keeps `bits` of the key switching key.
    pub fn in_doubles(&self, bits: u32) -> Result<Self, Error> {
        Ok(self.with(model(&self.parameters)?.doubles(bits)))
    }

    /// The same set on a device that has these variances.
    #[must_use]
    pub fn with(&self, variances: Variances) -> Self {
        Self { variances, ..*self }
    }

    /// log2 of the failure probability that no bootstrap of a graph may pass.
    pub fn promise(&self) -> f64 {
        self.promise
    }

    /// This budget for a set of the caller's own, whose stated figure is its promise.
    #[must_use]
    pub fn held_to_its_figure(self) -> Self {
        let promise = self.parameters.log2_failure;
        Self { promise, ..self }
    }

    /// The set.
    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// The shape of the set's keys.
    pub fn shape(&self) -> KeyShape {
        self.parameters.shape
    }

    /// The variance of each source.
    pub fn variances(&self) -> &Variances {
        &self.variances
    }
}

fn model(parameters: &Parameters) -> Result<NoiseModel, Error> {
    NoiseModel::new(parameters).map_err(|reason| {
        Error::UnknownNoise(format!(
            "the noise model cannot take these parameters: {reason}"
        ))
    })
}
