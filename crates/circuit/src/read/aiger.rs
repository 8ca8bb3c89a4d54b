//! AIGER, in ASCII and binary, up to version 1.9. A literal is twice a variable, plus 1 if negated.
//! Bad-state properties follow the outputs; the other properties are read and left out.
//!
//! The last line's end is required wherever one more digit would give another valid literal. The
//! binary form is no text, so a copy whose line ends were converted is refused. A symbol for a wire
//! that does not exist is left out, with a warning.

use super::lines::{Fault, Guesses, Line, Lines, quote};
use super::nets::{Naming, Nets, Signal, too_large};
use crate::netlist::{Circuit, MAX_WIRES};
use std::ops::RangeInclusive;

pub const CONVERTED: &str =
    "this binary AIGER file was converted as text, which damages it; copy it again as binary";

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Ascii,
    /// Inputs, latches and gates are numbered in order, so no line states its own literal.
    Binary,
}

struct Reader<'a> {
    lines: Lines<'a>,
    nets: Nets<'a>,
    form: Form,
    max_literal: usize,
    /// The lines of the latches with no initial value.
    unstated_latches: Vec<usize>,
}

/// The name of an input (`i`), an output (`o`) or a bad state (`b`).
struct Symbol<'a> {
    kind: u8,
    index: Option<usize>,
    name: &'a [u8],
    line: usize,
}

pub fn read(mut lines: Lines, form: Form, guesses: &mut Guesses) -> Result<Circuit, Fault> {
    let start = lines.rest;
    let first = lines.next().expect("the format was told from this line");
    let so_far = &start[..start.len() - lines.rest.len()];
    if form == Form::Binary && so_far.contains(&b'\r') {
        return Err(Fault::new(first.number, CONVERTED));
    }
    let [
        variables,
        inputs,
        latches,
        outputs,
        gates,
        bad,
        constraints,
        justice,
        fairness,
    ] = header(first, form, &lines)?;
    let mut reader = Reader {
        lines,
        nets: Nets::new(Naming::Literals),
        form,
        max_literal: 2 * variables + 1,
        unstated_latches: Vec::new(),
    };
    reader.nets.gate(0, &[], b"", first.number)?;

    let input_nets: Result<Vec<_>, _> = (1..=inputs).map(|net| reader.input(net)).collect();
    reader.nets.inputs(input_nets?.into_iter())?;
    (1..=latches).try_for_each(|index| reader.latch(inputs + index))?;
    let output_signals = reader.signals(outputs + bad, "an output")?;
    reader.signals(constraints, "a constraint")?;
    let mut liveness = fairness;
    for _ in 0..justice {
        let (size, _) = reader.numbers(1..=1, "the size of a justice property")?;
        liveness = liveness.saturating_add(size[0]);
    }
    reader.signals(liveness, "a justice or fairness literal")?;
    // Binary gates count as one line, which the first symbol shares.
    let text_lines = reader.lines.number;
    if form == Form::Binary && gates > 0 && !reader.lines.rest.is_empty() {
        reader.lines.number += 1;
    }
    for index in 1..=gates {
        reader.and(inputs + latches + index)?;
    }
    if form == Form::Binary {
        reader.lines.number = text_lines;
    }
    let symbols = reader.symbols()?;
    guesses.latches_start_at_0(&reader.unstated_latches);

    let mut nets = reader.nets;
    nets.build_gates()?;
    nets.outputs(output_signals.into_iter())?;
    let mut circuit = nets.finish()?;
    name_ports(&mut circuit, symbols, outputs, guesses);
    Ok(circuit)
}

