//! The vector operations that the kernels are written over: `pulp`'s arithmetic under short names,
//! and the few that it lacks, for each instruction set.

use crate::memory::{CACHE_LINE, align_frame};
use pulp::{Simd, cast};

/// A vector of doubles.
pub(crate) type Real<S> = <S as Simd>::f64s;

/// Real parts, then imaginary parts: kept apart, a complex product needs no shuffle.
pub(crate) type Complex<S> = [Real<S>; 2];

pub(crate) trait Lanes: Simd {
    /// Whether common key shapes are worth kernels of their own, which take long to compile.
    const SPECIALISED: bool = true;

    /// Cuts `a` and `b` into runs of `run` lanes, and swaps the odd runs of `a` with the even runs
    /// of `b`: one step of a transpose. `run` is a constant power of two below the width.
    #[inline(always)]
    fn exchange(self, run: usize, mut a: Real<Self>, mut b: Real<Self>) -> [Real<Self>; 2] {
        exchange::<f64>(run, lanes_mut(&mut a), lanes_mut(&mut b));
        [a, b]
    }

    /// Transposes four vectors, each cut into four runs.
    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [Real<Self>; 4]) -> [Real<Self>; 4] {
        // In the other order, the compiler merges the shuffles and sums into slow horizontal additions.
        let [a, b] = self.exchange(Self::F64_LANES / 4, a, b);
        let [c, d] = self.exchange(Self::F64_LANES / 4, c, d);
        let [a, c] = self.exchange(Self::F64_LANES / 2, a, c);
        let [b, d] = self.exchange(Self::F64_LANES / 2, b, d);
        [a, b, c, d]
    }

    /// What is left of `a` without its nearest integer, ties to even, for values below 2^51.
    #[inline(always)]
    fn fraction(self, a: Real<Self>) -> Real<Self> {
        let shift = self.splat(1.5 * (1u64 << 52) as f64);
        self.sub(a, self.sub(self.add(a, shift), shift))
    }

    /// The bits of each lane, moved up by a constant.
    #[inline(always)]
    fn shift_left(self, mut a: Real<Self>, bits: u32) -> Real<Self> {
        for lane in lanes_mut(&mut a) {
            *lane = f64::from_bits(lane.to_bits() << bits);
        }
        a
    }

    /// Runs `kernel` in a function compiled for this instruction set.
    #[inline(always)]
    fn enter(self, kernel: impl Kernel) {
        struct Call<S, K>(S, K);
        impl<S: Lanes, K: Kernel> pulp::WithSimd for Call<S, K> {
            type Output = ();
            #[inline(always)]
            fn with_simd<T: Simd>(self, _: T) {
                self.1.run(self.0);
            }
        }
        Simd::vectorize(self, Call(self, kernel));
    }

    /// Runs `work` in a function of its own, where it has the registers to itself.
    #[inline(always)]
    fn phase<T: Copy>(self, prefetch: &mut T, work: impl FnOnce(&mut T)) {
        Simd::vectorize(
            self,
            #[inline(always)]
            move || {
                if const { size_of::<Real<Self>>() == CACHE_LINE } {
                    align_frame();
                }
                let mut own = *prefetch;
                work(&mut own);
                *prefetch = own;
            },
        );
    }

    #[inline(always)]
    fn splat(self, a: f64) -> Real<Self> {
        self.splat_f64s(a)
    }

    #[inline(always)]
    fn add(self, a: Real<Self>, b: Real<Self>) -> Real<Self> {
        self.add_f64s(a, b)
    }

    #[inline(always)]
    fn sub(self, a: Real<Self>, b: Real<Self>) -> Real<Self> {
        self.sub_f64s(a, b)
    }

    #[inline(always)]
    fn mul(self, a: Real<Self>, b: Real<Self>) -> Real<Self> {
        self.mul_f64s(a, b)
    }

    /// `c + a · b`
    #[inline(always)]
    fn add_product(self, c: Real<Self>, a: Real<Self>, b: Real<Self>) -> Real<Self> {
        self.mul_add_e_f64s(a, b, c)
    }

    /// `c − a · b`
    #[inline(always)]
    fn sub_product(self, c: Real<Self>, a: Real<Self>, b: Real<Self>) -> Real<Self> {
        self.negate_mul_add_e_f64s(a, b, c)
    }
}

/// What [`Lanes::exchange`] does, for lanes of any type.
#[inline(always)]
pub(crate) fn exchange<T>(run: usize, a: &mut [T], b: &mut [T]) {
    for lane in (0..a.len()).filter(|lane| lane & run != 0) {
        std::mem::swap(&mut a[lane], &mut b[lane - run]);
    }
}

