//! The work, the threads and the clock of one task.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use pyo3::exceptions::PyTimeoutError;
use pyo3::prelude::*;
use pyo3::types::PyType;

const POLL_MICROS: u64 = 20_000;

#[pyclass(frozen, module = "locbb._core")]
pub struct Meter {
    deadline: Option<Instant>,
    stopped: Arc<AtomicBool>,
    threads: usize,
    work: AtomicU64,
}

#[pymethods]
impl Meter {
    #[new]
    fn new(seconds: f64, threads: usize) -> Self {
        let time = Duration::try_from_secs_f64(seconds).ok();
        let deadline = time.and_then(|time| Instant::now().checked_add(time));
        Self { deadline, stopped: Arc::default(), threads, work: AtomicU64::new(0) }
    }

    /// A meter for a part of the task, which halts with this one.
    #[pyo3(signature = (threads=None))]
    fn part(&self, threads: Option<usize>) -> Self {
        let threads = threads.unwrap_or(self.threads);
        Self { stopped: self.stopped.clone(), threads, work: AtomicU64::new(0), ..*self }
    }

    /// Another process gets the time that is left, and one thread.
    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (f64, usize)) {
        (py.get_type::<Self>(), (self.seconds(), 1))
    }

    /// The time that is left.
    #[getter]
    fn seconds(&self) -> f64 {
        let left = self.deadline.map(|end| end.saturating_duration_since(Instant::now()));
        left.map_or(f64::INFINITY, |left| left.as_secs_f64())
    }

    #[getter]
    fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    #[getter]
    fn halted(&self) -> bool {
        self.stopped.load(Relaxed) || self.deadline.is_some_and(|end| Instant::now() >= end)
    }

    fn add(&self, work: u64) {
        self.work.fetch_add(work, Relaxed);
    }

    fn halt(&self) {
        self.stopped.store(true, Relaxed);
    }
}

impl Meter {
    /// Does `task` without the interpreter's lock. The calling thread heeds Ctrl-C meanwhile.
    pub fn run<T: Send>(
        &self,
        py: Python,
        task: impl FnOnce(&locbb_many::meter::Meter) -> T + Send,
    ) -> PyResult<T> {
        py.detach(|| {
            let (caller, started) = (std::thread::current().id(), Instant::now());
            let (due, error) = (AtomicU64::new(POLL_MICROS), OnceLock::new());
            let halt = || {
                let now = started.elapsed().as_micros() as u64;
                if now >= due.load(Relaxed) && std::thread::current().id() == caller {
                    due.store(now + POLL_MICROS, Relaxed);
                    if let Err(raised) =
                        Python::try_attach(|py| py.check_signals()).unwrap_or(Ok(()))
                    {
                        error.get_or_init(|| raised);
                        self.halt();
                    }
                }
                self.halted()
            };
            let meter = locbb_many::meter::Meter::new(self.threads, &halt);
            let result = task(&meter);
            self.add(meter.work());
            error.into_inner().map_or(Ok(result), Err)
        })
    }
}

/// The result of work that has none if the meter halts.
pub fn finished<T>(result: Option<T>) -> PyResult<T> {
    result.ok_or_else(|| PyTimeoutError::new_err("the meter has halted"))
}
