//! Synthesis for UltraScale+ with Yosys. The logic of each distinct module is synthesised once,
//! and its cells are remembered by its content, so a second run does only what has changed.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use super::command::{ToolError, run};
use crate::{Design, Resources, verilog};

/// All of `synth_xilinx` but its choice of one top module.
const SCRIPT: &str = "read_verilog -lib -specify +/xilinx/cells_sim.v; \
    synth_xilinx -family xcup -noiopad -noclkbuf -nowidelut -run prepare:check";

/// Modules for one run of Yosys: it is slow to start, and slower on many at once.
const MODULES_A_RUN: usize = 16;

/// The resources of each module without its instances. Work files and the cache go in
/// `directory`. `progress` is told how many of the modules that need work are done.
///
/// # Errors
/// If Yosys is missing, fails or leaves a cell that is not known, or `directory` cannot be written.
pub fn synthesise(
    design: &Design,
    directory: &Path,
    mut progress: impl FnMut(usize, usize),
) -> Result<Vec<Resources>, ToolError> {
    let version = run(Command::new("yosys").arg("-V"))?;
    fs::create_dir_all(directory)?;
    let logic = |module: usize, name: &str| {
        design
            .isolate(module, name)
            .map(|logic| verilog::module(&logic, 0))
    };
    let name = |module: usize| {
        let key = cache_key(&version, &logic(module, "logic")?);
        Some(format!("{}_{key}", design.kind(module)))
    };
    let names: Vec<Option<String>> = (0..=design.top()).map(name).collect();
    let cells = |name: &str| directory.join(format!("{name}.cells"));

    let distinct: BTreeMap<&String, usize> = names
        .iter()
        .zip(0..)
        .filter_map(|(name, module)| Some((name.as_ref()?, module)))
        .collect();
    let missing: Vec<_> = distinct
        .into_iter()
        .filter(|(name, _)| !cells(name).exists())
        .collect();
    for (index, group) in missing.chunks(MODULES_A_RUN).enumerate() {
        progress(index * MODULES_A_RUN, missing.len());
        let source: String = group
            .iter()
            .filter_map(|&(name, module)| logic(module, name))
            .collect();
        fs::write(directory.join("logic.v"), source)?;
        let script = format!("read_verilog logic.v; {SCRIPT}; tee -q -o stat.txt stat");
        run(Command::new("yosys")
            .args(["-q", "-l", "yosys.log", "-p", &script])
            .current_dir(directory))?;
        let report = fs::read_to_string(directory.join("stat.txt"))?;
        for (name, _) in group {
            let section = report
                .split(&format!("=== {name} ==="))
                .nth(1)
                .and_then(|rest| rest.split("===").next());
            fs::write(
                cells(name),
                section.ok_or_else(|| failed(format!("its report lacks {name}")))?,
            )?;
        }
    }
    let resources = |name: &Option<String>| match name {
        Some(name) => count(&fs::read_to_string(cells(name))?),
        None => Ok(Resources::default()),
    };
    names.iter().map(resources).collect()
}

/// Names a module's cells on disk by all that decides them, alike in every release of Rust.
fn cache_key(yosys_version: &str, verilog: &str) -> String {
    let hash = blake3::hash([yosys_version, SCRIPT, verilog].join("\0").as_bytes());
    hash.to_hex()[..32].to_owned()
}

fn failed(output: String) -> ToolError {
    ToolError::Failed {
        tool: "yosys".into(),
        output,
    }
}

/// Adds up one module's section of Yosys's statistics.
fn count(section: &str) -> Result<Resources, ToolError> {
    let mut sum = Resources::default();
    for line in section.lines() {
        // Releases differ in whether the number comes before the cell's name.
        let [first, second] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            continue;
        };
        let (cell, number) = match (first.parse::<u64>(), second.parse::<u64>()) {
            (Ok(number), _) => (second, number),
            (_, Ok(number)) => (first, number),
            _ => continue,
        };
        match cell {
            "DSP48E2" => sum.dsps += number,
            "RAMB18E2" => sum.half_brams += number,
            "RAMB36E2" => sum.half_brams += 2 * number,
            "FDRE" | "FDSE" => sum.flip_flops += number,
            "LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6" | "INV" | "SRL16E" | "SRLC32E" => {
                sum.luts += number
            }
            "RAM32X1D" | "RAM64X1D" => sum.luts += 2 * number,
            "RAM32M" | "RAM64M" | "RAM128X1D" => sum.luts += 4 * number,
            "RAM32M16" | "RAM64M8" | "RAM256X1D" | "RAM32X16DR8" | "RAM64X8SW" => {
                sum.luts += 8 * number
            }
            "CARRY4" | "CARRY8" | "MUXF7" | "MUXF8" | "MUXF9" => {}
            "wires" | "ports" | "cells" => {}
            other => return Err(failed(format!("it left cells of the unknown type {other}"))),
        }
    }
    Ok(sum)
}
