//! Keys: their size, their number, the workers' cache, and the noise that is promised for them.

use crate::mock::{self, Mock, SHAPE};
use crate::rig::{
    Key, brisk, client, metric, patient, server, wait_for_workers, worker, worker_settings,
};
use fpt_cluster::Worker;
use fpt_cluster_rig::{Link, wait_until};
use fpt_core::{Device, Error, KeyShape};
use std::thread;

fn stored_bytes(shape: KeyShape) -> usize {
    let mut bytes = Vec::new();
    mock::key(shape, 0).write_to(&mut bytes).unwrap();
    bytes.len()
}

fn noisy(noise: f64) -> Mock {
    Mock {
        noise,
        ..Mock::default()
    }
}

#[test]
fn a_key_a_graph_a_task_and_an_answer_may_each_be_larger_than_a_message() {
    let server = server!("max_payload: 8192");
    let mock = Mock::default();
    let _first = worker(&server.url(), &mock);
    let shape = KeyShape::new(400, 1, 128, (8, 2), (4, 2));
    let cluster = client(patient(&server.url()), 1);
    let key = Key::try_load(&cluster, shape, 1).unwrap();
    assert!(stored_bytes(shape) > 100 * 8192);

    // A later worker finds the key on the server, and so does a second copy of it.
    let second = Mock::default();
    let _second = worker(&server.url(), &second);
    let again = Key::try_load(&cluster, shape, 1).unwrap();
    wait_until("the second worker has the key", || {
        again.check_jobs(8);
        second.loads() > 0
    });
    assert_eq!((mock.loads(), second.loads()), (1, 1));
    key.check_graph(200, 2);
    assert_eq!(mock.instances() + second.instances(), 2);
}

#[test]
fn a_key_is_sent_once_for_all_workers_and_clients() {
    let server = server!();
    let link = Link::to(&server);
    let shape = KeyShape::new(100, 1, 512, (8, 2), (4, 2));
    for _ in 0..2 {
        let worker = worker(&server.url(), &Mock::default());
        let key = Key::try_load(&client(patient(&link.url()), 1), shape, 1).unwrap();
        key.check_jobs(1);
        worker.stop();
    }
    assert_eq!(link.bytes() / stored_bytes(shape), 1);
}

#[test]
fn two_clients_with_different_keys_each_get_their_own_answers() {
    let (server, mock) = (server!(), Mock::default());
    let worker = worker(&server.url(), &mock);
    let keys = [1, 2].map(|tag| Key::load(&client(patient(&server.url()), 1), tag));
    for work in keys.map(|key| key.start_work()) {
        work.finish();
    }
    assert_eq!(mock.loads(), 2);
    assert_eq!(metric(&worker, "keys_loaded_total"), 2.0);
    assert_eq!(metric(&worker, "bootstraps_total"), mock.jobs() as f64);
}

#[test]
fn more_keys_than_the_cache_holds_take_turns_and_a_larger_one_is_refused() {
    let (server, mock) = (server!(), Mock::default());
    let mut settings = worker_settings(&server.url());
    settings.cache_bytes = 2 * stored_bytes(SHAPE);
    let _worker = Worker::start(mock.clone(), settings).unwrap();
    let cluster = client(patient(&server.url()), 1);
    let callers = [1, 2, 3, 4].map(|tag| {
        let key = Key::load(&cluster, tag);
        thread::spawn(move || key.check_jobs(40))
    });
    wait_until("all are answered", || {
        assert!(mock.keys() <= 2);
        callers.iter().all(|caller| caller.is_finished())
    });
    callers
        .into_iter()
        .for_each(|caller| caller.join().unwrap());

    let large = KeyShape::new(30, 1, 64, (8, 2), (4, 4));
    let error = Key::try_load(&cluster, large, 1).err().unwrap();
    assert!(
        matches!(&error, Error::UnsupportedKey(cause) if cause.contains("cache")),
        "{error}"
    );
}

#[test]
fn the_promise_covers_each_sound_worker_that_is_there_and_no_other_takes_work() {
    let server = server!();
    let [exact, rough, wild] = [Mock::held(), noisy(1e-6), noisy(1e-2)];
    let _workers = [&exact, &wild].map(|mock| worker(&server.url(), mock));
    let rough_worker = worker(&server.url(), &rough);
    let cluster = client(patient(&server.url()), 3);
    let key = Key::load(&cluster, 1);
    let stock = mock::key(SHAPE, 1).stock_budget().unwrap();
    let promised = cluster.noise(&stock).unwrap().rotation_sigma();
    assert!((promised / stock.with_added_variance(1e-6, 0.0).rotation_sigma() - 1.0).abs() < 1e-6);

    let work = key.start_work();
    wait_until("the rough worker works", || rough.jobs() > 0);
    exact.release();
    work.finish();
    assert_eq!(wild.jobs(), 0);
    rough_worker.stop();
}

#[test]
fn a_worker_that_comes_later_takes_no_work_beyond_the_promise() {
    let (server, exact, rough) = (server!(), Mock::held(), noisy(1e-6));
    let _first = worker(&server.url(), &exact);
    let cluster = client(patient(&server.url()), 1);
    let work = Key::load(&cluster, 1).start_work();
    let second = worker(&server.url(), &rough);
    wait_for_workers(&cluster, 2);
    wait_until("it refuses", || metric(&second, "keys_refused_total") > 0.0);
    exact.release();
    work.finish();
    assert_eq!(rough.jobs(), 0);
}

#[test]
fn a_key_is_refused_if_every_worker_is_too_noisy_for_it() {
    let server = server!();
    let _worker = worker(&server.url(), &noisy(1e-2));
    let error = Key::try_load(&client(patient(&server.url()), 1), SHAPE, 1)
        .err()
        .unwrap();
    let names_it = |cause: &str| cause.contains("2^-40.0 is allowed");
    assert!(
        matches!(&error, Error::UnsupportedKey(cause) if names_it(cause)),
        "{error}"
    );
}

#[test]
fn an_unlike_worker_that_stays_busy_does_not_keep_a_key_from_loading() {
    let (server, stuck) = (server!(), Mock::held());
    let _first = worker(&server.url(), &stuck);
    let key = Key::load(&client(patient(&server.url()), 1), 1);
    let caller = thread::spawn(move || key.check_jobs(40));
    wait_until("it is full", || stuck.jobs() >= 2 * mock::FILL);
    let _second = worker(&server.url(), &noisy(1e-6));

    let mut settings = brisk(&server.url());
    settings.timeout = std::time::Duration::from_secs(3);
    let load = || {
        Key::try_load(
            &fpt_cluster::Cluster::open(settings.clone()).ok()?,
            SHAPE,
            2,
        )
        .ok()
    };
    fpt_cluster_rig::wait_for("the key loads", load);
    stuck.release();
    caller.join().unwrap();
}
