//! The whole kernel: the CMUX closed into a loop that holds exactly one batch, with the table RAM
//! at its entrance and sample extraction at its exit.

use super::cmux::cmux;
use super::config::{Architecture, Config, Refusal};
use super::control::{ControlInputs, control, stretch_reset};
use super::delay::delay_in_ram;
use super::extract::{ExtractControl, extract};
use super::key_buffer::key_control;
use super::layout::Layout;
use super::ports::{Inputs, Outputs};
use super::rotate::Control;
use super::spread::spread;
use super::table::table_ram;
use crate::model::Plan;
use fpt_hdl::{Bundle, Design, Module, Range, Wire};

/// A generated kernel, with the ports of `ports` at its top.
#[derive(Clone, Debug)]
pub struct Kernel {
    /// Its plan and shape.
    pub layout: Layout,
    /// Its netlist.
    pub design: Design,
    /// Cycles round the loop before it is padded to a whole turn.
    pub pipeline_cycles: usize,
}

impl Kernel {
    /// The name of the top module.
    pub const TOP: &str = "fpt_kernel";

    /// Builds the kernel, or says why not and what can be built.
    pub fn generate(plan: &Plan, config: Config) -> Result<Self, Refusal> {
        let (reason, batch) = match config.fault(&plan.shape) {
            Some(fault) => (fault, None),
            None => match Self::build(plan, config) {
                Ok(kernel) => return Ok(kernel),
                Err(cycles) => {
                    let each = config.cycles_per_cmux(&plan.shape);
                    let batch = cycles.div_ceil(each);
                    let reason = format!(
                        "the loop takes {cycles} cycles, and at {each} a CMUX that needs a batch of {batch}, not {}",
                        config.batch
                    );
                    (reason, Some(batch))
                }
            },
        };
        let larger = batch
            .map(|batch| Config { batch, ..config })
            .filter(|config| config.fault(&plan.shape).is_none());
        Err(Refusal {
            reason: format!(
                "cannot build a kernel {} at width {}: {reason}",
                config.architecture, config.width
            ),
            nearest: larger.into_iter().chain(nearest(plan, config)).collect(),
        })
    }

    /// The kernel if there is one, without the work of building a plainly hopeless one.
    pub(crate) fn try_build(plan: &Plan, config: Config) -> Option<Self> {
        let least_cycles = 2 * (plan.forward.len() + plan.inverse.len());
        let hopeful = config.fault(&plan.shape).is_none()
            && config.batch * config.cycles_per_cmux(&plan.shape) >= least_cycles;
        hopeful.then(|| Self::build(plan, config).ok()).flatten()
    }

    /// Fails with the length of a loop that is too long. `config` must have no fault.
    pub(crate) fn build(plan: &Plan, config: Config) -> Result<Self, usize> {
        let layout = Layout::new(plan, config);
        let mut m = Module::new(Self::TOP);
        let inputs = Inputs::declare(&mut m, &layout);
        let (outputs, pipeline_cycles) = close_loop(&mut m, &layout, &inputs)?;
        outputs.declare(&mut m);
        Ok(Self {
            layout,
            design: m.finish(),
            pipeline_cycles,
        })
    }
}

/// The widths next below and above that work, in the same architecture if it has any.
pub(crate) fn nearest(plan: &Plan, wanted: Config) -> Vec<Config> {
    let usual = Config::new(wanted.architecture, wanted.width);
    let sane = |value: usize, usual: usize| {
        if (1..=Config::MOST).contains(&value) {
            value
        } else {
            usual
        }
    };
    let wanted = Config {
        batch: sane(wanted.batch, usual.batch),
        tables: sane(wanted.tables, usual.tables),
        ..wanted
    };
    let mut architectures = Architecture::ALL;
    architectures.sort_by_key(|&architecture| architecture != wanted.architecture);
    let around = |architecture: Architecture| {
        let configs = architecture
            .widths(&plan.shape)
            .into_iter()
            .map(|width| Config {
                architecture,
                width,
                ..wanted
            });
        let (below, above): (Vec<_>, Vec<_>) =
            configs.partition(|config| config.width <= wanted.width);
        let works = |config: &Config| Kernel::try_build(plan, *config).is_some();
        let below = below.into_iter().rfind(works);
        below
            .into_iter()
            .chain(above.into_iter().take(1).filter(works))
            .collect::<Vec<_>>()
    };
    architectures
        .into_iter()
        .map(around)
        .find(|found| !found.is_empty())
        .unwrap_or_default()
}

