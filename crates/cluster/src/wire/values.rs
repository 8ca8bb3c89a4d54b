//! The inputs or the outputs of a graph's instances as bytes, each with the origin of its noise.

use super::words::{Reader, Writer, malformed};
use super::{MOST_BYTES, MOST_ITEMS};
use fpt_core::graph::{Graph, Lwe, MaskStart, Origin, Sum, Term, Value};
use fpt_core::{Error, KeyShape};

const MOST_LIVE_BYTES: usize = 1 << 30;

const CLEAR: usize = 0;
const NARROW: usize = 1;
const WIDE: usize = 2;

const FROM_NOWHERE: usize = 0;
const FROM_THE_CALLER: usize = 1;
const FROM_A_ROTATION: usize = 2;

/// A bound on the bytes that an instance adds to its task, and to the answer.
pub(crate) fn most_bytes(graph: &Graph, shape: &KeyShape) -> usize {
    let ports = graph.inputs().len().max(graph.outputs().len());
    8 + ports * (8 * (shape.ciphertext_dimension() + 1) + 64)
}

/// Whether a worker has the memory for the graph's tables, and for the values of one instance.
pub(crate) fn fits_a_worker(graph: &Graph, live_values: usize, shape: &KeyShape) -> bool {
    let table_bytes = graph.lookups().len() * shape.polynomial_size * 8;
    let value_bytes = (shape.ciphertext_dimension() + 1) * shape.encoding.word_bits() as usize / 8;
    table_bytes <= MOST_BYTES && live_values * value_bytes <= MOST_LIVE_BYTES
}

/// The most values that are held at once while the nodes run one by one.
pub(crate) fn live_values(graph: &Graph) -> usize {
    // Going backwards, a value comes to life at its last reader.
    let mut is_read = vec![false; graph.value_count()];
    let mut live: usize = graph
        .outputs()
        .iter()
        .map(|sum| mark(sum, &mut is_read))
        .sum();
    let mut most = live;
    for (index, node) in graph.nodes().iter().enumerate().rev() {
        live -= graph
            .values_of(index)
            .filter(|&value| is_read[value])
            .count();
        live += mark(&node.sum, &mut is_read);
        most = most.max(live);
    }
    most
}

/// Marks the values that `sum` reads, and counts those that were not marked.
fn mark(sum: &Sum, is_read: &mut [bool]) -> usize {
    let is_new = |term: &&Term| !std::mem::replace(&mut is_read[term.value as usize], true);
    sum.terms().iter().filter(is_new).count()
}

pub(crate) fn encode(instances: &[Vec<Value>]) -> Vec<u8> {
    let mut out = Writer::default();
    out.list(instances, |out, values| out.list(values, write_value));
    out.0
}

fn write_value(out: &mut Writer, value: &Value) {
    match &value.lwe {
        Lwe::Clear(phase) => {
            out.number(CLEAR);
            out.words(&[*phase]);
        }
        Lwe::Narrow(words) => {
            out.number(NARROW);
            out.halves(words.iter().copied());
        }
        other => {
            let mut words = vec![0; other.words().unwrap_or(1)];
            other.add_to(&mut words, 1);
            out.number(WIDE);
            out.words(&words);
        }
    }
    match value.origin {
        Origin::Clear => out.number(FROM_NOWHERE),
        Origin::Rotation(MaskStart(words)) => {
            out.number(FROM_A_ROTATION);
            out.halves(words.into_iter());
        }
        _ => out.number(FROM_THE_CALLER),
    }
}

/// No instance has more than `ports` values.
pub(crate) fn decode(bytes: &[u8], ports: usize) -> Result<Vec<Vec<Value>>, Error> {
    let instance = |reader: &mut Reader| reader.list(ports, read_value);
    Reader::whole(bytes, |reader| reader.list(MOST_ITEMS, instance))
}

fn read_value(reader: &mut Reader) -> Result<Value, Error> {
    let unknown = || malformed("has a value of an unknown form");
    let lwe = match reader.number()? {
        CLEAR => match reader.words()?[..] {
            [phase] => Lwe::Clear(phase),
            _ => return Err(unknown()),
        },
        NARROW => Lwe::Narrow(reader.halves()?.into()),
        WIDE => Lwe::Wide(reader.words()?.into()),
        _ => return Err(unknown()),
    };
    let origin = match reader.number()? {
        FROM_NOWHERE => Origin::Clear,
        FROM_THE_CALLER => Origin::Caller,
        FROM_A_ROTATION => {
            let words = reader.halves()?.try_into();
            Origin::Rotation(MaskStart(words.map_err(|_| unknown())?))
        }
        _ => return Err(unknown()),
    };
    Ok(Value { lwe, origin })
}

#[cfg(test)]
mod tests {
    use super::*;
    use fpt_graph::{Builder, gates};

    #[test]
    fn a_wide_layer_between_few_ports_counts_as_live() {
        let mut builder = Builder::new();
        let [a, b] = gates::inputs(&mut builder, 2).try_into().unwrap();
        let mut last = a;
        let mut layer = Vec::new();
        for _ in 0..100 {
            last = gates::and(&mut builder, last, b.clone());
            layer.push(last.clone());
        }
        let join = |left, right| gates::xor(&mut builder, left, right);
        let output = layer.into_iter().reduce(join).unwrap();
        let graph = builder.finish(vec![output]).unwrap();
        assert_eq!(live_values(&graph), 100);

        let shape = KeyShape::new(1023, 1, 8, (8, 2), (3, 3));
        assert!(fits_a_worker(&graph, 1 << 18, &shape));
        assert!(!fits_a_worker(&graph, (1 << 18) + 1, &shape));
    }

    #[test]
    fn every_form_of_value_comes_back_and_every_cut_is_refused() {
        let rotated = Value {
            lwe: Lwe::Wide(vec![1, 2, u64::MAX].into()),
            origin: Origin::Rotation(MaskStart([7; 8])),
        };
        let narrow = Value::from_caller(Lwe::Narrow(vec![4, 5, 6].into()));
        let instances = [
            vec![rotated, narrow],
            vec![Value::from_caller(Lwe::Clear(9))],
        ];
        let bytes = encode(&instances);
        assert_eq!(decode(&bytes, 2).unwrap(), instances);
        assert!(decode(&bytes, 1).is_err());
        for length in 0..bytes.len() {
            assert!(decode(&bytes[..length], 2).is_err());
        }
    }
}
