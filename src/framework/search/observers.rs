//! Passes progress to the user's observers, and remembers that one of them said stop.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::em::{Observer, Progress, Run};

pub(super) struct Observers<'a> {
    observers: &'a [Arc<dyn Observer>],
    stopped: AtomicBool,
}

impl<'a> Observers<'a> {
    pub fn new(observers: &'a [Arc<dyn Observer>]) -> Self {
        Self { observers, stopped: AtomicBool::new(false) }
    }

    pub fn is_stopped(&self) -> bool {
        self.stopped.load(Ordering::Relaxed)
    }

    pub fn report<C>(&self, run: &Run<C>, start: usize, finishing: bool) -> ControlFlow<()> {
        let Run { log_likelihood, objective, .. } = *run;
        let (k, iteration) = (run.weights.len(), run.history.len());
        let progress = Progress { k, start, iteration, log_likelihood, objective, finishing };
        if self.observers.iter().any(|observer| observer.observe(&progress).is_break()) {
            self.stopped.store(true, Ordering::Relaxed);
        }
        if self.is_stopped() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
