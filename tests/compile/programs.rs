//! The benchmark's programs: their rotations under the default set, and their results.

use crate::closures::{self, Closure, Numbers};
use crate::keys::{DEFAULT, SMALL};
use fpt_backend::compile::{Compiled, Form, Passes, compile_with};
use rand::prelude::*;
use std::sync::LazyLock;

pub type Program = Compiled<Numbers, Numbers>;

pub const FORMS: [Form; 2] = [Form::Narrow, Form::Wide];

pub static PROGRAMS: LazyLock<Vec<(Closure, Program)>> = LazyLock::new(|| {
    let closures = closures::ALL
        .into_iter()
        .filter(|closure| closure.name != "sha256-half");
    closures
        .map(|closure| (closure, compiled(closure, Passes::ALL)))
        .collect()
});

pub fn compiled(closure: Closure, passes: Passes) -> Program {
    let example = DEFAULT.zeros(closure.inputs, closure.bits);
    compile_with(passes, &DEFAULT.key, &example, closure.call).unwrap()
}

fn program(name: &str) -> &'static Program {
    let found = PROGRAMS.iter().find(|(closure, _)| closure.name == name);
    &found.unwrap().1
}

fn in_plain_rust(name: &str, input: &[u128]) -> Vec<u128> {
    let mut x = Vec::from_iter(input.iter().map(|&number| number as u64));
    let output = match name {
        "add" | "add-four" => vec![x.iter().fold(0, |sum: u64, &term| sum.wrapping_add(term))],
        "mul" => vec![x[0].wrapping_mul(x[1])],
        "divide" => vec![x[0].checked_div(x[1]).unwrap_or(u64::MAX)],
        "transfer" if x[0] >= x[2] => vec![x[0] - x[2], x[1].wrapping_add(x[2])],
        "transfer" => vec![x[0], x[1]],
        "sort" => {
            x.sort_unstable();
            x
        }
        _ => unreachable!("{name}"),
    };
    output.into_iter().map(u128::from).collect()
}

/// Random numbers, with extremes, long carry chains and near-equal neighbours among them.
pub fn sample(count: usize, bits: u32, rng: &mut impl Rng) -> Vec<u128> {
    let mut last: u128 = 0;
    let mut next = || {
        last = match rng.gen_range(0..12) {
            0 => 0,
            1 => u128::MAX,
            2 => !last,
            3 => last,
            4 => last.wrapping_neg(),
            5 => last ^ (1 << rng.gen_range(0..bits)),
            6 => 1 << (bits - 1),
            7 | 8 => rng.r#gen::<u128>() >> (128 - rng.gen_range(1..=bits)),
            _ => rng.r#gen(),
        } & (u128::MAX >> (128 - bits));
        last
    };
    (0..count).map(|_| next()).collect()
}

#[test]
fn rotations_are_within_their_bounds_and_stock_s_are_counted() {
    let mut over = Vec::new();
    for (name, most, stock) in [
        ("add", 32, [64, 101]),
        ("mul", 1460, [1737, 1772]),
        ("divide", 4400, [6601, 8458]),
        ("transfer", 140, [239, 313]),
        ("add-four", 96, [192, 303]),
        ("sort", 930, [1330, 1330]),
        ("sha256", 27_000, [40_592, 50_664]),
    ] {
        let program = program(name);
        println!("{name}\n{program}");
        assert_eq!(
            FORMS.map(|form| program.stock_cost(form).bootstraps),
            stock,
            "{name}"
        );
        if program.bootstraps() > most {
            over.push((name, program.bootstraps()));
        }
    }
    assert_eq!(over, []);
}

#[test]
fn both_forms_agree_with_plain_rust_in_the_clear() {
    let rng = &mut StdRng::seed_from_u64(1);
    for (closure, program) in PROGRAMS
        .iter()
        .filter(|(closure, _)| closure.name != "sha256")
    {
        for _ in 0..200 {
            let input = sample(closure.inputs, closure.bits, rng);
            for form in FORMS {
                let found = program.only(form).run_in_clear(&input).unwrap();
                assert_eq!(
                    found,
                    in_plain_rust(closure.name, &input),
                    "{} of {input:?}",
                    closure.name
                );
            }
        }
    }
}

