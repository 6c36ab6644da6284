//! Bad input gets a typed error and leaves the output as it was.

use gf_simd::{Coefficients, Engine, Error, Field, Mode, Rows, RowsMut};

fn engine(field: Field) -> Engine {
    Engine::new(field).unwrap()
}

#[test]
fn single_rows() {
    let mut out = [9; 3];
    let unequal = Err(Error::UnequalLengths {
        expected: 4,
        found: 3,
    });
    assert_eq!(engine(Field::GF8).mul(2, &[1; 4], &mut out), unequal);
    assert_eq!(engine(Field::GF8).mul_add(2, &[1; 4], &mut out), unequal);
    assert_eq!(engine(Field::GF8).xor(&[1; 4], &mut out), unequal);
    let odd = Err(Error::OddLength { len: 3 });
    assert_eq!(engine(Field::GF16).mul(2, &[1; 3], &mut out), odd);
    assert_eq!(engine(Field::GF16).mul_add(2, &[1; 3], &mut out), odd);
    assert_eq!(engine(Field::GF16).mul_in_place(2, &mut out), odd);
    assert_eq!(engine(Field::GF16).xor(&[1; 3], &mut out), odd);
    assert_eq!(
        engine(Field::GF8).mul(256, &[1; 3], &mut out),
        Err(Error::NotInField { value: 256 })
    );
    assert_eq!(out, [9; 3]);
}

#[test]
fn products() {
    let refusal = |field, matrix: &[u16], sources: &[usize], outputs: &[usize]| {
        let rows = |lengths: &[usize]| lengths.iter().map(|&len| vec![9; len]).collect::<Vec<_>>();
        let coefficients = Coefficients::from_u16(2, 2, matrix).unwrap();
        let mut result = rows(outputs);
        let error =
            engine(field).product(coefficients, &rows(sources), &mut result, Mode::Overwrite);
        assert_eq!(result, rows(outputs));
        error.unwrap_err()
    };
    let (narrow, matrix) = (Field::GF8, [1, 2, 3, 4]);
    let unequal = Error::UnequalLengths {
        expected: 4,
        found: 2,
    };
    assert_eq!(refusal(narrow, &matrix, &[4, 2], &[4, 4]), unequal);
    assert_eq!(refusal(narrow, &matrix, &[4, 4], &[4, 2]), unequal);
    assert_eq!(refusal(narrow, &matrix, &[4, 4], &[2, 2]), unequal);
    assert_eq!(
        refusal(Field::GF16, &matrix, &[3, 3], &[3, 3]),
        Error::OddLength { len: 3 }
    );
    assert_eq!(
        refusal(narrow, &[1, 2, 3, 300], &[4, 4], &[4, 4]),
        Error::NotInField { value: 300 }
    );
    let shape = |outputs, sources| Error::Shape {
        matrix: (2, 2),
        outputs,
        sources,
    };
    assert_eq!(refusal(narrow, &matrix, &[4, 4, 4], &[4, 4]), shape(2, 3));
    assert_eq!(refusal(narrow, &matrix, &[4, 4], &[4]), shape(1, 2));
}

#[test]
fn matrices() {
    let size = |matrix, found| Some(Error::MatrixSize { matrix, found });
    assert_eq!(Coefficients::from_u8(2, 3, &[0; 5]).err(), size((2, 3), 5));
    assert_eq!(
        Coefficients::from_bits(2, 9, &[0; 3]).err(),
        size((2, 9), 3)
    );
    let half = usize::MAX / 2 + 1;
    assert_eq!(
        Coefficients::from_u16(half, 2, &[]).err(),
        size((half, 2), 0)
    );
    let matrix = Coefficients::from_u8(2, 3, &[0; 6]).unwrap();
    assert_eq!(matrix.slice(0..3, 0..1).err(), Some(Error::OutOfBounds));
    assert_eq!(matrix.slice(0..1, 2..4).err(), Some(Error::OutOfBounds));
}

#[test]
fn blocks_and_views() {
    let mut block = [0; 10];
    assert!(Rows::strided(&block, 3, 2, 4).is_ok());
    assert_eq!(
        Rows::strided(&block, 3, 3, 4).err(),
        Some(Error::OutOfBounds)
    );
    assert_eq!(
        Rows::strided(&block, 3, 1, usize::MAX / 2 + 1).err(),
        Some(Error::OutOfBounds)
    );
    assert_eq!(
        Rows::strided(&block, 3, 2, 4).unwrap().columns(1..3).err(),
        Some(Error::OutOfBounds)
    );
    let ragged = [&block[..4], &block[..2]];
    let unequal = Error::UnequalLengths {
        expected: 4,
        found: 2,
    };
    assert_eq!(Rows::from(&ragged).columns(0..3).err(), Some(unequal));
    assert_eq!(
        RowsMut::strided(&mut block, 2, 4, 3).err(),
        Some(Error::Overlap { len: 4, stride: 3 })
    );

    let bytes = gf_simd::bytes(&[0; 4]);
    assert_eq!(
        gf_simd::words(&bytes[..3]),
        Err(Error::OddLength { len: 3 })
    );
    assert_eq!(gf_simd::words(&bytes[1..3]), Err(Error::Misaligned));
}
