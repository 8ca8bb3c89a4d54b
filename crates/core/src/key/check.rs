//! Checks the sizes that a key states against what it holds, before anything relies on them.

use crate::error::Error;
use crate::shape::{Decomposition, KeyShape};

/// Checks a claimed shape against the complex numbers of the bootstrapping key (`spectra`), and the
/// `words` of the key switching key and of each of its rows.
///
/// # Errors
/// [`Error::UnsupportedKey`] if no key can have the shape, or the sizes differ from it.
pub fn check_sizes(
    shape: &KeyShape,
    spectra: usize,
    words: usize,
    row_size: usize,
) -> Result<(), Error> {
    let grouping = shape.check_grouping();
    grouping.map_err(|reason| Error::UnsupportedKey(reason.0))?;
    let n = shape.lwe_dimension;
    let k = shape.glwe_dimension;
    let size = shape.polynomial_size;
    let columns = k.saturating_add(1);
    let fits = |gadget: Decomposition| {
        let bits = gadget.base_log.saturating_mul(gadget.levels);
        (1..shape.encoding.word_bits() as usize).contains(&bits)
    };
    let ggsws = shape.ggsw_count();
    let stated_spectra = product(&[ggsws, shape.bootstrap.levels, columns, columns, size / 2]);
    let stated_words = product(&[k, size, shape.key_switch.levels, row_size]);

    let fault = if n == 0 || k == 0 {
        "a dimension is zero"
    } else if size < 2 || !size.is_power_of_two() {
        "its polynomial size is not a power of two"
    } else if !fits(shape.bootstrap) || !fits(shape.key_switch) {
        "a decomposition does not fit in a word"
    } else if stated_spectra != Some(spectra) {
        "its bootstrapping key is not of the size that it states"
    } else if row_size != n + 1 || stated_words != Some(words) {
        "its key switching key does not match its bootstrapping key"
    } else {
        return Ok(());
    };
    Err(Error::UnsupportedKey(format!(
        "{fault} (n = {n}, k = {k}, N = {size})"
    )))
}

fn product(factors: &[usize]) -> Option<usize> {
    factors.iter().copied().try_fold(1, usize::checked_mul)
}
