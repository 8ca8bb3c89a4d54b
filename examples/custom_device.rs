//! A device of one's own: the textbook bootstrap, in exact integer arithmetic.
//! It is far too slow for real keys, so it runs on tiny, insecure ones.

use fpt_backend::device::{
    Decomposition, Device, Job, KeyMaterial, KeyPolynomial, KeyShape, LoadedKey, ModulusSwitch,
    Output, Steps, Table,
};
use fpt_backend::noise::NoiseBudget;
use fpt_backend::params::TOY;
use fpt_backend::testing::{Suite, TestKey};
use fpt_backend::{Backend, Error};
use tfhe::boolean::prelude::*;

pub(crate) struct Textbook;

struct TextbookKey {
    shape: KeyShape,
    modulus_switch: ModulusSwitch,
    /// By step.
    bootstrap: Vec<Vec<(KeyPolynomial, Vec<u64>)>>,
    /// By input word, then by level.
    key_switch: Vec<Vec<u64>>,
}

impl Device for Textbook {
    fn name(&self) -> &str {
        "textbook"
    }

    /// Its arithmetic adds nothing.
    fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        Ok(stock.clone())
    }

    fn load(&self, key: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        let shape = key.shape();
        let columns = shape.glwe_dimension + 1;
        let levels = shape.key_switch.levels;
        let ggsw = |step| {
            (0..shape.bootstrap.levels * columns * columns)
                .map(|i| KeyPolynomial {
                    step,
                    level: i / (columns * columns),
                    input: i / columns % columns,
                    output: i % columns,
                })
                .map(|which| (which, key.bootstrap_polynomial(which)))
                .collect()
        };
        let row = |i| {
            let mut row = vec![0; shape.lwe_dimension + 1];
            key.key_switch_row(i / levels, i % levels, &mut row);
            row
        };
        let rows = shape.glwe_dimension * shape.polynomial_size * levels;
        Ok(Box::new(TextbookKey {
            shape,
            modulus_switch: key.modulus_switch().clone(),
            bootstrap: (0..shape.lwe_dimension).map(ggsw).collect(),
            key_switch: (0..rows).map(row).collect(),
        }))
    }
}

impl LoadedKey for TextbookKey {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        self.run_in_steps(jobs)
    }
}

impl Steps for TextbookKey {
    fn key_switch(&self, batch: &[&[u64]]) -> Result<Vec<Vec<u64>>, Error> {
        Ok(batch.iter().map(|lwe| self.switch(lwe)).collect())
    }

    fn bootstrap(&self, batch: &[(&[u64], &Table)]) -> Result<Vec<Output>, Error> {
        let bootstrap = |&(lwe, table): &(&[u64], &Table)| {
            let glwe = self.blind_rotate(lwe, table);
            let outputs = table.outputs().iter();
            outputs.map(|&place| extract(&glwe, place)).collect()
        };
        Ok(batch.iter().map(bootstrap).collect())
    }
}

impl TextbookKey {
    fn blind_rotate(&self, lwe: &[u64], table: &Table) -> Vec<Vec<u64>> {
        let size = self.shape.polynomial_size;
        let rotations = self.modulus_switch.apply(lwe);
        let body = rotations[self.shape.lwe_dimension] as usize;
        let mut glwe = vec![vec![0; size]; self.shape.glwe_dimension];
        glwe.push(rotate(table.polynomial(), 2 * size - body));
        for (ggsw, &rotation) in self.bootstrap.iter().zip(&rotations) {
            let before = glwe.clone();
            for (which, polynomial) in ggsw {
                let input = &before[which.input];
                for (i, moved) in rotate(input, rotation as usize).into_iter().enumerate() {
                    let change = moved.wrapping_sub(input[i]);
                    let digit = digit(change, self.shape.bootstrap, which.level);
                    add_multiple(&mut glwe[which.output], digit, &rotate(polynomial, i));
                }
            }
        }
        glwe
    }

    fn switch(&self, lwe: &[u64]) -> Vec<u64> {
        let decomposition = self.shape.key_switch;
        let mut output = vec![0; self.shape.lwe_dimension];
        output.extend(lwe.last());
        for (&word, rows) in lwe.iter().zip(self.key_switch.chunks(decomposition.levels)) {
            for (level, row) in rows.iter().enumerate() {
                add_multiple(&mut output, -digit(word, decomposition, level), row);
            }
        }
        output
    }
}

/// The LWE ciphertext of one coefficient of a GLWE ciphertext.
fn extract(glwe: &[Vec<u64>], coefficient: usize) -> Vec<u64> {
    let (masks, body) = (&glwe[..glwe.len() - 1], &glwe[glwe.len() - 1]);
    let reversed = |mask: &Vec<u64>| rotate(mask, mask.len() - 1 - coefficient).into_iter().rev();
    let mask = masks.iter().flat_map(reversed);
    mask.chain([body[coefficient]]).collect()
}

/// `polynomial` · X^`power`, modulo X^N + 1.
fn rotate(polynomial: &[u64], power: usize) -> Vec<u64> {
    let (size, mut product) = (polynomial.len(), polynomial.to_vec());
    product.rotate_right(power % size);
    let (wrapped, rest) = product.split_at_mut(power % size);
    for word in if power & size == 0 { wrapped } else { rest } {
        *word = word.wrapping_neg();
    }
    product
}

/// A signed digit of `word`, rounded to the digits that are kept. Level 0 is the most significant.
fn digit(word: u64, decomposition: Decomposition, level: usize) -> i64 {
    let (bits, levels) = (decomposition.base_log, decomposition.levels);
    let carries: u64 = (level + 1..=levels).map(|i| 1 << (63 - bits * i)).sum();
    (word.wrapping_add(carries) << (bits * level)) as i64 >> (64 - bits)
}

fn add_multiple(sum: &mut [u64], factor: i64, words: &[u64]) {
    for (sum, word) in sum.iter_mut().zip(words) {
        *sum = sum.wrapping_add(word.wrapping_mul(factor as u64));
    }
}

pub(crate) fn main() -> Result<(), Error> {
    Backend::register("textbook", |_options| Ok(Textbook))?;
    let backend = Backend::open("textbook")?;

    let client = ClientKey::new(&TOY.parameters);
    let server = backend.boolean_key(&ServerKey::new(&client))?;

    for (a, b) in [(false, false), (false, true), (true, false), (true, true)] {
        let nand = client.decrypt(&server.nand(&client.encrypt(a), &client.encrypt(b)));
        println!("{a} NAND {b} = {nand}");
        assert_eq!(nand, !(a && b));
    }

    let report = Suite::new([TestKey::boolean(&TOY.parameters)]).run(&backend);
    print!("{report}");
    report.assert_passed();
    Ok(())
}
