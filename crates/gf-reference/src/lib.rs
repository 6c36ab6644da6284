//! Shift-and-add arithmetic in GF(2^8) and GF(2^16): the oracle of the tests, fuzzers and
//! benchmarks. It is written to be read, and shares no code with `gf-simd`.
#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

use alloc::{vec, vec::Vec};

/// A field, and the way its elements lie in a byte buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    /// GF(2^8) modulo this polynomial, such as `0x11D`.
    Gf8(u16),
    /// GF(2^16) modulo this polynomial, such as `0x1100B`, in little-endian words.
    Gf16(u32),
    /// GF(256)\[x\]/(x² + 2x + 128) over `0x11D`. The element a·x + b is the bytes `[a, b]`.
    Tower,
}

impl Reference {
    /// The product of two elements.
    pub fn mul(self, a: u16, b: u16) -> u16 {
        match self {
            Self::Gf8(polynomial) => shift_and_add(a, b, polynomial.into(), 8),
            Self::Gf16(polynomial) => shift_and_add(a, b, polynomial, 16),
            Self::Tower => {
                let mul = |x, y| shift_and_add(x, y, 0x11D, 8);
                let (a, b, c, d) = (a >> 8, a & 255, b >> 8, b & 255);
                let high = mul(a, d) ^ mul(b, c) ^ mul(2, mul(a, c));
                let low = mul(b, d) ^ mul(128, mul(a, c));
                high << 8 | low
            }
        }
    }

    /// `out += coefficient · source`, element by element.
    pub fn mul_add(self, coefficient: u16, source: &[u8], out: &mut [u8]) {
        assert_eq!(source.len(), out.len());
        let times = |element| self.mul(coefficient, element);
        if let Self::Gf8(_) = self {
            for (sum, &byte) in out.iter_mut().zip(source) {
                *sum ^= times(byte.into()) as u8;
            }
            return;
        }
        for (sum, word) in out.chunks_mut(2).zip(source.chunks(2)) {
            let word = [word[0], word[1]];
            let product = match self {
                Self::Tower => times(u16::from_be_bytes(word)).to_be_bytes(),
                _ => times(u16::from_le_bytes(word)).to_le_bytes(),
            };
            sum[0] ^= product[0];
            sum[1] ^= product[1];
        }
    }

    /// The product of a row-major matrix and one or more source rows.
    pub fn product(self, matrix: &[u16], sources: &[impl AsRef<[u8]>]) -> Vec<Vec<u8>> {
        let combine = |coefficients: &[u16]| {
            let mut sum = vec![0; sources[0].as_ref().len()];
            for (&coefficient, source) in coefficients.iter().zip(sources) {
                self.mul_add(coefficient, source.as_ref(), &mut sum);
            }
            sum
        };
        matrix.chunks(sources.len()).map(combine).collect()
    }
}

fn shift_and_add(a: u16, b: u16, polynomial: u32, bits: u32) -> u16 {
    let mut shifted = u32::from(a);
    let mut sum = 0;
    for bit in 0..bits {
        sum ^= shifted * u32::from(b >> bit & 1);
        shifted <<= 1;
        shifted ^= polynomial * (shifted >> bits);
    }
    sum as u16
}

#[cfg(test)]
mod tests {
    use super::Reference;

    #[test]
    fn known_products() {
        // The worked example of FIPS 197, section 4.2.
        assert_eq!(Reference::Gf8(0x11B).mul(0x57, 0x83), 0xC1);
        assert_eq!(Reference::Gf8(0x11D).mul(0x80, 2), 0x1D);
        assert_eq!(Reference::Gf16(0x1100B).mul(0x8000, 2), 0x100B);
        assert_eq!(Reference::Tower.mul(0x100, 0x100), 0x280);
    }
}
