//! The sequencer. The loop never stops; once a turn this decides what the next turn does: take a
//! new batch in, apply a CMUX, hand a finished batch out, all three, or nothing.

use super::layout::Layout;
use super::ping_pong::{PingPong, PingPongControl, counter};
use super::ports::Inputs;
use super::turn::Turn;
use fpt_hdl::{Module, Range, Wire};

/// Holds a reset until the pipelines, which have none, have flushed.
pub fn stretch_reset(m: &mut Module, layout: &Layout, reset: Wire) -> Wire {
    m.instance("reset", reset, |m, reset| {
        let held = m.state("held", Range::BIT);
        let (now, zero, one) = (held.now, m.constant(0), m.constant(1));
        let (_, over) = counter(m, "flushed", 2 * layout.cycles_per_turn(), reset, now);
        m.update_when(held, &[(reset, one), (over, zero)]);
        m.replica(now)
    })
}

/// What the rest of the kernel tells [`control`].
pub struct ControlInputs {
    pub reset: Wire,
    pub granted: Wire,
    pub free: Wire,
}

/// `granted` says, well before a turn ends, whether it had its key; `free` whether a result has
/// somewhere to go.
pub fn control(m: &mut Module, layout: &Layout, ports: &Inputs, wires: ControlInputs) -> Turn {
    let ControlInputs {
        reset,
        granted,
        free,
    } = wires;
    let jobs = (ports.job_valid, ports.job_table, ports.job_body);
    let inputs = (
        vec![reset, granted, free],
        jobs,
        (ports.mask_valid, ports.mask_data),
    );
    m.instance(
        "control",
        inputs,
        |m, (status, (job_valid, table, body), (mask_valid, mask))| {
            let (reset, granted, free) = (status[0], status[1], status[2]);
            let zero = m.constant(0);
            let one = m.constant(1);
            let batch = layout.config.batch;
            let (beat, last_beat) = counter(m, "beat", layout.cycles_per_cmux(), reset, one);
            let (slot, _) = counter(m, "slot", batch, reset, last_beat);
            let (_, ends) = counter(m, "cycle", layout.cycles_per_turn(), reset, one);
            let stepped = m.and(ends, granted);
            let (_, last_step) = counter(m, "step", layout.shape().lwe_dimension, reset, stepped);

            let states = ["load", "emit", "running", "waiting", "wanted"]
                .map(|name| m.state(name, Range::BIT));
            let [load, emit, running, waiting, wanted] =
                [0, 1, 2, 3, 4].map(|index| states[index].now);
            let jobs = PingPong::new(
                m,
                &[batch],
                PingPongControl {
                    reset,
                    valid: job_valid,
                    turn_ends: ends,
                    used: load,
                },
            );
            let masks = PingPong::new(
                m,
                &[batch],
                PingPongControl {
                    reset,
                    valid: mask_valid,
                    turn_ends: ends,
                    used: granted,
                },
            );

            // The decision is a short pipeline from one snapshot, and is taken when the turn ends.
            let ending = m.and(granted, last_step);
            let seen = [
                ending,
                running,
                waiting,
                free,
                jobs.available,
                masks.available,
            ];
            let [ending, running, waiting, free, job, mask_row] =
                seen.map(|wire| m.register(wire.timed(0)));
            let done = m.or(waiting, ending);
            let goes_on = m.mux(ending, zero, running);
            let blocked = m.mux(free, zero, done);
            let (emit_next, occupied) = (m.and(done, free), m.or(goes_on, blocked));
            let load_next = m.mux(occupied, zero, job);
            let next = m.register(vec![load_next, emit_next, goes_on, blocked]);
            let running_next = m.or(next[0], next[2]);
            let wanted_next = m.and(running_next, mask_row).untimed();
            for (state, next) in
                states
                    .into_iter()
                    .zip([next[0], next[1], running_next, next[3], wanted_next])
            {
                m.update_when(state, &[(reset, zero), (ends, next)]);
            }

            let mut store = |halves: &PingPong, word: Wire| {
                let write = m.concat(halves.place[0], halves.write_half, 1);
                let read = m.concat(slot, halves.read_half, 1).timed(0);
                m.ram(2 * batch, [halves.write, write, word], read)
            };
            let table = store(&jobs, table);
            let body = store(&jobs, body);
            let mask = store(&masks, mask);
            let amount = m.or_zero(wanted.timed(0), mask);
            let amount = m.register(amount);
            let [beat, slot, ends, load, emit, wanted_next] =
                [beat, slot, ends, load, emit, wanted_next].map(|wire| wire.timed(0));
            Turn {
                beat,
                slot,
                ends,
                load,
                emit,
                wanted_next,
                table,
                body,
                amount,
                job_ready: jobs.ready,
                mask_ready: masks.ready,
            }
        },
    )
}
