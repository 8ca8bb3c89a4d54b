//! Casts ciphertexts from another secret: a key switch on the host, then bootstraps on the device.

use super::cast_switch::CastSwitch;
use super::packed;
use super::pattern::Pattern;
use crate::Error;
use crate::device::{Job, KeySwitch, Table};
use std::borrow::Borrow;
use std::sync::Arc;
use tfhe::core_crypto::prelude::{LweCiphertext, LweCiphertextOwned};
use tfhe::shortint::atomic_pattern::AtomicPattern;
use tfhe::shortint::ciphertext::{Degree, NoiseLevel};
use tfhe::shortint::key_switching_key::KeySwitchingKeyMaterial;
use tfhe::shortint::{Ciphertext, CiphertextModulus, KeySwitchingKey, ServerKey};

/// A `KeySwitchingKey` whose bootstraps run on the device. [`FptKey::casting_key`] makes it, and
/// clones share it.
///
/// [`FptKey::casting_key`]: crate::FptKey::casting_key
#[derive(Clone)]
pub struct CastingKey {
    pub(crate) switch: Arc<CastSwitch>,
    destination: ServerKey,
    /// Kept only for a cast to fewer bits, which begins with a lookup under the source's key.
    narrowing_source: Option<Arc<ServerKey>>,
    #[cfg(feature = "integer")]
    pub(crate) tag: tfhe::Tag,
}

/// The `KeySwitchingKey` of one of TFHE-rs's layers. Other crates cannot name the trait.
pub trait StockCastingKey {
    /// The key switching key itself, and the source's server key if a cast may need it.
    fn into_parts(self) -> Result<(KeySwitchingKeyMaterial, Option<ServerKey>), Error>;

    #[cfg(feature = "integer")]
    fn output_tag(&self) -> tfhe::Tag {
        tfhe::Tag::default()
    }
}

impl StockCastingKey for KeySwitchingKey {
    fn into_parts(self) -> Result<(KeySwitchingKeyMaterial, Option<ServerKey>), Error> {
        let (material, _, source) = self.into_raw_parts();
        Ok((material, source))
    }
}

impl CastingKey {
    pub(super) fn new(stock: impl StockCastingKey, destination: &ServerKey) -> Result<Self, Error> {
        Pattern::of(destination)?;
        #[cfg(feature = "integer")]
        let tag = stock.output_tag();
        let (material, source) = stock.into_parts()?;
        let switch = CastSwitch::new(material, destination)?;
        let narrows = switch.added_bits < 0;
        let fits = |key: &ServerKey| key.ciphertext_lwe_dimension().0 == switch.input_dimension();
        let source = source.filter(|key| narrows && fits(key));
        if narrows && source.is_none() {
            return Err(Error::UnsupportedKey(
                "a casting key to fewer bits needs the server key of its own source".into(),
            ));
        }
        Ok(Self {
            switch: Arc::new(switch),
            destination: destination.clone(),
            narrowing_source: source.map(Arc::new),
            #[cfg(feature = "integer")]
            tag,
        })
    }

    /// What `tfhe::shortint::KeySwitchingKey::cast` gives.
    ///
    /// # Errors
    /// If the input is not of the source's parameters, or the device fails.
    pub fn cast(&self, input: &Ciphertext) -> Result<Ciphertext, Error> {
        Ok(self.cast_many(&[input])?.remove(0))
    }

    /// [`Self::cast`] on each input, in batches. Nothing runs unless all of the input is valid.
    ///
    /// # Errors
    /// Those of [`Self::cast`].
    pub fn cast_many(&self, inputs: &[impl Borrow<Ciphertext>]) -> Result<Vec<Ciphertext>, Error> {
        let mut inputs: Vec<&Ciphertext> = inputs.iter().map(Borrow::borrow).collect();
        inputs.iter().try_for_each(|input| self.check(input))?;
        let added_bits = self.switch.added_bits;
        let shift = added_bits.unsigned_abs();

        let raised;
        if let Some(source) = &self.narrowing_source {
            raised = shift_left(source, &inputs, shift)?;
            inputs = raised.iter().collect();
        }
        let lwes: Vec<_> = inputs.iter().map(|input| &input.ct).collect();
        let switched = switch(&self.destination, &self.switch, &lwes)?;

        let spare_bits = added_bits.max(0);
        let lookup = Lookup::new(&self.destination, |x| x >> spare_bits)?;
        let lookups = switched.iter().map(|lwe| (lwe.as_slice(), &lookup));
        let mut outputs = bootstrap(&self.destination, &self.switch, lookups)?;
        if added_bits <= 0 {
            // The table is the identity, so the input's degree is a closer bound than its own.
            for (output, input) in outputs.iter_mut().zip(inputs) {
                output.degree = Degree::new(input.degree.get() >> shift);
            }
        }
        Ok(outputs)
    }

