//! The `cluster` device's options. The device itself is `fpt-cluster`'s.

use crate::Error;
use crate::device::{Device, Options};

#[cfg(feature = "cluster")]
pub(super) fn open(options: &mut Options) -> Result<Box<dyn Device>, Error> {
    use fpt_cluster::{Cluster, Connection, Settings};

    let url = options.take("url");
    let [creds, ca, cert, key] = ["creds", "ca", "cert", "key"].map(|name| options.take(name));
    let [timeout, lease, expiry] =
        ["timeout", "lease", "expiry"].map(|name| seconds(options, name));
    let attempts = options.value("attempts")?;
    options.finish()?;

    let reason = "it needs a NATS server, as in cluster:url=nats://127.0.0.1:4222";
    let mut connection =
        Connection::new(url.ok_or_else(|| Error::unavailable("cluster", reason))?)?;
    connection.creds = creds.map(Into::into);
    connection.ca = ca.map(Into::into);
    connection.identity = match (cert, key) {
        (Some(cert), Some(key)) => Some((cert.into(), key.into())),
        (None, None) => None,
        _ => {
            return Err(Error::setting(
                "cert",
                "give both `cert` and `key`, or neither",
            ));
        }
    };
    let mut settings = Settings::new(connection);
    settings.timeout = timeout?.unwrap_or(settings.timeout);
    settings.lease = lease?;
    settings.expiry = expiry?.unwrap_or(settings.expiry);
    settings.attempts = attempts.unwrap_or(settings.attempts);
    Ok(Box::new(Cluster::open(settings)?))
}

#[cfg(feature = "cluster")]
fn seconds(
    options: &mut Options,
    name: &'static str,
) -> Result<Option<std::time::Duration>, Error> {
    let time = |seconds| {
        let refuse = |_| Error::setting(format_args!("{name}={seconds}"), "give a time in seconds");
        std::time::Duration::try_from_secs_f64(seconds).map_err(refuse)
    };
    options.value(name)?.map(time).transpose()
}

#[cfg(not(feature = "cluster"))]
pub(super) fn open(_: &mut Options) -> Result<Box<dyn Device>, Error> {
    let reason = "this build lacks it; turn on the feature `cluster` of fpt-backend";
    Err(Error::unavailable("cluster", reason))
}
