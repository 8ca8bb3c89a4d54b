//! The design that `fpt rtl` writes: the kernel in its shell with a build kit, or, where no shell
//! can hold it, the kernel alone.

use super::Args;
use crate::failure::Failure;
use crate::files;
use crate::params::Params;
use fpt_hdl::{Design, verilog};
use fpt_kernel::card::Options;
use fpt_kernel::kit;
use fpt_kernel::rtl::Kernel;
use fpt_kernel::shell::Shell;
use std::io;
use std::path::PathBuf;

pub fn options(args: &Args) -> Options {
    let needs_none = matches!(args.params, Params::Boolean(set) if !set.shape().has_key_switch);
    Options {
        key_switch: !(args.no_key_switch || needs_none),
        ..Options::default()
    }
}

pub fn shell(kernel: &Kernel, args: &Args) -> Option<Shell> {
    let shell = Shell::generate(&kernel.layout, options(args));
    let warn = |error| tracing::warn!("{error}; writing the kernel alone, with no build kit");
    shell.map_err(warn).ok()
}

/// The kit's files, if there is a shell, and then the Verilog with its top module last.
pub fn write(design: &Design, shell: Option<&Shell>, args: &Args) -> Result<Vec<PathBuf>, Failure> {
    let refuse = |error: io::Error| {
        Failure::BadInput(format!("cannot write to {}", args.out.display())).because(error)
    };
    let kit_files = shell.map_or(Vec::new(), |shell| kit::files(shell, args.card));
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
