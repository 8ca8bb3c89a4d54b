//! Seeded random programs over all operators, both signs and many widths, against plain Rust.

use crate::keys::{DEFAULT, Keys, TIGHT};
use crate::operators::{Number, Operator, Type};
use crate::programs::{FORMS, sample};
use fpt_backend::compile::{Compiled, Passes, compile_with};
use rand::prelude::*;
use std::ops::Range;
use tfhe::integer::{IntegerRadixCiphertext, RadixCiphertext, SignedRadixCiphertext};

const INPUTS: usize = 3;
const SAMPLES: usize = 24;

/// Most programs are narrow, since the time to compile one grows with the square of its width.
const WIDTHS: [(u32, u32); 8] = [
    (2, 10),
    (4, 30),
    (6, 25),
    (8, 25),
    (10, 8),
    (16, 4),
    (32, 1),
    (64, 1),
];

#[derive(Debug)]
struct Step {
    operator: Operator,
    /// Places among the inputs and the results of earlier steps.
    operands: [usize; 3],
    constant: i64,
}

#[derive(Debug)]
struct RandomProgram {
    of: Type,
    steps: Vec<Step>,
    outputs: [usize; 2],
}

impl RandomProgram {
    fn new(rng: &mut StdRng) -> Self {
        let of = Type {
            signed: rng.r#gen(),
            bits: WIDTHS.choose_weighted(rng, |width| width.1).unwrap().0,
        };
        let values = INPUTS + rng.gen_range(1..=if of.bits > 16 { 2 } else { 5 });
        let steps = (INPUTS..values).map(|earlier| {
            // Chains are where the passes have most to get wrong.
            let operands = std::array::from_fn(|_| match rng.gen_bool(0.4) {
                true => earlier - 1,
                false => rng.gen_range(0..earlier),
            });
            let constant = of.wrap(sample(1, of.bits, rng)[0] as i128);
            Step {
                operator: *Operator::ALL.choose(rng).unwrap(),
                operands,
                constant: constant.min(i64::MAX.into()) as i64,
            }
        });
        let steps = steps.collect();
        let outputs = [values - 1, rng.gen_range(0..values)];
        Self { of, steps, outputs }
    }

    fn run<V: Clone>(&self, inputs: &[V], apply: impl Fn(&Step, [&V; 3]) -> V) -> Vec<V> {
        let mut values = inputs.to_vec();
        for step in &self.steps {
            values.push(apply(step, step.operands.map(|place| &values[place])));
        }
        self.outputs
            .iter()
            .map(|&place| values[place].clone())
            .collect()
    }

    fn in_plain_rust(&self, inputs: &[u128]) -> Vec<u128> {
        let inputs = Vec::from_iter(inputs.iter().map(|&input| self.of.wrap(input as i128)));
        let outputs = self.run(&inputs, |step, operands| {
            step.operator
                .plain(self.of, operands.map(|operand| *operand), step.constant)
        });
        outputs.into_iter().map(|output| output as u128).collect()
    }

