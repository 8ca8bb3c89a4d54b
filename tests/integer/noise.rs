//! Noise, measured with the secret key, on the same inputs under stock and under FPT.
//!
//! The table is a ramp, so an output tells both how far the rotation went, which is the error that
//! decides failure, and its own noise. The outputs of one rotation share about half of their
//! variance, so standard errors are taken over rotations.
//!
//! Stock picks its FFT plan by timing, which moves its own σ by several percent, so these tests fix
//! the plan.

use crate::doubles::cpu;
use crate::sets::*;
use fpt_backend::device::Job;
use fpt_backend::{Backend, Error, FptKey};
use rayon::prelude::*;
use tfhe::core_crypto::prelude::{
    LweCiphertext, LweSecretKey, decrypt_lwe_ciphertext, keyswitch_lwe_ciphertext,
};
use tfhe::shortint::atomic_pattern::AtomicPatternServerKey;
use tfhe::shortint::client_key::atomic_pattern::{
    AtomicPatternClientKey, StandardAtomicPatternClientKey,
};
use tfhe::shortint::parameters::*;
use tfhe::shortint::server_key::ManyLookupTableOwned;
use tfhe::shortint::{Ciphertext, ClientKey, ServerKey};

const TURN: f64 = u64::MAX as f64;

/// Enough for a standard error under 1% on a ratio of σ, with [`OUTPUTS`] from each.
const ROTATIONS: usize = 2400;
const OUTPUTS: usize = 8;

/// For each rotation, the error in its angle and the mean square of its outputs' noise, in turns.
struct Measured {
    polynomial_size: usize,
    angles: Vec<f64>,
    variances: Vec<f64>,
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn sigma(values: &[f64]) -> f64 {
    let centre = mean(values);
    mean(
        &values
            .iter()
            .map(|x| (x - centre).powi(2))
            .collect::<Vec<_>>(),
    )
    .sqrt()
}

impl Measured {
    fn new(client: &ClientKey, key: &ServerKey, rotations: usize, outputs: usize) -> Self {
        let set = client.parameters();
        let (size, values) = (
            set.polynomial_size().0,
            set.message_modulus().0 * set.carry_modulus().0,
        );
        // A key switch at the end would blur single steps, and so would the noise of a multi-bit
        // rotation. There the ramp is a staircase.
        let is_multi_bit = matches!(set.pbs_parameters(), Some(PBSParameters::MultiBitPBS(_)));
        let tread = match set.encryption_key_choice() {
            EncryptionKeyChoice::Big if is_multi_bit => size / 256,
            EncryptionKeyChoice::Big => 1,
            EncryptionKeyChoice::Small => size / values as usize,
        };
        let step = (1u64 << 63) / size as u64;
        let ramp = |i: usize| {
            let height = (i % size / tread * tread) as u64 * step;
            if i < size {
                height
            } else {
                height.wrapping_neg()
            }
        };
        let mut table = key.generate_lookup_table(|x| x);
        for (i, word) in table.acc.get_mut_body().as_mut().iter_mut().enumerate() {
            *word = ramp(i);
        }
        let many = ManyLookupTableOwned {
            acc: table.acc.clone(),
            input_max_degree: key.max_degree,
            sample_extraction_stride: size / outputs,
            per_function_output_degree: vec![table.degree; outputs],
        };

        let measure = |input: &Ciphertext| {
            let results = match outputs {
                1 => vec![key.apply_lookup_table(input, &table)],
                _ => key.apply_many_lookup_table(input, &many),
            };
            let phases: Vec<_> = results
                .iter()
                .map(|ct| client.decrypt_no_decode(ct).0)
                .collect();
            let rise = tread as u64 * step;
            let errors = |angle: usize| {
                let heights = (0..outputs).map(move |i| ramp(angle + i * size / outputs));
                let pairs = phases.iter().zip(heights);
                pairs.map(|(phase, height)| phase.wrapping_sub(height) as i64)
            };
            let variance = |angle: usize| {
                let squares = errors(angle).map(|error| (error as f64 / TURN).powi(2));
                mean(&squares.collect::<Vec<_>>())
            };
            // At full size, one output in 2,000 reads a step off, so all of them pick the angle.
            let read = ((phases[0] + rise / 2) / rise) as usize * tread;
            let angle = [read - tread, read, read + tread]
                .into_iter()
                .min_by(|&a, &b| variance(a).total_cmp(&variance(b)))
                .unwrap();
            for (i, error) in errors(angle).enumerate() {
                assert!(error.unsigned_abs() <= 2 * rise, "output {i} is wrong");
            }
            (angle as f64 / (2 * size) as f64 - 0.25, variance(angle))
        };
        seed();
        let inputs: Vec<_> = (0..rotations)
            .map(|_| client.unchecked_encrypt(values / 2))
            .collect();
        let callers = if key.queue().is_ok() { 24 } else { 2 };
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(callers)
            .build()
            .unwrap();
        let (angles, variances) = pool.install(|| inputs.par_iter().map(measure).unzip());
        Self {
            polynomial_size: set.polynomial_size().0,
            angles,
            variances,
        }
    }

