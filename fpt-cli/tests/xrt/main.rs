//! The `xrt` device through the real XRT library, over a shim that stands in for the card's driver.
//! XRT is set up once in a process, so each case runs in a process of its own.
#![cfg(target_os = "linux")]

mod card;
mod kernel;
mod rig;
mod silicon;
mod xclbin;

mod dies;
mod faults;
mod handles;
mod host_work;
mod kit;
mod refusals;
mod results;
mod suite;
