//! Starts the built program, and reads what it printed.

use serde_json::Value;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

/// `fpt` with these arguments, which are split at spaces, and with no settings from outside.
pub fn fpt(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fpt"));
    command.args(arguments.split_whitespace());
    for variable in [
        "FPT_CLUSTER_URL",
        "FPT_DEVICE",
        "FPT_SIMD",
        "CLICOLOR_FORCE",
    ] {
        command.env_remove(variable);
    }
    command
}

pub trait Run {
    /// Standard output and standard error of a run that must end with `status`.
    fn ends_with(&mut self, status: i32) -> (String, String);

    /// The one object of a successful run with `--json`.
    fn json(&mut self) -> Value;

    /// Asserts that the run prints no result, and exits with 2 and an error that holds `cause`.
    fn is_refused(&mut self, cause: &str);
}

impl Run for Command {
    #[track_caller]
    fn ends_with(&mut self, status: i32) -> (String, String) {
        let output = self.output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{self:?}\n{out}\n{err}");
        (out, err)
    }

    #[track_caller]
    fn json(&mut self) -> Value {
        serde_json::from_str(&self.arg("--json").ends_with(0).0).unwrap()
    }

    #[track_caller]
    fn is_refused(&mut self, cause: &str) {
        let (out, err) = self.ends_with(2);
        assert!(
            out.is_empty() && err.contains(cause),
            "{self:?}\n{out}\n{err}"
        );
    }
}

/// A file or folder of `../shared/samples`. A clone lacks it, so a test says so and skips.
pub fn sample(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../../shared/samples")
        .join(name);
    if path.exists() {
        return Some(path);
    }
    say_skipped(&format!("{path:?} is missing"));
    None
}

/// Says that a test lacks a tool and is skipped. It fails if `CI` is set, as CI installs them all.
pub fn skip<T>(reason: &str) -> Option<T> {
    assert!(std::env::var_os("CI").is_none(), "{reason}");
    say_skipped(reason);
    None
}

fn say_skipped(reason: &str) {
    // The test harness would swallow `eprintln!`.
    let _ = writeln!(std::io::stderr(), "skipped: {reason}");
}
