//! Secret keys, and public keys with no noise, so that a result shows the device's errors alone.

use fpt_core::key::KeySource;
use fpt_core::modulus_switch::{Drift, Method};
use fpt_core::{Job, KeyMaterial, KeyPolynomial, KeyShape, KeySwitch, LoadedKey, Output, Table};
use rand::prelude::*;
use std::f64::consts::PI;
use std::sync::Arc;

/// A table has this many boxes, so a result may stray by half of one.
const BOXES: usize = 4;

pub struct Client {
    pub shape: KeyShape,
    pub method: Method,
    seed: u64,
    short: Vec<u64>,
    /// Few bits of it are set, which makes its products cheap.
    long: Vec<u64>,
}

impl Client {
    pub fn new(shape: KeyShape, seed: u64) -> Self {
        let mut random = StdRng::seed_from_u64(seed);
        let mut long = vec![0; shape.extracted_dimension()];
        for polynomial in long.chunks_mut(shape.polynomial_size) {
            for _ in 0..4 {
                *polynomial.choose_mut(&mut random).unwrap() = 1;
            }
        }
        let short = match shape.has_key_switch {
            true => (0..shape.lwe_dimension)
                .map(|i| u64::from(i % 4 != 1))
                .collect(),
            false => long.clone(),
        };
        Self {
            shape,
            method: Method::Nearest,
            seed,
            short,
            long,
        }
    }

    /// The drift technique with 20 encryptions of zero, and a `bound` in steps of a rotation.
    pub fn drift(&self, bound: f64) -> Method {
        let mut random = StdRng::seed_from_u64(self.seed);
        let step = 1.0 / (2 * self.shape.polynomial_size) as f64;
        let zeros = (0..20).flat_map(|_| encrypt(&self.short, 0, &mut random));
        Method::Drift(Arc::new(Drift {
            // Words that every device can hold.
            zeros: zeros.map(|word| word >> 32 << 32).collect(),
            r_sigma_factor: 2.0,
            bound: bound * step * 2f64.powi(64),
            input_variance: step * step / 100.0,
        }))
    }

    pub fn material(&self) -> KeyMaterial<'_> {
        KeyMaterial::new(self.shape, None, self.method.clone(), self)
    }

    pub fn encrypt_short(&self, message: u64, random: &mut StdRng) -> Vec<u64> {
        encrypt(&self.short, message, random)
    }

    pub fn long_phase(&self, lwe: &[u64]) -> u64 {
        self.phase(lwe, &self.long)
    }

    /// The same client with another short secret.
    pub fn with_secret(self, short: Vec<u64>) -> Self {
        assert_eq!(short.len(), self.shape.lwe_dimension);
        Self { short, ..self }
    }

    pub fn short_phase(&self, lwe: &[u64]) -> u64 {
        self.phase(lwe, &self.short)
    }

    /// A table of random coefficients, which shows any wrong rotation.
    pub fn rough_table(&self, random: &mut StdRng) -> Table {
        let size = self.shape.polynomial_size;
        Table::new((0..size).map(|_| random.next_u64()).collect::<Vec<_>>())
    }

    /// Jobs of every route in turn, on a few tables of boxes that have from 1 to 3 outputs.
    pub fn jobs(&self, count: usize, seed: u64) -> Vec<Job> {
        let mut random = StdRng::seed_from_u64(seed);
        let width = self.shape.polynomial_size / BOXES;
        let mut table = |outputs: usize| {
            let boxes = (0..BOXES).flat_map(|_| vec![random.next_u64(); width]);
            let outputs: Vec<_> = (0..outputs).map(|output| output * width).collect();
            Table::new(boxes.collect::<Vec<_>>()).with_outputs(outputs)
        };
        let tables = [table(1), table(3), table(2)];
        let job = |index: usize| {
            let middle_of_box = (random.next_u64() >> 61 << 61) + (1 << 60);
            let mut input = |secret| encrypt(secret, middle_of_box, &mut random);
            let table = tables[index % 3].clone();
            match index % 4 {
                _ if !self.shape.has_key_switch => {
                    Job::bootstrap(input(&self.short), table, KeySwitch::Omitted)
                }
                0 => Job::bootstrap(input(&self.long), table, KeySwitch::Before),
                1 => Job::bootstrap(input(&self.short), table, KeySwitch::After),
                2 => Job::key_switch(input(&self.long)),
                _ => Job::bootstrap(input(&self.short), table, KeySwitch::Omitted),
            }
        };
        (0..count).map(job).collect()
    }

    /// Runs `count` of [`Self::jobs`], and checks them.
    #[track_caller]
    pub fn check(&self, key: &dyn LoadedKey, count: usize, seed: u64) {
        let jobs = self.jobs(count, seed);
        self.assert_right(&jobs, &key.run(&jobs).unwrap());
    }

    #[track_caller]
    pub fn assert_right(&self, jobs: &[Job], outputs: &[Output]) {
        assert_eq!(jobs.len(), outputs.len());
        let modulus_switch = self.material().modulus_switch().clone();
        let size = self.shape.polynomial_size;
        for (job, output) in jobs.iter().zip(outputs) {
            assert!(job.admits(output, &self.shape));
            let Some(table) = job.table() else {
                self.assert_near(&output[0], self.phase(job.input(), &self.long), &self.short);
                continue;
            };
            let rotation = if job.switches_before() {
                self.phase(job.input(), &self.long) >> (63 - size.ilog2())
            } else {
                let rotations = modulus_switch.apply(job.input());
                let rotations: Vec<u64> = rotations.into_iter().map(u64::from).collect();
                let ggsws = 0..self.shape.ggsw_count();
                self.phase(
                    &rotations,
                    &Vec::from_iter(ggsws.map(|ggsw| self.message(ggsw))),
                )
            };
            let secret = if job.switches_after() {
                &self.short
            } else {
                &self.long
            };
            for (lwe, coefficient) in output.iter().zip(table.outputs()) {
                let place = (rotation as usize % (2 * size)) + coefficient;
                self.assert_near(lwe, negacyclic(table.polynomial(), place), secret);
            }
        }
    }

    #[track_caller]
    fn assert_near(&self, lwe: &[u64], expected: u64, secret: &[u64]) {
        let error = turns(self.phase(lwe, secret).wrapping_sub(expected));
        assert!(error.abs() < 0.01, "{error} off on {:?}", self.shape);
    }

    fn phase(&self, lwe: &[u64], secret: &[u64]) -> u64 {
        lwe[secret.len()].wrapping_sub(dot(lwe, secret))
    }

    /// What a GGSW ciphertext of the key encrypts: its bit of the secret, or whether its subset is
    /// just the bits of its group that are set.
    fn message(&self, ggsw: usize) -> u64 {
        if !self.shape.is_multi_bit() {
            return self.short[ggsw];
        }
        let (grouping, subsets) = (self.shape.grouping, self.shape.ggsws_per_group());
        let bits = &self.short[ggsw / subsets * grouping..][..grouping];
        let set = bits.iter().fold(0, |set, bit| 2 * set + bit);
        u64::from(set == (ggsw % subsets) as u64)
    }

    fn random(&self, place: [usize; 3]) -> StdRng {
        let seed = (place.iter()).fold(self.seed, |seed, &index| seed << 16 ^ index as u64);
        StdRng::seed_from_u64(seed)
    }
}

