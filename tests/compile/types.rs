//! What a program can take and give, and the parameter sets that it runs under.

use crate::closures::Numbers;
use crate::keys::{Keys, SMALL, assert_refused};
use crate::programs::{FORMS, sample};
use crate::sets::{self, lowered, lowered_32};
use fpt_backend::compile::{Encrypted, Reader, Writer};
use fpt_backend::{Error, compile};
use rand::prelude::*;
use rayon::prelude::*;
use tfhe::conformance::ParameterSetConformant;
use tfhe::integer::prelude::*;
use tfhe::prelude::*;
use tfhe::{FheBool, FheInt8, FheUint8, FheUint64};

#[test]
fn a_transfer_gives_ordinary_ciphertexts_that_stock_goes_on_with() -> Result<(), Error> {
    let (client, mut key) = (&SMALL.client, SMALL.key.clone());
    key.tag_mut().set_u64(7);
    let encrypt = |[from, to, amount]: [u64; 3]| {
        let encrypt = |number| FheUint64::encrypt(number, client);
        (encrypt(from), encrypt(to), encrypt(amount))
    };
    let inputs = [[100, 5, 30], [10, 5, 30]].map(encrypt);
    let transfer = compile(
        &key,
        &inputs[0],
        |(from, to, amount): &(FheUint64, FheUint64, FheUint64)| {
            let moved = from
                .ge(amount)
                .select(amount, &FheUint64::encrypt_trivial(0u64));
            (from - &moved, to + &moved)
        },
    )?;

    let decrypt = |(from, to): &(FheUint64, FheUint64)| -> [u64; 2] {
        [from.decrypt(client), to.decrypt(client)]
    };
    let results: Vec<_> = transfer.run_many(&key, &inputs)?;
    assert!(results.iter().map(decrypt).eq([[70, 35], [10, 5]]));
    assert!(transfer.run_many(&key, &[])?.is_empty());

    let (from, to) = transfer.run(&key, &inputs[0])?;
    assert!(from.is_conformant(&(&SMALL.stock).into()));
    assert_eq!(to.tag(), key.tag());
    let total: u64 =
        tfhe::with_server_key_as_context(SMALL.stock.clone(), || &from + &to).decrypt(client);
    assert_eq!(total, 105);
    let again = transfer.run(&key, &(from, to, inputs[0].2.clone()))?;
    assert_eq!(decrypt(&again), [40, 65]);
    Ok(())
}

struct Account<const IS_SWAPPED: bool> {
    balance: FheUint8,
    limit: FheUint8,
}

impl<const IS_SWAPPED: bool> Encrypted for Account<IS_SWAPPED> {
    fn write(&self, to: &mut Writer) {
        to.write(&self.balance);
        to.write(&self.limit);
    }

    fn read(from: &mut Reader) -> Result<Self, Error> {
        let (first, second) = (from.read()?, from.read()?);
        let (balance, limit) = if IS_SWAPPED {
            (second, first)
        } else {
            (first, second)
        };
        Ok(Self { balance, limit })
    }
}

fn account<const IS_SWAPPED: bool>(balance: u8, limit: u8) -> Account<IS_SWAPPED> {
    Account {
        balance: FheUint8::encrypt(balance, &SMALL.client),
        limit: FheUint8::encrypt(limit, &SMALL.client),
    }
}

#[test]
fn structs_lists_arrays_booleans_and_signed_numbers_pass_through_a_closure_that_uses_rayon()
-> Result<(), Error> {
    let client = &SMALL.client;
    let signed = [-5i8, 100].map(|number| FheInt8::encrypt(number, client));
    let input = (
        vec![account::<false>(9, 20), account(200, 50)],
        signed,
        FheBool::encrypt(true, client),
    );
    let program = compile(&SMALL.key, &input, |(accounts, [a, b], flag)| {
        let is_over = |account: &Account<false>| account.balance.ge(&account.limit) & flag;
        let over: Vec<FheBool> = accounts.par_iter().map(is_over).collect();
        let constant = Account::<false> {
            balance: FheUint8::encrypt_trivial(4u8) + 5u8,
            limit: accounts[0].limit.clone(),
        };
        (over, [a - b], constant)
    })?;

    let (over, [difference], constant) = program.run(&SMALL.key, &input)?;
    assert!(
        over.iter()
            .map(|flag| flag.decrypt(client))
            .eq([false, true])
    );
    let rest: (i8, u8, u8) = (
        difference.decrypt(client),
        constant.balance.decrypt(client),
        constant.limit.decrypt(client),
    );
    assert_eq!(rest, (-105, 9, 20));
    let clear = program.run_in_clear(&[9, 20, 200, 50, -5i8 as u128, 100, 1])?;
    assert_eq!(clear, [0, 1, -105i8 as u128, 9, 20]);
    assert_refused(program.run_in_clear(&[9, 20]), "takes 7 numbers");
    Ok(())
}

#[test]
fn a_struct_that_reads_its_fields_in_another_order_is_refused() {
    let cause = "does not read what it writes";
    assert_refused(
        compile(&SMALL.key, &account::<true>(1, 2), |x| x.limit.clone()),
        cause,
    );
    let swapped = |x: &Account<false>| Account::<true> {
        balance: x.balance.clone(),
        limit: x.limit.clone(),
    };
    assert_refused(compile(&SMALL.key, &account(1, 2), swapped), cause);
}

#[test]
fn every_message_size_and_order_of_key_switch_works_with_its_noise_known_or_not() {
    let rng = &mut StdRng::seed_from_u64(4);
    let all = [
        Keys::new(sets::SMALL),
        Keys::new(sets::SMALL_OTHER),
        Keys::with_noise(lowered(sets::ONE_ONE, 8)),
        Keys::with_noise(lowered(sets::THREE_THREE, 4)),
        Keys::with_noise(lowered(sets::FOUR_FOUR, 2)),
        Keys::with_noise(lowered(sets::BOOTSTRAP_FIRST, 8)),
        Keys::with_noise(lowered(sets::DRIFT, 8)),
        Keys::with_noise(lowered_32(sets::KS32, 8)),
    ];
    for (index, keys) in all.iter().enumerate() {
        let key = keys.integer();
        let program = compile(&keys.key, &keys.zeros(3, 12), |x: &Numbers| {
            let sum = key.add_parallelized(&key.mul_parallelized(&x[0], &x[1]), &x[2]);
            key.if_then_else_parallelized(&key.lt_parallelized(&sum, &x[0]), &x[1], &sum)
        });
        let program = program.unwrap_or_else(|error| panic!("set {index}: {error}"));
        assert!(
            program.bootstraps() < program.stock_cost(FORMS[0]).bootstraps,
            "set {index}"
        );
        for form in FORMS {
            let x = sample(3, 12, rng);
            let sum = (x[0] * x[1] + x[2]) % 4096;
            let input = x.iter().map(|&number| keys.encrypt(number, 12)).collect();
            let found = keys.decrypt(&program.only(form).run(&keys.key, &input).unwrap());
            assert_eq!(found, if sum < x[0] { x[1] } else { sum }, "set {index}");
        }
    }
}
