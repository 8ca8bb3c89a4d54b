//! `fpt worker`: serves a cluster on a local device until a signal stops it.

use crate::failure::Failure;
use fpt_backend::Backend;
use fpt_backend::cluster::{Connection, WorkerSettings};
use fpt_backend::device::DeviceSpec;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::mpsc;
use std::time::Duration;

/// The status of a worker that a second signal ends with tasks in hand.
const INTERRUPTED: i32 = 130;

#[derive(clap::Args)]
pub struct Args {
    /// The NATS server: nats://HOST:PORT or tls://HOST:PORT, with USER:PASSWORD@ or TOKEN@ before
    /// the host if it asks for that
    #[arg(long, env = "FPT_CLUSTER_URL", hide_env_values = true)]
    url: String,

    /// The local device and its options, such as cpu:threads=8 [default: FPT_DEVICE unless that is
    /// the cluster itself, else cpu]
    #[arg(long)]
    device: Option<String>,

    /// Its name in lists and errors [default: a random one]
    #[arg(long)]
    name: Option<String>,

    /// The most MiB of keys to keep. A larger key is refused
    #[arg(long, value_name = "MIB", default_value = "4096", value_parser = crate::compute::count(1 << 24))]
    cache: usize,

    /// Serve Prometheus metrics here, such as 127.0.0.1:9100
    #[arg(long, value_name = "ADDRESS")]
    metrics: Option<SocketAddr>,

    /// How long to wait for the server at the start
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = crate::compute::count(1 << 24))]
    timeout: usize,

    /// A NATS credentials file
    #[arg(long, value_name = "FILE")]
    creds: Option<PathBuf>,

    /// The authority that signed the server's certificate, in PEM [default: the system's]
    #[arg(long, value_name = "FILE")]
    ca: Option<PathBuf>,

    /// The worker's own certificate, in PEM
    #[arg(long, value_name = "FILE", requires = "key")]
    cert: Option<PathBuf>,

    /// The private key of --cert, in PEM
    #[arg(long, value_name = "FILE", requires = "cert")]
    key: Option<PathBuf>,
}

impl Args {
    fn device(&self) -> DeviceSpec {
        if let Some(flag) = &self.device {
            return DeviceSpec::new(flag);
        }
        let variable = std::env::var_os("FPT_DEVICE").unwrap_or_default();
        let device = DeviceSpec::new(&variable.to_string_lossy());
        match device.name().to_ascii_lowercase().as_str() {
            "" | "cluster" => DeviceSpec::new("cpu"),
            _ => device,
        }
    }

    fn settings(&self) -> Result<WorkerSettings, Failure> {
        let mut connection = Connection::new(&self.url)?;
        connection.creds = self.creds.clone();
        connection.ca = self.ca.clone();
        connection.identity = self.cert.clone().zip(self.key.clone());
        let mut settings = WorkerSettings::new(connection);
        settings.name = self.name.clone();
        settings.cache_bytes = self.cache.saturating_mul(1 << 20);
        settings.metrics = self.metrics;
        settings.timeout = Duration::from_secs(self.timeout as u64);
        Ok(settings)
    }
}

pub fn run(args: &Args) -> Result<(), Failure> {
    let settings = args.settings()?;
    let (sender, events) = mpsc::channel();
    let on_signal = sender.clone();
    let mut is_stopping = false;
    let handler = move || {
        if std::mem::replace(&mut is_stopping, true) {
            std::process::exit(INTERRUPTED);
        }
        let _ = on_signal.send(None);
    };
    ctrlc::set_handler(handler).map_err(|error| Failure::cannot("wait for signals", error))?;

    // Starting may wait for the server, and a signal must end that too.
    let backend = Backend::open_spec(&args.device())?;
    let start = move || drop(sender.send(Some(backend.serve(settings))));
    let starter = std::thread::Builder::new().spawn(start);
    starter.map_err(|error| Failure::cannot("start a thread", error))?;
    if let Ok(Some(started)) = events.recv() {
        let worker = started?;
        let _signal = events.recv();
        worker.stop();
    }
    Ok(())
}
