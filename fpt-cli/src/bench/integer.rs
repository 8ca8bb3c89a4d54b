//! `fpt bench integer`: `FheUint` operations under `install` and under plain `set_server_key`, and
//! packed shortint lookups, each raced against stock round by round.

use super::integer_laps::{Caller, IntegerLaps};
use super::operation::{Operation, WIDTHS};
use super::packs::Packs;
use super::row::{Packed, SIDES, heading, seconds_line, verdict};
use crate::compute::{Compute, Setup, count};
use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::keys;
use crate::output::Output;
use crate::race::{Comparison, Race};
use clap::ValueEnum;
use serde::Serialize;
use std::time::{Duration, Instant};

/// Without `--rounds`, a row has as many rounds as begin within this time, up to [`MOST_ROUNDS`].
const ROW_TIME: Duration = Duration::from_secs(10);
const MOST_ROUNDS: usize = 15;

#[derive(clap::Args)]
pub struct Args {
    /// The operation [default: all, which takes minutes]
    #[arg(long, value_enum, ignore_case = true)]
    op: Option<Op>,

    /// The width of the operands: 8, 16, 32 or 64 [default: all]
    #[arg(long, value_parser = width)]
    bits: Option<u32>,

    /// Rounds in each row [default: as many as begin within 10 s, up to 15]
    #[arg(long, value_name = "N", value_parser = count(1000))]
    rounds: Option<usize>,

    #[command(flatten)]
    compute: Compute,
}

#[derive(Clone, Copy, ValueEnum)]
enum Op {
    Lookup,
    Add,
    Mul,
    Compare,
    Shift,
    Divide,
}

fn width(text: &str) -> Result<u32, &'static str> {
    let bits = text.parse().ok().filter(|bits| WIDTHS.contains(bits));
    bits.ok_or("give 8, 16, 32 or 64")
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    setup: Setup,
    /// The sums over all rows, so those of the row itself if there is only one.
    seconds: f64,
    stock_seconds: f64,
    ratio: f64,
    wrong: usize,
    lookup: Option<Packed>,
    operations: Vec<Timing>,
}

#[derive(Serialize)]
struct Timing {
    op: Operation,
    bits: u32,
    install: Comparison,
    set_server_key: Comparison,
}

struct Bench {
    laps: IntegerLaps,
    rounds: Option<usize>,
    wrong: usize,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let (with_lookup, rows) = args.rows()?;
    let backend = args.compute.backend()?;
    let (client, stock) = keys::integer(&args.compute)?;
    let setup = Setup {
        params: args.compute.params.shortint_name(),
        ..args.compute.setup(&backend)
    };
    let laps = IntegerLaps {
        key: backend.server_key(&stock)?,
        pool: args.compute.stock_pool(&backend)?,
        rng: args.compute.rng(),
        packs: Packs::on(&backend, &setup),
        backend,
        client,
        stock,
    };
    let mut bench = Bench {
        laps,
        rounds: args.rounds,
        wrong: 0,
    };
    output.text(&setup)?;

    // A sweep takes minutes, so each row is shown as soon as it is known.
    let progress =
        progress_bar(usize::from(with_lookup) + rows.len()).with_message("packed lookups");
    let show = |text: String, wrong: usize| {
        let shown = progress.suspend(|| output.text(text));
        if wrong == 0 { shown } else { Ok(()) }
    };
    bench.warm_up()?;
    let lookup = with_lookup.then(|| bench.lookups()).transpose()?;
    if let Some(lookup) = &lookup {
        progress.inc(1);
        show(
            format!(
                "\n{}\n{}",
                heading("lookups a second"),
                lookup.lines("packed lookups")
            ),
            bench.wrong,
        )?;
    }
    let mut operations = Vec::new();
    for (op, bits) in rows {
        if operations.is_empty() {
            show(Timing::heading(), bench.wrong)?;
        }
        progress.set_message(Timing::name(op, bits));
        let timing = bench.operation(op, bits)?;
        progress.inc(1);
        show(timing.lines(), bench.wrong)?;
        operations.push(timing);
    }
    drop(progress);

