//! The kernels of the tests, and `fpt` on cards that hold them.

use crate::card::Fault;
use crate::rig::Rig;
use crate::silicon::{Hollow, Silicon};
use crate::xclbin::Xclbin;
use fpt_core::{KeySwitch, Parameters};
use fpt_kernel::card::{Hbm, Map, Simulated};
use fpt_kernel::fit::{Build, Request};
use fpt_kernel::model::Plan;
use fpt_kernel::shell::Shell;
use fpt_kernel::{Workload, kit, solve};
use std::sync::LazyLock;

pub const WIDTH: usize = 8;

pub static TOY: LazyLock<Build> = LazyLock::new(|| build(&Parameters::TOY, WIDTH, 1));

pub fn build(parameters: &Parameters, width: usize, kernels: usize) -> Build {
    let formats = solve(parameters, Workload::default()).unwrap();
    let plan = Plan::new(&parameters.shape, &formats).unwrap();
    let request = Request {
        width: Some(width),
        kernels: Some(kernels),
        ..Request::default()
    };
    let key_switch = parameters.shape.order() != KeySwitch::Omitted;
    request.build(&plan, key_switch).unwrap()
}

pub fn map(build: &Build) -> &Map {
    &build.shell.as_ref().unwrap().map
}

/// What the kit of `build` would link.
pub fn xclbin(build: &Build) -> Xclbin {
    let files = kit::files(build);
    let text = |name: &str| &files.iter().find(|file| file.0 == name).unwrap().1;
    Xclbin::link(text("kernel.xml"), text("u55c.cfg"))
}

fn cards(build: &Build, faults: &[Fault], silicon: fn(&Shell) -> Box<dyn Silicon>) -> Option<Rig> {
    let (shell, kernels) = (build.shell.clone().unwrap(), build.kernels);
    let rig = Rig::new(faults, move || {
        (0..kernels).map(|_| silicon(&shell)).collect()
    })?;
    std::fs::write(rig.path("fpt.xclbin"), xclbin(build).bytes()).unwrap();
    Some(rig)
}

/// Cards that simulate the toy kernel's netlist, and its `fpt.xclbin`.
pub fn simulated(faults: &[Fault]) -> Option<Rig> {
    simulated_with(&TOY, faults)
}

pub fn simulated_with(build: &Build, faults: &[Fault]) -> Option<Rig> {
    cards(build, faults, |shell| {
        Box::new(Simulated::new(shell, Hbm::default()))
    })
}

/// Cards that compute nothing, and their `fpt.xclbin`.
pub fn hollow(build: &Build, faults: &[Fault]) -> Option<Rig> {
    cards(build, faults, |shell| Box::new(Hollow::new(&shell.map)))
}
