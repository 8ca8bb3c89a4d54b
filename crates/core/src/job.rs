//! One unit of a device's work: a ciphertext, its lookup table and the place of its key switch.

use crate::error::Error;
use crate::shape::{KeyShape, KeySwitch};
use std::sync::Arc;

/// What a job gives: an LWE ciphertext for each output of its table, or one if it has no table.
pub type Output = Vec<Vec<u64>>;

/// A shared handle to a lookup table. Cloning it copies no coefficient.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Table {
    polynomial: Arc<[u64]>,
    outputs: Arc<[usize]>,
}

impl Table {
    /// The polynomial of N coefficients that a bootstrap multiplies by X^−phase. Its one output is
    /// the constant coefficient of that product.
    pub fn new(polynomial: impl Into<Arc<[u64]>>) -> Self {
        Self {
            polynomial: polynomial.into(),
            outputs: Arc::new([0]),
        }
    }

    /// The same table with an output for each of these coefficients, all from one rotation.
    pub fn with_outputs(self, coefficients: impl Into<Arc<[usize]>>) -> Self {
        Self {
            outputs: coefficients.into(),
            ..self
        }
    }

    /// The polynomial to rotate.
    pub fn polynomial(&self) -> &[u64] {
        &self.polynomial
    }

    /// The coefficients to extract.
    pub fn outputs(&self) -> &[usize] {
        &self.outputs
    }

    fn check(&self, shape: &KeyShape) -> Result<(), Error> {
        let size = shape.polynomial_size;
        if self.polynomial.len() != size {
            return Err(Error::Input(format!(
                "the table has {} coefficients but this key takes {size}; was it made with other parameters?",
                self.polynomial.len()
            )));
        }
        let all_exist = self.outputs.iter().all(|&coefficient| coefficient < size);
        if !(1..=size).contains(&self.outputs.len()) || !all_exist {
            return Err(Error::Input(format!(
                "a table has 1 to {size} outputs, each a coefficient below {size}"
            )));
        }
        Ok(())
    }
}

/// Up to three steps, in this order: a key switch, a bootstrap, a key switch. The queue takes the
/// key switches out of the jobs of a key that [has none](KeyShape::has_key_switch).
#[derive(Clone, Debug)]
pub struct Job {
    input: Vec<u64>,
    table: Option<Table>,
    key_switch: KeySwitch,
}

impl Job {
    /// Bootstraps the LWE ciphertext `input` through `table`.
    pub fn bootstrap(input: Vec<u64>, table: Table, key_switch: KeySwitch) -> Self {
        Self {
            input,
            table: Some(table),
            key_switch,
        }
    }

    /// A key switch alone, from dimension kN to n.
    pub fn key_switch(input: Vec<u64>) -> Self {
        Self {
            input,
            table: None,
            key_switch: KeySwitch::Before,
        }
    }

    /// The LWE ciphertext.
    pub fn input(&self) -> &[u64] {
        &self.input
    }

    /// Whether the input is key switched. This is true of a key switch alone.
    pub fn switches_before(&self) -> bool {
        self.key_switch == KeySwitch::Before
    }

    /// The table to bootstrap through, unless the job is a key switch alone.
    pub fn table(&self) -> Option<&Table> {
        self.table.as_ref()
    }

    /// Whether each output of the bootstrap is key switched.
    pub fn switches_after(&self) -> bool {
        self.key_switch == KeySwitch::After
    }
}

#[doc(hidden)]
impl Job {
    /// The job as a key of `shape` does it.
    pub fn for_key(mut self, shape: &KeyShape) -> Self {
        if !shape.has_key_switch {
            self.key_switch = KeySwitch::Omitted;
        }
        self
    }

    /// The ciphertexts that the job gives.
    pub fn output_count(&self) -> usize {
        self.table().map_or(1, |table| table.outputs.len())
    }

    /// Refuses a job whose sizes are not those of `shape`.
    pub fn check(&self, shape: &KeyShape) -> Result<(), Error> {
        check_dimension(self.input.len(), shape.dimension(self.switches_before()))?;
        self.table().map_or(Ok(()), |table| table.check(shape))
    }

    /// Whether `output` has the sizes that this job must give.
    pub fn admits(&self, output: &Output, shape: &KeyShape) -> bool {
        let size = shape.dimension(self.table.is_some() && !self.switches_after()) + 1;
        output.len() == self.output_count() && output.iter().all(|lwe| lwe.len() == size)
    }
}

/// Checks that an LWE ciphertext of `words` words has the `expected` dimension.
///
/// # Errors
/// [`Error::Dimension`] if it has another.
pub fn check_dimension(words: usize, expected: usize) -> Result<(), Error> {
    if words == expected + 1 {
        return Ok(());
    }
    let found = words.saturating_sub(1);
    Err(Error::Dimension { expected, found })
}
