//! What goes on a card: which kernel, how many of it, and what is on each die.
//!
//! [`Request::build`] searches for it, within AMD's guideline for each [`Die`].

mod build;
mod card;
mod clock;
mod cuts;
mod floorplan;
mod search;

pub use build::Build;
pub use card::Card;
pub use clock::Clock;
pub(crate) use floorplan::dies;
pub use floorplan::{Die, Shares};
pub use search::{Goal, Request};
