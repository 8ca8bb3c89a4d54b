//! Tells the user of a cause of slowness, once in a process.

use once_cell::sync::Lazy;
use std::collections::HashSet;
use std::io::Write;
use std::sync::{Mutex, PoisonError};

/// Warns through `tracing` or, if that has no subscriber, on standard error.
pub(crate) fn warn_once(warning: String) {
    static GIVEN: Lazy<Mutex<HashSet<String>>> = Lazy::new(Mutex::default);
    let is_new = GIVEN
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .insert(warning.clone());
    if !is_new {
        return;
    }
    if tracing::dispatcher::has_been_set() {
        tracing::warn!("{warning}");
    } else {
        let _ = writeln!(std::io::stderr(), "fpt: {warning}");
    }
}
