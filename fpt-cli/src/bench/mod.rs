//! `fpt bench`: FPT against stock TFHE-rs at its best, with the same keys and threads.
//! Every result of either side is decrypted and checked.

mod chart;
mod cluster;
mod gate_laps;
mod gates;
mod integer;
mod integer_laps;
mod operation;
mod packs;
mod programs;
mod queue;
mod row;

use crate::failure::Failure;
use crate::output::Output;

#[derive(clap::Subcommand)]
pub enum Benchmark {
    /// Boolean gates: packed, in a chain, by kind and by pack size
    Gates(gates::Args),
    /// FheUint operations, and packed shortint lookups
    Integer(integer::Args),
    /// Compiled FheUint programs: their bootstraps, and their speed
    Programs(programs::Args),
    /// The queue alone, in front of a device that does no work
    Queue(queue::Args),
    /// A cluster on this machine: against the local device, and with workers that only sleep
    Cluster(cluster::Args),
}

pub fn run(benchmark: &Benchmark, output: &Output) -> Result<(), Failure> {
    match benchmark {
        Benchmark::Gates(args) => gates::run(args, output),
        Benchmark::Integer(args) => integer::run(args, output),
        Benchmark::Programs(args) => programs::run(args, output),
        Benchmark::Queue(args) => queue::run(args, output),
        Benchmark::Cluster(args) => cluster::run(args, output),
    }
}
