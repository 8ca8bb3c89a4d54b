//! The noise model against decrypted results: each source alone, all together, and counted failures.
//!
//! The figures of `docs/internals/noise.md` come from here.

use fpt_core::noise::{Combination, Source, Variances};
use fpt_core::{KeyShape, Parameters};
use fpt_kernel::Formats;
use fpt_kernel::formats::{FixedNoiseModel, Ranges, StepFormat, torus};
use fpt_kernel::model::{extract, key_switch, switch_modulus};
use rand::RngCore;

use crate::client::{Client, EIGHTH, phase, quiet, real};

/// The paper's Set I with a short mask and digits of 30 bits, so that every source can be alone.
const SHAPE: KeyShape = KeyShape::new(24, 2, 512, (10, 3), (4, 6));

fn wide(shape: &KeyShape) -> Formats {
    Formats::uniform(shape, 42, 30, 44).unwrap()
}

fn predict(parameters: &Parameters, formats: &Formats) -> Variances {
    FixedNoiseModel::new(parameters).unwrap().fixed(formats)
}

/// Checks that `source` makes up the variance `predicted`, and that σ is within 10% of it.
fn check(source: Source, noise: &Variances, predicted: f64, measured: f64) {
    let (predicted_sigma, sigma) = (predicted.sqrt(), measured.sqrt());
    println!(
        "{:28} σ {sigma:.3e}, predicted {predicted_sigma:.3e}, ratio {:.3}",
        source.name(),
        sigma / predicted_sigma
    );
    assert!(
        noise.variance(source) > 0.95 * predicted,
        "{source:?} is not alone: {noise:?}"
    );
    assert!((sigma / predicted_sigma - 1.0).abs() < 0.1, "{source:?}");
}

/// Averages over secret keys, as the model does.
fn check_rotation(source: Source, parameters: Parameters, formats: &Formats) {
    let variance = |seed| {
        let mut client = Client::new(parameters, seed);
        let server = client.server(formats);
        client.rotation_variance(&server, 16)
    };
    let noise = predict(&parameters, formats);
    check(
        source,
        &noise,
        noise.rotation(),
        (0..4).map(variance).sum::<f64>() / 4.0,
    );
}

fn narrowed(source: Source, change: impl Fn(&mut Formats)) {
    let mut formats = wide(&SHAPE);
    change(&mut formats);
    check_rotation(source, quiet(SHAPE), &formats);
}

fn narrow(steps: &mut [StepFormat]) {
    steps.iter_mut().for_each(|step| step.output.fraction -= 16);
}

#[test]
fn key_noise_alone_is_as_predicted() {
    check_rotation(
        Source::BootstrapKey,
        Parameters {
            glwe_noise: 1e-8,
            ..quiet(SHAPE)
        },
        &wide(&SHAPE),
    );
}

#[test]
fn decomposition_alone_is_as_predicted() {
    let shape = KeyShape::new(96, 1, 128, (8, 2), (4, 1));
    check_rotation(Source::Decomposition, quiet(shape), &wide(&shape));
}

#[test]
fn accumulator_rounding_alone_is_as_predicted() {
    let shape = KeyShape::new(24, 2, 512, (8, 2), (4, 1));
    let mut formats = wide(&shape);
    formats.inverse.last_mut().unwrap().output = torus(&shape, 16);
    check_rotation(Source::Accumulator, quiet(shape), &formats);
}

#[test]
fn key_mask_rounding_alone_is_as_predicted() {
    narrowed(Source::KeyMask, |formats| formats.key_mask.fraction = 23);
}

#[test]
fn key_body_rounding_alone_is_as_predicted() {
    narrowed(Source::KeyBody, |formats| formats.key_body.fraction = 20);
}

#[test]
fn fft_rounding_alone_is_as_predicted() {
    narrowed(Source::Forward, |formats| narrow(&mut formats.forward));
}

#[test]
fn product_rounding_alone_is_as_predicted() {
    narrowed(Source::Product, |formats| formats.product.fraction -= 16);
}

#[test]
fn inverse_fft_rounding_alone_is_as_predicted() {
    narrowed(Source::Inverse, |formats| {
        narrow(&mut formats.inverse[3..15])
    });
}

#[test]
fn twiddle_rounding_alone_is_as_predicted() {
    for (forward, inverse) in [(26, 42), (42, 26), (27, 27)] {
        narrowed(Source::Twiddles, |formats| {
            formats
                .forward
                .iter_mut()
                .for_each(|step| step.twiddle = step.twiddle.min(forward));
            formats
                .inverse
                .iter_mut()
                .for_each(|step| step.twiddle = step.twiddle.min(inverse));
        });
    }
}

#[test]
fn each_source_of_the_key_switch_alone_is_as_predicted() {
    for (source, gadget, lwe_noise, bits) in [
        (Source::KeySwitch, (2, 10), 1e-4, 44),
        (Source::KeySwitch, (3, 3), 0.0, 44),
        (Source::KeySwitchKey, (2, 10), 0.0, 16),
    ] {
        let shape = KeyShape::new(96, 4, 64, (8, 2), gadget);
        let parameters = Parameters {
            lwe_noise,
            ..quiet(shape)
        };
        let formats = Formats {
            key_switch: bits,
            ..wide(&shape)
        };
        let mut client = Client::new(parameters, 7);
        let (server, long) = (client.server(&formats), client.long.clone());
        let square = |_| {
            let lwe = client.encrypt(&long, 0, 0.0);
            real(phase(
                &key_switch(server.model.plan(), &server.key_switch, &lwe),
                &client.short,
            ))
            .powi(2)
        };
        let noise = predict(&parameters, &formats);
        check(
            source,
            &noise,
            noise.key_switch(),
            (0..2000).map(square).sum::<f64>() / 2000.0,
        );
    }
}

