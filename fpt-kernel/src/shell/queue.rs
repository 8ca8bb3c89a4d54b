//! Queues in RAM. Nothing in the shell stalls in mid-pipeline: a block pops only when its source
//! is `filled` and its destination has `room`, and the word follows a fixed time later.

use super::sequence::{Span, SpanControl, flag, tally};
use crate::card::RUNS;
use crate::rtl::fifo::{CreditEvents, FifoInputs, credits, fifo};
use fpt_hdl::{Module, Range, Wire};

/// Cycles from a pop to its words.
pub const READ: u32 = 2;

/// Words that may still arrive after `room` falls, unless a queue says otherwise.
pub const SLACK: usize = 16;

/// Registers behind a ready/valid port: enough for it to move a word on every cycle.
const PLACES: usize = 6;

/// The state of a queue, all untimed.
#[derive(Clone, Debug)]
pub struct Queue {
    /// Its reader drives this, through at most three LUTs.
    pub pop: Wire,
    /// A word may be popped on this cycle.
    pub filled: Wire,
    /// The words that were oldest [`READ`] cycles ago.
    pub head: Vec<Wire>,
    /// Pops so far, modulo twice the depth.
    pub popped: Wire,
    /// Words held on the last cycle.
    pub level: Wire,
    depth: usize,
}

impl Queue {
    /// A queue of at least `depth` entries, which stores `words` when `push` is set.
    pub fn new(m: &mut Module, depth: usize, reset: Wire, push: Wire, words: &[Wire]) -> Self {
        let depth = depth.next_power_of_two().max(2);
        let zero = m.constant(0);
        let one = m.constant(1);
        let pointer = Range::index(2 * depth);
        let (push, pop) = (push.untimed(), m.forward(Range::BIT));
        let pushed = tally(m, "pushed", pointer, reset, push);
        let [oldest, second] = ["oldest", "second"].map(|name| m.state(name, pointer));
        let (popped, next) = (oldest.now, second.now);
        let third = m.offset(next, 1);
        m.update_when(oldest, &[(reset, zero), (pop, next)]);
        m.update_when(second, &[(reset, one), (pop, third)]);

        let [none, just_one] = [popped, next].map(|pointer| m.equal(pointer, pushed));
        let empty = m.mux(pop, just_one, none);
        let empty = m.or(reset, empty);
        let filled = m.not(empty);
        let level = m.subtract(pushed, popped);
        let level = m.wrap(level, pointer);
        let [write, read] = [pushed, popped].map(|pointer| m.field(pointer, 0, depth.ilog2()));
        let store = |&word: &Wire| match word.value() {
            Some(_) => word,
            None => m.ram(depth, [push, write, word.untimed()], read),
        };
        let head = words.iter().map(store).collect();
        let (filled, level) = m.register((filled, level));
        Self {
            pop,
            filled,
            head,
            popped,
            level,
            depth,
        }
    }

    /// Whether it held at least `words` two cycles ago.
    pub fn holds(&self, m: &mut Module, words: usize) -> Wire {
        let fewer = m.constant(words as i128 - 1);
        let enough = m.less(fewer, self.level);
        m.register(enough)
    }

    /// Whether `slack` more words fit, as of two cycles ago.
    pub fn room(&self, m: &mut Module, slack: usize) -> Wire {
        let crowded = self.holds(m, self.depth - slack);
        m.not(crowded)
    }

    /// Reads a queue of single words out to a ready/valid port. Returns `valid` and the word.
    pub fn offer(&self, m: &mut Module, reset: Wire, ready: Wire) -> (Wire, Wire) {
        let credit = m.forward(Range::BIT);
        let pop = m.and(self.filled, credit);
        m.drive(self.pop, pop);
        port(
            m,
            PortWires {
                reset,
                pop,
                word: self.head[0],
                ready,
                credit,
            },
        )
    }
}

/// The wires round a [`port`].
pub struct PortWires {
    pub reset: Wire,
    pub pop: Wire,
    pub word: Wire,
    pub ready: Wire,
    pub credit: Wire,
}

/// A ready/valid port for `word`, which comes [`READ`] cycles after `pop`. This drives `credit`,
/// without which nothing may be popped.
pub fn port(m: &mut Module, wires: PortWires) -> (Wire, Wire) {
    let PortWires {
        reset,
        pop,
        word,
        ready,
        credit,
    } = wires;
    let push = m.delay(pop, READ);
    let (valid, word) = fifo(
        m,
        PLACES,
        FifoInputs {
            reset,
            push,
            word,
            ready,
        },
    );
    let taken = m.and(valid, ready);
    let has_credit = credits(
        m,
        PLACES,
        CreditEvents {
            reset,
            sent: pop,
            popped: taken,
        },
    );
    m.drive(credit, has_credit);
    (valid, word)
}

/// One block's share of each run, in the order of the runs.
#[derive(Clone, Debug)]
pub struct Task {
    /// A pulse when a task begins. `fields`, and registers made from them, are ready by then.
    pub begins: Wire,
    /// What was queued with it. It holds until the task has finished.
    pub fields: Vec<Wire>,
    /// The block drives this with a pulse.
    pub finished: Wire,
}

impl Task {
    /// Queues a task at each `push`. The queue has a place for every run that the shell holds.
    pub fn queue(m: &mut Module, reset: Wire, push: Wire, fields: &[Wire]) -> Self {
        let queue = Queue::new(m, RUNS, reset, push, fields);
        let finished = m.forward(Range::BIT);
        let busy = flag(m, "busy", reset, queue.pop, finished);
        let (occupied, zero) = (m.or(busy, queue.pop), m.constant(0));
        let pop = m.mux(occupied, zero, queue.filled);
        let pop = m.register(pop);
        m.drive(queue.pop, pop);
        let arrives = m.delay(pop, READ);
        let hold = |word: Wire| {
            if word.value().is_some() {
                return word;
            }
            let field = m.state("field", word.range());
            let now = field.now;
            m.update_when(field, &[(arrives, word)]);
            now
        };
        let fields = queue.head.into_iter().map(hold).collect();
        Self {
            begins: m.delay(arrives, 3),
            fields,
            finished,
        }
    }
}

/// Words on their way from a queue. `valid` and `word` are timed from the pop.
#[derive(Clone, Copy, Debug)]
pub struct Moved {
    pub valid: Wire,
    pub word: Wire,
    /// A pulse after the last pop.
    pub ended: Wire,
}

/// The control wires of [`take_either`].
pub struct TakeControl {
    pub reset: Wire,
    pub begin: Wire,
    pub choice: Wire,
    pub room: Wire,
}

/// After `begin`, pops the given number of words from the second source if `choice` is set, and
/// else from the first, as `room` allows.
pub fn take_either(m: &mut Module, wires: TakeControl, sources: [(&Queue, usize); 2]) -> Moved {
    let TakeControl {
        reset,
        begin,
        choice,
        room,
    } = wires;
    let [first, second] = [0, 1].map(|index| {
        let ((queue, words), chosen) = (sources[index], m.is(choice, index));
        let begin = m.and(begin, chosen);
        let go = m.and(queue.filled, room);
        let begin = m.register(begin);
        let span = Span::of(m, words, SpanControl { reset, begin, go });
        m.drive(queue.pop, span.step);
        (
            m.delay(span.step.timed(0), READ),
            queue.head[0].timed(READ),
            span.ended,
        )
    });
    let valid = m.or(first.0, second.0);
    let word = m.mux(second.0, second.1, first.1);
    let (valid, word) = m.register((valid, word));
    Moved {
        valid,
        word,
        ended: m.or(first.2, second.2),
    }
}
