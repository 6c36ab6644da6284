//! The star product of the storage code with a Reed-Solomon code.

use gf_codes::Code;
use gf_simd::Engine;

use crate::Error;
use crate::basis::{Basis, Sparse, sparse};
use crate::matroid::Matroid;

/// The matroid of C⋆D, where D holds the values of the polynomials up to `degree` at the field
/// elements 0, 1, 2, ..., one for each position.
pub(crate) fn star_product(engine: &Engine, code: &Code, degree: usize) -> Result<Matroid, Error> {
    if degree == 0 {
        return Ok(Matroid::new(engine, code.parity_check()));
    }
    let (field, n) = (code.field(), code.n());
    if n > field.order() as usize {
        let order = field.order();
        return Err(Error::FieldTooSmall { n, order });
    }

    // Each degree adds x times the words so far. Only words that were new at the last degree can
    // give new ones, so there are at most n + k insertions, whatever the degree.
    let generator = code.generator();
    let mut span = Basis::new(engine, n);
    let mut words: Vec<Sparse> = (0..code.k())
        .map(|row| sparse((0..n).map(|position| generator.get(row, position))))
        .collect();
    for _ in 0..=degree.min(n) {
        words.retain(|word| span.insert(0, word));
        for (position, value) in words.iter_mut().flatten() {
            *value = field.mul(*value, *position as u16);
        }
    }

    let checks: Vec<usize> = span.free_slots().collect();
    let column = |position| sparse(checks.iter().map(|&slot| span.form(slot, position)));
    let columns = (0..n).map(column).collect();
    Ok(Matroid::from_columns(engine, checks.len(), columns))
}
