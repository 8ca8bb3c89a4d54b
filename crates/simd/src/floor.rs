//! The floor of a gate: the vector operations that it needs, over this core's measured peak rate.
//! Beside it, the time that each phase really takes. The example `floor` prints both.

use crate::decompose::sums_stay_small;
use crate::lanes::{Kernel, Lanes};
use crate::wide;
use crate::{BootstrapKey, Error, KeySwitchKey, Level, Precision, Rotation};
use fpt_core::KeyShape;
use std::hint::black_box;
use std::time::Instant;

/// The phases of a gate, in the order of every array here.
pub const PHASES: [&str; 4] = [
    "decomposition and FFT",
    "key product",
    "inverse FFT and addition",
    "key switch",
];

/// Vector operations on registers in the three phases of one blind rotation. A fused multiply-add
/// is one, and so is a shuffle; loads, stores and the unpacking of a key count for nothing.
pub(crate) fn rotation_operations(width: usize, shape: KeyShape) -> [usize; 3] {
    // Butterflies of radix 2, 4 and 8 take 4, 7 and 10 operations for each complex vector, and a
    // transposition takes 2 for each bit of the lane's index.
    let (vectors, levels) = (shape.points() / width, shape.bootstrap.levels);
    let passes = |stages: u32| (7 * (stages / 2) + 4 * (stages % 2)) as usize;
    let transposition = 2 * width.ilog2() as usize;
    // Only the narrow kernels do a part of the inverse FFT in the product's phase.
    let (transform, in_product) = if wide::suits(shape, width) {
        (passes(vectors.ilog2() - 3) + 2 * 10 + transposition, 0)
    } else {
        let within = passes(width.ilog2()) + transposition;
        (passes(vectors.ilog2()) + within, within)
    };
    let addition = match (sums_stay_small(shape), width) {
        (true, _) => 1,
        (false, wide::LANES) => 2,
        (false, _) => 3,
    };
    [
        2 * (2 + 2 * levels) + levels * transform,
        4 * shape.rows() + in_product,
        transform - in_product + 2 * addition,
    ]
    .map(|each| each * vectors * shape.columns() * shape.lwe_dimension)
}

/// Vector operations a second, on registers alone, with products and sums in equal numbers.
pub fn peak_rate(level: Level) -> f64 {
    const TURNS: usize = 100_000;
    const CHAINS: usize = 7;

    struct Peak;
    impl Kernel for Peak {
        #[inline(always)]
        fn run<S: Lanes>(self, s: S) {
            let one = black_box(s.splat(1.0));
            let (mut products, mut sums) = black_box(([one; CHAINS], [one; CHAINS]));
            for _ in 0..TURNS {
                for chain in 0..CHAINS {
                    products[chain] = s.mul(products[chain], one);
                    sums[chain] = s.add(sums[chain], one);
                }
            }
            black_box((products, sums));
        }
    }
    let start = Instant::now();
    level.run(Peak);
    (2 * CHAINS * TURNS) as f64 / start.elapsed().as_secs_f64()
}

/// Keys and a batch of made-up numbers, which take as long as real ones.
pub struct Profiler {
    bootstrap: BootstrapKey,
    key_switch: KeySwitchKey,
    ciphertexts: Vec<Vec<u32>>,
    /// Both the table and the key switch's input.
    words: Vec<u64>,
}

impl Profiler {
    /// Makes the keys, and a batch of `members`.
    pub fn new(level: Level, shape: KeyShape, narrow: bool, members: usize) -> Result<Self, Error> {
        let word = |i: usize| (i as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15).swap_bytes();
        let n = shape.ggsw_count() + 1;
        let size = shape.polynomial_size;
        let mut bootstrap =
            BootstrapKey::with_precision(level, shape, Precision::least_for(&shape))?;
        let values: Vec<_> = (0..size / 2).map(|j| [(j as f64).sin(), 0.3]).collect();
        for mut row in bootstrap.rows_mut() {
            for subset in 0..shape.ggsws_per_group() {
                row.fill_subset(subset, &|_, _, _| values.clone());
            }
        }
        Ok(Self {
            bootstrap,
            key_switch: KeySwitchKey::new(level, shape, narrow, &|i, _, row| row.fill(word(i)))?,
            ciphertexts: (0..members)
                .map(|member| {
                    (0..n)
                        .map(|i| (word(member * n + i) % (2 * size as u64)) as u32)
                        .collect()
                })
                .collect(),
            words: (0..size.max(shape.extracted_dimension() + 1))
                .map(word)
                .collect(),
        })
    }

    /// The vector operations in each phase of one gate.
    pub fn operations(&self) -> [usize; 4] {
        let key = &self.bootstrap;
        let [forward, product, inverse] = rotation_operations(key.level.width(), key.shape);
        [forward, product, inverse, self.key_switch.operations()]
    }

    /// Runs the batch, and returns the seconds that each phase took for one gate.
    pub fn run(&self) -> [f64; 4] {
        let table = &self.words[..self.bootstrap.shape.polynomial_size];
        let batch: Vec<_> = self
            .ciphertexts
            .iter()
            .map(|ciphertext| Rotation { ciphertext, table })
            .collect();
        let (mut seconds, mut last) = ([0.0; 4], Instant::now());
        let mut lap = |phase: usize| {
            let now = Instant::now();
            seconds[phase] += (now - std::mem::replace(&mut last, now)).as_secs_f64();
        };
        black_box(
            self.bootstrap
                .blind_rotate_watched(&batch, &mut |phase| lap(phase as usize)),
        );
        let inputs = vec![&self.words[..=self.bootstrap.shape.extracted_dimension()]; batch.len()];
        black_box(self.key_switch.key_switch(&inputs));
        lap(3);
        seconds.map(|total| total / batch.len() as f64)
    }
}
