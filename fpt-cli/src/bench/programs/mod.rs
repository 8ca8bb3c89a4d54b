//! `fpt bench programs`: what `compile` makes of common programs, how fast they then run against
//! stock's own calls, and how busy they keep a device that is far faster than the host.

mod closures;
mod command;
mod compiling;
mod feeding;
mod racing;
mod stand_in;

pub use command::{Args, run};
