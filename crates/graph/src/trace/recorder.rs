//! Records a program as a graph. Each input and each result of a bootstrap is a symbol, so the
//! ciphertext that enters a bootstrap spells out its own sum.

use super::encoding::Encoding;
use super::layout::Layout;
use super::symbol::Code;
use fpt_core::graph::{
    Graph, HALF_TURN, Input, Lookup, LookupOutput, MAX_TERMS, MAX_VALUES, Node, Source, Sum, Term,
};
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// The most bootstraps in a trace. It ends a loop that never would, before memory does.
pub const MAX_BOOTSTRAPS: usize = 1 << 22;

/// Why a closure cannot be recorded.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum TraceError {
    /// A ciphertext of a real key.
    #[error("it uses a ciphertext that it captured or encrypted; make that ciphertext an input")]
    Captured,
    /// A mask of the right size that is no sum of this trace's symbols.
    #[error(
        "it uses a ciphertext that was kept from another call of a closure, or one that sums \
         more blocks than a bootstrap can take; keep no ciphertext between calls"
    )]
    Unreadable,
    /// A table or a constant that TFHE-rs's own functions would not make.
    #[error(
        "it has a table or a constant that is not made of this key's values; make tables with \
         `generate_lookup_table`"
    )]
    NotInSteps,
    /// The trace passed [`MAX_BOOTSTRAPS`].
    #[error(
        "it takes more than {MAX_BOOTSTRAPS} bootstraps; compile one step, and run it in a loop"
    )]
    TooLong,
    /// The graph passed one of its own limits.
    #[error(transparent)]
    Graph(#[from] fpt_core::Error),
}

/// One trace. Any number of threads may record at once.
#[derive(Debug)]
pub struct Recorder {
    encoding: Encoding,
    code: Code,
    inputs: Vec<Input>,
    record: Mutex<Record>,
}

#[derive(Debug, Default)]
struct Record {
    values: usize,
    nodes: Vec<Node>,
    lookups: Vec<Lookup>,
    /// The place of each lookup, by its boxes and shifts.
    places: HashMap<(Vec<u64>, Vec<usize>), u32>,
}

impl Recorder {
    /// Starts a trace whose inputs are the clean blocks of `layout`.
    ///
    /// Symbols have none of `key_dimensions`, so that TFHE-rs refuses to mix one with a real key or
    /// ciphertext, and does not compute garbage.
    pub fn new(
        encoding: Encoding,
        max_noise_level: u64,
        key_dimensions: &[usize],
        layout: &Layout,
    ) -> Self {
        // Each term has a noise level of one at the least, and wider boxes bear as much more.
        let widening = encoding.moduli().1.max(2);
        let terms = (widening * max_noise_level.min(MAX_TERMS as u64)).min(MAX_TERMS as u64);
        let salt = RandomState::new().hash_one(());
        let inputs = clean_inputs(layout, encoding);
        let record = Record {
            values: inputs.len(),
            ..Record::default()
        };
        Self {
            encoding,
            code: Code::new(terms as usize, key_dimensions, salt),
            inputs,
            record: Mutex::new(record),
        }
    }

    /// The words in a symbol's mask.
    pub fn dimension(&self) -> usize {
        self.code.dimension()
    }

    /// The mask and body that stand for a value. The inputs are the first values.
    pub fn symbol(&self, value: usize) -> Vec<u64> {
        let mut words = vec![0; self.dimension() + 1];
        self.code.add(&mut words, value as u32, 1);
        words
    }

    /// Records a bootstrap of the ciphertext `words` through TFHE-rs's table `polynomial`, and
    /// gives a symbol for each of the `coefficients` that it extracts.
    ///
    /// # Errors
    /// If the ciphertext is no sum of symbols, the table is not made of boxes, or the trace is full.
    pub fn bootstrap(
        &self,
        words: &[u64],
        polynomial: &[u64],
        coefficients: &[usize],
    ) -> Result<Vec<Vec<u64>>, TraceError> {
        let sum = self.read(words)?;
        // TFHE-rs's searches keep their digits in the carry bits, where fewer and wider boxes do.
        let mut counts = (0..=self.encoding.values().ilog2())
            .rev()
            .map(|log| 1 << log);
        let table = counts.find_map(|count| self.read_table(polynomial, coefficients, count));
        let table = table.ok_or(TraceError::NotInSteps)?;
        // TFHE-rs centres a box on each value, and our boxes begin at one.
        let margin = HALF_TURN / table.0.len() as u64 / 2;
        let sum = sum.plus(margin);

        let mut record = self.record();
        let values = record.values..record.values + coefficients.len();
        if record.nodes.len() == MAX_BOOTSTRAPS || values.end > MAX_VALUES {
            return Err(TraceError::TooLong);
        }
        let lookup = record.place_of(table)?;
        record.nodes.push(Node {
            sum,
            lookup,
            margin,
        });
        record.values = values.end;
        drop(record);
        Ok(values.map(|value| self.symbol(value)).collect())
    }

