//! The commands that take a written kit to a tested card.

use super::Args;
use crate::output::escape_path;
use fpt_kernel::formats::{Preset, Workload};

/// A word as a shell needs it.
fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-+=:,./@".contains(c);
    if word.chars().all(is_plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

pub fn commands(args: &Args, workload: Workload, preset: Preset) -> [String; 2] {
    let card = args.card.name();
    let path = |name: &str| escape_path(&args.out.join(name)).to_string();
    let mut device = format!("xrt:xclbin={}", path(&format!("fpt.hw.{card}.xclbin")));
    if workload != Workload::default() {
        device += &format!(",workload={workload:?}").to_lowercase();
    }
    if preset != Preset::default() {
        device += &format!(",preset={preset:?}").to_lowercase();
    }
    if args.no_key_switch {
        device += ",key-switch=host";
    }
    [
        format!("bash {} hw", quoted(&path("build.sh"))),
        format!(
            "fpt selftest --params {} --device {}",
            args.params.name(),
            quoted(&device)
        ),
    ]
}
