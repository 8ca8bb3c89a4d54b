//! The `cluster` device with real keys, on a real server, and `fpt worker` under real signals.
//! `crates/cluster` tests the other faults, with a mock for the workers' device.

use crate::program::{Run, fpt};
use fpt_backend::params::TOY;
use fpt_backend::testing::{Suite, TestKey};
use fpt_backend::{Backend, BooleanKey, Gate};
use fpt_cluster_rig::{Server, wait_for, wait_until};
use serde_json::{Value, json};
use std::fs;
use std::io::{Read, Write};
use std::process::{Child, Command};
use std::sync::mpsc;
use tempfile::NamedTempFile;
use tfhe::boolean::client_key::ClientKey;
use tfhe::boolean::server_key::ServerKey;

/// An `fpt worker`, which is killed when this is dropped.
struct Worker {
    process: Child,
    log: NamedTempFile,
}

impl Worker {
    fn start(url: &str, flags: &str) -> Self {
        let log = NamedTempFile::new().unwrap();
        let mut command = fpt(&format!("worker --url {url} --metrics 127.0.0.1:0 {flags}"));
        let process = command.stderr(log.reopen().unwrap()).spawn().unwrap();
        let worker = Self { process, log };
        wait_until("the worker serves", || worker.log().contains(" serves "));
        worker
    }

    fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    fn metric(&self, name: &str) -> f64 {
        let log = self.log();
        let (_, rest) = log.split_once("http://").unwrap();
        let mut stream = std::net::TcpStream::connect(rest.split('/').next().unwrap()).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut page = String::new();
        stream.read_to_string(&mut page).unwrap();
        let start = format!("fpt_worker_{name} ");
        let figure = page.lines().find_map(|line| line.strip_prefix(&start));
        figure.expect(&page).parse().unwrap()
    }

