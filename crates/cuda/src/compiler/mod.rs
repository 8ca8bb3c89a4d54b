//! From the kernels' source to a cubin for one GPU: from memory, from the disk, or from NVRTC.
//!
//! A driver runs the cubins of any NVRTC up to its own major version, but refuses the PTX of a
//! newer minor version. So nothing here makes PTX.

mod cache;
mod nvrtc;
mod search;

pub use nvrtc::{Compiled, Nvrtc};

use crate::fault::Fault;
use crate::threads::{lock, map_in_parallel};
use crate::unit::{FILES, Unit};
use cache::Cache;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

pub(crate) struct Compiler {
    pub(crate) nvrtc: Nvrtc,
    disk: Option<Cache>,
    memory: Mutex<HashMap<blake3::Hash, Arc<[u8]>>>,
}

impl Compiler {
    pub(crate) fn new(nvrtc: Nvrtc, cache: Option<PathBuf>) -> Self {
        Self {
            nvrtc,
            disk: cache.map(Cache::new),
            memory: Mutex::default(),
        }
    }

    /// Compiles all of `units` side by side, so that [`Self::cubin`] has them at hand.
    pub(crate) fn prepare(&self, units: &[Unit], architecture: u32) -> Result<(), Fault> {
        let compile = |unit| self.cubin(unit, architecture).map(drop);
        map_in_parallel(units, compile).into_iter().collect()
    }

    pub(crate) fn cubin(&self, unit: &Unit, architecture: u32) -> Result<Arc<[u8]>, Fault> {
        let name = self.fingerprint(unit, architecture);
        if let Some(cubin) = lock(&self.memory).get(&name) {
            return Ok(cubin.clone());
        }
        let cubin: Arc<[u8]> = match self.disk.as_ref().and_then(|disk| disk.read(name)) {
            Some(cubin) => cubin.into(),
            None => {
                let cubin = self.nvrtc.compile(unit, architecture)?.cubin;
                if let Some(disk) = &self.disk {
                    disk.write(name, &cubin);
                }
                cubin.into()
            }
        };
        lock(&self.memory).insert(name, cubin.clone());
        Ok(cubin)
    }

    /// A hash of all that decides the cubin.
    fn fingerprint(&self, unit: &Unit, architecture: u32) -> blake3::Hash {
        let (major, minor) = self.nvrtc.version();
        let version = format!("{major}.{minor}");
        let options = unit.options(architecture);
        let parts = [&version, unit.file].into_iter();
        let parts = parts.chain(options.iter().map(String::as_str));
        let parts = parts.chain(FILES.iter().flat_map(|&(name, text)| [name, text]));
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            hasher.update(part.as_bytes()).update(&[0]);
        }
        hasher.finalize()
    }
}
