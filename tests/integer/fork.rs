//! The child of a `fork` has none of its parent's threads. New backends work there, and old ones
//! give an error.
#![allow(unsafe_code, reason = "Rust has no safe `fork`")]

use crate::doubles::{cpu, panic_text};
use crate::process::apart;
use crate::sets::*;
use fpt_backend::device::{Device, Job, KeyMaterial, LoadedKey, Output};
use fpt_backend::params::TOY;
use fpt_backend::{Backend, Error, FptKey, Gate};
use std::panic::{AssertUnwindSafe, catch_unwind};
use tfhe::boolean::prelude as boolean;
use tfhe::boolean::server_key::CompressedServerKey;
use tfhe::prelude::*;
use tfhe::{FheUint8, ServerKey};

/// Runs `test` in the child of a fork, where an alarm ends a hang.
fn in_child(test: impl FnOnce()) {
    // SAFETY: the child runs `test` and exits, so it returns to no frame of the parent's.
    let child = unsafe { libc::fork() };
    assert!(child >= 0);
    if child == 0 {
        // SAFETY: it takes no pointer.
        unsafe { libc::alarm(60) };
        let failed = catch_unwind(AssertUnwindSafe(test)).is_err();
        // SAFETY: it takes no pointer, and runs none of the parent's exit handlers.
        unsafe { libc::_exit(failed.into()) };
    }
    let mut status = 0;
    // SAFETY: `status` is a live integer.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0, "the child failed or hung");
}

#[track_caller]
fn assert_forked<T>(result: Result<T, Error>) {
    let error = result.err().expect("the call should fail").to_string();
    assert!(error.contains("before a fork"), "{error}");
}

#[test]
fn a_new_backend_works_in_the_child_of_a_fork() {
    apart(&[], || {
        // Making keys starts rayon's global pool.
        let (client, stock) = keys(config(SMALL));
        let compressed = tfhe::CompressedServerKey::new(&client);
        let boolean_client = boolean::ClientKey::new(&TOY.parameters);
        let boolean_key = CompressedServerKey::new(&boolean_client);
        let (seven, yes) = (
            FheUint8::encrypt(7u8, &client),
            boolean_client.encrypt(true),
        );

        let compute = || {
            let backend = cpu();
            let check = |key: ServerKey| {
                let square = backend.install(&key, || &seven * &seven);
                let sum = backend.with_stock(&key, || &square + &seven);
                assert_eq!(FheDecrypt::<u8>::decrypt(&sum, &client), 56);
            };
            check(backend.server_key(&stock).unwrap());
            check(backend.server_key_from_compressed(&compressed).unwrap());
            for device in ["cpu", "model"] {
                let backend = Backend::open(device).unwrap();
                let key = backend.boolean_key_from_compressed(&boolean_key).unwrap();
                let results = key.packed_gates(&[Gate::XOR], &[&yes], &[&yes]).unwrap();
                assert!(!boolean_client.decrypt(&results[0]));
            }
        };
        // Before FPT has run in the parent, after it has, and in a grandchild.
        in_child(compute);
        compute();
        in_child(|| {
            compute();
            in_child(compute);
        });
    });
}

#[test]
fn a_backend_from_before_the_fork_gives_an_error_and_still_serves_the_parent() {
    apart(&[], || {
        let (client, stock) = shortint_keys(SMALL);
        let (_, high_level_stock) = keys(config(SMALL));
        let backend = cpu();
        let key = backend.shortint_key(&stock).unwrap();
        let high_level = backend.server_key(&high_level_stock).unwrap();
        let (input, table) = (client.encrypt(2), key.generate_lookup_table(|x| x + 1));
        in_child(|| {
            assert_forked(key.packed_lookups(&[&input], &[&table]));
            assert_forked(backend.shortint_key(&stock));
            assert_forked(backend.try_install(&high_level, || ()));
            let text = panic_text(|| key.apply_lookup_table(&input, &table));
            assert!(text.contains("before a fork"), "{text}");

            let moved = cpu().shortint_key(&key).unwrap();
            assert_eq!(client.decrypt(&moved.apply_lookup_table(&input, &table)), 3);
        });
        assert_eq!(client.decrypt(&key.apply_lookup_table(&input, &table)), 3);
    });
}

/// Never ends a run.
struct Stalled;

impl Device for Stalled {
    fn name(&self) -> &str {
        "stalled"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(Self))
    }
}

impl LoadedKey for Stalled {
    fn run(&self, _: &[Job]) -> Result<Vec<Output>, Error> {
        loop {
            std::thread::park();
        }
    }
}

#[test]
fn a_ticket_from_before_the_fork_gives_an_error() {
    apart(&[], || {
        let backend = Backend::new(Stalled).unwrap();
        let key = backend.shortint_key(&shortint_keys(SMALL).1).unwrap();
        let job = Job::key_switch(vec![0; SMALL.polynomial_size.0 + 1]);
        let ticket = key.queue().unwrap().submit(job).unwrap();
        in_child(|| assert_forked(ticket.wait()));
    });
}