#[test]
fn sha256_gives_the_standard_s_digest_of_abc() {
    let mut input = vec![
        0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab,
        0x5be0cd19,
    ];
    input.extend([0x61626380].into_iter().chain([0; 14]).chain([24]));
    let digest = [
        0xba7816bf, 0x8f01cfea, 0x414140de, 0x5dae2223, 0xb00361a3, 0x96177a9c, 0xb410ff61,
        0xf20015ad,
    ];
    for form in FORMS {
        assert_eq!(
            program("sha256").only(form).run_in_clear(&input).unwrap(),
            digest
        );
    }
    let encrypted = input.iter().map(|&word| SMALL.encrypt(word, 32)).collect();
    let found = program("sha256").run(&SMALL.key, &encrypted).unwrap();
    assert!(found.iter().map(|word| SMALL.decrypt(word)).eq(digest));
}

/// With one ciphertext for all inputs, rotations that the graph takes to differ repeat one another.
#[test]
fn both_forms_agree_with_plain_rust_encrypted_even_if_all_inputs_are_one_ciphertext() {
    let rng = &mut StdRng::seed_from_u64(2);
    for (closure, program) in PROGRAMS
        .iter()
        .filter(|(closure, _)| closure.name != "sha256")
    {
        let clear = sample(closure.inputs, closure.bits, rng);
        let different = Vec::from_iter(clear.iter().map(|&x| SMALL.encrypt(x, closure.bits)));
        let all_fives = 0x5555_5555_5555_5555 >> (64 - closure.bits);
        let one_block = SMALL.secret().encrypt_one_block(1);
        let same = vec![vec![one_block; closure.bits as usize / 2].into(); closure.inputs];
        let (inputs, clear) = ([different, same], [clear, vec![all_fives; closure.inputs]]);
        for form in FORMS {
            let outputs = program.only(form).run_many(&SMALL.key, &inputs).unwrap();
            for (output, clear) in outputs.iter().zip(&clear) {
                let found = Vec::from_iter(output.iter().map(|number| SMALL.decrypt(number)));
                assert_eq!(
                    found,
                    in_plain_rust(closure.name, clear),
                    "{} of {clear:?}",
                    closure.name
                );
            }
        }
    }
}

#[test]
fn each_pass_can_be_turned_off_and_with_none_the_graph_is_stock_s() {
    let stock = compiled(closures::TRANSFER, Passes::NONE);
    assert_eq!(
        FORMS.map(|form| stock.cost(form)),
        FORMS.map(|form| stock.stock_cost(form))
    );

    let switches: [fn(&mut Passes) -> &mut bool; 6] = [
        |passes| &mut passes.prune,
        |passes| &mut passes.share,
        |passes| &mut passes.ranges,
        |passes| &mut passes.fuse,
        |passes| &mut passes.multi_value,
        |passes| &mut passes.products,
    ];
    let rng = &mut StdRng::seed_from_u64(3);
    for (index, switch) in switches.iter().enumerate() {
        let (mut without, mut alone) = (Passes::ALL, Passes::NONE);
        (*switch(&mut without), *switch(&mut alone)) = (false, true);
        for passes in [without, alone] {
            let program = compiled(closures::TRANSFER, passes);
            assert!(program.bootstraps() <= stock.bootstraps(), "pass {index}");
            for input in (0..50).map(|_| sample(3, 64, rng)) {
                assert_eq!(
                    program.run_in_clear(&input).unwrap(),
                    in_plain_rust("transfer", &input)
                );
            }
        }
    }
    let mut unshared = Passes::ALL;
    (unshared.share, unshared.multi_value) = (false, false);
    assert!(compiled(closures::ADD, unshared).bootstraps() > program("add").bootstraps());
}
