//! A program of our own, in the forms that HEIR's packed boolean target emits.

use crate::circuit::{decrypt, encrypt};
use crate::keys::{Keys, SMALL, SMALL_KS_PBS, client_key};
use fpt_backend::heir::{Gate, ServerKeyEnum};
use std::panic::{AssertUnwindSafe, catch_unwind};

/// Only the second line is not as HEIR would write it.
#[rustfmt::skip]
#[allow(warnings, clippy::all)]
mod emitted {
use std::collections::BTreeMap;
use fpt_backend::heir::*;

use crate::server_key_enum::ServerKeyEnum;
use crate::server_key_enum::ServerKeyTrait;

// Of two numbers of two bits: their sum in three bits, a = b, a < b, and a constant 1.
pub fn compare(
  v0: &ServerKeyEnum,
  v1: &Vec<Ciphertext>,
  v2: &Vec<Ciphertext>,
) -> Vec<Ciphertext> {
  let v3 = 0;
  let v4 = 1;
  let v5 = 2;
  let v6 = 3;
  let v7 = 4;
  let v8 = 5;
  let v9 : bool = true;
  let v10 = &v1[v3];
  let v11 = &v1[v4];
  let v12 = &v2[v3];
  let v13 = &v2[v4];
  let v14 = vec![v10, v10, v11, v11, v11];
  let v15 = vec![v12, v12, v13, v13, v13];
  let v16 = v0.packed_gates(
  &vec![Gate::XOR, Gate::AND, Gate::XOR, Gate::NAND, Gate::XNOR, ],
  &v14, &v15);
  let v17 = &v16[v3];
  let v18 = &v16[v4];
  let v19 = &v16[v5];
  let v20 = &v16[v6];
  let v21 = &v16[v7];
  let v22 = v0.packed_not(
  &vec![&v10])[0].clone();
  let v23 = vec![v18, v18, v17, &v22, v19];
  let v24 = vec![v19, v19, v19, v12, v13];
  let v25 = v0.packed_gates(
  &vec![Gate::XOR, Gate::NAND, Gate::NOR, Gate::AND, Gate::AND, ],
  &v23, &v24);
  let v26 = &v25[v3];
  let v27 = &v25[v4];
  let v28 = &v25[v5];
  let v29 = &v25[v6];
  let v30 = &v25[v7];
  let v31 = v0.packed_gates(
   &vec![Gate::NAND, ],
  &vec![&v20], &vec![&v27])[0].clone();
  let v32 = v0.packed_gates(
   &vec![Gate::AND, ],
  &vec![&v21], &vec![&v29])[0].clone();
  let v33 = v0.packed_gates(
   &vec![Gate::OR, ],
  &vec![&v32], &vec![&v30])[0].clone();
  let v34 = v0.trivial_encrypt(v9 as bool);
  let mut v35 : BTreeMap<(usize), Ciphertext> = BTreeMap::new();
  v35.insert((v3 as usize), v17.clone());
  v35.insert((v4 as usize), v26.clone());
  v35.insert((v5 as usize), v31.clone());
  v35.insert((v6 as usize), v28.clone());
  v35.insert((v7 as usize), v33.clone());
  let v36 = &v35.get(&(v3 as usize)).unwrap();
  let v37 = v0.packed_gates(
   &vec![Gate::OR, ],
  &vec![&v36], &vec![&v34])[0].clone();
  v35.insert((v8 as usize), v37.clone());
  v35.into_values().collect()
}
pub fn both(
  v0: &ServerKey,
  v1: &Vec<Ciphertext>,
  v2: &Vec<Ciphertext>,
) -> (Vec<Ciphertext>, Vec<Ciphertext>) {
  let v1_ref = v1.clone();
  let v1_ref: Vec<&Ciphertext> = v1.iter().collect();
  let v2_ref = v2.clone();
  let v2_ref: Vec<&Ciphertext> = v2.iter().collect();
  let v3 = v0.packed_gates(
   &vec![Gate::AND, Gate::AND, ],
  &v1_ref, &v2_ref);
  let v1_ref = v1.clone();
  let v1_ref: Vec<&Ciphertext> = v1.iter().collect();
  let v4 = v0.packed_not(
  &v1_ref);
  (v3, v4)
}
}

#[test]
fn an_emitted_program_gives_its_truth_table() {
    let Keys { client, key, .. } = Keys::new(&SMALL_KS_PBS);
    let heir = ServerKeyEnum::from(key.clone());
    for (a, b) in (0..16).map(|case| (case % 4, case / 4)) {
        let [left, right] = [a, b].map(|number| encrypt(&client, number, 2));
        let expected = (a + b) | u64::from(a == b) << 3 | u64::from(a < b) << 4 | 1 << 5;
        let outputs = emitted::compare(&heir, &left, &right);
        assert_eq!(decrypt(&client, &outputs), expected);
        let (and, not) = emitted::both(&heir, &left, &right);
        assert_eq!(
            [and, not].map(|bits| decrypt(&client, &bits)),
            [a & b, a ^ 3]
        );
    }
    assert_eq!(key.stats().bootstraps, 16 * 15);
}

#[test]
fn not_among_packed_gates_negates_its_left_input_with_no_bootstrap() {
    let Keys { client, key, .. } = Keys::new(&SMALL);
    let heir = ServerKeyEnum::from(key.clone());
    let [yes, no] = [true, false].map(|bit| client.encrypt(bit));
    let gates = vec![Gate::NOT, Gate::OR, Gate::NOT];
    let outputs = heir.packed_gates(&gates, &vec![&yes, &yes, &no], &vec![&no; 3]);
    assert_eq!(decrypt(&client, &outputs), 0b110);
    assert!(client.decrypt(&heir.not(&no)));
    assert_eq!(key.stats().bootstraps, 1);
}

#[test]
fn bad_input_panics_with_its_cause() {
    let heir = ServerKeyEnum::from(Keys::new(&SMALL).key);
    let foreign = client_key(&SMALL_KS_PBS).encrypt(true);
    let text = |call: &dyn Fn() -> Vec<_>| {
        let panic = catch_unwind(AssertUnwindSafe(call)).unwrap_err();
        *panic.downcast::<String>().unwrap()
    };
    assert!(text(&|| heir.packed_not(&vec![&foreign])).contains("dimension 512"));
    let unequal = || heir.packed_gates(&vec![Gate::NOT], &vec![&foreign], &vec![]);
    assert!(text(&unequal).contains("[1, 1, 0]"));
}