#[test]
fn each_modulus_switch_alone_is_as_predicted() {
    for centred in [false, true] {
        let shape = KeyShape::new(600, 1, 64, (8, 1), (4, 1));
        let parameters = Parameters {
            centred,
            ..quiet(shape)
        };
        let mut client = Client::new(parameters, 8);
        let short = client.short.clone();
        let square = |_| {
            let switched = switch_modulus(&shape, &client.encrypt(&short, 0, 0.0), centred);
            let wide: Vec<u64> = switched.iter().map(|&value| (value as u64) << 57).collect();
            (real(phase(&wide, &short)) + if centred { 1.0 / 256.0 } else { 0.0 }).powi(2)
        };
        let noise = predict(&parameters, &wide(&shape));
        check(
            Source::ModulusSwitch,
            &noise,
            noise.variance(Source::ModulusSwitch),
            (0..2000).map(square).sum::<f64>() / 2000.0,
        );
    }
}

/// Bootstraps random bits, XORs the results in pairs, and counts the XORs that come out wrong.
#[test]
fn narrow_formats_fail_as_often_as_predicted() {
    const KEYS: u64 = 250;
    const GATES: usize = 40;
    let shape = KeyShape::new(24, 2, 64, (8, 2), (4, 4));
    let parameters = Parameters {
        lwe_noise: 1e-5,
        glwe_noise: 1e-8,
        ..quiet(shape)
    };
    let xor = Combination::new(8.0, 0.25);
    for (precision, key_switch_bits) in [(20, 11), (19, 16), (19, 12)] {
        let formats = Formats::uniform(&shape, precision, 16, key_switch_bits).unwrap();
        let expected = predict(&parameters, &formats).log2_failure(xor).exp2()
            * (KEYS as usize * GATES) as f64;
        let mut wrong = 0;
        for seed in 0..KEYS {
            let mut client = Client::new(parameters, seed);
            let (server, short) = (client.server(&formats), client.short.clone());
            let plan = server.model.plan();
            let bootstrap = |lwe: &[u64]| {
                let long = extract(plan, &server.rotate(&switch_modulus(&shape, lwe, false)), 0);
                key_switch(plan, &server.key_switch, &long)
            };
            for gate in 0..GATES {
                let bits = [gate & 1 != 0, gate & 2 != 0];
                let [a, b] = bits.map(|bit| {
                    bootstrap(&client.encrypt(
                        &short,
                        if bit { 2 * EIGHTH } else { 6 * EIGHTH },
                        0.0,
                    ))
                });
                let mut sum: Vec<u64> = a
                    .iter()
                    .zip(b)
                    .map(|(a, b)| a.wrapping_add(b) << 1)
                    .collect();
                sum[shape.lwe_dimension] = sum[shape.lwe_dimension].wrapping_add(2 * EIGHTH);
                // The phase that the blind rotation would see decides the gate.
                let switched: Vec<u64> = switch_modulus(&shape, &sum, false)
                    .iter()
                    .map(|&value| (value as u64) << 57)
                    .collect();
                wrong +=
                    usize::from((real(phase(&switched, &short)) >= 0.0) != (bits[0] ^ bits[1]));
            }
        }
        println!(
            "precision {precision}, key switch {key_switch_bits}: {wrong} wrong, {expected:.0} predicted"
        );
        assert!(expected > 20.0 && (wrong as f64 - expected).abs() < 3.0 * expected.sqrt());
    }
}

#[test]
fn the_overflow_bound_is_above_the_counted_rate_and_near_it() {
    let shape = KeyShape::new(1, 1, 32, (8, 1), (2, 1));
    let ranges = Ranges::new(&shape, -64.0);
    let mut formats = Formats::uniform(&shape, 24, 16, 16).unwrap();
    formats.product.integer -= 3;
    let bound = ranges.overflow(&formats);
    let mut overflowed = 0;
    for seed in 0..200 {
        let mut client = Client::new(quiet(shape), seed);
        let server = client.server(&formats);
        for _ in 0..100 {
            let rotation = fpt_kernel::model::Rotation {
                table: &server.sign,
                switched: &client.switched(),
            };
            overflowed += usize::from(
                server.model.blind_rotate(&server.key, &[rotation])[0]
                    .1
                    .any(),
            );
        }
    }
    let rate = overflowed as f64 / 20_000.0;
    println!("overflow rate {rate:.2e}, bound {bound:.2e}");
    assert!(bound < 0.5 && rate < bound && rate > bound / 100.0);
}

#[test]
fn the_bias_of_ties_in_a_narrow_word_is_as_predicted() {
    let shape = KeyShape::new(600, 1, 64, (8, 1), (4, 1));
    let formats = Formats {
        key_switch: 11,
        ..wide(&shape)
    };
    let mut client = Client::new(quiet(shape), 10);
    let error = |_| {
        let lwe: Vec<u64> = (0..=600).map(|_| client.rng.next_u64() << 53).collect();
        let switched: Vec<u64> = switch_modulus(&shape, &lwe, false)
            .iter()
            .map(|&value| (value as u64) << 57)
            .collect();
        real(phase(&switched, &client.short).wrapping_sub(phase(&lwe, &client.short)))
    };
    let bias = (0..2000).map(error).sum::<f64>() / 2000.0;
    let noise = predict(&quiet(shape), &formats);
    check(
        Source::Ties,
        &noise,
        noise.variance(Source::Ties),
        bias * bias,
    );
}
