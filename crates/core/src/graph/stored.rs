//! A graph as bytes: a name and a version, its four lists, and a BLAKE3 hash of all that.
//!
//! Numbers are little-endian, and each list begins with its length. Every item takes at least four
//! bytes, so reading allocates no more than a small multiple of what it is given.

use super::checked::{Graph, Input, Node, Source};
use super::lookup::{Lookup, LookupOutput};
use super::sum::{Sum, Term};
use crate::error::Error;
use std::collections::HashMap;
use std::sync::Arc;

const NAME: &[u8; 8] = b"FPTGRAPH";
const VERSION: u32 = 1;
const SOURCES: [Source; 2] = [Source::Caller, Source::EarlierRun];

impl Graph {
    /// The stored form, which [`Self::from_bytes`] reads in this release and every later one.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Writer(NAME.to_vec());
        out.number(VERSION as usize);

        // Inputs are many and their kinds few, so each names its kind.
        let (mut kinds, mut places) = (Vec::new(), HashMap::new());
        for input in self.inputs() {
            places.entry(input).or_insert_with(|| {
                kinds.push(input);
                kinds.len() - 1
            });
        }
        out.list(&kinds, |out, kind| {
            out.number(usize::from(kind.source == SOURCES[1]));
            out.phases(&kind.phases);
        });
        out.list(self.inputs(), |out, input| out.number(places[input]));
        out.list(self.lookups(), |out, lookup| {
            out.phases(lookup.boxes());
            out.list(lookup.outputs(), |out, output| {
                out.number(output.shift);
                out.phases(&output.phases);
            });
        });
        out.list(self.nodes(), |out, node| {
            out.sum(&node.sum);
            out.number(node.lookup as usize);
            out.phase(node.margin);
        });
        out.list(self.outputs(), Writer::sum);

        let Writer(mut bytes) = out;
        bytes.extend(blake3::hash(&bytes).as_bytes());
        bytes
    }

    /// Reads what [`Self::to_bytes`] wrote.
    ///
    /// # Errors
    /// If the bytes are something else, are damaged, come from a later release, or state a graph
    /// that [`Self::new`] refuses.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let rest = bytes.strip_prefix(NAME);
        let mut reader = Reader(rest.ok_or_else(|| unreadable("it is not a graph of FPT's"))?);
        let version = reader.number()?;
        if version != VERSION {
            return Err(unreadable(&format!(
                "it has version {version}, and this release reads version {VERSION}; update FPT"
            )));
        }
        let (lists, hash) = reader.0.split_last_chunk().ok_or_else(cut_short)?;
        let content = &bytes[..bytes.len() - hash.len()];
        if blake3::hash(content).as_bytes() != hash {
            return Err(unreadable("it is damaged or cut short"));
        }

        let mut reader = Reader(lists);
        let kinds = reader.list(Reader::input)?;
        let inputs = reader.list(|reader| {
            let kind = kinds.get(reader.number()? as usize).cloned();
            kind.ok_or_else(|| unreadable("an input is of a kind that is not there"))
        })?;
        let lookups = reader.list(Reader::lookup)?;
        let nodes = reader.list(Reader::node)?;
        let outputs = reader.list(Reader::sum)?;
        if !reader.0.is_empty() {
            return Err(unreadable("bytes follow its last output"));
        }
        Self::new(inputs, lookups, nodes, outputs)
    }
}

fn unreadable(cause: &str) -> Error {
    Error::Input(format!("the stored graph cannot be read: {cause}"))
}

fn cut_short() -> Error {
    unreadable("it is cut short")
}

struct Writer(Vec<u8>);

impl Writer {
    /// A graph's limits keep each of its numbers below 2^32.
    fn number(&mut self, number: usize) {
        self.0.extend((number as u32).to_le_bytes());
    }

    fn phase(&mut self, phase: u64) {
        self.0.extend(phase.to_le_bytes());
    }

    fn list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.number(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    fn phases(&mut self, phases: &[u64]) {
        self.list(phases, |out, &phase| out.phase(phase));
    }

    fn sum(&mut self, sum: &Sum) {
        self.list(sum.terms(), |out, term| {
            out.number(term.value as usize);
            out.0.extend(term.weight.to_le_bytes());
        });
        self.phase(sum.constant());
    }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let (taken, rest) = self.0.split_first_chunk().ok_or_else(cut_short)?;
        self.0 = rest;
        Ok(*taken)
    }