    let headlines = lookup
        .iter()
        .map(|lookup| lookup.best.times)
        .chain(operations.iter().map(|row| row.install));
    let seconds: f64 = headlines.clone().map(|times| times.seconds).sum();
    let stock_seconds: f64 = headlines.map(|times| times.stock_seconds).sum();
    let report = Report {
        setup,
        seconds,
        stock_seconds,
        ratio: stock_seconds / seconds,
        wrong: bench.wrong,
        lookup,
        operations,
    };
    output.conclude(verdict(report.wrong), &report, report.wrong)
}

impl Args {
    /// Whether lookups are timed, and which operations at which widths.
    fn rows(&self) -> Result<(bool, Vec<(Operation, u32)>), Failure> {
        use Operation::{Add, Compare, Divide, Mul, Shift};
        let operations: &[Operation] = match (self.op, self.bits) {
            (Some(Op::Lookup), Some(_)) => {
                return Err(Failure::BadInput(
                    "--op lookup works on single shortint blocks, and takes no --bits".into(),
                ));
            }
            (Some(Op::Lookup), None) => &[],
            (Some(Op::Add), _) => &[Add],
            (Some(Op::Mul), _) => &[Mul],
            (Some(Op::Compare), _) => &[Compare],
            (Some(Op::Shift), _) => &[Shift],
            (Some(Op::Divide), _) => &[Divide],
            (None, _) => &[Add, Mul, Compare, Shift, Divide],
        };
        let widths = self.bits.as_ref().map_or(&WIDTHS[..], std::slice::from_ref);
        let rows = operations
            .iter()
            .flat_map(|&op| widths.iter().map(move |&bits| (op, bits)));
        let with_lookup = self.bits.is_none() && matches!(self.op, None | Some(Op::Lookup));
        Ok((with_lookup, rows.collect()))
    }
}

impl Bench {
    fn warm_up(&mut self) -> Result<(), Failure> {
        let mut race = Race::new(&SIDES);
        self.laps.lookups(&mut race, self.laps.packs.warm_up)?;
        self.wrong += race.wrong();
        Ok(())
    }

    fn lookups(&mut self) -> Result<Packed, Failure> {
        let count = self.laps.packs.round;
        let mut race = Race::new(&SIDES);
        for _ in rounds(self.rounds) {
            self.laps.lookups(&mut race, count)?;
        }
        self.wrong += race.wrong();
        Ok(Packed::new(&race))
    }

    fn operation(&mut self, op: Operation, bits: u32) -> Result<Timing, Failure> {
        let mut race = Race::new(&[Caller::Install, Caller::Stock, Caller::SetServerKey]);
        for _ in rounds(self.rounds) {
            let task = op.task(bits, &self.laps.client, &mut self.laps.rng);
            race.round(|caller| self.laps.operation(caller, &task))?;
        }
        self.wrong += race.wrong();
        Ok(Timing {
            op,
            bits,
            install: race.compare(Caller::Install, Caller::Stock),
            set_server_key: race.compare(Caller::SetServerKey, Caller::Stock),
        })
    }
}

fn rounds(given: Option<usize>) -> impl Iterator<Item = usize> {
    let start = Instant::now();
    (0..given.unwrap_or(MOST_ROUNDS))
        .take_while(move |&round| round == 0 || given.is_some() || start.elapsed() < ROW_TIME)
}

impl Timing {
    fn heading() -> String {
        format!("\n{}", heading("seconds"))
    }

    fn name(op: Operation, bits: u32) -> String {
        format!("FheUint{bits} {}", format!("{op:?}").to_lowercase())
    }

    fn lines(&self) -> String {
        let name = Self::name(self.op, self.bits);
        let install = seconds_line(&format!("{name}, under install"), self.install);
        let plain = seconds_line("  with set_server_key alone", self.set_server_key);
        format!("{}\n{plain}", console::style(install).bold())
    }
}