/// Builds a kernel inside `m`, for a shell to wrap. `layout` comes from [`Kernel::generate`].
pub fn kernel(m: &mut Module, layout: &Layout, inputs: Inputs) -> Outputs {
    m.instance("kernel", inputs, |m, inputs| {
        close_loop(m, layout, &inputs)
            .expect("this layout has been built before")
            .0
    })
}

fn close_loop(m: &mut Module, layout: &Layout, ports: &Inputs) -> Result<(Outputs, usize), usize> {
    let reset = stretch_reset(m, layout, ports.reset);
    let [granted, free] = [(); 2].map(|()| m.forward(Range::BIT));
    let turn = control(
        m,
        layout,
        ports,
        ControlInputs {
            reset,
            granted,
            free,
        },
    );

    // One more lane carries each ciphertext's overflow flag round with it.
    let table_port = [
        ports.table_write,
        ports.table_index,
        ports.table_position,
        ports.table_data,
    ];
    let mut first = table_ram(m, layout, &turn, table_port);
    let entry = first.time();
    let mut returned: Vec<Wire> = first
        .iter()
        .map(|_| m.forward(layout.word()).timed(entry))
        .collect();
    first.push(m.constant(0));
    returned.push(m.forward(Range::BIT).timed(entry));
    let choices = first.into_iter().zip(returned.clone()).collect();
    let mut words = spread(
        m,
        "entrance",
        turn.load,
        choices,
        |m, load, (first, returned)| {
            let word = m.mux(load, first, returned);
            m.register(word)
        },
    );
    let overflowed = words.pop().expect("the flag has a lane");

    let mut key_ready = None;
    let words = cmux(
        m,
        layout,
        Control {
            reset,
            beat: turn.beat,
            amount: turn.amount,
        },
        words,
        |m, time| {
            let (bus, ready) = key_control(
                m,
                layout,
                time,
                &turn,
                [reset, ports.key_valid],
                ports.key_data.clone(),
            );
            m.drive(granted, bus.granted);
            key_ready = Some(ready);
            bus
        },
    );
    m.raise_alarm(overflowed);
    let overflowed = m.take_alarm();

    let period = layout.cycles_per_turn() as u32;
    let pipeline_cycles = (words.time().max(overflowed.time()) - entry) as usize;
    if pipeline_cycles > period as usize {
        return Err(pipeline_cycles);
    }
    let padded = delay_in_ram(m, "padding", reset, words, entry + period);
    for (&forward, word) in returned.iter().zip(padded.into_iter().chain([overflowed])) {
        m.close_loop(forward, word, period);
    }

    let overflowed = returned.pop().expect("the flag has a lane");
    let results = extract(
        m,
        layout,
        &turn,
        ExtractControl {
            reset,
            ready: ports.result_ready,
            overflow: overflowed,
        },
        returned,
    );
    m.drive(free, results.free);
    let started = m.and(turn.load, turn.ends);
    let started = m.at(started, entry).untimed();
    let first_beat = m.is(turn.beat, 0).untimed();
    let cmux = m.and(granted, first_beat);
    let [started, cmux] = [started, cmux].map(|pulse| {
        let running = m.not(reset);
        let pulse = m.and(pulse, running);
        m.register(pulse)
    });
    let outputs = Outputs {
        job_ready: turn.job_ready,
        mask_ready: turn.mask_ready,
        key_ready: key_ready.expect("the CMUX asked for its key"),
        result_valid: results.valid,
        result_data: results.data,
        result_overflow: results.overflow,
        started,
        cmux,
    };
    Ok((outputs, pipeline_cycles))
}
