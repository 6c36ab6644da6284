//! The matrix reader: no panic, one-line errors, and a small matrix gives a code that works.
#![no_main]

use gf_codes::{Code, Field, Matrix};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    let field = [None, None, Some(Field::GF8), Some(Field::GF16)][file.len() % 4];
    match Matrix::parse(file, field) {
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
        Ok(checks) if checks.entries().len() <= 400 => exercise(checks),
        Ok(_) => {}
    }
});

fn exercise(checks: Matrix) {
    let rows: Vec<&[u16]> = (0..checks.rows()).map(|row| checks.row(row)).collect();
    let printed: Vec<String> = rows.iter().map(|row| format!("{row:#x?}")).collect();
    let printed = format!("[{}]", printed.join(","));
    assert_eq!(
        Matrix::parse(printed.as_bytes(), Some(checks.field())).as_ref(),
        Ok(&checks)
    );

    let Ok(code) = Code::from_parity_check(checks) else {
        return;
    };
    let syndromes = code
        .parity_check()
        .mul(&code.generator().transpose())
        .unwrap();
    assert!(syndromes.entries().iter().all(|&entry| entry == 0));
    let distance = code.parity_check().minimum_distance(|| false).unwrap();
    assert!(distance.lower <= distance.upper && distance.upper <= code.n() - code.k() + 1);
    assert!(code.is_correctable(&Vec::from_iter(0..distance.lower - 1)));
}
