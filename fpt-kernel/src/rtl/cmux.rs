//! One CMUX as a pipeline with no stalls: `words + (words · X^amount − words) ⊡ key`.

use super::decompose::decompose;
use super::delay::delay_in_ram;
use super::dies::{HOME, block_on, cross, crossing_cycles};
use super::fft::{fft, inverse_fft};
use super::fixed::Point;
use super::key_buffer::{KEY_LATENCY, KeyBus, key_rams};
use super::layout::Layout;
use super::mac::multiply_accumulate;
use super::rotate::{Control, rotate};
use fpt_hdl::{Bundle, Module, Wire};
use std::collections::{BTreeMap, BTreeSet};

/// [`crate::model::cmux`] on a stream of accumulators. `key` is asked for its bus at a given latency.
pub fn cmux(
    m: &mut Module,
    layout: &Layout,
    control: Control,
    words: Vec<Wire>,
    key: impl FnOnce(&mut Module, u32) -> KeyBus,
) -> Vec<Wire> {
    let Control { reset, beat, .. } = control;
    let (mut waited, mut spectra) = (Vec::new(), Vec::new());
    for polynomial in words.chunks(layout.lanes()) {
        let rotated = rotate(m, layout, control, polynomial.to_vec());
        let unrotated = delay_in_ram(m, "bypass", reset, polynomial.to_vec(), rotated.time());
        for digits in decompose(m, layout, beat, rotated, unrotated.clone()) {
            spectra.push(fft(m, layout, beat, digits));
        }
        waited.extend(unrotated);
    }

    let mut updates = Vec::new();
    for sums in products(m, layout, beat, &spectra, key) {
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

/// The multiply-accumulate array with its key, in one part for each die that has slices of it.
/// The spectra come from the FFT's last die, and the sums go to the inverse FFT's first.
fn products(
    m: &mut Module,
    layout: &Layout,
    beat: Wire,
    spectra: &[Vec<Point>],
    key: impl FnOnce(&mut Module, u32) -> KeyBus,
) -> Vec<Vec<Point>> {
    let from = *layout.forward_dies().last().expect("an FFT has steps");
    let to = layout.inverse_dies()[0];
    let slices = layout.slice_dies();
    let dies: BTreeSet<usize> = slices.iter().copied().collect();
    let arrival = |die: usize| spectra[0].time() + crossing_cycles(from, die);
    let departure = |&die: &usize| arrival(die) - KEY_LATENCY - crossing_cycles(HOME, die);
    let bus = key(
        m,
        dies.iter().map(departure).min().expect("there are slices"),
    );

    // By inverse FFT, and by lane.
    let mut sums = vec![BTreeMap::new(); layout.parallel_columns()];
    for die in dies {
        let lanes: Vec<usize> = (0..layout.config.width)
            .filter(|lane| slices[lane % slices.len()] == die)
            .collect();
        let pick = |row: &Vec<Point>| lanes.iter().map(|&lane| row[lane]).collect();
        let spectra: Vec<Vec<Point>> = spectra.iter().map(pick).collect();
        let bus = bus.for_lanes(m, layout, &lanes);
        let inputs = (
            cross(m, (beat, bus), HOME, die),
            cross(m, spectra, from, die),
        );
        let part = block_on(m, die, "products", inputs, |m, ((beat, bus), spectra)| {
            let key = key_rams(m, layout, &lanes, spectra.time(), bus);
            multiply_accumulate(m, layout, beat, spectra, key)
        });
        for (sums, part) in sums.iter_mut().zip(cross(m, part, die, to)) {
            sums.extend(lanes.iter().copied().zip(part));
        }
    }
    let in_order = |sums: BTreeMap<usize, Point>| sums.into_values().collect();
    sums.into_iter().map(in_order).collect()
}
