//! A card in the simulator: the shell's netlist, with a model of HBM on each master and a host's
//! view of its registers and memory.

mod hbm;
mod host;
mod memory;

use self::hbm::Channel;
pub use self::hbm::{Access, Hbm};
pub use self::host::SimulatedHost;
use self::memory::Memory;
use super::{CardError, Map, registers};
use crate::shell::Shell;
use fpt_hdl::Simulator;

/// Cycles in which the registers must answer, even just after a reset.
const PATIENCE: usize = 1024;

type Watcher = Box<dyn FnMut(&Simulator) + Send>;

/// A simulated card. Time passes only in [`step`](Self::step) and while a register is accessed.
pub struct Simulated {
    simulator: Simulator,
    watcher: Watcher,
    map: Map,
    memory: Memory,
    channels: Vec<Channel>,
}

fn control(signal: &str) -> String {
    format!("{}_{signal}", registers::PORT)
}

impl Simulated {
    /// A card that has just been reset.
    pub fn new(shell: &Shell, timing: Hbm) -> Self {
        Self::with(shell, timing, Simulator::new(&shell.design))
    }

    /// A card that takes the same cycles over everything, but writes only zeros. No handshake
    /// depends on the arithmetic, so that is left out, and it runs many times as fast.
    pub fn timing_only(shell: &Shell, timing: Hbm) -> Self {
        Self::with(
            shell,
            timing,
            Simulator::observing(&shell.design, |port| !port.ends_with("_wdata")),
        )
    }

    /// A card that is reset from whatever state `simulator`, which holds this shell, is in.
    pub fn with(shell: &Shell, timing: Hbm, mut simulator: Simulator) -> Self {
        let running = simulator.input("ap_rst_n");
        simulator.set(running, false);
        for _ in 0..Shell::RESET_CYCLES {
            simulator.settle();
            simulator.tick();
        }
        simulator.set(running, true);
        for (signal, value) in [("wstrb", 0xf), ("bready", 1), ("rready", 1)] {
            simulator.set(simulator.input(&control(signal)), value);
        }
        let channels = shell
            .map
            .ports()
            .into_iter()
            .map(|port| Channel::new(&simulator, port, timing))
            .collect();
        Self {
            simulator,
            watcher: Box::new(|_| ()),
            map: shell.map.clone(),
            memory: Memory::default(),
            channels,
        }
    }

    /// The map of its kernel.
    pub fn map(&self) -> &Map {
        &self.map
    }

    /// Shows `watcher` every cycle from now on, once it has settled.
    pub fn watch(&mut self, watcher: impl FnMut(&Simulator) + Send + 'static) {
        self.watcher = Box::new(watcher);
    }

    /// Cycles so far.
    pub fn cycle(&self) -> u64 {
        self.simulator.cycle()
    }

    /// Cycles since a beat last moved on any master.
    pub(crate) fn quiet_cycles(&self) -> u64 {
        self.cycle()
            - self
                .channels
                .iter()
                .map(|channel| channel.last_beat)
                .max()
                .unwrap_or(0)
    }

    /// One cycle, and what `watch` sees once it has settled.
    fn cycle_watching<T>(&mut self, watch: impl FnOnce(&Simulator) -> T) -> T {
        for channel in &mut self.channels {
            channel.drive(&mut self.simulator, &mut self.memory);
        }
        self.simulator.settle();
        for channel in &mut self.channels {
            channel.sample(&self.simulator);
        }
        (self.watcher)(&self.simulator);
        let seen = watch(&self.simulator);
        self.simulator.tick();
        seen
    }

    /// Lets time pass.
    pub fn step(&mut self, cycles: u64) {
        (0..cycles).for_each(|_| self.cycle_watching(|_| ()));
    }

    /// Steps through the cycle on which the control port sets `signal`, and returns its `rdata`.
    fn await_control(&mut self, signal: &str) -> Result<u32, CardError> {
        let pins = [signal, "rdata"].map(|signal| self.simulator.output(&control(signal)));
        let seen = (0..PATIENCE)
            .map(|_| self.cycle_watching(|simulator| pins.map(|pin| simulator.get(pin))))
            .find(|seen| seen[0] == 1);
        seen.map(|seen| seen[1] as u32)
            .ok_or_else(|| CardError::Runtime(format!("the kernel's registers gave no `{signal}`")))
    }

    fn set_control(&mut self, signals: &[(&str, u32)]) {
        for &(signal, value) in signals {
            self.simulator
                .set(self.simulator.input(&control(signal)), value);
        }
    }

    /// Reads a register, over AXI4-Lite.
    pub fn read_register(&mut self, offset: u32) -> Result<u32, CardError> {
        self.set_control(&[("araddr", offset), ("arvalid", 1)]);
        self.await_control("arready")?;
        self.set_control(&[("arvalid", 0)]);
        self.await_control("rvalid")
    }

    /// Writes a register, over AXI4-Lite.
    pub fn write_register(&mut self, offset: u32, value: u32) -> Result<(), CardError> {
        self.set_control(&[
            ("awaddr", offset),
            ("wdata", value),
            ("awvalid", 1),
            ("wvalid", 1),
        ]);
        self.await_control("awready")?;
        self.set_control(&[("awvalid", 0), ("wvalid", 0)]);
        self.await_control("bvalid").map(drop)
    }

    /// The address of a new buffer in an HBM channel. Channel c starts at c · 256 MiB.
    pub fn allocate(&mut self, channel: usize, bytes: usize) -> Result<u64, CardError> {
        self.memory.allocate(channel, bytes)
    }

    /// Frees the buffer at `address`.
    pub fn free(&mut self, address: u64) {
        self.memory.free(address);
    }

    fn bytes(&mut self, address: u64, length: usize) -> Result<&mut [u8], CardError> {
        let outside =
            || CardError::Runtime(format!("no buffer holds {length} bytes at {address:#x}"));
        self.memory.bytes(address, length).ok_or_else(outside)
    }

    /// Copies into a buffer, in no time.
    pub fn write_memory(&mut self, address: u64, bytes: &[u8]) -> Result<(), CardError> {
        self.bytes(address, bytes.len())
            .map(|place| place.copy_from_slice(bytes))
    }

    /// Copies out of a buffer, in no time.
    pub fn read_memory(&mut self, address: u64, bytes: &mut [u8]) -> Result<(), CardError> {
        self.bytes(address, bytes.len())
            .map(|place| bytes.copy_from_slice(place))
    }

    /// Makes one beat fail on `port` of [`Map::ports`], after this many more have moved.
    pub fn fail(&mut self, port: usize, access: Access, after: u64) {
        self.channels[port].fail(access, after);
    }
}
