//! What `fpt rtl` prints.

use super::Args;
use fpt_hdl::{Resources, Timing};
use fpt_kernel::fit::{Build, Die};
use fpt_kernel::rtl::{Architecture, Block, Verified, total};
use serde_json::{Value, json};
use std::path::PathBuf;

const TOTAL: &str = "total";

/// The paper's table of resources, from Vivado: a set, a block, and its thousands of LUTs,
/// thousands of flip-flops, DSPs and block RAMs. Its total includes its memory interfaces.
const PAPER: &[(&str, &str, [u64; 4])] = &[
    ("paper-1", "FFT", [159, 366, 2126, 0]),
    ("paper-1", "multiply-accumulate", [97, 114, 2304, 310]),
    ("paper-1", "inverse FFT", [97, 192, 1064, 0]),
    ("paper-1", TOTAL, [526, 916, 5494, 505]),
    ("paper-2", "FFT", [222, 449, 2958, 0]),
    ("paper-2", "multiply-accumulate", [66, 79, 1536, 215]),
    ("paper-2", "inverse FFT", [130, 255, 1486, 0]),
    ("paper-2", TOTAL, [595, 1024, 5980, 412]),
];

pub struct Report<'a> {
    pub args: &'a Args,
    pub build: &'a Build,
    pub files: Vec<PathBuf>,
    /// Of all the kernels together.
    pub blocks: Vec<Block>,
    pub dies: Vec<Die>,
    pub timing: Timing,
    pub verified: Option<Verified>,
    /// The commands to run next.
    pub next: &'a [String],
}

fn columns(used: Resources) -> [u64; 4] {
    [used.luts, used.flip_flops, used.dsps, used.brams()]
}

