//! BLIF as Yosys and ABC write it: the first model's tables, and its latches on one clock.
//! Keywords have any case, but names that differ in case are different wires.

use super::graph::{Graph, Naming, Signal};
use super::lines::{Fault, Line, Lines, quote};
use crate::{Circuit, Wire};
use std::collections::{HashMap, HashSet};

/// Leaves only tables and plain latches.
pub const YOSYS: &str = "`yosys -p 'read_verilog design.v; synth -flatten -auto-top; async2sync; \
    dffunmap; abc -g AND,XOR; opt_clean; write_blif design.blif'`";

/// Notes, and figures of timing and area.
const IGNORED: &str = ".attr .attrib .param .cname .area .delay .and_gate_delay .wire \
    .wire_load_slope .input_arrival .default_input_arrival .output_required \
    .default_output_required .input_drive .default_input_drive .output_load .default_output_load \
    .max_input_load .default_max_input_load .cycle .clock_event .latch_order .no_merge";

/// What `write_blif -impltf` leaves undefined, with the covers.
const CONSTANTS: [(&str, &str); 3] = [("$false", ""), ("$true", "1"), ("$undef", "")];

struct Reader<'a> {
    lines: std::iter::Peekable<Lines<'a>>,
    graph: Graph<'a>,
    nets: HashMap<&'a [u8], usize>,
    inputs: Vec<(usize, usize)>,
    outputs: Vec<Signal>,
    /// The nets of `.clock`.
    clocks: HashSet<usize>,
    /// The clock of each latch that names one, negated for a falling edge.
    edges: Vec<Signal>,
    constants: Vec<(usize, &'static str)>,
}

pub fn read(lines: Lines) -> Result<Circuit, Fault> {
    let mut reader = Reader {
        lines: lines.clone().peekable(),
        graph: Graph::new(Naming::Names(Vec::new())),
        nets: HashMap::new(),
        inputs: Vec::new(),
        outputs: Vec::new(),
        clocks: HashSet::new(),
        edges: Vec::new(),
        constants: Vec::new(),
    };
    if !reader.model()? {
        return Err(lines.truncated("its model has no `.end`"));
    }
    let inputs = reader.graph.inputs(reader.inputs.iter().copied())?;
    for &(net, cover) in &reader.constants {
        if !reader.graph.is_driven(net) {
            reader.graph.gate(net, &[], cover.as_bytes(), 1)?;
        }
    }
    reader.graph.build_gates()?;
    reader.check_clock(&inputs)?;
    reader.graph.outputs(reader.outputs.into_iter())?;
    reader.graph.finish()
}

fn is_command(line: &Line) -> bool {
    line.first().starts_with(b".")
}

impl<'a> Reader<'a> {
    /// The words of a line and of those that `\` joins to it.
    fn statement(&mut self) -> Option<(Line<'a>, Vec<&'a [u8]>)> {
        let first = self.lines.next()?;
        let (mut words, mut next) = (Vec::new(), Some(first));
        while let Some(line) = next {
            let continued = line.text.strip_suffix(b"\\");
            let text = continued.unwrap_or(line.text);
            words.extend(Line { text, ..line }.words());
            next = continued.and_then(|_| self.lines.next_if(|line| !is_command(line)));
        }
        Some((first, words))
    }

    /// Reads up to `.end`, and returns whether there is one.
    fn model(&mut self) -> Result<bool, Fault> {
        let mut is_first = true;
        while let Some((line, words)) = self.statement() {
            let Some((word, names)) = words.split_first() else {
                continue;
            };
            match (&word.to_ascii_lowercase()[..], names) {
                (b".model", _) if is_first => {}
                (b".model", _) => {
                    return Err(line.fault("a model begins before the last one's `.end`"));
                }
                (b".inputs" | b".input", _) => {
                    let nets = self.nets(names).into_iter();
                    self.inputs.extend(nets.map(|net| (net, line.number)));
                }
                (b".outputs" | b".output", _) => {
                    let nets = self.nets(names).into_iter();
                    (self.outputs).extend(nets.map(|net| Signal::plain(net, line.number)));
                }
                (b".clock", _) => {
                    let nets = self.nets(names);
                    self.clocks.extend(nets);
                }
                (b".names", [inputs @ .., output]) => {
                    let (operands, net) = (self.nets(inputs), self.net(output));
                    let cover = self.cover(operands.len())?;
                    self.graph.gate(net, &operands, &cover, line.number)?;
                }
                (b".conn" | b".barbuf", [from, to]) => {
                    let (from, to) = (self.net(from), self.net(to));
                    self.graph.gate(to, &[from], b"11", line.number)?;
                }
                (b".latch", [next, output, rest @ ..]) if rest.len() <= 3 => {
                    self.latch(line, [next, output], rest)?;
                }
                (b".names" | b".conn" | b".barbuf" | b".latch", _) => {
                    return Err(
                        line.fault(format!("{} has too few or too many words", quote(word)))
                    );
                }
                (b".subckt" | b".gate" | b".mlatch", _) => {
                    let cell = quote(names.first().unwrap_or(word));
                    return Err(line.fault(format!(
                        "the cell {cell} is neither a table nor a plain latch; avoid such cells with {YOSYS}, or with `strash` in ABC"
                    )));
                }
                // Don't-care conditions allow other outputs, but the model's own are always right.
                (b".exdc", _) => {
                    return Ok((self.lines).any(|line| line.first().eq_ignore_ascii_case(b".end")));
                }
                (b".end", _) => return self.check_end().map(|()| true),
                (other, _) if IGNORED.split(' ').any(|known| known.as_bytes() == other) => {}
                ([b'.', ..], _) => {
                    return Err(line.fault(format!("{} is not supported", quote(word))));
                }
                _ => return Err(line.fault(format!("{} stands outside any `.names`", quote(word)))),
            }
            is_first = false;
        }
        Ok(false)
    }