    fn number(&mut self) -> Result<u32, Error> {
        self.take().map(u32::from_le_bytes)
    }

    fn phase(&mut self) -> Result<u64, Error> {
        self.take().map(u64::from_le_bytes)
    }

    /// The list grows as its items are read, so a false length costs nothing.
    fn list<T>(&mut self, read: impl Fn(&mut Self) -> Result<T, Error>) -> Result<Vec<T>, Error> {
        (0..self.number()?).map(|_| read(self)).collect()
    }

    fn input(&mut self) -> Result<Input, Error> {
        let source = SOURCES.get(self.number()? as usize);
        Ok(Input {
            source: *source.ok_or_else(|| unreadable("an input has an unknown source"))?,
            phases: Arc::from(self.list(Self::phase)?),
        })
    }

    fn lookup(&mut self) -> Result<Lookup, Error> {
        let boxes = self.list(Self::phase)?;
        let outputs = self.list(|reader| {
            Ok(LookupOutput {
                shift: reader.number()? as usize,
                phases: reader.list(Self::phase)?,
            })
        })?;
        Lookup::with_outputs(boxes, outputs)
    }

    fn sum(&mut self) -> Result<Sum, Error> {
        let terms = self.list(|reader| {
            Ok(Term {
                value: reader.number()?,
                weight: reader.number()?.cast_signed(),
            })
        })?;
        if !terms.is_sorted_by(|earlier, later| earlier.value < later.value) {
            return Err(unreadable("the terms of a sum are out of order"));
        }
        Ok(Sum::new(terms, self.phase()?))
    }

    fn node(&mut self) -> Result<Node, Error> {
        Ok(Node {
            sum: self.sum()?,
            lookup: self.number()?,
            margin: self.phase()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Graph {
        let input = |source| Input {
            source,
            phases: Arc::from([0, 1 << 61]),
        };
        let output = |shift| LookupOutput {
            shift,
            phases: vec![3, 4],
        };
        let lookup = Lookup::with_outputs(vec![3, 4, 4, 3], vec![output(0), output(2)]).unwrap();
        let node = Node {
            sum: (Sum::of(0) - Sum::of(2) * 2).plus(9),
            lookup: 0,
            margin: 1 << 60,
        };
        let inputs = [Source::Caller, Source::EarlierRun, Source::Caller].map(input);
        let outputs = vec![-Sum::of(4), Sum::clear(5)];
        Graph::new(inputs.to_vec(), vec![lookup], vec![node], outputs).unwrap()
    }

    fn rehashed(mut bytes: Vec<u8>) -> Vec<u8> {
        bytes.truncate(bytes.len() - blake3::OUT_LEN);
        bytes.extend(blake3::hash(&bytes).as_bytes());
        bytes
    }

    #[test]
    fn version_1_keeps_its_bytes_and_reads_back() {
        let bytes = example().to_bytes();
        assert_eq!(Graph::from_bytes(&bytes).unwrap(), example());
        assert_eq!(blake3::hash(&bytes).to_hex()[..16], *"5d520fa088680233");
    }

    #[test]
    fn every_cut_and_every_flipped_bit_is_refused() {
        let bytes = example().to_bytes();
        for length in 0..bytes.len() {
            assert!(Graph::from_bytes(&bytes[..length]).is_err());
        }
        for bit in 0..8 * bytes.len() {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            assert!(Graph::from_bytes(&damaged).is_err());
        }
    }

    #[test]
    fn false_numbers_under_a_right_hash_are_refused_or_give_a_sound_graph() {
        let bytes = example().to_bytes();
        let mut causes = String::new();
        for place in (NAME.len()..bytes.len() - blake3::OUT_LEN).step_by(4) {
            for number in [0, 2, 5, i32::MAX as u32, u32::MAX] {
                let mut forged = bytes.clone();
                forged[place..][..4].copy_from_slice(&number.to_le_bytes());
                match Graph::from_bytes(&rehashed(forged)) {
                    Ok(graph) => assert_eq!(Graph::from_bytes(&graph.to_bytes()), Ok(graph)),
                    Err(error) => causes += &error.to_string(),
                }
            }
        }
        for cause in [
            "version 2",
            "cut short",
            "does not come before it",
            "lookup that is not there",
            "weight beyond",
            "out of order",
            "no margin",
            "shift below 4",
        ] {
            assert!(causes.contains(cause), "{cause}");
        }
    }
}
