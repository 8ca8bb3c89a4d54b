//! A small TFHE client with 64-bit words, written from the scheme's definition alone.

use fpt_core::{KeyShape, Parameters};
use fpt_kernel::Formats;
use fpt_kernel::model::{BootstrapKey, KeySwitchKey, Model, Plan, Rotation, extract};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

pub const EIGHTH: u64 = 1 << 61;

/// A set with next to no noise of its own, so that only rounding shows.
pub fn quiet(shape: KeyShape) -> Parameters {
    Parameters {
        shape,
        word_bits: 64,
        key_switch_bits: 64,
        lwe_noise: 0.0,
        glwe_noise: 0.0,
        centred: false,
        log2_failure: -64.0,
    }
}

pub fn real(torus: u64) -> f64 {
    torus as i64 as f64 / 2f64.powi(64)
}

/// Adds `a · b` modulo X^N + 1 and 2^64 to `sum`.
pub fn add_product(sum: &mut [u64], a: &[u64], b: &[u64]) {
    let size = a.len();
    for (shift, &factor) in b.iter().enumerate().filter(|(_, factor)| **factor != 0) {
        let (low, high) = sum.split_at_mut(shift);
        for (sum, a) in high.iter_mut().zip(a) {
            *sum = sum.wrapping_add(a.wrapping_mul(factor));
        }
        for (sum, a) in low.iter_mut().zip(&a[size - shift..]) {
            *sum = sum.wrapping_sub(a.wrapping_mul(factor));
        }
    }
}

pub fn phase(lwe: &[u64], secret: &[u64]) -> u64 {
    assert_eq!(lwe.len(), secret.len() + 1);
    lwe.iter()
        .zip(secret)
        .fold(lwe[secret.len()], |body, (a, s)| body.wrapping_sub(a * s))
}

pub struct Client {
    pub parameters: Parameters,
    pub rng: StdRng,
    pub short: Vec<u64>,
    pub long: Vec<u64>,
    pub bootstrap_key: Vec<u64>,
    pub key_switch_key: Vec<u64>,
}

impl Client {
    pub fn new(parameters: Parameters, seed: u64) -> Self {
        let shape = parameters.shape;
        let mut rng = StdRng::seed_from_u64(seed);
        let mut bits = |count: usize| {
            (0..count)
                .map(|_| rng.gen_range(0..2))
                .collect::<Vec<u64>>()
        };
        let (short, long) = (bits(shape.lwe_dimension), bits(shape.extracted_dimension()));
        let mut client = Self {
            parameters,
            rng,
            short: short.clone(),
            long: long.clone(),
            bootstrap_key: vec![],
            key_switch_key: vec![],
        };
        for bit in &short {
            for level in (1..=shape.bootstrap.levels as u32).rev() {
                for row in 0..shape.columns() {
                    let mut glwe = client.zero_glwe();
                    let word = &mut glwe[row * shape.polynomial_size];
                    *word = word.wrapping_add(bit << (64 - level * shape.bootstrap.digit_bits()));
                    client.bootstrap_key.extend(glwe);
                }
            }
        }
        for bit in &long {
            for level in (1..=shape.key_switch.levels as u32).rev() {
                let lwe = client.encrypt(
                    &short,
                    bit << (64 - level * shape.key_switch.digit_bits()),
                    parameters.lwe_noise,
                );
                client.key_switch_key.extend(lwe);
            }
        }
        client
    }

    fn gaussian(&mut self, deviation: f64) -> u64 {
        let (radius, angle): (f64, f64) = self.rng.r#gen();
        let normal = (-2.0 * (1.0 - radius).ln()).sqrt() * (std::f64::consts::TAU * angle).cos();
        (normal * deviation * 2f64.powi(64)) as i64 as u64
    }

    fn zero_glwe(&mut self) -> Vec<u64> {
        let size = self.parameters.shape.polynomial_size;
        let masks: Vec<u64> = (0..self.long.len()).map(|_| self.rng.r#gen()).collect();
        let mut body: Vec<u64> = (0..size)
            .map(|_| self.gaussian(self.parameters.glwe_noise))
            .collect();
        for (mask, secret) in masks.chunks(size).zip(self.long.chunks(size)) {
            add_product(&mut body, mask, secret);
        }
        [masks, body].concat()
    }

    pub fn encrypt(&mut self, secret: &[u64], message: u64, deviation: f64) -> Vec<u64> {
        let mut lwe: Vec<u64> = secret.iter().map(|_| self.rng.r#gen()).chain([0]).collect();
        lwe[secret.len()] = message
            .wrapping_add(self.gaussian(deviation))
            .wrapping_sub(phase(&lwe, secret));
        lwe
    }

    /// A uniformly random input to a blind rotation.
    pub fn switched(&mut self) -> Vec<usize> {
        let shape = self.parameters.shape;
        (0..=shape.lwe_dimension)
            .map(|_| self.rng.gen_range(0..2 * shape.polynomial_size))
            .collect()
    }

    pub fn server(&self, formats: &Formats) -> Server {
        let plan = Plan::new(&self.parameters.shape, formats).unwrap();
        let key = BootstrapKey::new(&plan, &self.bootstrap_key).unwrap();
        Server {
            sign: key
                .table(&vec![EIGHTH; plan.shape.polynomial_size])
                .unwrap(),
            key_switch: KeySwitchKey::new(&plan, &self.key_switch_key).unwrap(),
            key,
            model: Model::new(plan),
        }
    }

    /// The mean square error of every coefficient of `count` blind rotations.
    pub fn rotation_variance(&mut self, server: &Server, count: usize) -> f64 {
        let size = self.parameters.shape.polynomial_size;
        let mut sum = 0.0;
        for _ in 0..count {
            let switched = self.switched();
            let accumulator = server.rotate(&switched);
            let wide: Vec<u64> = switched.iter().map(|&value| value as u64).collect();
            let turned = phase(&wide, &self.short) as usize % (2 * size);
            for power in 0..size {
                let expected = if (turned + power) % (2 * size) < size {
                    EIGHTH
                } else {
                    EIGHTH.wrapping_neg()
                };
                let lwe = extract(server.model.plan(), &accumulator, power);
                sum += real(phase(&lwe, &self.long).wrapping_sub(expected)).powi(2);
            }
        }
        sum / (count * size) as f64
    }
}

pub struct Server {
    pub model: Model,
    pub key: BootstrapKey,
    pub key_switch: KeySwitchKey,
    /// The table of a gate.
    pub sign: Vec<i64>,
}

impl Server {
    pub fn rotate(&self, switched: &[usize]) -> Vec<i64> {
        let (accumulator, overflow) = self
            .model
            .blind_rotate(
                &self.key,
                &[Rotation {
                    table: &self.sign,
                    switched,
                }],
            )
            .remove(0);
        assert!(!overflow.any(), "{overflow}");
        accumulator
    }
}
