//! A measurement: the host's processor time for each gate, on a card that takes none.

use crate::card::Fault;
use crate::kernel::{build, hollow};
use crate::rig::in_child;
use fpt_backend::params::PAPER_1;
use fpt_backend::{Backend, Gate};
use fpt_core::Parameters;
use std::time::Instant;
use tfhe::boolean::prelude::{ClientKey, ServerKey};

const PACK: usize = 1200;
const PACKS: usize = 25;

/// User and system time of all this process's threads, in the kernel's ticks of 10 ms.
fn processor_ms() -> f64 {
    let stat = std::fs::read_to_string("/proc/self/stat").unwrap();
    let fields = stat.rsplit(')').next().unwrap().split_whitespace();
    10.0 * fields
        .skip(11)
        .take(2)
        .map(|ticks| ticks.parse::<f64>().unwrap())
        .sum::<f64>()
}

#[test]
#[ignore = "a measurement; docs/reference/xrt.md has the command"]
fn for_each_gate_of_paper_1() {
    in_child(|| {
        let client = ClientKey::new(&PAPER_1);
        let backend = Backend::open("xrt:xclbin=fpt.xclbin").unwrap();
        let key = backend.boolean_key(&ServerKey::new(&client)).unwrap();
        let bits: Vec<_> = (0..=PACK)
            .map(|index| client.encrypt(index % 3 == 0))
            .collect();
        let pack = || {
            key.packed_gates(&[Gate::NAND; PACK], &bits[1..], &bits[..PACK])
                .unwrap()
        };
        pack();
        for _ in 0..3 {
            let (before, start) = (processor_ms(), Instant::now());
            let gates: usize = (0..PACKS).map(|_| pack().len()).sum();
            println!(
                "{:.1} µs of processor time a gate; {:.1} gates per ms",
                1000.0 * (processor_ms() - before) / gates as f64,
                gates as f64 / start.elapsed().as_secs_f64() / 1000.0
            );
        }
    });
    let Some(rig) = hollow(&build(&Parameters::PAPER_1, 128, 1), &[Fault::None]) else {
        return;
    };
    println!("{}", rig.apart());
    let runs = rig.log(0).runs;
    assert!(12 * runs >= (3 * PACKS + 1) * PACK, "{runs}");
}
