//! The lookup tables that a key has met, on its GPU, so that each crosses the bus once.
//!
//! A store is only added to. When it is full a new one takes its place, and the old one lives as
//! long as the runs that read it.

use crate::driver::{Memory, Stream};
use crate::fault::Fault;
use crate::plan::Plan;
use crate::threads::lock;
use crate::width::Width;
use blake3::Hash;
use fpt_core::Table;
use std::collections::HashMap;
use std::sync::Mutex;
use std::time::Duration;

/// The least size of a store. It holds 1,024 tables of the default integer set.
const STORE_BYTES: usize = 8 << 20;

/// The copy of a table takes microseconds, which is not worth a sleep.
const SPIN: Duration = Duration::from_micros(200);

pub(super) struct Tables {
    width: Width,
    table_bytes: usize,
    store: Mutex<Option<Store>>,
}

struct Store {
    memory: Memory,
    /// By the hash of the polynomial, since each call of TFHE-rs brings a new copy of its table.
    places: HashMap<Hash, u32>,
}

type Polynomials<'a> = HashMap<Hash, &'a [u64]>;

impl Tables {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            width: plan.width,
            table_bytes: plan.shape.polynomial_size * plan.width.bytes(),
            store: Mutex::new(None),
        }
    }

    /// An array of polynomials on the GPU, and the place in it of each of `tables`.
    pub(super) fn place<'t>(
        &self,
        stream: &mut Stream,
        tables: &[&'t Table],
    ) -> Result<(Memory, Vec<u32>), Fault> {
        // Most jobs of a run share a few handles, and each of those is hashed once.
        let mut by_handle = HashMap::new();
        let mut wanted = HashMap::new();
        let name = |table: &&'t Table| {
            let polynomial = table.polynomial();
            *by_handle.entry(polynomial.as_ptr()).or_insert_with(|| {
                let name = blake3::hash(bytemuck::cast_slice(polynomial));
                wanted.insert(name, polynomial);
                name
            })
        };
        let names: Vec<_> = tables.iter().map(name).collect();

        let mut current = lock(&self.store);
        let store = match current.take().filter(|store| self.has_room(store, &wanted)) {
            Some(store) => current.insert(store),
            None => current.insert(Store {
                memory: stream.allocate(STORE_BYTES.max(2 * wanted.len() * self.table_bytes))?,
                places: HashMap::new(),
            }),
        };
        wanted.retain(|name, _| !store.places.contains_key(name));
        if !wanted.is_empty() {
            self.add(store, stream, &wanted)?;
        }
        let table_of = names.iter().map(|name| store.places[name]).collect();
        Ok((store.memory.clone(), table_of))
    }

    fn has_room(&self, store: &Store, wanted: &Polynomials) -> bool {
        let new = wanted
            .keys()
            .filter(|name| !store.places.contains_key(name));
        (store.places.len() + new.count()) * self.table_bytes <= store.memory.bytes()
    }

    fn add(&self, store: &mut Store, stream: &mut Stream, new: &Polynomials) -> Result<(), Fault> {
        let (names, polynomials): (Vec<Hash>, Vec<&[u64]>) =
            new.iter().map(|(&a, &b)| (a, b)).unzip();
        let first = store.places.len();
        let target = store
            .memory
            .rows(first..first + new.len(), self.table_bytes);
        stream.upload(&target, |out| {
            for (polynomial, out) in polynomials
                .iter()
                .zip(out.chunks_exact_mut(self.table_bytes))
            {
                self.width.round(polynomial, out);
            }
        })?;
        // Other streams may read a table as soon as it has a place.
        stream.finish(SPIN)?;
        store.places.extend(names.into_iter().zip(first as u32..));
        Ok(())
    }
}
