//! The read side of a master: it fetches each run's buffer into a queue, as far ahead as that has room.

use super::axi::{BurstControl, Bursts, Extent, LANE_BITS, ReadInputs, Request, failure};
use super::queue::{Queue, Task};
use crate::card::BURST;
use fpt_hdl::{Module, Wire};

/// Beats in the queue, which are the cycles of latency or pause that it hides.
const DEPTH: usize = 512;

/// A reader's outputs.
#[derive(Clone, Debug)]
pub struct Reader {
    pub request: Request,
    pub queue: Queue,
    /// A pulse for each beat that enters it.
    pub arrived: Wire,
    /// A pulse for each beat that came with an error.
    pub failed: Wire,
}

/// What a [`reader`] is told to read, and when.
pub struct ReadOrder {
    pub reset: Wire,
    pub launch: Wire,
    pub page: Wire,
    pub last_index: Wire,
}

/// At each `launch`, notes a buffer of `last_index` + 1 beats at `page`.
pub fn reader(m: &mut Module, bus: ReadInputs, wires: ReadOrder) -> Reader {
    let ReadOrder {
        reset,
        launch,
        page,
        last_index,
    } = wires;
    let task = Task::queue(m, reset, launch, &[page, last_index]);
    let zero = m.constant(0);
    let extent = Extent {
        page: task.fields[0],
        skipped: zero,
        last_index: task.fields[1],
    };
    let bits = bus.data.len() * LANE_BITS as usize;
    let bursts = Bursts::new(
        m,
        bits,
        extent,
        BurstControl {
            reset,
            begin: task.begins,
            ready: bus.request_ready,
        },
    );
    m.drive(task.finished, bursts.ended);
    let (valid, data) = m.register((bus.valid, bus.data));
    let queue = Queue::new(m, DEPTH, reset, valid, &data);

    // Room is reserved before it is asked for, so the port never holds the bus up.
    let reserved = m.state("reserved", queue.popped.range());
    let beats = m.offset(bursts.request.length, 1);
    let beats = m.register(beats);
    let more = m.add(reserved.now, beats);
    let claimed = m.subtract(reserved.now, queue.popped);
    m.update_when(reserved, &[(reset, zero), (bursts.issued, more)]);
    let claimed = m.wrap(claimed, queue.popped.range());
    let claimed = m.register(claimed);
    let limit = m.constant((DEPTH - BURST + 1) as i128);
    let room = m.less(claimed, limit);
    let room = m.register(room);
    m.drive(bursts.allowed, room);
    Reader {
        request: bursts.request,
        queue,
        arrived: valid,
        failed: failure(m, bus.valid, bus.response),
    }
}
