//! `fpt life`: Conway's Game of Life on an encrypted board, checked against the clear game.

mod animation;
mod draw;
mod player;
mod report;
mod screen;
mod start;

use crate::compute::Compute;
use crate::failure::Failure;
use crate::keys;
use crate::output::Output;
use crate::stock::{StockCircuit, StockGates};
use animation::Animation;
use fpt_backend::Backend;
use fpt_backend::noise::{Combination, NoiseBudget};
use fpt_life::{Board, CellGraph, Grid, Rule, fewest_tables, paper_gates};
use player::Player;
use report::{Report, StockReport};
use screen::Screen;
use start::Start;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    start: Start,

    /// Generations to compute
    #[arg(long, value_name = "G", default_value_t = 4)]
    generations: u32,

    /// How a cell's next state is computed
    #[arg(long, value_enum, ignore_case = true, default_value = "tables")]
    circuit: CircuitKind,

    /// Run the same circuit with nothing encrypted, to check a file in an instant
    #[arg(long)]
    plain: bool,

    /// Also time the paper's circuit on stock TFHE-rs, with the same keys and threads: in every generation, or in the last N
    #[arg(long, value_name = "N", require_equals = true, conflicts_with = "plain",
        value_parser = clap::value_parser!(u32).range(1..))]
    compare: Option<Option<u32>>,

    /// Write the game as an animation
    #[arg(long, value_name = "FILE")]
    gif: Option<PathBuf>,

    #[command(flatten)]
    compute: Compute,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum CircuitKind {
    /// As few table lookups as the noise allows: 2 a cell for Conway's rule by default
    Tables,
    /// The paper's circuit, of 44 gates a cell for Conway's rule
    Gates,
}

struct Players {
    ours: Player,
    /// Stock, and the generation from which it goes on.
    stock: Option<(Player, u32)>,
    /// The device that does the bootstraps.
    backend: Option<Backend>,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    args.compute.params.boolean()?;
    let (mut clear, rule) = args.start.load()?;
    let grid = clear.grid();
    let create = |path: &PathBuf| Animation::create(path, args.start.file.as_deref(), grid.size);
    let mut animation = args.gif.as_ref().map(create).transpose()?;
    let mut report = Report::new(grid, rule, !args.plain);
    let mut players = seat(args, &clear, rule, &mut report)?;

    // The animation is still wanted when nobody reads the text.
    let is_filmed = animation.is_some();
    let unless_filmed = |printed| match printed {
        Err(Failure::PipeClosed) if is_filmed => Ok(()),
        printed => printed,
    };
    let mut film = |board: &Board| animation.as_mut().map_or(Ok(()), |it| it.add(board));
    let mut screen = Screen::new(output);
    unless_filmed(output.text(format!("Life ({rule}) on a {grid}\n{}", report.preface())))?;
    unless_filmed(screen.show(&clear, &report.show(&clear), args.generations == 0))?;
    film(&clear)?;

    while report.generations < args.generations && report.wrong == 0 {
        clear = clear.next(rule);
        let (board, captions) = play(&mut players, args, &clear, &mut report)?;
        film(&board)?;
        let is_last = report.generations == args.generations || report.wrong > 0;
        let shown = unless_filmed(screen.show(&board, &captions, is_last));
        // A wrong board ends the game and sets the status, whether or not anybody sees it.
        if report.wrong == 0 {
            shown?;
        }
    }

    let stats = players.backend.map(|backend| backend.stats());
    report.bootstraps = stats.map_or(report.planned_bootstraps(), |stats| stats.bootstraps);
    report.slot_fill = stats.map(|stats| stats.slot_fill());
    let saved = animation.map_or(Ok(()), Animation::finish);
    let concluded = output.conclude(report.summary(), &report, report.wrong);
    saved.and(concluded)
}

/// Has each player compute the generation that should be `clear`. Returns ours, and its captions.
fn play(
    players: &mut Players,
    args: &Args,
    clear: &Board,
    report: &mut Report,
) -> Result<(Board, Vec<String>), Failure> {
    let done = report.generations;
    let caption = format!("generation {} of {}", done + 1, args.generations);
    let (board, seconds) = (players.ours)(report.bootstraps_in(done + 1), caption.clone())?;
    let mut captions = report.add(&board, seconds, clear);
    if let Some((stock, _)) = players.stock.as_mut().filter(|(_, from)| *from <= done) {
        let caption = caption + ", on stock TFHE-rs";
        let (theirs, stock_seconds) = stock(report.stock_bootstraps(), caption)?;
        captions.extend(report.add_stock(&theirs, stock_seconds, clear, seconds));
    }
    Ok((board, captions))
}

/// Makes the keys and encrypts the board, as far as the flags ask, and notes who plays in `report`.
fn seat(args: &Args, start: &Board, rule: Rule, report: &mut Report) -> Result<Players, Failure> {
    if args.plain {
        let set = args.compute.params.boolean()?;
        let budget = || Ok(args.compute.backend()?.noise_budget(set)?);
        let each = choose(args.circuit, rule, start.grid(), budget)?;
        report.note_plan(&each);
        return Ok(Players {
            ours: player::in_the_clear(each, start),
            stock: None,
            backend: None,
        });
    }
    let backend = args.compute.backend()?;
    let (client, server) = keys::boolean(&args.compute)?;
    let key = backend.boolean_key(&server)?;
    report.device = Some(args.compute.setup(&backend));
    let mut stock = None;
    if let Some(last) = args.compare {
        let gates = StockGates::new(server, args.compute.stock_pool(&backend)?);
        let method = gates.faster_method(&client.encrypt(true))?;
        let each = paper_gates(rule);
        report.stock = Some(StockReport::new(method, each.bootstraps()));
        let circuit = StockCircuit {
            gates,
            method,
            constants: [false, true].map(|bit| client.encrypt(bit)),
        };
        let from = last.map_or(0, |last| args.generations.saturating_sub(last));
        let board = (0..from).fold(start.clone(), |board, _| board.next(rule));
        stock = Some((
            player::on_stock(each, &board, client.clone(), circuit),
            from,
        ));
    }
    let budget = || Ok(key.queue().noise_budget()?);
    let each = choose(args.circuit, rule, start.grid(), budget)?;
    report.note_plan(&each);
    Ok(Players {
        ours: player::on_fpt(each, start, client, &key),
        stock,
        backend: Some(backend),
    })
}

/// The graph that `--circuit` asks for, or the paper's gates if the noise allows no tables.
fn choose(
    kind: CircuitKind,
    rule: Rule,
    grid: Grid,
    budget: impl FnOnce() -> Result<NoiseBudget, Failure>,
) -> Result<CellGraph, Failure> {
    if let CircuitKind::Tables = kind {
        let budget = budget()?;
        if let Some(each) = fewest_tables(rule, grid, &budget) {
            return Ok(each);
        }
        if !budget.admits(Combination::within(1.0 / 8.0).results(2, 1)) {
            tracing::warn!("on this device even a gate fails more often than its parameters state");
        }
    }
    Ok(paper_gates(rule))
}
