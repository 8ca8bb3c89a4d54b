//! A chain of trust: scalar code against exact integer arithmetic, then each level against scalar.
//! The oracles here share no code with the kernels.

use crate::{BootstrapKey, Crew, KeySwitchKey, Level, Precision, Rotation};
use fpt_core::noise::short_spectrum_variance;
use fpt_core::{Decomposition, KeyShape};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use std::sync::Arc;

type Polynomial = Vec<u64>;
/// By level, input and output.
type Ggsw = Vec<Vec<Vec<Polynomial>>>;

fn levels() -> Vec<Level> {
    Level::available()
        .into_iter()
        .chain(Level::EMULATED)
        .collect()
}

fn shape(n: usize, k: usize, size: usize, base_log: usize, levels: usize) -> KeyShape {
    KeyShape::new(n, k, size, (base_log, levels), (3, 5))
}

/// Polynomials of one coefficient give a key switch any input dimension.
fn switch_shape(from: usize, to: usize, gadget: (usize, usize)) -> KeyShape {
    KeyShape::new(to, from, 1, (1, 1), gadget)
}

fn words(rng: &mut StdRng, count: usize) -> Vec<u64> {
    (0..count).map(|_| rng.r#gen()).collect()
}

fn add_product(sum: &mut [u64], a: &[u64], b: &[u64]) {
    let n = sum.len();
    for (i, a) in a.iter().enumerate().filter(|(_, a)| **a != 0) {
        for (j, b) in b.iter().enumerate() {
            let term = a.wrapping_mul(*b);
            let term = if i + j < n { term } else { term.wrapping_neg() };
            sum[(i + j) % n] = sum[(i + j) % n].wrapping_add(term);
        }
    }
}

fn rotated(p: &[u64], by: usize) -> Polynomial {
    let n = p.len();
    let (mut monomial, mut out) = (vec![0; n], vec![0; n]);
    monomial[by % n] = if by % (2 * n) < n { 1 } else { u64::MAX };
    add_product(&mut out, &monomial, p);
    out
}

/// A digit, from −B/2 up to but not B/2, of the multiple of B^−levels nearest to `word`.
fn digit(word: u64, gadget: Decomposition, level: usize) -> u64 {
    let base_log = gadget.base_log;
    let levels = gadget.levels;
    let (base, unit) = (1i128 << base_log, 1i128 << (64 - base_log * levels));
    let (mut rest, mut digit) = ((i128::from(word) + unit / 2) / unit, 0);
    for _ in level..levels {
        digit = (rest + base / 2).rem_euclid(base) - base / 2;
        rest = (rest - digit) / base;
    }
    digit as u64
}

fn exact_blind_rotate(shape: KeyShape, key: &[Ggsw], member: Rotation) -> Vec<u64> {
    let (n, k) = (shape.polynomial_size, shape.glwe_dimension);
    let mut acc = vec![vec![0u64; n]; k];
    acc.push(rotated(
        member.table,
        2 * n - member.ciphertext[key.len()] as usize,
    ));
    for (ggsw, &a) in key.iter().zip(member.ciphertext) {
        for (input, p) in acc.clone().iter().enumerate() {
            let moved = rotated(p, a as usize);
            for (level, rows) in ggsw.iter().enumerate() {
                let digits: Polynomial = (0..n)
                    .map(|i| digit(moved[i].wrapping_sub(p[i]), shape.bootstrap, level))
                    .collect();
                for (sum, polynomial) in acc.iter_mut().zip(&rows[input]) {
                    add_product(sum, &digits, polynomial);
                }
            }
        }
    }
    acc.concat()
}

/// A key without noise, its GLWE secret, and its polynomials' values by the definition of the DFT.
struct Fixture {
    shape: KeyShape,
    secret: Vec<Polynomial>,
    ggsws: Vec<Ggsw>,
    values: Vec<Vec<[f64; 2]>>,
}

impl Fixture {
    fn new(rng: &mut StdRng, shape: KeyShape) -> Self {
        let (n, k) = (shape.polynomial_size, shape.glwe_dimension);
        let secret: Vec<Polynomial> = (0..k)
            .map(|_| words(rng, n).iter().map(|w| w & 1).collect())
            .collect();
        let mut glwe = |bit: u64, level: usize, input: usize| {
            let mut glwe: Vec<Polynomial> = (0..k).map(|_| words(rng, n)).collect();
            let mut body = vec![0; n];
            for (mask, secret) in glwe.iter().zip(&secret) {
                add_product(&mut body, secret, mask);
            }
            glwe.push(body);
            let gadget = bit << (64 - shape.bootstrap.base_log * (level + 1));
            glwe[input][0] = glwe[input][0].wrapping_add(gadget);
            glwe
        };
        let ggsws: Vec<Ggsw> = (0..shape.lwe_dimension)
            .map(|i| {
                (0..shape.bootstrap.levels)
                    .map(|level| {
                        (0..=k)
                            .map(|input| glwe(u64::from(i % 3 != 1), level, input))
                            .collect()
                    })
                    .collect()
            })
            .collect();
        let roots: Vec<_> = (0..2 * n)
            .map(|i| (std::f64::consts::PI * i as f64 / n as f64).sin_cos())
            .collect();
        let value = |p: &Polynomial, j: usize| {
            p.iter().enumerate().fold([0.0; 2], |[re, im], (i, &word)| {
                let (sin, cos) = roots[(i * (4 * j + 1)) & (2 * n - 1)];
                let turns = word as i64 as f64 / 2f64.powi(64);
                [re + turns * cos, im + turns * sin]
            })
        };
        let polynomials = ggsws.iter().flatten().flatten().flatten();
        let values = polynomials
            .map(|p| (0..n / 2).map(|j| value(p, j)).collect())
            .collect();
        Self {
            shape,
            secret,
            ggsws,
            values,
        }
    }

    fn load(&self, level: Level) -> BootstrapKey {
        self.load_with_precision(level, Precision::Whole)
    }

    fn load_with_precision(&self, level: Level, precision: Precision) -> BootstrapKey {
        let mut key = BootstrapKey::with_precision(level, self.shape, precision).unwrap();
        let columns = self.shape.columns();
        let values = self.values.chunks(self.shape.rows() * columns);
        for (mut row, values) in key.rows_mut().into_iter().zip(values) {
            row.fill(&|level, input, output| {
                values[(level * columns + input) * columns + output].clone()
            });
        }
        key
    }

    fn phase(&self, glwe: &[u64]) -> Polynomial {
        let n = self.shape.polynomial_size;
        let mut sum = vec![0; n];
        for (mask, secret) in glwe.chunks(n).zip(&self.secret) {
            add_product(&mut sum, secret, mask);
        }
        let body = &glwe[glwe.len() - n..];
        body.iter()
            .zip(sum)
            .map(|(b, s)| b.wrapping_sub(s))
            .collect()
    }
}

/// log2 of the greatest difference, in turns.
fn distance(a: &[u64], b: &[u64]) -> f64 {
    assert_eq!(a.len(), b.len());
    let gaps = a
        .iter()
        .zip(b)
        .map(|(a, b)| (a.wrapping_sub(*b) as i64).unsigned_abs());
    (gaps.max().unwrap() as f64).log2() - 64.0
}

fn random_ciphertext(rng: &mut StdRng, shape: KeyShape) -> Vec<u32> {
    let modulus = 2 * shape.polynomial_size as u32;
    (0..=shape.lwe_dimension)
        .map(|_| rng.gen_range(0..modulus))
        .collect()
}

/// Every word of scalar's result is the exact one up to rounding, and every level's is scalar's.
fn assert_words_agree(fixture: &Fixture, batch: &[Rotation], log2_tolerance: f64) {
    let shape = fixture.shape;
    let scalar = fixture.load(Level::SCALAR).blind_rotate(batch);
    for (member, got) in batch.iter().zip(&scalar) {
        let gap = distance(got, &exact_blind_rotate(shape, &fixture.ggsws, *member));
        assert!(
            gap < log2_tolerance,
            "scalar is 2^{gap} from exact: {shape:?}"
        );
    }
    for level in levels() {
        let gap = distance(
            &fixture.load(level).blind_rotate(batch).concat(),
            &scalar.concat(),
        );
        assert!(
            gap < log2_tolerance,
            "{} is 2^{gap} from scalar: {shape:?}",
            level.name()
        );
    }
}

#[test]
fn one_cmux_is_exact_up_to_rounding_at_every_size_and_level() {
    let rng = &mut StdRng::seed_from_u64(1);
    for (k, size, base_log, levels) in [
        (1, 32, 4, 5),
        (2, 64, 7, 3),
        (5, 128, 17, 1),
        (6, 256, 6, 4),
        (3, 512, 10, 2),
        (2, 512, 8, 2),
        (4, 512, 23, 1),
        (5, 512, 12, 1),
        (1, 1024, 7, 3),
        (1, 1024, 10, 2),
        (2, 1024, 8, 2),
        (1, 2048, 23, 1),
        (1, 4096, 15, 2),
        (1, 8192, 11, 1),
    ] {
        let shape = shape(1, k, size, base_log, levels);
        let fixture = Fixture::new(rng, shape);
        let (ciphertext, table) = (random_ciphertext(rng, shape), words(rng, size));
        // Three members are a full group of the wide kernels, or else a pair and one alone.
        let batch = [Rotation {
            ciphertext: &ciphertext,
            table: &table,
        }; 3];
        let tolerance = base_log as f64 + f64::from(size.ilog2()) - 50.0;
        assert_words_agree(&fixture, &batch, tolerance);
    }
}

/// It needs no oracle, so it is quick enough for an emulator.
#[test]
fn kernels_with_constant_sizes_agree_with_scalar() {
    let rng = &mut StdRng::seed_from_u64(7);
    for (k, size, digits) in [
        (3, 512, 2),
        (1, 2048, 1),
        (2, 1024, 2),
        (2, 512, 2),
        (1, 1024, 2),
    ] {
        let shape = shape(1, k, size, 10, digits);
        let values: Vec<[f64; 2]> = (0..size).map(|_| rng.r#gen()).collect();
        let table = words(rng, size);
        let ciphertexts: Vec<_> = (0..9).map(|_| random_ciphertext(rng, shape)).collect();
        let batch: Vec<_> = ciphertexts
            .iter()
            .map(|ciphertext| Rotation {
                ciphertext,
                table: &table,
            })
            .collect();
        let rotate = |level| {
            let mut key = BootstrapKey::new(level, shape).unwrap();
            key.rows_mut()[0].fill(&|level, input, output| {
                values[16 * level + 4 * input + output..][..size / 2].to_vec()
            });
            [key.blind_rotate(&batch), key.blind_rotate(&batch[..3])]
                .concat()
                .concat()
        };
        let scalar = rotate(Level::SCALAR);
        for level in Level::available() {
            assert!(
                distance(&rotate(level), &scalar) < -35.0,
                "{}: {shape:?}",
                level.name()
            );
        }
    }
}

#[test]
fn every_rotation_amount_is_right() {
    let rng = &mut StdRng::seed_from_u64(2);
    // With eight lanes, these are the least sizes of the narrow kernels and of the wide ones.
    for size in [256, 512] {
        let fixture = Fixture::new(rng, shape(1, 1, size, 8, 2));
        let table = words(rng, size);
        let turn = 2 * size as u32;
        let ciphertexts: Vec<_> = (0..turn).map(|a| [a, a * 37 % turn]).collect();
        let batch: Vec<_> = ciphertexts
            .iter()
            .map(|c| Rotation {
                ciphertext: c,
                table: &table,
            })
            .collect();
        assert_words_agree(&fixture, &batch, -34.0);
    }
}

#[test]
fn a_short_key_adds_the_error_that_the_noise_model_counts() {
    let rng = &mut StdRng::seed_from_u64(9);
    let shape = shape(1, 3, 512, 10, 2);
    let fixture = Fixture::new(rng, shape);
    let (ciphertext, table) = (random_ciphertext(rng, shape), words(rng, 512));
    let member = Rotation {
        ciphertext: &ciphertext,
        table: &table,
    };
    let exact = exact_blind_rotate(shape, &fixture.ggsws, member);
    // The model is for the phase, which sums 1 + kN/2 words. In a first CMUX only the body has
    // digits, which is one polynomial of four.
    let predicted = short_spectrum_variance(&shape) / (1.0 + 3.0 * 512.0 / 2.0) / 4.0;
    for level in levels() {
        let got = fixture
            .load_with_precision(level, Precision::Short)
            .blind_rotate(&[member]);
        for (got, exact) in got[0].chunks(512).zip(exact.chunks(512)) {
            let error = |(a, b): (&u64, &u64)| a.wrapping_sub(*b) as i64 as f64 / 2f64.powi(64);
            let squares = got.iter().zip(exact).map(|pair| error(pair).powi(2));
            let ratio = squares.sum::<f64>() / 512.0 / predicted;
            let expected = if level.width() == 8 {
                0.7..1.4
            } else {
                0.0..1e-6
            };
            assert!(expected.contains(&ratio), "{}: {ratio}", level.name());
        }
    }
}

/// Once one digit rounds the other way, two right results have unrelated masks, so whole
/// rotations are compared by what they decrypt to.
#[test]
fn a_whole_rotation_decrypts_as_the_exact_one_does() {
    let rng = &mut StdRng::seed_from_u64(3);
    for (k, size, base_log, digits) in [
        (3, 256, 12, 2),
        (1, 512, 24, 1),
        (2, 256, 8, 3),
        (1, 256, 9, 7),
    ] {
        let shape = shape(12, k, size, base_log, digits);
        let fixture = Fixture::new(rng, shape);
        let (ciphertext, table) = (random_ciphertext(rng, shape), words(rng, size));
        let member = Rotation {
            ciphertext: &ciphertext,
            table: &table,
        };
        let exact = fixture.phase(&exact_blind_rotate(shape, &fixture.ggsws, member));
        let turns: u32 = (0..12).filter(|i| i % 3 != 1).map(|i| ciphertext[i]).sum();
        let expected = rotated(&table, (turns + 2 * size as u32 - ciphertext[12]) as usize);
        assert!(distance(&exact, &expected) < -16.0);
        for level in levels() {
            let got = fixture.phase(&fixture.load(level).blind_rotate(&[member])[0]);
            assert!(
                distance(&got, &exact) < -15.0,
                "{}: {shape:?}",
                level.name()
            );
        }
    }
}

/// With 49 bits of digits, a mantissa has room for only four turns. With 24 at this size, products
/// are only just small enough to be added whole.
#[test]
fn a_long_rotation_does_not_outgrow_its_mantissa() {
    let rng = &mut StdRng::seed_from_u64(6);
    for (base_log, digits, whole, tolerance) in [(7, 7, false, -30.0), (12, 2, true, -17.0)] {
        let shape = shape(300, 1, 64, base_log, digits);
        assert_eq!(crate::decompose::sums_stay_small(shape), whole);
        let fixture = Fixture::new(rng, shape);
        let (ciphertext, table) = (random_ciphertext(rng, shape), words(rng, 64));
        let member = Rotation {
            ciphertext: &ciphertext,
            table: &table,
        };
        let exact = fixture.phase(&exact_blind_rotate(shape, &fixture.ggsws, member));
        for level in levels() {
            let got = fixture.phase(&fixture.load(level).blind_rotate(&[member])[0]);
            assert!(distance(&got, &exact) < tolerance, "{}", level.name());
        }
    }
}

#[test]
fn a_result_does_not_depend_on_its_batch() {
    let rng = &mut StdRng::seed_from_u64(4);
    // Alone, seven columns go four, two and one at a time; in a pair, never four. The other shapes
    // have every tile of the wide kernels, and only one of them can be packed.
    for (k, size, precision) in [
        (6, 256, Precision::Whole),
        (1, 512, Precision::Short),
        (2, 512, Precision::Short),
        (3, 512, Precision::Whole),
        (3, 512, Precision::Short),
        (4, 512, Precision::Short),
    ] {
        let shape = shape(2, k, size, 10, 2);
        let fixture = Fixture::new(rng, shape);
        let inputs: Vec<_> = (0..13)
            .map(|_| (random_ciphertext(rng, shape), words(rng, size)))
            .collect();
        let batch: Vec<_> = inputs
            .iter()
            .map(|(ciphertext, table)| Rotation { ciphertext, table })
            .collect();
        for level in levels() {
            let key = fixture.load_with_precision(level, precision);
            let together = key.blind_rotate(&batch);
            for size in [1, 2, 5] {
                let apart: Vec<_> = batch
                    .chunks(size)
                    .flat_map(|part| key.blind_rotate(part))
                    .collect();
                assert!(
                    apart == together,
                    "{} in batches of {size}: {shape:?}",
                    level.name()
                );
            }
            assert!(key.blind_rotate(&[]).is_empty());
        }
    }
}

/// With a key whose rows hold nothing but a gadget, the body must lose exactly the rounded mask.
/// With any key, each column must then be the same sum of digits times rows.
#[test]
fn a_key_switch_is_exact_at_every_level() {
    let rng = &mut StdRng::seed_from_u64(5);
    for (input_dimension, output_dimension, base_log, digits, narrow) in [
        (1, 1, 1, 1, true),
        (37, 15, 3, 5, true),
        (64, 300, 4, 4, true),
        (21, 16, 2, 16, true),
        // The widest digits that dot products take, and the first that they do not.
        (19, 40, 15, 2, true),
        (19, 40, 16, 2, true),
        (33, 140, 24, 1, false),
        (10, 7, 9, 7, false),
    ] {
        let shape = switch_shape(input_dimension, output_dimension, (base_log, digits));
        let keep = if narrow { !0 << 32 } else { !0u64 };
        // Row (i, level) is a random vector times the gadget, so any valid digits give one result.
        let vectors: Vec<_> = (0..input_dimension)
            .map(|_| words(rng, output_dimension + 1))
            .collect();
        let row = |i: usize, level: usize, out: &mut [u64]| {
            for (out, word) in out.iter_mut().zip(&vectors[i]) {
                *out = word << (64 - base_log * (level + 1));
            }
        };
        let mut inputs: Vec<_> = (0..11).map(|_| words(rng, input_dimension + 1)).collect();
        // With digits of 16 bits, the second word has a digit of −2^15.
        inputs.extend(
            [1 << 63, 1 << 63 | 1 << 47, (1 << 63) - 1, !0]
                .map(|word| vec![word; input_dimension + 1]),
        );
        inputs
            .iter_mut()
            .for_each(|input| input[input_dimension] &= keep);
        let unit = 1u64 << (64 - base_log * digits);
        let expected: Vec<_> = (inputs.iter())
            .map(|input| {
                let mut out = vec![0u64; output_dimension];
                out.push(input[input_dimension]);
                for (word, vector) in input.iter().zip(&vectors) {
                    let rounded = word.wrapping_add(unit / 2) / unit * unit;
                    for (out, v) in out.iter_mut().zip(vector) {
                        *out = out.wrapping_sub(rounded.wrapping_mul(*v));
                    }
                }
                out
            })
            .collect();
        let batch: Vec<_> = inputs.iter().map(Vec::as_slice).collect();
        for level in levels() {
            let key = KeySwitchKey::new(level, shape, narrow, &row).unwrap();
            assert!(
                key.key_switch(&batch) == expected,
                "{}: {shape:?}",
                level.name()
            );
            assert!(key.key_switch(&batch[..1]) == expected[..1]);
            assert!(key.key_switch(&[]).is_empty());
        }
    }
}

/// The key has several pieces, which end in the middle of a word's digits.
#[test]
fn a_key_switch_gives_the_same_bits_with_any_helpers() {
    let rng = &mut StdRng::seed_from_u64(8);
    let pool = words(rng, 4000);
    let inputs: Vec<_> = (0..5).map(|_| words(rng, 602)).collect();
    let batch: Vec<_> = inputs.iter().map(Vec::as_slice).collect();
    for narrow in [true, false] {
        let shape = switch_shape(601, 350, (3, 5));
        let row = |i, level, out: &mut [u64]| out.copy_from_slice(&pool[5 * i + level..][..351]);
        let load = |level| Arc::new(KeySwitchKey::new(level, shape, narrow, &row).unwrap());
        let alone = load(Level::SCALAR).key_switch(&batch);
        let best = [(1, 1), (4, 3), (64, 2)].map(|crew| (Level::best(), crew));
        let each = levels().into_iter().map(|level| (level, (2, 1)));
        for (level, (threads, leaders)) in each.chain(best) {
            let key = load(level);
            let crew = Crew::new(threads);
            let lead = || {
                for size in 0..=batch.len() {
                    let _seat = crew.enter();
                    assert!(key.key_switch_with(&crew, &batch[..size]) == alone[..size]);
                }
            };
            std::thread::scope(|scope| (0..leaders).for_each(|_| drop(scope.spawn(lead))));
        }
    }
}

#[test]
fn the_floor_counts_the_butterflies_of_a_default_gate() {
    // A CMUX has 12 FFTs, each of 4 stages of 16 butterflies and one stage of 16 transposes.
    let ffts = 12 * (4 * 16 * 28 + 16 * 16);
    let (digits, products, additions) = (4 * 128 * 6, 8 * 4 * 64 * 4, 4 * 128);
    let count = |width| -> usize {
        let phases = crate::floor::rotation_operations(width, shape(805, 3, 512, 10, 2));
        phases.iter().sum()
    };
    assert_eq!(count(4), 805 * (ffts + digits + products + additions));
    // With eight lanes, an FFT has 8 butterflies of radix 4, 8 of radix 8, and 4 transposes.
    let ffts = 12 * (8 * 28 + 8 * 80 + 4 * 48);
    assert_eq!(count(8), 805 * (ffts + (digits + products + additions) / 2));

    let key = KeySwitchKey::new(
        Level::SCALAR,
        switch_shape(16, 31, (3, 5)),
        true,
        &|_, _, _| (),
    );
    assert_eq!(key.unwrap().operations(), 16 * 5 * (32 / 2) * 2);
}

#[test]
fn an_invalid_shape_is_refused_with_the_cause() {
    for (shape, cause) in [
        (shape(4, 1, 48, 8, 2), "power of two"),
        (shape(4, 1, 16, 8, 2), "from 32 up"),
        (shape(4, 1, 64, 0, 2), "2 levels of 0"),
        (shape(4, 1, 64, 32, 2), "2 levels of 32"),
        (shape(4, 1, 64, 50, 1), "50 bits"),
        (shape(usize::MAX, 1, 64, 8, 2), "cannot allocate"),
    ] {
        let error = BootstrapKey::new(Level::best(), shape)
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
}
