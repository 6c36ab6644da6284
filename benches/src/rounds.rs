//! Interleaved timing. A busy machine slows everything for seconds at a time, so contestants take
//! turns and only ratios within a run are trusted.

use std::time::Instant;

use serde::{Deserialize, Serialize};

/// One contestant's figures: a sample from each round, with their median and spread.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The median.
    pub median: f64,
    /// The lower quartile.
    pub low: f64,
    /// The upper quartile.
    pub high: f64,
    /// Every sample, in the order of the rounds.
    pub samples: Vec<f64>,
}

impl Summary {
    /// Summarises one or more samples.
    pub fn new(samples: Vec<f64>) -> Self {
        let mut sorted = samples.clone();
        sorted.sort_by(f64::total_cmp);
        let quantile = |fraction: f64| {
            let rank = fraction * (sorted.len() - 1) as f64;
            let (below, above) = (sorted[rank as usize], sorted[rank.ceil() as usize]);
            below + (above - below) * rank.fract()
        };
        Self {
            median: quantile(0.5),
            low: quantile(0.25),
            high: quantile(0.75),
            samples,
        }
    }

    /// Whether the samples give this median and these quartiles, up to a file's rounding.
    pub fn is_consistent(&self) -> bool {
        let figures = |summary: &Self| [summary.low, summary.median, summary.high];
        let mut pairs = figures(self)
            .into_iter()
            .zip(figures(&Self::new(self.samples.clone())));
        pairs.all(|(stated, right)| (stated - right).abs() <= 1e-9 * right)
    }

    /// The distance between the quartiles, as a fraction of the median.
    pub fn spread(&self) -> f64 {
        (self.high - self.low) / self.median
    }
}

/// Calls `sample(contestant)` for every contestant in each round, and summarises what it returns.
pub fn interleave(
    contestants: usize,
    rounds: usize,
    mut sample: impl FnMut(usize) -> f64,
) -> Vec<Summary> {
    let mut samples = vec![Vec::new(); contestants];
    // A new order each round, so that nobody always inherits the same rival's cache.
    let mut order: Vec<usize> = (0..contestants).collect();
    let mut rng = fastrand::Rng::with_seed(0);
    for _ in 0..rounds {
        rng.shuffle(&mut order);
        for &contestant in &order {
            samples[contestant].push(sample(contestant));
        }
    }
    samples.into_iter().map(Summary::new).collect()
}

/// How many seconds `work` takes.
pub fn seconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64().max(1e-9)
}

/// The speed in GB/s of `work`, which handles `bytes` bytes.
pub fn speed(bytes: usize, work: impl FnOnce()) -> f64 {
    bytes as f64 / seconds(work) / 1e9
}

/// The geometric mean, if there are any values.
pub fn geometric_mean(values: &[f64]) -> Option<f64> {
    let logs: f64 = values.iter().map(|value| value.ln()).sum();
    (!values.is_empty()).then(|| (logs / values.len() as f64).exp())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quartiles_ignore_an_outlier() {
        let summary = Summary::new(vec![4.0, 1000.0, 2.0, 1.0, 3.0]);
        assert_eq!((summary.low, summary.median, summary.high), (2.0, 3.0, 4.0));
        assert_eq!(Summary::new(vec![1.0, 2.0]).median, 1.5);
    }

    #[test]
    fn everyone_runs_once_a_round() {
        let mut turn = 0;
        let summaries = interleave(3, 4, |_| {
            turn += 1;
            f64::from((turn - 1) / 3)
        });
        assert!(summaries.iter().all(|s| s.samples == [0.0, 1.0, 2.0, 3.0]));
    }
}
