//! The design that `fpt rtl` writes: the kernel in its shell with a build kit, or, where no shell
//! can hold it, the kernel alone.

use super::Args;
use crate::failure::Failure;
use crate::files;
use crate::params::Params;
use fpt_hdl::verilog;
use fpt_kernel::fit::Build;
use fpt_kernel::kit;
use std::io;
use std::path::PathBuf;

pub fn has_key_switch(args: &Args) -> bool {
    let needs_none = matches!(args.params, Params::Boolean(set) if !set.shape().has_key_switch);
    !(args.no_key_switch || needs_none)
}

/// The kit's files, if there is a shell, and then the Verilog with its top module last.
pub fn write(build: &Build, args: &Args) -> Result<Vec<PathBuf>, Failure> {
    let refuse = |error: io::Error| {
        Failure::BadInput(format!("cannot write to {}", args.out.display())).because(error)
    };
    let design = build.design();
    let kit_files = kit::files(build);
    // A refusal must come before new Verilog can stand beside an old kit.
    let kit_paths = kit::claim(&kit_files, &args.out).map_err(refuse)?;
    let sources = verilog::prepare(design, &args.out).map_err(refuse)?;
    for (index, path) in sources.iter().enumerate() {
        files::write(path, verilog::module(design, index))?;
    }
    for (path, (_, text)) in kit_paths.iter().zip(kit_files) {
        files::write(path, text)?;
    }
    Ok([kit_paths, sources].concat())
}
