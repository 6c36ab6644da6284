//! Seeking nodes without which a fetch is cheaper, as it can be under a code that misses the bound.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use pir_plan::{Fraction, Plan, PlanOptions};

/// The search ends after this long, with the best that it has found.
const BUDGET: Duration = Duration::from_secs(2);

/// Sets are widened one node at a time, and only so many of the cheapest are widened further. That is
/// all of them for a code of up to twelve nodes.
const MOST_KEPT: usize = 1024;

/// A cheaper plan than `plan` that leaves more nodes out, if one is found. It leaves out as few as it can.
pub fn cheaper(plan: &Plan) -> Option<Plan> {
    let (code, started) = (plan.code(), Instant::now());
    let mut options = PlanOptions::default();
    (options.scheme, options.collude) = (plan.scheme(), plan.collude());
    let (mut best, mut level) = (plan.clone(), vec![plan.clone()]);
    // The bound rises with every node that goes, and in an MDS code so does the price.
    while let Some(live) = level.first().map(|plan| plan.nodes().len() - 1)
        && !code.is_known_mds()
        && live > code.k()
        && Fraction::new(live, live - code.k()) < best.cpop()
    {
        let (mut tried, mut next) = (HashSet::new(), Vec::new());
        let steps = level
            .iter()
            .flat_map(|plan| plan.nodes().iter().map(move |&it| (plan, it)));
        for (from, node) in steps.take_while(|_| started.elapsed() < BUDGET) {
            options.without = [from.missing(), &[node]].concat();
            options.without.sort_unstable();
            if tried.insert(options.without.clone()) {
                next.extend(Plan::new(code, &options));
            }
        }
        // Among equals, the later nodes go first, since they are more often parity.
        next.sort_by(|a, b| (a.cpop().cmp(&b.cpop())).then(b.missing().cmp(a.missing())));
        next.truncate(if code.n() <= 12 { MOST_KEPT } else { 1 });
        if let Some(cheapest) = next.first().filter(|it| it.cpop() < best.cpop()) {
            best = cheapest.clone();
        }
        level = next;
    }
    (best.cpop() < plan.cpop()).then_some(best)
}
