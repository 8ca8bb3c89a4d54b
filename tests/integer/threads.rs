//! Keys and pools under many threads. A deadlock fails a test, and does not hang it.

use crate::doubles::{cpu, panic_text};
use crate::process::apart;
use crate::sets::*;
use fpt_backend::{Backend, Error, FptKey, FptServerKey};
use rayon::prelude::*;
use std::sync::Barrier;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use tfhe::prelude::*;
use tfhe::{ClientKey, FheBool, FheUint32, Seed, integer};

pub fn within_deadline(test: impl FnOnce() + Send + 'static) {
    let (done, ended) = channel::<()>();
    let thread = std::thread::spawn(move || {
        let _done = done;
        test();
    });
    assert_ne!(
        ended.recv_timeout(Duration::from_secs(600)),
        Err(RecvTimeoutError::Timeout)
    );
    thread.join().unwrap();
}

/// Adds with the key of this thread, and checks the sum.
fn add(client: &ClientKey, value: u32) {
    let sum = FheUint32::encrypt(value, client) + FheUint32::encrypt(0xffff_u32, client);
    assert_eq!(FheDecrypt::<u32>::decrypt(&sum, client), value + 0xffff);
}

#[test]
fn two_keys_of_different_parameters_serve_several_threads_at_once() {
    within_deadline(|| {
        let backend = &cpu();
        let pairs = &[SMALL, SMALL_OTHER].map(|set| {
            let (client, stock) = keys(config(set));
            (client, backend.server_key(&stock).unwrap())
        });
        std::thread::scope(|scope| {
            for thread in 0..6 {
                scope.spawn(move || {
                    for turn in 0..8 {
                        let (client, key) = &pairs[(thread + turn) % 2];
                        let value = (thread * 1000 + turn) as u32;
                        if thread % 3 == 0 {
                            backend.install(key, || add(client, value));
                        } else {
                            tfhe::set_server_key(key.clone());
                            add(client, value);
                        }
                    }
                });
            }
        });
        assert!(backend.stats().bootstraps >= 6 * 8 * 16);
    });
}

#[test]
fn nested_rayon_needs_no_set_up_under_install() {
    within_deadline(|| {
        let (backend, (client, stock)) = (cpu(), keys(config(SMALL)));
        let key = backend.server_key(&stock).unwrap();
        backend.install(&key, || {
            (0..12).into_par_iter().for_each(|i| {
                (0..6).into_par_iter().for_each(|j| {
                    rayon::join(|| add(&client, i), || add(&client, j));
                });
            });
        });
        assert!(backend.stats().bootstraps >= 12 * 6 * 2 * 16);
    });
}

#[test]
fn install_and_with_stock_nest_and_overlap() {
    within_deadline(|| {
        let backend = cpu();
        let [(client, stock), (other_client, other)] =
            [SMALL, SMALL_OTHER].map(|set| keys(config(set)));
        let [key, other] = [&stock, &other].map(|stock| backend.server_key(stock).unwrap());
        let inner = |i| {
            backend.install(&key, || add(&client, i));
            backend.install(&other, || add(&other_client, i));
            backend.with_stock(&key, || {
                // This panics on any but a stock key.
                FheUint32::generate_oblivious_pseudo_random(Seed(i.into()));
                backend.install(&key, || add(&client, i));
            });
            add(&client, i);
        };
        (0..6).into_par_iter().for_each(|_| {
            backend.install(&key, || (0..6).into_par_iter().for_each(inner));
        });
    });
}

#[test]
fn keys_load_while_every_rayon_thread_waits_for_the_device() {
    within_deadline(|| {
        let (backend, (client, stock)) = (cpu(), shortint_keys(SMALL));
        (0..32).into_par_iter().for_each(|i| {
            let key = backend.shortint_key(&stock).unwrap();
            let result = key.message_extract(&client.encrypt(i % 4));
            assert_eq!(client.decrypt(&result), i % 4);
        });
    });
}

#[test]
fn with_stock_leaves_the_device_idle_and_the_threads_key_alone() {
    let (backend, (client, stock)) = (cpu(), keys(config(SMALL)));
    let key = backend.server_key(&stock).unwrap();
    tfhe::set_server_key(key.clone());
    backend.with_stock(&key, || add(&client, 1));
    assert_eq!(backend.stats().jobs, 0);
    add(&client, 2);
    assert!(backend.stats().jobs > 0);
}

#[test]
fn install_fills_batches_that_a_narrow_pool_cannot() {
    // A batch fills while the last one runs, so bootstraps must be of their real length.
    let (backend, (client, stock)) = (cpu(), keys(config(DEFAULT).use_dedicated_oprf_key(false)));
    let key = backend.server_key(&stock).unwrap();
    let a = FheUint32::encrypt(0x1234_5678_u32, &client);
    let b = FheUint32::encrypt(0x9abc_def1_u32, &client);
    let product: u32 = backend.install(&key, || &a * &b).decrypt(&client);
    assert_eq!(product, 0x1234_5678_u32.wrapping_mul(0x9abc_def1));
    let fill = backend.stats().slot_fill();
    println!("slot fill {fill:.2}");
    // Two callers could fill a sixth at the most.
    assert!(fill > 0.4, "{fill}");
}

