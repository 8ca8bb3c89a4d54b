//! A `nats-server` with JetStream, on a port that it picks, with its files in a scratch folder.

use crate::wait::wait_for;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

/// A running server. It is killed when this is dropped.
pub struct Server {
    program: PathBuf,
    folder: TempDir,
    port: Option<u16>,
    process: Option<Child>,
}

impl Server {
    /// Starts a server with these lines in its configuration. Without the program it says that the
    /// test is skipped and gives none.
    ///
    /// # Panics
    /// If the server does not start, or is missing while `CI` is set.
    pub fn start(configuration: &str) -> Option<Self> {
        let Some(program) = find_program() else {
            assert!(std::env::var_os("CI").is_none(), "nats-server is missing");
            // The test harness would swallow `eprintln!`.
            let _ = writeln!(std::io::stderr(), "skipped: nats-server is missing");
            return None;
        };
        let folder = TempDir::new().expect("a scratch folder");
        fs::write(folder.path().join("nats.conf"), configuration).expect("a scratch file");
        let mut server = Self {
            program,
            folder,
            port: None,
            process: None,
        };
        server.resume();
        Some(server)
    }

    /// Its port on 127.0.0.1.
    pub fn port(&self) -> u16 {
        self.port.expect("it has started once")
    }

    /// Its address, with no credentials.
    pub fn url(&self) -> String {
        format!("nats://127.0.0.1:{}", self.port())
    }

    /// Kills it, with no chance to tidy up.
    pub fn kill(&mut self) {
        if let Some(mut process) = self.process.take() {
            let _ = process.kill();
            let _ = process.wait();
        }
    }

    /// Deletes all that a killed server had stored.
    pub fn wipe(&self) {
        fs::remove_dir_all(self.folder.path().join("jetstream")).expect("it has a store");
    }

    /// Starts a killed server again on the same port, and waits until it is ready.
    pub fn resume(&mut self) {
        // Another test's connection may hold the port for a moment, and then the server exits.
        let port = wait_for("the server starts", || self.try_to_start());
        self.port = Some(port);
    }

    fn try_to_start(&mut self) -> Option<u16> {
        let folder = self.folder.path();
        let log = folder.join("log");
        let _ = fs::remove_file(&log);
        let any_free_port = "-1".to_owned();
        let port = self.port.map_or(any_free_port, |port| port.to_string());
        let mut command = Command::new(&self.program);
        command.current_dir(folder).stdin(Stdio::null());
        command.args(["-c", "nats.conf", "-l", "log", "-js", "-sd", "."]);
        command.args(["-a", "127.0.0.1", "-p", &port]);
        let process = self.process.insert(command.spawn().expect("it runs"));

        wait_for("the server is ready or exits", || {
            let has_exited = matches!(process.try_wait(), Ok(Some(_)));
            let port = ready_port(&log);
            assert!(!has_exited || self.port.is_some(), "the server exited");
            (has_exited || port.is_some()).then_some(port)
        })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}

/// Debian puts it in a folder that is not on every user's path.
fn find_program() -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = std::env::split_paths(&path).chain(["/usr/sbin".into()]);
    let mut candidates = folders.map(|folder| folder.join("nats-server"));
    candidates.find(|program| program.is_file())
}

fn ready_port(log: &Path) -> Option<u16> {
    let log = fs::read_to_string(log).ok()?;
    let (start, _) = log.split_once("Server is ready")?;
    let (_, rest) = start.split_once("client connections on 127.0.0.1:")?;
    rest.lines().next()?.trim().parse().ok()
}
