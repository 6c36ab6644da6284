//! From a file's numbers to field elements.

use alloc::vec::Vec;

use gf_simd::Field;

use super::{Grid, ParseError, refuse};
use crate::Matrix;

#[inline]
pub(super) fn interpret(
    mut grid: Grid,
    text: &str,
    field: Option<Field>,
) -> Result<Matrix, ParseError> {
    let declared = match declared_order(text) {
        Some((order, line)) => Some((subfield_bits(order, line)?, line)),
        None => None,
    };
    let largest = grid.records.last().map_or(0, |&(value, _)| value);
    let wide = declared.map_or(largest > 255, |(bits, _)| bits > 8);
    let field = field.unwrap_or(if wide { Field::GF16 } else { Field::GF8 });
    let bits = match declared {
        Some((bits, line)) if bits > field.bits() => {
            refuse!(line, "GF(2^16) does not embed in GF(2^8)")
        }
        Some((bits, _)) => bits,
        None => field.bits(),
    };
    if let Some(&(value, line)) = grid
        .records
        .iter()
        .find(|record| u32::from(record.0) >> bits != 0)
    {
        refuse!(
            line,
            "{value} is outside GF(2^{bits}), whose elements are 0 to {}",
            (1 << bits) - 1
        );
    }
    if 1 < bits && bits < field.bits() {
        let images = embedding(bits, field);
        grid.entries
            .iter_mut()
            .for_each(|entry| *entry = images[usize::from(*entry)]);
    }
    Ok(Matrix::tabulate(
        field,
        grid.rows,
        grid.columns,
        |row, column| grid.get(row, column),
    ))
}

/// The first field order that the text names, as `GF(16)`, `GF(2^4)`, `order=2^4` or
/// `Finite Field of size 2^4`, and its line.
#[inline]
pub(super) fn declared_order(text: &str) -> Option<(u64, usize)> {
    (1..).zip(text.lines()).find_map(|(number, line)| {
        let after = |mark| line.split(mark).skip(1).find_map(leading_power);
        let sized = || {
            line.contains("Finite Field")
                .then(|| after("of size "))
                .flatten()
        };
        Some((
            after("GF(")
                .or_else(|| after("gf("))
                .or_else(|| after("order="))
                .or_else(sized)?,
            number,
        ))
    })
}

/// The value of `16`, `2^4`, `2^{4}`, `2⁴` or `2**4` at the start of the text.
#[inline]
fn leading_power(text: &str) -> Option<u64> {
    #[inline]
    fn digits(text: &str) -> Option<(u32, &str)> {
        let rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
        Some((text[..text.len() - rest.len()].parse().ok()?, rest))
    }
    let (base, rest) = digits(text)?;
    let raised = rest
        .chars()
        .map_while(|c| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|digit| digit == c));
    if let Some(exponent) = raised.take(2).reduce(|tens, units| 10 * tens + units) {
        return u64::from(base).checked_pow(exponent as u32);
    }
    match rest.strip_prefix('^').or_else(|| rest.strip_prefix("**")) {
        Some(exponent) => u64::from(base).checked_pow(digits(exponent.trim_start_matches('{'))?.0),
        None => Some(base.into()),
    }
}

/// The degree over GF(2) of the field of this order, if GF(2^16) contains it.
#[inline]
pub(super) fn subfield_bits(order: u64, line: usize) -> Result<u32, ParseError> {
    if ![2, 4, 16, 256, 65536].contains(&order) {
        refuse!(
            line,
            "GF({order}) does not embed in GF(2^8) or GF(2^16); only GF(2), GF(4), GF(16) and GF(256) do"
        );
    }
    Ok(order.ilog2())
}

/// The image in `field` of each element of its subfield of degree 2, 4 or 8. The subfield is taken
/// modulo its Conway polynomial, as Sage, Magma and Python's `galois` take it.
#[inline]
fn embedding(bits: u32, field: Field) -> Vec<u16> {
    let conway = match bits {
        2 => 0b111,
        4 => 0b1_0011,
        _ => 0x11D,
    };
    let evaluate = |polynomial: u16, x: u16| {
        (0..=bits).rfold(0, |sum, degree| {
            field.mul(sum, x) ^ (polynomial >> degree & 1)
        })
    };
    let root = (2..=u16::MAX)
        .find(|&x| evaluate(conway, x) == 0)
        .expect("a field contains its subfields");
    (0..1 << bits)
        .map(|element| evaluate(element, root))
        .collect()
}
