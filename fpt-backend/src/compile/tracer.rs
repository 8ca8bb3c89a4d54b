//! An atomic pattern that computes nothing: it records each of TFHE-rs's bootstraps, and answers
//! with symbols. An encrypted program cannot branch on its data, so one call shows all of it.
//!
//! On the tracing threads, the backend's own keys hand their bootstraps to the tracer too. That is
//! why a closure may capture one. Inputs are traced at the full degree of a clean block, whatever
//! the example's, since TFHE-rs drops work on low degrees.

use fpt_graph::trace::{Encoding, Recorder, TraceError};
use std::sync::{Arc, OnceLock};
use tfhe::core_crypto::prelude::{
    GlweCiphertextOwned, GlweSize, LweCiphertext, LweDimension, MsDecompressionType, PolynomialSize,
};
use tfhe::shortint::atomic_pattern::{
    AtomicPattern, AtomicPatternKind, AtomicPatternMut, AtomicPatternServerKey,
};
use tfhe::shortint::ciphertext::{CompressedModulusSwitchedCiphertext, NoiseLevel};
use tfhe::shortint::server_key::{LookupTableOwned, LookupTableSize, ManyLookupTableOwned};
use tfhe::shortint::{Ciphertext, CiphertextModulus, EncryptionKeyChoice};

const NO_COMPRESSION: &str =
    "it compresses or decompresses a ciphertext; do that before or after the program runs";

#[derive(Clone, Debug)]
pub(super) struct Tracer {
    pub(super) recorder: Arc<Recorder>,
    encoding: Encoding,
    kind: AtomicPatternKind,
    /// The first reason why the trace is void. It is kept here since a closure may catch a panic.
    fault: Arc<OnceLock<String>>,
}

impl Tracer {
    pub(super) fn new(recorder: Recorder, encoding: Encoding, kind: AtomicPatternKind) -> Self {
        Self {
            recorder: Arc::new(recorder),
            encoding,
            kind,
            fault: Arc::default(),
        }
    }

    pub(super) fn pattern(&self) -> AtomicPatternServerKey {
        AtomicPatternServerKey::Dynamic(Box::new(self.clone()))
    }

    pub(super) fn fault(&self) -> Option<&str> {
        self.fault.get().map(String::as_str)
    }

    pub(super) fn note_fault(&self, reason: impl ToString) {
        self.fault.get_or_init(|| reason.to_string());
    }

    /// Leaves the closure. TFHE-rs's signatures have no room for an error, and this way of
    /// unwinding prints nothing.
    fn refuse(&self, reason: impl ToString) -> ! {
        self.note_fault(reason);
        std::panic::resume_unwind(Box::new(()))
    }

    fn bootstrap(
        &self,
        input: &Ciphertext,
        table: &GlweCiphertextOwned<u64>,
        coefficients: &[usize],
    ) -> Vec<LweCiphertext<Vec<u64>>> {
        if table.get_mask().as_ref().iter().any(|&word| word != 0) {
            self.refuse(TraceError::NotInSteps);
        }
        let polynomial = table.get_body();
        match self
            .recorder
            .bootstrap(input.ct.as_ref(), polynomial.as_ref(), coefficients)
        {
            Ok(symbols) => symbols.into_iter().map(lwe).collect(),
            Err(error) => self.refuse(error),
        }
    }
}

pub(super) fn lwe(words: Vec<u64>) -> LweCiphertext<Vec<u64>> {
    LweCiphertext::from_container(words, CiphertextModulus::new_native())
}

impl AtomicPattern for Tracer {
    fn apply_lookup_table_assign(&self, ct: &mut Ciphertext, table: &LookupTableOwned) {
        ct.ct = self.bootstrap(ct, &table.acc, &[0]).remove(0);
    }

    fn apply_many_lookup_table(
        &self,
        ct: &Ciphertext,
        tables: &ManyLookupTableOwned,
    ) -> Vec<Ciphertext> {
        let degrees = &tables.per_function_output_degree;
        if degrees.is_empty() {
            return Vec::new();
        }
        let coefficients = (0..degrees.len()).map(|index| index * tables.sample_extraction_stride);
        let symbols = self.bootstrap(ct, &tables.acc, &Vec::from_iter(coefficients));
        let result = |(symbol, &degree)| {
            let (message, carry) = (ct.message_modulus, ct.carry_modulus);
            Ciphertext::new(
                symbol,
                degree,
                NoiseLevel::NOMINAL,
                message,
                carry,
                self.kind,
            )
        };
        symbols.into_iter().zip(degrees).map(result).collect()
    }

    fn decompress_and_apply_lookup_table(
        &self,
        _: &CompressedModulusSwitchedCiphertext,
        _: &LookupTableOwned,
    ) -> Ciphertext {
        self.refuse(NO_COMPRESSION)
    }

    fn switch_modulus_and_compress(&self, _: &Ciphertext) -> CompressedModulusSwitchedCiphertext {
        self.refuse(NO_COMPRESSION)
    }

    fn ciphertext_lwe_dimension_for_key(&self, _: EncryptionKeyChoice) -> LweDimension {
        LweDimension(self.recorder.dimension())
    }

    fn ciphertext_modulus_for_key(&self, _: EncryptionKeyChoice) -> CiphertextModulus {
        CiphertextModulus::new_native()
    }

    fn ciphertext_decompression_method(&self) -> MsDecompressionType {
        self.refuse(NO_COMPRESSION)
    }

    /// The smallest table whose boxes have halves, since TFHE-rs builds one for most bootstraps.
    fn lookup_table_size(&self) -> LookupTableSize {
        LookupTableSize::new(GlweSize(2), PolynomialSize(2 * self.encoding.values()))
    }

    fn kind(&self) -> AtomicPatternKind {
        self.kind
    }

    fn deterministic_execution(&self) -> bool {
        true
    }
}

impl AtomicPatternMut for Tracer {
    fn set_deterministic_execution(&mut self, _: bool) {}
}

impl PartialEq for Tracer {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.recorder, &other.recorder)
    }
}
