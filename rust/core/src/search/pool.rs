//! Threads. The calling thread works too, and is the only one that talks to the outside.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Less work than this is done sooner than another thread wakes up.
const WORTH_SHARING: Duration = Duration::from_micros(500);

/// More threads than this only get in each other's way.
const MOST_THREADS: usize = 256;

/// Maps batches of tasks, on several threads when that pays.
pub struct Workers {
    threads: usize,
    pool: Option<Arc<ThreadPool>>,
    /// What a task took in the last batch.
    task_time: Duration,
}

impl Workers {
    pub fn new(threads: usize) -> Self {
        Self { threads: threads.clamp(1, MOST_THREADS), pool: None, task_time: Duration::ZERO }
    }

    /// Workers whose first batch is already expected to take `task_time` a task.
    pub fn expecting(threads: usize, task_time: Duration) -> Self {
        Self { task_time, ..Self::new(threads) }
    }

    /// The results of `work` on all `tasks`, in order. The caller runs `between` after each of its own.
    pub fn map<T: Sync, R: Send>(
        &mut self,
        tasks: &[T],
        work: impl Fn(&T) -> R + Sync,
        between: impl Fn(),
    ) -> Vec<R> {
        let helpers = self.threads.min(tasks.len()).saturating_sub(1);
        let share = helpers > 0 && self.task_time * tasks.len() as u32 >= WORTH_SHARING;
        if share && self.pool.is_none() {
            self.pool = pool(self.threads - 1);
        }
        let next = AtomicUsize::new(0);
        let drain = |after_each: &dyn Fn()| {
            let mut done = Vec::new();
            loop {
                let index = next.fetch_add(1, Relaxed);
                let Some(task) = tasks.get(index) else { break done };
                done.push((index, work(task)));
                after_each();
            }
        };
        let task_time = &mut self.task_time;
        let mut drain_here = || {
            let started = Instant::now();
            let done = drain(&between);
            *task_time = started.elapsed().checked_div(done.len() as u32).unwrap_or(*task_time);
            done
        };
        let mut theirs: Vec<Vec<(usize, R)>> = Vec::new();
        let mut results = match self.pool.as_ref().filter(|_| share) {
            None => drain_here(),
            Some(pool) => {
                theirs.resize_with(helpers, Vec::new);
                pool.in_place_scope(|scope| {
                    for done in &mut theirs {
                        scope.spawn(|_| *done = drain(&|| ()));
                    }
                    drain_here()
                })
            }
        };
        results.extend(theirs.into_iter().flatten());
        results.sort_by_key(|&(index, _)| index);
        results.into_iter().map(|(_, result)| result).collect()
    }
}

/// A pool of `size` threads, or `None` if the system has none to give.
///
/// The last pool is kept for the next search. A forked child inherits it without its threads, so
/// it is keyed by process; and it may inherit the lock held, so the lock is never waited for.
fn pool(size: usize) -> Option<Arc<ThreadPool>> {
    static KEPT: Mutex<Option<(u32, Arc<ThreadPool>)>> = Mutex::new(None);
    let build = || ThreadPoolBuilder::new().num_threads(size).build().ok().map(Arc::new);
    let Ok(mut kept) = KEPT.try_lock() else { return build() };
    let process = std::process::id();
    // Dropping a parent's pool would signal threads that do not exist here.
    std::mem::forget(kept.take_if(|(owner, _)| *owner != process));
    if kept.as_ref().is_none_or(|(_, pool)| pool.current_num_threads() != size) {
        *kept = Some((process, build()?));
    }
    kept.as_ref().map(|(_, pool)| pool.clone())
}
