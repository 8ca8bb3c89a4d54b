//! The client's side of the game: it hands a board to a server, times each generation, and reads
//! the result. The server is FPT, stock TFHE-rs, or the same graph in the clear.

use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::race::timed;
use crate::stock::StockCircuit;
use fpt_backend::BooleanKey;
use fpt_backend::life::Game;
use fpt_life::{Board, CellGraph};
use indicatif::ProgressBar;
use tfhe::boolean::prelude::ClientKey;

/// Returns the next generation, and the seconds that the server took. Takes its bootstraps, and a
/// caption for the wait.
pub type Player = Box<dyn FnMut(u64, String) -> Result<(Board, f64), Failure>>;

pub fn in_the_clear(each: CellGraph, start: &Board) -> Player {
    let mut board = start.clone();
    Box::new(move |_, _| {
        let (next, seconds) = timed(|| each.next_in_the_clear(&board));
        board = next;
        Ok((board.clone(), seconds))
    })
}

pub fn on_fpt(each: CellGraph, start: &Board, client: ClientKey, key: &BooleanKey) -> Player {
    let mut game = Game::encrypt(key, each, start, &client);
    Box::new(move |bootstraps, caption| {
        let progress = shown_bar(bootstraps, caption);
        let mut advance = |done: usize| progress.inc(done as u64);
        let (stepped, seconds) = timed(|| game.step_with_progress(&mut advance));
        stepped?;
        Ok((game.decrypt(&client), seconds))
    })
}

/// `each` is made of gates.
pub fn on_stock(each: CellGraph, start: &Board, client: ClientKey, stock: StockCircuit) -> Player {
    let grid = start.grid();
    let mut cells = Vec::from_iter(start.cells().iter().map(|&lives| client.encrypt(lives)));
    let dead = client.encrypt(false);
    Box::new(move |bootstraps, caption| {
        let progress = shown_bar(bootstraps, caption);
        let instances = each.instances(grid, &cells, &dead);
        let (next, seconds) = timed(|| stock.run(each.graph(), instances, &progress));
        cells = next.into_iter().flatten().collect();
        let board = Board::from_fn(grid, |cell| client.decrypt(&cells[cell]));
        Ok((board, seconds))
    })
}

fn shown_bar(bootstraps: u64, caption: String) -> ProgressBar {
    let progress = progress_bar(bootstraps as usize).with_message(caption);
    progress.tick();
    progress
}
