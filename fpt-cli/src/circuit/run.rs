//! `fpt run`: encrypts a circuit's inputs, evaluates it, and checks the decrypted outputs against
//! the file's own gates on clear bits.

use super::ports::ByName;
use super::server::{Cycles, Server, Work};
use super::values;
use crate::compute::{Compute, Setup};
use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::keys;
use crate::output::Output;
use crate::race::timed;
use crate::stock::{Method, StockCircuit, StockGates};
use fpt_backend::Backend;
use fpt_backend::circuit::{Circuit, Program};
use fpt_circuit::names_its_outputs;
use fpt_circuit::values::{Stimulus, hex, split};
use std::fmt;
use tfhe::boolean::prelude::{Ciphertext, ClientKey};

/// With inputs by place, the text also gives the outputs by name, if they are no more than this.
const PORTS_SHOWN: usize = 32;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    values: values::Args,

    /// Run the same compiled circuit on clear bits, to check a file in an instant
    #[arg(long)]
    plain: bool,

    /// Keep one bootstrap for each gate
    #[arg(long, alias = "no-optimise")]
    no_optimize: bool,

    /// Also time stock TFHE-rs on the file's gates, with the same keys and threads
    #[arg(long, conflicts_with = "plain")]
    compare: bool,

    #[command(flatten)]
    compute: Compute,
}

#[derive(serde::Serialize)]
struct Report<'a> {
    outputs: Vec<String>,
    ports: ByName<'a>,
    encrypted: bool,
    /// Output bits that differ from those of the clear gates.
    wrong: usize,
    #[serde(flatten)]
    work: Work,
    #[serde(flatten)]
    setup: Setup,
    #[serde(flatten)]
    stock: Option<StockReport>,
}

#[derive(serde::Serialize)]
struct StockReport {
    stock_method: Method,
    stock_seconds: f64,
    ratio: f64,
}

/// The report for people: a line of outputs for each cycle, and then what they cost.
struct Text<'a> {
    report: &'a Report<'a>,
    circuit: &'a Circuit,
    is_by_name: bool,
}

/// The output bits of all cycles, and what they cost.
struct Evaluation {
    bits: Vec<bool>,
    work: Work,
    /// Stock's own bits and time, with `--compare`.
    stock: Option<(Vec<bool>, StockReport)>,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let set = args.compute.params.boolean()?;
    let (circuit, stimulus) = args.values.load()?;
    let refuse = |error| args.values.refuse(error);
    stimulus.check_complete(&circuit).map_err(refuse)?;
    let dimension = set.shape().ciphertext_dimension();
    let encrypted_cycles = match args.plain {
        true => None,
        false => Some(Cycles::new(&circuit, stimulus.cycles(), dimension).map_err(refuse)?),
    };

    let backend = args.compute.backend()?;
    let setup = args.compute.setup(&backend);
    let gate_by_gate = Program::gate_by_gate(&circuit)?;
    let expected = on_clear_bits(&gate_by_gate, &stimulus)?;
    let Evaluation { bits, work, stock } = match encrypted_cycles {
        Some(cycles) => evaluate_encrypted(args, backend, &circuit, &stimulus, cycles)?,
        None if args.no_optimize => evaluate_plain(&gate_by_gate, &circuit, &stimulus)?,
        None => {
            let program = Program::optimized(&circuit, &backend.noise_budget(set)?)?;
            evaluate_plain(&program, &circuit, &stimulus)?
        }
    };

    let differences = |found: &[bool]| {
        let right = found.iter().zip(&expected).filter(|(a, b)| a == b);
        expected.len() - right.count()
    };
    let stock_wrong = stock.as_ref().map_or(0, |(bits, _)| differences(bits));
    let report = Report {
        outputs: split(&bits, circuit.output_widths()).map(hex).collect(),
        ports: ByName {
            ports: &circuit.output_ports(),
            bits: &bits,
        },
        encrypted: !args.plain,
        wrong: differences(&bits) + stock_wrong,
        work,
        setup,
        stock: stock.map(|(_, report)| report),
    };
    let text = Text {
        report: &report,
        circuit: &circuit,
        is_by_name: stimulus.is_by_name(),
    };
    output.conclude(text, &report, report.wrong)
}

fn evaluate_plain(
    program: &Program,
    circuit: &Circuit,
    stimulus: &Stimulus,
) -> Result<Evaluation, Failure> {
    let (bits, seconds) = timed(|| on_clear_bits(program, stimulus));
    let planned = Work::planned(circuit, program, stimulus.cycles());
    Ok(Evaluation {
        bits: bits?,
        work: Work { seconds, ..planned },
        stock: None,
    })
}

