//! The program on the `cuda` device, with a stand-in for NVIDIA's driver on its library search path.

use crate::program::{Run, fpt};
use fpt_cuda_stand_in::{ADA, Gpu, HOPPER, environment};
use std::process::Command;

fn on(gpus: &[Gpu], arguments: &str) -> Command {
    let mut command = fpt(arguments);
    command.envs(environment(env!("CARGO_TARGET_TMPDIR"), gpus));
    command
}

fn entry(mut command: Command) -> serde_json::Value {
    let report = command.json();
    let mut devices = report["devices"].as_array().unwrap().iter();
    let found = devices.find(|device| device["name"] == "cuda");
    found.expect("cuda is always listed").clone()
}

#[test]
fn the_list_names_each_gpu_and_warns_of_weak_doubles() {
    let cuda = entry(on(&[HOPPER, ADA], "devices"));
    let reason = cuda["reason"].as_str().unwrap();
    assert_eq!(cuda["available"], true, "{reason}");
    assert!(
        reason.contains(HOPPER.name) && reason.contains(ADA.name),
        "{reason}"
    );
    let (listed, _) = on(&[HOPPER, ADA], "devices").ends_with(0);
    assert_eq!(
        listed.matches("weak double precision").count(),
        1,
        "{listed}"
    );
}

#[test]
fn with_no_gpu_it_is_listed_and_never_replaced() {
    assert!(entry(fpt("devices"))["reason"].is_string());
    assert_eq!(entry(on(&[], "devices"))["available"], false);
    let (out, err) = on(&[], "life --generations 1 --device cuda").ends_with(1);
    assert!(out.is_empty() && err.contains("finds no GPU"), "{err}");
}

#[test]
fn life_matches_the_clear_game() {
    // A key of full size on the fast kernels, and a longer game on the plain ones.
    for game in [
        "--size 3x4 --generations 1 --edges dead",
        "--size 6x6 --generations 4 --params toy",
    ] {
        let clear = fpt(&format!("life {game} --plain")).json();
        let played = on(&[HOPPER], &format!("life {game} --device cuda")).json();
        assert_eq!(played["device"], "cuda");
        assert!(clear["population"].as_u64().unwrap() > 0);
        for field in ["cells", "bootstraps", "wrong"] {
            assert_eq!(played[field], clear[field], "{field} with {game}");
        }
    }
}
