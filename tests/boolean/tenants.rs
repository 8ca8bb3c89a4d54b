//! Many keys on one device: each has its counters, its callers and its share.

use crate::keys::{Keys, Pack, SMALL, client_key};
use crate::mock::{
    Mock, STOCK, assert_answers, echo, gates, instances, job, load, submit, tags, until,
};
use crate::process::apart;
use fpt_backend::device::Options;
use fpt_backend::params::Noise;
use fpt_backend::queue::KeyQueue;
use fpt_backend::{Backend, Error};
use rayon::prelude::*;
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

#[test]
fn each_key_counts_its_own_work_and_the_backend_counts_all() {
    let fail_on_nine = |jobs: &[_]| match tags(jobs)[..] {
        [9] => Err(Error::device("mock", "too hot")),
        _ => echo(jobs),
    };
    let (backend, one) = Mock::new(fail_on_nine).with_graphs().open();
    let other = load(&backend);
    assert_answers(submit(&one, 0..5), 0..5);
    assert_answers(submit(&one.clone(), 5..7), 5..7);
    assert!(other.submit(job(9)).unwrap().wait().is_err());
    let program = gates(4);
    let three = instances(&program, 0..3);
    other.run_graph(program.graph(), three).unwrap();

    let counts = [one.stats(), other.stats(), backend.stats()];
    assert_eq!(
        counts.map(|stats| (stats.jobs, stats.bootstraps, stats.failed_jobs)),
        [(7, 7, 0), (13, 12, 1), (20, 19, 1)]
    );
    assert_eq!(counts[0].busy + counts[1].busy, counts[2].busy);
}

#[test]
fn a_key_gives_the_backend_that_made_it() {
    let noise = Noise::new(1e-6, 1e-9, -40.0).unwrap();
    let backend = Backend::new(Mock::new(echo)).unwrap().with_noise(noise);
    let key = backend.boolean_key(&STOCK).unwrap();
    let second = load(&key.backend());
    assert_answers(submit(&second, 0..3), 0..3);
    assert_eq!(second.noise(), Some(noise));
    assert_eq!((backend.stats().jobs, key.stats().jobs), (3, 0));
}

#[test]
fn from_env_shares_a_device_while_it_is_in_use_and_counts_apart() {
    static OPENED: AtomicUsize = AtomicUsize::new(0);
    apart(&[("FPT_DEVICE", "mock")], || {
        let (mock, runs) = Mock::held();
        let open = move |_: &mut Options| {
            OPENED.fetch_add(1, SeqCst);
            Ok(mock.clone())
        };
        Backend::register("mock", open).unwrap();
        let load_anew = |_| load(&Backend::from_env().unwrap());
        let keys = Vec::from_par_iter((0..8).into_par_iter().map(load_anew));
        assert_eq!(OPENED.load(SeqCst), 1);

        let tickets = submit(&keys[0], 0..1);
        drop(runs.next());
        assert_answers(tickets, 0..1);
        let jobs = |index: usize| keys[index].backend().stats().jobs;
        assert_eq!((jobs(0), jobs(1)), (1, 0));

        // A run that never ends must not tie later callers to its device.
        drop(submit(&keys[0], 1..2));
        let _stalled = runs.next();
        drop(keys);
        Backend::from_env().unwrap();
        assert_eq!(OPENED.load(SeqCst), 2);
    });
}

