//! One key file, input, device and SIMD level give the same bytes in every process. What differs
//! between processes is the FFT plan that TFHE-rs picks by timing, so these tests set several.

use crate::process::apart;
use crate::sets::*;
use fpt_backend::params::{BOOLEAN_SETS, Noise};
use fpt_backend::{Backend, FptKey, Gate};
use tfhe::boolean::prelude as boolean;
use tfhe::core_crypto::fft_impl::fft64::math::fft::{FftAlgo, Method, Plan, setup_custom_fft_plan};
use tfhe::core_crypto::prelude::{
    ComputationBuffers, Fft, FourierPolynomial, Polynomial, PolynomialSize,
};
use tfhe::shortint::{AtomicPatternParameters, Ciphertext};
use tfhe::{integer, shortint};

const PLANS: [(FftAlgo, usize); 3] = [
    (FftAlgo::Dif4, 256),
    (FftAlgo::Dit2, 32),
    (FftAlgo::Dif8, 64),
];

macro_rules! bytes {
    ($value:expr) => {
        bincode::serialize($value).unwrap()
    };
}

macro_rules! read {
    ($bytes:expr) => {
        &bincode::deserialize($bytes).unwrap()
    };
}

/// What stock's present plan makes of one polynomial.
fn stock_spectrum(size: PolynomialSize) -> Vec<[f64; 2]> {
    let fft = Fft::new(size);
    let mut buffers = ComputationBuffers::new();
    buffers.resize(fft.as_view().forward_scratch().unaligned_bytes_required());
    let words = (0..size.0 as u64).map(|i| i.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let polynomial = Polynomial::from_container(words.collect::<Vec<_>>());
    let mut spectrum = FourierPolynomial::new(size);
    fft.as_view().forward_as_torus(
        spectrum.as_mut_view(),
        polynomial.as_view(),
        buffers.stack(),
    );
    spectrum
        .data
        .iter()
        .map(|value| [value.re, value.im])
        .collect()
}

/// `compute` gives one result on each device, whatever stock's plan and the device's threads, and
/// leaves stock's plan as it is.
fn assert_same_bytes(
    size: PolynomialSize,
    noise: Noise,
    compute: impl Fn(&Backend) -> Vec<Vec<u8>>,
) {
    for device in ["cpu", "model"] {
        let mut results = Vec::new();
        for (threads, (base_algo, base_n)) in (1..).zip(PLANS) {
            let method = Method::UserProvided { base_algo, base_n };
            setup_custom_fft_plan(Plan::new(size.0 / 2, method));
            let before = stock_spectrum(size);
            let backend = Backend::open(&format!("{device}:threads={threads}")).unwrap();
            results.push(compute(&backend.with_noise(noise)));
            assert!(stock_spectrum(size) == before, "stock's plan has changed");
        }
        for (form, first) in results[0].iter().enumerate() {
            let is_same = results.iter().all(|result| result[form] == *first);
            assert!(is_same, "form {form} of the key differs on {device}");
        }
    }
}

#[test]
fn a_boolean_key_gives_the_same_bytes_under_any_plan() {
    apart(&[], || {
        let parameters = boolean::BooleanParameters {
            lwe_dimension: boolean::LweDimension(16),
            ..boolean::DEFAULT_PARAMETERS
        };
        let client = boolean::ClientKey::new(&parameters);
        let compressed = tfhe::boolean::server_key::CompressedServerKey::new(&client);
        let plain = bytes!(&compressed.decompress());
        // A word's last bit changes in few results, so there are many.
        let inputs: Vec<_> = (0..24).map(|i| client.encrypt(i % 3 == 0)).collect();
        let noise = BOOLEAN_SETS[0].noise();
        assert_same_bytes(parameters.polynomial_size, noise, |backend| {
            let keys = [
                backend.boolean_key_from_compressed(&compressed),
                backend.boolean_key(read!(&plain)),
                backend.boolean_key(&compressed.decompress()),
            ];
            let gates = |key: fpt_backend::BooleanKey| {
                bytes!(
                    &key.packed_gates(&[Gate::NAND; 24], &inputs, &inputs)
                        .unwrap()
                )
            };
            keys.map(|key| gates(key.unwrap())).into()
        });
    });
}

fn assert_each_layer(set: AtomicPatternParameters) {
    let (client, stock) = keys(config(set).use_dedicated_oprf_key(false));
    let high_level = tfhe::CompressedServerKey::new(&client);
    let integer: integer::CompressedServerKey = high_level.clone().into_raw_parts().0;
    let shortint: shortint::CompressedServerKey = integer.clone().into_raw_parts();
    let plain = bytes!(&stock);

    let client: &shortint::ClientKey = AsRef::<integer::ClientKey>::as_ref(&client).as_ref();
    let stock: &shortint::ServerKey = AsRef::<integer::ServerKey>::as_ref(&stock).as_ref();
    let inputs: Vec<Ciphertext> = (0..3).map(|value| client.encrypt(value)).collect();
    let table = stock.generate_lookup_table(|x| x + 1);
    macro_rules! look_up {
        ($key:expr) => {{
            let results = $key.unwrap().packed_lookups(&inputs, &[&table; 3]).unwrap();
            assert!(results.iter().map(|result| client.decrypt(result)).eq(1..4));
            bytes!(&results)
        }};
    }
    let noise = Noise::new(1.1e-6, 4.1e-15, -128.0).unwrap();
    assert_same_bytes(set.polynomial_size(), noise, |backend| {
        vec![
            look_up!(backend.server_key(read!(&plain))),
            look_up!(backend.shortint_key_from_compressed(&shortint)),
            look_up!(backend.integer_key_from_compressed(&integer)),
            look_up!(backend.server_key_from_compressed(&high_level)),
        ]
    });
}

#[test]
fn a_64_bit_key_of_each_layer_gives_the_same_bytes_under_any_plan() {
    apart(&[], || {
        assert_each_layer(lowered(DEFAULT, 8).into());
        assert_each_layer(lowered_32(KS32, 8).into());
    });
}

/// The FFT's rounding is about half of the default set's output noise, so ours must be no coarser.
#[test]
fn a_decompressed_key_is_as_exact_as_stocks() {
    use tfhe::core_crypto::prelude::FourierLweBootstrapKeyOwned;
    use tfhe::shortint::atomic_pattern::AtomicPatternServerKey::Standard;
    use tfhe::shortint::atomic_pattern::compressed::CompressedAtomicPatternServerKey as Compressed;
    use tfhe::shortint::server_key::{
        ShortintBootstrappingKey, ShortintCompressedBootstrappingKey,
    };

    let compressed = shortint::CompressedServerKey::new(&shortint_keys(lowered(DEFAULT, 8)).0);
    let Compressed::Standard(parts) = &compressed.compressed_ap_server_key else {
        unreachable!()
    };
    let ShortintCompressedBootstrappingKey::Classic { bsk, .. } = parts.bootstrapping_key() else {
        unreachable!()
    };
    let exact = bsk.as_view().decompress_into_lwe_bootstrap_key();

    // Both go back through stock's inverse, whose own error is about half of the variance.
    let variance = |key: &shortint::ServerKey| {
        let Standard(parts) = &key.atomic_pattern else {
            unreachable!()
        };
        let ShortintBootstrappingKey::Classic { bsk, .. } = &parts.bootstrapping_key else {
            unreachable!()
        };
        let bsk: &FourierLweBootstrapKeyOwned = bsk;
        let size = bsk.polynomial_size();
        let fft = Fft::new(size);
        let mut buffers = ComputationBuffers::new();
        buffers.resize(fft.as_view().backward_scratch().unaligned_bytes_required());
        let mut words = Vec::new();
        for data in bsk.as_view().data().chunks(size.0 / 2) {
            let mut back = Polynomial::new(0u64, size);
            let spectrum = FourierPolynomial { data };
            fft.as_view()
                .backward_as_torus(back.as_mut_view(), spectrum, buffers.stack());
            words.extend(back.into_container());
        }
        let errors = words.iter().zip(exact.as_ref());
        errors
            .map(|(a, b)| (a.wrapping_sub(*b) as i64 as f64).powi(2))
            .sum::<f64>()
    };
    let ours = crate::doubles::cpu()
        .shortint_key_from_compressed(&compressed)
        .unwrap();
    let ratio = variance(&ours.stock()) / variance(&compressed.decompress());
    println!("our round trip has {ratio:.3} of the variance of stock's");
    assert!(ratio < 1.0);
}
