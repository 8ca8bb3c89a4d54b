//! The `fpt` program, run as a user runs it. Each command has a module.

mod bench;
mod circuit_files;
mod client_server;
mod cluster;
mod cuda;
mod devices;
mod envelope;
mod files;
mod fixed_point;
mod life;
mod life_files;
mod memory;
mod ports;
mod program;
mod released;
mod rtl;
mod run;
mod streams;
mod verilog;
