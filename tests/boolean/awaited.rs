//! Tasks await jobs and programs. One thread runs all of a test's tasks, so none may block.

use crate::circuit::{adder, decrypt, encrypt, keys};
use crate::keys::{SMALL, client_key, cpu};
use crate::mock::{Mock, STOCK, assert_answers, gates, job, submit, until};
use fpt_backend::{Backend, Error};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;
use tfhe::boolean::ciphertext::Ciphertext;

/// Fails if the future is never woken.
pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    runtime.enable_time().build().unwrap().block_on(async {
        tokio::select! {
            biased;
            () = tokio::time::sleep(Duration::from_secs(120)) => panic!("no wake-up came"),
            output = future => output,
        }
    })
}

fn poll<F: Future + Unpin>(future: &mut F) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(Waker::noop()))
}

#[test]
fn a_thousand_tasks_on_one_thread_overfill_a_lane_and_fill_batches() {
    let (mock, runs) = Mock::held();
    let (_, queue) = mock.open();
    drop(submit(&queue, 0..1));
    let first = runs.next();
    block_on(async {
        let spawn = |tag| {
            let queue = queue.clone();
            tokio::spawn(async move { queue.submit_async(job(tag)).await?.await })
        };
        let tasks = Vec::from_iter((0..1000).map(spawn));
        // This task is the last, so all others are waiting when it lets the device go.
        tokio::spawn(async move { drop((runs, first)) });
        for (tag, task) in (0..).zip(tasks) {
            assert_eq!(task.await.unwrap().unwrap()[0][0], tag);
        }
    });
    assert_eq!(queue.stats().batches, 1 + 1000u64.div_ceil(12));
}

#[test]
fn a_job_that_waits_for_room_is_taken_back_with_its_future() {
    let (mock, runs) = Mock::held();
    let (_, queue) = mock.open();
    drop(submit(&queue, 0..1));
    let first = runs.next();
    let tickets = submit(&queue, 0..48);
    let [mut dropped, mut kept] = [98, 99].map(|tag| Box::pin(queue.submit_async(job(tag))));
    assert!(poll(&mut dropped).is_pending() && poll(&mut kept).is_pending());
    drop((dropped, first));
    let [.., last] = [(); 5].map(|()| runs.next().tags);
    assert_eq!(last, [99]);
    assert_answers(tickets, 0..48);
    assert_answers(vec![block_on(kept).unwrap()], 99..100);
}

#[test]
fn a_ticket_wakes_the_task_that_polled_it_last_and_answers_once() {
    let (mock, runs) = Mock::held();
    let (_, queue) = mock.open();
    let mut ticket = queue.submit(job(7)).unwrap();
    let run = runs.next();
    assert!(poll(&mut ticket).is_pending());
    let output = block_on(async {
        tokio::spawn(async move { drop(run) });
        (&mut ticket).await
    });
    assert_eq!(output.unwrap()[0][0], 7);
    assert!(matches!(ticket.wait(), Err(Error::Input(_))));
}

#[test]
fn a_waker_that_panics_stops_no_worker() {
    struct Broken;
    impl Wake for Broken {
        fn wake(self: Arc<Self>) {
            std::panic::resume_unwind(Box::new("the executor is gone"));
        }
    }
    let (mock, runs) = Mock::held();
    let (_, queue) = mock.open();
    let mut ticket = pin!(queue.submit(job(7)).unwrap());
    let waker = Waker::from(Arc::new(Broken));
    let context = &mut Context::from_waker(&waker);
    assert!(ticket.as_mut().poll(context).is_pending());
    drop(runs);
    assert_answers(submit(&queue, 0..3), 0..3);
}

#[test]
fn awaited_programs_give_what_blocking_ones_give() {
    let (client, _, key) = keys(&cpu(), &SMALL);
    let programs = [4, 6].map(|width| (width, key.compile(&adder(width)).unwrap()));
    block_on(async {
        let mut tasks = Vec::new();
        for (number, (width, program)) in (0..100u64).zip(programs.iter().cycle()) {
            let inputs = encrypt(&client, number | 5 << width, 2 * width);
            let sum = ((number % (1 << width)) + ((number >> width) | 5)) % (1 << width);
            tasks.push((tokio::spawn(program.run_async(&key, &inputs)), sum));
        }
        let error = programs[0].1.run_async(&key, &[]).await.unwrap_err();
        assert!(error.to_string().contains("8 input bits"), "{error}");
        for (task, sum) in tasks {
            assert_eq!(decrypt(&client, &task.await.unwrap().unwrap()), sum);
        }
    });
}

#[test]
fn requests_that_wait_run_together_and_dropped_ones_do_not_run() {
    let (mock, runs) = Mock::held();
    let key = Backend::new(mock).unwrap().boolean_key(&STOCK).unwrap();
    let (client, program) = (client_key(&SMALL), gates(1));
    let inputs = [true, false].map(|bit| client.encrypt(bit));
    let request = |_| program.run_async(&key, &inputs);
    let mut requests = Vec::from_iter((0..1).map(request));
    let first = runs.next();
    requests.extend((1..100).map(request));
    requests.truncate(2 + 24);
    drop((runs, first));
    for request in requests {
        block_on(request).unwrap();
    }
    // Two ran alone or side by side, and the others filled two batches.
    let stats = key.stats();
    assert_eq!(stats.jobs, 26);
    assert!(stats.batches <= 4, "{stats:?}");
}

#[test]
fn a_request_whose_input_fails_its_run_fails_alone() {
    let (held, runs) = Mock::held();
    let refuse_true = move |jobs: &[_]| {
        let outputs = (held.run)(jobs)?;
        match crate::mock::tags(jobs)[0] < 1 << 63 {
            true => Err(Error::Input("it is true".into())),
            false => Ok(outputs),
        }
    };
    let backend = Backend::new(Mock::new(refuse_true).with_graphs()).unwrap();
    let (key, program) = (backend.boolean_key(&STOCK).unwrap(), gates(1));
    let bits = [false, false, false, true, false];
    let request = |bit| program.run_async(&key, &[bit; 2].map(Ciphertext::Trivial));
    let requests = bits.map(request);
    drop(runs);
    assert_eq!(requests.map(|request| block_on(request).is_err()), bits);
}

#[test]
#[cfg(target_os = "linux")]
fn two_thousand_awaited_programs_take_two_threads_which_then_end() {
    let threads = || std::fs::read_dir("/proc/self/task").unwrap().count();
    crate::process::apart(&[], || {
        let (mock, runs) = Mock::held();
        let key = Backend::new(mock).unwrap().boolean_key(&STOCK).unwrap();
        let (client, program) = (client_key(&SMALL), gates(1));
        let inputs = [true, false].map(|bit| client.encrypt(bit));
        let before = threads();
        let requests = Vec::from_iter((0..2000).map(|_| program.run_async(&key, &inputs)));
        assert!(threads() <= before + 2);
        drop(runs);
        block_on(async {
            for request in requests {
                request.await.unwrap();
            }
        });
        until(|| threads() <= before);
    });
}