    fn output_sigma(&self) -> f64 {
        mean(&self.variances).sqrt()
    }

    fn ratio_to(&self, stock: &Self, name: &str) -> f64 {
        let ratio = self.output_sigma() / stock.output_sigma();
        let pairs = self.variances.iter().zip(&stock.variances);
        let gaps: Vec<_> = pairs.map(|(ours, theirs)| ours - theirs).collect();
        let standard_error =
            sigma(&gaps) / (gaps.len() as f64).sqrt() / mean(&stock.variances) / 2.0;
        println!(
            "{name}: stock's output σ is 2^{:.2}, and ours {ratio:.3} ± {standard_error:.3} of it",
            stock.output_sigma().log2(),
        );
        ratio
    }
}

/// Ours, then stock's.
fn measure(
    set: impl Into<AtomicPatternParameters>,
    rotations: usize,
    outputs: usize,
) -> [Measured; 2] {
    let (client, stock) = shortint_keys(set);
    let backend = cpu();
    let key = backend.shortint_key(&stock).unwrap();
    let both = [&key, &stock].map(|key| Measured::new(&client, key, rotations, outputs));
    assert_eq!(backend.stats().bootstraps, rotations as u64);
    both
}

/// How much more output σ than stock's `backend` may have.
///
/// The ramp's digits, in the first CMUX, lie mostly at the lowest frequency, and so does half of a
/// binary secret. That CMUX so weighs the rounding of a few twiddles hundreds of times. At a lowered
/// n it is much of the noise, and for 4_4 those twiddles of the wide plan round worse than stock's.
fn most_sigma_ratio(backend: &Backend, polynomial_size: usize) -> f64 {
    match backend.property("simd").unwrap().as_str() {
        "avx512" if polynomial_size == FOUR_FOUR.polynomial_size.0 => 1.15,
        // Scalar code has no fused multiply-add.
        "scalar" => 1.08,
        _ => 1.05,
    }
}

/// Returns whether every rotation went exactly as far as stock's.
fn assert_like_stock(name: &str, measured: [Measured; 2]) -> bool {
    assert_no_noisier(name, measured, 0.85)
}

/// Less noise is no fault. `least_ratio` is for a measurement that has gone wrong.
fn assert_no_noisier(name: &str, [ours, stock]: [Measured; 2], least_ratio: f64) -> bool {
    let ratio = ours.ratio_to(&stock, name);
    let spread = sigma(&stock.angles);
    let shift = (mean(&ours.angles) - mean(&stock.angles)) / spread;
    let widening = sigma(&ours.angles) / spread;
    println!(
        "{name}: the deciding error has {widening:.4} of stock's σ, and its mean is {shift:.4} σ off"
    );
    let limit = most_sigma_ratio(&cpu(), ours.polynomial_size);
    assert!((least_ratio..limit).contains(&ratio), "{name}: output σ");
    assert!(
        (widening - 1.0).abs() < 0.01 && shift.abs() < 0.02,
        "{name}: deciding error"
    );
    ours.angles == stock.angles
}

#[test]
fn noise_is_stocks_under_each_modulus_switch() {
    for (name, kind) in modulus_switches(64) {
        let set = ClassicPBSParameters {
            modulus_switch_noise_reduction_params: kind,
            ..lowered(DEFAULT, 8)
        };
        assert_like_stock(&format!("2_2, {name}"), measure(set, ROTATIONS, OUTPUTS));
    }
}

#[test]
fn noise_is_stocks_with_one_table() {
    assert_like_stock("2_2, one table", measure(lowered(DEFAULT, 4), 12_000, 1));
}

#[test]
fn noise_is_stocks_at_other_message_sizes() {
    assert_like_stock("1_1", measure(lowered(ONE_ONE, 8), ROTATIONS, OUTPUTS));
    assert_like_stock("3_3", measure(lowered(THREE_THREE, 4), ROTATIONS, OUTPUTS));
}

#[test]
fn noise_is_stocks_when_the_key_switch_comes_last() {
    let measured = measure(lowered(BOOTSTRAP_FIRST, 8), ROTATIONS, OUTPUTS);
    assert!(assert_like_stock("bootstrap first", measured));
}

#[test]
fn noise_is_stocks_with_a_32_bit_key_switch() {
    for (name, kind) in modulus_switches(32) {
        let set = KeySwitch32PBSParameters {
            modulus_switch_noise_reduction_params: kind,
            ..lowered_32(KS32, 8)
        };
        let measured = measure(set, ROTATIONS, OUTPUTS);
        assert!(assert_like_stock(&format!("KS32, {name}"), measured));
    }
    assert_like_stock(
        "KS32 to 2^21",
        measure(lowered_32(KS21, 8), ROTATIONS, OUTPUTS),
    );
}

#[test]
fn noise_is_stocks_with_multi_bit_keys() {
    for set in MULTI_BIT {
        let set = MultiBitPBSParameters {
            lwe_dimension: LweDimension(12),
            deterministic_execution: true,
            ..set
        };
        let name = format!("2_2, group {}", set.grouping_factor.0);
        assert_like_stock(&name, measure(set, ROTATIONS, OUTPUTS));
    }
}

#[test]
fn the_largest_polynomials_rotate_as_in_stock() {
    let [ours, stock] = measure(lowered(FOUR_FOUR, 4), 24, OUTPUTS);
    assert_eq!(ours.angles, stock.angles);
    // So few rotations show only a gross loss of precision; the ignored form has enough.
    assert!(ours.ratio_to(&stock, "4_4") < 2.0);
}

/// With a small secret of zeros and a key without noise, an output's noise is the FFT's rounding.
fn assert_fft_as_exact(name: &str, set: ClassicPBSParameters, devices: &[&str], rotations: usize) {
    seed();
    let set = ClassicPBSParameters {
        glwe_noise_distribution: DynamicDistribution::new_t_uniform(0),
        ..set
    };
    let (large, ..) = StandardAtomicPatternClientKey::new(set.into(), None).into_raw_parts();
    let zeros = LweSecretKey::new_empty_key(0, set.lwe_dimension);
    let parts = StandardAtomicPatternClientKey::from_raw_parts(large, zeros, set.into(), None);
    let client = ClientKey {
        atomic_pattern: AtomicPatternClientKey::Standard(parts),
    };
    let stock = ServerKey::new(&client);
    let theirs = Measured::new(&client, &stock, rotations, OUTPUTS);
    for device in devices {
        let backend = match Backend::open(device) {
            Err(Error::Unavailable { .. }) => continue,
            backend => backend.unwrap(),
        };
        let key = backend.shortint_key(&stock).unwrap();
        let ours = Measured::new(&client, &key, rotations, OUTPUTS);
        let name = format!("{name}, FFT alone, {device}");
        let limit = most_sigma_ratio(&backend, ours.polynomial_size);
        assert!(ours.ratio_to(&theirs, &name) < limit, "{name}");
    }
}

#[test]
fn the_fft_rounds_about_as_well_as_stocks() {
    let levels = [
        "cpu:simd=avx512",
        "cpu:simd=avx2",
        "cpu:simd=neon",
        "cpu:simd=scalar",
    ];
    assert_fft_as_exact("2_2", lowered(DEFAULT, 8), &levels, ROTATIONS);
}

/// The mean square of what our key switch adds to stock's result, in turns.
fn added_by_key_switch(set: ClassicPBSParameters, samples: usize) -> f64 {
    let (client, stock) = shortint_keys(set);
    let (AtomicPatternClientKey::Standard(secret), AtomicPatternServerKey::Standard(parts)) =
        (&client.atomic_pattern, &stock.atomic_pattern)
    else {
        unreachable!()
    };
    let key = cpu().shortint_key(&stock).unwrap();
    let inputs: Vec<_> = (0..samples).map(|_| client.encrypt(0).ct).collect();
    let jobs = inputs
        .iter()
        .map(|lwe| Job::key_switch(lwe.as_ref().to_vec()));
    let outputs = key.queue().unwrap().run(jobs).zip(&inputs);
    let added = outputs.map(|(output, input)| {
        let ours =
            LweCiphertext::from_container(output.unwrap().remove(0), stock.ciphertext_modulus);
        let mut exact = ours.clone();
        keyswitch_lwe_ciphertext(&parts.key_switching_key, input, &mut exact);
        let [ours, exact] =
            [ours, exact].map(|lwe| decrypt_lwe_ciphertext(&secret.small_lwe_secret_key(), &lwe).0);
        (ours.wrapping_sub(exact) as i64 as f64 / TURN).powi(2)
    });
    mean(&added.collect::<Vec<_>>())
}

#[test]
fn the_largest_message_size_keeps_stocks_64_bit_key_switch() {
    assert_eq!(added_by_key_switch(lowered(FOUR_FOUR, 4), 13), 0.0);
}

#[test]
fn rounding_the_default_key_switching_key_adds_next_to_nothing() {
    let modulus_switch = DEFAULT.lwe_dimension.0 as f64 / 48.0 / 4096.0 / 4096.0;
    let share = added_by_key_switch(DEFAULT, 120) / modulus_switch;
    println!(
        "the rounding adds 2^{:.1} of the modulus switch's variance",
        share.log2()
    );
    assert!(share < 1.0 / 16384.0);
}

#[test]
#[ignore = "takes minutes"]
fn at_full_size_the_default_set_has_stocks_noise() {
    assert_like_stock("2_2", measure(DEFAULT, 1200, OUTPUTS));
}

#[test]
#[ignore = "takes minutes"]
fn at_full_size_other_patterns_have_stocks_noise() {
    assert!(assert_like_stock(
        "KS32, drift",
        measure(KS32_DRIFT, 600, OUTPUTS)
    ));
    assert!(assert_like_stock(
        "bootstrap first",
        measure(BOOTSTRAP_FIRST, 600, OUTPUTS)
    ));
}

#[test]
#[ignore = "takes minutes"]
fn at_full_size_3_3_has_stocks_noise() {
    assert_like_stock("3_3", measure(THREE_THREE, 400, 2 * OUTPUTS));
}

#[test]
#[ignore = "takes minutes"]
fn at_full_size_multi_bit_keys_have_stocks_noise() {
    for set in MULTI_BIT {
        let name = format!("2_2, group {}", set.grouping_factor.0);
        // Ours has less noise than stock's here: in groups of 4, two thirds of its σ.
        assert_no_noisier(&name, measure(set, 600, OUTPUTS), 0.55);
    }
}

/// A whole 4_4 key has 7.6 GB, so n stays lowered.
#[test]
#[ignore = "takes a minute"]
fn the_largest_polynomials_have_stocks_noise() {
    assert!(assert_like_stock(
        "4_4",
        measure(lowered(FOUR_FOUR, 4), 600, OUTPUTS)
    ));
    assert_fft_as_exact("3_3", lowered(THREE_THREE, 4), &["cpu"], ROTATIONS);
    assert_fft_as_exact("4_4", lowered(FOUR_FOUR, 3), &["cpu"], 400);
}
