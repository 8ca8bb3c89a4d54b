//! Graphs as a trace of TFHE-rs's integers gives them: digits of two bits, and tables of 16 boxes.

use crate::{Builder, Graph, Lookup, LookupOutput, Source, Sum};

/// The phase of a one.
pub const STEP: u64 = 1 << 59;

#[derive(Default)]
pub struct Program(Builder);

impl Program {
    /// Adds `count` inputs that go from zero to `most`.
    pub fn inputs(&mut self, count: usize, most: u64) -> Vec<Sum> {
        let phases = Vec::from_iter((0..=most).map(|value| value * STEP));
        self.0.inputs(count, Source::Caller, phases)
    }

    pub fn look_up(&mut self, sum: Sum, table: impl Fn(u64) -> u64) -> Sum {
        self.look_up_at(sum, table, &[0]).remove(0)
    }

    /// One rotation with an output at each shift. Its phases are stated as loosely as a trace does.
    pub fn look_up_at(
        &mut self,
        sum: Sum,
        table: impl Fn(u64) -> u64,
        shifts: &[usize],
    ) -> Vec<Sum> {
        let boxes = Vec::from_iter((0..16).map(|x| table(x).wrapping_mul(STEP)));
        let phases = Vec::from_iter(
            boxes
                .iter()
                .flat_map(|&phase| [phase, phase.wrapping_neg()]),
        );
        let outputs = shifts.iter().map(|&shift| LookupOutput {
            shift,
            phases: phases.clone(),
        });
        let lookup = Lookup::with_outputs(boxes, outputs.collect()).unwrap();
        let lookup = self.0.lookup(&lookup);
        let first = self.0.node(sum.plus(STEP / 2), lookup, STEP / 2);
        (first..).take(shifts.len()).map(Sum::of).collect()
    }

    pub fn digit_and_carry(&mut self, sum: Sum) -> (Sum, Sum) {
        let digit = self.look_up(sum.clone(), |x| x % 4);
        (digit, self.look_up(sum, |x| x / 4))
    }

    fn ripple(&mut self, columns: impl Iterator<Item = Sum>, mut carry: Sum) -> Vec<Sum> {
        let add = |column: Sum| {
            let digit;
            (digit, carry) = self.digit_and_carry(column + carry.clone());
            digit
        };
        columns.map(add).collect()
    }

    pub fn add(&mut self, a: &[Sum], b: &[Sum]) -> Vec<Sum> {
        let columns = a.iter().zip(b).map(|(a, b)| a.clone() + b.clone());
        self.ripple(columns, Sum::default())
    }

    pub fn subtract(&mut self, a: &[Sum], b: &[Sum]) -> Vec<Sum> {
        let columns = a
            .iter()
            .zip(b)
            .map(|(a, b)| (a.clone() - b.clone()).plus(3 * STEP));
        self.ripple(columns, Sum::clear(STEP))
    }

    /// Long multiplication, with its columns added up five digits at a time.
    pub fn multiply(&mut self, a: &[Sum], b: &[Sum]) -> Vec<Sum> {
        let width = a.len();
        let mut columns = vec![Vec::new(); width + 1];
        for (i, j) in (0..width).flat_map(|i| (0..width - i).map(move |j| (i, j))) {
            let both = a[i].clone() * 4 + b[j].clone();
            columns[i + j].push(self.look_up(both.clone(), |x| x / 4 * (x % 4) % 4));
            columns[i + j + 1].push(self.look_up(both, |x| x / 4 * (x % 4) / 4));
        }
        let reduce = |column: usize| loop {
            let taken = columns[column].len().min(5);
            let (digit, carry) = self.digit_and_carry(columns[column].drain(..taken).sum());
            columns[column + 1].push(carry);
            if columns[column].is_empty() {
                return digit;
            }
            columns[column].push(digit);
        };
        (0..width).map(reduce).collect()
    }

    /// `a` if the bit `condition` is set, and else `b`.
    pub fn select(&mut self, condition: &Sum, a: &Sum, b: &Sum) -> Sum {
        let [a, b] = [(a, 1), (b, 0)].map(|(digit, wanted)| {
            let both = digit.clone() * 2 + condition.clone();
            self.look_up(both, |x| if x % 2 == wanted { x / 2 } else { 0 })
        });
        self.look_up(a + b, |x| x % 4)
    }

    pub fn finish(self, outputs: Vec<Sum>) -> Graph {
        self.0.finish(outputs).unwrap()
    }
}
