//! `fpt eval`: evaluates a circuit from files of ciphertexts, and clear inputs of the server's own,
//! into one file. It has the server key alone.

use super::key_files::{self, Owner};
use super::server::{Cycles, Server, Work};
use crate::compute::{Compute, Setup, count};
use crate::failure::Failure;
use crate::files::NewFile;
use crate::output::{Output, escape_path};
use crate::params::Params;
use fpt_backend::circuit::{Circuit, load};
use fpt_backend::envelope::{Ciphertexts, KeyId};
use fpt_backend::{Backend, BooleanKey, Error};
use fpt_circuit::names_its_outputs;
use fpt_circuit::values::{Inputs, MAX_CYCLES, Supply, ValueError, check_outputs, split};
use std::path::PathBuf;
use tfhe::boolean::ciphertext::Ciphertext;
use tfhe::boolean::server_key::CompressedServerKey;

#[derive(clap::Args)]
// The key settles the parameters, and nothing here is random.
#[command(mut_arg("params", |arg| arg.hide(true)), mut_arg("seed", |arg| arg.hide(true)))]
pub struct Args {
    /// A circuit in Bristol, AIGER or BLIF
    file: PathBuf,

    /// Its encrypted inputs, from `fpt encrypt` or an earlier `fpt eval`
    #[arg(required = true)]
    inputs: Vec<PathBuf>,

    /// Clear inputs of the server's own, for the ports that no file holds
    #[arg(long = "input", value_name = "NAME=HEX", num_args = 1..)]
    clear: Vec<String>,

    /// The server key from `fpt keygen`
    #[arg(long, value_name = "FILE", default_value = "server.key")]
    server_key: PathBuf,

    /// The file for the encrypted outputs
    #[arg(long, value_name = "FILE")]
    out: PathBuf,

    /// Clock cycles; inputs for one cycle hold for all [default: as many as the inputs cover]
    #[arg(long, value_name = "N", value_parser = count(MAX_CYCLES as u64))]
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
    let file = args.create_output()?;
    let (id, backend, key) = args.load_key()?;
    let params = args.name_parameters(&key)?;
    let owner = Owner {
        path: &args.server_key,
        id,
        dimension: key.queue().shape().ciphertext_dimension(),
    };

    let supplies = args.open_inputs(&owner)?;
    // A client that gave no names may be an `fpt` that reads none.
    let is_by_name = !args.clear.is_empty() || supplies.iter().any(|it| !it.ports.is_empty());
    let ports = match is_by_name && names_its_outputs(&circuit) {
        true => circuit.output_ports(),
        false => Vec::new(),
    };
    let inputs = args.connect(&circuit, supplies)?;
    let widths = circuit.output_widths();
    Ciphertexts::check_room(widths, &ports, inputs.cycles(), owner.dimension)
        .map_err(|cause| Failure::in_file(&args.out, cause))?;
    let cycles = Cycles::new(&circuit, inputs.cycles(), owner.dimension)
        .map_err(|error| args.refuse(error))?;

    let setup = Setup {
        params,
        ..args.compute.setup(&backend)
    };
    let server = Server::new(backend, key, &circuit, !args.no_optimize)?;
    let mut groups = Vec::new();
    let work = server.evaluate(
        &circuit,
        cycles,
        |cycle| inputs.of_cycle(cycle, Ciphertext::Trivial),
        |bits| groups.extend(split(&bits, widths).map(<[_]>::to_vec)),
    )?;
    key_files::seal(file, id, &Ciphertexts::new(groups).with_ports(ports))?.commit()?;

    let out = escape_path(&args.out);
    output.text(format_args!(
        "The encrypted outputs are in {out}\n{setup}\n{work}"
    ))?;
    let out = args.out.to_string_lossy().into_owned();
    output.json(&Report { out, work, setup })
}

impl Args {
    /// A sole file of inputs may be replaced, which steps a state in place. No other input may.
    fn create_output(&self) -> Result<NewFile, Failure> {
        let file = NewFile::create(&self.out)?.sparing([&self.file])?;
        if self.inputs.len() == 1 && file.replaces_a_file() {
            return Ok(file);
        }
        file.sparing(&self.inputs)
    }

    fn load_key(&self) -> Result<(KeyId, Backend, BooleanKey), Failure> {
        let (id, stock) = key_files::open::<CompressedServerKey>(&self.server_key)?;
        let backend = self.compute.backend()?;
        match key_files::quietly(|| backend.boolean_key_from_compressed(&stock)) {
            Err(error @ Error::UnsupportedKey(_)) => Err(Failure::in_file(&self.server_key, error)),
            key => Ok((id, backend, key?)),
        }
    }

    /// The name of the key's set, unless `--params` contradicts it.
    fn name_parameters(&self, key: &BooleanKey) -> Result<&'static str, Failure> {
        let shape = key.queue().shape();
        let name = Params::find(|set| set.shape() == shape).map_or("unknown", Params::name);
        if !["default", name].contains(&self.compute.params.name()) {
            let cause = format!("the key's parameters are {name}; leave out --params");
            return Err(Failure::in_file(&self.server_key, cause));
        }
        Ok(name)
    }

    /// Together they may hold as much as one file.
    fn open_inputs(&self, owner: &Owner) -> Result<Vec<Supply<Ciphertext>>, Failure> {
        let mut supplies = Vec::new();
        let mut widths = Vec::new();
        let mut all_ports = Vec::new();
        for path in &self.inputs {
            let Ciphertexts { groups, ports, .. } = key_files::open_ciphertexts(path, owner)?;
            if self.inputs.len() > 1 {
                widths.extend(groups.iter().map(Vec::len));
                all_ports.extend_from_slice(&ports);
                Ciphertexts::check_room(&widths, &all_ports, 1, owner.dimension).map_err(
                    |cause| Failure::in_file(path, format!("with the files before it, {cause}")),
                )?;
            }
            supplies.push(Supply { groups, ports });
        }
        Ok(supplies)
    }

    fn connect(
        &self,
        circuit: &Circuit,
        supplies: Vec<Supply<Ciphertext>>,
    ) -> Result<Inputs<Ciphertext>, Failure> {
        let inputs = Inputs::connect(circuit, supplies, &self.clear, self.cycles)
            .map_err(|error| self.refuse(error))?;
        check_outputs(circuit, inputs.cycles()).map_err(|error| self.refuse(error))?;
        for (supply, guess) in inputs.guesses() {
            tracing::warn!("{}: {guess}", self.inputs[*supply].display());
        }
        Ok(inputs)
    }

    /// The failure for `error`, which blames a file of inputs or else the circuit.
    fn refuse(&self, error: ValueError) -> Failure {
        let file = error.supply.map_or(&self.file, |index| &self.inputs[index]);
        Failure::in_file(file, error)
    }
}
