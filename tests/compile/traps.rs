//! What a closure must not do. Each ends in the right value, or in an error that says what to do.

use crate::keys::{SMALL, assert_refused};
use fpt_backend::compile::Compiled;
use fpt_backend::{Error, compile};
use rayon::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;
use tfhe::integer::{IntegerCiphertext, RadixCiphertext};
use tfhe::prelude::*;
use tfhe::{CompressedCiphertextListBuilder, FheUint8, Seed};

type Program = Compiled<FheUint8, FheUint8>;

fn encrypt(number: u8) -> FheUint8 {
    FheUint8::encrypt(number, &SMALL.client)
}

fn compiled(closure: &mut (dyn FnMut(&FheUint8) -> FheUint8 + Send)) -> Result<Program, Error> {
    compile(&SMALL.key, &encrypt(0), closure)
}

fn on(number: u8, closure: &mut (dyn FnMut(&FheUint8) -> FheUint8 + Send)) -> u8 {
    let result = compiled(closure).unwrap().run(&SMALL.key, &encrypt(number));
    result.unwrap().decrypt(&SMALL.client)
}

#[test]
fn a_captured_ciphertext_is_refused_alone_or_in_a_sum_even_if_the_closure_catches_the_panic() {
    let real = encrypt(7);
    assert_refused(
        compiled(&mut |_| real.clone()),
        "make that ciphertext an input",
    );
    assert_refused(compiled(&mut |_| &real + 1u8), "ciphertext an input");
    assert_refused(
        compiled(&mut |x| x + &real),
        "make a captured ciphertext an input",
    );
    assert_refused(
        compiled(&mut |x| x + encrypt(1)),
        "make a captured ciphertext an input",
    );
    let mut catching =
        |x: &FheUint8| catch_unwind(AssertUnwindSafe(|| &real & 5u8)).unwrap_or(x.clone());
    assert_refused(compiled(&mut catching), "make that ciphertext an input");
}

#[test]
fn trivial_ciphertexts_fold_if_made_inside_and_are_refused_in_a_sum_if_captured() {
    assert_eq!(on(5, &mut |x| x + FheUint8::encrypt_trivial(7u8)), 12);
    assert_eq!(on(5, &mut |_| FheUint8::encrypt_trivial(4u8) + 5u8), 9);
    let trivial =
        tfhe::with_server_key_as_context(SMALL.key.clone(), || FheUint8::encrypt_trivial(7u8));
    assert_eq!(on(5, &mut |_| trivial.clone()), 7);
    assert_refused(
        compiled(&mut |x| x + &trivial),
        "trivial ciphertexts that it makes itself",
    );
}

#[test]
fn masks_that_cancel_give_the_right_value() {
    assert_eq!(on(5, &mut |x| FheUint8::cast_from(x.ge(x))), 1);
    assert_eq!(on(5, &mut |x| x - x.clone()), 0);
}

#[test]
fn a_symbol_that_escapes_is_of_no_use_anywhere() {
    let mut escaped = None;
    let program = compiled(&mut |x| escaped.insert(x + 1u8).clone()).unwrap();
    let escaped = escaped.unwrap();
    let decrypt = || -> u8 { escaped.decrypt(&SMALL.client) };
    assert!(catch_unwind(AssertUnwindSafe(decrypt)).is_err());
    assert_refused(program.run(&SMALL.key, &escaped), "has dimension");
    assert_refused(compiled(&mut |x| x + &escaped), "kept from another call");
}

#[test]
fn what_has_no_place_in_a_graph_is_refused() {
    let (backend, key) = (&SMALL.backend, &SMALL.key);
    let outside = "outside it";
    assert_refused(
        compiled(&mut |x| x + FheDecrypt::<u8>::decrypt(x, &SMALL.client)),
        outside,
    );
    assert_refused(
        compiled(&mut |x| x + FheUint8::generate_oblivious_pseudo_random(Seed(1))),
        outside,
    );
    assert_refused(
        compiled(&mut |x| x.squash_noise().map(|_| x.clone()).unwrap()),
        outside,
    );
    let mut list = |x: &FheUint8| {
        CompressedCiphertextListBuilder::new()
            .push(x.clone())
            .build()
            .unwrap();
        x.clone()
    };
    assert_refused(compiled(&mut list), outside);
    assert_refused(
        compiled(&mut |x| x.compress().decompress()),
        "before or after the program runs",
    );
    assert_refused(
        compiled(&mut |x| backend.install(key, || x + x)),
        "no `install`",
    );
    assert_refused(
        compiled(&mut |x| backend.with_stock(key, || x + x)),
        "no stock key",
    );
    let mut own_thread =
        |x: &FheUint8| std::thread::scope(|scope| scope.spawn(|| x + x).join().unwrap());
    assert_refused(compiled(&mut own_thread), "no thread or pool");
    assert_refused(compiled(&mut |_| panic!("out of cheese")), "out of cheese");
}

