//! The build kit against the Verilog beside it, and its scripts against stand-ins for Vitis.

use crate::kernel::{TOY, WIDTH, hollow, map, xclbin};
use crate::rig::{Rig, Run};
use crate::xclbin::Xclbin;
use std::fs;
use std::process::Command;

fn kit() -> Option<(Rig, impl Fn(&str) -> String)> {
    let rig = hollow(&TOY, &[])?;
    let folder = rig.path("a kit");
    (rig.fpt(&format!("rtl --params toy --width {WIDTH} --out"))
        .arg(&folder))
    .ends_with(0);
    Some((rig, move |name: &str| {
        fs::read_to_string(folder.join(name)).unwrap()
    }))
}

#[test]
fn the_kit_names_the_ports_of_the_verilog_and_links_to_the_xclbin_that_the_tests_run() {
    let Some((_rig, read)) = kit() else { return };
    let (xml, top) = (read("kernel.xml"), read("fpt.v"));
    let words = top.split(|c: char| !c.is_alphanumeric() && c != '_');
    let mut buses: Vec<_> = words
        .filter_map(|word| word.strip_suffix("_arvalid"))
        .filter(|bus| bus.starts_with("m_axi") || bus.starts_with("s_axi"))
        .collect();
    buses.sort();
    buses.dedup();
    assert_eq!(buses.len(), xml.matches("<port ").count());
    assert!(
        buses
            .iter()
            .all(|bus| xml.contains(&format!("<port name=\"{bus}\"")))
    );
    assert!(
        ["ap_clk", "ap_rst_n", "interrupt"]
            .iter()
            .all(|port| top.contains(port))
    );
    for card in ["u280", "u55c", "u50"] {
        let configuration = read(&format!("{card}.cfg"));
        assert!(
            configuration.contains(&format!("platform=xilinx_{card}_"))
                && configuration.contains("slr=fpt_1:SLR0")
        );
        assert!(Xclbin::link(&xml, &configuration).bytes() == xclbin(&TOY).bytes());
    }
}

#[test]
fn the_one_command_packages_every_source_then_links_for_the_target() {
    let Some((rig, _)) = kit() else { return };
    let build = |target: &str| {
        let mut command = Command::new("bash");
        command
            .arg(rig.path("a kit/build.sh"))
            .args(target.split_whitespace());
        command.env(
            "PATH",
            format!("{}:/usr/bin:/bin", rig.path("bin").display()),
        );
        command
    };
    build("sw_emu").fails(2, "usage");
    build("hw v80").fails(2, "usage");
    build("hw").fails(1, "vivado is not on the PATH");

    // Tcl itself runs the script, and prints each command that only Vivado has.
    let vivado = "#!/usr/bin/tclsh\n\
                  proc unknown args { puts [join $args]; return object }\n\
                  proc add_files {flag files} { if {[file isfile [lindex $files 0]]} { puts added } }\n\
                  set script [lindex $argv 3]; set argv [lrange $argv 5 end]; source $script\n";
    let echo = "#!/bin/sh\necho \"${0##*/} $*\"\n";
    fs::create_dir(rig.path("bin")).unwrap();
    for (name, text) in [("vivado", vivado), ("v++", echo), ("emconfigutil", echo)] {
        fs::write(rig.path("script"), text).unwrap();
        // Another process makes the program: this one's children could inherit it open for writing.
        Command::new("install")
            .args([rig.path("script"), rig.path("bin").join(name)])
            .ends_with(0);
    }
    let files = fs::read_dir(rig.path("a kit"))
        .unwrap()
        .map(|file| file.unwrap().path());
    let sources = files
        .filter(|path| path.extension() == Some("v".as_ref()))
        .count();
    for (arguments, card, emulates) in [("hw", "u55c", false), ("hw_emu u50", "u50", true)] {
        let (log, _) = build(arguments).ends_with(0);
        assert_eq!(log.matches("added\n").count(), sources, "{log}");
        assert_eq!(
            log.matches("-busif m_axi_").count(),
            map(&TOY).ports().len()
        );
        assert!(
            log.contains("package_xo -force -xo_path fpt.xo")
                && log.contains("--report_level 2 --save-temps")
                && log.contains(&format!("{card}.cfg --output linked.xclbin fpt.xo"))
        );
        assert_eq!(log.matches(" HAS_BURST ").count(), map(&TOY).ports().len());
        let hook = rig.path(&format!("a kit/{card}.tcl"));
        let hook = format!(
            "--linkhook.do_first vpl.impl.place_design,{}",
            hook.display()
        );
        assert_eq!(log.contains(&hook), !emulates, "{log}");
        assert_eq!(
            log.contains(&format!("emconfigutil --platform xilinx_{card}_")),
            emulates
        );
    }
    let (log, _) = build("hw").env("PLATFORM", "mine").ends_with(0);
    assert_eq!(log.matches("--platform mine ").count(), 2, "{log}");
}

#[test]
fn a_users_own_file_is_not_replaced() {
    let Some((rig, read)) = kit() else { return };
    fs::write(rig.path("a kit/build.sh"), "mine").unwrap();
    let mut again = rig.fpt("rtl --params toy --no-key-switch --out");
    again
        .arg(rig.path("a kit"))
        .fails(2, "build.sh is not from `fpt rtl`");
    assert_eq!(read("build.sh"), "mine");
    assert!(read("fpt.v").contains("m_axi_switch"));
    fs::remove_file(rig.path("a kit/build.sh")).unwrap();
    again.ends_with(0);
    assert!(!read("kernel.xml").contains("m_axi_switch"));
}