    /// The sum that the ciphertext `words` stands for.
    ///
    /// # Errors
    /// If it is no sum of this trace's symbols and a whole value.
    pub fn read(&self, words: &[u64]) -> Result<Sum, TraceError> {
        let (&body, mask) = words.split_last().ok_or(TraceError::Captured)?;
        let terms = if mask.len() == self.dimension() {
            self.code.read(mask).ok_or(TraceError::Unreadable)?
        } else if mask.iter().all(|&word| word == 0) {
            Vec::new()
        } else {
            return Err(TraceError::Captured);
        };
        if !body.is_multiple_of(self.encoding.step()) {
            return Err(TraceError::NotInSteps);
        }
        let terms = terms
            .into_iter()
            .map(|(value, weight)| Term { value, weight });
        Ok(Sum::new(terms, body))
    }

    /// Takes what has been recorded, as a graph with these outputs.
    ///
    /// # Errors
    /// If a sum is past the graph's limits, or may stand off the middle of a wide box.
    pub fn finish(&self, outputs: Vec<Sum>) -> Result<Graph, TraceError> {
        let Record { nodes, lookups, .. } = std::mem::take(&mut *self.record());
        let graph = Graph::new(self.inputs.clone(), lookups, nodes, outputs)?;
        let is_wide = |node: &&Node| 2 * node.margin > self.encoding.step();
        let mut wide = graph.nodes().iter().filter(is_wide);
        if !wide.all(|node| keeps_its_margin(&graph, node)) {
            return Err(TraceError::NotInSteps);
        }
        Ok(graph)
    }

    /// The boxes of a table and the shift of each coefficient, if it has `count` boxes.
    fn read_table(
        &self,
        polynomial: &[u64],
        coefficients: &[usize],
        count: usize,
    ) -> Option<(Vec<u64>, Vec<usize>)> {
        let width = polynomial.len() / count;
        if polynomial.len() < self.encoding.values() || !polynomial.len().is_power_of_two() {
            return None;
        }
        let boxes = Vec::from_iter(polynomial.iter().copied().step_by(width));
        // The lower half of the first box has wrapped round to the end.
        let is_its_box = |(index, &coefficient): (usize, &u64)| {
            let value = boxes.get((index + width / 2) / width).copied();
            coefficient == value.unwrap_or(boxes[0].wrapping_neg())
        };
        let is_in_steps = polynomial.iter().enumerate().all(is_its_box)
            && boxes
                .iter()
                .all(|value| value.is_multiple_of(self.encoding.step()))
            && coefficients.iter().all(|index| index.is_multiple_of(width));
        let shifts = coefficients.iter().map(|index| index / width).collect();
        is_in_steps.then_some((boxes, shifts))
    }

    fn record(&self) -> MutexGuard<'_, Record> {
        self.record.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Record {
    fn place_of(&mut self, table: (Vec<u64>, Vec<usize>)) -> Result<u32, TraceError> {
        if let Some(&place) = self.places.get(&table) {
            return Ok(place);
        }
        // TFHE-rs's degrees are no true bounds, so an output is only known to be some box's value.
        let (boxes, shifts) = &table;
        let phases = Vec::from_iter(
            boxes
                .iter()
                .flat_map(|&value| [value, value.wrapping_neg()]),
        );
        let outputs = shifts.iter().map(|&shift| LookupOutput {
            shift,
            phases: phases.clone(),
        });
        let place = self.lookups.len() as u32;
        self.lookups
            .push(Lookup::with_outputs(boxes.clone(), outputs.collect())?);
        self.places.insert(table, place);
        Ok(place)
    }
}

/// Whether the sum of `node` stands in the middle of a box, whatever its terms hold.
fn keeps_its_margin(graph: &Graph, node: &Node) -> bool {
    let width = 2 * node.margin;
    let moves_by_boxes = |term: &Term| {
        let mut phases = graph.phases(term.value).iter();
        phases.all(|phase| phase.wrapping_mul(term.weight as u64).is_multiple_of(width))
    };
    node.sum.constant() % width == node.margin && node.sum.terms().iter().all(moves_by_boxes)
}

/// The inputs of a graph that takes the blocks of `layout`, with no carries.
pub(super) fn clean_inputs(layout: &Layout, encoding: Encoding) -> Vec<Input> {
    let mut shared: HashMap<u64, Arc<[u64]>> = HashMap::new();
    let input = |degree| {
        let phases = shared
            .entry(degree)
            .or_insert_with(|| encoding.phases(degree).collect());
        Input {
            source: Source::Caller,
            phases: phases.clone(),
        }
    };
    layout
        .clean_degrees(encoding.message_bits())
        .map(input)
        .collect()
}
