//! Seeded random circuits, written in each format and scrambled or damaged.
//! `FPT_FUZZ=N` runs N seeds of each test.

use super::run;
use crate::parse;
use rand::prelude::*;

fn seeds() -> impl Iterator<Item = (u64, StdRng)> {
    let count = std::env::var("FPT_FUZZ").map_or(300, |count| count.parse().unwrap());
    (0..count).map(|seed| (seed, StdRng::seed_from_u64(seed)))
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Format {
    Fashion,
    OldBristol,
    Aag,
    Aig,
    Blif,
}
use Format::*;

const FORMATS: [Format; 5] = [Fashion, OldBristol, Aag, Aig, Blif];

/// True where a row matches, or where none does if `on` is false.
struct Gate {
    name: &'static str,
    operands: Vec<usize>,
    rows: Vec<String>,
    on: bool,
}

/// Its nets are the inputs, the latches and the gates. The last of them are the outputs.
struct Design {
    inputs: usize,
    latches: Vec<(bool, usize)>,
    gates: Vec<Gate>,
    outputs: usize,
}

impl Gate {
    fn random(format: Format, nets: usize, rng: &mut StdRng) -> Self {
        const BRISTOL: [(&str, &str); 8] = [
            ("XOR", "01 10"),
            ("XNOR", "00 11"),
            ("AND", "11"),
            ("NAND", "0- -0"),
            ("OR", "1- -1"),
            ("NOR", "00"),
            ("INV", "0"),
            ("EQW", "1"),
        ];
        let (width, count) = (rng.gen_range(0..12), rng.gen_range(1..12));
        let mut row = |width, values: &[u8]| -> String {
            (0..width)
                .map(|_| char::from(*values.choose(rng).unwrap()))
                .collect()
        };
        let (name, rows): (_, Vec<String>) = match format {
            Aag | Aig => ("", vec![row(2, b"01")]),
            Blif => ("", (0..count).map(|_| row(width, b"0011-")).collect()),
            Fashion | OldBristol => {
                let (name, rows) = BRISTOL.choose(rng).unwrap();
                (*name, rows.split(' ').map(String::from).collect())
            }
        };
        let operands = rows[0].bytes().map(|_| rng.gen_range(0..nets)).collect();
        let on = format != Blif || rng.r#gen();
        Self {
            name,
            operands,
            rows,
            on,
        }
    }

    fn value(&self, bits: &[bool]) -> bool {
        let allows = |(value, &net): (u8, &usize)| value != b"10"[usize::from(bits[net])];
        (self.rows.iter()).any(|row| row.bytes().zip(&self.operands).all(allows)) == self.on
    }
}

fn joined(numbers: impl IntoIterator<Item = usize>, prefix: &str) -> String {
    numbers
        .into_iter()
        .map(|number| format!(" {prefix}{number}"))
        .collect()
}

impl Design {
    fn random(format: Format, rng: &mut StdRng) -> Self {
        let has_latches = !matches!(format, Fashion | OldBristol);
        let (inputs, gates) = (rng.gen_range(2..12), rng.gen_range(1..90));
        let sources = inputs + rng.gen_range(0..4) * usize::from(has_latches);
        Self {
            inputs,
            latches: (inputs..sources)
                .map(|_| (rng.r#gen(), rng.gen_range(0..sources + gates)))
                .collect(),
            gates: (sources..sources + gates)
                .map(|net| Gate::random(format, net, rng))
                .collect(),
            outputs: rng.gen_range(1..=gates.min(64)),
        }
    }

    fn run(&self, cycles: &[u64]) -> Vec<u64> {
        let mut state: Vec<bool> = self.latches.iter().map(|latch| latch.0).collect();
        let cycle = |value: &u64| {
            let mut bits: Vec<bool> = (0..self.inputs).map(|i| value >> i & 1 == 1).collect();
            bits.append(&mut state);
            for gate in &self.gates {
                bits.push(gate.value(&bits));
            }
            state.extend(self.latches.iter().map(|latch| bits[latch.1]));
            (bits.iter().rev().take(self.outputs)).fold(0, |sum, &bit| sum << 1 | u64::from(bit))
        };
        cycles.iter().map(cycle).collect()
    }

    /// The file, with its gates in random order where the format allows that.
    fn write(&self, format: Format, rng: &mut StdRng) -> Vec<u8> {
        let (inputs, sources) = (self.inputs, self.inputs + self.latches.len());
        let (count, outputs) = (self.gates.len(), self.outputs);
        let (nets, literal) = (sources + count, |net: usize| 2 * net + 2);
        let mut text = match format {
            Fashion => format!("{count} {nets}\n2 1 {}\n1 {outputs}\n", inputs - 1),
            OldBristol => format!("{count} {nets}\n1 {} {outputs}\n", inputs - 1),
            Aag | Aig => format!(
                "{format:?} {nets} {inputs} {} {outputs} {count}\n",
                sources - inputs
            ),
            Blif => format!(
                "{}.inputs{}\n.outputs \\\n{}\n",
                [".model m\n", ""].choose(rng).unwrap(),
                joined(0..inputs, "n"),
                joined(nets - outputs..nets, "n")
            ),
        };
        let line = |net| format!("{}\n", literal(net));
        text.extend((0..inputs).filter(|_| format == Aag).map(line));
        for (net, &(initial, next)) in (inputs..).zip(&self.latches) {
            let initial = if initial {
                "1"
            } else {
                ["", "0"].choose(rng).unwrap()
            };
            text += &match format {
                Aag => format!("{} {} {initial}\n", literal(net), literal(next)),
                Aig => format!("{} {initial}\n", literal(next)),
                _ => format!(
                    ".latch n{next} n{net} {} {initial}\n",
                    ["", "re NIL"].choose(rng).unwrap()
                ),
            };
        }
        text.extend(
            (nets - outputs..nets)
                .filter(|_| matches!(format, Aag | Aig))
                .map(line),
        );

        let mut gates: Vec<_> = (sources..).zip(&self.gates).collect();
        if format != Aig {
            gates.shuffle(rng);
        }
        let mut bytes = text.into_bytes();
        bytes.extend(
            gates
                .into_iter()
                .flat_map(|(net, gate)| write_gate(format, net, gate)),
        );
        bytes.extend(if format == Blif { &b".end\n"[..] } else { b"" });
        bytes
    }
}

fn write_gate(format: Format, net: usize, gate: &Gate) -> Vec<u8> {
    let Gate {
        name,
        operands,
        rows,
        on,
    } = gate;
    let nets = operands.iter().copied().chain([net]);
    let literal = |at: usize| 2 * operands[at] + 2 + usize::from(rows[0].as_bytes()[at] == b'0');
    let text = match format {
        Fashion | OldBristol => format!("{} 1{} {name}\n", operands.len(), joined(nets, "")),
        Aag => format!("{} {} {}\n", 2 * net + 2, literal(0), literal(1)),
        Blif => {
            let rows = rows.iter().map(|row| format!("{row} {}\n", u8::from(*on)));
            format!(".names{}\n{}", joined(nets, "n"), rows.collect::<String>())
        }
        Aig => {
            let (high, low) = (literal(0).max(literal(1)), literal(0).min(literal(1)));
            let encode = |difference: usize| match difference {
                ..128 => vec![difference as u8],
                _ => vec![difference as u8 | 0x80, (difference >> 7) as u8],
            };
            return [2 * net + 2 - high, high - low].map(encode).concat();
        }
    };
    text.into_bytes()
}

/// The same text as another editor, system or person would save it.
fn scramble(bytes: &[u8], rng: &mut StdRng) -> Vec<u8> {
    let end = ["\n", "\r\n", "\r"].choose(rng).unwrap();
    let mut text = ["", "\u{feff}"].choose(rng).unwrap().to_string();
    for line in str::from_utf8(bytes).unwrap().lines() {
        let before = ["", "", "  ", "\n", " \t\n", "# é \\\n", "// 1 2\n"]
            .choose(rng)
            .unwrap();
        let line = line.replace(' ', [" ", "  ", "\t"].choose(rng).unwrap());
        let after = ["", "", " ", " # .end"].choose(rng).unwrap();
        text += &format!("{before}{line}{after}\n").replace('\n', end);
    }
    let text = [str::to_uppercase, str::to_lowercase, str::to_owned]
        .choose(rng)
        .unwrap()(&text);
    let utf16 = "\u{feff}".encode_utf16().chain(text.encode_utf16());
    match rng.gen_range(0..4) {
        0 => utf16.flat_map(u16::to_le_bytes).collect(),
        1 => utf16.flat_map(u16::to_be_bytes).collect(),
        _ => text.into_bytes(),
    }
}

#[test]
fn a_random_circuit_survives_each_format_however_it_is_saved() {
    for (seed, mut rng) in seeds() {
        for format in FORMATS {
            let design = Design::random(format, &mut rng);
            let mut bytes = design.write(format, &mut rng);
            if format != Aig {
                bytes = scramble(&bytes, &mut rng);
            }
            let circuit = parse(&format!("{format:?} {seed}"), &bytes).unwrap();
            let cycles: [u64; 24] = rng.r#gen();
            assert_eq!(
                run(&circuit, &cycles),
                design.run(&cycles),
                "{format:?} {seed}"
            );
        }
    }
}

#[test]
fn a_truncated_file_is_refused_or_warned_of() {
    for (seed, mut rng) in seeds() {
        for format in FORMATS {
            let bytes = Design::random(format, &mut rng).write(format, &mut rng);
            // A text may lose its last line end.
            let whole = bytes.len() - usize::from(format != Aig);
            for length in [whole - 1, whole - 2, rng.gen_range(0..whole)] {
                let Ok(circuit) = parse("f", &bytes[..length]) else {
                    continue;
                };
                let mut warnings = circuit.warnings().iter();
                let is_noticed = warnings.any(|warning| warning.guess.contains("cut short"));
                assert!(format == Blif && is_noticed, "{format:?} {seed} {length}");
            }
        }
    }
}

fn damage(bytes: &mut Vec<u8>, rng: &mut StdRng) {
    const WORDS: &str = "0|1|-| |\n|\r|\\\n|#|c\n|99999|4294967296|18446744073709551615|MAND|EQ\n|\
        \n.names|\n.latch n0 x re n1|\n.end\n|\n.exdc\n|\n.conn |\n.clock |$true| 1 1 1 1|\
        \n.model m\n|\n.model k\n.inputs n0\n|\n.subckt m n0=n1|\n.subckt k n0=n2\n|\ni0 a[1]\n|\no0 ";
    let start = match rng.gen_range(0..4) {
        0 => rng.gen_range(0..=bytes.len().min(24)),
        _ => rng.gen_range(0..=bytes.len()),
    };
    let end = bytes
        .len()
        .min(start + [0, 1, 1, 2, 20].choose(rng).unwrap());
    let new = match rng.gen_range(0..5) {
        0 => vec![],
        1 => vec![rng.r#gen()],
        2 => vec![rng.gen_range(b'0'..=b'9')],
        3 => bytes
            .iter()
            .skip(rng.gen_range(0..=end))
            .take(30)
            .copied()
            .collect(),
        _ => WORDS.split('|').choose(rng).unwrap().into(),
    };
    bytes.splice(start..end, new);
}

#[test]
fn a_damaged_file_gives_a_sound_circuit_or_a_line_of_the_file() {
    let (mut read, mut refused) = (0, 0);
    for (seed, mut rng) in seeds() {
        for format in FORMATS {
            let whole = Design::random(format, &mut rng).write(format, &mut rng);
            for _ in 0..20 {
                let mut bytes = whole.clone();
                (0..rng.gen_range(1..4)).for_each(|_| damage(&mut bytes, &mut rng));
                match parse("f", &bytes) {
                    Ok(circuit) => {
                        let is_driven = circuit.latches.iter().all(|latch| latch.next.is_some());
                        assert!(is_driven && circuit.mistake.is_none(), "{format:?} {seed}");
                        let wires = circuit
                            .input_ports()
                            .into_iter()
                            .flat_map(|port| port.wires);
                        assert_eq!(wires.count(), circuit.inputs.len(), "{format:?} {seed}");
                        read += 1;
                    }
                    Err(error) => {
                        let lines = bytes.split(|byte| b"\r\n".contains(byte)).count();
                        assert!(
                            (1..=lines).contains(&error.line.unwrap()),
                            "{format:?} {seed}"
                        );
                        refused += 1;
                    }
                }
            }
        }
    }
    println!("{read} damaged files were read, and {refused} refused");
    assert!(read > 0 && refused > read);
}
