use gf_codes::{Error, Field, Matrix};
use rand::prelude::*;

use crate::support::{FIELDS, random_matrix, reference, seeded, slow_rank};

fn slow_product(left: &Matrix, right: &Matrix) -> Matrix {
    let field = reference(left.field());
    let entry = |row, column| {
        (0..left.columns()).fold(0, |sum, at| {
            sum ^ field.mul(left.get(row, at), right.get(at, column))
        })
    };
    Matrix::from_fn(left.field(), left.rows(), right.columns(), entry).unwrap()
}

#[test]
fn algebra_agrees_with_the_reference() {
    let rng = &mut seeded(1);
    for round in 0..300 {
        let field = FIELDS[round % 3];
        let (rows, columns) = (
            rng.random_range(0..12),
            rng.random_range(0..if round % 5 == 0 { 140 } else { 12 }),
        );
        let (density, values) = (rng.random_range(0.1..1.0), [2, field.order()][round % 2]);
        let matrix = random_matrix(rng, field, (rows, columns), density, values);
        let rank = slow_rank(&matrix);
        assert_eq!(matrix.rank(), rank);

        let (reduced, pivots) = matrix.row_reduce();
        assert_eq!(
            reduced.select_columns(&pivots),
            Matrix::identity(field, rank)
        );
        assert_eq!(
            slow_product(&matrix.select_columns(&pivots), &reduced),
            matrix
        );

        let kernel = matrix.null_space();
        assert_eq!(
            (kernel.rows(), kernel.rank()),
            (columns - rank, columns - rank)
        );
        assert!(
            slow_product(&matrix, &kernel.transpose())
                .entries()
                .iter()
                .all(|&entry| entry == 0)
        );

        let factor = random_matrix(rng, field, (columns, 3), 0.9, field.order());
        let right = matrix.mul(&factor).unwrap();
        assert_eq!(right, slow_product(&matrix, &factor));
        assert_eq!(slow_product(&matrix, &matrix.solve(&right).unwrap()), right);
    }
}

#[test]
fn a_square_matrix_is_inverted_or_called_singular() {
    let rng = &mut seeded(2);
    let mut singular = 0;
    for round in 0..90 {
        let field = FIELDS[round % 3];
        let matrix = random_matrix(rng, field, (6, 6), 0.4, field.order());
        if slow_rank(&matrix) == 6 {
            assert_eq!(
                slow_product(&matrix, &matrix.inverse().unwrap()),
                Matrix::identity(field, 6)
            );
        } else {
            assert_eq!(matrix.inverse(), Err(Error::Singular));
            singular += 1;
        }
    }
    assert!((10..80).contains(&singular));
}

#[test]
fn wrong_shapes_and_entries_are_errors() {
    let wide = Matrix::from_rows(Field::GF8, &[[1, 2]]).unwrap();
    assert_eq!(
        Matrix::from_rows(Field::GF8, &[[1, 256]]),
        Err(Error::NotInField(256))
    );
    for result in [
        Matrix::new(Field::GF8, usize::MAX, 2, vec![]),
        Matrix::from_rows(Field::GF8, &[&[1, 2][..], &[3]]),
        wide.inverse(),
        wide.mul(&wide),
        wide.mul(&Matrix::identity(Field::GF16, 2)),
        wide.solve(&wide.transpose()),
    ] {
        assert!(matches!(result, Err(Error::Shape(_))), "{result:?}");
    }
}
