//! GF(2^8) modulo `0x11D`: elements are bytes, and a coder has at most 256 shards.

use gf_simd::Engine;
use once_cell::race::OnceBox;

use crate::field::{Kernel, UNEQUAL_SLICES, engine};

const GF8: gf_simd::Field = gf_simd::Field::GF8;

/// The field.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Field;

/// A coder over this field.
pub type ReedSolomon = crate::ReedSolomon<Field>;

/// An encoder that takes one data shard at a time, over this field.
pub type ShardByShard<'a> = crate::ShardByShard<'a, Field>;

impl crate::Field for Field {
    const ORDER: usize = 1 << 8;

    type Elem = u8;

    const GF_COMPAT_KERNEL: Option<Kernel<u8>> = Some(Kernel {
        field: GF8,
        bytes: |shard| shard,
        bytes_mut: |shard| shard,
    });

    #[inline]
    fn add(a: u8, b: u8) -> u8 {
        add(a, b)
    }

    #[inline]
    fn mul(a: u8, b: u8) -> u8 {
        mul(a, b)
    }

    fn div(a: u8, b: u8) -> u8 {
        div(a, b)
    }

    fn exp(a: u8, n: usize) -> u8 {
        exp(a, n)
    }

    fn zero() -> u8 {
        0
    }

    fn one() -> u8 {
        1
    }

    fn nth_internal(n: usize) -> u8 {
        n as u8
    }

    fn mul_slice(elem: u8, input: &[u8], out: &mut [u8]) {
        mul_slice(elem, input, out);
    }

    fn mul_slice_add(elem: u8, input: &[u8], out: &mut [u8]) {
        mul_slice_xor(elem, input, out);
    }
}

/// `a + b`
#[inline]
pub fn add(a: u8, b: u8) -> u8 {
    a ^ b
}

/// `a · b`
#[inline]
pub fn mul(a: u8, b: u8) -> u8 {
    MUL_TABLE[usize::from(a)][usize::from(b)]
}

/// `a / b`
///
/// # Panics
/// If `b` is zero and `a` is not.
#[inline]
pub fn div(a: u8, b: u8) -> u8 {
    match GF8.div(a.into(), b.into()) {
        Some(quotient) => quotient as u8,
        None if a == 0 => 0,
        None => panic!("division by zero"),
    }
}

/// `a` to the power `n`, with 0⁰ = 1.
#[inline]
pub fn exp(a: u8, n: usize) -> u8 {
    match a {
        0 => u8::from(n == 0),
        _ => EXP_TABLE[usize::from(LOG_TABLE[usize::from(a)]) * (n % 255) % 255],
    }
}

/// `out = c · input`
///
/// # Panics
/// If the lengths differ.
pub fn mul_slice(c: u8, input: &[u8], out: &mut [u8]) {
    shared().mul(c.into(), input, out).expect(UNEQUAL_SLICES);
}

/// `out += c · input`
///
/// # Panics
/// If the lengths differ.
pub fn mul_slice_xor(c: u8, input: &[u8], out: &mut [u8]) {
    shared()
        .mul_add(c.into(), input, out)
        .expect(UNEQUAL_SLICES);
}

fn shared() -> &'static Engine {
    static ENGINE: OnceBox<Engine> = OnceBox::new();
    ENGINE.get_or_init(|| engine(GF8).into())
}

/// The powers of 2, for two periods.
pub static EXP_TABLE: [u8; 510] = {
    let (mut powers, mut exponent) = ([1; 510], 1);
    while exponent < powers.len() {
        powers[exponent] = GF8.mul(powers[exponent - 1] as u16, 2) as u8;
        exponent += 1;
    }
    powers
};

/// The logarithms to the base 2. That of zero is given as 0.
pub static LOG_TABLE: [u8; 256] = {
    let (mut logs, mut exponent) = ([0; 256], 0);
    while exponent < 255 {
        logs[EXP_TABLE[exponent] as usize] = exponent as u8;
        exponent += 1;
    }
    logs
};

/// `MUL_TABLE[a][b]` is `a · b`.
pub static MUL_TABLE: [[u8; 256]; 256] = multiples(1);

/// `MUL_TABLE_LOW[a][b]` is `a · b`, for `b` below 16.
#[cfg(feature = "simd-accel")]
pub static MUL_TABLE_LOW: [[u8; 16]; 256] = multiples(1);

/// `MUL_TABLE_HIGH[a][b]` is `a · (b << 4)`.
#[cfg(feature = "simd-accel")]
pub static MUL_TABLE_HIGH: [[u8; 16]; 256] = multiples(16);

/// `a · unit · b` for every `a`, and for `b` below `N`, a power of two.
const fn multiples<const N: usize>(unit: u16) -> [[u8; N]; 256] {
    let (mut table, mut a) = ([[0; N]; 256], 1);
    while a < 256 {
        // Each bit of `b` adds one product to all the entries below it.
        let (row, mut bit) = (&mut table[a], 1);
        while bit < N {
            let (product, mut below) = (GF8.mul(a as u16, unit * bit as u16) as u8, 0);
            while below < bit {
                row[bit + below] = row[below] ^ product;
                below += 1;
            }
            bit *= 2;
        }
        a += 1;
    }
    table
}
