//! Zeroed memory, aligned so that no vector straddles two cache lines.

use crate::Error;
use aligned_vec::{AVec, ConstAlign};
use bytemuck::Pod;
use memmap2::MmapMut;

pub(crate) const CACHE_LINE: usize = 64;

pub(crate) type Doubles = AVec<f64, ConstAlign<CACHE_LINE>>;

pub(crate) fn zeros(count: usize) -> Doubles {
    aligned_vec::avec![[CACHE_LINE] | 0.0; count]
}

/// Aligns the calling function's stack frame, and with it the vectors that the compiler spills there.
/// Otherwise one may straddle two pages, which was seen to double the time of a key product.
#[inline(always)]
pub(crate) fn align_frame() {
    #[repr(align(64))]
    struct Aligned(#[expect(dead_code)] u8);
    let mut local = Aligned(0);
    std::hint::black_box(&mut local);
}

/// Memory for a key. It asks for huge pages, because every batch walks the whole key, and it goes
/// straight back to the system when dropped.
pub(crate) struct Pages(MmapMut);

impl Pages {
    /// Room for as many `T` as the product of `dimensions`.
    pub(crate) fn new<T: Pod>(dimensions: &[usize]) -> Result<Self, Error> {
        let bytes = dimensions
            .iter()
            .fold(size_of::<T>(), |size, n| size.saturating_mul(*n));
        let map = MmapMut::map_anon(bytes).map_err(|source| Error::Memory { bytes, source })?;
        // Only a hint: small pages work too.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        Ok(Self(map))
    }

    pub(crate) fn get<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(&self.0)
    }

    pub(crate) fn get_mut<T: Pod>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
