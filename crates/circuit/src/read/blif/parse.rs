//! BLIF's statements, gathered into models. Keywords have any case.
//! A fault stays with its model, so a library's unused models may hold what is not supported.
//!
//! | statement | reading |
//! | --- | --- |
//! | `.model` | optional. The circuit is the model that no other uses, wherever it stands |
//! | `.subckt` | a copy of another model, with latches of its own. A port may be left open |
//! | `.inputs`, `.outputs`, `.clock`, `.conn`, `.barbuf` | as usual, with `\` to continue a line |
//! | `.names` | rows for 1 or rows for 0, with `-`. `$false`, `$true` and `$undef` need no table, and `$undef` is 0 |
//! | `.latch` | with no clock, or all on the same edge (`re` or `fe`) of one input or `.clock` |
//! | `.exdc`, `.attr`, `.param`, `.cname`, timing and area | ignored, as is a buffer that nothing reads |
//! | `.gate`, `.mlatch`, an undefined cell | refused, with the command that avoids them |
//! | `.blackbox`, `.search` | refused, if the circuit needs that model |
//!
//! A model with no `.end` is refused as truncated if it also has an undriven wire, no output, or a
//! last table with no rows.

use super::model::{Instance, Latch, Model, YOSYS};
use crate::netlist::MAX_WIRES;
use crate::read::lines::{Fault, Line, Lines, quote};
use crate::read::nets::{Signal, too_large};
use std::iter::Peekable;

const MAX_MODELS: usize = 1 << 20;

/// Notes, and figures of timing and area.
const IGNORED: &str = ".attr .attrib .param .cname .area .delay .and_gate_delay .wire \
    .wire_load_slope .input_arrival .default_input_arrival .output_required \
    .default_output_required .input_drive .default_input_drive .output_load .default_output_load \
    .max_input_load .default_max_input_load .cycle .clock_event .latch_order .no_merge";

struct Parser<'a> {
    lines: Peekable<Lines<'a>>,
    model: Model<'a>,
}

