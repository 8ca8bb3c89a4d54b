//! The commands that hold the secret key: `fpt keygen`, `fpt encrypt` and `fpt decrypt`.
//! They take no seed, so all of their randomness is the system's.

use super::envelope::{self, Groups, KeyId};
use super::values::{self, hex, refuse};
use crate::failure::Failure;
use crate::files::{NewFile, commit_together};
use crate::output::{Output, escape};
use crate::params::Params;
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

    #[command(flatten)]
    secret: SecretKey,
}

pub fn keygen(args: &Keygen, output: &Output) -> Result<(), Failure> {
    let (set, secret_path) = (args.params.boolean()?, &args.secret.secret_key);
    if !set.shape().has_key_switch {
        return Err(Failure::BadInput(format!(
            "--params {} has no key switch, and TFHE-rs cannot compress such a key for a file",
            set.name
        )));
    }
    let secret_file = NewFile::create_secret(secret_path)?;
    let server_file = NewFile::create(&args.server_key);
    if args.server_key.is_file() && server_file.as_ref().map_or(true, NewFile::replaces_a_file) {
        let cause =
            "it exists, and may serve another secret key; remove it, or name another --server-key";
        return Err(refuse(&args.server_key, cause));
    }
    let server_file = server_file?;
    if server_file.lands_on(secret_path) {
        return Err(refuse(secret_path, "the two keys need a file each"));
    }
    args.params.warn_if_weak();

    let (client, id) = (ClientKey::new(&set.parameters), rand::random());
    commit_together([
        envelope::seal(secret_file, id, &client)?,
        envelope::seal(server_file, id, &CompressedServerKey::new(&client))?,
    ])?;
    let (secret, server) = (
        secret_path.to_string_lossy(),
        args.server_key.to_string_lossy(),
    );
    output.text(format_args!(
        "Keep {} to yourself, and give {} to the machine that computes",
        escape(&secret),
        escape(&server)
    ))?;
    output.json(&json!({ "secret_key": secret, "server_key": server, "params": set.name }))
}

pub fn encrypt(args: &Encrypt, output: &Output) -> Result<(), Failure> {
    let (circuit, stimulus) = args.values.load()?;
    let (id, client, dimension) = open_secret(&args.secret.secret_key)?;
    let (widths, cycles) = (circuit.input_widths(), stimulus.cycles);
    envelope::check_room(&args.out, widths, cycles, dimension)?;
    let file = NewFile::create(&args.out)?.sparing([&args.values.file])?;

    let mut groups: Groups = (0..cycles)
        .flat_map(|cycle| stimulus.groups(cycle))
        .map(|group| group.iter().map(|&bit| client.encrypt(bit)).collect())
        .collect();
    if widths.is_empty() {
        groups.resize(cycles, Vec::new());
    }
    envelope::seal(file, id, &groups)?.commit()?;
    let (out, bits) = (args.out.to_string_lossy(), groups.iter().flatten().count());
    output.text(format_args!("Encrypted bits in {}: {bits}", escape(&out)))?;
    output.json(&json!({ "out": out, "bits": bits, "cycles": cycles }))
}

pub fn decrypt(args: &Decrypt, output: &Output) -> Result<(), Failure> {
    let key_path = &args.secret.secret_key;
    let (id, client, dimension) = open_secret(key_path)?;
    let groups = envelope::open_groups(&args.file, (key_path, id), dimension)?;
    let number = |group: &Vec<_>| hex(&Vec::from_iter(group.iter().map(|bit| client.decrypt(bit))));
    let outputs: Vec<String> = groups.iter().map(number).collect();
    output.text(outputs.join("\n"))?;
    output.json(&json!({ "outputs": outputs }))
}

/// The key with its id and the dimension of its ciphertexts, if it is sound and of a known set.
fn open_secret(path: &Path) -> Result<(KeyId, ClientKey, usize), Failure> {
    let (id, client) = envelope::open::<ClientKey>(path)?;
    let (lwe, glwe, parameters) = client.clone().into_raw_parts();
    let Some(params) = Params::find(|set| set.parameters == parameters) else {
        return Err(refuse(
            path,
            "the key's parameters are none of those that --params names",
        ));
    };
    let shape = params.boolean()?.shape();
    let is_sound = |bits: &[u32], length| bits.len() == length && bits.iter().all(|&bit| bit <= 1);
    if !is_sound(lwe.as_ref(), shape.lwe_dimension)
        || !is_sound(glwe.as_ref(), shape.glwe_dimension * shape.polynomial_size)
    {
        return Err(refuse(path, "the key does not suit its own parameters"));
    }
    params.warn_if_weak();
    Ok((id, client, envelope::dimension(&shape)))
}
