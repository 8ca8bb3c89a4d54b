//! Whatever breaks, each answer is right and arrives once, or the caller is told why not.

use crate::mock::{FAILS, Mock, PANICS, SHAPE};
use crate::rig::{Key, block_on, brisk, client, metric, patient, server, wait_for_workers, worker};
use fpt_cluster::{Cluster, Settings};
use fpt_cluster_rig::{Link, Server, wait_until};
use std::thread;
use std::time::{Duration, Instant};

fn wait_until_at_work(mock: &Mock) {
    wait_until("the worker holds a task", || mock.jobs() > 0);
}

#[test]
fn a_killed_worker_s_tasks_go_to_one_that_comes_later() {
    let (server, doomed) = (server!(), Mock::held());
    let first = worker(&server.url(), &doomed);
    let work = Key::load(&client(brisk(&server.url()), 1), 1).start_work();
    wait_until_at_work(&doomed);
    drop(first);
    let _second = worker(&server.url(), &Mock::default());
    work.finish();
}

#[test]
fn a_frozen_worker_s_tasks_go_to_another_and_its_late_answers_harm_nothing() {
    let (server, sleeper) = (server!(), Mock::held());
    let link = Link::to(&server);
    let first = worker(&link.url(), &sleeper);
    let key = Key::load(&client(brisk(&server.url()), 1), 1);
    let work = key.start_work();
    wait_until_at_work(&sleeper);
    link.freeze();
    let second = worker(&server.url(), &Mock::default());
    work.finish();

    second.stop();
    let work = key.start_work();
    sleeper.release();
    link.mend();
    work.finish();
    wait_until("it holds nothing", || metric(&first, "tasks_held") == 0.0);
}

#[test]
fn a_slow_task_outlasts_its_lease_and_stays_where_it_is() {
    let (server, slow, spare) = (server!(), Mock::held(), Mock::default());
    let _first = worker(&server.url(), &slow);
    let mut settings = brisk(&server.url());
    let lease = Duration::from_secs(6);
    settings.lease = Some(lease);
    let key = Key::load(&client(settings, 1), 1);
    let caller = thread::spawn(move || key.check_jobs(1));
    wait_until_at_work(&slow);
    let _second = worker(&server.url(), &spare);
    // Here the time itself is the condition.
    thread::sleep(lease * 3 / 2);
    slow.release();
    caller.join().unwrap();
    assert_eq!((slow.jobs(), spare.jobs()), (1, 0));
}

#[test]
fn a_restarted_server_only_delays_whether_or_not_it_kept_its_store() {
    for loses_its_store in [false, true] {
        let (mut server, doomed) = (server!(), Mock::held());
        let first = worker(&server.url(), &doomed);
        let work = Key::load(&client(brisk(&server.url()), 1), 1).start_work();
        wait_until_at_work(&doomed);
        server.kill();
        drop(first);
        if loses_its_store {
            server.wipe();
        }
        server.resume();
        // This one has to fetch the key and the graph anew.
        let _second = worker(&server.url(), &Mock::default());
        work.finish();
    }
}

#[test]
fn a_worker_outlives_its_server() {
    let (mut server, mock) = (server!(), Mock::held());
    let _worker = worker(&server.url(), &mock);
    let work = Key::load(&client(brisk(&server.url()), 1), 1).start_work();
    wait_until_at_work(&mock);
    server.kill();
    mock.release();
    server.resume();
    work.finish();
}

#[test]
fn a_cut_connection_only_delays_on_either_side() {
    for cuts_the_client in [false, true] {
        let (server, mock) = (server!(), Mock::held());
        let (to_client, to_worker) = (Link::to(&server), Link::to(&server));
        let worker = worker(&to_worker.url(), &mock);
        let work = Key::load(&client(brisk(&to_client.url()), 1), 1).start_work();
        wait_until_at_work(&mock);
        let link = if cuts_the_client {
            &to_client
        } else {
            &to_worker
        };
        link.cut();
        mock.release();
        wait_until("its answers are lost", || {
            metric(&worker, "tasks_held") == 0.0
        });
        link.mend();
        work.finish();
    }
}

#[test]
fn a_worker_that_stops_answers_what_it_holds_and_takes_no_more() {
    let (server, leaver, heir) = (server!(), Mock::held(), Mock::default());
    let first = worker(&server.url(), &leaver);
    let cluster = client(patient(&server.url()), 1);
    let key = Key::load(&cluster, 1);
    let caller = thread::spawn(move || key.check_jobs(40));
    wait_until_at_work(&leaver);
    let stopping = thread::spawn(|| first.stop());
    let _second = worker(&server.url(), &heir);
    wait_until_at_work(&heir);
    assert!(!stopping.is_finished());
    leaver.release();
    stopping.join().unwrap();
    caller.join().unwrap();
    assert_eq!(leaver.jobs() + heir.jobs(), 40);
    wait_for_workers(&cluster, 1);
}

