//! A queue of copies and launches that a GPU does in order, with the buffers that they need.
//!
//! Work goes in rounds: enqueue, [`Stream::finish`], read the downloads, [`Stream::recycle`]. The
//! nth buffer that a round asks for is the nth of the round before, so steady work allocates
//! nothing. No buffer is handed out twice in a round, and none is freed while the GPU may use it.

use super::context::Context;
use super::kernel::{Argument, Kernel};
use super::library::{call, check};
use super::memory::{Memory, Pinned};
use crate::fault::Fault;
use cudarc::driver::sys::{self, CUresult, CUstream, CUstream_flags};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The most arguments that a kernel has.
const MOST_ARGUMENTS: usize = 12;

/// How long a waiting thread sleeps between two looks at the GPU.
const NAP: Duration = Duration::from_micros(100);

/// The most bytes of a long upload that are staged at once.
const PIECE: usize = 16 << 20;

pub(crate) struct Stream {
    raw: CUstream,
    scratch: Buffers<Memory>,
    staging: Buffers<Pinned>,
    /// What the unfinished work uses. The stream is idle if there is no memory here.
    memory_in_use: Vec<Memory>,
    kernels_in_use: Vec<Kernel>,
    context: Arc<Context>,
}

// SAFETY: a stream may be used from any thread on which its context is current.
unsafe impl Send for Stream {}

/// The claim to bytes that are on their way to the host.
pub(crate) struct Download {
    buffer: usize,
    bytes: usize,
}

impl Stream {
    pub(crate) fn new(context: &Arc<Context>) -> Result<Self, Fault> {
        let mut raw = std::ptr::null_mut();
        // Other libraries' work in the default stream neither waits for this one nor holds it up.
        let flags = CUstream_flags::CU_STREAM_NON_BLOCKING as u32;
        // SAFETY: it writes one handle.
        context.enter(|| unsafe { call!(cuStreamCreate(&mut raw, flags)) })?;
        Ok(Self {
            raw,
            scratch: Buffers::new(),
            staging: Buffers::new(),
            memory_in_use: Vec::new(),
            kernels_in_use: Vec::new(),
            context: context.clone(),
        })
    }

    /// New memory on this stream's GPU, to keep.
    pub(crate) fn allocate(&self, bytes: usize) -> Result<Memory, Fault> {
        Memory::new(&self.context, bytes)
    }

    /// Memory for this round alone.
    pub(crate) fn scratch(&mut self, bytes: usize) -> Result<Memory, Fault> {
        let allocate = |bytes| Memory::new(&self.context, bytes);
        let index = self.scratch.take(bytes, Memory::bytes, allocate)?;
        Ok(self.scratch.all[index].rows(0..1, bytes))
    }

    /// Copies to `target` what `fill` writes.
    pub(crate) fn upload(
        &mut self,
        target: &Memory,
        fill: impl FnOnce(&mut [u8]),
    ) -> Result<(), Fault> {
        let bytes = target.bytes();
        if bytes == 0 {
            return Ok(());
        }
        let buffer = self.stage(bytes)?;
        let source = self.staging.all[buffer].start;
        // SAFETY: the buffer has that many bytes, and no copy of this round has had it.
        fill(unsafe { std::slice::from_raw_parts_mut(source, bytes) });
        self.memory_in_use.push(target.clone());
        let (to, from) = (target.address(), source.cast());
        // SAFETY: both ranges are live, and are left alone until the stream has finished.
        let copy = || unsafe { call!(cuMemcpyHtoDAsync_v2(to, from, bytes, self.raw)) };
        self.context.enter(copy)
    }

    /// Copies `words` to memory for this round.
    pub(crate) fn upload_words(&mut self, words: &[impl bytemuck::Pod]) -> Result<Memory, Fault> {
        let target = self.scratch(size_of_val(words))?;
        self.upload(&target, |out| {
            out.copy_from_slice(bytemuck::cast_slice(words))
        })?;
        Ok(target)
    }

    /// New memory with `rows` rows, each of which `fill` writes. It takes several rounds, so that
    /// little host memory is locked.
    pub(crate) fn upload_rows(
        &mut self,
        rows: usize,
        row_bytes: usize,
        mut fill: impl FnMut(usize, &mut [u8]),
    ) -> Result<Memory, Fault> {
        let target = self.allocate(rows * row_bytes)?;
        let each = PIECE.div_ceil(row_bytes);
        for first in (0..rows).step_by(each) {
            let piece = first..rows.min(first + each);
            self.upload(&target.rows(piece.clone(), row_bytes), |out| {
                for (row, out) in piece.zip(out.chunks_exact_mut(row_bytes)) {
                    fill(row, out);
                }
            })?;
            self.recycle()?;
        }
        Ok(target)
    }

