//! Sends the bootstraps of a tracing thread to the tracer. The integer layer has no current key:
//! a closure over radix ciphertexts can only call a key that it has captured, which is ours.

use crate::device::KeyShape;
use std::cell::OnceCell;
use tfhe::shortint::atomic_pattern::AtomicPatternServerKey;

thread_local! {
    static DIVERSION: OnceCell<(KeyShape, AtomicPatternServerKey)> = const { OnceCell::new() };
}

/// For the rest of this thread's life, has `tracer` stand in for our keys of `shape`.
#[cfg(feature = "integer")]
pub(crate) fn divert(shape: KeyShape, tracer: AtomicPatternServerKey) {
    DIVERSION.with(|diversion| {
        diversion.get_or_init(|| (shape, tracer));
    });
}

/// The result of `call` on the tracer, if one stands in for keys of `shape` on this thread.
pub(super) fn diverted<T>(
    shape: KeyShape,
    call: impl FnOnce(&AtomicPatternServerKey) -> T,
) -> Option<T> {
    let answer = DIVERSION.try_with(|diversion| match diversion.get() {
        Some((traced, tracer)) if *traced == shape => Some(call(tracer)),
        _ => None,
    });
    answer.ok().flatten()
}
