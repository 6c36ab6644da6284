//! Fetching whole records, with retries and audits.
//!
//! Which records are wanted comes in at two places only: the queries, where fresh randomness masks
//! it, and the hashes to compare with. A wrong answer changes a decoded record by an amount that
//! follows from the node's error alone, and every decoded byte is hashed. So no decision made here
//! depends on the records, and the nodes may see them all.

use std::io;
use std::ops::Range;
use std::thread;
use std::time::{Duration, Instant};

use gf_simd::Engine;
use pir_decode::{Audit, Decoder, Verdict};
use pir_plan::{Plan, Queries};
use pir_store::{Catalog, RecordHasher};
use pir_wire::{Header, StoreShape};
use rand::CryptoRng;

use crate::exchange::{Outcome, exchange};
use crate::node::{MAX_BUSY, MAX_PAUSE};
use crate::scratch::Scratch;
use crate::{Client, Error, Event, Fault, FetchOptions, Report, sizing};

/// The most rounds in a row that neither fetch a record nor find a bad node. A binary query can
/// miss a rotten byte with probability one half, so a few are normal.
const MAX_FRUITLESS_ROUNDS: usize = 24;

/// The most audits among those that see errors and cannot place them. That seldom clears up.
const MAX_UNCLEAR_AUDITS: usize = 6;

/// Fetches `records` into scratch space, end to end.
pub(crate) fn retrieve(
    client: &mut Client,
    records: &[u64],
    options: &FetchOptions,
    rng: &mut dyn CryptoRng,
    observe: &mut dyn FnMut(Event),
) -> Result<(Scratch, Report), Error> {
    let started = Instant::now();
    let catalog = client.catalog().clone();
    sizing::check_ranges(options.ranges, catalog.code().n())?;
    let plan = plan_for(client, options)?;
    let total = catalog.record_bytes().saturating_mul(records.len() as u64);
    let mut retrieval = Retrieval {
        scratch: Scratch::new(total, &options.scratch).map_err(scratch_error(options))?,
        decoder: Decoder::new(&plan)?,
        busy: vec![0; catalog.code().n()],
        setbacks: Setbacks::default(),
        report: Report {
            records: records.len() as u64,
            record_bytes: catalog.record_bytes(),
            uploaded_bytes: 0,
            downloaded_bytes: 0,
            attempts: 0,
            audits: 0,
            elapsed: Duration::ZERO,
            decoding: Duration::ZERO,
            backend: Engine::new(catalog.code().field())?.backend(),
            plan,
        },
        catalog,
        client,
        options,
        rng,
        observe,
    };
    let mut done = 0;
    while done < records.len() {
        done += retrieval.attempt(records, done)?;
    }
    retrieval.report.elapsed = started.elapsed();
    Ok((retrieval.scratch, retrieval.report))
}

struct Retrieval<'a> {
    client: &'a mut Client,
    catalog: Catalog,
    options: &'a FetchOptions,
    rng: &'a mut dyn CryptoRng,
    observe: &'a mut dyn FnMut(Event),
    scratch: Scratch,
    /// Holds the current plan too.
    report: Report,
    decoder: Decoder,
    /// How often each position has been busy since records were last fetched.
    busy: Vec<usize>,
    setbacks: Setbacks,
}

/// What has gone wrong since records were last fetched or a node was last left out.
#[derive(Default)]
struct Setbacks {
    rounds: usize,
    unclear_audits: usize,
}

