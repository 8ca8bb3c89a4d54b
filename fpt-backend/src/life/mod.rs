//! The Game of Life on an encrypted board, in 2 bootstraps a cell under the default parameters.
//!
//! ```
//! use fpt_backend::Backend;
//! use fpt_backend::life::{Board, Edges, Game, Grid, Rule, Size};
//! use tfhe::boolean::prelude::*;
//!
//! // The client encrypts a bar of three, cell by cell and row by row.
//! let (client, stock) = gen_keys();
//! let grid = Grid::new(Size::new(5, 5)?, Edges::Dead);
//! let bar = Board::from_fn(grid, |cell| (11..14).contains(&cell));
//! let cells = bar.cells().iter().map(|&lives| client.encrypt(lives)).collect();
//!
//! // The server plays with the server key alone.
//! let key = Backend::from_env()?.boolean_key(&stock)?;
//! let mut game = Game::new(&key, Rule::CONWAY, grid, cells)?;
//! game.step()?;
//! let cells = game.cells()?;
//!
//! let next = Board::from_fn(grid, |cell| client.decrypt(&cells[cell]));
//! assert_eq!(Vec::from_iter(next.live()), [[2, 1], [2, 2], [2, 3]]);
//! # Ok::<(), fpt_backend::Error>(())
//! ```

mod game;

pub use fpt_life::{Board, Edges, Grid, Pattern, Rule, Size};
pub use game::Game;
