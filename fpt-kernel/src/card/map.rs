//! The ports, arguments and buffers of a kernel in its shell. A run is one batch.
//!
//! | buffer | 32-bit words |
//! | --- | --- |
//! | `inputs` of a bootstrap | its tables; each job's table and body; for each step, each job's mask coefficient |
//! | `inputs` of a key switch alone | for each of kN + 1 coefficients, each job's word |
//! | `results` | a [`status`] word; from word [`BURST`], for each coefficient, each job's word |
//! | each key | its stripe of every beat: a beat's words are packed tight, across all its ports |

use super::{CardError, registers};
use crate::rtl::Layout;

/// Bytes that no burst crosses. Every buffer's address and size are multiples of it.
pub const PAGE: usize = 4096;
/// The most beats in a burst.
pub const BURST: usize = 64;
/// Runs that the shell holds at once.
pub const RUNS: usize = 8;

/// The HBM pseudo-channels of a card, less the one by which the host reaches them.
pub(crate) const MOST_PORTS: usize = 31;
/// The smallest pseudo-channel of any card.
const CHANNEL_BYTES: usize = 256 << 20;
/// The key switch gets ports until it needs at most this share of their peak rate.
const PORT_LOAD_PERCENT: usize = 80;
const MOST_KEY_SWITCH_PORTS: usize = 8;

/// The first word of `results`, which the shell writes once all the others have been acknowledged.
pub mod status {
    /// Reading a key failed.
    pub const KEY_READ: u32 = 1;
    /// Reading inputs failed.
    pub const INPUT_READ: u32 = 1 << 1;
    /// Writing results failed.
    pub const RESULT_WRITE: u32 = 1 << 2;
    /// A value overflowed in one of this run's bootstraps.
    pub const OVERFLOW: u32 = 1 << 3;
    /// The run's `tag` stands above this many bits.
    pub const TAG_SHIFT: u32 = 8;
}

/// What a run does: the `steps` argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Steps {
    /// A blind rotation and sample extraction.
    Bootstrap = 1,
    /// A key switch alone.
    Switch = 2,
    /// The one, then the other.
    BootstrapThenSwitch = 3,
}

/// The choices of a shell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// Whether the key switch is on the card.
    pub key_switch: bool,
    /// The width of each key port: a power of two from 32 to 512.
    pub port_bits: usize,
    /// Whether the key switch has only the adders that keep pace with the bootstraps. Otherwise it
    /// has as many as its ports can feed, and ends sooner.
    pub lean: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            key_switch: true,
            port_bits: 512,
            lean: false,
        }
    }
}

/// An AXI4 master, with 64-bit addresses.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    /// The prefix of its signals.
    pub name: String,
    /// The width of its data.
    pub bits: usize,
    /// Whether it writes. If not, its write channels are tied off.
    pub writes: bool,
    /// The HBM pseudo-channel that it alone uses.
    pub channel: usize,
}

/// An argument of a run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Argument {
    /// Its name.
    pub name: String,
    /// Its register. An address takes two, the low half first.
    pub offset: u32,
    /// For an address, the index in [`Map::ports`] of the port that uses it.
    pub port: Option<usize>,
}

/// Where everything is, for one kernel.
#[derive(Clone, Debug)]
pub struct Map {
    /// The kernel.
    pub layout: Layout,
    /// The shell's choices.
    pub options: Options,
}

impl Map {
    /// The name of the top module, and of the kernel in an xclbin.
    pub const TOP: &str = "fpt";

    /// The index of the argument that holds [`Steps`].
    pub const STEPS: usize = 0;
    /// The number of tables in `inputs`.
    pub const TABLES: usize = 1;
    /// A number of 24 bits that comes back in the [`status`].
    pub const TAG: usize = 2;
    /// The address of the inputs.
    pub const INPUTS: usize = 3;
    /// The address of the results.
    pub const RESULTS: usize = 4;
    /// The first address of a stripe: those of the bootstrapping key, then of the key switching key.
    pub const KEYS: usize = 5;

    /// In a job's word, its table's index stands above this many bits of body.
    pub(crate) const TABLE_SHIFT: u32 = 24;

    /// Lays a shell out, or says why there can be none.
    pub fn new(layout: Layout, options: Options) -> Result<Self, CardError> {
        let refuse = |reason: String| Err(CardError::Unsupported(reason));
        let (map, bits) = (Self { layout, options }, options.port_bits);
        let config = map.layout.config;
        if !bits.is_power_of_two() || !(32..=512).contains(&bits) {
            return refuse(format!(
                "a port has {bits} bits, not a power of two from 32 to 512"
            ));
        }
        if config.tables < config.batch {
            return refuse(format!(
                "it holds {} tables for a batch of {}",
                config.tables, config.batch
            ));
        }
        let widest = if options.key_switch {
            map.long_bits()
        } else {
            map.layout.word().bits()
        };
        if widest > 32 {
            return refuse(format!(
                "its ciphertexts need words of {widest} bits, and the shell's have 32"
            ));
        }
        let ports = map.ports().len();
        if ports > MOST_PORTS {
            return refuse(format!(
                "it needs {ports} HBM ports, and a card has {MOST_PORTS}"
            ));
        }
        let bytes = map.key_beats().max(map.key_switch_beats()) * bits / 8;
        if bytes > CHANNEL_BYTES {
            return refuse(format!(
                "a stripe of its keys takes {bytes} bytes, and an HBM channel has {CHANNEL_BYTES}"
            ));
        }
        Ok(map)
    }

