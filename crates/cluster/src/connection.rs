//! Where the server is and how to log in to it. The password leaves the address at once, and goes
//! nowhere but into the login.

use async_nats::{Client, ConnectErrorKind, ConnectOptions};
use fpt_core::Error;
use percent_encoding::percent_decode_str;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;
use tokio::time::{Instant, sleep, timeout_at};
use url::Url;

/// Three pings with no answer end a connection that is open at this end alone.
const PING_INTERVAL: Duration = Duration::from_secs(5);
const RETRY_PAUSE: Duration = Duration::from_millis(200);

/// The room in a message for its headers.
const HEADER_BYTES: usize = 4 << 10;
const MOST_PIECE_BYTES: usize = 512 << 10;

/// The address of a NATS server, and what is needed to log in. It never prints a password.
#[derive(Clone)]
#[non_exhaustive]
pub struct Connection {
    address: Url,
    login: Login,
    /// A NATS credentials file, with a user's JWT and seed.
    pub creds: Option<PathBuf>,
    /// The certificates that may have signed the server's, in PEM. It makes TLS a must.
    pub ca: Option<PathBuf>,
    /// This side's certificate and its private key, in PEM, for a server that asks for one.
    pub identity: Option<(PathBuf, PathBuf)>,
}

#[derive(Clone)]
enum Login {
    Nobody,
    Token(String),
    Password { user: String, password: String },
}

impl Connection {
    /// Reads `nats://HOST:PORT`, or `tls://HOST:PORT` to insist on TLS. `USER:PASSWORD@` or `TOKEN@`
    /// may stand before the host, percent-encoded.
    ///
    /// # Errors
    /// [`Error::Setting`] if it is anything else. The error does not quote it.
    pub fn new(url: &str) -> Result<Self, Error> {
        let refuse = |cause: &dyn fmt::Display| {
            let form = "write nats://[USER:PASSWORD@]HOST[:PORT] or tls://…, and percent-encode \
                        any of , / ? # @ in a password";
            Error::setting("url", format_args!("{cause}; {form}"))
        };
        let mut address = Url::parse(url).map_err(|error| refuse(&error))?;
        if !matches!(address.scheme(), "nats" | "tls") || !address.has_host() {
            return Err(refuse(&"it is not the address of a NATS server"));
        }
        let has_tail = address.query().is_some() || address.fragment().is_some();
        if has_tail || !matches!(address.path(), "" | "/") {
            return Err(refuse(&"something follows its port"));
        }

        let decode = |text| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let login = match (address.username(), address.password()) {
            ("", None) => Login::Nobody,
            (token, None) => Login::Token(decode(token)),
            (user, Some(password)) => Login::Password {
                user: decode(user),
                password: decode(password),
            },
        };
        let cleared = address.set_password(None).and(address.set_username(""));
        cleared.map_err(|()| refuse(&"it has no host"))?;
        Ok(Self {
            address,
            login,
            creds: None,
            ca: None,
            identity: None,
        })
    }

    /// Tries for as long as `patience`, unless the server refuses. Once it is made, the connection
    /// is mended for ever.
    pub(crate) async fn open(&self, patience: Duration) -> Result<Client, String> {
        let options = self.options().await?;
        let deadline = Instant::now() + patience;
        let mut cause = None;
        while Instant::now() < deadline {
            let attempt = options.clone().connect(self.address.as_str());
            match timeout_at(deadline, attempt).await {
                Ok(Ok(client)) => return self.check(client),
                Ok(Err(error)) if may_pass(&error) => {
                    if cause.is_none() {
                        tracing::warn!(
                            "waiting up to {patience:?} for the server at {self}: {error}"
                        );
                    }
                    cause = Some(error.to_string());
                }
                Ok(Err(error)) => return Err(format!("cannot log in to {self}: {error}")),
                Err(_) => break,
            }
            sleep(RETRY_PAUSE).await;
        }
        let cause = cause.as_deref().unwrap_or("it does not answer");
        Err(format!("no server at {self} for {patience:?}: {cause}"))
    }

    async fn options(&self) -> Result<ConnectOptions, String> {
        let mut options = match self.login.clone() {
            Login::Nobody => ConnectOptions::new(),
            Login::Token(token) => ConnectOptions::with_token(token),
            Login::Password { user, password } => {
                ConnectOptions::with_user_and_password(user, password)
            }
        };
        let identity = self.identity.iter().flat_map(|(cert, key)| [cert, key]);
        for file in identity.chain(&self.ca).chain(&self.creds) {
            let opened = std::fs::File::open(file);
            opened.map_err(|error| format!("cannot read {}: {error}", file.display()))?;
        }
        if let Some(file) = &self.creds {
            let refuse = |error| format!("{} holds no credentials: {error}", file.display());
            options = options.credentials_file(file).await.map_err(refuse)?;
        }
        if let Some(file) = self.ca.clone() {
            options = options.add_root_certificates(file);
        }
        if let Some((cert, key)) = self.identity.clone() {
            options = options.add_client_certificate(cert, key);
        }
        Ok(options
            .name("fpt")
            .ping_interval(PING_INTERVAL)
            .reconnect_delay_callback(|attempts| RETRY_PAUSE * u32::from(attempts > 1)))
    }

    fn check(&self, client: Client) -> Result<Client, String> {
        if !client.server_info().jetstream {
            return Err(format!("{self} has no JetStream; start it with -js"));
        }
        let (limit, least) = (client.max_payload(), 2 * HEADER_BYTES);
        if limit < least {
            return Err(format!(
                "{self} takes messages of {limit} bytes; set its max_payload to {least} or more"
            ));
        }
        Ok(client)
    }
}

/// Whether a server that is starting would give this error too.
fn may_pass(error: &async_nats::ConnectError) -> bool {
    use ConnectErrorKind::{Dns, Io, TimedOut};
    let cause = std::error::Error::source(error).and_then(|cause| cause.downcast_ref());
    let is_bad_data = cause.map(std::io::Error::kind) == Some(std::io::ErrorKind::InvalidData);
    matches!(error.kind(), Dns | Io | TimedOut) && !is_bad_data
}

pub(crate) fn is_connected(client: &Client) -> bool {
    client.connection_state() == async_nats::connection::State::Connected
}

/// The most bytes of ciphertexts or of a key that go in one message.
pub(crate) fn piece_bytes(client: &Client) -> usize {
    let room = client.max_payload().saturating_sub(HEADER_BYTES);
    room.clamp(HEADER_BYTES, MOST_PIECE_BYTES)
}

impl fmt::Display for Connection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.address.fmt(f)
    }
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Connection({self})")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_form_of_an_address_prints_its_password() {
        for url in ["nats://ann:hush@127.0.0.1:1", "tls://hush@127.0.0.1:1"] {
            let printed = format!("{:?}", Connection::new(url).unwrap());
            assert!(printed.contains("://127.0.0.1:1") && !printed.contains("hush"));
        }
        for url in [
            "ann:hush@127.0.0.1",
            "http://ann:hush@127.0.0.1",
            "nats://ann:hush",
            "nats://ann:hush@",
            "nats://ann:1/hush@127.0.0.1",
            "nats://ann:1#hush@127.0.0.1",
        ] {
            let error = Connection::new(url).unwrap_err().to_string();
            assert!(!error.contains("hush"), "{error}");
        }
    }
}
