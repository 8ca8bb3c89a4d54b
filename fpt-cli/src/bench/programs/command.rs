//! The flags of `fpt bench programs`, and the order of its parts.

use super::closures::{self, Closure};
use super::compiling::Compilation;
use super::feeding::Feeding;
use super::racing::{Contest, Racing};
use crate::bench::row::verdict;
use crate::compute::{Compute, Setup, count};
use crate::failure::Failure;
use crate::keys;
use crate::output::Output;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;

const RACED_INSTANCES: usize = 24;
const FED_INSTANCES: usize = 512;

#[derive(clap::Args)]
pub struct Args {
    /// The part to run [default: all three, which takes minutes]
    #[arg(long, value_enum, ignore_case = true)]
    part: Option<Part>,

    /// The program [default: all are compiled, and transfer is run]
    #[arg(long, value_parser = closure_parser())]
    program: Option<Closure>,

    /// Instances in one call of run_many [default: 24 in the race, and 512 on the stand-in]
    #[arg(long, value_name = "N", value_parser = count(2048))]
    instances: Option<usize>,

    /// Rounds of the race, and of the stand-in
    #[arg(long, value_name = "N", default_value = "3", value_parser = count(1000))]
    rounds: usize,

    #[command(flatten)]
    compute: Compute,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// Bootstraps and depth beside stock's, and the time and memory to compile
    Compile,
    /// run_many against stock's own calls
    Race,
    /// How busy run_many keeps a simulated fast device
    StandIn,
}

fn closure_parser() -> impl TypedValueParser<Value = Closure> {
    PossibleValuesParser::new(closures::ALL.map(|closure| closure.name)).try_map(|name| {
        let mut all = closures::ALL.into_iter();
        all.find(|closure| closure.name == name)
            .ok_or("no such program")
    })
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    setup: Setup,
    programs: Vec<Compilation>,
    race: Option<Racing>,
    stand_in: Option<Feeding>,
    wrong: usize,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let backend = args.compute.backend()?;
    let (client, stock) = keys::integer(&args.compute)?;
    let key = backend.server_key(&stock)?;
    let setup = Setup {
        params: args.compute.params.shortint_name(),
        ..args.compute.setup(&backend)
    };
    output.text(&setup)?;
    let has = |part| args.part.is_none_or(|chosen| chosen == part);
    let closure = args.program.unwrap_or(closures::TRANSFER);
    let rng = &mut args.compute.rng();

    let mut programs = Vec::new();
    if has(Part::Compile) {
        output.text(Compilation::HEADING)?;
        for closure in args
            .program
            .map_or(closures::ALL.to_vec(), |closure| vec![closure])
        {
            let row = Compilation::measure(&key, closure)?;
            output.text(&row)?;
            programs.push(row);
        }
    }

    let race = has(Part::Race).then(|| {
        let contest = Contest {
            backend: &backend,
            client: client.as_ref(),
            key: &key,
            stock: &stock,
            pool: args.compute.stock_pool(&backend)?,
        };
        contest.run(
            closure,
            args.instances.unwrap_or(RACED_INSTANCES),
            args.rounds,
            rng,
        )
    });
    let race = race.transpose()?;
    let stand_in = has(Part::StandIn).then(|| {
        Feeding::measure(
            &stock,
            closure,
            args.instances.unwrap_or(FED_INSTANCES),
            args.rounds,
            rng,
        )
    });
    let stand_in = stand_in.transpose()?;

    let wrong =
        race.as_ref().map_or(0, |race| race.wrong) + stand_in.as_ref().map_or(0, |fed| fed.wrong);
    let mut lines = Vec::from_iter(race.iter().map(Racing::to_string));
    lines.extend(stand_in.iter().map(Feeding::to_string));
    if !lines.is_empty() {
        lines.push(verdict(wrong));
    }
    let report = Report {
        setup,
        programs,
        race,
        stand_in,
        wrong,
    };
    output.conclude(lines.join("\n"), &report, wrong)
}