#[inline(always)]
fn lanes_mut<V: bytemuck::Pod>(vector: &mut V) -> &mut [f64] {
    bytemuck::cast_slice_mut(std::slice::from_mut(vector))
}

impl Lanes for pulp::Scalar {
    const SPECIALISED: bool = false;
}

#[cfg(test)]
impl Lanes for pulp::Scalar128b {
    const SPECIALISED: bool = false;
}

#[cfg(test)]
impl Lanes for pulp::Scalar512b {
    const SPECIALISED: bool = false;
}

/// Round to nearest, and raise no exception.
#[cfg(target_arch = "x86_64")]
const NEAREST: i32 = 8;

/// Runs 0 and 2 of each operand of a shuffle, and runs 1 and 3.
#[cfg(target_arch = "x86_64")]
const EVEN_RUNS: i32 = 0b10_00_10_00;
#[cfg(target_arch = "x86_64")]
const ODD_RUNS: i32 = 0b11_01_11_01;

#[cfg(target_arch = "x86_64")]
impl Lanes for pulp::x86::V3 {
    #[inline(always)]
    fn exchange(self, run: usize, a: Real<Self>, b: Real<Self>) -> [Real<Self>; 2] {
        let (avx, a, b) = (self.avx, cast(a), cast(b));
        cast(match run {
            1 => [avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b)],
            _ => [
                avx._mm256_permute2f128_pd::<0x20>(a, b),
                avx._mm256_permute2f128_pd::<0x31>(a, b),
            ],
        })
    }

    #[inline(always)]
    fn fraction(self, a: Real<Self>) -> Real<Self> {
        self.sub(a, cast(self.avx._mm256_round_pd::<NEAREST>(cast(a))))
    }
}

#[cfg(target_arch = "x86_64")]
impl Lanes for pulp::x86::V4 {
    #[inline(always)]
    fn exchange(self, run: usize, a: Real<Self>, b: Real<Self>) -> [Real<Self>; 2] {
        // Lanes 0 to 7 are those of `a`, and 8 to 15 those of `b`.
        let [first, second]: [[u64; 8]; 2] = match run {
            1 => [[0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]],
            2 => [[0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]],
            _ => [[0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]],
        };
        let (avx, a, b) = (self.avx512f, cast(a), cast(b));
        cast([
            avx._mm512_permutex2var_pd(a, cast(first), b),
            avx._mm512_permutex2var_pd(a, cast(second), b),
        ])
    }

    /// Shuffles of two operands can run beside two fused multiply-adds; those of three cannot.
    #[inline(always)]
    fn transpose(self, [a, b, c, d]: [Real<Self>; 4]) -> [Real<Self>; 4] {
        let [low_ab, high_ab] = cast(self.exchange(4, a, b));
        let [low_cd, high_cd] = cast(self.exchange(4, c, d));
        let avx = self.avx512f;
        cast([
            avx._mm512_shuffle_f64x2::<EVEN_RUNS>(low_ab, low_cd),
            avx._mm512_shuffle_f64x2::<ODD_RUNS>(low_ab, low_cd),
            avx._mm512_shuffle_f64x2::<EVEN_RUNS>(high_ab, high_cd),
            avx._mm512_shuffle_f64x2::<ODD_RUNS>(high_ab, high_cd),
        ])
    }

    #[inline(always)]
    fn fraction(self, a: Real<Self>) -> Real<Self> {
        cast(self.avx512dq._mm512_reduce_pd::<NEAREST>(cast(a)))
    }

    #[inline(always)]
    fn shift_left(self, a: Real<Self>, bits: u32) -> Real<Self> {
        cast(
            self.avx512f
                ._mm512_sllv_epi64(cast(a), cast([u64::from(bits); 8])),
        )
    }
}

#[cfg(target_arch = "aarch64")]
impl Lanes for pulp::aarch64::Neon {
    #[inline(always)]
    fn exchange(self, _: usize, a: Real<Self>, b: Real<Self>) -> [Real<Self>; 2] {
        let (neon, a, b) = (self.neon, cast(a), cast(b));
        cast([neon.vzip1q_f64(a, b), neon.vzip2q_f64(a, b)])
    }

    #[inline(always)]
    fn fraction(self, a: Real<Self>) -> Real<Self> {
        self.sub(a, cast(self.neon.vrndnq_f64(cast(a))))
    }
}

/// Work that is written once for all instruction sets.
pub(crate) trait Kernel {
    /// Must be `#[inline(always)]`, like all it calls, to be compiled with the set's features.
    fn run<S: Lanes>(self, simd: S);
}
