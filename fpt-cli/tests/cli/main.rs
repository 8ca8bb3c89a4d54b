//! The `fpt` program, run as a user runs it. Each command has a module.

mod bench;
mod client_server;
mod devices;
mod files;
mod fixed_point;
mod life;
mod life_files;
mod program;
mod released;
mod rtl;
mod run;
mod streams;
mod verilog;