impl Retrieval<'_> {
    /// Tries once for the records from `done` on, and returns how many of them it got.
    fn attempt(&mut self, records: &[u64], done: usize) -> Result<usize, Error> {
        self.replan()?;
        let plan = &self.report.plan;
        let (left, ranges) = (records.len() - done, self.options.ranges);
        let header = sizing::next_pass(plan, shape(&self.catalog), left, ranges)?;
        let batch = &records[done..][..header.rows() / plan.subqueries()];

        let outcome = self.decode_answers(header, batch, done)?;
        self.report.attempts += 1;
        let is_complete = outcome.is_complete;
        let is_undisturbed = self.settle(outcome);
        if is_complete && self.hashes_hold(batch, done)? {
            self.setbacks = Setbacks::default();
            self.busy.fill(0);
            return Ok(batch.len());
        }
        if is_undisturbed {
            (self.observe)(Event::Spoiled);
            self.investigate(header)?;
        }
        Ok(0)
    }

    fn replan(&mut self) -> Result<(), Error> {
        let mut nodes = self.report.plan.nodes().iter();
        if nodes.any(|&position| self.client.node(position).is_none()) {
            self.report.plan = plan_for(self.client, self.options)?;
            self.decoder = Decoder::new(&self.report.plan)?;
        }
        Ok(())
    }

    /// Sends fresh queries for `batch`, and decodes it to the scratch space from record `first` on.
    fn decode_answers(
        &mut self,
        header: Header,
        batch: &[u64],
        first: usize,
    ) -> Result<Outcome, Error> {
        let plan = &self.report.plan;
        let queries = plan.queries(header, batch, self.rng)?;
        let (chunk_bytes, record_bytes) = (self.catalog.chunk_bytes(), self.catalog.record_bytes());
        let chunks = batch.len() * plan.code().k();
        let start = first as u64 * record_bytes;
        let (mut done, total) = (start, self.report.records * record_bytes);
        let mut decoded = Vec::new();

        ask_all(
            self.client,
            plan,
            &queries,
            self.options,
            |strip, blocks| {
                let width = (strip.end - strip.start) as usize;
                decoded.resize(chunks * plan.stripes() * width, 0);
                let clock = Instant::now();
                self.decoder.decode(width, blocks, &mut decoded)?;
                self.report.decoding += clock.elapsed();

                for (index, piece) in decoded.chunks(width).enumerate() {
                    let (chunk, stripe) = (index / plan.stripes(), index % plan.stripes());
                    let offset = stripe as u64 * header.symbol_bytes() + strip.start;
                    // The last stripes may reach past the chunk, into zeros that are not stored.
                    let kept = chunk_bytes.saturating_sub(offset).min(width as u64);
                    if kept > 0 {
                        let at = start + chunk as u64 * chunk_bytes + offset;
                        let written = self.scratch.write(at, &piece[..kept as usize]);
                        written.map_err(scratch_error(self.options))?;
                        done += kept;
                    }
                }
                (self.observe)(Event::Progress { done, total });
                Ok(())
            },
        )
    }

    /// Checks every record of the batch whole, even after one has failed or if one is there twice.
    fn hashes_hold(&mut self, batch: &[u64], first: usize) -> Result<bool, Error> {
        let record_bytes = self.catalog.record_bytes();
        let mut all_hold = true;
        for (&record, index) in batch.iter().zip(first as u64..) {
            let mut hasher = RecordHasher::new(&self.catalog);
            let range = index * record_bytes..(index + 1) * record_bytes;
            let read = self.scratch.read(range, |piece| {
                hasher.update(piece);
                Ok(())
            });
            read.map_err(scratch_error(self.options))?;
            all_hold &= self.catalog.record_hash(record) == Some(hasher.finish());
        }
        Ok(all_hold)
    }

    /// After a spoiled attempt: audits until something shows or it is time to try again.
    fn investigate(&mut self, header: Header) -> Result<(), Error> {
        self.count_fruitless_round()?;
        while let Some(verdict) = self.audit(header)? {
            match verdict {
                Verdict::Wrong(positions) => {
                    for position in positions {
                        self.leave_out(position, Fault::WrongAnswers);
                    }
                    break;
                }
                Verdict::Consistent => {
                    self.count_fruitless_round()?;
                    // If audits came in a fixed rhythm, a liar could tell the truth to just those.
                    if self.rng.next_u32() & 1 == 0 {
                        break;
                    }
                }
                _ => {
                    self.setbacks.unclear_audits += 1;
                    return self.count_fruitless_round();
                }
            }
        }
        Ok(())
    }

    /// One round of queries that fetch nothing. `None` if a node failed in it.
    fn audit(&mut self, header: Header) -> Result<Option<Verdict>, Error> {
        let plan = self.report.plan.clone();
        let queries = plan.audit(header, self.rng)?;
        let mut audit = Audit::new(&plan)?;
        let outcome = ask_all(self.client, &plan, &queries, self.options, |_, blocks| {
            Ok(audit.absorb(blocks)?)
        })?;
        self.report.audits += 1;
        Ok(self.settle(outcome).then(|| audit.verdict()))
    }

    fn count_fruitless_round(&mut self) -> Result<(), Error> {
        self.setbacks.rounds += 1;
        if self.setbacks.rounds >= MAX_FRUITLESS_ROUNDS
            || self.setbacks.unclear_audits >= MAX_UNCLEAR_AUDITS
        {
            let attempts = self.report.attempts;
            return Err(Error::Spoiled { attempts });
        }
        Ok(())
    }

    /// Counts a round's bytes, leaves out the nodes that failed in it and waits for the busy ones.
    /// Returns whether none did either.
    fn settle(&mut self, mut outcome: Outcome) -> bool {
        self.report.uploaded_bytes += outcome.traffic.uploaded;
        self.report.downloaded_bytes += outcome.traffic.downloaded;
        let is_undisturbed = outcome.faults.is_empty();
        outcome.faults.sort_by_key(|&(position, _)| position);
        outcome.faults.dedup_by_key(|&mut (position, _)| position);
        let mut pause = Duration::ZERO;
        for (position, fault) in outcome.faults {
            match fault {
                Fault::Busy { retry_after } if self.busy[position] + 1 < MAX_BUSY => {
                    self.busy[position] += 1;
                    pause = pause.max(retry_after.min(MAX_PAUSE));
                }
                fault => self.leave_out(position, fault),
            }
        }
        if !pause.is_zero() {
            // Clients that were turned away together should not come back together.
            let jitter = f64::from(self.rng.next_u32()) / f64::from(u32::MAX);
            thread::sleep(pause.mul_f64(1.0 + jitter));
        }
        is_undisturbed
    }

    fn leave_out(&mut self, position: usize, fault: Fault) {
        if let Some(left_out) = self.client.leave_out(position, fault) {
            (self.observe)(Event::LeftOut(left_out));
            self.setbacks = Setbacks::default();
        }
    }
}

fn plan_for(client: &Client, options: &FetchOptions) -> Result<Plan, Error> {
    let mut options = options.plan.clone();
    let left_out = client.left_out().iter();
    options.without.extend(left_out.map(|node| node.position));
    Ok(Plan::new(client.catalog().code(), &options)?)
}

fn ask_all(
    client: &Client,
    plan: &Plan,
    queries: &Queries,
    options: &FetchOptions,
    take: impl FnMut(Range<u64>, &[Vec<u8>]) -> Result<(), Error>,
) -> Result<Outcome, Error> {
    let node = |&position| {
        (
            position,
            client.node(position).expect("the plan is current"),
        )
    };
    let nodes: Vec<_> = plan.nodes().iter().map(node).collect();
    exchange(&nodes, queries, options.ranges, take)
}

fn shape(catalog: &Catalog) -> StoreShape {
    let (digest, field) = (*catalog.digest().as_bytes(), catalog.code().field());
    StoreShape::new(digest, field, catalog.records(), catalog.chunk_bytes())
}

fn scratch_error(options: &FetchOptions) -> impl Fn(io::Error) -> Error {
    |source| Error::Scratch {
        folder: options.scratch.clone(),
        source,
    }
}
