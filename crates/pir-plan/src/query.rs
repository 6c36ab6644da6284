//! From a plan and record numbers to one query for each node.

use std::{fmt, sync::Arc};

use gf_simd::Engine;
use pir_wire::{Cell, Header, MAX_CELLS, Query, StoreShape};
use rand_core::CryptoRng;

use crate::{Error, Plan, Scheme};

/// The queries of one attempt. Any [`Plan::collude`] of them together are uniform, and more
/// reveal the records, so each must reach its own node only.
///
/// Make new ones for every attempt: two attempts that share their randomness reveal the records
/// to a single node.
pub struct Queries<'a> {
    plan: &'a Plan,
    engine: Engine,
    header: Header,
    /// Empty for whole queries.
    cells: Arc<[Cell]>,
    /// One uniform matrix (U) for each node that may collude.
    masks: Vec<Vec<u8>>,
    /// Empty for an audit.
    records: Vec<u64>,
}

impl Plan {
    /// The header of whole queries for `batch` records at once. Its strips and range may be changed.
    ///
    /// Subquery `i` for the record at index `b` of the batch is row `b * subqueries + i`.
    pub fn header(&self, store: StoreShape, batch: usize) -> Result<Header, Error> {
        let rows = batch.saturating_mul(self.subqueries());
        Ok(Header::new(store, self.stripes(), rows, self.encoding())?)
    }

    /// [`Self::header`] for queries that hold only the [active cells](Self::active_cells), which are
    /// smaller and quicker to answer. It is for whole queries all the same if every cell is active,
    /// if there are too many to list, or under [`Scheme::Paper`].
    pub fn active_header(&self, store: StoreShape, batch: usize) -> Result<Header, Error> {
        let (stripes, active) = (self.stripes(), self.active_cells().len());
        let (rows, cells) = (
            batch.saturating_mul(self.subqueries()),
            batch.saturating_mul(active),
        );
        if self.scheme() == Scheme::Paper
            || active == stripes * self.subqueries()
            || cells > MAX_CELLS
        {
            return self.header(store, batch);
        }
        Ok(Header::on_cells(
            store,
            stripes,
            rows,
            self.encoding(),
            cells,
        )?)
    }

    /// The cells that queries with this header list.
    fn listed_cells(&self, header: &Header) -> Result<Arc<[Cell]>, Error> {
        let Some(count) = header.cells() else {
            return Ok([].into());
        };
        let (rows, active) = (self.subqueries(), self.active_cells());
        if !header.rows().is_multiple_of(rows) || count != header.rows() / rows * active.len() {
            return Err(Error::ForeignHeader);
        }
        let mut cells = Vec::with_capacity(count);
        for first in (0..header.rows()).step_by(rows) {
            cells.extend(active.iter().map(|&Cell { stripe, row }| Cell {
                stripe,
                row: first + row,
            }));
        }
        cells.sort_unstable();
        Ok(cells.into())
    }

    /// Draws queries for a batch of records, which need not be different ones.
    pub fn queries(
        &self,
        header: Header,
        records: &[u64],
        rng: &mut (impl CryptoRng + ?Sized),
    ) -> Result<Queries<'_>, Error> {
        let stored = header.store().records;
        if let Some(&record) = records.iter().find(|&&record| record >= stored) {
            let records = stored;
            return Err(Error::NoSuchRecord { record, records });
        }
        if header.rows() != records.len() * self.subqueries() {
            return Err(Error::ForeignHeader);
        }
        Ok(Queries {
            records: records.to_vec(),
            ..self.audit(header, rng)?
        })
    }

    /// Draws queries that fetch nothing and that look like any others. Right answers to them
    /// satisfy [`Plan::answer_checks`], so wrong ones stand out.
    pub fn audit(
        &self,
        header: Header,
        rng: &mut (impl CryptoRng + ?Sized),
    ) -> Result<Queries<'_>, Error> {
        let field = self.code().field();
        if (header.stripes(), header.encoding(), header.store().field)
            != (self.stripes(), self.encoding(), field)
        {
            return Err(Error::ForeignHeader);
        }
        let cells = self.listed_cells(&header)?;
        let mut masks = vec![vec![0; header.coefficient_bytes()]; self.collude()];
        for mask in &mut masks {
            rng.fill_bytes(mask);
        }
        Ok(Queries {
            plan: self,
            engine: Engine::new(field)?,
            header,
            cells,
            masks,
            records: Vec::new(),
        })
    }
}

impl Queries<'_> {
    /// The header that all the queries share.
    pub fn header(&self) -> Header {
        self.header
    }

    /// The query for one position, or `None` if it is not among [`Plan::nodes`].
    pub fn for_node(&self, position: usize) -> Option<Query> {
        self.plan.nodes().binary_search(&position).ok()?;
        // The masks are the coefficients of a polynomial, and each node gets its value at a point
        // of its own: any t values of a uniform polynomial with t coefficients are uniform.
        let mut matrix = self.masks[0].clone();
        for (power, mask) in self.masks.iter().enumerate().skip(1) {
            let factor = self.engine.field().pow(position as u16, power as u64);
            self.engine
                .mul_add(factor, mask, &mut matrix)
                .expect("the masks have one size");
        }
        let query = Query::on_cells(self.header, Arc::clone(&self.cells), matrix);
        let mut query = query.expect("the cells and the masks were made for the header");
        for (index, &record) in self.records.iter().enumerate() {
            for pick in self.plan.picks(position) {
                let row = index * self.plan.subqueries() + pick.subquery;
                query.flip(row, self.header.column(record as usize, pick.stripe));
            }
        }
        Some(query)
    }
}

/// Shows neither the masks nor the records.
impl fmt::Debug for Queries<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queries")
            .field("header", &self.header)
            .finish_non_exhaustive()
    }
}
