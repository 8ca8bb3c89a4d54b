//! The high-level operators that the random programs lack, against stock on the same ciphertexts.

use crate::keys::{Keys, TIGHT};
use crate::programs::{FORMS, sample};
use crate::sets::{self, lowered};
use rand::prelude::*;
use tfhe::prelude::*;
use tfhe::{FheBool, FheInt16, FheUint8, FheUint16, KVStore, MatchValues};

type Input = (FheUint16, FheUint16, FheBool);

fn signed(number: &FheUint16) -> FheInt16 {
    number.clone().cast_into()
}

/// Gives each result one type.
macro_rules! results {
    ($($result:expr),+) => { vec![$(FheUint16::cast_from($result)),+] };
}

const OPERATORS: [fn(&Input) -> Vec<FheUint16>; 13] = [
    |(a, b, _)| results![a << b, a >> b, signed(a) >> b, a.rotate_left(b)],
    |(a, b, _)| results![a.is_even(), b.is_odd(), a.bitslice(3u16..9).unwrap()],
    |(a, b, _)| results![a.leading_ones(), a.trailing_zeros(), b.count_zeros()],
    |(a, b, _)| results![(a | 1).ilog2(), signed(b).checked_ilog2().1],
    |(a, b, _)| results![a.overflowing_neg().1, signed(b).overflowing_neg().1],
    |(a, b, _)| results![a.overflowing_add(999u16).1, b.overflowing_sub(999u16).1],
    |(a, b, _)| results![77u16 - a, a % 1000u16, (signed(a) % signed(b)) / -7i16],
    |(a, b, _)| results![FheUint16::contains(&[a + 1, !a, a.clone()], b)],
    |(a, b, flag)| {
        let (first, second) = flag.flip(a, b);
        results![first, second, flag.if_then_zero(a)]
    },
    |(a, b, flag)| {
        let chosen = flag.select(&a.lt(b), &(a.eq(5u16) ^ flag));
        let constant = FheUint16::select(flag, 9u16, 600u16);
        results![chosen, constant, flag.scalar_select(a, 300u16)]
    },
    |(a, b, flag)| {
        let flags = [flag.clone(), a.gt(b), !flag];
        results![FheUint16::dot_product(&flags, &[255u16, 4095, 7])]
    },
    |(a, _, _)| {
        let table = MatchValues::new(Vec::from_iter(
            (0..45u16).map(|x| (x.wrapping_sub(9), 5 * x + 1)),
        ))
        .unwrap();
        let (found, is_found): (FheUint8, _) = a.match_value(&table).unwrap();
        results![found, is_found]
    },
    |(a, b, _)| {
        let mut store = KVStore::<u16, FheUint16>::new();
        for key in [0, 1, u16::MAX] {
            store.insert_with_clear_key(key, a + key);
        }
        let is_updated = store.update(a, b);
        let (found, is_found) = store.get(b);
        results![is_updated, found, is_found]
    },
];

#[test]
fn further_operators_give_what_stock_gives() {
    let (client, rng) = (&TIGHT.client, &mut StdRng::seed_from_u64(6));
    let encrypt = |number: u128| FheUint16::encrypt(number as u16, client);
    let mut inputs = Vec::from_iter((0..6).map(|_| {
        let (numbers, flag) = (sample(2, 16, rng), FheBool::encrypt(rng.r#gen(), client));
        (encrypt(numbers[0]), encrypt(numbers[1]), flag)
    }));
    inputs[0].1 = inputs[0].0.clone();
    let decrypt = |numbers: &Vec<FheUint16>| -> Vec<u16> {
        Vec::from_iter(numbers.iter().map(|number| number.decrypt(client)))
    };

    for (index, operator) in OPERATORS.into_iter().enumerate() {
        let on_stock = || Vec::from_iter(inputs.iter().map(|input| decrypt(&operator(input))));
        let expected = tfhe::with_server_key_as_context(TIGHT.stock.clone(), on_stock);
        let program = fpt_backend::compile(&TIGHT.key, &inputs[0], operator);
        let program = program.unwrap_or_else(|error| panic!("operator {index}: {error}"));
        for form in FORMS {
            let outputs = program.only(form).run_many(&TIGHT.key, &inputs).unwrap();
            let found = Vec::from_iter(outputs.iter().map(decrypt));
            assert_eq!(found, expected, "operator {index}, {form:?}");
        }
    }
}

/// TFHE-rs adds up the candidates of a search in the carry bits, past its usual limit of noise.
#[test]
fn a_search_works_for_every_message_size_even_if_the_noise_is_unknown() {
    for (set, count) in [
        (lowered(sets::ONE_ONE, 8), 14),
        (sets::SMALL, 45),
        (lowered(sets::THREE_THREE, 2), 75),
    ] {
        let keys = Keys::new(set);
        let candidates = Vec::from_iter((0..count).map(|index| 3 * index as u8));
        let search = fpt_backend::compile(&keys.key, &keys.zeros(1, 8)[0], |x| {
            keys.integer().index_in_clears_parallelized(x, &candidates)
        });
        let (index, is_found) = search
            .unwrap()
            .run(&keys.key, &keys.encrypt(39, 8))
            .unwrap();
        assert_eq!(keys.decrypt(&index), 13);
        assert!(keys.secret().decrypt_bool(&is_found));
    }
}
