use gf_codes::{Code, CodeSpec, Field, Matrix};
use gf_reference::Reference;
use rand::prelude::*;

pub const FIELDS: [Field; 3] = [Field::GF8, Field::GF16, Field::GF16_TOWER];

pub fn seeded(seed: u64) -> StdRng {
    StdRng::seed_from_u64(seed)
}

pub fn named(name: &str) -> Code {
    name.parse::<CodeSpec>().unwrap().build(None).unwrap()
}

pub fn reference(field: Field) -> Reference {
    match (field.bits(), field.polynomial()) {
        (8, Some(polynomial)) => Reference::Gf8(polynomial as u16),
        (_, Some(polynomial)) => Reference::Gf16(polynomial),
        (_, None) => Reference::Tower,
    }
}

pub fn noise(rng: &mut StdRng, count: usize, length: usize) -> Vec<Vec<u8>> {
    let mut shards = vec![vec![0; length]; count];
    shards.iter_mut().for_each(|shard| rng.fill_bytes(shard));
    shards
}

/// A matrix with this share of entries drawn from `1..values`, and zeros elsewhere.
pub fn random_matrix(
    rng: &mut StdRng,
    field: Field,
    shape: (usize, usize),
    density: f64,
    values: u32,
) -> Matrix {
    let entry = |_, _| {
        if rng.random_bool(density) {
            rng.random_range(1..values) as u16
        } else {
            0
        }
    };
    Matrix::from_fn(field, shape.0, shape.1, entry).unwrap()
}

/// A small code in any field: sparse or dense, binary or not, often with redundant checks.
pub fn random_code(rng: &mut StdRng) -> Code {
    loop {
        let field = *FIELDS.choose(rng).unwrap();
        let n = rng.random_range(2..20);
        let shape = (rng.random_range(1..n), n);
        let values = *[2, 2, 4, field.order()].choose(rng).unwrap();
        let density = rng.random_range(0.1..1.0);
        if let Ok(code) = Code::from_parity_check(random_matrix(rng, field, shape, density, values))
        {
            return code;
        }
    }
}

/// A binary code with three ones in each column of H.
pub fn ldpc(rng: &mut StdRng, n: usize, checks: usize) -> Code {
    let columns: Vec<_> = (0..n)
        .map(|_| rand::seq::index::sample(rng, checks, 3).into_vec())
        .collect();
    let entry = |row, column: usize| columns[column].contains(&row).into();
    Code::from_parity_check(Matrix::from_fn(Field::GF8, checks, n, entry).unwrap()).unwrap()
}

/// The n shards of random data, which the reference has found to satisfy every check.
pub fn codeword(rng: &mut StdRng, code: &Code, length: usize) -> Vec<Vec<u8>> {
    let data = noise(rng, code.k(), length);
    let mut parity = noise(rng, code.n() - code.k(), length);
    code.encode(&data, &mut parity).unwrap();
    let positions = code.data_positions().iter().chain(code.parity_positions());
    let mut shards = vec![Vec::new(); code.n()];
    for (&position, shard) in positions.zip(data.into_iter().chain(parity)) {
        shards[position] = shard;
    }
    let syndromes = reference(code.field()).product(code.parity_check().entries(), &shards);
    assert!(
        syndromes.iter().flatten().all(|&byte| byte == 0),
        "{code:?}"
    );
    shards
}

pub fn pick(shards: &[Vec<u8>], positions: &[usize]) -> Vec<Vec<u8>> {
    positions
        .iter()
        .map(|&position| shards[position].clone())
        .collect()
}

/// `count` distinct positions below `n`, in any order.
pub fn some_positions(rng: &mut StdRng, n: usize, count: usize) -> Vec<usize> {
    rand::seq::index::sample(rng, n, count).into_vec()
}

/// The rank by plain elimination on the reference's arithmetic.
pub fn slow_rank(matrix: &Matrix) -> usize {
    let field = reference(matrix.field());
    let mut rows: Vec<Vec<u16>> = (0..matrix.rows())
        .map(|row| matrix.row(row).to_vec())
        .collect();
    for column in 0..matrix.columns() {
        if let Some(found) = rows.iter().position(|row| row[column] != 0) {
            let pivot = rows.remove(found);
            for row in &mut rows {
                let factor = row[column];
                for (entry, &other) in row.iter_mut().zip(&pivot) {
                    *entry = field.mul(*entry, pivot[column]) ^ field.mul(other, factor);
                }
            }
        }
    }
    matrix.rows() - rows.len()
}
