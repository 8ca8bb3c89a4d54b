//! What a user can see of a program, and its stored form.

use crate::closures;
use crate::keys::{SMALL, assert_refused};
use crate::programs::{FORMS, Program, compiled};
use fpt_backend::compile;
use fpt_backend::compile::{Compiled, Form, Passes};
use tfhe::prelude::*;
use tfhe::{FheBool, FheInt8, FheUint8, FheUint64};

fn saved<I, O>(program: &Compiled<I, O>) -> Vec<u8> {
    let mut bytes = Vec::new();
    program.save(&mut bytes).unwrap();
    bytes
}

#[test]
fn a_loaded_program_runs_and_a_closure_always_gives_the_same_bytes() {
    let program = compiled(closures::TRANSFER, Passes::ALL);
    let bytes = saved(&program);
    assert_eq!(bytes, saved(&compiled(closures::TRANSFER, Passes::ALL)));

    let loaded = Program::load(&bytes[..]).unwrap();
    assert_eq!(
        (loaded.to_string(), saved(&loaded)),
        (program.to_string(), bytes)
    );
    let input = [100, 5, 30]
        .map(|number| SMALL.encrypt(number, 64))
        .to_vec();
    for form in FORMS {
        let output = loaded.only(form).run(&SMALL.key, &input).unwrap();
        assert!(
            output
                .iter()
                .map(|number| SMALL.decrypt(number))
                .eq([70, 35])
        );
    }
}

#[test]
fn a_program_loads_only_as_its_own_types() {
    let input = [1u8, 2].map(|number| FheUint8::encrypt(number, &SMALL.client));
    let bytes = saved(&compile(&SMALL.key, &input, |[a, b]| a.ge(b)).unwrap());
    let bytes = &bytes[..];
    assert!(Compiled::<[FheUint8; 2], FheBool>::load(bytes).is_ok());
    assert_refused(
        Compiled::<[FheUint8; 3], FheBool>::load(bytes),
        "an array of 3",
    );
    assert_refused(
        Compiled::<[FheUint64; 2], FheBool>::load(bytes),
        "an integer of 64 bits",
    );
    assert_refused(
        Compiled::<[FheInt8; 2], FheBool>::load(bytes),
        "in its input",
    );
    assert_refused(
        Compiled::<[FheUint8; 2], FheUint8>::load(bytes),
        "in its output",
    );
    assert_refused(
        Compiled::<[FheUint8; 2], (FheBool, FheBool)>::load(bytes),
        "nothing more",
    );
    assert_refused(
        Compiled::<[FheUint8; 2], FheBool>::load(&bytes[..40]),
        "cut short",
    );
}

#[test]
fn the_report_and_the_drawing_show_each_form() {
    let add = compiled(closures::ADD, Passes::ALL);
    let report = add.to_string();
    let narrow = Vec::from_iter(report.lines().nth(1).unwrap().split_whitespace());
    assert_eq!(narrow, ["narrow", "32", "64", "32", "32"]);
    for form in [Form::Narrow, Form::Wide] {
        let drawing = add.only(form).graphviz();
        let boxes = drawing.lines().filter(|line| line.contains("[label=\"Σ"));
        assert_eq!(boxes.count(), add.cost(form).bootstraps);
    }
}