impl Report<'_> {
    fn top(&self) -> &str {
        let design = self.build.design();
        design.name(design.top())
    }

    fn source(&self) -> &'static str {
        if self.args.synthesise {
            "synthesised by Yosys"
        } else {
            "estimated from the netlist"
        }
    }

    /// The paper's figures for a block, if it built this shape.
    fn paper(&self, block: &str) -> Option<[u64; 4]> {
        let config = self.build.kernel.layout.config;
        let same_shape = (config.architecture, config.width, self.build.kernels)
            == (Architecture::FftUnrolled, 128, 1);
        let row = PAPER
            .iter()
            .find(|&&(set, name, _)| same_shape && (set, name) == (self.args.params.name(), block));
        row.map(|&(_, _, figures)| figures)
    }

    fn resource_table(&self) -> Vec<String> {
        let line = |name: &str, [luts, flip_flops, dsps, brams]: [String; 4]| {
            format!("{name:<22}{luts:>9}{flip_flops:>12}{dsps:>7}{brams:>7}")
        };
        let row = |name: &str, used: Resources| {
            let paper = self.paper(name).map(|[luts, flip_flops, dsps, brams]| {
                format!("{luts:>14}K{flip_flops:>11}K{dsps:>7}{brams:>7}")
            });
            line(name, columns(used).map(|count| count.to_string())) + &paper.unwrap_or_default()
        };
        let mut heading = line(
            "block",
            ["LUTs", "flip-flops", "DSPs", "BRAMs"].map(String::from),
        );
        if self.paper(TOTAL).is_some() {
            heading += "    paper: LUTs  flip-flops   DSPs  BRAMs";
        }
        let (used, card) = (total(&self.blocks), self.args.card);
        let share = |index: usize| {
            format!(
                "{:.0}%",
                100.0 * columns(used)[index] as f64 / columns(card.resources())[index] as f64
            )
        };
        let mut lines = vec![format!("\nResources, {}:", self.source()), heading];
        lines.extend(
            self.blocks
                .iter()
                .map(|block| row(block.name, block.resources)),
        );
        lines.extend([
            row(TOTAL, used),
            line(&format!("of a {card}"), [0, 1, 2, 3].map(share)),
        ]);
        lines
    }

    fn die_table(&self) -> Vec<String> {
        let row = |(index, Die { shares, blocks, .. }): (usize, &Die)| {
            let shares = [shares.luts, shares.flip_flops, shares.dsps, shares.brams];
            let [luts, flip_flops, dsps, brams] = shares.map(|share| 100.0 * share);
            let blocks = blocks.join(", ");
            format!("SLR{index}{luts:>6.0}%{flip_flops:>11.0}%{dsps:>6.0}%{brams:>6.0}%  {blocks}")
        };
        let mut lines = vec![
            "\nDies, as shares of what the platform leaves:".to_owned(),
            "die    LUTs  flip-flops   DSPs  BRAMs".to_owned(),
        ];
        lines.extend(self.dies.iter().enumerate().map(row));
        lines
    }

    pub fn text(&self) -> String {
        let (build, timing) = (self.build, &self.timing);
        let (kernel, layout) = (&build.kernel, &build.kernel.layout);
        let facts = [
            (
                "Verilog",
                format!(
                    "{} files in {}, top {}",
                    self.files.len(),
                    crate::output::escape_path(&self.args.out),
                    self.top()
                ),
            ),
            (
                "shape",
                format!(
                    "{}, {}, inverse width {}",
                    self.args.params.name(),
                    layout.config,
                    layout.inverse_width()
                ),
            ),
            ("kernels", build.kernels.to_string()),
            (
                "a CMUX",
                format!("every {} cycles", layout.cycles_per_cmux()),
            ),
            (
                "the loop",
                format!(
                    "{} cycles, of which {} are padding",
                    layout.cycles_per_turn(),
                    layout.cycles_per_turn() - kernel.pipeline_cycles
                ),
            ),
            (
                "a batch",
                format!(
                    "{} cycles in the loop, which is {:.2} ms",
                    layout.cycles_per_batch(),
                    build.latency_ms()
                ),
            ),
            (
                "the card",
                format!(
                    "{:.1} bootstraps per ms at {} (by design, with no stall)",
                    build.bootstraps_per_ms(),
                    build.clock
                ),
            ),
            (
                "longest path",
                format!(
                    "{}, to {} ({} of the {} allowed)",
                    timing.path,
                    timing.end,
                    timing.length,
                    build.clock.limit()
                ),
            ),
            (
                "heaviest load",
                format!("{} inputs, on {}", timing.fan_out, timing.busiest),
            ),
        ];
        let mut lines: Vec<_> = facts
            .iter()
            .map(|(name, fact)| format!("{name:<15}{fact}"))
            .collect();
        lines.extend(self.resource_table());
        lines.extend(self.die_table());
        if let Some(Verified {
            cycles,
            cmux_intervals,
        }) = &self.verified
        {
            lines.push(format!(
                "\nA simulated batch equals the model, with {cmux_intervals:?} cycles between CMUXes.\n\
                 Verilator has no warning, and the kernel without its shell gives the same outputs on all {cycles} cycles."
            ));
        }
        lines.push("\nNothing here has been placed, routed or run on a card.".into());
        if !self.next.is_empty() {
            lines.push("\nNext, with Vitis, and then on the machine that has the card:".into());
            lines.extend(self.next.iter().map(|command| format!("  {command}")));
        }
        lines.join("\n")
    }

    pub fn json(&self) -> Value {
        let (build, timing) = (self.build, &self.timing);
        let (kernel, layout) = (&build.kernel, &build.kernel.layout);
        let used = total(&self.blocks);
        let block = |&Block { name, resources }: &Block| {
            let [lut, flip_flops, dsp, bram] = columns(resources);
            json!({ "name": name, "lut": lut, "flip_flops": flip_flops, "dsp": dsp, "bram": bram })
        };
        let die = |die: &Die| {
            json!({
                "blocks": die.blocks,
                "load": die.shares.load(),
                "lut": die.shares.luts,
                "flip_flops": die.shares.flip_flops,
                "dsp": die.shares.dsps,
                "bram": die.shares.brams,
            })
        };
        json!({
            "params": self.args.params.name(),
            "top": self.top(),
            "files": self.files.iter().map(|file| file.to_string_lossy()).collect::<Vec<_>>(),
            "architecture": layout.config.architecture.to_string(),
            "width": layout.config.width,
            "inverse_width": layout.inverse_width(),
            "batch": layout.config.batch,
            "cycles_per_cmux": layout.cycles_per_cmux(),
            "latency_cycles": layout.cycles_per_turn(),
            "pipeline_cycles": kernel.pipeline_cycles,
            "cycles_per_batch": layout.cycles_per_batch(),
            "kernels": build.kernels,
            "clock_mhz": build.clock.mhz(),
            "latency_ms": build.latency_ms(),
            "bootstraps_per_ms": build.bootstraps_per_ms(),
            "longest_path": { "through": timing.path, "to": timing.end, "length": timing.length, "limit": build.clock.limit() },
            "fan_out": timing.fan_out,
            "bare_crossing": timing.bare_crossing,
            "crossing_wires": timing.crossing_wires,
            "resources": self.source(),
            "lut": used.luts,
            "flip_flops": used.flip_flops,
            "dsp": used.dsps,
            "bram": used.brams(),
            "blocks": self.blocks.iter().map(block).collect::<Vec<_>>(),
            "dies": self.dies.iter().map(die).collect::<Vec<_>>(),
            "card": self.args.card.name(),
            "fits": self.dies.iter().all(Die::fits),
            "next": self.next,
            "verified_cycles": self.verified.as_ref().map(|verified| verified.cycles),
        })
    }
}
