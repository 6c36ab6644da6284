//! The fields and the arithmetic of single elements.

use core::fmt;

use crate::Error;

/// GF(2^8) or GF(2^16), with its modulus and the byte order of its elements.
///
/// Elements are `u16` in both widths, and their sum is their XOR. In GF(2^8), the methods here
/// take a value above 255 as a polynomial, and reduce it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Field(Kind);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Gf8(u16),
    /// The modulus less its leading term.
    Gf16(u16),
    Tower,
}

impl Field {
    /// GF(2^8) modulo `0x11D`, as in ISA-L and most erasure coders.
    pub const GF8: Self = Self(Kind::Gf8(0x11D));

    /// GF(2^16) modulo `0x1100B` in little-endian words, as in PAR2 and gf-complete.
    pub const GF16: Self = Self(Kind::Gf16(0x100B));

    /// GF(2^16) as GF(256)\[x\]/(x² + 2x + 128) over [`GF8`](Self::GF8), as in
    /// `reed-solomon-erasure`. The element a·x + b has the value `a << 8 | b` and lies in a buffer
    /// as `[a, b]`.
    pub const GF16_TOWER: Self = Self(Kind::Tower);

    /// GF(2^8) modulo any of the 30 irreducible polynomials, such as `0x11B`.
    pub fn gf8(polynomial: u16) -> Result<Self, Error> {
        check_irreducible(polynomial.into(), 8)?;
        Ok(Self(Kind::Gf8(polynomial)))
    }

    /// GF(2^16) modulo any irreducible polynomial, such as `0x1002D`, in little-endian words.
    pub fn gf16(polynomial: u32) -> Result<Self, Error> {
        check_irreducible(polynomial, 16)?;
        Ok(Self::known_gf16(polynomial))
    }

    /// [`Self::gf16`] for a polynomial that is known to be irreducible.
    pub(crate) const fn known_gf16(polynomial: u32) -> Self {
        Self(Kind::Gf16(polynomial as u16))
    }

    /// The bits in an element: 8 or 16.
    #[inline]
    pub const fn bits(self) -> u32 {
        match self.0 {
            Kind::Gf8(_) => 8,
            Kind::Gf16(_) | Kind::Tower => 16,
        }
    }

    /// The bytes in an element: 1 or 2.
    #[inline]
    pub const fn element_bytes(self) -> usize {
        self.bits() as usize / 8
    }

    /// The number of elements: 256 or 65,536.
    #[inline]
    pub const fn order(self) -> u32 {
        1 << self.bits()
    }

    /// The modulus with its leading term, or `None` for the tower field.
    pub const fn polynomial(self) -> Option<u32> {
        match self.0 {
            Kind::Gf8(polynomial) => Some(polynomial as u32),
            Kind::Gf16(low_terms) => Some(0x10000 | low_terms as u32),
            Kind::Tower => None,
        }
    }

    /// Whether `value` is an element.
    #[inline]
    pub const fn contains(self, value: u16) -> bool {
        (value as u32) < self.order()
    }

    /// The product of two elements.
    #[inline]
    pub const fn mul(self, a: u16, b: u16) -> u16 {
        match self.0 {
            Kind::Gf8(0x11D) if a | b < 256 => LOGS.mul(a, b),
            Kind::Gf8(polynomial) => remainder(carryless(a, b), polynomial as u32) as u16,
            Kind::Gf16(low_terms) => remainder(carryless(a, b), 0x10000 | low_terms as u32) as u16,
            Kind::Tower => {
                let squares = LOGS.mul(a >> 8, b >> 8);
                let cross = LOGS.mul(a >> 8, b & 255) ^ LOGS.mul(a & 255, b >> 8);
                let high = cross ^ LOGS.mul(squares, 2);
                high << 8 | (LOGS.mul(a & 255, b & 255) ^ LOGS.mul(squares, 128))
            }
        }
    }

    /// `base` to the power `exponent`, with 0⁰ = 1.
    pub const fn pow(self, mut base: u16, mut exponent: u64) -> u16 {
        let mut power = 1;
        while exponent != 0 {
            if exponent & 1 == 1 {
                power = self.mul(power, base);
            }
            base = self.mul(base, base);
            exponent >>= 1;
        }
        power
    }

    /// The inverse of an element, or `None` for zero.
    pub const fn inv(self, a: u16) -> Option<u16> {
        let inverse = match self.0 {
            Kind::Gf8(0x11D) if a != 0 && a < 256 => {
                LOGS.exp[255 - LOGS.log[a as usize] as usize] as u16
            }
            _ => self.pow(a, self.order() as u64 - 2),
        };
        if inverse == 0 { None } else { Some(inverse) }
    }

    /// The quotient `a / b`, or `None` when `b` is zero.
    pub const fn div(self, a: u16, b: u16) -> Option<u16> {
        match self.inv(b) {
            Some(inverse) => Some(self.mul(a, inverse)),
            None => None,
        }
    }

    /// From an element's value to its stored bytes as a little-endian word, and back.
    pub(crate) const fn stored(self, element: u16) -> u16 {
        match self.0 {
            Kind::Tower => element.swap_bytes(),
            Kind::Gf8(_) | Kind::Gf16(_) => element,
        }
    }
}

impl Default for Field {
    fn default() -> Self {
        Self::GF8
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "GF(2^{})", self.bits())
    }
}

impl fmt::Debug for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.polynomial() {
            Some(polynomial) => write!(f, "{self} modulo {polynomial:#x}"),
            None => write!(f, "{self} as a tower"),
        }
    }
}

/// Logarithms to the base 2 modulo `0x11D`.
struct Logs {
    log: [u8; 256],
    /// Two periods, so that a sum of logarithms needs no reduction.
    exp: [u8; 512],
}

static LOGS: Logs = {
    let mut logs = Logs {
        log: [0; 256],
        exp: [0; 512],
    };
    let (mut exponent, mut power) = (0, 1);
    while exponent < 255 {
        logs.log[power as usize] = exponent as u8;
        logs.exp[exponent] = power as u8;
        logs.exp[exponent + 255] = power as u8;
        power = remainder(power << 1, 0x11D);
        exponent += 1;
    }
    logs
};

impl Logs {
    #[inline]
    const fn mul(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 {
            return 0;
        }
        self.exp[self.log[a as usize] as usize + self.log[b as usize] as usize] as u16
    }
}

/// The product of two polynomials over GF(2).
const fn carryless(a: u16, mut b: u16) -> u32 {
    let mut product = 0;
    while b != 0 {
        product ^= (a as u32) << b.trailing_zeros();
        b &= b - 1;
    }
    product
}

/// The remainder of one polynomial over GF(2) by another, which is not zero.
const fn remainder(mut dividend: u32, divisor: u32) -> u32 {
    while dividend.leading_zeros() <= divisor.leading_zeros() {
        dividend ^= divisor << (divisor.leading_zeros() - dividend.leading_zeros());
    }
    dividend
}

/// A reducible polynomial has a factor of at most half its degree.
fn check_irreducible(polynomial: u32, degree: u32) -> Result<(), Error> {
    let mut factors = 2..2 << (degree / 2);
    if polynomial >> degree == 1 && factors.all(|factor| remainder(polynomial, factor) != 0) {
        Ok(())
    } else {
        Err(Error::Polynomial { polynomial, degree })
    }
}
