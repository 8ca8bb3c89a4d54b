//! The work that `fpt bench integer` times, a round at a time, on fresh random inputs.
//! Encryption and the check are not timed.

use super::operation::Task;
use super::packs::Packs;
use super::row::Side;
use crate::failure::Failure;
use crate::race::{Lap, Race, timed};
use crate::stock;
use fpt_backend::{Backend, FptKey};
use rand::prelude::*;
use rayon::ThreadPool;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tfhe::{ClientKey, ServerKey, integer, shortint};

/// Who runs an `FheUint` operation.
#[derive(Clone, Copy, PartialEq)]
pub enum Caller {
    Install,
    Stock,
    /// FPT's key in stock's pool: the program with one line changed.
    SetServerKey,
}

pub struct IntegerLaps {
    pub backend: Backend,
    pub client: ClientKey,
    pub key: ServerKey,
    pub stock: ServerKey,
    pub pool: ThreadPool,
    pub rng: StdRng,
    pub packs: Packs,
}

impl IntegerLaps {
    pub fn operation(&self, caller: Caller, task: &Task) -> Result<Lap, Failure> {
        let in_pool = |key: &ServerKey| {
            self.pool.install(|| {
                tfhe::set_server_key(key.clone());
                (task.compute)()
            })
        };
        let compute = || match caller {
            Caller::Install => self.backend.try_install(&self.key, &task.compute),
            Caller::Stock => Ok(in_pool(&self.stock)),
            Caller::SetServerKey => Ok(in_pool(&self.key)),
        };
        // TFHE-rs's operators have no room for an error, so a failed device panics with its text.
        let (result, seconds) = catch_unwind(AssertUnwindSafe(|| timed(compute)))
            .map_err(|_| Failure::Failed("the operation failed".into()))?;
        Ok(Lap::checked(
            seconds,
            [result?(&self.client)],
            &[task.expected],
        ))
    }

    /// A round of `count` independent lookups. Each of the first two batches a thread has a random
    /// table of its own, and any further lookups take those in turn.
    pub fn lookups(&mut self, race: &mut Race<Side>, count: usize) -> Result<(), Failure> {
        let client: &shortint::ClientKey =
            AsRef::<integer::ClientKey>::as_ref(&self.client).as_ref();
        let stock: &shortint::ServerKey = AsRef::<integer::ServerKey>::as_ref(&self.stock).as_ref();
        let values = stock.message_modulus.0 * stock.carry_modulus.0;

        let mut random = |count| Vec::from_iter((0..count).map(|_| self.rng.gen_range(0..values)));
        let functions: Vec<_> = (0..count.min(self.packs.stock_round))
            .map(|_| random(values as usize))
            .collect();
        let clear = random(count);

        let table_of = |entries: &Vec<u64>| stock.generate_lookup_table(|x| entries[x as usize]);
        let distinct_tables: Vec<_> = functions.iter().map(table_of).collect();
        let tables: Vec<_> = distinct_tables.iter().cycle().take(count).collect();
        let inputs: Vec<_> = clear
            .iter()
            .map(|&value| client.unchecked_encrypt(value))
            .collect();
        let cases = clear.iter().zip(functions.iter().cycle());
        let expected: Vec<_> = cases
            .map(|(&value, entries)| entries[value as usize])
            .collect();

        race.round(|side| {
            let count = match side {
                Side::Fpt => count,
                Side::Stock(_) => distinct_tables.len(),
            };
            let (outputs, seconds) = timed(|| match side {
                Side::Fpt => self.key.packed_lookups(&inputs, &tables),
                Side::Stock(method) => {
                    let inputs = &inputs[..count];
                    Ok(stock::lookups(
                        stock,
                        &self.pool,
                        method,
                        inputs,
                        &distinct_tables,
                    ))
                }
            });
            let found = outputs?
                .into_iter()
                .map(|output| client.decrypt_message_and_carry(&output));
            Ok(Lap::checked(seconds, found, &expected[..count]))
        })
    }
}
