//! What a user writes: the README's program, the device's options, and gates through a fault.

use crate::rig::{CACHE, is_real, short_classic, with_stand_in};
use fpt_backend::params::TOY;
use fpt_backend::{Backend, Error, Gate};
use fpt_cuda_stand_in::{HOPPER, OUT_OF_RESOURCES, StandIn};
use std::process::Command;
use tfhe::prelude::*;
use tfhe::shortint::parameters::PARAM_MESSAGE_2_CARRY_2;
use tfhe::{ConfigBuilder, FheUint8};

/// It runs again in a child, which finds the driver on its library search path.
#[test]
fn the_readmes_program_runs_under_the_variable() {
    if std::env::var("FPT_DEVICE").as_deref() != Ok("cuda") {
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args([
            std::thread::current().name().unwrap(),
            "--exact",
            "--nocapture",
        ]);
        if !is_real() {
            child.envs(fpt_cuda_stand_in::environment(CACHE, &[HOPPER]));
        }
        let output = child.env("FPT_DEVICE", "cuda").output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        assert!(printed.contains("42 on cuda"), "{output:?}");
        return;
    }
    let config = ConfigBuilder::with_custom_parameters(short_classic(PARAM_MESSAGE_2_CARRY_2));
    let (client, server) = tfhe::generate_keys(config);
    let backend = Backend::from_env().unwrap();
    tfhe::set_server_key(backend.server_key(&server).unwrap());
    let product = FheUint8::encrypt(6u8, &client) * FheUint8::encrypt(7u8, &client);
    let product: u8 = product.decrypt(&client);
    assert!(backend.stats().bootstraps > 0);
    println!("{product} on {}", backend.device_name());
}

#[test]
fn options_choose_the_gpus_and_bad_ones_are_refused() {
    if is_real() {
        return;
    }
    let stand_in = StandIn::start(CACHE, &[HOPPER; 3]);
    let open = |options| Backend::open(&format!("{},{options}", stand_in.specification()));
    let jobs_to_fill = |options| open(options).unwrap().jobs_to_fill();
    assert_eq!(
        ["timeout=5", "gpus=0+2", "gpus=1"].map(jobs_to_fill),
        [240, 160, 80]
    );
    for options in [
        "gpus=",
        "gpus=0+",
        "gpus=-1",
        "timeout=0",
        "timeout=soon",
        "threads=2",
    ] {
        assert!(
            matches!(open(options), Err(Error::Setting { .. })),
            "{options}"
        );
    }
    assert!(matches!(open("gpus=3"), Err(Error::Unavailable { .. })));
}

#[test]
fn a_failed_launch_is_an_error_and_the_key_goes_on() {
    with_stand_in(&[HOPPER], |backend, stand_in| {
        let client = tfhe::boolean::client_key::ClientKey::new(&TOY.parameters);
        let stock = tfhe::boolean::server_key::ServerKey::new(&client);
        let key = backend.boolean_key(&stock).unwrap();
        let [yes, no] = [true, false].map(|bit| client.encrypt(bit));
        let xor = || key.packed_gates(&[Gate::XOR; 3], &[&yes; 3], &[&no; 3]);
        stand_in.inject("cuLaunchKernel", 0, 1, OUT_OF_RESOURCES);
        assert!(matches!(xor(), Err(Error::Device { device, .. }) if device == "cuda"));
        assert!(xor().unwrap().iter().all(|bit| client.decrypt(bit)));
    });
}
