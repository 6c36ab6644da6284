//! How long one side waits for the other.

use std::time::Duration;

/// A time-out that catches a peer that drips as well as one that stalls.
///
/// It holds an allowance of waiting time. Waiting spends it, and bytes earn it back, up to the
/// full time-out. So a transfer of any size goes on while it averages `quota` bytes per time-out,
/// and time spent on anything but waiting for this peer is not held against it.
#[derive(Clone, Copy, Debug)]
pub struct Pace {
    timeout: Duration,
    quota: u64,
    left: Duration,
}

impl Pace {
    /// The quota that clients and servers use, unless a whole strip is smaller.
    pub const QUOTA: u64 = 256 << 10;

    /// The most bytes that a sender should let wait in its system, unsent (`TCP_NOTSENT_LOWAT`).
    /// By default that is megabytes, behind which a slow but steady reader seems to have stalled.
    pub const UNSENT_BYTES: u32 = 128 << 10;

    /// A full allowance. Time-outs above a day count as a day, so that deadlines cannot overflow.
    pub fn new(timeout: Duration, quota: u64) -> Self {
        let timeout = timeout.min(Duration::from_secs(24 * 60 * 60));
        Self {
            timeout,
            quota: quota.max(1),
            left: timeout,
        }
    }

    /// The longest that the next wait may last.
    pub fn left(&self) -> Duration {
        self.left
    }

    /// Records a wait, and the bytes that it brought.
    pub fn record(&mut self, waited: Duration, bytes: usize) {
        let share = (bytes as f64 / self.quota as f64).min(1.0);
        let left = self.left.saturating_sub(waited) + self.timeout.mul_f64(share);
        self.left = left.min(self.timeout);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many one-second waits, each bringing `bytes`, are allowed, up to 1000.
    fn seconds_survived(bytes: usize) -> usize {
        let mut pace = Pace::new(Duration::from_secs(8), 8000);
        let second = Duration::from_secs(1);
        // An early burst buys no more than the full allowance.
        pace.record(Duration::ZERO, 1 << 30);
        let wait = |_: &usize| {
            let allowed = pace.left() >= second;
            pace.record(second, bytes);
            allowed
        };
        (0..1000).take_while(wait).count()
    }

    #[test]
    fn a_drip_runs_out_and_a_steady_flow_does_not() {
        assert_eq!([0, 1, 500, 1000].map(seconds_survived), [8, 8, 15, 1000]);
    }
}
