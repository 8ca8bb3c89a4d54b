//! A compiled circuit: a list of bootstraps, each of a weighted sum of earlier values.
//!
//! Phases are in sixteenths of the torus. A bit is the phase ±2, as in TFHE-rs, or ±1, which lets
//! one table tell more sums apart. Slots number the values: inputs, latches, then one for each step.

/// The phase of a true bit in TFHE-rs's encoding.
pub const COARSE: u8 = 2;

/// The phase of a true bit in the narrow encoding, which never leaves a circuit.
pub(crate) const FINE: u8 = 1;

/// A negacyclic table from a phase to a bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Table {
    /// Bit i is the result for the phases from 2i to 2i + 2. The other half of the torus is opposite.
    pub(crate) boxes: u8,
    /// The phase of a true result.
    pub amplitude: u8,
}

impl Table {
    pub(crate) const SIGN: u8 = 0b1111;

    /// The table that is true for a positive phase.
    pub fn sign(amplitude: u8) -> Self {
        Self {
            boxes: Self::SIGN,
            amplitude,
        }
    }

    /// The result for the phases from `phase` to `phase + 1`.
    pub fn at(self, phase: i32) -> bool {
        (self.boxes >> (phase >> 1 & 3) & 1 == 1) != (phase & 8 != 0)
    }
}

/// One value in a step's sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Term {
    pub(crate) slot: u32,
    /// What the value is multiplied by.
    pub multiplier: i8,
    /// The value's phase if it is true.
    pub amplitude: u8,
}

/// One bootstrap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// What is summed.
    pub terms: Vec<Term>,
    /// The phase that is added to the sum.
    pub offset: u8,
    /// What the sum is bootstrapped through.
    pub table: Table,
    /// How far the sum may stray.
    pub(crate) margin: u8,
}

impl Step {
    pub(crate) fn load(&self, sources: usize) -> Load {
        let mut load = Load {
            margin: self.margin,
            results: 0,
            sources: 0,
        };
        for term in &self.terms {
            let square = u32::from(term.multiplier.unsigned_abs()).pow(2);
            if (term.slot as usize) < sources {
                load.sources += square;
            } else {
                load.results += square;
            }
        }
        load
    }
}

/// What the failure probability of a step depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Load {
    /// How far the sum may stray, in sixteenths.
    pub margin: u8,
    /// The sum of the squared multipliers of earlier steps' results.
    pub results: u32,
    /// The same of inputs and latches, which may be the result of any of TFHE-rs's gates.
    pub sources: u32,
}

impl Load {
    /// Whether it is no more than that of TFHE-rs's own AND or XOR, which every key must bear.
    pub fn is_a_stock_gate(self) -> bool {
        matches!(
            (self.margin, self.results + self.sources),
            (2, ..=2) | (4, ..=8)
        )
    }
}

/// A bit that is read with no bootstrap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tap {
    /// It is known.
    Constant(bool),
    /// It is in a slot.
    Slot {
        /// The slot.
        slot: usize,
        /// Whether it is the opposite of what the slot holds.
        negated: bool,
    },
}

impl Tap {
    pub(crate) fn slot(self) -> Option<usize> {
        match self {
            Self::Constant(_) => None,
            Self::Slot { slot, .. } => Some(slot),
        }
    }
}

/// One cycle of a circuit, from its inputs and latches to its outputs and next latches.
#[derive(Clone, Debug)]
pub struct Plan {
    /// The input bits.
    pub inputs: usize,
    /// What the latches hold in the first cycle.
    pub initial_state: Vec<bool>,
    /// The bootstraps. Each reads only earlier slots.
    pub steps: Vec<Step>,
    /// The outputs, and then what each latch holds next.
    pub(crate) sinks: Vec<Tap>,
}

impl Plan {
    pub(crate) fn sources(&self) -> usize {
        self.inputs + self.initial_state.len()
    }

    /// Each load that a step has, once.
    pub fn loads(&self) -> Vec<Load> {
        let loads = self.steps.iter().map(|step| step.load(self.sources()));
        let distinct: std::collections::BTreeSet<_> = loads.collect();
        distinct.into_iter().collect()
    }

    /// Drops the steps that no sink depends on.
    pub(crate) fn pruned(mut self) -> Self {
        let sources = self.sources();
        let mut used = vec![false; sources + self.steps.len()];
        used[..sources].fill(true);
        (self.sinks.iter().filter_map(|tap| tap.slot())).for_each(|slot| used[slot] = true);
        for (index, step) in self.steps.iter().enumerate().rev() {
            if used[sources + index] {
                (step.terms.iter()).for_each(|term| used[term.slot as usize] = true);
            }
        }
        let count = |next: &mut u32, &used: &bool| {
            *next += u32::from(used);
            Some(next.saturating_sub(1))
        };
        let moved: Vec<u32> = used.iter().scan(0, count).collect();

        let mut kept = used[sources..].iter();
        self.steps.retain(|_| kept.next() == Some(&true));
        for term in self.steps.iter_mut().flat_map(|step| &mut step.terms) {
            term.slot = moved[term.slot as usize];
        }
        for tap in &mut self.sinks {
            if let Tap::Slot { slot, .. } = tap {
                *slot = moved[*slot] as usize;
            }
        }
        self
    }
}
