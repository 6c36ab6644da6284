//! How many more nodes a cluster can lose.

use std::time::{Duration, Instant};

use gf_codes::Code;

/// How long to search for the weakest set of nodes, before settling for a number that is safe.
const SEARCH: Duration = Duration::from_secs(3);

/// The fewest nodes whose loss would leave the others unable to restore the data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Margin {
    /// Zero if they cannot restore it now.
    fatal: usize,
    /// If not, the true number may be larger.
    pub is_exact: bool,
}

impl Margin {
    /// That of the ascending positions `live`.
    pub fn of(code: &Code, live: &[usize]) -> Self {
        let exact = |fatal| Self {
            fatal,
            is_exact: true,
        };
        let gone: Vec<_> = (0..code.n()).filter(|at| !live.contains(at)).collect();
        if !code.is_correctable(&gone) {
            return exact(0);
        } else if code.is_known_mds() || live.len() == code.k() {
            return exact(live.len() - code.k() + 1);
        }
        let checks = match gone[..] {
            [] => code.parity_check().clone(),
            _ => code.generator().select_columns(live).null_space(),
        };
        let started = Instant::now();
        let distance = checks.minimum_distance(|| started.elapsed() < SEARCH);
        distance.map_or(exact(1), |distance| Self {
            fatal: distance.lower,
            is_exact: distance.exact().is_some(),
        })
    }

    /// How many more may fail with all data still there; `None` if it is not all there now.
    pub fn before_loss(self) -> Option<usize> {
        self.fatal.checked_sub(1)
    }

    /// The same for private fetches, which need every live node to be one that could be done without.
    pub fn before_outage(self) -> Option<usize> {
        self.fatal.checked_sub(2)
    }
}

#[cfg(test)]
mod tests {
    use gf_codes::CodeSpec;
    use pir_plan::{Plan, PlanOptions};

    use super::*;

    #[test]
    fn margins_are_those_that_trying_every_loss_gives() {
        for name in ["rs:5,2", "rep:3", "paper:c1", "pyramid:4,2,1,1", "paper:c2"] {
            let code = name.parse::<CodeSpec>().unwrap().build(None).unwrap();
            let members = |set: u32| Vec::from_iter((0..code.n()).filter(|at| set >> at & 1 == 1));
            let all = (1u32 << code.n()) - 1;
            let has_data =
                Vec::from_iter((0..=all).map(|gone| code.is_correctable(&members(gone))));
            let has_plan = Vec::from_iter((0..=all).map(|gone| {
                let mut options = PlanOptions::default();
                options.without = members(gone);
                Plan::new(&code, &options).is_ok()
            }));
            for gone in (0..=all).filter(|gone| gone.count_ones() <= 3) {
                let spare = |works: &[bool]| {
                    let fatal =
                        (0..=all).filter(|&more| more & gone == gone && !works[more as usize]);
                    let fewest = fatal.map(|more| (more ^ gone).count_ones() as usize).min();
                    fewest.unwrap().checked_sub(1)
                };
                let margin = Margin::of(&code, &members(all ^ gone));
                assert_eq!(margin.before_loss(), spare(&has_data), "{name} {gone:b}");
                assert_eq!(margin.before_outage(), spare(&has_plan), "{name} {gone:b}");
            }
        }
    }
}
