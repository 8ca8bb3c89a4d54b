//! The header of a stored key: all that a key is but its long lists of numbers, and how long those
//! lists are.

use super::hashed::{Hashed, refusal};
use crate::error::Error;
use crate::key::check::check_sizes;
use crate::modulus_switch::{Drift, Method};
use crate::params::Noise;
use crate::shape::{Encoding, KeyShape, KeySwitch};
use std::io::{self, Read, Write};

const NAME: &[u8; 8] = b"FPTEVKEY";

/// The words of a header of version 1, which every classic key has. Version 2 is for multi-bit
/// keys, and adds their grouping.
pub(super) const WORDS: usize = 21;

/// The bytes of the name, the version and both hashes.
const FRAME: usize = 8 + 4 + 2 * 32;

const ORDERS: [KeySwitch; 3] = [KeySwitch::Before, KeySwitch::After, KeySwitch::Omitted];

pub(super) struct Header {
    pub(super) shape: KeyShape,
    pub(super) key_switch_bits: usize,
    pub(super) noise: Option<Noise>,
    /// After reading, a drift technique lacks its zeros, which are in the body.
    pub(super) method: Method,
    /// The words of those zeros.
    pub(super) zero_words: usize,
}

impl Header {
    pub(super) fn write(&self, out: &mut Hashed<impl Write>) -> io::Result<()> {
        out.write(NAME)?;
        let version: u32 = if self.shape.is_multi_bit() { 2 } else { 1 };
        out.write(&version.to_le_bytes())?;
        out.write_words(&self.words())?;
        out.write_hash()
    }

    /// Reads the header of a key that has at most `limit` bytes in all.
    pub(super) fn read(input: &mut Hashed<impl Read>, limit: u64) -> Result<Self, Error> {
        if input.read()? != *NAME {
            return Err(refusal(
                "does not begin with \"FPTEVKEY\", so it is something else",
            ));
        }
        let mut words = match u32::from_le_bytes(input.read()?) {
            1 => vec![0; WORDS],
            2 => vec![0; WORDS + 1],
            version => {
                return Err(refusal(format_args!(
                    "has version {version}, and this release reads versions 1 and 2"
                )));
            }
        };
        for word in &mut words {
            *word = u64::from_le_bytes(input.read()?);
        }
        input.check_hash()?;

        // A word that this release would not have written may mean a key that it would misread.
        let header = Self::parse(&words).filter(|header| header.words() == words);
        let header = header.ok_or_else(|| refusal("has a header that is not valid"))?;
        let bytes = header.stored_bytes();
        if bytes > limit.min(isize::MAX as u64) {
            return Err(refusal(format_args!(
                "states a size of at least {bytes} bytes, and the limit is {limit}"
            )));
        }
        header.check()?;
        Ok(header)
    }

    /// Complex numbers in the bootstrapping key.
    pub(super) fn spectra(&self) -> usize {
        let shape = &self.shape;
        let columns = shape.glwe_dimension.saturating_add(1);
        product(&[
            shape.ggsw_count(),
            shape.bootstrap.levels,
            columns,
            columns,
            shape.points(),
        ])
    }

    /// Words in the key switching key.
    pub(super) fn key_switch_words(&self) -> usize {
        let shape = &self.shape;
        product(&[
            shape.glwe_dimension,
            shape.polynomial_size,
            shape.key_switch.levels,
            self.lwe_size(),
        ])
    }

    fn lwe_size(&self) -> usize {
        self.shape.lwe_dimension.saturating_add(1)
    }

    fn stored_bytes(&self) -> u64 {
        let parts = [
            8 * self.words().len(),
            product(&[self.spectra(), 16]),
            product(&[self.key_switch_words(), self.key_switch_bits / 8]),
            product(&[self.zero_words, 8]),
        ];
        parts.into_iter().fold(FRAME, usize::saturating_add) as u64
    }

