//! Graphs as a trace of TFHE-rs's integers gives them: digits, and tables with room for two.

use crate::{Builder, Graph, HALF_TURN, Lookup, LookupOutput, Source, Sum};

/// The phase of a one, among digits of two bits.
pub const STEP: u64 = 1 << 59;

pub struct Program {
    builder: Builder,
    pub radix: u64,
    /// The phase of a one.
    pub step: u64,
}

impl Default for Program {
    fn default() -> Self {
        Self::new(4)
    }
}

impl Program {
    pub fn new(radix: u64) -> Self {
        let (builder, step) = (Builder::new(), HALF_TURN / radix / radix);
        Self {
            builder,
            radix,
            step,
        }
    }

    /// Adds `count` inputs that go from zero to `most`.
    pub fn inputs(&mut self, count: usize, most: u64) -> Vec<Sum> {
        let phases = Vec::from_iter((0..=most).map(|value| value * self.step));
        self.builder.inputs(count, Source::Caller, phases)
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
        let boxes =
            Vec::from_iter((0..self.radix.pow(2)).map(|x| table(x).wrapping_mul(self.step)));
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
        let lookup = self.builder.lookup(&lookup);
        let first = self
            .builder
            .node(sum.plus(self.step / 2), lookup, self.step / 2);
        (first..).take(shifts.len()).map(Sum::of).collect()
    }

    pub fn digit_and_carry(&mut self, sum: Sum) -> (Sum, Sum) {
        let radix = self.radix;
        let digit = self.look_up(sum.clone(), |x| x % radix);
        (digit, self.look_up(sum, |x| x / radix))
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
        let borrow = (self.radix - 1) * self.step;
        let columns = a
            .iter()
            .zip(b)
            .map(|(a, b)| (a.clone() - b.clone()).plus(borrow));
        self.ripple(columns, Sum::clear(self.step))
    }

    /// Long multiplication, with its columns added up as many digits at a time as fit.
    pub fn multiply(&mut self, a: &[Sum], b: &[Sum]) -> Vec<Sum> {
        let (width, radix) = (a.len(), self.radix);
        let mut columns = vec![Vec::new(); width + 1];
        for (i, j) in (0..width).flat_map(|i| (0..width - i).map(move |j| (i, j))) {
            let both = a[i].clone() * radix as i32 + b[j].clone();
            columns[i + j].push(self.look_up(both.clone(), |x| x / radix * (x % radix) % radix));
            columns[i + j + 1].push(self.look_up(both, |x| x / radix * (x % radix) / radix));
        }
        let reduce = |column: usize| loop {
            let taken = columns[column].len().min(radix as usize + 1);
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
        let radix = self.radix;
        let [a, b] = [(a, 1), (b, 0)].map(|(digit, wanted)| {
            let both = digit.clone() * 2 + condition.clone();
            self.look_up(both, |x| if x % 2 == wanted { x / 2 } else { 0 })
        });
        self.look_up(a + b, |x| x % radix)
    }

    pub fn finish(self, outputs: Vec<Sum>) -> Graph {
        self.builder.finish(outputs).unwrap()
    }
}
