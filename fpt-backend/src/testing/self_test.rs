//! The self-test: the same work on a device and on `model`. Every result must decrypt rightly, and
//! a fixed-point device must give the model's bits.

use super::jobs;
use super::key::TestKey;
use crate::device::{Arithmetic, KeyKind};
use crate::{Backend, Error};
use rand::SeedableRng;
use rand::rngs::StdRng;

/// The counts of one check of [`self_test`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// `gates`, `lookups` or `random jobs`.
    pub name: &'static str,
    /// How many were run.
    pub jobs: usize,
    /// Results that decrypt wrongly, unless the inputs were random words.
    pub wrong: Option<usize>,
    /// Results that are not the model's, if the device is fixed point.
    pub different: Option<usize>,
}

impl Tally {
    /// Whether no result was wrong or different.
    pub fn passed(&self) -> bool {
        self.wrong.unwrap_or(0) == 0 && self.different.unwrap_or(0) == 0
    }
}

/// Runs `count` gates or lookups, and on a fixed-point device as many jobs on random words. All
/// clear inputs come from `seed`. It is quick enough for a real key, on a machine just set up.
///
/// ```
/// use fpt_backend::Backend;
/// use fpt_backend::testing::{Tally, TestKey, self_test};
///
/// let tallies = self_test(&Backend::open("cpu")?, &TestKey::small()[0], 96, 1)?;
/// assert!(tallies.iter().all(Tally::passed));
/// # Ok::<(), fpt_backend::Error>(())
/// ```
///
/// # Errors
/// If the device refuses the key, or fails. Wrong results are counted, and are no error.
pub fn self_test(
    backend: &Backend,
    key: &TestKey,
    count: usize,
    seed: u64,
) -> Result<Vec<Tally>, Error> {
    let rng = &mut StdRng::seed_from_u64(seed);
    let device = key.load(backend)?;
    let operands = device.operands(count, rng);
    let results = device.front_end.compute(&operands)?;
    let wrong = results.iter().filter(|result| device.sample(result).wrong);
    let mut front_end = Tally {
        name: match key.kind() {
            KeyKind::Boolean => "gates",
            _ => "lookups",
        },
        jobs: count,
        wrong: Some(wrong.count()),
        different: None,
    };
    let Some(model) = model_of(backend)? else {
        return Ok(vec![front_end]);
    };

    let model = key.load(&model)?;
    let modelled = model.front_end.compute(&operands)?;
    let pairs = results.iter().zip(&modelled);
    front_end.different = Some(pairs.filter(|(ours, its)| ours.lwe != its.lwe).count());

    let jobs = jobs::mixed(&device.queue().shape(), count, rng);
    let pairs = device.run(&jobs)?.into_iter().zip(model.run(&jobs)?);
    let random_jobs = Tally {
        name: "random jobs",
        jobs: count,
        wrong: None,
        different: Some(pairs.filter(|(ours, its)| ours != its).count()),
    };
    Ok(vec![front_end, random_jobs])
}

/// The `model` device in the formats of `backend`, if that computes in fixed point.
pub(super) fn model_of(backend: &Backend) -> Result<Option<Backend>, Error> {
    if backend.arithmetic() != Arithmetic::FixedPoint {
        return Ok(None);
    }
    let formats = backend.property("formats").unwrap_or_default();
    let mut model = Backend::open(&format!("model:{formats}"))?;
    model.noise = backend.noise;
    Ok(Some(model))
}
