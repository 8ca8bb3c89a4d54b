//! The shell's Verilog under outside tools. Without a tool its test says so and passes, unless
//! `CI` is set.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Command;

use fpt_core::Parameters;
use fpt_hdl::tools::{ToolError, lint, synthesise};
use fpt_hdl::verilog;
use fpt_kernel::card::Steps::{self, Bootstrap, BootstrapThenSwitch, Switch};
use fpt_kernel::card::{BURST, Identity, Map, Options, PAGE};
use fpt_kernel::fit::Card;
use fpt_kernel::rtl::{by_block, total};
use fpt_kernel::shell::Shell;

use crate::case::{Case, NARROW, narrowest, small_plan};
use crate::rates::full_size;

fn skip(reason: &str) {
    assert!(std::env::var_os("CI").is_none(), "{reason}");
    // The test harness hides what the print macros write.
    let _ = std::io::stderr().write_all(format!("skipped: {reason}\n").as_bytes());
}

/// A shell whose key switch takes more beats, and so has fewer adders, than the usual one.
fn lean() -> Shell {
    let options = Options {
        port_bits: 128,
        lean: true,
        ..NARROW
    };
    let shell = narrowest(&small_plan(10, 1, 16, (2, 5)), options);
    let usual = Map::new(
        shell.map.layout.clone(),
        Options {
            lean: false,
            ..options
        },
    );
    assert!(shell.map.key_switch_beats() > usual.unwrap().key_switch_beats());
    shell
}

#[test]
fn verilator_has_no_warning() {
    let usual = |key_switch| {
        let options = Options {
            key_switch,
            ..Options::default()
        };
        narrowest(&small_plan(2, 1, 16, (3, 2)), options)
    };
    for shell in [usual(true), usual(false), lean()] {
        match lint(&shell.design, tempfile::tempdir().unwrap().path()) {
            Err(error @ ToolError::Missing(_)) => skip(&error.to_string()),
            result => result.unwrap_or_else(|error| panic!("{error}")),
        }
    }
}

fn bytes(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

#[test]
fn under_cocotbext_axi_with_back_pressure_the_verilog_equals_the_model() {
    let options = Options {
        port_bits: 128,
        ..NARROW
    };
    let shell = narrowest(&small_plan(3, 1, 16, (2, 5)), options);
    assert!(
        shell.map.key_switch_beats() * options.port_bits / 8 > PAGE,
        "no buffer has a 4 KB boundary"
    );
    check_under_cocotb(shell, &[BootstrapThenSwitch, Switch, Bootstrap]);
}

#[test]
fn under_cocotbext_axi_a_lean_shell_equals_the_model() {
    check_under_cocotb(lean(), &[BootstrapThenSwitch, Switch]);
}

/// `axi_bench.py` gets only buffers and argument offsets, and leaves each run's results in a file.
fn check_under_cocotb(shell: Shell, kinds: &[Steps]) {
    let has = |program: &str, arguments: &[&str]| {
        Command::new(program)
            .args(arguments)
            .output()
            .is_ok_and(|output| output.status.success())
    };
    if !has("python3", &["-c", "import cocotbext.axi"]) || !has("iverilog", &["-V"]) {
        return skip("needs Icarus Verilog, and a python3 that has cocotbext-axi");
    }
    let case = Case::new(shell);
    let (map, directory) = (&case.shell.map, tempfile::tempdir().unwrap());
    let path = |name: String| directory.path().join(name);
    verilog::write(&case.shell.design, &path("rtl".into())).unwrap();
    let stripes = [
        map.pack_key(&case.key),
        map.pack_key_switch_key(&case.key_switch),
    ]
    .concat();
    let arguments = map.arguments();
    for (argument, stripe) in arguments[Map::KEYS..].iter().zip(&stripes) {
        fs::write(path(format!("{}.bin", argument.name)), bytes(stripe)).unwrap();
    }
    let describe = |(run, &steps)| {
        let mut words = Vec::new();
        let tables = case.with_work(steps, run, |work| {
            map.pack_inputs(work, &mut words).unwrap()
        });
        fs::write(path(format!("inputs{run}.bin")), bytes(&words)).unwrap();
        [
            steps as usize,
            tables,
            4 * (BURST + map.result_words(steps)),
        ]
    };
    let runs: Vec<_> = kinds.iter().enumerate().map(describe).collect();
    let offsets: Vec<_> = arguments
        .iter()
        .map(|argument| format!("{:?}: {}", argument.name, argument.offset))
        .collect();
    let script = format!(
        r#"{{"identity": {:?}, "offsets": {{{}}}, "runs": {runs:?}}}"#,
        Identity::of(map).words(),
        offsets.join(", ")
    );
    fs::write(path("script.json".into()), script).unwrap();

    let bench = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/shell/axi_bench.py");
    let output = Command::new("python3")
        .arg(bench)
        .env("PYTHONDONTWRITEBYTECODE", "1")
        .current_dir(&directory)
        .output()
        .unwrap();
    let [out, errors] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(output.status.success(), "{out}{errors}");
    println!("{out}");
    for (run, &steps) in kinds.iter().enumerate() {
        let found = fs::read(path(format!("results{run}.bin"))).unwrap();
        let words: Vec<u32> = found
            .as_chunks()
            .0
            .iter()
            .map(|&word| u32::from_le_bytes(word))
            .collect();
        case.with_work(steps, run, |work| {
            case.check(
                work,
                &map.unpack_results(steps, work.jobs(), run as u32 + 1, &words)
                    .unwrap(),
            )
        });
    }
}

#[test]
#[ignore = "a full-size synthesis"]
fn paper_1_with_its_shell_fits_a_u55c_by_yosys() {
    let shell = full_size(&Parameters::PAPER_1, true);
    let cache = Path::new(env!("CARGO_TARGET_TMPDIR")).join("shell-yosys");
    let blocks = by_block(
        &shell.design,
        &synthesise(&shell.design, &cache, |_, _| ()).unwrap(),
    );
    blocks
        .iter()
        .for_each(|block| println!("{}: {:?}", block.name, block.resources));
    println!("all: {:?}", total(&blocks));
    assert!(total(&blocks).share_of(Card::U55c.resources()) < 0.7);
}
