//! One cell's next state as a graph of bootstraps, with the graphs that take a cell from TFHE-rs's
//! encoding to this graph's and back.

use crate::band::Band;
use crate::board::Board;
use crate::grid::Grid;
use fpt_graph::{Builder, Graph, Source, Sum, evaluate, fit, gates};

pub(crate) const EIGHTH: u64 = 1 << 61;
/// TFHE-rs's phases for false and true.
pub(crate) const STOCK_PHASES: [u64; 2] = [gates::FALSE, gates::TRUE];

/// The inputs that every cell's graph begins with: the cell, and then its eight neighbours.
pub(crate) const NEIGHBOURHOOD: usize = 9;
/// A state of those is a number whose bit i is input i.
pub(crate) const STATES: usize = 1 << NEIGHBOURHOOD;

/// How each cell is computed in each generation.
#[derive(Clone, Debug)]
pub struct CellGraph {
    name: &'static str,
    graph: Graph,
    /// A dead and a live cell's phase between generations.
    phases: [u64; 2],
    pub(crate) log2_failure: Option<f64>,
}

impl CellGraph {
    pub(crate) fn new(name: &'static str, graph: Graph, phases: [u64; 2]) -> Self {
        Self {
            name,
            graph,
            phases,
            log2_failure: None,
        }
    }

    /// `sum`, `adders` or `gates`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One cell's generation. It reads the neighbourhood, and the paper's circuit a dead cell too.
    pub fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The bootstraps of one cell in one generation.
    pub fn bootstraps(&self) -> usize {
        self.graph.nodes().len()
    }

    /// log2 of the failure probability of the worst bootstrap, where the noise model chose the graph.
    pub fn log2_failure(&self) -> Option<f64> {
        self.log2_failure
    }

    /// The phase of a cell between generations.
    pub fn phase(&self, lives: bool) -> u64 {
        self.phases[usize::from(lives)]
    }

    /// The phase halfway from a dead cell's up to a live one's.
    pub fn threshold(&self) -> u64 {
        self.phases[0].wrapping_add(self.distance() / 2)
    }

    pub(crate) fn distance(&self) -> u64 {
        self.phases[1].wrapping_sub(self.phases[0])
    }

    /// The graph that takes one of TFHE-rs's ciphertexts to a cell.
    ///
    /// Sums of many cells count on knowing each one's noise, so a caller's ciphertext is
    /// bootstrapped even where a constant would convert it. Gates take any ciphertext.
    pub fn entry(&self, source: Source) -> Graph {
        let cells_source = self.graph.inputs()[0].source;
        let is_known_enough = source == cells_source || cells_source == Source::Caller;
        recode(source, STOCK_PHASES, self.phases, !is_known_enough)
    }

    /// The graph that takes a cell to a ciphertext that TFHE-rs's gates accept.
    pub fn exit(&self) -> Graph {
        let source = self.graph.inputs()[0].source;
        recode(source, self.phases, STOCK_PHASES, false)
    }

    /// The bands that apply `graph` to every cell. It is [`Self::graph`], an entry or an exit.
    pub fn bands<'a>(&self, graph: &'a Graph, grid: Grid) -> impl Iterator<Item = Band> + use<'a> {
        Band::all(graph, grid, self.phase(false))
    }

    /// The inputs of [`Self::graph`] for each cell in turn.
    pub fn instances<'a, Cell: Clone>(
        &self,
        grid: Grid,
        cells: &'a [Cell],
        dead: &'a Cell,
    ) -> impl ExactSizeIterator<Item = Vec<Cell>> + use<'a, Cell> {
        let inputs = self.graph.inputs().len();
        (0..cells.len()).map(move |cell| {
            let places = grid.neighbourhood(cell).into_iter();
            let around = places.map(|place| place.map_or(dead, |place| &cells[place]));
            around.chain([dead]).take(inputs).cloned().collect()
        })
    }

    /// The next generation, through the same graphs as on ciphertexts.
    pub fn next_in_the_clear(&self, board: &Board) -> Board {
        let stock_phase = |&lives: &bool| gates::phase(lives);
        let mut cells = Vec::from_iter(board.cells().iter().map(stock_phase));
        let zero = self.phase(false);
        for graph in [&self.entry(Source::EarlierRun), &self.graph] {
            let outputs = |band: Band| evaluate(&band.graph, &band.inputs(&cells, &zero));
            cells = self.bands(graph, board.grid()).flat_map(outputs).collect();
        }
        Board::from_fn(board.grid(), |cell| cells[cell] == self.phase(true))
    }
}

/// Takes a bit from one pair of phases to another, with no bootstrap if a constant may do it.
fn recode(source: Source, from: [u64; 2], to: [u64; 2], must_bootstrap: bool) -> Graph {
    let mut builder = Builder::new();
    let input: Sum = builder.inputs(1, source, from).remove(0);
    let [dead_moves, live_moves] = [0, 1].map(|bit| to[bit].wrapping_sub(from[bit]));
    let output = if dead_moves == live_moves && !must_bootstrap {
        input.plus(dead_moves)
    } else {
        let lookup = fit(from.into_iter().zip(to)).expect("two phases can give any two values");
        let lookup = builder.fitted(&lookup);
        builder.apply(lookup, input)
    };
    let graph = builder.finish(vec![output]);
    graph.expect("one node is within every limit")
}
