//! What a device that takes whole graphs is asked to do.

use super::checked::Graph;
use super::value::Value;
use crate::noise::NoiseBudget;
use crate::shape::KeyShape;

/// One graph on many instances of its inputs. The backend has checked its noise against the key.
#[non_exhaustive]
pub struct GraphRun<'a> {
    /// The graph.
    pub graph: &'a Graph,
    /// A value for each input, instance by instance. Each is clear or has the key's dimension.
    pub instances: &'a mut dyn ExactSizeIterator<Item = Vec<Value>>,
    /// The key's dimensions.
    pub shape: KeyShape,
    /// The key's noise on this device, if that is known.
    pub budget: Option<&'a NoiseBudget>,
    /// Whether the key's modulus switch rounds the phase down, and not to the nearest rotation.
    pub rounds_down: bool,
    /// To be called whenever bootstraps have ended, for the backend's counters and for progress.
    pub report: &'a mut dyn FnMut(RoundDone),
}

impl<'a> GraphRun<'a> {
    #[doc(hidden)]
    pub fn new(
        graph: &'a Graph,
        instances: &'a mut dyn ExactSizeIterator<Item = Vec<Value>>,
        shape: KeyShape,
        budget: Option<&'a NoiseBudget>,
        rounds_down: bool,
        report: &'a mut dyn FnMut(RoundDone),
    ) -> Self {
        Self {
            graph,
            instances,
            shape,
            budget,
            rounds_down,
            report,
        }
    }
}

/// Bootstraps that were started together, and have ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RoundDone {
    /// The blind rotations.
    pub bootstraps: usize,
    /// The results that they gave.
    pub results: usize,
    /// Whether they refreshed repeats, and so are not among the graph's nodes.
    pub is_refresh: bool,
}
