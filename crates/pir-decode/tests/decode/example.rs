//! Example 1 of Kumar, Rosnes and Graell i Amat, figure by figure.

use gf_reference::Reference;
use pir_decode::Decoder;
use pir_plan::Scheme;
use rand::{Rng, SeedableRng, rngs::StdRng};

use crate::{Stored, code, plan};

const E: [[u8; 3]; 3] = [[1, 0, 1], [1, 1, 0], [0, 1, 1]];
const DELTA: [[[u16; 2]; 3]; 5] = [
    [[1, 0], [0, 1], [0, 0]],
    [[0, 0], [1, 0], [0, 1]],
    [[0, 1], [0, 0], [1, 0]],
    [[0; 2]; 3],
    [[0; 2]; 3],
];

#[test]
fn the_papers_matrices_give_its_responses() {
    let plan = plan(&code("paper:c1", None), Scheme::Paper, 1, &[]);
    assert_eq!(plan.cpop().to_string(), "5/2");
    for (set, row) in plan.subquery_sets().iter().zip(E) {
        assert_eq!([0, 1, 2].map(|node| u8::from(set.contains(&node))), row);
    }

    let stored = Stored::new(plan, 1, 1, &mut StdRng::seed_from_u64(1));
    let mut u = [0; 6];
    StdRng::seed_from_u64(2).fill_bytes(&mut u);
    let u = |t: usize, j: usize| u16::from(u[2 * (t - 1) + j - 1]);
    let rng = &mut StdRng::seed_from_u64(2);
    let queries = stored.plan.queries(stored.header(1), &[0], rng).unwrap();
    for (node, delta) in DELTA.iter().enumerate() {
        let query = queries.for_node(node).unwrap();
        for (row, column) in (0..3).flat_map(|row| [(row, 0), (row, 1)]) {
            let expected = u(row + 1, column + 1) ^ delta[row][column];
            assert_eq!(query.coefficients().get(row, column), Some(expected));
        }
    }

    // The paper counts from one: x(stripe, node), and the interference terms I1 to I9.
    let x = |j: usize, s: usize| stored.records[0][2 * (s - 1) + j - 1];
    let i = |index: usize| {
        let (t, s) = ((index - 1) / 3 + 1, (index - 1) % 3 + 1);
        let term = |j| Reference::Gf8(0x11D).mul(u(t, j), x(j, s).into()) as u8;
        term(1) ^ term(2)
    };
    let responses = [
        [i(1) ^ x(1, 1), i(4) ^ x(2, 1), i(7)],
        [i(2), i(5) ^ x(1, 2), i(8) ^ x(2, 2)],
        [i(3) ^ x(2, 3), i(6), i(9) ^ x(1, 3)],
        [i(1) ^ i(2), i(4) ^ i(5), i(7) ^ i(8)],
        [i(2) ^ i(3), i(5) ^ i(6), i(8) ^ i(9)],
    ];
    assert_eq!(stored.answers(&queries), responses);

    let mut file = [0; 6];
    let decoder = Decoder::new(&stored.plan).unwrap();
    decoder.decode(1, &responses, &mut file).unwrap();
    assert_eq!(file[..], stored.records[0]);
}