#[test]
fn a_broken_worker_s_tasks_go_to_a_sound_one() {
    let (server, sound) = (server!(), Mock::held());
    let broken = Mock {
        is_broken: true,
        ..Mock::default()
    };
    let _workers = [&broken, &sound].map(|mock| worker(&server.url(), mock));
    let work = Key::load(&client(patient(&server.url()), 2), 1).start_work();
    wait_until_at_work(&broken);
    sound.release();
    work.finish();
}

#[test]
fn a_job_that_fails_or_panics_on_every_worker_fails_its_caller_alone() {
    let (server, mocks) = (server!(), [Mock::default(), Mock::default()]);
    let workers = mocks.each_ref().map(|mock| worker(&server.url(), mock));
    let key = Key::load(&client(patient(&server.url()), 2), 1);
    let work = key.start_work();
    for (mark, cause) in [(FAILS, "a cog has slipped"), (PANICS, "a fuse has blown")] {
        let error = key.error_of(mark);
        assert!(
            error.contains("on every worker") && error.contains(cause),
            "{error}"
        );
    }
    work.finish();
    for worker in &workers {
        assert_eq!(metric(worker, "tasks_failed_total"), 2.0);
    }
}

#[test]
fn a_job_that_ends_each_worker_fails_its_caller() {
    let (server, mut mock) = (server!(), Mock::held());
    let mut current = worker(&server.url(), &mock);
    let mut settings = brisk(&server.url());
    settings.attempts = 2;
    let key = Key::load(&client(settings, 1), 1);
    let caller = thread::spawn(move || key.error_of(0));
    wait_until("the caller is told", || {
        if mock.jobs() > 0 {
            mock = Mock::held();
            current = worker(&server.url(), &mock);
        }
        caller.is_finished()
    });
    let error = caller.join().unwrap();
    assert!(
        error.contains("workers vanished while they held"),
        "{error}"
    );
}

const TIMEOUT: Duration = Duration::from_secs(3);

fn hasty(url: &str) -> Settings {
    let mut settings = brisk(url);
    settings.timeout = TIMEOUT;
    settings
}

#[track_caller]
fn assert_fails_late(cause: &str, call: impl FnOnce() -> String) {
    let start = Instant::now();
    let error = call();
    assert!(error.contains(cause), "{error}");
    assert!(start.elapsed() >= TIMEOUT);
}

/// A slow machine may itself take longer than the timeout, so setting up is tried until it holds.
fn hasty_client(server: &Server) -> Cluster {
    fpt_cluster_rig::wait_for("it opens", || Cluster::open(hasty(&server.url())).ok())
}

#[test]
fn with_no_worker_a_caller_fails_at_its_deadline_and_can_go_on_later() {
    let server = server!();
    let cluster = hasty_client(&server);
    let load = || Key::try_load(&cluster, SHAPE, 1);
    assert_fails_late("no worker", || load().err().unwrap().to_string());

    let worker = worker(&server.url(), &Mock::default());
    let key = fpt_cluster_rig::wait_for("the key loads", || load().ok());
    worker.stop();
    assert_fails_late("no worker", || key.error_of(0));
}

#[test]
fn with_no_server_a_caller_fails_at_its_deadline() {
    let server = server!();
    let (link, _worker) = (Link::to(&server), worker(&server.url(), &Mock::default()));
    let open = || Cluster::open(hasty(&link.url()));
    let load = || Key::try_load(&open().ok()?, SHAPE, 1).ok();
    let key = fpt_cluster_rig::wait_for("the key loads", load);
    link.cut();
    assert_fails_late("no server", || key.error_of(0));
    assert_fails_late("no server", || open().err().unwrap().to_string());
}

/// The messages in the store and in the work queue, and the lanes.
fn held_by(server: &Server) -> [u64; 3] {
    block_on(async {
        let nats = async_nats::connect(server.url()).await.unwrap();
        let jetstream = async_nats::jetstream::new(nats);
        let state = async |name| {
            let stream = jetstream.get_stream(name).await.unwrap();
            stream.cached_info().state.clone()
        };
        let (blobs, tickets) = (state("FPT_V1_BLOBS").await, state("FPT_V1_TICKETS").await);
        [
            blobs.messages,
            tickets.messages,
            tickets.consumer_count as u64,
        ]
    })
}

#[test]
fn a_dead_client_s_jobs_and_keys_expire() {
    let (server, mock) = (server!(), Mock::held());
    let (link, worker) = (Link::to(&server), worker(&server.url(), &mock));
    let mut settings = brisk(&link.url());
    settings.expiry = Duration::from_secs(3);
    let key = Key::load(&client(settings, 1), 1);
    let caller = thread::spawn(move || key.check_jobs(100));
    wait_until("tickets wait", || {
        mock.jobs() > 0 && held_by(&server)[1] > 10
    });
    link.cut();
    mock.release();

    wait_until("the server holds nothing", || held_by(&server) == [0; 3]);
    wait_until("the worker holds nothing", || {
        mock.keys() == 0 && metric(&worker, "key_bytes") == 0.0
    });
    assert!(mock.jobs() < 20);

    // A client that only seemed dead sends it all again.
    link.mend();
    caller.join().unwrap();
}
