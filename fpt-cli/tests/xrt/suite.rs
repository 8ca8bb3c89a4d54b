//! The suite of all devices, through the real XRT library on two simulated cards.

use crate::card::Fault;
use crate::kernel::simulated;
use crate::rig::in_child;
use fpt_backend::Backend;
use fpt_backend::device::KeyKind;
use fpt_backend::testing::{Outcome, Suite, TestKey};

#[test]
fn xrt_passes_on_the_keys_that_its_kernel_was_built_for() {
    in_child(|| {
        let backend = Backend::open("xrt:xclbin=fpt.xclbin,cards=0+1,timeout=300").unwrap();
        assert!(!backend.takes(KeyKind::MultiBit));
        let toy_keys = TestKey::small().into_iter().take(2);
        let report = Suite::new(toy_keys).with_jobs(14).run(&backend);
        report.assert_passed();
        let mut outcomes = report.findings.iter().map(|finding| &finding.outcome);
        assert!(outcomes.all(|end| *end == Outcome::Passed), "{report}");
    });
    let Some(rig) = simulated(&[Fault::None; 2]) else {
        return;
    };
    rig.apart();
    assert!(rig.log(0).runs > 0 && rig.log(1).runs > 0);
}