#[test]
fn a_closure_that_does_not_do_the_same_twice_is_refused() {
    let mut calls = 0u8;
    let mut counting = |x: &FheUint8| {
        calls += 1;
        x + calls
    };
    assert_refused(compiled(&mut counting), "called again");
    let growing = compile(&SMALL.key, &encrypt(0), |x| {
        calls += 1;
        vec![x.clone(); calls.into()]
    });
    assert_refused(growing, "called again");
}

#[test]
fn every_thread_keeps_its_server_key() {
    let has_key = || catch_unwind(|| FheUint8::encrypt_trivial(0u8)).is_ok();
    let is_real = || {
        let sum: u8 = (encrypt(2) + encrypt(3)).decrypt(&SMALL.client);
        sum == 5
    };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(2)
        .build()
        .unwrap();
    let compile_twice = || {
        assert_eq!(on(5, &mut |x| x + x), 10);
        assert!(compiled(&mut |x| x + encrypt(1)).is_err());
    };
    pool.install(compile_twice);
    assert_eq!(pool.broadcast(|_| has_key()), [false; 2]);
    pool.broadcast(|_| tfhe::set_server_key(SMALL.key.clone()));
    pool.install(compile_twice);
    assert_eq!(pool.broadcast(|_| is_real()), [true; 2]);
}

/// Each call has threads of its own. A waiting worker that took the next item would start more.
#[test]
fn calls_from_a_rayon_loop_take_turns() {
    let (inside, most_inside) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let call = |_| {
        let mut slow = |x: &FheUint8| {
            most_inside.fetch_max(inside.fetch_add(1, SeqCst) + 1, SeqCst);
            std::thread::sleep(Duration::from_millis(5));
            inside.fetch_sub(1, SeqCst);
            x.clone()
        };
        compiled(&mut slow).unwrap();
    };
    let all_calls = || (0..64).into_par_iter().with_max_len(1).for_each(call);

    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build();
    pool.unwrap().install(all_calls);
    assert!(most_inside.swap(0, SeqCst) <= 2);
    SMALL.backend.install(&SMALL.key, all_calls);
    assert!(most_inside.into_inner() <= rayon::current_num_threads());
}

#[test]
fn a_stock_key_is_refused() {
    let cause = "pass the key that the backend returned";
    assert_refused(compile(&SMALL.stock, &encrypt(0), |x| x.clone()), cause);
    assert_refused(
        compiled(&mut |x| x + x)
            .unwrap()
            .run(&SMALL.stock, &encrypt(1)),
        cause,
    );
}

/// The example's own degrees must not enter the trace: those of a zero would fold all of it away.
#[test]
fn an_example_gives_only_types_and_lengths() {
    let key = SMALL.integer();
    let square = compile(&SMALL.key, &SMALL.zeros(1, 8)[0], |x| {
        key.mul_parallelized(x, x)
    })
    .unwrap();
    assert_eq!(
        SMALL.decrypt(&square.run(&SMALL.key, &SMALL.encrypt(13, 8)).unwrap()),
        169
    );
}

#[test]
fn a_captured_table_works_unless_it_is_not_made_of_boxes() {
    let key: &tfhe::shortint::ServerKey = SMALL.integer().as_ref();
    let input = SMALL.encrypt(2, 2);
    let through = |table| {
        compile(&SMALL.key, &input, move |x| {
            RadixCiphertext::from(vec![key.apply_lookup_table(&x.blocks()[0], &table)])
        })
    };
    let mut table = key.generate_lookup_table(|x| (x + 1) % 4);
    assert_eq!(
        through(table.clone()).unwrap().run_in_clear(&[2]).unwrap(),
        [3]
    );
    table.acc.get_mut_body().as_mut()[3] = 0;
    assert_refused(through(table), "generate_lookup_table");
}

#[test]
fn a_sum_with_more_noise_than_the_key_bears_is_refused() {
    let keys = &*crate::keys::DEFAULT;
    let key: &tfhe::shortint::ServerKey = keys.integer().as_ref();
    let noisy = compile(&keys.key, &keys.zeros(1, 16)[0], |x| {
        let bits = x
            .blocks()
            .iter()
            .map(|block| key.evaluate_msg_univariate_function(block, |x| x & 1));
        let sum =
            bits.reduce(|sum, bit| key.unchecked_add(&key.unchecked_scalar_mul(&sum, 3), &bit));
        RadixCiphertext::from(vec![key.message_extract(&sum.unwrap())])
    });
    assert_refused(noisy, "propagate carries");
}
