//! Oblivious random numbers. A seed gives a public mask, whose phase under the key's secret nobody
//! knows, and a bootstrap rounds that phase to a few bits.
//!
//! TFHE-rs keeps its derivation of the masks private, so the tests compare the
//! values with stock's.

use super::list::assemble;
use super::parts;
use crate::device::{Job, KeyShape, KeySwitch, Table};
use crate::shortint::{Layer, fresh_block};
use crate::{Error, FptKey};
use sha3::{Digest, Sha3_256};
use std::num::{NonZeroU64, NonZeroUsize};
use tfhe::core_crypto::commons::math::random::{RandomGenerator, Uniform};
use tfhe::core_crypto::prelude::{CiphertextModulus, DefaultRandomGenerator};
use tfhe::integer::ciphertext::DataKind;
use tfhe::integer::{IntegerRadixCiphertext, RadixCiphertext};
use tfhe::prelude::Tagged;
use tfhe::shortint::ciphertext::Degree;
use tfhe::shortint::oprf::{TFHE_PRF_DOMAIN_SEPARATOR, TFHE_PRF_XOF_SEED_DOMAIN_SEPARATOR};
use tfhe::shortint::{Ciphertext, MessageModulus};
use tfhe::{FheBool, FheInt, FheIntId, FheUint, FheUintId, HlExpandable, ServerKey, XofSeed};

/// `FheUint`, `FheInt` or `FheBool`. Other crates cannot name the trait.
pub trait Random: HlExpandable + Tagged {
    fn kind(modulus: MessageModulus) -> DataKind;
}

fn blocks_of<Id: tfhe::IntegerId>(modulus: MessageModulus) -> NonZeroUsize {
    NonZeroUsize::new(Id::num_blocks(modulus)).unwrap_or(NonZeroUsize::MIN)
}

impl<Id: FheUintId> Random for FheUint<Id> {
    fn kind(modulus: MessageModulus) -> DataKind {
        DataKind::Unsigned(blocks_of::<Id>(modulus))
    }
}

impl<Id: FheIntId> Random for FheInt<Id> {
    fn kind(modulus: MessageModulus) -> DataKind {
        DataKind::Signed(blocks_of::<Id>(modulus))
    }
}

impl Random for FheBool {
    fn kind(_: MessageModulus) -> DataKind {
        DataKind::Boolean
    }
}

/// A value whose low `bits` bits are random, or all of them.
pub(super) fn value<T: Random>(
    key: &ServerKey,
    seed: &[u8],
    bits: Option<u64>,
) -> Result<T, Error> {
    let sizes = BlockSizes::of(key)?;
    let modulus = key.shortint().message_modulus;
    let kind = T::kind(modulus);
    let length = kind.num_blocks(modulus);
    let width = match kind {
        DataKind::Boolean => 1,
        _ => length as u64 * sizes.message_bits,
    };
    let most = width - u64::from(matches!(kind, DataKind::Signed(_)));
    if let Some(bits) = bits.filter(|&bits| bits > most) {
        return Err(Error::Input(format!(
            "{bits} random bits do not fit in this type, which has room for {most}"
        )));
    }
    let blocks = draw(key, seed, bits.unwrap_or(width), length)?;
    assemble(blocks, kind, key.tag())
}

/// A number below `bound`: a random fraction times the bound, rounded down. The fraction has enough
/// bits to bring the result within `max_distance` of uniform.
pub(super) fn below<Id: FheUintId>(
    key: &ServerKey,
    seed: &[u8],
    bound: NonZeroU64,
    max_distance: Option<f64>,
) -> Result<FheUint<Id>, Error> {
    if bound.is_power_of_two() {
        return value(key, seed, Some(bound.ilog2().into()));
    }
    let max_distance = max_distance.unwrap_or(2f64.powi(-128));
    if !(max_distance > 0.0 && max_distance < 1.0) {
        return Err(Error::Input(format!(
            "the distance from uniform must lie between 0 and 1, and is {max_distance}"
        )));
    }
    let message_bits = BlockSizes::of(key)?.message_bits;
    let modulus = key.shortint().message_modulus;
    let length = Id::num_blocks(modulus);
    let bound_bits = u64::from(bound.ilog2()) + 1;
    if bound_bits > length as u64 * message_bits {
        return Err(Error::Input(format!(
            "the bound {bound} does not fit in {} bits",
            Id::num_bits()
        )));
    }

    let fraction_bits = fraction_bits(bound.get(), max_distance, message_bits);
    let product_length = (fraction_bits + bound_bits).div_ceil(message_bits) as usize;
    let fraction = RadixCiphertext::from(draw(key, seed, fraction_bits, product_length)?);
    let scaled = key.backend()?.try_install(key, || {
        let integer: &tfhe::integer::ServerKey = key.as_ref();
        let product = integer.scalar_mul_parallelized(&fraction, bound.get());
        integer.scalar_right_shift_parallelized(&product, fraction_bits)
    })?;
    let mut blocks = scaled.into_blocks();
    blocks.resize(length, key.shortint().create_trivial(0));
    assemble(blocks, FheUint::<Id>::kind(modulus), key.tag())
}

/// The fewest bits, in whole blocks, that keep the statistical distance under `max_distance`. With
/// r = 2^bits mod `bound`, that distance is r · (bound − r) / (2^bits · bound).
fn fraction_bits(bound: u64, max_distance: f64, message_bits: u64) -> u64 {
    let mut bits = 0;
    let mut remainder = 1u64;
    loop {
        bits += message_bits;
        remainder = ((u128::from(remainder) << message_bits) % u128::from(bound)) as u64;
        let uneven = remainder as f64 * (bound - remainder) as f64;
        if uneven / (2f64.powi(bits as i32) * bound as f64) < max_distance {
            return bits;
        }
    }
}

