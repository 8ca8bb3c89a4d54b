//! A circuit's inputs from several parties: files of bits that name their ports, files that do
//! not, and clear values. Names are matched first, and the other files fill what is left in order.
//!
//! A sole file without names takes all of the open groups, and several such files take one each.
//! Beside other inputs, such a file covers several cycles only if their number is stated. A port
//! that the circuit lacks is left out, with a warning.

use super::error::{ValueError, describe_ports};
use super::limits::MAX_CYCLES;
use super::stimulus::{self, Stimulus};
use crate::netlist::Circuit;
use crate::ports::{Port, group_ranges};
use crate::text::escape;
use std::collections::HashMap;

/// The bits of one file, which are ciphertexts on a server.
#[derive(Debug)]
pub struct Supply<T> {
    /// Each group's bits, for one cycle after another.
    pub groups: Vec<Vec<T>>,
    /// None, or ports that hold each bit of a cycle once.
    pub ports: Vec<Port>,
}

/// Every input of a circuit in every cycle.
///
/// ```
/// use fpt_circuit::Port;
/// use fpt_circuit::values::{Inputs, Supply};
///
/// let circuit = fpt_circuit::parse("example", b".inputs a b\n.outputs a b\n.end")?;
/// let file = Supply { groups: vec![vec!['x']], ports: vec![Port::new("b", [0])] };
/// let inputs = Inputs::connect(&circuit, vec![file], &["a=1"], None)?;
/// assert_eq!(inputs.of_cycle(0, |bit| if bit { '1' } else { '0' }), ['1', 'x']);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Inputs<T> {
    clear: Stimulus,
    feeds: Vec<Feed<T>>,
    guesses: Vec<(usize, String)>,
}

/// A supply that has found its wires.
#[derive(Debug)]
struct Feed<T> {
    supply: usize,
    cycles: usize,
    bits: Vec<T>,
    /// For each bit of a cycle, the input that it goes to.
    targets: Vec<Option<usize>>,
}

/// The work of [`Inputs::connect`].
struct Wiring<'c, T> {
    circuit: &'c Circuit,
    is_given: Vec<bool>,
    feeds: Vec<Feed<T>>,
    guesses: Vec<(usize, String)>,
}

impl<T: Clone> Inputs<T> {
    /// Joins `supplies` and the `clear` words, each `name=hex`, to the circuit's inputs. Without
    /// `cycles`, there are as many as the supplies cover. Values for one cycle hold for all.
    ///
    /// # Errors
    /// If an input that the circuit reads has no value or two, or the widths or cycles differ.
    pub fn connect(
        circuit: &Circuit,
        supplies: Vec<Supply<T>>,
        clear: &[impl AsRef<str>],
        cycles: Option<usize>,
    ) -> Result<Self, ValueError> {
        let ports = circuit.input_ports();
        let words: Vec<&str> = clear.iter().map(AsRef::as_ref).collect();
        let assignments = stimulus::assignments(&ports, &words)?;
        let mut wiring = Wiring {
            circuit,
            is_given: vec![false; circuit.inputs.len()],
            feeds: Vec::new(),
            guesses: Vec::new(),
        };
        for &wire in assignments.keys().flat_map(|&index| &ports[index].wires) {
            wiring.is_given[wire] = true;
        }

        let is_one_file = supplies.len() == 1 && assignments.is_empty();
        let by_name: HashMap<&str, &Port> = ports.iter().map(|port| (&*port.name, port)).collect();
        let mut nameless = Vec::new();
        for (index, supply) in supplies.into_iter().enumerate() {
            if supply
                .ports
                .iter()
                .any(|port| by_name.contains_key(&*port.name))
            {
                wiring.connect_by_name(index, supply, &by_name)?;
            } else {
                nameless.push((index, supply));
            }
        }
        // Among other inputs, a file that holds all of the groups could pass for more cycles of some.
        wiring.connect_by_place(nameless, is_one_file || cycles.is_some())?;
        stimulus::refuse_missing(&stimulus::missing_ports(circuit, &wiring.is_given))?;

        let cycles = wiring.count_cycles(cycles)?;
        Ok(Self {
            clear: Stimulus::by_name(&ports, &assignments, cycles)?,
            feeds: wiring.feeds,
            guesses: wiring.guesses,
        })
    }

    /// The cycles to run.
    pub fn cycles(&self) -> usize {
        self.clear.cycles()
    }

    /// Each doubt about a supply: its index, and what was taken.
    pub fn guesses(&self) -> &[(usize, String)] {
        &self.guesses
    }

