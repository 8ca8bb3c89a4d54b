//! Checks a program's input against what was traced, and cleans it. A trace holds only for blocks
//! with no carry and the noise of one bootstrap; on any other it would be silently wrong.

use super::encrypted::Writer;
use crate::shortint::Pattern;
use crate::{Error, FptKey};
use fpt_graph::trace::{Layout, Part};
use tfhe::shortint::ciphertext::{Degree, NoiseLevel};
use tfhe::shortint::{Ciphertext, ServerKey};

/// Checks that `input` has the traced `layout`, and that `key` can bootstrap each of its blocks.
pub(super) fn check(key: &ServerKey, layout: &Layout, input: &Writer) -> Result<(), Error> {
    if input.layout != *layout {
        let mut pairs = input.layout.0.iter().zip(&layout.0);
        let (found, traced) = match pairs.find(|(found, traced)| found != traced) {
            Some((found, traced)) => (found.to_string(), traced.to_string()),
            None => (
                format!("{} parts", input.layout.0.len()),
                layout.0.len().to_string(),
            ),
        };
        return Err(Error::Input(format!(
            "the input has {found} where the example had {traced}; compile a program for each length"
        )));
    }
    input
        .blocks
        .iter()
        .try_for_each(|block| check_block(key, block))
}

fn check_block(key: &ServerKey, block: &Ciphertext) -> Result<(), Error> {
    Pattern::of(key)?.check(block)?;
    if (block.message_modulus, block.carry_modulus) != (key.message_modulus, key.carry_modulus) {
        return Err(Error::Input(format!(
            "the input has the message and carry moduli {} and {}, but this key has {} and {}",
            block.message_modulus.0,
            block.carry_modulus.0,
            key.message_modulus.0,
            key.carry_modulus.0
        )));
    }
    let most_degree = key.message_modulus.0 * key.carry_modulus.0 - 1;
    let most_noise = key.max_noise_level.get().max(1);
    let degree = block.degree.get();
    let noise = block.noise_level().get();
    if degree > most_degree || noise > most_noise {
        return Err(Error::Input(format!(
            "a block has degree {degree} and noise level {noise}, and a bootstrap is only sure to be right up to \
             {most_degree} and {most_noise}; propagate carries between unchecked operations"
        )));
    }
    Ok(())
}

/// False if every block of `input` would do even as a boolean.
pub(super) fn may_need_cleaning(input: &Writer) -> bool {
    !input.blocks.iter().all(|block| is_within(block, 1))
}

/// Whether the blocks of `input` are as they were traced.
pub(super) fn is_clean(key: &ServerKey, input: &Writer) -> bool {
    let degrees = input.layout.clean_degrees(key.message_modulus.0.ilog2());
    let mut blocks = input.blocks.iter().zip(degrees);
    blocks.all(|(block, degree)| is_within(block, degree))
}

fn is_within(block: &Ciphertext, degree: u64) -> bool {
    block.degree.get() <= degree && block.noise_level() <= NoiseLevel::NOMINAL
}

/// Gives checked inputs the same values with no carries and nominal noise.
pub(super) fn clean<'a>(
    key: &ServerKey,
    inputs: impl Iterator<Item = &'a mut Writer>,
) -> Result<(), Error> {
    let modulus = key.message_modulus.0;
    let (mut booleans, mut integers) = (Vec::new(), Vec::new());
    for input in inputs {
        let mut rest = &mut input.blocks[..];
        for &part in &input.layout.0 {
            let blocks;
            (blocks, rest) = rest.split_at_mut(part.blocks());
            if part == Part::Boolean {
                booleans.extend(blocks.iter_mut().filter(|block| !is_within(block, 1)));
            } else if !blocks.iter().all(|block| is_within(block, modulus - 1)) {
                integers.push(blocks);
            }
        }
    }
    replace(key, booleans, |x| (x % modulus != 0).into())?;
    propagate(key, integers)
}

/// Ripples the carries of all `integers` side by side, so that they share batches.
///
/// TFHE-rs's own propagation may add to a block before it bootstraps it, which a block at the limit
/// of its noise cannot bear. So this takes each block's carry out first.
fn propagate(key: &ServerKey, mut integers: Vec<&mut [Ciphertext]>) -> Result<(), Error> {
    let blocks = Vec::from_iter(integers.iter_mut().flat_map(|blocks| blocks.iter_mut()));
    let mut carries = split(key, blocks)?.into_iter();
    let own_carries = Vec::from_iter(
        integers
            .iter()
            .map(|blocks| Vec::from_iter(carries.by_ref().take(blocks.len()))),
    );

    let mut rippled = vec![key.create_trivial(0); integers.len()];
    let longest = integers.iter().map(|blocks| blocks.len()).max();
    for position in 1..longest.unwrap_or(0) {
        let mut sums = Vec::new();
        let mut places = Vec::new();
        for (place, blocks) in integers.iter_mut().enumerate() {
            let Some(block) = blocks.get_mut(position) else {
                continue;
            };
            for carry in [&own_carries[place][position - 1], &rippled[place]] {
                if carry.degree.get() > 0 {
                    key.unchecked_add_assign(block, carry);
                }
            }
            check_block(key, block)?;
            sums.push(block);
            places.push(place);
        }
        for (place, carry) in places.into_iter().zip(split(key, sums)?) {
            rippled[place] = carry;
        }
    }
    Ok(())
}

/// Leaves each block its message with nominal noise, and gives its carry.
fn split(key: &ServerKey, blocks: Vec<&mut Ciphertext>) -> Result<Vec<Ciphertext>, Error> {
    let modulus = key.message_modulus.0;
    let degrees = Vec::from_iter(blocks.iter().map(|block| block.degree.get()));
    let mut carries = Vec::from_iter(blocks.iter().map(|block| match block.degree.get() {
        degree if degree < modulus => key.create_trivial(0),
        _ => (**block).clone(),
    }));
    replace(key, carries.iter_mut().collect(), |x| x / modulus)?;
    for (carry, degree) in carries.iter_mut().zip(degrees) {
        carry.degree = Degree::new(degree / modulus);
    }
    let soiled = blocks
        .into_iter()
        .filter(|block| !is_within(block, modulus - 1));
    replace(key, soiled.collect(), |x| x % modulus)?;
    Ok(carries)
}

/// Bootstraps each block through `function`, in place.
fn replace(
    key: &ServerKey,
    blocks: Vec<&mut Ciphertext>,
    function: impl Fn(u64) -> u64,
) -> Result<(), Error> {
    let table = key.generate_lookup_table(function);
    let results = key.packed_lookups(&blocks, &vec![&table; blocks.len()])?;
    for (block, result) in blocks.into_iter().zip(results) {
        *block = result;
    }
    Ok(())
}
