//! Seeded random programs over all operators, both signs and many widths, against plain Rust.

use crate::keys::{DEFAULT, SMALL};
use crate::operators::{Number, Operator, Type};
use crate::programs::{FORMS, sample};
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

    fn check<T: Number>(&self, is_encrypted: bool, rng: &mut StdRng) {
        let (key, bits) = (DEFAULT.integer(), self.of.bits);
        let retype = |radix: RadixCiphertext| T::from_blocks(radix.into_blocks());
        let example = Vec::from_iter(DEFAULT.zeros(INPUTS, bits).into_iter().map(retype));
        let compiled = fpt_backend::compile(&DEFAULT.key, &example, |inputs: &Vec<T>| {
            self.run(inputs, |step, operands| {
                step.operator
                    .encrypted(key, self.of, operands, step.constant)
            })
        });
        let compiled = compiled.unwrap_or_else(|error| panic!("{error}: {self:?}"));

        for form in FORMS {
            let compiled = compiled.only(form);
            assert!(
                compiled.bootstraps() <= compiled.stock_cost(form).bootstraps,
                "{self:?}"
            );
            for inputs in (0..SAMPLES).map(|_| sample(INPUTS, bits, rng)) {
                let found = compiled.run_in_clear(&inputs).unwrap();
                assert_eq!(
                    found,
                    self.in_plain_rust(&inputs),
                    "{form:?} of {inputs:?}: {self:?}"
                );
            }
            if is_encrypted {
                let inputs = sample(INPUTS, bits, rng);
                let encrypted = inputs
                    .iter()
                    .map(|&input| retype(SMALL.encrypt(input, bits)));
                let outputs = compiled.run(&SMALL.key, &encrypted.collect()).unwrap();
                let found = Vec::from_iter(outputs.into_iter().map(|output| self.decrypt(output)));
                assert_eq!(
                    found,
                    self.in_plain_rust(&inputs),
                    "{form:?} of {inputs:?}: {self:?}"
                );
            }
        }
    }

    /// It also checks that each block is within its degree.
    fn decrypt(&self, output: impl IntegerRadixCiphertext) -> u128 {
        let blocks = output.into_blocks();
        let secret: &tfhe::shortint::ClientKey = SMALL.secret().as_ref();
        for block in &blocks {
            assert!(
                secret.decrypt_message_and_carry(block) <= block.degree.get(),
                "{self:?}"
            );
        }
        self.of.wrap(SMALL.decrypt(&blocks.into()) as i128) as u128
    }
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
