//! The places in a GPU's memory of one graph run's ciphertexts.
//!
//! A place may be given out again while a round that reads it is under way. That is safe because
//! the rounds of a run are launched one after the other, in the order in which they were made.

use crate::driver::{Address, Memory};
use crate::fault::Fault;
use crate::gpu::Gpu;
use fpt_core::graph::Lwe;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::{Rc, Weak};
use std::sync::Arc;

/// The memory of a run. Its slots hold only the list of what is free.
pub(super) struct Arena<'a> {
    gpu: &'a Gpu,
    value_bytes: usize,
    blocks: Vec<Memory>,
    places: Rc<RefCell<Places>>,
}

#[derive(Default)]
struct Places {
    free: Vec<Address>,
    /// The live slots of inputs, by where their words are on the host.
    inputs: HashMap<*const (), Weak<Slot>>,
}

/// The place of one ciphertext, which is free again once this is dropped.
pub(super) struct Slot {
    pub(super) address: Address,
    /// The ciphertext as the caller gave it, if it is an input.
    pub(super) input: Option<Lwe>,
    is_uploaded: Cell<bool>,
    places: Rc<RefCell<Places>>,
}

impl<'a> Arena<'a> {
    pub(super) fn new(gpu: &'a Gpu, value_bytes: usize) -> Self {
        Self {
            gpu,
            value_bytes,
            blocks: Vec::new(),
            places: Rc::default(),
        }
    }

    pub(super) fn result(&mut self) -> Result<Rc<Slot>, Fault> {
        self.slot(None)
    }

    /// Clones of one ciphertext share a slot, and so cross the bus once.
    pub(super) fn input(&mut self, lwe: Lwe) -> Result<Rc<Slot>, Fault> {
        let identity = identity(&lwe);
        let known = self
            .places
            .borrow()
            .inputs
            .get(&identity)
            .and_then(Weak::upgrade);
        if let Some(slot) = known {
            return Ok(slot);
        }
        let slot = self.slot(Some(lwe))?;
        self.places
            .borrow_mut()
            .inputs
            .insert(identity, Rc::downgrade(&slot));
        Ok(slot)
    }

    fn slot(&mut self, input: Option<Lwe>) -> Result<Rc<Slot>, Fault> {
        let free = &mut self.places.borrow_mut().free;
        if free.is_empty() {
            let block = self.gpu.take_block(self.value_bytes)?;
            let rows = (0..block.bytes() / self.value_bytes).rev();
            free.extend(rows.map(|row| block.address() + (row * self.value_bytes) as Address));
            self.blocks.push(block);
        }
        Ok(Rc::new(Slot {
            address: free.pop().expect("a block holds a ciphertext"),
            input,
            is_uploaded: Cell::new(false),
            places: self.places.clone(),
        }))
    }
}

impl Drop for Arena<'_> {
    fn drop(&mut self) {
        self.gpu.return_blocks(std::mem::take(&mut self.blocks));
    }
}

impl Slot {
    /// An input's ciphertext, the first time that this is asked. The caller must then upload it.
    pub(super) fn take_upload(&self) -> Option<&Lwe> {
        self.input
            .as_ref()
            .filter(|_| !self.is_uploaded.replace(true))
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut places = self.places.borrow_mut();
        places.free.push(self.address);
        if let Some(input) = &self.input {
            places.inputs.remove(&identity(input));
        }
    }
}

/// It names one ciphertext for as long as a clone of that is held.
fn identity(lwe: &Lwe) -> *const () {
    match lwe {
        Lwe::Narrow(words) => Arc::as_ptr(words).cast(),
        Lwe::Wide(words) => Arc::as_ptr(words).cast(),
        _ => unreachable!("a store is given no clear value"),
    }
}
