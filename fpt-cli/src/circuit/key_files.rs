//! The library's files of keys and ciphertexts, with the program's errors and its atomic writing.

use crate::failure::Failure;
use crate::files::NewFile;
use fpt_backend::envelope::{self, Ciphertexts, KeyId, Payload};
use std::panic;
use std::path::Path;

/// What ciphertexts must agree with, and the key's file for the message if they do not.
pub struct Owner<'a> {
    pub path: &'a Path,
    pub id: KeyId,
    pub dimension: usize,
}

/// `file` with `value` in it, ready for its commit.
pub fn seal(mut file: NewFile, id: KeyId, value: &impl Payload) -> Result<NewFile, Failure> {
    match envelope::write(&mut file, id, value) {
        Ok(()) => Ok(file),
        Err(error) => Err(file.failure(error)),
    }
}

pub fn open<T: Payload>(path: &Path) -> Result<(KeyId, T), Failure> {
    Ok(quietly(|| envelope::load(path))?)
}

/// The ciphertexts at `path`, if they belong to `owner`.
pub fn open_ciphertexts(path: &Path, owner: &Owner) -> Result<Ciphertexts, Failure> {
    let (id, ciphertexts) = open::<Ciphertexts>(path)?;
    let key = owner.path.display();
    if id != owner.id {
        let cause = format!("it was encrypted for another key than {key}");
        return Err(Failure::in_file(path, cause));
    }
    if ciphertexts.check_dimension(owner.dimension).is_err() {
        let cause = format!("a ciphertext was made with other parameters than {key}");
        return Err(Failure::in_file(path, cause));
    }
    Ok(ciphertexts)
}

/// TFHE-rs asserts where a key is malformed, and the library makes an error of that. This keeps the
/// assertion's own text off standard error, which only a program may decide.
pub fn quietly<T>(work: impl FnOnce() -> T) -> T {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let result = work();
    panic::set_hook(hook);
    result
}
