//! Encrypted bits as a payload. Version 1 holds groups of bits, and version 2 adds the ports that
//! name them.

use super::frame::{CIPHERTEXTS, Kind, MAX_PAYLOAD_MIB};
use super::payload::{Cause, Codec, Payload, format, take_versioned};
use crate::Error;
use bincode::Options;
use fpt_circuit::Port;
use std::collections::HashSet;
use tfhe::Versionize;
use tfhe::boolean::prelude::{Ciphertext, ClientKey};
use tfhe::core_crypto::prelude::EncryptionKeyChoice;

/// More than the tags and lengths around a ciphertext's words, or around a group or a port.
const OVERHEAD: usize = 64;
/// Groups and bits together. A short entry takes more memory than file, so bytes alone are no bound.
const MAX_ENTRIES: usize = ((MAX_PAYLOAD_MIB as usize) << 20) / OVERHEAD;

/// A circuit's encrypted inputs or outputs, for one cycle or more.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ciphertexts {
    /// The bits of each group of wires, for one cycle after another. A cycle with no inputs is one
    /// empty group, so that it is counted.
    pub groups: Vec<Vec<Ciphertext>>,
    /// None, or ports that hold each bit of a cycle once, counted through that cycle's groups.
    pub ports: Vec<Port>,
}

impl Ciphertexts {
    /// Groups with no names, which every version of `fpt` reads.
    pub fn new(groups: Vec<Vec<Ciphertext>>) -> Self {
        Self {
            groups,
            ports: Vec::new(),
        }
    }

    /// The same bits with names, by which `fpt eval` finds their wires and `fpt decrypt` prints them.
    ///
    /// ```
    /// use fpt_backend::{circuit::Port, envelope::Ciphertexts};
    /// use tfhe::boolean::ciphertext::Ciphertext::Trivial;
    ///
    /// let two = vec![Trivial(false), Trivial(true)];
    /// let inputs = Ciphertexts::new(vec![two]).with_ports(vec![Port::new("low", 0..2)]);
    /// ```
    pub fn with_ports(self, ports: Vec<Port>) -> Self {
        Self { ports, ..self }
    }

    /// The bits of each group.
    ///
    /// # Errors
    /// [`Error::Dimension`] if a ciphertext was made with other parameters, where TFHE-rs would panic.
    pub fn decrypt(&self, key: &ClientKey) -> Result<Vec<Vec<bool>>, Error> {
        let (lwe, glwe, parameters) = key.clone().into_raw_parts();
        self.check_dimension(match parameters.encryption_key_choice {
            EncryptionKeyChoice::Big => glwe.as_ref().len(),
            EncryptionKeyChoice::Small => lwe.as_ref().len(),
        })?;
        let decrypt = |group: &Vec<Ciphertext>| group.iter().map(|bit| key.decrypt(bit)).collect();
        Ok(self.groups.iter().map(decrypt).collect())
    }

    /// What [`Codec::decode`] asks of the groups and the ports together.
    fn check(&self) -> Result<(), Cause> {
        let is_sound = |bit: &Ciphertext| match bit {
            Ciphertext::Encrypted(lwe) => {
                !lwe.as_ref().is_empty() && lwe.ciphertext_modulus().is_native_modulus()
            }
            Ciphertext::Trivial(_) => true,
        };
        if !self.groups.iter().flatten().all(is_sound) {
            return Err("a ciphertext was made with other parameters than boolean ones".into());
        }
        let bits: usize = self.groups.iter().map(Vec::len).sum();
        if bits + self.groups.len() > MAX_ENTRIES {
            return Err(too_many());
        }
        if self.ports.is_empty() {
            return Ok(());
        }

        let mut names = HashSet::new();
        if !self
            .ports
            .iter()
            .all(|port| !port.wires.is_empty() && names.insert(&port.name))
        {
            return Err("each port needs a wire, and a name of its own".into());
        }
        let mut wires: Vec<usize> = self
            .ports
            .iter()
            .flat_map(|port| &port.wires)
            .copied()
            .collect();
        wires.sort_unstable();
        let width = wires.len();
        if bits == 0 || !bits.is_multiple_of(width) || !wires.into_iter().eq(0..width) {
            return Err("the ports do not hold each bit of a cycle once".into());
        }
        Ok(())
    }
}

