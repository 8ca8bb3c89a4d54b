//! The noise that a cell's graph meets on a real board. On a narrow one a cell is several
//! neighbours, and equal sums give one ciphertext. A run would pay a bootstrap for each such repeat
//! that the key cannot bear, so they are foreseen, and a graph is chosen that needs none.

use crate::cell_graph::CellGraph;
use crate::grid::{Grid, Size};
use fpt_graph::noise::{Mark, NoiseLoad, foresee};
use std::collections::HashSet;

/// A longer side has no repeats that this one lacks, since a cell sees only its neighbours.
const LONGEST_SIDE_TRIED: usize = 8;

/// The heaviest load of each node over all cells and all generations, and then that of decrypting a cell.
pub fn on_board(cell: &CellGraph, grid: Grid) -> Vec<NoiseLoad> {
    let size = Size {
        width: grid.size.width.min(LONGEST_SIDE_TRIED),
        height: grid.size.height.min(LONGEST_SIDE_TRIED),
    };
    let mut loads = of_nodes(cell, Grid::new(size, grid.edges));
    loads.push(NoiseLoad::of_results([1], cell.distance() / 2));
    loads
}

pub fn of_nodes(cell: &CellGraph, grid: Grid) -> Vec<NoiseLoad> {
    let nodes = cell.graph().nodes().iter();
    let mut heaviest = Vec::from_iter(nodes.map(|node| NoiseLoad::of([], node.margin)));
    let mut marks = Vec::from_iter((0..grid.size.cells()).map(Mark::fresh));
    loop {
        let mut next = Vec::new();
        for inputs in cell.instances(grid, &marks, &Mark::CLEAR) {
            let foresight = foresee(cell.graph(), &inputs);
            for (heaviest, load) in heaviest.iter_mut().zip(foresight.loads) {
                if load.squared_norm > heaviest.squared_norm {
                    *heaviest = load;
                }
            }
            next.extend(foresight.outputs);
        }
        // Cells that are alike stay alike, so once no more of them merge, nothing changes again.
        if distinct(&next) >= distinct(&marks) {
            return heaviest;
        }
        marks = next;
    }
}

fn distinct(marks: &[Mark]) -> usize {
    HashSet::<&Mark>::from_iter(marks).len()
}
