//! The inputs or the outputs of a graph's instances as bytes, each with the origin of its noise.

use super::MOST_ITEMS;
use super::words::{Reader, Writer, malformed};
use fpt_core::graph::{Graph, Lwe, MaskStart, Origin, Value};
use fpt_core::{Error, KeyShape};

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

/// The bytes of the tables that a worker makes of the graph's lookups.
pub(crate) fn table_bytes(graph: &Graph, shape: &KeyShape) -> usize {
    graph.lookups().len() * shape.polynomial_size * 8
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
