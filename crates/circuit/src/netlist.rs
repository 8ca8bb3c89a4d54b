//! A circuit as its author gave it: AND and XOR gates, free negations, and latches.
//! A gate can only name earlier wires, so there is no loop and the nodes are in order.

use crate::warning::Warning;
use fpt_core::Error;
use std::ops::Not;
use std::sync::atomic::{AtomicU32, Ordering};

/// The most inputs, latches and gates that a circuit holds together, and the most outputs.
pub const MAX_WIRES: usize = 1 << 24;

/// A node's index, and in the lowest bit whether it is negated. Node 0 is false.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Literal(u32);

impl Literal {
    pub(crate) const FALSE: Self = Self(0);

    pub(crate) fn of(node: usize) -> Self {
        Self((node as u32) << 1)
    }

    pub(crate) fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(crate) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub(crate) fn negated_if(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    False,
    /// An input, or the value that a latch holds.
    Source,
    And(Literal, Literal),
    Xor(Literal, Literal),
}

impl Node {
    /// The gate's value, if it needs no gate: an operand is constant, or both are one node.
    pub(crate) fn folded(self) -> Option<Literal> {
        let (Self::And(a, b) | Self::Xor(a, b)) = self else {
            return None;
        };
        let (low, high) = (a.min(b), a.max(b));
        match (self, low.node() == 0, low.node() == high.node()) {
            (_, false, false) => None,
            (Self::And(..), true, _) if low.is_negated() => Some(high),
            (Self::And(..), ..) if low == high => Some(high),
            (Self::And(..), ..) => Some(Literal::FALSE),
            (_, true, _) => Some(high.negated_if(low.is_negated())),
            _ => Some(Literal::FALSE.negated_if(low != high)),
        }
    }
}

/// One bit of a [`Circuit`]. `!wire` is its negation, which costs nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Wire {
    literal: Literal,
    /// The circuit that made it, or 0 for a constant.
    owner: u32,
}

impl Wire {
    /// A constant, which any circuit takes.
    pub fn constant(bit: bool) -> Self {
        Self {
            literal: Literal::FALSE.negated_if(bit),
            owner: 0,
        }
    }
}

impl Not for Wire {
    type Output = Self;

