//! How the queue cuts jobs into runs. The test holds each run open, so nothing rests on timing.

use crate::keys::SMALL;
use crate::mock::{Mock, assert_answers, echo, job, load, submit, until};
use fpt_backend::device::{Job, KeySwitch, Table};
use fpt_backend::queue::Stats;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Barrier};
use std::time::{Duration, Instant};

#[test]
fn a_lone_job_does_not_wait_for_a_full_batch() {
    let (mock, runs) = Mock::held();
    let (_, queue) = mock.open();
    let tickets = submit(&queue, 7..8);
    let run = runs.next();
    assert_eq!(run.tags, [7]);
    assert!(!tickets[0].is_ready());
    drop(run);
    assert_answers(tickets, 7..8);
}

#[test]
fn jobs_fill_the_devices_own_batches_while_it_is_busy() {
    for (batch_size, batches_per_run, sizes, batches) in [
        (12, 1, &[12, 12, 5][..], 4),
        (8, 1, &[8, 8, 8, 5], 5),
        (5, 3, &[15, 14], 7),
        (1, 20, &[20, 9], 30),
    ] {
        let (mock, runs) = Mock::held();
        let (backend, queue) = Mock {
            batch_size,
            batches_per_run,
            ..mock
        }
        .open();
        let mut tickets = submit(&queue, 0..1);
        let first = runs.next();
        tickets.extend(submit(&queue, 1..30));
        drop(first);
        for &size in sizes {
            assert_eq!(runs.next().tags.len(), size);
        }
        assert_answers(tickets, 0..30);
        let stats = backend.stats();
        assert_eq!(
            (stats.jobs, stats.batches, stats.slots),
            (30, batches, batches * batch_size as u64)
        );
    }
}

#[test]
fn the_jobs_of_many_threads_share_a_batch() {
    let (mock, runs) = Mock::held();
    let (_, queue) = mock.open();
    drop(submit(&queue, 99..100));
    let (first, queued) = (runs.next(), Barrier::new(13));
    std::thread::scope(|scope| {
        for tag in 0..12 {
            let (queue, queued) = (&queue, &queued);
            scope.spawn(move || {
                let tickets = submit(queue, tag..tag + 1);
                queued.wait();
                assert_answers(tickets, tag..tag + 1);
            });
        }
        queued.wait();
        drop(first);
        assert_eq!(runs.next().tags.len(), 12);
    });
}

#[test]
fn keys_take_turns_and_never_share_a_run() {
    let (mock, runs) = Mock::held();
    let (backend, one) = mock.open();
    let other = load(&backend);
    drop(submit(&one, 99..100));
    let first = runs.next();
    let (ones, others) = (submit(&one, 0..20), submit(&other, 50..53));
    drop(first);
    for tags in [0..12, 50..53, 12..20] {
        assert_eq!(runs.next().tags, tags.collect::<Vec<_>>());
    }
    assert_answers(ones, 0..20);
    assert_answers(others, 50..53);
}

#[test]
fn runs_overlap_and_may_end_in_any_order() {
    let (mock, runs) = Mock::held();
    let (_, queue) = Mock {
        runs_in_flight: 3,
        ..mock
    }
    .open();
    let start = |tag| (submit(&queue, tag..tag + 1), runs.next());
    let started: Vec<_> = (0..3).map(start).collect();
    for (tickets, run) in started.into_iter().rev() {
        let tag = run.tags[0];
        drop(run);
        assert_answers(tickets, tag..tag + 1);
    }
}

#[test]
fn few_jobs_are_shared_evenly_only_where_that_saves_time() {
    for (scales_with_fill, count, sizes) in [
        (true, 2, &[1, 1][..]),
        (true, 8, &[2; 4]),
        (true, 11, &[2, 3, 3, 3]),
        (true, 48, &[12; 4]),
        (false, 8, &[8]),
        (false, 25, &[1, 12, 12]),
    ] {
        let (mock, runs) = Mock::held();
        let (_, queue) = Mock {
            runs_in_flight: 4,
            scales_with_fill,
            ..mock
        }
        .open();
        let producer = std::thread::spawn(move || queue.run((0..count).map(job)).flatten().count());
        let mut held: Vec<_> = sizes.iter().map(|_| runs.next()).collect();
        held.sort_by_key(|run| run.tags.len());
        assert_eq!(
            held.into_iter()
                .map(|run| run.tags.len())
                .collect::<Vec<_>>(),
            sizes
        );
        assert_eq!(producer.join().unwrap() as u64, count);
    }
}

#[test]
fn the_jobs_after_the_last_full_round_are_shared_evenly() {
    for (count, sizes) in [
        (24, &[12, 12][..]),
        (36, &[12, 12, 6, 6]),
        (27, &[12, 12, 2, 1]),
    ] {
        let (mock, runs) = Mock::held();
        let (_, queue) = Mock {
            runs_in_flight: 2,
            scales_with_fill: true,
            ..mock
        }
        .open();
        // One worker stays busy, so that the other shows each run in turn.
        let mut busy: Vec<_> = (0..2)
            .map(|_| (submit(&queue, 0..1), runs.next()))
            .collect();
        let tickets = submit(&queue, 0..count);
        busy.pop();
        let seen: Vec<_> = sizes.iter().map(|_| runs.next().tags.len()).collect();
        assert_eq!(seen, sizes);
        assert_answers(tickets, 0..count);
    }
}

/// Runs of 4,096 jobs, four at once.
fn as_wide_as_a_gpu(mock: Mock) -> Mock {
    Mock {
        batch_size: 128,
        batches_per_run: 32,
        runs_in_flight: 4,
        ..mock
    }
}