    fn check_end(&mut self) -> Result<(), Fault> {
        let is_known = |word: &[u8]| matches!(&word.to_ascii_lowercase()[..], b".model" | b".end");
        match self.lines.next() {
            Some(line) if !is_known(line.first()) => Err(Fault::new(
                line.number,
                "only another `.model` can follow `.end`",
            )),
            _ => Ok(()),
        }
    }

    fn cover(&mut self, inputs: usize) -> Result<Vec<u8>, Fault> {
        let mut cover = Vec::new();
        while self.lines.peek().is_some_and(|line| !is_command(line))
            && let Some((line, words)) = self.statement()
        {
            let row = words.concat();
            let is_row = row.len() == inputs + 1
                && row.iter().all(|value| b"01-".contains(value))
                && matches!(words[..], [.., b"0" | b"1"]);
            if !is_row {
                return Err(line.fault(format!(
                    "expected {inputs} of `0`, `1` and `-`, then the output's 0 or 1, but found {}",
                    quote(line.text)
                )));
            }
            if !cover.is_empty() && cover.last() != row.last() {
                return Err(line.fault("a table lists the rows for 1 or those for 0, not both"));
            }
            cover.extend(row);
        }
        Ok(cover)
    }

    /// `rest` is `[type control] [initial]`. An initial 2 or 3 states no value, and gives 0.
    fn latch(
        &mut self,
        line: Line,
        [next, output]: [&'a [u8]; 2],
        rest: &[&'a [u8]],
    ) -> Result<(), Fault> {
        let (clock, initial) = rest.split_at(rest.len() / 2 * 2);
        if !matches!(initial, [] | [b"0" | b"1" | b"2" | b"3"]) {
            let found = quote(initial[0]);
            return Err(line.fault(format!("a latch starts at 0, 1, 2 or 3, not at {found}")));
        }
        if let [kind, control] = *clock {
            match &kind.to_ascii_lowercase()[..] {
                b"re" | b"fe" | b"ah" | b"al" | b"as" if control.eq_ignore_ascii_case(b"nil") => {}
                edge @ (b"re" | b"fe") => {
                    let (net, negated, line) = (self.net(control), edge == b"fe", line.number);
                    self.edges.push(Signal { net, negated, line });
                }
                _ => {
                    return Err(line.fault(format!(
                        "a latch of type {} is not supported: it must take a clock's edge, `re` or `fe`",
                        quote(kind)
                    )));
                }
            }
        }
        let (next, output) = (Signal::plain(self.net(next), line.number), self.net(output));
        self.graph.latch(output, matches!(initial, [b"1"]), next)
    }

    /// A cycle clocks every latch, which is right only if all take one edge of one free clock.
    fn check_clock(&mut self, inputs: &[Wire]) -> Result<(), Fault> {
        #[derive(Clone, Copy, PartialEq)]
        enum Edge {
            Rising(Wire),
            Declared(usize, bool),
        }
        let mut first = None;
        for &signal in &self.edges {
            let edge = if self.clocks.contains(&signal.net) && !self.graph.is_driven(signal.net) {
                Edge::Declared(signal.net, signal.negated)
            } else {
                Edge::Rising(self.graph.wire(signal)?)
            };
            let cause = match (first, edge) {
                (None, Edge::Rising(wire))
                    if !inputs.contains(&wire) && !inputs.contains(&!wire) =>
                {
                    "is no input; use an enable in place of a gated clock"
                }
                (Some(first), _) if first != edge => {
                    "is a second clock or edge; all latches must share one"
                }
                _ => {
                    first = Some(edge);
                    continue;
                }
            };
            let name = self.graph.name(signal.net);
            return Err(Fault::new(
                signal.line,
                format!("this latch's clock, {name}, {cause}"),
            ));
        }
        Ok(())
    }

    fn nets(&mut self, names: &[&'a [u8]]) -> Vec<usize> {
        names.iter().map(|name| self.net(name)).collect()
    }

    fn net(&mut self, name: &'a [u8]) -> usize {
        let fresh = self.nets.len();
        let net = *self.nets.entry(name).or_insert(fresh);
        if let (Naming::Names(names), true) = (&mut self.graph.naming, net == fresh) {
            names.push(name);
            let constant = (CONSTANTS.iter()).find(|it| name.eq_ignore_ascii_case(it.0.as_bytes()));
            self.constants
                .extend(constant.map(|&(_, cover)| (net, cover)));
        }
        net
    }
}
