//! The bits that the fast kernels gave on an H100, for five jobs whose keys, tables and inputs are
//! the words of SplitMix64 from the seed 0, in that order.

use crate::rig::{self, boolean, integer, paper_1};
use fpt_core::key::KeySource;
use fpt_core::modulus_switch::Method;
use fpt_core::{Device, Job, KeyMaterial, KeyPolynomial, KeyShape, KeySwitch, Table};
use fpt_cuda_stand_in::{Gpu, HOPPER};

const JOBS: usize = 5;

#[test]
fn short_keys_give_the_bits_of_an_h100() {
    assert_eq!(checksum(boolean(8), 1, 4), 0x7478_cdf8);
    assert_eq!(checksum(integer(8), 1, 2), 0x1920_4b09);
    assert_eq!(checksum(integer(8), 5, 1), 0x1920_4b09);
    assert_eq!(checksum(paper_1(8), 1, 5), 0x13e9_d6fb);
}

#[test]
fn keys_of_full_size_give_the_bits_of_an_h100() {
    assert_eq!(checksum(boolean(805), 1, 4), 0x73e8_3b69);
    assert_eq!(checksum(integer(918), 1, 2), 0x1f9c_9a9d);
    assert_eq!(checksum(paper_1(586), 1, 5), 0xb7ad_ee97);
}

/// CRC-32 of the extracted samples and then the results, which must all come from this `batch`.
fn checksum(shape: KeyShape, multiprocessors: usize, batch: usize) -> u32 {
    let stand_in = rig::start(&[Gpu {
        multiprocessors,
        ..HOPPER
    }]);
    let method = match shape.switches_first {
        true => Method::Centered,
        false => Method::Nearest,
    };
    let material = KeyMaterial::new(shape, None, method, RandomKey(shape));
    let key = rig::open(&stand_in).load(&material).unwrap();

    let size = shape.polynomial_size;
    let input_size = shape.ciphertext_dimension() + 1;
    let tables = shape.bootstrap_key_words() + shape.key_switch_key_words();
    let inputs = tables + JOBS * size;
    let job = |index: usize| {
        let order = if shape.switches_first {
            KeySwitch::Before
        } else {
            KeySwitch::Omitted
        };
        let table = Table::new(low_halves(tables + index * size, size));
        Job::bootstrap(
            low_halves(inputs + index * input_size, input_size),
            table,
            order,
        )
    };
    let jobs: Vec<_> = (0..JOBS).map(job).collect();
    let extracted = key.run(&jobs).unwrap().concat();
    let results = match shape.switches_first {
        true => extracted.clone(),
        false => {
            let switches: Vec<_> = extracted.iter().cloned().map(Job::key_switch).collect();
            key.run(&switches).unwrap().concat()
        }
    };
    assert_eq!(stand_in.count(&format!("blind_rotate by {batch}")), 1);

    let words = extracted.iter().chain(&results).flatten();
    !words.fold(!0, |crc, word| {
        let shift = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
        (0..32).fold(crc ^ (word >> 32) as u32, shift)
    })
}

fn split_mix(index: usize) -> u64 {
    let mut z = (index as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    z = (z ^ z >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ z >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ z >> 31
}

/// Torus values of 32 bits.
fn low_halves(first: usize, count: usize) -> Vec<u64> {
    (first..first + count)
        .map(|index| split_mix(index) << 32)
        .collect()
}

struct RandomKey(KeyShape);

impl KeySource for RandomKey {
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        let shape = self.0;
        let row = which.step * shape.rows() + which.level * shape.columns() + which.input;
        let first = (row * shape.columns() + which.output) * shape.polynomial_size;
        let part = |index: usize| split_mix(first + index) as i64 as f64 / (1u64 << 59) as f64;
        (0..shape.points())
            .map(|j| [part(2 * j), part(2 * j + 1)])
            .collect()
    }

    fn bootstrap_polynomial(&self, _: KeyPolynomial) -> Vec<u64> {
        unreachable!("the device reads spectra")
    }

    fn key_switch_row(&self, input: usize, level: usize, out: &mut [u64]) {
        let row = input * self.0.key_switch.levels + level;
        out.copy_from_slice(&low_halves(
            self.0.bootstrap_key_words() + row * out.len(),
            out.len(),
        ));
    }

    fn key_switch_bits(&self) -> usize {
        32
    }
}
