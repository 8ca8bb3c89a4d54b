//! Races `run_many` against stock's own calls, with the instances spread over as many threads.
//! Both sides are checked against the program's run in the clear, and so against one another.

use super::closures::{Closure, Numbers};
use super::compiling::{Cases, blocks, compile};
use crate::bench::row::heading;
use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::race::{Comparison, Lap, Race, timed};
use fpt_backend::Backend;
use fpt_backend::compile::Form;
use fpt_backend::queue::Stats;
use rand::Rng;
use rayon::ThreadPool;
use rayon::prelude::*;
use serde::Serialize;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};
use tfhe::{ServerKey, integer};

/// Stock's rate has settled by this many instances, or by one a thread if that is more. It is spared
/// the rest, which on a fast device are hundreds.
const STOCK_INSTANCES: usize = 24;

pub struct Contest<'a> {
    pub backend: &'a Backend,
    pub client: &'a integer::ClientKey,
    pub key: &'a ServerKey,
    pub stock: &'a ServerKey,
    pub pool: ThreadPool,
}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Compiled,
    Stock,
}

#[derive(Serialize)]
pub struct Racing {
    program: &'static str,
    instances: usize,
    form: &'static str,
    per_second: f64,
    stock_per_second: f64,
    #[serde(flatten)]
    times: Comparison,
    /// For one instance, as the device counted them.
    bootstraps: f64,
    stock_bootstraps: f64,
    /// The two factors of the ratio.
    fewer: f64,
    faster: f64,
    slot_fill: f64,
    pub wrong: usize,
}

impl Contest<'_> {
    pub fn run(
        &self,
        closure: Closure,
        instances: usize,
        rounds: usize,
        rng: &mut impl Rng,
    ) -> Result<Racing, Failure> {
        let program = compile(self.key, closure)?;
        let cases = Cases::draw(&program, closure, instances, rng)?;
        let encrypt = |&number: &u128| self.client.encrypt_radix(number, blocks(self.key, closure));
        let inputs = Vec::from_iter(
            cases
                .inputs
                .iter()
                .map(|input| input.iter().map(encrypt).collect()),
        );
        let stock_instances = instances.min(STOCK_INSTANCES.max(self.pool.current_num_threads()));
        let stock_bootstraps = self.count_stock_s_bootstraps(closure, &inputs[..1])?;

        let progress = progress_bar(2 * rounds).with_message(closure.name);
        let mut race = Race::new(&[Side::Compiled, Side::Stock]);
        let before = self.backend.stats();
        for _ in 0..rounds {
            race.round(|side| {
                let (outputs, seconds) = timed(|| match side {
                    Side::Compiled => program.run_many(self.key, &inputs),
                    Side::Stock => Ok(self.call(self.stock, closure, &inputs[..stock_instances])),
                });
                progress.inc(1);
                let count = if side == Side::Stock {
                    stock_instances
                } else {
                    instances
                };
                let found = outputs?.into_iter().map(|output| self.decrypt(&output));
                Ok(Lap::checked(seconds, found, &cases.expected[..count]))
            })?;
        }

        let stats: Stats = self.backend.stats().since(&before);
        let times = race.compare(Side::Compiled, Side::Stock);
        let bootstraps = stats.bootstraps as f64 / (rounds * instances) as f64;
        let fewer = stock_bootstraps / bootstraps;
        Ok(Racing {
            program: closure.name,
            instances,
            form: if program.form_for(self.key, instances)? == Form::Wide {
                "wide"
            } else {
                "narrow"
            },
            per_second: times.seconds.recip(),
            stock_per_second: times.stock_seconds.recip(),
            times,
            bootstraps,
            stock_bootstraps,
            fewer,
            faster: times.ratio / fewer,
            slot_fill: stats.slot_fill(),
            wrong: race.wrong(),
        })
    }

    /// The closure itself, on each input.
    fn call(&self, key: &ServerKey, closure: Closure, inputs: &[Numbers]) -> Vec<Numbers> {
        self.pool.broadcast(|_| tfhe::set_server_key(key.clone()));
        self.pool
            .install(|| inputs.par_iter().map(closure.call).collect())
    }

    /// TFHE-rs picks its algorithms by the pool, so it makes the same calls there under our key.
    fn count_stock_s_bootstraps(
        &self,
        closure: Closure,
        input: &[Numbers],
    ) -> Result<f64, Failure> {
        let before = self.backend.stats();
        // TFHE-rs's operators have no room for an error, so a failed device panics with its text.
        catch_unwind(AssertUnwindSafe(|| self.call(self.key, closure, input)))
            .map_err(|_| Failure::Failed("the program failed".into()))?;
        Ok(self.backend.stats().since(&before).bootstraps as f64)
    }

    fn decrypt(&self, output: &Numbers) -> Vec<u128> {
        output
            .iter()
            .map(|number| self.client.decrypt_radix(number))
            .collect()
    }
}

impl fmt::Display for Racing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let name = format!("{} × {}, {} form", self.instances, self.program, self.form);
        let line = crate::bench::row::seconds_line(&name, self.times);
        writeln!(
            f,
            "\n{}\n{}",
            heading("seconds an instance"),
            console::style(line).bold()
        )?;
        writeln!(
            f,
            "{:<40}{:>9.0}{:>9.0}{:>7.2}×",
            "  fewer bootstraps", self.bootstraps, self.stock_bootstraps, self.fewer
        )?;
        writeln!(f, "{:<58}{:>7.2}×", "  faster bootstraps", self.faster)?;
        write!(
            f,
            "  {:.1} instances a second, with {:.1}% of slots filled",
            self.per_second,
            100.0 * self.slot_fill
        )
    }
}
