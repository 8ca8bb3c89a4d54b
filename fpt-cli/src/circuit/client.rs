//! The commands that hold the secret key: `fpt keygen`, `fpt encrypt` and `fpt decrypt`.
//! They take no seed, so all of their randomness is the system's.

use super::key_files::{self, Owner};
use super::ports::ByName;
use super::values;
use crate::failure::Failure;
use crate::files::{NewFile, commit_together};
use crate::output::{Output, escape_path};
use crate::params::Params;
use fpt_backend::circuit::{Port, load};
use fpt_backend::envelope::{Ciphertexts, KeyId};
use fpt_circuit::values::{describe_ports, hex};
use serde_json::json;
use std::path::{Path, PathBuf};
use tfhe::boolean::client_key::ClientKey;
use tfhe::boolean::server_key::CompressedServerKey;

#[derive(clap::Args)]
pub struct SecretKey {
    /// The secret key's file, which stays with you
    #[arg(
        long,
        alias = "client-key",
        value_name = "FILE",
        default_value = "secret.key"
    )]
    secret_key: PathBuf,
}

#[derive(clap::Args)]
pub struct Keygen {
    #[command(flatten)]
    secret: SecretKey,

    /// The server key's file, for the machine that computes
    #[arg(long, value_name = "FILE", default_value = "server.key")]
    server_key: PathBuf,

    /// The parameter set
    #[arg(long, default_value = "default", value_parser = Params::parser(), ignore_case = true)]
    params: Params,
}

#[derive(clap::Args)]
pub struct Encrypt {
    #[command(flatten)]
    values: values::Args,

    #[command(flatten)]
    secret: SecretKey,

    /// The file for the encrypted inputs
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
}

#[derive(clap::Args)]
pub struct Decrypt {
    /// Ciphertexts from `fpt eval` or `fpt encrypt`
    file: PathBuf,

    /// Print them by the names of this circuit's outputs [default: the names in FILE, if any]
    #[arg(long, value_name = "FILE")]
    circuit: Option<PathBuf>,

    #[command(flatten)]
    secret: SecretKey,
}

#[derive(serde::Serialize)]
struct Decrypted<'a> {
    outputs: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ports: Option<ByName<'a>>,
}

pub fn keygen(args: &Keygen, output: &Output) -> Result<(), Failure> {
    let set = args.params.boolean()?;
    if !set.shape().has_key_switch {
        return Err(Failure::BadInput(format!(
            "--params {} has no key switch, and TFHE-rs cannot compress such a key for a file",
            set.name
        )));
    }
    let secret_path = &args.secret.secret_key;
    let secret_file = NewFile::create_secret(secret_path)?;
    let server_file = create_server_file(&args.server_key)?;
    if server_file.lands_on(secret_path) {
        return Err(Failure::in_file(
            secret_path,
            "the two keys need a file each",
        ));
    }
    args.params.warn_if_weak();

    let client = ClientKey::new(&set.parameters);
    let id = KeyId::random();
    commit_together([
        key_files::seal(secret_file, id, &client)?,
        key_files::seal(server_file, id, &CompressedServerKey::new(&client))?,
    ])?;
    output.text(format_args!(
        "Keep {} to yourself, and give {} to the machine that computes",
        escape_path(secret_path),
        escape_path(&args.server_key)
    ))?;
    output.json(&json!({
        "secret_key": secret_path.to_string_lossy(),
        "server_key": args.server_key.to_string_lossy(),
        "params": set.name,
    }))
}

/// A server key replaces no file. It may go to a stream that the shell has led into one.
fn create_server_file(path: &Path) -> Result<NewFile, Failure> {
    match NewFile::create(path) {
        Ok(file) if !file.replaces_a_file() => Ok(file),
        Err(failure) if !path.is_file() => Err(failure),
        _ => Err(Failure::in_file(
            path,
            "it exists, and may serve another secret key; remove it, or name another --server-key",
        )),
    }
}

pub fn encrypt(args: &Encrypt, output: &Output) -> Result<(), Failure> {
    let (circuit, stimulus) = args.values.load()?;
    let (client, owner) = open_secret(&args.secret.secret_key)?;
    let cycles = stimulus.cycles();
    let widths = stimulus.widths();
    let ports = stimulus.named_ports();
    Ciphertexts::check_room(&widths, &ports, cycles, owner.dimension)
        .map_err(|cause| Failure::in_file(&args.out, cause))?;
    let file = NewFile::create(&args.out)?.sparing([&args.values.file])?;

    let mut groups: Vec<Vec<_>> = (0..cycles)
        .flat_map(|cycle| stimulus.groups(cycle))
        .map(|group| group.iter().map(|&bit| client.encrypt(bit)).collect())
        .collect();
    if widths.is_empty() {
        groups.resize(cycles, Vec::new());
    }
    let bits = groups.iter().flatten().count();
    key_files::seal(file, owner.id, &Ciphertexts::new(groups).with_ports(ports))?.commit()?;

    output.text(format_args!(
        "Encrypted bits in {}: {bits}",
        escape_path(&args.out)
    ))?;
    let missing = stimulus.missing_ports(&circuit);
    if !missing.is_empty() {
        output.text(format_args!(
            "`fpt eval` will also need: {}",
            describe_ports(&missing)
        ))?;
    }
    output.json(&json!({ "out": args.out.to_string_lossy(), "bits": bits, "cycles": cycles }))
}

pub fn decrypt(args: &Decrypt, output: &Output) -> Result<(), Failure> {
    let (client, owner) = open_secret(&args.secret.secret_key)?;
    let ciphertexts = key_files::open_ciphertexts(&args.file, &owner)?;
    let groups = ciphertexts.decrypt(&client)?;
    let ports = match &args.circuit {
        Some(circuit) => output_ports(circuit, &groups, &args.file)?,
        None => ciphertexts.ports,
    };

    let bits = groups.concat();
    let report = Decrypted {
        outputs: groups.iter().map(|group| hex(group)).collect(),
        ports: (!ports.is_empty()).then_some(ByName {
            ports: &ports,
            bits: &bits,
        }),
    };
    match report.ports {
        Some(by_name) => output.text(by_name)?,
        None => output.text(report.outputs.join("\n"))?,
    }
    output.json(&report)
}

/// The output ports of the circuit at `path`, if the `groups` of `file` can be its outputs.
fn output_ports(path: &Path, groups: &[Vec<bool>], file: &Path) -> Result<Vec<Port>, Failure> {
    let circuit = load(path)?;
    let widths = circuit.output_widths();
    let is_a_cycle = |cycle: &[Vec<bool>]| cycle.iter().map(Vec::len).eq(widths.iter().copied());
    if groups.is_empty() != widths.is_empty() || !groups.chunks(widths.len().max(1)).all(is_a_cycle)
    {
        let cause = format!(
            "it does not hold outputs of {}, whose widths are {widths:?}",
            path.display()
        );
        return Err(Failure::in_file(file, cause));
    }
    Ok(circuit.output_ports())
}

/// The key at `path`, if it is of a known set.
fn open_secret(path: &Path) -> Result<(ClientKey, Owner<'_>), Failure> {
    let (id, client) = key_files::open::<ClientKey>(path)?;
    let (_, _, parameters) = client.clone().into_raw_parts();
    let Some(params) = Params::find(|set| set.parameters == parameters) else {
        let cause = "the key's parameters are none of those that --params names";
        return Err(Failure::in_file(path, cause));
    };
    params.warn_if_weak();
    let dimension = params.boolean()?.shape().ciphertext_dimension();
    Ok((
        client,
        Owner {
            path,
            id,
            dimension,
        },
    ))
}
