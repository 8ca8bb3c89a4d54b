//! Has stock TFHE-rs make the keys that `--params` and `--seed` ask for.
//! After a seeded key, what the calling thread encrypts is seeded too.

use crate::compute::Compute;
use crate::failure::Failure;
use crate::params::Params;
use fpt_backend::testing::TestKey;
use tfhe::boolean::engine::BooleanEngine;
use tfhe::core_crypto::commons::generators::DeterministicSeeder;
use tfhe::core_crypto::prelude::DefaultRandomGenerator;
use tfhe::{ConfigBuilder, Seed, boolean};

pub fn boolean(
    compute: &Compute,
) -> Result<
    (
        boolean::client_key::ClientKey,
        boolean::server_key::ServerKey,
    ),
    Failure,
> {
    let set = compute.params.boolean()?;
    compute.params.warn_if_weak();
    if let Some(seed) = compute.seed {
        let mut seeder = DeterministicSeeder::<DefaultRandomGenerator>::new(Seed(seed.into()));
        BooleanEngine::replace_thread_local(BooleanEngine::new_from_seeder(&mut seeder));
    }
    if !set.shape().has_key_switch {
        return Ok(fpt_backend::gen_keys_without_key_switch(&set.parameters));
    }
    let client = boolean::client_key::ClientKey::new(&set.parameters);
    let server = boolean::server_key::ServerKey::new(&client);
    Ok((client, server))
}

/// High-level keys. Their `into_raw_parts` lead down to the integer and shortint keys.
pub fn integer(compute: &Compute) -> Result<(tfhe::ClientKey, tfhe::ServerKey), Failure> {
    let config = ConfigBuilder::with_custom_parameters(compute.params.shortint()?)
        .use_dedicated_oprf_key(false)
        .build();
    let client = match compute.seed {
        Some(seed) => tfhe::ClientKey::generate_with_seed(config, Seed(seed.into())),
        None => tfhe::ClientKey::generate(config),
    };
    let server = client.generate_server_key();
    Ok((client, server))
}

/// Boolean or shortint keys, as `--params` has it, with their secrets in the open.
pub fn for_testing(compute: &Compute) -> Result<TestKey, Failure> {
    if let Params::Boolean(_) = compute.params {
        let (client, stock) = boolean(compute)?;
        return Ok(TestKey::from_boolean(client, stock));
    }
    let (client, stock) = integer(compute)?;
    let client = client.into_raw_parts().0.into_raw_parts();
    let stock = stock.into_raw_parts().0.into_raw_parts();
    Ok(TestKey::from_shortint(client, stock))
}
