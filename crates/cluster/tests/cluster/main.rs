//! Clients and workers on a real `nats-server`, with a mock for the workers' device.

mod bad_messages;
mod faults;
mod keys;
mod logins;
mod mock;
mod rig;
mod sharing;
