//! Reads a key's stored form, checks it, and serves its numbers to devices.

use super::hashed::{Hashed, refusal};
use super::header::Header;
use crate::error::Error;
use crate::key::material::{KeyMaterial, KeyPolynomial, KeySource};
use crate::key::transform::Transform;
use crate::modulus_switch::{Drift, Method};
use std::fmt;
use std::io::Read;

/// A key that [`KeyMaterial::write_to`] wrote, perhaps on another machine. A device that loads it
/// gives the same bits as from the original.
///
/// ```
/// # use fpt_core::{Device, Error, LoadedKey, key::StoredKey};
/// fn receive(bytes: &[u8], device: &dyn Device) -> Result<Box<dyn LoadedKey>, Error> {
///     let key = StoredKey::read(bytes, 1 << 30)?;
///     device.load(&key.material())
/// }
/// ```
pub struct StoredKey {
    header: Header,
    /// By step, level, input and output.
    spectra: Vec<[f64; 2]>,
    /// By input and level.
    key_switch: KeySwitchWords,
    transform: Transform,
}

enum KeySwitchWords {
    Narrow(Vec<u32>),
    Wide(Vec<u64>),
}

impl StoredKey {
    /// Reads one key of at most `max_bytes`, and not a byte after it. The key takes about as much
    /// memory as it has bytes, and takes it only as they arrive.
    ///
    /// # Errors
    /// [`Error::UnsupportedKey`] if `input` fails, ends early, holds something else, is damaged,
    /// comes from a later release, or states a key that is malformed or too large. The size is
    /// refused from the header alone.
    pub fn read(input: impl Read, max_bytes: u64) -> Result<Self, Error> {
        let mut input = Hashed::new(input);
        let mut header = Header::read(&mut input, max_bytes)?;
        let spectra = input.read_list(header.spectra(), complex)?;
        let words = header.key_switch_words();
        let key_switch = match header.key_switch_bits {
            32 => KeySwitchWords::Narrow(input.read_list(words, u32::from_le_bytes)?),
            _ => KeySwitchWords::Wide(input.read_list(words, u64::from_le_bytes)?),
        };
        let zeros = input.read_list(header.zero_words, u64::from_le_bytes)?;
        input.check_hash()?;

        // A value sums N coefficients of at most a half. The comparison also refuses NaN.
        let size = header.shape.polynomial_size;
        let is_possible = |part: &f64| part.abs() <= size as f64;
        if !spectra.as_flattened().iter().all(is_possible) {
            return Err(refusal("holds a spectrum that no polynomial has"));
        }
        if let Method::Drift(drift) = &header.method {
            header.method = Method::Drift(Drift { zeros, ..**drift }.into());
        }
        Ok(Self {
            header,
            spectra,
            key_switch,
            transform: Transform::new(size),
        })
    }

    /// The key as devices read it. It borrows the numbers.
    pub fn material(&self) -> KeyMaterial<'_> {
        let header = &self.header;
        KeyMaterial::new(
            header.shape,
            header.noise,
            header.method.clone(),
            Numbers(self),
        )
    }
}

impl fmt::Debug for StoredKey {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("StoredKey")
            .field("shape", &self.header.shape)
            .finish_non_exhaustive()
    }
}

fn complex(bytes: [u8; 16]) -> [f64; 2] {
    let (parts, _) = bytes.as_chunks();
    [parts[0], parts[1]].map(f64::from_le_bytes)
}

/// Keeps [`KeySource`] out of the stable interface of [`StoredKey`].
struct Numbers<'a>(&'a StoredKey);

impl KeySource for Numbers<'_> {
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        let shape = &self.0.header.shape;
        let matrix = which.step * shape.bootstrap.levels + which.level;
        let index = (matrix * shape.columns() + which.input) * shape.columns() + which.output;
        self.0.spectra[index * shape.points()..][..shape.points()].to_vec()
    }

    fn bootstrap_polynomial(&self, which: KeyPolynomial) -> Vec<u64> {
        self.0.transform.polynomial(&self.bootstrap_spectrum(which))
    }

    fn key_switch_row(&self, input: usize, level: usize, out: &mut [u64]) {
        let start = (input * self.0.header.shape.key_switch.levels + level) * out.len();
        match &self.0.key_switch {
            KeySwitchWords::Wide(words) => out.copy_from_slice(&words[start..][..out.len()]),
            KeySwitchWords::Narrow(words) => {
                for (out, &word) in out.iter_mut().zip(&words[start..]) {
                    *out = u64::from(word) << 32;
                }
            }
        }
    }

    fn key_switch_bits(&self) -> usize {
        self.0.header.key_switch_bits
    }
}
