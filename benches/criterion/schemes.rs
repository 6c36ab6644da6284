//! Two ratios, on one thread in interleaved rounds: peeling against the dense solution, and a
//! node's answer to `best` against its answer to `paper`.

use std::io;

use gf_codes::{CodeSpec, Strategy};
use pir_bench::data::Buffer;
use pir_bench::frame::sized;
use pir_bench::rounds::{Summary, interleave, speed};
use pir_decode::Decoder;
use pir_plan::{Plan, PlanOptions, Scheme};
use pir_wire::StoreShape;

/// One strip of all the answers: the most that the client holds.
const STRIP_BYTES: usize = 32 << 20;

fn main() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build();
    pool.unwrap().install(|| {
        println!("Decoding, GB/s of record: peeling, dense, ratio");
        let table = (1..=sized(7, 2)).map(|index| format!("paper:c{index}"));
        for name in table.chain(["rs:14,10".into()]) {
            for scheme in [Scheme::Best, Scheme::Paper] {
                print_ratio(&format!("{name} {scheme}"), &decoding(&plan(&name, scheme)));
            }
        }
        println!("One node's answer, GB/s of chunks: best, paper, ratio");
        print_ratio("paper:c7", &answering("paper:c7"));
    });
}

fn plan(code: &str, scheme: Scheme) -> Plan {
    let code = code.parse::<CodeSpec>().unwrap().build(None).unwrap();
    let mut options = PlanOptions::default();
    options.scheme = scheme;
    Plan::new(&code, &options).unwrap()
}

fn print_ratio(case: &str, speeds: &[Summary]) {
    let rounds = speeds[0].samples.iter().zip(&speeds[1].samples);
    let ratio = Summary::new(rounds.map(|(first, second)| first / second).collect());
    let (first, second) = (speeds[0].median, speeds[1].median);
    println!("  {case:16}{first:8.2}{second:8.2}{:8.2}x", ratio.median);
}

/// Any bytes take as long to decode as real answers, and both methods must agree on them.
fn decoding(plan: &Plan) -> Vec<Summary> {
    let rows = plan.nodes().len() * plan.subqueries();
    let width = (sized(STRIP_BYTES, 1) / rows).max(1).next_multiple_of(64);
    let answers = Buffer::random(rows * width, 1);
    let answers: Vec<&[u8]> = answers.chunks(plan.subqueries() * width).collect();
    let bytes = plan.code().k() * plan.stripes() * width;
    let mut methods = [Strategy::Cheapest, Strategy::Dense].map(|strategy| {
        (
            Decoder::with_strategy(plan, strategy).unwrap(),
            Buffer::zeroed(bytes),
        )
    });
    let speeds = interleave(2, sized(21, 1), |method| {
        let (decoder, out) = &mut methods[method];
        speed(bytes, || decoder.decode(width, &answers, out).unwrap())
    });
    assert!(methods[0].1[..] == methods[1].1[..]);
    speeds
}

/// Each scheme has its default queries: binary for `best`, field elements for `paper`.
fn answering(code: &str) -> Vec<Summary> {
    let plans = [Scheme::Best, Scheme::Paper].map(|scheme| plan(code, scheme));
    let (records, chunk_bytes) = sized((256, 1 << 20), (2, 1 << 10));
    let chunks = Buffer::random(records * chunk_bytes, 1);
    let field = plans[0].code().field();
    let shape = StoreShape::new([0; 32], field, records as u64, chunk_bytes as u64);
    let node = pir_node::Node::new(shape, &chunks[..]).unwrap();
    interleave(2, sized(5, 1), |scheme| {
        let header = plans[scheme].header(shape, 1).unwrap();
        let queries = plans[scheme].queries(header, &[1], &mut rand::rng());
        let query = queries.unwrap().for_node(0).unwrap();
        speed(chunks.len(), || {
            let sent = io::copy(&mut node.answer(query).unwrap(), &mut io::sink());
            assert_eq!(sent.unwrap(), header.response_bytes());
        })
    })
}
