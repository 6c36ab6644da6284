//! A progress bar on stderr, drawn only when that is a terminal.

use std::io::{self, Read};
use std::sync::LazyLock;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Runs `print` with the bars off the screen.
pub(super) fn suspend(print: impl FnOnce()) {
    BARS.suspend(print);
}

/// A bar that counts bytes. It appears with the first `set` and vanishes when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(label: &'static str) -> Self {
        let style = ProgressStyle::with_template(
            "{prefix} [{wide_bar}] {bytes}/{total_bytes} {binary_bytes_per_sec} {eta}",
        )
        .expect("the template is well formed")
        .progress_chars("=> ");
        let bar = ProgressBar::hidden().with_style(style).with_prefix(label);
        Self(BARS.add(bar))
    }

    pub fn set(&self, done: u64, total: u64) {
        self.0.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
    }

    /// Counts what is read from `input`, of which there is so much if that is known, until it ends.
    pub fn reader(self, input: impl Read, size: Option<u64>) -> impl Read {
        match size {
            Some(size) => self.0.update(|state| state.set_len(size)),
            None => self.0.set_style(
                ProgressStyle::with_template("{prefix} {bytes} {binary_bytes_per_sec}")
                    .expect("the template is well formed"),
            ),
        }
        Counted(input, Some(self))
    }
}

struct Counted<R>(R, Option<Progress>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(out)?;
        self.1.take_if(|_| count == 0 && !out.is_empty());
        self.1.iter().for_each(|bar| bar.0.inc(count as u64));
        Ok(count)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
        BARS.remove(&self.0);
    }
}
