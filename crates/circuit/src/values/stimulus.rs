//! A circuit's clear inputs over time, from the words of a command line: a number for each group
//! in turn, or `name=number` for each port.

use super::error::{ValueError, describe_ports};
use super::hex::{self, Number};
use crate::netlist::Circuit;
use crate::ports::{Port, group_ranges};
use crate::text::escape;
use std::collections::{BTreeMap, HashMap};

/// A circuit's clear input bits over time.
///
/// ```
/// use fpt_circuit::values::Stimulus;
///
/// let circuit = fpt_circuit::parse("example", b".inputs a[0] a[1] go\n.outputs go\n.end")?;
/// let stimulus = Stimulus::parse(&circuit, &["go=0,1", "a=2"], 2)?;
/// assert_eq!(stimulus.bits(1), [false, true, true]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Stimulus {
    cycles: usize,
    /// The circuit's input wires.
    width: usize,
    is_by_name: bool,
    columns: Vec<Column>,
}

/// One group or port.
#[derive(Debug)]
struct Column {
    port: Port,
    /// A number for each cycle, or one for all.
    numbers: Vec<Number>,
}

/// For the index of each port that is named, the words that follow its name.
pub(super) type Assignments<'w> = BTreeMap<usize, Vec<&'w str>>;

impl Stimulus {
    /// Reads `words` for this many `cycles`. By name, they may leave out any port.
    ///
    /// # Errors
    /// If a word is no hex number or names no port, or the numbers do not fit the wires or the cycles.
    pub fn parse(
        circuit: &Circuit,
        words: &[impl AsRef<str>],
        cycles: usize,
    ) -> Result<Self, ValueError> {
        let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
        if words.iter().any(|word| word.contains('=')) {
            let ports = circuit.input_ports();
            return Self::by_name(&ports, &assignments(&ports, &words)?, cycles);
        }
        let values: Vec<&str> = words.into_iter().flat_map(pieces).collect();
        Self::by_place(circuit, &values, cycles)
    }

    fn by_place(circuit: &Circuit, values: &[&str], cycles: usize) -> Result<Self, ValueError> {
        let widths = circuit.input_widths();
        let is_given_once = values.len() == widths.len();
        if !is_given_once && values.len() != widths.len().saturating_mul(cycles) {
            return Err(wrong_count(circuit, values.len()));
        }
        let column = |wires| Column {
            port: Port::new("", wires),
            numbers: Vec::new(),
        };
        let mut columns: Vec<Column> = group_ranges(widths).map(column).collect();
        for (index, value) in values.iter().enumerate() {
            let group = index % widths.len();
            let cycles_covered = if is_given_once { cycles } else { 1 };
            let numbers = hex::parse(value, widths[group], cycles_covered).map_err(|cause| {
                ValueError::new(format!("input {}, `{}`, {cause}", index + 1, escape(value)))
            })?;
            columns[group].numbers.extend(numbers);
        }
        Ok(Self {
            cycles,
            width: circuit.inputs.len(),
            is_by_name: false,
            columns,
        })
    }

    /// `ports` are all of the circuit's inputs.
    pub(super) fn by_name(
        ports: &[Port],
        assignments: &Assignments,
        cycles: usize,
    ) -> Result<Self, ValueError> {
        let mut columns = Vec::new();
        for (&index, values) in assignments {
            let port = ports[index].clone();
            let name = escape(&port.name);
            let cycles_covered = match values.len() {
                0 => return Err(ValueError::new(format!("`{name}=` has no value"))),
                1 => cycles,
                count if count == cycles => 1,
                count => {
                    return Err(ValueError::new(format!(
                        "`{name}` has {count} values, but --cycles is {cycles}; give one for all cycles, or one for each"
                    )));
                }
            };
            let mut numbers = Vec::new();
            for value in values {
                let parsed = hex::parse(value, port.wires.len(), cycles_covered);
                let refuse = |cause| ValueError::new(format!("`{name}={}` {cause}", escape(value)));
                numbers.extend(parsed.map_err(refuse)?);
            }
            columns.push(Column { port, numbers });
        }
        Ok(Self {
            cycles,
            width: ports.iter().map(|port| port.wires.len()).sum(),
            is_by_name: true,
            columns,
        })
    }

    /// The cycles that it covers.
    pub fn cycles(&self) -> usize {
        self.cycles
    }

    /// Whether the words named ports.
    pub fn is_by_name(&self) -> bool {
        self.is_by_name
    }

