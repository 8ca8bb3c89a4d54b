//! The far side of `shim.cpp`: a card's memory, the `ap_ctrl_chain` handshake of XRT's scheduler,
//! and the faults that a test asks for.

use crate::silicon::Silicon;
use fpt_kernel::card::Map;
use fpt_kernel::card::registers::{ARGUMENTS, CONTINUE, CONTROL, DONE, IDENTITY, START};
use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex};
use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transfer {
    Key,
    Inputs,
    Results,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    None,
    RefusesTheXclbin,
    /// This word of the identity is wrong.
    Identity(u32),
    /// No run ends after this many.
    HangsAfter(usize),
    /// Every request fails, once this many runs have ended and another is under way.
    DiesAfter(usize),
    /// Every request fails, from the first transfer of a key.
    DiesUnderTheKey,
    /// The first sync of this kind does nothing, as if the host had left it out.
    Skips(Transfer),
}

/// What happened on a card.
#[derive(Clone, Debug, Default)]
pub struct Log {
    /// For each time that it was programmed, the buffers freed before that.
    pub freed_at_load: Vec<usize>,
    pub runs: usize,
    /// The runs of each kernel.
    pub runs_of: Vec<usize>,
    /// The most kernels that held runs at once.
    pub busy: usize,
    /// The most runs that a kernel held at once.
    pub overlap: usize,
    /// Transfers that carried part of a key.
    pub key_transfers: usize,
    pub allocated: usize,
    pub freed: usize,
    /// The buffers that were left when the card was closed, if it was.
    pub left_at_close: Option<usize>,
}

/// As in `shim.cpp`.
const LOAD: u64 = 1;
const ALLOCATE: u64 = 2;
const FREE: u64 = 3;
const WRITE: u64 = 4;
const READ: u64 = 5;
const REGISTER: u64 = 6;
const QUEUE: u64 = 7;
const ADVANCE: u64 = 8;
const CLOSE: u64 = 9;

pub struct Connection(pub UnixStream);

impl Connection {
    /// A request, its two operands and its bytes.
    pub fn receive(&mut self) -> io::Result<([u64; 3], Vec<u8>)> {
        let mut header = [0; 32];
        self.0.read_exact(&mut header)?;
        let [request, a, b, size] =
            std::array::from_fn(|index| u64::from_ne_bytes(header.as_chunks().0[index]));
        let mut bytes = vec![0; size as usize];
        self.0.read_exact(&mut bytes)?;
        Ok(([request, a, b], bytes))
    }

    /// None is a failure.
    pub fn answer(&mut self, value: Option<u64>, bytes: &[u8]) -> io::Result<()> {
        let header = [value.unwrap_or(u64::MAX), bytes.len() as u64].map(u64::to_ne_bytes);
        self.0.write_all(&[header.as_flattened(), bytes].concat())
    }
}

/// Each kernel is simulated with a memory of its own, whose number stands above this bit of an address.
const UNIT_SHIFT: u32 = 40;

/// One kernel, with the scheduler's queue for it.
struct Unit {
    silicon: Box<dyn Silicon>,
    /// The registers of each run that the kernel has not been given.
    waiting: VecDeque<Vec<u8>>,
    running: usize,
}

impl Unit {
    /// Whether a run ended.
    fn advance(&mut self, number: usize, log: &mut Log) -> bool {
        if self.silicon.read_register(CONTROL) & START == 0
            && let Some(image) = self.waiting.pop_front()
        {
            let words = (0..).step_by(4).zip(image.as_chunks().0);
            for (offset, &word) in words.filter(|&(offset, _)| offset >= ARGUMENTS) {
                let mut word = u32::from_ne_bytes(word);
                // A buffer in another kernel's memory is left with an address that has none.
                if offset > Map::offset(Map::INPUTS) && offset % 8 == 4 {
                    word ^= (number as u32) << (UNIT_SHIFT - 32);
                }
                self.silicon.write_register(offset, word);
            }
            self.silicon.write_register(CONTROL, START);
            self.running += 1;
        }
        self.silicon.step();
        let control = self.silicon.read_register(CONTROL);
        log.overlap = log
            .overlap
            .max(self.running - usize::from(control & START != 0));
        if control & DONE != 0 {
            self.silicon.write_register(CONTROL, CONTINUE);
            self.running -= 1;
            log.runs += 1;
            log.runs_of[number] += 1;
        }
        control & DONE != 0
    }
}

