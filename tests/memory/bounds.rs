//! A key is held once and freed with its last handle, and the queue's memory is constant.

use crate::heap::{HEAP, PEAK, TURN, falls_below, memory};
use fpt_backend::device::{Device, Job, KeyMaterial, KeySwitch, LoadedKey, Output, Table};
use fpt_backend::{Backend, Error};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;
use tfhe::boolean::prelude::*;

#[test]
fn one_copy_of_a_key_serves_all_clones_and_threads_and_goes_with_the_last() {
    let _turn = TURN.lock();
    // Both halves of this key are over 32 MiB, past which the C library keeps no freed block.
    let client = ClientKey::new(&BooleanParameters {
        ks_level: DecompositionLevelCount(8),
        ..DEFAULT_PARAMETERS
    });
    let stock = ServerKey::new(&client);
    let backend = Backend::open("cpu:threads=64").unwrap();
    let yes = client.encrypt(true);
    let kept_bits = match backend.property("simd").unwrap().as_str() {
        "avx512" => 48,
        _ => 64,
    };
    let spectrum = stock.bootstrapping_key_size_bytes() * kept_bits / 64;
    let size = (spectrum + stock.key_switching_key_size_bytes()) as f64;

    let start = memory();
    let assert_copies = |copies: f64, when: &str| {
        let now = memory();
        let [heap, resident] = [0, 1].map(|i| (now[i] - start[i]) / size);
        println!("{when}: {resident:.3} keys resident, {heap:.3} on the heap");
        assert!(heap < 0.05 && (resident - copies).abs() < 0.1, "{when}");
    };
    let key = backend.boolean_key(&stock).unwrap();
    assert_copies(1.0, "loaded");

    let mut clones = vec![key; 16];
    std::thread::scope(|scope| {
        for key in &clones {
            scope.spawn(|| assert!(client.decrypt(&key.and(&yes, &yes))));
        }
    });
    assert_copies(1.0, "used by 16 clones");

    clones.truncate(1);
    assert!(client.decrypt(&clones[0].or(&yes, &yes)));
    assert_copies(1.0, "one clone left");
    drop(clones);
    // A thread that came too late to help with the last gate holds the key until it has seen that.
    assert!(falls_below(1, start[1] + 0.1 * size), "the key stays");
    assert_copies(0.0, "dropped");
}

/// Returns each input. It stalls on job 100, so that the queue fills to its bound.
struct Echo;

impl Device for Echo {
    fn name(&self) -> &str {
        "echo"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(Self))
    }

    fn runs_in_flight(&self) -> usize {
        1
    }
}

impl LoadedKey for Echo {
    fn run(&self, jobs: &[Job]) -> Result<Vec<Output>, Error> {
        if jobs.iter().any(|job| job.input()[0] == 100) {
            std::thread::sleep(Duration::from_millis(10));
        }
        Ok(jobs.iter().map(|job| vec![job.input().to_vec()]).collect())
    }
}

#[test]
fn a_million_jobs_take_no_more_memory_than_ten_thousand() {
    let _turn = TURN.lock();
    let client = ClientKey::new(&BooleanParameters {
        lwe_dimension: LweDimension(8),
        ..DEFAULT_PARAMETERS
    });
    let backend = Backend::new(Echo).unwrap();
    let key = backend.boolean_key(&ServerKey::new(&client)).unwrap();
    let (queue, table) = (key.queue(), Table::new(vec![0; 512]));
    let job = |i: u64| Job::bootstrap(vec![i; 9], table.clone(), KeySwitch::After);

    // Half of the jobs are streamed, and half are submitted with their tickets thrown away.
    let peak = |count: u64| {
        let (before, start) = (backend.stats(), HEAP.load(Relaxed));
        PEAK.store(start, Relaxed);
        (0..count / 2).for_each(|i| drop(queue.submit(job(i)).unwrap()));
        assert!(
            queue
                .run((count / 2..count).map(job))
                .all(|output| output.is_ok())
        );
        assert_eq!(backend.stats().since(&before).jobs, count);
        PEAK.load(Relaxed) - start
    };
    let (few, many) = (peak(10_000), peak(1_000_000));
    println!("{few} bytes for ten thousand jobs, {many} for a million");
    // How the last run overlaps the next moves the peak by a few batches; a leak of one bit a job
    // would move it by more.
    assert!(many < few + 50_000 && few < 200_000);
}
