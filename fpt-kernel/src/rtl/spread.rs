//! Control for wide datapaths. Lanes are grouped, and each group has its own copy of the control
//! register, so that no one register drives a whole block.

use fpt_hdl::{Bundle, Module, Wire};

/// Data bits that share one copy of their control.
const GROUP_BITS: u32 = 256;

/// Runs `body` on each lane, with `control` brought to the lanes' latency.
pub fn spread<C: Bundle, I: Bundle, O: Bundle>(
    m: &mut Module,
    kind: &str,
    control: C,
    lanes: Vec<I>,
    body: impl Fn(&mut Module, C, I) -> O,
) -> Vec<O> {
    let control = m.at(control, lanes.time().saturating_sub(1));
    let bits: u32 = lanes[0].wires().into_iter().map(Wire::bits).sum();
    let group = |group: &[I]| {
        m.instance(
            kind,
            (control.clone(), group.to_vec()),
            |m, (control, lanes)| {
                let control = replicate(m, control);
                lanes
                    .into_iter()
                    .map(|lane| body(m, control.clone(), lane))
                    .collect::<Vec<O>>()
            },
        )
    };
    lanes
        .chunks(1 << (GROUP_BITS / bits).max(1).ilog2())
        .flat_map(group)
        .collect()
}

/// A stage of registers that synthesis keeps as they are.
pub fn replicate<B: Bundle>(m: &mut Module, bundle: B) -> B {
    bundle.map_wires(|wire| m.replica(wire))
}
