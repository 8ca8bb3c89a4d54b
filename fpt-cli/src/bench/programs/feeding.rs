//! Measures how busy one call of `run_many` keeps the stand-in device, from the call to its return.

use super::closures::{Closure, Numbers};
use super::compiling::{Cases, blocks, compile};
use super::stand_in::{JOBS_PER_SECOND, LATENCY, StandIn};
use crate::failure::Failure;
use crate::race::{Lap, Race, timed};
use fpt_backend::Backend;
use rand::Rng;
use serde::Serialize;
use std::fmt;
use tfhe::ServerKey;
use tfhe::integer::{self, IntegerCiphertext, RadixCiphertext};
use tfhe::shortint::ciphertext::Degree;

#[derive(Serialize)]
pub struct Feeding {
    program: &'static str,
    instances: usize,
    /// In the median round.
    per_second: f64,
    jobs_per_second: f64,
    /// The share of the device's room that was used.
    busy: f64,
    pub wrong: usize,
}

impl Feeding {
    pub fn measure(
        stock: &ServerKey,
        closure: Closure,
        instances: usize,
        rounds: usize,
        rng: &mut impl Rng,
    ) -> Result<Self, Failure> {
        let backend = Backend::new(StandIn::new())?;
        let key = backend.server_key(stock)?;
        let program = compile(&key, closure)?;
        let cases = Cases::draw(&program, closure, instances, rng)?;
        let mut encrypt =
            |&number: &u128| encrypt(key.as_ref(), number, blocks(&key, closure), rng);
        let inputs: Vec<Numbers> = cases
            .inputs
            .iter()
            .map(|input| input.iter().map(&mut encrypt).collect())
            .collect();

        let mut race = Race::new(&[()]);
        for _ in 0..rounds {
            race.round(|()| {
                let (outputs, seconds) = timed(|| program.run_many(&key, &inputs));
                let found = outputs?
                    .into_iter()
                    .map(|output| output.iter().map(decrypt).collect());
                Ok(Lap::checked::<Vec<u128>>(seconds, found, &cases.expected))
            })?;
        }
        let per_second = race.median_seconds(()).recip();
        let jobs_per_second =
            per_second * backend.stats().jobs as f64 / (rounds * instances) as f64;
        Ok(Self {
            program: closure.name,
            instances,
            per_second,
            jobs_per_second,
            busy: jobs_per_second / JOBS_PER_SECOND,
            wrong: race.wrong(),
        })
    }
}

/// Under the secret key of all zeros: a trivial ciphertext with any mask.
fn encrypt(
    key: &integer::ServerKey,
    number: u128,
    blocks: usize,
    rng: &mut impl Rng,
) -> RadixCiphertext {
    let mut radix: RadixCiphertext = key.create_trivial_radix(number, blocks);
    for block in radix.blocks_mut() {
        rng.fill(block.ct.get_mut_mask().as_mut());
        block.degree = Degree::new(block.message_modulus.0 - 1);
        block.set_noise_level_to_nominal();
    }
    radix
}

fn decrypt(number: &RadixCiphertext) -> u128 {
    number.blocks().iter().rev().fold(0, |high: u128, block| {
        let step = (1 << 63) / (block.message_modulus.0 * block.carry_modulus.0);
        high * u128::from(block.message_modulus.0) + u128::from(block.ct.get_body().data / step)
    })
}

impl fmt::Display for Feeding {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(
            f,
            "\nA simulated device with {LATENCY:?} of latency and room for {JOBS_PER_SECOND} jobs a second"
        )?;
        write!(
            f,
            "  {} × {} keep it {:.1}% busy: {:.0} jobs and {:.1} instances a second",
            self.instances,
            self.program,
            100.0 * self.busy,
            self.jobs_per_second,
            self.per_second
        )
    }
}
