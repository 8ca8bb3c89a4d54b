//! Right results from the simulated kernel, and wrong ones as soon as a sync is missing.

use crate::card::{Fault, Transfer};
use crate::kernel::{TOY, WIDTH, build, hollow, map, simulated, simulated_with};
use crate::rig::Run;
use crate::xclbin::Xclbin;
use fpt_core::Parameters;

#[test]
fn every_kind_of_job_gives_the_models_bits_from_one_upload_of_the_key() {
    let Some(rig) = simulated(&[Fault::None]) else {
        return;
    };
    let (report, _) = rig.selftest(48, "").json(0);
    assert_eq!(
        (&report["wrong"], &report["different"]),
        (&0.into(), &0.into())
    );
    assert_eq!(report["checks"].as_array().unwrap().len(), 2);

    let (log, stripes) = (rig.log(0), map(&TOY).ports().len() - 1);
    assert_eq!(log.key_transfers, stripes);
    assert!(log.overlap >= 3, "{log:?}");
    assert_eq!(log.left_at_close, Some(0));
}

#[test]
fn three_kernels_of_one_card_work_at_once_each_from_its_own_channels() {
    let build = build(&Parameters::TOY, WIDTH, 3);
    let Some(rig) = simulated_with(&build, &[Fault::None]) else {
        return;
    };
    let rtl = format!("rtl --params toy --width {WIDTH} --kernels 3 --out kit");
    rig.fpt(&rtl).ends_with(0);
    let read = |name: &str| std::fs::read_to_string(rig.path("kit").join(name)).unwrap();
    // As Vitis does when it misses timing.
    let lowered = read("u55c.cfg").replace("=0:200", "=0:187");
    let linked = Xclbin::link(&read("kernel.xml"), &lowered);
    std::fs::write(rig.path("fpt.xclbin"), linked.bytes()).unwrap();

    let (report, _) = rig.selftest(72, "").json(0);
    assert!(report["wrong"] == 0 && report["different"] == 0, "{report}");
    assert!(
        report["kernels"] == 3 && report["clock_mhz"] == 187,
        "{report}"
    );
    let (log, stripes) = (rig.log(0), map(&build).ports().len() - 1);
    assert!(
        log.busy == 3 && log.runs_of.iter().all(|&runs| runs >= 2),
        "{log:?}"
    );
    assert_eq!(
        (log.key_transfers, log.left_at_close),
        (3 * stripes, Some(0))
    );
}

#[test]
fn a_card_of_several_kernels_that_hangs_is_named_once_at_its_deadline() {
    let Some(rig) = hollow(&build(&Parameters::TOY, WIDTH, 3), &[Fault::HangsAfter(0)]) else {
        return;
    };
    let (_, errors) = rig.selftest(72, "timeout=0.5").ends_with(1);
    let last = errors.lines().last().unwrap();
    assert_eq!(
        last.matches("card 0: the kernel hangs").count(),
        1,
        "{errors}"
    );
}

#[test]
fn hundreds_of_runs_share_the_buffers_of_those_in_flight() {
    let Some(rig) = hollow(&TOY, &[Fault::None]) else {
        return;
    };
    // The card computes nothing, so the results are wrong.
    rig.selftest(1200, "").ends_with(1);
    let (log, stripes) = (rig.log(0), map(&TOY).ports().len() - 1);
    // Six callers, with at most two runs each, of two buffers.
    assert!(log.runs > 300 && log.allocated <= stripes + 24, "{log:?}");
}

#[test]
fn a_set_with_no_key_switch_runs_on_the_kernel_that_fpt_rtl_builds_for_it() {
    let build = build(&Parameters::TOY.without_key_switch(), WIDTH, 1);
    let Some(rig) = simulated_with(&build, &[Fault::None]) else {
        return;
    };
    let rtl = format!("rtl --params toy-no-ks --width {WIDTH} --out kit");
    rig.fpt(&rtl).ends_with(0);
    let read = |name: &str| std::fs::read_to_string(rig.path("kit").join(name)).unwrap();
    assert!(!read("fpt.v").contains("m_axi_switch"));
    let linked = Xclbin::link(&read("kernel.xml"), &read("u55c.cfg"));
    std::fs::write(rig.path("kit.xclbin"), linked.bytes()).unwrap();

    let device = "--device xrt:xclbin=kit.xclbin,timeout=300";
    let selftest = format!("selftest --params toy-no-ks --seed 1 --count 12 {device}");
    let (report, _) = rig.fpt(&selftest).json(0);
    assert!(report["wrong"] == 0 && report["different"] == 0);
    assert_eq!(rig.log(0).key_transfers, map(&build).key_ports());

    std::fs::write(rig.path("blinker.rle"), "x = 3, y = 1\n3o!\n").unwrap();
    let life = "life blinker.rle --size 4x4 --generations 1 --params toy-no-ks";
    let (encrypted, _) = rig.fpt(&format!("{life} {device}")).json(0);
    let (clear, _) = rig.fpt(&format!("{life} --plain")).json(0);
    assert!(encrypted["cells"] == clear["cells"] && encrypted["population"] == 3);
}

#[test]
fn the_hosts_key_switch_gives_the_same_bits() {
    let Some(rig) = simulated(&[Fault::None]) else {
        return;
    };
    assert_eq!(rig.selftest(5, "key-switch=host").json(0).0["different"], 0);
    assert_eq!(rig.log(0).key_transfers, map(&TOY).key_ports());
}

#[test]
fn life_on_two_cards_decrypts_to_the_clear_game() {
    let Some(rig) = simulated(&[Fault::None; 2]) else {
        return;
    };
    std::fs::write(rig.path("blinker.rle"), "x = 3, y = 1\n3o!\n").unwrap();
    let life = "life blinker.rle --size 4x4 --generations 1 --params toy";
    let device = "--device xrt:xclbin=fpt.xclbin,cards=0+1,timeout=300";
    let (encrypted, _) = rig.fpt(&format!("{life} {device}")).json(0);
    let (clear, _) = rig.fpt(&format!("{life} --plain")).json(0);
    assert_eq!(encrypted["cells"], clear["cells"]);
    assert_eq!(encrypted["population"], 3);

    let runs = [0, 1].map(|card| rig.log(card).runs as u64);
    assert!(runs[0] > 0 && runs[1] > 0, "{runs:?}");
    assert!(12 * (runs[0] + runs[1]) >= encrypted["bootstraps"].as_u64().unwrap());
}

#[test]
fn leaving_out_one_sync_of_any_kind_fails() {
    for transfer in [Transfer::Key, Transfer::Inputs] {
        let Some(rig) = simulated(&[Fault::Skips(transfer)]) else {
            return;
        };
        let (out, err) = rig.selftest(4, "").ends_with(1);
        assert!(
            out.contains("Failed.") || err.contains("overflowed"),
            "{out}\n{err}"
        );
    }
    let Some(rig) = simulated(&[Fault::Skips(Transfer::Results)]) else {
        return;
    };
    rig.selftest(4, "")
        .fails(1, "its status did not reach the host");
}

#[test]
fn selftest_compares_the_bits_of_fixed_point_devices_only_and_in_their_own_formats() {
    let Some(rig) = simulated(&[]) else { return };
    let selftest = |device: &str| {
        rig.fpt(&format!("selftest --params toy --device {device}"))
            .json(0)
    };
    let (report, warnings) = selftest("cpu");
    assert!(
        report["wrong"] == 0 && report["different"].is_null() && warnings.contains("no security")
    );
    assert_eq!(selftest("model:key=24,threads=1").0["different"], 0);
}
