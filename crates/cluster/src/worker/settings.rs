//! What an operator may choose for a worker.

use crate::connection::Connection;
use std::net::SocketAddr;
use std::time::Duration;

/// The options of a worker.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct WorkerSettings {
    /// The server.
    pub connection: Connection,
    /// Its name in lists and errors. With none, it makes one up.
    pub name: Option<String>,
    /// The most bytes of keys that it keeps, counted in their stored form. It refuses a larger key.
    pub cache_bytes: usize,
    /// Where to serve Prometheus metrics, if anywhere.
    pub metrics: Option<SocketAddr>,
    /// How long it waits for the server at the start. Later it waits for ever.
    pub timeout: Duration,
}

impl WorkerSettings {
    /// The defaults, for this server: 4 GiB of keys, no metrics, and a minute's wait.
    pub fn new(connection: Connection) -> Self {
        Self {
            connection,
            name: None,
            cache_bytes: 4usize.saturating_mul(1 << 30),
            metrics: None,
            timeout: Duration::from_secs(60),
        }
    }
}
