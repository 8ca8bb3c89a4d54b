//! What a game has come to so far: the JSON object, and the same in words.

use super::start::EdgesName;
use crate::stock::Method;
use console::style;
use fpt_backend::device::graph::Source;
use fpt_life::{Board, CellGraph, Grid, Rule};
use serde::Serialize;

#[derive(Default, Serialize)]
pub struct Report {
    pub width: usize,
    pub height: usize,
    pub edges: EdgesName,
    pub rule: String,
    pub plan: &'static str,
    pub bootstraps_per_cell: usize,
    pub conversions_per_cell: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub log2_failure: Option<f64>,
    pub generations: u32,
    pub population: usize,
    pub cells: Vec<[usize; 2]>,
    pub bootstraps: u64,
    pub seconds: f64,
    /// The first generation's part of `seconds`. It includes the conversion.
    pub first_seconds: f64,
    pub wrong: usize,
    pub encrypted: bool,
    #[serde(flatten)]
    pub device: Option<crate::compute::Setup>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slot_fill: Option<f64>,
    #[serde(flatten)]
    pub stock: Option<StockReport>,
}

#[derive(Serialize)]
pub struct StockReport {
    stock_method: Method,
    stock_bootstraps_per_cell: usize,
    stock_generations: u32,
    stock_seconds: f64,
    /// Our time and our bootstraps for those generations.
    #[serde(skip)]
    our_seconds: f64,
    #[serde(skip)]
    our_bootstraps: u64,
    /// Has no value before the first of them.
    ratio: Option<f64>,
    /// The two factors of `ratio`: stock's bootstraps over ours, and its time for one over ours.
    plan_ratio: Option<f64>,
    device_ratio: Option<f64>,
    /// Stock's mean time for a generation, over ours after the first.
    steady_ratio: Option<f64>,
}

impl StockReport {
    pub fn new(stock_method: Method, stock_bootstraps_per_cell: usize) -> Self {
        Self {
            stock_method,
            stock_bootstraps_per_cell,
            stock_generations: 0,
            stock_seconds: 0.0,
            our_seconds: 0.0,
            our_bootstraps: 0,
            ratio: None,
            plan_ratio: None,
            device_ratio: None,
            steady_ratio: None,
        }
    }

    fn mean_seconds(&self) -> f64 {
        self.stock_seconds / f64::from(self.stock_generations)
    }

    fn summary(&self) -> Option<String> {
        let mut text = format!(
            "Stock TFHE-rs ({}) took {} a generation on the paper's circuit: FPT ran at {:.2}× its speed.\n\
             That is {:.2}× from fewer bootstraps, times {:.2}× from faster ones.",
            self.stock_method.describe(),
            duration(self.mean_seconds()),
            self.ratio?,
            self.plan_ratio?,
            self.device_ratio?,
        );
        if let Some(ratio) = self.steady_ratio {
            text += &format!("\nOver all its generations after the first, FPT ran at {ratio:.2}×.");
        }
        Some(text)
    }
}

impl Report {
    pub fn new(grid: Grid, rule: Rule, encrypted: bool) -> Self {
        Self {
            width: grid.size.width(),
            height: grid.size.height(),
            edges: EdgesName::of(grid.edges),
            rule: rule.to_string(),
            encrypted,
            ..Self::default()
        }
    }

    pub fn note_plan(&mut self, each: &CellGraph) {
        self.plan = each.name();
        self.bootstraps_per_cell = each.bootstraps();
        self.conversions_per_cell = each.entry(Source::EarlierRun).nodes().len();
        self.log2_failure = each.log2_failure();
    }

    /// The plan, and who plays by it.
    pub fn preface(&self) -> String {
        let each = self.bootstraps_per_cell;
        let plural = if each == 1 { "" } else { "s" };
        let mut text = format!("Plan `{}`: {each} bootstrap{plural} a cell", self.plan);
        if self.conversions_per_cell > 0 {
            text += &format!(", and {} more to begin", self.conversions_per_cell);
        }
        match &self.device {
            Some(setup) => {
                text + &format!("\nEncrypted, and evolved with the server key alone\n{setup}")
            }
            None => text + "\nOn clear bits: nothing is encrypted",
        }
    }

    /// What the plan takes to compute this generation from the one before.
    pub fn bootstraps_in(&self, generation: u32) -> u64 {
        let conversions = usize::from(generation == 1) * self.conversions_per_cell;
        self.for_each_cell(self.bootstraps_per_cell + conversions)
    }

    /// What the generations so far take by the plan.
    pub fn planned_bootstraps(&self) -> u64 {
        (1..=self.generations)
            .map(|it| self.bootstraps_in(it))
            .sum()
    }

    /// What a generation takes on stock.
    pub fn stock_bootstraps(&self) -> u64 {
        let stock = self.stock.as_ref();
        self.for_each_cell(stock.map_or(0, |stock| stock.stock_bootstraps_per_cell))
    }

    fn for_each_cell(&self, bootstraps: usize) -> u64 {
        (bootstraps * self.width * self.height) as u64
    }

    /// Takes in a generation, and returns its captions.
    pub fn add(&mut self, board: &Board, seconds: f64, clear: &Board) -> Vec<String> {
        self.generations += 1;
        self.seconds += seconds;
        if self.generations == 1 {
            self.first_seconds = seconds;
        }
        let mut captions = self.show(board);
        let check = self.check(board, clear);
        captions.push(format!("{}  {check}", duration(seconds)));
        captions
    }

