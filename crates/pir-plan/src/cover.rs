//! Covering positions with correctable sets: Edmonds' matroid partition.
//!
//! A greedy pass places nearly every position. Each that is left over then enters along a
//! shortest chain of exchanges, and if there is no chain, the positions that the search reached
//! are too dense for any cover.

use std::cmp::Reverse;
use std::collections::VecDeque;

use crate::Error;
use crate::basis::Basis;
use crate::matroid::Matroid;

/// The most that the [`work`] of a cover's sets may add up to.
pub(crate) const MAX_WORK: u64 = 1 << 38;

/// The most matrix entries to keep in bases. Past it, they are dropped and rebuilt on demand.
const MAX_CACHED_ENTRIES: usize = 48 << 20;

pub(crate) enum Outcome {
    /// The sets in the order asked for, each sorted.
    Covered(Vec<Vec<usize>>),
    /// Positions whose ranks in all the sets' matroids add up to less than `times` their number.
    Dense(Vec<usize>),
}

/// The work of filling one set.
pub(crate) fn work(matroid: &Matroid) -> u64 {
    (matroid.rank() as u64).pow(3)
}

/// Seeks a correctable set in each of `matroids` so that each of `positions` lies in exactly
/// `times` of them. With `size`, which needs all matroids alike, every set has that many.
pub(crate) fn cover(
    matroids: &[&Matroid],
    positions: &[usize],
    times: usize,
    size: Option<usize>,
) -> Result<Outcome, Error> {
    if matroids.iter().map(|matroid| work(matroid)).sum::<u64>() > MAX_WORK {
        let ranks = matroids.iter().map(|matroid| matroid.rank());
        let (sets, checks) = (matroids.len(), ranks.max().unwrap_or(0));
        return Err(Error::TooLarge { sets, checks });
    }
    let mut cover = Cover::new(matroids, positions, times);
    cover.fill_greedily(positions, size);
    for &position in positions {
        while cover.lacking[position] > 0 && !cover.dense[position] {
            cover.augment(position);
        }
    }
    let dense = members(&cover.dense);
    if !dense.is_empty() {
        return Ok(Outcome::Dense(dense));
    }
    if let Some(size) = size {
        cover.level(size);
    }
    let sets = cover.sets.iter().map(|set| members(&set.holds));
    Ok(Outcome::Covered(sets.collect()))
}

fn members(flags: &[bool]) -> Vec<usize> {
    (0..flags.len()).filter(|&index| flags[index]).collect()
}

struct Set<'a> {
    matroid: &'a Matroid,
    holds: Vec<bool>,
    size: usize,
    basis: Option<Basis>,
}

struct Cover<'a> {
    sets: Vec<Set<'a>>,
    /// How many more sets each position must enter.
    lacking: Vec<usize>,
    /// Positions from which no chain leads to a set with room. That never changes back.
    dense: Vec<bool>,
    cached_entries: usize,
}

/// How the search reached a position: `by` would take its place in `set`.
#[derive(Clone, Copy)]
struct Exchange {
    set: usize,
    by: usize,
}