    /// The masters: that of ciphertexts and tables, then one for each stripe of each key.
    pub fn ports(&self) -> Vec<Port> {
        let keys = (0..self.key_ports()).map(|index| format!("key{index}"));
        let switches = (0..self.key_switch_ports()).map(|index| format!("switch{index}"));
        let port = |(channel, name)| Port {
            name: format!("m_axi_{name}"),
            bits: if channel == 0 {
                32
            } else {
                self.options.port_bits
            },
            writes: channel == 0,
            channel,
        };
        std::iter::once("data".to_owned())
            .chain(keys)
            .chain(switches)
            .enumerate()
            .map(port)
            .collect()
    }

    /// The arguments, in order. Each has eight bytes of registers to itself.
    pub fn arguments(&self) -> Vec<Argument> {
        let fixed = [
            ("steps", None),
            ("tables", None),
            ("tag", None),
            ("inputs", Some(0)),
            ("results", Some(0)),
        ];
        let stripes = self.ports().into_iter().enumerate().skip(1);
        let stripes = stripes.map(|(index, port)| (port.name.replace("m_axi_", ""), Some(index)));
        let all = fixed
            .map(|(name, port)| (name.to_owned(), port))
            .into_iter()
            .chain(stripes);
        let argument = |(index, (name, port))| Argument {
            name,
            offset: Self::offset(index),
            port,
        };
        all.enumerate().map(argument).collect()
    }

    /// The register of the argument of this index.
    pub const fn offset(argument: usize) -> u32 {
        registers::ARGUMENTS + 8 * argument as u32
    }

    /// Jobs in a run.
    pub fn batch(&self) -> usize {
        self.layout.config.batch
    }

    /// The width of each word in a beat of the bootstrapping key: one transfer of the kernel's port.
    pub(crate) fn key_widths(&self) -> Vec<u32> {
        let shape = self.layout.shape();
        let formats = &self.layout.plan.formats;
        let width = |lane: usize| formats.key(shape, lane / 2 % shape.columns()).width();
        (0..self.layout.key_lanes()).map(width).collect()
    }

    /// Stripes of the bootstrapping key.
    pub fn key_ports(&self) -> usize {
        (self.key_widths().iter().sum::<u32>() as usize).div_ceil(self.options.port_bits)
    }

    /// Beats in each of them.
    pub fn key_beats(&self) -> usize {
        self.layout.shape().lwe_dimension * self.layout.key_transfers()
    }

    /// Beats in a row of the key switching key: few enough to keep pace with the bootstraps, but
    /// as many as a sum takes to come back to its adder.
    pub(crate) fn row_beats(&self) -> usize {
        let shape = self.layout.shape();
        let words = shape.lwe_dimension + 1;
        let rows = shape.extracted_dimension() * shape.key_switch.levels;
        let least = 4 + shape.key_switch.digit_bits().div_ceil(2) as usize;
        let cycles = shape.lwe_dimension * self.layout.cycles_per_turn();
        let time = cycles.saturating_sub(words * self.batch()) * PORT_LOAD_PERCENT / 100;
        let beats = |ports: usize| {
            let lanes =
                ports * self.options.port_bits / self.layout.plan.formats.key_switch as usize;
            words.div_ceil(lanes.max(1)).max(least)
        };
        let fast_enough = (1..MOST_KEY_SWITCH_PORTS)
            .map(beats)
            .find(|beats| beats * rows <= time);
        let fewest = fast_enough.unwrap_or_else(|| beats(MOST_KEY_SWITCH_PORTS));
        if self.options.lean {
            (time / rows).min(words).max(fewest)
        } else {
            fewest
        }
    }

    /// The width of each word in a beat of the key switching key. Words are stored negated.
    pub(crate) fn key_switch_widths(&self) -> Vec<u32> {
        let lanes = (self.layout.shape().lwe_dimension + 1).div_ceil(self.row_beats());
        vec![self.layout.plan.formats.key_switch; lanes * usize::from(self.options.key_switch)]
    }

    /// Stripes of the key switching key.
    pub fn key_switch_ports(&self) -> usize {
        (self.key_switch_widths().iter().sum::<u32>() as usize).div_ceil(self.options.port_bits)
    }

    /// Beats in each of them.
    pub fn key_switch_beats(&self) -> usize {
        let shape = self.layout.shape();
        let rows = shape.extracted_dimension() * shape.key_switch.levels;
        rows * self.row_beats() * usize::from(self.options.key_switch)
    }

    /// Bits in a word that enters the key switch. The last of them stands for all below it, so two
    /// more than the key switch keeps round as all 64 would.
    pub(crate) fn long_bits(&self) -> u32 {
        let plan = &self.layout.plan;
        let kept = plan.formats.key_switch.max(plan.shape.key_switch.bits());
        (kept + 2).max(plan.formats.accumulator())
    }

    /// Words in the inputs of a run that has this many tables. A key switch alone has none.
    pub(crate) fn input_words(&self, tables: usize) -> usize {
        let shape = self.layout.shape();
        match tables {
            0 => (shape.extracted_dimension() + 1) * self.batch(),
            _ => tables * self.layout.result_words() + (shape.lwe_dimension + 1) * self.batch(),
        }
    }

    /// Words in the results of a run, after the status and its padding.
    pub fn result_words(&self, steps: Steps) -> usize {
        self.batch()
            * match steps {
                Steps::Bootstrap => self.layout.result_words(),
                Steps::Switch | Steps::BootstrapThenSwitch => self.layout.shape().lwe_dimension + 1,
            }
    }
}
