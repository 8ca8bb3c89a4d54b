//! A file with no name, and the two steps that give it one. Linux links the file itself into its
//! folder, so a new file never has another name. Elsewhere a hidden copy is renamed.
//!
//! So on another system, or a file system with no unnamed files, a kill in the last moment can
//! leave a hidden `.fpt-…` file. So can a kill while a file is being replaced, which a key never
//! is.

use super::destination::folder;
use std::fs::{self, File};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use tempfile::{Builder, TempPath};

const DRAFT_PREFIX: &str = ".fpt-";

/// An empty file on the disk of `target`.
pub fn create(target: &Path, is_secret: bool) -> io::Result<File> {
    system::create(folder(target), mode(is_secret))
        .or_else(|_| tempfile::tempfile_in(folder(target)))
}

/// A file whose bytes are all on the disk, and that only lacks its name.
pub struct Complete {
    bytes: Bytes,
    target: PathBuf,
    is_secret: bool,
}

enum Bytes {
    Unnamed(File),
    /// A hidden copy, which is removed unless it is published.
    Draft(TempPath),
}

/// Makes `file` ready to take the place of `target`, with the permissions of what is there.
pub fn complete(file: &File, target: &Path, is_secret: bool) -> io::Result<Complete> {
    let store = |file: &File| {
        if let (Ok(old), false) = (fs::metadata(target), is_secret) {
            file.set_permissions(old.permissions())?;
        }
        file.sync_all()
    };
    let mut file = file.try_clone()?;
    let bytes = if system::can_link(&file, folder(target)) {
        store(&file)?;
        Bytes::Unnamed(file)
    } else {
        let mut builder = Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode(
            is_secret,
        )));
        let mut draft = builder.prefix(DRAFT_PREFIX).tempfile_in(folder(target))?;
        file.rewind()?;
        io::copy(&mut file, draft.as_file_mut())?;
        store(draft.as_file())?;
        Bytes::Draft(draft.into_temp_path())
    };
    Ok(Complete {
        bytes,
        target: target.to_owned(),
        is_secret,
    })
}

impl Complete {
    /// Gives the file its name in one step. A secret replaces nothing.
    pub fn publish(self) -> io::Result<()> {
        let target = &self.target;
        let draft = match self.bytes {
            Bytes::Draft(draft) => draft,
            Bytes::Unnamed(file) => match system::link(&file, target) {
                // Only a rename can replace a file, and it needs a name to start from.
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists && !self.is_secret => {
                    Builder::new()
                        .prefix(DRAFT_PREFIX)
                        .make_in(folder(target), |draft| system::link(&file, draft))?
                        .into_temp_path()
                }
                linked => return linked,
            },
        };
        let renamed = match self.is_secret {
            true => draft.persist_noclobber(target),
            false => draft.persist(target),
        };
        Ok(renamed?)
    }
}

fn mode(is_secret: bool) -> u32 {
    if is_secret { 0o600 } else { 0o666 }
}

#[cfg(target_os = "linux")]
mod system {
    use rustix::fs::{AtFlags, CWD, Mode, OFlags};
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    pub fn create(folder: &Path, mode: u32) -> io::Result<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        Ok(rustix::fs::open(folder, flags, Mode::from_raw_mode(mode))?.into())
    }

    /// Linking needs `/proc`, and a file system that makes unnamed files. On another, `file` had a
    /// name once, and can never get one again.
    pub fn can_link(file: &File, folder: &Path) -> bool {
        descriptor(file).exists() && create(folder, 0o600).is_ok()
    }

    /// Fails if `name` exists.
    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        let flags = AtFlags::SYMLINK_FOLLOW;
        Ok(rustix::fs::linkat(CWD, descriptor(file), CWD, name, flags)?)
    }

    fn descriptor(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::fs::File;
    use std::io::{self, ErrorKind};
    use std::path::Path;

    pub fn create(_: &Path, _: u32) -> io::Result<File> {
        Err(ErrorKind::Unsupported.into())
    }

    pub fn can_link(_: &File, _: &Path) -> bool {
        false
    }

    pub fn link(_: &File, _: &Path) -> io::Result<()> {
        Err(ErrorKind::Unsupported.into())
    }
}
