//! Long work, done without the GIL while Python watches for Ctrl-C.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use mixseq::spec::Spec;
use mixseq::{Observer, Progress};
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;

use crate::error::Result;

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Stops a fit that nobody waits for any more.
#[derive(Clone, Default)]
pub struct Interrupt(Arc<AtomicBool>);

impl Interrupt {
    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

impl Observer for Interrupt {
    fn observe(&self, _: &Progress) -> ControlFlow<()> {
        match self.is_set() {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        }
    }
}

/// Runs `work` on the threads that `spec` asks for. A signal handler's exception is returned at
/// once, and the work is left to end by itself.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    spec: Spec,
    work: impl FnOnce(&Spec, Interrupt) -> Result<T> + Send + 'static,
) -> Result<T> {
    let threads = spec.get("threads").and_then(|threads| threads.as_u64());
    // A pool that outlived the call would have no threads in a forked child, which would then hang.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0) as usize)
        // Without a handler, a panic would abort the interpreter.
        .panic_handler(drop)
        .build()
        .map_err(|error| {
            PyOSError::new_err(format!("the threads cannot be started ({error}); lower n_threads"))
        })?;
    let interrupt = Interrupt::default();
    let observer = interrupt.clone();
    let (sender, mut receiver) = mpsc::channel();
    pool.spawn(move || drop(sender.send(work(&spec, observer))));
    loop {
        // A receiver may move to another thread, but not be shared with one.
        let exclusive = &mut receiver;
        match py.detach(move || exclusive.recv_timeout(SIGNAL_INTERVAL)) {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| interrupt.0.store(true, Ordering::Relaxed))?;
            }
            Err(RecvTimeoutError::Disconnected) => {
                let message = "mixseq met a bug of its own; please report it";
                return Err(PyRuntimeError::new_err(message).into());
            }
        }
    }
}
