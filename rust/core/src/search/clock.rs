//! Watches the time limit and the observer on the calling thread, and tells the other threads.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::{Ending, Observer};

pub struct Clock<'a> {
    started: Instant,
    limit: Duration,
    observer: &'a dyn Observer,
    asked: Cell<Duration>,
    ending: Cell<Option<Ending>>,
    pub halted: AtomicBool,
}

impl<'a> Clock<'a> {
    const POLL: Duration = Duration::from_millis(20);

    pub fn start(limit: Duration, observer: &'a dyn Observer) -> Self {
        let (asked, ending, halted) = Default::default();
        Self { started: Instant::now(), limit, observer, asked, ending, halted }
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub fn check(&self) -> Option<Ending> {
        let now = self.elapsed();
        if self.ending.get().is_none() && now >= self.asked.get() + Self::POLL {
            self.asked.set(now);
            self.ending.set(self.observer.interrupted().then_some(Ending::Stopped));
        }
        let ending = self.ending.get().or((now >= self.limit).then_some(Ending::TimeLimit));
        if ending.is_some() {
            self.halted.store(true, Relaxed);
        }
        ending
    }
}
