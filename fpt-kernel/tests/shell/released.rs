//! A design that the first release (commit 8098aaa) wrote still serves today's host.
//!
//! `released/toy.bin` was recorded from that release's netlist for `fpt rtl --params toy --width 8`,
//! in its simulator. It has the identity's words and then, for each run, a digest of all that the
//! card had been sent, and the run's results. So the test shows that the host accepts that design,
//! sends it the same words, and finds today's model in its answers. It runs neither the old
//! Verilog nor XRT, and knows no other inputs: `Case` must keep making the same ones.

use std::collections::VecDeque;
use std::hash::Hasher;
use std::sync::{Arc, Mutex};

use fnv::FnvHasher;
use fpt_core::Parameters;
use fpt_kernel::card::Steps::{Bootstrap, BootstrapThenSwitch, Switch};
use fpt_kernel::card::{CardError, Driver, Identity, Runtime, Switching, Value, registers};
use fpt_kernel::model::Plan;
use fpt_kernel::shell::Shell;
use fpt_kernel::{Workload, solve};

use crate::case::Case;

const IDENTITY_WORDS: usize = 21;

/// A card that gives the recorded answers, as long as it is sent what the recorded card was.
struct Recorded {
    identity: Vec<u32>,
    answers: Mutex<VecDeque<u32>>,
    sent: Mutex<FnvHasher>,
}

impl Recorded {
    fn new(mut words: Vec<u32>) -> Self {
        Self {
            answers: Mutex::new(words.split_off(IDENTITY_WORDS).into()),
            identity: words,
            sent: Mutex::default(),
        }
    }

    fn receive(&self, words: &[u32]) {
        let mut sent = self.sent.lock().unwrap();
        words
            .iter()
            .for_each(|word| sent.write(&word.to_le_bytes()));
    }
}

impl Runtime for Recorded {
    /// The index of its argument.
    type Buffer = u32;
    type Run = ();

    fn read_register(&self, offset: u32) -> Result<u32, CardError> {
        Ok(self.identity[(offset - registers::IDENTITY) as usize / 4])
    }

    fn allocate(&self, argument: usize, _bytes: usize) -> Result<u32, CardError> {
        Ok(argument as u32)
    }

    fn write(&self, buffer: &mut u32, words: &[u32]) -> Result<(), CardError> {
        self.receive(&[*buffer]);
        self.receive(words);
        Ok(())
    }

    fn read(&self, _buffer: &mut u32, words: &mut [u32]) -> Result<(), CardError> {
        let mut answers = self.answers.lock().unwrap();
        let digest = self.sent.lock().unwrap().finish() as u32;
        assert_eq!(
            Some(digest),
            answers.pop_front(),
            "the host sent other words"
        );
        words.fill_with(|| answers.pop_front().unwrap());
        Ok(())
    }

    fn start(&self, arguments: &[Value<u32>]) -> Result<(), CardError> {
        for &(Value::Scalar(word) | Value::Buffer(&word)) in arguments {
            self.receive(&[word]);
        }
        Ok(())
    }

    fn wait(&self, (): ()) -> Result<(), CardError> {
        Ok(())
    }
}

fn plan(parameters: &Parameters) -> Plan {
    let formats = solve(parameters, Workload::Gates).unwrap();
    Plan::new(&parameters.shape, &formats).unwrap()
}

#[test]
fn the_released_toy_design_is_sent_the_same_words_and_its_answers_equal_the_model() {
    let words = include_bytes!("released/toy.bin").as_chunks().0.iter();
    let card = Arc::new(Recorded::new(
        words.map(|&word| u32::from_le_bytes(word)).collect(),
    ));
    let plan = plan(&Parameters::TOY);
    let map = Identity::read(&*card).unwrap().map(&plan).unwrap();
    let case = Case::new(Shell::generate(&map.layout, map.options).unwrap());
    let driver = Driver::load(
        card.clone(),
        &plan,
        &case.key,
        &case.key_switch,
        Switching::Card,
    )
    .unwrap();
    for (run, steps) in [BootstrapThenSwitch, Switch, Bootstrap]
        .into_iter()
        .enumerate()
    {
        case.with_work(steps, run, |work| {
            case.check(work, &driver.run(work).unwrap())
        });
    }
    assert!(card.answers.lock().unwrap().is_empty());
}

/// Each line of `released/identities.txt` has a set's name, the identity that the release gave it
/// at width 32, and the stripes and beats of its two keys. Nothing is computed at these sizes.
#[test]
fn released_designs_of_real_sets_are_accepted_with_keys_of_the_same_size() {
    for line in include_str!("released/identities.txt").lines() {
        let (name, words) = line.split_once(' ').unwrap();
        let words = words.split(' ').map(|word| word.parse().unwrap());
        let card = Recorded::new(words.collect());
        let (_, parameters) = Parameters::NAMED.iter().find(|set| set.0 == name).unwrap();
        let map = Identity::read(&card)
            .unwrap()
            .map(&plan(parameters))
            .unwrap();
        let sizes = [
            map.key_ports(),
            map.key_beats(),
            map.key_switch_ports(),
            map.key_switch_beats(),
        ];
        assert_eq!(
            *card.answers.lock().unwrap(),
            sizes.map(|size| size as u32),
            "{name}"
        );
    }
}