#[test]
fn single_gates_fill_batches_under_install() {
    // In a process of its own, where no other pool takes from the budget.
    apart(&[], || {
        let Keys { client, key, .. } = Keys::new(&SMALL);
        let pack = Pack::new(&client, 24);
        let gate = |index| pack.run_one(&key, index);
        let outputs: Vec<_> = key.install(|| (0..24).into_par_iter().map(gate).collect());
        pack.assert_right(&client, &outputs);

        let (mock, runs) = Mock::held();
        let key = Backend::new(mock).unwrap().boolean_key(&STOCK).unwrap();
        assert_eq!(key.install(rayon::current_num_threads), 24);
        let queued = Barrier::new(25);
        let call = |thread: rayon::BroadcastContext| {
            let ticket = key.queue().submit(job(thread.index() as u64)).unwrap();
            queued.wait();
            ticket.wait().unwrap();
        };
        drop(submit(key.queue(), 99..100));
        let first = runs.next();
        std::thread::scope(|scope| {
            scope.spawn(|| key.install(|| rayon::broadcast(call)));
            queued.wait();
            drop(first);
            assert_eq!([(); 2].map(|()| runs.next().tags.len()), [12, 12]);
        });
    });
}

#[test]
fn a_key_whose_callers_all_wait_does_not_hold_up_anothers() {
    let backend = Backend::new(Mock::new(echo)).unwrap();
    let [heavy, light] = [(); 2].map(|()| backend.boolean_key(&STOCK).unwrap());
    let [inside, served] = [(); 2].map(|()| AtomicUsize::new(0));
    std::thread::scope(|scope| {
        scope.spawn(|| {
            heavy.install(|| {
                rayon::broadcast(|thread| {
                    if thread.index() + 1 == thread.num_threads() {
                        inside.store(1, SeqCst);
                    }
                    until(|| served.load(SeqCst) == 1);
                })
            })
        });
        until(|| inside.load(SeqCst) == 1);
        light.install(|| served.store(1, SeqCst));
    });
}

#[test]
fn a_light_key_waits_for_one_run_of_a_heavy_keys_programs() {
    let (mock, runs) = Mock::held();
    let (backend, light) = mock.open();
    let (heavy, program) = (backend.boolean_key(&STOCK).unwrap(), gates(12));
    let inputs = vec![vec![client_key(&SMALL).encrypt(true); 13]; 50];
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| program.run_many(&heavy, &inputs).unwrap());
        }
        let first = runs.next();
        let tickets = submit(&light, 7..8);
        drop(first);
        assert!((0..2).any(|_| runs.next().tags == [7]));
        assert_answers(tickets, 7..8);
        drop(runs);
    });
}

#[test]
fn a_key_has_few_whole_graphs_in_the_device_however_many_threads_it_has() {
    // A run has 12 jobs, and there is room for two runs.
    for (width, most) in [(100, 2), (12, 2), (4, 6), (1, 24)] {
        let (mock, runs) = Mock::held();
        let (backend, heavy) = mock.with_graphs().open();
        let (light, program) = (load(&backend), gates(width));
        let run = |queue: &KeyQueue, tag| {
            queue.run_graph(program.graph(), instances(&program, tag..tag + 1))
        };
        std::thread::scope(|scope| {
            for _ in 0..30 {
                scope.spawn(|| run(&heavy, 1).unwrap());
            }
            let mut held = Vec::from_iter((0..most).map(|_| runs.next()));
            // Time for one too many to show itself; a bounded key passes however long this takes.
            std::thread::sleep(Duration::from_millis(50));
            scope.spawn(|| run(&light, 2).unwrap());
            assert_eq!(runs.next().tags, [2]);
            held.pop();
            assert_eq!(runs.next().tags, [1]);
            drop(runs);
        });
        assert_eq!(heavy.stats().bootstraps, 30 * width as u64);
    }
}

#[test]
fn a_whole_graph_may_run_others_to_make_its_instances() {
    let device = Mock::new(echo).with_graphs();
    let (_, queue) = device.open();
    let queue = queue.with_deadline(Duration::from_secs(60));
    let program = gates(12);
    let within = |inner: &dyn Fn()| {
        let lazy = instances(&program, 0..1).inspect(|_| inner());
        queue.run_graph(program.graph(), lazy).unwrap();
    };
    within(&|| within(&|| within(&|| ())));
    assert_eq!(queue.stats().bootstraps, 36);
}
