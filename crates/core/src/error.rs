//! The one error type of FPT, and the guard that turns a device's panic into it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

/// What went wrong. A backend and its keys stay usable after any of these.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No device has this name.
    #[error("unknown device `{name}`; the devices are: {known}")]
    #[non_exhaustive]
    UnknownDevice {
        /// The name that was asked for.
        name: String,
        /// The names that exist.
        known: String,
    },

    /// A device option, an environment variable or a stated figure is not valid.
    #[error("bad setting `{setting}`: {reason}")]
    #[non_exhaustive]
    Setting {
        /// The setting as it was given.
        setting: String,
        /// What is wrong with it.
        reason: String,
    },

    /// The device exists, but cannot run on this machine.
    #[error("the device `{device}` is not available: {reason}")]
    #[non_exhaustive]
    Unavailable {
        /// The device's name.
        device: String,
        /// What is missing.
        reason: String,
    },

    /// The key is malformed, or of a kind that cannot be accelerated.
    #[error("this key cannot be used: {0}")]
    UnsupportedKey(String),

    /// The noise of a key, or what a device adds to it, cannot be predicted.
    #[error("the noise is unknown: {0}")]
    UnknownNoise(String),

    /// A ciphertext does not belong to the key's parameter set.
    #[error(
        "the ciphertext has dimension {found} but this key takes {expected}; was it made with other parameters?"
    )]
    #[non_exhaustive]
    Dimension {
        /// The key's LWE dimension.
        expected: usize,
        /// The ciphertext's.
        found: usize,
    },

    /// Slices that go together differ in length.
    #[error("{what} must be equal in number, but there are {lengths:?}")]
    #[non_exhaustive]
    Lengths {
        /// What the slices hold.
        what: &'static str,
        /// Their lengths, in the same order.
        lengths: Vec<usize>,
    },

    /// A ciphertext or a lookup table does not suit the key in some other way.
    #[error("bad input: {0}")]
    Input(String),

    /// A closure does something that a compiled program cannot.
    #[error("the closure cannot be compiled: {0}")]
    Compile(String),

    /// A circuit's file cannot be read, or is not valid.
    #[error("{file}{}: {cause}", line.map(|line| format!(":{line}")).unwrap_or_default())]
    #[non_exhaustive]
    File {
        /// The file's name.
        file: String,
        /// The line, counted from 1, if the fault has one.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },

    /// The backend belongs to the parent of this process, and a `fork` copies no threads.
    #[error(
        "the backend was opened before a fork, and has no threads in this process; open a new backend here, and load the key again"
    )]
    Forked,

    /// A wait for the device took longer than the caller allowed.
    #[error("the deadline of {limit:?} has passed; the device is stalled or has too much work")]
    #[non_exhaustive]
    Deadline {
        /// The time that was allowed.
        limit: Duration,
    },

    /// The device failed or panicked. Only the jobs of that run are lost.
    #[error("the device `{device}` failed: {reason}")]
    #[non_exhaustive]
    Device {
        /// The device's name.
        device: String,
        /// What it reported.
        reason: String,
    },
}

impl Error {
    /// An [`Error::Device`], for a device of your own to report its fault.
    pub fn device(device: &str, reason: impl ToString) -> Self {
        Self::Device {
            device: device.to_owned(),
            reason: reason.to_string(),
        }
    }

    /// An [`Error::Setting`], for an option of your own device that is not valid. A password in
    /// `setting` is left out.
    pub fn setting(setting: impl ToString, reason: impl ToString) -> Self {
        Self::Setting {
            setting: without_password(&setting.to_string()),
            reason: reason.to_string(),
        }
    }

    /// An [`Error::Unavailable`], for a device of your own that cannot run on this machine.
    pub fn unavailable(device: impl ToString, reason: impl ToString) -> Self {
        Self::Unavailable {
            device: device.to_string(),
            reason: reason.to_string(),
        }
    }
}

/// The variants with named fields cannot be built by literal outside this crate.
#[doc(hidden)]
impl Error {
    /// An [`Error::UnknownDevice`].
    pub fn unknown_device(name: impl ToString, known: impl ToString) -> Self {
        Self::UnknownDevice {
            name: without_password(&name.to_string()),
            known: known.to_string(),
        }
    }

    /// An [`Error::Dimension`].
    pub fn dimension(expected: usize, found: usize) -> Self {
        Self::Dimension { expected, found }
    }

    /// An [`Error::Lengths`].
    pub fn lengths(what: &'static str, lengths: impl Into<Vec<usize>>) -> Self {
        Self::Lengths {
            what,
            lengths: lengths.into(),
        }
    }

    /// An [`Error::Deadline`].
    pub fn deadline(limit: Duration) -> Self {
        Self::Deadline { limit }
    }

    /// An [`Error::File`].
    pub fn file(file: impl ToString, line: Option<usize>, cause: impl ToString) -> Self {
        Self::File {
            file: file.to_string(),
            line,
            cause: cause.to_string(),
        }
    }
}

/// A setting as it may be printed: without the login of a URL, or the value of an option that is
/// named for a secret.
///
/// ```
/// use fpt_core::error::without_password;
///
/// assert_eq!(without_password("uri=nats://ann:a@b@host:1"), "uri=nats://…@host:1");
/// assert_eq!(without_password("far:Password=hush,a=b"), "far:Password=…");
/// assert_eq!(without_password("xclbin=/a@b/c"), "xclbin=/a@b/c");
/// ```
pub fn without_password(setting: &str) -> String {
    let mut text = setting.to_owned();
    if let Some(end) = text.rfind('@') {
        let after_scheme = text[..end].find("://").map(|start| start + "://".len());
        let after_user = text[..end].find(':').map(|start| start + 1);
        if let Some(start) = after_scheme.or(after_user) {
            text.replace_range(start..end, "…");
        }
    }
    for name in ["password=", "pass=", "token="] {
        if let Some(start) = text.to_ascii_lowercase().find(name) {
            text.replace_range(start + name.len().., "…");
        }
    }
    text
}

/// Calls into a device, and turns its panic into an error.
///
/// # Errors
/// That of `call`, or [`Error::Device`] if it panics.
pub fn contain<T>(device: &str, call: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| {
        let text = panic
            .downcast_ref::<String>()
            .map(String::as_str)
            .or_else(|| panic.downcast_ref::<&str>().copied())
            .unwrap_or("no message");
        let error = Error::device(device, format_args!("it panicked: {text}"));
        discard(panic);
        Err(error)
    })
}

/// Drops what a device made, and lets no panic out.
pub fn discard<T>(value: T) {
    let attempt = catch_unwind(AssertUnwindSafe(|| drop(value)));
    // A panic's payload is the device's too. If that panics in turn, the next one is leaked.
    std::mem::forget(catch_unwind(AssertUnwindSafe(|| drop(attempt))));
}
