//! What is done on Ctrl-C, a request to terminate or a closed terminal, before the signal ends the process.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

/// Too short for a user to notice. Of `signal_hook`, only the flags work on Windows too.
const POLL_EVERY: Duration = Duration::from_millis(20);

/// The number of the signal that has come, or 0.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);
static ACTIONS: Mutex<Vec<Box<dyn FnOnce() + Send>>> = Mutex::new(Vec::new());

/// Starts the thread that waits for a signal.
pub fn watch() -> io::Result<()> {
    let is_repeated = Arc::new(AtomicBool::new(false));
    // A second Ctrl-C does not wait for the actions.
    flag::register_conditional_default(SIGINT, Arc::clone(&is_repeated))?;
    flag::register(SIGINT, is_repeated)?;
    for signal in [SIGINT, SIGTERM] {
        flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize)?;
    }
    #[cfg(unix)]
    watch_terminal()?;
    thread::Builder::new().spawn(|| {
        loop {
            thread::sleep(POLL_EVERY);
            exit_if_interrupted();
        }
    })?;
    Ok(())
}

/// Treats the closing of the terminal as such a signal too, unless `nohup` has it ignored.
#[cfg(unix)]
fn watch_terminal() -> io::Result<()> {
    use std::io::IsTerminal;

    use signal_hook::consts::SIGHUP;

    let ignored = std::fs::read_to_string("/proc/self/status").ok().and_then(|status| {
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        u128::from_str_radix(mask.trim(), 16).ok()
    });
    // Where the system does not tell, standard error does: `nohup` leaves it no terminal.
    let is_ignored =
        ignored.map_or(!io::stderr().is_terminal(), |mask| mask >> (SIGHUP - 1) & 1 == 1);
    if !is_ignored {
        flag::register_usize(SIGHUP, Arc::clone(&SIGNAL), SIGHUP as usize)?;
    }
    Ok(())
}

/// Has `action` run on a signal, before those that were added earlier.
///
/// It runs on another thread, so also while the main one is blocked on input. To save some state,
/// share it through a mutex that the main thread does not hold while it waits.
pub fn on_interrupt(action: impl FnOnce() + Send + 'static) {
    ACTIONS.lock().unwrap_or_else(PoisonError::into_inner).push(Box::new(action));
}

/// If a signal has come, runs the actions and lets it end the process, as a shell expects.
pub fn exit_if_interrupted() {
    let signal = SIGNAL.load(Ordering::SeqCst) as i32;
    if signal == 0 {
        return;
    }
    // Held to the end, so that the main thread cannot exit in the middle of an action.
    let mut actions = ACTIONS.lock().unwrap_or_else(PoisonError::into_inner);
    actions.drain(..).rev().for_each(|action| action());
    let _ = low_level::emulate_default_handler(signal);
}
