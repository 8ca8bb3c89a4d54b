//! Writes a key's stored form piece by piece, so that it is never held a second time.

use super::hashed::Hashed;
use super::header::Header;
use crate::key::material::{KeyMaterial, KeyPolynomial};
use crate::modulus_switch::Method;
use std::io::{self, BufWriter, Write};

impl KeyMaterial<'_> {
    /// Writes the key in the form that [`StoredKey`](crate::key::StoredKey) reads, in this release
    /// and every later one. It holds no secret. `out` needs no buffer, and is flushed.
    ///
    /// ```
    /// # use fpt_core::KeyMaterial;
    /// fn send(key: &KeyMaterial, connection: &std::net::TcpStream) -> std::io::Result<()> {
    ///     key.write_to(connection)
    /// }
    /// ```
    ///
    /// # Errors
    /// Those of `out`.
    pub fn write_to(&self, out: impl Write) -> io::Result<()> {
        let method = self.modulus_switch().method();
        let zeros = match method {
            Method::Drift(drift) => &drift.zeros[..],
            Method::Nearest | Method::Centered => &[],
        };
        let header = Header {
            shape: self.shape(),
            key_switch_bits: self.key_switch_bits(),
            noise: self.noise(),
            method: method.clone(),
            zero_words: zeros.len(),
        };
        let mut out = Hashed::new(BufWriter::new(out));
        header.write(&mut out)?;
        self.write_spectra(&mut out)?;
        self.write_key_switch(&mut out)?;
        out.write_words(zeros)?;
        out.write_hash()
    }

    fn write_spectra(&self, out: &mut Hashed<impl Write>) -> io::Result<()> {
        let shape = self.shape();
        let columns = shape.columns();
        for step in 0..shape.ggsw_count() {
            for level in 0..shape.bootstrap.levels {
                for index in 0..columns * columns {
                    let spectrum = self.bootstrap_spectrum(KeyPolynomial {
                        step,
                        level,
                        input: index / columns,
                        output: index % columns,
                    });
                    let parts = spectrum.as_flattened().iter();
                    out.write_words(&parts.map(|part| part.to_bits()).collect::<Vec<_>>())?;
                }
            }
        }
        Ok(())
    }

    fn write_key_switch(&self, out: &mut Hashed<impl Write>) -> io::Result<()> {
        let shape = self.shape();
        let mut row = vec![0; shape.lwe_dimension + 1];
        for input in 0..shape.extracted_dimension() {
            for level in 0..shape.key_switch.levels {
                self.key_switch_row(input, level, &mut row);
                if self.key_switch_bits() == 32 {
                    let halves = row.iter().map(|word| (word >> 32) as u32);
                    out.write(&halves.flat_map(u32::to_le_bytes).collect::<Vec<_>>())?;
                } else {
                    out.write_words(&row)?;
                }
            }
        }
        Ok(())
    }
}
