//! A graph of bootstraps as devices read it: checked data, its stored form, and the ciphertexts
//! that enter and leave it. Building, scheduling and running one are the work of `fpt-graph`.
//!
//! A phase is a `u64` fraction of the torus, whatever the key.

mod checked;
mod lookup;
mod run;
mod stored;
mod sum;
mod value;

pub use checked::{Graph, Input, MAX_VALUES, Node, Source};
pub use lookup::{HALF_TURN, Lookup, LookupOutput, MAX_BOXES};
pub use run::{GraphRun, RoundDone};
pub use sum::{MAX_TERMS, Sum, Term};
pub use value::{Lwe, MaskStart, Origin, Value};
