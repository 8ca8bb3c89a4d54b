//! Callers of every kind on an erratic device, who drop tickets, keys and the backend as they go.
//! A seed fixes the dice of the device and of each caller; the system picks who meets which throw.
//!
//! Every job must run once, every answer must be right or the device's error, and the device must
//! be freed in the end.

use crate::erratic::{Erratic, Record};
use crate::keys::{Pack, client_key};
use crate::mock::until;
use fpt_backend::circuit::{Circuit, Program, Wire};
use fpt_backend::device::{Job, KeySwitch, Output, Table};
use fpt_backend::params::TOY;
use fpt_backend::queue::Ticket;
use fpt_backend::{Backend, BooleanKey, Error};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, LazyLock};
use tfhe::boolean::prelude::*;

const SEEDS: u64 = 60;
const CALLERS: u64 = 5;
const CALLS: usize = 7;

struct Fixture {
    client: ClientKey,
    stock: ServerKey,
    pack: Pack,
    /// Adds two numbers of three bits.
    adder: Program,
    bits: [Ciphertext; 2],
}

static FIXTURE: LazyLock<Fixture> = LazyLock::new(|| {
    let mut circuit = Circuit::new();
    let (a, b) = (circuit.input(3), circuit.input(3));
    let mut sum = vec![Wire::constant(false)];
    for (a, b) in a.into_iter().zip(b) {
        let (carry, odd) = (sum.pop().unwrap(), circuit.xor(a, b));
        sum.extend([circuit.xor(odd, carry), circuit.mux(odd, carry, a)]);
    }
    circuit.output(&sum);
    let client = client_key(&TOY.parameters);
    Fixture {
        stock: ServerKey::new(&client),
        pack: Pack::new(&client, 24),
        adder: Program::gate_by_gate(&circuit).unwrap(),
        bits: [false, true].map(|bit| client.encrypt(bit)),
        client,
    }
});

/// A job whose output has `tag` for its body.
fn job(tag: u64) -> Job {
    let (n, size) = (TOY.shape().lwe_dimension, TOY.shape().polynomial_size);
    Job::bootstrap(
        vec![0; n + 1],
        Table::new(vec![tag; size]),
        KeySwitch::After,
    )
}

/// The value of a call that succeeded. Any other call must blame the device.
fn survived<T>(result: Result<T, Error>) -> Option<T> {
    let blamed =
        |error| assert!(matches!(error, Error::Device { device, .. } if device == "erratic"));
    result.map_err(blamed).ok()
}

struct Caller {
    dice: StdRng,
    backend: Option<Backend>,
    key: BooleanKey,
    last_tag: u64,
    tickets: Vec<(u64, Ticket)>,
    /// Each tag that the queue took, and if its answer was read, whether that was a success.
    given: HashMap<u64, Option<bool>>,
}

impl Caller {
    fn call(&mut self) {
        let Fixture {
            client,
            stock,
            pack,
            adder,
            bits,
        } = &*FIXTURE;
        match self.dice.gen_range(0..8) {
            0 | 1 => self.submit(),
            2 => self.stream(),
            3 => {
                let results = self
                    .key
                    .packed_gates(&pack.gates, &pack.lefts, &pack.rights);
                survived(results).inspect(|results| pack.assert_right(client, results));
            }
            4 => {
                let chosen = survived(self.key.try_mux(&bits[0], &bits[0], &bits[1]));
                assert!(chosen.is_none_or(|chosen| client.decrypt(&chosen)));
            }
            5 => {
                let both = self.dice.gen_range(0..64);
                let inputs = Vec::from_iter((0..6).map(|i| bits[both >> i & 1].clone()));
                let sums = survived(adder.run_many(&self.key, &[&inputs; 2]));
                for sum in sums.into_iter().flatten() {
                    let bits = sum.iter().rev().map(|bit| usize::from(client.decrypt(bit)));
                    assert_eq!(bits.fold(0, |sum, bit| 2 * sum + bit), both % 8 + both / 8);
                }
            }
            _ if self.dice.gen_ratio(1, 4) => self.backend = None,
            _ => {
                // The old key goes while its jobs may still wait.
                let backend = self.backend.as_ref();
                if let Some(key) = backend.and_then(|backend| survived(backend.boolean_key(stock)))
                {
                    self.key = key;
                }
            }
        }
    }

