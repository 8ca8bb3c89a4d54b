//! Where an output's path leads: to a file that a commit replaces, or to a stream that is written
//! as it stands. It also tells what must never be written over.

use fpt_backend::envelope;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// No command can make either key again.
const HOLDS_A_KEY: &str = "it holds a key, which is never replaced";

/// As many symbolic links in a row as Linux follows.
const MAX_LINKS: usize = 40;

pub enum Destination {
    /// The program's own descriptor, so that the shell's `>` or `>>` decides where the bytes go.
    StandardOutput(File),
    /// A pipe, a device, or another descriptor that the shell opened.
    Stream(File),
    /// An absolute path with links followed, so that a link's target is replaced and the link stays.
    File(PathBuf),
}

impl Destination {
    /// Fails if what is at `path` must stay as it is.
    pub fn of(path: &Path, is_secret: bool) -> io::Result<Self> {
        let is_stream = match fs::metadata(path) {
            Ok(old) if old.is_file() => {
                names_a_descriptor(path) || standard_output_at(path).is_some()
            }
            Ok(old) => !old.is_dir(),
            Err(_) => false,
        };
        if is_secret || !is_stream {
            check_replaceable(path, is_secret)?;
            return resolve(path).map(Self::File);
        }
        // The shell may have opened a file that this program cannot read.
        if path.is_file() && holds_a_key(path).unwrap_or(false) {
            return Err(io::Error::other(HOLDS_A_KEY));
        }
        if let Some(file) = standard_output_at(path) {
            return Ok(Self::StandardOutput(file));
        }
        let stream = File::options()
            .write(true)
            .append(path.is_file())
            .open(path);
        stream.map(Self::Stream)
    }
}

/// Fails if a new file must not take the place of what is at `path`.
pub fn check_replaceable(path: &Path, is_secret: bool) -> io::Result<()> {
    let refuse = |cause| Err(io::Error::other(cause));
    if is_secret && path.symlink_metadata().is_ok() {
        return refuse("it exists, and a secret key is never written over a file");
    }
    let Ok(old) = fs::metadata(path) else {
        return Ok(());
    };
    if !old.is_file() {
        return refuse("it is a directory");
    }
    if holds_a_key(path)? {
        return refuse(HOLDS_A_KEY);
    }
    if old.permissions().readonly() {
        return refuse("it is read-only");
    }
    Ok(())
}

fn holds_a_key(path: &Path) -> io::Result<bool> {
    envelope::holds_a_key(File::open(path)?)
}

/// Whether both paths lead to one stored file, or to one place where there is none yet.
pub fn is_same_file(first: &Path, second: &Path) -> bool {
    match (fs::metadata(first), fs::metadata(second)) {
        // One terminal or socket may well serve as input and as output.
        (Ok(first), _) if !first.is_file() => false,
        #[cfg(unix)]
        (Ok(first), Ok(second)) => identity(&first) == identity(&second),
        _ => {
            matches!((resolve(first), resolve(second)), (Ok(first), Ok(second)) if first == second)
        }
    }
}

/// The folder that holds the absolute `path`.
pub fn folder(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

#[cfg(unix)]
fn identity(file: &fs::Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;
    (file.dev(), file.ino())
}

/// A second handle on standard output, if `path` leads to the same place.
#[cfg(unix)]
fn standard_output_at(path: &Path) -> Option<File> {
    use std::os::fd::AsFd;
    // Text and bytes that are both thrown away cannot mix.
    if path == Path::new("/dev/null") {
        return None;
    }
    let output = File::from(io::stdout().as_fd().try_clone_to_owned().ok()?);
    let is_same = identity(&output.metadata().ok()?) == identity(&fs::metadata(path).ok()?);
    is_same.then_some(output)
}

#[cfg(not(unix))]
fn standard_output_at(_: &Path) -> Option<File> {
    None
}

/// Whether `path` leads through `/dev/fd`, as `/dev/stderr` does.
fn names_a_descriptor(path: &Path) -> bool {
    let Ok(descriptors) = Path::new("/dev/fd").canonicalize() else {
        return false;
    };
    let follow = |link: &PathBuf| Some(folder(link).join(link.read_link().ok()?));
    std::iter::successors(std::path::absolute(path).ok(), follow)
        .take(MAX_LINKS)
        .filter_map(|step| folder(&step).canonicalize().ok())
        .any(|folder| folder == descriptors)
}

/// The absolute path with links followed. Its last part need not exist.
fn resolve(path: &Path) -> io::Result<PathBuf> {
    path.canonicalize().or_else(|error| {
        let is_folder = path.to_string_lossy().ends_with(std::path::is_separator);
        match path.file_name() {
            Some(name) if !is_folder && error.kind() == ErrorKind::NotFound => {
                let absolute = std::path::absolute(path)?;
                Ok(folder(&absolute).canonicalize()?.join(name))
            }
            _ => Err(error),
        }
    })
}
