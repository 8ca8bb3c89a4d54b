//! Many lookups in one call, so that one thread fills batches.

use super::pattern::{Pattern, refreshed};
use crate::Error;
use std::collections::hash_map::{Entry, HashMap};
use tfhe::shortint::server_key::LookupTableOwned;
use tfhe::shortint::{Ciphertext, ServerKey};

pub(super) fn lookups(
    key: &ServerKey,
    inputs: &[&Ciphertext],
    tables: &[&LookupTableOwned],
) -> Result<Vec<Ciphertext>, Error> {
    let pattern = Pattern::of(key)?;
    if inputs.len() != tables.len() {
        return Err(Error::lengths(
            "ciphertexts and tables",
            vec![inputs.len(), tables.len()],
        ));
    }
    inputs.iter().try_for_each(|input| pattern.check(input))?;
    // A table that is named many times is checked and copied once.
    let mut handles = HashMap::new();
    for &table in tables {
        if let Entry::Vacant(entry) = handles.entry(std::ptr::from_ref(table)) {
            entry.insert(pattern.table(&table.acc)?);
        }
    }

    let all = inputs.iter().zip(tables);
    let jobs = all
        .clone()
        .filter(|(input, _)| !input.is_trivial())
        .map(|(input, &table)| pattern.job(input, handles[&std::ptr::from_ref(table)].clone()));
    let mut outputs = pattern.queue.run(jobs);
    all.map(|(input, table)| {
        if input.is_trivial() {
            return Ok(key.apply_lookup_table(input, table));
        }
        let mut output = outputs.next().expect("each job has an output")?;
        Ok(refreshed(input, output.remove(0), table.degree))
    })
    .collect()
}
