//! `fpt eval`: evaluates a circuit from one file of ciphertexts into another, with the server key alone.

use super::envelope::{self, Groups};
use super::server::{Server, Work};
use super::values::{MAX_CYCLES, check_outputs, refuse, split};
use crate::compute::{Compute, Setup, count};
use crate::failure::Failure;
use crate::files::NewFile;
use crate::output::Output;
use crate::params::Params;
use fpt_backend::Error;
use fpt_backend::circuit::load;
use std::path::PathBuf;
use tfhe::boolean::server_key::CompressedServerKey;

#[derive(clap::Args)]
// The key settles the parameters, and nothing here is random.
#[command(mut_arg("params", |arg| arg.hide(true)), mut_arg("seed", |arg| arg.hide(true)))]
pub struct Args {
    /// A circuit in Bristol, AIGER or BLIF
    file: PathBuf,

    /// Its inputs, from `fpt encrypt` or an earlier `fpt eval`
    inputs: PathBuf,

    /// The server key from `fpt keygen`
    #[arg(long, value_name = "FILE", default_value = "server.key")]
    server_key: PathBuf,

    /// The file for the encrypted outputs
    #[arg(long, value_name = "FILE")]
    out: PathBuf,

    /// Clock cycles; inputs for one cycle hold for all [default: as many as the inputs cover]
    #[arg(long, value_name = "N", value_parser = count(MAX_CYCLES))]
    cycles: Option<usize>,

    /// Keep one bootstrap for each gate
    #[arg(long, alias = "no-optimise")]
    no_optimize: bool,

    #[command(flatten)]
    compute: Compute,
}

#[derive(serde::Serialize)]
struct Report {
    out: String,
    #[serde(flatten)]
    work: Work,
    #[serde(flatten)]
    setup: Setup,
}

pub fn run(args: &Args, output: &Output) -> Result<(), Failure> {
    let circuit = load(&args.file)?;
    let file = NewFile::create(&args.out)?.sparing([&args.file])?;
    let (id, stock) = envelope::open::<CompressedServerKey>(&args.server_key)?;
    let backend = args.compute.backend()?;
    let loaded = envelope::without_panic(|| Ok(backend.boolean_key_from_compressed(&stock)));
    let key = match loaded.unwrap_or_else(|cause| Err(Error::UnsupportedKey(cause))) {
        Err(error @ Error::UnsupportedKey(_)) => return Err(refuse(&args.server_key, error)),
        key => key?,
    };
    let shape = key.queue().shape();
    let params = Params::find(|set| set.shape() == shape).map_or("unknown", Params::name);
    if !["default", params].contains(&args.compute.params.name()) {
        let cause = format!("the key's parameters are {params}; leave out --params");
        return Err(refuse(&args.server_key, cause));
    }

    let dimension = envelope::dimension(&shape);
    let inputs = envelope::open_groups(&args.inputs, (&args.server_key, id), dimension)?;
    let (widths, out_widths) = (circuit.input_widths(), circuit.output_widths());
    let sets = count_sets(&inputs, widths).map_err(|cause| refuse(&args.inputs, cause))?;
    let cycles = args.cycles.unwrap_or(sets);
    if sets != 1 && sets != cycles {
        let cause = format!("it holds inputs for {sets} cycles, not for --cycles {cycles}");
        return Err(refuse(&args.inputs, cause));
    }
    check_outputs(&circuit, cycles, &args.file)?;
    envelope::check_room(&args.out, out_widths, cycles, dimension)?;

    let setup = Setup {
        params,
        ..args.compute.setup(&backend)
    };
    let server = Server::new(backend, key, &circuit, !args.no_optimize)?;
    let mut outputs = Groups::new();
    let work = server.evaluate(
        &circuit,
        cycles,
        |cycle| inputs[cycle % sets * widths.len()..][..widths.len()].concat(),
        |bits| outputs.extend(split(&bits, out_widths).map(<[_]>::to_vec)),
    )?;
    envelope::seal(file, id, &outputs)?.commit()?;

    let out = args.out.to_string_lossy().into_owned();
    output.text(format_args!(
        "The encrypted outputs are in {}\n{setup}\n{work}",
        crate::output::escape(&out)
    ))?;
    output.json(&Report { out, work, setup })
}

/// The cycles that `inputs` cover, for a circuit whose groups have these `widths`.
fn count_sets(inputs: &Groups, widths: &[usize]) -> Result<usize, String> {
    if widths.is_empty() && inputs.iter().all(Vec::is_empty) {
        return Ok(inputs.len().max(1));
    }
    let sets = inputs.len().checked_div(widths.len()).unwrap_or(0).max(1);
    let expected = widths.iter().copied().cycle().take(sets * widths.len());
    if !inputs.iter().map(Vec::len).eq(expected) {
        let found: Vec<_> = inputs
            .iter()
            .map(Vec::len)
            .take(widths.len().max(4))
            .collect();
        return Err(format!(
            "its {} groups of bits begin with the widths {found:?}, but the circuit takes {widths:?}; was it encrypted for another circuit?",
            inputs.len()
        ));
    }
    Ok(sets)
}
