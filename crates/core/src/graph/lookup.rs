//! What a node's sum is bootstrapped through, for any polynomial size.

use crate::error::Error;
use crate::job::Table;

/// Half of the torus.
pub const HALF_TURN: u64 = 1 << 63;

/// The most boxes in a lookup, and the most phases that a value may be stated to take.
pub const MAX_BOXES: usize = 1 << 16;

/// A function of a phase. Equal boxes cover the first half of the torus, each from its lower edge
/// up to the next, and the second half gives their negatives.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lookup {
    boxes: Vec<u64>,
    outputs: Vec<LookupOutput>,
}

/// One result of a lookup. All of them come from one blind rotation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LookupOutput {
    /// It is read this many boxes above the sum's phase.
    pub shift: usize,
    /// The phases that it can take. A repeat is refreshed through a lookup that keeps these.
    pub phases: Vec<u64>,
}

impl Lookup {
    /// A lookup with one output, which can take `phases`.
    ///
    /// # Errors
    /// As [`Self::with_outputs`].
    pub fn new(boxes: Vec<u64>, phases: Vec<u64>) -> Result<Self, Error> {
        Self::with_outputs(boxes, vec![LookupOutput { shift: 0, phases }])
    }

    /// A lookup with several outputs.
    ///
    /// # Errors
    /// Unless the boxes are a power of two, and there are from one to as many outputs, each with a
    /// shift below that number and with at least one phase.
    pub fn with_outputs(boxes: Vec<u64>, mut outputs: Vec<LookupOutput>) -> Result<Self, Error> {
        let count = boxes.len();
        if !count.is_power_of_two() || count > MAX_BOXES {
            return Err(Error::Input(format!(
                "a lookup has {count} boxes, not a power of two up to {MAX_BOXES}"
            )));
        }
        let is_inside = |output: &LookupOutput| output.shift < count;
        if !(1..=count).contains(&outputs.len()) || !outputs.iter().all(is_inside) {
            return Err(Error::Input(format!(
                "a lookup of {count} boxes has 1 to {count} outputs, each with a shift below {count}"
            )));
        }
        for output in &mut outputs {
            output.phases.sort_unstable();
            output.phases.dedup();
            check_phases(&output.phases)?;
        }
        Ok(Self { boxes, outputs })
    }

    /// The value of each box.
    pub fn boxes(&self) -> &[u64] {
        &self.boxes
    }

    /// Its results. The phases of each are in order.
    pub fn outputs(&self) -> &[LookupOutput] {
        &self.outputs
    }

    /// The share of the torus that a box covers.
    pub fn box_width(&self) -> u64 {
        HALF_TURN / self.boxes.len() as u64
    }

    /// What the output with this `shift` gives for a sum at `phase`.
    pub fn at(&self, phase: u64, shift: usize) -> u64 {
        let count = self.boxes.len();
        let place = (phase / self.box_width()) as usize + shift;
        let value = self.boxes[place % count];
        if place & count == 0 {
            value
        } else {
            value.wrapping_neg()
        }
    }

    /// The table for polynomials of `size` coefficients.
    ///
    /// # Errors
    /// If there are more boxes than that.
    pub fn table(&self, size: usize) -> Result<Table, Error> {
        let count = self.boxes.len();
        if count > size {
            return Err(Error::UnsupportedKey(format!(
                "its polynomials have {size} coefficients, too few for a lookup of {count} boxes"
            )));
        }
        let run = size / count;
        let polynomial = Vec::from_iter((0..size).map(|i| self.boxes[i / run]));
        let coefficients = Vec::from_iter(self.outputs.iter().map(|output| output.shift * run));
        Ok(Table::new(polynomial).with_outputs(coefficients))
    }
}

pub(super) fn check_phases(phases: &[u64]) -> Result<(), Error> {
    match phases.len() {
        1..=MAX_BOXES => Ok(()),
        count => Err(Error::Input(format!(
            "a value is stated to take {count} phases, not 1 to {MAX_BOXES}"
        ))),
    }
}
