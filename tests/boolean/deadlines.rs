//! A device that never returns fails its callers once they have set a deadline.

use crate::awaited::block_on;
use crate::keys::{SMALL, client_key};
use crate::mock::{Mock, STOCK, assert_answers, echo, gates, instances, job, load, submit, until};
use fpt_backend::queue::KeyQueue;
use fpt_backend::{Backend, Error, Gate};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::time::{Duration, Instant};

const SHORT: Duration = Duration::from_millis(40);
const LONG: Duration = Duration::from_secs(300);

fn stalled() -> Mock {
    Mock::new(|_| {
        loop {
            std::thread::park();
        }
    })
}

fn open(mock: Mock, limit: Duration) -> Backend {
    Backend::new(mock).unwrap().with_deadline(limit)
}

/// Checks that `call` fails with the short deadline, and not before it.
#[track_caller]
fn assert_late<T>(call: impl FnOnce() -> Result<T, Error>) {
    let start = Instant::now();
    let error = call().err().expect("the call should fail");
    assert!(
        matches!(error, Error::Deadline { limit: SHORT, .. }),
        "{error}"
    );
    assert!(start.elapsed() >= SHORT);
}

async fn call(queue: &KeyQueue) -> Result<u64, Error> {
    Ok(queue.submit_async(job(1)).await?.await?[0][0])
}

#[test]
fn jobs_fail_in_the_device_in_the_lane_and_before_it() {
    let queue = load(&open(stalled(), SHORT));
    for _ in 0..2 {
        assert_late(|| queue.submit(job(0))?.wait());
        assert_late(|| block_on(call(&queue)));
    }
    let ticket = queue.submit(job(0)).unwrap();
    until(|| ticket.is_ready());

    while queue.submit(job(0)).is_ok() {}
    assert_late(|| queue.submit(job(0)));
    assert_late(|| block_on(queue.submit_async(job(0))));
    let drawn = AtomicU64::new(0);
    let endless = std::iter::repeat_with(|| job(drawn.fetch_add(1, SeqCst)));
    assert_late(|| queue.run(endless).next().unwrap());
    assert_eq!(drawn.load(SeqCst), 12);
}

#[test]
fn gates_and_programs_fail_whether_or_not_the_device_takes_graphs() {
    let client = client_key(&SMALL);
    let bits = [true, false].map(|bit| client.encrypt(bit));
    for mock in [stalled(), stalled().with_graphs()] {
        let key = open(mock, SHORT).boolean_key(&STOCK).unwrap();
        assert_late(|| key.try_and(&bits[0], &bits[1]));
        assert_late(|| key.packed_gates(&[Gate::OR; 99], &[&bits[0]; 99], &[&bits[1]; 99]));
        let program = gates(12);
        let inputs = vec![bits[0].clone(); 13];
        // More than there is room for in the device.
        for _ in 0..3 {
            assert_late(|| program.run(&key, &inputs));
        }
        let start = Instant::now();
        for request in Vec::from_iter((0..4000).map(|_| program.run_async(&key, &inputs))) {
            assert!(matches!(block_on(request), Err(Error::Deadline { .. })));
        }
        // They do not each wait for a run of their own, which would take 40 s.
        assert!(start.elapsed() < Duration::from_secs(30));
    }
}

#[test]
fn late_jobs_are_spared_the_device_and_the_key_goes_on() {
    let (mock, runs) = Mock::held();
    let (_, patient) = mock.open();
    let hasty = patient.with_deadline(SHORT);
    let mut tickets = submit(&patient, 0..1);
    let first = runs.next();
    let late = submit(&hasty, 50..80);
    tickets.extend(submit(&patient, 1..3));
    until(|| late.iter().all(|ticket| ticket.is_ready()));
    drop(first);
    assert_eq!(runs.next().tags, [1, 2]);
    assert_answers(tickets, 0..3);
    assert_eq!(patient.stats().jobs, 3);
    for ticket in late {
        assert!(matches!(ticket.wait(), Err(Error::Deadline { .. })));
    }
}

#[test]
fn a_short_deadline_wakes_its_task_while_a_long_one_is_set() {
    let (_, queue) = stalled().open();
    let (patient, hasty) = (queue.with_deadline(LONG), queue.with_deadline(SHORT));
    assert_late(|| {
        block_on(async {
            tokio::select! {
                biased;
                _ = call(&patient) => panic!("the device answered"),
                outcome = call(&hasty) => outcome,
            }
        })
    });
}

#[test]
fn a_deadline_that_is_kept_changes_nothing() {
    for limit in [LONG, Duration::MAX] {
        let queue = load(&open(Mock::new(echo).with_graphs(), limit));
        assert_answers(submit(&queue, 0..100), 0..100);
        assert_eq!(block_on(call(&queue)), Ok(1));
        let program = gates(3);
        let results = queue
            .run_graph(program.graph(), instances(&program, 5..9))
            .unwrap();
        let expected = Vec::from_iter(instances(&program, 5..9).map(|values| values[..3].to_vec()));
        assert_eq!(results, expected);
        assert_eq!(queue.stats().bootstraps, 101 + 12);

        let too_few = instances(&program, 0..3).map(|values| values[..1].to_vec());
        let error = queue.run_graph(program.graph(), too_few).unwrap_err();
        assert!(error.to_string().contains("4 inputs"), "{error}");
    }
}

#[test]
fn dropping_a_stalled_backend_and_its_keys_does_not_hang() {
    // The run never gives up the lock that freeing a key needs.
    static BUS: Mutex<()> = Mutex::new(());
    let mock = Mock {
        on_key_drop: || drop(BUS.lock()),
        ..Mock::new(|jobs| {
            std::mem::forget(BUS.lock());
            (stalled().run)(jobs)
        })
    };
    let backend = open(mock, SHORT);
    let (busy, idle) = (load(&backend), load(&backend));
    let ticket = busy.with_deadline(LONG).submit(job(0)).unwrap();
    until(|| BUS.try_lock().is_err());
    let dropper = std::thread::spawn(move || drop((ticket, backend, busy, idle)));
    until(|| dropper.is_finished());
}

#[test]
fn a_sound_device_is_freed_with_its_last_key_under_a_deadline() {
    let mock = Mock::new(echo);
    let device = std::sync::Arc::downgrade(&mock.run);
    let queue = load(&open(mock, LONG));
    assert_answers(submit(&queue, 0..3), 0..3);
    drop(queue);
    assert_eq!(device.strong_count(), 0);
}