    /// Submits jobs, and keeps half of the tickets for the end.
    fn submit(&mut self) {
        for _ in 0..self.dice.gen_range(1..20) {
            self.last_tag += 1;
            let ticket = self.key.queue().submit(job(self.last_tag)).unwrap();
            self.given.insert(self.last_tag, None);
            if self.dice.r#gen() {
                self.tickets.push((self.last_tag, ticket));
            }
        }
    }

    /// Begins a stream, and walks away from it.
    fn stream(&mut self) {
        let (first, wanted) = (self.last_tag + 1, self.dice.gen_range(1..30));
        let tags = (first..first + 30).inspect(|&tag| self.last_tag = tag);
        let outputs: Vec<_> = self.key.queue().run(tags.map(job)).take(wanted).collect();
        self.given
            .extend((first..=self.last_tag).map(|tag| (tag, None)));
        for (tag, output) in (first..).zip(outputs) {
            self.given.insert(tag, Some(succeeded(tag, output)));
        }
    }

    fn run(mut self) -> HashMap<u64, Option<bool>> {
        (0..CALLS).for_each(|_| self.call());
        drop((self.key, self.backend));
        for (tag, ticket) in self.tickets {
            if tag % 2 == 0 {
                until(|| ticket.is_ready());
            }
            self.given.insert(tag, Some(succeeded(tag, ticket.wait())));
        }
        self.given
    }
}

fn succeeded(tag: u64, answer: Result<Output, Error>) -> bool {
    let output = survived(answer);
    output
        .inspect(|lwes| assert_eq!(lwes[0].last(), Some(&tag)))
        .is_some()
}

/// Returns once the device and all its keys are freed.
fn storm(seed: u64) -> Record {
    let device = Erratic::new(seed);
    let (record, backend) = (device.record.clone(), Backend::new(device).unwrap());
    let mut loads = std::iter::repeat_with(|| survived(backend.boolean_key(&FIXTURE.stock)));
    let key = loads.find_map(|key| key).unwrap();
    let callers = Vec::from_iter((0..CALLERS).map(|index| {
        let caller = Caller {
            dice: StdRng::seed_from_u64(SEEDS + seed * CALLERS + index),
            backend: Some(backend.clone()),
            key: key.clone(),
            last_tag: index << 32,
            tickets: Vec::new(),
            given: HashMap::new(),
        };
        std::thread::spawn(|| caller.run())
    }));
    drop((key, backend));

    until(|| callers.iter().all(|caller| caller.is_finished()));
    let given = callers
        .into_iter()
        .flat_map(|caller| caller.join().unwrap());
    let mut given: HashMap<_, _> = given.collect();
    until(|| Arc::strong_count(&record) == 1);
    let record = Arc::into_inner(record).unwrap().into_inner().unwrap();
    for (tag, succeeded) in &record.ran {
        let seen = given.remove(tag).expect("a job ran twice");
        assert!(
            seen.is_none_or(|seen| seen == *succeeded),
            "job {tag} got another run's fate"
        );
    }
    assert!(given.is_empty(), "these jobs never ran: {given:?}");
    record
}

#[test]
fn an_erratic_device_loses_no_ticket_and_hangs_no_caller() {
    let (mut faults, mut jobs) = (HashSet::new(), [0; 2]);
    for seed in 0..SEEDS {
        println!("seed {seed}");
        let record = storm(seed);
        faults.extend(record.faults);
        record
            .ran
            .iter()
            .for_each(|&(_, succeeded)| jobs[usize::from(succeeded)] += 1);
    }
    println!("{} tagged jobs failed and {} succeeded", jobs[0], jobs[1]);
    assert_eq!(faults.len(), 4 * 4, "some fault never came at some moment");
    assert!(jobs[0] > 0 && jobs[1] > jobs[0]);
}
