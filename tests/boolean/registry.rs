//! What a device says of itself, and a device from another crate that is opened by its name.
//! A name lasts as long as the process, so each test that registers one runs apart.

use crate::mock::{Mock, echo};
use crate::process::apart;
use fpt_backend::device::{
    Arithmetic, Device, DeviceSpec, KeyKind, KeyMaterial, KeyShape, LoadedKey, Options, Speed,
};
use fpt_backend::params::{BOOLEAN_SETS, TOY};
use fpt_backend::{Backend, Error};
use std::time::Duration;

struct Abacus {
    rods: u32,
}

fn open_abacus(options: &mut Options) -> Result<Abacus, Error> {
    match options.value("rods")?.unwrap_or(13) {
        0 => Err(Error::unavailable("abacus", "it has no rods")),
        99 => panic!("the frame broke"),
        rods => Ok(Abacus { rods }),
    }
}

impl Device for Abacus {
    fn name(&self) -> &str {
        "abacus"
    }

    fn load(&self, _: &KeyMaterial) -> Result<Box<dyn LoadedKey>, Error> {
        Err(Error::UnsupportedKey("it is too long".into()))
    }

    fn speed(&self, _: &KeyShape) -> Option<Speed> {
        Some(Speed::new(Duration::from_secs(1), f64::from(self.rods - 1)))
    }

    fn property(&self, name: &str) -> Option<String> {
        (name == "description").then(|| format!("{} rods", self.rods))
    }

    fn warnings(&self) -> Vec<String> {
        vec!["the beads stick".into()]
    }
}

#[test]
fn a_registered_device_opens_by_name_and_variable_and_is_listed() {
    apart(&[("FPT_DEVICE", "Abacus:rods=21")], || {
        assert!(matches!(
            Backend::from_env(),
            Err(Error::UnknownDevice { .. })
        ));
        Backend::register("abacus", open_abacus).unwrap();
        let description = |backend: Backend| backend.property("description").unwrap();
        assert_eq!(description(Backend::from_env().unwrap()), "21 rods");
        let with_threads = DeviceSpec::new("abacus").with_default("threads", 4);
        let backend = Backend::open_spec(&with_threads).unwrap();
        assert_eq!(description(backend), "13 rods");

        let listed = Backend::devices().pop().unwrap();
        assert_eq!((listed.name, listed.available), ("abacus", true));
        assert_eq!(listed.reason, "13 rods");
        assert_eq!(listed.warnings, ["the beads stick"]);

        for (device, cause) in [
            ("abacus:rods=many", "bad setting `rods=many`"),
            ("abacus:beads=5", "options are: rods"),
            ("abacus:rods=0", "not available: it has no rods"),
            ("abacus:rods=99", "panicked: the frame broke"),
            ("slide-rule:long", ", abacus"),
        ] {
            let error = Backend::open(device).unwrap_err().to_string();
            assert!(error.contains(cause), "{error}");
        }
    });
}

#[test]
fn no_name_is_shadowed_and_each_can_be_typed() {
    apart(&[], || {
        Backend::register("abacus", open_abacus).unwrap();
        let before = Backend::devices().len();
        for (name, cause) in [
            ("cpu", "FPT's own"),
            ("CPU", "FPT's own"),
            ("cuda", "FPT's own"),
            ("cluster", "FPT's own"),
            ("ABACUS", "already registered"),
            ("", "letters, digits"),
            (" cpu", "letters, digits"),
            ("a:b", "letters, digits"),
        ] {
            let error = Backend::register(name, open_abacus).unwrap_err();
            assert!(error.to_string().contains(cause), "{name}: {error}");
        }
        assert_eq!(Backend::devices().len(), before);
        assert_eq!(Backend::open("cpu").unwrap().device_name(), "cpu");
    });
}

#[test]
fn a_device_may_use_the_registry_while_it_opens() {
    apart(&[], || {
        let open = |options: &mut Options| {
            Backend::register("inner", open_abacus)?;
            Backend::open("inner")?;
            open_abacus(options)
        };
        Backend::register("outer", open).unwrap();
        Backend::open("outer").unwrap();
    });
}

#[test]
fn a_device_that_says_nothing_takes_the_classic_keys_and_claims_no_more() {
    let (backend, queue) = Mock::new(echo).open();
    assert!(backend.takes(KeyKind::Boolean) && backend.takes(KeyKind::Shortint));
    assert_eq!(backend.arithmetic(), Arithmetic::Unstated);
    assert_eq!(queue.speed(), None);
}

#[test]
fn the_built_in_devices_state_their_arithmetic_and_the_jobs_that_fill_them() {
    for (device, arithmetic, jobs) in [
        ("cpu:threads=3", Arithmetic::FloatingPoint, 36),
        ("model:threads=1", Arithmetic::FixedPoint, 12),
        ("sim:threads=2,batch=20", Arithmetic::FixedPoint, 40),
    ] {
        let backend = Backend::open(device).unwrap();
        assert_eq!(backend.arithmetic(), arithmetic);
        assert_eq!(backend.jobs_to_fill(), jobs);
    }
}

#[test]
fn more_threads_favour_a_wide_program_over_a_deep_one() {
    for (threads, is_wide_faster) in [(1, false), (64, true)] {
        let backend = Backend::open(&format!("cpu:threads={threads}")).unwrap();
        let speed = backend.speed(&BOOLEAN_SETS[0].shape()).unwrap();
        let (deep, wide) = (speed.seconds(100, 32), speed.seconds(300, 6));
        assert_eq!(wide < deep, is_wide_faster, "{speed:?}");
    }
}

#[test]
fn an_estimate_of_no_rate_is_no_estimate() {
    let speed = |rods| Backend::new(Abacus { rods }).unwrap().speed(&TOY.shape());
    assert_eq!(speed(1), None);
    assert_eq!(speed(5), Some(Speed::new(Duration::from_secs(1), 4.0)));
}