    fn compile<T: Number>(&self, keys: &Keys, passes: Passes) -> Compiled<Vec<T>, Vec<T>> {
        let example = Vec::from_iter(keys.zeros(INPUTS, self.of.bits).into_iter().map(retype));
        let compiled = compile_with(passes, &keys.key, &example, |inputs: &Vec<T>| {
            self.run(inputs, |step, operands| {
                step.operator
                    .encrypted(keys.integer(), self.of, operands, step.constant)
            })
        });
        compiled.unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    fn check<T: Number>(&self, is_encrypted: bool, rng: &mut StdRng) {
        let compiled = self.compile::<T>(&DEFAULT, Passes::ALL);
        for form in FORMS {
            let compiled = compiled.only(form);
            assert!(
                compiled.bootstraps() <= compiled.stock_cost(form).bootstraps,
                "{self:?}"
            );
            for inputs in (0..SAMPLES).map(|_| sample(INPUTS, self.of.bits, rng)) {
                let found = compiled.run_in_clear(&inputs).unwrap();
                assert_eq!(
                    found,
                    self.in_plain_rust(&inputs),
                    "{form:?} of {inputs:?}: {self:?}"
                );
            }
        }
        if is_encrypted {
            self.check_encrypted::<T>(rng);
        }
    }

    /// With any of the passes, on different inputs and on blocks that are clones or trivial.
    fn check_encrypted<T: Number>(&self, rng: &mut StdRng) {
        let passes = any_passes(rng);
        let compiled = self.compile::<T>(&TIGHT, passes);
        let bits = self.of.bits;
        let mut digits = [0, 1, 2, 3].map(|digit| TIGHT.secret().encrypt_one_block(digit));
        if rng.r#gen() {
            digits[0] =
                AsRef::<tfhe::shortint::ServerKey>::as_ref(TIGHT.integer()).create_trivial(0);
        }
        let of_clones = |&number: &u128| {
            let block = |low_bit| digits[(number >> low_bit) as usize % 4].clone();
            T::from_blocks((0..bits).step_by(2).map(block).collect())
        };
        for form in FORMS {
            let clear = [(); 2].map(|()| sample(INPUTS, bits, rng));
            let different = (clear[0].iter()).map(|&number| retype(TIGHT.encrypt(number, bits)));
            let inputs = [
                different.collect(),
                clear[1].iter().map(of_clones).collect(),
            ];
            let context = format!("{form:?} with {passes:?} of {clear:?}: {self:?}");
            let outputs = compiled.only(form).run_many(&TIGHT.key, &inputs);
            let outputs = outputs.unwrap_or_else(|error| panic!("{error}: {context}"));
            for (output, clear) in outputs.into_iter().zip(&clear) {
                let found = Vec::from_iter(output.into_iter().map(|number| self.decrypt(number)));
                assert_eq!(found, self.in_plain_rust(clear), "{context}");
            }
        }
    }

    /// It also checks that each block is within its degree.
    fn decrypt(&self, output: impl IntegerRadixCiphertext) -> u128 {
        let blocks = output.into_blocks();
        let secret: &tfhe::shortint::ClientKey = TIGHT.secret().as_ref();
        for block in &blocks {
            assert!(
                secret.decrypt_message_and_carry(block) <= block.degree.get(),
                "{self:?}"
            );
        }
        self.of.wrap(TIGHT.decrypt(&blocks.into()) as i128) as u128
    }
}

fn retype<T: Number>(radix: RadixCiphertext) -> T {
    T::from_blocks(radix.into_blocks())
}

/// Half of the time, all of them.
fn any_passes(rng: &mut StdRng) -> Passes {
    let mut passes = Passes::ALL;
    if rng.r#gen() {
        (passes.prune, passes.share, passes.ranges) = rng.r#gen();
        (passes.fuse, passes.multi_value, passes.products) = rng.r#gen();
    }
    passes
}

fn check(seeds: Range<u64>) {
    let threads = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for thread in 0..threads {
            let seeds = seeds.clone().skip(thread).step_by(threads);
            scope.spawn(move || seeds.for_each(check_one));
        }
    });
}

fn check_one(seed: u64) {
    let rng = &mut StdRng::seed_from_u64(seed);
    let (program, is_encrypted) = (RandomProgram::new(rng), seed.is_multiple_of(10));
    match program.of.signed {
        true => program.check::<SignedRadixCiphertext>(is_encrypted, rng),
        false => program.check::<RadixCiphertext>(is_encrypted, rng),
    }
}

#[test]
fn two_thousand_programs_agree_with_plain_rust_and_a_tenth_of_them_encrypted() {
    check(0..2000);
}

#[test]
#[ignore = "takes many minutes"]
fn thirty_thousand_more_programs_agree_with_plain_rust() {
    check(2000..32_000);
}
