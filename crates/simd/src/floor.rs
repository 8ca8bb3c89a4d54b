//! The floor of a gate: the vector operations that it needs, over this core's measured peak rate.
//! Beside it, the time that each phase really takes. The example `floor` prints both.

use crate::decompose::sums_stay_small;
use crate::lanes::{Kernel, Lanes};
use crate::plan::lane_stages;
use crate::{BootstrapKey, Error, KeySwitchKey, Level, Rotation};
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

/// Vector operations on registers in each phase of one gate. A fused multiply-add is one, and so
/// is a shuffle; loads and stores count for nothing.
pub fn operations(width: usize, shape: KeyShape, narrow: bool) -> [usize; 4] {
    // A radix-4 butterfly has 12 products and 16 sums, a radix-2 one 4 and 4. Each lane stage
    // shuffles every vector once.
    let (vectors, levels) = (shape.polynomial_size / 2 / width, shape.bootstrap.levels);
    let (stages, (radix4, radix2)) = (vectors.ilog2() as usize, lane_stages(width));
    let across = vectors * (7 * (stages / 2) + 4 * (stages % 2));
    let within = vectors * ((7 + 4) * usize::from(radix4) + (4 + 2) * usize::from(radix2));
    let addition = if sums_stay_small(shape) { 1 } else { 3 };
    let [forward, product, inverse] = [
        2 * vectors * (2 + 2 * levels) + levels * (across + within),
        4 * vectors * shape.rows() + within,
        across + 2 * vectors * addition,
    ]
    .map(|each| each * shape.columns() * shape.lwe_dimension);
    let words = width * if narrow { 2 } else { 1 };
    let rows = shape.extracted_dimension() * shape.key_switch.levels;
    let key_switch = 2 * rows * (shape.lwe_dimension + 1).div_ceil(words);
    [forward, product, inverse, key_switch]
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
        let mut bootstrap = BootstrapKey::new(level, shape)?;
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
