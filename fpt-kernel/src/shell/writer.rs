//! Writes each run's results, then its status, and reports the run finished only once memory has
//! acknowledged both. Runs pass through here in order.
//!
//! The status word holds the run's tag, so any other value there means that the status was lost.
//! Keys are read ahead, so a bus error fails every run that ends after it, until a run starts on an
//! idle kernel.

use super::axi::{BurstControl, Bursts, Extent, LANE_BITS, WriteInputs, WriteOutputs, failure};
use super::queue::{PortWires, Queue, READ, SLACK, TakeControl, Task, port, take_either};
use super::run::Run;
use super::sequence::{Span, SpanControl, flag, tally, when};
use crate::card::{BURST, Map, RUNS, Steps, status};
use fpt_hdl::{Bundle, Module, Range, Wire, bundle};

/// What the writer writes: each is a pulse and a word.
#[derive(Clone, Copy, Debug)]
pub struct Sources {
    pub bootstrapped: (Wire, Wire),
    pub switched: (Wire, Wire),
    /// For each batch of bootstraps, whether any overflowed.
    pub verdict: (Wire, Wire),
}
bundle!(Sources {
    bootstrapped,
    switched,
    verdict
});

/// The writer's outputs, all untimed.
#[derive(Clone, Copy, Debug)]
pub struct Writer {
    pub bus: WriteOutputs,
    pub failed: Wire,
    /// A pulse at the end of each run.
    pub finished: Wire,
    /// Whether it can take bootstrapped words, and switched ones.
    pub rooms: (Wire, Wire),
}
bundle!(Writer {
    bus,
    failed,
    finished,
    rooms
});

/// Cycles in which an error on the bus reaches `bus_errors`.
const ERROR_LAG: u32 = 4;

pub fn writer(
    m: &mut Module,
    map: &Map,
    bus: WriteInputs,
    run: Run,
    sources: Sources,
    [reset, bus_errors]: [Wire; 2],
) -> Writer {
    m.instance(
        "writer",
        (bus, run, sources, (reset, bus_errors)),
        |m, (bus, run, sources, (reset, bus_errors))| {
            let reset = m.replica(reset);
            let task = Task::queue(
                m,
                reset,
                run.launch,
                &[run.bootstraps, run.switches, run.tag, run.results],
            );
            let [bootstraps, switches, tag, page] = [0, 1, 2, 3].map(|index| task.fields[index]);
            let [bootstrapped, switched] =
                [sources.bootstrapped, sources.switched].map(|(push, word)| {
                    let word = m.field(word, 0, word.bits());
                    Queue::new(m, BURST, reset, push, &[word])
                });
            let verdicts = Queue::new(m, RUNS, reset, sources.verdict.0, &[sources.verdict.1]);
            let [room, report] = [(); 2].map(|()| m.forward(Range::BIT));
            let [long, short] =
                [Steps::Bootstrap, Steps::Switch].map(|steps| map.result_words(steps));
            let moved = take_either(
                m,
                TakeControl {
                    reset,
                    begin: task.begins,
                    choice: switches,
                    room,
                },
                [(&bootstrapped, long), (&switched, short)],
            );

            let judged = m.and(report, bootstraps);
            m.drive(verdicts.pop, judged);
            let reported = m.delay(report, READ);
            let overflow = m.and(bootstraps, verdicts.head[0]);
            let flags = m.concat(overflow, bus_errors, status::OVERFLOW.ilog2());
            let status = m.concat(tag, flags, status::TAG_SHIFT);
            let push = m.or(reported, moved.valid.untimed());
            let word = m.mux(reported, status, moved.word.untimed());
            let (push, word) = m.register((push, word));
            let outgoing = Queue::new(m, 4 * BURST, reset, push, &[word]);
            let has_room = outgoing.room(m, SLACK);
            m.drive(room, has_room);

            let reporting = flag(m, "reporting", reset, report, task.finished);
            let [zero, long, short] = [1, long, short].map(|words| m.constant(words as i128 - 1));
            let last_index = m.mux(switches, short, long);
            let last_index = m.mux(reporting, zero, last_index);
            let extent = Extent {
                page,
                skipped: m.not(reporting),
                last_index: m.register(last_index),
            };
            let begin = m.or(task.begins, reported);
            let bursts = Bursts::new(
                m,
                LANE_BITS as usize,
                extent,
                BurstControl {
                    reset,
                    begin,
                    ready: bus.request_ready,
                },
            );
            let outputs = send(m, reset, &outgoing, &bursts, bus.data_ready);

            let count = Range::index(
                map.result_words(Steps::Bootstrap)
                    .max(map.result_words(Steps::Switch))
                    / BURST
                    + 2,
            );
            let answered = m.delay(bus.answered, ERROR_LAG);
            let [issued, answered] =
                [bursts.issued, answered].map(|step| tally(m, "bursts", count, reset, step));
            let (settled, one) = (m.equal(issued, answered), m.constant(1));
            let settled = m.register(settled);
            let known = m.mux(bootstraps, verdicts.filled, one);
            let written = m.mux(reporting, zero, bursts.ended);
            let closed = m.and(reporting, bursts.ended);
            let may_report = m.and(settled, known);
            let may_report = m.register(may_report);
            let reports = when(m, reset, written, may_report);
            let finished = when(m, reset, closed, settled);
            m.drive(report, reports);
            m.drive(task.finished, finished);
            let rooms = (bootstrapped.room(m, 2 * SLACK), switched.room(m, 2 * SLACK));
            Writer {
                bus: outputs,
                failed: failure(m, bus.answered, bus.response),
                finished,
                rooms,
            }
            .map_wires(Wire::untimed)
        },
    )
}

/// Lets a burst go once `queue` holds all its words, so that it never holds the bus up, and sends them.
fn send(m: &mut Module, reset: Wire, queue: &Queue, bursts: &Bursts, ready: Wire) -> WriteOutputs {
    let (credit, zero) = (m.forward(Range::BIT), m.constant(0));
    let span = Span::new(
        m,
        bursts.request.length,
        SpanControl {
            reset,
            begin: bursts.issued,
            go: credit,
        },
    );
    m.drive(queue.pop, span.step);
    let enough = m.less(bursts.request.length, queue.level);
    let sending = m.register(span.active);
    let allowed = m.mux(sending, zero, enough);
    let allowed = m.register(allowed);
    m.drive(bursts.allowed, allowed);
    let last = m.delay(span.last, READ);
    let word = m.concat(queue.head[0], last, 1);
    let (valid, word) = port(
        m,
        PortWires {
            reset,
            pop: span.step,
            word,
            ready,
            credit,
        },
    );
    WriteOutputs {
        request: bursts.request,
        valid,
        data: m.shift_right(word, 1),
        last: m.field(word, 0, 1),
    }
}