    /// The ports that were left out, but for those that nothing reads, such as a clock.
    pub fn missing_ports(&self, circuit: &Circuit) -> Vec<Port> {
        let mut is_given = vec![false; self.width];
        for &wire in self.columns.iter().flat_map(|column| &column.port.wires) {
            is_given[wire] = true;
        }
        missing_ports(circuit, &is_given)
    }

    /// Checks that it settles every output.
    ///
    /// # Errors
    /// If there are [`Self::missing_ports`].
    pub fn check_complete(&self, circuit: &Circuit) -> Result<(), ValueError> {
        refuse_missing(&self.missing_ports(circuit))
    }

    /// All of the circuit's inputs in one cycle. A port that was left out is 0.
    pub fn bits(&self, cycle: usize) -> Vec<bool> {
        let mut bits = vec![false; self.width];
        for column in &self.columns {
            for (&wire, &bit) in column.port.wires.iter().zip(column.number(cycle)) {
                bits[wire] = bit;
            }
        }
        bits
    }

    /// The width of each group or port that was given.
    pub fn widths(&self) -> Vec<usize> {
        self.columns
            .iter()
            .map(|column| column.port.wires.len())
            .collect()
    }

    /// The bits of each group or port that was given, in one cycle.
    pub fn groups(&self, cycle: usize) -> impl Iterator<Item = Vec<bool>> {
        self.columns.iter().map(move |column| {
            let mut bits = column.number(cycle).clone();
            bits.resize(column.port.wires.len(), false);
            bits
        })
    }

    /// The ports that were named, with their wires counted through one cycle's [`Self::groups`].
    pub fn named_ports(&self) -> Vec<Port> {
        if !self.is_by_name {
            return Vec::new();
        }
        let widths = self.widths();
        let columns = self.columns.iter().zip(group_ranges(&widths));
        columns
            .map(|(column, wires)| Port::new(&column.port.name, wires))
            .collect()
    }
}

impl Column {
    fn number(&self, cycle: usize) -> &Number {
        &self.numbers[cycle % self.numbers.len()]
    }
}

/// The values in one word. It may be a whole file's text, with a byte-order mark.
fn pieces(word: &str) -> impl Iterator<Item = &str> {
    let is_separator = |c: char| c == ',' || c == '\u{feff}' || c.is_whitespace();
    word.split(is_separator).filter(|piece| !piece.is_empty())
}

/// Sorts the values by port. A value with no name belongs to the name before it.
pub(super) fn assignments<'w>(
    ports: &[Port],
    words: &[&'w str],
) -> Result<Assignments<'w>, ValueError> {
    let indexed = ports.iter().enumerate();
    let by_name: HashMap<&str, usize> = indexed.map(|(index, port)| (&*port.name, index)).collect();
    let refuse = |cause: String| {
        ValueError::new(format!("{cause}; the ports are: {}", describe_ports(ports)))
    };

    let mut assignments = Assignments::new();
    let mut current = None;
    for word in words {
        // A name may itself hold a space or a comma.
        let is_one_assignment = word
            .rsplit_once('=')
            .is_some_and(|(name, _)| by_name.contains_key(name));
        let parts = if is_one_assignment {
            vec![*word]
        } else {
            pieces(word).collect()
        };
        for part in parts {
            let values = match part.rsplit_once('=') {
                Some((name, values)) => {
                    let unknown = || refuse(format!("the circuit has no input `{}`", escape(name)));
                    current = Some(*by_name.get(name).ok_or_else(unknown)?);
                    values
                }
                None => part,
            };
            let nameless = || refuse(format!("`{}` needs a name, as in NAME=HEX", escape(part)));
            let port = current.ok_or_else(nameless)?;
            assignments.entry(port).or_default().extend(pieces(values));
        }
    }
    Ok(assignments)
}

/// The ports with a wire that the circuit reads and that is not given.
pub(super) fn missing_ports(circuit: &Circuit, is_given: &[bool]) -> Vec<Port> {
    let is_in_use = circuit.inputs_in_use();
    let mut ports = circuit.input_ports();
    ports.retain(|port| {
        port.wires
            .iter()
            .any(|&wire| is_in_use[wire] && !is_given[wire])
    });
    ports
}

pub(super) fn refuse_missing(ports: &[Port]) -> Result<(), ValueError> {
    match ports {
        [] => Ok(()),
        _ => Err(ValueError::new(format!(
            "these inputs have no value: {}",
            describe_ports(ports)
        ))),
    }
}

