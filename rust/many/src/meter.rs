//! Counts work, so that no result depends on a clock, and tells every thread when to stop.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use locbb_core::search::pool::Workers;

pub struct Meter<'a> {
    /// In about the nanoseconds of one thread. Only its total after a batch is repeatable.
    work: AtomicU64,
    threads: usize,
    halt: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Meter<'a> {
    pub fn new(threads: usize, halt: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { work: AtomicU64::new(0), threads, halt }
    }

    /// The result of `task` on one thread, with a meter that counts only its own work.
    pub fn apart<T>(&self, task: impl FnOnce(&Meter) -> T) -> T {
        let own = Meter::new(1, self.halt);
        let result = task(&own);
        self.add(own.work() as usize);
        result
    }

    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    pub fn add(&self, work: usize) {
        self.work.fetch_add(work as u64, Relaxed);
    }

    pub fn halted(&self) -> bool {
        (self.halt)()
    }

    /// The results of `work` on `tasks`, in order. Each is expected to take about `each` work.
    pub fn map<T: Sync, R: Send>(
        &self,
        tasks: &[T],
        each: usize,
        work: impl Fn(&T) -> R + Sync,
    ) -> Vec<R> {
        let expected = Duration::from_nanos(each as u64);
        Workers::expecting(self.threads, expected).map(tasks, work, || ())
    }

    /// The same for many small tasks. It is `None` if it was halted.
    pub fn map_all<T: Sync, R: Send>(
        &self,
        tasks: &[T],
        each: usize,
        work: impl Fn(&T) -> R + Sync,
    ) -> Option<Vec<R>> {
        let size = (200_000 / each.max(1)).max(1);
        let batch = |some: &&[T]| (!self.halted()).then(|| Vec::from_iter(some.iter().map(&work)));
        let done = self.map(&Vec::from_iter(tasks.chunks(size)), size * each, batch);
        Some(done.into_iter().collect::<Option<Vec<_>>>()?.into_iter().flatten().collect())
    }
}
