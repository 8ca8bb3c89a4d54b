//! A signal: a node of the netlist, with the values that it can take and its latency.

use crate::Range;
use crate::netlist::Id;

/// A signal of the module being built.
#[derive(Clone, Copy, Debug)]
pub struct Wire {
    pub(crate) id: Id,
    pub(crate) range: Range,
    pub(crate) time: Option<u32>,
}

impl Wire {
    /// The values that it can take.
    pub fn range(self) -> Range {
        self.range
    }

    /// Its width.
    pub fn bits(self) -> u32 {
        self.range.bits()
    }

    /// Its value, if it is a constant.
    pub fn value(self) -> Option<i128> {
        (self.range.min == self.range.max).then_some(self.range.min)
    }

    /// The same signal, declared to have latency `time`. This is for blocks that move data
    /// between beats, and for control that starts a pipeline.
    pub fn timed(self, time: u32) -> Self {
        Self {
            time: Some(time),
            ..self
        }
    }

    /// The same signal with a wider type, so that the lanes of a stream can share modules.
    pub fn widened(self, range: Range) -> Self {
        assert!(
            range.contains(self.range),
            "{range:?} does not hold {:?}",
            self.range
        );
        if self.value().is_some() {
            self
        } else {
            Self { range, ..self }
        }
    }

    /// The same signal, exempt from alignment.
    pub fn untimed(self) -> Self {
        Self { time: None, ..self }
    }
}
