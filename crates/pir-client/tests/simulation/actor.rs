//! A node that plays its part in a scenario.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use pir_client::{Fault, Identity, Node};
use pir_wire::{Query, RESPONSE_HEADER_BYTES, StoreShape};
use rand::{Rng, RngExt, SeedableRng, rngs::StdRng};

use crate::scenario::{Break, Scenario, Tactic, Vice};
use crate::world::{Generation, World};

/// After this long without a read, an honest node drops its client. It is only ever waited out if
/// the client has stopped reading, so no machine is too slow for it.
const PATIENCE: Duration = Duration::from_secs(20);

const BUSY: Fault = Fault::Busy {
    retry_after: Duration::ZERO,
};

/// What the nodes of one scenario know of each other.
#[derive(Default)]
pub struct Stage {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The answers that are being sent by nodes other than slow ones.
    open: usize,
    /// Whether one of them has been kept waiting past its patience.
    has_dropped: bool,
}

pub struct Actor {
    address: String,
    position: usize,
    world: &'static World,
    vice: Option<Vice>,
    /// It is busy in one round of every so many.
    period: Option<usize>,
    seed: u64,
    /// Its latest round, and how many ranges of that are still to be asked for.
    clock: Mutex<(usize, usize)>,
    stage: Arc<Stage>,
}

impl Actor {
    pub fn new(scenario: &Scenario, position: usize, stage: &Arc<Stage>) -> Self {
        let crowded = scenario.crowded.iter().find(|(at, _)| *at == position);
        Self {
            address: position.to_string(),
            position,
            world: scenario.world,
            vice: scenario.vices[position].clone(),
            period: crowded.map(|&(_, period)| period),
            seed: scenario.seed << 16 | position as u64,
            clock: Mutex::default(),
            stage: Arc::clone(stage),
        }
    }

    /// What it holds in a round, unless it turns the client away.
    fn generation(&self, round: usize) -> Result<&Generation, Fault> {
        match self.vice {
            Some(Vice::Gone { from }) if round >= from => Err(Fault::Unavailable("gone".into())),
            Some(Vice::Stale { from }) if round >= from => Ok(&self.world.old),
            _ => Ok(&self.world.new),
        }
    }

    /// The round that a query belongs to.
    fn count_query(&self, ranges: usize) -> usize {
        let (round, awaited) = &mut *self.clock.lock().unwrap();
        if *awaited == 0 {
            (*round, *awaited) = (*round + 1, ranges);
        }
        *awaited -= 1;
        *round
    }

    fn is_busy(&self, round: usize) -> bool {
        match self.vice {
            Some(Vice::Busy { rounds }) => is_set(rounds, round),
            Some(Vice::Lies {
                when: Tactic::ThenBusy(times),
                ..
            }) => !(round - 1).is_multiple_of(times + 1),
            _ => self
                .period
                .is_some_and(|period| (round + self.position).is_multiple_of(period)),
        }
    }

    fn compute(&self, query: Query, round: usize) -> Result<Vec<u8>, Fault> {
        let Generation { catalog, chunks } = self.generation(round)?;
        let mut chunks = Cow::from(&chunks[self.position]);
        match self.vice {
            Some(Vice::Rotten { from, offset }) if round >= from => chunks.to_mut()[offset] ^= 0x10,
            _ => {}
        }
        let (digest, field) = (*catalog.digest().as_bytes(), catalog.code().field());
        let shape = StoreShape::new(digest, field, catalog.records(), catalog.chunk_bytes());
        let answer = pir_node::Node::new(shape, chunks).unwrap().answer(query);
        let mut bytes = Vec::new();
        answer
            .map_err(|_| Fault::OtherCatalog)?
            .read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}

fn is_set(rounds: u64, round: usize) -> bool {
    rounds >> (round % 64) & 1 == 1
}

impl Node for Actor {
    fn address(&self) -> &str {
        &self.address
    }

    fn identity(&self) -> Result<Identity, Fault> {
        let digest = self.generation(0)?.catalog.digest();
        let shift = usize::from(matches!(self.vice, Some(Vice::Misplaced)));
        let mut identity = Identity::new(*digest.as_bytes(), self.position + shift);
        identity.is_rotten = matches!(self.vice, Some(Vice::KnowsOfRot));
        Ok(identity)
    }