/// The bad states come after the first `outputs` of the circuit's outputs.
fn name_ports(circuit: &mut Circuit, symbols: Vec<Symbol>, outputs: usize, guesses: &mut Guesses) {
    let mut first_stray = None;
    for symbol in symbols {
        let (names, mut places) = match symbol.kind {
            b'i' => (&mut circuit.input_names, 0..circuit.inputs.len()),
            b'o' => (&mut circuit.output_names, 0..outputs),
            _ => (&mut circuit.output_names, outputs..circuit.outputs.len()),
        };
        match symbol.index.and_then(|index| places.nth(index)) {
            Some(place) => names.push((place, String::from_utf8_lossy(symbol.name).into_owned())),
            None => first_stray = first_stray.or(Some(symbol.line)),
        }
    }
    if let Some(line) = first_stray {
        guesses.add(
            line,
            "this symbol names no wire that the header counts, and is left out",
        );
    }
}

fn header(line: Line, form: Form, lines: &Lines) -> Result<[usize; 9], Fault> {
    let given = line.numbers(line.words().skip(1))?;
    if !(5..=9).contains(&given.len()) {
        return Err(line.fault("the header needs the counts M I L O A, and at most B C J F more"));
    }
    let counts: [usize; 9] = std::array::from_fn(|at| given.get(at).copied().unwrap_or(0));
    let [_, inputs, latches, outputs, gates, bad, ..] = counts;
    let variables = line.within_limit(&counts[..1], "variables")?;
    let defined = line.within_limit(&[inputs, latches, gates], "inputs, latches and gates")?;
    line.within_limit(&[outputs, bad], "outputs")?;
    let properties = line.within_limit(&counts[5..], "properties")?;
    if defined > variables {
        return Err(line.fault(format!(
            "the header claims {defined} inputs, latches and gates, but only {variables} variables"
        )));
    }
    // Each takes at least 2 bytes, but for a missing last line end.
    let listed = defined + outputs + properties - if form == Form::Binary { inputs } else { 0 };
    if 2 * listed > lines.rest.len() + 1 {
        let cause = format!(
            "the file is truncated: it is too short for the {listed} entries that its header claims"
        );
        return Err(Fault::new(line.number, cause));
    }
    Ok(counts)
}

impl<'a> Reader<'a> {
    fn numbers(
        &mut self,
        count: RangeInclusive<usize>,
        what: &str,
    ) -> Result<(Vec<usize>, Line<'a>), Fault> {
        let Some(line) = self.lines.next() else {
            return Err(self
                .lines
                .truncated(format!("it ends where {what} should be")));
        };
        match line.numbers(line.words()) {
            Ok(numbers) if count.contains(&numbers.len()) => Ok((numbers, line)),
            _ => Err(line.fault(format!("expected {what}, but found {}", quote(line.text)))),
        }
    }

    fn literals(
        &mut self,
        count: RangeInclusive<usize>,
        what: &str,
    ) -> Result<(Vec<usize>, Line<'a>), Fault> {
        let (literals, line) = self.numbers(count, what)?;
        let max = self.max_literal;
        if let Some(literal) = literals.iter().find(|&&literal| literal > max) {
            return Err(line.fault(format!(
                "literal {literal} is past the header's largest, {max}"
            )));
        }
        if line.is_open
            && literals
                .last()
                .is_some_and(|last| (1..=max / 10).contains(last))
        {
            return Err(line.fault("the last literal needs a line end, to show that it is whole"));
        }
        Ok((literals, line))
    }

    fn input(&mut self, net: usize) -> Result<(usize, usize), Fault> {
        if self.form == Form::Binary {
            return Ok((net, self.lines.number));
        }
        let (literals, line) = self.literals(1..=1, "an input")?;
        Ok((defined(literals[0], line)?, line.number))
    }

    /// A latch that is reset to its own literal has no stated value, and starts at 0.
    fn latch(&mut self, net: usize) -> Result<(), Fault> {
        let own = usize::from(self.form == Form::Ascii);
        let (mut literals, line) = self.literals(own + 1..=own + 2, "a latch")?;
        let net = match self.form {
            Form::Ascii => defined(literals.remove(0), line)?,
            Form::Binary => net,
        };
        let reset = literals.get(1).copied().unwrap_or(0);
        if reset > 1 && reset != 2 * net {
            return Err(line.fault(format!(
                "a latch resets to 0, 1 or its own literal, not to {reset}"
            )));
        }
        if reset > 1 {
            self.unstated_latches.push(line.number);
        }
        self.nets.latch(net, reset == 1, signal(literals[0], line))
    }

