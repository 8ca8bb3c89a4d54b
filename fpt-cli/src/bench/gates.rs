//! `fpt bench gates`. The headline, the chain, mux and each pack size are raced against stock
//! round by round. The gate kinds time FPT alone, and set it beside the stock rate of the headline.

use super::chart;
use super::gate_laps::{GateLaps, Inputs};
use super::packs::Packs;
use super::row::{Packed, Row, SIDES, Side, heading, rounds, verdict};
use crate::compute::{Compute, Setup, count, pool};
use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::files::NewFile;
use crate::keys;
use crate::output::Output;
use crate::race::{Lap, Race};
use crate::stock::{Method, StockGates};
use fpt_backend::Gate;
use indicatif::ProgressBar;
use serde::Serialize;
use std::iter::successors;
use std::path::PathBuf;

/// Every gate of two inputs.
const KINDS: [Gate; 6] = [
    Gate::AND,
    Gate::OR,
    Gate::XOR,
    Gate::NAND,
    Gate::NOR,
    Gate::XNOR,
];
const PACK_SIZES: [usize; 13] = [1, 2, 4, 8, 12, 16, 24, 32, 64, 128, 256, 512, 1024];
const ROUNDS: usize = 9;
const MUX_ROUNDS: usize = 5;
const SWEEP_ROUNDS: usize = 3;
/// A larger pack takes seconds, and is raced once.
const MAX_REPEATED_PACK: usize = 128;
const MAX_MUX_CALLERS: usize = 512;

#[derive(clap::Args)]
pub struct Args {
    /// Gates in the headline, and the most in any other row [default: 9 packs that fill the device]
    #[arg(long, value_name = "N", value_parser = count(1_000_000))]
    count: Option<usize>,

    /// Measure only the headline and the chain
    #[arg(long)]
    quick: bool,

    /// Draw the rate against the pack size, beside stock's
    #[arg(long, value_name = "FILE", conflicts_with = "quick")]
    svg: Option<PathBuf>,

    #[command(flatten)]
    compute: Compute,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    setup: Setup,
    count: usize,
    stock_count: usize,
    #[serde(flatten)]
    headline: Packed,
    chain: Row,
    mux: Option<Packed>,
    kinds: Vec<Kind>,
    packs: Vec<Pack>,
    wrong: usize,
}

#[derive(Serialize)]
struct Kind {
    gate: String,
    size: usize,
    per_second: f64,
    ratio: f64,
}

#[derive(Serialize)]
struct Pack {
    size: usize,
    #[serde(flatten)]
    race: Packed,
}

/// The operations in each round of each measurement.
struct Rounds {
    headline: Vec<usize>,
    chain: Vec<usize>,
    mux: Vec<usize>,
    each_kind: Vec<usize>,
    packs: Vec<Vec<usize>>,
}

impl Rounds {
    fn new(args: &Args, round: usize) -> Self {
        let most = args.count.unwrap_or(usize::MAX);
        let repeat =
            |size: usize, times: usize| vec![size.min(most); times.min(most / size).max(1)];
        let mut plan = Self {
            headline: rounds(args.count.unwrap_or(ROUNDS * round), round),
            chain: repeat(KINDS.len(), 2 * ROUNDS + 1),
            mux: Vec::new(),
            each_kind: Vec::new(),
            packs: Vec::new(),
        };
        if !args.quick {
            // A wide device is not yet at its full rate on the usual sizes.
            let doublings = successors(PACK_SIZES.last().copied(), |size| Some(2 * size));
            let larger = doublings.skip(1).take_while(|&size| size <= round);
            let sizes = PACK_SIZES
                .into_iter()
                .chain(larger)
                .filter(|&size| size <= most);
            plan.mux = repeat(round / 2, MUX_ROUNDS);
            plan.each_kind = repeat(round, SWEEP_ROUNDS);
            let times = |size| {
                if size > MAX_REPEATED_PACK {
                    1
                } else {
                    SWEEP_ROUNDS
                }
            };
            plan.packs = sizes.map(|size| repeat(size, times(size))).collect();
        }
        plan
    }

    /// The operations that FPT does, which is near enough to the time for a progress bar.
    fn operations(&self) -> usize {
        let rows = [&self.headline, &self.chain, &self.mux].into_iter();
        let rows = rows
            .chain([&self.each_kind; KINDS.len()])
            .chain(&self.packs);
        rows.flatten().sum()
    }
}

struct Bench {
    laps: GateLaps,
    sizes: Packs,
    progress: ProgressBar,
    wrong: usize,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let file = args.svg.as_deref().map(NewFile::create).transpose()?;
    let backend = args.compute.backend()?;
    let (client, server) = keys::boolean(&args.compute)?;
    let setup = args.compute.setup(&backend);
    let sizes = Packs::on(&backend, &setup);
    let plan = Rounds::new(args, sizes.round);
    let laps = GateLaps {
        client,
        key: backend.boolean_key(&server)?,
        stock: StockGates::new(server, args.compute.stock_pool(&backend)?),
        rng: args.compute.rng(),
    };
    let mut bench = Bench {
        laps,
        sizes,
        progress: progress_bar(plan.operations()),
        wrong: 0,
    };

