//! Progress on stderr, drawn only when that is a terminal.

use std::fmt;
use std::io::{self, Read};
use std::sync::{LazyLock, Once};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressState, ProgressStyle};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Work that has not said how far it is shows after this long.
const QUIET: Duration = Duration::from_millis(700);

/// Runs `print` with the bars off the screen.
pub(super) fn suspend<T>(print: impl FnOnce() -> T) -> T {
    BARS.suspend(print)
}

/// A line that says what is being done, and vanishes when dropped. It counts the seconds until it is told
/// how many bytes there are to do, and is a bar from then on.
pub struct Progress(ProgressBar, Once);

fn style(template: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(template).expect("the template is well formed");
    style.progress_chars("=> ")
}

impl Progress {
    pub fn new(label: &'static str) -> Self {
        let waiting = move |state: &ProgressState, out: &mut dyn fmt::Write| {
            let seconds = state.elapsed().as_secs_f64();
            let _ = match state.pos() {
                _ if state.elapsed() < QUIET => Ok(()),
                0 => write!(out, "{label}: {seconds:.0} s"),
                count => write!(out, "{label}: {count} so far, {seconds:.0} s"),
            };
        };
        let bar = ProgressBar::hidden().with_style(style("{waiting}").with_key("waiting", waiting));
        let bar = BARS.add(bar.with_prefix(label));
        if !BARS.is_hidden() {
            bar.enable_steady_tick(QUIET / 3);
        }
        Self(bar, Once::new())
    }

    /// Shows the label for as long as `work` takes.
    pub fn during<T>(label: &'static str, work: impl FnOnce() -> T) -> T {
        let _bar = Self::new(label);
        work()
    }

    /// For work that knows how many things it has done, but not how many there are.
    pub fn count(&self, done: u64) {
        self.0.set_position(done);
    }

    pub fn set(&self, done: u64, total: u64) {
        let template = "{prefix} [{wide_bar}] {bytes}/{total_bytes} {binary_bytes_per_sec} {eta}";
        self.0.update(|state| {
            state.set_len(total);
            state.set_pos(done);
        });
        self.1.call_once(|| self.0.set_style(style(template)));
    }

    /// Counts what is read from `input`, of which there is so much if that is known, until it ends.
    pub fn reader(self, input: impl Read, size: Option<u64>) -> impl Read {
        match size {
            Some(size) => self.set(0, size),
            None => self
                .0
                .set_style(style("{prefix} {bytes} {binary_bytes_per_sec}")),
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
