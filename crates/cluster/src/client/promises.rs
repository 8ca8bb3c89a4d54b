//! What the device has learnt from its workers of each parameter set: the noise that it promises,
//! and how fast each sort of worker is.

use super::lane::{Call, Kind, Lane, bad_answer};
use super::roster::Roster;
use crate::background::lock;
use crate::noise::NoiseBound;
use crate::wire::frame;
use crate::wire::messages::{Assessment, Estimate};
use fpt_core::device::Speed;
use fpt_core::{Error, KeyShape, NoiseBudget, Parameters};
use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

/// An estimate of what a task's messages add to a bootstrap on a local network.
const ROUND_TRIPS: Duration = Duration::from_millis(1);

#[derive(Default)]
pub(super) struct Promises {
    /// A set's promise never changes, since programs were compiled by it.
    noise: Mutex<Vec<(Parameters, NoiseBound)>>,
    /// By the key's shape and the worker's description.
    speeds: Mutex<HashMap<(KeyShape, String), Estimate>>,
}

impl Promises {
    /// Has one worker of each description load the lane's key. The first key of a set fixes its
    /// promise, as wide as those workers need and the set's failure probability allows.
    ///
    /// # Errors
    /// If no worker can take the key within that promise.
    pub(super) fn settle(
        &self,
        lane: &Lane,
        stock: Option<&NoiseBudget>,
    ) -> Result<Option<NoiseBound>, Error> {
        let assessments = assess(lane)?;
        for assessment in &assessments {
            let subject = (lane.shape, assessment.description.clone());
            lock(&self.speeds).extend(assessment.speed.map(|speed| (subject, speed)));
        }
        let Some(stock) = stock else {
            return Ok(None);
        };

        let mut promises = lock(&self.noise);
        let earlier = find(&promises, stock);
        let mut promise = earlier.map_or_else(|| NoiseBound::of_doubles(stock), Ok)?;
        let mut verdict = Err("no worker reports its noise".to_owned());
        for noise in assessments.iter().filter_map(|assessment| assessment.noise) {
            let widened = promise.widened(noise);
            let fits = if promise.covers(noise) {
                Ok(())
            } else if earlier.is_some() {
                Err("its noise is more than was promised for an earlier key of this set".into())
            } else {
                widened.check(stock).map(|()| promise = widened)
            };
            verdict = verdict.or(fits);
        }
        verdict.map_err(|cause| Error::UnsupportedKey(format!("no worker suits it: {cause}")))?;
        if earlier.is_none() {
            promises.push((*stock.parameters(), promise));
        }
        Ok(Some(promise))
    }

    /// Before a key of the set is loaded, it is that of devices in doubles.
    pub(super) fn noise(&self, stock: &NoiseBudget) -> Result<NoiseBudget, Error> {
        let promise = find(&lock(&self.noise), stock);
        let promise = promise.map_or_else(|| NoiseBound::of_doubles(stock), Ok)?;
        Ok(promise.budget(stock))
    }

    /// The sum of the estimates of the workers present, for those that have given one.
    pub(super) fn speed(&self, shape: &KeyShape, roster: &Roster) -> Option<Speed> {
        let speeds = lock(&self.speeds);
        let (mut latency, mut per_second) = (None, 0.0);
        for (_, member) in roster.members() {
            if let Some(estimate) = speeds.get(&(*shape, member.status.description.clone())) {
                latency = latency.max(Some(estimate.latency));
                per_second += estimate.per_second;
            }
        }
        Some(Speed::new(latency?.saturating_add(ROUND_TRIPS), per_second))
    }
}

fn find(promises: &[(Parameters, NoiseBound)], stock: &NoiseBudget) -> Option<NoiseBound> {
    let mut promises = promises.iter();
    promises.find_map(|(set, promise)| (set == stock.parameters()).then_some(*promise))
}

/// There is at least one. After the first, a sort of worker that fails, leaves or stays busy is
/// left out. That is safe, since each worker checks the promise for itself.
fn assess(lane: &Lane) -> Result<Vec<Assessment>, Error> {
    let mut assessments = vec![assess_once(lane, Vec::new())?];
    loop {
        let descriptions = assessments.iter().map(|done| done.description.clone());
        let descriptions = Vec::from_iter(descriptions);
        if !lane
            .session
            .ledger()
            .has_worker_unlike(lane.number, &descriptions)
        {
            return Ok(assessments);
        }
        match assess_once(lane, descriptions.clone()) {
            Ok(next) if !descriptions.contains(&next.description) => assessments.push(next),
            _ => return Ok(assessments),
        }
    }
}

fn assess_once(lane: &Lane, not_for: Vec<String>) -> Result<Assessment, Error> {
    let is_the_first = not_for.is_empty();
    let mut call = Call::new(lane, Kind::Assess(not_for));
    if !is_the_first {
        call.patience = lane.session.settings().timeout;
    }
    call.start(Vec::new());
    let answer = call.finish()?.concat();
    Ok(frame::decode(answer.into()).map_err(bad_answer)?.0)
}
