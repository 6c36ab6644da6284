//! Privacy exactly: every value of the random matrices is tried, and distributions are compared.

use std::convert::Infallible;

use pir_plan::Scheme::{Best, Paper};
use pir_plan::{Encoding, Error, Plan, PlanOptions};
use pir_wire::{Header, StoreShape};
use rand::{SeedableRng, TryCryptoRng, TryRng, rngs::StdRng};

use crate::{code, options};

/// A generator that hands out given bytes, and no more.
struct Replay<'a>(&'a [u8]);

impl TryRng for Replay<'_> {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        rand::rand_core::utils::next_word_via_fill(self)
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        rand::rand_core::utils::next_word_via_fill(self)
    }

    fn try_fill_bytes(&mut self, out: &mut [u8]) -> Result<(), Infallible> {
        out.copy_from_slice(self.0.split_off(..out.len()).unwrap());
        Ok(())
    }
}

impl TryCryptoRng for Replay<'_> {}

/// A plan for a store of a few records.
struct Tiny {
    plan: Plan,
    header: Header,
}

/// What is asked for: a batch of records, or with none, an audit.
type Want<'a> = &'a [u64];

/// For each value of the random bytes, the coefficients that each node gets, as one number.
type Views = Vec<Vec<u64>>;

impl Tiny {
    fn new(name: &str, options: &PlanOptions, records: u64, batch: usize) -> Self {
        let plan = Plan::new(&code(name), options).unwrap();
        let store = StoreShape::new([0; 32], plan.code().field(), records, 64);
        let header = plan.header(store, batch).unwrap();
        Self { plan, header }
    }

    /// The same with queries on active cells.
    fn on_cells(self) -> Self {
        let batch = self.header.rows() / self.plan.subqueries();
        let header = self.plan.active_header(self.header.store(), batch).unwrap();
        assert!(header.cells().is_some());
        Self { header, ..self }
    }

    /// The bytes that each node gets.
    fn queries(&self, want: Want, random: &[u8]) -> Vec<Vec<u8>> {
        let mut rng = Replay(random);
        let queries = match want {
            [] => self.plan.audit(self.header, &mut rng),
            _ => self.plan.queries(self.header, want, &mut rng),
        };
        let queries = queries.unwrap();
        assert!(rng.0.is_empty());
        let bytes = |&node| {
            let query = queries.for_node(node).unwrap();
            assert_eq!(query.header(), self.header);
            // The list of cells is the plan's, whatever is wanted.
            let listed = self.header.cells().map(|_| self.plan.active_cells());
            assert_eq!(query.cells(), listed.unwrap_or_default());
            query.to_bytes()[Header::BYTES..][..self.header.coefficient_bytes()].to_vec()
        };
        self.plan.nodes().iter().map(bytes).collect()
    }

    fn view(&self, want: Want, random: &[u8]) -> Vec<u64> {
        let number = |bytes: Vec<u8>| {
            bytes
                .iter()
                .fold(0, |all, &byte| all << 8 | u64::from(byte))
        };
        self.queries(want, random).into_iter().map(number).collect()
    }

    /// Every U. The bits that pad a binary row are no part of it.
    fn every_mask(&self) -> impl Iterator<Item = Vec<u8>> {
        let bytes = self.header.coefficient_bytes() * self.plan.collude();
        let bits = match self.header.encoding() {
            Encoding::Binary if self.header.cells().is_some() => {
                self.header.store().records as usize
            }
            Encoding::Binary => self.header.columns(),
            _ => 8,
        };
        assert!(bits <= 8 && bits * bytes <= 16);
        (0..1u32 << (bits * bytes)).map(move |value| {
            let byte = |index| (value >> (index * bits) & ((1 << bits) - 1)) as u8;
            (0..bytes).map(byte).collect()
        })
    }

    fn views(&self, want: Want) -> Views {
        self.every_mask()
            .map(|mask| self.view(want, &mask))
            .collect()
    }
}

/// Whether `nodes` together see the same distribution in each of `cases`.
fn learn_nothing(cases: &[Views], nodes: &[usize]) -> bool {
    let distribution = |views: &Views| {
        let joint = |view: &Vec<u64>| {
            nodes
                .iter()
                .fold(0, |all, &node| all << 32 | view[node] as u128)
        };
        let mut seen: Vec<u128> = views.iter().map(joint).collect();
        seen.sort_unstable();
        seen
    };
    let first = distribution(&cases[0]);
    cases[1..].iter().all(|views| distribution(views) == first)
}

fn no_single_node_learns(cases: &[Views]) -> bool {
    (0..cases[0][0].len()).all(|node| learn_nothing(cases, &[node]))
}

fn with_encoding(mut options: PlanOptions, encoding: Encoding) -> PlanOptions {
    options.queries = Some(encoding);
    options
}

#[test]
fn each_node_sees_one_distribution_for_every_record_and_for_an_audit() {
    let binary_paper = with_encoding(options(Paper, 1, &[]), Encoding::Binary);
    let field_best = with_encoding(options(Best, 1, &[]), Encoding::Field);
    for (name, options, records) in [
        ("paper:c1", options(Best, 1, &[]), 2),
        ("paper:c1", binary_paper, 2),
        ("rs:4,2", options(Best, 1, &[1]), 3),
        ("rep:2", field_best, 2),
    ] {
        let tiny = Tiny::new(name, &options, records, 1);
        let mut cases: Vec<_> = (0..records).map(|record| tiny.views(&[record])).collect();
        cases.push(tiny.views(&[]));
        assert!(no_single_node_learns(&cases), "{name}");
    }
}

