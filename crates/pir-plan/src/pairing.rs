//! Which subquery fetches which stripe at each position.
//!
//! A position lies in as many subquery sets as there are stripes that need it, and any pairing of
//! the two makes a valid plan.

use crate::Pick;

type Sets = [Vec<usize>];

/// The pairing that gives the paper's own Δ in its Example 1.
pub(crate) fn diagonally(n: usize, subquery_sets: &Sets, stripe_sets: &Sets) -> Vec<Vec<Pick>> {
    let picks = |position| {
        let mut subqueries = holding(subquery_sets, position, true);
        let first = position % subquery_sets.len();
        let before = subqueries.partition_point(|&subquery| subquery < first);
        subqueries.rotate_left(before);
        in_order(subqueries, holding(stripe_sets, position, false)).collect()
    };
    (0..n).map(picks).collect()
}

/// A pairing with few active cells: each position first takes those that earlier ones have used.
pub(crate) fn thriftily(n: usize, subquery_sets: &Sets, stripe_sets: &Sets) -> Vec<Vec<Pick>> {
    let mut active = vec![Vec::new(); subquery_sets.len()];
    let picks = |position| {
        let mut stripes = holding(stripe_sets, position, false);
        let (mut picks, mut unpaired) = (Vec::new(), Vec::new());
        for subquery in holding(subquery_sets, position, true) {
            let mut known = active[subquery].iter();
            match known.find_map(|stripe| stripes.binary_search(stripe).ok()) {
                Some(index) => {
                    let stripe = stripes.remove(index);
                    picks.push(Pick { subquery, stripe });
                }
                None => unpaired.push(subquery),
            }
        }
        for pick in in_order(unpaired, stripes) {
            active[pick.subquery].push(pick.stripe);
            picks.push(pick);
        }
        picks
    };
    (0..n).map(picks).collect()
}

/// The sets that hold `position`, or those that do not.
fn holding(sets: &Sets, position: usize, is_held: bool) -> Vec<usize> {
    let is_wanted = |&set: &usize| sets[set].binary_search(&position).is_ok() == is_held;
    (0..sets.len()).filter(is_wanted).collect()
}

fn in_order(subqueries: Vec<usize>, stripes: Vec<usize>) -> impl Iterator<Item = Pick> {
    let pairs = subqueries.into_iter().zip(stripes);
    pairs.map(|(subquery, stripe)| Pick { subquery, stripe })
}
