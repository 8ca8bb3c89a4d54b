//! The limits on what a key may grow to. A compressed key holds seeds in place of masks, so a small
//! file can state sizes that agree with one another and fill any memory.

use fpt_core::{Encoding, Error, KeyShape};
use std::iter::Sum;
use std::ops::Add;
use tfhe::core_crypto::prelude::{
    SeededGgswCiphertextListOwned, SeededLweKeyswitchKeyOwned, UnsignedInteger,
};

const MIB: u64 = 1 << 20;

/// A key may grow to this size, however small it was.
const ALWAYS_ALLOWED: u64 = 256 * MIB;

/// Past that, decompressing may multiply its size by this. Known sets stay under 12.
const MOST_GROWTH: u64 = 32;

/// The bytes that a part of a key holds, and those that it takes once it is decompressed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    held: u64,
    decompressed: u64,
    /// Whether it states polynomials that it does not hold. TFHE-rs would still plan an FFT for them.
    is_misstated: bool,
}

impl Size {
    /// Of a part that holds `bodies` of `body_size` words each. Decompressing puts masks before each
    /// body, and so makes it `width` times as long.
    pub(crate) fn of_seeded<Word>(bodies: &[Word], body_size: usize, width: usize) -> Self {
        let held = size_of_val(bodies) as u64;
        Self {
            held,
            decompressed: held.saturating_mul(width as u64),
            is_misstated: bodies.is_empty() || !bodies.len().is_multiple_of(body_size),
        }
    }

    pub(crate) fn of_bootstrap<Word: UnsignedInteger>(
        key: &SeededGgswCiphertextListOwned<Word>,
    ) -> Self {
        // A spectrum has a double for each word, also of a 32-bit key.
        let widening = size_of::<f64>().div_ceil(size_of::<Word>());
        let width = key.glwe_size().0.saturating_mul(widening);
        Self::of_seeded(key.as_ref(), key.polynomial_size().0, width)
    }

    pub(crate) fn of_key_switch(key: &SeededLweKeyswitchKeyOwned<impl UnsignedInteger>) -> Self {
        Self::of_seeded(key.as_ref(), 1, key.output_lwe_size().0)
    }

    /// Refuses a whole key that would grow past its limit, or past what the system will give.
    pub(super) fn check(self, encoding: Encoding) -> Result<(), Error> {
        if self.is_misstated {
            return Err(Error::UnsupportedKey(
                "one of its parts is not of the size that it states".into(),
            ));
        }
        let ceiling = match encoding {
            Encoding::Boolean => 1024 * MIB,
            _ => 32 * 1024 * MIB,
        };
        let limit = self.held.saturating_mul(MOST_GROWTH);
        let limit = limit.clamp(ALWAYS_ALLOWED, ceiling);
        let needed = self.decompressed.div_ceil(MIB);
        if self.decompressed > limit {
            return Err(Error::UnsupportedKey(format!(
                "it would decompress to {needed} MiB, and the limit for a key of its size is {} MiB",
                limit / MIB
            )));
        }
        if !can_allocate(self.decompressed) {
            return Err(Error::UnsupportedKey(format!(
                "it would decompress to {needed} MiB, which is more memory than this process can get"
            )));
        }
        Ok(())
    }
}

/// TFHE-rs aborts the process if an allocation fails, so this asks first. It touches no page.
fn can_allocate(bytes: u64) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(probe);
    granted
}

impl Add for Size {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            held: self.held.saturating_add(other.held),
            decompressed: self.decompressed.saturating_add(other.decompressed),
            is_misstated: self.is_misstated || other.is_misstated,
        }
    }
}

impl Sum for Size {
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        sizes.fold(Self::default(), Add::add)
    }
}

/// Refuses a key whose copy on a device would be more than twice the key. Devices pad each row of
/// the key switching key to whole cache lines, which multiplies the size of a very short row.
pub(crate) fn check_device_copy(shape: &KeyShape, word_bits: usize) -> Result<(), Error> {
    const CACHE_LINE: u64 = 64;
    let product = |factors: &[usize]| {
        factors.iter().fold(1u64, |product, &factor| {
            product.saturating_mul(factor as u64)
        })
    };
    let n = shape.lwe_dimension;
    let doubles = [
        shape.ggsw_count(),
        shape.rows(),
        shape.columns(),
        shape.polynomial_size,
    ];
    let spectra = product(&doubles).saturating_mul(size_of::<f64>() as u64);
    let rows = product(&[shape.extracted_dimension(), shape.key_switch.levels]);
    let with_rows_of = |bytes: u64| rows.saturating_mul(bytes).saturating_add(spectra);

    let row = product(&[n + 1, word_bits / 8]);
    let copy = with_rows_of(row.next_multiple_of(CACHE_LINE));
    let limit = with_rows_of(row).saturating_mul(2).max(ALWAYS_ALLOWED);
    if copy <= limit {
        return Ok(());
    }
    Err(Error::UnsupportedKey(format!(
        "the device's copy would take {} MiB, and the limit for a key of its size is {} MiB",
        copy.div_ceil(MIB),
        limit / MIB
    )))
}
