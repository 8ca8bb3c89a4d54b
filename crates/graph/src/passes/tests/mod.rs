//! The passes against the clear evaluator and the noise check.

mod checks;
mod counts;
mod programs;
mod random;
