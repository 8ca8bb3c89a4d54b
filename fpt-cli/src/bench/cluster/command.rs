//! The benchmark's flags and its report.

use super::overhead::{Contest, Overhead};
use super::sleepers::{self, Growth, SLEEP_A_JOB};
use crate::compute::count;
use crate::failure::Failure;
use crate::output::Output;
use serde::Serialize;

#[derive(clap::Args)]
pub struct Args {
    /// A NATS server that has no other workers
    #[arg(long, env = "FPT_CLUSTER_URL", hide_env_values = true)]
    url: String,

    /// Run only this part
    #[arg(long)]
    part: Option<Part>,

    /// Gates in a call, and jobs for each sleeping worker
    #[arg(long, value_name = "N", default_value = "480", value_parser = count(100_000))]
    count: usize,

    /// Transfers in a call
    #[arg(long, value_name = "N", default_value = "6", value_parser = count(1000))]
    instances: usize,

    /// Sleeping workers
    #[arg(long, value_name = "N", default_value = "32", value_parser = count(256))]
    workers: usize,

    /// Rounds of gates and of transfers
    #[arg(long, value_name = "N", default_value = "3", value_parser = count(1000))]
    rounds: usize,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// Packed gates, against the local device
    Gates,
    /// Compiled transfers, against the local device
    Transfers,
    /// Many workers that only sleep, against one
    Simulated,
}

#[derive(Default, Serialize)]
struct Report {
    gates: Option<Overhead>,
    transfers: Option<Overhead>,
    simulated: Option<Growth>,
    wrong: usize,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let has = |part| args.part.is_none_or(|chosen| chosen == part);
    let contest = || Contest::start(&args.url, args.rounds);
    let mut report = Report::default();
    if has(Part::Gates) {
        let gates = report.gates.insert(contest()?.gates(args.count)?);
        output.text(overhead_line("packed gates", gates))?;
        report.wrong += gates.wrong;
    }
    if has(Part::Transfers) {
        let transfers = report
            .transfers
            .insert(contest()?.transfers(args.instances)?);
        output.text(overhead_line("compiled transfers", transfers))?;
        report.wrong += transfers.wrong;
    }
    if has(Part::Simulated) {
        let growth = sleepers::measure(&args.url, args.workers, args.count)?;
        output.text(growth_line(&growth))?;
        report.wrong += growth.wrong;
        report.simulated = Some(growth);
    }
    let verdict = format!("Every result was checked: {} wrong.", report.wrong);
    output.conclude(verdict, &report, report.wrong)
}

fn overhead_line(what: &str, overhead: &Overhead) -> String {
    format!(
        "{} {what}: {:.2} a second on two workers of one thread, and {:.2} on cpu:threads=2: {:.1}%",
        overhead.count,
        overhead.per_second,
        overhead.local_per_second,
        100.0 * overhead.ratio
    )
}

fn growth_line(growth: &Growth) -> String {
    format!(
        "Simulated, with workers that sleep {SLEEP_A_JOB:?} a job: {:.0} jobs a second on {}, and \
         {:.0} on one: {:.1}×",
        growth.per_second, growth.workers, growth.per_second_of_one, growth.ratio
    )
}