fn evaluate_encrypted(
    args: &Args,
    backend: Backend,
    circuit: &Circuit,
    stimulus: &Stimulus,
    cycles: Cycles,
) -> Result<Evaluation, Failure> {
    let (client, stock_key) = keys::boolean(&args.compute)?;
    let key = backend.boolean_key(&stock_key)?;
    let stock_key = args.compare.then_some(stock_key);
    let server = Server::new(backend, key, circuit, !args.no_optimize)?;
    let inputs = |cycle| encrypt(&client, &stimulus.bits(cycle));
    let mut bits = Vec::new();
    let work = server.evaluate(circuit, cycles, inputs, decrypt(&client, &mut bits))?;

    let mut stock = None;
    if let Some(key) = stock_key {
        let gates = StockGates::new(key, args.compute.stock_pool(&server.backend)?);
        let state = server.program.initial_state();
        let (bits, stock_method, stock_seconds) =
            on_stock(gates, &client, circuit, &state, stimulus, cycles)?;
        let report = StockReport {
            stock_method,
            stock_seconds,
            ratio: stock_seconds / work.seconds,
        };
        stock = Some((bits, report));
    }
    Ok(Evaluation { bits, work, stock })
}

fn on_clear_bits(program: &Program, stimulus: &Stimulus) -> Result<Vec<bool>, Failure> {
    let (mut state, mut bits) = (program.initial_state(), Vec::new());
    for cycle in 0..stimulus.cycles() {
        bits.extend(program.clock_plain(&mut state, &stimulus.bits(cycle))?);
    }
    Ok(bits)
}

/// The outputs, the faster of stock's methods, and its seconds.
fn on_stock(
    gates: StockGates,
    client: &ClientKey,
    circuit: &Circuit,
    state: &[bool],
    stimulus: &Stimulus,
    cycles: Cycles,
) -> Result<(Vec<bool>, Method, f64), Failure> {
    let program = Program::gate_by_gate(circuit)?;
    let stock = StockCircuit {
        method: gates.faster_method(&client.encrypt(true))?,
        constants: [false, true].map(|bit| client.encrypt(bit)),
        gates,
    };
    let progress = progress_bar(circuit.gates() * stimulus.cycles()).with_message("stock TFHE-rs");
    let (mut state, latches, mut bits) = (encrypt(client, state), state.len(), Vec::new());
    let step = |mut sets: Vec<Vec<Ciphertext>>| {
        sets[0].append(&mut state);
        let mut sinks = stock.run(program.graph(), sets, &progress);
        let outputs = sinks[0].len() - latches;
        state = sinks[0].split_off(outputs);
        Ok(sinks)
    };
    let inputs = |cycle| encrypt(client, &stimulus.bits(cycle));
    let seconds = cycles.run(inputs, step, decrypt(client, &mut bits))?;
    Ok((bits, stock.method, seconds))
}

fn encrypt(client: &ClientKey, bits: &[bool]) -> Vec<Ciphertext> {
    bits.iter().map(|&bit| client.encrypt(bit)).collect()
}

fn decrypt(client: &ClientKey, bits: &mut Vec<bool>) -> impl FnMut(Vec<Ciphertext>) {
    move |outputs| bits.extend(outputs.iter().map(|bit| client.decrypt(bit)))
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let report = self.report;
        if self.is_by_name {
            writeln!(f, "{}", report.ports)?;
        } else {
            let groups = self.circuit.output_widths().len();
            for cycle in report.outputs.chunks(groups.max(1)) {
                writeln!(f, "{}", cycle.join(" "))?;
            }
        }

        match report.encrypted {
            true => writeln!(
                f,
                "\nEncrypted, and evaluated with the server key alone\n{}",
                report.setup
            )?,
            false => writeln!(f, "\nOn clear bits: nothing is encrypted")?,
        }
        write!(f, "{}", report.work)?;
        if let Some(stock) = &report.stock {
            write!(
                f,
                "\nStock TFHE-rs ({}): {:.3} s, {:.2} times as long",
                stock.stock_method.describe(),
                stock.stock_seconds,
                stock.ratio
            )?;
        }
        let has_few_names =
            names_its_outputs(self.circuit) && report.ports.ports.len() <= PORTS_SHOWN;
        if has_few_names && !self.is_by_name {
            write!(
                f,
                "\nThe last outputs by name: {}",
                report.ports.last_cycle()
            )?;
        }
        Ok(())
    }
}
