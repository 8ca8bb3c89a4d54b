//! `fpt run`: encrypts a circuit's inputs, evaluates it, and checks the decrypted outputs against
//! the file's own gates on clear bits.

use super::server::{Server, Work, each_cycle};
use super::values::{self, Stimulus, hex, split};
use crate::compute::{Compute, Setup};
use crate::diagnostics::progress_bar;
use crate::failure::Failure;
use crate::keys;
use crate::output::Output;
use crate::race::timed;
use crate::stock::{Method, StockCircuit, StockGates};
use fpt_backend::circuit::{Circuit, Program};
use tfhe::boolean::prelude::{Ciphertext, ClientKey};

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
struct Report {
    outputs: Vec<String>,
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

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let set = args.compute.params.boolean()?;
    let (circuit, stimulus) = args.values.load()?;
    let backend = args.compute.backend()?;
    let setup = args.compute.setup(&backend);
    let gate_by_gate = Program::gate_by_gate(&circuit)?;
    let expected = on_clear_bits(&gate_by_gate, &stimulus)?;
    let differences = |found: &[bool]| {
        let right = found.iter().zip(&expected).filter(|(a, b)| a == b);
        expected.len() - right.count()
    };

    let (mut found, mut wrong, mut stock) = (Vec::new(), 0, None);
    let work = if args.plain {
        let program = match args.no_optimize {
            true => gate_by_gate,
            false => Program::optimized(&circuit, &backend.noise_budget(set)?)?,
        };
        let (bits, seconds) = timed(|| on_clear_bits(&program, &stimulus));
        found = bits?;
        Work {
            seconds,
            ..Work::planned(&circuit, &program, stimulus.cycles)
        }
    } else {
        let (client, stock_key) = keys::boolean(&args.compute)?;
        let key = backend.boolean_key(&stock_key)?;
        let stock_key = args.compare.then_some(stock_key);
        let server = Server::new(backend, key, &circuit, !args.no_optimize)?;
        let inputs = |cycle| encrypt(&client, &stimulus.bits(cycle));
        let work = server.evaluate(
            &circuit,
            stimulus.cycles,
            inputs,
            decrypt(&client, &mut found),
        )?;
        if let Some(key) = stock_key {
            let gates = StockGates::new(key, args.compute.stock_pool(&server.backend)?);
            let state = server.program.initial_state();
            let (bits, stock_method, stock_seconds) =
                on_stock(gates, &client, &circuit, &state, &stimulus)?;
            wrong += differences(&bits);
            let ratio = stock_seconds / work.seconds;
            stock = Some(StockReport {
                stock_method,
                stock_seconds,
                ratio,
            });
        }
        work
    };
    let report = Report {
        outputs: split(&found, circuit.output_widths()).map(hex).collect(),
        encrypted: !args.plain,
        wrong: wrong + differences(&found),
        work,
        setup,
        stock,
    };
    output.conclude(
        report.text(circuit.output_widths().len()),
        &report,
        report.wrong,
    )
}

fn on_clear_bits(program: &Program, stimulus: &Stimulus) -> Result<Vec<bool>, Failure> {
    let (mut state, mut bits) = (program.initial_state(), Vec::new());
    for cycle in 0..stimulus.cycles {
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
) -> Result<(Vec<bool>, Method, f64), Failure> {
    let program = Program::gate_by_gate(circuit)?;
    let stock = StockCircuit {
        method: gates.faster_method(&client.encrypt(true))?,
        constants: [false, true].map(|bit| client.encrypt(bit)),
        gates,
    };
    let progress = progress_bar(circuit.gates() * stimulus.cycles).with_message("stock TFHE-rs");
    let (mut state, latches, mut bits) = (encrypt(client, state), state.len(), Vec::new());
    let step = |mut sets: Vec<Vec<Ciphertext>>| {
        sets[0].append(&mut state);
        let mut sinks = stock.run(program.graph(), sets, &progress);
        let outputs = sinks[0].len() - latches;
        state = sinks[0].split_off(outputs);
        Ok(sinks)
    };
    let inputs = |cycle| encrypt(client, &stimulus.bits(cycle));
    let seconds = each_cycle(
        stimulus.cycles,
        latches > 0,
        inputs,
        step,
        decrypt(client, &mut bits),
    )?;
    Ok((bits, stock.method, seconds))
}

fn encrypt(client: &ClientKey, bits: &[bool]) -> Vec<Ciphertext> {
    bits.iter().map(|&bit| client.encrypt(bit)).collect()
}

fn decrypt(client: &ClientKey, bits: &mut Vec<bool>) -> impl FnMut(Vec<Ciphertext>) {
    move |outputs| bits.extend(outputs.iter().map(|bit| client.decrypt(bit)))
}

impl Report {
    /// A line of outputs for each cycle, and then what they cost.
    fn text(&self, groups: usize) -> String {
        let cycles = self.outputs.chunks(groups.max(1));
        let mut lines: Vec<String> = cycles.map(|cycle| cycle.join(" ")).collect();
        lines.push(match self.encrypted {
            true => format!(
                "\nEncrypted, and evaluated with the server key alone\n{}",
                self.setup
            ),
            false => "\nOn clear bits: nothing is encrypted".to_owned(),
        });
        lines.push(self.work.to_string());
        lines.extend(self.stock.as_ref().map(|stock| {
            let (method, seconds, ratio) = (
                stock.stock_method.describe(),
                stock.stock_seconds,
                stock.ratio,
            );
            format!("Stock TFHE-rs ({method}): {seconds:.3} s, {ratio:.2} times as long")
        }));
        lines.join("\n")
    }
}
