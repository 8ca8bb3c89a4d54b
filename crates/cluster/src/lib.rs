//! The `cluster` device and its worker.
