//! The shell round the kernel: what makes it a Vitis kernel that [`crate::card`] can drive.
//!
//! ```text
//!              key ports ─────┐         switch ports ──┐
//! data port → loader ─────→ kernel → unloader ─→ key switch ─→ writer → data port
//!               └─────────────────────────│──────────↗          ↗
//!                                         └─────────────────────┘
//! ```
//!
//! Each block queues its own share of every run and works through them in order, so runs overlap
//! wherever they use different blocks.

mod axi;
mod control;
mod key_switch;
mod loader;
mod queue;
mod reader;
mod run;
mod sequence;
mod stripes;
mod unloader;
mod writer;

use self::axi::{ReadInputs, WriteInputs};
use self::stripes::Stripes;
use crate::card::{CardError, Map, Options};
use crate::rtl::ping_pong::counter;
use crate::rtl::ports::{Inputs, Outputs};
use crate::rtl::{self, Block, Layout};
use fpt_hdl::{Bundle, Design, Module, Probe, Range, Wire};

/// Cycles for which a reset is held, so that the pipelines, which have none, flush.
const FLUSH_CYCLES: usize = 256;

/// A kernel in its shell. The top module is [`Map::TOP`].
#[derive(Clone, Debug)]
pub struct Shell {
    /// Its ports, registers and buffers.
    pub map: Map,
    /// Its netlist.
    pub design: Design,
}

impl Shell {
    /// Cycles for which `ap_rst_n` must be low before every `valid` and `ready` is known.
    pub const RESET_CYCLES: usize = 16;

    /// Builds the kernel of `layout`, which comes from [`rtl::Kernel::generate`], and its shell.
    pub fn generate(layout: &Layout, options: Options) -> Result<Self, CardError> {
        let map = Map::new(layout.clone(), options)?;
        let mut m = Module::new(Map::TOP);
        connect(&mut m, &map);
        Ok(Self {
            map,
            design: m.finish(),
        })
    }

    /// The kernel's pulse for each CMUX.
    pub fn cmux(&self) -> Probe {
        self.design.probe("kernel_out_cmux")
    }

    /// Its resources by block, estimated from the netlist.
    pub fn estimate(&self) -> Vec<Block> {
        rtl::by_block(&self.design, &self.design.estimate())
    }
}

/// Declares `ap_rst_n`, and returns the stretched reset.
fn reset(m: &mut Module) -> Wire {
    let running = m.input("ap_rst_n", Range::BIT);
    let (asked, held) = (m.not(running), m.forward(Range::BIT));
    let asked = m.register(asked);
    let (_, over) = counter(m, "flushed", FLUSH_CYCLES, asked, held);
    let state = m.state("held", Range::BIT);
    let (now, zero, one) = (state.now, m.constant(0), m.constant(1));
    m.update_when(state, &[(asked, one), (over, zero)]);
    m.drive(held, now);
    m.replica(now)
}

fn connect(m: &mut Module, map: &Map) {
    let (reset, ports, zero) = (reset(m), map.ports(), m.constant(0));
    let mut bit = || m.forward(Range::BIT);
    let (finished, failures) = (bit(), vec![bit(), bit(), bit()]);
    let (writer_rooms, switch_rooms) = ((bit(), bit()), (bit(), bit()));
    let kernel = Outputs {
        job_ready: bit(),
        mask_ready: bit(),
        key_ready: bit(),
        result_valid: bit(),
        result_overflow: bit(),
        started: bit(),
        cmux: bit(),
        result_data: m.forward(map.layout.word()),
    };

    let control = control::control(m, map, reset, finished, failures.clone());
    let (run, pages) = run::decode(m, map, &control);
    let (key_ports, switch_ports) = ports[1..].split_at(map.key_ports());
    let (key_pages, switch_pages) = pages.split_at(map.key_ports());
    let launch = run.launch_if(m, run.bootstraps);
    let key = Stripes::new(
        m,
        key_ports,
        key_pages,
        &map.key_widths(),
        map.key_beats(),
        [reset, launch],
    );
    let bus = ReadInputs::declare(m, &ports[0]);
    let loader = loader::loader(m, map, bus, run, &kernel, [reset, switch_rooms.0]);
    loader.request.declare(m, &ports[0], "ar");
    let unloader = unloader::unloader(
        m,
        map,
        reset,
        run,
        &kernel,
        (writer_rooms.0, switch_rooms.1),
    );

    let inputs = Inputs {
        reset,
        table_write: loader.table.0,
        table_index: loader.table.1,
        table_position: loader.table.2,
        table_data: loader.table.3,
        job_valid: loader.job.0,
        job_table: loader.job.1,
        job_body: loader.job.2,
        mask_valid: loader.mask.0,
        mask_data: loader.mask.1,
        key_valid: key.feed(m, map, reset, kernel.key_ready),
        key_data: key
            .words
            .iter()
            .map(|word| word.widened(map.layout.key_word()))
            .collect(),
        result_ready: unloader.ready,
    };
    let outputs = rtl::kernel(m, &map.layout, inputs);
    drive(m, kernel, outputs);

    let (switch, key_failed) = if map.options.key_switch {
        let launch = run.launch_if(m, run.switches);
        let switch_key = Stripes::new(
            m,
            switch_ports,
            switch_pages,
            &map.key_switch_widths(),
            map.key_switch_beats(),
            [reset, launch],
        );
        let sources = key_switch::Sources {
            loaded: loader.long,
            bootstrapped: (unloader.to_switch, unloader.word),
        };
        let switch =
            key_switch::key_switch(m, map, run, sources, &switch_key, [reset, writer_rooms.1]);
        (switch, m.or(key.failed, switch_key.failed))
    } else {
        (
            key_switch::KeySwitch {
                rooms: (zero, zero),
                switched: (zero, zero),
            },
            key.failed,
        )
    };
    drive(m, switch_rooms, switch.rooms);

    let bus = WriteInputs::declare(m, &ports[0]);
    let sources = writer::Sources {
        bootstrapped: (unloader.to_writer, unloader.word),
        switched: switch.switched,
        verdict: unloader.verdict,
    };
    let writer = writer::writer(m, map, bus, run, sources, [reset, control.bus_errors]);
    writer.bus.declare(m, &ports[0]);
    drive(m, (writer_rooms, finished), (writer.rooms, writer.finished));
    drive(m, failures, vec![key_failed, loader.failed, writer.failed]);
}

/// Connects each forward wire of a bundle.
fn drive<B: Bundle>(m: &mut Module, forwards: B, values: B) {
    for (forward, value) in forwards.wires().into_iter().zip(values.wires()) {
        m.drive(forward, value);
    }
}
