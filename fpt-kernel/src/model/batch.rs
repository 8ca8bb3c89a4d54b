//! Blind rotations of a batch: in SIMD where the formats allow, else by the reference.

use super::cmux::{Overflow, blind_rotate, start};
use super::fast::{FastPlan, Lane, Scratch};
use super::key::BootstrapKey;
use super::plan::Plan;
use crate::arithmetic::{from_torus, to_torus};

/// The input of one blind rotation.
#[derive(Clone, Copy, Debug)]
pub struct Rotation<'a> {
    /// A table from [`BootstrapKey::table`].
    pub table: &'a [i64],
    /// n mask coefficients and a body, modulo 2N.
    pub switched: &'a [usize],
}

/// The bit-exact model of one plan, at the best speed that this processor offers.
#[derive(Clone, Debug)]
pub struct Model {
    plan: Plan,
    fast: Option<FastPlan>,
}

impl Model {
    /// Prepares `plan`.
    pub fn new(plan: Plan) -> Self {
        Self {
            fast: FastPlan::new(&plan),
            plan,
        }
    }

    /// The plan that it follows.
    pub fn plan(&self) -> &Plan {
        &self.plan
    }

    /// Whether it runs in SIMD; the bits are the same either way.
    pub fn is_fast(&self) -> bool {
        self.fast.is_some()
    }

    /// The accumulator of each rotation, and what overflowed on its way, as [`blind_rotate`] gives
    /// them. In SIMD the key is read once for the whole batch.
    pub fn blind_rotate(
        &self,
        key: &BootstrapKey,
        batch: &[Rotation],
    ) -> Vec<(Vec<i64>, Overflow)> {
        let plan = &self.plan;
        let reference = |rotation: &Rotation| {
            let mut overflow = Overflow::default();
            (
                blind_rotate(plan, key, rotation.table, rotation.switched, &mut overflow),
                overflow,
            )
        };
        let Some(fast) = &self.fast else {
            return batch.iter().map(reference).collect();
        };
        let n = plan.shape.lwe_dimension;
        let width = plan.formats.accumulator();
        let lane = |rotation: &Rotation| {
            let words = start(plan, rotation.table, rotation.switched[n]);
            Lane {
                accumulator: words
                    .into_iter()
                    .map(|word| to_torus(word, width))
                    .collect(),
                amount: 0,
                overflowed: false,
            }
        };
        let mut lanes: Vec<Lane> = batch.iter().map(lane).collect();
        let mut scratch = Scratch::new(plan);
        for index in 0..n {
            for (lane, rotation) in lanes.iter_mut().zip(batch) {
                lane.amount = rotation.switched[index] % (2 * plan.shape.polynomial_size);
            }
            fast.cmux(plan, &mut lanes, key.ggsw(index), &mut scratch);
        }
        // Only the reference wraps and counts what overflows.
        let finish = |(lane, rotation): (Lane, &Rotation)| {
            if lane.overflowed {
                return reference(rotation);
            }
            (
                lane.accumulator
                    .into_iter()
                    .map(|value| from_torus(value, width))
                    .collect(),
                Overflow::default(),
            )
        };
        lanes.into_iter().zip(batch).map(finish).collect()
    }
}
