//! Our atomic pattern: each of TFHE-rs's blocking calls becomes one job and waits for its ticket.
//! Calls from several threads thus share batches.

use super::diversion::diverted;
#[cfg(feature = "integer")]
use super::further_keys::FurtherKeys;
use super::recent_tables::RecentTables;
use super::stock::Stock;
use super::switched;
use crate::device::{Job, KeySwitch, Output, Table};
use crate::error::{Error, or_panic};
use crate::queue::KeyQueue;
use fpt_core::job::check_dimension;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use tfhe::core_crypto::prelude::{
    GlweCiphertextOwned, LweCiphertext, LweDimension, MsDecompressionType,
};
use tfhe::shortint::atomic_pattern::{
    AtomicPattern, AtomicPatternKind, AtomicPatternMut, AtomicPatternServerKey,
};
use tfhe::shortint::ciphertext::{CompressedModulusSwitchedCiphertext, Degree, NoiseLevel};
use tfhe::shortint::server_key::{LookupTableOwned, LookupTableSize, ManyLookupTableOwned};
use tfhe::shortint::{Ciphertext, CiphertextModulus, EncryptionKeyChoice, ServerKey};

#[derive(Clone)]
pub(crate) struct Pattern {
    pub(crate) queue: KeyQueue,
    pub(crate) stock: Stock,
    #[cfg(feature = "integer")]
    pub(crate) further: Arc<FurtherKeys>,
    tables: Arc<RecentTables>,
}

// A call that panics leaves nothing half done: the queue answers every job that it has taken.
impl UnwindSafe for Pattern {}
impl RefUnwindSafe for Pattern {}

impl Pattern {
    pub(super) fn new(queue: KeyQueue, stock: Stock) -> Self {
        Self {
            queue,
            stock,
            #[cfg(feature = "integer")]
            further: Arc::default(),
            tables: Arc::new(RecentTables::new()),
        }
    }

    /// The pattern inside `key`, if a backend made it.
    pub(crate) fn of(key: &ServerKey) -> Result<&Self, Error> {
        let pattern = match &key.atomic_pattern {
            AtomicPatternServerKey::Dynamic(pattern) => pattern.as_any().downcast_ref(),
            _ => None,
        };
        pattern.ok_or_else(|| {
            Error::UnsupportedKey(
                "it is not on a device; pass the key that the backend returned".into(),
            )
        })
    }

    pub(super) fn stock_pattern(&self) -> &AtomicPatternServerKey {
        &self.stock.shortint().atomic_pattern
    }

    pub(super) fn table(&self, accumulator: &GlweCiphertextOwned<u64>) -> Result<Table, Error> {
        let shape = self.queue.shape();
        let (size, words) = (accumulator.polynomial_size().0, accumulator.as_ref());
        if size != shape.polynomial_size || words.len() != shape.dimension(true) + size {
            return Err(Error::Input(format!(
                "the table has {} words in polynomials of {size}, but this key takes {} in polynomials of {}; \
                 was it made with other parameters?",
                words.len(),
                shape.dimension(true) + shape.polynomial_size,
                shape.polynomial_size
            )));
        }
        let (mask, body) = words.split_at(words.len() - size);
        if mask.iter().any(|&word| word != 0) {
            return Err(Error::Input(
                "the table is encrypted, and devices take clear tables only; apply it with `key.stock()`".into(),
            ));
        }
        Ok(self.tables.share(body))
    }

    pub(crate) fn check(&self, input: &Ciphertext) -> Result<(), Error> {
        let shape = self.queue.shape();
        check_dimension(
            input.ct.as_ref().len(),
            shape.dimension(shape.switches_first),
        )?;
        match input.ct.ciphertext_modulus() {
            modulus if modulus.is_native_modulus() => Ok(()),
            modulus => Err(Error::Input(format!(
                "the ciphertext has {modulus}, not the modulus 2^64"
            ))),
        }
    }

    pub(super) fn job(&self, input: &Ciphertext, table: Table) -> Job {
        Job::bootstrap(
            input.ct.as_ref().to_vec(),
            table,
            self.queue.shape().order(),
        )
    }

    fn look_up(&self, input: &Ciphertext, table: Result<Table, Error>) -> Result<Output, Error> {
        self.check(input)?;
        self.queue.submit(self.job(input, table?))?.wait()
    }

