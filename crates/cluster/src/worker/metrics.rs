//! A worker's counters, and the HTTP server from which Prometheus reads them.

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use tiny_http::{Header, Request, Response, Server};

const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

#[derive(Default)]
pub(super) struct Metrics {
    pub(super) bootstraps: Counter,
    pub(super) busy_seconds: Counter<f64, AtomicU64>,
    pub(super) tasks_answered: Counter,
    pub(super) tasks_failed: Counter,
    pub(super) keys_loaded: Counter,
    pub(super) keys_refused: Counter,
    pub(super) bad_messages: Counter,
    pub(super) tasks_held: Gauge,
    pub(super) key_bytes: Gauge,
}

impl Metrics {
    fn registry(&self) -> Registry {
        let mut registry = Registry::with_prefix("fpt_worker");
        for (name, help, counter) in [
            ("bootstraps", "Bootstraps done", &self.bootstraps),
            ("tasks_answered", "Tasks answered", &self.tasks_answered),
            ("tasks_failed", "Tasks that failed", &self.tasks_failed),
            ("keys_loaded", "Keys fetched and loaded", &self.keys_loaded),
            ("keys_refused", "Keys refused", &self.keys_refused),
            ("bad_messages", "Messages ignored", &self.bad_messages),
        ] {
            registry.register(name, help, counter.clone());
        }
        registry.register("busy_seconds", "Time at work", self.busy_seconds.clone());
        registry.register("tasks_held", "Tasks in hand", self.tasks_held.clone());
        registry.register("key_bytes", "Keys in the cache", self.key_bytes.clone());
        registry
    }
}

/// Serves `/metrics` until it is dropped.
pub(super) struct Endpoint(Arc<Server>);

impl Endpoint {
    pub(super) fn start(address: SocketAddr, metrics: &Metrics) -> Result<Self, String> {
        let refuse =
            |error: &dyn std::fmt::Display| format!("cannot serve metrics on {address}: {error}");
        let server = Arc::new(Server::http(address).map_err(|error| refuse(&error))?);
        let (requests, registry) = (server.clone(), metrics.registry());
        let serve = move || {
            for request in requests.incoming_requests() {
                // A reader that has gone away is no fault of the worker's.
                let _ = respond(request, &registry);
            }
        };
        let thread = std::thread::Builder::new().name("fpt-metrics".into());
        thread.spawn(serve).map_err(|error| refuse(&error))?;
        Ok(Self(server))
    }

    pub(super) fn address(&self) -> Option<SocketAddr> {
        self.0.server_addr().to_ip()
    }
}

impl Drop for Endpoint {
    fn drop(&mut self) {
        self.0.unblock();
    }
}

fn respond(request: Request, registry: &Registry) -> std::io::Result<()> {
    if request.url().split('?').next() != Some("/metrics") {
        return request.respond(Response::empty(404));
    }
    let mut text = String::new();
    encode(&mut text, registry).map_err(std::io::Error::other)?;
    let header = Header::from_bytes("Content-Type", CONTENT_TYPE).expect("it is ASCII");
    request.respond(Response::from_string(text).with_header(header))
}