/// The file's models in their order. There is at least one.
pub fn models(lines: Lines<'_>) -> Result<Vec<Model<'_>>, Fault> {
    let mut parser = Parser {
        lines: lines.peekable(),
        model: Model::default(),
    };
    let mut models = Vec::new();
    while let Some(&first) = parser.lines.peek() {
        if models.len() == MAX_MODELS {
            let cause = format!("the file is past the limit of {MAX_MODELS} models");
            return Err(Fault::new(first.number, cause));
        }
        parser.model = Model::starting_at(first.number);
        parser.read_model()?;
        models.push(std::mem::take(&mut parser.model));
    }
    Ok(models)
}

fn is_command(line: &Line) -> bool {
    line.first().starts_with(b".")
}

fn begins_with(line: &Line, keyword: &str) -> bool {
    line.first().eq_ignore_ascii_case(keyword.as_bytes())
}

impl<'a> Parser<'a> {
    /// Reads up to the next `.model`. Only a limit makes it fail.
    fn read_model(&mut self) -> Result<(), Fault> {
        let mut is_first = true;
        while self
            .lines
            .peek()
            .is_some_and(|line| is_first || !begins_with(line, ".model"))
        {
            is_first = false;
            let (line, words) = self.next_statement()?;
            if let Err(fault) = self.read_statement(line, &words) {
                self.model.fault.get_or_insert(fault);
            }
            let Model {
                names,
                inputs,
                outputs,
                ..
            } = &self.model;
            if names.len().max(inputs.len()).max(outputs.len()) > MAX_WIRES {
                return Err(too_large(line.number));
            }
        }
        Ok(())
    }

    /// The words of the next line, which must exist, and of those that `\` joins to it.
    fn next_statement(&mut self) -> Result<(Line<'a>, Vec<&'a [u8]>), Fault> {
        const MAX_WORDS: usize = MAX_WIRES + 1;
        let first = self.lines.next().expect("the caller has seen a line");
        let mut words = Vec::new();
        let mut next = Some(first);
        while let Some(line) = next {
            let continued = line.text.strip_suffix(b"\\");
            let text = continued.unwrap_or(line.text);
            words.extend(Line { text, ..line }.words().take(MAX_WORDS + 1));
            if words.len() > MAX_WORDS {
                return Err(too_large(line.number));
            }
            self.model.last_line = line.number;
            next = continued.and_then(|_| self.lines.next_if(|line| !is_command(line)));
        }
        self.model.bytes += words.iter().map(|word| word.len()).sum::<usize>();
        self.model.bytes += words.len().saturating_sub(1);
        Ok((first, words))
    }

    fn read_statement(&mut self, line: Line, words: &[&'a [u8]]) -> Result<(), Fault> {
        let Some((keyword, names)) = words.split_first() else {
            return Ok(());
        };
        let model = &mut self.model;
        match (&keyword.to_ascii_lowercase()[..], names) {
            (b".end", _) => model.has_end = true,
            _ if model.has_end => {
                let cause = "only another `.model` can follow `.end`";
                return Err(Fault::new(line.number, cause));
            }
            // A name that has taken in padding, or a hole in the file, would pass for an undriven wire.
            _ if words.iter().any(|word| word.contains(&0)) => {
                return Err(line.fault("the line holds a NUL byte, so the file is damaged"));
            }
            (b".model", _) => model.name = names.first().copied().unwrap_or_default(),
            (b".inputs" | b".input", _) => {
                for name in names {
                    let net = model.net(name);
                    model.inputs.push(Signal::plain(net, line.number));
                }
            }
            (b".outputs" | b".output", _) => {
                for name in names {
                    let net = model.net(name);
                    model.outputs.push(Signal::plain(net, line.number));
                }
            }
            (b".clock", _) => {
                for name in names {
                    let net = model.net(name);
                    model.clocks.push(net);
                }
            }
            (b".names", [inputs @ .., output]) => {
                let cover = self.read_cover(inputs.len())?;
                self.model.add_table(inputs, output, &cover, line.number);
            }
            (b".conn" | b".barbuf", &[from, to]) => {
                model.add_table(&[from], to, b"11", line.number)
            }
            (b".latch", [next, output, rest @ ..]) if rest.len() <= 3 => {
                self.read_latch(line, next, output, rest)?;
            }
            (b".subckt", [cell, connections @ ..]) => {
                self.read_instance(line, cell, connections)?
            }
            (b".names" | b".conn" | b".barbuf" | b".latch" | b".subckt", _) => {
                let cause = format!("{} has too few or too many words", quote(keyword));
                return Err(line.fault(cause));
            }
            (b".gate" | b".mlatch", _) => {
                let cell = quote(names.first().unwrap_or(keyword));
                return Err(line.fault(format!(
                    "the cell {cell} is neither a table nor a plain latch; avoid such cells with {YOSYS}, or with `strash` in ABC"
                )));
            }
            (b".blackbox", _) => {
                model.is_black_box = true;
                let name = quote(model.name);
                return Err(line.fault(format!("the model {name} is a black box, with no gates")));
            }
            // Don't-care conditions allow other outputs, but the model's own are always right.
            (b".exdc", _) => {
                let is_inside =
                    |line: &Line| !begins_with(line, ".end") && !begins_with(line, ".model");
                while self.lines.next_if(is_inside).is_some() {}
            }
            (other, _) if IGNORED.split(' ').any(|known| known.as_bytes() == other) => {}
            ([b'.', ..], _) => {
                return Err(line.fault(format!("{} is not supported", quote(keyword))));
            }
            _ => return Err(line.fault(format!("{} stands outside any `.names`", quote(keyword)))),
        }
        Ok(())
    }

    fn read_cover(&mut self, inputs: usize) -> Result<Vec<u8>, Fault> {
        let mut cover = Vec::new();
        while self.lines.peek().is_some_and(|line| !is_command(line)) {
            let (line, words) = self.next_statement()?;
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

    /// `rest` is `[type control] [initial]`. An initial 2 or 3 states no value.
    fn read_latch(
        &mut self,
        line: Line,
        next: &'a [u8],
        output: &'a [u8],
        rest: &[&'a [u8]],
    ) -> Result<(), Fault> {
        let (clock, initial) = rest.split_at(rest.len() / 2 * 2);
        let initial = match initial {
            [b"0"] => Some(false),
            [b"1"] => Some(true),
            [] | [b"2" | b"3"] => None,
            [other, ..] => {
                let found = quote(other);
                return Err(line.fault(format!("a latch starts at 0, 1, 2 or 3, not at {found}")));
            }
        };
        let edge = match *clock {
            [kind, control] => self.read_edge(line, kind, control)?,
            _ => None,
        };
        let latch = Latch {
            next: Signal::plain(self.model.net(next), line.number),
            net: self.model.net(output),
            initial,
            edge,
        };
        self.model.latches.push(latch);
        Ok(())
    }

    fn read_edge(
        &mut self,
        line: Line,
        kind: &[u8],
        control: &'a [u8],
    ) -> Result<Option<Signal>, Fault> {
        match &kind.to_ascii_lowercase()[..] {
            b"re" | b"fe" | b"ah" | b"al" | b"as" if control.eq_ignore_ascii_case(b"nil") => {
                Ok(None)
            }
            edge @ (b"re" | b"fe") => Ok(Some(Signal {
                net: self.model.net(control),
                negated: edge == b"fe",
                line: line.number,
            })),
            _ => Err(line.fault(format!(
                "a latch of type {} is not supported: it must take a clock's edge, `re` or `fe`",
                quote(kind)
            ))),
        }
    }

    fn read_instance(
        &mut self,
        line: Line,
        model: &'a [u8],
        words: &[&'a [u8]],
    ) -> Result<(), Fault> {
        let mut connections = Vec::new();
        let mut malformed = None;
        for word in words {
            match word.iter().position(|&byte| byte == b'=') {
                Some(at) if at + 1 == word.len() => {} // The port is left open.
                Some(at) => connections.push((&word[..at], self.model.net(&word[at + 1..]))),
                None => malformed = malformed.or(Some(word)),
            }
        }
        // Even a faulty use shows that the other model is not the top.
        self.model.instances.push(Instance {
            model,
            line: line.number,
            connections,
        });
        match malformed {
            Some(word) => {
                Err(line.fault(format!("expected `port=wire`, but found {}", quote(word))))
            }
            None => Ok(()),
        }
    }
}
