//! Work that Ctrl-C does not have to wait for.
//!
//! The core asks whether to stop only between steps, and a step of a large model is long. Such work
//! gets a thread of its own, while the caller handles signals and calls back into Python. When that
//! raises, the caller leaves, and the thread ends after its step. It owns its data and never touches
//! Python, so it can outlive the interpreter.

use std::cell::OnceCell;
use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::thread::Builder;
use std::time::Duration;

use locbb_core::search::{Observer, Progress};
use pyo3::prelude::*;

/// Value, bound, nodes and seconds.
pub type Moment = (f64, f64, u64, f64);

pub fn moment(Progress { value, bound, nodes, elapsed }: Progress) -> Moment {
    (value, bound, nodes, elapsed.as_secs_f64())
}

/// From about so many distances a step, a thread costs little beside the work.
const LONG_STEP: usize = 50_000;

const POLL: Duration = Duration::from_millis(10);

/// That of a main thread.
const STACK: usize = 8 << 20;

pub fn is_long(step: usize) -> bool {
    step >= LONG_STEP
}

/// The result of `work`, one of whose steps takes about `step` distances, or what Python raised
/// meanwhile. Progress goes to `callback` on this thread.
pub fn interruptible<T: Send + 'static, W: FnOnce(&dyn Observer) -> T + Send + 'static>(
    py: Python,
    step: usize,
    callback: Option<&Py<PyAny>>,
    work: W,
) -> PyResult<T> {
    if !is_long(step) {
        return here(py, callback, work);
    }
    let ((give, take), (tell, mut news), (answer, answers)) = (channel(), channel(), channel());
    let waiting = Arc::new(());
    let relay = Relay { tell, answers, listened: callback.is_some(), waiting: waiting.clone() };
    let start = move || take.recv().ok().map(|work: W| work(&relay));
    let Ok(thread) = Builder::new().stack_size(STACK).spawn(start) else {
        return here(py, callback, work);
    };
    _ = give.send(work);
    loop {
        let news = &mut news;
        match py.detach(move || news.recv_timeout(POLL)) {
            Ok(progress) => _ = answer.send(call(py, callback, progress)?),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        py.check_signals()?;
    }
    let done = py.detach(|| thread.join()).unwrap_or_else(|panic| resume_unwind(panic));
    Ok(done.expect("the thread was given its work"))
}

/// Whether `callback` says to stop.
fn call(py: Python, callback: Option<&Py<PyAny>>, progress: Progress) -> PyResult<bool> {
    callback.map_or(Ok(false), |callback| callback.call1(py, moment(progress))?.is_truthy(py))
}

fn here<T: Send>(
    py: Python,
    callback: Option<&Py<PyAny>>,
    work: impl FnOnce(&dyn Observer) -> T + Send,
) -> PyResult<T> {
    py.detach(|| {
        let direct = Direct { callback, error: OnceCell::new() };
        let done = work(&direct);
        direct.error.into_inner().map_or(Ok(done), Err)
    })
}

/// Asks Python from the calling thread, and keeps what it raises.
struct Direct<'a> {
    callback: Option<&'a Py<PyAny>>,
    error: OnceCell<PyErr>,
}

impl Direct<'_> {
    /// True if `question` says to stop or raises, or if Python is shutting down.
    fn ask(&self, question: impl FnOnce(Python) -> PyResult<bool>) -> bool {
        self.error.get().is_some()
            || Python::try_attach(question).unwrap_or(Ok(true)).unwrap_or_else(|error| {
                _ = self.error.set(error);
                true
            })
    }
}

impl Observer for Direct<'_> {
    fn progress(&self, progress: Progress) -> bool {
        self.callback.is_some() && self.ask(|py| call(py, self.callback, progress))
    }

    fn interrupted(&self) -> bool {
        self.ask(|py| py.check_signals().map(|()| false))
    }
}

/// Asks the caller from another thread.
struct Relay {
    tell: Sender<Progress>,
    answers: Receiver<bool>,
    listened: bool,
    /// Shared with the caller for as long as that waits.
    waiting: Arc<()>,
}

impl Observer for Relay {
    fn progress(&self, progress: Progress) -> bool {
        let stop = || self.tell.send(progress).is_err() || self.answers.recv().unwrap_or(true);
        self.interrupted() || self.listened && stop()
    }

    fn interrupted(&self) -> bool {
        Arc::strong_count(&self.waiting) == 1
    }
}
