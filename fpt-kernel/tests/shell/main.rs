//! The kernel in its shell, on a simulated card, against the bit-exact model.

mod case;
mod faults;
mod fit;
mod handshake;
mod rates;
mod released;
mod runs;
mod verilog;
