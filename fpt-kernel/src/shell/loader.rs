//! Deals each run's inputs out: tables, jobs and masks to the kernel, or long ciphertexts to the
//! key switch. Its queues hold whole batches, so the next run loads while this one computes.

use super::axi::{ReadInputs, Request};
use super::queue::{Queue, READ, SLACK, Task};
use super::reader::{ReadOrder, reader};
use super::run::Run;
use super::sequence::{Span, SpanControl, flag, tally, when};
use crate::card::Map;
use crate::rtl::ping_pong::counter;
use crate::rtl::ports::Outputs;
use fpt_hdl::{Bundle, Module, Range, Wire, bundle};

/// The loader's outputs, all untimed.
#[derive(Clone, Copy, Debug)]
pub struct Loader {
    pub request: Request,
    pub failed: Wire,
    /// The kernel's table port: its enable, index, position and data.
    pub table: (Wire, Wire, Wire, Wire),
    /// Its job port: `valid`, the table and the body.
    pub job: (Wire, Wire, Wire),
    /// Its mask port: `valid` and the coefficient.
    pub mask: (Wire, Wire),
    /// Words for a key switch alone, each with a pulse.
    pub long: (Wire, Wire),
}
bundle!(Loader {
    request,
    failed,
    table,
    job,
    mask,
    long
});

/// `long_room` says that the key switch can take words.
pub fn loader(
    m: &mut Module,
    map: &Map,
    bus: ReadInputs,
    run: Run,
    kernel: &Outputs,
    [reset, long_room]: [Wire; 2],
) -> Loader {
    let status = vec![
        reset,
        long_room,
        kernel.job_ready,
        kernel.mask_ready,
        kernel.started,
    ];
    m.instance("loader", (bus, run, status), |m, (bus, run, status)| {
        let (layout, batch) = (&map.layout, map.batch());
        let (reset, long_room, started) = (m.replica(status[0]), status[1], status[4]);
        let input = reader(
            m,
            bus,
            ReadOrder {
                reset,
                launch: run.launch,
                page: run.inputs,
                last_index: run.last_input,
            },
        );
        let task = Task::queue(m, reset, run.launch, &[run.bootstraps, run.last_input]);
        let (bootstraps, last_index) = (task.fields[0], task.fields[1]);

        // A batch's tables stay as they are until it has started.
        let [claimed, mask_room] = [(); 2].map(|()| m.forward(Range::BIT));
        let tables_held = flag(m, "tables_held", reset, claimed, started);
        let blocked = m.and(bootstraps, tables_held);
        let free = m.not(blocked);
        let begin = when(m, reset, task.begins, free);
        let claims = m.and(begin, bootstraps);
        m.drive(claimed, claims);
        let room = m.mux(bootstraps, mask_room, long_room);
        let room = m.register(room);
        let go = m.and(input.queue.filled, room);
        let span = Span::new(m, last_index, SpanControl { reset, begin, go });
        m.drive(input.queue.pop, span.step);
        m.drive(task.finished, span.ended);

        let mask_words = layout.shape().lwe_dimension * batch;
        let is_mask = span.within(m, mask_words);
        let past_tables = span.within(m, mask_words + batch);
        let step = m.register(span.step.timed(0));
        let zero = m.constant(0);
        let for_kernel = m.and(step, bootstraps);
        let is_long = m.mux(bootstraps, zero, step);
        let is_job = m.mux(is_mask, zero, past_tables);
        let pulses = vec![
            m.mux(past_tables, zero, for_kernel),
            m.and(for_kernel, is_job),
            m.and(for_kernel, is_mask),
            is_long,
        ];
        let pulses = m.at(pulses, READ).map_wires(Wire::untimed);
        let word = input.queue.head[0];

        let restart = m.register(begin);
        let (position, last_position) =
            counter(m, "position", layout.result_words(), restart, pulses[0]);
        let next_table = m.and(pulses[0], last_position);
        let tables = Range::index(layout.config.tables);
        let index = tally(m, "table", tables, restart, next_table);
        let table_word = m.wrap(word, layout.word());

        let amount = m.wrap(word, layout.amount());
        let table = m.slice(word, Map::TABLE_SHIFT, tables);
        let job = m.concat(table, amount, amount.bits());
        let (job_valid, job) =
            Queue::new(m, batch, reset, pulses[1], &[job]).offer(m, reset, status[2]);
        let masks = Queue::new(m, 2 * mask_words + 2 * SLACK, reset, pulses[2], &[amount]);
        let room = masks.room(m, SLACK);
        m.drive(mask_room, room);
        Loader {
            request: input.request,
            failed: input.failed,
            table: m.register((pulses[0], index, position, table_word)),
            job: (
                job_valid,
                m.shift_right(job, amount.bits()),
                m.wrap(job, layout.amount()),
            ),
            mask: masks.offer(m, reset, status[3]),
            long: (pulses[3], word),
        }
    })
}