    fn not(self) -> Self {
        let literal = self.literal.negated_if(true);
        Self { literal, ..self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Latch {
    pub(crate) node: usize,
    pub(crate) initial: bool,
    pub(crate) next: Option<Literal>,
}

/// A boolean circuit, with its inputs and outputs in groups of wires.
///
/// Building never fails. A mistake, such as a wire of another circuit or more than 2^24 wires, is
/// reported when the circuit is compiled.
#[derive(Debug)]
pub struct Circuit {
    id: u32,
    pub(crate) nodes: Vec<Node>,
    pub(crate) inputs: Vec<usize>,
    pub(crate) outputs: Vec<Literal>,
    pub(crate) latches: Vec<Latch>,
    input_widths: Vec<usize>,
    output_widths: Vec<usize>,
    /// The names that its file gives, each with a place among the inputs or the outputs.
    pub(crate) input_names: Vec<(usize, String)>,
    pub(crate) output_names: Vec<(usize, String)>,
    pub(crate) warnings: Vec<Warning>,
    /// The first mistake in building it.
    pub(crate) mistake: Option<&'static str>,
}

const TOO_LARGE: &str = "the circuit has more than 2^24 wires";

impl Default for Circuit {
    fn default() -> Self {
        Self::new()
    }
}

impl Circuit {
    /// A circuit with no wires.
    pub fn new() -> Self {
        static NEXT_ID: AtomicU32 = AtomicU32::new(1);
        Self {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            nodes: vec![Node::False],
            inputs: Vec::new(),
            outputs: Vec::new(),
            latches: Vec::new(),
            input_widths: Vec::new(),
            output_widths: Vec::new(),
            input_names: Vec::new(),
            output_names: Vec::new(),
            warnings: Vec::new(),
            mistake: None,
        }
    }

    /// Adds a group of `width` inputs, and returns their wires.
    pub fn input(&mut self, width: usize) -> Vec<Wire> {
        if width > MAX_WIRES + 1 - self.nodes.len() {
            self.refuse(TOO_LARGE);
            return Vec::new();
        }
        self.input_widths.push(width);
        self.inputs
            .extend(self.nodes.len()..self.nodes.len() + width);
        (0..width).map(|_| self.add(Node::Source)).collect()
    }

    /// Adds a group of outputs.
    pub fn output(&mut self, wires: &[Wire]) {
        if wires.len() > MAX_WIRES - self.outputs.len() {
            self.refuse(TOO_LARGE);
            return;
        }
        self.output_widths.push(wires.len());
        for &wire in wires {
            let literal = self.literal(wire);
            self.outputs.push(literal);
        }
    }

    /// Adds a latch, and returns the value that it holds: `initial` in the first cycle.
    /// [`Self::drive`] must then say what it holds next.
    pub fn latch(&mut self, initial: bool) -> Wire {
        let wire = self.add(Node::Source);
        if self.mistake.is_none() {
            self.latches.push(Latch {
                node: wire.literal.node(),
                initial,
                next: None,
            });
        }
        wire
    }

    /// Makes `latch` hold, in the next cycle, what `next` is in this one.
    pub fn drive(&mut self, latch: Wire, next: Wire) {
        let (latch, next) = (self.literal(latch), self.literal(next));
        match self
            .latches
            .binary_search_by_key(&latch.node(), |latch| latch.node)
        {
            Ok(index) if self.latches[index].next.is_none() => {
                self.latches[index].next = Some(next.negated_if(latch.is_negated()));
            }
            Ok(_) => self.refuse("a latch is driven twice"),
            Err(_) => self.refuse("`drive` was given a wire that is no latch"),
        }
    }

    /// True if both are true.
    pub fn and(&mut self, a: Wire, b: Wire) -> Wire {
        let gate = Node::And(self.literal(a), self.literal(b));
        self.add(gate)
    }

    /// True if either is true.
    pub fn or(&mut self, a: Wire, b: Wire) -> Wire {
        !self.and(!a, !b)
    }

    /// True if they differ.
    pub fn xor(&mut self, a: Wire, b: Wire) -> Wire {
        let gate = Node::Xor(self.literal(a), self.literal(b));
        self.add(gate)
    }

    /// `then` if `condition` is true, else `otherwise`.
    pub fn mux(&mut self, condition: Wire, then: Wire, otherwise: Wire) -> Wire {
        let chosen = self.and(condition, then);
        let other = self.and(!condition, otherwise);
        self.or(chosen, other)
    }

    /// The wires in each group of inputs.
    pub fn input_widths(&self) -> &[usize] {
        &self.input_widths
    }

    /// The wires in each group of outputs.
    pub fn output_widths(&self) -> &[usize] {
        &self.output_widths
    }

    /// The guesses that were made in reading its file, by line.
    ///
    /// ```
    /// let circuit = fpt_circuit::parse("a.blif", b".outputs y\n.end")?;
    /// let warning = circuit.warnings()[0].to_string();
    /// assert_eq!(warning, "a.blif:1: wire `y` is undriven, and is read as 0");
    /// # Ok::<(), fpt_circuit::ReadError>(())
    /// ```
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The gates of two inputs. Negations do not count.
    pub fn gates(&self) -> usize {
        let is_gate = |node: &&Node| matches!(node, Node::And(..) | Node::Xor(..));
        self.nodes.iter().filter(is_gate).count()
    }

    /// The nodes of the inputs, and then of the latches.
    pub(crate) fn sources(&self) -> impl Iterator<Item = usize> {
        let latches = self.latches.iter().map(|latch| latch.node);
        self.inputs.iter().copied().chain(latches)
    }

    /// The outputs, and then what each latch holds next, if the circuit is whole.
    pub(crate) fn sinks(&self) -> Result<Vec<Literal>, Error> {
        if let Some(mistake) = self.mistake {
            return Err(Error::Input(mistake.into()));
        }
        let undriven = || Error::Input("a latch is never driven".into());
        let next = |latch: &Latch| latch.next.ok_or_else(undriven);
        let outputs = self.outputs.iter().copied().map(Ok);
        outputs.chain(self.latches.iter().map(next)).collect()
    }

    pub(crate) fn initial_state(&self) -> Vec<bool> {
        self.latches.iter().map(|latch| latch.initial).collect()
    }

    /// The gates as they stand, on clear bits: the outputs of one cycle. It clocks `state`.
    #[cfg(test)]
    pub(crate) fn evaluate(&self, state: &mut [bool], inputs: &[bool]) -> Vec<bool> {
        let mut bits = vec![false; self.nodes.len()];
        let sources = self.sources().zip(inputs.iter().chain(&*state));
        sources.for_each(|(node, &bit)| bits[node] = bit);
        let read = |bits: &[bool], literal: Literal| bits[literal.node()] ^ literal.is_negated();
        for (index, node) in self.nodes.iter().enumerate() {
            match *node {
                Node::And(a, b) => bits[index] = read(&bits, a) & read(&bits, b),
                Node::Xor(a, b) => bits[index] = read(&bits, a) ^ read(&bits, b),
                Node::False | Node::Source => {}
            }
        }
        for (bit, latch) in state.iter_mut().zip(&self.latches) {
            *bit = read(&bits, latch.next.unwrap());
        }
        self.outputs.iter().map(|&out| read(&bits, out)).collect()
    }

    fn add(&mut self, node: Node) -> Wire {
        let literal = node.folded().unwrap_or_else(|| {
            if self.nodes.len() > MAX_WIRES {
                self.refuse(TOO_LARGE);
                return Literal::FALSE;
            }
            self.nodes.push(node);
            Literal::of(self.nodes.len() - 1)
        });
        let owner = if literal.node() == 0 { 0 } else { self.id };
        Wire { literal, owner }
    }

    fn literal(&mut self, wire: Wire) -> Literal {
        if wire.literal.node() == 0 || wire.owner == self.id {
            return wire.literal;
        }
        self.refuse("a wire of another circuit was used");
        Literal::FALSE
    }

    fn refuse(&mut self, mistake: &'static str) {
        self.mistake.get_or_insert(mistake);
    }
}
