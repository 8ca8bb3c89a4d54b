//! SHA-256 of an encrypted message of up to 55 bytes. It takes some 25,000 bootstraps, so without
//! a message this only compiles the hash and runs it in the clear.
//!
//! `cargo run --release --example sha256 -- "attack at dawn"`

use fpt_backend::Backend;
use tfhe::prelude::*;
use tfhe::{ConfigBuilder, FheUint32, generate_keys};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let message = std::env::args().nth(1);
    let words = pad(message.as_deref().unwrap_or("abc").as_bytes())?;

    let (client, stock) = generate_keys(ConfigBuilder::default());
    let key = Backend::from_env()?.server_key(&stock)?;
    let block = words.map(|word| FheUint32::encrypt(word, &client));
    let hash = fpt_backend::compile(&key, &block, sha256)?;
    println!("{hash}\n");

    let expected = hash.run_in_clear(&words.map(u128::from))?;
    let expected = String::from_iter(expected.iter().map(|word| format!("{word:08x}")));
    println!("in the clear  {expected}");
    if message.is_none() {
        assert_eq!(
            expected,
            "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
        );
        return Ok(());
    }

    let digests = hash.run_many_with_progress(&key, &[block], |progress| {
        eprint!("\r{} of {} bootstraps", progress.done, progress.total);
    })?;
    let decrypt = |word: &FheUint32| format!("{:08x}", FheDecrypt::<u32>::decrypt(word, &client));
    let found = String::from_iter(digests[0].iter().map(decrypt));
    eprintln!();
    println!("encrypted     {found}");
    assert_eq!(found, expected);
    Ok(())
}

/// The one block of a short message.
fn pad(message: &[u8]) -> Result<[u32; 16], &'static str> {
    if message.len() > 55 {
        return Err("give a message of at most 55 bytes");
    }
    let mut bytes = [message, &[0x80]].concat();
    bytes.resize(56, 0);
    bytes.extend((8 * message.len() as u64).to_be_bytes());
    Ok(std::array::from_fn(|index| {
        u32::from_be_bytes(bytes.as_chunks().0[index])
    }))
}

/// Plain TFHE-rs, which knows nothing of FPT.
fn sha256(block: &[FheUint32; 16]) -> Vec<FheUint32> {
    let rotated = |x: &FheUint32, bits: u32| x.rotate_right(bits);
    let mut w = block.to_vec();
    for i in 16..64 {
        let s0 = rotated(&w[i - 15], 7) ^ rotated(&w[i - 15], 18) ^ (&w[i - 15] >> 3u32);
        let s1 = rotated(&w[i - 2], 17) ^ rotated(&w[i - 2], 19) ^ (&w[i - 2] >> 10u32);
        w.push(&w[i - 16] + s0 + &w[i - 7] + s1);
    }

    let initial = || fractions_of_roots(f64::sqrt).take(8);
    let mut state = Vec::from_iter(initial().map(FheUint32::encrypt_trivial));
    for (word, constant) in w.iter().zip(fractions_of_roots(f64::cbrt)) {
        let [a, b, c, _, e, f, g, h] = std::array::from_fn(|index| &state[index]);
        let s1 = rotated(e, 6) ^ rotated(e, 11) ^ rotated(e, 25);
        let s0 = rotated(a, 2) ^ rotated(a, 13) ^ rotated(a, 22);
        let t1 = h + s1 + ((e & f) ^ (!e & g)) + constant + word;
        let t2 = s0 + ((a & b) ^ (a & c) ^ (b & c));
        state.rotate_right(1);
        state[4] += &t1;
        state[0] = t1 + t2;
    }
    state
        .iter()
        .zip(initial())
        .map(|(word, start)| word + start)
        .collect()
}

/// The standard's constants: the first 32 bits after the point of a root of each prime.
fn fractions_of_roots(root: fn(f64) -> f64) -> impl Iterator<Item = u32> {
    let is_prime = |number: &u32| (2..*number).all(|divisor| !number.is_multiple_of(divisor));
    let primes = (2..).filter(is_prime);
    primes.map(move |prime| (root(prime.into()).fract() * 2f64.powi(32)) as u32)
}