    fn signal(&self, name: &str) {
        let line = format!("kill -{name} {}", self.process.id());
        assert!(
            Command::new("sh")
                .args(["-c", &line])
                .status()
                .unwrap()
                .success()
        );
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn client(url: &str, options: &str, workers: usize) -> Backend {
    let backend = Backend::open(&format!("cluster:url={url},timeout=120,{options}")).unwrap();
    wait_until("the client knows its workers", || {
        let list = backend.property("workers").unwrap();
        serde_json::from_str::<Vec<Value>>(&list).unwrap().len() == workers
    });
    backend
}

fn toy_key(backend: &Backend) -> Result<(ClientKey, BooleanKey), fpt_backend::Error> {
    let secret = ClientKey::new(&TOY.parameters);
    let key = backend.boolean_key(&ServerKey::new(&secret))?;
    Ok((secret, key))
}

fn check_gates((secret, key): &(ClientKey, BooleanKey)) {
    const COUNT: usize = 200;
    let bits = Vec::from_iter((0..=COUNT).map(|index| (index * index) % 7 < 3));
    let inputs = Vec::from_iter(bits.iter().map(|&bit| secret.encrypt(bit)));
    let results = key.packed_gates(&[Gate::XOR; COUNT], &inputs[..COUNT], &inputs[1..]);
    let found = results.unwrap().into_iter().map(|bit| secret.decrypt(&bit));
    assert!(found.eq(bits.windows(2).map(|pair| pair[0] ^ pair[1])));
}

#[test]
fn the_device_suite_passes() {
    let Some(server) = Server::start("") else {
        return;
    };
    let _workers = [(); 2].map(|()| Worker::start(&server.url(), "--device cpu:threads=1"));
    let backend = client(&server.url(), "lease=60", 2);
    assert_eq!(backend.jobs_to_fill(), 48);
    Suite::new(TestKey::small()).run(&backend).assert_passed();
}

#[test]
fn a_worker_says_once_that_it_waits_for_its_server() {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || listener.incoming().for_each(drop));
    let mut worker = fpt(&format!(
        "worker --url nats://ann:hush@{address} --timeout 3"
    ));
    let log = String::from_utf8(worker.output().unwrap().stderr).unwrap();
    let waiting = format!("waiting up to 3s for the server at nats://{address}");
    assert_eq!(log.matches(&waiting).count(), 1, "{log}");
    assert!(
        log.contains("no server at") && !log.contains("hush"),
        "{log}"
    );
}

#[test]
fn gates_stay_right_while_workers_are_killed_frozen_and_stopped() {
    let Some(server) = Server::start("") else {
        return;
    };
    let start = || Worker::start(&server.url(), "--device cpu:threads=1");
    let mut worker = start();
    let keys = toy_key(&client(&server.url(), "lease=1", 1)).unwrap();

    let mut struck = Vec::new();
    for signal in ["KILL", "STOP", "TERM"] {
        std::thread::scope(|scope| {
            // The gates go on until the sender is dropped, which a panic also does.
            let (go_on, going) = mpsc::channel::<()>();
            let keys = &keys;
            scope.spawn(move || {
                while going.try_recv() == Err(mpsc::TryRecvError::Empty) {
                    check_gates(keys);
                }
            });
            wait_until("it is at work", || worker.metric("tasks_held") > 0.0);
            worker.signal(signal);
            drop(go_on);
            struck.push(std::mem::replace(&mut worker, start()));
        });
    }
    let status = wait_for("it has stopped", || struck[2].process.try_wait().unwrap());
    assert!(
        status.success() && struck[2].log().contains("stopping"),
        "{status}"
    );

    drop(worker);
    struck[1].signal("CONT");
    check_gates(&keys);
}

#[test]
fn life_runs_on_unlike_workers_which_are_then_listed_and_no_password_shows() {
    let login = "authorization { user: ann, password: hush }";
    let Some(server) = Server::start(login) else {
        return;
    };
    let url = server.url().replace("//", "//ann:hush@");
    let workers = ["cpu", "model"]
        .map(|name| Worker::start(&url, &format!("--name {name}-1 --device {name}:threads=1")));
    let device = format!("cluster:url={url}");

    let life = "life --params toy --size 8x8 --generations 3 --seed 1";
    let played = fpt(life).env("FPT_DEVICE", &device).json();
    assert_eq!(played["device"], "cluster");
    assert_eq!(played["cells"], fpt(life).arg("--plain").json()["cells"]);

    let listed = wait_for("both are listed", || {
        let workers = fpt("devices").env("FPT_DEVICE", &device).json()["workers"].take();
        (workers.as_array().unwrap().len() == 2).then_some(workers)
    });
    assert_eq!(
        json!([listed[0]["name"], listed[1]["device"]]),
        json!(["cpu-1", "model"])
    );
    assert!((0..2).any(|index| listed[index]["per_second"].as_f64().unwrap() > 0.0));

    let wrong = device.replace("hush", "hush2");
    let mut printed = Vec::from_iter(workers.iter().map(Worker::log));
    for (arguments, status, cause) in [
        (format!("devices --device {device}"), 0, "cluster available"),
        (format!("devices --device {wrong}"), 0, "authorization"),
        (format!("{life} --device {wrong}"), 1, "authorization"),
        (
            format!("worker --url {}", url.replace("hush", "hush2")),
            1,
            "authorization",
        ),
        (format!("worker {url}"), 2, "unexpected argument"),
        (
            format!("worker --url {url} --device {device}"),
            2,
            "a local device",
        ),
        (format!("{life} --device cluster:{url}"), 2, "option=value"),
        (format!("{life} --device {device},lease=0"), 2, "lease"),
        (
            format!("{life} --device {device},timeout=-1"),
            2,
            "timeout=-1",
        ),
        (
            format!("{life} --device {device},threads=1 --threads 2"),
            2,
            "contradicts",
        ),
        (format!("{life} --device cluster"), 1, "cluster:url="),
        ("life --help".to_owned(), 0, "FPT_DEVICE"),
    ] {
        let (out, err) = fpt(&arguments).env("FPT_DEVICE", &device).ends_with(status);
        assert!(
            out.contains(cause) || err.contains(cause),
            "{arguments}: {out}{err}"
        );
        printed.extend([out, err]);
    }
    assert!(!printed.concat().contains("hush"), "{printed:?}");
}

#[test]
fn a_worker_whose_formats_are_too_coarse_gets_no_work() {
    let Some(server) = Server::start("") else {
        return;
    };
    let coarse = Worker::start(&server.url(), "--device model:allow-failures=true,key=12");
    let error = toy_key(&client(&server.url(), "", 1))
        .err()
        .unwrap()
        .to_string();
    assert!(error.contains("would fail with probability"), "{error}");

    let _sound = Worker::start(&server.url(), "--device cpu:threads=1");
    let keys = toy_key(&client(&server.url(), "", 2)).unwrap();
    wait_until("it refuses", || {
        check_gates(&keys);
        coarse.metric("keys_refused_total") > 0.0
    });
    assert_eq!(coarse.metric("bootstraps_total"), 0.0);
}

#[test]
fn the_simulated_benchmark_matches_each_answer_to_its_job() {
    let Some(server) = Server::start("") else {
        return;
    };
    let flags = "--part simulated --workers 3 --count 12";
    let report = fpt(&format!("bench cluster --url {} {flags}", server.url())).json();
    assert!(
        report["wrong"] == 0 && report["simulated"]["workers"] == 3,
        "{report}"
    );
}
