//! Jobs below the gates: tables and key switches, at each SIMD level.

use crate::keys::{Keys, SMALL, Secrets, cpu_levels, widen};
use fpt_backend::Backend;
use fpt_backend::device::{Job, KeySwitch, Table};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use tfhe::boolean::prelude::*;
use tfhe::core_crypto::prelude::{CiphertextModulus, LweCiphertext, keyswitch_lwe_ciphertext};

const TURN: f64 = 18_446_744_073_709_551_616.0;

#[test]
fn a_key_switch_alone_is_stocks_bit_for_bit() {
    let rng = &mut StdRng::seed_from_u64(1);
    for (base_log, levels) in [(3, 5), (1, 9), (2, 8), (4, 7), (15, 2), (31, 1)] {
        let Keys { stock, .. } = Keys::new(&BooleanParameters {
            ks_base_log: DecompositionBaseLog(base_log),
            ks_level: DecompositionLevelCount(levels),
            ..SMALL
        });
        let (key_switch, native) = (
            stock.clone().into_raw_parts().1,
            CiphertextModulus::new_native(),
        );
        // Words with few bits set, and their neighbours, lie on the ties between digits.
        let mut word = |member: u32| match member % 3 {
            0 => rng.r#gen::<u32>(),
            _ => (rng.r#gen::<u32>() << rng.gen_range(0..32u32)).wrapping_sub(member % 3 - 1),
        };
        let inputs: Vec<_> = (0..25)
            .map(|member| {
                LweCiphertext::from_container(
                    (0..513).map(|_| word(member)).collect::<Vec<_>>(),
                    native,
                )
            })
            .collect();
        let switch = |input| {
            let mut output = LweCiphertext::from_container(vec![0; 17], native);
            keyswitch_lwe_ciphertext(&key_switch, input, &mut output);
            Ok(vec![widen(&output)])
        };
        let expected: Vec<_> = inputs.iter().map(switch).collect();
        for backend in cpu_levels() {
            let key = backend.boolean_key(&stock).unwrap();
            let jobs = inputs.iter().map(|input| Job::key_switch(widen(input)));
            let outputs: Vec<_> = key.queue().run(jobs).collect();
            assert!(
                outputs == expected,
                "{levels} × {base_log}, {:?}",
                backend.property("simd")
            );
            assert_eq!(
                (backend.stats().key_switches, backend.stats().bootstraps),
                (25, 0)
            );
        }
    }
}

/// Runs each of the 2N inputs through two tables, of one output and of three, with each place of
/// the key switch. The jobs are mixed in their batches.
fn assert_every_table_input_is_right(parameters: &BooleanParameters, backends: &[Backend]) {
    let Keys { client, stock, .. } = Keys::new(parameters);
    let (secrets, rng) = (Secrets::new(&client), &mut StdRng::seed_from_u64(2));
    let (n, size) = (parameters.lwe_dimension.0, parameters.polynomial_size.0);
    let (large, step) = (
        parameters.glwe_dimension.0 * size,
        (TURN / (2 * size) as f64) as u64,
    );
    let mut table = || Table::new((0..size).map(|_| rng.r#gen()).collect::<Vec<u64>>());
    let tables = [table(), table().with_outputs([size - 1, 0, 5])];

    let mut cases = Vec::new();
    for input in 0..2 * size {
        for key_switch in [KeySwitch::After, KeySwitch::Omitted, KeySwitch::Before] {
            // A mask of whole rotations leaves the modulus switch nothing to round. A key switch
            // would spoil that, and so is given no mask.
            let mut lwe: Vec<u64> = match key_switch {
                KeySwitch::Before => vec![0; large],
                _ => (0..n).map(|_| rng.r#gen::<u64>() / step * step).collect(),
            };
            let offset = secrets.phase(&[&lwe[..], &[0]].concat());
            lwe.push((input as u64 * step).wrapping_sub((offset * TURN) as i64 as u64));
            for table in &tables {
                let dimension = if key_switch == KeySwitch::After {
                    n
                } else {
                    large
                };
                cases.push((
                    Job::bootstrap(lwe.clone(), table.clone(), key_switch),
                    input,
                    dimension,
                ));
            }
        }
    }

    for backend in backends {
        let key = backend.boolean_key(&stock).unwrap();
        let outputs = key.queue().run(cases.iter().map(|(job, ..)| job.clone()));
        for (output, (job, input, dimension)) in outputs.zip(&cases) {
            let (output, table) = (output.unwrap(), job.table().unwrap());
            assert_eq!(output.len(), table.outputs().len());
            for (lwe, coefficient) in output.iter().zip(table.outputs()) {
                let entry = table.polynomial()[(input + coefficient) % size] as f64 / TURN;
                let sign = if (input + coefficient) & size == 0 {
                    1.0
                } else {
                    -1.0
                };
                let error = secrets.phase(lwe) - sign * entry;
                assert_eq!(lwe.len(), dimension + 1);
                assert!(
                    (error - error.round()).abs() < 0.01,
                    "input {input} on {backend:?}"
                );
            }
        }
        assert_eq!(backend.stats().bootstraps, cases.len() as u64);
    }
}

#[test]
fn every_input_of_a_table_is_right_at_every_simd_level() {
    let parameters = BooleanParameters {
        lwe_dimension: LweDimension(5),
        ..SMALL
    };
    assert_every_table_input_is_right(&parameters, &cpu_levels());
}
