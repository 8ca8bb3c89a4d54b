//! The kernels of the tests, and `fpt` on cards that hold them.

use crate::card::Fault;
use crate::rig::Rig;
use crate::silicon::{Hollow, Silicon};
use crate::xclbin::Xclbin;
use fpt_core::{KeySwitch, Parameters};
use fpt_kernel::card::{Hbm, Map, Options, Simulated};
use fpt_kernel::model::Plan;
use fpt_kernel::rtl::{Card, Request};
use fpt_kernel::shell::Shell;
use fpt_kernel::{Workload, kit, solve};
use std::sync::LazyLock;

pub const WIDTH: usize = 8;

pub static TOY: LazyLock<Map> = LazyLock::new(|| map(&Parameters::TOY, Some(WIDTH)));

pub fn map(parameters: &Parameters, width: Option<usize>) -> Map {
    let formats = solve(parameters, Workload::default()).unwrap();
    let plan = Plan::new(&parameters.shape, &formats).unwrap();
    let request = Request {
        width,
        ..Request::default()
    };
    let options = Options {
        key_switch: parameters.shape.order() != KeySwitch::Omitted,
        ..Options::default()
    };
    Map::new(request.generate(&plan).unwrap().layout, options).unwrap()
}

/// What the build kit of `map` would link.
pub fn xclbin(map: &Map) -> Xclbin {
    let shell = Shell::generate(&map.layout, map.options).unwrap();
    let files = kit::files(&shell, Card::U55c);
    let text = |name: &str| &files.iter().find(|file| file.0 == name).unwrap().1;
    Xclbin::link(text("kernel.xml"), text("u55c.cfg"))
}

fn cards(
    map: &Map,
    faults: &[Fault],
    silicon: impl Fn() -> Box<dyn Silicon> + Send + Sync + 'static,
) -> Option<Rig> {
    let rig = Rig::new(faults, silicon)?;
    std::fs::write(rig.path("fpt.xclbin"), xclbin(map).bytes()).unwrap();
    Some(rig)
}

/// Cards that simulate the toy kernel's netlist, and its `fpt.xclbin`.
pub fn simulated(faults: &[Fault]) -> Option<Rig> {
    simulated_with(&TOY, faults)
}

pub fn simulated_with(map: &Map, faults: &[Fault]) -> Option<Rig> {
    let shell = Shell::generate(&map.layout, map.options).unwrap();
    cards(map, faults, move || {
        Box::new(Simulated::new(&shell, Hbm::default()))
    })
}

/// Cards that compute nothing, and their `fpt.xclbin`.
pub fn hollow(map: &Map, faults: &[Fault]) -> Option<Rig> {
    let copy = map.clone();
    cards(map, faults, move || Box::new(Hollow::new(&copy)))
}
