//! Compiled kernels on disk. The cache only saves time: what cannot be read is compiled again, and
//! what cannot be written is left out.

use std::io::{self, Write};
use std::path::PathBuf;
use tempfile::NamedTempFile;

/// The version of a file's layout, which is the cubin and then a hash of it and its name.
const VERSION: u32 = 1;

pub(super) struct Cache {
    folder: PathBuf,
}

impl Cache {
    pub(super) fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    /// The driver trusts the sizes inside a cubin, so a damaged file must never reach it.
    pub(super) fn read(&self, name: blake3::Hash) -> Option<Vec<u8>> {
        let mut cubin = std::fs::read(self.path(name)).ok()?;
        let stored = cubin.split_off(cubin.len().checked_sub(blake3::OUT_LEN)?);
        (checksum(name, &cubin) == stored[..]).then_some(cubin)
    }

    pub(super) fn write(&self, name: blake3::Hash, cubin: &[u8]) {
        if let Err(error) = self.try_write(name, cubin) {
            let folder = self.folder.display();
            tracing::debug!("cannot keep a compiled kernel in {folder}: {error}");
        }
    }

    /// Another process sees the whole file or none.
    fn try_write(&self, name: blake3::Hash, cubin: &[u8]) -> io::Result<()> {
        std::fs::create_dir_all(&self.folder)?;
        let mut file = NamedTempFile::new_in(&self.folder)?;
        file.write_all(cubin)?;
        file.write_all(checksum(name, cubin).as_bytes())?;
        file.persist(self.path(name))?;
        Ok(())
    }

    fn path(&self, name: blake3::Hash) -> PathBuf {
        self.folder.join(format!("{name}.v{VERSION}"))
    }
}

fn checksum(name: blake3::Hash, cubin: &[u8]) -> blake3::Hash {
    blake3::keyed_hash(name.as_bytes(), cubin)
}
