//! The kit's floorplan for a kernel of several dies, against the Verilog beside it.

use crate::kernel::{TOY, hollow};
use crate::rig::Run;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::process::Command;

const UNIT: &str = "level0_i/ulp/fpt_1/inst";

/// The module and the name of each instance in `module`.
fn instances(kit: &Path, module: &str) -> Vec<(String, String)> {
    let text = fs::read_to_string(kit.join(format!("{module}.v"))).unwrap();
    let instance = |line: &str| {
        let (module, name) = line
            .strip_prefix("  ")?
            .strip_suffix(" (")?
            .split_once(' ')?;
        Some((module.to_owned(), name.to_owned()))
    };
    text.lines().filter_map(instance).collect()
}

/// The paths of the shell's instances and the kernel's.
fn blocks(kit: &Path) -> Vec<String> {
    let mut paths = Vec::new();
    for (module, name) in instances(kit, "fpt") {
        if name.starts_with("u_kernel_") {
            let inner = instances(kit, &module).into_iter();
            paths.extend(inner.map(|(_, inner)| format!("{name}/{inner}")));
        } else {
            paths.push(name);
        }
    }
    paths.sort();
    paths
}

/// Each path and its die, from running the script in Tcl, on a design that has these `cells`.
fn assignments(kit: &Path, cells: &[String]) -> BTreeMap<String, String> {
    let vivado = format!(
        "set cells {{{}}}\n\
         proc get_cells args {{\n\
           if {{[lindex $args 1] eq {{-hierarchical}}}} {{\n\
             return [lsearch -inline {UNIT} [lindex $args end end]]\n\
           }}\n\
           lsearch -inline -exact [lmap cell $::cells {{string cat {UNIT}/ $cell}}] [lindex $args end]\n\
         }}\n\
         proc set_property args {{ puts $args }}\n\
         source u55c.tcl\n",
        cells.join(" ")
    );
    fs::write(kit.join("vivado.tcl"), vivado).unwrap();
    let mut tcl = Command::new("tclsh");
    let (log, _) = tcl.arg("vivado.tcl").current_dir(kit).ends_with(0);
    let assignment = |line: &str| {
        let rest = line.strip_prefix("USER_SLR_ASSIGNMENT ").expect(line);
        let (die, path) = rest.split_once(&format!(" {UNIT}/")).unwrap();
        (path.to_owned(), die.to_owned())
    };
    let dies: BTreeMap<_, _> = log.lines().map(assignment).collect();
    assert_eq!(dies.len(), log.lines().count());
    dies
}

#[test]
fn every_instance_of_paper_1_gets_one_die_and_the_ports_stay_by_the_hbm() {
    let Some(rig) = hollow(&TOY, &[]) else { return };
    let (report, _) = rig
        .fpt("rtl --params paper-1 --width 128 --out kit")
        .json(0);
    assert_eq!(report["card"], "u55c");
    let kit = rig.path("kit");
    let cells = blocks(&kit);
    let dies = assignments(&kit, &cells);
    assert!(dies.keys().eq(&cells));

    let dies_of = |kind: &str| {
        let found = dies.iter().filter(|(path, _)| path.contains(kind));
        found.map(|(_, die)| die.as_str()).collect::<BTreeSet<_>>()
    };
    for kind in [
        "u_key_port",
        "u_loader",
        "u_writer",
        "u_registers",
        "u_key_switch",
        "u_control",
    ] {
        assert_eq!(dies_of(kind), ["SLR0"].into(), "{kind}");
    }
    // The array alone has more DSPs than a die should hold.
    assert!(dies_of("u_products").len() > 1 && dies_of("u_crossing").len() == 3);
    for (kind, name) in [
        ("u_fft", "FFT"),
        ("u_products", "multiply-accumulate"),
        ("u_inverse_fft", "inverse FFT"),
    ] {
        for (index, die) in report["dies"].as_array().unwrap().iter().enumerate() {
            let is_reported = die["blocks"].as_array().unwrap().contains(&name.into());
            assert_eq!(dies_of(kind).contains(&*format!("SLR{index}")), is_reported);
        }
    }

    let read = |name: &str| fs::read_to_string(kit.join(name)).unwrap();
    assert!(!read("u55c.cfg").contains("\nslr=") && !read("u55c.cfg").contains("too large"));
    assert!(read("u50.cfg").contains("too large") && read("u50.cfg").contains("BalanceSLRs"));
    assert!(!read("u50.tcl").contains("set_property"));
}
