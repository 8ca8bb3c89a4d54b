//! Runs of a kernel, under a deadline.
//!
//! XRT's timed wait can outlast its limit while another thread waits on the same card. So one thread
//! at a time waits, and always for the card's oldest run. A kernel ends its runs in order, and
//! the kernels of a card are alike, so little else can have ended long before.
#![allow(unsafe_code)]

use crate::buffer::Allocation;
use crate::error::{Error, check};
use crate::handle::{Handle, Kind};
use crate::raw::{
    ERT_CMD_STATE_COMPLETED, ERT_CMD_STATE_NEW, ERT_CMD_STATE_QUEUED, ERT_CMD_STATE_RUNNING,
    ERT_CMD_STATE_SUBMITTED, ERT_CMD_STATE_TIMEOUT,
};
use crate::{Buffer, Kernel};
use std::ffi::c_int;
use std::sync::{Arc, PoisonError};
use std::time::{Duration, Instant};

/// The length of one wait in XRT, which takes 0 to mean for ever.
const SLICE_MS: u32 = 50;

/// The value of one of a kernel's arguments.
#[derive(Clone, Copy)]
pub enum Argument<'a> {
    /// A 32-bit scalar.
    Word(u32),
    /// A pointer.
    Buffer(&'a Buffer),
}

/// A run that has started. Dropping it waits for it too, as its buffers must outlive it.
#[must_use]
pub struct Run {
    place: u64,
    _buffers: Vec<Arc<Allocation>>,
    kernel: Arc<Kernel>,
}

impl Run {
    /// Queues a run. If it fails, or takes longer than `limit` once it is the oldest, the kernel is
    /// retired. `arguments` must be all of the kernel's, and of the kinds that the xclbin declares.
    pub fn start(
        kernel: &Arc<Kernel>,
        arguments: &[Argument],
        limit: Duration,
    ) -> Result<Self, Error> {
        kernel.health()?;
        // SAFETY: the kernel is open.
        let handle = Handle::new(Kind::Run, unsafe {
            kernel.api().xrtRunOpen(kernel.handle.0)
        });
        let handle = handle.ok_or_else(|| Error::Call("prepare a run".into()))?;
        let mut buffers = Vec::new();
        for (index, &argument) in (0..=u16::MAX).zip(arguments) {
            if let Err(error) = set(kernel, &handle, index, argument) {
                close(kernel, handle);
                return Err(error);
            }
            if let Argument::Buffer(buffer) = argument {
                buffers.push(buffer.allocation.clone());
            }
        }
        let mut state = kernel.card.line.lock();
        // SAFETY: the run is open and has not been started.
        let status = unsafe { kernel.api().xrtRunStart(handle.0) };
        check(status, "start a run").map_err(|error| kernel.retire(error))?;
        state.runs.push_back((handle, limit));
        state.started += 1;
        Ok(Self {
            place: state.started,
            _buffers: buffers,
            kernel: kernel.clone(),
        })
    }

    /// Blocks until the run has ended, or the kernel is retired.
    pub fn wait(&self) -> Result<(), Error> {
        let (kernel, line) = (&*self.kernel, &self.kernel.card.line);
        let mut state = line.lock();
        while state.ended < self.place {
            kernel.health()?;
            let oldest = (!state.has_waiter).then(|| state.runs.pop_front());
            let Some((handle, limit)) = oldest.flatten() else {
                state = line
                    .changed
                    .wait(state)
                    .unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            state.has_waiter = true;
            drop(state);
            let ended = wait(kernel, &handle, limit).map_err(|error| kernel.retire(error));
            if ended.is_ok() {
                close(kernel, handle);
            }
            state = line.lock();
            state.has_waiter = false;
            state.ended += u64::from(ended.is_ok());
            line.changed.notify_all();
        }
        Ok(())
    }
}

impl Drop for Run {
    fn drop(&mut self) {
        // An error has retired the kernel, which keeps the buffers' memory.
        let _ = self.wait();
    }
}

fn set(kernel: &Arc<Kernel>, run: &Handle, index: u16, argument: Argument) -> Result<(), Error> {
    if let Argument::Buffer(buffer) = argument
        && !(Arc::ptr_eq(&buffer.allocation.kernel, kernel) && buffer.bank == kernel.bank(index)?)
    {
        return Err(Error::Misuse(format!(
            "argument {index} cannot reach the memory of its buffer"
        )));
    }
    let api = kernel.api();
    let set = api
        .xrtRunSetArg
        .as_ref()
        .map_err(|error| Error::Environment(error.to_string()))?;
    let status = match argument {
        // SAFETY: the run is open. XRT reads one value of 32 or 64 bits, which share a slot, and
        // looks a buffer up in its table before it uses it.
        Argument::Word(word) => unsafe { set(run.0, c_int::from(index), u64::from(word)) },
        // SAFETY: the run and the buffer are open.
        Argument::Buffer(buffer) => unsafe {
            set(run.0, c_int::from(index), buffer.allocation.handle.0)
        },
    };
    check(status, "set an argument of the kernel")
}

fn close(kernel: &Kernel, run: Handle) {
    // SAFETY: the run is open, and has ended or never began.
    unsafe { run.close(kernel.card.device.xrt) };
}

fn wait(kernel: &Kernel, run: &Handle, limit: Duration) -> Result<(), Error> {
    let start = Instant::now();
    loop {
        kernel.health()?;
        // Read before the state, so that a process that was stopped sees no false hang.
        let is_late = start.elapsed() >= limit;
        // SAFETY: the run is open.
        let state = match unsafe { kernel.api().xrtRunWaitFor(run.0, SLICE_MS) } {
            // Either the wait or the run timed out, and only the run's state tells which.
            // SAFETY: the run is open.
            ERT_CMD_STATE_TIMEOUT => unsafe { kernel.api().xrtRunState(run.0) },
            state => state,
        };
        match state {
            ERT_CMD_STATE_COMPLETED => return Ok(()),
            ERT_CMD_STATE_NEW
            | ERT_CMD_STATE_QUEUED
            | ERT_CMD_STATE_RUNNING
            | ERT_CMD_STATE_SUBMITTED => {}
            state => return Err(Error::RunFailed(state)),
        }
        if is_late {
            return Err(Error::Timeout(limit));
        }
    }
}
