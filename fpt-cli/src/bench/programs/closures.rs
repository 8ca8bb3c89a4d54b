//! The programs that `fpt bench programs` compiles, written as a user of TFHE-rs would write them.
//! Each takes and gives radix ciphertexts, so that they all have one type.

use tfhe::integer::RadixCiphertext;
use tfhe::prelude::*;
use tfhe::{FheUint, FheUint16, FheUint32, FheUint64, FheUintId};

pub type Numbers = Vec<RadixCiphertext>;

/// A function of `inputs` numbers of `bits` bits, which computes with the thread's server key.
#[derive(Clone, Copy, Debug)]
pub struct Closure {
    pub name: &'static str,
    pub inputs: usize,
    pub bits: u32,
    pub call: fn(&Numbers) -> Numbers,
}

pub const ADD: Closure = Closure {
    name: "add",
    inputs: 2,
    bits: 64,
    call: |input| typed(input, |x: Vec<FheUint64>| vec![&x[0] + &x[1]]),
};

pub const MUL: Closure = Closure {
    name: "mul",
    call: |input| typed(input, |x: Vec<FheUint64>| vec![&x[0] * &x[1]]),
    ..ADD
};

pub const DIVIDE: Closure = Closure {
    name: "divide",
    call: |input| typed(input, |x: Vec<FheUint64>| vec![&x[0] / &x[1]]),
    ..ADD
};

pub const TRANSFER: Closure = Closure {
    name: "transfer",
    inputs: 3,
    call: |input| typed(input, transfer),
    ..ADD
};

pub const ADD_FOUR: Closure = Closure {
    name: "add-four",
    inputs: 4,
    call: |input| {
        typed(input, |x: Vec<FheUint64>| {
            vec![&x[0] + &x[1] + &x[2] + &x[3]]
        })
    },
    ..ADD
};

pub const SORT: Closure = Closure {
    name: "sort",
    inputs: 8,
    bits: 16,
    call: |input| typed(input, sort),
};

/// SHA-256's compression function, on 8 words of state and 16 of message.
pub const SHA256: Closure = Closure {
    name: "sha256",
    inputs: 24,
    bits: 32,
    call: |input| typed(input, |words| sha256(words, 64)),
};

/// Half of its rounds, to show how the time to compile grows.
pub const SHA256_HALF: Closure = Closure {
    name: "sha256-half",
    call: |input| typed(input, |words| sha256(words, 32)),
    ..SHA256
};

pub const ALL: [Closure; 8] = [
    ADD,
    ADD_FOUR,
    TRANSFER,
    SORT,
    MUL,
    DIVIDE,
    SHA256_HALF,
    SHA256,
];

fn typed<Id: FheUintId>(
    input: &Numbers,
    function: impl Fn(Vec<FheUint<Id>>) -> Vec<FheUint<Id>>,
) -> Numbers {
    let wrap = |radix| {
        FheUint::from_raw_parts(radix, Id::default(), Default::default(), Default::default())
    };
    let outputs = function(input.iter().cloned().map(wrap).collect());
    outputs
        .into_iter()
        .map(|output| output.into_raw_parts().0)
        .collect()
}

fn transfer(input: Vec<FheUint64>) -> Vec<FheUint64> {
    let (from, to, amount) = (&input[0], &input[1], &input[2]);
    let moved = from
        .ge(amount)
        .select(amount, &FheUint64::encrypt_trivial(0u64));
    vec![from - &moved, to + &moved]
}

/// By the smallest sorting network for eight, of 19 comparators in 6 layers.
fn sort(mut values: Vec<FheUint16>) -> Vec<FheUint16> {
    const LAYERS: [&[(usize, usize)]; 6] = [
        &[(0, 2), (1, 3), (4, 6), (5, 7)],
        &[(0, 4), (1, 5), (2, 6), (3, 7)],
        &[(0, 1), (2, 3), (4, 5), (6, 7)],
        &[(2, 4), (3, 5)],
        &[(1, 4), (3, 6)],
        &[(1, 2), (3, 4), (5, 6)],
    ];
    for &(low, high) in LAYERS.into_iter().flatten() {
        let (a, b) = (&values[low], &values[high]);
        (values[low], values[high]) = (FheMin::min(a, b), FheMax::max(a, b));
    }
    values
}

fn sha256(mut initial: Vec<FheUint32>, rounds: usize) -> Vec<FheUint32> {
    let mix =
        |x: &FheUint32, first: u32, second: u32| x.rotate_right(first) ^ x.rotate_right(second);
    let mut schedule = initial.split_off(8);
    for i in 16..rounds {
        let (early, late) = (&schedule[i - 15], &schedule[i - 2]);
        let sigma_0 = mix(early, 7, 18) ^ (early >> 3u32);
        let sigma_1 = mix(late, 17, 19) ^ (late >> 10u32);
        schedule.push(&schedule[i - 16] + sigma_0 + &schedule[i - 7] + sigma_1);
    }
    let mut state = initial.clone();
    for (word, constant) in schedule.iter().zip(round_constants()) {
        let [a, b, c, _, e, f, g, h] = std::array::from_fn(|index| &state[index]);
        let choice = (e & f) ^ (!e & g);
        let majority = (a & b) ^ (a & c) ^ (b & c);
        let first = h + (mix(e, 6, 11) ^ e.rotate_right(25u32)) + choice + constant + word;
        let second = (mix(a, 2, 13) ^ a.rotate_right(22u32)) + majority;
        state.rotate_right(1);
        state[4] += &first;
        state[0] = first + second;
    }
    state
        .iter()
        .zip(&initial)
        .map(|(word, start)| word + start)
        .collect()
}

/// The first 32 bits of the fractions of the cube roots of the primes.
fn round_constants() -> impl Iterator<Item = u32> {
    let primes = (2u32..).filter(|&number| (2..number).all(|divisor| number % divisor != 0));
    primes.map(|prime| (f64::from(prime).cbrt().fract() * 2f64.powi(32)) as u32)
}
