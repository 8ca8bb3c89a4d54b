//! The choice between a program's two forms, and what a run reports.

use crate::closures;
use crate::keys::{Keys, assert_refused};
use crate::programs::{FORMS, compiled};
use crate::sets;
use fpt_backend::compile::{Form, Passes};
use fpt_backend::device::{Device, Job, KeyMaterial, KeyShape, LoadedKey, Output, Speed};
use fpt_backend::{Backend, Error, compile};
use std::time::Duration;

/// States its size, and fails every run.
#[derive(Clone, Copy)]
struct Unplugged {
    batch: usize,
    speed: Option<Speed>,
}

impl Device for Unplugged {
    fn name(&self) -> &str {
        "unplugged"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Ok(Box::new(*self))
    }

    fn batch_size(&self) -> usize {
        self.batch
    }

    fn speed(&self, _: &KeyShape) -> Option<Speed> {
        self.speed
    }
}

impl LoadedKey for Unplugged {
    fn run(&self, _: &[Job]) -> Result<Vec<Output>, Error> {
        Err(Error::device("unplugged", "the cable is out"))
    }
}

fn keys_on(batch: usize, speed: Option<Speed>) -> Keys {
    Keys::on(
        Backend::new(Unplugged { batch, speed }).unwrap(),
        sets::SMALL.into(),
    )
}

#[test]
fn a_device_with_room_to_spare_gets_the_wide_form_and_a_full_one_the_narrow() {
    let transfer = compiled(closures::TRANSFER, Passes::ALL);
    let fast = Speed::new(Duration::from_millis(4), 50_000.0);
    for (keys, expected) in [
        (keys_on(1, Some(fast)), [Form::Wide, Form::Narrow]),
        (keys_on(100, None), [Form::Wide, Form::Narrow]),
        (keys_on(1, None), [Form::Narrow, Form::Narrow]),
    ] {
        assert_eq!(
            [1, 512].map(|instances| transfer.form_for(&keys.key, instances).unwrap()),
            expected
        );
    }
}

#[test]
fn a_run_takes_the_bootstraps_of_its_form_fills_its_batches_and_reports_its_progress() {
    let keys = Keys::new(sets::SMALL);
    let transfer = compile(&keys.key, &keys.zeros(3, 64), closures::TRANSFER.call).unwrap();
    let inputs = Vec::from_iter((0..24).map(|i| [i, 5, 7].map(|x| keys.encrypt(x, 64)).to_vec()));
    assert_eq!(transfer.form_for(&keys.key, inputs.len()), Ok(Form::Narrow));
    for form in FORMS {
        let (before, mut reports) = (keys.backend.stats(), Vec::new());
        let report = |progress: compile::Progress| reports.push((progress.done, progress.total));
        transfer
            .only(form)
            .run_many_with_progress(&keys.key, &inputs, report)
            .unwrap();

        let (stats, total) = (
            keys.backend.stats().since(&before),
            24 * transfer.cost(form).bootstraps,
        );
        assert_eq!(
            (stats.bootstraps as usize, reports.last()),
            (total, Some(&(total, total)))
        );
        assert!(reports.is_sorted());
        // There is a report for each round. How workers cut a round into batches depends on timing.
        let slots = reports.len() * keys.backend.jobs_to_fill();
        assert!(
            (slots * 95 / 100..=slots).contains(&total),
            "{form:?}: {total} in {slots}"
        );
    }
}

#[test]
fn a_failed_device_is_an_error_in_a_run_and_in_cleaning() {
    let keys = keys_on(12, None);
    let add = compile(&keys.key, &keys.zeros(2, 64), closures::ADD.call).unwrap();
    let clean = keys.encrypt(1, 64);
    let with_carries = keys.integer().unchecked_add(&clean, &clean);
    for input in [clean, with_carries] {
        assert_refused(add.run(&keys.key, &vec![input; 2]), "the cable is out");
    }
}