#[doc(hidden)]
impl Ciphertexts {
    /// Checks that every mask has `expected` words.
    ///
    /// # Errors
    /// [`Error::Dimension`] if one has not.
    pub fn check_dimension(&self, expected: usize) -> Result<(), Error> {
        for bit in self.groups.iter().flatten() {
            if let Ciphertext::Encrypted(lwe) = bit {
                let found = lwe.as_ref().len().saturating_sub(1);
                if found != expected {
                    return Err(Error::dimension(expected, found));
                }
            }
        }
        Ok(())
    }

    /// Checks, before any is computed, that a file can hold `cycles` of groups with these `widths`.
    ///
    /// # Errors
    /// The cause, if it cannot.
    pub fn check_room(
        widths: &[usize],
        ports: &[Port],
        cycles: usize,
        dimension: usize,
    ) -> Result<(), String> {
        let bits = widths.iter().sum::<usize>().saturating_mul(cycles);
        let groups = widths.len().saturating_mul(cycles);
        let port_bytes =
            |port: &Port| OVERHEAD + port.name.len() + size_of::<u64>() * port.wires.len();
        let bytes = bits
            .saturating_mul(size_of::<u32>() * (dimension + 1) + OVERHEAD)
            .saturating_add(groups.saturating_mul(OVERHEAD))
            .saturating_add(ports.iter().map(port_bytes).sum());
        if bytes as u64 > MAX_PAYLOAD_MIB << 20 {
            return Err(format!(
                "{bits} ciphertexts are past a file's limit of {MAX_PAYLOAD_MIB} MiB"
            ));
        }
        Ok(())
    }
}

impl Payload for Ciphertexts {}

impl Codec for Ciphertexts {
    const KIND: Kind = CIPHERTEXTS;

    fn encode(&self) -> Result<(u32, Vec<u8>), Cause> {
        self.check()?;
        let groups = self.groups.versionize();
        if self.ports.is_empty() {
            return Ok((1, format().serialize(&groups)?));
        }
        let ports: Vec<_> = self
            .ports
            .iter()
            .map(|port| (&port.name, &port.wires))
            .collect();
        Ok((2, format().serialize(&(groups, ports))?))
    }

    /// Each list's length is checked before its entries are read.
    fn decode(version: u32, bytes: &mut &[u8]) -> Result<Self, Cause> {
        let mut entries_left = MAX_ENTRIES;
        let mut groups = Vec::new();
        for _ in 0..take_length(bytes, &mut entries_left)? {
            let width = take_length(bytes, &mut entries_left)?;
            let group: Result<Vec<Ciphertext>, _> =
                (0..width).map(|_| take_versioned(bytes)).collect();
            groups.push(group?);
        }

        let mut ports = Vec::new();
        if version >= 2 {
            let mut ports_left = MAX_ENTRIES;
            for _ in 0..take_length(bytes, &mut ports_left)? {
                let (name, wires): (String, Vec<usize>) = format().deserialize_from(&mut *bytes)?;
                ports.push(Port::new(name, wires));
            }
        }
        let ciphertexts = Self { groups, ports };
        ciphertexts.check()?;
        Ok(ciphertexts)
    }
}

/// Takes a list's length from the start of `bytes`, and that many from `allowed`.
fn take_length(bytes: &mut &[u8], allowed: &mut usize) -> Result<usize, Cause> {
    let length: usize = format().deserialize_from(bytes)?;
    *allowed = allowed.checked_sub(length).ok_or_else(too_many)?;
    Ok(length)
}

fn too_many() -> Cause {
    format!("its groups and bits are past the limit of {MAX_ENTRIES}").into()
}