    /// All inputs in one cycle. `constant` makes one of a clear bit.
    pub fn of_cycle(&self, cycle: usize, constant: impl Fn(bool) -> T) -> Vec<T> {
        let mut inputs: Vec<T> = self.clear.bits(cycle).into_iter().map(constant).collect();
        for feed in &self.feeds {
            let start = cycle % feed.cycles * feed.targets.len();
            for (&target, bit) in feed.targets.iter().zip(&feed.bits[start..]) {
                if let Some(wire) = target {
                    inputs[wire] = bit.clone();
                }
            }
        }
        inputs
    }
}

impl<T> Wiring<'_, T> {
    fn connect_by_name(
        &mut self,
        index: usize,
        supply: Supply<T>,
        inputs: &HashMap<&str, &Port>,
    ) -> Result<(), ValueError> {
        let width = supply.ports.iter().map(|port| port.wires.len()).sum();
        let mut targets = vec![None; width];
        let mut spare = Vec::new();
        for port in &supply.ports {
            let Some(input) = inputs.get(&*port.name) else {
                spare.push(port);
                continue;
            };
            let name = escape(&port.name);
            if port.wires.len() != input.wires.len() {
                let cause = format!(
                    "its `{name}` has {} bits, but the circuit's has {}; was it encrypted for another circuit?",
                    port.wires.len(),
                    input.wires.len()
                );
                return Err(ValueError::in_supply(index, cause));
            }
            for (&place, &wire) in port.wires.iter().zip(&input.wires) {
                if std::mem::replace(&mut self.is_given[wire], true) {
                    let cause =
                        format!("it holds `{name}`, which an earlier file or --input gives too");
                    return Err(ValueError::in_supply(index, cause));
                }
                targets[place] = Some(wire);
            }
        }
        if !spare.is_empty() {
            let guess = format!(
                "the circuit has no such inputs, so these are left out: {}",
                describe_ports(spare)
            );
            self.guesses.push((index, guess));
        }
        let bits: Vec<T> = supply.groups.into_iter().flatten().collect();
        self.feeds.push(Feed {
            supply: index,
            cycles: (bits.len() / width).max(1),
            bits,
            targets,
        });
        Ok(())
    }

    /// One supply takes all the groups that names left open. Several take one group each.
    fn connect_by_place(
        &mut self,
        supplies: Vec<(usize, Supply<T>)>,
        may_cover_cycles: bool,
    ) -> Result<(), ValueError> {
        let open_groups: Vec<Vec<usize>> = group_ranges(self.circuit.input_widths())
            .map(|wires| Vec::from_iter(wires.filter(|&wire| !self.is_given[wire])))
            .filter(|wires| !wires.is_empty())
            .collect();
        let shares: Vec<&[Vec<usize>]> = match supplies.len() {
            0 | 1 => vec![&open_groups],
            count if count == open_groups.len() => open_groups.chunks(1).collect(),
            count => {
                return Err(ValueError::new(format!(
                    "{count} files name none of its ports, and the open groups of inputs are {}; encrypt each by name, as NAME=HEX",
                    open_groups.len()
                )));
            }
        };

        for ((index, supply), share) in supplies.into_iter().zip(shares) {
            let widths: Vec<usize> = share.iter().map(Vec::len).collect();
            let cycles = cycles_covered(&supply.groups, &widths)
                .map_err(|cause| ValueError::in_supply(index, cause))?;
            if cycles > 1 && !may_cover_cycles {
                let cause = format!(
                    "it names no port, and holds more groups than are left for it; encrypt by name, or give --cycles {cycles}"
                );
                return Err(ValueError::in_supply(index, cause));
            }
            if !supply.ports.is_empty() {
                let guess = format!(
                    "the circuit has no inputs of these names, so they go in by their order: {}",
                    describe_ports(&supply.ports)
                );
                self.guesses.push((index, guess));
            }
            for &wire in share.iter().flatten() {
                self.is_given[wire] = true;
            }
            self.feeds.push(Feed {
                supply: index,
                cycles,
                bits: supply.groups.into_iter().flatten().collect(),
                targets: share.iter().flatten().copied().map(Some).collect(),
            });
        }
        Ok(())
    }

    fn count_cycles(&self, wanted: Option<usize>) -> Result<usize, ValueError> {
        let longest = self.feeds.iter().map(|feed| feed.cycles).max();
        let cycles = wanted.or(longest).unwrap_or(1);
        for feed in &self.feeds {
            let against = match wanted {
                _ if feed.cycles > MAX_CYCLES => format!("past the limit of {MAX_CYCLES}"),
                _ if feed.cycles == 1 || feed.cycles == cycles => continue,
                Some(_) => format!("not for --cycles {cycles}"),
                None => format!("and another file for {cycles}"),
            };
            let cause = format!("it holds inputs for {} cycles, {against}", feed.cycles);
            return Err(ValueError::in_supply(feed.supply, cause));
        }
        Ok(cycles)
    }
}

