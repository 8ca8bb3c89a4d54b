//! The steps of a classic blind rotation. The loop over the key is the outer one: each GGSW
//! ciphertext comes from memory once, and serves the whole batch from cache while the next is
//! prefetched.

use crate::cmux::Cmux;
use crate::decompose::reduction_period;
use crate::lanes::{Complex, Kernel, Lanes};
use crate::plan::Plan;
use crate::shape::{Fixed, Shape};
use crate::step::{BatchCmux, Step, Work};
use crate::wide::{self, WideCmux, WidePlan};

/// Takes a batch of accumulators through every step of a key. The plan's type picks the CMUX.
pub(crate) struct KeyLoop<'a, P> {
    pub(crate) plan: &'a P,
    pub(crate) work: Work<'a>,
}

/// A plan, as the maker of its CMUX.
trait Family {
    fn cmux(&self, shape: impl Shape, width: usize) -> impl BatchCmux;
}

impl Family for Plan {
    fn cmux(&self, shape: impl Shape, width: usize) -> impl BatchCmux {
        Cmux::new(shape, self, width)
    }
}

impl Family for WidePlan {
    fn cmux(&self, shape: impl Shape, _: usize) -> impl BatchCmux {
        WideCmux::new(shape, self)
    }
}

impl Kernel for KeyLoop<'_, Plan> {
    #[inline(always)]
    fn run<S: Lanes>(self, s: S) {
        // With eight lanes, the common shapes are all wide.
        if const { S::SPECIALISED && S::F64_LANES != wide::LANES } {
            walk_specialised(s, self.plan, self.work);
        } else {
            walk(s, self.work.shape, self.plan, self.work);
        }
    }
}

impl Kernel for KeyLoop<'_, WidePlan> {
    #[inline(always)]
    fn run<S: Lanes>(self, s: S) {
        if const { S::F64_LANES != wide::LANES } {
            unreachable!("a wide plan is made only for eight lanes");
        } else if const { S::SPECIALISED } {
            walk_specialised(s, self.plan, self.work);
        } else {
            walk(s, self.work.shape, self.plan, self.work);
        }
    }
}

fn walk_specialised<S: Lanes>(s: S, plan: &impl Family, work: Work) {
    let shape = work.shape;
    // The defaults for boolean and shortint, the 2^−165 boolean sets, and the paper's two.
    match (
        shape.glwe_dimension,
        shape.polynomial_size,
        shape.bootstrap.levels,
    ) {
        (3, 512, 2) => walk(s, Fixed::<3, 512, 2>(shape), plan, work),
        (1, 2048, 1) => walk(s, Fixed::<1, 2048, 1>(shape), plan, work),
        (2, 1024, 2) => walk(s, Fixed::<2, 1024, 2>(shape), plan, work),
        (2, 512, 2) => walk(s, Fixed::<2, 512, 2>(shape), plan, work),
        (1, 1024, 2) => walk(s, Fixed::<1, 1024, 2>(shape), plan, work),
        _ => walk(s, shape, plan, work),
    }
}

fn walk<S: Lanes>(s: S, shape: impl Shape, plan: &impl Family, work: Work) {
    let mut cmux = plan.cmux(shape, S::F64_LANES);
    let shape = shape.get();
    let mut rest: &[Complex<S>] = bytemuck::cast_slice(work.key);
    let ggsw_size = rest.len() / shape.lwe_dimension.max(1);
    let mut rotations = vec![0; work.rotations.len()];
    for index in 0..shape.lwe_dimension {
        if index.is_multiple_of(reduction_period(shape.bootstrap)) {
            drop_whole_turns(s, work.accumulators);
        }
        for (rotation, all) in rotations.iter_mut().zip(work.rotations) {
            *rotation = all[index] as usize & (2 * shape.polynomial_size - 1);
        }
        let key;
        (key, rest) = rest.split_at(ggsw_size);
        let step = Step {
            accumulators: work.accumulators,
            rotations: &rotations,
            key,
            next_key: &rest[..ggsw_size.min(rest.len())],
        };
        cmux.apply(s, step, work.done);
    }
}

fn drop_whole_turns<S: Lanes>(s: S, accumulators: &mut [f64]) {
    s.phase(
        &mut (),
        #[inline(always)]
        |()| {
            for turns in S::as_mut_simd_f64s(accumulators).0 {
                *turns = s.fraction(*turns);
            }
        },
    );
}
