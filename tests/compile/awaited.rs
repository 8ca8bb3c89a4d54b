//! A compiled program that tasks await, all on one thread.

use crate::keys::{Keys, SMALL, assert_refused};
use crate::sets;
use fpt_backend::compile;
use fpt_backend::compile::Form;
use tfhe::FheUint8;
use tfhe::prelude::*;

#[tokio::test]
async fn tasks_of_two_tenants_get_the_bytes_of_the_cheapest_form() {
    let example = FheUint8::encrypt(0u8, &SMALL.client);
    let program = compile(&SMALL.key, &example, |x| x * x + x).unwrap();
    assert_eq!(program.cost(Form::Narrow).bootstraps, program.bootstraps());
    let mut tagged = SMALL.backend.server_key(&SMALL.stock).unwrap();
    tagged.tag_mut().set_u64(7);

    let mut tasks = Vec::new();
    for (x, key) in (0..40u8).zip([&SMALL.key, &tagged].into_iter().cycle()) {
        let input = FheUint8::encrypt(x, &SMALL.client);
        tasks.push((tokio::spawn(program.run_async(key, &input)), x, key, input));
    }
    for (task, x, key, input) in tasks {
        let output = task.await.unwrap().unwrap();
        let found: u8 = output.decrypt(&SMALL.client);
        assert_eq!(found, x.wrapping_mul(x + 1));
        assert_eq!(output.tag(), key.tag());
        let blocking = program.only(Form::Narrow).run(key, &input).unwrap();
        let bytes = |number| bincode::serialize(number).unwrap();
        assert!(bytes(&output) == bytes(&blocking));
    }
}

#[tokio::test]
async fn an_awaited_input_is_cleaned_or_refused_as_a_blocking_one_is() {
    let (keys, key) = (&*SMALL, SMALL.integer());
    let square = compile(&keys.key, &keys.zeros(1, 8)[0], |x| {
        key.mul_parallelized(x, x)
    });
    let square = square.unwrap();
    let with_carries = key.unchecked_add(&keys.encrypt(127, 8), &keys.encrypt(63, 8));
    let output = square.run_async(&keys.key, &with_carries).await.unwrap();
    assert_eq!(keys.decrypt(&output), 190 * 190 % 256);

    let foreign = Keys::new(sets::SMALL_OTHER).encrypt(1, 8);
    for (key, input, cause) in [
        (&keys.stock, &with_carries, "not on a device"),
        (&keys.key, &keys.encrypt(1, 16), "each length"),
        (&keys.key, &foreign, "dimension"),
    ] {
        assert_refused(square.run_async(key, input).await, cause);
    }
}
