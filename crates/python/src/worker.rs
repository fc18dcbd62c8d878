//! Solvers run on other threads, while the caller's waits without the GIL and listens for Ctrl-C.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{mem, process};

use pyo3::exceptions::PyRuntimeError;
use pyo3::panic::PanicException;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{NativeError, exception};

/// The longest that Ctrl-C goes unnoticed. Each check takes the GIL from other threads.
const BETWEEN_SIGNAL_CHECKS: Duration = Duration::from_millis(20);
/// The stack of a main thread, for which the limits on nesting in a model are set.
const STACK_BYTES: usize = 8 << 20;

/// Not rayon's global pool, whose size is fixed for ever and whose threads do not survive a fork.
struct Pool {
    pool: ThreadPool,
    threads: Option<usize>,
    process: u32,
}

thread_local! {
    /// The pool of this Python thread's last call, since starting threads takes longer than a small solve.
    static IDLE_POOL: Cell<Option<Pool>> = const { Cell::new(None) };
}

impl Pool {
    fn take(threads: Option<usize>) -> PyResult<Self> {
        let process = process::id();
        match IDLE_POOL.take() {
            // Its threads are the parent's, so there is nothing here to stop.
            Some(inherited) if inherited.process != process => mem::forget(inherited),
            Some(idle) if idle.threads == threads => return Ok(idle),
            _ => {}
        }
        // To rayon, zero threads means one for each core.
        let pool = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES).build();
        let pool = pool.map_err(|cause| {
            PyRuntimeError::new_err(format!("cannot start the threads: {cause}; try a smaller `threads`"))
        })?;
        Ok(Self { pool, threads, process })
    }
}

/// Waits for `work`. If a signal's handler raises, it sets the flag that `work` was given and returns at once.
pub fn run<T: Send + 'static>(
    py: Python<'_>,
    threads: Option<usize>,
    work: impl FnOnce(Arc<AtomicBool>) -> Result<T, NativeError> + Send + 'static,
) -> PyResult<T> {
    let pool = Pool::take(threads)?;
    let stop = Arc::new(AtomicBool::new(false));
    let flag = stop.clone();
    let (sender, mut receiver) = mpsc::channel();
    // A panic that reached the pool would abort the interpreter.
    pool.pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(flag))))));
    loop {
        let waiting = &mut receiver;
        match py.detach(move || waiting.recv_timeout(BETWEEN_SIGNAL_CHECKS)) {
            Ok(outcome) => {
                IDLE_POOL.set(Some(pool));
                return outcome.map_err(crash)?.map_err(exception);
            }
            Err(RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
            }
            Err(lost) => return Err(PyRuntimeError::new_err(format!("the solver's thread ended: {lost}"))),
        }
    }
}

/// The exception that PyO3 raises for a panic on the calling thread.
fn crash(panic: Box<dyn Any + Send>) -> PyErr {
    let message =
        panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    PanicException::new_err(message.unwrap_or("the solver crashed").to_owned())
}