    fn check(&self, input: &Ciphertext) -> Result<(), Error> {
        self.switch.check(&input.ct)?;
        let values = self.destination.message_modulus.0 * self.destination.carry_modulus.0;
        let expected = 1u64 << (values.ilog2() as i8 - self.switch.added_bits);
        let found = (input.message_modulus.0).saturating_mul(input.carry_modulus.0);
        if found != expected {
            return Err(Error::Input(format!(
                "the ciphertext has room for {found} values, but the casting key takes {expected}"
            )));
        }
        Ok(())
    }
}

impl std::fmt::Debug for CastingKey {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("CastingKey")
            .field("destination", &self.destination)
            .finish_non_exhaustive()
    }
}

/// Moves each message to the top of its block, under the source's key: in batches if a backend made
/// that key, and else by TFHE-rs.
fn shift_left(
    source: &ServerKey,
    inputs: &[&Ciphertext],
    bits: u8,
) -> Result<Vec<Ciphertext>, Error> {
    let values = source.message_modulus.0 * source.carry_modulus.0;
    let table = source.generate_lookup_table(|x| (x << bits) % values);
    if Pattern::of(source).is_ok() {
        return packed::lookups(source, inputs, &vec![&table; inputs.len()]);
    }
    let look_up = |input: &&Ciphertext| source.apply_lookup_table(input, &table);
    Ok(inputs.iter().map(look_up).collect())
}

/// A table, and the greatest value in it.
#[derive(Clone)]
pub(crate) struct Lookup {
    pub(crate) table: Table,
    pub(crate) degree: Degree,
}

impl Lookup {
    pub(crate) fn new(key: &ServerKey, function: impl Fn(u64) -> u64) -> Result<Self, Error> {
        let stock = key.generate_lookup_table(function);
        Ok(Self {
            table: Pattern::of(key)?.table(&stock.acc)?,
            degree: stock.degree,
        })
    }
}

/// Takes checked `inputs` to the secret of `key` that [`bootstrap`] expects.
pub(crate) fn switch(
    key: &ServerKey,
    switch: &CastSwitch,
    inputs: &[&LweCiphertextOwned<u64>],
) -> Result<Vec<Vec<u64>>, Error> {
    let queue = &Pattern::of(key)?.queue;
    let switched = switch
        .apply(inputs)
        .map_err(|error| queue.backend().no_thread(error))?;
    if queue.shape().switches_first || !switch.gives_large {
        return Ok(switched);
    }
    // A job has one key switch, and this key's bootstrap ends in it.
    let outputs = queue.run(switched.into_iter().map(Job::key_switch));
    outputs.map(|output| Ok(output?.remove(0))).collect()
}

/// Takes results of [`switch`] through their lookups, to ordinary ciphertexts of `key`.
pub(crate) fn bootstrap<'a>(
    key: &ServerKey,
    switch: &CastSwitch,
    lookups: impl Iterator<Item = (&'a [u64], &'a Lookup)> + Clone,
) -> Result<Vec<Ciphertext>, Error> {
    let order = match Pattern::of(key)?.queue.shape().order() {
        KeySwitch::Before if !switch.gives_large => KeySwitch::Omitted,
        order => order,
    };
    look_up(key, order, lookups)
}

/// Bootstraps each LWE ciphertext through its lookup, with the key switch where `order` says.
pub(crate) fn look_up<'a>(
    key: &ServerKey,
    order: KeySwitch,
    lookups: impl Iterator<Item = (&'a [u64], &'a Lookup)> + Clone,
) -> Result<Vec<Ciphertext>, Error> {
    let job = |(lwe, lookup): (&[u64], &Lookup)| {
        Job::bootstrap(lwe.to_vec(), lookup.table.clone(), order)
    };
    let outputs = Pattern::of(key)?.queue.run(lookups.clone().map(job));
    outputs
        .zip(lookups)
        .map(|(output, (_, lookup))| Ok(fresh_block(key, output?.remove(0), lookup.degree)))
        .collect()
}

/// The ciphertext of `key` whose `words` a bootstrap has just given.
pub(crate) fn fresh_block(key: &ServerKey, words: Vec<u64>, degree: Degree) -> Ciphertext {
    Ciphertext::new(
        LweCiphertext::from_container(words, CiphertextModulus::new_native()),
        degree,
        NoiseLevel::NOMINAL,
        key.message_modulus,
        key.carry_modulus,
        key.atomic_pattern.kind(),
    )
}
