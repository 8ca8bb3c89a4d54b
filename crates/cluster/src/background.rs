//! The threads that talk to the server. Callers stay synchronous, and may have a runtime of their own.

use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use tokio::runtime::{Builder, Runtime};

/// Enough to read one message while another is hashed.
const THREADS: usize = 2;

/// Dropping it ends every task at once, and closes the connection.
pub(crate) struct Background(Option<Runtime>);

impl Background {
    pub(crate) fn start() -> Result<Self, String> {
        let mut builder = Builder::new_multi_thread();
        builder.worker_threads(THREADS).thread_name("fpt-cluster");
        match builder.enable_all().build() {
            Ok(runtime) => Ok(Self(Some(runtime))),
            Err(error) => Err(format!("cannot start a thread: {error}")),
        }
    }

    pub(crate) fn spawn(&self, task: impl Future<Output = ()> + Send + 'static) {
        self.0.as_ref().expect("only `drop` takes it").spawn(task);
    }

    /// Waits for `task`. Tokio's own `block_on` would panic on a thread of another runtime.
    pub(crate) fn finish<T: Send + 'static>(
        &self,
        task: impl Future<Output = Result<T, String>> + Send + 'static,
    ) -> Result<T, String> {
        let (sender, result) = mpsc::channel();
        self.spawn(async move {
            let _ = sender.send(task.await);
        });
        let panicked = |_| Err("the thread that talks to the server panicked".to_owned());
        result.recv().unwrap_or_else(panicked)
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

/// No lock here is held while a device computes, so a panic leaves its state whole.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