    fn check(&self) -> Result<(), Error> {
        let shape = &self.shape;
        check_sizes(
            shape,
            self.spectra(),
            self.key_switch_words(),
            self.lwe_size(),
        )?;
        let word_bits = self.key_switch_bits;
        let has_zeros = self.zero_words > 0;
        let fault = if ![32, shape.encoding.word_bits() as usize].contains(&word_bits) {
            "its key switching key has words of the wrong size"
        } else if shape.key_switch.bits() as usize > word_bits {
            "a decomposition does not fit in a word"
        } else if !shape.has_key_switch && shape.lwe_dimension != shape.extracted_dimension() {
            "it has no key switch, though n is not kN"
        } else if shape.is_multi_bit() && self.method != Method::Nearest {
            "it is multi-bit, but has the modulus switch of a classic key"
        } else if has_zeros != matches!(self.method, Method::Drift(_))
            || !self.zero_words.is_multiple_of(self.lwe_size())
        {
            "its encryptions of zero do not match its modulus switch"
        } else {
            return Ok(());
        };
        Err(Error::UnsupportedKey(fault.into()))
    }

    fn words(&self) -> Vec<u64> {
        // Every field is named, so that nobody can add one without storing it.
        let KeyShape {
            lwe_dimension,
            glwe_dimension,
            polynomial_size,
            bootstrap,
            key_switch,
            switches_first: _,
            has_key_switch: _,
            encoding,
            grouping,
        } = self.shape;
        let order = ORDERS.iter().position(|&order| order == self.shape.order());
        let sizes = [
            lwe_dimension,
            glwe_dimension,
            polynomial_size,
            bootstrap.base_log,
            bootstrap.levels,
            key_switch.base_log,
            key_switch.levels,
            order.expect("every order is listed"),
            self.key_switch_bits,
            self.zero_words,
        ];
        let encoding = match encoding {
            Encoding::Boolean => [0; 3],
            Encoding::Shortint {
                values,
                max_noise_level,
            } => [1, values, max_noise_level],
        };
        let method = match &self.method {
            Method::Nearest => tagged(0, [0.0; 3]),
            Method::Centered => tagged(1, [0.0; 3]),
            Method::Drift(drift) => {
                tagged(2, [drift.r_sigma_factor, drift.bound, drift.input_variance])
            }
        };
        let noise = match self.noise {
            None => tagged(0, [0.0; 3]),
            Some(noise) => tagged(1, [noise.lwe_sigma, noise.glwe_sigma, noise.log2_failure]),
        };
        let mut words = [
            &sizes.map(|size| size as u64)[..],
            &encoding,
            &method,
            &noise,
        ]
        .concat();
        if self.shape.is_multi_bit() {
            words.push(grouping as u64);
        }
        words
    }

    /// The reverse of [`Self::words`].
    fn parse(words: &[u64]) -> Option<Self> {
        let size = |index: usize| usize::try_from(words[index]).unwrap_or(usize::MAX);
        let real = |index: usize| f64::from_bits(words[index]);
        let shape = KeyShape::new(
            size(0),
            size(1),
            size(2),
            (size(3), size(4)),
            (size(5), size(6)),
        );
        let encoding = match words[10] {
            0 => Encoding::Boolean,
            1 => Encoding::shortint(words[11], words[12]),
            _ => return None,
        };
        let method = match words[13] {
            0 => Method::Nearest,
            1 => Method::Centered,
            2 => Method::Drift(
                Drift {
                    zeros: Vec::new(),
                    r_sigma_factor: real(14),
                    bound: real(15),
                    input_variance: real(16),
                }
                .into(),
            ),
            _ => return None,
        };
        let noise = match words[17] {
            0 => None,
            1 => Some(Noise::new(real(18), real(19), real(20)).ok()?),
            _ => return None,
        };
        let shape = shape
            .with_order(*ORDERS.get(size(7))?)
            .with_encoding(encoding)
            .with_grouping(if words.len() > WORDS { size(WORDS) } else { 1 });
        shape.check_grouping().ok()?;
        Some(Self {
            shape,
            key_switch_bits: size(8),
            zero_words: size(9),
            method,
            noise,
        })
    }
}

fn tagged(tag: u64, [a, b, c]: [f64; 3]) -> [u64; 4] {
    [tag, a.to_bits(), b.to_bits(), c.to_bits()]
}

/// A product that is too large stays too large.
fn product(factors: &[usize]) -> usize {
    factors.iter().copied().fold(1, usize::saturating_mul)
}
