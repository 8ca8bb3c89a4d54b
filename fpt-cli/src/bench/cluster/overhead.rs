//! Races two workers of one thread each against the local `cpu` device on two threads, with the
//! same key and inputs. Every result is decrypted and checked.

use super::crew::Crew;
use crate::failure::Failure;
use crate::race::{Lap, Race, timed};
use fpt_backend::{Backend, Gate};
use serde::Serialize;
use tfhe::prelude::*;
use tfhe::{ConfigBuilder, FheUint64};

const WORKERS: usize = 2;
const CLUSTER: usize = 0;
const LOCAL: usize = 1;

/// The median round.
#[derive(Serialize)]
pub struct Overhead {
    pub count: usize,
    pub per_second: f64,
    pub local_per_second: f64,
    pub ratio: f64,
    /// The lower and upper quartile of the rounds' ratios.
    pub spread: [f64; 2],
    pub wrong: usize,
}

pub struct Contest {
    crew: Crew,
    local: Backend,
    rounds: usize,
}

impl Contest {
    pub fn start(url: &str, rounds: usize) -> Result<Self, Failure> {
        Ok(Self {
            crew: Crew::start(url, WORKERS, || Backend::open("cpu:threads=1"))?,
            local: Backend::open(&format!("cpu:threads={WORKERS}"))?,
            rounds,
        })
    }

    pub fn gates(&self, count: usize) -> Result<Overhead, Failure> {
        let (client, stock) = tfhe::boolean::gen_keys();
        let keys = [
            self.crew.client.boolean_key(&stock)?,
            self.local.boolean_key(&stock)?,
        ];
        let bits = Vec::from_iter((0..=count).map(|_| rand::random::<bool>()));
        let inputs = Vec::from_iter(bits.iter().map(|&bit| client.encrypt(bit)));
        let expected = Vec::from_iter(bits.windows(2).map(|pair| !(pair[0] && pair[1])));
        self.race(count, |side, count| {
            let (gates, left, right) = (
                vec![Gate::NAND; count],
                &inputs[..count],
                &inputs[1..=count],
            );
            let (results, seconds) = timed(|| keys[side].packed_gates(&gates, left, right));
            let found = results?.into_iter().map(|result| client.decrypt(&result));
            Ok(Lap::checked(seconds, found, &expected[..count]))
        })
    }

    pub fn transfers(&self, count: usize) -> Result<Overhead, Failure> {
        let config = ConfigBuilder::default().use_dedicated_oprf_key(false);
        let (client, stock) = tfhe::generate_keys(config);
        let keys = [
            self.crew.client.server_key(&stock)?,
            self.local.server_key(&stock)?,
        ];
        let draw = |_| [(); 3].map(|()| u64::from(rand::random::<u32>()));
        let numbers = Vec::from_iter((0..count).map(draw));
        let encrypt =
            |numbers: &[u64; 3]| numbers.map(|number| FheUint64::encrypt(number, &client));
        let inputs: Vec<(_, _, _)> = numbers
            .iter()
            .map(|numbers| encrypt(numbers).into())
            .collect();
        let expected = Vec::from_iter(numbers.iter().map(|&[from, to, amount]| -> (u64, u64) {
            let moved = if from >= amount { amount } else { 0 };
            (from - moved, to + moved)
        }));

        let transfer = fpt_backend::compile(&keys[CLUSTER], &inputs[0], |(from, to, amount)| {
            let nothing = FheUint64::encrypt_trivial(0u64);
            let moved = from.ge(amount).select(amount, &nothing);
            (from - &moved, to + &moved)
        })?;
        self.race(count, |side, count| {
            let (results, seconds) = timed(|| transfer.run_many(&keys[side], &inputs[..count]));
            let decrypt =
                |(from, to): (FheUint64, FheUint64)| (from.decrypt(&client), to.decrypt(&client));
            let found = results?.into_iter().map(decrypt);
            Ok(Lap::checked(seconds, found, &expected[..count]))
        })
    }

    /// `lap` does the first so many items on one side.
    fn race(
        &self,
        count: usize,
        lap: impl Fn(usize, usize) -> Result<Lap, Failure>,
    ) -> Result<Overhead, Failure> {
        // Each worker fetches the key with its first task.
        let warm_up = lap(CLUSTER, count.min(WORKERS))?;
        let mut race = Race::new(&[CLUSTER, LOCAL]);
        (0..self.rounds).try_for_each(|_| race.round(|side| lap(side, count)))?;
        let times = race.compare(CLUSTER, LOCAL);
        Ok(Overhead {
            count,
            per_second: times.seconds.recip(),
            local_per_second: times.stock_seconds.recip(),
            ratio: times.ratio,
            spread: times.spread,
            wrong: warm_up.wrong + race.wrong(),
        })
    }
}