    fn decompress(
        &self,
        input: &CompressedModulusSwitchedCiphertext,
        table: &LookupTableOwned,
    ) -> Result<Ciphertext, Error> {
        let (words, (_, message_modulus, carry_modulus, kind)) =
            switched::read(input, &self.queue)?;
        let key_switch = if self.queue.shape().switches_first {
            KeySwitch::Omitted
        } else {
            KeySwitch::After
        };
        let job = Job::bootstrap(words, self.table(&table.acc)?, key_switch);
        let words = self.queue.submit(job)?.wait()?.remove(0);
        let lwe = LweCiphertext::from_container(words, CiphertextModulus::new_native());
        Ok(Ciphertext::new(
            lwe,
            table.degree,
            NoiseLevel::NOMINAL,
            message_modulus,
            carry_modulus,
            kind,
        ))
    }
}

/// The output of a table of `degree` on `input`.
pub(super) fn refreshed(input: &Ciphertext, words: Vec<u64>, degree: Degree) -> Ciphertext {
    Ciphertext::new(
        LweCiphertext::from_container(words, CiphertextModulus::new_native()),
        degree,
        NoiseLevel::NOMINAL,
        input.message_modulus,
        input.carry_modulus,
        input.atomic_pattern,
    )
}

impl AtomicPattern for Pattern {
    fn apply_lookup_table_assign(&self, ct: &mut Ciphertext, table: &LookupTableOwned) {
        let traced = diverted(self.queue.shape(), |tracer| {
            tracer.apply_lookup_table_assign(ct, table)
        });
        if traced.is_some() {
            return;
        }
        let mut output = or_panic(self.look_up(ct, self.table(&table.acc)));
        *ct = refreshed(ct, output.remove(0), table.degree);
    }

    fn apply_many_lookup_table(
        &self,
        ct: &Ciphertext,
        tables: &ManyLookupTableOwned,
    ) -> Vec<Ciphertext> {
        let traced = diverted(self.queue.shape(), |tracer| {
            tracer.apply_many_lookup_table(ct, tables)
        });
        if let Some(symbols) = traced {
            return symbols;
        }
        let degrees = &tables.per_function_output_degree;
        if degrees.is_empty() {
            return Vec::new();
        }
        let outputs: Vec<_> = (0..degrees.len())
            .map(|i| i * tables.sample_extraction_stride)
            .collect();
        let table = self
            .table(&tables.acc)
            .map(|table| table.with_outputs(outputs));
        let outputs = or_panic(self.look_up(ct, table)).into_iter().zip(degrees);
        outputs
            .map(|(words, &degree)| refreshed(ct, words, degree))
            .collect()
    }

    fn decompress_and_apply_lookup_table(
        &self,
        ct: &CompressedModulusSwitchedCiphertext,
        table: &LookupTableOwned,
    ) -> Ciphertext {
        or_panic(self.decompress(ct, table))
    }

    /// This does no bootstrap, and only TFHE-rs can build its result.
    fn switch_modulus_and_compress(&self, ct: &Ciphertext) -> CompressedModulusSwitchedCiphertext {
        or_panic(self.check(ct));
        self.stock_pattern().switch_modulus_and_compress(ct)
    }

    fn ciphertext_lwe_dimension_for_key(&self, key_choice: EncryptionKeyChoice) -> LweDimension {
        let of =
            |pattern: &AtomicPatternServerKey| pattern.ciphertext_lwe_dimension_for_key(key_choice);
        diverted(self.queue.shape(), of).unwrap_or_else(|| of(self.stock_pattern()))
    }

    fn ciphertext_modulus_for_key(&self, key_choice: EncryptionKeyChoice) -> CiphertextModulus {
        self.stock_pattern().ciphertext_modulus_for_key(key_choice)
    }

    fn ciphertext_decompression_method(&self) -> MsDecompressionType {
        self.stock_pattern().ciphertext_decompression_method()
    }

    fn lookup_table_size(&self) -> LookupTableSize {
        self.stock_pattern().lookup_table_size()
    }

    fn kind(&self) -> AtomicPatternKind {
        self.stock_pattern().kind()
    }

    fn deterministic_execution(&self) -> bool {
        true
    }
}

impl AtomicPatternMut for Pattern {
    /// Execution is always deterministic, with a multi-bit key too.
    fn set_deterministic_execution(&mut self, _: bool) {}
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        let (ours, theirs) = (self.stock_pattern(), other.stock_pattern());
        std::ptr::eq(ours, theirs) || ours == theirs
    }
}

impl std::fmt::Debug for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.queue.fmt(f)
    }
}