#[test]
fn a_batch_does_not_show_whether_its_records_differ() {
    let tiny = Tiny::new("rs:3,2", &options(Best, 1, &[]), 2, 2);
    let cases = [[0, 0], [0, 1], [1, 0], [1, 1]].map(|batch| tiny.views(&batch));
    assert!(no_single_node_learns(&cases));
}

#[test]
fn the_same_test_catches_leaky_query_makers() {
    let tiny = Tiny::new("paper:c1", &options(Best, 1, &[]), 2, 1);
    let leaks: [fn(&mut [u8]); 2] = [
        // One row of U is never drawn.
        |mask| mask[0] = 0,
        // Two subqueries share their row of U.
        |mask| mask[1] = mask[0],
    ];
    for leak in leaks {
        let cases = [0, 1].map(|record| {
            let leaky_view = |mut mask: Vec<u8>| {
                leak(&mut mask);
                tiny.view(&[record], &mask)
            };
            tiny.every_mask().map(leaky_view).collect()
        });
        assert!(!no_single_node_learns(&cases));
    }
}

/// Two matrices of two columns have 2^32 values. But each column of the queries is made from that
/// column of the matrices alone, which is asserted here, so the columns are enumerated in turn.
#[test]
fn any_two_colluders_learn_nothing_and_three_do() {
    let tiny = Tiny::new("rep:3", &options(Best, 2, &[]), 2, 1);
    for column in 0..2 {
        let cases = [0, 1].map(|record| {
            let entry = |number: u64, column: usize| number >> (8 - 8 * column) & 0xff;
            let mut random = [0x35, 0xc9, 0x7e, 0x02];
            let start = tiny.view(&[record], &random);
            let view = |value: u16| {
                [random[column], random[2 + column]] = value.to_le_bytes();
                let view = tiny.view(&[record], &random).into_iter().zip(&start);
                view.map(|(now, &start)| {
                    assert_eq!(entry(now, 1 - column), entry(start, 1 - column));
                    entry(now, column)
                })
                .collect()
            };
            (0..=u16::MAX).map(view).collect()
        });
        for pair in [[0, 1], [0, 2], [1, 2]] {
            assert!(learn_nothing(&cases, &pair));
        }
        assert!(!learn_nothing(&cases, &[0, 1, 2]));
    }
}

#[test]
fn queries_on_active_cells_hide_the_record_unless_a_cell_is_left_unmasked() {
    for (name, without, records) in [
        ("rs:5,3", &[][..], 3),
        ("rs:6,2", &[4], 4),
        ("paper:c1", &[], 2),
    ] {
        let tiny = Tiny::new(name, &options(Best, 1, without), records, 1).on_cells();
        let mut cases: Vec<_> = (0..records).map(|record| tiny.views(&[record])).collect();
        cases.push(tiny.views(&[]));
        assert!(no_single_node_learns(&cases), "{name}");

        // The control: one active cell is treated as if it were not.
        let last = tiny.plan.active_cells().len() - 1;
        let leaky = [0, 1].map(|record| {
            let masks = tiny.every_mask().filter(|mask| mask[last] == 0);
            masks.map(|mask| tiny.view(&[record], &mask)).collect()
        });
        assert!(!no_single_node_learns(&leaky), "{name}");
    }
}

/// As above, each coefficient depends on its own two random bytes alone, so all eight coefficients go
/// through their 2^16 values side by side.
#[test]
fn on_active_cells_any_two_colluders_learn_nothing_and_three_do() {
    let tiny = Tiny::new("rs:6,3", &options(Best, 2, &[]), 2, 1).on_cells();
    let start: Vec<u8> = (0..16).map(|at| at * 13 + 5).collect();
    for changed in 0..start.len() {
        let mut random = start.clone();
        random[changed] ^= 0x5a;
        for (before, after) in tiny
            .queries(&[1], &start)
            .iter()
            .zip(tiny.queries(&[1], &random))
        {
            assert!((0..8).all(|at| at == changed % 8 || before[at] == after[at]));
        }
    }
    let queries = [0, 1].map(|record| {
        let masks = (0..=u16::MAX).map(|value| value.to_le_bytes().map(|byte| [byte; 8]));
        Vec::from_iter(masks.map(|masks| tiny.queries(&[record], masks.as_flattened())))
    });
    let mut three_learn = false;
    for at in 0..8 {
        let view = |nodes: &Vec<Vec<u8>>| nodes.iter().map(|bytes| bytes[at].into()).collect();
        let cases = queries.each_ref().map(|all| all.iter().map(view).collect());
        for (first, second) in (0..6).flat_map(|a| (0..a).map(move |b| (a, b))) {
            assert!(learn_nothing(&cases, &[first, second]));
        }
        three_learn |= !learn_nothing(&cases, &[0, 1, 2]);
    }
    assert!(three_learn);
}

#[test]
fn two_nodes_break_a_plan_made_against_one() {
    let tiny = Tiny::new("rep:2", &options(Best, 1, &[]), 2, 1);
    assert!(!learn_nothing(
        &[tiny.views(&[0]), tiny.views(&[1])],
        &[0, 1]
    ));
}

#[test]
fn queries_refuse_what_does_not_fit_and_print_no_secret() {
    let Tiny { plan, header } = Tiny::new("rs:6,3", &options(Best, 1, &[4]), 9000, 1);
    let rng = &mut StdRng::seed_from_u64(0);
    let outside = plan.queries(header, &[9000], rng);
    assert!(matches!(outside, Err(Error::NoSuchRecord { .. })));
    let two = plan.queries(header, &[1, 2], rng);
    assert!(matches!(two, Err(Error::ForeignHeader)));

    let [first, second] = [1, 8765].map(|record| plan.queries(header, &[record], rng).unwrap());
    assert_eq!(format!("{first:?}"), format!("{second:?}"));
    assert!(first.for_node(4).is_none() && first.for_node(6).is_none());
}
