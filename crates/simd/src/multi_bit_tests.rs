//! Multi-bit keys at every level, against the exact bootstrap of `fpt-core`.

use crate::{BootstrapKey, Level, Rotation};
use fpt_core::key::{KeySource, Transform};
use fpt_core::modulus_switch::Method;
use fpt_core::{Encoding, KeyMaterial, KeyPolynomial, KeyShape, Table, reference};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

fn shape(
    groups: usize,
    grouping: usize,
    k: usize,
    size: usize,
    gadget: (usize, usize),
) -> KeyShape {
    KeyShape::new(groups * grouping, k, size, gadget, (3, 5))
        .with_encoding(Encoding::shortint(16, 5))
        .with_grouping(grouping)
}

fn levels() -> impl Iterator<Item = Level> {
    Level::available().into_iter().chain(Level::EMULATED)
}

fn words(rng: &mut StdRng, count: usize) -> Vec<u64> {
    (0..count).map(|_| rng.r#gen()).collect()
}

/// A key without noise, under a GLWE secret whose polynomials are all 1.
struct Key {
    shape: KeyShape,
    secret: Vec<bool>,
    /// By step, level, input and output.
    polynomials: Vec<Vec<u64>>,
    transform: Transform,
}

impl Key {
    fn new(rng: &mut StdRng, shape: KeyShape) -> Self {
        let secret = Vec::from_iter((0..shape.lwe_dimension).map(|_| rng.r#gen::<bool>()));
        let mut polynomials = Vec::new();
        for group in secret.chunks(shape.grouping) {
            let chosen = (group.iter()).fold(0, |bits, &bit| 2 * bits + usize::from(bit));
            for subset in 0..shape.ggsws_per_group() {
                for row in 0..shape.rows() {
                    let (level, input) = (row / shape.columns(), row % shape.columns());
                    let mut glwe = encrypt_zero(rng, shape);
                    let gadget = 1 << (64 - shape.bootstrap.base_log * (level + 1));
                    if subset == chosen {
                        glwe[input][0] = glwe[input][0].wrapping_add(gadget);
                    }
                    polynomials.extend(glwe);
                }
            }
        }
        Self {
            shape,
            secret,
            polynomials,
            transform: Transform::new(shape.polynomial_size),
        }
    }

    fn material(&self) -> KeyMaterial<'_> {
        KeyMaterial::new(self.shape, None, Method::Nearest, self as &dyn KeySource)
    }

    fn load(&self, level: Level) -> BootstrapKey {
        let mut key = BootstrapKey::new(level, self.shape).unwrap();
        let subsets = self.shape.ggsws_per_group();
        for (group, mut row) in key.rows_mut().into_iter().enumerate() {
            for subset in 0..subsets {
                row.fill_subset(subset, &|level, input, output| {
                    self.bootstrap_spectrum(KeyPolynomial {
                        step: group * subsets + subset,
                        level,
                        input,
                        output,
                    })
                });
            }
        }
        key
    }
}

fn encrypt_zero(rng: &mut StdRng, shape: KeyShape) -> Vec<Vec<u64>> {
    let size = shape.polynomial_size;
    let mut glwe = Vec::from_iter((0..shape.glwe_dimension).map(|_| words(rng, size)));
    let sum = |i: usize| {
        glwe.iter()
            .fold(0u64, |sum, mask| sum.wrapping_add(mask[i]))
    };
    glwe.push((0..size).map(sum).collect());
    glwe
}

impl KeySource for Key {
    fn bootstrap_spectrum(&self, which: KeyPolynomial) -> Vec<[f64; 2]> {
        self.transform.spectrum(&self.bootstrap_polynomial(which))
    }

    fn bootstrap_polynomial(&self, which: KeyPolynomial) -> Vec<u64> {
        let columns = self.shape.columns();
        let matrix = which.step * self.shape.bootstrap.levels + which.level;
        self.polynomials[(matrix * columns + which.input) * columns + which.output].clone()
    }

    fn key_switch_row(&self, _: usize, _: usize, _: &mut [u64]) {
        unreachable!("no test here switches keys")
    }

    fn key_switch_bits(&self) -> usize {
        64
    }
}

/// The phase of one coefficient, from the words that have `stride` between its masks and its body.
fn phase(words: &[u64], stride: usize) -> u64 {
    let mut parts = words.iter().step_by(stride).rev();
    let body = *parts.next().unwrap();
    parts.fold(body, |phase, mask| phase.wrapping_sub(*mask))
}

fn log2_distance(a: u64, b: u64) -> f64 {
    ((a.wrapping_sub(b) as i64).unsigned_abs() as f64).log2() - 64.0
}

#[test]
fn one_step_gives_the_words_of_the_reference_at_every_size_and_level() {
    let rng = &mut StdRng::seed_from_u64(1);
    for (grouping, k, size, gadget) in [
        (2, 1, 32, (4, 5)),
        (3, 2, 64, (7, 3)),
        (4, 4, 128, (17, 1)),
        (3, 2, 256, (12, 1)),
        (2, 3, 512, (10, 2)),
        (3, 1, 1024, (15, 2)),
        (4, 1, 2048, (22, 1)),
        (2, 1, 4096, (21, 1)),
    ] {
        let key = Key::new(rng, shape(1, grouping, k, size, gadget));
        // Small digits have no ties, which the two may break in their own ways.
        let small =
            |_| (0..gadget.1).fold(0, |word: u64, _| word << gadget.0 | rng.gen_range(0..7));
        let table = (0..size)
            .map(small)
            .map(|word| word << (64 - gadget.0 * gadget.1));
        let table = Table::new(Vec::from_iter(table)).with_outputs([size - 1]);
        let lwe = words(rng, grouping + 1);
        let exact = reference::bootstrap(&key.material(), &lwe, &table).remove(0);
        let member = Rotation {
            ciphertext: &key.material().modulus_switch().apply(&lwe),
            table: table.polynomial(),
        };
        for level in levels() {
            let glwe = key.load(level).blind_rotate(&[member]).remove(0);
            // The last coefficient's ciphertext has each mask backwards.
            let masks = glwe.chunks(size).take(k).flat_map(|mask| mask.iter().rev());
            for (&word, &exact) in masks.chain(glwe.last()).zip(&exact) {
                let gap = log2_distance(word, exact);
                assert!(gap < -38.0, "{}: 2^{gap}, {:?}", level.name(), key.shape);
            }
        }
    }
}

#[test]
fn a_whole_rotation_turns_the_table_by_the_rounded_sums_of_the_secrets_subsets() {
    let rng = &mut StdRng::seed_from_u64(2);
    for (grouping, k, gadget) in [(2, 1, (8, 3)), (3, 2, (12, 2)), (4, 1, (22, 1))] {
        let size = 256;
        let key = Key::new(rng, shape(6, grouping, k, size, gadget));
        let lwe = words(rng, 6 * grouping + 1);
        let table = Table::new(words(rng, size)).with_outputs(Vec::from_iter(0..size));

        let round = |word: u64| (word.wrapping_add(1 << 54) >> 55) as usize;
        let mut turn = round(lwe[6 * grouping]);
        for (mask, bits) in lwe.chunks(grouping).zip(key.secret.chunks(grouping)) {
            let chosen = mask.iter().zip(bits).filter(|(_, bit)| **bit);
            turn += 2 * size - round(chosen.fold(0, |sum, (word, _)| word.wrapping_add(sum)));
        }
        let expected = |i: usize| match table.polynomial()[(i + turn) % size] {
            word if (i + turn) & size == 0 => word,
            word => word.wrapping_neg(),
        };

        let exact = reference::bootstrap(&key.material(), &lwe, &table);
        for (i, lwe) in exact.iter().enumerate() {
            assert!(log2_distance(phase(lwe, size), expected(i)) < -18.0);
        }
        let member = Rotation {
            ciphertext: &key.material().modulus_switch().apply(&lwe),
            table: table.polynomial(),
        };
        for level in levels() {
            let glwe = key.load(level).blind_rotate(&[member]).remove(0);
            for i in 0..size {
                let gap = log2_distance(phase(&glwe[i..], size), expected(i));
                assert!(gap < -18.0, "{}: 2^{gap}, {:?}", level.name(), key.shape);
            }
        }
    }
}

#[test]
fn a_result_does_not_depend_on_its_batch() {
    let rng = &mut StdRng::seed_from_u64(3);
    let key = Key::new(rng, shape(3, 4, 1, 256, (22, 1)));
    let switch = key.material().modulus_switch().clone();
    let inputs = Vec::from_iter((0..13).map(|_| (switch.apply(&words(rng, 13)), words(rng, 256))));
    let batch = inputs.iter();
    let batch = Vec::from_iter(batch.map(|(ciphertext, table)| Rotation { ciphertext, table }));
    for level in levels() {
        let key = key.load(level);
        let together = key.blind_rotate(&batch);
        for size in [1, 2, 5] {
            let apart = batch.chunks(size).flat_map(|part| key.blind_rotate(part));
            assert!(apart.eq(together.clone()), "{}, {size}", level.name());
        }
        assert!(key.blind_rotate(&[]).is_empty());
    }
}
