//! A board of clear cells, and the clear game that every generation is checked against.

use crate::grid::Grid;
use crate::rule::Rule;

/// A board in the clear.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Board {
    grid: Grid,
    cells: Vec<bool>,
}

impl Board {
    /// The board on which each cell lives for whose number `lives` is true.
    pub fn from_fn(grid: Grid, lives: impl FnMut(usize) -> bool) -> Self {
        let cells = (0..grid.size.cells()).map(lives).collect();
        Self { grid, cells }
    }

    /// The board's shape.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// Whether each cell lives, row by row.
    pub fn cells(&self) -> &[bool] {
        &self.cells
    }

    /// Each live cell's `[x, y]`, row by row.
    pub fn live(&self) -> impl Iterator<Item = [usize; 2]> {
        let width = self.grid.size.width;
        let live = (0..self.cells.len()).filter(|&cell| self.cells[cell]);
        live.map(move |cell| [cell % width, cell / width])
    }

    /// The next generation, by plain counting.
    #[must_use]
    pub fn next(&self, rule: Rule) -> Self {
        Self::from_fn(self.grid, |cell| {
            let [_, neighbours @ ..] = self.grid.neighbourhood(cell);
            let neighbours = neighbours.into_iter().flatten();
            let count = neighbours.filter(|&other| self.cells[other]).count();
            rule.counts(self.cells[cell]).contains(count)
        })
    }
}
