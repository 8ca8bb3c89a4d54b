//! A small program, recorded as TFHE-rs would drive the recorder, then run, drawn and stored.

use super::*;
use crate::Graphviz;

const STEP: u64 = 1 << 59;

fn encoding() -> Encoding {
    Encoding::new(4, 4).unwrap()
}

fn two_digits() -> Layout {
    Layout(vec![Part::Unsigned(1), Part::Unsigned(1)])
}

/// A table of 64 coefficients, with each box centred on its value.
fn table(function: impl Fn(u64) -> u64) -> Vec<u64> {
    let coefficient = |index: u64| match (index + 2) / 4 {
        16 => (function(0) * STEP).wrapping_neg(),
        value => function(value) * STEP,
    };
    (0..64).map(coefficient).collect()
}

fn add(left: &[u64], right: &[u64]) -> Vec<u64> {
    let pairs = left.iter().zip(right);
    pairs
        .map(|(left, right)| left.wrapping_add(*right))
        .collect()
}

/// a + 2b + 1 in two digits, by one rotation for each, or by a chain of three.
fn form(is_chain: bool) -> Form {
    let recorder = Recorder::new(encoding(), 5, &[], &two_digits());
    let through = |words: &[u64], function: fn(u64) -> u64| {
        let symbols = recorder.bootstrap(words, &table(function), &[0]);
        symbols.unwrap().remove(0)
    };
    let mut sum = add(
        &recorder.symbol(0),
        &add(&recorder.symbol(1), &recorder.symbol(1)),
    );
    *sum.last_mut().unwrap() = STEP;
    if is_chain {
        sum = through(&sum, |x| x);
    }
    let digits = [through(&sum, |x| x % 4), through(&sum, |x| x / 4)];
    let outputs = digits.iter().map(|digit| recorder.read(digit).unwrap());
    let graph = recorder.finish(outputs.collect()).unwrap();
    let (cost, level) = (
        Cost::of(&graph),
        Level {
            degree: 3,
            noise: 0,
        },
    );
    Form::new(graph, vec![level; 2], cost)
}

fn program() -> Program {
    Program {
        encoding: encoding(),
        input: two_digits(),
        output: Layout(vec![Part::Unsigned(2)]),
        forms: [form(true), form(false)],
    }
}

fn saved(program: &Program) -> Vec<u8> {
    let mut bytes = Vec::new();
    program.save(&mut bytes).unwrap();
    bytes
}

fn refusal(bytes: impl std::io::Read) -> String {
    Program::load(bytes).unwrap_err().to_string()
}

#[test]
fn a_recorded_program_computes_what_was_recorded() {
    let program = program();
    for (a, b, place) in (0..32).map(|case| (case % 4, case / 4 % 4, case as usize / 16)) {
        assert_eq!(
            program.run_in_clear(place, &[a, b]),
            Ok(vec![a + 2 * b + 1])
        );
    }
    let costs = program.forms.each_ref().map(Form::cost);
    assert_eq!(
        costs.map(|cost| (cost.bootstraps, cost.depth)),
        [(3, 2), (2, 1)]
    );
    assert_eq!((program.cheapest(), program.fastest(1, 100.0)), (1, 1));
    assert_eq!(program.forms[0].levels()[0].noise, 1);
}

#[test]
fn the_outputs_of_one_rotation_are_read_at_their_shifts() {
    let recorder = Recorder::new(encoding(), 5, &[], &two_digits());
    let symbols = recorder
        .bootstrap(&recorder.symbol(1), &table(|x| x), &[0, 32])
        .unwrap();
    let outputs = symbols.iter().map(|symbol| recorder.read(symbol).unwrap());
    let graph = recorder.finish(outputs.collect()).unwrap();
    assert_eq!(
        crate::verify(&graph, &[0, 3 * STEP]),
        Ok(vec![3 * STEP, 11 * STEP])
    );
}

