//! `fpt rtl`.

use crate::program::{Run, fpt};
use std::path::Path;
use std::process::Command;

fn rtl(flags: &str, out: &Path) -> Command {
    let mut command = fpt(&format!("rtl {flags} --out"));
    command.arg(out);
    command
}

#[test]
fn the_papers_sets_get_the_papers_shape_and_rate_within_its_dsps() {
    let out = tempfile::tempdir().unwrap();
    let own = out.path().join("fpt_kernel_wrapper.v");
    std::fs::write(&own, "// a user's file").unwrap();
    for (set, cycles, rate, dsps) in [("paper-2", 16, "25.0", 5980), ("paper-1", 12, "28.4", 5494)]
    {
        let report = rtl(&format!("--params {set} --width 128"), out.path()).json();
        assert_eq!(
            [&report["width"], &report["inverse_width"], &report["batch"]],
            [128, 64, 12]
        );
        assert_eq!(
            [&report["cycles_per_cmux"], &report["latency_cycles"]],
            [cycles, 12 * cycles]
        );
        assert_eq!(
            format!("{:.1}", report["bootstraps_per_ms"].as_f64().unwrap()),
            rate
        );
        assert!(report["dsp"].as_u64().unwrap() <= dsps && report["fits"] == true);
        assert!(report["longest_path"]["length"].as_u64().unwrap() <= 5);
        assert!(report["kernels"] == 1 && report["bare_crossing"].is_null());
        for die in report["dies"].as_array().unwrap() {
            let share = |name: &str| die[name].as_f64().unwrap();
            assert!(share("lut") <= 0.7 && share("dsp") <= 0.8 && share("flip_flops") > 0.0);
        }
        assert!(report["fan_out"].as_u64().unwrap() < 1000);

        // The second design replaces the first, and leaves other files alone.
        let files = report["files"].as_array().unwrap();
        assert_eq!(
            std::fs::read_dir(out.path()).unwrap().count(),
            files.len() + 1
        );
        let top = std::fs::read_to_string(files[files.len() - 1].as_str().unwrap()).unwrap();
        assert!(
            top.contains(&format!("module {} (", report["top"].as_str().unwrap())) && own.exists()
        );
    }
}

#[test]
fn a_smaller_card_gets_a_kernel_that_fits_with_its_shell() {
    let out = tempfile::tempdir().unwrap();
    let (text, warnings) = rtl("--params paper-1 --card u50", out.path()).ends_with(0);
    assert!(
        text.contains("of a U50") && !text.contains("width 128"),
        "{text}"
    );
    assert!(
        !warnings.contains("LUTs") && !warnings.contains("DSPs"),
        "{warnings}"
    );
    assert!(
        text.contains("estimated") && text.contains("run on a card"),
        "{text}"
    );
}

#[test]
fn a_stated_width_that_overfills_a_die_is_written_with_a_warning() {
    let out = tempfile::tempdir().unwrap();
    let flags = "--params paper-1 --width 64 --kernels 2 --card u50 --json";
    let (report, warnings) = rtl(flags, out.path()).ends_with(0);
    assert!(
        warnings.contains("SLR1 of a U50") && warnings.contains("at most 80%"),
        "{warnings}"
    );
    assert!(serde_json::from_str::<serde_json::Value>(&report).unwrap()["fits"] == false);
}

#[test]
fn the_rate_counts_the_kernels_and_the_clock_and_the_text_ends_with_the_next_commands() {
    let out = tempfile::tempdir().unwrap();
    let kit = out.path().join("a kit");
    let rate = |flags: &str| {
        let report = rtl(&format!("--params toy --width 4 {flags}"), &kit).json();
        assert!(
            report["longest_path"]["length"].as_u64() <= report["longest_path"]["limit"].as_u64()
        );
        report["bootstraps_per_ms"].as_f64().unwrap()
    };
    assert_eq!(rate("") * 3.0, rate("--kernels 2 --clock 300"));
    let configuration = std::fs::read_to_string(kit.join("u55c.cfg")).unwrap();
    for line in [
        "kernel_frequency=0:300\n",
        "nk=fpt:2:fpt_1.fpt_2\n",
        "slr=fpt_2:SLR1\n",
    ] {
        assert!(configuration.contains(line), "{configuration}");
    }

    let flags = "--params toy --width 4 --card u50 --workload life --no-key-switch";
    let (text, _) = rtl(flags, &kit).ends_with(0);
    let kit = kit.display();
    let next = format!(
        "  bash '{kit}/build.sh' hw\n  fpt selftest --params toy --device \
         'xrt:xclbin={kit}/fpt.hw.u50.xclbin,workload=life,key-switch=host'\n"
    );
    assert!(text.ends_with(&next), "{text}");
}

#[test]
fn an_impossible_shape_is_refused_with_the_nearest_that_work() {
    let out = tempfile::tempdir().unwrap();
    let refused = |flags: &str, cause: &str| rtl(flags, out.path()).is_refused(cause);
    refused(
        "--params paper-1 --width 6",
        "fft-unrolled at width 4, fft-unrolled at width 8",
    );
    refused("--params paper-1 --width 16 --batch 1", "needs a batch of");
    refused(
        "--params tfhe-lib --width 2 --architecture fft-unrolled",
        "dot-product-unrolled at width 2",
    );
    refused("--params paper-1 --batch 1", "at width");
    refused("--card u50 --kernels 3", "from 1 to 2 kernels");
    refused("--clock 301", "from 100 to 300");
    refused("--card u200", "u55c");
    assert_eq!(std::fs::read_dir(out.path()).unwrap().count(), 0);
}

#[test]
fn a_missing_tool_or_an_unwritable_directory_is_named() {
    let out = tempfile::tempdir().unwrap();
    let narrow = |flag: &str, out: &Path| rtl(&format!("--params paper-1 --width 4 {flag}"), out);
    for (flag, tool) in [("--synthesise", "`yosys`"), ("--verify", "`verilator`")] {
        let (_, errors) = narrow(flag, out.path()).env("PATH", "").ends_with(1);
        assert!(
            errors.contains(tool) && errors.contains("not found"),
            "{errors}"
        );
    }
    narrow("", &out.path().join("fpt.v")).is_refused("cannot write to");
}
