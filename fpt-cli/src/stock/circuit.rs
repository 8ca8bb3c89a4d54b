//! A graph of two-input gates on stock TFHE-rs: all that is ready as one pack, and negations for free.

use super::Method;
use super::gates::StockGates;
use fpt_backend::Gate;
use fpt_graph::{Engine, Graph, Operands, Schedule, Work, gates};
use indicatif::ProgressBar;
use std::borrow::Cow;
use std::convert::Infallible;
use tfhe::boolean::ciphertext::Ciphertext;

/// The most gates in a pack, for each thread. Its last, short batch then costs stock nothing to speak of.
const GATES_A_THREAD: usize = 1536;

pub struct StockCircuit {
    pub gates: StockGates,
    pub method: Method,
    /// Encryptions of false and true, since the packs take no trivial ciphertext.
    pub constants: [Ciphertext; 2],
}

impl StockCircuit {
    /// The outputs of each instance. `graph` is made of `fpt_graph::gates` alone.
    pub fn run(
        &self,
        graph: &Graph,
        instances: impl IntoIterator<Item = Vec<Ciphertext>, IntoIter: ExactSizeIterator>,
        progress: &ProgressBar,
    ) -> Vec<Vec<Ciphertext>> {
        let mut engine = Packs {
            stock: self,
            graph,
            progress,
        };
        let Ok(outputs) = Schedule::new(graph).run(&mut engine, instances.into_iter());
        outputs
    }

    fn read<'a>(&self, bit: &'a Ciphertext, negated: bool) -> Cow<'a, Ciphertext> {
        if negated {
            Cow::Owned(self.gates.key.not(bit))
        } else {
            Cow::Borrowed(bit)
        }
    }
}

struct Packs<'a> {
    stock: &'a StockCircuit,
    graph: &'a Graph,
    progress: &'a ProgressBar,
}

impl Packs<'_> {
    /// Stock's gate for a node, read off its truth table, and that gate's two inputs.
    fn gate<'a>(&'a self, work: &Work<'a, Ciphertext>) -> (Gate, [Cow<'a, Ciphertext>; 2]) {
        let mut terms = work.operands.terms();
        let absent = (&self.stock.constants[0], 0);
        let (left, right) = (terms.next(), terms.next());
        let [left, right] = [left, right].map(|term| term.unwrap_or(absent));
        let result = |[a, b]: [bool; 2]| {
            let weighted = |bit, weight: i32| gates::phase(bit).wrapping_mul(weight as u64);
            let sum = weighted(a, left.1).wrapping_add(weighted(b, right.1));
            let phase = sum.wrapping_add(work.node.sum.constant());
            gates::bit(self.graph.lookup(work.node).at(phase, 0))
        };

        // A node of one term is a gate with that term on both sides, and one of none is a constant.
        let inputs = [left.0, if right.1 == 0 { left.0 } else { right.0 }];
        let cases = [[false, false], [false, true], [true, false], [true, true]];
        let can_occur = |case: &&[bool; 2]| right.1 != 0 || case[0] == case[1];
        for gate in [Gate::AND, Gate::XOR, Gate::NAND, Gate::XNOR] {
            for negated in cases {
                let agrees = |&[a, b]: &[bool; 2]| {
                    gate.apply(a ^ negated[0], b ^ negated[1]) == result([a, b])
                };
                if cases.iter().filter(can_occur).all(agrees) {
                    let read = |side: usize| self.stock.read(inputs[side], negated[side]);
                    return (gate, [read(0), read(1)]);
                }
            }
        }
        unreachable!("each node is one of stock's gates");
    }
}

impl Engine for Packs<'_> {
    type Port = Ciphertext;
    type Value = Ciphertext;
    type Round = Vec<Ciphertext>;
    type Error = Infallible;

    fn round(&self) -> usize {
        GATES_A_THREAD * self.stock.gates.pool.current_num_threads()
    }

    fn value_bytes(&self) -> usize {
        match &self.stock.constants[0] {
            Ciphertext::Encrypted(lwe) => size_of_val(lwe.as_ref()),
            Ciphertext::Trivial(_) => 0,
        }
    }

    fn inputs(&mut self, ports: Vec<Ciphertext>) -> Result<Vec<Ciphertext>, Infallible> {
        Ok(ports)
    }

    fn start(&mut self, work: &[Work<Ciphertext>]) -> Result<Vec<Ciphertext>, Infallible> {
        let (kinds, inputs): (Vec<_>, Vec<_>) = work.iter().map(|work| self.gate(work)).unzip();
        let side = |side: usize| Vec::from_iter(inputs.iter().map(|pair| &*pair[side]));
        let StockCircuit { gates, method, .. } = self.stock;
        let results = gates.gates(*method, &kinds, &side(0), &side(1));
        self.progress.inc(work.len() as u64);
        Ok(results)
    }

    fn finish(&mut self, results: Vec<Ciphertext>) -> Result<Vec<Ciphertext>, Infallible> {
        Ok(results)
    }

    fn outputs(&mut self, sums: &[Operands<Ciphertext>]) -> Result<Vec<Ciphertext>, Infallible> {
        let output = |operands: &Operands<Ciphertext>| match operands.terms().next() {
            Some((bit, weight)) => self.stock.read(bit, weight < 0).into_owned(),
            None => self.stock.constants[usize::from(gates::bit(operands.sum.constant()))].clone(),
        };
        Ok(sums.iter().map(output).collect())
    }
}
