//! Small files that stand for very many ciphertexts, under a cap of 4 GB on the address space.
#![cfg(target_os = "linux")]

use crate::client_server::{Desk, payload};
use crate::files::in_shell;
use crate::program::Run;
use std::process::Command;
use tfhe::boolean::ciphertext::Ciphertext;

/// Each thread reserves address space, so their number must not follow the machine's cores.
fn capped(desk: &Desk, arguments: &str) -> Command {
    let mut command = in_shell(desk, "ulimit -v 4000000; exec", arguments);
    command
        .env("RAYON_NUM_THREADS", "2")
        .env("MALLOC_ARENA_MAX", "2");
    command
}

/// Binary AIGER whose outputs all repeat its first input.
fn fan(inputs: usize, outputs: usize) -> Vec<u8> {
    let header = format!("aig {inputs} {inputs} 0 {outputs} 0\n");
    (header + &"2\n".repeat(outputs)).into_bytes()
}

#[test]
fn many_cycles_of_very_many_outputs_run() {
    let desk = Desk(tempfile::tempdir().unwrap());
    desk.write("wide", &fan(1, 30_000));
    let (text, _) = capped(&desk, "run wide --threads 2 --cycles 48 --input 1").ends_with(0);
    assert!(text.starts_with(&("f".repeat(7_500) + "\n").repeat(48)));
}

#[test]
fn many_cycles_of_very_many_held_inputs_run() {
    let desk = Desk::new("default");
    desk.write("wide", &fan(30_000, 1));
    desk.write("one", &fan(1, 1));
    desk.fpt("encrypt one --input 1 --out bit").ends_with(0);
    let bit = desk.open::<Vec<Vec<Ciphertext>>>("bit").concat();
    let inputs = vec![vec![bit[0].clone(); 30_000]];
    desk.seal("wide.bits", b"FPT-BITS", &payload(&inputs));

    capped(
        &desk,
        "eval wide wide.bits --threads 2 --cycles 48 --out out",
    )
    .ends_with(0);
    assert_eq!(desk.fpt("decrypt out").ends_with(0).0, "1\n".repeat(48));
    capped(
        &desk,
        "eval wide wide.bits wide.bits wide.bits --threads 2 --out out",
    )
    .is_refused("with the files before it");
}

#[test]
fn what_no_memory_could_hold_is_refused() {
    let desk = Desk::new("toy");
    desk.write("wide", &fan(1 << 24, 1));
    capped(&desk, "run wide --threads 2 --input 1").is_refused("limit of 512 MiB for one cycle");
    let many_cycles = format!("--cycles 1000 --input {}", "0 ".repeat(1000));
    capped(&desk, &format!("encrypt wide --out x {many_cycles}")).is_refused("limit of 256 MiB");

    // An empty group is 8 bytes in a file, and several times that in memory.
    let groups = 5_000_000;
    let payload = [&u64::to_le_bytes(groups as u64)[..], &vec![0; 8 * groups]].concat();
    desk.seal("empty", b"FPT-BITS", &payload);
    capped(&desk, "decrypt empty").is_refused("past the limit of 4194304");
}
