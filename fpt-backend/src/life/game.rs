//! A board as a server has it. Between generations its cells keep the encoding of their graph and
//! the origin of their noise, which is what lets a sum of eight of them be bootstrapped at once.

use crate::boolean::{from_value, to_value};
use crate::warning::warn_once;
use crate::{BooleanKey, Error};
use fpt_graph::{Graph, Lwe, MaskStart, Origin, Source, Value};
use fpt_life::{Board, CellGraph, Grid, Rule, fewest_tables, paper_gates};
use tfhe::boolean::prelude::{Ciphertext, ClientKey};

/// An encrypted board, and the key that evolves it. The [module](super) has an example.
#[derive(Clone)]
pub struct Game {
    key: BooleanKey,
    grid: Grid,
    each: CellGraph,
    cells: Vec<Value>,
    /// The dead cell at which the paper's circuit starts to count.
    zero: Value,
    /// What takes `cells` out of TFHE-rs's encoding, until the first generation has done so.
    entry: Option<Graph>,
}

impl Game {
    /// A game on `cells`, row by row, in as few bootstraps as the key's noise allows.
    ///
    /// They may be any ciphertexts that TFHE-rs's gates take, trivial ones and clones included.
    /// Cells that share their noise cost further bootstraps, and never a wrong result.
    /// Clones stay clones from one generation to the next, so encrypt each cell by itself.
    ///
    /// Nothing is known of the cells' noise, so the first generation converts each with a
    /// bootstrap. A key of unknown noise plays by the paper's gates, with a warning.
    ///
    /// # Errors
    /// There is not one ciphertext for each cell, or one does not belong to the key.
    pub fn new(
        key: &BooleanKey,
        rule: Rule,
        grid: Grid,
        cells: Vec<Ciphertext>,
    ) -> Result<Self, Error> {
        if cells.len() != grid.size.cells() {
            return Err(Error::Input(format!(
                "a {grid} has {} cells, but {} were given",
                grid.size.cells(),
                cells.len()
            )));
        }
        cells.iter().try_for_each(|cell| key.check(cell))?;
        let each = cheapest(key, rule, grid)?;
        Ok(Self {
            key: key.clone(),
            grid,
            cells: cells.into_iter().map(|cell| to_value(&cell)).collect(),
            zero: to_value(&Ciphertext::Trivial(false)),
            entry: Some(each.entry(Source::Caller)),
            each,
        })
    }

    /// Computes the next generation. The first one also converts the board.
    ///
    /// # Errors
    /// The device fails. The game then stays at its generation.
    pub fn step(&mut self) -> Result<(), Error> {
        self.step_with_progress(&mut |_| {})
    }

    /// This generation as ciphertexts that TFHE-rs decrypts and its gates take, row by row.
    /// That may cost one bootstrap a cell.
    ///
    /// # Errors
    /// The device fails.
    pub fn cells(&self) -> Result<Vec<Ciphertext>, Error> {
        let cells = match self.entry {
            Some(_) => self.cells.clone(),
            None => self.sweep(&self.each.exit(), &mut |_| {})?,
        };
        Ok(cells.into_iter().map(from_value).collect())
    }

    /// The bootstraps that a cell takes in each generation, beyond conversions.
    pub fn bootstraps_per_cell(&self) -> usize {
        self.each.bootstraps()
    }

    fn sweep(&self, graph: &Graph, progress: &mut dyn FnMut(usize)) -> Result<Vec<Value>, Error> {
        let mut results = Vec::with_capacity(self.cells.len());
        for band in self.each.bands(graph, self.grid) {
            let mut instance = [band.inputs(&self.cells, &self.zero)].into_iter();
            let queue = self.key.queue();
            let outputs = queue.run_graph_with_progress(&band.graph, &mut instance, progress)?;
            results.extend(outputs.into_iter().flatten());
        }
        Ok(results)
    }
}

/// For the `fpt` program, which is client and server at once.
#[doc(hidden)]
impl Game {
    /// A game on fresh encryptions of `board`. Each has noise of its own, and less than a result's.
    pub fn encrypt(key: &BooleanKey, each: CellGraph, board: &Board, client: &ClientKey) -> Self {
        let encrypt = |&lives: &bool| with_own_origin(to_value(&client.encrypt(lives)));
        Self {
            key: key.clone(),
            grid: board.grid(),
            cells: board.cells().iter().map(encrypt).collect(),
            zero: encrypt(&false),
            entry: Some(each.entry(Source::EarlierRun)),
            each,
        }
    }

    /// [`Self::step`]. It gives `progress` the number of bootstraps that have just ended.
    pub fn step_with_progress(&mut self, progress: &mut dyn FnMut(usize)) -> Result<(), Error> {
        if let Some(entry) = &self.entry {
            self.cells = self.sweep(entry, progress)?;
            self.entry = None;
        }
        self.cells = self.sweep(self.each.graph(), progress)?;
        Ok(())
    }

    /// This generation in the clear, with no bootstrap.
    pub fn decrypt(&self, client: &ClientKey) -> Board {
        let threshold = match self.entry {
            Some(_) => 0,
            None => self.each.threshold(),
        };
        Board::from_fn(self.grid, |cell| {
            let sign = lowered(&self.cells[cell].lwe, threshold);
            client.decrypt(&from_value(Value::from_caller(sign)))
        })
    }
}

impl std::fmt::Debug for Game {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Game")
            .field("grid", &self.grid)
            .field("bootstraps_per_cell", &self.bootstraps_per_cell())
            .finish_non_exhaustive()
    }
}

fn cheapest(key: &BooleanKey, rule: Rule, grid: Grid) -> Result<CellGraph, Error> {
    let tables = match key.queue().noise_budget() {
        Err(unknown @ Error::UnknownNoise(_)) => {
            warn_once(format!("Life keeps to gates of two inputs, as {unknown}"));
            None
        }
        budget => fewest_tables(rule, grid, &budget?),
    };
    Ok(tables.unwrap_or_else(|| paper_gates(rule)))
}

/// Lets a fresh encryption pass for a result, which the start of its own mask tells from all others.
fn with_own_origin(mut value: Value) -> Value {
    let words = widened(&value.lwe);
    if let Some(start) = MaskStart::of(&words[..words.len() - 1]) {
        value.origin = Origin::Rotation(start);
    }
    value
}

fn lowered(lwe: &Lwe, phase: u64) -> Lwe {
    let mut words = widened(lwe);
    Lwe::Clear(phase).add_to(&mut words, -1);
    match words[..] {
        [phase] => Lwe::Clear(phase),
        _ => Lwe::narrowed(&words),
    }
}

fn widened(lwe: &Lwe) -> Vec<u64> {
    let mut words = vec![0; lwe.words().unwrap_or(1)];
    lwe.add_to(&mut words, 1);
    words
}
