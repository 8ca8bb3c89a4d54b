//! A traced program: the layouts of its input and output, and the two forms that compute it.

use super::encoding::Encoding;
use super::form::Form;
use super::layout::{Layout, NumberError};
use super::symbol::mix;
use crate::clear::evaluate;
use fpt_core::graph::Graph;

/// The inputs on which [`Program::agrees_with`] compares two graphs.
const SAMPLES: u64 = 8;

/// A function from blocks to blocks, whatever the key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    /// The moduli of its blocks.
    pub encoding: Encoding,
    /// What its graphs' inputs mean.
    pub input: Layout,
    /// What their outputs mean.
    pub output: Layout,
    /// With carries that ripple, and with carries that are looked ahead.
    pub forms: [Form; 2],
}

impl Program {
    /// The place of the form with the fewest bootstraps, and of those the shallowest.
    pub fn cheapest(&self) -> usize {
        let [first, second] = self.forms.each_ref().map(Form::cost);
        usize::from((second.bootstraps, second.depth) < (first.bootstraps, first.depth))
    }

    /// The place of the form that ends `instances` sooner on a device that does `fill` jobs in the
    /// time that one takes.
    pub fn fastest(&self, instances: usize, fill: f64) -> usize {
        let rounds = |place: usize| self.forms[place].rounds(instances, fill.max(1.0));
        let (cheapest, other) = (self.cheapest(), 1 - self.cheapest());
        if rounds(other) < rounds(cheapest) {
            other
        } else {
            cheapest
        }
    }

    /// Runs the form at `place` on clear numbers, which are as [`Layout::encode`] takes them.
    ///
    /// # Errors
    /// If the numbers do not suit the input.
    pub fn run_in_clear(&self, place: usize, numbers: &[u128]) -> Result<Vec<u128>, NumberError> {
        let blocks = self.input.encode(numbers, self.encoding.message_bits())?;
        Ok(self.evaluate(self.forms[place].graph(), &blocks))
    }

    /// Whether both forms give what `graph` gives on a few fixed inputs. This proves nothing, but it
    /// catches most closures that do not do the same twice.
    pub fn agrees_with(&self, graph: &Graph) -> bool {
        (0..SAMPLES).all(|sample| {
            let degrees = self.input.clean_degrees(self.encoding.message_bits());
            let blocks = degrees
                .zip(0..)
                .map(|(degree, index)| mix((sample << 32) | index) & degree);
            let blocks = Vec::from_iter(blocks);
            let expected = self.evaluate(graph, &blocks);
            let mut forms = self.forms.iter();
            forms.all(|form| self.evaluate(form.graph(), &blocks) == expected)
        })
    }

    fn evaluate(&self, graph: &Graph, blocks: &[u64]) -> Vec<u128> {
        let step = self.encoding.step();
        let phases = Vec::from_iter(blocks.iter().map(|block| block * step));
        let outputs = evaluate(graph, &phases)
            .into_iter()
            .map(|phase| phase / step);
        self.output
            .decode(&Vec::from_iter(outputs), self.encoding.message_bits())
    }
}