#[test]
fn a_panic_under_install_reaches_the_caller_and_spoils_nothing() {
    let (backend, (client, stock)) = (cpu(), keys(config(SMALL)));
    let key = backend.server_key(&stock).unwrap();
    assert_eq!(
        panic_text(|| backend.install(&key, || panic!("mine"))),
        "mine"
    );
    backend.install(&key, || add(&client, 3));
}

#[test]
fn install_refuses_a_key_that_is_not_the_backends() {
    let (backend, (_, stock)) = (cpu(), keys(config(SMALL)));
    let elsewhere = cpu().server_key(&stock).unwrap();
    assert!(stock.queue().is_err());
    for (key, reason) in [(&stock, "not on a device"), (&elsewhere, "another backend")] {
        let result = backend.try_install(key, || ());
        assert!(
            matches!(&result, Err(Error::UnsupportedKey(text)) if text.contains(reason)),
            "{result:?}"
        );
    }
}

#[test]
fn a_key_from_the_environment_installs_under_any_later_call_of_from_env() {
    apart(&[], || {
        let (client, stock) = keys(config(SMALL));
        let key = Backend::from_env().unwrap().server_key(&stock).unwrap();
        Backend::from_env()
            .unwrap()
            .install(&key, || add(&client, 1));
        let after_one = key.stats().unwrap().bootstraps;
        key.backend().unwrap().install(&key, || add(&client, 2));
        key.install(|| (3..5).into_par_iter().for_each(|value| add(&client, value)));
        assert!(after_one >= 16);
        assert_eq!(key.stats().unwrap().bootstraps, 4 * after_one);
        assert_eq!(key.backend().unwrap().stats(), key.stats().unwrap());
    });
}

#[test]
fn a_stock_key_has_no_backend_no_counters_and_no_callers() {
    let (_, stock) = keys(config(SMALL));
    let errors = [
        stock.backend().err(),
        stock.stats().err(),
        stock.try_install(|| ()).err(),
        shortint_keys(SMALL).1.try_install(|| ()).err(),
    ];
    for error in errors {
        assert!(error.unwrap().to_string().contains("not on a device"));
    }
}

#[test]
fn shortint_and_integer_keys_get_the_callers_of_install() {
    apart(&[], || {
        let (backend, (client, stock)) = (cpu(), shortint_keys(SMALL));
        let key = backend.shortint_key(&stock).unwrap();
        let inputs = Vec::from_iter((0..100).map(|message| client.encrypt(message % 4)));
        let outputs: Vec<_> = key.install(|| {
            assert_eq!(rayon::current_num_threads(), 48);
            inputs
                .par_iter()
                .map(|input| key.message_extract(input))
                .collect()
        });
        let messages = outputs.iter().map(|output| client.decrypt(output));
        assert!(messages.eq((0..100).map(|message| message % 4)));

        let client = integer::ClientKey::from_raw_parts(client);
        let stock = integer::ServerKey::new_radix_server_key(&client);
        let integer_key = backend.integer_key(&stock).unwrap();
        let [a, b] = [201u64, 77].map(|number| client.encrypt_radix(number, 8));
        let product = integer_key.install(|| {
            assert_eq!(rayon::current_num_threads(), 48);
            integer_key.mul_parallelized(&a, &b)
        });
        assert_eq!(client.decrypt_radix::<u64>(&product), 201 * 77);
        assert_eq!(key.stats().unwrap().bootstraps, 100);
        let its_own = integer_key.stats().unwrap().bootstraps;
        assert_eq!(backend.stats().bootstraps, 100 + its_own);
    });
}

#[test]
fn a_part_of_a_key_loads_while_a_nested_call_waits_for_it() {
    fn nest(keys: &[tfhe::ServerKey], work: &(dyn Fn() + Sync)) {
        match keys {
            [] => work(),
            [key, inner @ ..] => key.install(|| nest(inner, work)),
        }
    }
    let test = || {
        let (backend, (_, stock)) = (cpu(), keys(config(SMALL).use_dedicated_oprf_key(true)));
        // With six pools in use, a further call from a pool waits for that pool's others.
        let [key, others @ ..] = [(); 6].map(|()| backend.server_key(&stock).unwrap());
        let draw = || {
            let bit = key.generate_oblivious_pseudo_random::<FheBool>(Seed(1));
            assert!(bit.is_ok());
        };
        let nested = Barrier::new(2);
        let draw_second = || {
            nested.wait();
            std::thread::sleep(Duration::from_millis(100));
            draw();
        };
        let call = |thread: rayon::BroadcastContext| match thread.index() {
            0 => nest(&others, &draw_second),
            1 => {
                nested.wait();
                draw();
            }
            _ => {}
        };
        key.install(|| rayon::broadcast(call));
    };
    apart(&[], move || within_deadline(test));
}
