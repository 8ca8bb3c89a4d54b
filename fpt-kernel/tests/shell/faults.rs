//! Whatever goes wrong on the card reaches the host as an error, and the card goes on working.

use fpt_kernel::card::Steps::{Bootstrap, BootstrapThenSwitch, Switch};
use fpt_kernel::card::{
    Access, CardError, Driver, Hbm, Identity, Map, Runtime, Switching, Value, Work, registers,
    status,
};
use fpt_kernel::model::{Plan, Rotation};

use crate::case::{Case, NARROW, narrowest, small_plan};

#[test]
fn a_bus_error_on_any_port_fails_its_run_and_not_the_next() {
    let case = Case::small();
    let (map, card) = (&case.shell.map, case.card(Hbm::default()));
    let driver = case.load(&card, Switching::Card);
    let results = map.result_words(BootstrapThenSwitch) as u64;
    let writing = CardError::Bus("writing results");
    let mut faults = vec![
        (
            0,
            Access::Read,
            70,
            status::INPUT_READ,
            CardError::Bus("reading ciphertexts and tables"),
        ),
        (0, Access::Write, 0, status::RESULT_WRITE, writing.clone()),
        (0, Access::Write, results - 1, status::RESULT_WRITE, writing),
        // The status itself is lost, and the last run's is still in the buffer.
        (
            0,
            Access::Write,
            results,
            status::RESULT_WRITE,
            CardError::Stale,
        ),
    ];
    for port in 1..map.ports().len() {
        let beats = if port <= map.key_ports() {
            map.key_beats()
        } else {
            map.key_switch_beats()
        };
        faults.push((
            port,
            Access::Read,
            beats as u64 - 1,
            status::KEY_READ,
            CardError::Bus("reading a key"),
        ));
    }
    for (port, access, after, bit, error) in faults {
        card.with_card(|card| card.fail(port, access, after));
        assert_eq!(
            case.with_work(BootstrapThenSwitch, 0, |work| driver.run(work)),
            Err(error)
        );
        assert_eq!(card.read_register(registers::BUS_ERRORS), Ok(bit));
        case.check_runs(&driver, &[BootstrapThenSwitch]);
    }
}

#[test]
fn an_overflow_fails_its_own_run_alone() {
    let mut plan = small_plan(3, 1, 32, (2, 4));
    plan.formats.product.integer -= 4;
    let case = Case::new(narrowest(
        &Plan::new(&plan.shape, &plan.formats).unwrap(),
        NARROW,
    ));
    let driver = case.load(&case.card(Hbm::default()), Switching::Card);
    // A ciphertext of zeros multiplies the key by zero.
    let harmless = [Rotation {
        table: &case.tables[0],
        switched: &[0; 4],
    }];
    let start = |steps| case.with_work(steps, 0, |work| driver.start(work));
    let runs = [
        driver.start(Work::Bootstrap(&harmless)),
        start(BootstrapThenSwitch),
        start(Switch),
        start(Bootstrap),
        driver.start(Work::BootstrapThenSwitch(&harmless)),
    ];
    let errors = runs.map(|run| driver.finish(run.unwrap()).err());
    assert_eq!(
        errors,
        [
            None,
            Some(CardError::Overflow),
            None,
            Some(CardError::Overflow),
            None
        ]
    );
}

#[test]
fn a_key_with_other_parameters_or_formats_is_refused() {
    let case = Case::small();
    let card = case.card(Hbm::default());
    let refusal = |plan: &Plan| match Driver::load(
        card.clone(),
        plan,
        &case.key,
        &case.key_switch,
        Switching::Card,
    ) {
        Err(CardError::Mismatch(reason)) => reason,
        _ => panic!("the key was not refused"),
    };
    assert!(refusal(&small_plan(14, 1, 32, (2, 4))).contains("the key has n = 14"));
    let mut formats = case.plan().formats.clone();
    formats.inverse.last_mut().unwrap().twiddle += 1;
    assert!(refusal(&Plan::new(&case.plan().shape, &formats).unwrap()).contains("formats differ"));
}

#[test]
fn a_run_of_the_wrong_size_is_refused_before_it_reaches_the_card() {
    let case = Case::small();
    let driver = case.load(&case.card(Hbm::default()), Switching::Card);
    let crowd = vec![&case.long[0][..]; case.shell.map.batch() + 1];
    let short = [Rotation {
        table: &case.tables[0],
        switched: &[0; 3],
    }];
    for work in [
        Work::Switch(&[]),
        Work::Switch(&crowd),
        Work::Switch(&[&[0; 5]]),
        Work::Bootstrap(&short),
    ] {
        assert!(matches!(driver.start(work), Err(CardError::Input(_))));
    }
    assert_eq!(driver.run(Work::Switch(&crowd)).unwrap().len(), crowd.len());
}

#[test]
fn a_run_with_wild_arguments_ends_in_bus_errors() {
    let case = Case::small();
    case.card(Hbm::default()).with_card(|card| {
        for (steps, tables) in [(0, 0), (u32::MAX, u32::MAX)] {
            card.write_register(Map::offset(Map::STEPS), steps).unwrap();
            card.write_register(Map::offset(Map::TABLES), tables)
                .unwrap();
            card.write_register(registers::CONTROL, registers::START)
                .unwrap();
            card.step(10_000);
            assert_ne!(
                card.read_register(registers::CONTROL).unwrap() & registers::DONE,
                0
            );
            let all = status::KEY_READ | status::INPUT_READ | status::RESULT_WRITE;
            assert_eq!(card.read_register(registers::BUS_ERRORS), Ok(all));
            card.write_register(registers::CONTROL, registers::CONTINUE)
                .unwrap();
        }
    });
}

/// A card that has nothing but these identity registers.
struct Stranger(Vec<u32>);

impl Runtime for Stranger {
    type Buffer = ();
    type Run = ();

    fn read_register(&self, offset: u32) -> Result<u32, CardError> {
        Ok(self.0[(offset - registers::IDENTITY) as usize / 4])
    }

    fn allocate(&self, _: usize, _: usize) -> Result<(), CardError> {
        unreachable!()
    }

    fn write(&self, (): &mut (), _: &[u32]) -> Result<(), CardError> {
        unreachable!()
    }

    fn read(&self, (): &mut (), _: &mut [u32]) -> Result<(), CardError> {
        unreachable!()
    }

    fn start(&self, _: &[Value<()>]) -> Result<(), CardError> {
        unreachable!()
    }

    fn wait(&self, (): ()) -> Result<(), CardError> {
        unreachable!()
    }
}

#[test]
fn an_identity_with_any_word_damaged_is_refused() {
    let map = narrowest(&small_plan(3, 1, 32, (2, 4)), NARROW).map;
    let read = |words: Vec<u32>| Identity::read(&Stranger(words))?.map(&map.layout.plan);
    let words = Identity::of(&map).words().to_vec();
    assert_eq!(
        Identity::of(&read(words.clone()).unwrap()),
        Identity::of(&map)
    );
    for index in 0..words.len() {
        let mut damaged = words.clone();
        damaged[index] = u32::MAX;
        let error = read(damaged).expect_err("it was accepted").to_string();
        assert!(
            index != 1 || error.contains("version 4294967295"),
            "{error}"
        );
    }
}
