//! Many shortint lookups on stock TFHE-rs, by either [`Method`].

use super::Method;
use super::batch::{bootstrap, in_batches, key_switch};
use super::multi_bit;
use rayon::ThreadPool;
use rayon::prelude::*;
use tfhe::shortint::atomic_pattern::AtomicPatternServerKey;
use tfhe::shortint::server_key::{LookupTableOwned, ShortintBootstrappingKey};
use tfhe::shortint::{Ciphertext, ServerKey};

/// `key` switches first, as those of `--params` are.
pub fn lookups(
    key: &ServerKey,
    pool: &ThreadPool,
    method: Method,
    inputs: &[Ciphertext],
    tables: &[LookupTableOwned],
) -> Vec<Ciphertext> {
    let all: Vec<_> = inputs.iter().zip(tables).collect();
    match method {
        Method::Rayon => pool.install(|| {
            let each = all.par_iter().with_max_len(1);
            each.map(|(input, table)| key.apply_lookup_table(input, table))
                .collect()
        }),
        Method::Batch => in_batches(pool, &all, |batch| look_up_batch(key, batch)),
    }
}

/// The batched bootstrap has only the plain modulus switch, which is noisier and no slower.
fn look_up_batch(key: &ServerKey, batch: &[(&Ciphertext, &LookupTableOwned)]) -> Vec<Ciphertext> {
    let AtomicPatternServerKey::Standard(parts) = &key.atomic_pattern else {
        unreachable!("the program makes only standard keys");
    };
    let switch = |(input, _): &(&Ciphertext, _)| key_switch(&parts.key_switching_key, &input.ct);
    let switched: Vec<_> = batch.iter().map(switch).collect();
    let tables: Vec<&[u64]> = batch.iter().map(|(_, table)| table.acc.as_ref()).collect();
    let results = match &parts.bootstrapping_key {
        ShortintBootstrappingKey::Classic { bsk, .. } => bootstrap(bsk, &switched, &tables),
        ShortintBootstrappingKey::MultiBit { fourier_bsk, .. } => {
            multi_bit::bootstrap(fourier_bsk, &switched, &tables)
        }
    };
    results
        .into_iter()
        .zip(batch)
        .map(|(lwe, &(input, table))| {
            let mut output = input.clone();
            (output.ct, output.degree) = (lwe, table.degree);
            output
        })
        .collect()
}