fn wrong_count(circuit: &Circuit, given: usize) -> ValueError {
    let widths = circuit.input_widths();
    let needed = widths.len();
    let ports = circuit.input_ports();
    let advice = if ports.len() > needed {
        // Where a file has more ports than groups, more numbers are likelier ports than cycles.
        format!(
            "; give the ports by name, as NAME=HEX: {}",
            describe_ports(&ports)
        )
    } else if given > needed && given.is_multiple_of(needed) {
        format!("; is --cycles {} meant?", given / needed)
    } else {
        String::new()
    };
    ValueError::new(format!(
        "the circuit takes {needed} --input a cycle, with the widths {widths:?}, but got {given}{advice}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::parse;

    fn groups(circuit: &Circuit, words: &[&str], cycles: usize) -> Result<String, ValueError> {
        let stimulus = Stimulus::parse(circuit, words, cycles)?;
        stimulus.check_complete(circuit)?;
        let groups = (0..cycles).flat_map(|cycle| stimulus.groups(cycle));
        Ok(Vec::from_iter(groups.map(|bits| hex::hex(&bits))).join(" "))
    }

    fn unnamed(widths: &[usize]) -> Circuit {
        let mut circuit = Circuit::new();
        for &width in widths {
            circuit.input(width);
        }
        circuit
    }

    /// The ports `a` of 2 bits and `x, y`, and a clock that nothing reads.
    fn named() -> Circuit {
        let text = "aag 4 4 0 3 0\n2\n4\n6\n8\n2\n4\n6\ni0 a[1]\ni1 x, y\ni2 a[0]\ni3 clock\n";
        parse("f", text.as_bytes()).unwrap()
    }

    #[test]
    fn inputs_hold_or_change_with_the_cycles() {
        for (word, widths, cycles, expected) in [
            ("0XA_b 0001", &[8, 1][..], 1, "ab 1"),
            ("\u{feff}3\r\n1f\r\n", &[2, 5], 2, "3 1f 3 1f"),
            ("1,2, 3 4", &[2, 8], 2, "1 02 3 04"),
            ("321 7", &[2, 3], 3, "3 7 2 7 1 7"),
            ("0102", &[8], 2, "01 02"),
            ("0x01", &[4], 2, "1 1"),
            ("00", &[4], 2, "0 0"),
            ("", &[], 5, ""),
            ("in1=1f,in0=2", &[2, 5], 1, "2 1f"),
        ] {
            assert_eq!(groups(&unnamed(widths), &[word], cycles).unwrap(), expected);
        }
    }

    #[test]
    fn a_bad_value_is_named_with_its_cause() {
        for (word, widths, cycles, cause) in [
            (
                "1 20",
                &[1, 5][..],
                1,
                "input 2, `20`, is too wide: it needs 6 bits, and its group has 5",
            ),
            ("14", &[2], 2, "in cycle 2 is too wide"),
            ("123", &[4], 2, "give --cycles 3"),
            ("01", &[4], 2, "one number or one for each cycle"),
            ("0x", &[4], 1, "not a hex number"),
            ("é", &[4], 1, "not a hex number"),
            (
                "1",
                &[4, 4],
                1,
                "takes 2 --input a cycle, with the widths [4, 4], but got 1",
            ),
            ("1 2 3", &[4], 2, "is --cycles 3 meant?"),
            ("1", &[], 1, "takes 0 --input"),
        ] {
            let error = groups(&unnamed(widths), &[word], cycles).unwrap_err();
            assert!(error.cause.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_port_takes_its_cycles_in_any_form_and_a_clock_may_be_left_out() {
        for words in [
            &["a=1,2", "x, y=1"][..],
            &["x, y=1", "a=1", "2"],
            &["a=1", "x, y=1", "a=0x2", "x, y=1"],
            &["a=12", "x, y=11"],
        ] {
            assert_eq!(groups(&named(), words, 2).unwrap(), "1 1 2 1");
            let stimulus = Stimulus::parse(&named(), words, 2).unwrap();
            assert_eq!(stimulus.bits(0), [false, true, true, false]);
        }
    }

    #[test]
    fn a_bad_name_is_refused_with_the_ports() {
        for (word, cause) in [
            (
                "A=1",
                "no input `A`; the ports are: a (2 bits), x, y, clock",
            ),
            ("1 a=1", "`1` needs a name"),
            ("a=1", "these inputs have no value: x, y"),
            ("a=", "`a=` has no value"),
            ("a=4", "`a=4` is too wide"),
            ("a=1 a=2", "`a` has 2 values, but --cycles is 1"),
            (
                "1 2 1",
                "got 3; give the ports by name, as NAME=HEX: a (2 bits)",
            ),
        ] {
            let error = groups(&named(), &[word], 1).unwrap_err();
            assert!(error.cause.contains(cause), "{error}");
        }
    }
}
