//! Decoding and auditing, against nodes that compute with the reference arithmetic.

mod audit;
mod example;
mod records;

use gf_codes::{Code, CodeSpec, Field};
use gf_reference::Reference;
use pir_plan::{Plan, PlanOptions, Queries, Scheme};
use pir_wire::StoreShape;
use rand::{Rng, rngs::StdRng};

fn code(name: &str, field: Option<Field>) -> Code {
    name.parse::<CodeSpec>().unwrap().build(field).unwrap()
}

fn plan(code: &Code, scheme: Scheme, collude: usize, without: &[usize]) -> Plan {
    let mut options = PlanOptions::default();
    options.scheme = scheme;
    options.collude = collude;
    options.without = without.to_vec();
    Plan::new(code, &options).unwrap()
}

/// Random records and their chunks, each a whole number of symbols.
struct Stored {
    plan: Plan,
    width: usize,
    records: Vec<Vec<u8>>,
    /// All the chunks at each position.
    nodes: Vec<Vec<u8>>,
}

impl Stored {
    fn new(plan: Plan, records: usize, width: usize, rng: &mut StdRng) -> Self {
        let (code, chunk) = (plan.code(), plan.stripes() * width);
        let mut records = vec![vec![0; code.k() * chunk]; records];
        let mut nodes = vec![Vec::new(); code.n()];
        for record in &mut records {
            rng.fill_bytes(record);
            let data: Vec<&[u8]> = record.chunks(chunk).collect();
            let mut parity = vec![vec![0; chunk]; code.n() - code.k()];
            code.encode(&data, &mut parity).unwrap();
            let positions = code.data_positions().iter().chain(code.parity_positions());
            let chunks = data.into_iter().chain(parity.iter().map(Vec::as_slice));
            positions
                .zip(chunks)
                .for_each(|(&at, chunk)| nodes[at].extend(chunk));
        }
        Self {
            plan,
            width,
            records,
            nodes,
        }
    }

    fn header(&self, batch: usize) -> pir_wire::Header {
        let (records, chunk) = (self.records.len(), self.plan.stripes() * self.width);
        let store = StoreShape::new(
            [0; 32],
            self.plan.code().field(),
            records as u64,
            chunk as u64,
        );
        self.plan.header(store, batch).unwrap()
    }

    fn answers(&self, queries: &Queries) -> Vec<Vec<u8>> {
        let reference = match self.plan.code().field() {
            field if field == Field::GF8 => Reference::Gf8(0x11D),
            field if field == Field::GF16 => Reference::Gf16(0x1100B),
            _ => Reference::Tower,
        };
        let answer = |&node: &usize| {
            let query = queries.for_node(node).unwrap();
            let matrix = query.coefficients();
            let mut answer = vec![0; matrix.outputs() * self.width];
            for (row, out) in answer.chunks_mut(self.width).enumerate() {
                for (column, symbol) in self.nodes[node].chunks(self.width).enumerate() {
                    reference.mul_add(matrix.get(row, column).unwrap(), symbol, out);
                }
            }
            answer
        };
        self.plan.nodes().iter().map(answer).collect()
    }
}
