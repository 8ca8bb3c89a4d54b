//! Keys and pools under many threads. A deadlock fails a test, and does not hang it.

use crate::doubles::{cpu, panic_text};
use crate::sets::*;
use fpt_backend::{Error, FptKey};
use rayon::prelude::*;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;
use tfhe::prelude::*;
use tfhe::{ClientKey, FheUint32, Seed};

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
