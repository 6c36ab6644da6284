//! What every criterion benchmark shares: its settings, its profiler and its `main`.

use std::time::Duration;

use criterion::Criterion;

/// Defines `main` to run the given `fn(&mut Criterion)` functions.
#[macro_export]
macro_rules! main {
    ($($benchmark:path),+ $(,)?) => {
        fn main() {
            let mut criterion = $crate::frame::criterion();
            $($benchmark(&mut criterion);)+
            criterion.final_summary();
        }
    };
}

/// Criterion with short default times and flame graphs, configured from the command line.
pub fn criterion() -> Criterion {
    let criterion = Criterion::default()
        .sample_size(20)
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1));
    #[cfg(unix)]
    let criterion = criterion.with_profiler(flame::Profiler::default());
    criterion.configure_from_args()
}

/// `full` under `cargo bench`, and `tiny` under `cargo test`, which runs each benchmark once.
pub fn sized<T>(full: T, tiny: T) -> T {
    let has = |flag: &str| std::env::args_os().any(|argument| argument == flag);
    if has("--bench") && !has("--test") {
        full
    } else {
        tiny
    }
}

#[cfg(unix)]
mod flame {
    use std::{fs, path::Path};

    /// Samples a second; a prime, so as not to beat with a loop.
    const FREQUENCY: i32 = 997;
    /// Unwinding from a signal inside these libraries can deadlock.
    const BLOCKLIST: [&str; 4] = ["libc", "libgcc", "pthread", "vdso"];

    /// Writes `flamegraph.svg` for each benchmark run under `--profile-time`.
    #[derive(Default)]
    pub struct Profiler(Option<pprof::ProfilerGuard<'static>>);

    impl criterion::profiler::Profiler for Profiler {
        fn start_profiling(&mut self, id: &str, _: &Path) {
            self.0 = pprof::ProfilerGuardBuilder::default()
                .frequency(FREQUENCY)
                .blocklist(&BLOCKLIST)
                .build()
                .inspect_err(|error| eprintln!("cannot profile {id}: {error}"))
                .ok();
        }

        fn stop_profiling(&mut self, id: &str, folder: &Path) {
            if let Some(Err(error)) = self.0.take().map(|guard| write(&guard, id, folder)) {
                eprintln!("no flame graph for {id}: {error}");
            }
        }
    }

    fn write(guard: &pprof::ProfilerGuard, id: &str, folder: &Path) -> anyhow::Result<()> {
        let mut options = pprof::flamegraph::Options::default();
        options.title = id.to_owned();
        let mut svg = Vec::new();
        let report = guard.report().build()?;
        report.flamegraph_with_options(&mut svg, &mut options)?;
        anyhow::ensure!(!svg.is_empty(), "no samples were taken");
        fs::create_dir_all(folder)?;
        Ok(fs::write(folder.join("flamegraph.svg"), svg)?)
    }
}
