//! Sums and copies of ciphertexts that stay on a GPU: the host's side of `values.cu`.
//!
//! These kernels follow addresses that stand in their input, so it is the caller who keeps those
//! ciphertexts alive until the stream has finished.

use super::loader::Loader;
use crate::driver::Argument::{Int, Pointer};
use crate::driver::{Address, Kernel, Memory, Stream};
use crate::fault::Fault;
use fpt_core::graph::MaskStart;

const THREADS: usize = 256;

/// The start of a mask, and whether any of it is set.
const SUMMARY_WORDS: usize = MaskStart::WORDS + 1;

pub(crate) struct ValueKernels {
    form_sums: Kernel,
    scatter: Kernel,
    words: usize,
    /// The bytes of one of the key's own ciphertexts.
    pub(crate) bytes: usize,
}

/// Weighted sums, as the kernel reads them.
#[derive(Default)]
pub(crate) struct SumList {
    /// Each sum's constant, and the end of its terms.
    sums: Vec<[u64; 2]>,
    /// Each term's address and weight.
    terms: Vec<[u64; 2]>,
}

/// A [`SumList`] on the GPU.
pub(crate) struct Sums {
    pub(crate) count: usize,
    sums: Memory,
    terms: Memory,
}

impl SumList {
    pub(crate) fn push(&mut self, constant: u64, terms: impl Iterator<Item = (Address, i32)>) {
        self.terms
            .extend(terms.map(|(address, weight)| [address, weight as u64]));
        self.sums.push([constant, self.terms.len() as u64]);
    }

    pub(crate) fn upload(&self, stream: &mut Stream) -> Result<Sums, Fault> {
        Ok(Sums {
            count: self.sums.len(),
            sums: stream.upload_words(&self.sums)?,
            terms: stream.upload_words(&self.terms)?,
        })
    }
}

impl ValueKernels {
    pub(super) fn load(loader: &Loader) -> Result<Self, Fault> {
        let module = loader.module(&loader.plan.values())?;
        let dimension = loader.plan.shape.ciphertext_dimension();
        Ok(Self {
            form_sums: module.kernel(c"form_sums", THREADS, 0)?,
            scatter: module.kernel(c"scatter", THREADS, 0)?,
            words: dimension + 1,
            bytes: loader.plan.width.lwe_bytes(dimension),
        })
    }

    /// Gives the sums, and what [`read_masks`] reads.
    pub(crate) fn form(&self, stream: &mut Stream, sums: &Sums) -> Result<(Memory, Memory), Fault> {
        let formed = stream.scratch(sums.count * self.bytes)?;
        let summaries = stream.scratch(sums.count * SUMMARY_WORDS * size_of::<u32>())?;
        let arguments = [
            Pointer(&formed),
            Pointer(&summaries),
            Pointer(&sums.sums),
            Pointer(&sums.terms),
            Int(self.words),
        ];
        stream.launch(&self.form_sums, [sums.count, 1, 1], &arguments)?;
        Ok((formed, summaries))
    }

    /// Copies each of `ciphertexts` to its address in `places`.
    pub(crate) fn scatter(
        &self,
        stream: &mut Stream,
        ciphertexts: &Memory,
        places: &Memory,
    ) -> Result<(), Fault> {
        let count = places.bytes() / size_of::<Address>();
        assert_eq!(ciphertexts.bytes(), count * self.bytes);
        let arguments = [Pointer(places), Pointer(ciphertexts), Int(self.words)];
        stream.launch(&self.scatter, [count, 1, 1], &arguments)
    }
}

/// The start of each sum's mask, or none where that whole mask is zero.
pub(crate) fn read_masks(summaries: &[u8]) -> Vec<Option<MaskStart>> {
    let summaries: &[[u32; SUMMARY_WORDS]] = bytemuck::cast_slice(summaries);
    let read =
        |&[start @ .., is_set]: &[u32; SUMMARY_WORDS]| (is_set != 0).then_some(MaskStart(start));
    summaries.iter().map(read).collect()
}