impl<'a> Cover<'a> {
    fn new(matroids: &[&'a Matroid], positions: &[usize], times: usize) -> Self {
        let n = matroids[0].len();
        let mut lacking = vec![0; n];
        for &position in positions {
            lacking[position] = times;
        }
        let empty = |&matroid| Set {
            matroid,
            holds: vec![false; n],
            size: 0,
            basis: None,
        };
        Self {
            sets: matroids.iter().map(empty).collect(),
            lacking,
            dense: vec![false; n],
            cached_entries: 0,
        }
    }

    /// Fills each set in turn with the positions that lack most, the longest waiting first.
    fn fill_greedily(&mut self, positions: &[usize], size: Option<usize>) {
        // Any order gives a plan. Steps of the golden ratio spread each set over the whole code,
        // so that few of its positions share a check and more of it peels.
        let mut queue = positions.to_vec();
        queue.sort_by_key(|&position| (position as u32).wrapping_mul(0x9E37_79B9));
        for set in 0..self.sets.len() {
            let room = size.unwrap_or(self.sets[set].matroid.rank());
            for &position in &queue {
                if self.sets[set].size == room || self.lacking[position] == 0 {
                    break;
                }
                if self.insert(set, position) {
                    self.lacking[position] -= 1;
                }
            }
            let holds = &self.sets[set].holds;
            queue.sort_by_key(|&position| (Reverse(self.lacking[position]), holds[position]));
        }
    }

    /// Puts `start` in one more set, or marks all that the search reaches as dense.
    fn augment(&mut self, start: usize) {
        let with_room: Vec<usize> = (0..self.sets.len())
            .filter(|&set| self.sets[set].size < self.sets[set].matroid.rank())
            .collect();
        let mut route = vec![None; self.dense.len()];
        let mut reached = self.dense.clone();
        reached[start] = true;
        if self.finish_chain(start, &with_room, &route) {
            return;
        }
        // Once a set's members are all reached, it has nothing more to show.
        let mut open: Vec<usize> = (0..self.sets.len()).collect();
        let mut queue = VecDeque::from([start]);
        while let Some(by) = queue.pop_front() {
            open.retain(|&set| {
                let mut flags = self.sets[set].holds.iter().zip(&reached);
                flags.any(|(&held, &reached)| held && !reached)
            });
            for &set in &open {
                if self.sets[set].holds[by] {
                    continue;
                }
                let column = self.sets[set].matroid.column(by);
                let basis = self.basis(set);
                basis.express(column);
                let found: Vec<usize> = basis.circuit().filter(|&p| !reached[p]).collect();
                for position in found {
                    reached[position] = true;
                    route[position] = Some(Exchange { set, by });
                    if self.finish_chain(position, &with_room, &route) {
                        return;
                    }
                    queue.push_back(position);
                }
            }
        }
        self.dense = reached;
    }

    /// If a set has room for `position`, puts it there and makes the exchanges that led to it.
    fn finish_chain(
        &mut self,
        mut position: usize,
        with_room: &[usize],
        route: &[Option<Exchange>],
    ) -> bool {
        if !with_room.iter().any(|&set| self.insert(set, position)) {
            return false;
        }
        while let Some(Exchange { set, by }) = route[position] {
            self.remove(set, position);
            let entered = self.insert(set, by);
            assert!(entered, "a shortest chain keeps every set independent");
            position = by;
        }
        self.lacking[position] -= 1;
        true
    }

    /// Moves positions from sets above `size` to sets below it. Of two independent sets, the
    /// larger always has a member that the smaller can take.
    fn level(&mut self, size: usize) {
        while let Some(large) = self.sets.iter().position(|set| set.size > size) {
            let small = self.sets.iter().position(|set| set.size < size);
            let small = small.expect("the sets have `size` members on average");
            let moved = members(&self.sets[large].holds)
                .into_iter()
                .find(|&position| self.insert(small, position))
                .expect("the exchange axiom holds");
            self.remove(large, moved);
        }
    }

    /// Adds `position` to a set, if that keeps the set correctable.
    fn insert(&mut self, set: usize, position: usize) -> bool {
        let column = self.sets[set].matroid.column(position);
        if self.sets[set].holds[position] || !self.basis(set).insert(position, column) {
            return false;
        }
        self.sets[set].holds[position] = true;
        self.sets[set].size += 1;
        true
    }

    fn remove(&mut self, set: usize, position: usize) {
        let set = &mut self.sets[set];
        set.holds[position] = false;
        set.size -= 1;
        if let Some(basis) = &mut set.basis {
            basis.remove(position);
        }
    }

    fn basis(&mut self, set: usize) -> &mut Basis {
        if self.sets[set].basis.is_none() {
            if self.cached_entries > MAX_CACHED_ENTRIES {
                self.sets.iter_mut().for_each(|set| set.basis = None);
                self.cached_entries = 0;
            }
            self.cached_entries += self.sets[set].matroid.rank().pow(2);
        }
        let Set {
            matroid,
            holds,
            basis,
            ..
        } = &mut self.sets[set];
        basis.get_or_insert_with(|| matroid.basis(&members(holds)))
    }
}
