//! Blocks on other dies, and the registers that carry signals there and back.

use super::spread::replicate;
use fpt_hdl::{Bundle, Module};

/// The die beside the HBM, which has the control, the accumulators and the shell.
pub const HOME: usize = 0;

/// Cycles for a signal to go from one die to another.
pub fn crossing_cycles(from: usize, to: usize) -> u32 {
    2 * from.abs_diff(to) as u32
}

/// Carries `bundle` between dies, through a register on each side of each boundary.
pub fn cross<B: Bundle>(m: &mut Module, mut bundle: B, mut from: usize, to: usize) -> B {
    while from != to {
        let next = if from < to { from + 1 } else { from - 1 };
        for die in [from, next] {
            bundle = m.instance_on(die, "crossing", bundle, replicate);
        }
        from = next;
    }
    bundle
}

/// An instance on `die`, whose `inputs` are there already. Its alarms are brought home.
pub fn block_on<I: Bundle, O: Bundle>(
    m: &mut Module,
    die: usize,
    kind: &str,
    inputs: I,
    body: impl FnOnce(&mut Module, I) -> O,
) -> O {
    let (outputs, alarm) = m.instance_on(die, kind, inputs, |m, inputs| {
        (body(m, inputs), m.take_alarm())
    });
    let alarm = cross(m, alarm, die, HOME);
    m.raise_alarm(alarm);
    outputs
}