    fn catalog(&self) -> Result<Vec<u8>, Fault> {
        let generation = match self.vice {
            Some(Vice::ForgesCatalog) => &self.world.old,
            _ => self.generation(0)?,
        };
        Ok(generation.catalog.as_bytes().to_vec())
    }

    fn answer(&self, query: Vec<u8>) -> Result<Box<dyn Read + Send + '_>, Fault> {
        self.answer_range(query, 0, 1)
    }

    fn answer_range(
        &self,
        query: Vec<u8>,
        _: usize,
        ranges: usize,
    ) -> Result<Box<dyn Read + Send + '_>, Fault> {
        let query = Query::from_bytes(&query).unwrap();
        let header = query.header();
        assert!(self.takes_cells() || header.cells().is_none());
        let round = self.count_query(ranges);
        if self.is_busy(round) {
            return Err(BUSY);
        }
        let mut bytes = self.compute(query, round)?;
        let rng = &mut StdRng::seed_from_u64(
            self.seed ^ (round as u64) << 48 ^ header.range().start << 24,
        );
        let (mut failure, mut stalls) = (None, false);
        match self.vice {
            Some(Vice::Lies {
                when: Tactic::InRounds(rounds),
                ..
            }) if !is_set(rounds, round) => {}
            Some(Vice::Lies {
                all_bytes: true, ..
            }) => rng.fill_bytes(&mut bytes[RESPONSE_HEADER_BYTES..]),
            Some(Vice::Lies { .. }) => {
                let at = rng.random_range(RESPONSE_HEADER_BYTES..bytes.len());
                bytes[at] ^= rng.random_range(1..=255);
            }
            Some(Vice::Breaks {
                round: at,
                share,
                how,
            }) if at == round => {
                let kept = (bytes.len() as f64 * share) as usize;
                match how {
                    Break::CutsShort | Break::TimesOut => bytes.truncate(kept),
                    Break::SendsTooMuch => bytes.push(0),
                    Break::SendsGarbage => bytes[kept % RESPONSE_HEADER_BYTES] ^= 1,
                }
                failure = matches!(how, Break::TimesOut).then_some(io::ErrorKind::TimedOut);
            }
            Some(Vice::Slow { times_out }) => {
                stalls = true;
                if times_out {
                    bytes.clear();
                    failure = Some(io::ErrorKind::TimedOut);
                }
            }
            _ => {}
        }
        self.stage.state.lock().unwrap().open += usize::from(!stalls);
        Ok(Box::new(Response {
            bytes: Cursor::new(bytes),
            failure,
            is_slow: stalls,
            stage: &self.stage,
        }))
    }

    /// A third of the clusters are of the release before active cells, and a third are mixed.
    fn takes_cells(&self) -> bool {
        [false, true, self.position.is_multiple_of(2)][(self.seed >> 16) as usize % 3]
    }

    fn read_chunks(&self, _: u64, _: &mut [u8]) -> Result<(), Fault> {
        panic!("a fetch must not show a node which chunks it wants")
    }

    fn read_hashes(&self, _: u64, _: &mut [u8]) -> Result<(), Fault> {
        panic!("a fetch must not show a node which hashes it wants")
    }
}

struct Response<'a> {
    bytes: Cursor<Vec<u8>>,
    /// What reading past the bytes gives, in place of their end.
    failure: Option<io::ErrorKind>,
    is_slow: bool,
    stage: &'a Stage,
}

impl Read for Response<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let Stage { state, changed } = self.stage;
        let mut state = state.lock().unwrap();
        if self.is_slow {
            let is_awaited = |state: &mut State| state.open > 0 && !state.has_dropped;
            let waited;
            (state, waited) = changed
                .wait_timeout_while(state, PATIENCE, is_awaited)
                .unwrap();
            state.has_dropped |= waited.timed_out();
        } else if state.has_dropped {
            return Ok(0);
        }
        drop(state);
        match (self.bytes.read(out)?, self.failure) {
            (0, Some(kind)) => Err(kind.into()),
            (count, _) => Ok(count),
        }
    }
}

impl Drop for Response<'_> {
    fn drop(&mut self) {
        self.stage.state.lock().unwrap().open -= usize::from(!self.is_slow);
        self.stage.changed.notify_all();
    }
}
