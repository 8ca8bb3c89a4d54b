//! The files that take the shell's Verilog to an xclbin with AMD's Vitis. They follow its manuals
//! (UG1393) and examples, but no vendor tool has run them.
//!
//! | part | its source |
//! | --- | --- |
//! | `kernel.xml` | UG1702, "RTL Kernel XML File"; XD099; XRT's `xclbin_parser.cpp` |
//! | the ports' names and properties, `slr=` | UG1393 |
//! | `package.tcl`, and the commands of `build.sh` | `krnl_cbc` in Vitis-Tutorials, and `rtl_vadd` in Vitis_Accel_Examples |
//! | `kernel_frequency=` | UG1700, "Identifying Platform Clocks" |
//! | `USER_SLR_ASSIGNMENT`, `--linkhook.do_first` | UG949, "Using Soft SLR Floorplan Constraints"; UG1702 |
//! | the limits on bursts, `vitis_drc`, `ipi_drc`, the path `fpt_1/inst`, the platforms' names | other public projects only |

mod link;
mod package;

use self::link::Link;
use crate::card::Map;
use crate::fit::{Build, Card, dies};
use std::path::{Path, PathBuf};
use std::{fs, io};

/// Every file has this in a comment, and only a file that has it is replaced.
const MARK: &str = "Written by `fpt rtl`.";

/// The paths of [`files`] in `directory`, unless one holds a file of somebody else's.
pub fn claim(files: &[(String, String)], directory: &Path) -> io::Result<Vec<PathBuf>> {
    let paths: Vec<_> = files.iter().map(|(name, _)| directory.join(name)).collect();
    let is_ours = |path: &Path| {
        path.is_file() && fs::read_to_string(path).is_ok_and(|text| text.contains(MARK))
    };
    if let Some(path) = paths.iter().find(|path| path.exists() && !is_ours(path)) {
        let reason = format!("{} is not from `fpt rtl`; move it away", path.display());
        return Err(io::Error::new(io::ErrorKind::AlreadyExists, reason));
    }
    Ok(paths)
}

/// The name and text of each file. They belong beside the shell's Verilog, and there are none
/// without a shell. `build.sh` links for the build's card unless it is told another.
pub fn files(build: &Build) -> Vec<(String, String)> {
    let Ok(shell) = &build.shell else {
        return Vec::new();
    };
    let script = include_str!("build.sh").replace("@CARD@", build.card.name());
    let mut files = vec![
        ("build.sh".to_owned(), script),
        ("kernel.xml".to_owned(), package::kernel_xml(&shell.map)),
        ("package.tcl".to_owned(), package::script(shell)),
    ];
    let modules = shell.design.estimate();
    for card in Card::ALL {
        let link = Link {
            build,
            map: &shell.map,
            card,
            dies: dies(&shell.design, &modules, card),
        };
        files.push((format!("{}.cfg", card.name()), link.configuration()));
        files.push((format!("{}.tcl", card.name()), link.die_script()));
    }
    let fill = |text: String| text.replace("@MARK@", MARK).replace("@TOP@", Map::TOP);
    files
        .into_iter()
        .map(|(name, text)| (name, fill(text)))
        .collect()
}
