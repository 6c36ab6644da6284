//! A progress bar on stderr, drawn only when that is a terminal.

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
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
        BARS.remove(&self.0);
    }
}
