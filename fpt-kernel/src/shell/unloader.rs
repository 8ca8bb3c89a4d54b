//! Takes each batch's results from the kernel: whole to the writer, or their long ciphertexts to
//! the key switch.

use super::queue::Task;
use super::run::Run;
use super::sequence::{Span, SpanControl, flag};
use crate::card::{Map, Steps};
use crate::rtl::ports::Outputs;
use fpt_hdl::{Module, Wire, bundle};

/// The unloader's outputs, all untimed.
#[derive(Clone, Copy, Debug)]
pub struct Unloader {
    /// The kernel's `result_ready`.
    pub ready: Wire,
    pub word: Wire,
    /// A pulse when `word` is for the writer.
    pub to_writer: Wire,
    /// A pulse when it is for the key switch.
    pub to_switch: Wire,
    /// A pulse after each batch, and whether any value overflowed in it.
    pub verdict: (Wire, Wire),
}
bundle!(Unloader {
    ready,
    word,
    to_writer,
    to_switch,
    verdict
});

/// `rooms` say whether the writer and the key switch can take words.
pub fn unloader(
    m: &mut Module,
    map: &Map,
    reset: Wire,
    run: Run,
    kernel: &Outputs,
    rooms: (Wire, Wire),
) -> Unloader {
    let results = (
        kernel.result_valid,
        kernel.result_data,
        kernel.result_overflow,
    );
    m.instance(
        "unloader",
        (reset, run, results, rooms),
        |m, (reset, run, (valid, word, overflow), rooms)| {
            let reset = m.replica(reset);
            let launch = run.launch_if(m, run.bootstraps);
            let task = Task::queue(m, reset, launch, &[run.switches]);
            let (switches, zero) = (task.fields[0], m.constant(0));
            let room = m.mux(switches, rooms.1, rooms.0);
            let room = m.register(room);
            let go = m.and(valid, room);
            let span = Span::of(
                m,
                map.result_words(Steps::Bootstrap),
                SpanControl {
                    reset,
                    begin: task.begins,
                    go,
                },
            );
            m.drive(task.finished, span.ended);

            let unused = span
                .within(m, map.result_words(Steps::Bootstrap) - map.input_words(0))
                .untimed();
            let (taken, word, overflow) = m.register((span.step, word, overflow));
            let wanted = m.mux(unused, zero, switches);
            let overflow = m.and(taken, overflow);
            let to_writer = m.mux(switches, zero, taken);
            let to_switch = m.and(taken, wanted);
            let (word, to_writer, to_switch) = m.register((word, to_writer, to_switch));
            let verdict = (
                m.register(span.ended),
                flag(m, "overflowed", reset, overflow, task.begins),
            );
            Unloader {
                ready: m.and(span.active, room),
                word,
                to_writer,
                to_switch,
                verdict,
            }
        },
    )
}
