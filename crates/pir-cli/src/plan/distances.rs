//! A code's two minimum distances, and the prices that follow from them.

use std::fmt;
use std::time::{Duration, Instant};

use gf_codes::{Code, Distance, Matrix};
use pir_plan::Fraction;
use serde_json::{Map, Value, json};

use crate::ui::Progress;

pub struct Distances {
    n: usize,
    k: usize,
    /// d_min.
    pub code: Option<Distance>,
    /// d̃_min, of the code whose parity-check matrix is P. `None` if that code is only zero.
    pub data: Option<Distance>,
}

impl Distances {
    pub fn of(code: &Code, budget: Duration) -> Self {
        let (start, _bar) = (
            Instant::now(),
            Progress::new("seeking distances (see --budget)"),
        );
        let search = |checks: &Matrix| checks.minimum_distance(|| start.elapsed() < budget);
        // H's data columns span the same checks as P, and keep the sparseness that P may lack.
        let data_checks = code.parity_check().select_columns(code.data_positions());
        std::thread::scope(|scope| {
            let data = scope.spawn(|| search(&data_checks));
            Self {
                n: code.n(),
                k: code.k(),
                code: search(code.parity_check()),
                data: data
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            }
        })
    }

    pub fn are_exact(&self) -> bool {
        [self.code, self.data]
            .iter()
            .flatten()
            .all(|distance| distance.exact().is_some())
    }

    /// n/(d̃_min − 1): the paper's scheme without optimisation.
    pub fn unoptimised(&self) -> Price {
        self.price(self.data)
    }

    /// n/(d_min − 1): what the paper quotes for Freij-Hollanti et al.
    pub fn quoted(&self) -> Price {
        self.price(self.code)
    }

    fn price(&self, distance: Option<Distance>) -> Price {
        // With all its columns independent, a subquery can fetch from all k data positions.
        let (lower, upper) = distance.map_or((self.k + 1, self.k + 1), |it| (it.lower, it.upper));
        let at = |distance: usize| (distance > 1).then(|| Fraction::new(self.n, distance - 1));
        Price {
            least: at(upper),
            most: at(lower),
        }
    }

    /// An unknown figure is `null`, beside its bounds.
    pub fn json(&self) -> Map<String, Value> {
        let mut object = Map::new();
        for (key, distance) in [("d_min", self.code), ("d_tilde_min", self.data)] {
            object.insert(key.into(), json!(distance.and_then(Distance::exact)));
            object.insert(
                format!("{key}_bounds"),
                json!(distance.map(|it| [it.lower, it.upper])),
            );
        }
        for (key, price) in [
            ("cpop_unoptimised", self.unoptimised()),
            ("cpop_freij_hollanti", self.quoted()),
        ] {
            object.insert(
                key.into(),
                json!(price.exact().map(|price| price.to_string())),
            );
        }
        object
    }
}

/// A distance as `7`, `5..9` or `∞`.
pub fn show(distance: Option<Distance>) -> String {
    distance.map_or("∞".into(), |distance| distance.to_string())
}

/// A fraction with its decimal value: `8/3 = 2.6667`.
pub fn decimal(value: Fraction) -> String {
    with_digits(value, 4)
}

fn with_digits(value: Fraction, digits: usize) -> String {
    if value.denominator() == 1 {
        return value.to_string();
    }
    let digits = format!("{:.digits$}", value.to_f64());
    format!(
        "{value} = {}",
        digits.trim_end_matches('0').trim_end_matches('.')
    )
}

/// The same with less room: `8/3 = 2.67`.
pub fn brief(value: Fraction) -> String {
    with_digits(value, 2)
}

/// Bounds on a price, where `None` is infinity.
pub struct Price {
    least: Option<Fraction>,
    most: Option<Fraction>,
}

impl Price {
    pub fn brief(&self) -> String {
        self.exact()
            .map_or_else(|| self.to_string(), |price| price.to_string())
    }

    fn exact(&self) -> Option<Fraction> {
        self.least.filter(|_| self.least == self.most)
    }
}

impl fmt::Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.least, self.most) {
            (None, _) => f.write_str("∞"),
            (Some(least), None) => write!(f, "{least}..∞"),
            (Some(least), Some(most)) if least == most => f.write_str(&decimal(least)),
            (Some(least), Some(most)) => write!(f, "{least}..{most}"),
        }
    }
}