impl KeySource for &Client {
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        let polynomial = self.bootstrap_polynomial(which);
        let coefficients: Vec<_> = polynomial.into_iter().map(turns).collect();
        evaluate(&coefficients)
    }

    fn bootstrap_polynomial(&self, which: KeyPolynomial) -> Vec<u64> {
        let (k, size) = (self.shape.glwe_dimension, self.shape.polynomial_size);
        let mut random = self.random([which.step, which.level, which.input]);
        let word = |_| random.next_u64() << (64 - self.shape.encoding.word_bits());
        let masks: Vec<u64> = (0..k * size).map(word).collect();
        let mut body = vec![0u64; size];
        for set in (0..k * size).filter(|&index| self.long[index] == 1) {
            let mask = &masks[set / size * size..][..size];
            for (index, word) in body.iter_mut().enumerate() {
                *word = word.wrapping_add(negacyclic(mask, 2 * size + index - set % size));
            }
        }
        let mut own = masks.chunks(size).nth(which.output).map_or(body, Vec::from);
        if which.output == which.input {
            let shift = 64 - self.shape.bootstrap.base_log * (which.level + 1);
            own[0] = own[0].wrapping_add(self.message(which.step) << shift);
        }
        own
    }

    fn key_switch_row(&self, input: usize, level: usize, out: &mut [u64]) {
        let message = self.long[input] << (64 - self.shape.key_switch.base_log * (level + 1));
        out.copy_from_slice(&encrypt(
            &self.short,
            message,
            &mut self.random([1000, level, input]),
        ));
    }

    fn key_switch_bits(&self) -> usize {
        self.shape.encoding.word_bits() as usize
    }
}

fn encrypt(secret: &[u64], message: u64, random: &mut StdRng) -> Vec<u64> {
    let mut lwe: Vec<u64> = secret.iter().map(|_| random.next_u64()).collect();
    lwe.push(dot(&lwe, secret).wrapping_add(message));
    lwe
}

fn dot(mask: &[u64], secret: &[u64]) -> u64 {
    let products = mask.iter().zip(secret).map(|(word, bit)| word * bit);
    products.fold(0, u64::wrapping_add)
}

fn negacyclic(polynomial: &[u64], place: usize) -> u64 {
    let word = polynomial[place % polynomial.len()];
    match place / polynomial.len() % 2 {
        0 => word,
        _ => word.wrapping_neg(),
    }
}

pub fn turns(word: u64) -> f64 {
    word as i64 as f64 / 2f64.powi(64)
}

/// The values of a polynomial of N coefficients at e^(iπ(4j+1)/N), for each j below N/2, or at the
/// one such point of a constant. Its even and odd halves are polynomials in the squares of those.
fn evaluate(coefficients: &[f64]) -> Vec<[f64; 2]> {
    let size = coefficients.len();
    if size == 1 {
        return vec![[coefficients[0], 0.0]];
    }
    let [even, odd] = [0, 1].map(|first| {
        let half: Vec<_> = coefficients
            .iter()
            .copied()
            .skip(first)
            .step_by(2)
            .collect();
        evaluate(&half)
    });
    let value = |j: usize| {
        let (sin, cos) = (PI * (4 * j + 1) as f64 / size as f64).sin_cos();
        let ([a, b], [c, d]) = (even[j % even.len()], odd[j % odd.len()]);
        [a + cos * c - sin * d, b + cos * d + sin * c]
    };
    (0..size / 2).map(value).collect()
}
