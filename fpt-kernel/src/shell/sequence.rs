//! The small state machines that the shell is made of. All signals are untimed.

use fpt_hdl::{Module, Range, Wire};

/// A bit that is `set` and `cleared` by pulses; setting wins.
pub fn flag(m: &mut Module, name: &str, reset: Wire, set: Wire, cleared: Wire) -> Wire {
    let state = m.state(name, Range::BIT);
    let (now, zero, one) = (state.now, m.constant(0), m.constant(1));
    m.update_when(state, &[(reset, zero), (set, one), (cleared, zero)]);
    now
}

/// Counts `step`s, modulo the size of `range`.
pub fn tally(m: &mut Module, name: &str, range: Range, reset: Wire, step: Wire) -> Wire {
    let state = m.state(name, range);
    let (now, zero) = (state.now, m.constant(0));
    let next = m.offset(now, 1);
    m.update_when(state, &[(reset, zero), (step, next)]);
    now
}

/// One pulse for each `request`, as soon after it as `allowed` is set.
pub fn when(m: &mut Module, reset: Wire, request: Wire, allowed: Wire) -> Wire {
    let waiting = m.forward(Range::BIT);
    let granted = m.and(waiting, allowed);
    let state = flag(m, "waiting", reset, request, granted);
    m.drive(waiting, state);
    m.register(granted)
}

/// Whether `busy` was clear on each of the last `cycles` cycles: the time that a slow comparison
/// needs to catch up.
pub fn rested(m: &mut Module, busy: Wire, cycles: u32) -> Wire {
    let history = m.state("history", Range::unsigned(cycles));
    let now = history.now;
    let next = m.concat(now, busy, 1);
    m.update(history, next);
    m.is(now, 0)
}

/// Combines `wires` through a tree with a register after every three levels. Timed wires stay timed.
pub fn reduce(
    m: &mut Module,
    mut wires: Vec<Wire>,
    combine: fn(&mut Module, Wire, Wire) -> Wire,
) -> Wire {
    loop {
        for _ in 0..3 {
            let pair = |pair: &[Wire]| pair[1..].iter().fold(pair[0], |a, &b| combine(m, a, b));
            wires = wires.chunks(2).map(pair).collect();
        }
        wires = m.register(wires);
        if let [only] = wires[..] {
            return only;
        }
    }
}

/// A counted series of steps.
#[derive(Clone, Copy, Debug)]
pub struct Span {
    /// Steps remain.
    pub active: Wire,
    /// One is taken on this cycle.
    pub step: Wire,
    /// How many follow it.
    pub left: Wire,
    /// None does.
    pub last: Wire,
    /// A pulse after the last.
    pub ended: Wire,
}

/// What starts a [`Span`], and lets it step.
pub struct SpanControl {
    pub reset: Wire,
    pub begin: Wire,
    pub go: Wire,
}

impl Span {
    /// After `begin`, takes `last_index` + 1 steps, one on each cycle that has `go`.
    pub fn new(m: &mut Module, last_index: Wire, wires: SpanControl) -> Self {
        let SpanControl { reset, begin, go } = wires;
        let states = [
            ("active", Range::BIT),
            ("left", last_index.range()),
            ("last", Range::BIT),
        ];
        let [active_state, left_state, last_state] =
            states.map(|(name, range)| m.state(name, range.full()));
        let (active, left, last) = (active_state.now, left_state.now, last_state.now);
        let (step, zero) = (m.and(active, go), m.constant(0));
        let more = m.mux(last, zero, active);
        let (stepped, held) = (m.or(begin, more), m.or(begin, active));
        let next = m.mux(go, stepped, held);
        let next = m.mux(reset, zero, next);
        m.update(active_state, next);
        let fewer = m.offset(left, -1);
        let single = m.is(last_index, 0);
        let penultimate = m.is(left, 1);
        m.update_when(left_state, &[(begin, last_index), (step, fewer)]);
        m.update_when(last_state, &[(begin, single), (step, penultimate)]);
        let ends = m.and(step, last);
        Self {
            active,
            step,
            left,
            last,
            ended: m.register(ends),
        }
    }

    /// The same with a fixed number of steps.
    pub fn of(m: &mut Module, steps: usize, wires: SpanControl) -> Self {
        let last_index = m.constant(steps as i128 - 1);
        Self::new(m, last_index, wires)
    }

    /// Whether this cycle's step is among the last `steps`: timed, a cycle after it.
    pub fn within(&self, m: &mut Module, steps: usize) -> Wire {
        let bound = m.constant(steps as i128);
        let within = m.less(self.left.timed(0), bound);
        m.register(within)
    }
}
