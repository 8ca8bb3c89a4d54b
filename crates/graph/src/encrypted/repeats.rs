//! Finds the terms of a sum that turn out to share their noise, from the masks of the actual run.
//!
//! Two rotations part at the first step where their masks differ, so the first eight words of each
//! mask are compared, up to sign and to within one step of rounding. A false alarm costs a
//! bootstrap and nothing else. If the key switch comes first, the masks before it are compared,
//! since other digits give an unrelated mask.

use crate::noise::{NoiseLoad, NoiseSource, NoiseTerm};
use fpt_core::graph::{MaskStart, Origin};
use fpt_core::{KeyShape, KeySwitch};

/// How far apart the words of two masks can be if a bootstrap rounds them to the same: one step of
/// the modulus switch, or of the key switch if that comes first and is coarser.
#[derive(Clone, Copy)]
pub(super) struct Tolerance(u32);

impl Tolerance {
    pub(super) fn of(shape: &KeyShape) -> Self {
        let mut bits = shape.polynomial_size.ilog2() + 1;
        if shape.order() == KeySwitch::Before {
            bits = bits.min(shape.key_switch.bits());
        }
        Self(1 << 32u32.saturating_sub(bits))
    }

    pub(super) fn masks_are_alike(self, left: &MaskStart, right: &MaskStart) -> bool {
        left.likeness(right, self.0).is_some()
    }

    /// Whether both are results, of rotations that may have been one.
    pub(super) fn are_alike(self, left: &Origin, right: &Origin) -> bool {
        match (left, right) {
            (Origin::Rotation(left), Origin::Rotation(right)) => self.masks_are_alike(left, right),
            _ => false,
        }
    }

    /// The first of `origins` that repeats an earlier one.
    pub(super) fn first_repeat(self, origins: &[Origin]) -> Option<usize> {
        (0..origins.len()).find(|&later| {
            let mut earlier = origins[..later].iter();
            earlier.any(|origin| self.are_alike(origin, &origins[later]))
        })
    }

    /// The load of a sum whose terms have these origins and weights.
    pub(super) fn load(self, origins: &[Origin], weights: &[i32], margin: u64) -> NoiseLoad {
        // Likeness is not transitive, so a term joins all the classes that it touches into one.
        let mut classes = Vec::from_iter(0..origins.len() as u64);
        for later in 0..origins.len() {
            for earlier in 0..later {
                let (old, new) = (classes[later], classes[earlier]);
                if old != new && self.are_alike(&origins[earlier], &origins[later]) {
                    let members = classes.iter_mut().filter(|class| **class == old);
                    members.for_each(|class| *class = new);
                }
            }
        }
        let terms = (0..origins.len()).filter_map(|index| {
            let source = match origins[index] {
                Origin::Clear => return None,
                Origin::Rotation(_) => NoiseSource::Rotation(classes[index]),
                _ => NoiseSource::Caller,
            };
            let weight = weights[index];
            Some(NoiseTerm { source, weight })
        });
        NoiseLoad::of(terms, margin)
    }
}