    fn signals(&mut self, count: usize, what: &str) -> Result<Vec<Signal>, Fault> {
        let one = |_| {
            self.literals(1..=1, what)
                .map(|(literals, line)| signal(literals[0], line))
        };
        (0..count).map(one).collect()
    }

    fn and(&mut self, net: usize) -> Result<(), Fault> {
        let (net, operands, line) = match self.form {
            Form::Ascii => {
                let (literals, line) = self.literals(3..=3, "an AND gate")?;
                (
                    defined(literals[0], line)?,
                    [literals[1], literals[2]],
                    line.number,
                )
            }
            Form::Binary => {
                let first = self.below(2 * net, net)?;
                (net, [first, self.below(first, net)?], self.lines.number)
            }
        };
        let [a, b] = operands.map(|literal| b"10"[literal % 2]);
        self.nets.gate(
            net,
            &operands.map(|literal| literal / 2),
            &[a, b, b'1'],
            line,
        )
    }

    /// `literal` less the next difference, which has 7 bits to a byte, lowest first.
    fn below(&mut self, literal: usize, net: usize) -> Result<usize, Fault> {
        let line = self.lines.number;
        let gate = 2 * net;
        let mut difference = 0;
        for shift in [0, 7, 14, 21] {
            let Some(&byte) = self.lines.rest.split_off_first() else {
                let cause = format!("the file is truncated: it ends in the gate of literal {gate}");
                return Err(Fault::new(line, cause));
            };
            difference |= usize::from(byte & 0x7f) << shift;
            if byte < 0x80 && difference <= literal {
                return Ok(literal - difference);
            } else if byte < 0x80 {
                break;
            }
        }
        Err(Fault::new(
            line,
            format!("the binary gate of literal {gate} is damaged: an operand is below 0"),
        ))
    }

    /// The ports' names. What is no symbol here means that the header counts too few gates.
    fn symbols(&mut self) -> Result<Vec<Symbol<'a>>, Fault> {
        let mut symbols = Vec::new();
        for line in &mut self.lines {
            let word = line.first();
            let name = line.text.trim_ascii_start()[word.len()..].trim_ascii_start();
            match word.to_ascii_lowercase()[..] {
                [kind @ (b'i' | b'o' | b'b'), b'0'..=b'9', ..] if !name.is_empty() => {
                    if symbols.len() == MAX_WIRES {
                        return Err(too_large(line.number));
                    }
                    let digits = str::from_utf8(&word[1..]).ok();
                    let index = digits.and_then(|digits| digits.parse().ok());
                    symbols.push(Symbol {
                        kind,
                        index,
                        name,
                        line: line.number,
                    });
                }
                [
                    b'i' | b'l' | b'o' | b'b' | b'c' | b'j' | b'f',
                    b'0'..=b'9',
                    ..,
                ] => {}
                [b'c', ..] => break,
                _ => {
                    return Err(line.fault(format!(
                        "expected a symbol or `c` after all that the header claims, but found {}",
                        quote(line.text)
                    )));
                }
            }
        }
        Ok(symbols)
    }
}

/// The net of a literal that a line defines.
fn defined(literal: usize, line: Line) -> Result<usize, Fault> {
    if literal < 2 || literal % 2 == 1 {
        return Err(line.fault(format!(
            "literal {literal} cannot be defined: it is constant or negated"
        )));
    }
    Ok(literal / 2)
}

fn signal(literal: usize, line: Line) -> Signal {
    Signal {
        net: literal / 2,
        negated: literal % 2 == 1,
        line: line.number,
    }
}