#[test]
fn what_is_not_in_whole_steps_or_not_a_symbol_is_refused() {
    let recorder = Recorder::new(encoding(), 5, &[], &two_digits());
    let (symbol, identity) = (recorder.symbol(0), table(|x| x));
    let (mut between, mut ragged) = (symbol.clone(), identity.clone());
    (*between.last_mut().unwrap(), ragged[63]) = (STEP / 2, STEP);
    let halves = Vec::from_iter(identity.iter().map(|phase| phase / 2));
    let foreign = Recorder::new(encoding(), 5, &[], &two_digits()).symbol(0);
    for (words, table, coefficient, error) in [
        (&between, &identity, 0, TraceError::NotInSteps),
        (&symbol, &ragged, 0, TraceError::NotInSteps),
        (&symbol, &halves, 0, TraceError::NotInSteps),
        (&symbol, &identity, 2, TraceError::NotInSteps),
        (&foreign, &identity, 0, TraceError::Unreadable),
        (&vec![1, 0], &identity, 0, TraceError::Captured),
    ] {
        assert_eq!(recorder.bootstrap(words, table, &[coefficient]), Err(error));
    }
}

#[test]
fn wider_boxes_have_a_wider_margin_and_take_only_sums_that_keep_it() {
    let mut wide = Vec::from_iter((0..64).map(|index| index / 16 * STEP));
    wide.rotate_left(8);
    let record = |weight: u64, constant: u64| {
        let recorder = Recorder::new(encoding(), 5, &[], &two_digits());
        let mut words = Vec::from_iter(recorder.symbol(0).iter().map(|x| x.wrapping_mul(weight)));
        *words.last_mut().unwrap() = constant * STEP;
        let result = recorder.bootstrap(&words, &wide, &[0])?.remove(0);
        recorder.finish(vec![recorder.read(&result)?])
    };
    let graph = record(4, 0).unwrap();
    assert_eq!(graph.nodes()[0].margin, 2 * STEP);
    assert_eq!(crate::verify(&graph, &[3 * STEP, 0]), Ok(vec![3 * STEP]));
    assert_eq!(record(2, 0), Err(TraceError::NotInSteps));
    assert_eq!(record(4, 1), Err(TraceError::NotInSteps));
}

#[test]
fn the_drawing_has_each_table_and_each_weight() {
    let form = form(false);
    let drawing = Graphviz {
        graph: form.graph(),
        unit: STEP,
    }
    .to_string();
    for line in [
        r#"n1 [label="Σ +1.5\n0 0 0 0 1 1 1 1 2 2 2 2 3 3 3 3"];"#,
        r#"in1 -> n0 [label="×2"];"#,
        r#"n1 -> out1 [label=""];"#,
    ] {
        assert!(drawing.contains(line), "{drawing}");
    }
}

#[test]
fn version_1_keeps_its_bytes_and_reads_back_from_the_middle_of_a_stream() {
    let bytes = saved(&program());
    assert_eq!(blake3::hash(&bytes).to_hex()[..16], *"acfededfd2664457");
    let mut stream = &[&bytes[..], b"more"].concat()[..];
    assert_eq!(Program::load(&mut stream).unwrap(), program());
    assert_eq!(stream, b"more");
}

#[test]
fn every_cut_and_every_flipped_bit_is_refused() {
    let bytes = saved(&program());
    for length in 0..bytes.len() {
        assert_eq!(refusal(&bytes[..length]), "it is cut short");
    }
    for bit in 0..8 * bytes.len() {
        let mut damaged = bytes.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert!(Program::load(&damaged[..]).is_err());
    }
}

#[test]
fn an_endless_stream_is_refused_by_its_header() {
    use std::io::{Read, repeat};
    let bytes = saved(&program());
    assert!(refusal(repeat(0)).contains("not a compiled program"));
    assert!(refusal(bytes[..8].chain(repeat(1))).contains("update FPT"));
    assert!(refusal(bytes[..12].chain(repeat(1))).contains("the limit is"));
}

#[test]
fn a_program_that_contradicts_itself_under_a_right_hash_is_refused() {
    let changes: [fn(&mut Program); 5] = [
        |program| program.input.0[0] = Part::Unsigned(usize::MAX),
        |program| program.input.0[0] = Part::Boolean,
        |program| program.output.0.push(Part::Boolean),
        |program| program.output.0.push(Part::List(usize::MAX)),
        |program| program.encoding = Encoding::new(2, 2).unwrap(),
    ];
    for change in changes {
        let mut program = program();
        change(&mut program);
        assert!(refusal(&saved(&program)[..]).contains("damaged"));
    }
}
