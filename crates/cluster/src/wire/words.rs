//! Little-endian numbers, lists and ciphertexts in a message's body.

use fpt_core::Error;

pub(super) fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::Input(format!("a message {cause}"))
}

#[derive(Default)]
pub(super) struct Writer(pub(super) Vec<u8>);

impl Writer {
    /// Every count and index is far below 2^32.
    pub(super) fn number(&mut self, number: usize) {
        self.0.extend((number as u32).to_le_bytes());
    }

    pub(super) fn list<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        self.number(items.len());
        items.iter().for_each(|item| write(self, item));
    }

    pub(super) fn halves(&mut self, halves: impl ExactSizeIterator<Item = u32>) {
        self.array(halves.map(u32::to_le_bytes));
    }

    /// A boolean key's words have nothing in their lower halves, which then stay behind.
    pub(super) fn words(&mut self, words: &[u64]) {
        if words.iter().all(|&word| word as u32 == 0) {
            self.number(32);
            self.halves(words.iter().map(|word| (word >> 32) as u32));
        } else {
            self.number(64);
            self.array(words.iter().map(|word| word.to_le_bytes()));
        }
    }

    fn array<const N: usize>(&mut self, items: impl ExactSizeIterator<Item = [u8; N]>) {
        self.number(items.len());
        self.0
            .extend_from_slice(Vec::from_iter(items).as_flattened());
    }
}

pub(super) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    /// Reads all of `bytes` with `read`.
    pub(super) fn whole<T>(
        bytes: &'a [u8],
        read: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let mut reader = Self(bytes);
        let found = read(&mut reader)?;
        if !reader.0.is_empty() {
            return Err(malformed("has bytes after its end"));
        }
        Ok(found)
    }

    pub(super) fn number(&mut self) -> Result<usize, Error> {
        Ok(u32::from_le_bytes(self.items(1)?[0]) as usize)
    }

    /// The list grows as its items are read, so a false length costs nothing.
    pub(super) fn list<T>(
        &mut self,
        most: usize,
        mut read: impl FnMut(&mut Self) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let length = self.number()?;
        if length > most {
            let cause = format_args!("has a list of {length} items, and {most} are allowed");
            return Err(malformed(cause));
        }
        (0..length).map(|_| read(self)).collect()
    }

    pub(super) fn halves(&mut self) -> Result<Vec<u32>, Error> {
        let length = self.number()?;
        let items = self.items(length)?.iter();
        Ok(items.map(|&bytes| u32::from_le_bytes(bytes)).collect())
    }

    pub(super) fn words(&mut self) -> Result<Vec<u64>, Error> {
        let bits = self.number()?;
        let length = self.number()?;
        let widen = |&bytes| u64::from(u32::from_le_bytes(bytes)) << 32;
        let read = |&bytes| u64::from_le_bytes(bytes);
        match bits {
            32 => Ok(self.items(length)?.iter().map(widen).collect()),
            64 => Ok(self.items(length)?.iter().map(read).collect()),
            _ => Err(malformed(format_args!("has words of {bits} bits"))),
        }
    }

    fn items<const N: usize>(&mut self, count: usize) -> Result<&'a [[u8; N]], Error> {
        let taken = self.0.split_off(..count.saturating_mul(N));
        Ok(taken
            .ok_or_else(|| malformed("is cut short"))?
            .as_chunks()
            .0)
    }
}
