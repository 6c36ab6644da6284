//! What has gone wrong in a retrieval, and what follows: which round comes next, which node has
//! been busy too often, and when to give up. Nothing here knows which records are wanted.

use std::collections::BTreeMap;

use rand::CryptoRng;

use crate::node::MAX_BUSY;

/// The most rounds in a row that neither fetch a record nor find a bad node. A binary query can
/// miss a rotten byte with probability one half, so a few are normal.
const MAX_FRUITLESS_ROUNDS: usize = 24;

/// The most audits among those that see errors and cannot place them. That seldom clears up.
const MAX_UNCLEAR_AUDITS: usize = 6;

#[derive(Clone, Copy)]
pub(crate) enum Round {
    Attempt,
    Audit,
}

/// The rounds that all nodes answered in vain, since records were fetched or a node was left out.
pub(crate) struct Setbacks {
    rounds: usize,
    unclear_audits: usize,
    /// `None` once an audit has shown nothing although an attempt was spoiled.
    next: Option<Round>,
}

impl Setbacks {
    pub fn none() -> Self {
        Self {
            rounds: 0,
            unclear_audits: 0,
            next: Some(Round::Attempt),
        }
    }

    /// If a liar could foresee an audit, it could tell the truth to just those, or be busy then. So
    /// after it has got through one, a coin decides every round.
    pub fn next_round(&self, rng: &mut dyn CryptoRng) -> Round {
        let toss = || [Round::Attempt, Round::Audit][rng.next_u32() as usize % 2];
        self.next.unwrap_or_else(toss)
    }

    pub fn spoiled_attempt(&mut self) {
        self.rounds += 1;
        self.next = self.next.and(Some(Round::Audit));
    }

    pub fn consistent_audit(&mut self) {
        self.rounds += 1;
        self.next = None;
    }

    pub fn unclear_audit(&mut self) {
        self.rounds += 1;
        self.unclear_audits += 1;
        self.next = self.next.and(Some(Round::Attempt));
    }

    pub fn are_hopeless(&self) -> bool {
        self.rounds >= MAX_FRUITLESS_ROUNDS || self.unclear_audits >= MAX_UNCLEAR_AUDITS
    }
}

/// The rounds in a row in which some node was busy.
///
/// A node is judged by its share of them, not by their number, which another node can drive up.
#[derive(Default)]
pub(crate) struct Crowding {
    rounds: usize,
    nodes: BTreeMap<usize, Busy>,
}

#[derive(Default)]
struct Busy {
    rounds: usize,
    in_a_row: usize,
}

impl Crowding {
    /// Notes the positions that were `busy` in a round, and returns those to leave out: any that is
    /// busy every time, or else, if nodes have long been taking turns, the one that is so most often.
    pub fn note(&mut self, busy: &[usize]) -> Vec<usize> {
        self.rounds += 1;
        for &position in busy {
            self.nodes.entry(position).or_default().rounds += 1;
        }
        for (position, node) in &mut self.nodes {
            node.in_a_row = if busy.contains(position) {
                node.in_a_row + 1
            } else {
                0
            };
        }
        let mut worst = busy.to_vec();
        worst.retain(|position| self.nodes[position].in_a_row >= MAX_BUSY);
        if worst.is_empty() && self.rounds >= 2 * MAX_BUSY {
            let most = self.nodes.values().map(|node| node.rounds).max();
            let is_worst =
                |at: &&usize| Some(self.nodes[at].rounds) == most && most >= Some(MAX_BUSY);
            worst.extend(busy.iter().find(is_worst));
        }
        if busy.is_empty() || !worst.is_empty() {
            *self = Self::default();
        }
        worst
    }
}
