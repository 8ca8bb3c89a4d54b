//! A cell's next state as a few lookups on sums. The graph is drawn up for a rule, a board and a
//! device, whose noise budget must bear every one of its nodes.

mod adders;
mod draft;
mod loads;
mod sum;
#[cfg(test)]
mod tests;

use crate::cell_graph::CellGraph;
use crate::grid::Grid;
use crate::rule::Rule;
use fpt_core::{Encoding, NoiseBudget};
use fpt_graph::noise::NoiseRule;

/// The graph of the fewest bootstraps that `budget` bears on `grid`, if it bears any.
///
/// ```
/// use fpt_core::{NoiseBudget, Parameters};
/// use fpt_life::{Edges, Grid, Rule, Size, fewest_tables};
///
/// let grid = Grid::new(Size::new(16, 16)?, Edges::Torus);
/// let cell = fewest_tables(Rule::CONWAY, grid, &NoiseBudget::of(&Parameters::DEFAULT)?);
/// assert_eq!(cell.unwrap().bootstraps(), 2);
/// # Ok::<(), fpt_core::Error>(())
/// ```
pub fn fewest_tables(rule: Rule, grid: Grid, budget: &NoiseBudget) -> Option<CellGraph> {
    let noise = NoiseRule::new(Encoding::Boolean, Some(budget));
    let with_adders = std::iter::once_with(|| adders::graph(rule, noise)).flatten();
    let mut cheapest_first = sum::graphs(rule, noise).chain(with_adders);
    cheapest_first.find_map(|mut cell| {
        let loads = loads::on_board(&cell, grid).into_iter();
        let failures = loads.filter_map(|load| noise.log2_failure(load));
        let worst = failures.reduce(f64::max)?;
        cell.log2_failure = Some(worst);
        (worst <= noise.promise()).then_some(cell)
    })
}
