//! `fpt devices`, and how flags and variables choose the device, its threads and the parameters.

use crate::program::{Run, fpt};
use std::process::Command;

/// Opens the device and loads a small key, but computes nothing.
fn open(flags: &str) -> Command {
    fpt(&format!("life --generations 0 --params paper-2 {flags}"))
}

#[test]
fn the_list_says_whether_each_device_opens_and_why() {
    let cpu = |simd| {
        let report = fpt("devices").env("FPT_SIMD", simd).json();
        let mut devices = report["devices"].as_array().unwrap().iter();
        devices
            .find(|device| device["name"] == "cpu")
            .unwrap()
            .clone()
    };
    for (simd, available) in [("scalar", true), ("mmx", false)] {
        let cpu = cpu(simd);
        assert_eq!(cpu["available"], available);
        assert!(cpu["reason"].as_str().unwrap().contains(simd));
    }
    let (listed, _) = fpt("devices").env("FPT_SIMD", "scalar").ends_with(0);
    let warning = format!(
        "warning: {}",
        cpu("scalar")["warnings"][0].as_str().unwrap()
    );
    assert!(
        warning.contains("scalar") && listed.contains(&warning),
        "{listed}"
    );
    assert!(
        fpt("devices")
            .ends_with(0)
            .0
            .starts_with("cpu    available")
    );
}

#[test]
fn the_variable_chooses_the_device_unless_the_flag_does() {
    assert_eq!(
        open("").env("FPT_DEVICE", "cpu:threads=3").json()["threads"],
        3
    );
    assert_eq!(open("").env("FPT_DEVICE", "").json()["device"], "cpu");
    open("")
        .env("FPT_DEVICE", "abacus")
        .is_refused("unknown device `abacus`");

    let report = open("--device cpu:simd=scalar --threads 5")
        .env("FPT_DEVICE", "abacus")
        .json();
    assert!(
        report["simd"] == "scalar" && report["threads"] == 5,
        "{report}"
    );
}

#[test]
fn a_weak_simd_level_and_weak_parameters_are_warned_of() {
    let (out, err) = open("").env("FPT_SIMD", "scalar").ends_with(0);
    assert!(out.contains("Device cpu (scalar)"), "{out}");
    assert!(err.contains("scalar"), "{err}");
    assert!(
        err.contains("warning: paper-2 is below today's standards"),
        "{err}"
    );
}

#[test]
fn a_simd_level_that_the_cpu_lacks_is_a_failed_device() {
    let foreign = if cfg!(target_arch = "aarch64") {
        "avx2"
    } else {
        "neon"
    };
    let (out, err) = open("").env("FPT_SIMD", foreign).ends_with(1);
    assert!(out.is_empty() && err.contains(foreign), "{err}");
}

#[test]
fn bad_settings_are_refused_with_their_cause() {
    open("").env("FPT_SIMD", "mmx").is_refused("FPT_SIMD=mmx");
    open("--device cpu:speed=11").is_refused("speed=11");
    open("--device cpu:threads=2 --threads 1").is_refused("contradicts");
    open("--threads 0").is_refused("--threads");
    open("--threads 1025").is_refused("1024");
    open("--seed x").is_refused("--seed");
}
