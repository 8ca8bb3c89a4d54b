//! What a user may choose when the device opens.

use crate::connection::Connection;
use crate::wire::messages::Lease;
use fpt_core::Error;
use std::time::Duration;

pub(super) const NAME: &str = "cluster";

const DEFAULT_LEASE: Duration = Duration::from_secs(10);
const LEAST_TIME: Duration = Duration::from_millis(300);
const MOST_TIME: Duration = Duration::from_secs(365 * 24 * 3600);

/// The options of the `cluster` device.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The server.
    pub connection: Connection,
    /// How long a caller waits while there is no server, or no worker for its task.
    pub timeout: Duration,
    /// How long a worker may be silent before its tasks go to others. With none it is 10 s, or a
    /// third of `timeout` if that is less.
    pub lease: Option<Duration>,
    /// How long keys and tickets outlast their use.
    pub expiry: Duration,
    /// The workers that may vanish with one task before it fails.
    pub attempts: usize,
}

impl Settings {
    /// The defaults, for this server.
    pub fn new(connection: Connection) -> Self {
        Self {
            connection,
            timeout: Duration::from_secs(60),
            lease: None,
            expiry: Duration::from_secs(600),
            attempts: 5,
        }
    }

    pub(super) fn lease(&self) -> Lease {
        Lease::new(self.lease.unwrap_or(DEFAULT_LEASE.min(self.timeout / 3)))
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        for (name, time) in [("timeout", self.timeout), ("expiry", self.expiry)] {
            if !(LEAST_TIME..=MOST_TIME).contains(&time) {
                return Err(Error::setting(name, "give from 0.3 seconds to a year"));
            }
        }
        let leases = Lease::LEAST..=Lease::MOST.min(self.timeout / 2);
        if self.lease.is_some_and(|lease| !leases.contains(&lease)) {
            let reason = "give from 0.1 seconds to an hour, and at most half of `timeout`";
            return Err(Error::setting("lease", reason));
        }
        if self.attempts == 0 {
            return Err(Error::setting("attempts=0", "give 1 or more"));
        }
        Ok(())
    }
}