#[test]
fn one_thread_fills_every_run_of_a_wide_device_and_a_lone_job_does_not_wait_for_more() {
    let (mock, runs) = Mock::held();
    let (backend, queue) = as_wide_as_a_gpu(mock).open();
    assert_eq!(backend.jobs_to_fill(), 4 * 4096);
    let lone = submit(&queue, 7..8);
    assert_eq!(runs.next().tags, [7]);
    assert_answers(lone, 7..8);

    let jobs = std::iter::repeat_n(job(0), 20 * 4096);
    let producer = std::thread::spawn(move || queue.run(jobs).flatten().count());
    for _ in 0..5 {
        let held: Vec<_> = (0..4).map(|_| runs.next()).collect();
        assert!(held.iter().all(|run| run.tags.len() == 4096));
    }
    assert_eq!(producer.join().unwrap(), 20 * 4096);
}

#[test]
fn a_wide_device_starts_on_its_first_run_while_the_second_is_prepared() {
    let (mock, runs) = Mock::held();
    let (_, queue) = as_wide_as_a_gpu(mock).open();
    let mut runs = Some(runs);
    let jobs = (0..4097).map(|tag| {
        if tag == 4096 {
            assert_eq!(runs.take().unwrap().next().tags.len(), 4096);
        }
        job(tag)
    });
    assert_eq!(queue.run(jobs).flatten().count(), 4097);
}

#[test]
fn a_fast_producer_waits_once_four_rounds_are_queued() {
    let (mock, runs) = Mock::held();
    let (_, queue) = mock.open();
    drop(submit(&queue, 0..1));
    let (first, queued) = (runs.next(), Arc::new(AtomicU64::new(0)));
    let count = queued.clone();
    let producer = std::thread::spawn(move || {
        let tickets = (0..500).map(|tag| queue.submit(job(tag)).unwrap());
        tickets
            .inspect(|_| _ = count.fetch_add(1, SeqCst))
            .collect()
    });
    until(|| queued.load(SeqCst) >= 48);
    // Time for an unbounded queue to show itself; a bounded one passes however long this takes.
    std::thread::sleep(Duration::from_millis(50));
    assert_eq!(queued.load(SeqCst), 48);
    drop((first, runs));
    assert_answers(producer.join().unwrap(), 0..500);
}

#[test]
fn an_endless_stream_is_drawn_only_a_little_ahead_and_in_full_batches() {
    let (backend, queue) = Mock::new(echo).open();
    let drawn = AtomicU64::new(0);
    let jobs = std::iter::repeat_with(|| job(drawn.fetch_add(1, SeqCst)));
    for (tag, output) in (0..1000).zip(queue.run(jobs)) {
        assert_eq!(output.unwrap()[0][0], tag);
        assert!((tag + 12..=tag + 48).contains(&drawn.load(SeqCst)));
    }
    assert!(backend.stats().batches < 500);
}

#[test]
fn no_job_is_lost_among_many_producers_keys_and_workers() {
    for scales_with_fill in [false, true] {
        let (backend, one) = Mock {
            runs_in_flight: 3,
            batch_size: 2,
            scales_with_fill,
            ..Mock::new(echo)
        }
        .open();
        let queues = [one, load(&backend)];
        std::thread::scope(|scope| {
            for (thread, queue) in (0..8).zip(queues.iter().cycle()) {
                scope.spawn(move || {
                    for size in 0..60 {
                        let tags = thread * 100..thread * 100 + size;
                        let outputs = queue.run(tags.clone().map(job));
                        assert!(outputs.map(|output| output.unwrap()[0][0]).eq(tags));
                    }
                });
            }
        });
        assert_eq!(backend.stats().jobs, 8 * (0..60).sum::<u64>());
    }
}

#[test]
fn the_counters_tell_each_step_and_the_time_that_runs_were_open() {
    let (mock, runs) = Mock::held();
    let (backend, queue) = mock.open();
    assert_eq!(
        (backend.stats(), backend.stats().slot_fill()),
        (Stats::default(), 0.0)
    );
    let (outer, tickets) = (Instant::now(), submit(&queue, 0..1));
    let (run, inner) = (runs.next(), Instant::now());
    std::thread::sleep(Duration::from_millis(5));
    let least = inner.elapsed();
    drop(run);
    assert_answers(tickets, 0..1);
    assert!((least..=outer.elapsed()).contains(&backend.stats().busy));

    let cpu = fpt_backend::Backend::open("cpu:threads=1").unwrap();
    let table = Table::new(vec![0; SMALL.polynomial_size.0]).with_outputs([0, 1, 2]);
    let jobs = [
        Job::bootstrap(vec![0; 17], table.clone(), KeySwitch::After),
        Job::bootstrap(vec![0; 17], table.clone(), KeySwitch::Omitted),
        Job::bootstrap(vec![0; 513], table, KeySwitch::Before),
    ];
    assert_eq!(load(&cpu).run(jobs).flatten().count(), 3);
    let stats = cpu.stats();
    assert_eq!(
        (stats.bootstraps, stats.key_switches, stats.slot_fill()),
        (3, 4, 0.25)
    );
    assert_eq!(stats.since(&stats), Stats::default());
    assert_eq!(backend.stats().jobs, 1);
}

#[test]
fn queued_jobs_outlive_their_neighbours_tickets_their_key_and_their_backend() {
    let (mock, runs) = Mock::held();
    let device = Arc::downgrade(&mock.run);
    let (backend, queue) = mock.open();
    drop(submit(&queue, 0..5));
    let tickets = submit(&queue, 5..30);
    drop((backend, queue));
    assert_eq!(device.strong_count(), 2);
    drop(runs);
    assert_answers(tickets, 5..30);
    until(|| device.strong_count() == 0);
}
