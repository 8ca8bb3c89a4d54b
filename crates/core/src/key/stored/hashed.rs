//! A stream that keeps the hash of the bytes that have passed, and writes or checks it on demand.

use crate::error::Error;
use std::fmt::Display;
use std::io::{self, Read, Write};

/// Bytes that are read at once.
const CHUNK: usize = 1 << 16;

pub(super) struct Hashed<Stream> {
    stream: Stream,
    hasher: blake3::Hasher,
}

pub(super) fn refusal(reason: impl Display) -> Error {
    Error::UnsupportedKey(format!("its stored form {reason}"))
}

impl<Stream> Hashed<Stream> {
    pub(super) fn new(stream: Stream) -> Self {
        Self {
            stream,
            hasher: blake3::Hasher::new(),
        }
    }
}

impl<W: Write> Hashed<W> {
    pub(super) fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.hasher.update(bytes);
        self.stream.write_all(bytes)
    }

    pub(super) fn write_words(&mut self, words: &[u64]) -> io::Result<()> {
        let bytes: Vec<u8> = words.iter().flat_map(|word| word.to_le_bytes()).collect();
        self.write(&bytes)
    }

    pub(super) fn write_hash(&mut self) -> io::Result<()> {
        self.write(self.hasher.finalize().as_bytes())?;
        self.stream.flush()
    }
}

impl<R: Read> Hashed<R> {
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        self.stream
            .read_exact(bytes)
            .map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => refusal("is truncated"),
                _ => refusal(format_args!("cannot be read: {error}")),
            })?;
        self.hasher.update(bytes);
        Ok(())
    }

    pub(super) fn read<const SIZE: usize>(&mut self) -> Result<[u8; SIZE], Error> {
        let mut bytes = [0; SIZE];
        self.fill(&mut bytes)?;
        Ok(bytes)
    }

    /// Reads `count` items of `SIZE` bytes. The list grows as they arrive, so a count that the
    /// stream does not back takes no memory.
    pub(super) fn read_list<T, const SIZE: usize>(
        &mut self,
        count: usize,
        decode: impl Fn([u8; SIZE]) -> T,
    ) -> Result<Vec<T>, Error> {
        let mut items = Vec::new();
        let mut chunk = vec![0; CHUNK];
        while items.len() < count {
            let missing = count - items.len();
            let arriving = missing.min(CHUNK / SIZE);
            let bytes = &mut chunk[..arriving * SIZE];
            self.fill(bytes)?;
            if items.capacity() - items.len() < arriving {
                let doubling = items.len().clamp(arriving, missing);
                let reserved = items.try_reserve_exact(doubling);
                reserved.map_err(|_| refusal("needs more memory than this process can get"))?;
            }
            items.extend(bytes.as_chunks().0.iter().copied().map(&decode));
        }
        Ok(items)
    }

    pub(super) fn check_hash(&mut self) -> Result<(), Error> {
        let expected = self.hasher.finalize();
        if expected != self.read::<32>()? {
            return Err(refusal("is damaged: its checksum does not match"));
        }
        Ok(())
    }
}
