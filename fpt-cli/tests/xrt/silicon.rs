//! What is on a test's card: the simulated kernel, or one that answers at once and computes nothing.

use fpt_kernel::card::{Identity, Map, Simulated, registers, status};
use std::collections::HashMap;

pub trait Silicon {
    /// Its HBM channels.
    fn banks(&self) -> usize;
    fn read_register(&mut self, offset: u32) -> u32;
    fn write_register(&mut self, offset: u32, value: u32);
    fn step(&mut self);
    /// Bank c spans the addresses from c · 2^28.
    fn allocate(&mut self, bank: usize, bytes: usize) -> u64;
    fn free(&mut self, address: u64);
    fn write(&mut self, address: u64, bytes: &[u8]);
    fn read(&mut self, address: u64, bytes: &mut [u8]);
}

impl Silicon for Simulated {
    fn banks(&self) -> usize {
        self.map().ports().len()
    }

    fn read_register(&mut self, offset: u32) -> u32 {
        Simulated::read_register(self, offset).unwrap()
    }

    fn write_register(&mut self, offset: u32, value: u32) {
        Simulated::write_register(self, offset, value).unwrap();
    }

    fn step(&mut self) {
        Simulated::step(self, 200);
    }

    fn allocate(&mut self, bank: usize, bytes: usize) -> u64 {
        Simulated::allocate(self, bank, bytes).unwrap()
    }

    fn free(&mut self, address: u64) {
        Simulated::free(self, address);
    }

    fn write(&mut self, address: u64, bytes: &[u8]) {
        self.write_memory(address, bytes).unwrap();
    }

    fn read(&mut self, address: u64, bytes: &mut [u8]) {
        self.read_memory(address, bytes).unwrap();
    }
}

/// Reports success for each run as it starts, and leaves the results zero.
pub struct Hollow {
    banks: usize,
    registers: HashMap<u32, u32>,
    buffers: HashMap<u64, Vec<u8>>,
    used: u64,
    done: usize,
}

impl Hollow {
    pub fn new(map: &Map) -> Self {
        let offsets = (registers::IDENTITY..).step_by(4);
        Self {
            banks: map.ports().len(),
            registers: offsets.zip(Identity::of(map).words()).collect(),
            buffers: HashMap::new(),
            used: 0,
            done: 0,
        }
    }
}

impl Silicon for Hollow {
    fn banks(&self) -> usize {
        self.banks
    }

    fn read_register(&mut self, offset: u32) -> u32 {
        match offset {
            registers::CONTROL => registers::DONE * u32::from(self.done > 0),
            _ => self.registers[&offset],
        }
    }

    fn write_register(&mut self, offset: u32, value: u32) {
        match (offset, value) {
            (registers::CONTROL, registers::CONTINUE) => self.done -= 1,
            (registers::CONTROL, _) => {
                let [tag, results] =
                    [Map::TAG, Map::RESULTS].map(|index| self.registers[&Map::offset(index)]);
                self.write(results.into(), &(tag << status::TAG_SHIFT).to_le_bytes());
                self.done += 1;
            }
            _ => drop(self.registers.insert(offset, value)),
        }
    }

    fn step(&mut self) {}

    fn allocate(&mut self, bank: usize, bytes: usize) -> u64 {
        let address = ((bank as u64) << 28) + self.used;
        self.used += bytes as u64;
        self.buffers.insert(address, vec![0; bytes]);
        address
    }

    fn free(&mut self, address: u64) {
        self.buffers.remove(&address);
    }

    fn write(&mut self, address: u64, bytes: &[u8]) {
        self.buffers.get_mut(&address).unwrap()[..bytes.len()].copy_from_slice(bytes);
    }

    fn read(&mut self, address: u64, bytes: &mut [u8]) {
        bytes.copy_from_slice(&self.buffers[&address][..bytes.len()]);
    }
}
