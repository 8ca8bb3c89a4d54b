//! Every file that the program writes. It appears whole or not at all, whatever stops the program,
//! and it never takes the place of a key or of one of the command's inputs.
//!
//! The bytes gather in a file with no name, which the system removes even after a kill. Only the
//! commit gives them a name, and Ctrl-C waits for a commit to end.

mod destination;
mod unnamed;

use crate::failure::Failure;
use crate::output;
use destination::{Destination, check_replaceable, is_same_file};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};

/// What a shell reports for a program that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

static COMMITTING: Mutex<()> = Mutex::new(());

/// Writes a whole file at once.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), Failure> {
    NewFile::create(path)?.filled(bytes)?.commit()
}

/// A file on its way. Create it before long work, so that a bad path is refused first, and before
/// printing: if it is standard output, the command's text goes to standard error from then on.
/// Dropped without a commit, it leaves nothing.
pub struct NewFile {
    /// As the user gave it.
    name: PathBuf,
    bytes: BufWriter<File>,
    /// `None` for a stream, which is written directly.
    target: Option<PathBuf>,
    is_secret: bool,
}

impl NewFile {
    /// A file that replaces what is at `path`, unless that is a key or read-only.
    pub fn create(path: &Path) -> Result<Self, Failure> {
        Self::open(path, false).map_err(|error| refused(path, error))
    }

    /// A file that only its owner can read, and that replaces nothing.
    pub fn create_secret(path: &Path) -> Result<Self, Failure> {
        Self::open(path, true).map_err(|error| refused(path, error))
    }

    fn open(path: &Path, is_secret: bool) -> io::Result<Self> {
        let (file, target) = match Destination::of(path, is_secret)? {
            Destination::StandardOutput(file) => {
                output::leave_standard_output_to_a_file();
                (file, None)
            }
            Destination::Stream(file) => (file, None),
            Destination::File(target) => (unnamed::create(&target, is_secret)?, Some(target)),
        };
        Ok(Self {
            name: path.to_owned(),
            bytes: BufWriter::new(file),
            target,
            is_secret,
        })
    }

    /// The same file, unless it would change one of the command's `inputs`.
    pub fn sparing(
        self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Self, Failure> {
        for input in inputs {
            if self.lands_on(input.as_ref()) {
                let input = input.as_ref().display();
                let cause = format!("it would replace the input {input}; name another file");
                return Err(Failure::in_file(&self.name, cause));
            }
        }
        Ok(self)
    }

    /// Whether it would land on `path`, however that is spelled, and whether or not it exists.
    pub fn lands_on(&self, path: &Path) -> bool {
        is_same_file(&self.name, path)
    }

    /// Whether its commit would take the place of an older file.
    pub fn replaces_a_file(&self) -> bool {
        self.target.as_deref().is_some_and(Path::exists)
    }

    /// The file with `bytes` added.
    pub fn filled(mut self, bytes: impl AsRef<[u8]>) -> Result<Self, Failure> {
        let written = self.write_all(bytes.as_ref());
        written.map_err(|error| self.failure(error))?;
        Ok(self)
    }

    /// The failure for an `error` in writing it.
    pub fn failure(&self, error: io::Error) -> Failure {
        failed(&self.name, error)
    }

    /// Gives the file its name.
    pub fn commit(self) -> Result<(), Failure> {
        commit_together([self])
    }

    /// Does all of a commit that needs room on the disk. A stream needs nothing more.
    fn prepare(&mut self) -> io::Result<Option<unnamed::Complete>> {
        let Some(target) = &self.target else {
            return Ok(None);
        };
        check_replaceable(target, self.is_secret)?;
        unnamed::complete(self.bytes.get_ref(), target, self.is_secret).map(Some)
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.bytes.flush()
    }
}

/// Commits the files in order, but none of them if the disk has no room for all.
pub fn commit_together<const N: usize>(mut files: [NewFile; N]) -> Result<(), Failure> {
    for file in &mut files {
        file.flush().map_err(|error| file.failure(error))?;
    }
    make_ctrl_c_wait_for_commits();
    let _committing = COMMITTING.lock();
    let mut prepared = Vec::new();
    for mut file in files {
        let complete = file.prepare().map_err(|error| file.failure(error))?;
        prepared.extend(complete.map(|complete| (complete, file.name)));
    }
    for (complete, name) in prepared {
        complete.publish().map_err(|error| failed(&name, error))?;
    }
    Ok(())
}

fn make_ctrl_c_wait_for_commits() {
    static HANDLER: Once = Once::new();
    // This declines where a signal is ignored, as under `nohup`, which must keep working.
    HANDLER.call_once(|| {
        let _ = ctrlc::try_set_handler(|| {
            let _idle = COMMITTING.lock();
            std::process::exit(INTERRUPTED);
        });
    });
}

/// The failure for an `error` in writing to `path`.
pub fn failed(path: &Path, error: io::Error) -> Failure {
    Failure::cannot(format_args!("write {}", path.display()), error)
}

/// The failure for a `path` that cannot even be opened.
fn refused(path: &Path, error: io::Error) -> Failure {
    Failure::BadInput(format!("cannot write {}", path.display())).because(error)
}
