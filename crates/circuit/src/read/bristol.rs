//! Bristol Fashion and the old Bristol format. They differ in the header alone: inputs are the
//! first wires, outputs the last, and each line is one gate.
//!
//! The header is required, since nothing else tells which wires are outputs, or whether gates are
//! missing. `LOR` is JIGG's name for `OR`.

use super::lines::{Fault, Line, Lines, quote};
use super::nets::{Naming, Nets, Signal};
use crate::netlist::Circuit;

/// Each gate of one output: its name, its inputs and its cover.
const GATES: &[(&str, usize, &str)] = &[
    ("XOR", 2, "011101"),
    ("AND", 2, "111"),
    ("INV", 1, "01"),
    ("NOT", 1, "01"),
    ("EQW", 1, "11"),
    ("OR", 2, "000"),
    // JIGG's name for it.
    ("LOR", 2, "000"),
    ("NAND", 2, "110"),
    ("NOR", 2, "001"),
    ("XNOR", 2, "001111"),
];

const SHORTEST_GATE: usize = "1 1 0 0 EQ".len();

struct Header {
    gates: usize,
    wires: usize,
    /// The widths of the groups, and the line that gives them.
    inputs: (Vec<usize>, usize),
    outputs: (Vec<usize>, usize),
}

pub fn read(mut lines: Lines) -> Result<Circuit, Fault> {
    let Header {
        gates,
        wires,
        inputs,
        outputs,
    } = header(&mut lines)?;
    let mut nets = Nets::new(Naming::Wires);
    let mut start = 0;
    for width in inputs.0 {
        nets.inputs((start..start + width).map(|net| (net, inputs.1)))?;
        start += width;
    }
    for done in 0..gates {
        let Some(line) = lines.next() else {
            return Err(lines.truncated(format!("it has {done} of its header's {gates} gates")));
        };
        gate(line, wires, &mut nets)?;
    }
    if let Some(line) = lines.next() {
        let cause = format!("the header claims {gates} gates, but more follows them");
        return Err(Fault::new(line.number, cause));
    }
    nets.build_gates()?;
    let mut start = wires - outputs.0.iter().sum::<usize>();
    for width in outputs.0 {
        nets.outputs((start..start + width).map(|net| Signal::plain(net, outputs.1)))?;
        start += width;
    }
    nets.finish()
}

fn header(lines: &mut Lines) -> Result<Header, Fault> {
    let is_header = |line: &Line| line.words().flatten().all(u8::is_ascii_digit);
    let rows: Vec<Line> = lines.clone().take(3).take_while(is_header).collect();
    let numbers = |line: Line| line.numbers(line.words());
    let first = lines.next().expect("the format was told from this line");
    if first.words().count() != 2 {
        return Err(first.fault(
            "the header is missing: Bristol begins with the counts of gates and wires, and AIGER with `aag`",
        ));
    }
    let counts = numbers(first)?;
    let gates = first.within_limit(&counts[..1], "gates")?;
    let wires = first.within_limit(&counts[1..], "wires")?;

    let groups = |line: Line, what| match numbers(line)?.split_first() {
        Some((&count, widths)) if count == widths.len() => Ok(widths.to_vec()),
        _ => Err(line.fault(format!(
            "expected the count of {what} groups, and a width for each"
        ))),
    };
    let (inputs, outputs) = match rows[..] {
        [_, ins, outs] => (
            (groups(ins, "input")?, ins),
            (groups(outs, "output")?, outs),
        ),
        [_, old] if old.words().count() == 3 => {
            let widths = numbers(old)?;
            ((widths[..2].to_vec(), old), (widths[2..].to_vec(), old))
        }
        _ => {
            let cause = "the header lacks the widths of the inputs and outputs";
            return Err(match lines.nth(rows.len() - 1) {
                Some(line) => line.fault(cause),
                None => lines.truncated(cause),
            });
        }
    };
    lines.nth(rows.len() - 2);
    for ((widths, line), what) in [(&inputs, "inputs"), (&outputs, "outputs")] {
        let sum = line.within_limit(widths, what)?;
        if sum > wires {
            return Err(line.fault(format!(
                "the header claims {sum} {what}, but only {wires} wires"
            )));
        }
    }
    if gates * SHORTEST_GATE > lines.rest.len() {
        return Err(lines.truncated(format!("it is too short for its header's {gates} gates")));
    }
    Ok(Header {
        gates,
        wires,
        inputs: (inputs.0, inputs.1.number),
        outputs: (outputs.0, outputs.1.number),
    })
}

fn gate(line: Line, wires: usize, nets: &mut Nets) -> Result<(), Fault> {
    let mut words = line.words();
    let name = words.next_back().unwrap_or_default();
    let is = |kind: &str| name.eq_ignore_ascii_case(kind.as_bytes());
    let numbers = line.numbers(words)?;
    let (inputs, outputs) = match numbers[..] {
        [ins, outs, ref listed @ ..] if ins.checked_add(outs) == Some(listed.len()) => {
            listed.split_at(ins)
        }
        _ => {
            return Err(line.fault(
                "expected a gate: its counts of inputs and outputs, that many wires, and its name",
            ));
        }
    };
    let read = if is("EQ") { &[] } else { inputs };
    if let Some(net) = read.iter().chain(outputs).find(|&&net| net >= wires) {
        return Err(line.fault(format!("wire {net} is past the header's {wires} wires")));
    }

    let known = GATES.iter().find(|gate| is(gate.0));
    match (known, inputs, outputs) {
        (Some(&(_, arity, cover)), _, &[net]) if inputs.len() == arity => {
            nets.gate(net, inputs, cover.as_bytes(), line.number)
        }
        _ if is("EQ") && line.is_open => {
            Err(line.fault("a last `EQ` needs a line end, to tell it from `EQW`"))
        }
        (_, &[bit @ (0 | 1)], &[net]) if is("EQ") => nets.gate(net, &[], &b"1"[..bit], line.number),
        _ if is("EQ") => Err(line.fault("`EQ` takes the constant 0 or 1, and has one output")),
        _ if is("MAND") && inputs.len() == 2 * outputs.len() => {
            for (index, &net) in outputs.iter().enumerate() {
                let pair = [inputs[index], inputs[outputs.len() + index]];
                nets.gate(net, &pair, b"111", line.number)?;
            }
            Ok(())
        }
        _ if known.is_some() || is("MAND") => Err(line.fault(format!(
            "{} cannot have {} inputs and {} outputs",
            quote(name),
            inputs.len(),
            outputs.len()
        ))),
        _ => {
            let names: Vec<_> = GATES.iter().map(|gate| gate.0).collect();
            let (name, names) = (quote(name), names.join(", "));
            Err(line.fault(format!(
                "unknown gate {name}: the gates are {names}, EQ and MAND"
            )))
        }
    }
}
