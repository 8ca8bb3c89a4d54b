//! A cell's graph, repeated for a run of cells as one graph. Each cell then reaches a device once,
//! and not once for each of its neighbours. A large board has many bands, so no graph grows with it.

use crate::grid::Grid;
use fpt_graph::{Builder, Graph, Sum};
use std::collections::BTreeSet;
use std::ops::Range;

/// Enough to keep any device busy, and a few megabytes of graph.
const MOST_NODES: usize = 1 << 15;

/// The graph of a run of cells.
pub struct Band {
    /// Its inputs are those of [`Self::inputs`], and it has an output for each of its cells.
    pub graph: Graph,
    /// The cells that it reads, in order.
    reads: Vec<usize>,
}

impl Band {
    /// The bands of a board, from its first cell to its last.
    ///
    /// `each` reads the first places of a neighbourhood, and perhaps the zero after all nine.
    /// Cells beyond a dead edge have the phase `dead`.
    pub(crate) fn all(each: &Graph, grid: Grid, dead: u64) -> impl Iterator<Item = Self> {
        let cells = grid.size.cells();
        let count = (cells * each.nodes().len().max(1)).div_ceil(MOST_NODES);
        let start = move |band: usize| band * cells / count;
        (0..count).map(move |band| Self::new(each, grid, start(band)..start(band + 1), dead))
    }

    fn new(each: &Graph, grid: Grid, cells: Range<usize>, dead: u64) -> Self {
        let places = |cell| {
            grid.neighbourhood(cell)
                .into_iter()
                .take(each.inputs().len())
        };
        let reads = BTreeSet::from_iter(cells.clone().flat_map(places).flatten());
        let reads = Vec::from_iter(reads);

        let mut builder = Builder::new();
        let like = &each.inputs()[0];
        let inputs = builder.inputs(reads.len() + 1, like.source, like.phases.clone());
        let zero = &inputs[reads.len()];
        let lookups = Vec::from_iter(each.lookups().iter().map(|lookup| builder.lookup(lookup)));
        let input_at = |place: Option<usize>| match place {
            Some(cell) => inputs[reads.partition_point(|&read| read < cell)].clone(),
            None => Sum::clear(dead),
        };

        let mut outputs = Vec::new();
        for cell in cells {
            // What stands for each of the values of `each`, at this cell.
            let mut values = Vec::from_iter(places(cell).map(input_at));
            values.resize(each.inputs().len(), zero.clone());
            for node in each.nodes() {
                let sum = substituted(&node.sum, &values);
                let result = builder.node(sum, lookups[node.lookup as usize], node.margin);
                values.push(Sum::of(result));
            }
            outputs.push(substituted(&each.outputs()[0], &values));
        }
        let graph = builder.finish(outputs);
        Self {
            graph: graph.expect("a band is within every limit"),
            reads,
        }
    }

    /// The cells that the graph reads, and then `zero`.
    pub fn inputs<Cell: Clone>(&self, cells: &[Cell], zero: &Cell) -> Vec<Cell> {
        let read = self.reads.iter().map(|&cell| &cells[cell]);
        read.chain([zero]).cloned().collect()
    }
}

fn substituted(sum: &Sum, values: &[Sum]) -> Sum {
    let terms = sum.terms().iter();
    let terms = terms.map(|term| values[term.value as usize].clone() * term.weight);
    terms.sum::<Sum>().plus(sum.constant())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Board, Edges, Rule, Size, fewest_tables, paper_gates};
    use fpt_core::{NoiseBudget, Parameters};
    use rand::prelude::*;

    #[test]
    fn bands_play_the_clear_game_across_their_seams_and_on_narrow_boards() {
        let budget = NoiseBudget::of(&Parameters::DEFAULT).unwrap();
        let mut rng = StdRng::seed_from_u64(1);
        for size in ["1x1", "2x2", "1x7", "9x2", "3x3", "150x131"] {
            for edges in [Edges::Torus, Edges::Dead] {
                let grid = Grid::new(Size::parse(size).unwrap(), edges);
                let board = Board::from_fn(grid, |_| rng.gen_bool(0.4));
                let rule = Rule::CONWAY;
                for cell in [
                    fewest_tables(rule, grid, &budget).unwrap(),
                    paper_gates(rule),
                ] {
                    assert!(cell.next_in_the_clear(&board) == board.next(rule), "{grid}");
                }
            }
        }
    }

    #[test]
    fn no_band_of_the_largest_board_is_large() {
        let grid = Grid::new(Size::new(512, 512).unwrap(), Edges::Torus);
        let cell = paper_gates(Rule::CONWAY);
        for band in Band::all(cell.graph(), grid, 0).take(3) {
            assert!(band.graph.nodes().len() < MOST_NODES + 44);
            assert!(band.graph.inputs().len() < 5 * 512);
        }
    }
}
