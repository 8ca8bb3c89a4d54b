//! What the tests of the `cluster` device stand on: a real `nats-server` of their own, and a link
//! to it that they can cut or freeze. All of it listens on loopback alone.

mod link;
mod server;
mod wait;

pub use link::Link;
pub use server::Server;
pub use wait::{wait_for, wait_until};