/// The cycles that `groups` cover, if each has groups of these `widths`.
fn cycles_covered<T>(groups: &[Vec<T>], widths: &[usize]) -> Result<usize, String> {
    if widths.is_empty() && groups.iter().all(Vec::is_empty) {
        return Ok(groups.len().max(1));
    }
    let cycles = groups.len().checked_div(widths.len()).unwrap_or(0).max(1);
    let expected = widths.iter().copied().cycle().take(cycles * widths.len());
    let found = groups.iter().map(Vec::len);
    if found.clone().eq(expected) {
        return Ok(cycles);
    }
    let first: Vec<usize> = found.take(widths.len().max(4)).collect();
    Err(format!(
        "its {} groups of bits begin with the widths {first:?}, but the circuit takes {widths:?} from it; was it encrypted for another circuit?",
        groups.len()
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::read::parse;

    const BUSES: &str = ".inputs a[1] go a[0] clock\n.outputs a[0] a[1] go\n.end";
    const TWO_GROUPS: &str = "0 4\n2 2 2\n1 4\n";

    /// A file is `groups` or `groups:port`, with a letter for each bit and one port for a cycle.
    fn connect(circuit: &str, files: &[&str], clear: &str, cycles: Option<usize>) -> String {
        let supply = |file: &&str| {
            let (groups, port) = file.split_once(':').unwrap_or((file, ""));
            let groups: Vec<Vec<char>> = groups.split(' ').map(|it| it.chars().collect()).collect();
            let mut ports = vec![Port::new(port, 0..groups[0].len())];
            ports.retain(|port| !port.name.is_empty());
            Supply { groups, ports }
        };
        let circuit = parse("f", circuit.as_bytes()).unwrap();
        let supplies = files.iter().map(supply).collect();
        let inputs = match Inputs::connect(&circuit, supplies, &[clear], cycles) {
            Ok(inputs) => inputs,
            Err(error) => return format!("{:?}: {error}", error.supply),
        };
        let digit = |bit| if bit { '1' } else { '0' };
        let cycles =
            (0..inputs.cycles()).map(|cycle| String::from_iter(inputs.of_cycle(cycle, digit)));
        let guesses = inputs
            .guesses()
            .iter()
            .map(|(index, _)| format!("?{index}"));
        Vec::from_iter(cycles.chain(guesses)).join(" ")
    }

    #[test]
    fn names_find_their_wires_and_other_files_fill_the_rest() {
        assert_eq!(connect(BUSES, &["g:go", "pq rs:a"], "", None), "qgp0 sgr0");
        assert_eq!(connect(BUSES, &["pq:a"], "go=1,0", Some(2)), "q1p0 q0p0");
        assert_eq!(connect(BUSES, &["pqrs"], "", None), "pqrs");
        assert_eq!(connect(BUSES, &["pqrs:sum"], "", None), "pqrs ?0");
        assert_eq!(connect(TWO_GROUPS, &["pq", "rs"], "", None), "pqrs");
        assert_eq!(connect(TWO_GROUPS, &["pq", "rs:in0"], "", None), "rspq");
        assert_eq!(
            connect(TWO_GROUPS, &["pq rs"], "in0=1", Some(2)),
            "10pq 10rs"
        );
    }

    #[test]
    fn an_input_with_no_value_or_two_is_refused() {
        for (circuit, files, clear, cause) in [
            (
                BUSES,
                &["pq:a"][..],
                "",
                "None: these inputs have no value: go",
            ),
            (
                BUSES,
                &["pq:a", "rs:a"],
                "go=1",
                "Some(1): it holds `a`, which",
            ),
            (BUSES, &["pq:a"], "go=1 a=0", "Some(0): it holds `a`, which"),
            (BUSES, &["p:a"], "go=1", "Some(0): its `a` has 1 bits"),
            (BUSES, &["pq:a"], "1", "None: `1` needs a name"),
            (BUSES, &["pq", "rs"], "", "None: 2 files name none"),
            (
                BUSES,
                &["g h:go", "pq rs tu:a"],
                "",
                "Some(0): it holds inputs for 2 cycles, and another file for 3",
            ),
            (TWO_GROUPS, &["pq rs"], "in0=1", "Some(0): it names no port"),
            (
                TWO_GROUPS,
                &["pq:in0", "rs:in1", "tu"],
                "",
                "Some(2): its 1 groups",
            ),
        ] {
            let error = connect(circuit, files, clear, None);
            assert!(error.starts_with(cause), "{error}");
        }
    }
}
