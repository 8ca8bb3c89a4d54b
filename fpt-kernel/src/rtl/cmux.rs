//! One CMUX as a pipeline with no stalls: `words + (words · X^amount − words) ⊡ key`.

use super::decompose::decompose;
use super::delay::delay_in_ram;
use super::fft::{fft, inverse_fft};
use super::fixed::Point;
use super::layout::Layout;
use super::mac::multiply_accumulate;
use super::rotate::rotate;
use super::spread::crossing;
use fpt_hdl::{Bundle, Module, Wire};

/// The control wires of [`cmux`].
pub struct CmuxControl {
    pub reset: Wire,
    pub beat: Wire,
    pub amount: Wire,
}

/// [`crate::model::cmux`] on a stream of accumulators. `key` is asked for its words by row, lane
/// and column, at a given latency.
pub fn cmux(
    m: &mut Module,
    layout: &Layout,
    wires: CmuxControl,
    words: Vec<Wire>,
    key: impl FnOnce(&mut Module, u32) -> Vec<Vec<Vec<Point>>>,
) -> Vec<Wire> {
    let CmuxControl {
        reset,
        beat,
        amount,
    } = wires;
    let (mut waited, mut spectra) = (Vec::new(), Vec::new());
    for polynomial in words.chunks(layout.lanes()) {
        let rotated = rotate(m, layout, beat, amount, polynomial.to_vec());
        let unrotated = delay_in_ram(m, "bypass", reset, polynomial.to_vec(), rotated.time());
        for digits in decompose(m, layout, beat, rotated, unrotated.clone()) {
            let digits = crossing(m, digits);
            let spectrum = fft(m, layout, beat, digits);
            spectra.push(crossing(m, spectrum));
        }
        waited.extend(unrotated);
    }

    let key = key(m, spectra.time());
    let mut updates = Vec::new();
    for sums in multiply_accumulate(m, layout, beat, spectra, key) {
        let sums = crossing(m, sums);
        updates.extend(inverse_fft(m, layout, beat, sums));
    }

    let waited = delay_in_ram(m, "bypass", reset, waited, updates.time());
    let accumulate = |pair| {
        m.instance("accumulate", pair, |m, (word, update)| {
            let sum = m.add(word, update);
            let sum = m.wrap(sum, layout.word());
            m.register(sum)
        })
    };
    waited.into_iter().zip(updates).map(accumulate).collect()
}