    bench.packed("warming up", &[sizes.warm_up])?;
    bench.progress.reset();
    let headline = bench.packed("packed gates", &plan.headline)?;
    let stock_rate = headline.best.stock_per_second;
    let report = Report {
        setup,
        count: plan.headline.iter().sum(),
        stock_count: plan
            .headline
            .iter()
            .map(|&size| sizes.stocks_share(size))
            .sum(),
        headline,
        chain: bench.chain(&plan.chain)?,
        mux: bench.mux(&plan.mux)?,
        kinds: bench.kinds(&plan.each_kind, stock_rate)?,
        packs: bench.packs(&plan.packs)?,
        wrong: bench.wrong,
    };
    drop(bench);
    // The table does not depend on the file, and a chart never shows wrong results.
    output.conclude(report.text(), &report, report.wrong)?;
    file.map_or(Ok(()), |file| file.filled(report.chart())?.commit())
}

impl Bench {
    fn packed(&mut self, name: &str, rounds: &[usize]) -> Result<Packed, Failure> {
        let race = self.race(name, &SIDES, &KINDS, rounds, &GateLaps::pack)?;
        Ok(Packed::new(&race))
    }

    fn chain(&mut self, rounds: &[usize]) -> Result<Row, Failure> {
        let stock = Side::Stock(Method::Rayon);
        let race = self.race(
            "a chain of gates",
            &[stock, Side::Fpt],
            &KINDS,
            rounds,
            &GateLaps::chain,
        )?;
        Ok(race.compare(Side::Fpt, stock).into())
    }

    fn mux(&mut self, rounds: &[usize]) -> Result<Option<Packed>, Failure> {
        let Some(&size) = rounds.first() else {
            return Ok(None);
        };
        let callers = pool(size.min(MAX_MUX_CALLERS))?;
        let turn = |laps: &GateLaps, side, inputs: &Inputs| laps.muxes(side, inputs, &callers);
        Ok(Some(Packed::new(
            &self.race("mux", &SIDES, &KINDS, rounds, &turn)?,
        )))
    }

    fn kinds(&mut self, rounds: &[usize], stock_rate: f64) -> Result<Vec<Kind>, Failure> {
        let Some(&size) = rounds.first() else {
            return Ok(Vec::new());
        };
        let measure = |&kind: &Gate| {
            let gate = format!("{kind:?}").to_lowercase();
            let name = format!("{gate} gates");
            let race = self.race(&name, &[Side::Fpt], &[kind], rounds, &GateLaps::pack)?;
            let per_second = race.median_seconds(Side::Fpt).recip();
            Ok(Kind {
                gate,
                size,
                per_second,
                ratio: per_second / stock_rate,
            })
        };
        KINDS.iter().map(measure).collect()
    }

    fn packs(&mut self, plan: &[Vec<usize>]) -> Result<Vec<Pack>, Failure> {
        let measure = |rounds: &Vec<usize>| {
            let size = rounds[0];
            let race = self.packed(&format!("packs of {size}"), rounds)?;
            Ok(Pack { size, race })
        };
        plan.iter().map(measure).collect()
    }

    fn race(
        &mut self,
        name: &str,
        sides: &[Side],
        kinds: &[Gate],
        rounds: &[usize],
        turn: &dyn Fn(&GateLaps, Side, &Inputs) -> Result<Lap, Failure>,
    ) -> Result<Race<Side>, Failure> {
        self.progress.set_message(name.to_owned());
        let mut race = Race::new(sides);
        for &size in rounds {
            let inputs = self.laps.inputs(size, kinds);
            let stocks_inputs = inputs.first(self.sizes.stocks_share(size));
            race.round(|side| match side {
                Side::Fpt => turn(&self.laps, side, &inputs),
                Side::Stock(_) => turn(&self.laps, side, &stocks_inputs),
            })?;
            self.progress.inc(size as u64);
        }
        self.wrong += race.wrong();
        Ok(race)
    }
}

impl Report {
    fn text(&self) -> String {
        let mut lines = vec![
            format!("{}\n", self.setup),
            heading("gates a second"),
            self.headline.lines("packed gates"),
            self.chain.line("a chain of single gates"),
        ];
        lines.extend(self.mux.iter().map(|mux| mux.lines("mux")));
        let pack = |Pack { size, race }: &Pack| race.best.line(&format!("packs of {size}"));
        lines.extend(self.packs.iter().map(pack));
        if !self.kinds.is_empty() {
            lines.push("\nFPT alone, against stock's rate for packed gates above".to_owned());
        }
        lines.extend(self.kinds.iter().map(|kind| {
            let name = format!("{}, in packs of {}", kind.gate, kind.size);
            format!("{name:<40}{:>9.1}{:>16.2}×", kind.per_second, kind.ratio)
        }));
        lines.push(verdict(self.wrong));
        lines.join("\n")
    }

    fn chart(&self) -> String {
        let packs = self.packs.iter().map(|pack| (pack.size, pack.race.best));
        chart::svg(&self.setup.to_string(), &Vec::from_iter(packs))
    }
}