pub struct Card {
    units: Vec<Unit>,
    fault: Fault,
    log: Arc<Mutex<Log>>,
    is_dead: bool,
}

impl Card {
    pub fn new(kernels: Vec<Box<dyn Silicon>>, fault: Fault, log: Arc<Mutex<Log>>) -> Self {
        log.lock().unwrap().runs_of.resize(kernels.len(), 0);
        let unit = |silicon| Unit {
            silicon,
            waiting: VecDeque::new(),
            running: 0,
        };
        Self {
            units: kernels.into_iter().map(unit).collect(),
            fault,
            log,
            is_dead: false,
        }
    }

    /// Answers until the host's process ends.
    pub fn serve(mut self, mut connection: Connection) -> io::Result<()> {
        loop {
            let (request, bytes) = connection.receive()?;
            let mut reply = Vec::new();
            let value = self.handle(request, bytes, &mut reply);
            connection.answer(value.filter(|_| !self.is_dead), &reply)?;
        }
    }

    fn skips(&mut self, transfer: Transfer) -> bool {
        let skips = self.fault == Fault::Skips(transfer);
        if skips {
            self.fault = Fault::None;
        }
        skips
    }

    fn handle(
        &mut self,
        [request, a, b]: [u64; 3],
        bytes: Vec<u8>,
        reply: &mut Vec<u8>,
    ) -> Option<u64> {
        let log = self.log.clone();
        let mut log = log.lock().unwrap();
        // For the requests that name an address.
        let (unit, address) = ((a >> UNIT_SHIFT) as usize, a % (1 << UNIT_SHIFT));
        match request {
            LOAD if self.fault == Fault::RefusesTheXclbin => return None,
            LOAD => {
                let freed = log.freed;
                log.freed_at_load.push(freed);
            }
            ALLOCATE => {
                log.allocated += 1;
                let banks = self.units[0].silicon.banks();
                let (unit, bank) = (a as usize / banks, a as usize % banks);
                let address = self.units[unit].silicon.allocate(bank, b as usize);
                return Some((unit as u64) << UNIT_SHIFT | address);
            }
            FREE => {
                log.freed += 1;
                self.units[unit].silicon.free(address);
            }
            // A new buffer's zeros.
            WRITE if bytes.iter().all(|&byte| byte == 0) => {
                self.units[unit].silicon.write(address, &bytes)
            }
            WRITE => {
                let is_key = address >> 28 != 0;
                log.key_transfers += usize::from(is_key);
                self.is_dead |= is_key && self.fault == Fault::DiesUnderTheKey;
                if !self.skips(if is_key {
                    Transfer::Key
                } else {
                    Transfer::Inputs
                }) {
                    self.units[unit].silicon.write(address, &bytes);
                }
            }
            READ if self.skips(Transfer::Results) => {}
            READ => {
                reply.resize(b as usize, 0);
                self.units[unit].silicon.read(address, reply);
            }
            REGISTER => {
                let is_wrong = self.fault == Fault::Identity((a as u32).wrapping_sub(IDENTITY) / 4);
                return Some(
                    u64::from(self.units[b as usize].silicon.read_register(a as u32))
                        ^ if is_wrong { 0x40 } else { 0 },
                );
            }
            QUEUE => {
                assert!(a.is_power_of_two(), "a run may go to the kernels {a:#b}");
                self.units[a.ilog2() as usize].waiting.push_back(bytes);
            }
            ADVANCE => return Some(self.advance(&mut log)),
            CLOSE => log.left_at_close = Some(log.allocated - log.freed),
            _ => panic!("request {request}"),
        }
        Some(0)
    }

    /// A mask of the kernels on which a run ended.
    fn advance(&mut self, log: &mut Log) -> u64 {
        self.is_dead |= self.fault == Fault::DiesAfter(log.runs);
        if self.is_dead || self.fault == Fault::HangsAfter(log.runs) {
            std::thread::sleep(Duration::from_millis(2));
            return 0;
        }
        let advance =
            |(number, unit): (usize, &mut Unit)| u64::from(unit.advance(number, log)) << number;
        let ended = self.units.iter_mut().enumerate().map(advance).sum();
        let busy = self.units.iter().filter(|unit| unit.running > 0).count();
        log.busy = log.busy.max(busy);
        ended
    }
}
