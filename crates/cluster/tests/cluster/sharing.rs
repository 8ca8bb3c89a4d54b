//! How work is shared among workers, and what the device says of them.

use crate::mock::{FILL, Mock, SHAPE};
use crate::rig::{Key, block_on, client, patient, server, wait_for_workers, worker};
use fpt_cluster_rig::wait_until;
use fpt_core::Device;
use std::thread;

#[test]
fn a_stuck_worker_holds_only_what_fills_it_twice() {
    let (server, stuck, quick) = (server!(), Mock::held(), Mock::default());
    let _first = worker(&server.url(), &stuck);
    let key = Key::load(&client(patient(&server.url()), 1), 1);
    let caller = thread::spawn(move || key.check_jobs(200));
    wait_until("it is full", || stuck.jobs() >= 2 * FILL);
    let _second = worker(&server.url(), &quick);
    wait_until("all are begun", || stuck.jobs() + quick.jobs() == 200);
    assert_eq!(stuck.jobs(), 2 * FILL);
    stuck.release();
    caller.join().unwrap();
}

#[test]
fn many_instances_travel_whole_and_one_wide_instance_is_spread() {
    let (server, mocks) = (server!(), [Mock::held(), Mock::held()]);
    let _workers = mocks.each_ref().map(|mock| worker(&server.url(), mock));
    let key = Key::load(&client(patient(&server.url()), 2), 1);
    let wide = key.clone();
    let caller = thread::spawn(move || wide.check_graph(100, 1));
    wait_until("both work", || mocks.iter().all(|mock| mock.jobs() > 0));
    mocks.iter().for_each(Mock::release);
    caller.join().unwrap();
    let instances = || mocks.iter().map(Mock::instances).sum::<usize>();
    assert_eq!(instances(), 0);

    key.check_graph(100, 7);
    key.check_graph(1, 1);
    key.check_graph(1, 0);
    assert_eq!(instances(), 8);
}

#[test]
fn the_device_s_room_and_speed_follow_the_workers() {
    let server = server!();
    let start = || worker(&server.url(), &Mock::default());
    let _first = start();
    let cluster = client(patient(&server.url()), 1);
    let _key = Key::load(&cluster, 1);
    let size = || {
        (
            cluster.present_room().unwrap(),
            cluster.speed(&SHAPE).unwrap().per_second,
        )
    };
    assert_eq!(size(), (2 * FILL, 100.0));

    let second = start();
    wait_for_workers(&cluster, 2);
    assert_eq!(size(), (4 * FILL, 200.0));
    second.stop();
    wait_for_workers(&cluster, 1);
    assert_eq!(size(), (2 * FILL, 100.0));
}

#[test]
fn it_can_be_opened_used_and_dropped_inside_another_runtime() {
    let server = server!();
    block_on(async {
        let _worker = worker(&server.url(), &Mock::default());
        Key::load(&client(patient(&server.url()), 1), 1).check_jobs(3);
    });
}
