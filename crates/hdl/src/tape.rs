//! The simulator's program: a flat tape of word operations on one array of values.
//! Operations of one kind and logic depth are adjacent, so each run is a tight loop.

use crate::netlist::{Gate, Id, Node, Op, booth_digit};

/// Where a value lives. One that does not fit an `i64` takes two words, the low one first.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Slot(u32);

impl Slot {
    const WIDE: u32 = 1 << 31;

    pub fn new(index: usize, words: usize) -> Self {
        Self(index as u32 | if words > 1 { Self::WIDE } else { 0 })
    }

    pub fn index(self) -> usize {
        (self.0 & !Self::WIDE) as usize
    }

    pub fn words(self) -> usize {
        1 + usize::from(self.0 & Self::WIDE != 0)
    }

    #[inline(always)]
    fn load_narrow(self, values: &[i64]) -> i64 {
        values[self.0 as usize]
    }

    #[inline(always)]
    fn store_narrow(self, values: &mut [i64], value: i64) {
        values[self.0 as usize] = value;
    }

    #[inline(always)]
    pub fn load(self, values: &[i64]) -> i128 {
        let low = values[self.index()];
        match self.words() {
            1 => low.into(),
            _ => i128::from(values[self.index() + 1]) << 64 | i128::from(low as u64),
        }
    }

    #[inline(always)]
    pub fn store(self, values: &mut [i64], value: i128) {
        values[self.index()] = value as i64;
        if self.words() > 1 {
            values[self.index() + 1] = (value >> 64) as i64;
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Copy,
    Add,
    Subtract,
    Multiply,
    Booth,
    SignedSlice,
    UnsignedSlice,
    Mux,
    And,
    Or,
    Xor,
    Equal,
    Less,
    Rom,
}

#[derive(Clone, Copy, Debug)]
struct Step {
    result: Slot,
    operands: [Slot; 3],
    /// A shift, with a slice's width in the second byte; or a table's number.
    immediate: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Tape {
    /// By logic depth, kind, and whether any value is wide.
    runs: std::collections::BTreeMap<(u32, Kind, bool), Vec<Step>>,
    tables: Vec<Vec<i128>>,
}

/// Defines a function that runs steps of one kind in the integer type `$int`.
macro_rules! executor {
    ($name:ident, $int:ty, $load:path, $store:path) => {
        fn $name(kind: Kind, steps: &[Step], tables: &[Vec<i128>], values: &mut [i64]) {
            #[inline(always)]
            fn each<const N: usize>(
                steps: &[Step],
                values: &mut [i64],
                compute: impl Fn([$int; N], u32) -> $int,
            ) {
                for step in steps {
                    let operands = std::array::from_fn(|i| $load(step.operands[i], values));
                    $store(step.result, values, compute(operands, step.immediate));
                }
            }
            let shifted = |a: $int, n: u32| a >> (n & 255).min(<$int>::BITS - 1);
            match kind {
                Kind::Copy => each(steps, values, |[a], _| a),
                Kind::Add => each(steps, values, |[a, b], n| a.wrapping_add(b << n)),
                Kind::Subtract => each(steps, values, |[a, b], n| a.wrapping_sub(b << n)),
                Kind::Multiply => each(steps, values, |[a, b], _| a.wrapping_mul(b)),
                Kind::Booth => each(steps, values, |[a, b, code], n| {
                    a.wrapping_add(b.wrapping_mul(booth_digit(code as i64).into()) << n)
                }),
                Kind::SignedSlice => each(steps, values, |[a], n| {
                    let spare = <$int>::BITS - (n >> 8);
                    shifted(a, n) << spare >> spare
                }),
                Kind::UnsignedSlice => {
                    each(steps, values, |[a], n| shifted(a, n) & !(-1 << (n >> 8)))
                }
                Kind::Mux => each(steps, values, |[bit, a, b], _| b ^ ((a ^ b) & -bit)),
                Kind::And => each(steps, values, |[a, b], _| a & b),
                Kind::Or => each(steps, values, |[a, b], _| a | b),
                Kind::Xor => each(steps, values, |[a, b], _| a ^ b),
                Kind::Equal => each(steps, values, |[a, b], _| (a == b).into()),
                Kind::Less => each(steps, values, |[a, b], _| (a < b).into()),
                Kind::Rom => each(steps, values, |[address], n| {
                    let table = &tables[n as usize];
                    table[(address as usize).min(table.len() - 1)] as $int
                }),
            }
        }
    };
}
executor!(run_narrow, i64, Slot::load_narrow, Slot::store_narrow);
executor!(run_wide, i128, Slot::load, Slot::store);

impl Tape {
    /// Appends a combinational node, to run after everything of a lesser `depth`.
    pub fn push(&mut self, depth: u32, node: &Node, result: Slot, operands: &[Id], slots: &[Slot]) {
        let mut operands: Vec<_> = operands.iter().map(|&id| slots[id as usize]).collect();
        let (kind, immediate) = match node.op {
            Op::Add {
                shift,
                subtract: false,
                ..
            } => (Kind::Add, shift),
            Op::Add {
                shift,
                subtract: true,
                ..
            } => (Kind::Subtract, shift),
            Op::Concat { bits, .. } => {
                operands.reverse();
                (Kind::Add, bits)
            }
            Op::Multiply { .. } => (Kind::Multiply, 0),
            Op::Booth { shift, .. } => (Kind::Booth, shift),
            Op::Slice { low, .. } => {
                let kind = if node.range.is_signed() {
                    Kind::SignedSlice
                } else {
                    Kind::UnsignedSlice
                };
                (kind, node.range.bits() << 8 | low)
            }
            Op::Mux { .. } => (Kind::Mux, 0),
            Op::Logic {
                gate: Gate::And, ..
            } => (Kind::And, 0),
            Op::Logic { gate: Gate::Or, .. } => (Kind::Or, 0),
            Op::Logic {
                gate: Gate::Xor, ..
            } => (Kind::Xor, 0),
            Op::Equal { .. } => (Kind::Equal, 0),
            Op::Less { .. } => (Kind::Less, 0),
            Op::Rom { ref table, .. } => {
                self.tables.push(table.clone());
                (Kind::Rom, self.tables.len() as u32 - 1)
            }
            ref op => unreachable!("{op:?} is not combinational"),
        };
        self.append(depth, kind, immediate, result, &operands);
    }

    /// Appends a copy, to run after every node.
    pub fn copy(&mut self, from: Slot, to: Slot) {
        self.append(u32::MAX, Kind::Copy, 0, to, &[from]);
    }

    fn append(&mut self, depth: u32, kind: Kind, immediate: u32, result: Slot, used: &[Slot]) {
        let mut operands = [Slot::default(); 3];
        operands[..used.len()].copy_from_slice(used);
        let wide = used.iter().chain([&result]).any(|slot| slot.words() > 1);
        self.runs
            .entry((depth, kind, wide))
            .or_default()
            .push(Step {
                result,
                operands,
                immediate,
            });
    }

    pub fn len(&self) -> usize {
        self.runs.values().map(Vec::len).sum()
    }

    pub fn run(&self, values: &mut [i64]) {
        for (&(_, kind, wide), steps) in &self.runs {
            let run = if wide { run_wide } else { run_narrow };
            run(kind, steps, &self.tables, values);
        }
    }
}
