//! Coefficients in the form that the kernels multiply by.
//!
//! Multiplying by a constant is linear over GF(2), whatever the modulus or basis. In GF(2^8) it is
//! one linear map from bytes to bytes; in GF(2^16) it is a 2×2 block of them. The kernels only
//! apply such maps, so this file is all that they know of the field.

use alloc::{borrow::Cow, vec};

use crate::Field;

/// How a back end wants a linear map from bytes to bytes written down.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    /// The images of the 16 low nibbles, then those of the 16 high nibbles.
    Nibbles,
    /// An 8×8 bit matrix whose byte `7 - i` selects the inputs of output bit `i`.
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    BitMatrix,
}

impl Form {
    /// The `u64` words in one map.
    pub const fn words(self) -> usize {
        match self {
            Self::Nibbles => 4,
            Self::BitMatrix => 1,
        }
    }

    /// Writes the map that takes bit `i` to `images[i]`, over zeros.
    const fn write(self, images: [u8; 8], map: &mut [u64]) {
        let mut bit = 0;
        while bit < 8 {
            let image = images[bit] as u64;
            let mut i = 0;
            while i < 16 {
                match self {
                    Self::Nibbles if i >> (bit % 4) & 1 == 1 => {
                        map[bit / 4 * 2 + i / 8] ^= (image << (i % 8 * 8)).to_le();
                    }
                    Self::BitMatrix if i < 8 => map[0] |= (image >> i & 1) << (8 * (7 - i) + bit),
                    _ => {}
                }
                i += 1;
            }
            bit += 1;
        }
    }
}

/// A cache line of table words. Tables are kept in these so that no load straddles two lines.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [u64; 8]);

// SAFETY: a `Line` is 64 bytes of plain integers with no padding.
unsafe impl bytemuck::Zeroable for Line {}
// SAFETY: as above.
unsafe impl bytemuck::Pod for Line {}

/// Gives the table of any coefficient of one field.
///
/// In GF(2^8) all 256 tables are listed. In GF(2^16) those of the 16 values of each of the four
/// nibbles are, and a coefficient's table is the XOR of four.
#[derive(Clone)]
pub(crate) struct Tables(Cow<'static, [Line]>);

/// The tables of one field and form, built at compile time.
macro_rules! constant {
    ($field:expr, $form:expr) => {{
        static LINES: [Line; line_count($form)] = {
            let mut lines = [Line([0; 8]); line_count($form)];
            fill($field, $form, &mut lines);
            lines
        };
        Cow::Borrowed(&LINES[..])
    }};
}

impl Tables {
    pub fn new(field: Field, form: Form) -> Self {
        Self(match (field, form) {
            (Field::GF8, Form::Nibbles) => constant!(Field::GF8, Form::Nibbles),
            (Field::GF8, Form::BitMatrix) => constant!(Field::GF8, Form::BitMatrix),
            (Field::GF16, Form::Nibbles) => constant!(Field::GF16, Form::Nibbles),
            (Field::GF16, Form::BitMatrix) => constant!(Field::GF16, Form::BitMatrix),
            _ => {
                let mut lines = vec![Line([0; 8]); line_count(form)];
                fill(field, form, &mut lines);
                Cow::Owned(lines)
            }
        })
    }

    #[inline]
    pub fn words(&self) -> &[u64] {
        bytemuck::cast_slice(&self.0)
    }

    /// Looks up the tables of GF(2^8), which have `WORDS` words.
    #[inline(always)]
    pub fn narrow<const WORDS: usize>(&self) -> impl Fn(u16) -> [u64; WORDS] {
        let listed = &self.words().as_chunks().0[..256];
        move |coefficient| listed[usize::from(coefficient & 255)]
    }

    /// Looks up the tables of GF(2^16), which have `WORDS` words.
    #[inline(always)]
    pub fn wide<const WORDS: usize>(&self) -> impl Fn(u16) -> [u64; WORDS] {
        let listed = &self.words().as_chunks::<WORDS>().0[..64];
        move |coefficient| {
            let part =
                |place: usize| &listed[16 * place + usize::from(coefficient >> (4 * place) & 15)];
            let (a, b, c, d) = (part(0), part(1), part(2), part(3));
            core::array::from_fn(|word| a[word] ^ b[word] ^ c[word] ^ d[word])
        }
    }
}

/// Both widths list 256 maps: 256 tables of one, or 64 of four.
const fn line_count(form: Form) -> usize {
    256 * form.words() / 8
}

const fn fill(field: Field, form: Form, lines: &mut [Line]) {
    let mut index = 0;
    while index < 256 {
        // Within a wide table, maps go by input byte, then by output byte.
        let (coefficient, from, to) = match field.bits() {
            8 => (index, 0, 0),
            _ => (
                (index / 4 % 16) << (index / 64 * 4),
                index / 2 % 2,
                index % 2,
            ),
        };
        let mut images = [0; 8];
        let mut bit = 0;
        while bit < 8 {
            let product = field.mul(coefficient as u16, 1 << (field.byte_shift(from) + bit));
            images[bit] = (product >> field.byte_shift(to)) as u8;
            bit += 1;
        }
        let word = index * form.words();
        form.write(images, lines[word / 8].0.split_at_mut(word % 8).1);
        index += 1;
    }
}