/// `length` blocks, whose low `bits` bits are random and whose others are zero.
fn draw(key: &ServerKey, seed: &[u8], bits: u64, length: usize) -> Result<Vec<Ciphertext>, Error> {
    let sizes = BlockSizes::of(key)?;
    let (own_queue, queue) = (key.queue()?, parts::random(key)?);
    let shape = queue.shape();
    let runs = sizes.runs(bits);
    let mut masks = Masks::new(seed, &sizes, &runs, &shape);

    let mut jobs = Vec::new();
    let mut degrees = Vec::new();
    for run in &runs {
        let table = sizes.staircase(run.bits, shape.polynomial_size);
        for _ in 0..run.blocks {
            jobs.push(Job::bootstrap(
                masks.next_input(),
                table.clone(),
                KeySwitch::Omitted,
            ));
            degrees.push((1 << run.bits) - 1);
        }
    }
    let mut lwes = Vec::with_capacity(jobs.len());
    for (output, degree) in queue.run(jobs).zip(&degrees) {
        // The staircase is centred on zero, and this lifts its lowest step there.
        let mut lwe = output?.remove(0);
        let body = lwe.last_mut().expect("a ciphertext has a body");
        *body = body.wrapping_add(degree * sizes.half_step());
        lwes.push(lwe);
    }
    if !own_queue.shape().switches_first {
        let switched = own_queue.run(lwes.into_iter().map(Job::key_switch));
        lwes = switched
            .map(|output| Ok(output?.remove(0)))
            .collect::<Result<_, Error>>()?;
    }

    let block = |(lwe, degree)| fresh_block(key.shortint(), lwe, Degree::new(degree));
    let mut blocks: Vec<_> = lwes.into_iter().zip(degrees).map(block).collect();
    blocks.resize(length, key.shortint().create_trivial(0));
    Ok(blocks)
}

struct BlockSizes {
    message_bits: u64,
    /// Those of the message, the carry and the padding.
    all_bits: u64,
}

/// Consecutive blocks that each get the same number of random bits.
struct Run {
    blocks: u64,
    bits: u64,
}

impl BlockSizes {
    fn of(key: &ServerKey) -> Result<Self, Error> {
        let size = key.queue()?.shape().polynomial_size as u64;
        let (message, carry) = (
            key.shortint().message_modulus.0,
            key.shortint().carry_modulus.0,
        );
        let values = message.saturating_mul(carry);
        if message < 2 || !values.is_power_of_two() || values > size {
            return Err(Error::UnsupportedKey(
                "random numbers need blocks of whole bits that its tables can hold".into(),
            ));
        }
        Ok(Self {
            message_bits: message.ilog2().into(),
            all_bits: u64::from(values.ilog2()) + 1,
        })
    }

    /// Half of the distance between two messages on the torus.
    fn half_step(&self) -> u64 {
        1 << (63 - self.all_bits)
    }

    /// The full blocks that `bits` bits make, and then the block of those left over.
    fn runs(&self, bits: u64) -> Vec<Run> {
        let full = Run {
            blocks: bits / self.message_bits,
            bits: self.message_bits,
        };
        let rest = Run {
            blocks: 1,
            bits: bits % self.message_bits,
        };
        let has_bits = |run: &Run| run.blocks > 0 && run.bits > 0;
        [full, rest].into_iter().filter(has_bits).collect()
    }

    /// The odd half steps 1, 3, … 2^bits − 1. The other half of the rotations gives their negatives,
    /// so each of 2^bits values is equally likely.
    fn staircase(&self, bits: u64, polynomial_size: usize) -> Table {
        let size = polynomial_size as u64;
        let stair_width = (2 * size) >> bits;
        let height = |rotation| (2 * (rotation / stair_width) + 1) * self.half_step();
        Table::new(Vec::from_iter((0..size).map(height)))
    }
}

/// The inputs of the bootstraps, from a generator that depends on the seed and on all of the sizes.
struct Masks {
    generator: RandomGenerator<DefaultRandomGenerator>,
    dimension: usize,
    rotation_bits: u32,
}

impl Masks {
    fn new(seed: &[u8], sizes: &BlockSizes, runs: &[Run], shape: &KeyShape) -> Self {
        let blocks = runs.iter().map(|run| run.blocks).sum();
        let mut request = vec![sizes.all_bits, sizes.message_bits, blocks];
        request.extend(runs.iter().flat_map(|run| [run.blocks, run.bits]));

        let mut hash = Sha3_256::new();
        hash.update(TFHE_PRF_DOMAIN_SEPARATOR);
        hash.update(seed);
        request
            .iter()
            .for_each(|number| hash.update(number.to_le_bytes()));
        let seed = XofSeed::new(hash.finalize().to_vec(), TFHE_PRF_XOF_SEED_DOMAIN_SEPARATOR);
        Self {
            generator: RandomGenerator::new(seed),
            dimension: shape.lwe_dimension,
            rotation_bits: shape.polynomial_size.ilog2() + 1,
        }
    }

    /// A mask of whole rotations, which every modulus switch leaves as they are, and a zero body.
    fn next_input(&mut self) -> Vec<u64> {
        let rotations = CiphertextModulus::new(1 << self.rotation_bits);
        let mut lwe = vec![0; self.dimension + 1];
        for word in &mut lwe[..self.dimension] {
            let rotation: u32 = self
                .generator
                .random_from_distribution_custom_mod(Uniform, rotations);
            *word = u64::from(rotation) << (64 - self.rotation_bits);
        }
        lwe
    }
}