    /// Launches a `grid` of blocks, unless it is empty.
    pub(crate) fn launch(
        &mut self,
        kernel: &Kernel,
        grid: [usize; 3],
        arguments: &[Argument],
    ) -> Result<(), Fault> {
        if grid.contains(&0) {
            return Ok(());
        }
        let mut values = [0u64; MOST_ARGUMENTS];
        for (index, argument) in arguments.iter().enumerate() {
            values[index] = argument.bits();
            if let Argument::Pointer(memory) = *argument {
                self.memory_in_use.push(memory.clone());
            }
        }
        self.kernels_in_use.push(kernel.clone());
        let mut pointers = values.each_mut().map(|value| (&raw mut *value).cast());
        // The driver refuses a grid that is too large.
        let [x, y, z] = grid.map(|blocks| u32::try_from(blocks).unwrap_or(u32::MAX));
        // SAFETY: the driver copies the arguments at once, and finds a value for as many as any
        // kernel has. They are numbers and addresses on the GPU, so no host memory is at stake.
        self.context.enter(|| unsafe {
            call!(cuLaunchKernel(
                kernel.raw,
                x,
                y,
                z,
                kernel.threads as u32,
                1,
                1,
                kernel.shared_bytes() as u32,
                self.raw,
                pointers.as_mut_ptr(),
                std::ptr::null_mut(),
            ))
        })
    }

    /// Starts to copy `source` to the host.
    pub(crate) fn download(&mut self, source: &Memory) -> Result<Download, Fault> {
        let bytes = source.bytes();
        let buffer = self.stage(bytes)?;
        if bytes > 0 {
            self.memory_in_use.push(source.clone());
            let to = self.staging.all[buffer].start.cast();
            let from = source.address();
            // SAFETY: both ranges are live, and the host's is not read until the stream is idle.
            let copy = || unsafe { call!(cuMemcpyDtoHAsync_v2(to, from, bytes, self.raw)) };
            self.context.enter(copy)?;
        }
        Ok(Download { buffer, bytes })
    }

    /// The bytes of a download of this round, which has finished.
    pub(crate) fn received(&self, download: &Download) -> &[u8] {
        let buffer = &self.staging.all[download.buffer];
        assert!(self.memory_in_use.is_empty() && download.bytes <= buffer.bytes);
        // SAFETY: the stream is idle, and stays so while it is borrowed.
        unsafe { std::slice::from_raw_parts(buffer.start, download.bytes) }
    }

    /// Waits until all that was enqueued is done. For the first `spin` it does not sleep, which
    /// spares short work the time that a thread takes to wake.
    ///
    /// It polls, since the driver's own wait has no deadline and keeps a core busy.
    pub(crate) fn finish(&mut self, spin: Duration) -> Result<(), Fault> {
        let start = Instant::now();
        while !self.memory_in_use.is_empty() && !self.is_done()? {
            match start.elapsed() {
                waited if waited > self.context.timeout => {
                    return Err(self.context.lose(Fault(format!(
                        "it has not finished a run in {:?}, which the option `timeout` sets",
                        self.context.timeout
                    ))));
                }
                waited if waited < spin => std::thread::yield_now(),
                _ => std::thread::sleep(NAP),
            }
        }
        self.memory_in_use.clear();
        self.kernels_in_use.clear();
        Ok(())
    }

    /// Ends the round, so that its buffers serve the next.
    pub(crate) fn recycle(&mut self) -> Result<(), Fault> {
        self.finish(Duration::ZERO)?;
        self.scratch.taken = 0;
        self.staging.taken = 0;
        Ok(())
    }

    /// Any error here is that of work already under way, which CUDA does not recover from.
    fn is_done(&self) -> Result<bool, Fault> {
        // SAFETY: the stream is live.
        let query = || match unsafe { sys::cuStreamQuery(self.raw) } {
            CUresult::CUDA_ERROR_NOT_READY => Ok(false),
            code => check("cuStreamQuery", code).map(|()| true),
        };
        let done = self.context.enter(query);
        done.map_err(|fault| self.context.lose(fault))
    }

    fn stage(&mut self, bytes: usize) -> Result<usize, Fault> {
        let allocate = |bytes| Pinned::new(&self.context, bytes);
        self.staging.take(bytes, |pinned| pinned.bytes, allocate)
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        // If this fails the GPU is lost, and then nothing is freed.
        let _ = self.finish(Duration::ZERO);
        // SAFETY: the handle is not used again.
        let destroy = || unsafe { call!(cuStreamDestroy_v2(self.raw)) };
        self.context.release(destroy);
    }
}

/// Buffers that are handed out in order, once in each round.
struct Buffers<B> {
    all: Vec<B>,
    taken: usize,
}

impl<B> Buffers<B> {
    fn new() -> Self {
        Self {
            all: Vec::new(),
            taken: 0,
        }
    }

    /// The index of the next buffer, which is first grown to hold `bytes`. To free one may stall
    /// the whole GPU, so each at least doubles.
    fn take(
        &mut self,
        bytes: usize,
        size: impl Fn(&B) -> usize,
        allocate: impl FnOnce(usize) -> Result<B, Fault>,
    ) -> Result<usize, Fault> {
        match self.all.get_mut(self.taken) {
            None => self.all.push(allocate(bytes)?),
            Some(buffer) if size(buffer) < bytes => {
                *buffer = allocate(bytes.max(2 * size(buffer)))?;
            }
            Some(_) => {}
        }
        self.taken += 1;
        Ok(self.taken - 1)
    }
}
