//! The `fpt` program. Each command has a file or folder of its own, with its arguments and its
//! `run`; this file only picks one and turns its failure into an exit status.

mod bench;
mod circuit;
mod compute;
mod devices;
mod diagnostics;
mod failure;
mod files;
mod formats;
mod keys;
mod life;
mod noise;
mod output;
mod params;
mod race;
mod rtl;
mod selftest;
mod stock;
mod svg;
mod worker;

use clap::{Parser, Subcommand};
use failure::Failure;
use output::Output;
use std::process::ExitCode;

/// Runs TFHE-rs programs faster, by bootstrapping in batches on a device.
#[derive(Parser)]
#[command(
    name = "fpt",
    version,
    after_help = "Exit status: 0 done, 1 a wrong result or a failed device, 2 bad input."
)]
struct Cli {
    /// Print the result as one JSON object
    #[arg(long, global = true, display_order = 100)]
    json: bool,

    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Play the Game of Life on an encrypted board
    Life(life::Args),
    /// Run a circuit in Bristol, AIGER or BLIF on encrypted inputs
    Run(circuit::run::Args),
    /// Write a secret key, and a server key for `fpt eval`
    Keygen(circuit::client::Keygen),
    /// Encrypt a circuit's inputs with the secret key
    Encrypt(circuit::client::Encrypt),
    /// Evaluate a circuit on encrypted inputs, with the server key alone
    Eval(circuit::eval::Args),
    /// Decrypt a circuit's outputs with the secret key
    Decrypt(circuit::client::Decrypt),
    /// Time FPT against stock TFHE-rs
    #[command(subcommand)]
    Bench(bench::Benchmark),
    /// List the devices, and whether each opens on this machine
    Devices(devices::Args),
    /// Compute for the clients of a cluster, until stopped
    Worker(worker::Args),
    /// Check a device's results, and compare a fixed-point device with the model bit for bit
    Selftest(selftest::Args),
    /// Show the fixed-point formats for a parameter set, their noise and their failure probability
    Formats(formats::Args),
    /// Measure the noise of real bootstraps against the prediction
    Noise(noise::Args),
    /// Write the kernel as Verilog, and report its cycles and resources
    Rtl(rtl::Args),
}

fn run(command: Command, output: &Output) -> Result<(), Failure> {
    match command {
        Command::Life(args) => life::run(&args, output),
        Command::Run(args) => circuit::run::run(&args, output),
        Command::Keygen(args) => circuit::client::keygen(&args, output),
        Command::Encrypt(args) => circuit::client::encrypt(&args, output),
        Command::Eval(args) => circuit::eval::run(&args, output),
        Command::Decrypt(args) => circuit::client::decrypt(&args, output),
        Command::Bench(benchmark) => bench::run(&benchmark, output),
        Command::Selftest(args) => selftest::run(&args, output),
        Command::Devices(args) => devices::run(&args, output),
        Command::Worker(args) => worker::run(&args),
        Command::Formats(args) => formats::run(&args, output),
        Command::Noise(args) => noise::run(&args, output),
        Command::Rtl(args) => rtl::run(&args, output),
    }
}

/// The parser's errors quote the arguments, so a refused line is parsed again with those escaped,
/// and with no password in them.
fn parse_arguments() -> Cli {
    Cli::try_parse().unwrap_or_else(|error| {
        let escaped = std::env::args_os().map(|word| output::escape_path(word.as_ref()));
        let escaped = escaped.map(|word| fpt_core::error::without_password(&word));
        Cli::try_parse_from(escaped).err().unwrap_or(error).exit()
    })
}

fn main() -> ExitCode {
    let cli = parse_arguments();
    diagnostics::start();
    match run(cli.command, &Output::new(cli.json)) {
        Ok(()) | Err(Failure::PipeClosed) => ExitCode::SUCCESS,
        Err(failure) => {
            tracing::error!("{failure}");
            ExitCode::from(failure.status())
        }
    }
}