    /// Takes in stock's copy of the last generation, which took us `ours` seconds.
    pub fn add_stock(
        &mut self,
        board: &Board,
        seconds: f64,
        clear: &Board,
        ours: f64,
    ) -> [String; 2] {
        let our_bootstraps = self.bootstraps_in(self.generations);
        let stock_bootstraps = self.stock_bootstraps() as f64;
        if let Some(stock) = &mut self.stock {
            stock.stock_seconds += seconds;
            stock.stock_generations += 1;
            stock.our_seconds += ours;
            stock.our_bootstraps += our_bootstraps;

            let ratio = stock.stock_seconds / stock.our_seconds;
            let our_mean = stock.our_bootstraps as f64 / f64::from(stock.stock_generations);
            let plan_ratio = stock_bootstraps / our_mean;
            stock.ratio = Some(ratio);
            stock.plan_ratio = Some(plan_ratio);
            stock.device_ratio = Some(ratio / plan_ratio);
            stock.steady_ratio = (self.generations > 1).then(|| {
                let ours = (self.seconds - self.first_seconds) / f64::from(self.generations - 1);
                stock.mean_seconds() / ours
            });
        }
        let check = self.check(board, clear);
        [
            format!("{}  {check}, on stock", duration(seconds)),
            format!("{:.2}× stock's speed", seconds / ours),
        ]
    }

    /// Makes `board` the latest, and returns the captions that describe it.
    pub fn show(&mut self, board: &Board) -> Vec<String> {
        self.cells = board.live().collect();
        self.population = self.cells.len();
        vec![
            style(format!("generation {}", self.generations))
                .bold()
                .to_string(),
            format!("population {}", self.population),
        ]
    }

    fn check(&mut self, board: &Board, clear: &Board) -> String {
        let pairs = board.cells().iter().zip(clear.cells());
        let wrong = pairs.filter(|(found, right)| found != right).count();
        self.wrong += wrong;
        match wrong {
            0 => style("✓ matches the clear game").green().to_string(),
            _ => style(format!("✗ {wrong} cells differ from the clear game"))
                .red()
                .to_string(),
        }
    }

    pub fn summary(&self) -> String {
        let (bootstraps, time) = (self.bootstraps, duration(self.seconds));
        let mut text = match self.slot_fill {
            None => format!("Encrypted, this would take {bootstraps} bootstraps."),
            Some(_) if bootstraps == 0 => "No bootstraps.".to_owned(),
            Some(fill) => format!(
                "{bootstraps} bootstraps in {time}: {:.0} a second, in batches {:.0}% full.",
                bootstraps as f64 / self.seconds,
                100.0 * fill
            ),
        };
        if let Some(comparison) = self.stock.as_ref().and_then(StockReport::summary) {
            text += &format!("\n{comparison}");
        }
        text
    }
}

fn duration(seconds: f64) -> String {
    if seconds < 1.0 {
        format!("{:.1} ms", seconds * 1e3)
    } else {
        format!("{seconds:.2} s")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fpt_life::{Edges, Size};

    /// A row of three on which one cell lives.
    fn row(live: usize) -> Board {
        let grid = Grid::new(Size::new(3, 1).unwrap(), Edges::Torus);
        Board::from_fn(grid, |cell| cell == live)
    }

    #[test]
    fn the_ratio_is_that_of_the_counts_times_that_of_one_bootstrap() {
        let mut report = Report {
            bootstraps_per_cell: 2,
            conversions_per_cell: 1,
            stock: Some(StockReport::new(Method::Batch, 44)),
            ..Report::new(row(0).grid(), Rule::CONWAY, true)
        };
        // Our bootstraps take a second, and stock's take three.
        for ours in [9.0, 6.0] {
            report.add(&row(0), ours, &row(0));
            report.add_stock(&row(0), 3.0 * 44.0 * 3.0, &row(0), ours);
        }
        let words = "17.60× from fewer bootstraps, times 3.00× from faster ones";
        assert!(report.summary().contains(words), "{}", report.summary());
    }

    #[test]
    fn cells_that_differ_from_the_clear_game_are_counted() {
        let (clear, other) = (row(0), row(1));
        let mut report = Report::default();
        assert!(report.add(&clear, 1.0, &clear).concat().contains('✓'));
        assert!(
            report
                .add(&other, 1.0, &clear)
                .concat()
                .contains("✗ 2 cells")
        );
        assert!(
            report
                .add_stock(&other, 1.0, &clear, 1.0)
                .concat()
                .contains('✗')
        );
        assert_eq!(report.wrong, 4);
    }

    #[test]
    fn the_steady_ratio_leaves_out_our_first_generation() {
        let board = row(0);
        let mut report = Report {
            stock: Some(StockReport::new(Method::Batch, 44)),
            ..Report::default()
        };
        for seconds in [9.0, 3.0, 1.0] {
            report.add(&board, seconds, &board);
        }
        report.add_stock(&board, 100.0, &board, 1.0);
        let stock = report.stock.unwrap();
        assert_eq!((stock.ratio, stock.steady_ratio), (Some(100.0), Some(50.0)));
    }
}
