//! Reporting progress.

use std::sync::Mutex;

/// Told the bytes done and the bytes in all as the work goes on, from any thread.
pub type Progress<'a> = dyn Fn(u64, u64) + Sync + 'a;

/// Sums the work of several threads.
pub(crate) struct Meter<'a> {
    progress: &'a Progress<'a>,
    done: Mutex<u64>,
    total: u64,
}

impl<'a> Meter<'a> {
    pub fn new(progress: &'a Progress<'a>, total: u64) -> Self {
        Self {
            progress,
            done: Mutex::new(0),
            total,
        }
    }

    pub fn advance(&self, bytes: u64) {
        // Held over the call, so that the reports never go backwards.
        if let Ok(mut done) = self.done.lock() {
            *done += bytes;
            (self.progress)(self.total.min(*done), self.total);
        }
    }
}

/// Reports the progress of the first or second half of some work as a part of `total`.
pub(crate) fn half<'a>(
    progress: &'a Progress,
    index: u64,
    total: u64,
) -> impl Fn(u64, u64) + Sync + 'a {
    move |done, all| {
        let share = (done as f64 / all.max(1) as f64 * total as f64) as u64;
        progress((index * total + share) / 2, total);
    }
}
